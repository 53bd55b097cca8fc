"""Brings the frames of a recording of format 1 up to date, as they are replayed."""

from collections import deque
from collections.abc import Iterable, Iterator

from ssb import PERIOD_MS, settings
from ssb_tools.bench.frames import InputFrame, OutputFrame
from ssb_tools.bench.recording import Entry, Frame, Seen, Start
from ssb_tools.events import Event
from ssb_tools.radio.bench import UART_BYTES
from ssb_tools.radio.released import FORESIGHT_S, ReleasedGateway, ReleasedModem

_PERIOD_US = PERIOD_MS * 1000
_CLOCK_US = 2**30  # it wraps there
_AHEAD = round(2 * FORESIGHT_S * 1000 / PERIOD_MS)  # entries: a cycle has a frame, and perhaps events


class Upgrade:
    """Take the `entries`, and after each frame's cycle call `take`."""

    def __init__(self, from_board: bool) -> None:
        self._from_board = from_board
        self._modem = ReleasedModem()
        self._gateway = ReleasedGateway("both")
        self._starting = False
        self._recorded_reply = b""
        self._clock_us = 0  # as recorded, but never wrapped

    def entries(self, recorded: Iterable[Entry]) -> Iterator[Entry]:
        ahead: deque[Entry] = deque()
        for entry in recorded:
            self._foresee(entry)
            ahead.append(entry)
            if len(ahead) > _AHEAD:
                yield self._upgraded(ahead.popleft())
        yield from map(self._upgraded, ahead)

    def take(self, t_s: float, output: OutputFrame) -> list[Event]:
        """What the unit sent. Returns the messages that the network accepts; a board never knew of those."""
        if output.gateway:
            self._gateway.transfer(t_s, output.gateway)
        self._modem.write(output.modem)
        events = self._modem.take_events()
        return [] if self._from_board else events

    def _foresee(self, entry: Entry) -> None:
        if isinstance(entry, Frame):
            if self._starting:
                self._modem.foresee_restart(entry.t_s)
                self._starting = False
            if said := InputFrame.unpack(entry.packed).modem:
                self._modem.foresee_bytes(entry.t_s, said)
        elif isinstance(entry, Seen):
            for event in entry.events:
                self._modem.foresee_event(event["t"], event)
        elif isinstance(entry, Start):
            self._starting = True

    def _upgraded(self, entry: Entry) -> Entry:
        if isinstance(entry, Start):
            self._gateway = ReleasedGateway(_role(entry))
        if not isinstance(entry, Frame):
            return entry
        frame = InputFrame.unpack(entry.packed)
        if frame.gateway or not self._from_board:  # a board kept a reply only in the cycle that read it
            self._recorded_reply = frame.gateway
        frame.gateway = self._gateway.reply(entry.t_s, self._recorded_reply)
        frame.modem = self._modem.read(entry.t_s, UART_BYTES)
        if self._from_board:
            frame.ticks_us = self._start_of_cycle_us(frame.ticks_us)
        return Frame(frame.pack(), entry.t_s, entry.truth)

    def _start_of_cycle_us(self, end_us: int) -> int:
        """A board recorded the clock at the end of each cycle, and odometry now needs it at the start."""
        self._clock_us += (end_us - self._clock_us) % _CLOCK_US
        return (self._clock_us - self._clock_us % _PERIOD_US) % _CLOCK_US


def _role(start: Start) -> str:
    try:
        return settings.parse(start.config["settings"]).role
    except (KeyError, TypeError, ValueError):  # the unit falls back on its defaults too
        return settings.Settings.role
