"""Remote diagnostics as the unit sees it: the SSB's end, the radio's, or both, by `settings.role`.

The two ends share only the gateway. A round has ten cycles, each with one short job, and one transfer.
"""

from micropython import const

from ssb.diagnostics.publisher import Publisher
from ssb.diagnostics.radio import Radio
from ssb.drivers.gateway import FRAME_BYTES, Gateway
from ssb.errors import GATEWAY_FAILED
from ssb.faults import Condition
from ssb.pins import VIGILANCE_ALARM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import OutputPin, Spi, Uart

    from ssb.events import EventLog
    from ssb.faults import Faults
    from ssb.scheduler import Scheduler
    from ssb.settings import Settings

_ROUND_CYCLES = const(10)  # of 20 ms: one tick of `ports.TICKS_PER_S`


class RemoteDiagnostics:
    """For a recorder, this cycle's raw inputs are the first `gateway_size` bytes of `gateway_reply`
    and the first `modem_size` of `modem_bytes`.
    """

    def __init__(
        self,
        settings: "Settings",
        log: "EventLog",
        faults: "Faults",
        spi: "Spi",
        select: "OutputPin",
        modem_uart: "Uart",
    ) -> None:
        self.radio_down = False  # DR.0035
        self.gateway_size = 0
        self.modem_size = 0
        self._gateway = gateway = Gateway(spi, select)
        self._gateway_failed = Condition(faults, GATEWAY_FAILED)
        self.publisher = Publisher(settings, log, faults, gateway) if settings.role != "ttt" else None
        self.radio = radio = Radio(settings, log, gateway, modem_uart) if settings.role != "ssb" else None
        self.gateway_reply = gateway.reply
        self.modem_bytes = radio.modem.channel.chunk if radio else bytearray()
        self._inputs = 0  # all that were on since the radio last looked
        gateway.seal()

    def schedule(self, scheduler: "Scheduler") -> None:
        """Gives each job its cycle of the round."""
        jobs = [(0, self._transfer), (1, self._digest), (3, self._listen), (9, self._publish)]
        if self.radio:
            jobs += [(4, self._watch), (6, self.radio.collector.tick), (7, self.radio.deliver)]
            jobs += [(2, self._poll_modem), (5, self._poll_modem), (8, self._poll_modem)]
        for cycle, job in jobs:
            scheduler.every(_ROUND_CYCLES, job, cycle)

    def report(self, error: int, point_id: "int | None", point_dir: int, distance_m: int) -> None:
        """Queues an error, with the last accepted point, if any, and the distance from it."""
        if self.publisher:
            self.publisher.report(error, point_id, point_dir, distance_m)

    def begin_cycle(self, inputs: int) -> None:
        """Before the scheduler runs, with the input bits of `ssb.pins`."""
        self._inputs |= inputs
        self.gateway_size = self.modem_size = 0

    def _transfer(self) -> None:
        self._gateway.transfer()
        self.gateway_size = FRAME_BYTES

    def _digest(self) -> None:
        gateway = self._gateway
        gateway.digest()
        if gateway.failed != self._gateway_failed.holds:
            self._gateway_failed.set(gateway.failed)

    def _listen(self) -> None:
        if self.radio:
            self.radio.watch.listen()
        publisher = self.publisher
        if publisher:
            publisher.listen()
            self.radio_down = publisher.radio_down.holds

    def _watch(self) -> None:
        assert self.radio
        self.radio.watch.tick(self._inputs & VIGILANCE_ALARM != 0)
        self._inputs = 0

    def _poll_modem(self) -> None:
        assert self.radio
        modem = self.radio.modem
        if not modem.quiet:
            modem.poll()
            self.modem_size = modem.channel.chunk_read

    def _publish(self) -> None:
        if self.publisher:
            self.publisher.tick()
        self._gateway.seal()
