"""Fixtures for all tests: the runtimes, the command, other people's tools and the reference material."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import ssb_tools  # noqa: F401  makes the firmware importable
from ssb_tools import toolchain
from ssb_tools.errors import UserError
from tests.checkout import Checkout
from tests.emulator.fixtures import chip, renode_installed, stm32_image  # noqa: F401

SHARED = Path(os.environ.get("SSB_SHARED") or Path(__file__).resolve().parents[2] / "shared")

_LENIENT = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **_LENIENT)
settings.register_profile("fuzz", max_examples=int(os.environ.get("FUZZ_EXAMPLES", 2000)), **_LENIENT)
settings.load_profile("fuzz" if "FUZZ_EXAMPLES" in os.environ else "quick")


def pytest_configure():
    """A job in a script's background ignores Ctrl-C, and so would the commands that the tests interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Puts the requirement IDs into the JUnit results, for `tests/traceability.py`."""
    for item in items:
        item.user_properties += [("req", name) for mark in item.iter_markers("req") for name in mark.args]


def unavailable(reason):
    """Skips, saying why. CI installs everything, so there it fails."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def thumb():
    try:
        toolchain.thumb_command()
    except UserError as error:
        unavailable(f"no thumb runtime: {error}")
    return "thumb"


@pytest.fixture(params=["cpython", "micropython", "thumb"])
def runtime(request):
    return request.getfixturevalue("thumb") if request.param == "thumb" else request.param


@pytest.fixture(scope="session")
def tool():
    """`tool("sox")` is the program's path."""
    return lambda name: shutil.which(name) or unavailable(f"{name} is not installed")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the specifications and published telegrams are not here (SSB_SHARED names their folder)")
    return SHARED


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


@pytest.fixture(scope="session")
def ssb():
    """Runs the installed command. With `--json`, the result's `records` are the parsed lines."""

    def run(*arguments, stdin=None, cwd=None):
        command = [str(Path(sys.executable).with_name("ssb")), *map(str, arguments)]
        result = subprocess.run(command, input=stdin, cwd=cwd, capture_output=True, text=True, timeout=240)
        assert "Traceback" not in result.stderr, result.stderr
        if "--json" in arguments:
            result.records = [json.loads(line) for line in result.stdout.splitlines()]
        return result

    return run
