"""The journal, from the unit's events to what the host reads back."""

import gc
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssb import errors, events, terms
from ssb.harness.frames import INPUT_BYTES, FrameBoard
from ssb.journal import Journal
from ssb.unit import Unit
from ssb_tools.board import journal
from ssb_tools.errors import UserError
from ssb_tools.runtime import interpreters

BACKUP_BYTES = 4096
STORED = Path(__file__).parents[1] / "formats" / "journal-1.ssbj"


@pytest.fixture(scope="module")
def unit():
    return Unit(FrameBoard(bytearray(INPUT_BYTES)))


class Board:
    """A unit that is started again and again on one backup SRAM, and whose events a test makes."""

    def __init__(self, unit, memory=b"\xa5" * BACKUP_BYTES):
        self.unit, self.memory = unit, bytearray(memory)
        self.start()

    def start(self):
        self.unit.log = events.EventLog()
        self.journal = Journal(self.unit, memoryview(self.memory))

    def tell(self, kind, *values):
        self.unit.log.cycle += 1
        self.unit.log.emit(kind, *values)
        self.journal.poll()

    def count(self, numbers):
        for number in numbers:
            self.tell(events.INFILL, number)

    def read(self):
        return journal.read(bytes(self.memory))

    def told(self, field="v_infill_kmh"):
        return [event.get(field, event["event"]) for event in self.read().events]


def fletcher(data):
    """The two check bytes, as the manual defines them."""
    sums = [sum(data[: size + 1]) for size in range(len(data))]
    return bytes([sums[-1] % 255 + 1, sum(sums) % 255 + 1])


def laid_out(*records):
    ring = b"".join(b"\0" + record + fletcher(record) for record in records)
    return (b"SSBJ\x01" + ring).ljust(BACKUP_BYTES, b"\0")


def test_the_bytes_are_as_the_manual_gives_them(unit):
    board = Board(unit)
    board.unit.log.cycle = 99
    board.tell(events.RESET, b"hard")
    board.tell(events.BRAKE, terms.EMERGENCY, terms.BY_LINE_SPEED, None, -1)
    reset = bytes([3 + 2 * 18, 0x80 | (3 + 200) % 128, 1, 3, 3, 2, 3 + 2 * 4]) + b"hard"
    brake = bytes([3 + 2 * 8, 0x80 | (3 + 202) % 128, 1, 3, 3, 3 + 2 * 2, 3 + 2 * 3, 1, 4])
    assert board.memory == laid_out(reset, brake)


def test_a_stored_journal_of_format_1_opens_whole():
    found = journal.read(STORED.read_bytes())
    brake = found.events[-1]
    assert (len(found.events), found.damaged, brake["cause"], brake["kmh"]) == (11, 0, "signal_target", 100)
    assert "unknown" not in {event["event"] for event in found.events}


small_ints = st.integers(-(2**30), 2**30 - 1) | st.sampled_from([0, -1, 62, 63, -62, -63, 8190, 8191])


@given(
    st.lists(st.tuples(st.none() | small_ints, st.none() | small_ints, small_ints), min_size=1, max_size=9)
)
def test_any_values_come_back(unit, rows):
    board = Board(unit)
    for row in rows:
        board.tell(events.CD_PACKET, *row)
    assert [tuple(event.values())[-3:] for event in board.read().events] == rows


@pytest.mark.parametrize(
    ("text", "kept"),
    [(b"", ""), (b"ok\0stale", "ok"), (b"\xff" * 120, "\xff" * 120), (b"x" * 500, "x" * 120)],
)
def test_a_text_ends_at_its_first_zero_or_at_120_bytes(unit, text, kept):
    board = Board(unit)
    board.tell(events.SETTING, text)
    assert board.told("problem") == [kept]


def test_every_kind_of_event_is_kept_unless_its_row_says_otherwise(unit):
    board = Board(unit)
    board.tell(events.MODEM, True)
    board.tell(events.RSC, 0)
    board.tell(200, 7, None, b"new")  # as a later firmware might add
    kept, unknown = board.read().events
    assert (kept["code"], unknown["event"], unknown["values"]) == ("AC", "unknown", [7, None, "new"])
    needed = {
        events.POINT,
        events.RSC,
        events.LIMITS,
        events.BRAKE,
        events.ERROR,
        events.RESET,
        events.INFILL,
    }
    assert not needed & events.NOT_IN_JOURNAL


def test_events_that_wait_keep_the_time_place_and_speed_of_their_own_cycle(unit, monkeypatch):
    board = Board(unit)
    odometry = SimpleNamespace(speed_cms=2500, along_line_dm=lambda _: 12345)
    monkeypatch.setattr(unit.control, "odometry", odometry)
    for number in range(events.RECORDS):
        board.unit.log.emit(events.INFILL, number)
    board.journal.poll(may_write=False)
    assert board.told() == []
    odometry.speed_cms, odometry.along_line_dm = 0, lambda _: 20000
    for written in range(events.RECORDS):
        board.unit.log.cycle += 1
        board.journal.poll()
        assert board.told() == list(range(written + 1))
    assert {(event["t"], event["m"], event["kmh"]) for event in board.read().events} == {(0, 1235, 90)}


def test_a_full_journal_gives_up_its_oldest_records_whole(unit):
    board = Board(unit)
    for newest in range(1000):
        board.count([newest])
        if newest % 37 == 0:  # the ring's end falls at many places in a record
            kept = board.told()
            assert kept == list(range(newest + 1 - len(kept), newest + 1))
            assert len(kept) >= min(newest + 1, 380)


def test_each_start_goes_on_where_the_last_ended(unit):
    board = Board(unit)
    for first in range(0, 900, 45):
        board.start()
        board.count(range(first, first + 45))
    kept = board.told()
    assert kept == list(range(900 - len(kept), 900))
    assert board.told("start")[-46:] == [board.told("start")[-1] - 1] + [board.told("start")[-1]] * 45


def test_two_starts_that_ran_no_cycle_are_told_apart(unit):
    board = Board(unit)
    for cause in (b"hard", b"watchdog"):
        board.start()
        board.unit.log.emit(events.RESET, cause)
        board.journal.flush()
    assert [(event["start"], event["cause"]) for event in board.read().events] == [
        (1, "hard"),
        (2, "watchdog"),
    ]


class Cut(Exception):
    pass


def cut_after(steps, action):
    """Resets the board after this many lines of `action`, and returns whether it had not ended by then."""
    left = iter(range(steps))

    def trace(frame, event, argument):
        if event == "line" and frame.f_code.co_filename.endswith("journal.py") and next(left, None) is None:
            raise Cut
        return trace

    former = sys.gettrace()
    gc.disable()  # a finaliser would be traced too
    sys.settrace(trace)
    try:
        action()
    except Cut:
        return True
    finally:
        sys.settrace(former)
        gc.enable()
    return False


@pytest.mark.parametrize("before", [3, 418, 600], ids=["empty", "at the ring's end", "full"])
def test_a_reset_at_any_point_of_a_write_loses_only_that_record(unit, before):
    full = Board(unit)
    full.count(range(before))
    kept = full.told()
    outcomes = set()
    for steps in range(1000):
        board = Board(unit, full.memory)
        board.unit.log.cycle = before
        if not cut_after(steps, lambda board=board: board.count([before])):
            break
        if (torn := bytes(board.memory)) in outcomes:
            continue
        outcomes.add(torn)
        board.start()
        board.count([-1])
        numbers = [number for number in board.told() if number != "damaged"]
        assert numbers[-1] == -1
        earlier = numbers[:-2] if before in numbers else numbers[:-1]
        assert earlier == kept[-len(earlier) :]
        assert len(earlier) >= len(kept) - 3  # two records and the gap have taken their room
    assert len(outcomes) >= 8


@given(st.integers(5, BACKUP_BYTES - 1), st.integers(0, 255))
def test_a_changed_byte_costs_the_records_that_it_touches_and_is_told(unit, full_journal, at, byte):
    memory = bytearray(full_journal)
    memory[at] = byte
    whole, found = journal.read(full_journal), journal.read(bytes(memory))
    sound = [event for event in found.events if event["event"] != "damaged"]
    assert sound == [event for event in whole.events if event in sound]
    assert len(sound) >= len(whole.events) - 2  # a changed zero joins two
    assert found.damaged or sound == whole.events


@pytest.fixture(scope="module")
def full_journal(unit):
    board = Board(unit)
    board.count(range(600))
    return bytes(board.memory)


def test_a_flood_of_errors_does_not_push_the_brake_out(unit):
    board = Board(unit)
    board.tell(events.BRAKE, terms.EMERGENCY, terms.BY_TRAIN_TRIP)
    for _ in range(1500):
        board.tell(events.ERROR, errors.DEMODULATOR_DATA_LOST, False)
        board.tell(events.ERROR, errors.LATE_CYCLE, True)
    board.tell(events.RSC, 0)
    board.tell(events.ERROR, errors.LATE_CYCLE, True)
    powers = [2**power for power in range(1, 11) for _ in range(2)]
    assert board.told("times") == ["brake", "error", "error", *powers, "rsc", "error"]


@given(st.binary(max_size=60))
def test_memory_that_holds_anything_else_is_an_empty_journal(unit, noise):
    board = Board(unit, (b"\1" + noise).ljust(BACKUP_BYTES, b"\x55"))
    assert journal.read((b"\1" + noise).ljust(BACKUP_BYTES, b"\x55")).events == []
    board.count([1])
    assert board.told() == [1]


def test_a_ring_with_no_zero_left_does_not_stop_the_unit(unit):
    board = Board(unit, b"SSBJ\x01".ljust(BACKUP_BYTES, b"\xff"))
    board.count([1, 2])
    assert board.told() == [1, 2]


@given(st.lists(st.binary(min_size=1, max_size=14).map(lambda data: data.replace(b"\0", b"\3")), max_size=8))
def test_any_records_that_pass_their_check_can_be_shown(records):
    found = journal.read(laid_out(*records))
    assert len(found.events) == len(records)
    assert journal.summary(found) and all(journal.findings(found))


def test_a_later_format_is_refused_by_name():
    with pytest.raises(UserError, match="format 2, and this ssb reads format 1"):
        journal.read(b"SSBJ\x02".ljust(BACKUP_BYTES, b"\0"))


HELD = (events.BRAKE, terms.EMERGENCY, terms.BY_ATTESA)
RELEASED = (events.BRAKE, terms.RELEASED, terms.BY_NOTHING)
TRIPPED = (events.BRAKE, terms.EMERGENCY, terms.BY_TRAIN_TRIP)
CTRL_C = (events.STOPPED, b"Ctrl-C")
WATCHDOG = (events.RESET, b"watchdog")


@pytest.mark.parametrize(
    ("story", "causes"),
    [
        ([HELD, CTRL_C], []),
        ([HELD, RELEASED, TRIPPED, WATCHDOG, HELD, CTRL_C], ["Train Trip"]),
        ([HELD, RELEASED, WATCHDOG, HELD], ["a reset (watchdog) applied the brake"]),
        ([HELD, RELEASED, TRIPPED, RELEASED, CTRL_C], ["Train Trip", "Ctrl-C"]),
    ],
)
def test_the_findings_are_the_brakes_that_came_after_a_release(unit, story, causes):
    board = Board(unit)
    for event in story:
        if event == WATCHDOG:
            board.start()
        board.tell(*event)
    told = journal.findings(board.read())
    assert all(cause in finding for cause, finding in zip(causes, told, strict=True))


ON_THUMB = """
import binascii, micropython
from ssb import errors, events
from ssb.journal import Journal
class Unit:
    log = events.EventLog()
    speed_cms = 10000
    def along_line_dm(self, ahead_mm):
        return -500_000_000
unit = Unit.control = Unit.odometry = Unit()
unit.log.cycle = 0x3FFFFFFF
memory = bytearray(4096)
journal = Journal(unit, memoryview(memory))
micropython.heap_lock()
unit.log.emit(events.CD_PACKET, -0x3FFFFFFF - 1, None, 0x3FFFFFFF)
unit.log.emit(events.SETTING, b"text")
unit.log.emit(events.ERROR, errors.LATE_CYCLE, True)
unit.log.emit(events.ERROR, errors.LATE_CYCLE, True)
unit.log.emit(events.INFILL, 60)
journal.flush()
micropython.heap_unlock()
print(binascii.hexlify(memory).decode())
"""


def test_the_largest_values_are_written_in_32_bit_words_without_allocating(thumb):
    done = subprocess.run(
        interpreters.command(thumb, ON_THUMB, []), capture_output=True, text=True, check=True
    )
    packet, *others = journal.read(bytes.fromhex(done.stdout)).events
    assert list(packet.values()) == [1, (2**30 - 1) / 50, -50_000_000, 360, "cd", -(2**30), None, 2**30 - 1]
    assert [event["event"] for event in others] == ["setting", "error", "error_repeated", "infill"]
