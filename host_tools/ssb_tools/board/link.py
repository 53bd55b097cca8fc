"""Messages to and from a board, while it serves the host or records."""

import sys
from contextlib import suppress

from ssb_tools.board import image
from ssb_tools.board.repl import Repl
from ssb_tools.errors import FirmwareError, UserError

_START = b"\x02"
_LEAVE = b"\x03"


class Link:
    """Messages to and from a mode of the board that `code` starts."""

    def __init__(self, device: str | None, code: str) -> None:
        self.received = 0  # messages
        self._repl = repl = Repl(device)
        try:
            _check_firmware(repl)
            repl.soft_reset()  # the check has left the heap in pieces, and the mode needs large buffers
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
        message = self._read(int.from_bytes(self._read(2), "little"))
        self.received += 1
        return message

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
    if not present.keys() & {"ssb/unit.mpy", "ssb/unit.py"}:
        raise UserError(f"the board on {repl.port} has no firmware yet: run `ssb deploy` first")
    changed, stale = image.differences(image.build(target.board, target.arch), present)
    if "main.py" in changed:
        raise UserError(f"the firmware on {repl.port} is incomplete or of another version: run `ssb deploy`")
    if changed or stale:
        warning = f"the board on {repl.port} runs other firmware than this one; `ssb deploy` updates it"
        print(f"warning: {warning}", file=sys.stderr)
