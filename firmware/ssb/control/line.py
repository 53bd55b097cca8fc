"""The line speed with its two variations, and slowdowns. RFI specifies these elsewhere: this is our reading.

A lower speed holds from the head of the train, and a higher one once the tail is clear.
"""

from micropython import const

from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control.stretches import Stretches
from ssb.control.train_data import Train
from ssb.settings import Settings
from ssb.terms import BY_LINE_SPEED, BY_SLOWDOWN, FAR_AHEAD_MM

_LINE_SPEEDS = const(12)
_SLOWDOWNS = const(16)


class Line:
    def __init__(self, settings: Settings, train: Train) -> None:
        self.speeds = Stretches(settings, train, BY_LINE_SPEED, _LINE_SPEEDS)
        self.slowdowns = Stretches(settings, train, BY_SLOWDOWN, _SLOWDOWNS)

    def advance(self, step_mm: int) -> None:
        self.speeds.advance(step_mm)
        self.slowdowns.advance(step_mm)

    def take(self, telegram: SscTelegram, behind_mm: int, may_lift: bool) -> None:
        """An accepted point other than a TAG, whose middle is `behind_mm` back."""
        first_kmh, second_kmh = telegram.vvlin1_kmh, telegram.vvlin2_kmh
        first_mm = telegram.dvvlin1_m * 1000 - behind_mm if first_kmh else FAR_AHEAD_MM
        second_mm = telegram.dvvlin2_m * 1000 - behind_mm if second_kmh else FAR_AHEAD_MM
        if second_mm < first_mm or (second_mm == first_mm and second_kmh > first_kmh):
            first_kmh, second_kmh = second_kmh, first_kmh  # the nearer first; at one place, the lower counts
            first_mm, second_mm = second_mm, first_mm

        if telegram.vlin_kmh:  # 0 keeps the speed in force, and its variations
            if may_lift:
                self.speeds.cut(-behind_mm, FAR_AHEAD_MM)
            self.speeds.add(telegram.vlin_kmh, -behind_mm, first_mm)
        replaces = may_lift and not telegram.vlin_kmh  # a VLIN has cleared the way already
        if first_mm < second_mm:
            self._vary(first_kmh, first_mm, second_mm, replaces)
        if second_kmh:
            self._vary(second_kmh, second_mm, FAR_AHEAD_MM, replaces)
        if telegram.vrall_kmh:
            start_mm = telegram.drall_m * 1000 - behind_mm
            self.slowdowns.add(telegram.vrall_kmh, start_mm, start_mm + telegram.lrall_m * 1000)

    def _vary(self, kmh: int, start_mm: int, end_mm: int, replaces: bool) -> None:
        """A variation that `replaces` the speed at its place holds up to the next change that is known."""
        if replaces:
            end_mm = min(end_mm, self.speeds.next_start_mm(start_mm))
            self.speeds.cut(start_mm, end_mm)
        self.speeds.add(kmh, start_mm, end_mm)

    def turn(self) -> None:
        """A change of cab. Every limit keeps its place, and the first line speed read goes on beyond it."""
        self.slowdowns.turn()
        self.speeds.turn()
        self.speeds.prolong_last()
