"""`ssb line check`, `ssb line telegrams`, and the reports as Chromium draws them."""

import csv
import itertools

import pytest
from crccheck.crc import Crc32Bzip2

from ssb_tools import ROOT
from tests.cab.rig import PATIENCE_MS, chromium
from tests.line.support import as_csv

REAL_LINE = ROOT / "examples" / "avellino-benevento.csv"
STATION = "speed 0 kmh=100; tag 0; avviso 100 name=A; protezione 1100 name=B"


@pytest.fixture
def table(tmp_path):
    (tmp_path / "line.csv").write_text(as_csv(STATION))
    return tmp_path / "line.csv"


def test_the_real_line_checks_clean(ssb):
    result = ssb("line", "check", REAL_LINE)
    assert result.returncode == 0 and "no errors, no warnings" in result.stdout and not result.stderr


def test_a_finding_and_the_trains_data(ssb, table):
    result = ssb(
        "line", "check", table, "--json", "--set", "braked_weight_percent=50", "--set", "length_m=80"
    )
    (finding,) = result.records
    wanted = {"event": "finding", "severity": "error", "rule": "braking", "point": "A", "at_m": 100, "row": 4}
    assert result.returncode == 1 and wanted.items() <= finding.items()
    result = ssb("line", "check", table, "--set", "braked_weight=50")
    assert result.returncode == 2 and "did you mean braked_weight_percent" in result.stderr


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("distance-too-long.toml", {"distance"}),
        ("verde-before-rosso.toml", {"aspect"}),
        ("braking-too-short.toml", {"braking"}),
        ("opposite-tag.toml", {"direction"}),
        ("three-stations.csv", {"braking"}),  # two line speeds drop at a point, unannounced
    ],
)
def test_the_shared_cases(ssb, shared, name, rules):
    result = ssb("line", "check", shared / "cases" / "lines" / name, "--json")
    assert result.returncode == 1 and {finding["rule"] for finding in result.records} == rules


def test_a_telegram_for_each_point_and_aspect_and_a_list_held_against_the_line(ssb, table, tmp_path):
    listed = tmp_path / "telegrams.csv"
    assert ssb("line", "telegrams", table, "--output", listed).returncode == 0
    rows = list(csv.DictReader(listed.read_text().splitlines()))
    assert [(row["name"], row["aspect"]) for row in rows] == [
        ("pi 1", ""),
        ("A", "G"),
        ("A", "V"),
        ("B", "R"),
        ("B", "V"),
    ]
    # By TLG-2.3: AS 2, DECT 100, DDEV 0 and TIP 1, and then a CRC over the header and INFO.
    data = bytes.fromhex(rows[1]["hex"])
    assert f"{int.from_bytes(data):0152b}"[24:50] == "0010" + "001100100" + "000000000" + "0001"
    assert Crc32Bzip2.calc(data[2:15]) == int.from_bytes(data[15:])
    assert ssb("line", "telegrams", table, listed).returncode == 0

    rows[1]["hex"] = rows[2]["hex"]  # a Verde where the Giallo belongs
    rows[3]["hex"] = rows[3]["hex"][:-2] + "00"
    listed.write_text(
        "name;aspect;hex\n" + "".join(f"{r['name']};{r['aspect']};{r['hex']}\n" for r in rows[:4])
    )
    result = ssb("line", "telegrams", table, "--compare", listed, "--json")
    assert result.returncode == 1
    assert [(r["point"], r["aspect"], r["row"]) for r in result.records] == [
        ("A", "G", 3),
        ("B", "R", 5),
        ("B", "V", None),
    ]
    assert "aspect is V in its telegram, and G on the line" in result.records[0]["text"]


def test_no_line_table_is_overwritten(ssb, table):
    result = ssb("line", "telegrams", REAL_LINE, "--output", table)
    assert result.returncode == 2 and table.read_text() == as_csv(STATION)


def test_a_scenarios_table_is_an_input_whatever_its_name(ssb, table):
    listed = table.rename(table.with_suffix(".txt"))
    table.with_suffix(".toml").write_text('[line]\nfile = "line.txt"')
    result = ssb("run", table.with_suffix(".toml"), "--junit", listed)
    assert "is an input" in result.stderr and listed.read_text() == as_csv(STATION)


def test_a_list_is_not_written_under_a_workbooks_name(ssb, table):
    result = ssb("line", "telegrams", table, "--output", table.with_suffix(".xlsx"))
    assert "name a .csv file" in result.stderr and not table.with_suffix(".xlsx").exists()


@pytest.fixture(scope="module")
def open_page(tool):
    with chromium(tool("chromium")) as browser:

        def open_(path):
            page = browser.new_page(viewport={"width": 1200, "height": 900})
            page.set_default_timeout(PATIENCE_MS)
            page.goto(path.as_uri())
            page.wait_for_selector("#chart2 .annotation-text")
            return page

        yield open_


def captions(page):
    """Their texts, once it is seen that no two overlap."""
    script = "all => all.map(one => [one.textContent, one.getBoundingClientRect().toJSON()])"
    found = page.eval_on_selector_all(".annotation-text", script)
    for (one, a), (other, b) in itertools.combinations(found, 2):
        apart = (
            a["right"] <= b["left"]
            or b["right"] <= a["left"]
            or a["bottom"] <= b["top"]
            or b["bottom"] <= a["top"]
        )
        assert apart, (one, other)
    return [text for text, _ in found]


@pytest.mark.long
def test_the_checks_report_draws_both_directions_with_every_signals_name(ssb, open_page, tmp_path):
    result = ssb(
        "line", "check", REAL_LINE, "--set", "braked_weight_percent=50", "--report", tmp_path / "a.html"
    )
    page = open_page(tmp_path / "a.html")
    rows = csv.DictReader(
        line for line in REAL_LINE.read_text("utf-8").splitlines() if not line.startswith("#")
    )
    named = {row["name"] for row in rows if row["kind"] == "stop" or row["tip"] not in ("", "tag", "linea")}
    assert named <= {text.split(" · ")[0] for text in captions(page)}
    assert page.locator("tr.bad").count() == result.stdout.count("error: braking") > 0


@pytest.mark.long
def test_a_services_report_has_a_chart_for_each_leg_two_axes_and_a_filter(ssb, open_page, tmp_path):
    rows = """stop 0 name=<i>A; stop 90 name=B dwell_s=0; gradient 30 permille=-5
        tag 10; partenza_ct 20 name=out; tag 80 dir=reverse; partenza_ct 70 dir=reverse name=back"""
    (tmp_path / "a.csv").write_text(as_csv(rows))
    assert ssb("run", tmp_path / "a.csv", "--report", tmp_path / "a.html").returncode == 0
    page = open_page(tmp_path / "a.html")
    assert page.locator("h2").all_inner_texts()[:2] == ["Leg 1: from 0 m to 90 m", "Leg 2: from 90 m to 0 m"]
    assert sorted(captions(page)) == ["<i>A", "<i>A", "B", "B", "back · V", "out · V"]
    assert page.locator("#chart .y2title").text_content() == "‰"

    page.get_by_label("Time").check()
    page.wait_for_selector("#chart2 .xtitle:has-text('Time, s')")

    page.get_by_placeholder("Find").fill("the stop")
    assert [text.split("\t")[-1] for text in page.locator("tr[data-kind]:visible").all_inner_texts()] == [
        "At the stop B, on leg 1",
        "At the stop <i>A, on leg 2",
    ]
    page.get_by_label("Stops").uncheck()
    assert page.locator("tr[data-kind]:visible").count() == 0
