"""Fixtures for tests on the emulated chip. Those that need MicroPython's image skip without one."""

import os

import pytest

from ssb_tools.emulator import image, renode
from ssb_tools.emulator.chip import Chip


@pytest.fixture(scope="session")
def renode_installed():
    """CI must install Renode. Elsewhere, tests do not fetch a gigabyte unless an image shows it is wanted."""
    if not (renode.is_installed() or os.environ.get("CI") or os.environ.get(image.VARIABLE)):
        pytest.skip("Renode is not installed: `make renode` fetches it")


@pytest.fixture(scope="session")
def stm32_image():
    """The path of the image."""
    if not os.environ.get(image.VARIABLE):
        pytest.skip(f"no MicroPython image for the emulated chip: name one in {image.VARIABLE}")
    return image.named()


@pytest.fixture
def chip(stm32_image):
    """An emulated NUCLEO-H743ZI with MicroPython and a blank filesystem, that has not run yet."""
    with Chip(image.read(stm32_image)) as chip:
        yield chip
