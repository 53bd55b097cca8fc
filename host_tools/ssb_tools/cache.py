"""The user's cache of fetched programs. One that is cut short or damaged is fetched again."""

import json
import os
import shutil
import sys
import zlib
from collections.abc import Callable
from pathlib import Path

import platformdirs
from filelock import FileLock

from ssb_tools.errors import UserError

_CONTENTS = ".contents.json"  # by file: its size, mode, time of change and CRC-32, as it was installed


def cache_dir() -> Path:
    return Path(os.environ.get("SSB_CACHE") or platformdirs.user_cache_dir("ssb")).resolve()


def cached(name: str, install: Callable[[Path], None]) -> Path:
    """The cache's folder `name`, which `install` fills unless it is there and whole."""
    folder = cache_dir() / name
    if _is_whole(folder):
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{folder}.lock"):
            if not _is_whole(folder):
                why = "The cached copy is not whole" if folder.exists() else "First use"
                print(f"{why}: installing {name} in {folder.parent}", file=sys.stderr)
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                install(folder)
                _list_contents(folder)
    except OSError as error:
        raise UserError(f"cannot install {name} in {folder.parent} (SSB_CACHE moves it): {error}") from error
    return folder


def _list_contents(folder: Path) -> None:
    contents = {}
    for path in folder.rglob("*"):
        if path.is_file() and path.resolve().is_relative_to(folder):
            status = path.stat()
            facts = (status.st_size, status.st_mode, status.st_mtime_ns, zlib.crc32(path.read_bytes()))
            contents[path.relative_to(folder).as_posix()] = facts
    (folder / _CONTENTS).write_text(json.dumps(contents))


def _is_whole(folder: Path) -> bool:
    """Reads only the files whose time has changed, so that a start stays quick."""
    try:
        for name, (size, mode, changed_ns, crc) in json.loads((folder / _CONTENTS).read_bytes()).items():
            status = os.stat(os.path.join(folder, name))
            if status.st_size != size or mode & ~status.st_mode & 0o500:  # ours to read, and to run
                return False
            if status.st_mtime_ns != changed_ns and zlib.crc32((folder / name).read_bytes()) != crc:
                return False
    except (OSError, ValueError, TypeError, AttributeError):
        return False
    return True
