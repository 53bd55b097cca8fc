"""Serves the page and its one WebSocket, to this machine alone."""

import asyncio
import os
import re
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.typedefs import Handler

from ssb_tools import temporary
from ssb_tools.cab import commands, saving
from ssb_tools.cab.drive import Drive
from ssb_tools.cab.pacer import Pacer
from ssb_tools.cab.view import FLOWING, View, changes
from ssb_tools.errors import UserError

ADDRESS = "127.0.0.1"
MOST_PAGES = 8
MOST_BYTES = 4096  # in one message
MOST_COMMANDS_PER_S = 200

_FLOWING_EVERY_S = 0.09
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?", re.IGNORECASE)  # any port, for an SSH tunnel
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@asynccontextmanager
async def serving(open_drive: Callable[[], Drive], port: int = 0) -> AsyncIterator[str]:
    """Gives the page's address. Port 0 is any that is free."""
    pacer = Pacer(open_drive)
    async with pacer.started():
        runner = web.AppRunner(_Routes(pacer).application(), access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, ADDRESS, port).start()
            except OSError as error:
                cause = os.strerror(error.errno or 0)
                raise UserError(f"cannot listen on port {port}: {cause}; choose another --port") from error
            yield f"http://{ADDRESS}:{runner.addresses[0][1]}"
        finally:
            await runner.cleanup()


@web.middleware
async def _only_our_own_page(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Any open site can make the browser send to loopback: under its own name, or from its own origin."""
    host = request.headers.get("Host", "")
    if not _OWN_HOST.fullmatch(host):
        raise web.HTTPForbidden(text=f"The cab answers only to {ADDRESS} and localhost.")
    if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}".lower():
        raise web.HTTPForbidden(text="The cab answers only its own page.")
    if (request.content_length or 0) > MOST_BYTES:
        raise web.HTTPRequestEntityTooLarge(MOST_BYTES, request.content_length or 0)
    return await handler(request)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


class _Routes:
    def __init__(self, pacer: Pacer) -> None:
        self._pacer = pacer
        self._files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}
        self._sockets: set[web.WebSocketResponse] = set()

    def application(self) -> web.Application:
        app = web.Application(middlewares=[_only_our_own_page], client_max_size=MOST_BYTES)
        app.router.add_get("/drive", self._drive)
        app.router.add_post("/save/{name}", self._save)
        app.router.add_get("/{name:[^/]*}", self._file)
        app.on_response_prepare.append(_add_headers)
        app.on_shutdown.append(self._close_sockets)
        return app

    async def _file(self, request: web.Request) -> web.Response:
        path = self._files.get(request.match_info["name"] or "index.html")
        if not path:
            raise web.HTTPNotFound
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")

    async def _save(self, request: web.Request) -> web.StreamResponse:
        name = request.match_info["name"]
        if name not in saving.WRITERS:
            raise web.HTTPNotFound(text=f"A drive is saved as one of {', '.join(saving.WRITERS)}.")
        with temporary.folder() as folder:
            try:
                await self._pacer.save(folder / name)
            except (UserError, OSError) as error:
                raise web.HTTPConflict(text=str(error)) from error
            file = (folder / name).open("rb")  # it outlasts its name, and the response closes it
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return web.Response(body=file, content_type="application/octet-stream", headers=headers)

    async def _drive(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._sockets) >= MOST_PAGES:
            raise web.HTTPServiceUnavailable(text=f"The cab is already open in {MOST_PAGES} pages.")
        socket = web.WebSocketResponse(max_msg_size=MOST_BYTES, compress=False, heartbeat=30, timeout=1)
        self._sockets.add(socket)
        try:
            await socket.prepare(request)
            with suppress(ConnectionError):
                await _Conversation(socket, self._pacer).hold()
        finally:
            self._sockets.remove(socket)
        return socket

    async def _close_sockets(self, app: web.Application) -> None:
        closing = (socket.close(code=WSCloseCode.GOING_AWAY, drain=False) for socket in self._sockets)
        await asyncio.gather(*closing)


class _Conversation:
    """With one page. A page that is slow to read misses views; none are queued for it."""

    def __init__(self, socket: web.WebSocketResponse, pacer: Pacer) -> None:
        self._socket = socket
        self._pacer = pacer
        self._sent: View = {}
        self._told_s = 0.0
        self._heard_s: deque[float] = deque(maxlen=MOST_COMMANDS_PER_S)

    async def hold(self) -> None:
        async with self._pacer.page() as news:
            telling = asyncio.create_task(self._keep_telling(news))
            try:
                async for message in self._socket:
                    if message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                        await self._answer(message.data)
            finally:
                telling.cancel()

    async def _keep_telling(self, news: asyncio.Event) -> None:
        with suppress(ConnectionError):
            while await news.wait():
                news.clear()
                await self._tell(may_wait=time.monotonic() < self._told_s + _FLOWING_EVERY_S)

    async def _tell(self, may_wait: bool = False) -> None:
        view = self._pacer.view
        lacking = changes(self._sent, view)
        if lacking and not (may_wait and lacking.keys() <= FLOWING and not view["pace"]["paused"]):
            self._sent, self._told_s = view, time.monotonic()
            await self._socket.send_json({"view": lacking})

    async def _answer(self, text: str | bytes) -> None:
        if len(self._heard_s) == MOST_COMMANDS_PER_S:
            await asyncio.sleep(self._heard_s[0] + 1 - time.monotonic())
        self._heard_s.append(time.monotonic())
        refusal = None
        try:
            await self._pacer.obey(commands.parse(text))
        except UserError as error:
            refusal = str(error)
        await self._tell()
        await self._socket.send_json({"id": commands.id_of(text), "error": refusal})
