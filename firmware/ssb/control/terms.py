"""The specifications' vocabulary, as numbers and as the names that users see."""

from micropython import const

NO_LIMIT = const(999)  # km/h: Nessun Vincolo, above every real speed
RELEASE_KMH = const(30)  # V_Rilascio_SSC (CSV&CV-SyRS-0116)
FAR_BEHIND_MM = const(-100_000_000)  # distances still to go stop counting down here

# TIP, Tipo Segnale
TAG = const(0)
AVVISO = const(1)
PROTEZIONE = const(2)
PARTENZA_CT = const(3)
PARTENZA_DV = const(4)
AVVISO_PL = const(5)
PROTEZIONE_PL = const(6)
AVVISO_BACC = const(7)
PROTEZIONE_BACC = const(8)
PARTENZA_CT_BACC = const(9)
PARTENZA_DV_BACC = const(10)
LINEA = const(11)
PVPL = const(12)
PVPL_FLAT = const(13)


def is_signal(tip: int) -> bool:
    """Whether a point of this type carries an aspect: any but Tag, Linea and PVPL."""
    return TAG < tip < LINEA


# AS, Aspetto Segnale. G is Giallo, V is Verde, X is flashing, ALT is flashing alternately.
DARK = const(0)
R = const(1)
G = const(2)
GX = const(3)
V = const(4)
R_G = const(5)
R_GX = const(6)
R_V = const(7)
G_V = const(8)
GX_VX = const(9)
GX_VX_ALT = const(10)
G_G = const(11)
R_G_V = const(12)
R_GX_VX = const(13)
R_GX_VX_ALT = const(14)
R_G_G = const(15)


DIRECTION_NAMES = ("normal", "reverse")  # by DIR; None is neutral

# Itinerario
ROUTE_UNDEFINED = const(0)
ROUTE_MAIN = const(1)
ROUTE_DIVERGING = const(2)

# Operating modes
SSC = const(0)
PRED_ATTIVO = const(1)
PRED_NON_ATTIVO = const(2)
ATTESA = const(3)  # ours: waiting for the train data, with the brake applied
MODE_NAMES = ("SSC", "PredSSC_Attivo", "PredSSC_Non_Attivo", "Attesa")

# What became of an information point
ACCEPTED = const(0)
NO_VALID_TELEGRAM = const(1)
SEVERAL_IDENTITIES = const(2)
SIDE_LOBE = const(3)
IGNORED = const(4)
NOT_ANNOUNCED = const(5)
TOO_SHORT = const(6)
OTHER_DIRECTION = const(7)
BAD_VALUE = const(8)

# Brake commands, in rising order
RELEASED = const(0)
ALERT = const(1)
EMERGENCY = const(2)
COMMAND_NAMES = ("none", "alert", "emergency")

# Why the brake command changed
BY_NOTHING = const(0)
BY_SIGNAL_TARGET = const(1)
BY_SIGNAL_CEILING = const(2)
BY_LINE_SPEED = const(3)
BY_SLOWDOWN = const(4)
BY_TRAIN_MAXIMUM = const(5)
BY_SUPERO_ROSSO = const(6)
BY_VITAL_ERROR = const(7)
BY_INFILL_LOST = const(8)
BY_ATTESA = const(9)

if __debug__:  # only the host shows these, so a board's build leaves them out
    TIP_NAMES = (
        "tag",
        "avviso",
        "protezione",
        "partenza_ct",
        "partenza_dv",
        "avviso_pl",
        "protezione_pl",
        "avviso_bacc",
        "protezione_bacc",
        "partenza_ct_bacc",
        "partenza_dv_bacc",
        "linea",
        "pvpl",
        "pvpl_flat",
    )
    ASPECT_NAMES = (
        "dark",
        "R",
        "G",
        "Gx",
        "V",
        "R/G",
        "R/Gx",
        "R/V",
        "G/V",
        "Gx/Vx",
        "Gx/Vx alt",
        "G/G",
        "R/G/V",
        "R/Gx/Vx",
        "R/Gx/Vx alt",
        "R/G/G",
    )
    ROUTE_NAMES = ("undefined", "main", "diverging")
