"""Spoils passages in the ways of V4.120, and counts the telegrams read that were never sent."""

import argparse
import functools
import random
import sys
from collections import Counter

from ssb_tools.balise import ask, eurobalise, scmt, ssc
from ssb_tools.balise.bits import to_bytes
from ssb_tools.balise.decoding import open_decoder, passage_record
from ssb_tools.parallel import run_all

KINDS = ("ssc", "ask", "eurobalise")
BATCH = 20_000

# Where the ASK format itself lets a wrong telegram through (docs/balises.md). No wrong CD packet may pass.
KNOWN_GAPS = {("ask", "under-sampling"), ("ask", "inversion")}


def noise(rng, size):
    return format(rng.getrandbits(size), f"0{size}b") if size else ""


def flip(bits, places):
    mask = 0
    for place in places:
        mask |= 1 << place
    return format(int(bits, 2) ^ mask, f"0{len(bits)}b")


def repeat(rng, telegram, size=None):
    """`size` bits from any offset; by default, two to four telegrams' worth."""
    length = len(telegram)
    size = size or rng.randint(2 * length, 4 * length)
    offset = rng.randrange(length)
    return (telegram * (size // length + 2))[offset : offset + size]


def random_errors(rng, telegram, other):
    bits = repeat(rng, telegram)
    return flip(bits, (rng.randrange(len(bits)) for _ in range(round(2 ** rng.uniform(0, 6)))))


def burst(rng, telegram, other):
    bits = repeat(rng, telegram)
    size = round(len(telegram) ** rng.random())
    at = rng.randrange(len(bits) - size)
    return bits[:at] + rng.choice((noise(rng, size), "0" * size, "1" * size)) + bits[at + size :]


def slip(rng, telegram, other):
    bits = repeat(rng, telegram)
    for _ in range(rng.choice((1, 1, 2, 3))):
        at = rng.randrange(len(bits))
        bits = bits[:at] + (bits[at + 1 :] if rng.random() < 0.5 else rng.choice("01") + bits[at:])
    return bits


def change(rng, telegram, other):
    """Cut over in step, out of step, or with the 75 to 128 equal bits that a Eurobalise puts between."""
    cut = rng.randrange(2 * len(telegram))
    before = (telegram * 3)[rng.randrange(len(telegram)) : len(telegram) + cut]
    if rng.random() < 0.4:
        return before + (other * 4)[cut % len(other) :][: rng.randint(1, 2 * len(other))]
    gap = rng.choice("01") * rng.choice((0, rng.randint(75, 128)))
    return before + gap + repeat(rng, other, rng.randint(1, 2 * len(other)))


def over_sampling(rng, telegram, other):
    bits = repeat(rng, telegram)
    if rng.random() < 0.5:  # a clock that is a little fast
        step = rng.randint(8, 2 * len(telegram))
        return "".join(bits[at : at + step] + bits[at] for at in range(0, len(bits), step))
    factor = rng.choice((2, 3, 4))
    return bits.replace("0", "0" * factor).replace("1", "1" * factor)


def under_sampling(rng, telegram, other):
    if rng.random() < 0.25:  # a clock that is a little slow
        bits = repeat(rng, telegram)
        step = rng.randint(8, 2 * len(telegram))
        return "".join(bits[at + 1 : at + step] for at in range(0, len(bits), step))
    factor = rng.choice((2, 2, 3, 4, 5, 8, 16))
    return repeat(rng, telegram, 3 * factor * len(telegram))[::factor]


def repeated_pattern(rng, telegram, other):
    """What passes the receiver's test for repetition: a pattern, or the same damage in every repetition."""
    length = len(telegram)
    way = rng.randrange(4)
    if way == 0:
        period = rng.choice([size for size in range(1, length + 1) if length % size == 0])
        pattern = rng.choice((noise(rng, period), repeat(rng, telegram, period)))
    elif way == 1:
        pattern = repeat(rng, telegram, rng.randint(1, length - 1))
    elif way == 2:
        pattern = flip(telegram, (rng.randrange(length) for _ in range(rng.randint(1, 24))))
    else:
        lost, added = rng.randrange(length), rng.randrange(length)
        pattern = telegram[:lost] + telegram[lost + 1 :]
        pattern = pattern[:added] + rng.choice("01") + pattern[added:]
    return repeat(rng, pattern, 3 * length)


def inversion(rng, telegram, other):
    return repeat(rng, telegram).translate({48: 49, 49: 48})


SPOILERS = {
    "random errors": random_errors,
    "burst": burst,
    "slip or insertion": slip,
    "telegram change": change,
    "over-sampling": over_sampling,
    "under-sampling": under_sampling,
    "repeated pattern": repeated_pattern,
    "inversion": inversion,
}


def message(rng, kind):
    """A telegram, and what a decoder must give for it. Half of the SCMT ones carry a CD packet."""
    long = rng.random() < 0.5
    if kind == "ssc":
        info = noise(rng, 256 if long else 96)
        return ssc.encode_info(info, scr=rng.choice((None, 0, 1, 2, 3))), to_bytes(info[:96])
    fields = {
        "m_contatore": rng.randint(110, 114),
        "nid_pi": rng.randint(1, 999),
        "distance_m": rng.randrange(2000),
    }
    user = scmt.user_bits(kind, fields, long=long)
    if rng.random() < 0.5:
        user = noise(rng, len(user))
    return (ask if kind == "ask" else eurobalise).encode(user), to_bytes(user)


def run_batch(runtime, case):
    """Counts, by spoiler: passages, passages read rightly, wrong telegrams, and wrong CD packets."""
    kind, seed, passages = case
    rng = random.Random(f"{kind} {seed}")
    messages = [message(rng, kind) for _ in range(max(4, passages // (1000 if kind == "eurobalise" else 10)))]
    counts = Counter()
    names = list(SPOILERS)
    with open_decoder(kind, runtime) as decoder:
        for index in range(passages):
            name = names[index % len(names)]
            (telegram, sent), (other, other_sent) = rng.sample(messages, 2)
            bits = SPOILERS[name](rng, telegram, other)
            bits = noise(rng, rng.randrange(64)) + bits + noise(rng, rng.randrange(64))
            read = {found.content for found in decoder.decode(bits)[0]}
            wrong = read - {sent, other_sent if name == "telegram change" else sent}
            counts[kind, name, "passages"] += 1
            counts[kind, name, "read"] += bool(read - wrong)
            if wrong:
                counts[kind, name, "wrong"] += 1
                record = passage_record(decoder, bits)
                counts[kind, name, "wrong CD"] += any(
                    "cd" in one for one in (record, *record.get("earlier", ()))
                )
    return counts


def failures(counts):
    return [
        key
        for key, count in counts.items()
        if count and (key[2] == "wrong CD" or (key[2] == "wrong" and key[:2] not in KNOWN_GAPS))
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--passages", type=int, default=1_000_000, help="for each kind")
    parser.add_argument("--kind", choices=KINDS, action="append")
    parser.add_argument("--runtime", default="micropython")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    columns = ("passages", "read", "wrong", "wrong CD")
    print(f"{'':30}" + "".join(f"{column:>10}" for column in columns))
    counts = Counter()
    for kind in options.kind or KINDS:
        cases = [(kind, at, min(BATCH, options.passages - at)) for at in range(0, options.passages, BATCH)]
        for batch in run_all(functools.partial(run_batch, options.runtime), cases, options.jobs):
            counts.update(batch)
        for name in SPOILERS:
            row = "".join(f"{counts[kind, name, column]:10}" for column in columns)
            print(f"{kind:11}{name:19}{row}", flush=True)
    for key in failures(counts):
        print("FAILED:", *key)
    return bool(failures(counts))


if __name__ == "__main__":
    sys.exit(main())
