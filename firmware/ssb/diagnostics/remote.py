"""Remote diagnostics as the unit sees it: the SSB's end, the radio's, or both, by `settings.role`.

The two ends share only the gateway. A round has ten cycles, each with one short job.
"""

from ssb.diagnostics.errors import GATEWAY_FAILED
from ssb.diagnostics.ports import ROUND_CYCLES
from ssb.diagnostics.publisher import Publisher
from ssb.diagnostics.radio import Radio
from ssb.drivers.gateway import FRAME_BYTES, Gateway
from ssb.events import Condition
from ssb.pins import VIGILANCE_ALARM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from buses import OutputPin, Spi, Uart

    from ssb.drivers.gateway import Port
    from ssb.events import EventLog
    from ssb.settings import Settings

    Job = Callable[[], None]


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
        self.publisher = publisher = Publisher(settings, log) if settings.role != "ttt" else None
        self.radio = radio = Radio(settings, log, modem_uart) if settings.role != "ssb" else None
        sources: "tuple[Port, ...]" = (publisher.source,) if publisher else ()
        sinks: "tuple[Port, ...]" = (publisher.sink,) if publisher else ()
        if radio:
            sources += (radio.source, radio.sender_source, radio.text_source)
            sinks += (radio.ssb_sink, radio.rcec_sink)
        self._gateway = Gateway(spi, select, sources, sinks)
        self._gateway_failed = Condition(log, GATEWAY_FAILED)
        self.gateway_reply = self._gateway.reply
        self.modem_bytes = radio.modem.channel.chunk if radio else bytearray()
        self._inputs = 0  # all that were on since the radio last looked
        self._turn = 0
        self._jobs: "list[Job | None]" = [None] * ROUND_CYCLES
        if radio:
            self._schedule_radio(radio)
        if publisher:
            self._schedule_publisher(publisher)

    def report(self, error: int, point_id: "int | None", point_dir: int, distance_m: int) -> None:
        """Queues an error, with the last accepted point, if any, and the distance from it."""
        if self.publisher:
            self.publisher.report(error, point_id, point_dir, distance_m)

    def poll(self, inputs: int) -> None:
        """Once a cycle, with the input bits of `ssb.pins`."""
        self._inputs |= inputs
        self.gateway_size = self.modem_size = 0
        turn = self._turn
        self._turn = (turn + 1) % ROUND_CYCLES
        job = self._jobs[turn]
        if job:
            job()

    def _transfer_job(self, source: "Port", other_source: "Port", sink: "Port") -> "Job":
        """A job that puts the two sources by turns, and asks for `sink`."""
        gateway = self._gateway

        def transfer() -> None:  # a closure over more than five names would allocate at each call
            nonlocal source, other_source
            gateway.exchange(source, sink)
            source, other_source = other_source, source
            self.gateway_size = FRAME_BYTES
            if gateway.failed != self._gateway_failed.holds:
                self._gateway_failed.set(gateway.failed)

        return transfer

    def _schedule_publisher(self, publisher: Publisher) -> None:
        def publish() -> None:
            publisher.tick()
            self.radio_down = publisher.radio_down.holds

        self._jobs[9] = publish
        if not self.radio:
            transfer = self._transfer_job(publisher.source, publisher.source, publisher.sink)
            self._jobs[0] = self._jobs[8] = transfer

    def _schedule_radio(self, radio: Radio) -> None:
        """The answer to each transfer comes with the next, so the radio's turns follow the third."""
        modem = radio.modem
        channel = modem.channel
        publisher = self.publisher
        first_source = publisher.source if publisher else radio.source
        last_sink = publisher.sink if publisher else radio.ssb_sink

        def watch() -> None:
            radio.watch.tick(self._inputs & VIGILANCE_ALARM != 0)
            self._inputs = 0

        def poll_modem() -> None:
            if not modem.quiet:
                modem.poll()
                self.modem_size = channel.chunk_read

        self._jobs = [
            self._transfer_job(first_source, first_source, radio.ssb_sink),
            poll_modem,
            self._transfer_job(radio.sender_source, radio.text_source, radio.rcec_sink),
            self._transfer_job(radio.source, radio.source, last_sink),
            poll_modem,
            watch,
            radio.collector.tick,
            radio.deliver,
            poll_modem,
            None,  # the publisher's
        ]
