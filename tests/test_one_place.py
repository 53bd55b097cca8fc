"""An error, an event, a setting or a button is added by one row, as the architecture page shows it."""

import json
import re

from ssb_tools import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")

USE = """
import json, ssb_tools
from ssb import errors, events
from ssb_tools.events import decode_record
from tests import generated

expected = [{"event": "sanding", "on": True}, {"event": "error", "name": "Errore_sabbiera"}]
ssb_tools.load({"ssb": {"sanding_s": 9}, "action": [{"do": "sand"}], "expect": expected})
told = [decode_record(f"1 {events.SANDING} 1 2500"), decode_record(f"1 {events.ERROR} {errors.SAND_EMPTY} 0")]
print(json.dumps([told, [ssb_tools.describe(event) for event in told], [*generated.outdated().values()]]))
"""


def shown(name):
    return re.search(rf"^{name} = .*\n(    .*\n)*", PAGE, re.MULTILINE)[0]


def test_the_host_and_the_manual_follow_from_one_row_each(checkout):
    checkout.edit("firmware/ssb/errors.py", "# fmt: off\n", "# fmt: off\n" + shown("SAND_EMPTY"))
    checkout.edit("firmware/ssb/events.py", "# fmt: off\n", "# fmt: off\n" + shown("SANDING"))
    checkout.edit("firmware/ssb/settings.py", "    # Odometry\n", "    " + shown("sanding_s"))
    checkout.edit(
        "firmware/ssb/pins.py", "\n# With every output off", shown("SAND") + "\n# With every output off"
    )
    (sanding, error), sentences, pages = json.loads(checkout.python(USE))
    assert sanding == {"t": 0.02, "event": "sanding", "on": True, "run_m": 2.5}
    assert (error["name"], error["code"], error["subcode"]) == ("Errore_sabbiera", 70, 1)
    assert sentences == ["sanding: on True, run_m 2.5", "Error 070.01: Errore_sabbiera (Vuota)"]
    for row in ("| `sanding_s` | `5` | 1 to 60 |", "| `sanding` |", "| 070.01 | `Errore_sabbiera` |"):
        assert row in "".join(pages)
