"""`--runtime board`: a service on a board's own processor, through `ssb/platform/service_link.py`."""

import atexit
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ssb_tools.board.link import Link
from ssb_tools.runtime.session import RemoteSession

# Opening the link takes seconds, so a link that ended well serves the next service.
_idle: dict[str | None, Link] = {}


@atexit.register
def release() -> None:
    """Gives the boards back to their own loops."""
    while _idle:
        _idle.popitem()[1].close()


@contextmanager
def open_on_board(module: str, config: Mapping[str, Any], device: str | None) -> Iterator[RemoteSession]:
    link = _idle.pop(device, None)
    fresh = link is None
    link = link or Link(device, "from ssb.platform import service_link; service_link.serve()")
    try:
        if fresh:
            link.receive()  # Ctrl-C is now disarmed
        session = RemoteSession(link, module, config)
        yield session
        session.close()
    except BaseException:
        link.close()
        raise
    _idle[device] = link
