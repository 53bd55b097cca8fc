"""Traces each requirement to the tests that passed: `python -m tests.traceability RESULTS.xml REPORT.md`.

`tests/requirements/*.toml` list every ID of the specifications as `live`, `deleted`, or `outside` on-board
software with the reason. A test names the IDs that it verifies with `@pytest.mark.req`.
"""

import sys
import tomllib
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree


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


def trace(documents, outcomes):
    """Returns the lines of the summary and of the details, and what is wrong."""
    known = {name for document in documents for name in listed(document)}
    faults = [
        f"{name} is no requirement, but {min(outcomes[name])} names it" for name in outcomes.keys() - known
    ]
    summary = ["| Specification | Verified | Not verified | Deleted | Outside |", "|---|--:|--:|--:|--:|"]
    details = []
    for document in documents:
        details += ["", f"## {document['title']}", "", "| ID | State | Tests, or reason |", "|---|---|---|"]
        verified = 0
        for name in document["live"]:
            tests = outcomes.get(name, {})
            failed = sorted(test for test, seen in tests.items() if "failed" in seen)
            passed = sorted(test for test, seen in tests.items() if "passed" in seen)
            if failed or not passed:
                faults.append(f"{name} fails {failed[0]}" if failed else f"{name} has no passing test")
            else:
                verified += 1
            state = "**failed**" if failed else "verified" if passed else "**no test**"
            details.append(f"| {name} | {state} | {'<br>'.join(f'`{test}`' for test in failed or passed)} |")
        details += [f"| {name} | outside | {why} |" for name, why in document["outside"].items()]
        details += [f"| {name} | deleted | |" for name in document["deleted"]]
        counts = (
            verified,
            len(document["live"]) - verified,
            len(document["deleted"]),
            len(document["outside"]),
        )
        summary.append(f"| {document['title']} | {' | '.join(map(str, counts))} |")
    return summary, details, sorted(faults)


def main(results, report):
    summary, details, faults = trace(documents(), outcomes(results))
    Path(report).write_text("\n".join(["# Traceability", "", *summary, *details, ""]), "utf-8")
    print(*summary, *faults, f"The report is {report}", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
