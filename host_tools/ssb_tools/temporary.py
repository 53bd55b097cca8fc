"""Temporary folders that go away even if this process is killed."""

import atexit
import functools
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The janitor is told of each folder over a pipe. The pipe closes however this process and its forks end.
_JANITOR = """
import json, shutil, sys
for folder in [json.loads(line) for line in sys.stdin]:
    shutil.rmtree(folder, ignore_errors=True)
"""


@functools.cache
def _janitor() -> "subprocess.Popen[bytes]":
    janitor = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _JANITOR],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # so that a signal to our process group spares it
    )
    atexit.register(_dismiss, janitor)
    return janitor


def _dismiss(janitor: "subprocess.Popen[bytes]") -> None:
    """At an orderly exit nothing is left for it to do."""
    janitor.kill()
    janitor.communicate()


def _make(parent: Path | None, prefix: str) -> Path:
    pipe = _janitor().stdin
    assert pipe
    path = Path(tempfile.mkdtemp(dir=parent, prefix=prefix)).resolve()
    pipe.write(json.dumps(str(path)).encode() + b"\n")
    return path


@contextmanager
def folder(parent: Path | None = None, prefix: str = "ssb-") -> Iterator[Path]:
    path = _make(parent, prefix)
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


@functools.cache
def scratch() -> Path:
    """A folder that lasts as long as this process."""
    path = _make(None, "ssb-")
    atexit.register(shutil.rmtree, path, ignore_errors=True)
    return path
