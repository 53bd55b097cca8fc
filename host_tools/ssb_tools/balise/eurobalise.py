"""Encodes Eurobalise telegrams, and checks the conditions that SUBSET-036 4.3.2 sets on one."""

from collections.abc import Iterator

from ssb.airgap.balises.eurobalise import LONG, SHORT, VALUES
from ssb_tools.balise.bits import product, remainder

_LOWER_WORDS = [word for word, value in enumerate(VALUES) if value < 1024]
_WORDS = _LOWER_WORDS + [0x7FF ^ word for word in reversed(_LOWER_WORDS)]
_VALID = frozenset(format(word, "011b") for word in _WORDS)
_CHECK_BITS = 85


def encode(user: str) -> str:
    """The telegram for 830 or 210 user bits: the conforming one with the lowest SB, then the lowest ESB."""
    forms = {form[4]: form for form in (LONG, SHORT)}
    if len(user) not in forms:
        raise ValueError(f"a Eurobalise telegram carries 830 or 210 user bits, not {len(user)}")
    length, _, f, g, _ = forms[len(user)]
    divisor = product(f, g)
    blocks = [int(user[at : at + 10], 2) for at in range(0, len(user), 10)]
    summed = format(sum(blocks) % 1024, "010b") + user[10:]
    # The check bits are linear in the telegram, so each ESB's share is worked out once.
    shares = [esb << _CHECK_BITS ^ remainder(esb << _CHECK_BITS, divisor) for esb in range(1024)]
    for sb in range(4096):
        if format(0b001 << 8 | sb >> 4, "011b") not in _VALID:
            continue
        base = (_shape(summed, sb) << 15 | 0b001 << 12 | sb) << (10 + _CHECK_BITS)
        base ^= remainder(base, divisor) ^ g
        for share in shares:
            tail = format((base ^ share) & (1 << 99) - 1, "099b")
            if all(tail[at : at + 11] in _VALID for at in range(0, 99, 11)):
                telegram = format(base ^ share, f"0{length}b")
                if next(_shaping_faults(telegram), None) is None:
                    return telegram
    raise ValueError("no scrambling bits give a conforming telegram for this user data")


def faults(telegram: str) -> dict[str, str]:
    """Each condition that 1023 or 341 bits, first bit first, break: its name, and where."""
    _, _, f, g, _ = LONG if len(telegram) == LONG[0] else SHORT
    found = {}
    wrong = remainder(int(telegram, 2) ^ g, product(f, g))
    if wrong and remainder(wrong, g):
        found["parity"] = "the check bits are wrong"
    elif wrong:
        found["synchronisation"] = "the check bits are right for a telegram that starts at another bit"
    if (control := telegram[-110:-107]) != "001":
        found["control bits"] = f"b109 to b107 are {control}, not 001"
    for name, where in _shaping_faults(telegram):
        found.setdefault(name, where)
    return found


def _shape(bits: str, sb: int) -> int:
    register = 2801775573 * sb & 0xFFFFFFFF
    shaped = 0
    for at in range(0, len(bits), 10):
        value = 0
        for bit in bits[at : at + 10]:
            scrambled = (bit == "1") ^ register >> 31
            register = register << 1 & 0xFFFFFFFF ^ (0xEA000001 if scrambled else 0)
            value = value << 1 | scrambled
        shaped = shaped << 11 | _WORDS[value]
    return shaped


def _validity(bits: str, offset: int) -> str:
    """For each word, from `offset` bits in and round the end, "1" if it is valid."""
    turned = bits[offset:] + bits[:offset]
    return "".join("01"[turned[at : at + 11] in _VALID] for at in range(0, len(bits), 11))


def _longest_run(bits: str, offset: int) -> int:
    validity = _validity(bits, offset)
    return min(len(validity), max(map(len, (validity * 2).split("0"))))


def _shaping_faults(telegram: str) -> Iterator[tuple[str, str]]:
    length = len(telegram)
    if (word := _validity(telegram, 0).find("0")) >= 0:
        top = length - 1 - 11 * word
        yield "alphabet", f"b{top} to b{top - 10} are not a valid word"
    for offset in (1, 10, *range(2, 10)):
        limit = 2 if offset in (1, 10) else 10 if length == LONG[0] else 6
        if (run := _longest_run(telegram, offset)) > limit:
            yield "off-synch parsing", f"{run} valid words in a row at offset {offset}; the limit is {limit}"
    if length == LONG[0]:
        twice = telegram * 2
        for at in range(0, length, 11):
            for slip in range(-3, 4):
                later = at + 341 + slip
                distance = (int(twice[at : at + 22], 2) ^ int(twice[later : later + 22], 2)).bit_count()
                if distance < (2 if slip else 3):
                    where = f"the 22 bits from b{length - 1 - at} and those {341 + slip} later"
                    yield "aperiodicity", f"{where} differ in only {distance}"
    by_index = telegram[::-1]
    for factor in (2, 4, 8, 16):
        sampled = (by_index * factor)[::factor][::-1]
        if (run := max(_longest_run(sampled, offset) for offset in range(11))) > 30:
            yield "under-sampling", f"{run} valid words in a row at one bit in {factor}; the limit is 30"
