"""Spreads cases over all cores."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator
from multiprocessing import get_context
from typing import TypeVar

from ssb_tools import bundle

Case = TypeVar("Case")
Result = TypeVar("Result")


def run_all(
    work: Callable[[Case], Result], cases: Iterable[Case], jobs: int | None = None
) -> Iterator[Result]:
    """Yields `work(case)` for each case, in order. An exception or Ctrl-C ends every worker."""
    jobs = jobs or os.cpu_count() or 1
    if jobs == 1:
        yield from map(work, cases)
        return
    bundle.scratch()  # made here, because a worker that is ended cleans nothing up
    with get_context("fork").Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap(work, cases)
