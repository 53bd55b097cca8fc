"""Makes one code of the carriers' rates (Table 4-11), and chooses the moment to publish it.

A held rate only keeps the old code. A new code is made of confirmed rates alone, or the old added rate and
the new base rate could combine into a code that the track never sent.
"""

from micropython import const

from ssb import errors, events
from ssb.airgap.rsc.checks import TWO_BASES
from ssb.codes import AC, COMPOSITION
from ssb.faults import Condition

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ssb.airgap.rsc.channel import Channel
    from ssb.faults import Faults

# The runs of one new code begin within this time of each other: the longest half-period that the trackside
# sends (§4.3.2: 65 % at 70 cpm, or 557 ms), and a joint.
_TOGETHER_US = const(900_000)
# From the start of a run. With the wait for its first edge, that leaves 1 s of the 7 s that V4.151 allows.
_LONGEST_WAIT_US = const(5_000_000)


def _compose(base_cpm: int, added_cpm: int) -> "int | None":
    for row_base_cpm, row_added_cpm, code in COMPOSITION:
        if row_base_cpm == base_cpm and row_added_cpm == added_cpm:
            return code
    return None


def _is_more_permissive(code: int, than: int) -> bool:
    """COMPOSITION runs from the most permissive code down."""
    for _, _, listed in COMPOSITION:
        if listed == than:
            return False
        if listed == code:
            return True
    return False


class Selector:
    def __init__(self, channels: "tuple[Channel, ...]", log: events.EventLog, faults: "Faults") -> None:
        self.code = AC
        self._channels = channels
        self._log = log
        self._unknown_pair = Condition(faults, errors.RSC_UNKNOWN_PAIR)
        self._added_alone = Condition(faults, errors.RSC_ADDED_CARRIER_ALONE)

    def update(self) -> None:
        for channel in self._channels:
            if channel.run.confirmed_cpm != channel.hold.cpm or channel.hold.has_lapsed:
                self._consider_a_change()
                return

    def _consider_a_change(self) -> None:
        new_us = 0  # the age of the oldest run that confirms a new rate
        lapsed_us = -1  # how long ago a published rate lapsed, if one has
        is_final = False
        for channel in self._channels:
            hold = channel.hold
            if channel.run.confirmed_cpm and channel.run.confirmed_cpm != hold.cpm:
                new_us = max(new_us, channel.acquiring_us())
            elif hold.has_lapsed:
                lapsed_us = max(lapsed_us, hold.lapsed_us)
            is_final = is_final or hold.is_final
        if not new_us and lapsed_us < 0:
            return  # a break is being bridged
        # A new rate waits for a run that began with its own. A lapse waits for one that began before it.
        if is_final or not self._awaits_a_run(new_us - _TOGETHER_US if new_us else lapsed_us):
            self._adopt(new_us)

    def _awaits_a_run(self, least_age_us: int) -> bool:
        """Carriers confirm at different times, so a run that is old enough may be part of the new code."""
        for channel in self._channels:
            age_us = channel.acquiring_us()
            if age_us and age_us >= least_age_us and not self._rate(channel.carrier.is_base):
                return True
        return False

    def _rate(self, is_base: bool) -> int:
        """The confirmed rate of the base, or of the added carrier, or 0."""
        for channel in self._channels:
            if channel.carrier.is_base == is_base and channel.run.confirmed_cpm:
                return channel.run.confirmed_cpm
        return 0

    def has_two_bases(self) -> bool:
        confirmed = 0
        for channel in self._channels:
            if channel.run.failure is TWO_BASES and channel.run.is_refused:
                return True
            confirmed += channel.carrier.is_base and channel.run.confirmed_cpm != 0
        return confirmed > 1

    def _adopt(self, new_us: int) -> None:
        """What Table 4-11 lacks gives the base code, if there is one."""
        if self.has_two_bases():
            self.withdraw()
            return
        base_cpm = self._rate(True)
        listed = _compose(base_cpm, self._rate(False))
        code = (_compose(base_cpm, 0) or AC) if listed is None else listed
        if _is_more_permissive(code, self.code) and not self._is_settled(new_us):
            return
        for channel in self._channels:
            channel.hold.begin(channel.run.confirmed_cpm)
        self._unknown_pair.set(listed is None and base_cpm != 0)
        self._added_alone.set(listed is None and base_cpm == 0)
        self._publish(code)

    def _is_settled(self, new_us: int) -> bool:
        """A more permissive code can safely wait: for one more half-period, and for a carrier that is late.

        Noise may have broken that carrier's run, and the base code would then show on the way to the whole.
        """
        for channel in self._channels:
            run = channel.run
            if run.confirmed_cpm and run.confirmed_cpm != channel.hold.cpm and not run.is_sure:
                return False
        return not (0 < new_us < _LONGEST_WAIT_US and self._awaits_a_run(0))

    def withdraw(self) -> None:
        """Publishes AC, and holds no rate."""
        for channel in self._channels:
            channel.hold.begin(0)
        self._publish(AC)

    def _publish(self, code: int) -> None:
        if code != self.code:
            self.code = code
            self._log.emit(events.RSC, code)
