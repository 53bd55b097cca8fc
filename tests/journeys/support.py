from ssb_tools.bench import journey
from ssb_tools.bench.scenario import build


def run(runtime="micropython", **tables):
    tables["ssb"] = {"direction": "normal", **tables.get("ssb", {})}
    return journey.run(
        build({"run" if key == "until" else key: value for key, value in tables.items()}), runtime
    )


def of(events, kind, **fields):
    return [e for e in events if e["event"] == kind and all(e[key] == value for key, value in fields.items())]


def without_runtime(events):
    return [{key: value for key, value in event.items() if key != "runtime"} for event in events]
