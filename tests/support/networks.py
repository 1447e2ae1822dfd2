"""Random networks, and ways to judge an answer that use none of the package's code."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
import pyomo.environ as pyo
import pytest
from remembering import remembered
from scipy import optimize, sparse

import hitchcock

INF = np.inf


@lru_cache(512)
def _incidence(nodes, ends, gain):
    ends, gain = np.frombuffer(ends, np.int64) % (nodes + 1), np.frombuffer(gain)
    arcs, inside = len(gain), ends < nodes
    entries, columns = np.concatenate([np.ones(arcs), -gain]), np.arange(2 * arcs) % arcs
    matrix = sparse.csr_array((entries[inside], (ends[inside], columns[inside])), (nodes, arcs))
    matrix.data.flags.writeable = False
    return matrix


@dataclass
class Flow:
    """The arguments of solve_flow."""

    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    supply: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sense: np.ndarray
    quadratic: np.ndarray | None = None
    gain: np.ndarray | None = None

    def solve(self, **options):
        given = {name: value for name, value in vars(self).items() if value is not None}
        return hitchcock.solve_flow(**given, **options)

    def matrix(self):
        """Read-only, since flows with the same arcs share it."""
        gain = np.ones(len(self.cost)) if self.gain is None else np.asarray(self.gain, float)
        ends = np.concatenate([self.tail, self.head]).astype(np.int64)
        return _incidence(len(self.supply), ends.tobytes(), gain.tobytes())

    def ranges(self):
        return (
            np.where(self.sense == "<=", -INF, self.supply),
            np.where(self.sense == ">=", INF, self.supply),
        )

    def in_units(self, money, quantity):
        scaled = {name: getattr(self, name) * quantity for name in ("supply", "lower", "upper")}
        if self.quadratic is not None:
            scaled["quadratic"] = self.quadratic * money / quantity
        return replace(self, cost=self.cost * money, **scaled)

    @remembered
    def reference(self):
        """The status and optimum of the linear problem, by SciPy."""
        rows = optimize.LinearConstraint(self.matrix().tocsc(), *self.ranges())

        def run(cost):
            box = optimize.Bounds(self.lower, self.upper)
            return optimize.milp(cost, constraints=rows, bounds=box, options={"presolve": False})

        found = run(self.cost)
        if found.status == 0:
            return "optimal", found.fun
        is_feasible = self.cost.any() and run(0 * self.cost).status == 0
        return ("unbounded" if is_feasible else "infeasible"), None

    def assert_optimal(self, flow, duals, tolerance=1e-8):
        matrix, gradient = self.matrix(), self.cost
        if self.quadratic is not None:
            gradient = gradient + 2 * self.quadratic * flow
        quantity = tolerance * max(np.abs(flow).max(initial=0), np.abs(self.supply).max(initial=0))
        money = tolerance * max(np.abs(self.cost).max(initial=0), np.abs(gradient).max(initial=0))
        money += 1e-11 * np.abs(duals).max(initial=0)
        for value, (low, high), price in (
            (matrix @ flow, self.ranges(), duals),
            (flow, (self.lower, self.upper), gradient - matrix.T @ duals),
        ):
            assert (value >= low - quantity).all() and (value <= high + quantity).all()
            assert (value <= low + quantity)[price > money].all()
            assert (value >= high - quantity)[price < -money].all()

    def assert_solved(self, solution):
        status, optimum = self.reference()
        assert solution.status == status
        if status == "optimal":
            assert solution.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)
            self.assert_optimal(solution.flow, solution.duals)

    def model(self):
        model = pyo.ConcreteModel()
        x = model.x = pyo.Var(
            range(len(self.cost)), bounds=lambda _, a: (self.lower[a], self.upper[a])
        )
        total = sum(float(cost) * x[a] for a, cost in enumerate(self.cost))
        if self.quadratic is not None:
            total += sum(float(q) * x[a] ** 2 for a, q in enumerate(self.quadratic))
        model.total = pyo.Objective(expr=total)
        model.balance = pyo.Constraint(range(len(self.supply)))
        matrix = self.matrix()
        for v, (low, high) in enumerate(zip(*self.ranges())):
            part = slice(*matrix.indptr[v : v + 2])
            terms = zip(matrix.indices[part].tolist(), matrix.data[part].tolist())
            model.balance[v] = (low, sum((c * x[a] for a, c in terms), 0 * x[0]), high)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return model


def random_flow(seed, largest=12):
    """With ties, loops, parallel, free and one-ended arcs, and any of the three verdicts."""
    parts = vars(_random_flow(seed, largest)).values()
    return Flow(*(None if part is None else part.copy() for part in parts))


@cache
def _random_flow(seed, largest):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(1, largest + 1))
    arcs = int(rng.integers(1, 5 * nodes + 1))
    unit = rng.choice([1.0, 1.0, 0.1, 1 / 3])

    def sometimes(share):
        return rng.random(arcs) < share * rng.integers(2)

    tail, head = rng.integers(-rng.integers(2), nodes, (2, arcs))
    cost = rng.integers(-rng.choice([0, 1, 5]), rng.choice([3, 100]), arcs) * rng.choice([1, 0.1])
    inside = rng.integers(0, 6, arcs) * (rng.random(arcs) < 0.6) - 4 * sometimes(0.2)
    lower = np.where(sometimes(0.3), inside - rng.integers(0, 3, arcs), np.minimum(inside, 0))
    upper = inside + rng.integers(0, 5, arcs)
    lower, upper = np.where(sometimes(0.1), -INF, lower), np.where(sometimes(0.7), INF, upper)
    sense = rng.choice(["==", "<=", ">="][: rng.integers(1, 4)], nodes)
    flow = Flow(tail, head, cost, np.zeros(nodes), unit * lower, unit * upper, sense)
    disturbed = rng.integers(-3, 4, nodes) * (rng.random() < 0.3)
    flow.supply = unit * (flow.matrix() @ inside + disturbed)
    return flow


def random_table(seed, largest=90):
    """The arguments of solve_transport, mostly large enough for candidate arcs."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(largest // 3, largest, 2))
    unit = rng.choice([1.0, 0.1])
    cost = rng.integers(-rng.choice([0, 20]), rng.choice([2, 30, 10_000]), shape) * unit
    if rng.random() < 0.4:
        cost = np.abs(rng.random((shape[0], 1)) - rng.random(shape[1]) ** 2) ** rng.integers(1, 3)
    inside = rng.integers(0, 9, shape) * (rng.random(shape) < rng.choice([0.05, 0.5])) * unit
    table = {
        "supply": inside.sum(axis=1),
        "demand": inside.sum(axis=0),
        "cost": np.where(rng.random(shape) < rng.choice([0, 0, 0.3, 0.95]), INF, cost),
        "supply_sense": rng.choice(["==", "==", "<=", ">="]),
        "demand_sense": rng.choice(["==", "==", "<=", ">="]),
    }
    if rng.random() < 0.3:
        table["upper"] = inside + unit * rng.integers(0, 3, shape)
    if rng.random() < 0.2:
        table["lower"] = np.where(np.isinf(table["cost"]), 0, inside // 2)
    return table


def flow_of(table):
    """A table's arguments as a Flow. Its demand rows, and so their duals, are negated."""
    cost = np.asarray(table["cost"], float)
    rows, columns = cost.shape
    allowed = np.isfinite(cost).ravel()

    def flat(name, default):
        value = table.get(name, default)
        return None if value is None else np.broadcast_to(value, cost.shape).ravel().astype(float)

    flipped = {"==": "==", "<=": ">=", ">=": "<="}[table.get("demand_sense", "==")]
    return Flow(
        np.repeat(np.arange(rows), columns),
        np.tile(rows + np.arange(columns), rows),
        np.where(allowed, cost.ravel(), 0),
        np.r_[table["supply"], -np.asarray(table["demand"], float)],
        np.where(allowed, flat("lower", 0), 0),
        np.where(allowed, flat("upper", INF), 0),
        np.repeat([table.get("supply_sense", "=="), flipped], cost.shape),
        flat("quadratic", None),
        flat("gain", None),
    )


def assert_table_optimal(table, solution, tolerance=1e-8):
    assert solution.status == "optimal"
    signs = np.repeat([1, -1], solution.flow.shape)
    flow_of(table).assert_optimal(solution.flow.ravel(), signs * solution.duals, tolerance)


def assert_table_solved(table, solution):
    status, optimum = flow_of(table).reference()
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)
        assert_table_optimal(table, solution)


def transport_model(cost, supply, demand, domain=pyo.NonNegativeReals):
    model = pyo.ConcreteModel()
    rows, columns = range(len(supply)), range(len(demand))
    x = model.x = pyo.Var(rows, columns, domain=domain)
    model.total = pyo.Objective(expr=sum(cost[i][j] * x[i, j] for i in rows for j in columns))
    model.supply = pyo.Constraint(rows, rule=lambda _, i: sum(x[i, :]) == supply[i])
    model.demand = pyo.Constraint(columns, rule=lambda _, j: sum(x[:, j]) == demand[j])
    return model


def assert_model_optimal(model, tolerance=1e-7):
    """The optimality conditions of a solved model with `dual` and `rc`, by Pyomo's own algebra."""
    from pyomo.repn import generate_standard_repn

    goal = next(model.component_data_objects(pyo.Objective, active=True))
    sign = 1 if goal.sense == pyo.minimize else -1
    reduced = pyo.ComponentMap()

    def add(variable, amount):
        reduced.setdefault(variable, []).append(amount)

    def judge(value, low, high, price, money, name):
        low, high = -INF if low is None else low, INF if high is None else high
        give = tolerance * (1 + abs(value))
        assert low - give <= value <= high + give, name
        assert abs(price) <= money or abs(value - (low if price > 0 else high)) <= give, name

    def add_gradient(expression, weight):
        terms = generate_standard_repn(expression)
        for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs):
            add(variable, weight * coefficient)
        for (one, other), coefficient in zip(terms.quadratic_vars, terms.quadratic_coefs):
            add(one, weight * coefficient * other.value)
            add(other, weight * coefficient * one.value)

    add_gradient(goal.expr, 1)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        dual = model.dual[row]
        judge(pyo.value(row.body), row.lb, row.ub, sign * dual, tolerance, row.name)
        add_gradient(row.body, -dual)
    for variable, terms in reduced.items():
        money = tolerance * (1 + sum(map(abs, terms)))
        assert model.rc[variable] == pytest.approx(sum(terms), abs=money), variable.name
        judge(variable.value, variable.lb, variable.ub, sign * sum(terms), money, variable.name)


def with_quadratic_costs(flow, seed):
    """On some or all arcs, from nearly linear to steep."""
    rng = np.random.default_rng([seed, 1])
    arcs = len(flow.cost)
    quadratic = rng.choice([1e-6, 1e-2, 1, 1, 100]) * 10 ** rng.uniform(-1, 1, arcs)
    quadratic[1:] *= rng.random(arcs - 1) < rng.choice([0.3, 0.9, 1, 1])
    return replace(flow, quadratic=quadratic)


def with_gains(flow, seed):
    """Gains that are wide, near one, negative or zero, with supplies that mostly stay feasible."""
    rng = np.random.default_rng([seed, 2])
    arcs = len(flow.cost)
    gain = (
        rng.choice([1, 1, 2, 0.5], arcs),
        rng.uniform(0.5, 1.5, arcs),
        rng.choice([1, 1, 0.99, 0.9999], arcs),
        rng.choice([1, -1, 2, -0.5, 0, 3], arcs),
        10 ** rng.uniform(-1.5, 1.5, arcs),
    )[seed % 5]
    inside = np.clip(rng.integers(-2, 6, arcs) * (rng.random(arcs) < 0.7), flow.lower, flow.upper)
    flow = replace(flow, gain=gain.astype(float))
    disturbed = rng.integers(-3, 4, len(flow.supply)) * (rng.random() < 0.3)
    return replace(flow, supply=flow.matrix() @ inside + disturbed)
