"""MicroPython processes: the unix port, and the armhf port under qemu."""

import atexit
import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ssb_tools import bundle, toolchain
from ssb_tools.errors import FirmwareError
from ssb_tools.runtime.session import RemoteSession

SERVE = "from ssb.harness.server import serve, Pipe; serve(Pipe())"
_LAST_WORDS = 1500  # characters, enough for a traceback


def command(runtime: str, code: str, extra_path: Sequence[Path] = ()) -> list[str]:
    """The command that runs `code` on `micropython` or `thumb`, with the firmware importable."""
    if runtime == "thumb":
        interpreter, firmware = toolchain.thumb_command(), bundle.staged(bundle.THUMB_ARCH)
    else:
        interpreter, firmware = (str(toolchain.micropython()),), bundle.staged(None)
    path = ":".join(str(folder) for folder in (*extra_path, firmware, ".frozen"))
    return ["env", f"MICROPYPATH={path}", *interpreter, "-X", "heapsize=8M", "-c", code]


class Interpreter:
    """One process that serves one service after another, over its standard input and output.

    It ends when its input closes, so it cannot outlive the host's process.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._stderr
        )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout

    def send(self, message: bytes) -> None:
        try:
            self._input.write(len(message).to_bytes(2, "little") + message)
            self._input.flush()
        except BrokenPipeError:
            raise self._died() from None

    def receive(self) -> bytes:
        header = self._output.read(2)
        size = int.from_bytes(header, "little")
        message = self._output.read(size)
        if len(header) < 2 or len(message) < size:
            raise self._died(header + message)
        return message

    def stderr(self) -> str:
        """All that the process has written to standard error."""
        descriptor = self._stderr.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def _died(self, last_output: bytes = b"") -> FirmwareError:
        status = self._process.wait()
        said = (last_output.decode(errors="replace") + self.stderr()).strip()[-_LAST_WORDS:]
        return FirmwareError(f"the firmware's process ended with status {status}: {said}")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(BrokenPipeError):
            self._input.close()
        self._output.close()
        self._stderr.close()


# Starting an interpreter costs more than a short case does, so one that ended well serves the next.
_idle: dict[str, Interpreter] = {}
if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.popitem()[1].close()


@contextmanager
def open_in_interpreter(runtime: str, module: str, config: Mapping[str, Any]) -> Iterator[RemoteSession]:
    interpreter = _idle.pop(runtime, None) or Interpreter(command(runtime, SERVE))
    try:
        session = RemoteSession(interpreter, module, config)
        yield session
        session.close()
    except BaseException:
        interpreter.close()
        raise
    if _idle.setdefault(runtime, interpreter) is not interpreter:
        interpreter.close()
