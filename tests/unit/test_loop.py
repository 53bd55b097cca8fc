"""The loop's beat, its deadline and its watchdog, on a clock that the test turns."""

import pytest

from ssb import errors, events, pins, terms
from ssb.harness.frames import INPUT_BYTES, FrameBoard
from ssb.loop import Loop
from ssb.unit import Unit

WRAP = 2**30


class Board(FrameBoard):
    def __init__(self, now_us):
        super().__init__(bytearray(INPUT_BYTES))
        self.now_us, self.feeds, self.idles = now_us, 0, 0

    def ticks_us(self):
        self.now_us += 10
        return self.now_us % WRAP

    def idle(self):
        self.idles += 1
        self.now_us += 1000

    def feed_watchdog(self):
        self.feeds += 1


class Rig:
    """A unit whose one stage releases the brake, and takes the time that it is told to."""

    def __init__(self, now_us=0):
        self.board = Board(now_us)
        self.unit = Unit(self.board)
        self.unit.stages = ((terms.DECIDE, self.stage),)
        self.loop = Loop(self.unit)
        self.starts_us, self.outputs = [], []

    def stage(self):
        self.starts_us.append(self.board.now_us)
        self.board.write_outputs(pins.BRAKE_RELEASE)
        work = self.work.pop(0)
        if isinstance(work, BaseException):
            raise work
        self.board.now_us += work

    def run(self, *work):
        self.work = list(work)
        self.loop.run(self.keep_going)
        return self

    def keep_going(self):
        self.outputs.append(self.board.outputs)
        return bool(self.work)

    def errors(self):
        return [record[2] for record in self.unit.log.records if record[1] == events.ERROR]


@pytest.mark.parametrize("start_us", [0, WRAP - 50_000])
def test_cycles_start_every_20_ms_however_long_each_takes(start_us):
    rig = Rig(start_us).run(100, 19_000, 5000, 12_000, 100)
    assert [round((at_us - start_us) / 100) for at_us in rig.starts_us] == [200, 400, 600, 800, 1000]
    assert (rig.board.feeds, rig.loop.overruns, rig.errors()) == (5, 0, [])
    assert 19_000 <= rig.loop.worst_cycle_us < 19_100
    assert rig.board.idles > 40


@pytest.mark.parametrize("start_us", [0, WRAP - 50_000])
def test_a_late_cycle_applies_the_brake_and_the_loop_does_not_rush_to_catch_up(start_us):
    rig = Rig(start_us).run(100, 45_000, 100, 100)
    assert rig.outputs == [0, 1, 0, 1, 1]
    assert (rig.loop.overruns, rig.errors()) == (1, [errors.LATE_CYCLE])
    assert rig.unit.faults.vital_error == errors.LATE_CYCLE
    assert round((rig.starts_us[3] - rig.starts_us[2]) / 100) == 200


def test_a_cycle_that_raises_applies_the_brake_and_does_not_feed_the_watchdog():
    first = KeyError("first")
    rig = Rig().run(100, first, KeyError("second"), 100)
    assert rig.outputs[:4] == [0, 1, 0, 0]
    assert (rig.board.feeds, rig.errors(), rig.unit.exception) == (2, [errors.EXCEPTION], first)
    assert rig.unit.faults.standing == 1


def test_ctrl_c_leaves_the_brake_applied():
    rig = Rig()
    with pytest.raises(KeyboardInterrupt):
        rig.run(100, KeyboardInterrupt())
    assert rig.board.outputs == 0


def test_observers_are_told_of_a_busy_cycle_but_never_of_four_in_a_row():
    rig, spare = Rig(), []
    rig.loop.observers.append(lambda: spare.append(rig.loop.has_spare_time))
    rig.run(5900, 6100, 100, *[9000] * 5)
    assert spare == [True, False, True, False, False, False, True, False]
