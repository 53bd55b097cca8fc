"""The report of a journey: a chart for each leg, why each brake came, and the events."""

import bisect
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ssb import pins, terms
from ssb_tools.bench.itinerary import AT_A_STOP_M
from ssb_tools.bench.unit import Sample
from ssb_tools.events import Event
from ssb_tools.line.drawing import ground_of
from ssb_tools.report.page import Chart, Finding, Table, write_charts
from ssb_tools.report.strip import AMBER, BLUE, GREEN, GREY, INK, RED, Mark, Strip
from ssb_tools.sentences import describe

_MOST_SAMPLES = 12_000
_MOST_FINDINGS = 8
_MOST_CHARTS = 12
_AT_REST_KMH = 0.1  # a train that starts at once has this much in its first sample
_LOOK_AHEAD_M = 2000  # a chart reaches to a signal that lies this far beyond where the train stopped
_AT_ITS_POINT_M = 60  # the unit tells of a point within this distance of it
_GROUPS = {
    "Brakes": ("brake", "vigilance", "acknowledgement"),
    "Errors": ("error", "exception", "reset", "setting"),
    "Stops": ("stop",),
    "Points": ("pi", "pi_contact", "cd", "direction"),
    "Signals and codes": ("signal", "rsc", "infill"),
    "Limits": ("limits", "on_sight"),
    "Radio": ("sms", "sms_sent", "sms_received", "modem", "errors_overwritten"),
}
_GROUP_OF = {event: group for group, events in _GROUPS.items() for event in events}


class Trace:
    """Samples of a journey. It thins itself out, so that any length fits."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self._steps_s: set[float] = set()  # the samples on either side of a step are the last to go
        self._every = 5
        self._skipped = 0
        self._last: Sample | None = None

    def add(self, sample: Sample) -> None:
        last, self._last = self._last, sample
        self._skipped += 1
        if last and _is_a_step(last, sample):
            self.samples += (last, sample)
            self._steps_s.update((last.t, sample.t))
        elif not last or (self._skipped >= self._every and sample.kmh):
            self.samples.append(sample)
            self._skipped = 0
        if len(self.samples) > _MOST_SAMPLES:
            spared = self._steps_s if len(self._steps_s) < _MOST_SAMPLES // 2 else set()
            self.samples = [
                kept for index, kept in enumerate(self.samples) if kept.t in spared or not index % 2
            ]
            self._steps_s &= {kept.t for kept in self.samples}
            self._every *= 2

    def whole(self) -> list[Sample]:
        return [*self.samples, self._last] if self._last else []


def _is_a_step(last: Sample, sample: Sample) -> bool:
    before, now = last.output, sample.output
    return (
        abs(now.permitted_cms - before.permitted_cms) > 50
        or now.pins != before.pins
        or now.heading != before.heading
        or bool(last.kmh) != bool(sample.kmh)
    )


def write(
    path: Path,
    title: str,
    trace: Trace,
    events: Sequence[Event],
    scenery: Mapping[str, Any],
    outcomes: Sequence[tuple[str, str | None]] = (),
) -> None:
    """`scenery` is `bench.scenario.scenery`'s; without it, the points that the unit read are drawn."""
    legs = _legs(trace.whole())
    starts_s = [samples[0].t for samples in legs[1:]]
    numbers = [bisect.bisect_right(starts_s, event["t"]) + 1 for event in events]
    charts = [
        _Leg(samples, [e for e, on in zip(events, numbers, strict=True) if on == number], scenery).chart(
            f"Leg {number}" if len(legs) > 1 else "", [e for e in events if e["t"] <= samples[-1].t]
        )
        for number, samples in enumerate(legs[:_MOST_CHARTS], 1)
    ]
    findings = list(_findings(events, outcomes))
    if len(legs) > _MOST_CHARTS:
        findings.append(("quiet", f"The first {_MOST_CHARTS} of {len(legs)} legs are drawn."))
    first = 0 if len(legs) > 1 else 1  # a single leg needs no column
    rows = [
        (_tone(e), (str(leg), f"{e['t']:.2f}", f"{e['m']:z.1f}", f"{e['kmh']:.1f}", describe(e))[first:])
        for e, leg in zip(events, numbers, strict=True)
    ]
    groups = [_GROUP_OF.get(event["event"], "Other") for event in events]
    checks = [("bad" if miss else "good", (expected, miss or "met")) for expected, miss in outcomes]
    tables = (
        Table("Expectations", ("Expected", "Result"), checks),
        Table("Events", ("Leg", "s", "m", "km/h", "Event")[first:], rows, 4 - first, groups),
    )
    write_charts(path, title, findings, charts, tables, timed=True)


def _legs(samples: Sequence[Sample]) -> list[list[Sample]]:
    """A change of cab begins a leg, if the train then moves."""
    legs: list[list[Sample]] = []
    for heading, group in itertools.groupby(samples, key=lambda sample: sample.output.heading):
        run = list(group)
        if legs and (heading == legs[-1][0].output.heading or not any(sample.kmh for sample in run)):
            legs[-1] += run
        else:
            legs.append(run)
    return legs


def _findings(events: Sequence[Event], outcomes: Sequence[tuple[str, str | None]]) -> Iterator[Finding]:
    brakes = [e for e in events if e["event"] == "brake" and e["command"] != "none"]
    for e in brakes[:_MOST_FINDINGS]:
        yield _tone(e), f"At {e['m']:z.0f} m and {e['kmh']:.0f} km/h. {describe(e)}."
    if len(brakes) > _MOST_FINDINGS:
        yield "quiet", f"{len(brakes) - _MOST_FINDINGS} more alerts and brakes are in the list of events."
    if not brakes:
        yield "good", "No alert and no emergency brake."
    if stops := [event for event in events if event["event"] == "stop"]:
        yield "", f"It calls at {len(stops)} stop{'s' * (len(stops) > 1)}."
    end = events[-1]
    state = f"running at {end['kmh']:.0f} km/h" if end["kmh"] else "at rest"
    yield (
        "",
        f"The journey ends after {end['t']:.0f} s, {state} at {end['m']:z.0f} m. Runtime: {end['runtime']}.",
    )
    if missed := sum(bool(miss) for _, miss in outcomes):
        yield "bad", f"{missed} of {len(outcomes)} expectations are missed."


def _tone(event: Event) -> str:
    if event["event"] == "brake":
        return {"emergency": "bad", "alert": "warn", "none": "good"}[event["command"]]
    if event["event"] == "error":
        return "bad" if event["vital"] else "warn"
    return "quiet" if event["event"] in ("limits", "cab", "modem", "sms_sent") else ""


class _Leg:
    def __init__(
        self, samples: Sequence[Sample], events: Sequence[Event], scenery: Mapping[str, Any]
    ) -> None:
        self._samples, self._events, self._scenery = samples, events, scenery
        self._heading = samples[0].output.heading * scenery.get("heading", 1)
        self._m = [round(sample.m, 1) for sample in samples]
        self._t = [round(sample.t, 2) for sample in samples]
        self._reached_m = list(itertools.accumulate((sample.m * self._heading for sample in samples), max))

    def chart(self, title: str, events_so_far: Sequence[Event]) -> Chart:
        heading = self._heading
        points = self._points(events_so_far)
        end_m = self._reached_m[-1]
        ahead_m = [
            p["at_m"] * heading for p in points if terms.is_signal(p["tip"]) and p["at_m"] * heading > end_m
        ]
        if ahead_m and min(ahead_m) < end_m + _LOOK_AHEAD_M:
            end_m = min(ahead_m)
        start_m = min(at_m * heading for at_m in self._m)
        title = title and f"{title}: from {self._m[0]:z.0f} m to {self._m[-1]:z.0f} m"
        strip = Strip(title, start_m * heading, max(end_m, start_m + 1) * heading)
        self._draw_speeds(strip)
        self._draw_ground(strip)
        self._draw_lanes(strip)
        strip.signals(points, self._time_at)
        return strip.chart()

    def _of(self, kind: str) -> list[Event]:
        return [event for event in self._events if event["event"] == kind]

    def _time_at(self, at_m: float) -> float | None:
        """When the train first came there, if it did."""
        index = bisect.bisect_left(self._reached_m, at_m * self._heading)
        return self._t[index] if index < len(self._t) and at_m * self._heading >= self._reached_m[0] else None

    def _points(self, events_so_far: Sequence[Event]) -> list[dict[str, Any]]:
        """Those of this leg, each at the aspect that the train found, or else at its last."""
        read = [event for event in self._of("pi") if event["tip"] is not None]
        if "points" not in self._scenery:
            return [{**event, "at_m": event["m"]} for event in read]
        changed = {event["name"]: event["aspect"] for event in events_so_far if event["event"] == "signal"}
        by_number: dict[int, list[Event]] = {}
        for event in read:
            by_number.setdefault(event["nid_pi"], []).append(event)
        points = []
        for point in self._scenery["points"]:
            found = [
                e for e in by_number.get(point["nid_pi"], ()) if abs(e["m"] - point["at_m"]) < _AT_ITS_POINT_M
            ]
            if found:
                points.append({**point, "aspect": found[0]["aspect"], "becomes": None})
            elif point.get("name") in changed and point["heading"] == self._heading:
                points.append({**point, "aspect": changed[point["name"]], "becomes": None})
            elif point.get("heading", self._heading) == self._heading:
                points.append(point)
        return points

    def _draw_speeds(self, strip: Strip) -> None:
        samples, m, t = self._samples, self._m, self._t
        curves = (("Permitted", GREEN, "solid"), ("Alert", AMBER, "dot"), ("Intervention", RED, "dash"))
        for name, colour, dash in curves:
            kmh = [round(getattr(sample.output, f"{name.lower()}_cms") * 0.036, 1) for sample in samples]
            strip.speed(name, m, t, kmh, color=colour, width=1.5, dash=dash)
        strip.speed("Train", m, t, [round(sample.kmh, 1) for sample in samples], color=INK, width=2.5)
        braked = [None if s.output.pins & pins.BRAKE_RELEASE else round(s.kmh, 1) for s in samples]
        if any(kmh is not None for kmh in braked):
            strip.speed("Brake applied", m, t, braked, color="rgba(198, 40, 40, 0.25)", width=10)
        for command, name, colour, symbol in (
            ("alert", "Alerted", AMBER, "triangle-up"),
            ("emergency", "Emergency brake", RED, "x"),
        ):
            brakes = [event for event in self._of("brake") if event["command"] == command]
            strip.speed_marks(name, [_mark(e, colour, symbol) for e in brakes], [e["kmh"] for e in brakes])

    def _draw_ground(self, strip: Strip) -> None:
        ground = ground_of(self._scenery, self._heading)
        if self._scenery.get("gradients"):
            permille = [ground.slope.at(at_m * self._heading) for at_m in self._m]
            line = {"color": GREY, "width": 1}
            strip.gradient(
                "Gradient", self._m, self._t, permille, line=line, fill="tozeroy", showlegend=False
            )
        marks = []
        for stop in (stop for stop in ground.stops if strip.shows(stop.at_m)):
            stood = [
                s.t for s in self._samples if s.kmh < _AT_REST_KMH and abs(s.m - stop.at_m) <= AT_A_STOP_M
            ]
            hover = f"{stop.name or 'Stop'}: " + (
                f"from {stood[0]:.0f} s to {stood[-1]:.0f} s" if stood else "no call"
            )
            t_s = stood[0] if stood else self._time_at(stop.at_m)
            marks.append(Mark(stop.at_m, t_s, BLUE if stood else "white", "square", hover, stop.name))
        strip.stops(marks)

    def _draw_lanes(self, strip: Strip) -> None:
        points = [_mark(e, INK if e["accepted"] else RED, "square") for e in self._of("pi")]
        strip.lane("SMS", [_mark(e, "#00838f", "hexagon") for e in self._of("sms")])
        strip.lane("Errors", [_mark(e, RED if e["vital"] else AMBER, "diamond") for e in self._of("error")])
        strip.lane("Code", [_mark(e, BLUE, "triangle-right", e["code"]) for e in self._of("rsc")])
        strip.lane("Points", points + [_mark(e, BLUE, "diamond") for e in self._of("cd")])


def _mark(event: Event, colour: str, symbol: str, caption: str = "") -> Mark:
    return Mark(event["m"], event["t"], colour, symbol, describe(event), caption)
