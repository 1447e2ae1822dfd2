"""A kind of cost that no algorithm knows is refused, and never taken for linear."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

from hitchcock import UnsupportedError
from hitchcock.backends import Network, Program, Solution
from hitchcock.backends.check import find_fault
from hitchcock.backends.check.dual_bound import dual_bound
from hitchcock.backends.core import records
from hitchcock.backends.core.cost import Curve, Quadratic
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import SparseFlow
from hitchcock.backends.core.table import Table
from hitchcock.backends.forms.equality_form import with_slacks
from hitchcock.diagnosis.names import Names
from hitchcock.driver.backends import REGISTRY
from hitchcock.driver.solving import solve_network, solve_program
from hitchcock.translators.presolve.bounds import remove_singleton_rows
from hitchcock.translators.presolve.defined_columns import substitute_defined_columns
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.recognition.networks import recognise

INF = np.inf


@dataclass(frozen=True, eq=False)
class Exponential(Curve):
    """`weight * exp(rate * x)`. Neither its value nor its slope is zero at zero."""

    weight: np.ndarray
    rate: np.ndarray

    def value(self, x):
        return self.weight * np.exp(self.rate * x)

    def slope(self, x):
        return self.rate * self.value(x)

    def curvature(self, x):
        return self.rate**2 * self.value(x)

    def flow_at(self, slope):
        with np.errstate(all="ignore"):
            curved = np.log(np.maximum(slope / (self.weight * self.rate), 0)) / self.rate
            return np.where(self.is_curved(), curved, np.where(slope, slope * INF, 0.0))

    def is_curved(self):
        return self.weight != 0

    def rescaled(self, scale):
        return Exponential(self.weight, self.rate / scale)

    def map(self, arrange, *others):
        curves = self, *others
        return Exponential(
            arrange(*(each.weight for each in curves)), arrange(*(each.rate for each in curves))
        )


def exponential(*weights):
    return Exponential(np.array(weights, float), np.ones(np.shape(weights)))


def table():
    """Three units go to either of two demands, at a cost of `exp(x) + 5 * y`."""
    bounds = np.zeros((1, 2)), np.full((1, 2), INF), np.array([3.0, -9, -9]), np.array([3.0, 0, 0])
    return Table(np.array([[0.0, 5.0]]), *bounds, exponential([1, 0]))


FORMS = {"table": table, "network": lambda: table().arcs(), "program": lambda: table().program()}
BEST, BEST_DUALS = np.array([np.log(5), 3 - np.log(5)]), np.array([5.0, 0, 0])
LEAST_COST = 5 + 5 * BEST[1]
every_form = pytest.mark.parametrize("form", FORMS)


def fault(subject, *answer, **parts):
    return find_fault(subject, Solution(*answer, **parts), Settings())


def program_of(matrix, totals, cost, curve, lower=0.0, upper=INF):
    matrix, totals, cost = (np.array(each, float) for each in (matrix, totals, cost))
    row, column = (each.astype(np.int32) for each in matrix.nonzero())
    bounds = 0 * cost + lower, 0 * cost + upper
    return Program(cost, *bounds, row, column, matrix[row, column], totals, totals, curve=curve)


def exact(program):
    return ErrorBounds(*map(np.zeros, (program.rows, program.columns, program.rows)), 0.0)


@pytest.mark.parametrize("curve", [Quadratic(np.array([0.5, 3, 0])), exponential(0.5, 3, 0)])
def test_derivatives_agree_with_finite_differences(curve):
    x, step, scale = np.array([1.5, -2.0, 4.0]), 1e-5, np.array([2.0, -3.0, 5.0])
    for function, derivative in ((curve.value, curve.slope), (curve.slope, curve.curvature)):
        difference = (function(x + step) - function(x - step)) / (2 * step)
        assert derivative(x) == pytest.approx(difference)
    assert curve.total(x) == pytest.approx(curve.value(x).sum())
    assert curve.flow_at(curve.slope(x)) == pytest.approx([1.5, -2, 0])
    assert [curve.flow_at(np.full(3, slope))[2] for slope in (-1.0, 1.0)] == [-INF, INF]
    assert curve.rescaled(scale).value(scale * x) == pytest.approx(curve.value(x))
    assert curve.is_curved().tolist() == [True, True, False]
    assert curve.only(np.array([1])).value(x[1:2]) == curve.value(x)[1]
    assert curve.only(np.array([2])) is None


@pytest.mark.parametrize("form", ["network", "program"])
def test_quadratic_is_still_an_argument_and_an_attribute(form):
    other, weights = FORMS[form](), np.array([1.0, 2.0])
    names = ["tail", "head", "cost", "lower", "upper", "node_lower", "node_upper"]
    if form == "program":
        names = ["cost", "lower", "upper", "row", "column", "coefficient", "row_lower", "row_upper"]
    kind, given = Network if form == "network" else Program, [getattr(other, n) for n in names]
    assert kind(*given).quadratic is None
    for problem in (
        kind(*given, weights),
        kind(*given, quadratic=weights),
        replace(kind(*given), quadratic=weights),
        replace(kind(*given, 2 * weights), quadratic=weights),
    ):
        assert problem.quadratic is weights
        assert replace(problem, cost=weights).quadratic is weights
        assert records.replace(problem, cost=weights).quadratic is weights
        assert replace(problem, quadratic=None).is_linear
        assert pickle.loads(pickle.dumps(problem)).quadratic.tolist() == [1, 2]
    assert replace(other, cost=weights).curve is other.curve


@every_form
def test_another_kind_is_neither_linear_nor_quadratic(form):
    problem = FORMS[form]()
    assert not problem.is_linear and problem.linear_part().is_linear
    assert problem.objective(BEST) == pytest.approx(LEAST_COST)
    with pytest.raises(UnsupportedError, match="Exponential"):
        _ = problem.quadratic


@every_form
@pytest.mark.parametrize("name", ["auto", *REGISTRY.entries])
def test_no_backend_solves_another_kind(name, form):
    problem, run = FORMS[form](), Run(Settings(algorithm=name))
    with pytest.raises(UnsupportedError):
        if form == "program":
            solve_program(problem, Names(str, str), run)
        else:
            solve_network(problem, "", Names(str, str), run, {})


@every_form
def test_the_check_knows_the_true_optimum_from_the_linear_one(form):
    problem, linear = FORMS[form](), ("optimal", np.array([3.0, 0]), np.zeros(3))
    assert fault(problem, "optimal", BEST, BEST_DUALS) is None
    assert fault(problem.linear_part(), *linear) is None
    assert "reduced cost" in fault(problem, *linear)


def test_an_unused_cell_is_not_taken_to_be_free_of_its_curve():
    problem = replace(table(), curve=Exponential(np.array([[0.0, 9]]), -np.ones((1, 2))))
    flow = SparseFlow(np.array([0]), np.array([3.0]), problem.lower)
    assert problem.objective(flow) == 9
    assert "reduced cost" in fault(problem, "optimal", flow, np.zeros(3))


def test_an_infinite_slope_proves_nothing():
    problem = replace(table().program(), curve=exponential(INF, 0))
    assert "finite slope" in fault(problem, "optimal", BEST, BEST_DUALS)


def test_a_ray_must_avoid_the_curves():
    program = program_of([[1, -1, 0]], [0], [-1, 0, 0], exponential(0, 0, 1))
    assert fault(program, "unbounded", np.zeros(3), ray=np.array([1.0, 1, 0])) is None
    assert "curved" in fault(program, "unbounded", np.zeros(3), ray=np.ones(3))


def test_the_dual_bound_is_tight_at_the_optimum():
    program = replace(table().program(), upper=np.full(2, 9.0))
    assert dual_bound(program, BEST_DUALS) == pytest.approx(LEAST_COST)
    assert all(dual_bound(program, share * BEST_DUALS) < LEAST_COST for share in (-1, 0, 0.5, 2))


def test_arcs_keep_their_curves_when_selected_joined_or_padded():
    network = table().arcs()
    swapped = network.only(np.array([1])).with_arcs_of(network.only(np.array([0])))
    assert swapped.objective(BEST[::-1]) == pytest.approx(LEAST_COST)
    assert with_slacks(network).objective(np.append([7, 7], BEST)) == pytest.approx(LEAST_COST)


def test_recognition_rescales_the_curve():
    program = program_of([[1, 2], [1, 2]], [3, 3], [1, 1], exponential(1, 2))
    found = recognise(program)
    assert found.scale is not None and not found.structure.startswith("quadratic")
    assert found.problem.objective(BEST * found.scale) == pytest.approx(program.objective(BEST))


def test_a_fixed_column_leaves_the_objective_unchanged():
    program = program_of([[1, 1, 1]], [3], [1, 2, 3], exponential(1, 2, 3), [1, 0, 0], [1, 9, 9])
    reduced, x = remove_singleton_rows(program, exact(program)).program, np.array([1, 0.5, 1.5])
    assert reduced.objective(x[1:]) == pytest.approx(program.objective(x))


def test_only_linear_columns_are_substituted():
    matrix = [[1, -1, 0], [1, 1, 1], [1, 2, 3]]
    curved = program_of(matrix, [0, 3, 6], [1, 2, 3], exponential(1, 1, 1))
    assert substitute_defined_columns(curved, exact(curved)) is None
    program = replace(curved, curve=exponential(1, 0, 1))
    reduced = substitute_defined_columns(program, exact(program)).program
    assert reduced.objective(np.ones(2)) == pytest.approx(program.objective(np.ones(3)))
