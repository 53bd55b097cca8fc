"""Keeps a drive in step with the clock."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, TypeVar

from ssb_tools.bench.journey import PERIOD_S
from ssb_tools.cab import commands, saving
from ssb_tools.cab.drive import Drive
from ssb_tools.cab.view import View
from ssb_tools.errors import UserError

Result = TypeVar("Result")

_TURN_S = 0.025  # the drive runs for no longer than this before a command can get in
_BEHIND_S = 0.5  # the page is told of a longer delay
_CATCH_UP_S = 2.0  # time that is lost beyond this stays lost


class Pacer:
    """A cycle can block, on a board's USB for one. So the drive lives in a thread, and is touched only there.

    Time runs while a page is open, and until the last one closes.
    """

    def __init__(self, open_drive: Callable[[], Drive]) -> None:
        self._open_drive = open_drive
        self._thread = ThreadPoolExecutor(1, "drive")
        self._drive: Drive
        self._drive_view: View = {}
        self._pages: set[asyncio.Event] = set()
        self._running = asyncio.Event()
        self._visited = False
        self._rate = 1
        self._behind = False
        self._due_s = 0.0  # the journey's time, as the clock would have it
        self._clock_s = 0.0

    @property
    def pages(self) -> int:
        return len(self._pages)

    @property
    def view(self) -> View:
        pace = {"paused": not self._running.is_set(), "rate": self._rate, "behind": self._behind}
        return {**self._drive_view, "pace": pace}

    @asynccontextmanager
    async def started(self) -> AsyncIterator[None]:
        with self._thread:
            self._drive = await self._in_thread(self._open_drive)
            keeping_time = asyncio.create_task(self._keep_time())
            try:
                await self._change(lambda: None)
                yield
            finally:
                keeping_time.cancel()
                await self._in_thread(lambda: self._drive.close())

    @asynccontextmanager
    async def page(self) -> AsyncIterator[asyncio.Event]:
        """For as long as a page is open. The event is set whenever the view has changed."""
        news = asyncio.Event()
        news.set()
        self._pages.add(news)
        if not self._visited:
            self._visited = True
            self._pause(False)
        try:
            yield news
        finally:
            self._pages.remove(news)
            if not self._pages:
                self._pause(True)

    async def obey(self, command: commands.Command) -> None:
        """Raises UserError for a command that cannot be carried out."""
        match command:
            case commands.Pause(on=on):
                self._pause(on)
                await self._change(lambda: None)  # a turn may be under way
            case commands.Rate(times=times):
                self._rate = times
                self._pause(not self._running.is_set())
            case commands.Step(seconds=seconds):
                await self._step(seconds)
            case commands.Restart():
                await self._restart()
            case _:
                await self._change(lambda: self._drive.obey(command))

    async def save(self, path: Path) -> None:
        """Writing a report takes a while, so the drive pauses."""
        self._pause(True)
        await self._in_thread(lambda: saving.WRITERS[path.name](self._drive, path))

    def _pause(self, paused: bool) -> None:
        if paused or self._drive.failure:
            self._running.clear()
        else:
            self._running.set()
        self._due_s, self._clock_s, self._behind = self._drive.t_s, time.monotonic(), False
        self._announce()

    async def _keep_time(self) -> None:
        while await self._running.wait():
            now_s = time.monotonic()
            self._due_s += (now_s - self._clock_s) * self._rate
            self._due_s = min(self._due_s, self._drive.t_s + _CATCH_UP_S * self._rate)
            self._clock_s = now_s
            await self._run_towards(self._due_s)
            late_s = (self._due_s - self._drive.t_s) / self._rate
            self._behind = late_s > _BEHIND_S
            await asyncio.sleep(now_s + PERIOD_S - max(late_s, 0) - time.monotonic())

    async def _run_towards(self, until_s: float) -> None:
        await self._change(lambda: self._drive.run(until_s, time.monotonic() + _TURN_S))
        if self._drive.failure:
            self._pause(True)

    async def _step(self, seconds: float) -> None:
        self._pause(True)
        drive = self._drive
        until_s = await self._in_thread(lambda: drive.t_s + max(seconds, PERIOD_S))
        while drive is self._drive and drive.is_due(until_s):
            await self._run_towards(until_s)

    async def _restart(self) -> None:
        def replace() -> None:
            old = self._drive
            old.stop("the unit was let go for a new start")  # a board serves one drive at a time
            try:
                self._drive = self._open_drive()
            except (UserError, OSError) as error:
                old.failure = str(error)  # and it can still be saved
            else:
                old.close()

        self._pause(True)
        await self._change(replace)
        self._rate = 1
        self._pause(not self._pages)

    async def _change(self, change: Callable[[], Any]) -> None:
        def change_and_look() -> None:
            change()
            self._drive_view = self._drive.view()

        await self._in_thread(change_and_look)
        self._announce()

    def _announce(self) -> None:
        for news in self._pages:
            news.set()

    async def _in_thread(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)
