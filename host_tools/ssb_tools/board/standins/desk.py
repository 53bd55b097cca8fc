"""The virtual board's own process: MicroPython's unix port, started as the stm32 port starts.

Standard input and output are the USB port. The bridge (`../virtual.py`) keeps the number of the present
connection in the file `connection`, and performs the resets that are asked for on standard error.
"""

import os
import sys
import time

from . import chip, install

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_time: "Any" = time
_libc = __import__("ffi").open(None)
_NAP_US = 10_000  # the chip may run this far ahead of the wall clock, or twenty times as far behind


class _Bridge(chip.Host):
    def __init__(self) -> None:
        select: Any = __import__("select")
        self._read = _libc.func("l", "read", "ipL")  # a stream's read would wait for all
        self._address = __import__("uctypes").addressof
        self._output: Any = sys.stdout.buffer
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._readable.ipoll(0)  # the first call allocates
        self._connection = open("connection", "rb")  # noqa: SIM115
        self._number = bytearray(1)
        self._known = 0
        self._due_us = _time.ticks_us()
        self._listening = False

    def is_connected(self) -> bool:
        self._connection.seek(0)
        self._connection.readinto(self._number)
        number = self._number[0]
        if self._known and number != self._known:  # however briefly, the port was closed
            number = 0
        self._known = number
        return number != 0

    def take(self, buffer: "Any", at: int, size: int) -> None:
        self._output.write(buffer, at, size)

    def has_input(self) -> bool:
        """Does the waiting that the next `idle` would do, so that a request is answered at once."""
        self._listening = True
        for _ in self._readable.ipoll(20):
            return True
        return False

    def give(self, buffer: "Any", size: int) -> int:
        for _ in self._readable.ipoll(0):
            count: int = self._read(0, self._address(buffer), size)
            return count or sys.exit()
        return 0

    def keep_pace(self, elapsed_us: int) -> None:
        self._due_us = _time.ticks_add(self._due_us, elapsed_us)
        ahead_us = _time.ticks_diff(self._due_us, _time.ticks_us())
        if ahead_us < -20 * _NAP_US or self._listening:
            self._due_us = _time.ticks_us()
            self._listening = False
            self._check_bridge()
        elif ahead_us > _NAP_US:
            self._check_bridge()
            _time.sleep_us(ahead_us)

    def _check_bridge(self) -> None:
        """A bridge that was killed must not leave this process behind."""
        for _, event in self._readable.ipoll(0):
            if event & ~1:
                sys.exit()

    def reset(self, cause: int) -> None:
        print(cause, file=sys.stderr)
        while True:
            _time.sleep_ms(50)
            self._check_bridge()


def _backup_sram() -> memoryview:
    """The file `backup`, mapped into memory, so that it outlives a reset, which ends this process."""
    read_and_write, shared = 3, 1
    with open("backup", "r+b") as file:
        address = _libc.func("p", "mmap", "pLiiil")(
            0, chip.BACKUP_BYTES, read_and_write, shared, file.fileno(), 0
        )
    return memoryview(__import__("uctypes").bytearray_at(address, chip.BACKUP_BYTES))


def start(build: str, reset_cause: int, run_main: bool, scope: "dict[str, Any]") -> None:
    """Makes the folder `flash` the only filesystem, then runs `boot.py` and `main.py`."""
    powered = install(build, reset_cause)
    powered.host = _Bridge()
    powered.backup = _backup_sram()
    vfs: Any = __import__("vfs")
    flash = vfs.VfsPosix(os.getcwd() + "/flash")
    vfs.umount("/")
    vfs.mount(flash, "/flash")
    os.chdir("/flash")
    sys.path[:] = ["", ".frozen", "/flash", "/flash/lib"]
    print("on", file=sys.stderr)  # from here on, Ctrl-C is safe
    for name in ("boot.py", "main.py") if run_main else ("boot.py",):
        if name in os.listdir():
            try:
                with open(name) as file:
                    exec(compile(file.read(), name, "exec"), scope)
            except (Exception, KeyboardInterrupt) as error:
                sys.print_exception(error)  # type: ignore[attr-defined]
                return
