"""Opening the files that commands write, without harm to what is already there."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ssb_tools.errors import UserError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuses, before any work, an output that cannot be written or would overwrite another file in use."""
    taken = {path.resolve(): "is an input" for path in inputs}
    for path in filter(None, outputs):
        if clash := taken.get(path.resolve()):
            raise UserError(f"{path}: {clash}; name another file to write")
        taken[path.resolve()] = "is named for two outputs"
        if path.is_dir():
            raise UserError(f"{path}: is a folder; name a file to write")
        if not path.parent.is_dir():
            raise UserError(f"{path}: the folder {path.parent} does not exist")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise UserError(f"{path}: no permission to write")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes `path`'s place only once it is whole."""
    if path.exists() and not path.is_file():  # a device or a pipe
        yield path
        return
    path = path.resolve()
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".ssb-") as folder:
        yield Path(folder, path.name)
        os.replace(Path(folder, path.name), path)
