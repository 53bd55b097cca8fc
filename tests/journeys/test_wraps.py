"""On Thumb, with the heap locked, a journey in which every counter wraps is like one in which none does.

The microsecond ticks, the demodulator's clock and its frame count, the cycle, the event count, the sample
index, the odometer and the error counter each start just short of their ends. The encoder wraps every 46 m.
"""

import re
from contextlib import contextmanager
from pathlib import Path

import pytest

from ssb_tools import bundle
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.scenario import build
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.runtime import interpreters
from ssb_tools.runtime.session import RemoteSession
from tests.journeys.support import of

FLAT = {"tip": "pvpl_flat", "dect_m": 300}
SCENARIO = {
    "run": {"until_s": 24},
    "ssb": {"direction": "normal", "rsc": True, "t_sms_s": 1, "t_inv_s": 1},
    "radio": {"numbers": ["+390000000001"]},
    "rsc": [{"code": "270*"}, {"at_m": 130, "code": "75"}],
    "scmt": [{"at_m": 83.3, "m_contatore": 110, "nid_pi": 9, "d_controllo_diametri_m": 20}],
    "pi": [
        {"at_m": 99, "tip": "avviso_bacc", "aspect": "V", "dect_m": 900, "nid_pi": 9},
        *({"at_m": at_m, **FLAT} for at_m in (40, 60, 166, 220, 280)),
    ],
}
ODOMETER_M, ODOMETER_WRAP_M = 49_999_900, 100_000_000


def comparable(events, origin_m):
    """Without what rightly differs: the odometer's origin, and the seconds since power-on in an SMS."""
    for event in events:
        for key in event.keys() & {"target_at_m", "next_pi_at_m", "limit_at_m"}:
            if event[key] is not None:
                event[key] = round((event[key] - origin_m) % ODOMETER_WRAP_M, 1)
        if event["event"] == "sms":
            event["text"] = re.sub(r"\d{8} CT", "CT", event["text"])
    return events


@pytest.mark.long
def test_counters_that_wrap_on_thumb_change_nothing(thumb, tmp_path):
    with UnitUnderTest(thumb) as unit:
        usual = list(Journey(build(SCENARIO), unit).events())

    bundle.stage(
        {"wrap_service.py": Path(__file__).with_name("wrap_service.py")}, tmp_path, bundle.THUMB_ARCH
    )
    interpreter = interpreters.Interpreter(interpreters.command(thumb, interpreters.SERVE, [tmp_path]))

    @contextmanager
    def opener(service, config):
        try:
            yield RemoteSession(interpreter, "wrap_service", config)
        finally:
            interpreter.close()

    fed = []
    with UnitUnderTest(thumb, opener=opener) as unit:
        journey = Journey(
            build(SCENARIO), unit, on_cycle=lambda sample: fed.append(sample.output.watchdog_fed)
        )
        journey.start_us = 2**32 - 2_999_000  # over the Eurobalise; 2^30 wraps with it
        journey.demodulator._count = 0xFFFF - 8  # inside the second point
        wrapped = list(journey.events())

    assert comparable(wrapped, ODOMETER_M) == comparable(usual, 0)
    assert fed == [True] * 1200
    assert sum(e["text"].count("CE040.00") for e in of(usual, "sms")) == 5
    assert of(usual, "cd") and of(usual, "brake", command="emergency", cause="signal_target")
    assert not of(usual, "error", vital=True)
