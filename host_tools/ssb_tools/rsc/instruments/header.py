"""What a table says of its columns: their names and units, and the time between samples."""

import re
from dataclasses import dataclass, field

from ssb_tools.rsc.instruments import numbers, units
from ssb_tools.rsc.instruments.sheet import Sheet

# The names of settings, as Tektronix, Keysight, Rigol, Siglent and LabVIEW write them.
_Y_UNIT = re.compile(r"(vertical ?|y[ _]?)?units?(_label)?|unità( di misura)?")
_X_UNIT = re.compile(r"(horizontal ?|x[ _]?|time )units?(_label)?")
_VALUE = r"[^\w.+-]*(?:\(\w+\)\W*)?(?:ch\d:\s*)?([+]?\d+(?:[.,]\d*)?(?:e[+-]?\d+)?) *"
_INTERVAL = re.compile(rf"\b(?:sampl(?:e|ing) (?:interval|period)|delta_x|xinc|tinc|dt){_VALUE}([^\W\d]*)")
_RATE = re.compile(rf"\bsampl(?:e|ing)[ _]?(?:rate|frequency){_VALUE}([kmg]?)")
_RATE_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_TIME = re.compile(
    r"(time|tempo|zeit|temps|tiempo|second[is]?)(stamp)?\b|time_|(t|x|x-axis|x_value)$|t_", re.IGNORECASE
)
# What else stands in a row of units: a filler, or a unit of no use here, such as `dB` or `(Hz)`.
_NO_UNIT = re.compile(r"-?|sequence|value|[(\[].*[)\]]|[a-z]{2,3}|[gw%]", re.IGNORECASE)


@dataclass
class Title:
    names: list[str] = field(default_factory=list)  # the fullest first
    unit: units.Unit | None = None

    @property
    def is_time(self) -> bool:
        return (
            self.unit.base == "s"
            if self.unit
            else any(_TIME.match(units.without_unit(name)) for name in self.names)
        )


def titles(sheet: Sheet) -> dict[int, Title]:
    """By column, what the titles say. There may be a row of units under the row of names."""
    rows = _title_rows(sheet)
    found = [Title() for _ in sheet.columns]
    if rows and _is_row_of_units(rows[-1], has_names=len(rows) > 1):
        for title, cell in zip(found, rows.pop(), strict=True):
            title.unit = units.named(cell)
    for names in reversed(rows[-2:]):
        for index, (title, name) in enumerate(zip(found, names, strict=True)):
            others = [other for other in names[:index] + names[index + 1 :] if not Title([other]).is_time]
            if names is rows[-1] and name and not _is_sample(name):
                title.names = [name]
            if names is rows[-1] or name.endswith((")", "]")):
                title.unit = title.unit or units.in_title(name, others)
    return dict(zip(sheet.columns, found, strict=True))


def time_unit(sheet: Sheet) -> units.Unit | None:
    stated = (units.named(value) for _, value in _settings(sheet, _X_UNIT) + _settings(sheet, _Y_UNIT))
    return next((unit for unit in stated if unit and unit.base == "s"), None)


def apply_settings(sheet: Sheet, channels: dict[int, Title]) -> None:
    """Adds the labels and units that settings give. These outrank a title, which may be a fixed `Volt`."""
    stated = [
        (place, text) for place, text in _settings(sheet, _Y_UNIT) if (units.named(text) or "?")[0] != "s"
    ]
    for title, text in _by_channel(stated, channels, shared=True):
        title.unit = units.named(text) or title.unit
    for key in ("source|channel", "labels?"):
        for title, text in _by_channel(_settings(sheet, re.compile(key)), channels, shared=False):
            title.names += [text] * (text not in title.names)


def interval_s(sheet: Sheet) -> float | None:
    """The time between samples, if a setting gives it."""
    for above, row in zip([[], *sheet.header], sheet.header, strict=False):
        for name, value in zip(above, row, strict=False):  # Rigol's stands under its name
            if name.lower() == "increment" and re.fullmatch(_VALUE, value.lower()):
                return numbers.plain(value) or None
    for row in sheet.header + sheet.side_cells:
        line = "\t".join(row).lower()
        if (match := _INTERVAL.search(line)) and numbers.plain(match[1]):
            unit = units.named(match[2]) or units.in_title(match[0], []) or time_unit(sheet)
            return numbers.plain(match[1]) * (unit.factor if unit else 1)
        if (match := _RATE.search(line)) and numbers.plain(match[1]):
            return 1 / numbers.plain(match[1]) / _RATE_PREFIXES[match[2]]
    return None


def _at(row: list[str], columns: list[int]) -> list[str]:
    return [row[place] if place < len(row) else "" for place in columns]


def _title_rows(sheet: Sheet) -> list[list[str]]:
    """The header's rows after its last setting, but for first rows of samples that have a damaged cell."""
    rows: list[list[str]] = []
    for row in sheet.header:
        if _is_setting(row[0]):
            rows = []
        elif not row[0].startswith("Step Information"):
            rows.append([cell.strip('"') for cell in _at(row, sheet.columns)])
    while len(rows) > 1 and any(map(_is_sample, rows[-1])) and not Title(rows[-1]).is_time:
        sheet.notes.append(f"a row above the samples was skipped: {' '.join(rows.pop())[:60]!r}")
    return rows


def _is_sample(cell: str) -> bool:
    """Keysight's channels are titled 1 to 4."""
    return numbers.kind_of(cell) == "number" and not re.fullmatch("[1-8]", cell)


def _key(cell: str) -> str:
    return cell.strip(" :=#").lower()


def _is_setting(cell: str) -> bool:
    key = _key(cell)
    return bool(
        _Y_UNIT.fullmatch(key) or _X_UNIT.fullmatch(key) or _INTERVAL.match(f"{key} 1") or key == "data"
    )


def _is_row_of_units(cells: list[str], has_names: bool) -> bool:
    """`Time,A` names a channel; `s,A`, or `A` under a row of names, gives its unit."""
    named = [units.named(cell) for cell in cells]
    rest_fits = all(unit or _NO_UNIT.fullmatch(cell) for unit, cell in zip(named, cells, strict=True))
    return rest_fits and any(named) and (has_names or any(unit and unit.base == "s" for unit in named))


def _settings(sheet: Sheet, key: re.Pattern[str]) -> list[tuple[int, str]]:
    """Each value of the settings of this name, with its place in its row. Siglent writes `CH1:A CH2:V`."""
    found = []
    for row in sheet.header + sheet.side_cells:
        is_wanted = False
        for place, cell in enumerate(row):
            name, _, value = re.sub("=", ":", cell).partition(":")
            if key.fullmatch(_key(name)):
                is_wanted, cell = True, value.strip()
            elif row in sheet.side_cells and place and not key.fullmatch(_key(row[place - 1])):
                is_wanted = False
            if is_wanted and cell:
                found += [(place, text) for text in re.findall(r"C\w*\d: *(\S+)", cell) or [cell]]
    return found


def _by_channel(
    values: list[tuple[int, str]], channels: dict[int, Title], shared: bool
) -> list[tuple[Title, str]]:
    """One value for each channel in turn; or one for all; or else each for the channel beneath it."""
    texts = [text for _, text in sorted(values, key=lambda value: value[0])]
    if len(texts) == len(channels):
        return list(zip(channels.values(), texts, strict=True))
    if shared and len(set(texts)) == 1:
        return [(title, texts[0]) for title in channels.values() if not title.unit]
    return [(channels[place], text) for place, text in values if place in channels]
