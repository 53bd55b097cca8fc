"""The digital inputs and outputs, one bit each. A board maps these names to its pins."""

from micropython import const

# Inputs. All but the last are push buttons, which act when pressed.
REARM = const(0x001)
SUPERO_ROSSO = const(0x002)
ACKNOWLEDGE = const(0x004)
REVERSE = const(0x008)
RSC_ON = const(0x010)
RSC_OFF = const(0x020)
CONFIRM_DATA = const(0x040)
ACTIVATE = const(0x080)
DEACTIVATE = const(0x100)
VIGILANCE_ALARM = const(0x200)  # a level, read by the radio (DR.0110)

INPUTS = (
    "rearm",
    "supero_rosso",
    "acknowledge",
    "reverse",
    "rsc_on",
    "rsc_off",
    "confirm_data",
    "activate",
    "deactivate",
    "vigilance_alarm",
)

# Outputs. With all of them off, the brake is applied and traction is cut.
BRAKE_RELEASE = const(0x001)
TRACTION_ENABLE = const(0x002)
ALERT = const(0x004)
LAMP_SUPERO_ROSSO = const(0x008)
LAMP_RSC = const(0x010)
LAMP_ERROR = const(0x020)
ICON_INFILL_60 = const(0x040)
ICON_INFILL_100 = const(0x080)
ICON_INFILL_FREE = const(0x100)

OUTPUTS = (
    "brake_release",
    "traction_enable",
    "alert",
    "Supero_Rosso",
    "RSC",
    "Errore",
    "Ico_infill_60",
    "Ico_infill_100",
    "Ico_infill_nessun_vincolo",
)
