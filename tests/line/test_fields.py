"""The telegram fields that follow from the ground, worked by hand from TLG-2.3 and Table 1."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.line.support import check, scenario


def fields(rows, *names):
    """By the place of each point."""
    values = {p.at_m: tuple(getattr(p, name) for name in names) for p in scenario(rows).pi}
    return {at_m: value[0] if len(names) == 1 else value for at_m, value in values.items()}


def test_a_distance_leads_to_the_next_signal_of_its_own_direction_and_is_rounded_down():
    rows = "avviso 100; tag 500; avviso 700 dir=reverse; protezione 1109; protezione 200 dir=reverse"
    assert fields(rows, "dect_m") == {100: 1000, 500: 0, 700: 500, 1109: 0, 200: 0}


def test_a_point_between_signals_recalibrates_and_has_its_own_appointment():
    """Notes 8, 10 and 15. DRALL has steps of 100 m, and a point that is 70 m late is missed."""
    rows = "protezione 0; pvpl 310; linea 680; partenza_ct 1000"
    assert fields(rows, "dect_m", "drall_m") == {0: (1000, 300), 310: (690, 400), 680: (320, 0), 1000: (0, 0)}


def test_a_given_distance_to_the_next_point_is_appointment_enough():
    assert fields("partenza_ct 0 dect_m=600; linea 600; avviso 1000", "drall_m")[0] == 0


def test_a_signal_beyond_the_reach_of_dect_is_reached_by_way_of_the_points_between():
    rows = "partenza_ct 0; linea 3000; avviso 7000; protezione 12200"
    assert fields(rows, "dect_m") == {0: 3000, 3000: 4000, 7000: 0, 12200: 0}


@pytest.mark.parametrize("keys", ["aspect=R/G", "vdev_kmh=60", "tip=partenza_dv"])
def test_a_signal_that_can_lead_to_a_diverging_route_has_a_ddev(keys):
    assert fields(f"avviso 0; protezione 1000 {keys}; partenza_ct 1600", "ddev_m") == {
        0: 0,
        1000: 600,
        1600: 0,
    }


def test_fr_covers_the_steepest_fall_up_to_the_next_signal_in_the_direction_of_travel():
    rows = """gradient 0 permille=-5; gradient 1500 permille=-12; gradient 1600 permille=21
        gradient 1700 permille=0; avviso 100; protezione 1100; linea 1200; partenza_ct 1900
        avviso 1800 dir=reverse; protezione 900 dir=reverse"""
    assert fields(rows, "fr") == {100: 1, 1100: 4, 1200: 4, 1900: 0, 1800: 7, 900: 0}


SPEEDS = ("vlin_kmh", "vvlin1_kmh", "dvvlin1_m", "vvlin2_kmh", "dvvlin2_m")


def test_a_lower_speed_begins_early_and_a_higher_one_late():
    rows = "speed 0 kmh=103; speed 1260 kmh=60; speed 2010 kmh=170; linea 100; linea 3000 dir=reverse"
    assert fields(rows, *SPEEDS) == {100: (100, 60, 1100, 155, 2000), 3000: (155, 60, 900, 100, 1800)}


def test_a_lower_speed_just_beyond_the_next_point_is_announced_before_it():
    assert fields("speed 0 kmh=100; speed 2050 kmh=50; linea 0; linea 2000", *SPEEDS) == {
        0: (100, 50, 2000, 0, 0),
        2000: (50, 0, 0, 0, 0),
    }


def test_with_more_speeds_than_a_telegram_holds_the_shortest_rise_is_given_up():
    rows = """speed 0 kmh=100; speed 1000 kmh=60; speed 1500 kmh=80; speed 1600 kmh=60
        speed 2500 kmh=100; linea 0"""
    assert fields(rows, *SPEEDS) == {0: (100, 60, 1000, 100, 2500)}


def test_a_row_for_one_direction_holds_only_for_that():
    rows = "speed 0 kmh=100; speed 0 kmh=60 dir=reverse; linea 100; linea 900 dir=reverse"
    assert fields(rows, "vlin_kmh") == {100: 100, 900: 60}


def test_a_slowdown_is_announced_by_points_whose_drall_is_no_appointment():
    rows = (
        "speed 0 kmh=90; slowdown 2050 kmh=45 length_m=300; avviso 0; protezione 1000; linea 4000 dir=reverse"
    )
    assert fields(rows, "vrall_kmh", "drall_m", "lrall_m", "vvlin1_kmh") == {
        0: (40, 2000, 400, 0),
        1000: (0, 0, 0, 0),
        4000: (40, 1600, 400, 0),
    }


def test_a_slowdown_that_no_point_can_announce_travels_as_a_line_speed():
    rows = "speed 0 kmh=90; slowdown 1000 kmh=40 length_m=300; partenza_ct 0; avviso 3000"
    assert fields(rows, *SPEEDS, "vrall_kmh")[0] == (90, 40, 1000, 90, 1300, 0)


def test_a_field_that_is_given_is_sent_as_given():
    rows = """speed 0 kmh=90; gradient 0 permille=-20
        avviso 0 dect_m=0 fr=0 vlin_kmh=120 nid_pi=2; protezione 900"""
    assert fields(rows, "dect_m", "fr", "vlin_kmh", "nid_pi") == {0: (0, 0, 120, 2), 900: (0, 6, 90, 1)}


def test_each_point_has_an_id_of_its_own_and_a_tag_a_charged_battery():
    points = scenario("tag 0;" + ";".join(f"linea {100 * n}" for n in range(1, 1100))).pi
    assert len({(point.area, point.nid_pi) for point in points}) == 1100
    assert min(point.nid_pi for point in points) == 1 and points[0].version == 2


PLACES = st.integers(0, 20_000)


@given(
    st.dictionaries(PLACES, st.integers(20, 170), max_size=25),
    st.lists(st.tuples(PLACES, st.integers(5, 160), st.integers(10, 5000)), max_size=8),
    st.dictionaries(
        st.integers(0, 999), st.sampled_from(("avviso", "protezione", "linea", "pvpl")), min_size=1
    ),
    st.sampled_from((1, -1)),
)
def test_what_is_sent_is_nowhere_faster_than_the_ground(speeds, slowdowns, tips, heading):
    """The telegrams are read here as the specification words them, every 50 m."""
    speeds = {-1: 100} | speeds
    rows = [f"speed {m} kmh={kmh}" for m, kmh in speeds.items()]
    rows += [f"slowdown {m} kmh={kmh} length_m={length}" for m, kmh, length in slowdowns]
    rows += [f"{tip} {n * 20 + 7} dir={(1 - heading) // 2}" for n, tip in tips.items()]
    points = sorted(scenario(";".join(rows)).pi, key=lambda point: point.at_m * heading)
    for at_m in (m + 0.5 for m in range(0, 26_000, 50)):
        passed = [(p, (at_m - p.at_m) * heading) for p in points if (at_m - p.at_m) * heading >= 0]
        if passed:
            last, run_m = passed[-1]
            steps = ((0, last.vlin_kmh), (last.dvvlin1_m, last.vvlin1_kmh), (last.dvvlin2_m, last.vvlin2_kmh))
            sent = [[kmh for from_m, kmh in steps if kmh and from_m <= run_m][-1]]
            sent += [p.vrall_kmh for p, m in passed if p.vrall_kmh and 0 <= m - p.drall_m < p.lrall_m]
            ground = [speeds[max(m for m in speeds if m <= at_m)]]
            ground += [kmh for m, kmh, length in slowdowns if m <= at_m < m + length]
            assert min(sent) <= min(ground), at_m
    assert [f for f in check(";".join(rows)) if f.severity == "error" and f.rule in ("speed", "range")] == []
