"""The line speed with its two variations, and slowdowns. RFI specifies these elsewhere: this is our reading.

A lower speed holds from the head of the train, and a higher one once the tail is clear.
"""

from micropython import const

from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control.limits import Limit
from ssb.settings import Settings
from ssb.terms import BY_LINE_SPEED, BY_SLOWDOWN, FAR_BEHIND_MM, NO_LIMIT

_STRETCHES = const(6)


class Line:
    def __init__(self, settings: Settings) -> None:
        self.speed = Limit(settings, BY_LINE_SPEED)  # under the head of the train
        self.variations = (Limit(settings, BY_LINE_SPEED), Limit(settings, BY_LINE_SPEED))
        # Slowdowns, and lower line speeds that the tail is still in. `end_mm` includes the train's length.
        self.stretches = tuple(Limit(settings, BY_SLOWDOWN) for _ in range(_STRETCHES))
        self.counting = False  # a variation or a stretch is pending
        self.changed = False  # a limit has come or gone, since the supervisor last cleared this
        self._train_mm = settings.train_length_m * 1000

    def take(self, telegram: SscTelegram, behind_mm: int) -> None:
        """An accepted point other than a TAG, whose middle is `behind_mm` back."""
        if telegram.vlin_kmh:  # 0 keeps the speed in force, and its variations
            self._change_speed(telegram.vlin_kmh, -behind_mm)
            self.variations[0].set(NO_LIMIT)
            self.variations[1].set(NO_LIMIT)
        if telegram.vvlin1_kmh:
            self._vary(self.variations[0], telegram.vvlin1_kmh, telegram.dvvlin1_m * 1000 - behind_mm)
        if telegram.vvlin2_kmh:
            self._vary(self.variations[1], telegram.vvlin2_kmh, telegram.dvvlin2_m * 1000 - behind_mm)
        if telegram.vrall_kmh:
            start_mm = telegram.drall_m * 1000 - behind_mm
            self._hold(telegram.vrall_kmh, start_mm, start_mm + telegram.lrall_m * 1000, BY_SLOWDOWN)
        self.counting = self.changed = True

    def reverse(self) -> None:
        """What lay ahead is now behind. What the train is in holds until the train is back out of it."""
        for variation in self.variations:
            variation.set(NO_LIMIT)
        for stretch in self.stretches:
            if stretch.start_mm > 0:
                stretch.set(NO_LIMIT)
            else:
                stretch.end_mm = self._train_mm - stretch.start_mm
        self.changed = True

    def advance(self, step_mm: int) -> None:
        counting = False
        for stretch in self.stretches:
            if stretch.kmh != NO_LIMIT:
                counting = True
                if stretch.start_mm > FAR_BEHIND_MM:  # each point may announce it again
                    stretch.start_mm -= step_mm
                stretch.end_mm -= step_mm
                if stretch.end_mm <= 0:
                    stretch.set(NO_LIMIT)
                    self.changed = True
        for variation in self.variations:
            if variation.kmh != NO_LIMIT:
                counting = True
                variation.start_mm -= step_mm
                if variation.start_mm <= 0:
                    self._change_speed(variation.kmh, variation.start_mm)
                    variation.set(NO_LIMIT)
                    self.changed = True
        self.counting = counting

    def _vary(self, variation: Limit, kmh: int, start_mm: int) -> None:
        if variation.kmh != NO_LIMIT:  # pending, under a VLIN of 0: the earlier holds until the later begins
            if start_mm < variation.start_mm:
                self._hold(kmh, start_mm, variation.start_mm, BY_LINE_SPEED)
                return
            self._hold(variation.kmh, variation.start_mm, start_mm, BY_LINE_SPEED)
        variation.set(kmh)
        variation.start_mm = start_mm

    def _change_speed(self, kmh: int, at_mm: int) -> None:
        if kmh > self.speed.kmh:
            self._hold(self.speed.kmh, at_mm, at_mm, BY_LINE_SPEED)
        self.speed.set(kmh)

    def _hold(self, kmh: int, start_mm: int, end_mm: int, cause: int) -> None:
        end_mm += self._train_mm
        place = self._place_for(kmh, start_mm, end_mm)
        if place.kmh != NO_LIMIT:  # announced again, or no place is free: one stretch covers both
            kmh = min(kmh, place.kmh)
            start_mm = min(start_mm, place.start_mm)
            end_mm = max(end_mm, place.end_mm)
        place.set(kmh)
        place.start_mm = start_mm
        place.end_mm = end_mm
        place.cause = cause

    def _place_for(self, kmh: int, start_mm: int, end_mm: int) -> Limit:
        """A stretch of the same speed that this one overlaps; or else a free one; or else the fastest."""
        fastest = self.stretches[0]
        for stretch in self.stretches:
            if stretch.kmh == kmh and stretch.start_mm <= end_mm and start_mm <= stretch.end_mm:
                return stretch
            if stretch.kmh > fastest.kmh:
                fastest = stretch
        return fastest
