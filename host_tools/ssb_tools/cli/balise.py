"""`ssb balise`: telegrams from and to bits."""

import json
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import Annotated, Any

import typer
from rich.text import Text

from ssb.airgap.balises.packets import PACKETS
from ssb.settings import Settings
from ssb.terms import ASPECT_NAMES, DIRECTION_NAMES, TIP_NAMES
from ssb_tools import names
from ssb_tools.cli.common import DeviceOption, JsonOption, RuntimeOption, err, out, print_json, progress, warn
from ssb_tools.errors import UserError
from ssb_tools.runtime import Runtime
from ssb_tools.text import shown


class Kind(StrEnum):
    SSC = "ssc"
    ASK = "ask"
    EUROBALISE = "eurobalise"


class Format(StrEnum):
    LONG = "long"
    SHORT = "short"


class Notation(StrEnum):
    HEX = "hex"
    BASE64 = "base64"
    BINARY = "binary"


_KindOption = Annotated[Kind, typer.Option("--kind", case_sensitive=False, help="The kind of balise.")]
_FileArgument = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="Hex, binary digits or base64, first bit leftmost; up to 64 MiB. - is standard input.",
    ),
]
_SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A firmware setting, such as ask_f_polynomial=0x1C3."),
]
_WrappedOption = Annotated[
    bool,
    typer.Option("--wrapped", help="A passage goes on over full lines, until a shorter or an empty one."),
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
    wrapped: _WrappedOption = False,
    user_data: Annotated[
        bool, typer.Option("--user-data", help="Each line is user data or INFO alone, and no capture.")
    ] = False,
) -> None:
    """Decode each line, the bits of one passage, with the firmware's receiver. Exits 1 if any is refused.

    Example: ssb balise decode --kind ssc captures.txt
    """
    from ssb_tools.balise import decoding, files

    values = _settings(settings)
    passages = files.read_passages(file, kind, wrapped=wrapped)
    refused = False
    with decoding.open_decoder(kind, runtime, values, device) as decoder, progress() as bar:
        wrapping = decoding.Wrapping(decoder, [] if wrapped else passages)
        # On a terminal the results themselves show the progress.
        for passage in passages if out.is_terminal else bar.track(passages, description="Decoding"):
            record = {"line": passage.line, **decoding.line_record(decoder, passage, user_data)}
            if not record["ok"]:
                record["reason"] = wrapping.cause(passage.line) or record["reason"]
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
    user_file: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="In place of fields: a file with the user data of a telegram a line."
        ),
    ] = None,
    notation: Annotated[Notation, typer.Option(case_sensitive=False, help="How to print.")] = Notation.HEX,
    jobs: Annotated[int | None, typer.Option(min=1, help="Cores for a long file. Default: all.")] = None,
) -> None:
    """Print a telegram, as `decode` reads it, and warn if the unit would refuse it.

    Example: ssb balise encode --kind ssc tip=avviso aspect=G nid_pi=17 dect_m=1200

    Example: ssb balise encode --kind eurobalise m_contatore=111 nid_pi=17 distance_m=50
    """
    from ssb_tools.balise import bits, composing, contents, notations

    try:
        if user_file is None:
            users = {"": composing.user_data(kind, fields or [], user_hex, form)}
        elif fields or user_hex is not None:
            raise ValueError("give either fields, as name=value, or --user-hex, or --user-file")
        else:
            users = _user_file(user_file, kind, form)
        telegrams = composing.telegrams(kind, list(users.values()), scr, Settings(_settings(settings)), jobs)
    except ValueError as error:
        raise UserError(str(error)) from None
    for (place, user), telegram in zip(users.items(), telegrams, strict=True):
        objections = contents.objections(kind, user)
        for objection in objections:
            warn(f"{place}: {objection}" if place else objection)
        text = notations.write_bits(telegram, notation)
        if as_json:
            record = {"kind": kind, "bits": len(telegram), "hex": bits.to_hex(telegram), notation: text}
            print_json(record | ({"warnings": objections} if objections else {}))
        else:
            print(text)


def check(file: _FileArgument, as_json: JsonOption = False, wrapped: _WrappedOption = False) -> None:
    """Name each coding condition of SUBSET-036 that a Eurobalise telegram breaks. Exits 1 if any does.

    Each line is one telegram from its first bit.

    Example: ssb balise check telegrams.txt
    """
    from ssb_tools.balise import decoding, files

    broken = False
    for passage in files.read_passages(file, wrapped=wrapped):
        faults = decoding.coding_faults(passage)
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
    wrapped: _WrappedOption = False,
) -> None:
    """Find the CRC convention of a captured SSC telegram, and print it as settings. Exits 1 if none fits.

    Example: ssb balise find-crc capture.txt
    """
    from ssb_tools.balise import crc_search, files

    passages = [passage.bits for passage in files.read_passages(file, "ssc", wrapped=wrapped)]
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


def _user_file(name: str, kind: str, form: str | None) -> dict[str, str]:
    """The user bits of each line, by its place."""
    from ssb_tools.balise import composing, files

    users = {}
    for passage in files.read_passages(name, kind):
        place = f"{shown(name)}, line {passage.line}"
        users[place] = composing.checked_user_bits(kind, passage.user_bits or passage.bits, form, place)
    return users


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
        read_as = f" (read as {record['notation']})" if "notation" in record else ""
        _headline(record["line"], f"refused{read_as}: {record['reason']}", False)
        return
    for telegram in record.get("earlier", ()):
        _show({**telegram, "line": record["line"], "ok": True})
    if "user_data_alone" in record:
        title = "user data alone, with no coding to check"
    elif "scr" in record:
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
    for packet, name in zip(record.get("packets", ()), record.get("packet_names", ()), strict=True):
        yield f"packet {packet['nid_packet']}", name
    for row in PACKETS:
        yield from (
            (f"{row.name.upper()} {name}", value) for name, value in _fields(record.get(row.name, {}))
        )
    yield from ((key, record[key]) for key in ("malformed", "user_hex") if key in record)


def _fields(fields: Mapping[str, int]) -> Iterator[tuple[str, object]]:
    for name, value in fields.items():
        if name in _VALUE_NAMES:
            known = _VALUE_NAMES[name]
            yield name, f"{value} ({known[value] if value < len(known) else 'out of range'})"
        else:
            yield name, f"{value} {_UNITS.get(name.rpartition('_')[2], '')}".rstrip()
