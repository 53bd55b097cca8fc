"""The faults that the unit once had, each put back by a patch. The search must find every one."""

from contextlib import ExitStack
from unittest import mock

from ssb import errors, terms
from ssb.control import (
    braking,
    buttons,
    direction_change,
    infill,
    integration,
    limits,
    line,
    logic,
    odometry,
    on_sight,
    points,
    retained,
    rsc_logic,
    signals,
    stretches,
    train_data,
    validation,
    vigilance,
)
from ssb.control.aspects import TABLE_1
from tests.campaigns.search.line import sequence
from tests.campaigns.search.trials import attempt


def _instead(owner, name, replacement):
    """`replacement(right, self, *arguments)` is given the right method too."""
    right = getattr(owner, name)
    return mock.patch.object(owner, name, lambda self, *arguments: replacement(right, self, *arguments))


def _nothing(owner, name):
    return _instead(owner, name, lambda *_: None)


def _no_sight_after(*reasons):
    return _instead(on_sight.OnSight, "begin", lambda right, self, why: why in reasons or right(self, why))


def _linea_ends_sight(right, self, telegram, behind_mm):
    right(self, telegram, behind_mm)
    if telegram.tip == terms.LINEA:
        self.on_sight.end()


def _takes_any_cd(right, self, packet):
    if self.direction.dir is None:
        packet.q_dir = 2
    right(self, packet)


def _leaves_out_short_codes(right, self, row):
    right(self, row)
    self._signals.show(self.filtered_aspect, self.filtered_aspect)


def _forgets_the_ground(right, self):
    self.slowdowns.cut(terms.FAR_BEHIND_MM - 1, terms.FAR_AHEAD_MM)
    right(self)


def _joins_to_the_fastest(right, self):
    newest = self.all[self.count - 1]
    max(self.all[: self.count - 1], key=lambda each: each.kmh).cover(
        newest.kmh, newest.start_mm, newest.end_mm
    )
    self._remove(self.count - 1)


def _no_release_margin(right, self, kmh):
    right(self, kmh)
    if kmh == 0:
        self.emergency_cms = self.alert_cms


def _any_point_shows_a_dead_wheel(right, self, heard, odometry, direction):
    quiet_ms = getattr(self, "quiet_ms", 0)
    if heard.ssc_count and min(quiet_ms, odometry.still_ms) >= 1000:
        self._faults.fail(errors.WHEEL_STILL)
    self.quiet_ms = 0 if heard.ssc_count else quiet_ms + odometry.elapsed_ms
    return right(self, heard, odometry, direction)


def _starts_released(right, self):
    self._proved = True
    return right(self)


def _not_debounced(right, self, sample):
    return right(self, sample) | right(self, sample)


def _offer_is_used(right, self, *data):
    verdict = right(self, *data)
    self.in_use.set(*data)
    return verdict


_DIRECTION_ERROR = terms.AFTER_DIRECTION_ERROR

#: By name, what makes the patches. Most are the faults of the scenarios in `tests/scenarios`.
FAULTS = {
    "no ceiling after a Rosso or a dark signal": lambda: [_no_sight_after(terms.AFTER_ROSSO)],
    "no ceiling after a missed point": lambda: [_no_sight_after(terms.AFTER_MISSED_POINT)],
    "no ceiling after a restart": lambda: [_no_sight_after(terms.AFTER_RESTART, terms.AFTER_TRAIN_DATA)],
    "no ceiling after a change of cab": lambda: [_no_sight_after(terms.AFTER_CHANGE_OF_CAB)],
    "a Linea releases after a missed Rosso": lambda: [
        _instead(logic.Control, "_take_point", _linea_ends_sight)
    ],
    "V_next outlives a missed signal": lambda: [
        _instead(
            signals.FixedSignals, "v_next_kmh", lambda _, self, aspect: aspect and TABLE_1[aspect].v_next_kmh
        )
    ],
    "a point in doubt lifts a target": lambda: [
        _nothing(retained.Retained, "keep"),
        _no_sight_after(_DIRECTION_ERROR),
    ],
    "a CD packet in doubt moves the target": lambda: [_instead(logic.Control, "_take_cd", _takes_any_cd)],
    "a change of direction lifts the target": lambda: [_nothing(direction_change.DirectionChange, "begin")],
    "a change of cab forgets the slowdowns": lambda: [_instead(line.Line, "turn", _forgets_the_ground)],
    "a change of cab misplaces the line speeds": lambda: [
        _instead(line.Line, "turn", lambda _, self: self.slowdowns.turn()),
        _instead(
            line.Line,
            "take",
            lambda right, self, telegram, behind_mm, _: right(self, telegram, behind_mm, True),
        ),
    ],
    "a short 75 is left out": lambda: [_instead(integration.RscIntegration, "_act", _leaves_out_short_codes)],
    "the build-up ignores the train": lambda: [
        _instead(braking.Braking, "_model_build_up_ms", lambda *_: 3500)
    ],
    "a garbled point brakes in an Ignora PI zone": lambda: [
        _instead(
            validation.Validation, "classify_garbled", lambda right, self, several, _: right(self, several, 0)
        )
    ],
    "infill is lost over its own signal": lambda: [
        _instead(infill.Infill, "update", lambda right, self, *cycle: right(self, *cycle[:3], False))
    ],
    "the release speed brakes with no alert": lambda: [_instead(limits.Limit, "set", _no_release_margin)],
    "a seventh slowdown is joined to a far one": lambda: [
        mock.patch.object(line, "_SLOWDOWNS", 6),
        _instead(stretches.Stretches, "_join_two", _joins_to_the_fastest),
    ],
    "a dropout over a point locks the brake": lambda: [
        _instead(points.Points, "update", _any_point_shows_a_dead_wheel)
    ],
    "the unit starts released": lambda: [_instead(logic.Control, "_held_by", _starts_released)],
    "one high sample is a press": lambda: [_instead(buttons.Buttons, "update", _not_debounced)],
    "a late cycle is a jump in speed": lambda: [
        _instead(odometry.Odometry, "update", lambda right, self, count, _: right(self, count))
    ],
    # The unit never had these. They show that the search watches the functions of the cab too.
    "vigilance never brakes": lambda: [_nothing(vigilance.Vigilance, "update")],
    "a code need not be acknowledged": lambda: [_nothing(rsc_logic.RscLogic, "advance")],
    "75 to AC is no Train Trip": lambda: [
        _instead(rsc_logic.RscLogic, "take_change", lambda right, *change: right(*change) and False)
    ],
    "train data are used unconfirmed": lambda: [_instead(train_data.TrainData, "offer", _offer_is_used)],
}

# Every cycle on the control logic alone is a long one, so this would be found there at once, for nothing.
_IN_CLOSED_LOOP = ("a late cycle is a jump in speed",)


def patched(name):
    stack = ExitStack()
    for patch in FAULTS[name]():
        stack.enter_context(patch)
    return stack


def find(name, sequences=20_000):
    """The first seed that fails with this fault put back, and how."""
    runtime = "cpython" if name in _IN_CLOSED_LOOP else None
    with patched(name):
        for seed in range(sequences):
            line, mishaps = sequence(seed, bool(runtime))
            if runtime and not any(mishap.what == "late_cycle" for mishap in mishaps):
                continue
            outcome, text, *_ = attempt(line, mishaps, runtime)
            if outcome == "failed":
                return seed, text
    return None, ""
