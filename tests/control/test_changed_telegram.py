"""Which telegram counts when a signal changes under the train (GPI-SyRS-0059, as assumed)."""

from itertools import combinations

import pytest

from tests.control import spec
from tests.control.rig import Train, info

pytestmark = pytest.mark.req("GPI-SyRS-0059")


def taken(first, *later):
    train = Train()
    telegrams = [first] * 25 + list(later)
    train.pass_over(range(10_000, 10_000 + 100 * len(telegrams), 100), telegrams)
    train.cycle()
    return train


@pytest.mark.parametrize(
    ("heard", "used"),
    [
        ("G V V", "V"),
        ("G V", "G"),
        ("V G", "G"),
        ("V G G", "G"),
        ("V G V", "V"),
        ("G V G V", "G"),
        ("G V Gx", "G"),
        ("G V Gx Gx", "Gx"),
        ("G Gx Gx V", "Gx"),
        ("G V V G G", "G"),
        ("G V V V V", "V"),
        ("V G G V", "G"),
    ],
)
def test_a_changed_telegram_counts_once_it_has_come_twice_or_if_it_is_the_more_restrictive(heard, used):
    assert taken(*(info("avviso", aspect, dect_m=1000) for aspect in heard.split())).aspect == used


def test_the_whole_of_a_changed_telegram_is_taken():
    train = taken(info(dect_m=1000, lrall_m=100), *[info("avviso", "G/V", dect_m=900, lrall_m=200)] * 2)
    assert train.target == (30, 911.3)


def test_a_change_at_the_end_of_one_point_does_not_reach_into_the_next():
    train = taken(info("avviso", "V"), info("avviso", "G"))
    train.pass_over([20_000], [info("protezione", "V", nid_pi=8)])
    assert train.of("pi")[-1].nid_pi == 8


def test_of_two_aspects_the_one_with_the_lower_speed_at_the_next_signal_is_used():
    def speed_kmh(aspect):
        row = spec.TABLE_1[aspect]
        return -1 if aspect == "R" else row.target_kmh if row.target == "D_OB" else 200 if row.target else 999

    for one, other in combinations(spec.TABLE_1, 2):
        if speed_kmh(one) != speed_kmh(other):
            assert taken(info("avviso", one), info("avviso", other)).aspect == min(one, other, key=speed_kmh)


@pytest.mark.parametrize(
    ("stricter", "laxer"),
    [
        ({"dect_m": 10}, {"dect_m": 20}),
        ({"dect_m": 900}, {"dect_m": 0}),
        ({"ddev_m": 900}, {"ddev_m": 1000}),
        ({"vdev_kmh": 60}, {"vdev_kmh": 100}),
        ({"vdev_kmh": 0}, {"vdev_kmh": 100}),  # which stands for 30 km/h
        ({"vlin_kmh": 60}, {"vlin_kmh": 120}),
        ({"vrall_kmh": 60}, {}),
        ({"vvlin1_kmh": 60}, {}),
        ({"vvlin2_kmh": 60}, {}),
    ],
    ids=str,
)
def test_between_equal_aspects_the_shorter_distance_or_lower_speed_is_used(stricter, laxer):
    aspect = "R/G" if {"ddev_m", "vdev_kmh"} & set(stricter) else "G"
    stricter, laxer = info("protezione", aspect, **stricter), info("protezione", aspect, **laxer)
    expected = taken(stricter, stricter).events
    assert taken(laxer, laxer).events != expected
    assert taken(stricter, laxer).events == taken(laxer, stricter).events == expected


def test_a_telegram_that_came_once_and_is_no_stricter_is_not_used():
    train = taken(info("partenza_dv", vdev_kmh=30, dldev_m=100), info("partenza_dv", vdev_kmh=30))
    train.run_to(300)
    assert train.ceiling == 30
