"""Every program in examples/."""

import runpy
from functools import partial

import pytest
from sources import ROOT

from hitchcock.backends.core.settings import Settings

# The optima are confirmed by HiGHS as the examples run.
EXPECTED = {
    "shipping": ["transportation", "Total cost: 5790", "supply[Turin]: -9", "demand[Nice]: 31"],
    "staff_assignment": ["assignment; total rating: 28"],
    "min_cost_flow": ["min_cost_flow; cost: 610", "On arrays: 610"],
    "cross_validation": ["HiGHS agrees", "network_with_side_rows: partitioning"],
    "budget": ["In the way: emissions", "partitioning finds a cost of 4484.81", "cost 0.532"],
    "investment": ["In the way: panels and battery", "builds 5.83 kW and 13.00 kWh"],
    "dispatch": ["quadratic_transportation; cost: 62193", "12  47.34", "at noon is 41.00"],
    "machine_loading": ["generalized, solved by tree", "Total cost: 6108.33", "bolts costs 4.00"],
    "storage": ["generalized; cost: 9314.32"],
    "own_backend": ["Objective:  1405", "Algorithm:  merit_order", "Status:     infeasible"],
}


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example(path, capsys, own_registry, monkeypatch):
    monkeypatch.setattr("hitchcock.driver.options.Settings", partial(Settings, validate=True))
    runpy.run_path(str(path))
    printed = capsys.readouterr().out
    for part in EXPECTED[path.stem]:
        assert part in printed
