"""`ssb rsc synth`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from ssb_tools.cli.common import JsonOption, out, print_json, progress, warn
from ssb_tools.errors import UserError

_MOST_SECONDS = 24 * 3600
_BASE, _ADDED, _DISTURBANCES, _FILE = "Base carrier", "Added carrier", "Disturbances", "File"


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("it must be a finite number")
    return value


def _number(panel: str, text: str, least: float, most: float) -> Any:
    return typer.Option(help=text, min=least, max=most, rich_help_panel=panel, callback=_finite)


def _repeated(form: str, text: str) -> Any:
    return typer.Option(metavar=form, help=f"{text} May be repeated.", rich_help_panel=_DISTURBANCES)


def _numbers(text: str, what: str, form: str, *most: float) -> list[float]:
    """Reads `1.5:2` by a form such as `HZ:AMPS[:CPM]`. Each number is from 0 to its `most`."""
    try:
        numbers = [float(word) for word in text.split(":")]
    except ValueError:
        numbers = []
    needed = form.partition("[")[0].count(":") + 1
    if not needed <= len(numbers) <= len(most) or not all(
        0 <= a <= b for a, b in zip(numbers, most, strict=False)
    ):
        raise UserError(
            f"{what} takes {form}, from 0 to {':'.join(f'{limit:g}' for limit in most)}, not {text!r}"
        )
    return numbers


def synth(
    file: Annotated[Path, typer.Argument(help="The WAV file to write.")],
    codes: Annotated[list[str], typer.Argument(help="Each CODE or CODE:SECONDS, in order. Quote a star.")],
    seconds: Annotated[float, _number(_FILE, "For each code that gives none.", 0, _MOST_SECONDS)] = 10,
    base_hz: Annotated[float, _number(_BASE, "Frequency: nominally 50 or 83.3.", 1, 500)] = 50,
    current: Annotated[float, _number(_BASE, "Amperes rms, while ON.", 0, 1000)] = 5,
    cpm: Annotated[float | None, _number(_BASE, "A rate in place of the code's own.", 1, 3000)] = None,
    duty: Annotated[float, _number(_BASE, "Percent ON.", 0, 100)] = 50,
    depth: Annotated[float, _number(_BASE, "Modulation depth, in percent.", 0, 100)] = 100,
    inversion: Annotated[
        bool, typer.Option("--inversion", help="Invert each burst's phase.", rich_help_panel=_BASE)
    ] = False,
    phase: Annotated[float, _number(_BASE, "Of the carrier at the start, in degrees.", -360, 360)] = 0,
    keying_phase: Annotated[float, _number(_BASE, "Of the keying at the start, in degrees.", -360, 360)] = 0,
    added_hz: Annotated[float, _number(_ADDED, "Frequency.", 1, 500)] = 178,
    added_current: Annotated[float, _number(_ADDED, "Amperes rms, while ON.", 0, 1000)] = 3,
    added_cpm: Annotated[float | None, _number(_ADDED, "A rate in place of the code's own.", 1, 3000)] = None,
    added_duty: Annotated[float, _number(_ADDED, "Percent ON.", 0, 100)] = 50,
    added_depth: Annotated[float, _number(_ADDED, "Modulation depth, in percent.", 0, 100)] = 100,
    gap: Annotated[list[str] | None, _repeated("AT:SECONDS", "A gap in the whole code.")] = None,
    base_gap: Annotated[list[str] | None, _repeated("AT:SECONDS", "A gap in the base carrier.")] = None,
    added_gap: Annotated[list[str] | None, _repeated("AT:SECONDS", "A gap in the added carrier.")] = None,
    tone: Annotated[list[str] | None, _repeated("HZ:AMPS[:CPM]", "Another current, steady or keyed.")] = None,
    common_mode: Annotated[list[str] | None, _repeated("HZ:AMPS[:CPM]", "The same in both captors.")] = None,
    impulses: Annotated[list[str] | None, _repeated("AMPS:PER_S[:HZ]", "Random clicks, or ringing.")] = None,
    real_track: Annotated[
        str | None,
        typer.Option(
            metavar="SECONDS[:MOST]",
            help="A real line, with a joint this often: rising currents, relay coders, traction hum.",
            rich_help_panel=_DISTURBANCES,
        ),
    ] = None,
    noise: Annotated[float, _number(_DISTURBANCES, "Uniform white noise, in amperes rms.", 0, 1000)] = 0,
    right_gain: Annotated[float, _number(_DISTURBANCES, "Of the right captor against the left.", 0, 10)] = 1,
    seed: Annotated[int, _number(_DISTURBANCES, "Fixes the noise.", 0, 2**32)] = 0,
    stereo: Annotated[
        bool, typer.Option("--stereo", help="A channel a captor.", rich_help_panel=_FILE)
    ] = False,
    sample_rate: Annotated[int, _number(_FILE, "In Hz.", 1000, 192000)] = 8000,
    full_scale: Annotated[float, _number(_FILE, "Amperes peak at digital full scale.", 0.1, 10000)] = 40,
    as_json: JsonOption = False,
) -> None:
    """Write a code, or a sequence of codes, as a WAV file for a current loop.

    Example: ssb rsc synth loop.wav AC:2 270:10 '180*:10' 75 --base-hz 83.3 --noise 0.5
    """
    import numpy as np

    from ssb_tools.files import SOUND, check_outputs
    from ssb_tools.rsc import signals, spec
    from ssb_tools.rsc.real_track import RealTrack
    from ssb_tools.rsc.synth import Gap, Programme, write_wav

    if file.suffix.lower() != ".wav":
        raise UserError(f"{file}: the file to write comes first, and its name must end in .wav")
    check_outputs([file], kinds={file: SOUND})
    segments = []
    for word in codes:
        name, colon, length = word.partition(":")
        segments.append(
            (spec.code_named(name), _numbers(length, word, "SECONDS", _MOST_SECONDS)[0] if colon else seconds)
        )
    total_s = sum(length for _, length in segments)
    if not 0.001 <= total_s <= _MOST_SECONDS:
        raise UserError(f"the codes last {total_s:g} s in all, but must last from 1 ms to 24 hours")

    def keyed(option: str, texts: list[str] | None) -> list[signals.Source]:
        found = (_numbers(text, option, "HZ:AMPS[:CPM]", sample_rate / 2, 1000, 3000) for text in texts or ())
        return [signals.Keyed(hz, amps, sum(rate)) for hz, amps, *rate in found]

    def gaps(option: str, texts: list[str] | None, base: bool, added: bool) -> list[Gap]:
        found = (_numbers(text, option, "AT:SECONDS", total_s, _MOST_SECONDS) for text in texts or ())
        return [Gap(at_s, length, base, added) for at_s, length in found]

    rng = np.random.default_rng(seed)
    disturbances = [*keyed("--tone", tone), signals.uniform_noise(noise, rng)]
    for text in impulses or ():
        amps, per_s, *ring_hz = _numbers(text, "--impulses", "AMPS:PER_S[:HZ]", 1000, 100, sample_rate / 2)
        disturbances.append(signals.impulses(amps, per_s, total_s, rng, ring_hz))
    track, circuits_s = None, []
    if real_track is not None:
        limits_s = _numbers(real_track, "--real-track", "SECONDS[:MOST]", _MOST_SECONDS, _MOST_SECONDS)
        if not 1 <= limits_s[0] <= limits_s[-1]:
            raise UserError(f"--real-track takes 1 s or more, and the lesser time first, not {real_track!r}")
        track = RealTrack(seed, current + added_current)
        circuits_s = list(rng.uniform(limits_s[0], limits_s[-1], math.ceil(total_s / limits_s[0])))
    programme = Programme(
        segments,
        _carrier(base_hz, current, cpm, duty, depth)
        | {"inversion": inversion, "phase": phase / 360, "keying_phase": keying_phase / 360},
        _carrier(added_hz, added_current, added_cpm, added_duty, added_depth),
        gaps("--gap", gap, True, True)
        + gaps("--base-gap", base_gap, True, False)
        + gaps("--added-gap", added_gap, False, True),
        disturbances,
        keyed("--common-mode", common_mode),
        right_gain,
        track,
        circuits_s,
    )
    stereo = stereo or bool(common_mode) or right_gain != 1
    with progress() as bar:
        task = bar.add_task("Writing", total=total_s)
        peak_a = write_wav(
            file, programme, sample_rate, full_scale, stereo, lambda t: bar.update(task, completed=t)
        )
    if peak_a > full_scale:
        warn(f"{file}: clipped, since its peak of {peak_a:.1f} A is above --full-scale {full_scale:g}")
    if as_json:
        print_json(
            {"file": str(file), "seconds": total_s, "peak_a": round(peak_a, 2), "full_scale_a": full_scale}
        )
    else:
        out.print(f"{file}: {total_s:g} s, peak {peak_a:.1f} A, full scale {full_scale:g} A", soft_wrap=True)


def _carrier(hz: float, current_a: float, cpm: float | None, duty: float, depth: float) -> dict[str, Any]:
    fields = {"frequency_hz": hz, "current_a": current_a, "duty_percent": duty, "depth_percent": depth}
    return fields | {"rate_cpm": cpm} if cpm else fields
