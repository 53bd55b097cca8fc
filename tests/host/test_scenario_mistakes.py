"""The mistakes that people make in a scenario's TOML get a hint that is right when followed."""

import re
from datetime import datetime

import pytest

from ssb_tools import UserError
from ssb_tools.bench.scenario import parse


def complaint(text):
    with pytest.raises(UserError) as raised:
        parse(text)
    return str(raised.value)


@pytest.mark.parametrize(
    ("table", "written", "meant"),
    [
        ("[[pi]]", "tip = avviso", 'tip = "avviso"'),
        ("[[pi]]", "aspect = Gx/Vx  # 60 km/h", 'aspect = "Gx/Vx"'),
        ("[[rsc]]", "code = 270**", 'code = "270**"'),
        ("[ssb]", "rsc = True", "rsc = true"),
        ("[ssb]", "rsc = no", "rsc = false"),
        ("[[pi]]", "at_m = 12,5", "at_m = 12.5"),
        ("[[pi]]", "at_m = 12+249", "at_m = 12249"),
        ("[train]", "speed_kmh = 90 km/h", "speed_kmh = 90"),
        ("[radio]", "engine_number = 00000012", 'engine_number = "00000012"'),
        ("", 'title = "C:\\linee"', "title = 'C:\\linee'"),
    ],
)
@pytest.mark.parametrize("end", ["", "\r\n"])
def test_the_hint_gives_the_line_to_write(table, written, meant, end):
    assert complaint(f"{table}\n{written}{end}").endswith(meant)
    parse(f"{table}\n{meant}")


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("title = “Tufo”", "straight quotes"),
        ("title\xa0= 'Tufo'", "non-breaking"),
        ("```toml\n[train]\n```", "backticks"),
        ("[train]\nspeed_kmh: 90", "in place of the colon"),
        ("[[pi]]\nat_m = 1,500", "no separator of thousands"),
        ("[[pi]]\nat_m = 3 km", "in the key's unit"),
        ("[pi]\nat_m = 1\n[pi]\nat_m = 2", "write [[pi]] above each"),
        ("[[pi]]\nat_m = 1\nat_m = 2\n", "stands twice"),
        ('title = "Tufo\n', "closing quote"),
    ],
)
def test_other_hints(text, hint):
    assert hint in complaint(text)


@pytest.mark.parametrize(
    "written", ["20250304", '"20250304"', "202503040000", "2025-03-04", "2025-03-04T00:00:00"]
)
def test_a_start_in_digits_is_a_date(written):
    assert parse(f"[run]\nstart = {written}").run.start == datetime(2025, 3, 4)


@pytest.mark.parametrize("written", ["2025", "20251304", "8.30"])
def test_digits_that_are_no_date_are_refused(written):
    assert "write a date" in complaint(f"[run]\nstart = {written}")


@pytest.mark.parametrize(("letter", "most"), [("è", 160), ("€", 80), ("’", 70)])
def test_a_text_must_fit_one_sms_in_its_alphabet(letter, most):
    action = '[[action]]\ndo = "sms"\ntext = "{}"'
    parse(action.format(letter * most))
    assert re.search("one SMS|at most 160", complaint(action.format(letter * (most + 1))))
