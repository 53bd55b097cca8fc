"""V_Tetto_Fissi_SSC: the ceiling column of Table 1, and the train-length count (Cont_LT is 1)."""

from ssb import terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.control import aspects
from ssb.control.train_data import Train
from ssb.terms import NO_LIMIT

_ROSSO_TO_NEXT_POINT = (
    terms.PROTEZIONE,
    terms.PROTEZIONE_BACC,
    terms.PARTENZA_CT_BACC,
    terms.PARTENZA_DV_BACC,
)


class Ceiling:
    """A speed that holds for a distance, or (None) until the next point."""

    def __init__(self) -> None:
        self.kmh = NO_LIMIT
        self.left_mm: int | None = None

    def set(self, kmh: int, left_mm: int | None = None) -> None:
        self.kmh = kmh
        self.left_mm = left_mm

    def advance(self, step_mm: int) -> None:
        if self.left_mm is not None:
            self.left_mm -= step_mm
            if self.left_mm <= 0:
                self.set(NO_LIMIT)


class Ceilings:
    def __init__(self, train: Train) -> None:
        self.kmh = NO_LIMIT
        self._rosso = Ceiling()  # the last signal's, while its aspect is Rosso
        self._route = Ceiling()  # the last signal's, under any other aspect
        self._tail = Ceiling()  # an earlier route's, until the tail has cleared it
        self._at_rosso = False
        self._after_dv = False
        self._train = train

    def reset(self) -> None:
        self._rosso.set(NO_LIMIT)
        self._route.set(NO_LIMIT)
        self._tail.set(NO_LIMIT)
        self._settle()

    def advance(self, step_mm: int) -> None:
        if self._rosso.kmh == self._route.kmh == self._tail.kmh == NO_LIMIT:
            return
        self._rosso.advance(step_mm)
        self._route.advance(step_mm)
        self._tail.advance(step_mm)
        self._settle()

    def lengthen(self, extra_mm: int) -> None:
        """New train data. A count that is running grows with the train, and never shrinks."""
        if extra_mm > 0:
            self._route.advance(-extra_mm)
            self._tail.advance(-extra_mm)

    def end(self, behind_mm: int) -> None:
        """A Linea (notes 16, 17) or a signal ends the last signal's ceiling. The tail must clear a route."""
        ending = self._rosso if self._at_rosso else self._route
        if ending.kmh != NO_LIMIT and (self._after_dv or not self._at_rosso):
            left_mm = 1000 * self._train.length_m - behind_mm
            if ending.left_mm is not None:  # the count may have started already
                left_mm = min(left_mm, ending.left_mm)
            self._tail.set(min(ending.kmh, self._tail.kmh), max(left_mm, self._tail.left_mm or 0))
        self._rosso.set(NO_LIMIT)
        self._route.set(NO_LIMIT)
        self._settle()

    def start(self, telegram: SscTelegram, behind_mm: int, announced_kmh: int) -> None:
        """A signal. `announced_kmh` is the V_next that the signal before it set, or else VDEV."""
        self.end(behind_mm)
        tip = telegram.tip
        form = aspects.TABLE_1[telegram.aspect].form
        self._after_dv = aspects.is_dv(tip)
        if form == aspects.STOP:
            self._start_rosso(telegram, behind_mm)
        if form == aspects.DIVERGING_30:
            self._route.set(aspects.SLOW_KMH)
        elif self._after_dv or (form == aspects.DIVERGING and aspects.is_partenza(tip)):
            length_m = telegram.dldev_m + self._train.length_m
            self._route.set(aspects.vdev_kmh(telegram), length_m * 1000 - behind_mm)
        elif form == aspects.DIVERGING:
            self._route.set(announced_kmh)

    def _start_rosso(self, telegram: SscTelegram, behind_mm: int) -> None:
        if telegram.tip in _ROSSO_TO_NEXT_POINT:
            self._rosso.set(aspects.SLOW_KMH)
        elif aspects.is_partenza(telegram.tip):
            dldev_m = telegram.dldev_m
            drall_m = telegram.drall_m
            length_m = min(dldev_m, drall_m) or dldev_m or drall_m  # the smaller that is not 0
            self._rosso.set(aspects.SLOW_KMH, length_m * 1000 - behind_mm if length_m else None)

    def show(self, aspect: int | None) -> None:
        """The aspect in force, which RSC can change."""
        self._at_rosso = aspect is not None and aspects.is_rosso(aspect)
        self._settle()

    def is_diverging(self) -> bool:
        """VDEV is active: the train is on a diverging route, or its tail still is."""
        return self._tail.kmh != NO_LIMIT or self._route.kmh != NO_LIMIT

    def _settle(self) -> None:
        own = self._rosso if self._at_rosso else self._route
        self.kmh = min(own.kmh, self._tail.kmh)
