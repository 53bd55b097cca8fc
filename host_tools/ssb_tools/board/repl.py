"""A board's raw REPL, through mpremote."""

import ast
import io
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

import serial
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from ssb_tools.board import ports
from ssb_tools.errors import UserError

_ANSWER_S = 60  # closing a file can erase several sectors of flash, for seconds each
_CHUNK_BYTES = 4096


class _PatientTransport(SerialTransport):  # type: ignore[misc]
    def exec_raw(self, command: str, timeout: int = _ANSWER_S, data_consumer: Any = None) -> Any:
        return super().exec_raw(command, timeout, data_consumer)


class Repl:
    """Opening it stops the unit, which leaves the board in maintenance mode with the brake applied."""

    def __init__(self, device: str | None) -> None:
        self.port = ports.find(device)
        self.lasting_name = ports.lasting_name(self.port)
        try:
            self._transport = _PatientTransport(self.port, timeout=_ANSWER_S)
        except (TransportError, ValueError, TypeError):  # mpremote hides the cause
            ports.close_port(ports.open_port(self.port, 0))
            raise ports.busy(self.port) from None
        self.serial: serial.Serial = self._transport.serial
        try:
            self._enter()
        except BaseException:
            self.close()
            raise

    def _enter(self) -> None:
        try:
            self.serial.write(b"\x03")  # alone, so that it gets past a full input buffer
            time.sleep(0.1)
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                try:
                    self._transport.enter_raw_repl(timeout_overall=3)
                except TransportError:  # a board that is starting up misses Ctrl-C
                    self._transport.enter_raw_repl(timeout_overall=10)
        except TransportError:
            raise UserError(
                f"no MicroPython prompt on {self.port}. Is it the board's port? Press its reset button and "
                "try again, or start it in safe mode (docs/boards.md)"
            ) from None
        except OSError:  # how a port on a socket refuses a second user
            raise ports.busy(self.port) from None

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns whatever goes wrong on the link into one message."""
        try:
            with redirect_stdout(io.StringIO()):
                yield
        except TransportExecError as error:
            raise UserError(f"the board on {self.port} said: {error.error_output.splitlines()[-1]}") from None
        except (TransportError, serial.SerialException) as error:
            raise self.lost(error) from None
        except OSError as error:
            raise UserError(f"the board on {self.port} failed: {error}. Run the command again") from None

    def lost(self, cause: object) -> UserError:
        return UserError(
            f"lost the board on {self.port} ({cause}): check the cable and run the command again"
        )

    def run(self, code: str) -> None:
        with self.reporting():
            self._transport.exec(code)

    def start(self, code: str) -> None:
        """Runs `code` and leaves its output unread."""
        with self.reporting():
            self._transport.exec_raw_no_follow(code)

    def value(self, expression: str) -> Any:
        with self.reporting():
            printed = self._transport.exec(f"print(repr({expression}))")
        return ast.literal_eval(printed.decode().strip())

    def values(self, iterable: str) -> list[Any]:
        """For long work: the board sends each value as it has it, and so is never taken for lost."""
        with self.reporting():
            printed = self._transport.exec(f"for value in {iterable}:\n print(repr(value))")
        return [ast.literal_eval(line) for line in printed.decode().splitlines()]

    def write_file(self, path: str, data: bytes) -> None:
        with self.reporting():
            self._transport.fs_writefile(path, data, chunk_size=_CHUNK_BYTES)

    def soft_reset(self) -> None:
        """Empties the heap. The board stays in maintenance mode, at the raw REPL."""
        with self.reporting():
            self._transport.enter_raw_repl(timeout_overall=_ANSWER_S)

    def hard_reset(self) -> None:
        """Starts the board as power-on does, and closes the port, which disappears with it."""
        self.start("import machine, time; time.sleep_ms(100); machine.reset()")
        self.serial.timeout = 3
        with suppress(OSError):
            self.serial.read(4096)
        self.close()

    def restart_unit(self) -> None:
        """Runs `boot.py` and `main.py` again without dropping USB, and closes the port."""
        with suppress(OSError):
            self.serial.timeout = 3
            self.serial.write(b"\r\x03\x02")
            self.serial.read_until(b">>> ")
            self.serial.write(b"\x04")
            self.serial.read_until(b"soft reboot")
        self.close()

    def close(self) -> None:
        ports.close_port(self.serial)


@contextmanager
def visiting(device: str | None) -> Iterator[Repl]:
    """Stops the unit for a moment, and starts it again whatever happens meanwhile."""
    repl = Repl(device)
    try:
        yield repl
    finally:
        repl.restart_unit()
