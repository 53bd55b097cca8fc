"""Installs the project outside the checkout, as a user would, and runs the demo and the cab there."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from tests.cab.rig import Cab, chromium, launched

CHECKOUT = Path(__file__).resolve().parents[2]


def wheel(folder):
    """Built through an sdist, so that both are tried."""
    subprocess.run(
        [sys.executable, "-m", "build", "-n", "-o", folder, CHECKOUT], check=True, capture_output=True
    )
    return next(folder.glob("*.whl"))


def drive(folder, environment):
    """The installed cab, on its shipped line: every file of its page loads, and the train moves off."""
    installed = launched(ssb=folder / "venv/bin/ssb", cwd=folder, env=environment)
    with installed as (_, url), chromium(shutil.which("chromium")) as browser:
        page, answers = browser.new_page(), []
        page.on("response", lambda response: answers.append(response.ok))
        cab = Cab(page, url)
        cab.get_ready()
        cab.press(*["ArrowUp"] * 8, then_s=5)
        assert cab.kmh() > 0 and all(answers)
        assert page.request.post(f"{url}/save/drive.toml").ok


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", choices=["wheel", "git"], help="git takes what is committed")
    source = parser.parse_args().source
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", with_pip=True)
        wanted = wheel(folder) if source == "wheel" else f"git+{CHECKOUT.as_uri()}"
        subprocess.run([folder / "venv/bin/pip", "install", "-qq", "--no-compile", wanted], check=True)
        environment = {
            key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "SSB_MICROPYTHON")
        }
        printed = subprocess.check_output(
            [folder / "venv/bin/ssb", "demo", "--json", "--report", "demo.html"],
            cwd=folder,
            env=environment | {"SSB_CACHE": str(folder / "cache")},
        )
        end = json.loads(printed.splitlines()[-1])
        drive(folder, environment | {"SSB_CACHE": str(folder / "cache")})
        assert (end["runtime"], end["kmh"]) == ("micropython", 0) and (folder / "demo.html").exists()
    print(f"Installed from {source}, the demo ran {end['cycles']} cycles on MicroPython, and the cab drove")


if __name__ == "__main__":
    main()
