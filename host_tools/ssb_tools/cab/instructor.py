"""What the instructor sees and the driver does not: the curves, the reasons, the air gap and the messages."""

import base64
from typing import Any

import ssb_tools
from ssb import terms
from ssb.airgap.balises import ssc
from ssb_tools.balise.bits import to_hex
from ssb_tools.bench.journey import Journey
from ssb_tools.bench.state import State
from ssb_tools.bench.unit import Sample
from ssb_tools.cab.view import Feed, View
from ssb_tools.events import Event

_KMH_PER_CMS = 0.036
_TRACE_EVERY_M = 5
_KEPT_BITS = 4 * ssc.LONG_BITS  # the end of a passage, which holds its last telegram
_TRAINING = format(ssc.TRAINING, "016b")
_COLOURS = {"none": "green", "alert": "amber", "emergency": "red"}


class Instructor:
    def __init__(self, journey: Journey) -> None:
        self._journey = journey
        self._feeds = {"events": Feed(200), "sms": Feed(200), "trace": Feed(400), "samples": Feed(100)}
        self._traced: Sample | None = None
        self._previous: Sample | None = None
        self._passage = ""
        self._last_intervention = ""
        self._telegram: dict[str, Any] | None = None

    def sample(self, sample: Sample) -> None:
        """Each cycle. The trace has a point every few metres, and one on each side of a step in a curve."""
        previous, self._previous = self._previous, sample
        if previous and abs(sample.output.permitted_cms - previous.output.permitted_cms) > 50:
            self._trace(previous)
            self._trace(sample)
        elif not self._traced or abs(sample.m - self._traced.m) >= _TRACE_EVERY_M:
            self._trace(sample)

    def notice(self, events: list[Event]) -> None:
        """Each cycle's events."""
        journey, feeds = self._journey, self._feeds
        feeds["samples"].add(base64.b64encode(journey.inputs.samples).decode())
        for kind, _, bits in journey.heard:
            if kind == "ssc":
                self._passage = (self._passage + bits)[-_KEPT_BITS:]
        for event in events:
            if event["event"] == "sms":
                feeds["sms"].add({"number": feeds["sms"].total + 1, **event})
            elif event["event"] == "brake" and event["command"] != "none" and event["kmh"]:
                self._last_intervention = f"The last was at {event['m']:.0f} m. {ssb_tools.describe(event)}."
            elif event["event"] == "pi" and self._passage:
                self._telegram = {"verdict": _verdict(event), **self._read_passage()}
            feeds["events"].add(
                {"t": event["t"], "colour": _colour(event), "text": ssb_tools.describe(event)}
            )

    def view(self, state: State) -> View:
        limits = state.latest.get("limits", {})
        target = None
        if limits.get("target_kmh") is not None:
            target = {"kmh": limits["target_kmh"], "at_m": limits["target_at_m"]}
        speeds = (state.permitted_kmh, state.alert_kmh, state.intervention_kmh)
        return {
            "curves": {**_curves(*speeds), "target": target},
            "brake": _brake(state, self._last_intervention),
            "rails": f"the unit reads {state.latest.get('rsc', {}).get('code', 'AC')}",
            "telegram": self._telegram,
            "faults": sorted(self._journey.faults),
            **{name: feed.tail() for name, feed in self._feeds.items()},
        }

    def _trace(self, sample: Sample) -> None:
        self._traced, output = sample, sample.output
        speeds = (
            cms * _KMH_PER_CMS for cms in (output.permitted_cms, output.alert_cms, output.intervention_cms)
        )
        place = {"m": round(sample.m, 1), "kmh": round(sample.kmh, 1), "heading": self._journey.train.heading}
        self._feeds["trace"].add(place | _curves(*speeds))

    def _read_passage(self) -> dict[str, Any]:
        """The bits that reached the antenna, as the firmware's decoder reads them."""
        bits, self._passage = self._passage, ""
        settings = self._journey.scenario.settings()
        read = ssb_tools.decode_telegram("ssc", to_hex(bits), "cpython", settings=settings)
        if not read["ok"]:
            return {"bits": to_hex(bits[-ssc.SHORT_BITS :]), "fields": [("No telegram:", read["reason"])]}
        start = max(0, bits.rfind(_TRAINING, 0, len(bits) - read["bits"] + len(_TRAINING)))
        fields = read["fields"]
        if terms.is_signal(fields["tip"]):
            fields["aspect"] = terms.ASPECT_NAMES[fields["aspect"]]
        shown = [(name, value) for name, value in fields.items() if value or name in ("tip", "dir")]
        return {"bits": to_hex(bits[start : start + read["bits"]]), "fields": shown}


def _curves(permitted_kmh: float, alert_kmh: float, intervention_kmh: float) -> dict[str, float]:
    speeds = {"permitted": permitted_kmh, "alert": alert_kmh, "intervention": intervention_kmh}
    return {name: round(kmh, 1) for name, kmh in speeds.items()}


def _verdict(point: Event) -> str:
    name = f"Point {point['nid_pi']}" if point["nid_pi"] else "A point"
    verdict = "accepted" if point["accepted"] else f"refused, {point['reason'].replace('_', ' ')}"
    return f"{point.get('name') or name}: {verdict}"


def _colour(event: Event) -> str:
    if event["event"] == "brake":
        return _COLOURS[event["command"]]
    if event["event"] == "error":
        return "red" if event["vital"] else "amber"
    return "amber" if event["event"] == "refused" else ""


def _brake(state: State, last_intervention: str) -> dict[str, str]:
    """Why the brake or the alert stands, and what ends it, in the unit's own words."""
    event = state.latest.get("brake")
    if not event or event["command"] == "none":
        return {"colour": "green", "why": "No alert and no brake.", "release": last_intervention}
    if event["command"] == "emergency":
        release = terms.CAUSE_RELEASES[event["cause"]]
        release = release.replace("rearm", "re-arming").replace("confirm_data", "confirming the train data")
    else:
        release = "working the pedal" if event["cause"] == "vigilance" else "slowing to below the alert curve"
    why = f"{ssb_tools.describe(event)}."
    return {"colour": _COLOURS[event["command"]], "why": why, "release": f"What releases it: {release}."}
