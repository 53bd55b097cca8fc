"""A copy of the project, for the tests that edit it as a lab would."""

import os
import shutil
import subprocess
import sys

from ssb_tools import ROOT


class Checkout:
    def __init__(self, root):
        self.root = root
        for folder in ("firmware", "boards", "host_tools", "examples", "docs", "tests"):
            shutil.copytree(ROOT / folder, root / folder)
        shutil.copy(ROOT / "package.json", root)

    def edit(self, name, old, new):
        """Replaces the one place in a file where `old` stands."""
        text = (self.root / name).read_text("utf-8")
        assert text.count(old) == 1, f"{old!r} stands {text.count(old)} times in {name}"
        (self.root / name).write_text(text.replace(old, new), "utf-8")

    def python(self, code, stdin=None):
        """Runs a program against the copy, and returns what it printed."""
        environment = os.environ | {"PYTHONPATH": str(self.root / "host_tools")}
        command = [sys.executable, "-c", code]
        done = subprocess.run(
            command, input=stdin, cwd=self.root, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout
