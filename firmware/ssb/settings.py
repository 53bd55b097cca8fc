"""Every setting and its default; `settings_limits` checks them. A board keeps its own in `settings.json`."""

import json

from ssb import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = 1
FILE = "settings.json"

SUPPLIERS = ("ALS", "ASF", "GE ", "LAB")  # indexed by scp109 (DR.0113)


class Settings:
    """The defaults. Most are assumptions, not RFI's values: `docs/assumptions.md` says which."""

    role = "both"
    mode = "SSC"
    direction = "neutral"
    rsc = False  # inserted

    # Train data
    train_length_m = 200
    train_max_speed_kmh = 160
    braked_weight_percent = 105
    train_data_confirmed = False  # if not, the brake stays applied until the driver confirms them

    # Odometry
    wheel_diameter_mm = 920
    encoder_counts_per_turn = 4096
    roll_back_cm = 200

    # Supervision
    brake_build_up_ms = 3500
    brake_safety_percent = 90  # the share of the model's deceleration that the curves count on
    alert_lead_ms = 3000
    alert_margin_kmh = 3
    emergency_margin_kmh = 5
    supero_rosso_kmh = 30
    supero_rosso_s = 60
    supero_rosso_m = 200

    # Information points
    lc_rel_cm = 300
    l_cont_max_cm = 2000
    l_cont_min_dir_impostata_cm = 50
    l_cont_min_dir_neutra_cm = 150
    l_cont_warning_cm = 200
    fill_warning_percent = 50
    toll_percent = 5
    toll_min_m = 20

    # RSC
    rsc_base_carrier = "both"
    rsc_gap_ms = 1200  # Tempo_riconoscimento_codice
    captor_left_full_scale_ma = 40000  # the peak current that takes the ADC from mid-scale to its limit
    captor_right_full_scale_ma = 40000

    # Balises
    ssc_crc_init = 0xFFFFFFFF
    ssc_crc_xor_out = 0xFFFFFFFF
    ssc_crc_reflect_in = False
    ssc_crc_reflect_out = False
    ssc_crc_low_byte_first = False
    ask_f_polynomial = 0x163

    # Remote diagnostics
    supplier = "LAB"
    t_sms_s = 60
    t_inv_s = 60
    t_sms_on_s = 8
    t_sms_off_s = 8
    t_sms_rcec_s = 8
    t_sync_s = 10
    sms_retry_s = 180

    def __init__(self, values: "dict[str, Any] | None" = None) -> None:
        """Raises ValueError, naming the first bad setting."""
        if values:
            borrow("ssb.settings_limits").apply(values, self)


def parse(text: str) -> Settings:
    """Reads `{"format": 1, "name": value, ...}`. Raises ValueError, saying what is wrong."""
    try:
        values = json.loads(text)
    except ValueError:
        raise ValueError("%s is not valid JSON" % FILE)
    if not isinstance(values, dict) or values.pop("format", None) != FORMAT:
        raise ValueError('%s must be an object with "format": %d' % (FILE, FORMAT))
    return Settings(values)
