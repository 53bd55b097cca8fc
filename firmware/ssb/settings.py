"""Every setting, a row each. The host's checks and the manual's table follow from these rows.

A board keeps its own values in `settings.json`. Most defaults are assumptions, not RFI's values:
`docs/assumptions.md` says which.
"""

import json

from ssb.setting_rules import choice, number, optional_number, rules_of, switch
from ssb.terms import BRAKE_POSITIONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = 1
FILE = "settings.json"

SUPPLIERS = ("ALS", "ASF", "GE ", "LAB")  # indexed by scp109 (DR.0113)


class Settings:
    """A row gives the default, what is allowed, and the meaning. The ranges keep products within 31 bits."""

    role = choice(
        "both",
        ("ssb", "ttt", "both"),
        "The ends of remote diagnostics that it runs. `ttt` is a radio alone, and never releases the brake",
    )
    mode = choice(
        "SSC", ("SSC", "PredSSC_Attivo", "PredSSC_Non_Attivo"), "The mode once the train data are confirmed"
    )
    direction = choice("neutral", ("neutral", "normal", "reverse"), "DIR at power-on")
    rsc = switch(False, "RSC is inserted at power-on")

    # Train data
    train_length_m = number(200, 10, 2000, "A ceiling holds until this length has cleared it")
    train_max_speed_kmh = number(160, 10, 300, "The train's own top speed")
    braked_weight_percent = number(105, 30, 250, "The braked weight, lambda in the braking model")
    brake_position = choice("P", BRAKE_POSITIONS, "P, or G for a goods train's slower build-up")
    train_data_confirmed = switch(
        False, "If not, the brake stays applied until `confirm_data`. A scenario sets it"
    )

    # Odometry
    wheel_diameter_mm = number(920, 400, 1500, "The wheel that carries the encoder")
    encoder_counts_per_turn = number(4096, 400, 16384, "Four for each of the encoder's lines")
    roll_back_cm = number(200, 10, 2000, "The roll-back that brakes")

    # Supervision
    brake_build_up_ms = optional_number(
        0, 20000, "From the command to full braking. Unless set, the model's, by length and brake position"
    )
    brake_safety_percent = number(
        90, 50, 100, "The share of the model's deceleration that the curves count on"
    )
    alert_lead_ms = number(3000, 0, 10000, "How long before the emergency brake a curve alerts")
    alert_margin_kmh = number(3, 1, 10, "Over a ceiling, for the alert; at most `emergency_margin_kmh`")
    emergency_margin_kmh = number(5, 1, 15, "Over a ceiling, for the emergency brake")
    warning_distance_m = optional_number(
        100, 5000, "If set, the ceiling by braking grade is the speed from which the train stops within this"
    )
    on_sight_kmh = number(30, 5, 160, "The ceiling while the unit does not know the next signal")
    supero_rosso_kmh = number(30, 5, 30, "Supero Rosso is taken up to this speed, and is a ceiling of it")
    supero_rosso_s = number(60, 1, 600, "Supero Rosso lapses after this time")
    supero_rosso_m = number(200, 10, 1000, "Supero Rosso lapses after this distance")
    vigilance = switch(False, "The driver must work the vigilance pedal")
    rsc_logic = switch(False, "A restrictive code must be acknowledged, and 75 to AC is a Train Trip")

    # Information points
    lc_rel_cm = number(300, 50, 2000, "LC_REL: the silence that closes a point")
    l_cont_max_cm = number(2000, 100, 5000, "L_CONT_MAX")
    l_cont_min_dir_impostata_cm = number(50, 0, 2000, "L_CONT_MIN_DIR_IMPOSTATA; at most the next")
    l_cont_min_dir_neutra_cm = number(150, 0, 2000, "L_CONT_MIN_DIR_NEUTRA; at most L_CONT_MAX")
    l_cont_warning_cm = number(200, 0, 2000, "L_CONT_WARNING")
    fill_warning_percent = number(50, 0, 98, "PERCENTUALE_RIEMPIMENTO_WARNING")
    toll_percent = number(5, 0, 50, "TOLL, as a share of D_APP")
    toll_min_m = number(20, 0, 500, "The least TOLL")

    # RSC
    rsc_base_carrier = choice("both", ("both", "50", "83.3"), "The base carriers that count")
    rsc_gap_ms = number(1200, 0, 2500, "Tempo_riconoscimento_codice (UC7.41)")
    captor_left_full_scale_ma = number(
        40000, 30000, 80000, "The peak current that takes the left ADC to its limit"
    )
    captor_right_full_scale_ma = number(
        40000, 30000, 80000, "The peak current that takes the right ADC to its limit"
    )

    # Balises
    ssc_crc_init = number(
        0xFFFFFFFF,
        0,
        0xFFFFFFFF,
        "The SSC CRC's initial value. `ssb balise find-crc` finds this and the next four",
    )
    ssc_crc_xor_out = number(0xFFFFFFFF, 0, 0xFFFFFFFF, "The SSC CRC's final XOR")
    ssc_crc_reflect_in = switch(False, "Each byte enters the CRC low bit first")
    ssc_crc_reflect_out = switch(False, "The CRC is reflected before its final XOR")
    ssc_crc_low_byte_first = switch(False, "The CRC is sent low byte first")
    ask_f_polynomial = number(0x163, 0x101, 0x1FF, "f(x) of V4.131; it must be primitive")

    # Remote diagnostics
    supplier = choice("LAB", SUPPLIERS, "The supplier's code in each message (DR.0113)")
    t_sms_s = number(60, 0, 3600, "T_SMS (DR.0020)")
    t_inv_s = number(60, 0, 3600, "Tinv (DR.0140)")
    t_sms_on_s = number(8, 1, 600, "Before `POWER ON` (DR.0105)")
    t_sms_off_s = number(8, 1, 600, "Before `POWEROFF` (DR.0106)")
    t_sms_rcec_s = number(8, 1, 600, "Before `RCE FAIL` (DR.0108)")
    t_sync_s = number(10, 1, 600, "Tsync (DR.0110)")
    sms_retry_s = number(180, 1, 3600, "Before a failed message is sent again (DR.0130)")

    def __init__(self, values: "dict[str, Any] | None" = None) -> None:
        """Raises ValueError, naming the first bad setting."""
        for name, value in sorted((values or {}).items()):
            if name not in RULES:
                raise ValueError("%s is not a setting" % name)
            RULES[name].check(name, value)
            setattr(self, name, value)
        for lower, upper in _ORDERED:
            if getattr(self, lower) > getattr(self, upper):
                raise ValueError("%s must not be above %s" % (lower, upper))
        if not _is_primitive(self.ask_f_polynomial):
            raise ValueError("ask_f_polynomial must be a primitive polynomial of degree 8")


#: Each setting's rule, by its name.
RULES = rules_of(Settings)

_ORDERED = (
    ("alert_margin_kmh", "emergency_margin_kmh"),
    ("l_cont_min_dir_impostata_cm", "l_cont_min_dir_neutra_cm"),
    ("l_cont_min_dir_neutra_cm", "l_cont_max_cm"),
)


def _is_primitive(polynomial: int) -> bool:
    """Whether x has order 255, so that each rotation of an ASK telegram has a remainder of its own."""
    power = 1
    for order in range(1, 256):
        power <<= 1
        if power & 0x100:
            power ^= polynomial
        if power == 1:
            return order == 255
    return False


def parse(text: str) -> Settings:
    """Reads `{"format": 1, "name": value, ...}`. Raises ValueError, saying what is wrong."""
    try:
        values = json.loads(text)
    except ValueError:
        raise ValueError("%s is not valid JSON" % FILE)
    if not isinstance(values, dict) or values.pop("format", None) != FORMAT:
        raise ValueError('%s must be an object with "format": %d' % (FILE, FORMAT))
    return Settings(values)
