import json
from pathlib import Path

import pytest

from ssb import settings

DEFAULTS = {name: rule.default for name, rule in settings.RULES.items()}


def test_every_setting_allows_its_own_default():
    assert vars(settings.Settings(DEFAULTS)) == DEFAULTS


def test_settings_of_format_1_open_whole():
    """The file holds every setting of that format, none at its default. It must never change."""
    text = (Path(__file__).parents[1] / "formats" / "settings-1.json").read_text()
    stored = json.loads(text)
    assert stored.pop("format") == 1
    assert vars(settings.parse(text)) == stored


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "not valid JSON"),
        ("[1]", '"format": 1'),
        ('{"rsc": true}', '"format": 1'),
        ('{"format": 2}', '"format": 1'),
        ('{"format": 1, "speed": 1}', "speed is not a setting"),
        ('{"format": 1, "rsc": 1}', "rsc must be true or false, not 1"),
        ('{"format": 1, "role": "SSB"}', "role must be one of ssb, ttt, both"),
        ('{"format": 1, "role": ["ssb"]}', "role must be one of"),
        ('{"format": 1, "toll_percent": true}', "toll_percent must be a whole number from 0 to 50"),
        ('{"format": 1, "toll_percent": 5.5}', "toll_percent must be a whole number"),
        ('{"format": 1, "toll_percent": 51}', "toll_percent must be a whole number"),
        ('{"format": 1, "toll_percent": -1}', "toll_percent must be a whole number"),
        ('{"format": 1, "alert_margin_kmh": 6}', "alert_margin_kmh must not be above emergency_margin_kmh"),
        ('{"format": 1, "ask_f_polynomial": 283}', "primitive"),  # AES's: irreducible, but x has order 51
        ('{"format": 1, "ask_f_polynomial": 258}', "primitive"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        settings.parse(text)
