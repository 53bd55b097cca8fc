"""The check that CI makes of the tests' results, and the lists that it makes it against."""

import re
from collections import Counter

import pytest

from ssb_tools import ROOT
from tests import traceability

DOCUMENT = {"title": "A", "live": ["A.1"], "deleted": ["A.2"], "outside": {"A.3": "Trackside"}}


def faults(tmp_path, *cases):
    text = "".join(
        f'<testcase classname="tests.a" name="{name}"><properties><property name="req" value="{named}"/>'
        f"</properties>{outcome}</testcase>"
        for name, named, outcome in cases
    )
    (tmp_path / "results.xml").write_text(f"<testsuite>{text}</testsuite>")
    return traceability.trace([DOCUMENT], traceability.outcomes(tmp_path / "results.xml"))[1]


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


def test_a_passing_test_does_not_verify_what_needs_a_lab_or_rests_on_a_stand_in():
    document = DOCUMENT | {
        "live": ["A.1", "A.4", "A.5"],
        "lab": {"A.4": "A loop"},
        "stand_in": {"A.5": "Ours"},
    }
    details, faults = traceability.trace([document], {name: {"t": {"passed"}} for name in document["live"]})
    states = [line.split(" | ")[1] for line in details if line.startswith("| A.")]
    assert (states[:3], faults) == (["verified", "needs a lab", "verified against a stand-in"], [])


def test_only_a_live_id_is_graded_and_only_once():
    for document in traceability.documents():
        graded = [*document.get("lab", ()), *document.get("stand_in", ())]
        assert sorted(graded) == sorted(set(graded) & set(document["live"]))


def test_the_readme_gives_the_three_counts():
    *_, (_, verified, stand_in, lab, _, _) = traceability.summary(traceability.documents())
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    assert re.search(rf"{verified} are verified\D+{stand_in} only against\D+{lab} need a lab", readme)


def all_listed():
    return Counter(name for document in traceability.documents() for name in traceability.listed(document))


def test_no_id_is_listed_twice():
    assert [name for name, times in all_listed().items() if times > 1] == []


def test_the_lists_hold_every_id_of_the_specifications(shared):
    text = "\n".join(path.read_text("utf-8") for path in (shared / "specs").glob("*.txt"))
    stated = set(re.findall(r"(?:GPI|CSV&CV)-SyRS-[0-9x?]{4,}|V4\.\d{3}|UC\d+\.\d+|DR\.\d{4}", text))
    assert {name for name in all_listed() if not name.startswith("TLG-")} == stated
