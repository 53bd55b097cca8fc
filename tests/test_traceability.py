"""The check that CI makes of the tests' results, and the lists that it makes it against."""

import re
from collections import Counter

import pytest

from tests import traceability

DOCUMENT = {"title": "A", "live": ["A.1"], "deleted": ["A.2"], "outside": {"A.3": "Trackside"}}


def faults(tmp_path, *cases):
    text = "".join(
        f'<testcase classname="tests.a" name="{name}"><properties><property name="req" value="{named}"/>'
        f"</properties>{outcome}</testcase>"
        for name, named, outcome in cases
    )
    (tmp_path / "results.xml").write_text(f"<testsuite>{text}</testsuite>")
    return traceability.trace([DOCUMENT], traceability.outcomes(tmp_path / "results.xml"))[2]


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        ([("t", "A.1", "")], []),
        ([("t[x]", "A.1", ""), ("t[y]", "A.1", "<skipped/>")], []),
        ([], ["A.1 has no passing test"]),
        ([("t", "A.1", "<skipped/>")], ["A.1 has no passing test"]),
        ([("t", "A.1", ""), ("u", "A.1", "<failure/>")], ["A.1 fails a::u"]),
        ([("t", "A.1", ""), ("u", "A.9", "")], ["A.9 is no requirement, but a::u names it"]),
    ],
)
def test_a_gap_and_an_unknown_id_are_faults(tmp_path, cases, expected):
    assert faults(tmp_path, *cases) == expected


def all_listed():
    return Counter(name for document in traceability.documents() for name in traceability.listed(document))


def test_no_id_is_listed_twice():
    assert [name for name, times in all_listed().items() if times > 1] == []


def test_the_lists_hold_every_id_of_the_specifications(shared):
    text = "\n".join(path.read_text("utf-8") for path in (shared / "specs").glob("*.txt"))
    stated = set(re.findall(r"(?:GPI|CSV&CV)-SyRS-[0-9x?]{4,}|V4\.\d{3}|UC\d+\.\d+|DR\.\d{4}", text))
    assert {name for name in all_listed() if not name.startswith("TLG-")} == stated
