"""The host's end of a service: one request in, one reply out."""

import importlib
import json
from collections.abc import Mapping
from typing import Any, Protocol

from ssb.harness.server import service_module
from ssb_tools.errors import FirmwareError


class Session(Protocol):
    def exchange(self, request: bytes) -> bytes: ...


class Channel(Protocol):
    """Carries whole messages to and from `ssb.harness.server.serve`."""

    def send(self, message: bytes) -> None: ...
    def receive(self) -> bytes: ...


class RemoteSession:
    """A service in another process or on a board."""

    def __init__(self, channel: Channel, module: str, config: Mapping[str, Any]) -> None:
        self._channel = channel
        channel.send(json.dumps({"service": module, "config": dict(config)}).encode())
        answer = json.loads(channel.receive())
        if "error" in answer:
            raise FirmwareError(f"{module} did not start: {answer['error']}")
        self._request_size: int = answer["request_size"]

    def exchange(self, request: bytes) -> bytes:
        _check_size(request, self._request_size)
        self._channel.send(request)
        return self._channel.receive()

    def close(self) -> None:
        """Ends the service. The server then waits for the next one."""
        self._channel.send(b"")


class InProcessSession:
    """A service under this CPython, where a debugger and a coverage tool can see it."""

    def __init__(self, module: str, config: Mapping[str, Any]) -> None:
        try:
            self.service = importlib.import_module(service_module(module)).Service(
                json.loads(json.dumps(dict(config)))
            )
        except ValueError as error:
            raise FirmwareError(f"{module} did not start: {error}") from error

    def exchange(self, request: bytes) -> bytes:
        _check_size(request, len(self.service.request))
        self.service.request[: len(request)] = request
        size = self.service.handle(len(request))
        return bytes(self.service.reply[:size])


def _check_size(request: bytes, limit: int) -> None:
    if not 0 < len(request) <= limit:
        raise ValueError(f"a request of {len(request)} bytes; the service takes 1 to {limit}")
