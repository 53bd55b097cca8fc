"""The optimiser of a board's build. Python itself says what each program must do, by running it as written.

`tests/journeys/test_examples.py` compares the whole firmware, optimised and as written, on every example.
"""

import builtins
import textwrap
import types

import pytest

from ssb_tools import optimiser


def load(sources):
    """Imports each module in turn, and returns them by name."""
    modules = {}

    def find(name, *others):
        return modules.get(name) or builtins.__import__(name, *others)

    for name, text in sources.items():
        module = types.ModuleType(name)
        module.__builtins__ = {**vars(builtins), "__import__": find}
        exec(text, vars(module))
        modules[name] = module
    return modules


def optimised(**sources):
    """The text of `main` once optimised, after checking that its `run` still gives what it gave."""
    sources = {name: textwrap.dedent(text) for name, text in sources.items()}
    before = load(sources)
    texts = optimiser.optimise(sources, {name: vars(module) for name, module in before.items()})
    after = load(texts)
    for value in range(-4, 5):
        assert after["main"].run(value) == before["main"].run(value), texts["main"]
    return texts["main"]


def test_another_modules_constant_becomes_its_value_and_stays_importable():
    sources = {
        "terms": "LIMIT = 3\nBACK = -2",
        "main": "from terms import BACK, LIMIT\ndef run(x): return x * LIMIT, BACK ** 2",
    }
    assert "LIMIT" not in optimised(**sources)
    texts = optimiser.optimise(sources, {name: vars(module) for name, module in load(sources).items()})
    assert load(texts)["terms"].LIMIT == 3


@pytest.mark.parametrize(
    "main",
    [
        "from terms import LIMIT\ndef run(LIMIT): return LIMIT",
        "from terms import LIMIT\ndef run(x): return [LIMIT for LIMIT in (x, 1)], LIMIT",
        "COUNT = 0\ndef run(x):\n global COUNT\n COUNT += x\n return COUNT",
        "BITS = []\nfor i in range(3):\n MASK = 1 << i\n BITS.append(MASK)\ndef run(x): return BITS",
        "def keep(x):\n global LAST\n LAST = x\nkeep(0)\ndef run(x): return keep(x), LAST",
        "import terms\ndef run(x):\n terms.LIMIT = x\n return terms.limit()",
    ],
)
def test_a_name_that_can_mean_something_else_is_no_constant(main):
    optimised(terms="LIMIT = 3\ndef limit(): return LIMIT", main=main)


@pytest.mark.parametrize(
    "value", ["64 if __debug__ else 8", "sys.maxsize % 9", "len(sys.platform)", "OTHER + 1"]
)
def test_a_value_that_may_differ_on_a_board_is_worked_out_there(value):
    text = optimised(main=f"import sys\nOTHER = len(sys.argv)\nSIZE = {value}\ndef run(x): return SIZE")
    assert "return SIZE" in text


def with_method(caller, method):
    """A program whose `run` gives the result of `Part.go`, and all that was noted on the way, in order."""
    lines = [
        "size = 7",
        "def run(x):\n    part = Part()\n    return part.go(x), part.notes",
        "class Part:",
        "    def __init__(self): self.notes = []",
        "    def note(self, value): return self.notes.append(value) or value",
        "    def go(self, x):",
        textwrap.indent(caller, " " * 8),
        "    def _help(self, x, y=5):",
        textwrap.indent(method, " " * 8),
    ]
    return "\n".join(lines)


EARLY_RETURNS = "if x < 0:\n    return self.note(-1)\nif x == 0:\n    return\nx += y\nreturn self.note(x)"


@pytest.mark.parametrize(
    "caller",
    [
        "return self._help(self.note(x), self.note(2))",
        "y = 1\nz = self._help(y, x)\nreturn x, y, z",
        "self._help(x, x)\nreturn x",
        "if not self._help(x, 1):\n    return 'no'\nreturn 'yes'",
        "if x > 2:\n    self.note('a')\nelif self._help(x, 1):\n    self.note('b')",
        "for i in range(3):\n    if self._help(x + i, 0):\n        continue\n    self.note(i)",
    ],
)
@pytest.mark.parametrize("method", [EARLY_RETURNS, "x -= y\nself.note(x)", "return x * y + size"])
def test_a_private_method_with_one_call_takes_its_place(caller, method):
    assert "def _help" not in optimised(main=with_method(caller, method))


@pytest.mark.parametrize(
    ("caller", "method"),
    [
        ("return self.note(1) + self._help(x, 1)", "return self.note(x)"),
        ("return x > 0 and self._help(x, 1)", "return self.note(x)"),
        ("while self._help(x, 1):\n    x -= 1", "return self.note(x) > 0"),
        ("return self._help(x)", "return x + y"),
        ("self._help(x, 1)\nself._help(x, 2)", "self.note(y)"),
        ("size = 1\nreturn self._help(x, size)", "return size + y"),
        ("return self._help(x, 1)", "for i in range(3):\n    if i == x:\n        return i\nreturn 9"),
        ("return self._help(x, 1)", "try:\n    return y // x\nexcept ZeroDivisionError:\n    return 0"),
    ],
)
def test_any_other_stays_a_call(caller, method):
    assert "def _help" in optimised(main=with_method(caller, method))


def test_a_method_that_a_subclass_replaces_stays_a_call():
    main = """
        class Base:
            def go(self): return self._help()
            def _help(self): return 1
        class Other(Base):
            def _help(self): return 2
        class Mixin:
            def _help(self): return 3
        def run(x):
            class Mixed(Mixin, Base): pass
            return Base().go(), Other().go(), Mixed().go()
    """
    optimised(main=main)


def test_min_max_and_abs_become_comparisons_that_evaluate_each_operand_once_and_in_order():
    caller = "return max(self.note(x), min(self.note(2), abs(self.note(x - 1)))), min(x, 0), abs(-3)"
    text = optimised(main=with_method(caller, "pass"))
    assert [name for name in ("min(", "max(", "abs(") if name in text] == []


def test_other_forms_of_min_and_max_and_a_name_that_hides_them_are_left_alone():
    optimised(main="def run(x): return min((x, 1)), max(x, 1, 2), min(x, 2, key=abs), max(*(x, 0))")
    optimised(main="def abs(x): return 9\ndef run(x): return abs(x)")


def test_what_only_a_type_checker_or_a_folded_use_read_is_left_out():
    main = """
        from terms import LIMIT, Kind
        TYPE_CHECKING = False
        if TYPE_CHECKING:
            from typing import Protocol
        else:
            Protocol = object
        _DOUBLE = 2 * LIMIT
        def run(x: Kind) -> int: return x + _DOUBLE, Protocol
    """
    text = optimised(terms="LIMIT = 3\nclass Kind: pass", main=main)
    assert [name for name in ("terms", "TYPE_CHECKING", "_DOUBLE", "Kind") if name in text] == []


def test_an_import_or_an_object_that_is_there_for_its_effect_stays():
    text = optimised(plug="def check(): pass", main="from plug import check\n_kept = [0]\ndef run(x): pass")
    assert "import check" in text and "_kept" in text


@pytest.mark.parametrize(
    "sources",
    [
        {"main": "_count = 0\ndef run(x):\n global _count\n _count += 1"},
        {"a": "class B: pass", "b": "from a import B\nc: B = 1", "main": "import b\ndef run(x): b.B()"},
        {"main": "def due(when, meaning): return when + meaning\ndef run(x): return due('a', 'b')"},
        {
            "a": "class Base:\n _n = 0\n def __init__(self): self._kmh = 9\n def get(self): return self._kmh",
            "main": "from a import Base as B\nclass C(B):\n def __init__(self): self._kmh = 3\n"
            "def run(x): return C().get()",
        },
        {
            "main": "class A:\n def __init__(self): self._kmh = 9\n"
            " def go(self, name): return setattr(self, '_' + name, 3), self._kmh\n"
            "def run(x): return A().go('kmh')"
        },
        {
            "main": "class A:\n def go(self): return self._help()\n"
            " def _help(self): return 1\n ALL = (_help,)\n"
            "def run(x): return A().go()"
        },
    ],
    ids=["counted", "re-exported", "no row", "aliased base", "computed name", "in a table"],
)
def test_a_name_that_is_reached_by_a_side_road_still_works(sources):
    optimised(**sources)


def test_viper_is_left_as_it_is_written():
    text = "@micropython.viper\ndef kernel(x: int) -> int:\n    return min(x, LIMIT)"
    texts = optimiser.optimise({"main": f"LIMIT = 3\n{text}"}, {"main": {"LIMIT": 3}})
    assert text in texts["main"]


def test_a_swap_gets_no_brackets_because_micropython_would_allocate_a_tuple():
    assert "= b, a" in optimised(main="def run(a):\n b = 1\n a, b = b, a\n return a, b")


def test_private_attributes_are_numbered_unless_something_else_reaches_them():
    main = """
        class Part:
            _default = 4
            def __init__(self, x):
                self._own, self._second, self._peeked, self._by_name = x, 1, 2, 3
            def total(self): return (lambda: self._own - self._second + self._default)()
        class Base:
            def __init__(self): self._inherited = 5
        class Child(Base):
            def get(self):
                self._later = 6
                return self._inherited, self._later
        def run(x): return Part(x).total(), Part(x)._peeked, getattr(Part(x), "_by_name"), Child().get()
    """
    text = optimised(main=main)
    assert "_own" not in text and "_second" not in text


def test_a_private_functions_parameters_are_numbered_unless_a_call_names_them():
    main = """
        step = 10
        def _plain(first, step=step): return first - step
        def _named(low, high): return low - high
        def _nested(scale, each): return [scale * each for each in (each, 2)]
        def run(x): return _plain(x), _plain(1, x), _named(high=x, low=1), _nested(3, x)
    """
    assert "first" not in optimised(main=main)
