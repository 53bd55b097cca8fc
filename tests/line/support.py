"""Line tables as short texts."""

import tempfile
from pathlib import Path

from ssb.settings import Settings
from ssb_tools.bench import journey
from ssb_tools.bench.scenario import Reading, build
from ssb_tools.line.check import findings


def as_csv(rows):
    """Each row is a kind or a type of point, a place, and then `column=value`."""
    records = []
    for row in rows.replace(";", "\n").strip().splitlines():
        kind, at_m, *pairs = row.split()
        record = (
            {"kind": kind}
            if kind in ("speed", "gradient", "slowdown", "stop")
            else {"kind": "pi", "tip": kind}
        )
        records.append(record | {"at_m": at_m} | dict(pair.split("=") for pair in pairs))
    columns = list({column: None for record in records for column in record})
    lines = [columns, *([record.get(column, "") for column in columns] for record in records)]
    return "".join(",".join(cells) + "\n" for cells in lines)


def scenario(rows, strict=True, **tables):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "line.csv").write_text(as_csv(rows))
        return build({"line": {"file": "line.csv"}, **tables}, reading=Reading(Path(folder), strict))


def check(rows, **tables):
    laid = scenario(rows, strict=False, **tables)
    return findings(laid.layout(), Settings(laid.settings()))


def run(rows, **tables):
    tables["train"] = {"driver": "service", **tables.get("train", {})}
    return journey.run(scenario(rows, **tables))
