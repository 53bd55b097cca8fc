"""The cab's server in a thread, and its page in Chromium."""

import asyncio
import json
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

import ssb_tools
from ssb_tools.cab.drive import Drive, at_a_stand
from ssb_tools.cab.server import serving

PATIENCE_MS = 120_000  # only a test that fails waits this long
_QUIET = (
    "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
)


def short_line(**changes):
    """Two signals and a stop, with the train waiting at the start."""
    return at_a_stand(ssb_tools.load(Path(__file__).with_name("line.toml"))).model_copy(update=changes)


@contextmanager
def served(scenario, runtime="micropython"):
    """Gives the page's address."""
    started = Future()

    async def serve():
        try:
            async with serving(lambda: Drive(scenario, runtime)) as url:
                ended = asyncio.Event()
                started.set_result((url, asyncio.get_running_loop(), ended))
                await ended.wait()
        except Exception as error:
            started.set_exception(error)

    thread = threading.Thread(target=asyncio.run, args=(serve(),))
    thread.start()
    url, loop, ended = started.result()
    try:
        yield url
    finally:
        loop.call_soon_threadsafe(ended.set)
        thread.join()


@contextmanager
def launched(*arguments, ssb=None, **options):
    """The command itself, in a process group of its own, as a terminal runs it. Gives it and its address."""
    command = [
        ssb or Path(sys.executable).with_name("ssb"),
        "drive",
        "--no-browser",
        "--json",
        *map(str, arguments),
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True, **options
    ) as process:
        try:
            yield process, json.loads(process.stdout.readline())["url"]
        finally:
            process.terminate()


@contextmanager
def chromium(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET.split(), timeout=PATIENCE_MS)
        yield browser
        browser.close()


class Cab:
    """A page whose drive is paused, so that time passes only by `run`, however fast the host is."""

    def __init__(self, page, url):
        self.page = page
        self.url = url
        page.set_default_timeout(PATIENCE_MS)
        page.goto(url)
        page.locator("#hint:not(:empty)").wait_for()
        self.send(do="pause", on=True)

    def send(self, **command):
        """Over the page's own socket, and so after all that its keys and buttons have sent."""
        self.page.evaluate("async command => (await import('./link.js')).send(command)", command)

    def run(self, seconds):
        self.send(do="step", seconds=seconds)

    def run_until(self, condition, within_s=300, step_s=1):
        for _ in range(round(within_s / step_s)):
            if condition():
                return
            self.run(step_s)
        raise AssertionError(f"not within {within_s} s; the page says: {self.text('#hint')}")

    def press(self, *keys, then_s=0.5):
        for key in keys:
            self.page.keyboard.press(key)
        self.run(then_s)

    def text(self, selector):
        return self.page.evaluate("selector => document.querySelector(selector).textContent", selector)

    def lit(self):
        """The words on the lamps, icons and code windows that are lit."""
        return self.page.locator("#display .on").all_text_contents()

    def kmh(self):
        return int(self.text("#speed"))

    def do_as_told(self):
        """A moment of a new user, who presses the key that the page shows, and knows nothing else."""
        told = self.page.evaluate("document.querySelector('#hint kbd:last-child')?.textContent")
        if told == "Space":
            self.page.keyboard.down("Space")
            self.run(0.3)
            self.page.keyboard.up("Space")
        elif told == "D":
            self.press("d", "Enter")
            self.page.locator("#data-dialog").wait_for(state="hidden")
        elif told:
            self.page.keyboard.press({"↑": "ArrowUp", "↓": "ArrowDown"}.get(told, told.lower()))
        self.run(0.4 if told in ("↑", "↓") else 2)

    def get_ready(self):
        """Enters and confirms the train data, and rests a foot on the pedal."""
        self.press("d", "Enter", then_s=1.5)
        self.page.locator("#data-dialog").wait_for(state="hidden")
        self.press("k", "v", then_s=1)

    def set_signal(self, name, aspect):
        self.page.locator("#ahead button", has_text=name).click()
        self.page.locator(f'#aspects [value="{aspect}"]').click()
        self.run(0.1)

    def inject(self, kind, lasts):
        self.page.get_by_role("tab", name="Faults").click()
        self.page.select_option('[name="kind"]', kind)
        self.page.select_option('[name="for_s"]', label=lasts)
        self.page.get_by_role("button", name="Inject").click()
        self.run(0.5)
