"""Bench mode and recording mode, on the stand-ins."""

import io
import json
from pathlib import Path

import pytest

import boards
from ssb_tools.bench.board_recording import record
from ssb_tools.bench.frames import InputFrame, OutputFrame
from ssb_tools.bench.recording import Frame, Gap, Recorder, Recording
from ssb_tools.bench.unit import PLAIN_SERVICE
from ssb_tools.board.standins.chip import Host, Reset

BRAKE_PIN = boards.wiring("nucleo_h743zi").OUTPUTS["brake_release"][0]
CONFIRMED = json.dumps({"format": 1, "train_data_confirmed": True})


class Cable(Host):
    def __init__(self, chip, to_board=b"", stalled_ms=(0, 0), unplugged_ms=100):
        self.to_board, self.from_board = io.BytesIO(to_board), io.BytesIO()
        self.chip, self.stalled_ms, self.unplugged_ms = chip, stalled_ms, unplugged_ms
        self.ms = 0
        self.brake_levels = set()
        chip.host = self

    def is_connected(self):
        return self.ms < self.unplugged_ms

    def keep_pace(self, elapsed_us):
        self.ms += elapsed_us / 1000

    def room(self):
        return 0 if self.stalled_ms[0] <= self.ms < self.stalled_ms[1] else 1024

    def take(self, buffer, at, size):
        self.brake_levels.add(self.chip.levels[BRAKE_PIN])
        self.from_board.write(buffer[at : at + size])

    def has_input(self):
        return self.to_board.tell() < len(self.to_board.getvalue())

    def give(self, buffer, size):
        return self.to_board.readinto(memoryview(buffer)[:size])

    def receive(self):
        assert self.from_board.read(1) == b"\x02"
        return self.from_board.read(int.from_bytes(self.from_board.read(2), "little"))


def message(payload):
    return b"\x02" + len(payload).to_bytes(2, "little") + payload


OPENING = message(json.dumps({"service": PLAIN_SERVICE, "config": {"settings": CONFIRMED}}).encode())
CYCLE = message(InputFrame(20_000, samples=b"\x03\x08" * 40).pack())


def test_the_bench_releases_the_virtual_brake_and_never_the_real_one(power_on):
    cable = Cable(power_on(), OPENING + CYCLE + b"\x03")

    from ssb.platform import service_link

    service_link.serve()
    cable.from_board.seek(0)
    ready, _, reply = cable.receive(), cable.receive(), cable.receive()
    assert (ready, OutputFrame.unpack(reply).pins & 1, cable.brake_levels) == (b"", 1, {0})


@pytest.mark.parametrize("last", [CYCLE[:-1], b"\x02\xff\xff"])
def test_a_broken_frame_resets_the_board_so_that_it_cannot_reach_the_repl(power_on, last):
    Cable(power_on(), OPENING + last)

    from ssb.platform import service_link

    with pytest.raises(Reset):
        service_link.serve()


def test_a_recording_marks_the_cycles_that_usb_had_no_room_for(power_on):
    Path("settings.json").write_text(CONFIRMED)
    chip = power_on()
    cable = Cable(chip, stalled_ms=(200, 3500), unplugged_ms=4100)
    chip.levels[boards.wiring("nucleo_h743zi").INPUTS["acknowledge"][0]] = 1
    from ssb.platform import recording

    with pytest.raises(Reset):
        recording.run()
    cable.from_board.seek(0)
    file = io.BytesIO()
    (gap,) = [event for event in record(cable, Recorder(file, {}), for_s=4) if event["event"] == "gap"]
    start, *entries = Recording(io.BytesIO(file.getvalue()), "memory")
    frames = [(entry.t_s, InputFrame.unpack(entry.packed)) for entry in entries if isinstance(entry, Frame)]
    assert start.config["settings"] == CONFIRMED
    assert (len(frames) + gap["cycles"], sum(isinstance(entry, Gap) for entry in entries)) == (200, 1)
    for t_s, frame in frames:
        assert 0 <= frame.ticks_us - round(t_s * 1e6) < 5000
        assert (frame.pins, set(frame.samples)) == (0x004, {0x00, 0x08})
