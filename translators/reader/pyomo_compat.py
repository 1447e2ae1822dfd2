"""All that differs between Pyomo's releases since 6.7.1, and every use of its private attributes.

Public accessors cost several times as much in bulk. `import hitchcock` loads this module, so it
must not import NumPy.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Container, Iterable, Iterator
from functools import cache
from operator import attrgetter, itemgetter
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.core.base import constraint, expression, param, var
from pyomo.core.base.block import Block
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.expr.numeric_expr import ProductExpression
from pyomo.core.kernel.constraint import constraint as kernel_constraint
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import SolverFactory as ClassicFactory
from pyomo.opt.results.container import ListContainer, MapContainer, ScalarData
from pyomo.version import version_info

# Components

if version_info >= (6, 7, 2):
    VarData, ParamData = var.VarData, param.ParamData
    NamedExpressionData, ConstraintData = expression.NamedExpressionData, constraint.ConstraintData
else:
    VarData, ParamData = var._GeneralVarData, param._ParamData
    NamedExpressionData, ConstraintData = (
        expression._ExpressionData,
        constraint._GeneralConstraintData,
    )

FIXED, VALUE = "_fixed", "_value"  # of a variable; a parameter has the second too
VARIABLE_ATTRIBUTES = (FIXED, "_lb", "_ub", "_domain")
is_fixed, lower_bound, upper_bound, domain = map(attrgetter, VARIABLE_ATTRIBUTES)
stored_value = attrgetter(VALUE)


def operands(nodes: list[Any], side: int) -> Iterator[Any]:
    """The left (0) or right (1) operand of each binary node."""
    if hasattr(ProductExpression, "_l_arg"):  # since Pyomo 6.11
        return map(attrgetter("_r_arg" if side else "_l_arg"), nodes)
    return map(itemgetter(side), map(attrgetter("_args_"), nodes))


def some_terms(total: Any, span: slice) -> Any:
    """`total.args[span]`, without a copy of all the terms. A longer sum may share their list."""
    terms = total._args_ if hasattr(total, "_args_") else total._args  # renamed in Pyomo 6.11
    return terms[span.start : min(span.stop, total.nargs())]


def apply_operation(node: Any, values: list[float]) -> Any:
    """The node's function of these arguments."""
    return node._apply_operation(values)


def bounded_expressions(rows: list[Any]) -> Iterator[tuple[Any, Any, Any]]:
    """Each constraint's lower bound, body and upper bound, none of them evaluated."""
    if set(map(type, rows)) == {ConstraintData} and hasattr(
        ConstraintData, "to_bounded_expression"
    ):
        return map(ConstraintData.to_bounded_expression, rows)
    return map(_bounded_expression, rows)


def _bounded_expression(row: Any) -> tuple[Any, Any, Any]:
    if hasattr(row, "template_expr"):
        _ = row.expr  # expands the template
    if hasattr(row, "to_bounded_expression"):  # since Pyomo 6.8
        return row.to_bounded_expression()
    if isinstance(row, ConstraintData):
        # A range with a variable in a bound is stored only as its expression.
        is_whole = row._body is None and row._expr is not None
        return row._expr.args if is_whole else (row._lower, row._body, row._upper)
    return row.lower, row.body, row.upper


def add_term(row: Any, coefficient: Any, variable: Any) -> None:
    """Add to a constraint's body. Its bounds stay the expressions that they are."""
    if hasattr(row, "terms"):  # the linear constraint of pyomo.kernel
        row.terms = [*row.terms, (variable, coefficient)]
    elif isinstance(row, kernel_constraint):
        row.body = row.body + coefficient * variable
    else:
        lower, body, upper = _bounded_expression(row)
        body = body + coefficient * variable
        row.set_value((body, upper) if row.equality else (lower, body, upper))


_definition = (
    attrgetter("_expr")
    if hasattr(ConstraintData, "to_bounded_expression")
    else attrgetter("_lower", "_body", "_upper", "_expr")
)
_DEFINITIONS = {
    ConstraintData: _definition,
    constraint.ScalarConstraint: _definition,
    kernel_constraint: attrgetter("_lb", "_body", "_ub"),
}


def definitions(rows: list[Any]) -> list[Any]:
    """For each constraint, an object or a tuple of them that stays the same until it is edited.

    A constraint of any other type may be edited in place, so its object is new each time.
    """
    if set(map(type, rows)) <= {ConstraintData, constraint.ScalarConstraint}:
        return list(map(_definition, rows))
    return [_DEFINITIONS.get(type(row), lambda _: object())(row) for row in rows]


def active_parts(block: Any, passive: Container[str]) -> Iterator[tuple[Any, int]]:
    """The block's active components and those of its active blocks, each with its depth.

    The types named `passive` are left out. A block's own components come before its blocks'.
    """
    waiting, seen = [(block, 0)], set()
    while waiting:
        block, depth = waiting.pop()
        if id(block) in seen or not block.active:  # a Reference shows a block a second time
            continue
        seen.add(id(block))
        inner = []
        for component, _ in block._decl_order:
            if component is None:
                continue
            if (ctype := component.ctype) is Block:
                inner += [(each, depth + 1) for each in members(component)]
            elif ctype.__name__ not in passive and component.active:
                yield component, depth
        waiting += reversed(inner)


def members(component: Any) -> Iterable[Any]:
    """Its data objects, active or not."""
    if type(data := getattr(component, "_data", None)) is dict:
        return data.values()
    return component.values() if component.is_indexed() else [component]


def is_constructed(block: Any) -> bool:
    """Whether it is concrete. The method of that name also asks each of its components."""
    return bool(block.parent_component()._constructed)


is_active = attrgetter("active")


def setting(config: Any, name: str) -> Any:
    """`config[name]`, for an entry with a plain value."""
    return config._data[name]._data


# Loading an answer


def store_values(variables: Iterable[Any], values: Iterable[float]) -> None:
    """`set_value(value, skip_validation=True)` on each, after `mark_all_as_stale()`."""
    fresh = StaleFlagManager.get_flag(0)
    for variable, value in zip(variables, values):
        variable._value = value
        variable._stale = fresh


def attach_symbol_map(results: Any, symbols: Any) -> None:
    """Where `model.solutions.load_from` looks for the meaning of a result's labels."""
    results._smap_id, results._smap = (None if symbols is None else id(symbols)), symbols


def copy_of_results(part: Any) -> Any:
    """A deep copy of classic results, which is several times quicker than making them anew."""
    copy = (dict if isinstance(part, dict) else object).__new__(type(part))
    attributes = vars(copy)
    for name, value in vars(part).items():
        attributes[name] = value.copy() if type(value) in (list, dict) else value
    if isinstance(part, ListContainer):
        attributes["_list"] = list(map(copy_of_results, part._list))
    elif isinstance(part, MapContainer):
        items = dict(dict.items(part))
        for name, item in items.items():
            if type(item) is ScalarData:
                items[name] = other = object.__new__(ScalarData)
                other.__dict__ = item.__dict__.copy()
            else:
                items[name] = copy_of_results(item)
        dict.update(copy, items)
    return copy


def set_fields(section: Any, values: dict[str, Any]) -> None:
    """`setattr` on a section of classic results, for fields that have been set before."""
    for name, value in values.items():
        dict.__getitem__(section, _title(name)).value = value


@cache
def _title(field: str) -> str:
    return field.replace("_", " ").capitalize()


class RecordedSolution(ModelSolution):
    """An entry of `model.solutions`, whose many small dicts are made only if they are asked for."""

    def __init__(self, metadata: dict[str, Any], make_entries: Any) -> None:
        self._metadata = {"status": None, "message": None, "gap": None} | metadata
        self._make_entries = make_entries

    def __getattr__(self, name: str) -> Any:
        if name != "_entry":
            return super().__getattr__(name)
        self._entry = ModelSolution()._entry | self.__dict__.pop("_make_entries")()
        return self._entry

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled model must open where this package is not installed."""
        return ModelSolution, (), self.__getstate__()


def is_called_by_pyomo_command() -> bool:
    """Whether `pyomo solve` is the caller. It passes nothing by which a solver could tell."""
    frame: Any = sys._getframe()
    while "pyomo.scripting.util" in sys.modules and (frame := frame.f_back) is not None:
        if frame.f_globals.get("__name__") == "pyomo.scripting.util":
            return frame.f_code.co_name == "apply_optimizer"
    return False


# The new solver interface


def _of_interface(name: str, *modules: str, default: Any = None) -> Any:
    """Its modules moved into `common` in Pyomo 6.9.2, and some of its names came later."""
    package = "pyomo.contrib.solver" + (".common" if version_info >= (6, 9, 2) else "")
    for module in modules:
        try:
            return getattr(importlib.import_module(f"{package}.{module}"), name)
        except (ImportError, AttributeError):
            continue
    return default


def _error(name: str, message: str = "") -> Any:
    own = type(name, (PyomoException,), {"default_message": message, "__module__": __name__})
    return _of_interface(name, "util", default=own)


NewFactory = _of_interface("SolverFactory", "factory")
PersistentSolverBase = _of_interface("PersistentSolverBase", "base")
Availability = _of_interface("Availability", "base") or PersistentSolverBase.Availability
BranchAndBoundConfig = _of_interface("BranchAndBoundConfig", "config")
AutoUpdateConfig = _of_interface("AutoUpdateConfig", "config")
Results = _of_interface("Results", "results")
SolutionStatus = _of_interface("SolutionStatus", "results")
TerminationCondition = _of_interface("TerminationCondition", "results")
SolutionLoader = _of_interface("SolutionLoader", "solution_loader") or _of_interface(
    "SolutionLoaderBase", "solution_loader", "solution"
)
CONFIG_IN_RESULTS = "solver_config" if version_info >= (6, 9, 2) else "solver_configuration"

IncompatibleModelError = _error("IncompatibleModelError")
NoOptimalSolutionError = _error("NoOptimalSolutionError", "The solver found no optimal solution.")
NoFeasibleSolutionError = _error("NoFeasibleSolutionError", "There is no solution to load.")
NoSolutionError = _error("NoSolutionError", "The solver has no solution.")
NoDualsError = _error("NoDualsError", "The solver has no duals.")
NoReducedCostsError = _error("NoReducedCostsError", "The solver has no reduced costs.")


def registration(factory: Any, name: str) -> tuple[Any, str] | None:
    """The class and description that a factory has under this name."""
    return (factory._cls[name], factory._doc.get(name)) if name in factory._cls else None


def set_registration(factory: Any, name: str, entry: tuple[Any, str] | None) -> None:
    """In this factory alone. The new factory's own `register` writes to the classic one too."""
    if entry is None:
        factory.unregister(name)
    else:
        factory._cls[name], factory._doc[name] = entry


FACTORIES = (ClassicFactory, NewFactory)


def declare_dual_sign(name: str) -> None:
    """Pyomo's Benders cuts refuse a solver that is not in their table. Our signs are GLPK's.

    The module is not imported here, since that would start MPI.
    """
    benders = sys.modules.get("pyomo.contrib.benders.benders_cuts")
    getattr(benders, "solver_dual_sign_convention", {}).setdefault(name, -1)


def tee_streams(tee: Any) -> list[Any]:
    """`tee` was a flag at first, and may now also be a stream, a logger or a list of them."""
    if not tee or tee is True:
        return [sys.stdout] if tee else []
    to_streams = _of_interface("TextIO_or_Logger", "config")
    return to_streams(tee) if to_streams else [sys.stdout]


def point_in(results: Any, solver: Any) -> Iterator[tuple[Any, float]]:
    """The variables and values that classic results hold, if their solver has not loaded them."""
    if not len(results.solution):
        return
    solution = results.solution(0)
    symbols = vars(results).get("_smap") or vars(solution).get("symbol_map")
    default = getattr(solver, "_default_variable_value", None)  # some solvers leave out zeros
    for symbol, each in symbols.bySymbol.items() if symbols else ():
        value = solution.variable.get(symbol, {}).get("Value", default)
        if value is not None and getattr(each, "is_variable_type", bool)():
            yield each, value
