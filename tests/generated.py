"""The files that follow from the firmware's rows. `make generated` rewrites them, and a test checks them.

In the manual, such a table stands between `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import json
import re

from ssb_tools import ROOT, events  # isort: skip
import ssb_boards as boards
from ssb import codes, errors, pins, settings, terms
from ssb.diagnostics import ports
from ssb_tools.board import wiring
from ssb_tools.board.image import mip_package
from tests import traceability

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_MOST_NAMES_SHOWN = 4


def _quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def _settings():
    yield "Setting", "Default", "Allowed", "Meaning"
    for name, rule in settings.RULES.items():
        allowed = "{} to {}".format(*rule.limits) if rule.limits else _quoted(map(json.dumps, rule.choices))
        yield f"`{name}`", f"`{json.dumps(rule.default)}`", allowed, rule.meaning


def _events():
    yield "`event`", "When", "Fields"
    for event, forms in events.FORMS.items():
        when = ". ".join(row.when for row in events.ROWS if row.event == event)
        yield f"`{event}`", when, ", ".join(_field(*pair) for pair in forms.items())


def _field(name, form):
    few_names = not isinstance(form, int) and len(form) <= _MOST_NAMES_SHOWN
    return f"`{name}` ({_quoted(form)})" if few_names else f"`{name}`"


def _causes():
    yield "`cause`", "Meaning"
    for cause, meaning in terms.CAUSE_MEANINGS.items():
        is_limit = terms.CAUSE_NAMES.index(cause) in terms.LIMIT_CAUSES
        yield f"`{cause}`", f"Too fast for {meaning}" if is_limit else meaning[0].upper() + meaning[1:]


def _errors():
    yield "`code`.`subcode`", "`name`", "`sub`", "Vital", "Meaning"
    for error, (name, sub, vital) in sorted(errors.CATALOGUE.items()):
        number = f"{error // 100:03}.{error % 100:02}"
        yield number, f"`{name}`", f"`{sub}`" if sub else "", "yes" if vital else "no", errors.MEANINGS[error]


def _wiring(board):
    return lambda: [wiring.HEADINGS, *wiring.rows(board)]


def _ports():
    yield "Port, in hex", "Byte", "Size", "Meaning"
    for (address, f_code), meaning, variables in ports.LAYOUT:
        yield f"**{address:03X}**", "", f"**{2 << f_code}**", f"**{meaning[0].upper()}{meaning[1:]}**"
        yield from (("", str(at), str(size), meaning) for (at, size), meaning in variables)


def _port_values():
    yield "Variable", "Values"
    for variable, names in (
        ("Mode", terms.MODE_NAMES),
        ("RSC code", codes.NAMES),
        ("Aspect", terms.ASPECT_NAMES),
        ("Brake command", terms.COMMAND_NAMES),
        ("Cause", terms.CAUSE_NAMES),
        ("What became of an entry", terms.DATA_VERDICT_NAMES),
        ("Icons, by bit", ports.ICONS),
        ("Inputs, by bit", pins.INPUTS),
    ):
        yield variable, ", ".join(f"{number} `{name}`" for number, name in enumerate(names) if name)


TABLES = {
    "ports": _ports,
    "port_values": _port_values,
    **{board: _wiring(board) for board in boards.names()},
    "settings": _settings,
    "events": _events,
    "causes": _causes,
    "errors": _errors,
    "requirements": lambda: traceability.summary(traceability.documents()),
}


def _table(block):
    heading, *rows = TABLES[block[2]]()
    lines = [f"| {' | '.join(row)} |".replace("|  |", "| |") for row in (heading, *rows)]
    lines.insert(1, "|---" * len(heading) + "|")
    return block[1] + "\n" + "\n".join(lines) + "\n\n" + block[3]


def outdated():
    """By path, the right text of each file that does not have it."""
    right = {path: _BLOCK.sub(_table, path.read_text("utf-8")) for path in (ROOT / "docs").glob("*.md")}
    right[ROOT / "package.json"] = mip_package()
    return {path: text for path, text in right.items() if path.read_text("utf-8") != text}


if __name__ == "__main__":
    for path, text in outdated().items():
        path.write_text(text, "utf-8")
        print(path.relative_to(ROOT))
