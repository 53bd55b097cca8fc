"""The unit's side of telemetry, read back by the host's parser."""

import pytest

from ssb import events, terms
from ssb.harness.frames import INPUT_BYTES, FrameBoard
from ssb.scheduler import Scheduler
from ssb.telemetry import Telemetry
from ssb.unit import Unit
from ssb_tools.board.telemetry import Parser


class Rig:
    def __init__(self):
        self.connected, self.room, self.sent, self.writes = True, 1024, b"", 0
        self.unit = Unit(FrameBoard(bytearray(INPUT_BYTES)))
        self.unit.scheduler = Scheduler()  # without the unit's own jobs, which would add events
        self.log = self.unit.log
        self.telemetry = Telemetry(self.unit, self, b"power_on")

    def isconnected(self):
        return self.connected

    def write(self, buffer, at, size):
        self.writes += 1
        self.sent += buffer[at : at + min(size, self.room)]
        return min(size, self.room) or None

    def run(self, cycles, kind=None):
        for _ in range(cycles):
            self.log.cycle += 1
            self.unit.scheduler.run()
            self.telemetry.poll()
        return [record for record in Parser().feed(self.sent) if kind in (None, record["event"])]


@pytest.fixture
def rig():
    return Rig()


def test_the_status_line_is_readable(rig):
    control = rig.unit.control
    control.odometry.speed_cms = 2777
    control.points.last_id = 3 << 10 | 17
    control.supervisor.command = terms.ALERT
    rig.unit.outputs = 0b101
    (status,) = rig.run(7, "status")
    assert rig.sent.startswith(b"status cycle=5 kmh=100 limit_kmh=")
    assert b" m=0 code=AC point=3089 brake=alert mode=Attesa outputs=5\r\n" in rig.sent
    assert (status["t"], status["nid_pi"], status["outputs"]) == (0.1, 17, ["brake_release", "alert"])


def test_health_tells_each_counter(rig):
    loop = rig.telemetry.loop
    loop.worst_cycle_us, loop.overruns, rig.telemetry.heap_free = 4100, 2, 300000
    rig.unit.captors.lost_total, rig.unit.link.lost_bytes = 3, 4
    (health,) = rig.run(6, "health")
    told = [
        health[key]
        for key in ("worst_cycle_us", "overruns", "lost_samples", "lost_bytes", "heap_free", "reset")
    ]
    assert told == [4100, 2, 3, 4, 300000, "power_on"]


def test_status_comes_every_second_and_health_every_five(rig):
    assert [record["cycle"] for record in rig.run(510, "status")] == [5, *range(52, 510, 50)]
    assert [record["cycle"] for record in rig.run(0, "health")] == [6, 260, 510]


def test_nothing_is_written_while_nobody_listens(rig):
    rig.connected = False
    rig.log.emit(events.RSC, 1)
    rig.run(200)
    assert rig.writes == 0


@pytest.mark.parametrize(("emitted", "first"), [(3, 0), (32, 0), (33, 1), (0x10000 + 5, 0x10000 - 27)])
def test_each_new_listener_hears_the_events_still_held(rig, emitted, first):
    for number in range(emitted):
        rig.log.emit(events.ERRORS_OVERWRITTEN, number)
    for _ in range(2):
        rig.connected, rig.sent = False, b""
        rig.run(5)
        rig.connected = True
        rig.run(60)
        assert [record["count"] for record in rig.run(0, "errors_overwritten")] == list(range(first, emitted))


def test_a_slow_port_splits_lines_and_loses_none(rig):
    rig.room = 7
    rig.log.emit(events.SETTING, b"x" * 200)
    rig.log.emit(events.RSC, 7)
    told = [record["event"] for record in rig.run(110)]
    assert [event for event in told if event not in ("status", "health")] == ["setting", "rsc"]
    assert told[:2] == ["status", "health"]
    assert rig.writes <= 110


def test_events_overwritten_while_the_port_was_full_show_as_a_gap(rig):
    rig.log.emit(events.RSC, 1)
    rig.run(10)
    for _ in range(40):
        rig.log.emit(events.RSC, 2)
    assert [gap["events"] for gap in rig.run(60, "gap")] == [8]
    assert len(rig.run(0, "rsc")) == 33


@pytest.mark.parametrize(("age_cycles", "told"), [(43, 1), (44, 0)])
def test_a_received_text_is_told_only_while_its_buffer_is_its_own(rig, age_cycles, told):
    rig.log.emit(events.SMS_RECEIVED, 1, b"+39", b"OK")
    rig.log.cycle += age_cycles
    rig.run(20)  # its turn is the seventh of these
    assert rig.sent.count(b"event") == told


def test_a_cycle_with_no_time_to_spare_makes_no_line_and_loses_none(rig):
    rig.run(10)
    rig.telemetry.loop.has_spare_time, rig.sent = False, b""
    rig.log.emit(events.RSC, 1)
    assert rig.run(50) == []
    rig.telemetry.loop.has_spare_time = True
    assert [[record["event"] for record in rig.run(1)] for _ in range(2)] == [["status"], ["status", "rsc"]]
