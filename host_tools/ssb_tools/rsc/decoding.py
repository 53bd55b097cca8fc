"""Runs the firmware's RSC decoder on ADC samples, and turns its replies into events."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ssb import PERIOD_MS
from ssb.airgap.rsc.rsc_tables import CARRIERS
from ssb.errors import is_vital
from ssb.events import ERROR
from ssb.harness import rsc as service
from ssb_tools.events import Event, decode_record
from ssb_tools.rsc.recording import Recording
from ssb_tools.runtime import open_service

#: The checks that can refuse a carrier, in the firmware's order, and what each means.
FAILURES = {
    "current": "the current is too low",
    "keying": "it is not keyed, or not cleanly",
    "frequency": "the carrier frequency is outside its window",
    "rate": "the rate is outside every window, or is not steady",
    "duty": "the duty cycle is outside its window",
    "depth": "the modulation is too shallow",
    "steepness": "the edges are too soft for keying: two tones may be beating",
    "splatter": "it is only the edges of a stronger current on another frequency",
    "common mode": "both captors see it in the same sign, or only one sees it",
    "clipping": "another current clips the ADC",
}
_FAILURE_NAMES = (None, *FAILURES)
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
      or None where it has measured none. `confirmed_cpm` is the nominal rate that it has confirmed, or None.
      `failed` is the check that refuses the carrier (a name in `FAILURES`), or None.
    """
    settings = dict(settings or {})
    config = {"settings": settings, "measure_cycles": measure_cycles}
    carriers = len(CARRIERS) - (settings.get("rsc_base_carrier", "both") != "both")
    with open_service(runtime, "ssb.harness.rsc", config, device) as session:
        cycles = 0
        for request in _requests(chunks):
            words = array("H", session.exchange(request))
            at = 0
            while at < len(words):
                kind, cycle = words[at], cycles + words[at + 1] + 1
                at += 2
                if kind == service.MEASURED:
                    for _ in range(carriers):
                        yield _measurement(cycle * PERIOD_MS / 1000, words[at : at + service.CARRIER_WORDS])
                        at += service.CARRIER_WORDS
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
    nominal_dhz, envelope_ca, halves, current_ca, offset, period_dms, duty, depth, cpm, failure = words
    failed = _FAILURE_NAMES[failure]
    keyed = halves > 0 and period_dms > 0 and failed != "keying"
    heard = keyed or failed == "frequency"
    return {
        "t": t,
        "event": "carrier",
        "carrier_hz": nominal_dhz / 10,
        "envelope_a": envelope_ca / 100,
        "current_a": current_ca / 100 if heard else None,
        "frequency_hz": round(nominal_dhz / 10 + (offset - 0x8000) / 1000, 2) if heard else None,
        "rate_cpm": round(600_000 / period_dms, 1) if keyed else None,
        "duty_percent": duty / 10 if keyed else None,
        "depth_percent": min(depth, 1000) / 10 if keyed else None,
        "confirmed_cpm": cpm or None,
        "failed": failed,
    }
