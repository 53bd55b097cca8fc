"""Runs `ssb drive` in real time with its page in Chromium, and measures its pace, its memory and its keys.

The service driver drives the shipped line. Every two seconds a key inserts RSC or takes it out. It is
timed from the key's event, through the server and the firmware's pins, to the frame that shows the lamp.
"""

import argparse
import os
import random
import re
import shutil
import statistics
import sys
import time
from pathlib import Path

from tests.cab.rig import Cab, chromium, launched

MOST_KEY_MS = 100  # for 99 keys in 100: a host can hold any process back now and then
MOST_LOST_SHARE = 0.001  # of the time
MOST_GROWTH_MB = 10  # after the first sixth, for the server and for the page

_STOPWATCH = """() => {
  const lamp = document.querySelector('[data-control="rsc_on"]');
  let lit = false, pressedMs, report;
  addEventListener("keydown", (event) => {
    pressedMs = event.timeStamp;
    window.took = new Promise((resolve) => { report = resolve; setTimeout(resolve, 5000, 5000); });
  }, { capture: true });
  new MutationObserver(() => {
    if (lit === lamp.classList.contains("on")) return;
    lit = !lit;
    const afterTheFrame = new MessageChannel();
    afterTheFrame.port1.onmessage = () => report(performance.now() - pressedMs);
    requestAnimationFrame(() => afterTheFrame.port2.postMessage(0));
  }).observe(lamp, { attributes: true });
}"""


def server_mb(pid):
    """With the firmware's process."""
    children = [
        int(child)
        for task in Path(f"/proc/{pid}/task").iterdir()
        for child in (task / "children").read_text().split()
    ]
    own_kb = int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
    return own_kb / 1000 + sum(map(server_mb, children))


def memory(pid, devtools):
    devtools.send("HeapProfiler.collectGarbage")
    page = {metric["name"]: metric["value"] for metric in devtools.send("Performance.getMetrics")["metrics"]}
    return {"server": server_mb(pid), "page": page["JSHeapUsedSize"] / 1e6}


def train(page):
    return page.evaluate("async () => (await import('./link.js')).view.train")


def drive(cab, pid, seconds):
    """Returns the seconds lost, each key's milliseconds, and sixty readings of the memory and the load."""
    page = cab.page
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable")
    page.evaluate(_STOPWATCH)
    cab.press("t", then_s=5)
    cab.send(do="pause", on=False)
    first_s, started_s = train(page)["t"], time.monotonic()
    keys_ms, memories, loads = [], [], []
    while (run_s := time.monotonic() - started_s) < seconds:
        if run_s >= len(memories) * seconds / 60:
            memories.append(memory(pid, devtools))
            loads.append(os.getloadavg()[0])
            if not cab.kmh():
                cab.send(do="service")  # which, at the last stop, sends the train back
        time.sleep(random.uniform(1.5, 2.5))
        page.keyboard.press("cx"[len(keys_ms) % 2])
        keys_ms.append(page.evaluate("window.took"))
    now = train(page)
    lost_s = time.monotonic() - started_s - (now["t"] - first_s)
    return lost_s, keys_ms, [*memories, memory(pid, devtools)], loads


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    seconds = parser.parse_args().minutes * 60
    with launched() as (process, url), chromium(shutil.which("chromium")) as browser:
        cab = Cab(browser.new_page(viewport={"width": 1280, "height": 720}), url)
        lost_s, keys_ms, memories, loads = drive(cab, process.pid, seconds)
    early, last = memories[len(memories) // 6], memories[-1]
    slow_ms = statistics.quantiles(keys_ms, n=100, method="inclusive")[-1]
    in_time = sum(ms <= MOST_KEY_MS for ms in keys_ms)
    results = {
        f"Time: {lost_s:.2f} s behind after {seconds:.0f} s": abs(lost_s)
        <= max(0.5, MOST_LOST_SHARE * seconds),
        f"Keys: median {statistics.median(keys_ms):.0f} ms, 99th percentile {slow_ms:.0f} ms, worst "
        f"{max(keys_ms):.0f} ms; {in_time} of {len(keys_ms)} within {MOST_KEY_MS} ms": slow_ms <= MOST_KEY_MS,
        f"Server and firmware: from {early['server']:.1f} to {last['server']:.1f} MB": (
            last["server"] - early["server"] <= MOST_GROWTH_MB
        ),
        f"Page: from {early['page']:.1f} to {last['page']:.1f} MB": (
            last["page"] - early["page"] <= MOST_GROWTH_MB
        ),
    }
    for result, met in results.items():
        print(f"{'met   ' if met else 'MISSED'}  {result}")
    print(f"Load: mean {statistics.mean(loads):.1f}, most {max(loads):.1f}, on {os.cpu_count()} cores")
    return not all(results.values())


if __name__ == "__main__":
    sys.exit(main())
