"""The line speed, its two variations, and slowdowns."""

import pytest

from tests.control import spec
from tests.control.rig import Train

TRAIN_M = 50


def train_at(kmh=180):
    """By default a metre a cycle."""
    return Train(kmh, train_length_m=TRAIN_M)


def in_force(train):
    """The lowest of the line's limits that the train is in."""
    line = train.control.line
    limits = (line.speed, *line.variations, *line.stretches)
    kmh = min(limit.kmh for limit in limits if limit.start_mm <= 0)
    return None if kmh == 999 else kmh


def profile(train, to_m):
    """Where that limit changes, and to what. The supervisor must have been told of each change."""
    changes = [(train.m, in_force(train))]
    while train.m < to_m:
        train.cycle()
        if in_force(train) != changes[-1][1]:
            changes.append((train.m, in_force(train)))
        assert train.permitted_kmh <= (changes[-1][1] or 300)
    assert train.permitted_kmh == (changes[-1][1] or 300)
    return [changes[0][1], *changes[1:]]


def test_a_lower_line_speed_holds_at_once_and_a_higher_one_once_the_tail_is_clear():
    train = train_at()
    train.line_data(10, vlin_kmh=100)
    assert train.permitted_kmh == 100
    train.line_data(30, vlin_kmh=60)
    assert train.permitted_kmh == 60
    train.line_data(50, vlin_kmh=155)
    assert profile(train, 200) == [60, (50 + TRAIN_M, 155)]


@pytest.mark.parametrize("tip", spec.TIPS)
def test_every_point_but_a_tag_carries_line_data(tip):
    train = train_at()
    train.point(10, tip, vlin_kmh=50, vdev_kmh=100)
    train.cycle()
    assert train.permitted_kmh == (300 if tip == "tag" else 50)


@pytest.mark.parametrize(
    ("first_kmh", "second_kmh", "expected"),
    [
        (60, 140, [100, (110, 60), (310 + TRAIN_M, 140)]),
        (140, 60, [100, (110 + TRAIN_M, 140), (310, 60)]),
        (140, 0, [100, (110 + TRAIN_M, 140)]),
        (0, 60, [100, (310, 60)]),
        (60, 0, [100, (110, 60)]),
        (0, 0, [100]),
    ],
)
def test_the_two_variations(first_kmh, second_kmh, expected):
    train = train_at()
    train.line_data(
        10, vlin_kmh=100, vvlin1_kmh=first_kmh, dvvlin1_m=100, vvlin2_kmh=second_kmh, dvvlin2_m=300
    )
    assert profile(train, 400) == expected


@pytest.mark.parametrize(
    ("kmh", "distance_m", "expected"),
    [
        (120, 300, [120, (210, 60), (330 + TRAIN_M, 120)]),
        (40, 300, [120, (210, 60), (330, 40)]),
        (80, 100, [120, (130, 80), (210, 60)]),
        (40, 100, [120, (130, 40), (210 + TRAIN_M, 60)]),
    ],
)
def test_a_new_variation_does_not_lose_a_pending_one(kmh, distance_m, expected):
    train = train_at()
    train.line_data(10, vlin_kmh=120, vvlin1_kmh=60, dvvlin1_m=200)
    train.line_data(30, vvlin1_kmh=kmh, dvvlin1_m=distance_m)
    assert profile(train, 400) == expected


@pytest.mark.parametrize(
    ("vlin_kmh", "expected"), [(0, [100, (110, 80), (210, 60)]), (100, [100])], ids=["neutral", "given"]
)
def test_vlin_0_keeps_the_speed_and_its_variations_and_any_other_replaces_them(vlin_kmh, expected):
    train = train_at()
    train.line_data(10, vlin_kmh=100, vvlin1_kmh=80, dvvlin1_m=100, vvlin2_kmh=60, dvvlin2_m=200)
    train.line_data(30, vlin_kmh=vlin_kmh)
    assert profile(train, 300) == expected


def test_a_variation_with_no_distance_holds_from_the_point():
    train = train_at()
    train.line_data(10, vlin_kmh=100, vvlin1_kmh=60)
    assert profile(train, 100) == [60]


@pytest.mark.parametrize("field", ["vvlin1_kmh", "vvlin2_kmh", "vrall_kmh"])
def test_a_limit_starts_at_its_place_and_not_a_millimetre_before(field):
    train = train_at()
    train.line_data(10.001, dvvlin1_m=100, dvvlin2_m=100, drall_m=100, **{field: 60})
    ended = [(111 + TRAIN_M, None)] * (field == "vrall_kmh")
    assert profile(train, 200) == [None, (111, 60), *ended]


@pytest.mark.parametrize(("drall_m", "lrall_m"), [(100, 200), (100, 0), (0, 100)])
def test_a_slowdown_holds_until_the_tail_is_clear(drall_m, lrall_m):
    train = train_at()
    train.line_data(10, vrall_kmh=40, drall_m=drall_m, lrall_m=lrall_m)
    start = [None, (10 + drall_m, 40)] if drall_m else [40]
    assert profile(train, 400) == [*start, (10 + drall_m + lrall_m + TRAIN_M, None)]


def test_vrall_0_is_no_slowdown():
    train = train_at()
    train.line_data(10, drall_m=100, lrall_m=100)
    assert profile(train, 300) == [None]


def test_a_slowdown_outlives_later_points_and_their_own_slowdowns():
    train = train_at()
    train.line_data(10, vrall_kmh=40, drall_m=100, lrall_m=100)
    train.line_data(30, vlin_kmh=120, vrall_kmh=80, drall_m=200, lrall_m=100)
    train.line_data(50, vrall_kmh=40, drall_m=400, lrall_m=100)
    assert profile(train, 700) == [120, (110, 40), (260, 80), (380, 120), (450, 40), (600, 120)]


def test_a_slowdown_that_every_point_announces_takes_one_place():
    train = train_at()
    train.line_data(10, vrall_kmh=90, drall_m=500, lrall_m=100)
    for at_m in range(22, 120, 11):
        train.line_data(at_m, vrall_kmh=40, drall_m=200, lrall_m=100)
    assert profile(train, 700) == [None, (222, 40), (110 + 300 + TRAIN_M, None), (510, 90), (660, None)]


@pytest.mark.parametrize("order", [1, -1])
def test_slowdowns_of_one_speed_are_joined_only_if_the_train_cannot_leave_one_before_the_other(order):
    train = Train(180, train_length_m=10)
    for at_m, drall_m in zip((10, 30), (100, 200)[::order], strict=True):
        train.line_data(at_m, vrall_kmh=40, drall_m=drall_m)
    first_m, second_m = (110, 230) if order == 1 else (130, 210)
    expected = [None, (first_m, 40), (first_m + 10, None), (second_m, 40), (second_m + 10, None)]
    assert profile(train, 300) == expected


@pytest.mark.parametrize("seventh_kmh", [20, 100])
def test_a_seventh_slowdown_is_joined_to_the_fastest_of_six_and_none_is_lost(seventh_kmh):
    train = train_at(90)
    for index, kmh in enumerate((30, 40, 80, 50, 60, 70, seventh_kmh)):
        train.line_data(10 + 10 * index, vrall_kmh=kmh, drall_m=100 + 100 * index)
    joined_kmh = min(80, seventh_kmh)
    changes = profile(train, 900)
    assert changes[:6] == [None, (110, 30), (160, None), (220, 40), (270, None), (330, joined_kmh)]
    assert changes[-1] == (770 + TRAIN_M, None)
    assert [kmh for _, kmh in changes[6:-1]] == ([50, 80, 60, 80, 70, 80] if joined_kmh == 80 else [])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"vvlin1_kmh": 60, "dvvlin1_m": 500}, "line_speed"),
        ({"vvlin2_kmh": 60, "dvvlin2_m": 500}, "line_speed"),
        ({"vrall_kmh": 60, "drall_m": 500}, "slowdown"),
    ],
    ids=str,
)
def test_a_lower_speed_ahead_has_a_braking_curve(fields, cause):
    train = Train(90)
    train.line_data(10, **fields)
    braked_m = train.run_until(lambda: train.brake == "emergency")
    assert 0 <= braked_m - (510 - spec.Brake().command_m(90, 60)) < 0.5
    brake = train.of("brake")[-1]
    assert (brake.cause, brake.limit_kmh, brake.limit_at_m) == (cause, 60, 510)


def test_the_tail_in_a_lower_line_speed_is_named_as_the_cause():
    train = train_at(18)
    train.line_data(10, vlin_kmh=20)
    train.line_data(20, vlin_kmh=100)
    train.change_speed(36)
    assert (train.brake, train.cause) == ("emergency", "line_speed")


def test_line_data_are_not_lost_to_a_point_that_begins_at_once():
    train = train_at()
    train.lay_point(10, "linea", vlin_kmh=100, vrall_kmh=40, drall_m=100)
    train.point(18.5, "linea")
    assert profile(train, 200) == [100, (110, 40), (160, 100)]


def test_after_a_change_of_cab_only_what_the_train_is_in_still_holds():
    train = train_at(18)
    train.line_data(10, vlin_kmh=100, vvlin1_kmh=20, dvvlin1_m=100, vrall_kmh=40, lrall_m=3000)
    train.line_data(20, vvlin2_kmh=20, dvvlin2_m=100, vrall_kmh=10, drall_m=100)
    train.stop()
    inside_m = train.m - 10
    train.change_cab()
    assert train.permitted_kmh == 40
    train.change_speed(18)
    assert profile(train, 200) == [40, (pytest.approx(inside_m + TRAIN_M + 0.05, abs=0.05), 100)]


def test_a_slowdown_that_is_prolonged_without_end_does_not_overflow():
    train = train_at(360)
    for at_m in range(10, 103_000, 3000):
        train.line_data(at_m, vrall_kmh=40, lrall_m=3100)
    assert (train.permitted_kmh, train.control.line.stretches[0].start_mm) == (40, -100_000_000)


def test_a_line_speed_that_is_repeated_leaves_the_places_to_slowdowns():
    train = train_at()
    train.line_data(10, vlin_kmh=100)
    train.line_data(30, vlin_kmh=100)
    assert {stretch.kmh for stretch in train.control.line.stretches} == {999}


def test_a_slowdown_that_begins_at_the_very_head_of_the_train_outlasts_a_change_of_cab():
    for ahead_mm, kmh in ((0, 40), (1, 300)):
        train = train_at(18)
        train.line_data(10, vrall_kmh=40, drall_m=100)
        train.stop()
        train.control.line.stretches[0].start_mm = ahead_mm
        train.change_cab()
        assert train.permitted_kmh == kmh


def test_a_variation_for_the_same_place_replaces_the_pending_one():
    train = train_at()
    train.line_data(10, vlin_kmh=100, vvlin1_kmh=80, dvvlin1_m=200)
    train.line_data(110, vvlin1_kmh=60, dvvlin1_m=100)
    assert profile(train, 400) == [100, (210, 60)]


@pytest.mark.parametrize("order", [1, -1])
def test_the_nearer_of_two_pending_variations_is_a_line_speed_too(order):
    train = train_at(54)
    for at_m, (kmh, ahead_m) in zip((10, 30), [(40, 300), (100, 900)][::order], strict=True):
        train.line_data(at_m, vvlin1_kmh=kmh, dvvlin1_m=ahead_m)
    assert train.commands == []
    train.run_to(320)
    assert (train.brake, train.cause) == ("emergency", "line_speed")
