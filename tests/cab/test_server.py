"""The cab's server, as any client meets it."""

import asyncio
import http.client
import os
import signal
import socket
import subprocess
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import aiohttp
import pytest

from ssb_tools.cab import server
from tests.cab.rig import launched, served, short_line


@pytest.fixture(scope="module")
def url():
    with served(short_line()) as url:
        yield url


def status(url, method, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    try:
        connection.request(method, path, body, headers)
        return connection.getresponse().status
    finally:
        connection.close()


class Page:
    def __init__(self, link):
        self.link = link
        self.view = {}

    async def hear(self):
        message = await self.link.receive_json()
        self.view |= message.get("view", {})
        return message

    async def say(self, text):
        """Returns why it is refused, if it is."""
        await self.link.send_str(text)
        while "view" in (message := await self.hear()):
            pass
        return message["error"]


@asynccontextmanager
async def page(url):
    async with aiohttp.ClientSession() as session, session.ws_connect(f"{url}/drive") as link:
        yield Page(link)


@pytest.mark.parametrize(("method", "path"), [("GET", "/"), ("GET", "/drive"), ("POST", "/save/drive.toml")])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org"},
        {"Host": "127.0.0.1.example.org"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(url, method, path, headers):
    assert status(url, method, path, **headers) == 403


def test_it_serves_its_page_on_loopback_and_no_other_file(url):
    assert urlsplit(url).hostname == "127.0.0.1"
    assert status(url, "GET", "/", Origin=url) == status(url, "GET", "/main.js", Host="localhost:8000") == 200
    assert {status(url, "GET", path) for path in ("/../server.py", "/%2e%2e%2fserver.py", "/server.py")} == {
        404
    }
    assert status(url, "POST", "/save/other.txt") == 404
    assert status(url, "POST", "/save/drive.toml", bytes(server.MOST_BYTES + 1)) == 413


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("power", "Invalid JSON"),
        ("[" * 2000, "Invalid JSON"),
        ('{"do": "fly"}', "fly"),
        ('{"do": "press", "button": "roll_back"}', "no button"),
        ('{"do": "press", "button": "rearm", "at_m": 5}', "at_m"),
        ('{"do": "handle", "percent": 101}', "100"),
        ('{"do": "handle", "percent": "50"}', "integer"),
        ('{"do": "step", "seconds": NaN}', "finite"),
        ('{"do": "rate", "times": 1000}', "16"),
        ('{"do": "signal", "signal": 2, "aspect": "R"}', "has 2 signals"),
        ('{"do": "signal", "signal": 0, "aspect": "blue"}', "blue"),
        ('{"do": "inject", "kind": "gremlins"}', "gremlins"),
        ('{"do": "end_fault", "kind": "reset"}', "no fault 'reset' is in force"),
        ('{"do": "inject", "kind": "reset", "for_s": -1}', "for_s"),
    ],
    ids=lambda value: value[:50],
)
def test_a_bad_command_is_refused_with_its_reason_and_the_drive_goes_on(url, text, problem):
    async def talk():
        async with page(url) as open_page:
            assert problem in await open_page.say(text)
            assert await open_page.say('{"do": "step"}') is None

    asyncio.run(talk())


def test_an_oversized_message_closes_the_page_and_a_ninth_page_is_turned_away():
    async def talk(url):
        async with aiohttp.ClientSession() as session:
            links = [await session.ws_connect(f"{url}/drive") for _ in range(8)]
            with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
                await session.ws_connect(f"{url}/drive")
            await links[0].send_str(" " * (server.MOST_BYTES + 1))
            async for _ in links[0]:
                pass
            assert links[0].close_code == aiohttp.WSCloseCode.MESSAGE_TOO_BIG

    with served(short_line()) as url:
        asyncio.run(talk(url))


def test_time_runs_from_the_first_page_until_the_last_one_closes():
    async def talk(url):
        async with page(url) as first:
            await first.hear()
            opened_s = first.view["train"]["t"]
            async with page(url) as second:
                await second.hear()
            while first.view["train"]["t"] < opened_s + 0.3:
                await first.hear()
            assert not first.view["pace"]["paused"]
        async with page(url) as again:
            await again.hear()
            assert again.view["pace"]["paused"] and again.view["train"]["t"] > opened_s

    with served(short_line()) as url:
        asyncio.run(talk(url))


def children(pid, name="."):
    return subprocess.run(["pgrep", "-P", str(pid), name], capture_output=True, text=True).stdout.split()


def test_a_unit_that_dies_stops_the_drive_which_can_be_saved_and_started_again(tool):
    async def talk(pid, url):
        async with page(url) as open_page:
            (firmware,) = children(pid, "micropython")
            os.kill(int(firmware), signal.SIGKILL)
            while not open_page.view.get("failure"):
                await open_page.hear()
            assert "firmware's process ended" in open_page.view["failure"]
            assert "Start again" in await open_page.say('{"do": "service"}')
            assert status(url, "POST", "/save/drive.ssbrec") == 200
            assert await open_page.say('{"do": "restart"}') is None
            assert await open_page.say('{"do": "step", "seconds": 1}') is None
            assert open_page.view["failure"] is None and open_page.view["cab"]["mode"] == "Attesa"

    tool("pgrep")
    with launched() as (process, url):
        asyncio.run(talk(process.pid, url))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM], ids=lambda ending: ending.name)
def test_ctrl_c_leaves_nothing_running_and_no_file(ending, tool, tmp_path):
    async def interrupt(process, url):
        async with page(url) as open_page:
            await open_page.hear()
            assert open_page.view["drive"]["title"].startswith("Avellino to Benevento")
            assert open_page.view["train"]["kmh"] == 0 and open_page.view["cab"]["mode"] == "Attesa"
            assert status(url, "POST", "/save/drive.toml") == 200
            await open_page.say('{"do": "pause", "on": false}')
            started = children(process.pid)
            os.killpg(process.pid, ending)
            async for _ in open_page.link:
                pass
            return started

    tool("pgrep")
    with launched(stderr=subprocess.PIPE, env=os.environ | {"TMPDIR": str(tmp_path)}) as (process, url):
        started = asyncio.run(interrupt(process, url))
        assert process.communicate()[1] == ""
    assert process.returncode == (0 if ending == signal.SIGINT else 128 + ending)
    assert started and not any(os.path.exists(f"/proc/{pid}") for pid in started)
    assert list(tmp_path.iterdir()) == []


def test_a_port_that_is_taken_is_an_error(ssb):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = ssb("drive", "--no-browser", "--port", port)
    assert result.returncode == 2 and f"cannot listen on port {port}" in result.stderr
