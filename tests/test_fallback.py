"""What we set around HiGHS when it solves for us."""

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import transport_model

from hitchcock import solve_transport


def balanced_table(seed, unit):
    rng = np.random.default_rng(seed)
    plan, cost = rng.random((2, 9, 14))
    plan *= unit
    return {"supply": plan.sum(axis=1), "demand": plan.sum(axis=0), "cost": cost}


@pytest.mark.parametrize(
    ("options", "searches"),
    [({}, False), ({"presolve_rule_off": 0}, True), ({"solver": "ipm"}, True)],
)
def test_the_simplex_is_spared_the_search_for_dependent_equations(capsys, options, searches):
    solution = solve_transport(**balanced_table(0, 1), algorithm="highs", tee=True, **options)
    assert solution.status == "optimal"
    assert ("Dependent equations search" in capsys.readouterr().out) == searches
