"""From half-periods to the published code. A perfect front end stands in for the kernels before `weigh`."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from ssb import codes, errors
from ssb.airgap import rsc
from ssb.airgap.rsc import rsc_carrier, rsc_envelope, rsc_input
from ssb.airgap.rsc.rsc_envelope import HALF_PERIOD, IMPULSE, LONE_EDGE, OVERDUE, PATIENCE, PEAK
from tests.airgap.rsc_rig import CODES, RANK, TRACK_RATE, Unit

WRAP = 1 << 24


@dataclass(frozen=True)
class Keying:
    cpm: float
    duty: float = 50
    amps: float = 3
    offset: float = 0

    def levels(self, t):
        return self.amps * ((t * self.cpm / 60 + self.offset) % 1 < self.duty / 100)


def keyings(code, base_hz=50, rng=None):
    """Nominal, or at random phases and limits of the trackside."""
    rates = {hz: cpm for hz, cpm in zip((base_hz, 178), CODES[code], strict=True) if cpm}
    if rng is None:
        return {hz: Keying(cpm) for hz, cpm in rates.items()}
    return {
        hz: Keying(rng.choice(TRACK_RATE[cpm]), rng.choice([35, 65]), 3, rng.random())
        for hz, cpm in rates.items()
    }


class Line(Unit):
    def __init__(self, first_tick=WRAP - 1536, **settings):
        super().__init__(**settings)
        self.decoder.tick = self.first_tick = first_tick
        self.ms = 0
        self.findings = 0
        self._edges = {one.nominal_dhz / 10: [] for one in self.decoder.carriers}
        self._levels = dict.fromkeys(self._edges, 0)
        self._last_ms = dict.fromkeys(self._edges, 0)
        parts = list(self.decoder._parts)
        parts[0] = lambda block, pairs, *_: (self.decoder.tick + pairs // 5) % WRAP
        parts[4] = lambda *_: 1
        self.decoder._parts = tuple(parts)
        Line.latest = self

    def send(self, seconds, some=None):
        """`some` is a code, or a keying for each carrier."""
        some = keyings(some) if isinstance(some, str) else some or {}
        times_ms = self.ms + np.arange(round(seconds * 50) * 20)
        for hz, edges in self._edges.items():
            levels = np.r_[self._levels[hz], some[hz].levels(times_ms / 1000) if hz in some else 0 * times_ms]
            edges += [(int(times_ms[at]), levels[at]) for at in np.flatnonzero(np.diff(levels > 0))]
            self._levels[hz] = levels[-1]
        for _ in range(round(seconds * 50)):
            self.ms += 20
            self.cycle(None)
        return self

    def find_edge(self, probe):
        hz = next(one.nominal_dhz / 10 for one in self.decoder.carriers if one.buffers[1] is probe)
        edges = self._edges[hz]
        now_ms = self.ms - 60  # the front end's delay
        if not edges or edges[0][0] > now_ms:
            return OVERDUE if 0 < 5 * probe[PATIENCE] < now_ms - self._last_ms[hz] else 0
        at_ms, amps = edges.pop(0)
        length_ms, self._last_ms[hz] = at_ms - self._last_ms[hz], at_ms
        slope = round(45 * amps) or probe[rsc_envelope._SLOPE] or 135
        probe[:9] = type(probe)(
            "i", [int(amps > 0), 10 * length_ms, 0, round(1000 * amps), 0x8000, slope, 0, 0, 0]
        )
        probe[rsc_envelope._END_TICK] = (self.first_tick + at_ms // 5 + 6) % WRAP
        probe[PEAK] = max(probe[PEAK], round(100 * amps))
        self.findings += 1
        if probe[PATIENCE] and length_ms < 30:
            return IMPULSE if amps else LONE_EDGE
        return HALF_PERIOD if probe[PATIENCE] else LONE_EDGE

    @property
    def last_s(self):
        return self.changes[-1][0]


@pytest.fixture(autouse=True)
def perfect_front_end(monkeypatch):
    monkeypatch.setattr(rsc, "find_edge", lambda plan, probe, baseband, now: Line.latest.find_edge(probe))
    monkeypatch.setattr(rsc_carrier, "measure", lambda *_: 0)


@pytest.mark.req("V4.033", "V4.151", "V4.154")
@pytest.mark.parametrize("old", CODES)
def test_every_change_of_code_is_direct_and_in_time(old):
    rng = np.random.default_rng(RANK(old))
    for new in (code for code in CODES if code != old):
        base_hz = rng.choice([50, 83.3])
        line = Line().send(4, keyings(old, base_hz, rng)).send(4, keyings(new, base_hz, rng))
        assert line.codes == [old, new][old == "AC" :]
        assert line.last_s - 4 <= (3.0 if RANK(new) < RANK(old) else 3.5), new
        assert line.errors == []


@pytest.mark.parametrize(
    ("old", "new", "halves"),
    [
        ("AC", "75", 6),
        ("AC", "270", 17),
        ("180", "270", 17),
        ("270", "75", 5),
        ("270", "180", 11),
        ("270", "270*", 6),
        ("270**", "270*", 5),
    ],
)
def test_a_more_permissive_code_waits_for_one_more_half_period(old, new, halves):
    half_s = 30 / (CODES[new][1] or CODES[new][0])
    line = Line().send(4, old).send(4, new)  # at 4 s, every keying begins a burst
    assert line.codes[-1] == new
    assert line.last_s == pytest.approx(4 + halves * half_s + 0.1, abs=0.03)


@pytest.mark.parametrize(
    ("code", "seconds"), [("75", 1.9), ("120", 1.76), ("270", 1.63), ("infill", 1.58), ("270*", 1.63)]
)
def test_silence_gives_ac_once_it_is_too_long_for_a_gap(code, seconds):
    line = Line().send(4, code).send(3)
    assert line.codes == [code, "AC"]
    assert line.last_s - 4 == pytest.approx(seconds, abs=0.05)


@pytest.mark.req("UC7.41", "V4.029")
@pytest.mark.parametrize("code", list(CODES)[1:])
def test_a_short_gap_in_any_carrier_is_bridged(code):
    rng = np.random.default_rng(RANK(code))
    some = keyings(code, 50, rng)
    for left in [{}, *({hz: some[hz]} for hz in some if len(some) > 1)]:
        line = Line().send(4 + rng.random(), some).send(1.2, left).send(4, keyings(code, 50, rng) | left)
        assert (line.codes, line.errors) == ([code], [])
        assert not line.decoder._chores & rsc._RECONSIDER


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(
    ("gap_ms", "seconds", "bridged"), [(1200, 1.5, True), (1200, 2, False), (2500, 2.5, True)]
)
def test_the_longest_gap_is_a_setting(gap_ms, seconds, bridged):
    line = Line(rsc_gap_ms=gap_ms).send(4, "270").send(seconds).send(3, "270")
    assert line.codes == (["270"] if bridged else ["270", "AC", "270"])


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(("between_s", "codes"), [(3, ["180", "AC", "180"]), (6, ["180"])])
def test_a_gap_that_repeats_is_not_bridged(between_s, codes):
    assert Line().send(4, "180").send(1).send(between_s, "180").send(1).send(3, "180").codes == codes


@pytest.mark.req("UC7.41")
def test_bursts_too_short_to_confirm_a_code_do_not_keep_it():
    line = Line().send(4, "270")
    for _ in range(3):
        line.send(0.8).send(1, "270")
    assert line.codes == ["270", "AC"]
    assert line.last_s < 4 + 4.5


def test_a_break_that_came_with_a_change_of_code_is_no_gap():
    shifted = {50: Keying(270, offset=0.3), 178: Keying(75)}
    line = Line().send(4, "270").send(3, shifted).send(1, {178: Keying(75)}).send(3, shifted)
    assert line.codes == ["270", "270*"]


@pytest.mark.req("UC7.41")
@pytest.mark.parametrize(
    ("old", "new"), [("270", "180"), ("270", "75"), ("180", "270*"), ("infill", "120+infill")]
)
def test_a_change_of_code_across_a_short_gap_shows_no_other_code(old, new):
    assert Line().send(4, old).send(1.1).send(4, new).codes == [old, new]


def test_a_held_rate_is_never_part_of_a_new_code():
    assert Line().send(4, "120*").send(4, "270").codes == ["120*", "270"]
    assert Line().send(4, "120**").send(3, {178: Keying(180)}).codes == ["120**", "AC"]


@pytest.mark.parametrize("code", ["75", "270"])
@pytest.mark.parametrize("fault", [{"amps": 1}, {"duty": 80}, {"cpm": 225}, {"cpm": 95}])
@pytest.mark.parametrize("gap_s", [0, 1.2])
def test_an_invalid_signal_does_not_keep_a_code(code, fault, gap_s):
    line = Line().send(4, code).send(gap_s).send(5, {50: Keying(**({"cpm": CODES[code][0]} | fault))})
    assert line.codes == [code, "AC"]
    assert line.last_s - 4 < 3.5


def test_runs_that_keep_promising_do_not_keep_a_code_for_ever():
    line = Line().send(4, "270").send(1.2)
    for turn in range(8):
        line.send(0.8, {50: Keying(120, offset=0.31 * turn), 83.3: Keying(75, offset=0.37 * turn)})
    assert line.codes == ["270", "AC"]
    assert line.last_s - 4 < 4.6


@pytest.mark.req("V4.033")
@pytest.mark.parametrize(
    ("some", "codes", "error"),
    [
        ({50: 75, 178: 420}, ["75"], errors.RSC_UNKNOWN_PAIR),
        ({83.3: 180, 178: 120}, ["180"], errors.RSC_UNKNOWN_PAIR),
        ({50: 270, 178: 270}, ["270"], errors.RSC_UNKNOWN_PAIR),
        ({50: 270, 178: 95}, ["270"], errors.RSC_BAD_ADDED_CARRIER),
        ({50: 420}, [], errors.RSC_UNKNOWN_PAIR),
        ({178: 75}, [], errors.RSC_ADDED_CARRIER_ALONE),
        ({178: 95}, [], errors.RSC_ADDED_CARRIER_ALONE),
        ({50: 270, 83.3: 75}, [], errors.RSC_TWO_BASE_CARRIERS),
        ({50: 120, 83.3: 120, 178: 420}, [], errors.RSC_TWO_BASE_CARRIERS),
    ],
)
def test_what_table_4_11_lacks_gives_the_base_code_or_ac_and_one_diagnostic(some, codes, error):
    line = Line().send(10, {hz: Keying(cpm) for hz, cpm in some.items()})
    assert (line.codes, line.errors) == (codes, [error])
    assert line.send(6).send(10, {hz: Keying(cpm) for hz, cpm in some.items()}).errors == [error] * 2


@pytest.mark.parametrize(("amps", "seconds", "reports"), [(1, 6.5, 1), (1, 6.3, 0), (0.99, 9, 0)])
def test_an_added_carrier_with_no_rate_is_reported_after_five_windows(amps, seconds, reports):
    assert len(Line().send(seconds, {178: Keying(95, amps=amps)}).errors) == reports


def test_a_bad_added_carrier_is_one_episode_through_a_change_of_base():
    line = Line()
    for cpm in (270, 270, 180):
        line.send(4, {50: Keying(cpm), 178: Keying(95)})
    assert (line.codes, line.errors) == (["270", "180"], [errors.RSC_BAD_ADDED_CARRIER])


@pytest.mark.req("V4.001")
@pytest.mark.parametrize(("allowed", "codes"), [("50", ["270*"]), ("83.3", ["180*"])])
def test_a_setting_allows_only_one_base_carrier(allowed, codes):
    some = {50: Keying(270), 83.3: Keying(180), 178: Keying(75)}
    assert Line(rsc_base_carrier=allowed).send(4, some).codes == codes


@pytest.mark.req("V4.001")
def test_a_code_may_pass_from_one_base_carrier_to_the_other():
    assert Line().send(4, keyings("180*", 50)).send(5, keyings("180*", 83.3)).codes == ["180*"]


def test_a_restart_drops_the_code_at_once_and_all_evidence():
    line = Line().send(4, "270*")
    line.decoder.restart()
    assert line.decoder.code == codes.AC
    assert line.send(4, "270*").changes[1:] == [(4, "AC"), (pytest.approx(6.5, abs=0.03), "270*")]


@pytest.mark.parametrize("first_tick", [0, WRAP - 804])
def test_a_sixth_cycle_in_a_row_with_no_samples_drops_the_code(first_tick):
    line = Line(first_tick).send(4, "120")
    for _ in range(2):
        for _ in range(5):
            line.cycle(None, 0)
        line.send(0.02, "120")
    assert line.codes == ["120"]
    for _ in range(6):
        line.cycle(None, 0)
    assert line.codes == ["120", "AC"]


@pytest.mark.req("V4.010")
def test_a_deaf_captor_drops_the_code_until_it_hears_again(monkeypatch):
    line = Line().send(4, "270")
    with monkeypatch.context() as patch:
        patch.setattr(rsc_input.TrackInput, "judge_captors", lambda self: True)
        line.send(9, {50: Keying(270), 178: Keying(95)})
    assert (line.changes[1:], line.errors) == ([(pytest.approx(5.13, abs=0.02), "AC")], [])
    assert line.send(4, "270").codes == ["270", "AC", "270"]


def test_no_code_is_adopted_while_a_captor_is_deaf(monkeypatch):
    line = Line()
    line.decoder.deaf = True
    monkeypatch.setattr(line.decoder, "_watch", lambda: None)
    assert line.send(5, "270").codes == []


def test_a_cycle_is_for_edges_or_for_a_chore_and_neither_waits_long(monkeypatch):
    line = Line().send(4, "270")
    kinds = []
    for name in ("_reconsider", "_watch"):
        monkeypatch.setattr(line.decoder, name, lambda *_, name=name: kinds.append(name))
    for _ in range(130):
        findings, chores = line.findings, len(kinds)
        line.send(0.02, dict.fromkeys((50, 83.3, 178), Keying(1500)))
        assert line.findings == findings or len(kinds) == chores
        if len(kinds) == chores:
            kinds.append("edges")
    assert max(len(list(run)) for kind, run in itertools.groupby(kinds[5:]) if kind == "edges") == 3
    assert kinds.count("_watch") == 2


@pytest.mark.req("V4.010")
@pytest.mark.parametrize("first_tick", range(0, 256, 32))
def test_the_captors_are_judged_once_a_window_whatever_the_codes_do(monkeypatch, first_tick):
    """A shorter window would hear too little to find a deaf captor."""
    line, ticks = Line(first_tick), []
    monkeypatch.setattr(rsc_input.TrackInput, "judge_captors", lambda _: ticks.append(line.decoder.tick))
    line.send(4, "270*").send(1).send(3, "270*").send(4, "120+infill").decoder.restart()
    line.send(4, "180")
    assert line.codes == ["270*", "120+infill", "AC", "180"]
    assert [tick >> 8 for tick in ticks] == list(range(1, len(ticks) + 1))
    assert len(ticks) >= (first_tick + 3180) >> 8


def test_an_edge_does_not_cancel_a_watch_that_is_due(monkeypatch):
    line = Line(0).send(4, "270")
    monkeypatch.setattr(rsc, "find_edge", lambda *_: IMPULSE)
    line.decoder._chores = rsc._WATCH
    line.cycle(None)
    assert line.decoder._chores & 3 == rsc._WATCH | rsc._RECONSIDER
