"""The pickup of one information point: its contact length, and which telegram counts (GPI §2.2.2.2.1)."""

from micropython import const

from ssb import PERIOD_MS
from ssb.airgap.balises.ssc_fields import SscTelegram, read_id
from ssb.buffers import copy
from ssb.control import aspects
from ssb.settings import Settings
from ssb.terms import TAG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.balises import BaliseReceiver

FILL_NOT_COMPUTED = const(99)
_FILL_MIN_CMS = const(278)  # 10 km/h
_BITS_PER_CYCLE = const(666)  # 33.3 kbit/s
_INFO_BYTES = const(12)
_QUARTER_PERIOD_US = PERIOD_MS * 250
_OLDEST_US = const(2_000_000)  # keeps a product within 31 bits
_MOST_TELEGRAMS = const(9999)  # a train may stand on a point for hours

# Between equal aspects, the first of these that differs decides. The lower is the more restrictive,
# except for 0, which is "none"; but a VDEV of 0 means 30 km/h.
_TIE_BREAKERS = ("dect_m", "ddev_m", "vdev_kmh", "vlin_kmh", "vrall_kmh", "vvlin1_kmh", "vvlin2_kmh")


def run_since_mm(age_us: int, pace_mm: int) -> int:
    """How far the train has run since something was heard. This places a telegram within its cycle."""
    return pace_mm * (age_us >> 2 if age_us < _OLDEST_US else _OLDEST_US >> 2) // _QUARTER_PERIOD_US


def more_restrictive(one: SscTelegram, other: SscTelegram) -> bool:
    if one.aspect != other.aspect:
        return aspects.more_restrictive(one.aspect, other.aspect)
    for name in _TIE_BREAKERS:
        mine: int = getattr(one, name)
        theirs: int = getattr(other, name)
        if mine != theirs:
            return mine < theirs if name == "vdev_kmh" else theirs == 0 or 0 < mine < theirs
    return False


class Contact:
    """Places are in mm from where the train was as the contact opened."""

    def __init__(self, settings: Settings) -> None:
        self.valid = 0  # telegrams with a good CRC
        self.id = 0  # of the first
        self.several_ids = False
        self.run_mm = 0
        self._heard_mm = 0  # the last training sequence
        self._lc_rel_mm = settings.lc_rel_cm * 10
        self._first_mm = 0
        self._last_mm = 0
        self._sum_mm_bits = 0  # each valid telegram's bits, times its cycle's pace
        self._by_sum = False
        self._telegram_bits = 0
        self._speed_cms = 0
        self._kept = bytearray(_INFO_BYTES)
        self._changed = bytearray(_INFO_BYTES)
        self._changed_once = False
        self._telegram = SscTelegram()
        self._rival = SscTelegram()

    def open(self, direction_is_neutral: bool) -> None:
        self.valid = self.run_mm = self._sum_mm_bits = 0
        self.several_ids = self._changed_once = False
        self._by_sum = direction_is_neutral

    def listen(self, heard: "BaliseReceiver", pace_mm: int, speed_cms: int) -> None:
        """This cycle's training sequences, some with a valid telegram behind them."""
        sightings = heard.ssc
        valid = self.valid
        bits = 0
        last = None
        for index in range(heard.ssc_count):
            sighting = sightings[index]
            if not sighting.valid:
                continue
            if valid == 0:
                self._take_first(sighting.info, self.run_mm - run_since_mm(sighting.age_us, pace_mm))
            elif sighting.info == self._kept:
                self._changed_once = False
            else:
                self._take_changed(sighting.info)
            valid += 1
            bits += sighting.bits
            last = sighting
        self._heard_mm = self.run_mm - run_since_mm(sightings[heard.ssc_count - 1].age_us, pace_mm)
        if last:
            self.valid = valid if valid < _MOST_TELEGRAMS else _MOST_TELEGRAMS
            self._last_mm = self.run_mm - run_since_mm(last.age_us, pace_mm)
            self._sum_mm_bits += pace_mm * bits
            self._telegram_bits = last.bits
            self._speed_cms = speed_cms

    def _take_first(self, info: bytearray, at_mm: int) -> None:
        self._keep(info)
        self.id = self._telegram.id
        self._first_mm = at_mm
        self._by_sum = self._by_sum or self._telegram.tip == TAG

    def _take_changed(self, info: bytearray) -> None:
        if read_id(info) != self.id:
            self.several_ids = True  # GPI-SyRS-00xx6, and footnote 2 for a TAG
        elif self._changed_once and info == self._changed:
            self._keep(info)
        else:
            copy(self._changed, 0, info, 0, _INFO_BYTES)
            self._changed_once = True

    def _keep(self, info: bytearray) -> None:
        copy(self._kept, 0, info, 0, _INFO_BYTES)
        self._telegram.load(info)
        self._changed_once = False

    def telegram(self) -> SscTelegram:
        """GPI-SyRS-0059, as assumed: the last one; or, if it came only once, the more restrictive of two."""
        if self._changed_once:
            self._rival.load(self._changed)
            if more_restrictive(self._rival, self._telegram):
                return self._rival
        return self._telegram

    def has_ended(self) -> bool:
        """GPI-SyRS-0032, condition 1."""
        return not -self._lc_rel_mm <= self.run_mm - self._heard_mm <= self._lc_rel_mm

    def length_mm(self) -> int:
        """Lunghezza_contatto, by the two methods of GPI-SyRS-0032."""
        if self.valid == 0:
            return 0
        length_mm = self._sum_mm_bits // _BITS_PER_CYCLE if self._by_sum else self._last_mm - self._first_mm
        return length_mm if length_mm > 0 else -length_mm

    def behind_mm(self) -> int:
        """How far the train is past the middle of the contact, from which a telegram's distances count."""
        return self.run_mm - (self._first_mm + self._last_mm) // 2

    def fill_percent(self) -> int:
        """Valid telegrams, out of those that the contact length has room for (GPI-SyRS-0032)."""
        if self.valid == 0:
            return 0
        if self._speed_cms <= _FILL_MIN_CMS:
            return FILL_NOT_COMPUTED
        hundred_telegrams_mm = self._speed_cms * self._telegram_bits * 10 // 333
        percent = self.valid * hundred_telegrams_mm // (self.length_mm() or 1)
        return 100 if percent >= FILL_NOT_COMPUTED else percent
