"""A driver and an instructor at the page, in Chromium, on the firmware under MicroPython."""

from contextlib import ExitStack

import pytest

import ssb_tools
from tests.cab.rig import Cab, chromium, served, short_line

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser(tool):
    with chromium(tool("chromium")) as browser:
        yield browser


@pytest.fixture
def open_cab(browser):
    """No test may cause an error in the page, or a request to anything but the cab's server.

    The page is laid out at full size, and painted in few pixels, which costs less.
    """
    wrong = []
    with ExitStack() as stack:

        def open_cab(scenario=None):
            url = stack.enter_context(served(scenario or short_line()))
            page = stack.enter_context(
                browser.new_context(viewport={"width": 1280, "height": 720}, device_scale_factor=0.25)
            ).new_page()
            page.on("pageerror", lambda error: wrong.append(error.stack))
            page.on("console", lambda message: message.type == "error" and wrong.append(message.text))
            page.on("request", lambda request: url in request.url or wrong.append(request.url))
            return Cab(page, url)

        yield open_cab
        assert wrong == []


def test_the_page_alone_takes_a_new_user_to_the_next_station(open_cab):
    cab = open_cab()
    assert "Emergency" in cab.lit() and cab.text("#mode") == "Attesa"
    for _ in range(300):
        if "You have arrived at There" in cab.text("#hint"):
            break
        cab.do_as_told()
    log = cab.text("#events")
    assert "At the stop There" in log
    assert log.count("Emergency brake") == 1 and "Alert" not in log
    assert "Here partenza: accepted" in cab.text("#verdict")
    assert cab.text("#hex").startswith("E25D") and "vlin_kmh60" in cab.text("#fields")


@pytest.mark.long
def test_train_data_and_every_button_by_the_mouse(open_cab):
    cab = open_cab()
    page = cab.page

    def click(name, then_s=0.6):
        page.locator("#desk").get_by_role("button", name=name).click()
        cab.run(then_s)

    def enter_length(metres):
        click("Train data", 0.02)
        page.get_by_label("Length").fill(metres)
        page.get_by_role("button", name="Send to the unit").click()
        cab.run(1.5)

    click("Supero Rosso")
    assert "“Supero Rosso”: the train data must be confirmed first" in cab.text("#notice")
    enter_length("5")
    assert "out of range" in cab.text("#note")
    enter_length("340")
    assert cab.text("#note").startswith("Confirm 340 m") and "Emergency" in cab.lit()
    click("Confirm data")
    assert cab.text("#data").startswith("340 m") and {"Traction", "On sight", "RSC out"} <= set(cab.lit())

    click("Insert", 3)
    assert "270" in cab.lit() and "RSC out" not in cab.lit()
    click("Take out")
    assert "270" not in cab.lit()
    click("Deactivate")
    assert cab.text("#mode") == "PredSSC_Non_Attivo"
    click("SSC Activate")
    assert cab.text("#mode") == "PredSSC_Attivo"

    click("Pedal")
    page.get_by_role("radio", name="P4").click()
    cab.run(7)
    assert 5 < cab.kmh() < 13  # half a metre a second squared
    click("Change cab")
    assert "the train is not at a stand" in cab.text("#notice")


@pytest.mark.long
def test_a_rosso_set_by_the_instructor_trips_the_train_unless_supero_rosso_is_pressed(open_cab):
    cab = open_cab()
    cab.get_ready()
    cab.set_signal("Here partenza", "R")
    assert cab.page.locator('#ahead [title^="Here partenza: Rosso"] .red').count() == 1
    cab.press(*["ArrowUp"] * 7, then_s=22)
    assert {"Train Trip", "Emergency"} <= set(cab.lit())
    assert "Rosso was passed" in cab.text("#cause") and "at a stand" in cab.text("#release")
    cab.press("b", then_s=15)
    assert "CE 050.00" in cab.text("#errors")
    cab.press("r", "a", then_s=1)
    assert cab.text("#errors") == "" and "Emergency" not in cab.lit()

    cab.press("n", "Enter")
    assert cab.text("#mode") == "Attesa" and "Train Trip" not in cab.text("#events")
    cab.get_ready()
    cab.set_signal("Here partenza", "R")
    cab.press("s")
    assert "Supero Rosso" in cab.lit()
    cab.press(*["ArrowUp"] * 6, then_s=28)
    assert "Here partenza: accepted" in cab.text("#verdict") and "Emergency" not in cab.lit()


def test_the_pedal_is_down_while_space_is_held_and_warns_once_let_go(open_cab):
    cab = open_cab()
    cab.get_ready()
    cab.press("v", *["ArrowUp"] * 8)
    cab.page.keyboard.down("Space")
    cab.run(10)
    assert cab.kmh() > 10 and "Vigilance" not in cab.lit()
    cab.page.keyboard.up("Space")
    cab.run(3.5)
    assert {"Vigilance", "Alert"} <= set(cab.lit())
    cab.run(2.5)
    assert "Emergency" in cab.lit() and "pedal" in cab.text("#cause")


def test_faults_messages_and_the_service_driver(open_cab):
    cab = open_cab()
    cab.press("t", then_s=20)
    assert cab.kmh() > 15 and "service driver has the train" in cab.text("#hint")
    assert "POWER ON" in cab.text("#sms")
    cab.inject("demodulator_silent", "for good")
    assert cab.text("#fault-list span") == "demodulator_silent" and "Errore_demodulatore" in cab.text(
        "#cause"
    )
    cab.page.locator("#fault-list").get_by_role("button", name="End").click()
    cab.run(0.1)
    assert cab.text("#fault-list") == ""

    cab.inject("display_dead", "for good")
    assert cab.page.locator("#blank").is_visible() and cab.text("#speed") == "– –"
    assert cab.lit() == ["Emergency", "Error"]  # the lamps are on wires


def test_time_the_toggles_and_a_reload(open_cab):
    cab = open_cab()
    page = cab.page
    cab.get_ready()
    before = cab.text("#clock")
    page.get_by_role("radio", name="8×").click()
    page.keyboard.press("p")
    page.locator("#clock", has_not_text=before).wait_for()
    page.locator('#rates [aria-checked="true"]', has_text="8×").wait_for()
    cab.press("i", "m")
    log = cab.text("#events")

    page.reload()
    page.locator("#pace", has_text="Paused").wait_for()
    assert cab.text("#events") == log and "Traction" in cab.lit() and "is down" in cab.text("#pedal")
    assert page.locator("#instructor").is_hidden() and "Muted" in cab.text("nav")


def test_a_refusal_sounds_and_the_sound_can_be_muted(open_cab):
    cab = open_cab()
    cab.page.evaluate("""() => {
      const start = OscillatorNode.prototype.start;
      OscillatorNode.prototype.start = function () { window.audio = this.context; start.call(this); };
    }""")
    cab.press("s")
    cab.page.locator("#notice").wait_for()
    cab.run_until(lambda: cab.page.evaluate("window.audio?.state") == "running", step_s=0.02)
    cab.page.keyboard.press("m")
    cab.run_until(lambda: cab.page.evaluate("window.audio.state") == "suspended", step_s=0.02)


@pytest.mark.long
def test_a_drive_is_saved_three_ways(open_cab, tmp_path):
    cab = open_cab()
    cab.get_ready()
    cab.set_signal("Here partenza", "R")
    cab.press(*["ArrowUp"] * 8, then_s=20)
    cab.page.keyboard.press("w")
    for kind in ("Report", "Recording", "Scenario"):
        with cab.page.expect_download() as download:
            cab.page.get_by_role("button", name=kind).click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert "Train Trip" in (tmp_path / "drive.html").read_text("utf-8")
    assert ssb_tools.replay(tmp_path / "drive.ssbrec").same
    result = ssb_tools.run(tmp_path / "drive.toml")
    assert result.passed and any("train_trip" in outcome.expected for outcome in result.outcomes)


def test_names_and_titles_stay_text(open_cab):
    markup = '<img src="x" id="intruder"><b>&amp;'
    scenario = short_line(title=markup)
    scenario.pi[0].name = scenario.stop[0].name = markup
    cab = open_cab(scenario)
    cab.set_signal("intruder", "Gx/Vx alt")
    for place in ("#title", "#ahead", "#signal-list", "#aspect-title", "#events"):
        assert markup in cab.text(place)
    assert cab.page.locator("#intruder").count() == 0
    assert cab.page.locator("#ahead .head .amber.flashing + .green.alternate").count() == 1
