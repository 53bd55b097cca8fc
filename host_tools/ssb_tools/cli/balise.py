"""`ssb balise`: telegrams from and to bits."""

import json
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import Annotated, Any

import typer
from rich.text import Text

from ssb.settings import Settings
from ssb.terms import ASPECT_NAMES, DIRECTION_NAMES, TIP_NAMES
from ssb_tools import names
from ssb_tools.cli.common import DeviceOption, JsonOption, RuntimeOption, err, out, print_json, progress
from ssb_tools.errors import UserError
from ssb_tools.runtime import Runtime


class Kind(StrEnum):
    SSC = "ssc"
    ASK = "ask"
    EUROBALISE = "eurobalise"


class Format(StrEnum):
    LONG = "long"
    SHORT = "short"


_KindOption = Annotated[Kind, typer.Option("--kind", case_sensitive=False, help="The kind of balise.")]
_FileArgument = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="Hex, first bit leftmost; up to 64 MiB, and 4,194,304 digits a line. - is standard input.",
    ),
]
_SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A firmware setting, such as ask_f_polynomial=0x1C3."),
]
_SETTINGS = [name for name in vars(Settings) if name.startswith(("ssc_crc_", "ask_"))]
_VALUE_NAMES = {"aspect": ASPECT_NAMES, "tip": TIP_NAMES, "dir": DIRECTION_NAMES}
_UNITS = {"m": "m", "kmh": "km/h"}


def register(app: typer.Typer) -> None:
    balise = typer.Typer(no_args_is_help=True, help="Telegrams from and to bits.")
    for command in (decode, encode, check, find_crc):
        balise.command()(command)
    app.add_typer(balise, name="balise")


def decode(
    file: _FileArgument,
    kind: _KindOption,
    settings: _SetOption = None,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Decode each line, the bits of one passage, with the firmware's receiver. Exits 1 if any is refused.

    Example: ssb balise decode --kind ssc captures.txt
    """
    from ssb_tools.balise import bits, decoding, files

    values = _settings(settings)
    passages = files.read_passages(file)
    refused = False
    with decoding.open_decoder(kind, runtime, values, device) as decoder, progress() as bar:
        # On a terminal the results themselves show the progress.
        for passage in passages if out.is_terminal else bar.track(passages, description="Decoding"):
            record = {"line": passage.line, **decoding.passage_record(decoder, bits.from_hex(passage.digits))}
            refused |= not record["ok"]
            if as_json:
                print_json(record)
            else:
                _show(record)
    raise typer.Exit(int(refused))


def encode(
    kind: _KindOption,
    fields: Annotated[
        list[str] | None, typer.Argument(metavar="NAME=VALUE", help="Fields, in metres and km/h.")
    ] = None,
    user_hex: Annotated[
        str | None, typer.Option(help="In place of fields: the user bits or INFO, left-aligned.")
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option("--format", case_sensitive=False, help="Default: short for SSC, long for a Eurobalise."),
    ] = None,
    scr: Annotated[int | None, typer.Option(help="The SSC scrambler, 0 to 3. Default: as needed.")] = None,
    settings: _SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print one telegram in hex, as `decode` reads it.

    Example: ssb balise encode --kind ssc tip=avviso aspect=G nid_pi=17 dect_m=1200

    Example: ssb balise encode --kind eurobalise m_contatore=111 nid_pi=17 distance_m=50
    """
    from ssb_tools.balise import bits, composing

    try:
        telegram = composing.telegram(kind, fields or [], user_hex, form, scr, Settings(_settings(settings)))
    except ValueError as error:
        raise UserError(str(error)) from None
    if as_json:
        print_json({"kind": kind, "bits": len(telegram), "hex": bits.to_hex(telegram)})
    else:
        print(bits.to_hex(telegram))


def check(file: _FileArgument, as_json: JsonOption = False) -> None:
    """Name each coding condition of SUBSET-036 that a Eurobalise telegram breaks. Exits 1 if any does.

    Each line is one telegram from its first bit.

    Example: ssb balise check telegrams.txt
    """
    from ssb_tools.balise import bits, decoding, eurobalise, files

    broken = False
    for passage in files.read_passages(file):
        telegram = decoding.lone_telegram("eurobalise", bits.from_hex(passage.digits))
        wanted = f"{len(passage.digits)} hex digits; a telegram has 256 or 86, with zeros after its last bit"
        faults = eurobalise.faults(telegram) if telegram else {"length": wanted}
        broken |= bool(faults)
        reason = "; ".join(f"{name}: {where}" for name, where in faults.items())
        if as_json:
            failure = {"broken": list(faults), "reason": reason} if faults else {}
            print_json({"line": passage.line, "ok": not faults, **failure})
        else:
            _headline(passage.line, reason or "meets every condition", not faults)
    raise typer.Exit(int(broken))


def find_crc(
    file: _FileArgument,
    runtime: RuntimeOption = Runtime.MICROPYTHON,
    device: DeviceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the CRC convention of a captured SSC telegram, and print it as settings. Exits 1 if none fits.

    Example: ssb balise find-crc capture.txt
    """
    from ssb_tools.balise import bits, crc_search, files

    passages = [bits.from_hex(passage.digits) for passage in files.read_passages(file)]
    fitting = crc_search.find(passages, runtime, device)
    for convention, count in fitting:
        if as_json:
            print_json({"ok": True, "settings": convention, "lines_read": count})
        else:
            print(f"# reads {count} of {len(passages)} lines")
            for name, value in convention.items():
                print(name, "=", json.dumps(value) if isinstance(value, bool) else f"0x{value:08X}")
    if not fitting:
        reason = (
            f"none of {len(crc_search.CONVENTIONS)} conventions fits. The capture needs one whole telegram "
            "with no bit error; one with SCR 00 also rules out a wrong guess at the scramblers"
        )
        if as_json:
            print_json({"ok": False, "reason": reason})
        else:
            err.print(reason)
        raise typer.Exit(1)


def _settings(assignments: list[str] | None) -> dict[str, int]:
    from ssb_tools.balise.composing import split, whole_number

    values: dict[str, int] = {}
    try:
        for typed, text in map(split, assignments or []):
            name = names.choose(typed, _SETTINGS, "a balise setting")
            is_switch = text.lower() in ("true", "false")
            values[name] = text.lower() == "true" if is_switch else whole_number(name, text)
        Settings(values)
    except ValueError as error:
        raise UserError(f"--set: {error}") from None
    return values


def _headline(line: int, text: str, ok: bool) -> None:
    out.print(Text.assemble((f"line {line}: ", "bold"), (text, "green" if ok else "red")), soft_wrap=True)


def _show(record: Mapping[str, Any]) -> None:
    if not record["ok"]:
        _headline(record["line"], f"refused: {record['reason']}", False)
        return
    for telegram in record.get("earlier", ()):
        _show({**telegram, "line": record["line"], "ok": True})
    if "scr" in record:
        title = f"SSC telegram, {record['bits']} bits, SCR {record['scr']:02b}"
    elif "format" in record:
        title = f"{record['format']} Eurobalise telegram" + (", inverted" if record["inverted"] else "")
    else:
        title = "ASK telegram"
    _headline(record["line"], f"changed to: {title}" if "earlier" in record else title, True)
    print("\n".join(f"  {name:<14} {value}" for name, value in _rows(record)))


def _rows(record: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    fields = record.get("fields", {})
    if fields.get("tip") == 0:  # a TAG's other bits mean nothing (TLG-2.3.3)
        yield from _fields({"tip": 0, "dir": fields["dir"]})
        yield "battery", "charged" if record["id"] >> 15 else "flat"
        yield "id", f"0x{record['id']:04X}"
        return
    yield from _fields(fields)
    if "packets" in record:
        yield "packets", ", ".join(str(packet["nid_packet"]) for packet in record["packets"])
    yield from ((f"CD {name}", value) for name, value in _fields(record.get("cd", {})))
    yield from ((key, record[key]) for key in ("malformed", "user_hex") if key in record)


def _fields(fields: Mapping[str, int]) -> Iterator[tuple[str, object]]:
    for name, value in fields.items():
        if name in _VALUE_NAMES:
            known = _VALUE_NAMES[name]
            yield name, f"{value} ({known[value] if value < len(known) else 'out of range'})"
        else:
            yield name, f"{value} {_UNITS.get(name.rpartition('_')[2], '')}".rstrip()
