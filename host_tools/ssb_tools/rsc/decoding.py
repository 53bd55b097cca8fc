"""Runs the firmware's RSC decoder on ADC samples, and turns its replies into events."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ssb import PERIOD_MS
from ssb.airgap.rsc.checks import CHECKS
from ssb.airgap.rsc.tables import CARRIERS, Carrier
from ssb.errors import is_vital
from ssb.events import ERROR
from ssb.harness import rsc as service
from ssb_tools.events import Event, decode_record
from ssb_tools.rsc.recording import Recording
from ssb_tools.runtime import open_service

#: The checks that can refuse a carrier, and what each means.
FAILURES = {
    "current": "the current is too low",
    "keying": "it is not keyed, or not cleanly",
    "frequency": "the carrier frequency is outside its window",
    "wander": "its bursts lie on both sides of the frequency window",
    "rate": "the rate is outside every window, or is not steady",
    "duty": "the duty cycle is outside its window",
    "depth": "the modulation is too shallow",
    "steepness": "the edges are too soft for keying: two tones may be beating",
    "purity": "much of the current lies outside the carrier's frequency window",
    "splatter": "it is only the edges of a stronger current on another frequency",
    "spikes": "its bursts are only pairs of spikes",
    "common mode": "both captors see it in the same sign, or only one sees it",
    "clipping": "another current clips the ADC",
    "two bases": "the other base carrier is keyed too",
}
_LEAST_CA = {carrier.nominal_dhz: carrier.least_ca for carrier in map(Carrier, CARRIERS)}
_CARRIER_WORDS = len(service.CARRIER_FIELDS) + len(CHECKS)
_REQUEST_BYTES = service.REQUEST_CYCLES * service.CYCLE_BYTES


def decode_samples(
    chunks: Iterable[bytes],
    runtime: str = "micropython",
    *,
    device: str | None = None,
    settings: Mapping[str, Any] | None = None,
    measure_cycles: int = 0,
) -> Iterator[Event]:
    """Yields the decoder's events in order of `t`, the seconds from the start to the end of their cycle.

    `chunks` are ADC pairs, cut anywhere (see `signals.to_adc`). The events are:

    - `rsc`, with `code`: the published code changed.
    - `error`, with `name`, `sub`, `code`, `subcode` and `vital`: a diagnostic.
    - `carrier`, for each carrier every `measure_cycles` (of 20 ms), unless that is 0. `carrier_hz` is its
      nominal frequency and `envelope_a` its envelope, rms. `current_a`, `frequency_hz`, `rate_cpm`,
      `duty_percent` and `depth_percent` are the means that the decoder compares with the windows of `spec`,
      or None while it has no run of like half-periods; so are `purity_percent` and `steepness`.
      `confirmed_cpm` is the nominal rate that it has confirmed, or None.
      `failed` is the check that refuses the carrier (a name in `FAILURES`), or None.
    """
    settings = dict(settings or {})
    config = {"settings": settings, "measure_cycles": measure_cycles}
    with open_service(runtime, "ssb.harness.rsc", config, device) as session:
        cycles = 0
        for request in _requests(chunks):
            words = array("i", session.exchange(request))
            at = 0
            while at < len(words):
                kind, cycle = words[at], cycles + words[at + 1] + 1
                at += 2
                if kind == service.MEASURED:
                    yield _measurement(cycle * PERIOD_MS / 1000, words[at : at + _CARRIER_WORDS])
                    at += _CARRIER_WORDS
                else:
                    yield _event(cycle, kind, words[at])
                    at += 1
            cycles += len(request) // service.CYCLE_BYTES


def decode_recording(
    recording: Recording,
    runtime: str = "micropython",
    *,
    device: str | None = None,
    settings: Mapping[str, Any] | None = None,
    measure_cycles: int = 0,
) -> Iterator[Event]:
    """Yields the events of `decode_samples` for a file, in constant memory.

        recording = Recording(Path("loop.wav"))
        events = list(decode_recording(recording, measure_cycles=1))
        print(recording.seconds, recording.warnings())

    To draw a `carrier` event against its limits, see `spec.windows`.
    """
    chunks = recording.adc_chunks()
    return decode_samples(chunks, runtime, device=device, settings=settings, measure_cycles=measure_cycles)


def _requests(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        rest += chunk
        whole = len(rest) - len(rest) % service.CYCLE_BYTES
        for at in range(0, whole, _REQUEST_BYTES):
            yield rest[at : min(at + _REQUEST_BYTES, whole)]
        rest = rest[whole:]


def _event(cycle: int, kind: int, value: int) -> Event:
    return decode_record(f"{cycle} {kind} {value} {int(kind == ERROR and is_vital(value))}")


def _measurement(t: float, words: Sequence[int]) -> Event:
    carrier = dict(zip(service.CARRIER_FIELDS, words, strict=False))
    means = {check.name: mean for check, mean in zip(CHECKS, words[len(carrier) :], strict=True)}
    nominal_hz, envelope_a = carrier["nominal_dhz"] / 10, carrier["envelope_ca"] / 100
    failed = CHECKS[carrier["failure"] - 1].name if carrier["failure"] else None
    if not carrier["is_keyed"]:
        failed = "current" if carrier["envelope_ca"] < _LEAST_CA[carrier["nominal_dhz"]] else "keying"
    figures = {
        "current_a": round(means["current"] / 1000, 2),
        "frequency_hz": round(nominal_hz + means["frequency"] / 1000, 2),
        "rate_cpm": means["rate"] / 10,
        "duty_percent": means["duty"] / 10,
        "depth_percent": means["depth"] / 10,
        "purity_percent": means["purity"],
        "steepness": means["steepness"] / 100,
    }
    return {
        "t": t,
        "event": "carrier",
        "carrier_hz": nominal_hz,
        "envelope_a": envelope_a,
        **(figures if carrier["has_means"] else dict.fromkeys(figures)),
        "confirmed_cpm": carrier["confirmed_cpm"] or None,
        "failed": failed,
    }
