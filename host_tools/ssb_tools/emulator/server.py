"""Keeps an emulated chip running, with its USB serial port on a loopback socket."""

import os
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ssb_tools.emulator.chip import Chip
from ssb_tools.errors import UserError

_BUSY_STEP_S = 0.001  # of the chip's time, while the host and the board are talking
_QUIET_STEP_S = 0.02
_BUSY_FOR_US = 30_000
_BUFFER_BYTES = 65536  # beyond this, the side that does not read holds up the other


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise UserError(f"cannot serve on port {port} ({reason}): choose another with --port") from None


class Server:
    """Serves one client at a time, as a serial port does. The chip never runs ahead of the wall clock."""

    def __init__(self, chip: Chip, listener: socket.socket) -> None:
        self.device = f"socket://127.0.0.1:{listener.getsockname()[1]}"
        #: Called before each step with the time at which it will end, to drive whatever is wired to the chip.
        self.before_step: Callable[[int], None] = lambda until_us: None
        self._chip = chip
        self._listener = listener
        self._client: socket.socket | None = None
        self._unsent = b""
        self._disconnections = chip.usb.disconnections
        self._busy_until_us = 0
        self._due_s = time.monotonic()

    def step(self) -> None:
        """Moves whatever is waiting in either direction, and runs the chip for a moment."""
        chip = self._chip
        self._attend(max(0.0, self._due_s - time.monotonic()))
        step_s = _BUSY_STEP_S if chip.now_us < self._busy_until_us else _QUIET_STEP_S
        self._due_s = time.monotonic() + step_s
        until_us = chip.now_us + round(step_s * 1e6)
        self.before_step(until_us)
        chip.run_to(until_us)
        if data := chip.usb.read():
            self._unsent += data
        self._pass_output()
        if (disconnections := chip.usb.disconnections) != self._disconnections:
            self._disconnections = disconnections
            self.hang_up()

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._chip.usb.close()
        self._client = None
        self._unsent = b""

    def _attend(self, wait_s: float) -> None:
        watched = [self._listener]
        if self._client and self._chip.usb.unwritten < _BUFFER_BYTES:
            watched.append(self._client)
        ready = select.select(watched, [], [], wait_s)[0]
        if self._client and self._client in ready:
            self._pass_input(self._client)
        elif ready:  # only now is it known that the last client has not just left
            self._accept()

    def _accept(self) -> None:
        client = self._listener.accept()[0]
        if self._client:
            client.close()
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setblocking(False)
        self._client = client
        self._chip.usb.stall(False)
        self._chip.usb.open()

    def _pass_input(self, client: socket.socket) -> None:
        data = b""
        with suppress(OSError):
            data = client.recv(_BUFFER_BYTES)
            if hasattr(socket, "TCP_QUICKACK"):  # or each of the client's small writes waits 40 ms
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        if data:
            self._chip.usb.write(data)
            self._busy_until_us = self._chip.now_us + _BUSY_FOR_US
        else:
            self.hang_up()

    def _pass_output(self) -> None:
        if not self._client or not self._unsent:
            return
        try:
            self._unsent = self._unsent[self._client.send(self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self.hang_up()
        self._chip.usb.stall(len(self._unsent) > _BUFFER_BYTES)


@contextmanager
def serving(chip: Chip) -> Iterator[Server]:
    """Runs the chip in a thread, on any free port. Meanwhile, do anything to the chip but `run` it."""
    done = threading.Event()

    def serve() -> None:
        try:
            while not done.is_set():
                server.step()
        finally:
            listener.close()
            server.hang_up()

    with listen(0) as listener:
        server = Server(chip, listener)
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield server
        finally:
            done.set()
            thread.join()
