"""The manual's reference tables say what the code does, and its links lead somewhere."""

import json
import re
from pathlib import Path

import pytest

from ssb import settings, settings_limits
from ssb.diagnostics.errors import CATALOGUE
from ssb_tools.bench import schema
from ssb_tools.bench.faults import FAULT_KINDS
from ssb_tools.events import FIELDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def rows(name):
    """A page's table rows, by their first cell. Of two alike, the earlier."""
    lines = (line.strip("|").split("|") for line in page(name).splitlines() if line.startswith("| "))
    return {first.strip(" `"): [cell.strip() for cell in rest] for first, *rest in reversed(list(lines))}


def test_settings():
    table = rows("settings")
    for name, default in vars(settings.Settings).items():
        if not name.startswith("_"):
            assert json.loads(table[name][0].strip("`")) == default, name
    for name, (low, high) in settings_limits.RANGES.items():
        assert table[name][1] == f"{low} to {high}", name


def test_events_and_errors():
    table = rows("events")
    for event, fields in FIELDS.items():
        assert [field for field in fields if f"`{field}`" not in table[event][1]] == []
    for error, (name, sub, vital) in CATALOGUE.items():
        listed = [cell.strip("`") for cell in table[f"{error // 100:03}.{error % 100:02}"][:3]]
        assert listed == [name, sub or "", "yes" if vital else "no"]


def test_scenario_keys_actions_and_faults():
    words = set(re.findall(r"`\[*(\w+)\]*`", page("scenarios")))
    tables = [
        value
        for value in vars(schema).values()
        if isinstance(value, type) and issubclass(value, schema.Table)
    ]
    assert {key for table in tables for key in table.model_fields} - words <= {"expect"}
    assert set(schema.ACTIONS) <= words
    assert [kind for kind in FAULT_KINDS if f"`{kind}`" not in page("safety") + page("diagnostics")] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
