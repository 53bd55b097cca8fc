"""Traces each requirement to the tests that passed: `python -m tests.traceability RESULTS.xml REPORT.md`.

`tests/requirements/*.toml` list every ID of the specifications as `live`, `deleted`, or `outside` on-board
software with the reason. A live ID that tests cannot verify in full is also under `stand_in` or `lab`.
A test names the IDs that it verifies with `@pytest.mark.req`.
"""

import sys
import tomllib
from collections import Counter, defaultdict
from pathlib import Path
from xml.etree import ElementTree

VERIFIED = "verified"
AGAINST_STAND_IN = "verified against a stand-in"
NEEDS_LAB = "needs a lab"
DELETED = "deleted"
OUTSIDE = "outside"
STATES = (VERIFIED, AGAINST_STAND_IN, NEEDS_LAB, DELETED, OUTSIDE)


def documents():
    paths = sorted(Path(__file__).with_name("requirements").glob("*.toml"))
    return [{"deleted": [], "outside": {}} | tomllib.loads(path.read_text("utf-8")) for path in paths]


def listed(document):
    return [*document["live"], *document["deleted"], *document["outside"]]


def outcomes(results):
    """For each ID, the outcomes of each test that names it. A test's parametrised cases count as one."""
    found = defaultdict(lambda: defaultdict(set))
    for case in ElementTree.parse(results).iter("testcase"):
        tags = {child.tag for child in case}
        outcome = "failed" if tags & {"failure", "error"} else "skipped" if "skipped" in tags else "passed"
        test = f"{case.get('classname').removeprefix('tests.')}::{case.get('name').partition('[')[0]}"
        for named in case.iterfind("properties/property[@name='req']"):
            found[named.get("value")][test].add(outcome)
    return found


def grade(document, name):
    """How far passing tests verify a live ID, and why no further."""
    for table, state in (("lab", NEEDS_LAB), ("stand_in", AGAINST_STAND_IN)):
        if name in document.get(table, {}):
            return state, document[table][name]
    return VERIFIED, ""


def counts(document):
    """The document's IDs by state, once every test passes."""
    graded = Counter(grade(document, name)[0] for name in document["live"])
    return graded + Counter({DELETED: len(document["deleted"]), OUTSIDE: len(document["outside"])})


def summary(documents):
    """The rows of a table, with its heading and its total."""
    yield "Specification", *(state.capitalize() for state in STATES)
    rows = {document["title"]: counts(document) for document in documents}
    for title, row in (*rows.items(), ("**All**", sum(rows.values(), Counter()))):
        yield title, *(str(row[state]) for state in STATES)


def trace(documents, outcomes):
    """Returns the lines of the report's details, and what is wrong."""
    known = {name for document in documents for name in listed(document)}
    faults = [
        f"{name} is no requirement, but {min(outcomes[name])} names it" for name in outcomes.keys() - known
    ]
    details = []
    for document in documents:
        details += ["", f"## {document['title']}", "", "| ID | State | Why | Tests |", "|---|---|---|---|"]
        for name in document["live"]:
            tests = outcomes.get(name, {})
            failed = sorted(test for test, seen in tests.items() if "failed" in seen)
            passed = sorted(test for test, seen in tests.items() if "passed" in seen)
            state, why = grade(document, name)
            if failed:
                state = "**failed**"
                faults.append(f"{name} fails {failed[0]}")
            elif not passed and state != NEEDS_LAB:
                state = "**no test**"
                faults.append(f"{name} has no passing test")
            shown = "<br>".join(f"`{test}`" for test in failed or passed)
            details.append(f"| {name} | {state} | {why} | {shown} |")
        details += [f"| {name} | {OUTSIDE} | {why} | |" for name, why in document["outside"].items()]
        details += [f"| {name} | {DELETED} | | |" for name in document["deleted"]]
    return details, sorted(faults)


def main(results, report):
    details, faults = trace(documents(), outcomes(results))
    table = [f"| {' | '.join(row)} |" for row in summary(documents())]
    table.insert(1, "|---" + "|--:" * len(STATES) + "|")
    head = [f"- {fault}" for fault in faults] or table  # the counts hold only if nothing is wrong
    Path(report).write_text("\n".join(["# Traceability", "", *head, *details, ""]), "utf-8")
    print(*head, f"The report is {report}", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
