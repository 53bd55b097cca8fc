"""Whether a point that has closed counts: the two tables of GPI §2.2.2.2.2, and the range check."""

from micropython import const

from ssb import errors, terms
from ssb.airgap.balises.ssc_fields import SscTelegram
from ssb.settings import Settings

# Next_PI_SSC is a NID_PI or one of these, which are outside its range (footnote 7).
NEXT_NEUTRAL = const(-1)
NEXT_IGNORE = const(-2)


class Validation:
    """`verdict` and `error` (0 for none) are those of the last point classified."""

    def __init__(self, settings: Settings) -> None:
        self.verdict = terms.ACCEPTED
        self.error = 0
        self._min_neutral_mm = settings.l_cont_min_dir_neutra_cm * 10
        self._min_set_mm = settings.l_cont_min_dir_impostata_cm * 10

    def classify(self, telegram: SscTelegram, length_mm: int, next_pi: int, direction: int | None) -> None:
        """The rows are in the tables' order, and the first that matches wins."""
        self.error = 0
        if next_pi == NEXT_IGNORE:  # the two tables share their first three rows
            self.verdict = terms.IGNORED
        elif next_pi != NEXT_NEUTRAL:
            self.verdict = terms.ACCEPTED if telegram.nid_pi == next_pi else terms.NOT_ANNOUNCED
        elif direction is None:  # GPI-SyRS-00xx7
            self.verdict = terms.TOO_SHORT if length_mm < self._min_neutral_mm else terms.ACCEPTED
        else:
            self._with_direction_set(telegram, length_mm, telegram.dir == direction)

    def classify_garbled(self, several_ids: bool, next_pi: int) -> None:
        """A point with no valid telegram (GPI-SyRS-0031), or with those of two (00xx6)."""
        if next_pi == NEXT_IGNORE:  # footnote 6
            self.verdict, self.error = terms.IGNORED, 0
        elif several_ids:
            self.verdict, self.error = terms.SEVERAL_IDENTITIES, errors.MULTIPLE_PICKUP
        else:
            self.verdict, self.error = terms.NO_VALID_TELEGRAM, errors.CRC_WRONG

    def _with_direction_set(self, telegram: SscTelegram, length_mm: int, same_direction: bool) -> None:
        """GPI-SyRS-00xx8."""
        if length_mm < self._min_set_mm:
            self.verdict = terms.TOO_SHORT
            if same_direction:
                self.error = errors.CONTACT_TOO_SHORT
        elif same_direction:
            self.verdict = terms.ACCEPTED
        elif telegram.tip != terms.TAG:
            self.verdict = terms.OTHER_DIRECTION
            self.error = errors.DIRECTION_OPPOSED
        elif length_mm < self._min_neutral_mm:  # footnote 5
            self.verdict = terms.TOO_SHORT
        else:
            self.verdict = terms.ACCEPTED


def in_range(telegram: SscTelegram) -> bool:
    """GPI-SyRS-0033. Every other field has a meaning for all its values, and a TAG has no other fields."""
    return telegram.tip == terms.TAG or (telegram.tip <= terms.PVPL_FLAT and telegram.nid_pi != 0)
