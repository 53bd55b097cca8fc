"""Fetches the interpreters into the user's cache on first use. Nothing here needs root."""

import asyncio
import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

from ssb_tools import temporary
from ssb_tools.cache import cache_dir as cache_dir
from ssb_tools.cache import cached as cached
from ssb_tools.errors import UserError

MICROPYTHON_VERSION = "1.29.0"

# Debian 13's armhf interpreter has the board's 31-bit small ints and 32-bit viper words.
_ARMHF = ["micropython", "libc6", "libffi8", "libgcc-s1", "libmbedcrypto16", "libmbedtls21", "libmbedx509-7"]
# Debian 12's qemu, whose plugin interface the instruction counter is written for.
_QEMU = ["qemu-user", "libcapstone4", "liburing2", "libnuma1", "libglib2.0-0"]


def micropython() -> Path:
    """The unix port: the user's own if SSB_MICROPYTHON names one, or else conda-forge's."""
    if own := os.environ.get("SSB_MICROPYTHON"):
        if not (found := shutil.which(own)):
            raise UserError(f"SSB_MICROPYTHON names {own}, which is not a program")
        return Path(found).resolve()
    return cached(f"micropython-{MICROPYTHON_VERSION}", _install_micropython) / "bin" / "micropython"


def _install_micropython(folder: Path) -> None:
    otherwise = "Name your own unix port in SSB_MICROPYTHON, or use --runtime cpython"
    install_from_conda_forge(f"micropython=={MICROPYTHON_VERSION}", folder, otherwise)


def install_from_conda_forge(package: str, folder: Path, otherwise: str, size: str = "") -> None:
    """`otherwise` is the advice if it fails. A package with a word on its `size` gets a progress bar."""
    from rattler import VirtualPackage, install, solve

    async def fetch() -> None:
        records = await solve(["conda-forge"], [package], virtual_packages=VirtualPackage.detect())
        with temporary.folder(folder.parent) as downloads:  # a shared cache of them could be damaged too
            await install(records, folder, cache_dir=downloads, show_progress=bool(size))

    if size:
        print(size, file=sys.stderr)
    try:
        asyncio.run(fetch())
    except Exception as error:  # rattler's exceptions share no base class
        raise UserError(f"cannot fetch {package} from conda-forge ({error}). {otherwise}") from error


@functools.cache
def thumb_command() -> tuple[str, ...]:
    """The command that runs the armhf interpreter under qemu."""
    folder = cached("thumb", _install_thumb)
    return _thumb_command(folder)


def _thumb_command(folder: Path) -> tuple[str, ...]:
    return (
        *(
            "env",
            f"LD_LIBRARY_PATH={folder}/qemu/usr/lib/x86_64-linux-gnu",
            f"{folder}/qemu/usr/bin/qemu-arm",
        ),
        *("-L", f"{folder}/armhf/usr", "-U", "LD_LIBRARY_PATH", f"{folder}/armhf/usr/bin/micropython"),
    )


def _install_thumb(folder: Path) -> None:
    mirror = _debian_mirror()
    _unpack(mirror, "trixie", "armhf", _ARMHF, folder / "armhf")
    _unpack(mirror, "bookworm", "amd64", _QEMU, folder / "qemu")
    _run(*_thumb_command(folder), "-c", "pass")


def _debian_mirror() -> str:
    if mirror := os.environ.get("SSB_DEBIAN_MIRROR"):
        return mirror
    listing = _run("apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)")
    for line in listing.splitlines():
        release, _, address = line.partition(" ")
        if release in ("bookworm", "trixie", "stable"):
            return address
    raise UserError(
        "the thumb runtime needs a Debian mirror, and apt has none: name one in SSB_DEBIAN_MIRROR"
    )


def _unpack(mirror: str, suite: str, arch: str, packages: list[str], destination: Path) -> None:
    """Downloads with a private apt state, so that the system stays as it is."""
    state = destination.with_name(f"apt-{suite}")
    (state / "lists" / "partial").mkdir(parents=True)
    (state / "status").touch()
    (state / "list").write_text(f"deb {mirror} {suite} main\n")
    (state / "conf").write_text(
        f'Dir::State "{state}"; Dir::State::status "{state}/status"; Dir::Cache "{state}";\n'
        f'Dir::Etc::SourceList "{state}/list"; Dir::Etc::SourceParts "-";\n'
        "#clear APT::Update;\n#clear APT::Architectures;\n"  # directives, not comments
        f'APT::Architecture "{arch}"; APT::Architectures {{ "{arch}"; }};\n'
    )
    _run("apt-get", "-qq", "-c", "conf", "update", cwd=state)
    _run("apt-get", "-qq", "-c", "conf", "download", *packages, cwd=state)
    for package in state.glob("*.deb"):
        _run("dpkg-deb", "-x", str(package), str(destination))
    shutil.rmtree(state)


def _run(*command: str, cwd: Path | None = None) -> str:
    try:
        return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        detail = getattr(error, "stderr", None) or error
        raise UserError(
            f"the thumb runtime needs x86-64 Linux with apt and Debian's keys; {command[0]} failed: {detail}"
        ) from error
