"""Table 1 of CSV&CV-SyRS-0115, "Calcolo obiettivo e tetto", with the notes that define its terms."""

from micropython import const

from ssb import terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.terms import NO_LIMIT

# The table's columns D_OB, Itinerario and V_Tetto_Fissi_SSC go together, in one of four ways.
STOP = const(0)  # max(DECT, DDEV); 30 km/h by the type of signal
CT_OR_DV = const(1)  # DECT se CT, DDEV se DV; VDEV se DV
DIVERGING = const(2)  # DDEV; VDEV or V_next
DIVERGING_30 = const(3)  # DDEV; 30 km/h

SLOW_KMH = const(30)  # the table's own ceiling

_AT_D_OB = False
_BEYOND_D_OB = True  # D_OB + 900 con rsc, D_OB + 600 senza rsc


class Row:
    def __init__(self, form: int, target_kmh: int, beyond: bool, v_next_kmh: int | None) -> None:
        self.form = form
        self.target_kmh = target_kmh  # V_Obiettivo_Fissi_SSC
        self.beyond = beyond  # D_Obiettivo_Fissi_SSC
        self.v_next_kmh = v_next_kmh


# fmt: off
TABLE_1 = (
    #   form          target    where         V_next
    Row(STOP,         NO_LIMIT, _AT_D_OB,     None),  # dark, which is taken as Rosso
    Row(STOP,         NO_LIMIT, _AT_D_OB,     None),  # Rosso
    Row(CT_OR_DV,     0,        _AT_D_OB,     None),  # Giallo
    Row(CT_OR_DV,     0,        _BEYOND_D_OB, None),  # Giallo lamp.
    Row(CT_OR_DV,     NO_LIMIT, _AT_D_OB,     None),  # Verde
    Row(DIVERGING,    0,        _AT_D_OB,     None),  # Rosso/Giallo
    Row(DIVERGING,    0,        _BEYOND_D_OB, None),  # Rosso/Giallo lamp.
    Row(DIVERGING,    NO_LIMIT, _AT_D_OB,     None),  # Rosso/Verde
    Row(CT_OR_DV,     30,       _AT_D_OB,     30),    # Giallo/Verde
    Row(CT_OR_DV,     60,       _AT_D_OB,     60),    # Giallo/Verde lamp.
    Row(CT_OR_DV,     100,      _AT_D_OB,     100),   # Giallo/Verde lamp. altern.
    Row(CT_OR_DV,     0,        _AT_D_OB,     None),  # Giallo/Giallo
    Row(DIVERGING,    30,       _AT_D_OB,     30),    # Rosso/Giallo/Verde
    Row(DIVERGING,    60,       _AT_D_OB,     60),    # Rosso/Giallo/Verde lamp.
    Row(DIVERGING,    100,      _AT_D_OB,     100),   # Rosso/Giallo/Verde lamp. altern.
    Row(DIVERGING_30, 0,        _AT_D_OB,     None),  # Rosso/Giallo/Giallo
)
# fmt: on

# Assumed, most restrictive first: by the speed at the next signal, then by the speed past this one.
_BY_RESTRICTION = (
    terms.DARK,
    terms.R,
    terms.R_G_G,
    terms.R_G,
    terms.G_G,
    terms.G,
    terms.R_G_V,
    terms.G_V,
    terms.R_GX_VX,
    terms.GX_VX,
    terms.R_GX_VX_ALT,
    terms.GX_VX_ALT,
    terms.R_GX,
    terms.GX,
    terms.R_V,
    terms.V,
)

# The kinds of point that the notes name
_DV = (terms.PARTENZA_DV, terms.PARTENZA_DV_BACC)  # notes 1 and 2
_PARTENZA = _DV + (terms.PARTENZA_CT, terms.PARTENZA_CT_BACC)  # notes 3 and 4
_CON_RSC = (  # notes 12 and 13
    terms.AVVISO_BACC,
    terms.PROTEZIONE_BACC,
    terms.PARTENZA_CT_BACC,
    terms.PARTENZA_DV_BACC,
)
_NO_RALL = _PARTENZA + (terms.PROTEZIONE, terms.PVPL)  # note 15


def is_dv(tip: int) -> bool:
    return tip in _DV


def is_partenza(tip: int) -> bool:
    return tip in _PARTENZA


def is_bacc(tip: int) -> bool:
    """Whether the line is "con rsc"."""
    return tip in _CON_RSC


def is_no_rall(tip: int) -> bool:
    """Whether a DRALL that is not 0 is the appointment."""
    return tip in _NO_RALL


def is_rosso(aspect: int) -> bool:
    return TABLE_1[aspect].form == STOP


def more_restrictive(aspect: int, other: int | None) -> bool:
    return other is None or _BY_RESTRICTION.index(aspect) < _BY_RESTRICTION.index(other)


def beyond_m(tip: int) -> int:
    """How far past D_OB a flashing Giallo puts its target."""
    return 900 if is_bacc(tip) else 600


def vdev_kmh(telegram: SscTelegram) -> int:
    """Assumed: where a diverging speed is needed, 0 means the lowest."""
    return telegram.vdev_kmh or SLOW_KMH


def d_ob_m(telegram: SscTelegram) -> int:
    if not terms.is_signal(telegram.tip):  # note 8
        return telegram.dect_m
    form = TABLE_1[telegram.aspect].form
    if form == STOP:
        return max(telegram.dect_m, telegram.ddev_m)
    return telegram.dect_m if form == CT_OR_DV and not is_dv(telegram.tip) else telegram.ddev_m


def d_app_m(telegram: SscTelegram, d_ob_m: int) -> int:
    """DRALL if "no rall" (notes 10 and 15), or else D_OB. 0 is neutral: "Fine catena"."""
    return telegram.drall_m if telegram.drall_m and is_no_rall(telegram.tip) else d_ob_m


def route(telegram: SscTelegram, d_ob_m: int, d_app_m: int) -> int:
    if not terms.is_signal(telegram.tip):  # note 11
        return terms.ROUTE_MAIN
    form = TABLE_1[telegram.aspect].form
    if form == STOP:
        main = d_app_m == d_ob_m and telegram.dect_m > telegram.ddev_m
        return terms.ROUTE_MAIN if main else terms.ROUTE_UNDEFINED
    return terms.ROUTE_MAIN if form == CT_OR_DV and not is_dv(telegram.tip) else terms.ROUTE_DIVERGING
