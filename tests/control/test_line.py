"""The line speed, its two variations, and slowdowns."""

import pytest

from ssb.terms import BY_LINE_SPEED, BY_SLOWDOWN
from tests.control import spec
from tests.control.rig import Train

TRAIN_M = 50


def train_at(kmh=180, **settings):
    """By default a metre a cycle."""
    return Train(kmh, **{"train_length_m": TRAIN_M, "on_sight_kmh": 160, **settings})


def in_force(train):
    """The lowest of the line's limits that the train is in."""
    tail_mm = -1000 * train.control.train_data.in_use.length_m
    limits = (limit for limit in train.supervised if limit.cause in (BY_LINE_SPEED, BY_SLOWDOWN))
    kmh = min((limit.kmh for limit in limits if limit.start_mm <= 0 and limit.end_mm > tail_mm), default=999)
    return None if kmh == 999 else kmh


def profile(train, to_m):
    """Where that limit changes, and to what. The supervisor must have been told of each change."""
    changes = [(train.m, in_force(train))]
    while train.m < to_m:
        train.cycle()
        if in_force(train) != changes[-1][1]:
            changes.append((train.m, in_force(train)))
            assert train.permitted_kmh <= (changes[-1][1] or 300)
    assert train.permitted_kmh == (changes[-1][1] or (160 if train.on_sight else 300))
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


def test_under_vlin_0_each_variation_can_raise_the_line_speed():
    train = train_at()
    train.line_data(10, vlin_kmh=60)
    train.line_data(30, vvlin1_kmh=90, dvvlin1_m=100, vvlin2_kmh=120, dvvlin2_m=200)
    assert profile(train, 400) == [60, (130 + TRAIN_M, 90), (230 + TRAIN_M, 120)]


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
    assert spec.on_the_safe_side(510 - braked_m, spec.Brake().command_m(90, 60))
    brake = train.of("brake")[-1]
    assert (brake.cause, brake.limit_kmh, brake.limit_at_m) == (cause, 60, 510)


def test_a_distant_slowdown_does_not_hide_a_near_one_that_is_announced_after_it():
    train = Train(90, train_max_speed_kmh=100)
    train.line_data(10, vrall_kmh=30, drall_m=6000)
    train.line_data(30, vrall_kmh=60, drall_m=500)
    braked_m = train.run_until(lambda: train.brake == "emergency")
    assert spec.on_the_safe_side(530 - braked_m, spec.Brake().command_m(90, 60))
    assert train.permitted_kmh < 90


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


@pytest.mark.parametrize(("first_kmh", "second_kmh"), [(60, 140), (140, 60)])
def test_of_two_variations_for_one_place_the_lower_holds(first_kmh, second_kmh):
    train = train_at()
    train.line_data(
        10, vlin_kmh=100, vvlin1_kmh=first_kmh, dvvlin1_m=100, vvlin2_kmh=second_kmh, dvvlin2_m=100
    )
    assert profile(train, 300) == [100, (110, 60)]


def test_the_second_variation_may_be_the_nearer():
    train = train_at()
    train.line_data(10, vlin_kmh=100, vvlin1_kmh=140, dvvlin1_m=300, vvlin2_kmh=60, dvvlin2_m=100)
    assert profile(train, 400) == [100, (110, 60), (310 + TRAIN_M, 140)]


def with_slowdowns(*slowdowns):
    """Each is (km/h, about where it starts). They are announced 10 m apart, and are 100 m long."""
    train = train_at(90)
    for index, (kmh, near_m) in enumerate(slowdowns):
        train.line_data(10 + 10 * index, vrall_kmh=kmh, drall_m=near_m, lrall_m=100)
    train.change_speed(180)
    return train


SIXTEEN = [(60 + index % 3 * 10, 600 + 300 * index) for index in range(16)]


def changes_of(slowdowns):
    places = sorted((10 + 10 * index + near_m, kmh) for index, (kmh, near_m) in enumerate(slowdowns))
    return [change for at_m, kmh in places for change in ((at_m, kmh), (at_m + 100 + TRAIN_M, None))]


def rounded(changes):
    return [(int(at_m), kmh) for at_m, kmh in changes[1:]]


def test_there_is_room_for_sixteen_slowdowns():
    assert rounded(profile(with_slowdowns(*SIXTEEN), 5600)) == changes_of(SIXTEEN)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("close_kmh", [30, 100])
def test_a_seventeenth_joins_the_two_that_are_closest_wherever_it_lies_itself(order, close_kmh):
    slowdowns = [(60, 600 + 300 * index) for index in range(15)][::order]
    slowdowns += [(close_kmh, 2000), (30, 6300)]  # the first of these is close to the one near 2100 m
    changes = rounded(profile(with_slowdowns(*slowdowns), 6700))
    wanted = changes_of(slowdowns)
    assert [c for c in changes if not 2100 < c[0] < 2400] == [c for c in wanted if not 2100 < c[0] < 2400]
    assert [kmh for at_m, kmh in changes if 2100 < at_m < 2400] == [min(60, close_kmh), None]


@pytest.mark.parametrize("order", [1, -1])
def test_the_two_that_are_joined_are_those_whose_lower_speed_gains_the_least_ground(order):
    """Each is (km/h, start, length). The pairs with a long member are closer, but would gain 400 m."""
    gains_200 = [(60, 0, 0), (100, 200, 0)]
    groups = [gains_200, [(60, 0, 0), (100, 100, 300)], [(100, 0, 300), (60, 400, 0)], *[[(80, 0, 0)]] * 11]
    train, laid, from_m = train_at(90), [], 300
    for group in groups[::order]:
        for kmh, start_m, length_m in group:
            at_m = 10 + 10 * len(laid)
            train.line_data(at_m, vrall_kmh=kmh, drall_m=from_m + start_m, lrall_m=length_m)
            laid.append((at_m + from_m + start_m, length_m, kmh))
        if group is gains_200:
            joined = len(laid) - 2
        from_m += start_m + length_m + 300
    laid[joined : joined + 2] = [(laid[joined][0], 210, 60)]
    train.change_speed(180)
    assert rounded(profile(train, 6000)) == [
        change for at_m, length_m, kmh in laid for change in ((at_m, kmh), (at_m + length_m + TRAIN_M, None))
    ]


def test_a_slowdown_that_the_tail_is_still_in_keeps_its_place_when_there_is_no_room():
    train = train_at(90, train_length_m=500)
    train.line_data(10, vrall_kmh=40)
    for index in range(16):
        train.line_data(100 + 10 * index, vrall_kmh=60, drall_m=2000 + 100 * index)
    assert train.run_until(lambda: train.permitted_kmh != 40) == 510


def test_slowdowns_that_the_train_has_cleared_give_up_their_places_first():
    train = train_at()
    for index in range(40):
        train.line_data(10 + 300 * index, vrall_kmh=40, drall_m=100, lrall_m=100)
        start_m = 110 + 300 * index
        assert profile(train, start_m + 160) == [None, (start_m, 40), (start_m + 100 + TRAIN_M, None)]


def test_a_limit_that_is_prolonged_for_100_km_still_holds_and_one_so_far_behind_is_forgotten():
    train = train_at(360)
    train.line_data(10, vrall_kmh=10)
    for at_m in range(100, 103_000, 3000):
        train.leap_to(at_m - 10)
        train.line_data(at_m, vrall_kmh=40, lrall_m=3100)
    assert {limit.kmh for limit in train.supervised} == {40, 300, 999}
    assert train.permitted_kmh == 40


def test_a_limit_whose_start_is_over_100_km_behind_has_no_end_after_a_change_of_cab():
    train = train_at(360)
    train.line_data(30, vrall_kmh=40, lrall_m=3100)
    for at_m in range(3000, 103_000, 3000):
        train.leap_to(at_m - 10)
        train.line_data(at_m, vrall_kmh=40, lrall_m=3100)
    train.change_cab()
    train.change_speed(360)
    train.leap_to(102_000)
    assert train.permitted_kmh == 40


def turned_at(train, at_m):
    """Runs on slowly and changes cab. Returns how far back a place on the line then lies."""
    train.run_to(at_m)
    train.change_cab()
    turned_m = train.line_mm / 1000
    train.change_speed(18)
    return lambda place_m, more_m=0: pytest.approx(turned_m - place_m + more_m + 0.05, abs=0.051)


def test_after_a_change_of_cab_what_was_passed_counts_again_from_a_train_length_before_it():
    train = train_at(18)
    train.line_data(10, vlin_kmh=60, vvlin1_kmh=120, dvvlin1_m=300, vrall_kmh=40, drall_m=100, lrall_m=100)
    back = turned_at(train, 450)
    assert profile(train, 600) == [
        *(120, (back(310, -TRAIN_M), 60)),
        *((back(210, -TRAIN_M), 40), (back(110, TRAIN_M), 60)),  # and the first speed read has no end
    ]


def test_after_a_change_of_cab_the_only_line_speed_that_was_read_goes_on_beyond_its_point():
    train = train_at(18)
    train.line_data(10, vlin_kmh=60)
    turned_at(train, 50)
    assert profile(train, 300) == [60]


def test_after_a_change_of_cab_what_was_ahead_does_not_count():
    train = train_at(18)
    train.line_data(10, vlin_kmh=100, vvlin1_kmh=20, dvvlin1_m=200, vrall_kmh=10, drall_m=200)
    turned_at(train, 100)
    assert profile(train, 200) == [100]


@pytest.mark.parametrize("changes", [2, 4])
def test_when_the_train_turns_back_again_every_limit_is_where_it_was(changes):
    train = train_at(18)
    train.line_data(10, vlin_kmh=100, vvlin1_kmh=60, dvvlin1_m=300, vrall_kmh=40, drall_m=100, lrall_m=100)
    for _ in range(changes):
        train.change_cab()
    train.run_mm = train.line_mm
    train.change_speed(18)
    assert rounded(profile(train, 500)) == [(110, 40), (260, 100), (310, 60)]


def test_with_the_direction_neutral_a_line_speed_can_be_lowered_and_never_lifted():
    train = train_at(direction="neutral")
    train.line_data(10, vlin_kmh=60, vvlin1_kmh=100, dvvlin1_m=200)
    train.line_data(30, vlin_kmh=155, vvlin1_kmh=40, dvvlin1_m=100, vvlin2_kmh=155, dvvlin2_m=300)
    train.line_data(50, vvlin1_kmh=140, dvvlin1_m=400)
    assert profile(train, 600) == [60, (130, 40), (330 + TRAIN_M, 100)]
    train.point(610, "tag")
    train.line_data(630, vlin_kmh=155)
    assert (train.directions, profile(train, 800)) == (["normal"], [100, (630 + TRAIN_M, 155)])


def test_a_variation_that_is_repeated_does_not_lift_the_lower_speed_just_beyond_it():
    train = train_at(train_length_m=200)
    train.line_data(10, vlin_kmh=60, vvlin1_kmh=120, dvvlin1_m=300, vvlin2_kmh=60, dvvlin2_m=400)
    train.line_data(110, vvlin1_kmh=120, dvvlin1_m=200)
    assert profile(train, 900) == [60]
