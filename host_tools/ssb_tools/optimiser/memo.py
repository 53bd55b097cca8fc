"""Keeps the last result in the user's cache. Optimising takes seconds, and the firmware seldom changes."""

import contextlib
import hashlib
import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from ssb_tools.cache import cache_dir
from ssb_tools.errors import UserError
from ssb_tools.files import replacing


def remembered(sources: Mapping[str, str], work: Callable[[], dict[str, str]]) -> dict[str, str]:
    """What `work` makes of `sources`. A kept result is used only if it is whole, and from the same inputs."""
    path = cache_dir() / "optimised.json"
    with contextlib.suppress(OSError, ValueError, TypeError):
        seal, kept = json.loads(path.read_bytes())
        if seal == _seal(sources, kept):
            return dict(kept)
    result = work()
    with contextlib.suppress(OSError, UserError):  # a build needs no cache
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            partial.write_text(json.dumps([_seal(sources, result), result]), "ascii")
    return result


def _seal(sources: Mapping[str, str], result: object) -> str:
    passes = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(
        json.dumps([sys.version, passes, sources, result], sort_keys=True).encode()
    ).hexdigest()
