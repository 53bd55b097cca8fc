"""The event log, and its records on their way to the host."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssb import errors, events
from ssb.buffers import put_decimal
from ssb.faults import Faults
from ssb_tools.events import decode_record


def line_of(*values):
    log = events.EventLog()
    log.cycle = 50
    log.emit(*values)
    line = bytearray(events.LINE_BYTES)
    return line[: events.put_record(line, 0, log.records[0])].decode()


@given(st.integers(-(2**30), 2**30 - 1), st.integers(1, 12))
def test_a_number_is_written_as_python_writes_it(value, width):
    line = bytearray(20)
    assert (
        line[2 : put_decimal(line, 2, value, width)].decode() == "-" * (value < 0) + f"{abs(value):0{width}}"
    )


def test_none_and_text_in_a_record():
    assert line_of(events.SMS_RECEIVED, None, b"+39\0old", bytearray(b"OK"), None) == "50 15 - x2b3339 x4f4b"


def test_the_longest_text_is_cut_to_fit_the_line():
    event = decode_record(line_of(events.SMS_RECEIVED, 1, b"9" * 21, b"x" * 500))
    assert event == {"t": 1.0, "event": "sms_received", "serial": 1, "sender": "9" * 21, "text": "x" * 120}


@pytest.mark.parametrize("line", ["", "1", "1 99", "1 1 12", "1 1 x", "1 9 7 1", "a b", "1 13 xzz"])
def test_the_host_refuses_what_is_no_record(line):
    with pytest.raises(ValueError, match="not an event record"):
        decode_record(line)


def test_the_first_vital_error_is_the_one_that_brakes():
    faults = Faults(events.EventLog())
    for error in (errors.BATTERY_FLAT, errors.CRC_WRONG, errors.POINT_MISSED):
        faults.report(error)
    assert [faults.take_vital_error() for _ in range(2)] == [errors.CRC_WRONG, 0]


def test_the_catalogue_names_every_error_once():
    numbers = [value for name, value in vars(errors).items() if name.isupper() and type(value) is int]
    assert sorted(numbers) == sorted(errors.CATALOGUE)
    assert len({entry[:2] for entry in errors.CATALOGUE.values()}) == len(numbers)
