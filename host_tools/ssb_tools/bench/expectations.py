"""Holds a journey's events against a scenario's `[[expect]]` tables."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ssb_tools.bench.schema import Expectation
from ssb_tools.events import Event
from ssb_tools.sentences import describe


class Outcome(NamedTuple):
    expected: str
    miss: str | None


def check(expectation: Expectation, events: Sequence[Event]) -> Outcome:
    fields = expectation.model_extra or {}
    alike = [
        event
        for event in events
        if event["event"] == expectation.event and all(_fits(key, event[key], fields[key]) for key in fields)
    ]
    found = [event for event in alike if _in_window(expectation, event)]
    miss = None
    if expectation.never:
        miss = f"it came {_when(found[0])}: {describe(found[0])}" if found else None
    elif not found:
        miss = f"it came only {_when(alike[0])}" if alike else "it never came"
    elif expectation.times not in (None, len(found)):
        miss = f"it came {len(found)} times"
    return Outcome(_spell(expectation), miss)


def _fits(key: str, actual: Any, wanted: Any) -> bool:
    if isinstance(wanted, list):
        return actual is not None and bool(wanted[0] <= actual <= wanted[1])
    if key == "text":
        return bool(wanted in actual)
    if key.endswith("_at_m") and None not in (actual, wanted):  # measured, from the middle of a contact zone
        return bool(abs(actual - wanted) <= 2)
    return bool(actual == wanted)


def _in_window(expectation: Expectation, event: Event) -> bool:
    windows = (
        (expectation.after_m, event["m"], expectation.by_m),
        (expectation.after_s, event["t"], expectation.by_s),
    )
    return all(
        (-math.inf if low is None else low) <= value <= (math.inf if high is None else high)
        for low, value, high in windows
    )


def _when(event: Event) -> str:
    return f"at {event['m']:.0f} m, {event['t']:.2f} s"


def _spell(expectation: Expectation) -> str:
    words = ["never"] if expectation.never else []
    words += [
        expectation.event,
        *(f"{key}={value}" for key, value in (expectation.model_extra or {}).items()),
    ]
    for key in ("after_m", "by_m", "after_s", "by_s"):
        if (value := getattr(expectation, key)) is not None:
            words.append(f"{key[:-2]} {value:g} {key[-1]}")
    if expectation.times:
        words.append(f"{expectation.times} times")
    return " ".join(words)
