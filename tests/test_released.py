"""What was written against the first release, or stored with it, works unchanged."""

import importlib
from pathlib import Path

import pytest

import ssb_tools

FORMATS = Path(__file__).with_name("formats")

# Each module and name that the release's manual gave, and each package's entry class.
NAMES = """
boards.bench:serve boards.recording:run boards.virtual.board:VirtualBoard boards.virtual.journey:Service
boards.virtual.injection:Service boards.virtual.rsc:Service boards.virtual.balise:Service
boards.virtual.server:serve boards.nucleo_h743zi boards.pybd_sf6
ssb:borrow ssb.unit:Unit ssb.loop:Loop ssb.settings:parse ssb.settings:Settings ssb.events:EventLog ssb.pins
ssb.airgap.rsc:RscDecoder ssb.airgap.rsc_codes:AC ssb.airgap.balises:BaliseReceiver ssb.airgap.ssc
ssb.airgap.packets:CdPacket ssb.control.logic:Control ssb.control.terms:AVVISO ssb.control.terms:TAG
ssb.control.braking:FALL_PERMILLE ssb.control.aspects ssb.diagnostics.errors:CATALOGUE ssb.diagnostics.ports
ssb.diagnostics.remote:RemoteDiagnostics ssb.drivers.gateway ssb.drivers.sim
ssb_tools.bench.journey:run ssb_tools.bench.journey:Journey ssb_tools.bench.scenario:load
ssb_tools.balise.link:Demodulator ssb_tools.rsc.spec
"""


@pytest.mark.parametrize("name", NAMES.split())
def test_a_released_name_resolves(name):
    module, _, attribute = name.partition(":")
    if module in ("boards.bench", "boards.recording"):  # these run only on a board
        assert f"{module.replace('.', '/')}.py" in importlib.import_module("ssb_tools.bundle").sources()
    else:
        assert hasattr(importlib.import_module(module), attribute or "__doc__")


@pytest.mark.parametrize("path", sorted(FORMATS.glob("examples-1/*.toml")), ids=lambda path: path.stem)
def test_a_released_example_meets_its_expectations(path):
    result = ssb_tools.run(path)
    assert result.outcomes
    assert result.misses == []


def test_the_released_manuals_two_calls():
    from ssb_tools.bench import journey, scenario

    events = journey.run(scenario.load(str(FORMATS / "examples-1" / "demo.toml")), runtime="micropython")
    assert [event["command"] for event in events if event["event"] == "brake"] == ["alert", "emergency"]


def test_the_entry_classes_take_the_released_arguments():
    from boards.virtual.board import INPUT_BYTES, VirtualBoard
    from ssb.airgap.balises import BaliseReceiver
    from ssb.airgap.rsc import RscDecoder
    from ssb.control.logic import Control
    from ssb.events import EventLog
    from ssb.settings import parse
    from ssb.unit import Unit

    text = (FORMATS / "settings-1.json").read_text()
    for part in (RscDecoder, BaliseReceiver, Control):
        assert part(parse(text), EventLog()).self_test()
    assert Unit(VirtualBoard(bytearray(INPUT_BYTES)), text, may_be_moving=True).cycle()


def test_a_released_recording_replays():
    assert ssb_tools.replay(FORMATS / "recording-1.ssbrec").same
