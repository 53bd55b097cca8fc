"""A lab edits one place in a copy of the project, and the unit, the bench and the commands all follow."""

import json

import pytest

from ssb_tools.balise.bits import from_hex

PACKETS = "firmware/ssb/airgap/balises/packets.py"
SCRAMBLERS = "firmware/ssb/airgap/balises/scramblers.py"

JOURNEY = """
import json, ssb_tools
cd = {"m_contatore": 111, "nid_pi": 17, "d_controllo_diametri_m": 900}
result = ssb_tools.run({
    "run": {"until_m": 80}, "train": {"speed_kmh": 100}, "ssb": {"direction": "normal"},
    "scmt": [{"at_m": 10, "kind": "ask", **cd}, {"at_m": 20, **cd}],
    "pi": [{"at_m": 40, "tip": "avviso", "aspect": "V", "nid_pi": 17, "dect_m": 1200, "scr": 1}],
})
ask = ssb_tools.decode_telegram("ask", ssb_tools.encode_telegram("ask", m_contatore=111, nid_pi=17))
ssc = ssb_tools.encode_telegram("ssc", user_hex="000102030405060708090A0B", scr=1)
print(json.dumps([result.events, ask, ssc, ssb_tools.decode_telegram("ssc", ssc)["id"]]))
"""


def journey(checkout):
    """The ASK telegram as decoded, and the SSC one in hex. The unit must have read every balise."""
    events, ask, ssc, identity = json.loads(checkout.python(JOURNEY))
    assert [event["nid_pi"] for event in events if "m_contatore" in event] == [17, 17]
    assert [event["accepted"] for event in events if event["event"] == "pi"] == [True]
    assert [event for event in events if event["event"] == "error"] == []
    assert (ask["cd"]["nid_pi"], identity) == (17, 0x0C10)
    return ask, ssc


def test_a_cd_layout_with_no_check_field(checkout):
    checkout.edit(PACKETS, '    ("check", 24),\n', "")
    assert journey(checkout)[0]["user_hex"] == "CD6F81100000".ljust(40, "F") + "F8"


def test_a_cd_layout_of_other_fields_and_widths_and_another_scrambler(checkout):
    checkout.edit(PACKETS, '("q_dir", 2),\n    ("nid_pi", 10),', '("nid_pi", 14),\n    ("m_version", 3),')
    checkout.edit(PACKETS, '("check", 24)', '("spare", 30),\n    ("check", 8)')
    checkout.edit(
        SCRAMBLERS,
        "#: By SCR",
        "def add(data, at, size, step=1):\n"
        "    for index in range(at, at + size):\n"
        "        data[index] = (data[index] + step) & 0xFF\n"
        "def subtract(data, at, size):\n"
        "    add(data, at, size, -1)\n#: By SCR",
    )
    checkout.edit(SCRAMBLERS, "(reverse_bytes, reverse_bytes)", "(add, subtract)")
    ask, ssc = journey(checkout)
    assert from_hex(ask["user_hex"]).startswith(f"{0xCD:08b}{111:08b}{17:014b}" + "0" * 53)
    assert ssc[6:30] == "0102030405060708090A0B0C"


def test_a_new_packet_is_one_row(checkout):
    row = 'SLOWDOWN = _packet("slowdown", 0x21, (("nid_pacchetto", 8), ("kmh", 8), ("check", 24)))\n'
    checkout.edit(PACKETS, "\n\nclass CdPacket", f"{row}\n\nclass CdPacket")
    printed = checkout.python("""
import ssb_tools
from ssb.airgap.balises.packets import SLOWDOWN
from ssb_tools.balise.bits import from_hex
from tests.airgap.balise_rig import Rig
for kind, size in (("ask", 255), ("eurobalise", 1023)):
    telegram = ssb_tools.encode_telegram(kind, packet="slowdown", kmh=40)
    rig = Rig().send(kind, from_hex(telegram)[:size] * 2, then_idle=1)
    decoded = ssb_tools.decode_telegram(kind, telegram)
    print(decoded["slowdown"], rig.receiver.packet(SLOWDOWN).kmh, rig.receiver.cd)
    rig.idle()
    print(rig.receiver.packet(SLOWDOWN))
""")
    assert printed.splitlines() == ["{'kmh': 40, 'q_dir': 2} 40 None", "None"] * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('("distance_m", 16)', '("distance_m", 25)', "distance_m must have 1 to 24 bits"),
        ('("distance_m", 16)', '("d_m", 16)', "the unit needs a field distance_m"),
        ('("spare", 4)', '("check", 4)', "nid_pacchetto must come first, and check last"),
    ],
)
def test_a_layout_that_cannot_be_read_is_refused_by_name(checkout, old, new, message):
    checkout.edit(PACKETS, old, new)
    with pytest.raises(AssertionError, match=f"the layout of packet cd: {message}"):
        checkout.python("import ssb_tools, ssb.unit")
