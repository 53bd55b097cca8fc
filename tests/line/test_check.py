"""The rules of `ssb line check`. By the conversion model, a stop from 100 km/h needs about 680 m."""

import pytest

from tests.campaigns import line_tables
from tests.line.support import check

STATION = """speed 0 kmh=100; tag 900 name=T
    avviso 1000 name=A {}; protezione 2000 name=B {}; partenza_ct 2800 name=C {}"""


def station(a="", b="", c="", more=""):
    return STATION.format(a, b, c) + (f"; {more}" if more else "")


def found(rows, severity="error", **tables):
    return [(f.rule, f.point) for f in check(rows, **tables) if f.severity == severity]


@pytest.mark.parametrize(
    "rows",
    [
        station(),
        station(c="dect_m=0", more="linea 8000"),
        station(a="fr=9 vlin_kmh=60 dect_m=1000"),
        station(a="aspect=Gx/Vx", b="aspect=R/G vdev_kmh=60", c="aspect=R"),
        station(b="vdev_kmh=30", more="slowdown 3500 kmh=40 length_m=4000; gradient 0 permille=8"),
        station(more="tag 2950 dir=reverse; partenza_ct 2900 dir=reverse; pvpl 2400"),
    ],
)
def test_a_line_that_is_laid_rightly_has_no_finding(rows):
    assert check(rows) == []


@pytest.mark.parametrize(
    ("rows", "rule", "point", "advice"),
    [
        (station(a="dect_m=1500"), "distance", "A", "Make dect_m 1000"),
        (station(a="dect_m=1020"), "distance", "A", "beyond it"),
        (station(a="dect_m=900"), "distance", "A", "missed point"),
        (station(a="dect_m=0"), "distance", "A", "note 7"),
        (station(c="dect_m=500"), "distance", "C", "lay a point at 3300 m"),
        (station(b="vdev_kmh=60 ddev_m=1200"), "distance", "B", "Make ddev_m 800"),
        (station(b="vrall_kmh=90 drall_m=300 lrall_m=100"), "distance", "B", "note 15"),
        (station(more="linea 2805 name=L"), "distance", "L", "as one"),
        ("speed 0 kmh=90; tag 0; avviso 100 name=A; protezione 6000", "distance", "A", "Lay a linea point"),
        (station(a="aspect=V", b="aspect=R"), "aspect", "A", "Make it G,"),
        (station(a="aspect=Gx", b="aspect=dark"), "aspect", "A", "Make it G,"),
        (station(a="aspect=Gx/Vx", b="aspect=R/V vdev_kmh=30"), "aspect", "A", "Make it G/V"),
        (station(b="aspect=V", c="tip=partenza_dv aspect=V"), "aspect", "B", "30 km/h"),
        (station(a="aspect=V", b="aspect=V becomes=R becomes_at_s=50"), "aspect", "A", "From 50 s"),
        (station().replace("2800", "2500"), "braking", "B", "Move it back by 1"),
        (station(more="slowdown 1200 kmh=30 length_m=100"), "braking", "A", "that far before 1200 m"),
        ("linea 0 vlin_kmh=120; linea 3000 vlin_kmh=100 name=L", "braking", "L", "at this point"),
        (
            station(a="fr=1", more="gradient 1500 permille=-7; gradient 1600 permille=0"),
            "gradient",
            "A",
            "Make it 2",
        ),
        (station(c="vlin_kmh=105"), "speed", "C", "Make vlin_kmh 100"),
        (station(c="vvlin1_kmh=0", more="speed 5000 kmh=60"), "speed", "C", "to 60 km/h at 2200 m"),
        (
            station(a="vrall_kmh=0", more="slowdown 1900 kmh=40 length_m=50"),
            "speed",
            "A",
            "Send vrall_kmh 40",
        ),
        (station(a="nid_pi=9", c="nid_pi=9"), "identity", "C", "that of A"),
        (station(a="dldev_m=70"), "range", "A", "multiple of 50"),
        (station(a="nid_pi=0"), "range", "A", "Use 1 to 1023"),
        (station(b="contact_m=0.3"), "range", "B", "refuses a contact_m"),
        (station(more="tag 1500 dir=reverse back_contact_m=2 name=R"), "direction", "R", "Shield it"),
        ("speed 0 kmh=90; avviso 0; partenza_ct 1000 name=P", "direction", "P", "Lay a TAG"),
    ],
)
def test_an_error_is_found_and_its_finding_says_what_to_change(rows, rule, point, advice):
    errors = [finding for finding in check(rows) if finding.severity == "error"]
    assert [(finding.rule, finding.point) for finding in errors] == [(rule, point)]
    assert advice in errors[0].text


@pytest.mark.parametrize(
    ("rows", "rule"),
    [
        (station(a="dect_m=970"), "distance"),
        (station(more="linea 8000"), "distance"),
        (station(a="aspect=G", b="aspect=V", c="aspect=V"), "aspect"),
        (station(a="aspect=V"), "aspect"),
        (station(a="aspect=R"), "aspect"),
        (station(more="linea 1500"), "direction"),
        (station(more="slowdown 100 kmh=40 length_m=50"), "speed"),
    ],
)
def test_what_the_unit_bears_is_a_warning(rows, rule):
    assert [(finding.severity, finding.rule) for finding in check(rows)] == [("warning", rule)]


def test_braking_goes_by_the_train_and_the_gradient():
    assert found(station(), train={"braked_weight_percent": 75}) == [("braking", "B")]
    assert found(station(), train={"braked_weight_percent": 75, "max_speed_kmh": 80}) == []
    assert found(station(), train={"brake_position": "G"}) == [("braking", "B")]
    assert found(station(more="gradient 0 permille=-25")) == [("braking", "B")]


def test_a_slowdown_does_not_make_up_for_signals_that_are_too_close():
    assert found(station(more="slowdown 2100 kmh=40 length_m=100").replace("2800", "2500")) == [
        ("braking", "B")
    ]


def test_a_flashing_giallo_makes_up_for_a_reduced_distance_but_not_for_less_than_600_m():
    fast = station(a="early_warning=true").replace("kmh=100", "kmh=120")
    assert found(fast) == []
    assert (
        found(fast.replace("early_warning=true", ""))
        == found(fast.replace("2800", "2500"))
        == [("braking", "B")]
    )


def test_the_other_direction_is_checked_too():
    rows = station(more="tag 3000 dir=reverse; avviso 2900 dir=reverse name=R; protezione 2600 dir=reverse")
    assert [(f.rule, f.point, f.at_m, f.dir) for f in check(rows)] == [("braking", "R", 2900, "reverse")]


def test_values_that_fit_nothing_give_findings_and_no_failure():
    wild = "tip=15 dect_m=-5 drall_m=999999 vdev_kmh=7 fr=-1 vlin_kmh=100000 vrall_kmh=-3 area=99"
    assert {("range", "A"), ("range", "B")} <= set(
        found(station(a=wild, b=wild.replace("tip=15", "aspect=R/G")))
    )


@pytest.mark.long
def test_the_check_and_the_firmware_agree_on_a_random_table():
    faults, counts = line_tables.trial(0)
    assert faults == [] and len(counts) == 9
