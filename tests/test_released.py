"""Programs written against earlier releases keep working, unchanged.

Each call here is a promise to users. Add to them, and change none.
"""

import json
import pickle
import subprocess
import sys

import cloudpickle
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import xarray as xr
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy import sparse

import hitchcock
from hitchcock import (
    solve_allocation,
    solve_assignment,
    solve_flow,
    solve_graph,
    solve_many,
    solve_max_flow,
    solve_transport,
)
from hitchcock.backends import Network, Option, Program, Run, Solution, Status
from hitchcock.files.command import main

INF = float("inf")
COST = [[1, 3], [4, 2]]
STOCK, ORDERS = {"Ghent": 6, "Turin": 4}, {"Nice": 7, "Lyon": 3}
LANES = {("Turin", "Lyon"): 1, ("Turin", "Nice"): 3, ("Ghent", "Nice"): 2}


def near(right):
    return pytest.approx(right, rel=0, abs=1e-6)


def cost_frame():
    return pd.DataFrame(COST, ["Turin", "Ghent"], ["Lyon", "Nice"])


def shipping(second_demand=6):
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(2), range(2), domain=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=sum(COST[i][j] * x[i, j] for i, j in x))
    m.supply = pyo.Constraint(range(2), rule=lambda _, i: sum(x[i, :]) <= (7, 5)[i])
    m.demand = pyo.Constraint(range(2), rule=lambda _, j: sum(x[:, j]) >= (4, second_demand)[j])
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


def buying(domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.need = pyo.Param(initialize=10, mutable=True)
    m.x = pyo.Var([0, 1], domain=domain, bounds=(0, 6))
    m.demand = pyo.Constraint(expr=m.x[0] + m.x[1] >= m.need)
    m.cost = pyo.Objective(expr=2 * m.x[0] + 3 * m.x[1])
    return m


def two_way_road():
    return nx.DiGraph([("s", "t", {"limit": 2, "toll": 3}), ("t", "s", {"limit": 1, "toll": 1})])


def test_the_names_that_programs_import():
    assert {"Backend", "Network", "Option", "Program", "Run", "Solution", "Status"} <= set(
        dir(hitchcock.backends)
    )
    assert issubclass(hitchcock.RescueWarning, Warning)
    assert issubclass(hitchcock.ValidationError, Exception)
    assert Status.OBJECTIVE_LIMIT == "objective_limit"
    assert Solution("unproved").status is Status.UNPROVED


# Through Pyomo


def test_one_classic_solver_takes_options_algorithms_and_other_models():
    m, solver = shipping(), pyo.SolverFactory("hitchcock", solver_io="lp")
    solver.options["threads"] = 1
    found = solver.solve(
        m,
        validate=True,
        sensitivity=True,
        timelimit=60,
        keepfiles=False,
        tolerance=1e-8,
        iteration_limit=999,
        options={"mip_rel_gap": 0.01},
    ).solver
    assert (found.structure, found.validation) == ("transportation", "agrees")
    assert (m.cost(), m.dual[m.demand[1]], m.rc[m.x[1, 0]]) == (17, 3, 4)
    assert found.cost_ranges["x[0,0]"][0] <= 1 and found.supply_ranges["demand[1]"][1] >= 6

    for algorithm in ("network_simplex", "shortest_path", "tree", "interior_point", "highs"):
        assert solver.solve(m, algorithm=algorithm).solver.algorithm == algorithm
        assert m.cost() == 17

    found = solver.solve(shipping(60)).solver
    assert found.termination_condition == "infeasible"
    assert "demand[1]" in found.conflict and found.message

    m.budget = pyo.Constraint(
        expr=sum((1 + 3 * i + j * j + i * j) * m.x[i, j] for i, j in m.x) <= 28
    )
    solver.solve(m)
    assert m.cost() == near(19)


def test_the_new_interface_gives_results_without_loading_them():
    m = shipping()
    results = SolverFactory("hitchcock").solve(
        m, load_solutions=False, solver_options={"fallback": None}
    )
    assert (results.incumbent_objective, results.extra_info.structure) == (17, "transportation")
    assert results.solution_loader.get_duals()[m.demand[0]] == 1


def test_the_fields_of_an_explanation():
    seen = hitchcock.explain(shipping())
    assert seen.structure == "transportation" and seen.algorithm and seen.supplies and seen.demands
    assert not (seen.balances or seen.reductions or seen.reason or seen.blockers)


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory], ids=["classic", "new"])
def test_a_persistent_solver_follows_its_calls(factory):
    m, solver = buying(), factory("hitchcock")
    solver.set_instance(m)
    solver.config.mip_gap, solver.config.time_limit = 0.01, 60
    solver.highs_options = {"random_seed": 1}
    solver.solve(load_solutions=False)
    solver.load_vars()
    assert m.cost() == 24
    assert (solver.get_duals()[m.demand], solver.get_reduced_costs()[m.x[0]]) == (3, -1)

    m.need, m.cut = 7, pyo.Constraint(expr=m.x[0] <= 2)
    solver.update_parameters()
    solver.update_variables([m.x[0]])
    solver.add_constraints([m.cut])
    solver.solve()
    assert m.cost() == 19
    assert (solver.get_primals([m.x[1]])[m.x[1]], solver.get_slacks()[m.cut]) == (5, 0)

    solver.remove_constraint(m.cut)
    solver.solve()
    solver.load_duals()
    solver.load_rc()
    solver.load_slacks()
    assert (m.cost(), m.dual[m.demand], m.rc[m.x[0]], m.slack[m.demand]) == (15, 3, -1, 0)

    m.cost.deactivate()
    m.other = pyo.Objective(expr=m.x[0], sense=pyo.maximize)
    solver.set_objective(m.other)
    solver.add_constraint(m.cut)
    solver.solve()
    assert (m.other(), m.slack[m.cut]) == (2, 0)
    solver.reset()


def test_it_stands_in_under_another_solvers_name():
    m = buying()
    with hitchcock.install_as("cbc"):
        found = pyo.SolverFactory("cbc").solve(m, options={"seconds": 60, "ratioGap": 0.01}).solver
    assert (found.structure, m.cost()) == ("transportation", 24)
    hitchcock.install_as("glpk").undo()
    assert not type(pyo.SolverFactory("glpk")).__module__.startswith("hitchcock")


def test_an_integer_model_takes_limits_starts_and_its_relaxation():
    m, solver = buying(pyo.Integers), pyo.SolverFactory("hitchcock")
    assert solver.solve(m, options={"TimeLimit": 0}).solver.termination_condition == "maxTimeLimit"
    m.knapsack = pyo.Constraint(expr=4 * m.x[0] + m.x[1] <= 26.5)
    m.x.set_values({0: 4, 1: 6})
    solver.solve(m, warmstart=True, primal_feasibility_tolerance=1e-7)
    assert m.cost() == near(25)
    assert solver.solve(m, solve_relaxation=True)
    assert m.cost() == near(24.5)
    results = SolverFactory("hitchcock").solve(m, warmstart_discrete_vars=True, algorithm="highs")
    assert results.incumbent_objective == near(25)
    assert results.extra_info.mip_node_count >= 0 and results.timing_info.highs_time >= 0


def test_a_network_with_a_side_row():
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("hitchcock")
    x = m.x = pyo.Var(range(3), range(3), domain=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(range(3), rule=lambda _, i: sum(x[i, :]) <= 5)
    m.demand = pyo.Constraint(range(3), rule=lambda _, j: sum(x[:, j]) >= 4)
    m.budget = pyo.Constraint(expr=sum((1 + i * j) * x[i, j] for i, j in x) <= 31)
    m.cost = pyo.Objective(expr=sum((i - j) ** 2 * x[i, j] for i, j in x))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for algorithm in ("partitioning", "interior_point"):
        found = solver.solve(m, algorithm=algorithm, fallback=None).solver
        assert found.structure == "network_with_side_rows"
        assert [m.cost(), m.dual[m.budget]] == near([0.5, -0.5])


def test_the_interior_point_method_takes_a_product_of_variables():
    m = buying()
    m.cost.set_value(m.x[0] ** 2 + m.x[0] * m.x[1] + m.x[1] ** 2)
    pyo.SolverFactory("hitchcock").solve(m, algorithm="interior_point", fallback=None)
    assert [m.cost(), m.x[0]()] == near([75, 5])


# On arrays


def test_the_fields_of_a_plan():
    plan = solve_transport(
        [7, 5], [4, 6], COST, supply_sense="<=", demand_sense=">=", upper=9, sensitivity=True
    )
    assert isinstance(plan, hitchcock.Solution) and plan.status == "optimal"
    assert (plan.flow.tolist(), plan.duals.tolist()) == ([[4, 1], [0, 5]], [0, -1, 1, 3])
    assert plan.cost_ranges.shape == (2, 2, 2) and len(plan.supply_ranges) == 4
    assert list(plan.to_frame().columns) == ["from", "to", "flow", "saturated"]
    assert pickle.loads(pickle.dumps(plan)).objective == 17
    assert solve_transport([7, 5], [4, 7], COST, supply_sense="<=", warm_start=plan).objective == 20


@pytest.mark.parametrize(
    ("options", "optimum"),
    [
        ({"algorithm": "long_step"}, 17),
        ({"algorithm": "short_step"}, 17),
        ({"algorithm": "cost_scaling", "capacity": 4.5}, 19),
        ({"algorithm": "shortest_path", "reduction": True, "induction": True, "capacity": 4.5}, 19),
    ],
)
def test_linear_algorithms_by_name(options, optimum):
    assert solve_transport([5, 5], [4, 6], COST, **options).objective == optimum


def test_quadratic_costs():
    options = {"algorithm": "coordinate_ascent", "start": "linear", "stop": "residual"}
    plan = solve_transport([2, 2], [2, 2], np.ones((2, 2)), quadratic=1, **options)
    assert np.allclose(plan.flow, 1)
    shares = solve_allocation(3, [0, 0], [1, 2], weight=1, algorithm="newton")
    assert shares.flow.round(6).tolist() == [2, 1]
    assert solve_allocation(3, [0, 0], [-1, -2], maximize=True, capacity=9).flow == near([2, 1])


def test_gains_and_float32_masses():
    assert solve_transport([1], [2], [[3]], gain=[[2]]).structure == "generalized"
    thirds = np.full(3, 1 / 3, np.float32)
    assert solve_transport(thirds, [0.25, 0.75], [[1, 4], [2, 2], [5, 1]]).status == "optimal"


def test_dense_sparse_and_masked_assignments():
    assert solve_assignment(COST, maximize=True).col_ind.tolist() == [1, 0]
    flow = solve_assignment(sparse.csr_array([[1, 0], [4, 2]])).flow
    assert flow.toarray().tolist() == [[1, 0], [0, 1]]
    assert solve_assignment(np.ma.masked_equal(COST, 1)).objective == 7


def test_partial_assignment_and_transport():
    scarce = [[1, INF, INF], [2, INF, INF], [INF, 5, 9]]
    best = solve_assignment(scarce, partial=True)
    assert (best.row_ind.tolist(), best.col_ind.tolist()) == ([0, 2], [0, 1])
    assert (best.objective, best.amount) == (6, 2)
    assert solve_assignment(scarce, cost_limit=4).objective == 1
    assert solve_assignment(scarce, amount=3).conflict
    some = solve_transport([5, 5], [4, 6], COST, amount=6)
    assert (some.objective, some.amount, some.amount_dual) == (8, 6, 2)


def test_flows_on_lists_of_arcs():
    assert solve_flow([-1, 0], [0, 1], [1, 2], [0, -3], lower=0, sense="==").objective == 9
    assert solve_flow([0, 1, 0], [1, 2, 2], [1, 1, 3], [4, 0, -4], capacity=3).objective == 9
    assert solve_flow(["a"], ["b"], [2], {"b": -3, "a": 3}).objective == 6


def test_maximum_flows_on_lists_of_arcs():
    assert solve_max_flow([0, 1, 0], [1, 2, 2], [1, 1, 5], 0, 2, upper=[3, 2, 4]).amount == 6
    tail, head = ["a", "b", "a"], ["b", "c", "c"]
    most = solve_max_flow(tail, head, None, "a", "c", capacity=[9, 4, 2], algorithm="push_relabel")
    assert (most.amount, sorted(most.cut)) == (6, ["a", "b"])


def test_graphs():
    graph = nx.DiGraph([("a", "b", {"weight": 2})])
    nx.set_node_attributes(graph, {"a": -1.5, "b": 1.5}, "demand")
    assert solve_graph(graph, weight="weight").flow == {"a": {"b": 1.5}, "b": {}}
    most = solve_max_flow(two_way_road(), "s", "t", capacity="limit", weight="toll")
    assert (most.amount, most.objective, most.cut) == (2, 6, ["s"])
    assert solve_graph(two_way_road(), None, "limit", "toll", maximize=True).objective == 4


def test_the_errors_that_programs_catch():
    with pytest.raises(hitchcock.NoSolutionError):
        _ = solve_transport([1], [2], [[1]]).flow
    with pytest.raises(hitchcock.UnsupportedError):
        solve_transport([1], [2], [[1]], gain=2, algorithm="shortest_path")


@pytest.fixture
def as_a_script():
    """This module's functions reach the workers by value, as those of `__main__` do."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


def test_many_models_and_graphs(as_a_script):
    reports = solve_many([6, 60], shipping, progress=False)
    assert [each.status for each in reports] == ["optimal", "infeasible"]
    scenario = {"graph": two_way_road(), "source": "s", "sink": "t"}
    assert solve_many([scenario], capacity="limit", weight=None)[0].amount == 2


# With labels


def test_a_labelled_plan_can_be_drawn():
    plan = solve_transport(pd.Series(STOCK), pd.Series(ORDERS), cost_frame())
    assert plan.flow.loc["Turin", "Nice"] == 1
    figure = hitchcock.plot(plan).figure
    assert figure
    plt.close(figure)


def test_the_flow_has_the_form_of_the_cost():
    def flow(cost, **options):
        return solve_transport(STOCK, ORDERS, cost, **options).flow

    right = {("Turin", "Lyon"): 3, ("Turin", "Nice"): 1, ("Ghent", "Nice"): 6}
    plan = solve_transport(STOCK, ORDERS, LANES)
    assert plan.flow == right and plan.duals["Turin"] + plan.duals["Nice"] == 3
    assert flow(pd.Series(LANES), warm_start=plan).to_dict() == right
    assert flow({"Turin": {"Lyon": 1, "Nice": 3}, "Ghent": {"Nice": 2}})["Turin"]["Nice"] == 1
    assert flow(cost_frame().T).loc["Nice", "Turin"] == 1
    assert flow(xr.DataArray(cost_frame(), dims=("i", "j"))).sel(i="Turin", j="Nice") == 1


def test_conflicts_and_ranges_have_labels():
    short = solve_transport(STOCK, {"Nice": 5, "Lyon": 5}, LANES, supply_sense="<=")
    assert set(short.conflict_labels) == {"Turin", "Lyon"}
    stock, orders = {"Turin": 7, "Ghent": 5}, {"Lyon": 4, "Nice": 6}
    plan = solve_transport(stock, orders, cost_frame(), supply_sense="<=", sensitivity=True)
    costs, amounts = plan.ranges_to_frames()
    assert costs.set_index(["from", "to"]).loc[("Turin", "Lyon"), "highest"] == 5
    assert amounts.loc["Turin", "lowest"] == 5


# Backends from outside


class OneArc:
    name = "one_arc"

    def refusal(self, network: Network) -> str | None:
        plain = network.quadratic is None and network.gain is None and network.integer is None
        return None if plain and (network.size, network.nodes) == (1, 1) else "it takes one arc"

    def solve(self, network: Network, run: Run) -> Solution:
        run.require_iteration()
        run.checkpoint(1, "half way")
        run.log(f"{run.iterations_left} {run.settings.tolerance} {run.settings.threads}")
        return Solution("optimal", primal=-network.node_upper, dual=-network.cost)


class OneColumn:
    name, problem_types = "one_column", (Program,)
    own_options = (
        Option("rounds", 1, minimum=1, maximum=9),
        Option("rule", "best", choices=("best", "first")),
    )

    def refusal(self, program: Program) -> str | None:
        fits = program.is_linear and (program.rows, program.columns) == (1, 1)
        return None if fits else "it takes one column"

    def solve(self, program: Program, run: Run) -> Solution:
        x, y = program.row_lower / program.coefficient, program.cost / program.coefficient
        rounds = (run.warm_start.state or 0) + run.option(self.own_options[0])
        return Solution("optimal", primal=x, dual=y, state=rounds)


def test_a_backend_for_networks_joins_auto(own_registry):
    own_registry(OneArc(), auto=lambda network: network.cost[0] == 7)
    found = solve_flow([-1], [0], [7], [-2])
    assert (found.algorithm, found.objective, found.iterations) == ("one_arc", 14, 1)


def test_a_backend_for_programs_has_options_and_state(own_registry):
    own_registry(OneColumn)
    first = solve_flow([0], [-1], [7], [2], algorithm="one_column", rule="first")
    again = solve_flow([0], [-1], [7], [3], algorithm="one_column", rounds="4", warm_start=first)
    assert (again.algorithm, again.objective, again.state) == ("one_column", 21, 5)
    assert Run().option(Option("seed", None, convert=int)) is None


# The command line


def test_the_command_with_all_its_flags(tmp_path):
    path, plan = tmp_path / "a.min", tmp_path / "plan.csv"
    path.write_text("p min 2 1\nn 1 2\nn 2 -2\na 1 2 0 inf 3\n")
    command = [sys.executable, "-m", "hitchcock", path, "--json", "--validate", "--explain"]
    command += ["--algorithm", "tree", "--time-limit", "60", "--output", plan]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    fields = {"status", "structure", "algorithm", "iterations", "validation", "message", "conflict"}
    assert report.keys() >= fields and report["objective"] == 6
    assert plan.read_text().split()[0] == "from,to,flow"


FILES = {
    "a.max": "p max 3 3\nn 1 s\nn 3 t\na 1 2 -1\na 2 3 4\na 1 3 2\n",
    "a.lp": (
        "Min\n 2 x + 3 y\nst\n 3 <= x + y + 1 <= 20\n"
        "Bounds\n 5 <= x <= 9\nSemi-Continuous\n x\nEnd\n"
    ),
    "a.mps": (
        "*SENSE:Maximize\nNAME a\nROWS\n N o\n L c\nCOLUMNS\n x o 2 c 1\nRHS\n r c 1D1\nENDATA\n"
    ),
}


@pytest.mark.parametrize(("name", "optimum"), [("a.max", 6), ("a.lp", 6), ("a.mps", 20)])
def test_the_command_reads_each_format(tmp_path, capsys, name, optimum):
    (path := tmp_path / name).write_text(FILES[name])
    assert main([str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == near(optimum)
