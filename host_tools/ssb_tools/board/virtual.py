"""A board on a loopback port: MicroPython's unix port on the stand-ins, behind a bridge that acts as USB."""

import os
import re
import select
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import ssb_boards as boards
from ssb_tools import toolchain
from ssb_tools.board.standins.builds import BUILDS
from ssb_tools.board.standins.chip import BACKUP_BYTES, USB_BUFFER_BYTES
from ssb_tools.board.standins.machine import PWRON_RESET, SOFT_RESET
from ssb_tools.errors import FirmwareError, UserError

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_BANNERS = re.compile(rb'(raw REPL; CTRL-B to exit)|Type "help\(\)" for more|Use Ctrl-D to exit')
_START = "import standins.desk; standins.desk.start({!r}, {}, {}, globals())"
_WAIT_S = 20


class VirtualBoard:
    """Serves one client at a time, as a serial port does. `folder / "flash"` is its filesystem."""

    def __init__(self, board: str, port: int, folder: Path) -> None:
        if not Path("/proc/self/status").exists():
            raise UserError("the virtual board needs Linux")
        self._build = boards.wiring(board).BUILD
        if self._build not in BUILDS:
            raise UserError(f"the stand-ins do not know {self._build}: add it to standins/builds.py")
        self._interpreter = toolchain.micropython()
        self._folder = folder
        (folder / "flash").mkdir(exist_ok=True)
        (folder / "backup").write_bytes(os.urandom(BACKUP_BYTES))  # as after a loss of power
        try:
            self._server = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise UserError(f"cannot serve on port {port} ({reason}): choose another with --port") from None
        self.device = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._client: socket.socket | None = None
        self._connections = 0
        self._connection_file = os.open(folder / "connection", os.O_WRONLY | os.O_CREAT)
        os.pwrite(self._connection_file, b"\0", 0)
        self._raw = False  # which REPL a soft reset comes back to
        self._tail = b""
        self._unheard: bytes | None = b""  # since the last hard reset, until the first client comes
        self._start(PWRON_RESET, run_main=True)

    def poll(self, timeout_s: float) -> None:
        """Moves whatever is waiting, in either direction."""
        watched = [self._output, self._requests, self._server.fileno()]
        ready = select.select(watched + ([self._client.fileno()] if self._client else []), [], [], timeout_s)[
            0
        ]
        if self._output in ready:
            self._pass_output()
        elif self._requests in ready:
            self._obey(os.read(self._requests, 4096))
        if self._client and self._client.fileno() in ready:
            self._pass_input(self._client)
        elif self._server.fileno() in ready:  # only now is it known that the last client has not just left
            self._accept()

    def close(self) -> None:
        self._stop()
        self._hang_up()
        self._server.close()
        os.close(self._connection_file)

    def _start(self, reset_cause: int, run_main: bool) -> None:
        self._process = process = subprocess.Popen(
            [
                self._interpreter,
                "-X",
                "heapsize=2M",
                "-i",
                "-c",
                _START.format(self._build, reset_cause, run_main),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=self._folder,
            env={"MICROPYPATH": str(Path(__file__).parent), "HOME": str(self._folder)},
            start_new_session=True,  # the terminal's Ctrl-C is for the bridge
        )
        assert process.stdin and process.stdout and process.stderr
        self._input, self._output = process.stdin.fileno(), process.stdout.fileno()
        self._requests = process.stderr.fileno()
        os.set_blocking(self._input, False)
        if (said := _read_until(self._requests, b"\n")) != b"on\n":
            self._stop()
            raise FirmwareError(f"the virtual board did not start: {said.decode(errors='replace')}")

    def _stop(self) -> None:
        with self._process:
            self._process.kill()

    def _obey(self, request: bytes) -> None:
        """A hard reset, with its cause. USB drops, as a real board's does."""
        if request.strip().isdigit():
            self._stop()
            self._hang_up()
            self._raw = False
            self._unheard = b""
            self._start(int(request), run_main=True)

    def _soft_reset(self) -> None:
        """The unix port exits instead. It also dies of a Ctrl-C that comes just as its code ends."""
        interrupted = self._process.wait() == -signal.SIGINT
        self._stop()
        self._start(SOFT_RESET, run_main=not self._raw and not interrupted)
        self._send(b"MPY: soft reboot\r\n")
        if self._raw:
            self._write(b"\x01")
            said = _read_until(self._output, _RAW_PROMPT)
            self._send(said.rpartition(b"MicroPython ")[0] + _RAW_PROMPT)

    def _pass_output(self) -> None:
        data = os.read(self._output, 65536)
        if not data:
            self._soft_reset()
            return
        for banner in _BANNERS.finditer(self._tail + data):
            self._raw = bool(banner[1])
        self._tail = (self._tail + data)[-32:]
        self._send(data)

    def _pass_input(self, client: socket.socket) -> None:
        data = b""
        with suppress(OSError):
            data = client.recv(65536)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)  # or each small write waits 40 ms
        if not data:
            self._hang_up()
        while b"\x03" in data and self._is_interruptible():
            before, _, data = data.partition(b"\x03")
            self._write(before)
            self._process.send_signal(signal.SIGINT)
            time.sleep(0.05)
        self._write(data)

    def _is_interruptible(self) -> bool:
        """Whether code runs with Ctrl-C armed. At other times the byte is plain input."""
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        caught = int(status.partition("SigCgt:")[2].split()[0], 16)
        return bool(caught >> (signal.SIGINT - 1) & 1)

    def _write(self, data: bytes) -> None:
        with suppress(BlockingIOError, BrokenPipeError):  # a full port drops its input
            os.write(self._input, data)

    def _accept(self) -> None:
        client = self._server.accept()[0]
        if self._client:
            client.close()
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.settimeout(_WAIT_S)
        self._client = client
        self._connections = self._connections % 255 + 1
        os.pwrite(self._connection_file, bytes([self._connections]), 0)
        if self._unheard:
            time.sleep(0.05)  # a client discards what arrives just as it opens the port
            self._send(self._unheard)
        self._unheard = None

    def _send(self, data: bytes) -> None:
        try:
            if self._client:
                self._client.sendall(data)
            elif self._unheard is not None:
                self._unheard = (self._unheard + data)[-USB_BUFFER_BYTES:]
        except OSError:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
        os.pwrite(self._connection_file, b"\0", 0)


def _read_until(descriptor: int, ending: bytes) -> bytes:
    data = b""
    while not data.endswith(ending) and select.select([descriptor], [], [], _WAIT_S)[0]:
        if not (byte := os.read(descriptor, 1)):
            break
        data += byte
    return data
