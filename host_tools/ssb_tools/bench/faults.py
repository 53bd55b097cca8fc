"""The faults that a scenario can inject into the unit's own inputs. The radio's are in `radio/`."""

import math
import random

import numpy as np

from ssb import pins
from ssb.harness.injection import EXCEPTION_CODE, FLIP_CODE, INJECTION_SHIFT
from ssb_tools.balise.link import BIT_RATES
from ssb_tools.bench.frames import Burst, InputFrame
from ssb_tools.events import STAGES
from ssb_tools.radio.bench import FAULT_KINDS as RADIO_FAULT_KINDS

FAULT_KINDS = {
    "captor_dead": "The left captor gives no signal",
    "captors_dead": "Neither captor gives a signal",
    "captor_stuck": "The left captor repeats one sample",
    "captor_saturated": "The left captor is driven from rail to rail",
    "captor_imbalance": "The left captor gives 40 % of its signal",
    "samples_lost": "The sampling interrupt stops",
    "demodulator_silent": "Nothing comes over the demodulator's UART",
    "demodulator_babbling": "Random bytes come in place of the demodulator's frames",
    "demodulator_noise": "The demodulator hears noise, at the Eurobalise's full rate",
    "uart_overflow": "Only the first 60 % of each cycle's demodulator bytes arrives",
    "encoder_stuck": "The wheel's count stops",
    "encoder_jump": "The wheel's count gains 500 once",
    "button_glitch": "The inputs of Supero Rosso and of RSC off are high for one sample",
    "late_cycle": "Each cycle ends 25 ms late, while the train and the line go on",
    "hung_loop": "The loop stops with its outputs as they are, until the watchdog resets the unit",
    "reset": "The unit restarts",
    "damaged_settings": "The unit restarts, and its settings file is cut short",
    "exception": "The cycle's `stage` raises an exception",
    "table_bit_flip": "One bit changes in a decoder's table",
    **RADIO_FAULT_KINDS,
}

#: These need the firmware's help, from `ssb.harness.injection`.
INSIDE_FIRMWARE = frozenset(("exception", "table_bit_flip"))

LATE_US = 25_000
_MID_SCALE = 2048


class InputFaults:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._wheel_offset = 0
        self._wheel_count = 0

    def with_noise(self, bursts: list[Burst], start_us: int, end_us: int) -> list[Burst]:
        """Fills the time in which no Eurobalise is heard with random bits."""
        rate = BIT_RATES["eurobalise"] / 1e6
        noise = []
        at = math.ceil(start_us * rate)
        heard = [(round(from_us * rate), len(bits)) for kind, from_us, bits in bursts if kind == "eurobalise"]
        for first, size in (*heard, (math.ceil(end_us * rate), 0)):
            if first > at:
                noise.append(
                    ("eurobalise", round(at / rate), f"{self._random.getrandbits(first - at):0{first - at}b}")
                )
            at = first + size
        return sorted(bursts + noise, key=lambda burst: burst[1])

    def spoil(self, frame: InputFrame, active: frozenset[str], begun: frozenset[str], stage: str) -> None:
        """`begun` are the faults that began in this cycle."""
        if "button_glitch" in begun:
            frame.pins |= pins.SUPERO_ROSSO | pins.RSC_OFF
        if "encoder_jump" in begun:
            self._wheel_offset += 500
        if "encoder_stuck" in active:
            self._wheel_offset = self._wheel_count - frame.wheel_count
        frame.wheel_count = self._wheel_count = frame.wheel_count + self._wheel_offset
        if not active:
            return
        frame.samples = _spoil_samples(frame.samples, active)
        if "demodulator_silent" in active:
            frame.demodulator = b""
        if "demodulator_babbling" in active:
            frame.demodulator = self._random.randbytes(1000)
        if "uart_overflow" in active:
            frame.demodulator = frame.demodulator[: len(frame.demodulator) * 3 // 5]
        if "exception" in active:
            frame.pins |= EXCEPTION_CODE + STAGES.index(stage) << INJECTION_SHIFT
        elif "table_bit_flip" in begun:
            frame.pins |= FLIP_CODE << INJECTION_SHIFT


def _spoil_samples(samples: bytes, active: frozenset[str]) -> bytes:
    if "samples_lost" in active:
        return b""
    if not any(kind.startswith("captor") for kind in active):
        return samples
    pairs = np.frombuffer(samples, "<u2").reshape(-1, 2).astype(int) - _MID_SCALE
    if "captor_imbalance" in active:
        pairs[:, 0] = pairs[:, 0] * 2 // 5
    if "captor_saturated" in active:
        pairs[:, 0] = np.clip(pairs[:, 0] * 1000, -_MID_SCALE, _MID_SCALE - 1)
    if "captor_stuck" in active:
        pairs[:, 0] = 700
    if "captor_dead" in active:
        pairs[:, 0] = 0
    if "captors_dead" in active:
        pairs[:] = 0
    return bytes((pairs + _MID_SCALE).astype("<u2").tobytes())
