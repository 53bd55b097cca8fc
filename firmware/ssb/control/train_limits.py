"""The ceilings that follow from the train itself: its top speed, and the ceiling by braking grade."""

from micropython import const

from ssb.control.braking import Braking
from ssb.control.limits import Limit
from ssb.control.train_data import Train
from ssb.settings import Settings
from ssb.terms import BY_BRAKING_GRADE, BY_TRAIN_MAXIMUM

_LOWEST_GRADE_KMH = const(5)


class TrainLimits:
    """It keeps the braking model in step with the train data and the gradient."""

    def __init__(self, settings: Settings, train: Train, braking: Braking) -> None:
        self.maximum = Limit(settings, BY_TRAIN_MAXIMUM)
        self.grade = Limit(settings, BY_BRAKING_GRADE)
        self._warning_m = settings.warning_distance_m
        self._train = train
        self._braking = braking
        self.maximum.set(train.max_speed_kmh)
        self._set_grade()

    def take_train_data(self) -> None:
        train = self._train
        self.maximum.set(train.max_speed_kmh)
        self._braking.set_train(train.length_m, train.braked_weight_percent, train.brake_position)
        self._set_grade()

    def set_gradient(self, fr: int) -> None:
        if fr != self._braking.fr:
            self._braking.set_gradient(fr)
            self._set_grade()

    def _set_grade(self) -> None:
        """Stands in for PGOS Tabella B: the speed from which the train stops within the warning distance."""
        if self._warning_m is not None:
            speed_cms = self._braking.speed_cms(self._warning_m * 1000, 0, 0)
            self.grade.set(max(speed_cms * 36 // 1000, _LOWEST_GRADE_KMH))
