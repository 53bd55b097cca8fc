"""Each board's own files, through a whole journey, with the heap locked."""

from contextlib import contextmanager
from pathlib import Path

import pytest

import boards
from ssb_tools import ROOT
from ssb_tools.bench import journey, scenario
from ssb_tools.bench.unit import UnitUnderTest
from ssb_tools.board import standins
from ssb_tools.runtime import interpreters
from ssb_tools.runtime.session import RemoteSession

_SERVE = "from ssb.harness.server import serve, Pipe; serve(Pipe())"


def on_standins(runtime, board):
    @contextmanager
    def start(service, config):
        command = interpreters.command(
            runtime, _SERVE, [Path(__file__).parent, Path(standins.__file__).parents[1]]
        )
        interpreter = interpreters.Interpreter(["env", f"BUILD={boards.wiring(board).BUILD}", *command])
        try:
            yield RemoteSession(interpreter, "wired_service", config)
        finally:
            interpreter.close()

    return UnitUnderTest(runtime, opener=start)


def outline(events):
    """The stand-ins' ADC is a few samples late, which may move an event by a cycle."""
    telling = ("event", "code", "nid_pi", "accepted", "command", "cause", "name", "sub", "item", "on", "to")
    return [
        {key: event[key] for key in telling if key in event} for event in events if event["event"] != "reset"
    ]


@pytest.mark.parametrize("board", boards.names())
def test_the_demo_gives_its_usual_events(board):
    demo = scenario.load(ROOT / "examples" / "demo.toml")
    with on_standins("micropython", board) as unit:
        events = list(journey.Journey(demo, unit).events())
    assert {"pi", "rsc", "brake", "error", "sms"} <= {event["event"] for event in events}
    assert outline(events) == outline(journey.run(demo))
    assert 1000 < unit.worst_cycle_us < 2000  # the stand-ins charge only for transfers: one write of 1 ms


def test_a_board_crosses_the_wrap_of_its_ticks_on_thumb(thumb, tmp_path):
    (path := tmp_path / "short.toml").write_text(
        "[run]\nuntil_s = 3\n[train]\nspeed_kmh = 100\n[[pi]]\nat_m = 70\n"
    )
    with on_standins(thumb, "pybd_sf6") as unit:
        events = list(journey.Journey(scenario.load(path), unit).events())
    assert outline(events) == outline(journey.run(scenario.load(path)))
    assert "pi" in [event["event"] for event in events]
