"""What a debug probe can ask of a starting unit, and what it can then see."""

import struct
from array import array

import pytest

from ssb.harness import journey, probe, trace
from ssb.harness.injection import EXCEPTION_CODE
from ssb.harness.probe import Probe
from ssb_tools.bench.frames import InputFrame
from ssb_tools.events import decode_record


def registers(request):
    return memoryview(array("I", [request, 0]))


def step(service, cycle):
    frame = InputFrame(cycle * 20_000, samples=b"\x00\x08" * 40).pack()
    service.request[: len(frame)] = frame
    service.handle(len(frame))


def test_a_flying_start_is_granted_for_one_start_only():
    asked = registers(probe.KEY | probe.FLYING_START)
    assert [Probe(asked).flying_start for _ in range(2)] == [True, False]


@pytest.mark.parametrize("left_there", [0, probe.FLYING_START, 0xFFFFFFFF, probe.KEY, probe.KEY ^ 0x101])
def test_nothing_else_in_the_register_grants_one(left_there):
    assert not Probe(registers(left_there)).flying_start


@pytest.mark.parametrize(("request_", "toggles"), [(probe.KEY | probe.MARK_STAGES, 7), (0, 0)])
def test_the_led_marks_the_five_stages_and_the_observers_only_on_request(request_, toggles):
    service, toggled = journey.Service({}), []
    Probe(registers(request_)).attach(service.loop, lambda: toggled.append(True))
    step(service, 1)
    assert len(toggled) == toggles


def test_events_wait_until_the_probe_has_read_the_last_report():
    service = journey.Service({})
    mailbox = trace.Trace(service.loop).mailbox

    def read():
        lines = mailbox[trace.LINES_AT : struct.unpack_from(trace.ORDERS, mailbox)[trace.END]]
        return [decode_record(line)["event"] for line in lines.decode().splitlines()]

    step(service, 1)
    first = read()
    struct.pack_into("<H", mailbox, 2 * trace.CODE, EXCEPTION_CODE)
    step(service, 2)
    assert read() == first
    mailbox[:2] = bytes(2)
    step(service, 3)
    assert "exception" in read()
