"""The MVB ports through which the SSB, the radio (TTT) and the event recorder (RCEC) meet (DR.0100).

RFI's layout is not public, so this table is the project's own. Variables keep the specification's
names. Each is `offset << 4 | bytes`, unsigned, most significant byte first.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8

    from ssb.drivers.gateway import Sink

TICKS_PER_S = const(5)  # each end takes a turn, a tick, once in a round of cycles
NO_ERROR = const(255)  # in an error counter (DR.0155)

SSB_PORT = (0x100, 4)  # address, F_code
SCP098 = const(0 << 4 | 1)  # life sign
SCP101 = const(1 << 4 | 1)  # request for the power-on SMS
SCP109 = const(2 << 4 | 1)  # supplier
SCP121 = const(4 << 4 | 1)  # error counter; the rest describes that error
SCP110 = const(5 << 4 | 1)  # NIDMA
SCP116 = const(6 << 4 | 2)  # NIDA
SCP115 = const(8 << 4 | 2)  # NIDPI
SCP117 = const(10 << 4 | 2)  # C_E
SCP113 = const(12 << 4 | 4)  # PC, metres
SCP114 = const(16 << 4 | 4)  # TIME, seconds
SCP119 = const(20 << 4 | 1)  # CSE's first character
SCP120 = const(21 << 4 | 1)  # and its second
SCP111 = const(22 << 4 | 1)  # DIRPI

TTT_PORT = (0x200, 2)
TTT_LIFE = const(0 << 4 | 1)
TTT_FAILED = const(1 << 4 | 1)
TTP015 = const(2 << 4 | 1)  # the counter of the error last read
TTP016 = const(3 << 4 | 1)  # the counters of an SMS's three errors
TTP017 = const(4 << 4 | 1)
TTP018 = const(5 << 4 | 1)
TTP019 = const(6 << 4 | 1)  # that SMS's state

# A received SMS (DR.0135). Each port is its serial number, then text filled with zeros.
SENDER_PORT = (0x201, 4)
TEXT_PORT = (0x202, 4)

RCEC_PORT = (0x300, 3)
DS063 = const(0 << 4 | 1)  # life sign
VIGILANCE = const(1 << 4 | 1)  # the vigilance device's request for an alarm
YEAR = const(2 << 4 | 2)
MONTH = const(4 << 4 | 1)
DAY = const(5 << 4 | 1)
HOUR = const(6 << 4 | 1)
MINUTE = const(7 << 4 | 1)
SECOND = const(8 << 4 | 1)

_TOLERATED_TICKS = const(3)
_MANY_TICKS = const(0xFFFF)


@micropython.viper
def get(data: object, variable: int) -> int:
    """Returns the variable's low 30 bits: more would not be a small integer."""
    octets = ptr8(data)
    at = variable >> 4
    end = at + (variable & 15)
    value = 0
    while at < end:
        value = (value & 0x3FFFFF) << 8 | octets[at]
        at += 1
    return value


@micropython.viper
def put(data: object, variable: int, value: int) -> int:
    """Stores as many of `value`'s low bytes as the variable has."""
    octets = ptr8(data)
    first = variable >> 4
    at = first + (variable & 15)
    while at > first:
        at -= 1
        octets[at] = value
        value >>= 8
    return 0


class LifeSign:
    """Follows a counter that its source keeps changing. A stale port or a still counter is no sign."""

    def __init__(self, port: "Sink", variable: int) -> None:
        self.alive = False  # a few missed ticks are tolerated
        self.present_ticks = 0  # since it came alive
        self.absent_ticks = 0  # since it last changed, or since power-on
        self._port = port
        self._at = variable >> 4  # a life sign is one byte
        self._last = -1

    def tick(self) -> bool:
        """Returns whether the sign has changed, so that the port's data can be trusted."""
        port = self._port
        value = port.data[self._at] if port.fresh else self._last
        changed = value != self._last
        if changed:
            self._last = value
            self.alive = True
            self.absent_ticks = 0
        elif self.absent_ticks < _MANY_TICKS:
            self.absent_ticks += 1
            if self.absent_ticks > _TOLERATED_TICKS:
                self.alive = False
                self.present_ticks = 0
        if self.alive and self.present_ticks < _MANY_TICKS:
            self.present_ticks += 1
        return changed
