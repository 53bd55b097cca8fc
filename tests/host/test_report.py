"""The journey's report, as headless Chromium draws it."""

import pytest

from tests.browser import Page

MARKUP = "<img src=x id=injected></script><b>&amp;"
SCENARIO = f"""
title = "{MARKUP}"
run.until_s = 22
ssb.direction = "normal"
pi = [
    {{at_m = 30, tip = "avviso", aspect = "G", dect_m = 800}},
    {{at_m = 830, tip = "protezione", aspect = "R/V", ddev_m = 500}},
]
rsc = [{{code = "75"}}]
action = [{{at_s = 12, do = "sms", text = "<i id=injected>"}}]
expect = [{{event = "brake", never = true}}]
"""


@pytest.fixture(scope="module")
def page(ssb, tool, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "a.toml").write_text(SCENARIO)
    assert ssb("run", folder / "a.toml", "--report", folder / "a.html").returncode == 1
    return Page(tool("chromium"), folder / "a.html")


def test_the_report_in_chromium(page):
    # The curves, the train and the braked stretch are drawn, and the signals in their colours.
    assert len([line for line in page.of_class("js-line") if len(line["d"]) > 20]) == 5
    assert {"Permitted", "Alert", "Intervention", "Train", "G", "R/V", "75"} <= set(page.texts)
    fills = " ".join(point["style"] for point in page.of_class("point"))
    assert all(f"fill: rgb({colour})" in fills for colour in ("249, 200, 14", "211, 47, 47", "46, 158, 68"))

    # It says why the brake came, and what was missed.
    assert "Emergency brake: too fast for the signal's target, stop at 830 m" in page.texts
    assert "1 of 1 expectations are missed." in page.texts

    # Users' text stays text.
    assert MARKUP in page.texts and "SMS from +390000000001: <i id=injected>" in page.texts
    assert not [tag for tag, found in page.elements if found.get("id") == "injected"]

    # It fetches nothing.
    assert [found[key] for _, found in page.elements for key in ("src", "href") if key in found] == ["data:,"]
