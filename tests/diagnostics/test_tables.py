"""A lab replaces the ports and the error numbers each in one place, and unit and bench follow."""

import pytest

PORTS = "firmware/ssb/diagnostics/ports.py"
JOURNEY = """
import ssb_tools
scenario = {
    "run": {"until_s": 20},
    "train": {"speed_kmh": 20},
    "ssb": {"direction": "normal", "t_inv_s": 1},
    "pi": [{"at_m": 10, "tip": "protezione", "aspect": "R", "nid_pi": 17}],
}
with ssb_tools.start(scenario, "micropython") as journey:
    journey.run_until(lambda state: state.kmh == 0)
    journey.run_for(1)
    journey.act("train_data", length_m=345)
    journey.run_for(2)
    texts = [event["text"] for event in journey.told if event["event"] == "sms"]
    shown = journey.radio.display.state
    print(*((row.nid_pi, row.code, row.name) for row in ssb_tools.decode_sms(texts[0]).rows))
    print(shown.errors[0].ce, shown.errors[0].title, shown.train_data.length_m, shown.clock.year)
    print(max(entry.speed_kmh for entry in journey.radio.recorder.entries))
"""


def test_other_ports_and_error_numbers(checkout):
    for old, new in [
        ("_port(0x100, 4", "_port(0x5A0, 4"),
        ("_port(0x200, 2", "_port(0x0B1, 3"),
        ("_port(0x400, 4", "_port(0x777, 4"),
        ("SCP098 = _variable(0, 1", "SCP098 = _variable(30, 2"),
        ("SCP115 = _variable(8, 2", "SCP115 = _variable(24, 4"),
        ("TTP015 = _variable(2, 1", "TTP015 = _variable(12, 1"),
        ("YEAR = _variable(2, 2", "YEAR = _variable(14, 2"),
        ("RECORD_SPEED = _variable(2, 2", "RECORD_SPEED = _variable(13, 3"),
        ("ENTRY_LENGTH = _variable(4, 2", "ENTRY_LENGTH = _variable(12, 2"),
    ]:
        checkout.edit(PORTS, old, new)
    checkout.edit("firmware/ssb/errors.py", "_error(50, 0,", "_error(312, 7,")
    assert checkout.python(JOURNEY).splitlines() == [
        "(17, '312.07', 'Train_Trip')",
        "312.07 Train_Trip 345 2025",
        "20",
    ]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("SCP115 = _variable(8, 2", "SCP115 = _variable(9, 2", "byte 10 of port 100 overlaps"),
        ("TTP019 = _variable(6, 1", "TTP019 = _variable(8, 1", "byte 8 of port 200 overlaps"),
        ("_port(0x200,", "_port(0x100,", "port 100 is declared twice"),
    ],
)
def test_a_mistake_in_the_ports_is_named(checkout, old, new, complaint):
    checkout.edit(PORTS, old, new)
    with pytest.raises(AssertionError, match=complaint):
        checkout.python("import ssb_tools, ssb.diagnostics.ports")
