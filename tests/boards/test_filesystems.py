"""The whole firmware, deployed to and started from the filesystems that real boards have.

The virtual board's own is a folder of the host, which forgives more: FAT refuses `boards/`, for one.
"""

from contextlib import closing

import pytest

from ssb_tools.board import deploy, image
from ssb_tools.board.repl import Repl

# As small as the Nucleo's.
_FORMAT = """
import os, vfs
class Flash:
    def __init__(self):
        self.data = memoryview(bytearray(512 * 1024))
    def readblocks(self, block, buffer, at=0):
        buffer[:] = self.data[block * 512 + at : block * 512 + at + len(buffer)]
    def writeblocks(self, block, buffer, at=0):
        self.data[block * 512 + at : block * 512 + at + len(buffer)] = buffer
    def ioctl(self, operation, _):
        return {{4: 1024, 5: 512}}.get(operation, 0)
flash = Flash()
vfs.{0}.mkfs(flash)
vfs.umount("/flash")
vfs.mount(vfs.{0}(flash), "/flash")
os.chdir("/flash")
"""
_START = """
exec(open("boot.py").read())
from ssb.platform import startup
unit = startup.prepare(startup.Stm32Board(), startup.settings_text()).loop.unit
"""


@pytest.mark.parametrize("filesystem", ["VfsFat", "VfsLfs2"])
def test_the_unit_starts_from(virtual, filesystem):
    settings = b'{"format": 1, "train_length_m": 150}'
    with closing(Repl(virtual.device)) as repl:
        repl.run(_FORMAT.format(filesystem))
        target = image.identify(repl)
        files = image.build(target.board, target.arch)
        deploy.install(repl, target.board, files | {"ssb/old.mpy": b""}, None, lambda *_: None)
        changes = deploy.install(repl, target.board, files, settings, lambda *_: None)
        assert changes == deploy.Changes([], ["ssb/old.mpy"], [])
        repl.run(_START)
        assert repl.value("(unit.settings.train_length_m, unit.faults.standing)") == (150, 0)
    assert list(virtual.flash.iterdir()) == []
