"""Recording mode: the unit runs as ever, from its start, and sends each cycle's raw inputs to the host.

The host asks for it at the REPL.
"""

import machine

from ssb import events
from ssb.harness.recorder import Recorder
from ssb.platform import maintenance, startup
from ssb.platform.stm32 import Console, Stm32Board


def run() -> None:
    """Until Ctrl-C. If the host goes without one, the board is reset, and so runs as usual."""
    try:
        board = Stm32Board()
        recorder = Recorder(board, Console(), startup.settings_text())
        prepared = startup.JournaledLoop(recorder.loop)
        prepared.journal.note(events.RESET, b"recording")
        prepared.run(board, recorder.keep_going)
    finally:
        maintenance.enter()
    machine.reset()
