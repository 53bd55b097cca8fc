"""Opens a report in headless Chromium."""

import os
import subprocess
from html.parser import HTMLParser

_QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)


class Page(HTMLParser):
    """The page once its scripts have run: its elements, and the text that it shows."""

    def __init__(self, chromium, path):
        super().__init__()
        self.elements, self.texts = [], []
        flags = [
            "--headless",
            *_QUIET.split(),
            "--disable-sync",
            f"--user-data-dir={path.parent / 'profile'}",
        ]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")
        command = [chromium, *flags, "--virtual-time-budget=5000", "--dump-dom", path.as_uri()]
        self.feed(subprocess.run(command, capture_output=True, text=True, timeout=200, check=True).stdout)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip() and self.elements[-1][0] not in ("script", "style"):
            self.texts.append(data.strip())

    def of_class(self, name):
        return [found for _, found in self.elements if name in (found.get("class") or "").split()]
