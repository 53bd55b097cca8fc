"""Writing a command's files, without harm to what is already there."""

import itertools
import os
import shutil
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ssb_tools import temporary
from ssb_tools.errors import UserError
from ssb_tools.text import decode

# The kinds of file that users bring. One is replaced only by an output of its own kind.
SCENARIO = "a scenario"
RECORDING = "a recording"
SOUND = "a sound file"
TABLE = "a table"
SETTINGS = "a JSON file"
JOURNAL = "a board's journal"
EVENT_RECORD = "an event recorder's table"

_BY_FIRST_BYTES = {
    b"SSB recording ": RECORDING,
    b"SSBJ": JOURNAL,
    b"RIFF": SOUND,
    b"fLaC": SOUND,
    b"PK\x03\x04": TABLE,
    b"t,time,speed_kmh,": EVENT_RECORD,
}
_BY_SUFFIX = {".toml": SCENARIO, ".csv": TABLE, ".tsv": TABLE, ".lvm": TABLE, ".json": SETTINGS}
_LOOKED_AT_BYTES = 1 << 20


def check_outputs(
    outputs: Iterable[Path | None],
    inputs: Iterable[Path] = (),
    kinds: Mapping[Path | None, str] | None = None,
) -> None:
    """Refuses, before any work, an output that cannot be written or would destroy another file.

    `kinds` names the outputs that are themselves a kind of file that users bring, such as a RECORDING.
    """
    taken = {_identity(path): "is an input" for path in inputs}
    for path in filter(None, outputs):
        if clash := taken.get(_identity(path)):
            raise UserError(f"{path}: {clash}; name another file to write")
        taken[_identity(path)] = "is named for two outputs"
        if path.is_dir():
            raise UserError(f"{path}: is a folder; name a file to write")
        if not path.parent.is_dir():
            raise UserError(f"{path}: the folder {path.parent} does not exist")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise UserError(f"{path}: no permission to write")
        if (kind := _kind(path)) not in (None, (kinds or {}).get(path)):
            raise UserError(f"{path}: is {kind}, and would be overwritten; name another file to write")


def _identity(path: Path) -> object:
    """The same for two names of one file: through a link, or in another letter case."""
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else os.path.realpath(path)


def _kind(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(_LOOKED_AT_BYTES)
    if not start:
        return None
    for first_bytes, kind in _BY_FIRST_BYTES.items():
        if start.startswith(first_bytes):
            return kind
    return _BY_SUFFIX.get(path.suffix.lower()) or (SCENARIO if _is_toml(start) else None)


def _is_toml(data: bytes) -> bool:
    try:
        return bool(tomllib.loads(decode(data)))
    except (ValueError, RecursionError):
        return False


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes `path`'s place only once it is whole."""
    with _naming(path):
        if _is_device_or_pipe(path):
            yield path
            return
        target = path.resolve()
        with temporary.folder(target.parent, prefix=".ssb-") as folder:
            yield folder / target.name
            _put_in_place(folder / target.name, target)


@contextmanager
def growing(path: Path, worth_keeping: Callable[[], bool]) -> Iterator[BinaryIO]:
    """For a recording, which is of use even when it is cut short.

    An old file stays until the new one is whole. Until then the new one is `NAME.partial.SUFFIX`,
    and if the work fails it stays there, provided that it is `worth_keeping`.
    """
    target = path if _is_device_or_pipe(path) else path.resolve()
    written = _unused_name(target) if target.is_file() else target
    try:
        with _naming(path), written.open("wb") as file:
            yield file
    except BaseException:
        if written.is_file() and not worth_keeping():
            written.unlink()
        raise
    if written != target:
        _put_in_place(written, target)


def _is_device_or_pipe(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _unused_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.partial{number or ''}") for number in itertools.count())
    return next(name for name in names if not name.exists())


def _put_in_place(whole: Path, target: Path) -> None:
    with whole.open("r+b") as file:
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, whole)
    os.replace(whole, target)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """A failed write, as on a full disk, names no file or a temporary one. This names the user's."""
    try:
        yield
    except OSError as error:
        if error.errno and (not error.filename or ".ssb-" in str(error.filename)):
            error.filename = str(path)
        raise
