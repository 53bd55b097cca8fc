"""The emulated SIM: the numbers to send to, the engine number, and the message store."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ssb.drivers.sim import MAX_NUMBERS
from ssb_tools.radio.network import Sms, checked_number, swap_pairs

MSISDN = "+390000000099"
SLOTS = 20


@dataclass
class Stored:
    sms: Sms
    pdu: bytes
    read: bool = False
    readable: bool = True


class Sim:
    def __init__(self, engine_number: str | None, numbers: Sequence[str]) -> None:
        """With no engine number it is an ordinary SIM. Raises ValueError, naming a bad value."""
        if engine_number is not None and not re.fullmatch(r"[0-9]{1,8}", engine_number):
            raise ValueError(f"{engine_number!r} is not an engine number: write up to 8 digits")
        if not 1 <= len(numbers) <= MAX_NUMBERS:
            raise ValueError(f"the radio takes 1 to {MAX_NUMBERS} numbers, not {len(numbers)}")
        self.numbers = [checked_number(number) for number in numbers]
        # File 6FF1: a train's running number (call type 2) comes first, so that a reader must search.
        self.functional_numbers: list[str] = []
        if engine_number is not None:
            for digits in ("04120000123401", f"0413{engine_number:0>8}01"):
                self.functional_numbers.append(swap_pairs(digits) + "FF01")
        self.own_number = MSISDN
        self.store: dict[int, Stored] = {}

    def free_slot(self) -> int | None:
        return next((slot for slot in range(1, SLOTS + 1) if slot not in self.store), None)
