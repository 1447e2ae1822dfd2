"""Rerun Ohuchi and Kaji's 144 problems, and print their Table 1 beside our mean sweep counts."""

from __future__ import annotations

import sys

import numpy as np

from benchmarks.workloads import QUADRATIC_CASES, quadratic
from hitchcock import solve_transport

STARTS = {"zero": "A", "hybrid": "B", "linear": "C"}
FILLS = np.arange(1, 10) / 10
# For each size and start, the paper's mean number of sweeps in cases 1 to 4.
PUBLISHED = {
    (40, 80): ((22, 22, 21, 23), (17, 15, 15, 16), (12, 13, 13, 13)),
    (60, 120): ((14, 15, 13, 15), (10, 10, 10, 10), (8, 8, 8, 8)),
    (80, 160): ((12, 13, 15, 15), (9, 9, 12, 10), (8, 9, 8, 8)),
    (100, 200): ((9, 11, 12, 11), (7, 7, 8, 7), (7, 7, 7, 7)),
}


def mean_sweeps(shape: tuple[int, int], case: int, start: str) -> float:
    options = {"algorithm": "coordinate_ascent", "start": start, "stop": "dual_change"}
    problems = (quadratic(*shape, case, fill, 10 * case + k) for k, fill in enumerate(FILLS))
    return float(np.mean([solve_transport(**data, **options).iterations for data in problems]))


def main() -> int:
    titles = [f"{letter} (`{start}`): paper | ours" for start, letter in STARTS.items()]
    print(f"| Size | {' | '.join(titles)} |\n{'|---' * 7}|")
    none_higher = True
    for shape, published in PUBLISHED.items():
        cells = [f"{shape[0]} x {shape[1]}"]
        for start, theirs in zip(STARTS, published):
            ours = [mean_sweeps(shape, case, start) for case in QUADRATIC_CASES]
            cells += [" ".join(map(str, theirs)), " ".join(f"{count:.1f}" for count in ours)]
            none_higher &= all(np.less_equal(ours, theirs))
        print(f"| {' | '.join(cells)} |")
    return 0 if none_higher else 1


if __name__ == "__main__":
    sys.exit(main())
