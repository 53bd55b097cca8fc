"""Table 2 of CSV&CV-SyRS-0117, "Integrazione SSC e RSC": what a new code does to the last aspect."""

from micropython import const

from ssb import CYCLES_PER_S, codes, terms
from ssb.control import aspects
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

# The table depends on the path: 270 to 120 restricts, but 270 to AC to 120 does not. So a code that
# stood for less than this acts while it stands, but does not become the row.
_SETTLED_CYCLES = 3 * CYCLES_PER_S


class RscIntegration:
    def __init__(self, signals: FixedSignals, inserted: bool) -> None:
        self.inserted = inserted
        self._signals = signals
        self.code = codes.AC
        self._column = _COLUMNS[codes.AC]
        self._row = _INSERZIONE
        self.unsettled_cycles = _SETTLED_CYCLES

    def switch(self, inserted: bool) -> None:
        """Switching out leaves the aspect as it is (CSV&CV-SyRS-0118)."""
        if inserted and not self.inserted:
            self._begin_row(_INSERZIONE)
            self._act()
        self.inserted = inserted

    def update(self, code: int) -> None:
        if self.unsettled_cycles:
            self.unsettled_cycles -= 1
        if code == self.code:
            return
        self.code = code
        if _COLUMNS[code] == self._column:
            return
        if self.unsettled_cycles == 0:
            self._begin_row(self._column + 1)
        self._column = _COLUMNS[code]
        self.unsettled_cycles = _SETTLED_CYCLES
        if self.inserted:
            self._act()

    def _begin_row(self, row: int) -> None:
        self._row = row
        self._signals.settled_aspect = self._signals.aspect

    def _act(self) -> None:
        signals = self._signals
        cell = _TABLE_2[self._row][self._column]
        settled = signals.settled_aspect
        if self._row == self._column + 1:
            # The row's own code is back after a short one. That is no news, so the point's data must
            # not undo what the code had said.
            signals.change_aspect(settled)
        elif cell != _NO:
            signals.change_aspect(None if cell == _PI else cell)
        elif settled is not None and aspects.more_restrictive(settled, signals.aspect):
            signals.change_aspect(settled)  # a short code released, and has gone
