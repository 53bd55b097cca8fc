"""Times the Eurobalise encoder on random user data, in CPU time on one core."""

import argparse
import random
import sys
import time

from ssb_tools.balise import eurobalise

TARGET_MS = 4  # what subset36, in C++, takes for a long telegram


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--telegrams", type=int, default=2000, help="of each length")
    count = parser.parse_args().telegrams
    chance = random.Random(0)
    slowest_ms = 0
    for name, size in (("long", 830), ("short", 210)):
        users = [format(chance.getrandbits(size), f"0{size}b") for _ in range(count)]
        started_s = time.process_time()
        eurobalise.encode_many(users, jobs=1)
        each_ms = 1000 * (time.process_time() - started_s) / count
        slowest_ms = max(slowest_ms, each_ms)
        print(f"{name:6}{each_ms:6.2f} ms a telegram; the target is under {TARGET_MS}")
    return slowest_ms >= TARGET_MS


if __name__ == "__main__":
    sys.exit(main())
