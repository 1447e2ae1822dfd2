"""Reading large files, as a multiple of the time that HiGHS takes to read the same model as MPS.

python -m benchmarks.files [ARCS]
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import process_time

import highspy
import numpy as np

from hitchcock.files.dimacs import read_dimacs
from hitchcock.files.lp import read_lp
from hitchcock.files.mps import read_mps
from hitchcock.files.text import Text

REPEATS = 3


def write_files(folder: Path, arcs: int) -> list[Path]:
    """One random network in each form."""
    random, nodes = np.random.default_rng(0), max(arcs // 8, 2)
    tail = random.integers(0, nodes, arcs)
    head = (tail + random.integers(1, nodes, arcs)) % nodes
    table = np.c_[tail + 1, head + 1, random.integers(1, 1000, (arcs, 2))].tolist()
    fixed = ["NAME", "ROWS", " N  cost", *(f" E  n{node + 1}" for node in range(nodes)), "COLUMNS"]
    for arc, (one, other, _, cost) in enumerate(table):
        fixed.append(f"    x{arc:<7}  cost      {cost:>12}   n{one:<7}  {1:>12}")
        fixed.append(f"    x{arc:<7}  n{other:<7}  {-1:>12}")
    fixed += ["RHS", "BOUNDS"]
    fixed += [f" UP BND       x{arc:<7}  {row[2]:>12}" for arc, row in enumerate(table)]
    fixed.append("ENDATA")
    header = f"p min {nodes} {arcs}"
    contents = {
        "fixed.mps": fixed,
        "free.mps": [" " * line.startswith(" ") + " ".join(line.split()) for line in fixed],
        "network.lp": _as_lp(table, nodes),
        "whole.min": [header, *("a {} {} 0 {} {}".format(*row) for row in table)],
        "decimal.min": [header, *("a {} {} 0 {} {}.25".format(*row) for row in table)],
    }
    for name, lines in contents.items():
        (folder / name).write_text("\n".join([*lines, ""]))
    return [folder / name for name in contents]


def _as_lp(table: list[list[int]], nodes: int) -> list[str]:
    """With costs of 17 digits, which are the slowest to convert."""
    rows = [[f"n{node + 1}: 0 x0"] for node in range(nodes)]
    for arc, (one, other, _, _) in enumerate(table):
        rows[one - 1].append(f"+1 x{arc}")
        rows[other - 1].append(f"-1 x{arc}")
    return [
        "min",
        *(f"+{row[3] / 7!r} x{arc}" for arc, row in enumerate(table)),
        "s.t.",
        *("\n".join([*row, "= 0"]) for row in rows),
        "bounds",
        *(f" 0 <= x{arc} <= {row[2]}" for arc, row in enumerate(table)),
        "end",
    ]


def read(path: Path) -> None:
    {".mps": read_mps, ".lp": read_lp, ".min": read_dimacs}[path.suffix](Text(path))


def read_by_highs(path: Path) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))


def seconds(reader: Callable[[Path], None], path: Path) -> float:
    times = []
    for _ in range(REPEATS):
        started = process_time()
        reader(path)
        times.append(process_time() - started)
    return min(times)


def main(arcs: int = 200_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = write_files(Path(folder), arcs)
        peer = seconds(read_by_highs, paths[0])
        print("| File | MB | Seconds | Times HiGHS's |\n|---|---|---|---|")
        for path in paths:
            ours, size = seconds(read, path), path.stat().st_size / 1e6
            print(f"| {path.name} | {size:.0f} | {ours:.2f} | {ours / peer:.1f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
