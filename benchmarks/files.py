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
        "whole.min": [header, *("a {} {} 0 {} {}".format(*row) for row in table)],
        "decimal.min": [header, *("a {} {} 0 {} {}.25".format(*row) for row in table)],
    }
    for name, lines in contents.items():
        (folder / name).write_text("\n".join([*lines, ""]))
    return [folder / name for name in contents]


def read(path: Path) -> None:
    if path.suffix == ".mps":
        read_mps(Text(path))
    else:
        read_dimacs(path, (chunk for _, chunk in Text(path).chunks()))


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
