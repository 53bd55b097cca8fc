"""Counts the Thumb instructions that the firmware executes between markers."""

import hashlib
import subprocess
from collections.abc import Sequence
from pathlib import Path

from ssb_tools import toolchain
from ssb_tools.errors import FirmwareError, UserError
from ssb_tools.runtime import interpreters

_PLUGIN_SOURCE = Path(__file__).with_name("count.c")

#: Defines `mark()`, which ends one count and starts the next. It works with the heap locked.
MARKER = "import ffi\nmark = ffi.open('libc.so.6').func('i', 'getppid', '')\n"


def counted_command(code: str, extra_path: Sequence[Path] = ()) -> list[str]:
    """The command that runs `code` on Thumb, with `mark()` defined and the counter on."""
    digest = hashlib.sha256(_PLUGIN_SOURCE.read_bytes()).hexdigest()[:8]
    plugin = toolchain.cached(f"counter-{digest}", _build_plugin) / "count.so"
    return ["env", f"QEMU_PLUGIN={plugin}", *interpreters.command("thumb", MARKER + code, extra_path)]


def parse_counts(stderr: str) -> list[int]:
    """The counts between successive markers. The one before the first marker is start-up, and is left out."""
    return [int(line.split()[1]) for line in stderr.splitlines() if line.startswith("count ")][1:]


def count(code: str, extra_path: Sequence[Path] = ()) -> tuple[list[int], str]:
    """Runs `code`, and returns its counts and what it printed. Each count includes one marker's own cost."""
    result = subprocess.run(counted_command(code, extra_path), capture_output=True, text=True)
    if result.returncode:
        raise FirmwareError(f"the counted run failed: {result.stdout[-2000:]}{result.stderr[-2000:]}")
    return parse_counts(result.stderr), result.stdout


def _build_plugin(folder: Path) -> None:
    try:
        subprocess.run(
            ["gcc", "-O2", "-shared", "-fPIC", "-o", folder / "count.so", _PLUGIN_SOURCE], check=True
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise UserError(f"counting instructions needs gcc, to build a qemu plugin: {error}") from error
