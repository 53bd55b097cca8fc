"""The train data: those in use, and those that the display offers.

An offer changes nothing. It is taken only at a stand, checked, and shown back, and comes into use only by
`confirm_data`, which is a wire of its own. So no fault of the display or the bus can raise a limit.
"""

from ssb import events, terms
from ssb.control.odometry import Odometry
from ssb.events import EventLog
from ssb.settings import RULES, Settings
from ssb.terms import BRAKE_POSITIONS, DATA_OFFERED


class Train:
    def __init__(self, settings: Settings) -> None:
        self.length_m = settings.train_length_m
        self.max_speed_kmh = settings.train_max_speed_kmh
        self.braked_weight_percent = settings.braked_weight_percent
        self.brake_position = BRAKE_POSITIONS.index(settings.brake_position)

    def set(self, length_m: int, max_speed_kmh: int, braked_weight_percent: int, brake_position: int) -> None:
        self.length_m = length_m
        self.max_speed_kmh = max_speed_kmh
        self.braked_weight_percent = braked_weight_percent
        self.brake_position = brake_position


def _allowed(setting: str, value: int) -> bool:
    limits = RULES[setting].limits
    return limits is not None and limits[0] <= value <= limits[1]


class TrainData:
    def __init__(self, settings: Settings, odometry: Odometry, log: EventLog) -> None:
        self.in_use = Train(settings)
        self.offered = Train(settings)  # it counts only while the verdict is DATA_OFFERED
        self.verdict = terms.NO_DATA
        self.shown = False  # the display has shown the offer back
        self._odometry = odometry
        self._log = log

    def offer(
        self, length_m: int, max_speed_kmh: int, braked_weight_percent: int, brake_position: int
    ) -> int:
        """A new entry from the display, which ends any earlier offer. Returns the verdict."""
        self.shown = False
        if not self._odometry.standstill:
            return self._judge(terms.DATA_MOVING)
        if not (
            _allowed("train_length_m", length_m)
            and _allowed("train_max_speed_kmh", max_speed_kmh)
            and _allowed("braked_weight_percent", braked_weight_percent)
            and 0 <= brake_position < len(BRAKE_POSITIONS)
        ):
            return self._judge(terms.DATA_OUT_OF_RANGE)
        self.offered.set(length_m, max_speed_kmh, braked_weight_percent, brake_position)
        return self._judge(DATA_OFFERED)

    def mark_shown(self) -> None:
        self.shown = True

    def withdraw(self) -> None:
        """An offer lapses when the train moves."""
        if self.verdict == DATA_OFFERED:
            self._judge(terms.DATA_WITHDRAWN)

    def confirm(self) -> None:
        """Puts the offer into use. With none, it confirms the data that are in use already."""
        train = self.offered if self.verdict == DATA_OFFERED else self.in_use
        self.verdict = terms.DATA_IN_USE
        length_m, kmh, percent = train.length_m, train.max_speed_kmh, train.braked_weight_percent
        self.in_use.set(length_m, kmh, percent, train.brake_position)
        self._log.emit(events.TRAIN_DATA, length_m, kmh, percent, train.brake_position)

    def _judge(self, verdict: int) -> int:
        self.verdict = verdict
        self._log.emit(events.TRAIN_DATA_OFFER, verdict)
        return verdict
