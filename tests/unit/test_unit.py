"""The unit's start-up checks, and its watch over the decoders' tables."""

from array import array

import pytest

from ssb import errors, events
from ssb.faults import Faults
from ssb.harness.frames import INPUT_BYTES, FrameBoard
from ssb.integrity import TableWatch
from ssb.unit import Unit
from tests.journeys.support import of, run


def logged(log, kind):
    return [record[2] for record in log.records if record[1] == kind]


def unit(text=None):
    return Unit(FrameBoard(bytearray(INPUT_BYTES)), text)


def test_a_sound_unit_starts_with_no_error():
    assert logged(unit().log, events.ERROR) == []


@pytest.mark.parametrize(
    "part", ["airgap.rsc.RscDecoder", "airgap.balises.BaliseReceiver", "control.logic.Control"]
)
def test_a_failed_self_test_holds_the_brake_whatever_the_driver_does(part, monkeypatch):
    monkeypatch.setattr(f"ssb.{part}.self_test", lambda self: False)
    seen = run("cpython", train={"speed_kmh": 0}, action=[{"at_s": 1, "do": "rearm"}], until={"until_s": 1.5})
    assert [e["sub"] for e in of(seen, "error")] == ["Autotest fallito"]
    assert [e["command"] for e in of(seen, "brake")] == ["emergency"]


def test_a_bad_setting_is_named_and_is_a_standing_fault():
    bad = unit('{"format": 1, "train_length_m": 5}')
    assert logged(bad.log, events.SETTING) == [
        b"train_length_m must be a whole number from 10 to 2000, not 5"
    ]
    assert (bad.faults.vital_error, bad.faults.standing) == (errors.BAD_SETTING, 1)


def test_a_radio_alone_never_releases_the_brake():
    radio = unit('{"format": 1, "role": "ttt", "train_data_confirmed": true}')
    assert all(radio.cycle() and radio.board.outputs == 0 for _ in range(20))


def test_samples_that_stop_are_a_standing_fault_until_they_return():
    actions = [{"at_s": at_s, "do": "rearm"} for at_s in (0.8, 1.5)]
    fault = [{"kind": "samples_lost", "at_s": 0.5, "for_s": 0.5}]
    seen = run("cpython", train={"speed_kmh": 0}, fault=fault, action=actions, until={"until_s": 2})
    assert [(e["command"], e["t"]) for e in of(seen, "brake")] == [("emergency", 0.5), ("none", 1.52)]


def test_the_watch_finds_any_flipped_bit_within_one_round():
    tables = (bytearray(range(7)), array("H", range(300)), bytearray(b"\xff" * 256))
    for table in tables:
        data = memoryview(table).cast("B")
        for at in range(len(data)):
            log = events.EventLog()
            watch = TableWatch(tables, Faults(log))
            data[at] ^= 1 << at % 8
            for _ in range(watch.slices):
                watch.check_some()
            data[at] ^= 1 << at % 8
            assert logged(log, events.ERROR) == [errors.TABLE_DAMAGED], at


def test_the_watch_is_quiet_over_sound_tables_round_after_round():
    sound = unit()
    for _ in range(2 * sound.tables.slices + 1):
        sound.tables.check_some()
    assert logged(sound.log, events.ERROR) == []
