"""Encodes Eurobalise telegrams, and checks the conditions that SUBSET-036 4.3.2 sets on one."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ssb.airgap.balises.eurobalise import LONG, SHORT, VALUES
from ssb_tools.balise.bits import product, remainder
from ssb_tools.parallel import run_all

_LOWER_WORDS = [word for word, value in enumerate(VALUES) if value < 1024]
_WORDS = _LOWER_WORDS + [0x7FF ^ word for word in reversed(_LOWER_WORDS)]
_WORD_OF_VALUE = np.array(_WORDS)
_IS_WORD = np.isin(np.arange(2048), _WORDS)
_WEIGHTS = np.array([word.bit_count() for word in range(2048)], np.uint8)

_CHECK_BITS = 85
_CHECK_MASK = (1 << _CHECK_BITS) - 1
_CONTROL_BITS = 0b001
_TAIL_WORDS = 9  # b98 to b0: the words that depend on ESB
_OFFSETS = np.array((1, 10, *range(2, 10)))  # from the words' own places; the strictest first
_SLIPS = np.arange(-3, 4)
_BATCH = 250  # telegrams for a worker at a time: fewer would not pay for starting it


def encode(user: str) -> str:
    """The telegram for 830 or 210 user bits: the conforming one with the lowest SB, then the lowest ESB."""
    lengths = {form[4]: form[0] for form in (LONG, SHORT)}
    if len(user) not in lengths:
        raise ValueError(f"a Eurobalise telegram carries 830 or 210 user bits, not {len(user)}")
    form = _format(lengths[len(user)])
    blocks = [int(user[at : at + 10], 2) for at in range(0, len(user), 10)]
    blocks[0] = sum(blocks) % 1024
    for sb, words in _shapings(blocks, form):
        for telegram in form.candidates(words, sb):
            if next(form.shaping_faults(telegram), None) is None:
                return format(telegram, f"0{form.length}b")
    raise ValueError("no scrambling bits give a conforming telegram for this user data")


def encode_many(users: Iterable[str], jobs: int | None = None) -> list[str]:
    """`encode` of each, in order. Equal user bits are encoded once, and a long list on `jobs` cores (all)."""
    users = list(users)
    distinct = list(dict.fromkeys(users))
    batches = [distinct[at : at + _BATCH] for at in range(0, len(distinct), _BATCH)]
    encoded = run_all(_encode_batch, batches, jobs if len(batches) > 1 else 1)
    telegrams = dict(zip(distinct, (telegram for batch in encoded for telegram in batch), strict=True))
    return [telegrams[user] for user in users]


def faults(telegram: str) -> dict[str, str]:
    """Each condition that 1023 or 341 bits, first bit first, break: its name, and where."""
    form = _format(LONG[0] if len(telegram) == LONG[0] else SHORT[0])
    found = {}
    wrong = remainder(int(telegram, 2) ^ form.g, form.fg)
    if wrong and remainder(wrong, form.g):
        found["parity"] = "the check bits are wrong"
    elif wrong:
        found["synchronisation"] = "the check bits are right for a telegram that starts at another bit"
    if (control := telegram[-110:-107]) != "001":
        found["control bits"] = f"b109 to b107 are {control}, not 001"
    for name, where in form.shaping_faults(int(telegram, 2)):
        found.setdefault(name, where)
    return found


def looks_shaped(bits: str) -> bool:
    """Whether these bits, at some offset, are nearly all valid words. Half of random words are valid."""
    words = [int(bits[at : at + 11], 2) for at in range(len(bits) - 10)]
    return any(
        _IS_WORD[words[offset::11]].mean() > 0.9 for offset in range(11) if len(set(words[offset::11])) > 11
    )


def _encode_batch(users: list[str]) -> list[str]:
    return [encode(user) for user in users]


@functools.cache
def _scrambler_steps() -> list[tuple[int, int]]:
    """Ten steps at once. By the block XOR the register's top ten bits: the bits sent, and the feedback."""
    steps = []
    for index in range(1024):
        register, value = index << 22, 0
        for _ in range(10):
            value = value << 1 | register >> 31
            register = register << 1 & 0xFFFFFFFF ^ (0xEA000001 if register >> 31 else 0)
        steps.append((value, register))
    return steps


def _scramble(blocks: list[int], sb: int) -> list[int]:
    steps = _scrambler_steps()
    register = 2801775573 * sb & 0xFFFFFFFF
    scrambled = []
    for block in blocks:
        value, feedback = steps[block ^ register >> 22]
        register = (register & 0x3FFFFF) << 10 ^ feedback
        scrambled.append(value)
    return scrambled


@functools.cache
def _sb_shares(first_sb: int, blocks: int) -> NDArray[np.intp]:
    """The scrambler is linear, so what each of sixteen SBs adds to the blocks is the same for all data."""
    return np.array([_scramble([0] * blocks, sb) for sb in range(first_sb, first_sb + 16)])


def _shapings(blocks: list[int], form: "_Format") -> Iterator[tuple[int, list[int]]]:
    """By rising SB, the data words. Most break off-synch parsing whatever the ESB, and are left out."""
    scrambled = np.array(_scramble(blocks, 0))
    for first_sb in range(0, 4096, 16):
        if not _IS_WORD[_CONTROL_BITS << 8 | first_sb >> 4]:
            continue
        words = _WORD_OF_VALUE[scrambled ^ _sb_shares(first_sb, len(blocks))]
        pairs = words[:, :-1] << 11 | words[:, 1:]
        is_word = _IS_WORD[pairs[:, None] >> 11 - _OFFSETS[:, None] & 0x7FF]  # by SB, offset and place
        for index, by_offset in enumerate(is_word):
            if not any(run in row.tobytes() for run, row in zip(form.forbidden_runs, by_offset, strict=True)):
                yield first_sb + index, words[index].tolist()


def _tail_words(bits: int) -> list[int]:
    return [bits >> 11 * index & 0x7FF for index in range(_TAIL_WORDS)]


def _longest_run(is_word: bytes, offset: int) -> int:
    """Of valid words, from `offset` bits in and round the end."""
    words = is_word[offset::11]
    return min(len(words), max(map(len, (words * 2).split(b"\0"))))


class _Format:
    """The tables of the long format, or of the short one."""

    def __init__(self, length: int) -> None:
        self.length = length
        _, _, f, self.g, _ = LONG if length == LONG[0] else SHORT
        self.fg = product(f, self.g)
        limits = [2, 2] + [10 if length == LONG[0] else 6] * 8  # of valid words in a row, at each offset
        self.forbidden_runs = [b"\1" * (limit + 1) for limit in limits]
        # Check bits are linear in the telegram, so the share of each word and each ESB is worked out once.
        self._word_checks = [0]
        for bit in range(11):
            share = remainder(1 << _CHECK_BITS + bit, self.fg)
            self._word_checks += [lower ^ share for lower in self._word_checks]
        self._esb_shares = [esb << _CHECK_BITS ^ self._word_checks[esb] for esb in range(1024)]
        self._esb_words = np.array([_tail_words(share) for share in self._esb_shares]).T.copy()
        places = np.arange(length + 10) % length  # a word may run round the end
        self._samplings = {
            factor: (length - 1 - (length - 1 - places) * factor) % length for factor in (1, 2, 4, 8, 16)
        }
        self._aligned = np.arange(0, length + 1, 11) % length  # with the first again after the last
        self._a_third_later = (self._aligned[:, None] + SHORT[0] + _SLIPS) % length

    def candidates(self, words: list[int], sb: int) -> Iterator[int]:
        """The telegrams with these data words and SB whose every word is valid, by rising ESB."""
        checks = self._word_checks
        bits = check = 0
        for word in words:
            bits = bits << 11 | word
            check = check << 11 & _CHECK_MASK ^ checks[word ^ check >> _CHECK_BITS - 11]
        control = (_CONTROL_BITS << 12 | sb) << 10
        check = remainder(check << 25 ^ control << _CHECK_BITS, self.fg)
        base = (bits << 25 | control) << _CHECK_BITS | check ^ self.g
        tails = self._esb_words ^ np.array(_tail_words(base))[:, None]
        for esb in np.flatnonzero(_IS_WORD[tails].all(axis=0)):
            yield base ^ self._esb_shares[esb]

    def shaping_faults(self, telegram: int) -> Iterator[tuple[str, str]]:
        """Those that fail most often come first, since the encoder needs only one."""
        length = self.length
        bits = np.unpackbits(np.frombuffer(telegram.to_bytes(128), np.uint8))[-length:]
        words = self._words_everywhere(bits, 1)
        is_word = _IS_WORD[words].tobytes()
        if (index := is_word[::11].find(0)) >= 0:
            top = length - 1 - 11 * index
            yield "alphabet", f"b{top} to b{top - 10} are not a valid word"
        for offset, forbidden in zip(_OFFSETS.tolist(), self.forbidden_runs, strict=True):
            if forbidden in is_word[offset::11] * 2:
                limit = len(forbidden) - 1
                run = _longest_run(is_word, offset)
                yield (
                    "off-synch parsing",
                    f"{run} valid words in a row at offset {offset}; the limit is {limit}",
                )
        if length == LONG[0]:
            yield from self._periodicities(words)
        for factor in (2, 4, 8, 16):
            is_word = _IS_WORD[self._words_everywhere(bits, factor)].tobytes()
            if any(b"\1" * 31 in is_word[offset::11] * 2 for offset in range(11)):
                run = max(_longest_run(is_word, offset) for offset in range(11))
                yield "under-sampling", f"{run} valid words in a row at one bit in {factor}; the limit is 30"

    def _words_everywhere(self, bits: NDArray[np.uint8], factor: int) -> NDArray[np.intp]:
        """The eleven bits that start at each place, when only one bit in `factor` is taken."""
        ones = bits[self._samplings[factor]].astype(np.intp)
        twos = ones[:-1] << 1 | ones[1:]
        fours = twos[:-2] << 2 | twos[2:]
        return fours[:-7] << 7 | fours[4:-3] << 3 | fours[7:] & 7

    def _periodicities(self, words: NDArray[np.intp]) -> Iterator[tuple[str, str]]:
        by_word = _WEIGHTS[words[self._aligned, None] ^ words[self._a_third_later]]
        distances = by_word[:-1] + by_word[1:]
        for index, slip in np.argwhere(distances < np.where(_SLIPS, 2, 3)):
            where = f"the 22 bits from b{self.length - 1 - 11 * index} and those {341 + _SLIPS[slip]} later"
            yield "aperiodicity", f"{where} differ in only {distances[index, slip]}"


_format = functools.cache(_Format)
