"""How many seeds the longest random tests take: a third, or all with HITCHCOCK_ALL_SEEDS=1."""

import os


def sweep(seeds):
    return seeds if os.environ.get("HITCHCOCK_ALL_SEEDS") == "1" else -(-seeds // 3)
