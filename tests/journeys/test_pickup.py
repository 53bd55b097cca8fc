"""Balises under a moving train: from bits over the demodulator's UART to an accepted point or a CD packet."""

import pytest

from tests.journeys.support import of, run

POINT = {"tip": "avviso", "aspect": "G/V", "nid_pi": 17, "dect_m": 5000}
BALISE = {"m_contatore": 111, "nid_pi": 17, "d_controllo_diametri_m": 300}
FAST = {"max_speed_kmh": 300}


@pytest.mark.req("GPI-SyRS-0032")
@pytest.mark.parametrize("kmh", [150, 1.5])
@pytest.mark.parametrize("long", [False, True])
def test_an_ssc_point(runtime, kmh, long):
    events = run(
        runtime, train={"speed_kmh": kmh}, pi=[{"at_m": 2.5, "long": long, **POINT}], until={"until_m": 10}
    )
    [point] = of(events, "pi")
    assert (point["nid_pi"], point["tip"], point["aspect"], point["accepted"]) == (17, 1, 8, True)
    telegram_m = kmh / 3.6 * (312 if long else 152) / 33_300
    assert 4 - 3 * telegram_m - 0.02 <= point["contact_m"] <= 4
    assert point["fill_percent"] == (100 if kmh > 10 else 99)
    assert of(events, "limits")[0]["target_at_m"] == pytest.approx(5002.5, abs=0.3)
    assert of(events, "error") == []


@pytest.mark.req("V4.056", "V4.059", "V4.145")
@pytest.mark.parametrize(
    "kind, kmh, contact_m",
    [
        ("ask", 250, 320 * 250 / 3.6 / 50_000),
        ("eurobalise", 300, 2047 * 300 / 3.6 / 564_480),
        ("ask", 1.5, 0.5),
        ("eurobalise", 1.5, 0.5),
    ],
)
def test_an_scmt_balise_is_read_once_from_the_least_contact_that_the_track_guarantees(
    runtime, kind, kmh, contact_m
):
    places = [5 + 13.37 * n for n in range(8)] if kmh > 100 else [0.5]
    balises = [{"at_m": at_m, "kind": kind, "contact_m": contact_m, **BALISE} for at_m in places]
    until = {"until_m": places[-1] + (10 if kmh > 100 else 0.5)}
    events = run(runtime, train={"speed_kmh": kmh, **FAST}, scmt=balises, until=until)
    assert len(of(events, "cd", m_contatore=111, nid_pi=17, d_controllo_diametri_m=300)) == len(places)
    for limits, at_m in zip(of(events, "limits"), places, strict=True):
        assert limits["next_pi_at_m"] == pytest.approx(at_m + 300, abs=0.4)
    assert of(events, "error") == []


@pytest.mark.req("GPI-SyRS-0031")
def test_a_point_with_no_sound_telegram_brakes():
    events = run(pi=[{"at_m": 20, "bit_error_rate": 0.08, **POINT}], until={"until_m": 40})
    assert [(e["accepted"], e["nid_pi"]) for e in of(events, "pi")] == [(False, None)]
    assert [e["sub"] for e in of(events, "error", vital=True)] == ["CRC non corretto"]
    assert of(events, "brake", command="emergency")


@pytest.mark.req("GPI-SyRS-00xx6")
@pytest.mark.parametrize("apart_m", [0, 2, 6])
def test_two_points_too_close_together_are_a_multiple_pickup(apart_m):
    events = run(
        pi=[{"at_m": 20, **POINT}, {**POINT, "at_m": 20 + apart_m, "nid_pi": 18}], until={"until_m": 40}
    )
    assert [e["sub"] for e in of(events, "error")] == ["Captazione multipla"]


def test_a_point_is_read_through_noise_at_the_links_full_rate(runtime):
    noise = [{"kind": "demodulator_noise"}]
    events = run(
        runtime, pi=[{"at_m": 5, **POINT}], scmt=[{"at_m": 14, **BALISE}], fault=noise, until={"until_m": 18}
    )
    assert [e["event"] for e in events if e["event"] in ("pi", "cd", "error")] == ["pi", "cd"]


def test_a_bare_scenario_and_bare_tables_raise_no_error():
    tables = {name: [{"at_m": 30}] for name in ("pi", "rsc", "scmt", "gradient", "action", "fault")}
    events = run(ssb={"direction": "neutral"}, **tables)
    assert of(events, "pi", accepted=True) and of(events, "error") == of(events, "brake") == []
