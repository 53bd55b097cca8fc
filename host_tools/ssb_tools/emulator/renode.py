"""A Renode process that holds one chip, and calls to its models (`models/Bench.cs` is the other end)."""

import os
import shutil
import subprocess
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from ssb_tools import temporary, toolchain
from ssb_tools.cache import cache_dir, cached
from ssb_tools.errors import UserError

VERSION = "1.16.1"

Value = int | bytes

_MODELS = Path(__file__).with_name("models")
_UNREAD_REPLIES = 200  # so few that neither pipe can fill while the other waits
_LAST_WORDS = 1500  # characters

_SCRIPT = """\
logLevel 3
emulation SetSeed 1
include "{folder}/models.cs"
mach create
machine LoadPlatformDescription "{folder}/board.repl"
cpu PerformanceInMips {mips}
bench Serve {requests} {replies}
emulation RunFor "1000000000"
"""


class EmulatorError(UserError):
    """Renode has ended, or a model has refused a call."""


def installed() -> Path:
    """The conda environment that holds Renode: the one that SSB_RENODE names, or else the cache's."""
    if own := os.environ.get("SSB_RENODE"):
        if not _program(Path(own)).is_file():
            raise UserError(f"SSB_RENODE names {own}, which is not a conda environment with renode-cli in it")
        return Path(own).resolve()
    return cached(f"renode-{VERSION}", _install)


def is_installed() -> bool:
    return bool(os.environ.get("SSB_RENODE")) or (cache_dir() / f"renode-{VERSION}").is_dir()


def _install(folder: Path) -> None:
    toolchain.install_from_conda_forge(
        f"renode-cli=={VERSION}",
        folder,
        size="Renode and .NET are 310 MB to download, and 1 GB on disk",
        otherwise=f"Install renode-cli {VERSION} with conda, and name its environment in SSB_RENODE",
    )


def _program(prefix: Path) -> Path:
    return prefix / "libexec" / "renode-cli" / "Renode.dll"


def _models() -> str:
    """Renode compiles one file at a time, and the models refer to each other."""
    return "".join(f'#line 1 "{path.name}"\n{path.read_text()}' for path in sorted(_MODELS.glob("*.cs")))


class Renode:
    """Threads may share it. The process opens no socket, and ends when its pipe closes, as it does if
    this process is killed."""

    def __init__(self, mips: int) -> None:
        prefix = installed()
        self._lock = threading.RLock()
        self._unread = 0
        self._held = ExitStack()
        self._folder = folder = self._held.enter_context(temporary.folder(prefix="ssb-renode-"))
        their_requests, requests = os.pipe()
        replies, their_replies = os.pipe()
        self._requests, self._replies = open(requests, "w"), open(replies)  # noqa: SIM115
        (folder / "models.cs").write_text(_models())
        shutil.copyfile(_MODELS / "nucleo_h743zi.repl", folder / "board.repl")
        script = _SCRIPT.format(folder=folder, mips=mips, requests=their_requests, replies=their_replies)
        (folder / "start.resc").write_text(script)
        (folder / "config").write_text("[general]\ncompiler-cache-enabled = True\n")
        options = ("--disable-gui", "--console", "--plain", "--config", "config")
        try:
            with open(folder / "log", "wb") as log:
                self._process = subprocess.Popen(
                    [prefix / "lib/dotnet/dotnet", "exec", _program(prefix), *options, "start.resc"],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    cwd=folder,
                    env=_environment(prefix, folder),
                    pass_fds=(their_requests, their_replies),
                    start_new_session=True,  # the terminal's Ctrl-C is for this process
                )
        finally:
            os.close(their_requests)
            os.close(their_replies)
        # The script ends only if it fails. Renode then reads this, and its log says what was wrong.
        assert self._process.stdin
        os.write(self._process.stdin.fileno(), b"quit\n")

    def tell(self, target: str, method: str, *arguments: Value | float | str) -> None:
        """Calls a model's method without waiting. If it fails, the next `ask` says so."""
        words = ("x" + each.hex() if isinstance(each, bytes) else str(each) for each in arguments)
        with self._lock:
            if self._unread >= _UNREAD_REPLIES:
                self._read_replies()
            try:
                self._requests.write(" ".join((target, method, *words)) + "\n")
            except BrokenPipeError:
                raise self._ended() from None
            self._unread += 1

    def ask(self, target: str, method: str, *arguments: Value | float | str) -> list[Value]:
        """Calls a model's method, or reads its property, and returns the values."""
        with self._lock:
            self.tell(target, method, *arguments)
            words = self._read_replies().split()
        return [bytes.fromhex(word[1:]) if word[0] == "x" else int(word) for word in words]

    def numbers(self, target: str, method: str, *arguments: Value | str) -> list[int]:
        return [int(value) for value in self.ask(target, method, *arguments)]

    def number(self, target: str, method: str, *arguments: Value | str) -> int:
        return self.numbers(target, method, *arguments)[0]

    def data(self, target: str, method: str, *arguments: Value | str) -> bytes:
        return bytes(self.ask(target, method, *arguments)[0])

    def _read_replies(self) -> str:
        """Returns the last."""
        with suppress(BrokenPipeError):
            self._requests.flush()
        lines = [self._replies.readline() for _ in range(self._unread)]
        self._unread = 0
        if not lines[-1].endswith("\n"):
            raise self._ended()
        if refusal := next((line for line in lines if line.startswith("!")), None):
            raise EmulatorError(f"the emulator refused {refusal[1:].strip()}")
        return lines[-1]

    def _ended(self) -> EmulatorError:
        self._process.wait()
        log = (self._folder / "log").read_text(errors="replace")
        said = log.rpartition("start.resc\n")[2].strip()[-_LAST_WORDS:]  # without Renode's greeting
        return EmulatorError(f"the emulator has ended. {said or 'It gave no reason: was it killed?'}")

    def close(self) -> None:
        with self._process:
            self._process.kill()
        with suppress(BrokenPipeError):
            self._requests.close()
        self._replies.close()
        self._held.close()


def _environment(prefix: Path, folder: Path) -> dict[str, str]:
    return {
        "PATH": os.defpath,
        "HOME": str(folder),
        "TMPDIR": str(folder),
        "XDG_CONFIG_HOME": str(cache_dir() / "renode-models"),  # where it keeps what it compiles
        "DOTNET_ROOT": str(prefix / "lib" / "dotnet"),
        "DOTNET_EnableDiagnostics": "0",
        "DOTNET_TieredPGO": "0",
        "DOTNET_gcConcurrent": "0",
    }
