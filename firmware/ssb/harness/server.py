"""Serves the bench. A service is a module with a class `Service(config)` that has

    request, reply    two bytearrays
    handle(size)      reads `size` bytes of `request`, fills `reply`, and returns the reply's size

The host opens one with a JSON message, exchanges requests and replies with the heap locked, and
ends it with an empty message.
"""

import gc
import json
import sys

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Channel(Protocol):
        def receive(self, buffer: bytearray) -> int:
            """Waits for a message and returns its size, or -1 once the host has gone."""

        def send(self, buffer: "bytes | bytearray", size: int) -> None: ...


_OPENING_BYTES = 8192


class Pipe:
    """Standard input and output of the unix port. A message is its 16-bit size, then its bytes."""

    def __init__(self) -> None:
        self._input: "Any" = sys.stdin.buffer
        self._output: "Any" = sys.stdout.buffer
        self._header = bytearray(2)

    def receive(self, buffer: bytearray) -> int:
        header = self._header
        if self._input.readinto(header, 2) != 2:
            return -1
        size = header[0] | header[1] << 8
        return size if size == 0 or self._input.readinto(buffer, size) == size else -1

    def send(self, buffer: "bytes | bytearray", size: int) -> None:
        self._header[0] = size & 0xFF
        self._header[1] = size >> 8
        self._output.write(self._header, 2)
        self._output.write(buffer, size)


def service_module(name: str) -> str:
    """The module of a service, which recordings of release 0.1 name by its earlier package."""
    return name.replace("boards.virtual.", "ssb.harness.")


def serve(channel: "Channel") -> None:
    """Runs one service after another, until the host goes."""
    opening = bytearray(_OPENING_BYTES)
    while True:
        gc.collect()
        size = channel.receive(opening)
        if size < 0 or (size and not _run_service(channel, json.loads(bytes(opening[:size])))):
            return


def _run_service(channel: "Channel", opening: "dict[str, Any]") -> bool:
    try:
        module = service_module(opening["service"])
        __import__(module)
        service = sys.modules[module].Service(opening["config"])
    except ValueError as error:
        _answer(channel, {"error": str(error)})
        return True
    _answer(channel, {"request_size": len(service.request)})
    gc.collect()
    micropython.heap_lock()
    try:
        while True:
            size = channel.receive(service.request)
            if size <= 0:
                return size == 0
            size = service.handle(size)
            channel.send(service.reply, size)
    finally:
        micropython.heap_unlock()


def _answer(channel: "Channel", answer: "dict[str, Any]") -> None:
    message = json.dumps(answer).encode()
    channel.send(message, len(message))
