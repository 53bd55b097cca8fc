"""Table 2 of CSV&CV-SyRS-0117, "Integrazione SSC e RSC": what a new code does to the last aspect.

The table depends on the path: 270 to 120 restricts, but 270 to AC to 120 does not, and track circuits give
short gaps and stray codes at their joints. So it is followed twice: to the letter, and leaving out any code
that ended within 3 s. Both results are supervised. A short code can thus never cancel a restriction, nor
can leaving it out.
"""

from micropython import const

from ssb import codes, terms
from ssb.control.signals import FixedSignals

_V = terms.V
_GX = terms.GX
_ALT = terms.GX_VX_ALT
_GV = terms.G_V
_G = terms.G
_PI = const(-1)  # Gestione dati PI SSC
_NO = const(-2)  # Nessuna nuova azione

# fmt: off
_TABLE_2 = (
    # 270** 270* 270  180* 180  120** 120* 120  75   AC       new code / earlier code
    (_V,    _V,  _V,  _V,  _GX, _ALT, _ALT, _PI, _G,  _NO),  # Inserzione
    (_PI,   _V,  _V,  _V,  _GX, _ALT, _ALT, _GV, _G,  _NO),  # 270**
    (_V,    _PI, _V,  _V,  _GX, _ALT, _ALT, _GV, _G,  _NO),  # 270*
    (_V,    _V,  _PI, _V,  _GX, _ALT, _ALT, _GV, _G,  _NO),  # 270
    (_V,    _V,  _V,  _PI, _GX, _ALT, _ALT, _GV, _G,  _NO),  # 180*
    (_V,    _V,  _V,  _V,  _PI, _ALT, _ALT, _PI, _G,  _PI),  # 180
    (_V,    _V,  _V,  _V,  _GX, _PI,  _ALT, _GV, _G,  _NO),  # 120**
    (_V,    _V,  _V,  _V,  _GX, _ALT, _PI,  _GV, _G,  _NO),  # 120*
    (_V,    _V,  _V,  _V,  _GX, _ALT, _ALT, _PI, _G,  _NO),  # 120
    (_V,    _V,  _V,  _V,  _GX, _ALT, _ALT, _GV, _PI, _NO),  # 75
    (_V,    _V,  _V,  _V,  _GX, _ALT, _ALT, _PI, _G,  _PI),  # AC
)
# fmt: on
_INSERZIONE = const(0)  # a code's row is its column plus one

_COLUMNS = {
    codes.C270_STAR2: 0,
    codes.C270_STAR: 1,
    codes.C270: 2,
    codes.C180_STAR: 3,
    codes.C180: 4,
    codes.C120_STAR2: 5,
    codes.C120_STAR: 6,
    codes.C120: 7,
    codes.C120_INFILL: 7,
    codes.C75: 8,
    codes.AC: 9,
    codes.INFILL: 9,
}

_SETTLED_MS = const(3000)
_FINDING_MS = const(4000)  # the most that the decoder needs to find a code again


def is_restrictive(before: int, code: int) -> bool:
    """The table's columns run from the most permissive code to the least. Infill only ever releases."""
    return _COLUMNS[code] > _COLUMNS[before] and code != codes.INFILL


def _follow(row: int, column: int, aspect: int | None) -> int | None:
    """The aspect after one cell. None stands for the point's own."""
    cell = _TABLE_2[row][column]
    if cell == _NO:
        return aspect
    return None if cell == _PI else cell


class RscIntegration:
    def __init__(self, signals: FixedSignals, inserted: bool) -> None:
        self.inserted = inserted
        self.code = codes.AC
        self._signals = signals
        self._stood_ms = 0  # the present code, up to _SETTLED_MS
        self._excused_ms = 0  # for so long, AC may be the unit's own fault
        self._changed_while_out = True
        self._settled_row = _INSERZIONE  # of the last code before it that stood so long
        self.take_signal()

    def take_signal(self) -> None:
        """A signal takes over from the codes."""
        self.literal_aspect: int | None = None
        self.filtered_aspect: int | None = None
        self._settled_aspect: int | None = None  # the filtered one, as the settled code left it

    def switch_in(self) -> None:
        """Out and in again under one code is no news, so the point's data must not undo what it had said."""
        if self.inserted:
            return
        self.inserted = True
        column = _COLUMNS[self.code]
        no_news = not self._changed_while_out and _TABLE_2[_INSERZIONE][column] == _PI
        self._settle(column + 1 if no_news else _INSERZIONE)
        self._act(_INSERZIONE)

    def switch_out(self) -> None:
        """The aspect stays as it is (CSV&CV-SyRS-0118)."""
        if self.inserted:
            self.inserted = self._changed_while_out = False

    def excuse_gap(self) -> None:
        """The captors fail. An AC that comes of it counts as short, however long it lasts."""
        self._excused_ms = _FINDING_MS

    def update(self, code: int, elapsed_ms: int) -> None:
        row = _COLUMNS[self.code] + 1
        excused = self._excused_ms > 0 and self.code == codes.AC
        self.code = code
        if self._excused_ms > 0:
            self._excused_ms -= elapsed_ms
        if self._stood_ms < _SETTLED_MS and not excused:
            self._stood_ms += elapsed_ms
        if _COLUMNS[code] + 1 == row:
            return
        if self._stood_ms >= _SETTLED_MS:
            self._settle(row)
        self._stood_ms = 0
        self._changed_while_out = True
        if self.inserted:
            self._act(row)
        elif self.filtered_aspect != self._settled_aspect:  # RSC was taken out under a code that proved short
            self.filtered_aspect = self._settled_aspect
            self._signals.show(self.literal_aspect, self.filtered_aspect)

    def _settle(self, row: int) -> None:
        self._settled_row = row
        self._settled_aspect = self.filtered_aspect

    def _act(self, row: int) -> None:
        if not self._signals.has_point:
            return
        column = _COLUMNS[self.code]
        self.literal_aspect = _follow(row, column, self.literal_aspect)
        if self._settled_row == column + 1:  # without the short codes, nothing has changed
            self.filtered_aspect = self._settled_aspect
        else:
            self.filtered_aspect = _follow(self._settled_row, column, self._settled_aspect)
        self._signals.show(self.literal_aspect, self.filtered_aspect)
