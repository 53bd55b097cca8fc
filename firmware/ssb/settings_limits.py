"""What each setting may be. It is apart from `settings` so that it can leave the heap after start-up."""

from ssb.settings import SUPPLIERS, Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CHOICES = {
    "role": ("ssb", "ttt", "both"),
    "mode": ("SSC", "PredSSC_Attivo", "PredSSC_Non_Attivo"),
    "direction": ("neutral", "normal", "reverse"),
    "rsc_base_carrier": ("both", "50", "83.3"),
    "supplier": SUPPLIERS,
}

# The limits also keep the control logic's products within 31 bits.
RANGES = {
    "train_length_m": (10, 2000),
    "train_max_speed_kmh": (10, 300),
    "braked_weight_percent": (30, 250),
    "wheel_diameter_mm": (400, 1500),
    "encoder_counts_per_turn": (400, 16384),
    "roll_back_cm": (10, 2000),
    "brake_build_up_ms": (0, 20000),
    "brake_safety_percent": (50, 100),
    "alert_lead_ms": (0, 10000),
    "alert_margin_kmh": (1, 10),
    "emergency_margin_kmh": (1, 15),
    "supero_rosso_kmh": (5, 30),
    "supero_rosso_s": (1, 600),
    "supero_rosso_m": (10, 1000),
    "lc_rel_cm": (50, 2000),
    "l_cont_max_cm": (100, 5000),
    "l_cont_min_dir_impostata_cm": (0, 2000),
    "l_cont_min_dir_neutra_cm": (0, 2000),
    "l_cont_warning_cm": (0, 2000),
    "fill_warning_percent": (0, 98),
    "toll_percent": (0, 50),
    "toll_min_m": (0, 500),
    "rsc_gap_ms": (0, 2500),
    "captor_left_full_scale_ma": (30000, 80000),
    "captor_right_full_scale_ma": (30000, 80000),
    "ssc_crc_init": (0, 0xFFFFFFFF),
    "ssc_crc_xor_out": (0, 0xFFFFFFFF),
    "ask_f_polynomial": (0x101, 0x1FF),
    "t_sms_s": (0, 3600),
    "t_inv_s": (0, 3600),
    "t_sms_on_s": (1, 600),
    "t_sms_off_s": (1, 600),
    "t_sms_rcec_s": (1, 600),
    "t_sync_s": (1, 600),
    "sms_retry_s": (1, 3600),
}

SWITCHES = (
    "rsc",
    "train_data_confirmed",
    "ssc_crc_reflect_in",
    "ssc_crc_reflect_out",
    "ssc_crc_low_byte_first",
)

_ORDERED = (
    ("alert_margin_kmh", "emergency_margin_kmh"),
    ("l_cont_min_dir_impostata_cm", "l_cont_min_dir_neutra_cm"),
    ("l_cont_min_dir_neutra_cm", "l_cont_max_cm"),
)


def apply(values: "dict[str, Any]", settings: Settings) -> None:
    """Raises ValueError, naming the first bad setting."""
    for name, value in sorted(values.items()):
        setattr(settings, name, _checked(name, value))
    for lower, upper in _ORDERED:
        if getattr(settings, lower) > getattr(settings, upper):
            raise ValueError("%s must not be above %s" % (lower, upper))


def _checked(name: str, value: object) -> object:
    if name in CHOICES:
        if value not in CHOICES[name]:
            raise ValueError("%s must be one of %s, not %r" % (name, ", ".join(CHOICES[name]), value))
    elif name in RANGES:
        low, high = RANGES[name]
        if type(value) is not int or not low <= value <= high:
            raise ValueError("%s must be a whole number from %d to %d, not %r" % (name, low, high, value))
    elif name in SWITCHES:
        if type(value) is not bool:
            raise ValueError("%s must be true or false, not %r" % (name, value))
    else:
        raise ValueError("%s is not a setting" % name)
    if name == "ask_f_polynomial" and not _is_primitive(value):  # type: ignore[arg-type]
        raise ValueError("%s must be a primitive polynomial of degree 8" % name)
    return value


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
