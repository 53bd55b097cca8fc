"""The journey's service, with the unit's own counters just short of their ends. It runs on Thumb."""

import ssb.unit  # noqa: F401  first, because the emulated port has stack for only 8 nested imports
from ssb.drivers.captors import COUNT
from ssb.events import COUNT_MASK, MODEM
from ssb.harness import journey


class Service(journey.Service):
    def __init__(self, config):
        super().__init__(config)
        unit = self.unit
        unit.log.cycle = 0x3FFFFFFF - 300
        while unit.log.written != COUNT_MASK - 3:
            unit.log.emit(MODEM, False)
        while self.events.read():
            pass
        unit.captors.ring[COUNT] = 0xFFFF - 1000
        unit.captors.restart()
        odometry = unit.control.odometry
        odometry.odometer_km, odometry.odometer_mm = 49_999, 900_000
        unit.diagnostics.publisher.counter = 252
