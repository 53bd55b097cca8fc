"""The lab bench around the on-board unit, and its Python API (`docs/api.md`).

Importing this package also makes the firmware importable under CPython, as `ssb`.
"""

import importlib
from typing import TYPE_CHECKING

from ssb_tools import importing
from ssb_tools.errors import UserError
from ssb_tools.importing import ROOT as ROOT

if TYPE_CHECKING:
    from ssb_tools.api import (
        decode_current,
        decode_sms,
        decode_telegram,
        encode_telegram,
        example,
        load,
        replay,
        run,
        start,
    )
    from ssb_tools.bench.journey import Journey
    from ssb_tools.bench.schema import Scenario
    from ssb_tools.bench.state import State
    from ssb_tools.bench.suite import Result
    from ssb_tools.sentences import describe

__all__ = [
    "Journey",
    "Result",
    "Scenario",
    "State",
    "UserError",
    "decode_current",
    "decode_sms",
    "decode_telegram",
    "describe",
    "encode_telegram",
    "example",
    "load",
    "replay",
    "run",
    "start",
]

_ELSEWHERE = {"State": "bench.state", "describe": "sentences"}  # the other names are in `api`

if not __debug__:
    raise ImportError("ssb cannot run under -O or PYTHONOPTIMIZE, which strip the firmware's kinds of event")

importing.install()


def __getattr__(name: str) -> object:
    """The API loads on first use, so that the commands which need none of it start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_ELSEWHERE.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
