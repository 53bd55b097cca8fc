"""Takes a picture of each state of the cab's page, at two sizes, to check a change of its design."""

import argparse
import shutil
from pathlib import Path

import ssb_tools
from ssb_tools.cab.drive import at_a_stand, shipped_line
from tests.cab.rig import Cab, chromium, served

SIZES = ((1280, 720), (1920, 1080))


def run_to(cab, at_m):
    while (to_go_m := at_m - 1000 * float(cab.text("#place").split()[1])) > 0:
        cab.run(min(60, max(0.5, to_go_m / 30)))


def on_the_shipped_line(cab):
    """Gives the name of each state as the page reaches it."""
    page = cab.page
    cab.run(1)
    yield "waiting"
    cab.press("d")
    yield "train-data"
    cab.press("Enter", then_s=1.5)
    cab.press("s")
    yield "refused"
    cab.press("k", "v", then_s=7)
    page.locator("#notice").wait_for(state="hidden")
    yield "ready"
    cab.press("t")
    run_to(cab, 3890)
    page.get_by_role("tab", name="Events").click()
    yield "platform"
    run_to(cab, 6830)
    page.locator("#ahead button", has_text="Prata-Pratola partenza").click()
    yield "aspects"
    page.locator('#aspects [value="R"]').click()
    page.get_by_role("tab", name="Signals").click()
    run_to(cab, 7840)
    yield "giallo"
    run_to(cab, 8270)
    cab.press("0", "ArrowUp")
    cab.send(do="pedal", down=False)
    cab.run(0.3)
    cab.send(do="pedal", down=True)
    page.get_by_role("tab", name="Events").click()
    cab.run_until(lambda: "Alert" in cab.lit())
    yield "alert"  # the README's picture
    page.get_by_role("tab", name="Air gap").click()
    cab.run(8)
    yield "emergency"
    cab.inject("demodulator_silent", "for good")
    cab.run(30)
    cab.press("r")
    yield "error"
    cab.inject("display_dead", "for good")
    cab.run(60)
    page.get_by_role("tab", name="SMS").click()
    yield "dark-display"
    for key, name in (("?", "keys"), ("w", "save")):
        cab.press(key)
        yield name
        page.keyboard.press("Escape")


def on_a_coded_line(cab):
    cab.run(3)
    cab.press("t")
    run_to(cab, 1350)
    yield "coded"
    cab.press("i")
    yield "driver-alone"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    tours = ((shipped_line(), on_the_shipped_line), (ssb_tools.example("coded-line"), on_a_coded_line))
    with chromium(shutil.which("chromium")) as browser:
        for scenario, tour in tours:
            with served(at_a_stand(scenario)) as url, browser.new_page() as page:
                for name in tour(Cab(page, url)):
                    for width, height in SIZES:
                        page.set_viewport_size({"width": width, "height": height})
                        page.evaluate("document.getElementById('pace').hidden = true")  # it is always paused
                        page.wait_for_timeout(500)  # for the canvases, which rest on a busy machine
                        page.screenshot(path=folder / f"{name}-{height}.png")
    print(f"The pictures are in {folder}")


if __name__ == "__main__":
    main()
