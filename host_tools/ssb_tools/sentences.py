"""Each event as a sentence, for timelines and reports."""

from collections.abc import Callable, Mapping
from typing import Any

from ssb import terms
from ssb_tools.events import FIELDS, error_title


def describe(event: Mapping[str, Any]) -> str:
    """One sentence, for a timeline."""
    sentence = _SENTENCES.get(event["event"])
    if sentence:
        return sentence(event)
    fields = ", ".join(f"{key} {event[key]}" for key in FIELDS.get(event["event"], ()))
    return f"{event['event']}: {fields}"


def _describe_point(e: Mapping[str, Any]) -> str:
    verdict = "accepted" if e["accepted"] else f"refused: {e['reason'].replace('_', ' ')}"
    if e["tip"] is None:
        return f"{e.get('name') or 'Point'} {verdict}"
    kind = terms.TIP_NAMES[e["tip"]] if e["tip"] < len(terms.TIP_NAMES) else f"TIP {e['tip']}"
    aspect = f" at {terms.ASPECT_NAMES[e['aspect']]}" if terms.is_signal(e["tip"]) else ""
    point = f"{e['name']}: point" if e.get("name") else "Point"
    return f"{point} {e['nid_pi']}, {kind}{aspect}, {verdict} (contact {e['contact_m']:.1f} m)"


def _describe_limits(e: Mapping[str, Any]) -> str:
    parts = []
    if e["target_kmh"] is not None:
        parts.append(f"{_speed(e['target_kmh'])} at {e['target_at_m']:.0f} m")
    if e["ceiling_kmh"] is not None:
        parts.append(f"ceiling {e['ceiling_kmh']} km/h")
    parts = parts or ["no constraint"]
    if e["next_pi_at_m"] is not None:
        parts.append(f"next point at {e['next_pi_at_m']:.0f} m")
    aspect = "" if e["aspect"] is None else f" under {terms.ASPECT_NAMES[e['aspect']]}"
    return f"Limits{aspect}: {', '.join(parts)}"


def _speed(kmh: int) -> str:
    return f"{kmh} km/h" if kmh else "stop"


def _describe_brake(e: Mapping[str, Any]) -> str:
    if e["command"] == "none":
        return "Brake released, no alert"
    meaning = terms.CAUSE_MEANINGS[e["cause"]]
    if e["cause"] == "vital_error":
        why = f"vital error {e['error']}"
    elif terms.CAUSE_NAMES.index(e["cause"]) not in terms.LIMIT_CAUSES:
        why = meaning
    elif e["limit_at_m"] is None:
        why = f"above {meaning}, {e['limit_kmh'] or terms.RELEASE_KMH} km/h"
    else:
        why = f"too fast for {meaning}, {_speed(e['limit_kmh'])} at {e['limit_at_m']:.0f} m"
    return f"{'Alert' if e['command'] == 'alert' else 'Emergency brake'}: {why}"


def _describe_error(e: Mapping[str, Any]) -> str:
    number = f"{e['code']:03}.{e['subcode']:02}"
    return (
        f"{'Vital error' if e['vital'] else 'Error'} {number}: {error_title(e['code'] * 100 + e['subcode'])}"
    )


_SENTENCES: dict[str, Callable[[Mapping[str, Any]], str]] = {
    "rsc": lambda e: "No code in the rails (AC)" if e["code"] == "AC" else f"Code {e['code']} in the rails",
    "pi": _describe_point,
    "pi_contact": lambda e: f"The point's contact ended after {e['contact_m']:.1f} m",
    "cd": lambda e: f"CD packet {e['m_contatore']}: point {e['nid_pi']} in {e['d_controllo_diametri_m']} m",
    "direction": lambda e: f"Direction {e['dir']}",
    "mode": lambda e: f"Mode {e['mode']}",
    "cab": lambda e: f"Cab: {e['item']} {'on' if e['on'] else 'off'}",
    "limits": _describe_limits,
    "infill": lambda e: (
        f"Infill releases to {_speed(e['v_infill_kmh']) if e['v_infill_kmh'] else 'no constraint'}"
    ),
    "brake": _describe_brake,
    "on_sight": lambda e: (
        f"{'On sight' if e['on'] else 'No longer on sight'}: {e['reason'].replace('_', ' ')}"
    ),
    "train_data": lambda e: (
        f"Train data in use: {e['length_m']} m, {e['max_speed_kmh']} km/h, "
        f"{e['braked_weight_percent']} % in {e['brake_position']}"
    ),
    "train_data_offer": lambda e: f"Train data from the display: {e['verdict'].replace('_', ', ')}",
    "refused": lambda e: (
        f"The unit refuses {e['button']}: {terms.REFUSAL_MEANINGS[e['reason']]}"
        + (f": {e['error']}" if e["error"] else "")
    ),
    "vigilance": lambda e: f"Vigilance: {e['state']}",
    "acknowledgement": lambda e: (
        f"Code {e['code']} {'awaits' if e['awaited'] else 'no longer awaits'} acknowledgement"
    ),
    "error": _describe_error,
    "setting": lambda e: f"Bad setting: {e['problem']}",
    "exception": lambda e: f"An exception in the stage {e['stage']}; --runtime cpython says which",
    "reset": lambda e: f"Reset: {e['cause']}",
    "stopped": lambda e: f"The unit stopped, and left the brake applied: {e['cause']}",
    "error_repeated": lambda e: f"{e['error']} has now come {e['times']} times",
    "modem": lambda e: "Modem ready" if e["ready"] else "Modem not ready",
    "sms": lambda e: f"SMS to {e['to']}: {e['text']}",
    "sms_sent": lambda e: f"The modem sent {e['characters']} characters to number {e['number'] + 1}",
    "sms_received": lambda e: f"SMS from {e['sender']}: {e['text']}",
    "errors_overwritten": lambda e: f"Errors overwritten before they were sent: {e['count']}",
    "ignored": lambda e: f"The train is moving, so the unit ignores {e['do']}",
    "signal": lambda e: f"{e['name']} now shows {terms.ASPECT_NAMES[e['aspect']]}",
    "stop": lambda e: f"At the stop{' ' + e['name'] if e['name'] else ''}, on leg {e['leg']}",
    "damaged": lambda e: "A record is torn, and cannot be read",
    "unknown": lambda e: f"An event that this ssb does not know: kind {e['kind']}, values {e['values']}",
    "gap": lambda e: "A gap in the recording",
    "end": lambda e: f"End, after {e['cycles']} cycles on {e['runtime']}",
}
