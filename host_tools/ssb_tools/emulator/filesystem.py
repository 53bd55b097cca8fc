"""Makes the FAT volume that a board would hold after a deployment, without the minutes that one takes.

MicroPython's unix port writes it, with the same FatFs that the board reads it with.
"""

import subprocess
from collections.abc import Mapping
from pathlib import Path

from ssb_tools import temporary, toolchain
from ssb_tools.errors import FirmwareError

VOLUME_BYTES = 512 * 1024

_WRITE = f"""
import os, sys, vfs

class Disk:
    data = bytearray(b"\\xff" * {VOLUME_BYTES})
    def readblocks(self, block, buffer):
        buffer[:] = self.data[512 * block : 512 * block + len(buffer)]
    def writeblocks(self, block, buffer):
        self.data[512 * block : 512 * block + len(buffer)] = buffer
    def ioctl(self, request, argument):
        return {{4: len(self.data) // 512, 5: 512}}.get(request, 0)  # how many blocks, and their size

def copy(folder):
    for name in sorted(os.listdir("." + folder)):
        path = folder + "/" + name
        if os.stat("." + path)[0] & 0x4000:
            volume.mkdir(path)
            copy(path)
        else:
            with open("." + path, "rb") as source, volume.open(path, "wb") as target:
                target.write(source.read())

vfs.VfsFat.mkfs(Disk())
volume = vfs.VfsFat(Disk())
copy("")
sys.stdout.buffer.write(Disk.data)
"""


def volume(files: Mapping[str, bytes]) -> bytes:
    """`files` are the contents, by their paths on the board."""
    with temporary.folder() as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        command = [str(toolchain.micropython()), "-X", "heapsize=8M", "-c", _WRITE]
        result = subprocess.run(command, cwd=folder, capture_output=True)
    if result.returncode:
        said = (result.stdout + result.stderr).decode(errors="replace").strip().splitlines()[-1:]
        raise FirmwareError(f"cannot put the files on the emulated board's flash: {''.join(said)}")
    return result.stdout
