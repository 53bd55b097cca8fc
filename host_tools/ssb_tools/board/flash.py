"""Writes files on a board: verified, whole or not at all, and with few erases.

The stm32 port erases a whole sector, 128 KB on the Nucleo, whenever a file is closed or another sector is
written to. So the blocks of a batch of files wait in the board's RAM, and are then written in order.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ssb_tools.errors import UserError

if TYPE_CHECKING:
    from ssb_tools.board.repl import Repl

_PARTIAL = "ssb-partial.tmp"

# These run on the board.
_READ = """
import errno
try:
    with open({!r}, "rb") as file:
        found = file.read({})
except OSError as error:
    if error.errno != errno.ENOENT:
        raise
    found = None
"""
_HASH = """
import binascii, hashlib, os
def ssb_hash(path):
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while True:
            block = file.read(1024)
            if not block:
                return binascii.hexlify(digest.digest()).decode()
            digest.update(block)
"""

# The blocks share one buffer, since scattered ones would leave the compiler no room. Operation 3 is a sync.
# The allocation table has the lowest blocks, and is written last.
_BATCH = """
import gc, os, pyb, vfs
class SsbBatch:
    def __init__(self):
        gc.collect()
        self.room = memoryview(bytearray(gc.mem_free() // 1024 * 512))
        self.flash = pyb.Flash(start=0)
        self.places = {}
    def held(self, number):
        return self.room[self.places[number] : self.places[number] + 512]
    def readblocks(self, first, buffer):
        self.flash.readblocks(first, buffer)
        for index in range(len(buffer) // 512):
            if first + index in self.places:
                buffer[index * 512 : index * 512 + 512] = self.held(first + index)
    def writeblocks(self, first, buffer):
        for index in range(len(buffer) // 512):
            if len(self.places) * 512 == len(self.room):
                self.commit()
            self.places.setdefault(first + index, len(self.places) * 512)
            self.held(first + index)[:] = memoryview(buffer)[index * 512 : index * 512 + 512]
    def ioctl(self, operation, argument):
        return 0 if operation == 3 else self.flash.ioctl(operation, argument)
    def commit(self):
        for number in sorted(self.places, reverse=True):
            self.flash.writeblocks(number, self.held(number))
        self.flash.ioctl(3, 0)
        self.places.clear()
def ssb_mount(device):
    filesystem = vfs.VfsFat(device)
    vfs.umount("/flash")
    vfs.mount(filesystem, "/flash")
    os.chdir("/flash")
ssb_batch = globals().get("ssb_batch")
if os.getcwd() == "/flash" and (vfs.VfsFat, "/flash") in [(type(fs), at) for fs, at in vfs.mount()]:
    ssb_batch = ssb_batch or SsbBatch()
    ssb_mount(ssb_batch)
"""
_COMMIT = """
if ssb_batch:
    ssb_batch.commit()
    ssb_mount(ssb_batch.flash)
"""


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def define_hash(repl: "Repl") -> None:
    """Defines `ssb_hash(path)` on the board, which gives what `digest` gives."""
    repl.run(_HASH)


@contextmanager
def batch(repl: "Repl") -> Iterator[None]:
    """What is written inside reaches the flash as it ends. If it fails, the next reset forgets the rest.

    Only the stock FAT filesystem is batched. On any other, each write takes effect at once.
    """
    define_hash(repl)
    repl.run(_BATCH)
    yield
    repl.run(_COMMIT)


def read(repl: "Repl", path: str, most_bytes: int = 16384) -> bytes | None:
    """The start of a file, or None if there is no such file."""
    repl.run(_READ.format(path, most_bytes))
    found: bytes | None = repl.value("found")
    return found


def verify(repl: "Repl", files: dict[str, bytes]) -> None:
    for path, found in zip(files, repl.values(f"map(ssb_hash, {list(files)})"), strict=True):
        if found != digest(files[path]):
            raise UserError(
                f"{path} was damaged on its way to the board on {repl.port}. If the board shows as a USB "
                "drive, eject it; then run the command again"
            )


def replace(repl: "Repl", path: str, data: bytes) -> None:
    """Inside a batch. The file is replaced whole or not at all, and no later than any that follows it."""
    repl.write_file(_PARTIAL, data)
    verify(repl, {_PARTIAL: data})
    repl.run(f"os.sync()\nos.rename({_PARTIAL!r}, {path!r})\nos.sync()")


def set_aside(repl: "Repl", name: str) -> str:
    """Renames a file to the first `NAME.N.bak` that is free, and returns that name."""
    taken = repl.value("os.listdir()")
    kept_as = next(new for number in range(1, len(taken) + 2) if (new := f"{name}.{number}.bak") not in taken)
    repl.run(f"os.rename({name!r}, {kept_as!r})")
    return kept_as
