"""Other people's instances, read from a folder beside the checkout. They take no seed."""

from __future__ import annotations

import csv
import gzip
from pathlib import Path

import numpy as np

from benchmarks.workloads import Arrays
from hitchcock.files.dimacs import read_dimacs
from hitchcock.files.text import Text

FOLDER = Path(__file__).parent.parent.parent / "shared" / "data"
DOTMARK = ("WhiteNoise", "GRFmoderate", "CauchyDensity", "ClassicImages")
NETGEN = ("netgen_8_08a", "netgen_8_10a", "netgen_8_14a")


def dotmark(name: str, seed: int = 0) -> Arrays:
    """Moving one 32 x 32 image to another, at the squared distance."""
    one, two = (np.loadtxt(FOLDER / f"dotmark_{name}_{k}.csv", delimiter=",") for k in (1, 2))
    pixel = np.indices(one.shape).reshape(2, -1).T
    cost = ((pixel[:, None] - pixel) ** 2).sum(axis=2).astype(float)
    return {"supply": one.ravel(), "demand": two.ravel(), "cost": cost}


def dimacs(name: str, seed: int = 0) -> Arrays:
    path = (FOLDER / f"{name}.min.gz").resolve(strict=True)
    network = read_dimacs(Text(path)).network
    arcs = {each: getattr(network, each) for each in ("tail", "head", "cost", "upper")}
    return arcs | {"supply": network.node_lower}


def calvin(name: str, seed: int = 0) -> Arrays:
    """California's water network. Its file gives costs and bounds on what arrives."""
    with gzip.open(FOLDER / f"calvin_{name}.csv.gz", "rt") as file:
        links = list(csv.reader(file))[1:]
    places = sorted({end for link in links for end in link[:2]} - {"SOURCE", "SINK"})
    number = {place: at for at, place in enumerate(places)}
    cost, gain, lower, upper = np.array([link[3:] for link in links], float).T.copy()
    return {
        "tail": np.array([number.get(link[0], -1) for link in links]),
        "head": np.array([number.get(link[1], -1) for link in links]),
        "cost": cost * gain,
        "supply": np.zeros(len(places)),
        "lower": lower / gain,
        "upper": upper / gain,
        "gain": gain,
    }
