"""The specifications' tables, transcribed from the documents and not from the firmware.

This file imports nothing of the firmware and shares no form with it, so that a slip in one
transcription shows as a difference from the other.
"""

from typing import NamedTuple

# Telegram specification, 2.3 (TIP) and 2.3.1 (AS), in the order of their numbers.
TIPS = [
    *("tag", "avviso", "protezione", "partenza_ct", "partenza_dv", "avviso_pl", "protezione_pl"),
    *("avviso_bacc", "protezione_bacc", "partenza_ct_bacc", "partenza_dv_bacc", "linea", "pvpl"),
]
ASPECTS = [
    *("dark", "R", "G", "Gx", "V", "R/G", "R/Gx", "R/V"),
    *("G/V", "Gx/Vx", "Gx/Vx alt", "G/G", "R/G/V", "R/Gx/Vx", "R/Gx/Vx alt", "R/G/G"),
]
SIGNAL_TIPS = [tip for tip in TIPS if tip not in ("tag", "linea", "pvpl")]

# Fixed signals, Table 1: the sets of TIP that its notes define.
DV = {"partenza_dv", "partenza_dv_bacc"}  # notes 1 and 2
PARTENZA = {"partenza_ct", "partenza_dv", "partenza_ct_bacc", "partenza_dv_bacc"}  # notes 3, 4
CON_RSC = {"avviso_bacc", "protezione_bacc", "partenza_ct_bacc", "partenza_dv_bacc"}  # 12, 13
NO_RALL = {"protezione", "pvpl", *PARTENZA}  # note 15
ROSSO_30_TO_NEXT_POINT = {"protezione", "protezione_bacc", "partenza_dv_bacc", "partenza_ct_bacc"}
ROSSO_30_OVER_A_LENGTH = {"partenza_ct", "partenza_dv"}
NOTE_17_ASPECTS = {"R/G", "R/Gx", "R/V", "R/G/V", "R/Gx/Vx", "R/Gx/Vx alt", "R/G/G"}


class Row(NamedTuple):
    """A row of Table 1, less what all the rows share."""

    route: str  # "by tip": DECT and main if CT, DDEV and diverging if DV; "diverging": DDEV
    target: str | None  # D_Obiettivo_Fissi_SSC
    target_kmh: int | None  # V_Obiettivo_Fissi_SSC
    ceiling: str  # V_Tetto_Fissi_SSC
    v_next_kmh: int | None


TABLE_1 = {
    "R": Row("rosso", None, None, "rosso", None),
    "G": Row("by tip", "D_OB", 0, "VDEV if DV", None),
    "Gx": Row("by tip", "D_OB+", 0, "VDEV if DV", None),
    "V": Row("by tip", None, None, "VDEV if DV", None),
    "R/G": Row("diverging", "D_OB", 0, "VDEV or V_next", None),
    "R/Gx": Row("diverging", "D_OB+", 0, "VDEV or V_next", None),
    "R/V": Row("diverging", None, None, "VDEV or V_next", None),
    "G/V": Row("by tip", "D_OB", 30, "VDEV if DV", 30),
    "Gx/Vx": Row("by tip", "D_OB", 60, "VDEV if DV", 60),
    "Gx/Vx alt": Row("by tip", "D_OB", 100, "VDEV if DV", 100),
    "G/G": Row("by tip", "D_OB", 0, "VDEV if DV", None),
    "R/G/V": Row("diverging", "D_OB", 30, "VDEV or V_next", 30),
    "R/Gx/Vx": Row("diverging", "D_OB", 60, "VDEV or V_next", 60),
    "R/Gx/Vx alt": Row("diverging", "D_OB", 100, "VDEV or V_next", 100),
    "R/G/G": Row("diverging", "D_OB", 0, "30", None),
}


class Outputs(NamedTuple):
    """What Table 1 gives. Distances are metres from the point; None is no constraint."""

    route: str
    d_app_m: int | None
    target_m: int | None
    target_kmh: int | None
    ceiling_kmh: int | None
    ceiling_for_m: int | None  # None: until something else lifts it
    v_next_kmh: int | None


def table_1(aspect, tip, *, dect, ddev, drall, vdev, dldev, train_m, v_next=None):
    """Works a row out for a signal. `v_next` is what the signal before it left."""
    row = TABLE_1["R" if aspect == "dark" else aspect]
    diverging = row.route == "diverging" or tip in DV
    d_ob = max(dect, ddev) if row.route == "rosso" else ddev if diverging else dect
    d_app = drall if tip in NO_RALL and drall else d_ob
    if row.route == "rosso":
        route = "main" if d_app == d_ob and dect > ddev else "undefined"
    else:
        route = "diverging" if diverging else "main"

    target_m = target_kmh = None
    if row.target and d_app:  # note 7
        beyond = (900 if tip in CON_RSC else 600) if row.target == "D_OB+" else 0
        target_m, target_kmh = d_ob + beyond, row.target_kmh

    vdev = vdev or 30  # an assumption: the specification gives VDEV 0 no speed
    ceiling = (None, None)
    if row.ceiling == "rosso" and tip in ROSSO_30_TO_NEXT_POINT:
        ceiling = (30, None)
    elif row.ceiling == "rosso" and tip in ROSSO_30_OVER_A_LENGTH:
        lengths = [length for length in (dldev, drall) if length]
        ceiling = (30, min(lengths) if lengths else None)  # this row has no Cont_LT*L
    elif row.ceiling == "VDEV if DV" and tip in DV:
        ceiling = (vdev, dldev + train_m)
    elif row.ceiling == "VDEV or V_next":
        ceiling = (vdev, dldev + train_m) if tip in PARTENZA else (v_next or vdev, None)
    elif row.ceiling == "30":
        ceiling = (30, None)
    return Outputs(route, d_app or None, target_m, target_kmh, *ceiling, row.v_next_kmh)


# Fixed signals, Table 2. "PI" is Gestione dati PI SSC, "-" is Nessuna nuova azione, and "alt" is
# G/V lampeggiante alternato. Rows are the first information, columns the second.
_TABLE_2 = """
            270**  270*  270  180*  180  120**  120*  120  75  AC
Inserzione  V      V     V    V     Gx   alt    alt   PI   G   -
270**       PI     V     V    V     Gx   alt    alt   G/V  G   -
270*        V      PI    V    V     Gx   alt    alt   G/V  G   -
270         V      V     PI   V     Gx   alt    alt   G/V  G   -
180*        V      V     V    PI    Gx   alt    alt   G/V  G   -
180         V      V     V    V     PI   alt    alt   PI   G   PI
120**       V      V     V    V     Gx   PI     alt   G/V  G   -
120*        V      V     V    V     Gx   alt    PI    G/V  G   -
120         V      V     V    V     Gx   alt    alt   PI   G   -
75          V      V     V    V     Gx   alt    alt   G/V  PI  -
AC          V      V     V    V     Gx   alt    alt   PI   G   PI
"""
_HEAD, *_ROWS = (line.split() for line in _TABLE_2.strip().splitlines())
TABLE_2 = {
    (first, second): "Gx/Vx alt" if cell == "alt" else cell
    for first, *cells in _ROWS
    for second, cell in zip(_HEAD, cells, strict=True)
}

# Information points, GPI-SyRS-00xx7 and 00xx8: each row as (its condition, valid, its error).
# `p` has: expected (None for Neutro, "ignore", or a NID_PI), nid_pi, length_cm, same_dir and tag.
MIN_IMPOSTATA_CM, MIN_NEUTRA_CM = 50, 150
LOW = ("Errore_L_Contatto_Low", None)
DISCORDE = ("Errore_Telegramma_SSC", "Direzione discorde")
_BY_NEXT_PI = [
    (lambda p: p.expected == "ignore", False, None),
    (lambda p: p.expected is not None and p.nid_pi == p.expected, True, None),
    (lambda p: p.expected is not None and p.nid_pi != p.expected, False, None),
]
VALIDATION_NEUTRAL = [
    *_BY_NEXT_PI,
    (lambda p: p.length_cm < MIN_NEUTRA_CM, False, None),
    (lambda p: p.length_cm >= MIN_NEUTRA_CM, True, None),
]
VALIDATION_SET = [
    *_BY_NEXT_PI,
    (lambda p: p.length_cm < MIN_IMPOSTATA_CM and p.same_dir, False, LOW),
    (lambda p: p.length_cm < MIN_IMPOSTATA_CM and not p.same_dir, False, None),
    (lambda p: p.length_cm >= MIN_IMPOSTATA_CM and p.same_dir, True, None),
    (lambda p: p.length_cm >= MIN_IMPOSTATA_CM and not p.same_dir and not p.tag, False, DISCORDE),
    (
        lambda p: MIN_IMPOSTATA_CM <= p.length_cm < MIN_NEUTRA_CM and not p.same_dir and p.tag,
        False,
        None,
    ),
    (lambda p: p.length_cm >= MIN_NEUTRA_CM and not p.same_dir and p.tag, True, None),
]


def validate(table, point):
    """Returns (valid, error) of the first row that matches."""
    return next((valid, error) for matches, valid, error in table if matches(point))


# Information points, Table 1: (DIR1 = DIR2, in the window, logical sequence) -> the direction
# is set. Where it is not, Errore_direzione_SSC is raised. The dashes are written out.
DIRECTION_TABLE_1 = {
    (True, True, True): True,
    (True, True, False): False,
    (True, False, False): False,
    (True, False, True): False,
    (False, True, True): False,
    (False, True, False): False,
    (False, False, True): False,
    (False, False, False): False,
}

# Information points, Table 2, by its dashes: the first TIPs after which a second is not logical.
_ANY_AVVISO = {"avviso", "avviso_pl", "avviso_bacc"}
NOT_AFTER = {
    "tag": set(TIPS),
    "avviso": _ANY_AVVISO | {"protezione_bacc"},
    "protezione": {"avviso_pl"},
    "partenza_ct": _ANY_AVVISO | {"protezione_pl", "linea"},
    "partenza_dv": _ANY_AVVISO | {"protezione_pl", "linea"},
    "avviso_pl": _ANY_AVVISO | {"protezione_bacc"},
    "protezione_pl": {"avviso", "avviso_bacc", "protezione_bacc"},
    "avviso_bacc": _ANY_AVVISO,
    "protezione_bacc": {"avviso", "avviso_pl"},
    "partenza_ct_bacc": _ANY_AVVISO | {"protezione_pl", "linea"},
    "partenza_dv_bacc": _ANY_AVVISO | {"protezione_pl", "linea"},
    "linea": _ANY_AVVISO | {"protezione_bacc", "protezione_pl"},
    "pvpl": set(),
}


# Fixed signals, 0121 to 0124 and 0131: M_CONTATORE -> (VInfill, its icon). None is Nessun Vincolo.
INFILL = {111: (60, "Ico_infill_60"), 112: (100, "Ico_infill_100"), 113: (None, "Ico_infill_nessun_vincolo")}


class Brake:
    """The ETCS conversion model (SUBSET-026 §A.3.7), in metres and seconds, with nothing rounded.

    `rounded` takes off the most that the unit's rounding may: 2 mm/s², and 1 km/h of the limit speed.
    """

    FALL_PERMILLE = (4, 6, 8, 11, 13, 16, 20, 25, 30, 35)
    STEPS = {
        100: lambda w: 0.0663 + 4.72e-3 * w + 6.10e-5 * w**2 - 6.30e-7 * w**3,
        120: lambda w: 0.1300 + 5.14e-3 * w - 4.54e-6 * w**2 + 2.73e-7 * w**3,
        150: lambda w: 0.0479 + 5.81e-3 * w - 6.76e-6 * w**2 + 5.58e-8 * w**3,
        180: lambda w: 0.0480 + 5.52e-3 * w - 3.85e-6 * w**2 + 3.00e-8 * w**3,
        999: lambda w: 0.0559 + 5.06e-3 * w + 1.66e-6 * w**2 + 3.23e-9 * w**3,
    }

    def __init__(
        self,
        fr=0,
        braked_weight_percent=105,
        brake_safety_percent=90,
        brake_build_up_ms=None,
        train_length_m=200,
        brake_position="P",
        rounded=False,
    ):
        weight = braked_weight_percent
        self.pull = 0.00981 * self.FALL_PERMILLE[min(fr, 9)]
        limit_kmh = 16.85 * weight**0.428 - rounded
        levels = {limit_kmh: 0.0075 * weight + 0.076}
        levels |= {kmh: step(weight) for kmh, step in self.STEPS.items() if kmh > limit_kmh}
        self.bands = [
            (kmh / 3.6, a * brake_safety_percent / 100 - self.pull - 0.002 * rounded)
            for kmh, a in levels.items()
        ]
        x = train_length_m / 100
        if brake_build_up_ms is not None:
            self.stopping_s = self.slowing_s = brake_build_up_ms / 1000
        elif brake_position == "P":
            self.stopping_s = 2.3 + 0.17 * max(x, 4) ** 2 if x <= 9 else -0.5 + 1.6 * x + 0.03 * x**2
            self.slowing_s = 1.2 * self.stopping_s
        else:
            self.stopping_s = 12 + 0.05 * x**2 if x <= 9 else -0.4 + 1.6 * x + 0.03 * x**2
            self.slowing_s = 1.16 * self.stopping_s

    def distance_m(self, kmh, target_kmh=0):
        """From the command to the target speed."""
        seconds = self.slowing_s if target_kmh else self.stopping_s
        metres = kmh / 3.6 * seconds + self.pull * seconds**2 / 2
        low, peak = target_kmh / 3.6, kmh / 3.6 + self.pull * seconds
        for top, deceleration in self.bands:
            if low < (high := min(top, peak)):
                metres += (high**2 - low**2) / (2 * max(deceleration, 0.01))
                low = high
        return metres

    def command_m(self, kmh, target_kmh, lead_s=0):
        """How far before a target the brake must be commanded, to be down to it 10 m early."""
        return lead_s * kmh / 3.6 + self.distance_m(kmh, target_kmh) + 10


def on_the_safe_side(unit_m, model_m):
    """The unit rounds decelerations to 1 mm/s² and the limit speed to 1 km/h, both downwards."""
    return model_m - 0.6 <= unit_m <= 1.01 * model_m + 0.1
