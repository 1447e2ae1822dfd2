"""Pyomo models that once got a wrong answer, a needless rescue or no answer at all."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.opt import OptSolver


def solve(m, **options):
    return pyo.SolverFactory("hitchcock").solve(m, **options).solver


def optimum(m, **options):
    assert solve(m, **options).termination_condition == "optimal"
    return pyo.value(m.goal)


def two_variables():
    """The optimum is 8, at x = 4."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.need = pyo.Constraint(expr=m.x + m.y >= 4)
    m.goal = pyo.Objective(expr=2 * m.x + 3 * m.y)
    return m


def non_negative(count, domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), domain=domain, bounds=(0, None))
    m.rows = pyo.ConstraintList()
    return m, m.x


# What the model means


@pytest.mark.parametrize("algorithm", ["auto", "highs"])
def test_a_variables_bound_of_1e20_alone_makes_it_unbounded(algorithm):
    m = two_variables()
    m.x.setub(1e20)
    m.goal.expr = -m.x
    assert solve(m, algorithm=algorithm).termination_condition == "unbounded"


def test_a_literal_infinite_cost_forbids_its_variable():
    m = two_variables()
    m.goal.expr = float("inf") * m.x + 3 * m.y
    solve(m)
    assert (m.x.value, m.y.value) == (0, 4)


def test_a_cost_may_be_a_mutable_parameter_with_only_a_default():
    m = two_variables()
    m.price = pyo.Param(mutable=True, default=5)
    m.goal.expr = m.price * m.x + 3 * m.y
    assert optimum(m) == 12


def test_a_reference_to_a_variable_and_an_expression_adds_no_condition():
    m = two_variables()
    m.more = pyo.Expression(expr=m.x + 1)
    m.both = pyo.Reference([m.x, m.more])
    assert optimum(m) == 8


# Rounding and units


@pytest.mark.parametrize(
    ("is_fixed", "algorithm"), [(False, "auto"), (True, "auto"), (True, "highs")]
)
def test_a_pinned_variable_fills_a_capacity_that_is_one_ulp_short(is_fixed, algorithm):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(3, 3)), pyo.Var(bounds=(0, None))
    if is_fixed:
        m.x.fix(3)
    m.capacity = pyo.Constraint(expr=m.x + m.y <= 0.3 / 0.1)
    m.goal = pyo.Objective(expr=m.x + m.y)
    assert optimum(m, algorithm=algorithm) == pytest.approx(3)


def test_rows_in_three_units_that_balance_to_within_rounding_are_feasible():
    m, x = non_negative(8)
    m.rows.add(1000 * x[0] + 1000 * x[1] == 4814814771)
    m.rows.add(-x[0] - 2 * x[7] >= -4197530.825999999)
    m.rows.add(x[2] + x[3] == 123456.789)
    m.rows.add(1000 * x[4] + 1000 * x[5] + 1000 * x[6] == 9999999908.999998)
    m.rows.add(1000 * x[2] + 1000 * x[5] == 4814814771)
    m.rows.add(x[0] + x[4] == 5308641.926999999)
    m.rows.add(0.001 * x[1] + 0.001 * x[3] == 4814.814771)
    m.goal = pyo.Objective(expr=1.3 * x[7])
    assert optimum(m) == pytest.approx(0, abs=1e-6)


def test_the_one_row_that_bounds_an_lp_may_have_tiny_coefficients():
    m, x = non_negative(3)
    m.rows.add(x[0] + x[1] + 2 * x[2] >= 1)
    m.rows.add(x[0] + 3 * x[1] + x[2] >= 1)
    m.rows.add(5 * x[0] + x[1] + x[2] >= 1)
    m.rows.add(1e-10 * x[0] + 2e-10 * x[1] + 7e-10 * x[2] <= 1)
    m.goal = pyo.Objective(expr=sum(x.values()), sense=pyo.maximize)
    assert optimum(m) == pytest.approx(1e10)


# Quadratic costs


@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_small_qp_ends_in_any_units(unit):
    m, x = non_negative(3)
    weight = 8.100000073710001e-07
    m.rows.add(unit * x[0] + unit * x[1] - unit * x[2] == 0)
    m.rows.add(x[0] + x[2] <= 18518518.349999998)
    m.goal = pyo.Objective(expr=-3 * x[0] + weight * x[0] ** 2)
    assert optimum(m, iteration_limit=5000) == pytest.approx(-2.25 / weight)


def test_an_unbounded_qp_that_is_no_network_is_unbounded_on_auto():
    m, x = non_negative(5)
    x[3].setlb(3)
    m.rows.add(x[0] + x[1] >= 6)
    m.rows.add(x[0] + x[2] == 2)
    m.rows.add(2 * x[0] + 3 * x[3] - x[1] - 0.5 * x[4] <= 0)
    m.rows.add(x[2] + x[3] <= 7)
    m.goal = pyo.Objective(expr=0.5 * x[2] ** 2 - x[4])
    assert solve(m).termination_condition == "unbounded"


def test_a_qp_on_which_highs_cycles_ends_on_auto():
    m, x = non_negative(6)
    x[5].bounds = -1000, 1000
    m.rows.add((0.3, x[3] - 0.5 * x[1], 0.8))
    m.rows.add(x[2] - 0.8 * x[3] + x[4] == -0.18)
    m.rows.add(x[4] + 3 * x[0] + x[3] - x[1] <= 0)
    m.zero = pyo.Param(mutable=True, initialize=0)
    m.goal = pyo.Objective(expr=sum(m.zero * each for each in x.values()) + x[2] ** 2)
    assert optimum(m, time_limit=60) == pytest.approx(
        0, abs=1e-9
    )  # a cycle fails, and does not hang


def test_validation_agrees_at_an_optimum_where_the_slope_is_zero():
    m, x = non_negative(4)
    x[2].setub(2)
    m.rows.add(x[2] - x[3] == 0)
    m.zero = pyo.Param(mutable=True, initialize=0)
    m.goal = pyo.Objective(
        expr=m.zero * x[0] + m.zero * x[1] + 2 * x[2] ** 2 - x[2] + m.zero * x[3]
    )
    assert solve(m, validate=True).validation == "agrees"
    assert x[2].value == pytest.approx(0.25)


# Integer variables


def test_an_integer_bound_just_below_a_whole_number_admits_it():
    m = two_variables()
    m.x.domain = pyo.Integers
    m.x.setub(2.9999999)
    assert optimum(m) == pytest.approx(9, abs=1e-6)


def test_a_decimal_coefficient_gives_an_integer_variable_a_whole_value():
    m, x = non_negative(2, pyo.NonNegativeIntegers)
    m.rows.add(0.1 * x[1] == 0.3)
    m.rows.add(5 * x[0] + x[1] == 18)
    m.goal = pyo.Objective(expr=x[0] + x[1])
    solve(m)
    assert (x[0].value, x[1].value) == (3, 3)


def test_a_conflict_beside_an_integer_variable_names_both_rows():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(bounds=(0, None))
    m.a, m.b = pyo.Constraint(expr=m.y == 2), pyo.Constraint(expr=m.y == 15.5)
    m.goal = pyo.Objective(expr=m.x**2)
    assert sorted(solve(m).conflict) == ["a", "b"]


def test_nothing_is_shipped_from_a_plant_that_a_big_m_closes():
    cost, need = np.random.default_rng(1).integers(1, 20, (4, 6)), 1 + np.arange(6)
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), range(6), bounds=(0, None))
    m.open = pyo.Var(range(4), domain=pyo.Binary)
    m.supply = pyo.Constraint(range(4), rule=lambda m, i: sum(x[i, :]) <= 1e7 * m.open[i])
    m.demand = pyo.Constraint(range(6), rule=lambda _, j: sum(x[:, j]) >= 1 + j)
    shipping = sum(int(cost[i, j]) * x[i, j] for i, j in x)
    m.goal = pyo.Objective(expr=shipping + 100 * sum(m.open.values()))
    choices = (list(each) for n in range(1, 5) for each in itertools.combinations(range(4), n))
    best = min(100 * len(each) + cost[each].min(axis=0) @ need for each in choices)
    assert optimum(m) == pytest.approx(best)
    assert min(row.uslack() for row in m.supply.values()) > -1e-5


def knapsack_data(items, rows):
    rng = np.random.default_rng(0)
    weights = rng.integers(10, 99, (rows, items))
    return weights, weights.sum(axis=1) // 2, weights.mean(axis=0) + 5 * rng.random(items)


def knapsack_beside_an_assignment(items, rows):
    weights, room, worth = (each.tolist() for each in knapsack_data(items, rows))
    m = pyo.ConcreteModel()
    take = m.take = pyo.Var(range(items), domain=pyo.Binary)
    m.fits = pyo.Constraint(
        range(rows), rule=lambda _, i: sum(weights[i][j] * take[j] for j in take) <= room[i]
    )
    pair = m.pair = pyo.Var(range(4), range(4), bounds=(0, None))
    m.workers = pyo.Constraint(range(4), rule=lambda _, i: sum(pair[i, :]) == 1)
    m.jobs = pyo.Constraint(range(4), rule=lambda _, j: sum(pair[:, j]) == 1)
    profit = sum(worth[j] * take[j] for j in take)
    wages = sum((1 + i * j % 5) * pair[i, j] for i, j in pair)
    m.goal = pyo.Objective(expr=profit - wages, sense=pyo.maximize)
    return m


def test_the_bound_of_a_split_mip_holds_at_a_wide_gap():
    weights, room, worth = knapsack_data(15, 4)
    subsets = np.arange(2**15)[:, None] >> np.arange(15) & 1
    profit = (subsets @ worth)[(subsets @ weights.T <= room).all(axis=1)].max()
    orders = itertools.permutations(range(4))
    wages = min(sum(1 + i * j % 5 for i, j in enumerate(order)) for order in orders)
    m = knapsack_beside_an_assignment(15, 4)
    results = pyo.SolverFactory("hitchcock").solve(m, options={"mip_rel_gap": 0.2})
    assert results.problem.upper_bound >= profit - wages - 1e-6


def test_a_split_mip_that_stops_early_loads_both_parts():
    m = knapsack_beside_an_assignment(30, 6)
    solve(m, options={"mip_max_improving_sols": 1})
    assert None not in [each.value for each in m.component_data_objects(pyo.Var)]


def test_reaching_the_objective_target_is_no_iteration_limit():
    m = knapsack_beside_an_assignment(30, 6)
    found = solve(m, algorithm="highs", options={"objective_target": 100.0})
    assert found.termination_condition == "minFunctionValue"


def test_warmstart_discrete_vars_gives_the_incumbent_when_no_node_is_allowed():
    m = knapsack_beside_an_assignment(30, 6)
    m.workers.deactivate()
    m.jobs.deactivate()
    m.pair.fix(0)
    m.take.set_values({j: int(j < 3) for j in m.take})
    results = SolverFactory("hitchcock").solve(
        m,
        warmstart_discrete_vars=True,
        solver_options={"mip_max_nodes": 0},
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    assert results.incumbent_objective == pytest.approx(pyo.value(m.goal))


# Sensitivity ranges


def test_a_demands_range_ends_where_the_bound_on_spending_binds():
    def spending(demand):
        m = pyo.ConcreteModel()
        x = m.x = pyo.Var(range(2), range(2), bounds=(0, None))
        m.spent = pyo.Var(bounds=(0, 20))
        m.supply = pyo.Constraint(range(2), rule=lambda _, i: sum(x[i, :]) <= 50)
        m.demand = pyo.Constraint(range(2), rule=lambda _, j: sum(x[:, j]) >= (demand, 4)[j])
        m.total = pyo.Constraint(expr=m.spent == x[0, 0] + 3 * x[0, 1] + 4 * x[1, 0] + 2 * x[1, 1])
        m.goal = pyo.Objective(expr=m.spent)
        return m

    _, highest = solve(spending(4), sensitivity=True).supply_ranges["demand[0]"]
    assert highest == 12 and optimum(spending(highest)) == 20


def test_a_demands_range_starts_at_what_a_fixed_variable_delivers():
    m, x = non_negative(2)
    x[0].fix(20)
    m.demand = pyo.Constraint(expr=x[0] + x[1] == 30)
    m.goal = pyo.Objective(expr=x[1])
    assert solve(m, sensitivity=True).supply_ranges["demand"] == [20, np.inf]


# The solver object


def test_a_fresh_classic_solver_can_be_reset_and_asked_for_its_executable():
    solver = pyo.SolverFactory("hitchcock")
    solver.reset()
    solver.executable()
    assert isinstance(solver, OptSolver)
    assert solver.type and solver.options["solver"] is None


def test_an_lp_solved_by_highs_has_the_result_fields_of_pyomos_highs():
    results = SolverFactory("hitchcock").solve(two_variables(), algorithm="highs")
    assert results.extra_info.simplex_iteration_count >= 0
    assert results.extra_info.mip_node_count == -1  # as HiGHS reports for an LP
    assert results.timing_info.highs_time >= 0


def test_the_classic_solver_takes_the_persistent_calls_before_its_first_solve():
    m, solver = two_variables(), pyo.SolverFactory("hitchcock")
    solver.set_instance(m)
    m.cap = pyo.Constraint(expr=m.x <= 1)
    solver.add_constraints([m.cap])
    solver.update_variables([m.x])
    solver.update_parameters()
    solver.update()
    solver.config.auto_updates.update_vars = False
    solver.solve(m)
    assert pyo.value(m.goal) == 11
