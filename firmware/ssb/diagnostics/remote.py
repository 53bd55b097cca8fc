"""Remote diagnostics as the unit sees it: the SSB's end, the radio's, or both, by `settings.role`.

The two ends share only the gateway. A round has ten cycles, each with one short job, and one transfer.
"""

from micropython import const

from ssb.diagnostics.errors import GATEWAY_FAILED
from ssb.diagnostics.publisher import Publisher
from ssb.diagnostics.radio import Radio
from ssb.drivers.gateway import FRAME_BYTES, Gateway
from ssb.events import Condition
from ssb.pins import VIGILANCE_ALARM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from buses import OutputPin, Spi, Uart

    from ssb.events import EventLog
    from ssb.settings import Settings

_ROUND_CYCLES = const(10)  # of 20 ms: one tick of `ports.TICKS_PER_S`
_MOST_BEHIND = const(100)  # cycles; then the jobs run, busy or not, so that the timers keep time
_SPARE_TURNS = const(1 << 2 | 1 << 5)  # the modem's, which are given up to make up for lost cycles


class RemoteDiagnostics:
    """For a recorder, this cycle's raw inputs are the first `gateway_size` bytes of `gateway_reply`
    and the first `modem_size` of `modem_bytes`.
    """

    def __init__(
        self, settings: "Settings", log: "EventLog", spi: "Spi", select: "OutputPin", modem_uart: "Uart"
    ) -> None:
        self.radio_down = False  # DR.0035
        self.gateway_size = 0
        self.modem_size = 0
        self._gateway = gateway = Gateway(spi, select)
        self._gateway_failed = Condition(log, GATEWAY_FAILED)
        self.publisher = Publisher(settings, log, gateway) if settings.role != "ttt" else None
        self.radio = radio = Radio(settings, log, gateway, modem_uart) if settings.role != "ssb" else None
        self.gateway_reply = gateway.reply
        self.modem_bytes = radio.modem.channel.chunk if radio else bytearray()
        self._inputs = 0  # all that were on since the radio last looked
        self._turn = 0
        self._behind = 0
        poll_modem = self._poll_modem if radio else None
        self._jobs = (
            self._transfer,
            self._digest,
            poll_modem,
            self._listen,
            self._watch if radio else None,
            poll_modem,
            radio.collector.tick if radio else None,
            radio.deliver if radio else None,
            poll_modem,
            self._publish,
        )
        gateway.seal()

    def report(self, error: int, point_id: "int | None", point_dir: int, distance_m: int) -> None:
        """Queues an error, with the last accepted point, if any, and the distance from it."""
        if self.publisher:
            self.publisher.report(error, point_id, point_dir, distance_m)

    def poll(self, inputs: int, busy: bool = False) -> None:
        """Once a cycle, with the input bits of `ssb.pins`. If the cycle is `busy`, its job is put off."""
        if inputs:
            self._inputs |= inputs
        self.gateway_size = self.modem_size = 0
        if busy and self._behind < _MOST_BEHIND:
            self._behind += 1
            return
        turn = self._turn
        if _SPARE_TURNS >> turn & 1 and self._behind:
            self._behind -= 1
            turn += 1
        self._turn = turn + 1 if turn < _ROUND_CYCLES - 1 else 0
        job = self._jobs[turn]
        if job:
            job()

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
