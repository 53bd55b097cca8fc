"""The mutants of a firmware file, as mutmut makes them."""

import ast
import contextlib
import functools
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from mutmut.configuration import config
from mutmut.mutation.file_mutation import create_mutations

from ssb_tools import ROOT

PACKAGE = ROOT / "firmware" / "ssb"

# mutmut skips a decorated function. On CPython these do nothing, and viper's pointers are built in.
_DECORATOR = re.compile(r"^ *@micropython\.(viper|native)$", re.MULTILINE)


@dataclass(frozen=True)
class Mutant:
    file: str  # under firmware/ssb
    scope: str  # its class and function, or ""
    changed: str  # the line, as the mutant has it
    lines: range  # of its statement, up to the change
    start: int
    end: int
    text: str

    @property
    def name(self):
        """It has no line number, so that it outlasts edits elsewhere in the file."""
        return f"{self.scope}: {self.changed}" if self.scope else self.changed

    @property
    def source(self):
        return _source(self.file)[: self.start] + self.text + _source(self.file)[self.end :]


@functools.cache
def _source(file):
    return _DECORATOR.sub("", (PACKAGE / file).read_text())


@functools.cache
def _configure():
    """mutmut insists on reading a configuration from the current directory."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("setup.cfg").write_text("[mutmut]\nsource_paths=firmware\n")
        config()


def mutants_of(file):
    """Those of its functions and of its tables and constants."""
    _configure()
    source = _source(file)
    line_starts = [0, *(match.end() for match in re.finditer("\n", source))]
    tree = ast.parse(source)
    statements = [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]
    module, mutations, *_ = create_mutations(file, source)
    for mutation in mutations:
        span = mutation.source_span
        start = line_starts[span.start_line - 1] + span.start_column
        end = line_starts[span.end_line - 1] + span.end_column
        if source.startswith("TYPE_CHECKING", line_starts[span.start_line - 1]):
            continue
        around = [node for node in statements if node.lineno <= span.start_line <= node.end_lineno]
        scope = ".".join(node.name for node in around if isinstance(node, ast.ClassDef | ast.FunctionDef))
        text = _code(module, mutation)
        changed = _changed_line(source, source[:start] + text + source[end:])
        lines = range(around[-1].lineno, span.end_line + 1)
        yield Mutant(file, scope, changed, lines, start, end, text)


def _code(module, mutation):
    """A node's span leaves out its own brackets and the blanks around it, so its new text must too."""
    node = mutation.mutated_node
    if getattr(mutation.original_node, "lpar", None):
        node = node.with_changes(lpar=node.lpar[1:], rpar=node.rpar[:-1])
    return module.code_for_node(node).strip()


def _changed_line(before, after):
    pairs = zip(before.splitlines(), after.splitlines(), strict=False)
    return next(new for old, new in pairs if old != new).split("  #")[0].strip()
