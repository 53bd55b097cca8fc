"""The specifications' vocabulary and the unit's own. A row gives a term its number and its name."""

from micropython import const

NO_LIMIT = const(999)  # km/h: Nessun Vincolo, above every real speed
RELEASE_KMH = const(30)  # V_Rilascio_SSC (CSV&CV-SyRS-0116)
FAR_BEHIND_MM = const(-100_000_000)  # distances still to go stop counting down here
FAR_AHEAD_MM = const(100_000_000)  # the end of a limit that has none


def named(names: "list[str]", number: int, name: str) -> int:
    """Declares a number, and puts the name that users see at that place in `names`."""
    names.extend([""] * (number + 1 - len(names)))
    if names[number]:
        raise ValueError("%s and %s have the same number" % (names[number], name))
    names[number] = name
    return number


# TIP, Tipo Segnale
TIP_NAMES: "list[str]" = []
TAG = named(TIP_NAMES, 0, "tag")
AVVISO = named(TIP_NAMES, 1, "avviso")
PROTEZIONE = named(TIP_NAMES, 2, "protezione")
PARTENZA_CT = named(TIP_NAMES, 3, "partenza_ct")
PARTENZA_DV = named(TIP_NAMES, 4, "partenza_dv")
AVVISO_PL = named(TIP_NAMES, 5, "avviso_pl")
PROTEZIONE_PL = named(TIP_NAMES, 6, "protezione_pl")
AVVISO_BACC = named(TIP_NAMES, 7, "avviso_bacc")
PROTEZIONE_BACC = named(TIP_NAMES, 8, "protezione_bacc")
PARTENZA_CT_BACC = named(TIP_NAMES, 9, "partenza_ct_bacc")
PARTENZA_DV_BACC = named(TIP_NAMES, 10, "partenza_dv_bacc")
LINEA = named(TIP_NAMES, 11, "linea")
PVPL = named(TIP_NAMES, 12, "pvpl")
PVPL_FLAT = named(TIP_NAMES, 13, "pvpl_flat")


def is_signal(tip: int) -> bool:
    """Whether a point of this type carries an aspect: any but Tag, Linea and PVPL."""
    return TAG < tip < LINEA


# AS, Aspetto Segnale. G is Giallo, V is Verde, X is flashing, ALT is flashing alternately.
ASPECT_NAMES: "list[str]" = []
DARK = named(ASPECT_NAMES, 0, "dark")
R = named(ASPECT_NAMES, 1, "R")
G = named(ASPECT_NAMES, 2, "G")
GX = named(ASPECT_NAMES, 3, "Gx")
V = named(ASPECT_NAMES, 4, "V")
R_G = named(ASPECT_NAMES, 5, "R/G")
R_GX = named(ASPECT_NAMES, 6, "R/Gx")
R_V = named(ASPECT_NAMES, 7, "R/V")
G_V = named(ASPECT_NAMES, 8, "G/V")
GX_VX = named(ASPECT_NAMES, 9, "Gx/Vx")
GX_VX_ALT = named(ASPECT_NAMES, 10, "Gx/Vx alt")
G_G = named(ASPECT_NAMES, 11, "G/G")
R_G_V = named(ASPECT_NAMES, 12, "R/G/V")
R_GX_VX = named(ASPECT_NAMES, 13, "R/Gx/Vx")
R_GX_VX_ALT = named(ASPECT_NAMES, 14, "R/Gx/Vx alt")
R_G_G = named(ASPECT_NAMES, 15, "R/G/G")


DIRECTION_NAMES = ("normal", "reverse")  # by DIR; None is neutral

# Itinerario
ROUTE_NAMES: "list[str]" = []
ROUTE_UNDEFINED = named(ROUTE_NAMES, 0, "undefined")
ROUTE_MAIN = named(ROUTE_NAMES, 1, "main")
ROUTE_DIVERGING = named(ROUTE_NAMES, 2, "diverging")

# Operating modes
MODE_NAMES: "list[str]" = []
SSC = named(MODE_NAMES, 0, "SSC")
PRED_ATTIVO = named(MODE_NAMES, 1, "PredSSC_Attivo")
PRED_NON_ATTIVO = named(MODE_NAMES, 2, "PredSSC_Non_Attivo")
ATTESA = named(MODE_NAMES, 3, "Attesa")  # ours: waiting for the train data, with the brake applied

# What became of an information point
VERDICT_NAMES: "list[str]" = []
ACCEPTED = named(VERDICT_NAMES, 0, "accepted")
NO_VALID_TELEGRAM = named(VERDICT_NAMES, 1, "no_valid_telegram")
SEVERAL_IDENTITIES = named(VERDICT_NAMES, 2, "multiple_pickup")
SIDE_LOBE = named(VERDICT_NAMES, 3, "side_lobe")
IGNORED = named(VERDICT_NAMES, 4, "ignored_by_cd")
NOT_ANNOUNCED = named(VERDICT_NAMES, 5, "not_the_announced_point")
TOO_SHORT = named(VERDICT_NAMES, 6, "contact_too_short")
OTHER_DIRECTION = named(VERDICT_NAMES, 7, "other_direction")
BAD_VALUE = named(VERDICT_NAMES, 8, "out_of_range")

# Brake commands, in rising order
COMMAND_NAMES: "list[str]" = []
RELEASED = named(COMMAND_NAMES, 0, "none")
ALERT = named(COMMAND_NAMES, 1, "alert")
EMERGENCY = named(COMMAND_NAMES, 2, "emergency")

# The stages of a cycle
STAGE_NAMES: "list[str]" = []
READ_PINS = named(STAGE_NAMES, 0, "read_pins")
DECODE_RSC = named(STAGE_NAMES, 1, "decode_rsc")
DECODE_BALISES = named(STAGE_NAMES, 2, "decode_balises")
DECIDE = named(STAGE_NAMES, 3, "decide")
REPORT = named(STAGE_NAMES, 4, "report")

BRAKE_POSITIONS = ("P", "G")  # passenger and goods

# What became of the train data that the display last sent
DATA_VERDICT_NAMES: "list[str]" = []
NO_DATA = named(DATA_VERDICT_NAMES, 0, "none")
DATA_OFFERED = named(DATA_VERDICT_NAMES, 1, "offered")
DATA_MOVING = named(DATA_VERDICT_NAMES, 2, "refused_moving")
DATA_OUT_OF_RANGE = named(DATA_VERDICT_NAMES, 3, "refused_range")
DATA_IN_USE = named(DATA_VERDICT_NAMES, 4, "in_use")
DATA_WITHDRAWN = named(DATA_VERDICT_NAMES, 5, "withdrawn")

# The states of the vigilance device
VIGILANCE_NAMES: "list[str]" = []
VIGILANCE_QUIET = named(VIGILANCE_NAMES, 0, "quiet")
VIGILANCE_WARNING = named(VIGILANCE_NAMES, 1, "warning")
VIGILANCE_ALARM = named(VIGILANCE_NAMES, 2, "alarm")

# Why the train runs on sight, or no longer does
SIGHT_REASON_NAMES: "list[str]" = []
PROCEED_ASPECT = named(SIGHT_REASON_NAMES, 0, "proceed_aspect")
AFTER_RESTART = named(SIGHT_REASON_NAMES, 1, "restart")
AFTER_TRAIN_DATA = named(SIGHT_REASON_NAMES, 2, "train_data")
AFTER_CHANGE_OF_CAB = named(SIGHT_REASON_NAMES, 3, "change_of_cab")
AFTER_MISSED_POINT = named(SIGHT_REASON_NAMES, 4, "missed_point")
AFTER_REFUSED_POINT = named(SIGHT_REASON_NAMES, 5, "refused_point")
AFTER_ROSSO = named(SIGHT_REASON_NAMES, 6, "rosso_passed")
AFTER_DIRECTION_ERROR = named(SIGHT_REASON_NAMES, 7, "direction_error")
AFTER_RECEPTION_LOST = named(SIGHT_REASON_NAMES, 8, "reception_lost")

# Why a button did nothing
REFUSAL_NAMES: "list[str]" = []
REFUSAL_MEANINGS: "dict[str, str]" = {}


def _refusal(number: int, name: str, meaning: str) -> int:
    if __debug__:  # a board has no use for it
        REFUSAL_MEANINGS[name] = meaning
    return named(REFUSAL_NAMES, number, name)


MOVING = _refusal(0, "moving", "the train is not at a stand")
TOO_FAST = _refusal(1, "too_fast", "the train is above the speed for Supero Rosso")
FAULT_STANDS = _refusal(2, "fault_stands", "a vital fault has not gone yet")
NEEDS_RESTART = _refusal(3, "needs_restart", "the unit may itself be broken, and must be restarted")
IN_ATTESA = _refusal(4, "train_data_not_confirmed", "the train data must be confirmed first")
WRONG_MODE = _refusal(5, "wrong_mode", "it does nothing in this mode")
NO_NEW_DATA = _refusal(6, "no_new_data", "no new train data have been entered")
DATA_NOT_SHOWN = _refusal(7, "data_not_shown", "the display has not shown the new train data back yet")
DATA_REFUSED = _refusal(8, "data_refused", "the last train data that were entered were not taken")

# Why the brake command changed
CAUSE_NAMES: "list[str]" = []
CAUSE_MEANINGS: "dict[str, str]" = {}
CAUSE_RELEASES: "dict[str, str]" = {}  # what ends an emergency brake with this cause
LIMIT_CAUSES: "list[int]" = []


def _cause(number: int, name: str, meaning: str, release: str = "rearm, at a stand") -> int:
    if __debug__:
        CAUSE_MEANINGS[name] = meaning
        CAUSE_RELEASES[name] = release
    return named(CAUSE_NAMES, number, name)


def _limit(number: int, name: str, meaning: str) -> int:
    """A cause that is a speed limit. Its meaning completes "too fast for"."""
    LIMIT_CAUSES.append(number)
    return _cause(number, name, meaning)


# fmt: off
BY_NOTHING = _cause(0, "cleared", "nothing asks for the brake any more", "")
BY_SIGNAL_TARGET = _limit(1, "signal_target", "the signal's target")
BY_SIGNAL_CEILING = _limit(2, "signal_ceiling", "the signal's ceiling")
BY_LINE_SPEED = _limit(3, "line_speed", "the line speed")
BY_SLOWDOWN = _limit(4, "slowdown", "the slowdown")
BY_TRAIN_MAXIMUM = _limit(5, "train_maximum", "the train's own maximum")
BY_SUPERO_ROSSO = _limit(6, "supero_rosso", "the Supero Rosso limit")
BY_VITAL_ERROR = _cause(7, "vital_error", "a vital error",
    "rearm, at a stand, once the fault has gone; a restart, if the unit may be broken")
BY_INFILL_LOST = _cause(8, "infill_lost", "the infill code has gone",
    "the return of the code, or coming to a stand")
BY_ATTESA = _cause(9, "train_data_not_confirmed", "the train data are not confirmed",
    "confirm_data, at a stand")
BY_TRAIN_TRIP = _cause(10, "train_trip", "Train Trip, a Rosso was passed without Supero Rosso")
BY_RESET = _cause(11, "reset", "the unit's outputs are off while it restarts",  # only the bench sees it
    "the end of the restart, at a stand")
BY_ON_SIGHT = _limit(12, "on_sight", "the on-sight ceiling")
BY_VIGILANCE = _cause(13, "vigilance", "the vigilance pedal is not being worked")
BY_NOT_ACKNOWLEDGED = _cause(14, "not_acknowledged", "a restrictive code was not acknowledged in time")
BY_BRAKING_GRADE = _limit(15, "braking_grade", "the ceiling by braking grade")
BY_STARTING = _cause(16, "starting", "the unit has started, and its inputs have not all shown health yet",
    "the end of the start-up checks, at a stand")
# fmt: on
