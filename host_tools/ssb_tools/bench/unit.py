"""The unit under test, as a journey or a replay drives it: started, fed frames, perhaps restarted."""

import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack
from typing import Any, NamedTuple

from ssb_tools.bench.frames import OutputFrame
from ssb_tools.bench.on_pins import open_on_pins
from ssb_tools.errors import UserError
from ssb_tools.events import Event, decode_record
from ssb_tools.runtime import Runtime, open_service
from ssb_tools.runtime.session import InProcessSession, Session

PLAIN_SERVICE = "ssb.harness.journey"
INJECTION_SERVICE = "ssb.harness.injection"

Opener = Callable[[str, Mapping[str, Any]], AbstractContextManager[Session]]


class Sample(NamedTuple):
    """One cycle of a trace. `m` and `kmh` are the train's true ones; the rest is the unit's."""

    t: float
    m: float
    kmh: float
    input_pins: int
    output: OutputFrame


class UnitUnderTest(ExitStack):
    def __init__(
        self, runtime: str = "micropython", device: str | None = None, opener: Opener | None = None
    ) -> None:
        """`opener(service, config)` replaces the runtime's own way to start a service."""
        super().__init__()
        if not opener and runtime not in tuple(Runtime):
            raise UserError(f"{runtime!r} is not a runtime; use one of {', '.join(Runtime)}")
        self.runtime = str(runtime)
        self.cycles = 0
        self.worst_cycle_us = 0
        self._total_us = 0
        if not opener and runtime == Runtime.STM32:
            opener = open_on_pins
        self._open = opener or (lambda service, config: open_service(runtime, service, config, device))

    def start(self, service: str, config: Mapping[str, Any]) -> None:
        self.close()
        self._origin_m = float(config.get("origin_m", 0))  # the unit counts its places from there
        self._heading = -1 if config.get("heading") == -1 else 1  # and in this direction
        self.session = self.enter_context(self._open(service, config))

    def cycle(self, frame: bytes) -> tuple[OutputFrame, list[Event]]:
        output = OutputFrame.unpack(self.session.exchange(frame))
        self.cycles += 1
        self._total_us += output.cycle_us
        if output.cycle_us > self.worst_cycle_us:
            self.worst_cycle_us = output.cycle_us
        if not output.records:
            return output, []
        events = [decode_record(line) for line in output.records.decode().splitlines()]
        for event in events if self._origin_m or self._heading < 0 else ():
            for key, value in event.items():
                if key.endswith("_at_m") and value is not None:
                    event[key] = round(self._origin_m + self._heading * value, 1)
        if isinstance(self.session, InProcessSession) and any(e["event"] == "exception" for e in events):
            exception = self.session.service.unit.exception
            place = traceback.extract_tb(exception.__traceback__)[-1]
            print(f"{place.filename}:{place.lineno}: {exception!r}", file=sys.stderr)
        return output, events

    def end_event(self) -> Event:
        event: Event = {"event": "end", "cycles": self.cycles, "runtime": self.runtime}
        if self.runtime in (Runtime.BOARD, Runtime.STM32):  # elsewhere they would only time the host
            event |= {
                "worst_cycle_us": self.worst_cycle_us,
                "mean_cycle_us": self._total_us // (self.cycles or 1),
            }
        return event


def stamp(event: Event, t_s: float, at_m: float, kmh: float) -> Event:
    fields = {key: value for key, value in event.items() if key != "t"}
    return {"t": round(t_s, 2), "event": event["event"], "m": round(at_m, 2), "kmh": round(kmh, 2), **fields}
