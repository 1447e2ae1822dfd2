"""Run Hitchcock and its peers on the same data, check the answers, and print a Markdown table."""

from __future__ import annotations

import argparse
import importlib
import math
import sys

from benchmarks import instances
from benchmarks.cases import CASES
from benchmarks.measure import Measurement, measure

AGREEMENT = 1e-6


def row(number: int, seed: int) -> tuple[str, bool]:
    """The case's line of the table, and whether all optima agree."""
    case = CASES[number]
    try:
        ours = measure(number, None, seed)
    except FileNotFoundError:
        return f"| {case.name} | its file is not in {instances.FOLDER} | | | |", True
    peers: dict[str, Measurement] = {}
    for name in case.peers:
        try:
            peers[name] = measure(number, name, seed)
        except ImportError:
            print(f"{name} is not installed: pip install '.[bench]'", file=sys.stderr)
    if not peers:
        return f"| {case.name} | {ours.seconds:.3g} | no peer | | |", True
    differ = [
        f"{name} found {peer.optimum}, we {ours.optimum}"
        for name, peer in peers.items()
        if not math.isclose(peer.optimum, ours.optimum, rel_tol=AGREEMENT)
    ]
    ranked = sorted(peers.items(), key=lambda pair: pair[1].seconds)
    fastest = ranked[0][1]
    ratio = fastest.seconds / ours.seconds
    cells = (
        case.name,
        f"{ours.seconds:.3g}",
        ", ".join(f"{name} {peer.seconds:.3g}" for name, peer in ranked),
        "; ".join(differ) or f"**{ratio:,.1f}**",
        f"{ours.bytes_per_arc:,.1f} / {fastest.bytes_per_arc:,.1f}",
    )
    return f"| {' | '.join(cells)} |", not differ


OWN_MODULES = ("real", "linear", "again", "loops", "sparse", "near", "growth")


def main() -> int:
    groups = [*dict.fromkeys(case.group for case in CASES), *OWN_MODULES]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(groups)} (default: all)")
    parser.add_argument("-k", default="", metavar="TEXT", help="only cases whose name has this")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(groups):
        parser.error(f"no group is named {unknown.pop()!r}; choose from {', '.join(groups)}")

    all_agree = True
    for group in arguments.groups or groups:
        if group in OWN_MODULES:
            importlib.import_module(f"benchmarks.{group}").main()
            continue
        print(f"\n### {group}\n")
        print("| Problem | Ours, s | Peers, s | Ratio | Peak bytes an arc, ours / peer |")
        print("|---|---|---|---|---|")
        for number, case in enumerate(CASES):
            if case.group == group and arguments.k in case.name:
                line, agree = row(number, arguments.seed)
                print(line, flush=True)
                all_agree &= agree
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
