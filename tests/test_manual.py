"""The manual's reference tables say what the code does, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from ssb_tools.bench import schema
from ssb_tools.bench.faults import FAULT_KINDS
from tests import generated

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def test_what_follows_from_the_rows_is_up_to_date():
    assert [path.name for path in generated.outdated()] == [], "run `make generated`"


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
