"""The digital inputs and outputs, a row each. A board's wiring maps these names to its pins."""

from ssb.terms import named

#: The names, by bit number.
INPUTS: "list[str]" = []
OUTPUTS: "list[str]" = []

#: The inputs that the driver presses. A scenario's actions have these names.
BUTTONS: "list[str]" = []


def _button(bit: int, name: str) -> int:
    """An input that acts when it is pressed."""
    BUTTONS.append(name)
    return _level(bit, name)


def _level(bit: int, name: str) -> int:
    """An input that counts for as long as it is high."""
    return 1 << named(INPUTS, bit, name)


def _output(bit: int, name: str) -> int:
    return 1 << named(OUTPUTS, bit, name)


def number_of(mask: int) -> int:
    """The bit number of one input or output."""
    bit = 0
    while mask >> bit > 1:
        bit += 1
    return bit


# A frame has room for bits 0 to 11.
REARM = _button(0, "rearm")
SUPERO_ROSSO = _button(1, "supero_rosso")
ACKNOWLEDGE = _button(2, "acknowledge")
REVERSE = _button(3, "reverse")
RSC_ON = _button(4, "rsc_on")
RSC_OFF = _button(5, "rsc_off")
CONFIRM_DATA = _button(6, "confirm_data")
ACTIVATE = _button(7, "activate")
DEACTIVATE = _button(8, "deactivate")
VIGILANCE_ALARM = _level(9, "vigilance_alarm")  # read by the radio (DR.0110)
PEDAL = _level(10, "pedal")  # the vigilance pedal; high while it is held down

# With every output off, the brake is applied and traction is cut.
BRAKE_RELEASE = _output(0, "brake_release")
TRACTION_ENABLE = _output(1, "traction_enable")
ALERT = _output(2, "alert")
LAMP_SUPERO_ROSSO = _output(3, "Supero_Rosso")
LAMP_RSC = _output(4, "RSC")
LAMP_ERROR = _output(5, "Errore")
ICON_INFILL_60 = _output(6, "Ico_infill_60")
ICON_INFILL_100 = _output(7, "Ico_infill_100")
ICON_INFILL_FREE = _output(8, "Ico_infill_nessun_vincolo")
VIGILANCE_REQUEST = _output(9, "vigilance_request")  # the wire to a radio's `vigilance_alarm` (DR.0110)
