"""Spreads cases over all cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import TypeVar

from ssb_tools import temporary
from ssb_tools.errors import UserError

Case = TypeVar("Case")
Result = TypeVar("Result")


def run_all(
    work: Callable[[Case], Result], cases: Iterable[Case], jobs: int | None = None
) -> Iterator[Result]:
    """Yields `work(case)` for each case, in order. However this process ends, its workers end too."""
    jobs = jobs or os.cpu_count() or 1
    if jobs == 1 or "fork" not in multiprocessing.get_all_start_methods():
        yield from map(work, cases)
        return
    temporary.scratch()  # made here, because a worker that is ended cleans nothing up
    lifeline = os.pipe()
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start_worker, lifeline)
    try:
        futures = [pool.submit(work, case) for case in cases][::-1]
        while futures:
            yield futures.pop().result()
    except BrokenExecutor:
        raise UserError("a worker process was killed, perhaps for lack of memory; try --jobs 1") from None
    finally:
        for end in lifeline:
            os.close(end)
        pool.shutdown()


def _start_worker(read_end: int, write_end: int) -> None:
    """The worker ends when the parent closes the pipe, or dies. Ctrl-C is for the parent to handle."""

    def follow_parent() -> None:
        os.read(read_end, 1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.close(write_end)
    threading.Thread(target=follow_parent, daemon=True).start()
