"""`--runtime board`: the host's end of `boards/bench.py`."""

import atexit
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from ssb_tools.board import image
from ssb_tools.board.repl import Repl
from ssb_tools.errors import FirmwareError, UserError
from ssb_tools.runtime.session import RemoteSession

_START = b"\x02"
_LEAVE = b"\x03"


class Link:
    """Messages to and from a mode of the board that `code` starts."""

    def __init__(self, device: str | None, code: str) -> None:
        self._repl = repl = Repl(device)
        try:
            _check_firmware(repl)
            repl.start(code)
        except BaseException:
            repl.restart_unit()
            raise

    def send(self, message: bytes) -> None:
        with self._repl.reporting():
            self._repl.serial.write(_START + len(message).to_bytes(2, "little") + message)

    def receive(self) -> bytes:
        if self._read(1) != _START:  # the REPL's end of output; a traceback follows
            with self._repl.reporting():
                said = self._repl.serial.read_until(b"\x04>").strip(b"\x04>\r\n").decode(errors="replace")
            raise FirmwareError(f"the firmware on {self._repl.port} stopped: {said}")
        return self._read(int.from_bytes(self._read(2), "little"))

    def _read(self, size: int) -> bytes:
        with self._repl.reporting():
            data = self._repl.serial.read(size)
        if len(data) < size:
            raise self._repl.lost("it does not answer")
        return data

    def close(self) -> None:
        """Ends the mode, and starts the unit again."""
        with suppress(OSError):
            self._repl.serial.timeout = 2
            self._repl.serial.write(_LEAVE)
            self._repl.serial.read_until(b"\x04>")
        self._repl.restart_unit()


def _check_firmware(repl: Repl) -> None:
    target = image.identify(repl)
    present = image.survey(repl)
    if not present.keys() & {"boards/bench.mpy", "boards/bench.py"}:
        raise UserError(f"the board on {repl.port} has no firmware yet: run `ssb deploy` first")
    changed, stale = image.differences(image.build(target.board, target.arch), present)
    if "main.py" in changed:
        raise UserError(f"the firmware on {repl.port} is incomplete or of another version: run `ssb deploy`")
    if changed or stale:
        warning = f"the board on {repl.port} runs other firmware than this one; `ssb deploy` updates it"
        print(f"warning: {warning}", file=sys.stderr)


# Entering bench mode takes seconds, so a link that ended well serves the next service.
_idle: dict[str | None, Link] = {}


@atexit.register
def release() -> None:
    """Gives the boards back to their own loops."""
    while _idle:
        _idle.popitem()[1].close()


@contextmanager
def open_on_board(module: str, config: Mapping[str, Any], device: str | None) -> Iterator[RemoteSession]:
    link = _idle.pop(device, None)
    fresh = link is None
    link = link or Link(device, "from boards import bench; bench.serve()")
    try:
        if fresh:
            link.receive()  # Ctrl-C is now disarmed
        session = RemoteSession(link, module, config)
        yield session
        session.close()
    except BaseException:
        link.close()
        raise
    _idle[device] = link
