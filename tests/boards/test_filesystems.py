"""The whole firmware, deployed to and started from the filesystems that real boards have.

The virtual board's own is a folder of the host, which forgives more: FAT refuses `boards/`, for one.
"""

from contextlib import closing

import pytest

from ssb_tools.board import deploy, flash, image
from ssb_tools.board.repl import Repl

# As small as the Nucleo's, and as the port drives it: one sector waits in RAM, and is erased to be written
# when another is wanted or at a sync (`flashbdev.c`).
_FORMAT = """
import os, pyb, vfs
class Flash:
    def __init__(self):
        self.data = memoryview(bytearray(512 * 1024))
        self.erases = 0
        self.waiting = None
    def readblocks(self, block, buffer, at=0):
        buffer[:] = self.data[block * 512 + at : block * 512 + at + len(buffer)]
    def writeblocks(self, block, buffer, at=0):
        self.erases += block // 256 != self.waiting
        self.waiting = block // 256
        self.data[block * 512 + at : block * 512 + at + len(buffer)] = buffer
    def ioctl(self, operation, _):
        if operation == 3:
            self.waiting = None
        return {{4: 1024, 5: 512}}.get(operation, 0)
flash = Flash()
pyb.Flash = lambda start: flash
vfs.{0}.mkfs(flash)
vfs.umount("/flash")
vfs.mount(vfs.{0}(flash), "/flash")
os.chdir("/flash")
flash.erases = 0
"""
_MOUNT_AFRESH = """
vfs.umount("/flash")
vfs.mount(vfs.VfsFat(flash), "/flash")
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


def files_of(version, count):
    modules = {f"ssb/m{number}.mpy": f"{version} {number};".encode() * 400 for number in range(count)}
    return modules | {name: f'"""ssb: {version}"""'.encode() for name in image.ENTRY_POINTS}


@pytest.mark.parametrize(("free_heap_kb", "most_erases"), [(440, 6), (240, 12)])
def test_a_first_deployment_erases_each_sector_a_few_times(virtual, free_heap_kb, most_erases):
    """These 60 files fill two sectors. A heap too small for them all costs a few erases more."""
    files = files_of("new", 60)
    with closing(Repl(virtual.device)) as repl:
        repl.run(_FORMAT.format("VfsFat"))
        repl.run(f"import gc; gc.collect(); spare = gc.mem_free() // 4064 - {free_heap_kb} // 4")
        repl.run("ballast = [bytes(4000) for _ in range(spare)]")
        deploy.install(repl, "pybd_sf6", files, None, lambda *_: None)
        assert 0 < repl.value("flash.erases") <= most_erases
        repl.run(_MOUNT_AFRESH)
        assert image.differences(files, image.survey(repl)) == ([], [])


def test_a_cut_in_a_batch_leaves_the_stubs_and_a_sound_filesystem(virtual):
    def pull_the_cable(done, total):
        if done > total // 2:
            raise KeyboardInterrupt

    with closing(Repl(virtual.device)) as repl:
        repl.run(_FORMAT.format("VfsFat"))
        deploy.install(repl, "pybd_sf6", files_of("old", 4), None, lambda *_: None)
        with pytest.raises(KeyboardInterrupt):
            deploy.install(repl, "pybd_sf6", files_of("new", 4), None, pull_the_cable)
        repl.run(_MOUNT_AFRESH + "ssb_batch = None")  # as a reset does
        assert b"incomplete" in flash.read(repl, "main.py")
        assert image.differences(files_of("old", 4), image.survey(repl)) == (["boot.py", "main.py"], [])
