"""Other people's instances, where they lie beside the checkout, against their published optima."""

import gzip
import json

import numpy as np
import pytest
from algorithms import ALGORITHMS

from hitchcock import solve_assignment, solve_flow, solve_transport
from hitchcock.files.command import main

pytestmark = pytest.mark.usefixtures("no_highs")
DIMACS = {
    "netgen_8_08a": 142274536,
    "netgen_8_10a": 369269289,
    "netgen_8_14a": 1772056888,
    "transport_400x300": 445090,
    "circulation_1000_0_05": -21815005,
    "AURV19V6": -61593077684,
}
DOTMARK = {
    "WhiteNoise": 72631474,
    "GRFmoderate": 417043033,
    "CauchyDensity": 1792196707,
    "ClassicImages": 642064623,
}


@pytest.mark.parametrize("name", DIMACS)
def test_dimacs(shared_data, name, capsys):
    assert main([str(shared_data / f"{name}.min.gz"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == DIMACS[name]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_lemon_cases(shared_data, algorithm):
    for case in json.loads((shared_data / "lemon_cases.json").read_text())["cases"]:
        solution = solve_flow(
            np.array(case["tail"]) - 1,
            np.array(case["head"]) - 1,
            case["cost"],
            case["supply"],
            lower=case["lower"],
            upper=[np.inf if bound is None else bound for bound in case["upper"]],
            sense=case["sense"],
            algorithm=algorithm,
        )
        found = solution.objective if solution.status == "optimal" else solution.status
        assert found == case["expected"], case["case"]


def test_assign500(shared_data):
    numbers = gzip.decompress((shared_data / "assign500.txt.gz").read_bytes()).split()
    assert solve_assignment(np.array(numbers[1:], int).reshape(500, 500)).objective == 991


@pytest.mark.parametrize("name", DOTMARK)
def test_dotmark(shared_data, name):
    one, two = (np.loadtxt(shared_data / f"dotmark_{name}_{k}.csv", delimiter=",") for k in (1, 2))
    pixel = np.indices(one.shape).reshape(2, -1).T
    cost = ((pixel[:, None] - pixel) ** 2).sum(axis=2)
    assert solve_transport(one.ravel(), two.ravel(), cost).objective == DOTMARK[name]
