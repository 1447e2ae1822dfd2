"""One model, written by PuLP, Pyomo, HiGHS and GLPK in each of their formats, has one answer."""

import json
from math import inf
from typing import NamedTuple

import highspy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
import swiglpk as glpk

from hitchcock.files.command import main


class Model(NamedTuple):
    maximize: bool
    constant: float
    columns: dict  # name: (cost, lower, upper, is integer)
    rows: dict  # name: (lower, coefficients, upper)
    optimum: float


def named(model, columns, rows):
    return model._replace(
        columns=dict(zip(columns, model.columns.values(), strict=True)),
        rows=dict(zip(rows, model.rows.values(), strict=True)),
    )


# The optimum is at a = -3, b = -2, c = 5, d = -4 and e = 1.5.
BOUNDED = Model(
    False,
    0,
    {
        "a": (1, -inf, inf, False),
        "b": (-2, -inf, -2, False),
        "c": (3, 1, inf, False),
        "d": (1, -4, -1, False),
        "e": (2, 1.5, 1.5, False),
    },
    {
        "r": (-1, [1, -1, 0, 0, 0], 6),
        "s": (2, [1, 0, 1, 0, 0], inf),
        "t": (-inf, [1, 0, 0, 0, 2], 0),
    },
    15,
)
# The optimum is at a = 7, b = 1, c = -2 and d = 0.5.
INTEGER = Model(
    True,
    0,
    {
        "a": (3, 0, inf, True),
        "b": (5, 0, 1, True),
        "c": (-1, -inf, inf, True),
        "d": (1, 0, 9, False),
    },
    {"r": (2, [1, 1, 0, 1], 8.5), "s": (-5, [0, 0, 2, 0], inf), "t": (-inf, [0, 2, 0, -1], 1.5)},
    28.5,
)
LEAST_INTEGER = INTEGER._replace(
    maximize=False,
    columns={name: (-cost, *rest) for name, (cost, *rest) in INTEGER.columns.items()},
    optimum=-28.5,
)
MODELS = {
    "bounds and ranges": BOUNDED,
    "constant": BOUNDED._replace(constant=7.5, optimum=22.5),
    "integer": LEAST_INTEGER,
    "maximum": INTEGER,
    "maximum with a constant": INTEGER._replace(constant=-4, optimum=24.5),
    "keywords": named(LEAST_INTEGER, ["bin", "gen", "end", "free"], ["st", "max", "RANGES"]),
    "more keywords": named(BOUNDED, ["e1", "max", "inflow", "st", "BOUNDS"], ["E", "N", "end"]),
    "indices": named(LEAST_INTEGER, ["x[1,a]", "x[2,-1]", "y(3)", "z.w"], ["r[1]", "s(a,b)", "t#"]),
}


def by_pulp(model, path, form):
    problem = pulp.LpProblem("model", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    x = [
        problem.add_variable(
            name, finite(lower), finite(upper), "Integer" if whole else "Continuous"
        )
        for name, (_, lower, upper, whole) in model.columns.items()
    ]
    problem += pulp.lpDot([cost for cost, *_ in model.columns.values()], x) + model.constant
    for name, (lower, coefficients, upper) in model.rows.items():
        if lower > -inf:
            problem += pulp.lpDot(coefficients, x) >= lower, name
        if upper < inf:
            problem += pulp.lpDot(coefficients, x) <= upper, f"{name}_upper"
    if form == "lp":
        problem.writeLP(path)
    else:
        problem.writeMPS(path, rename=form == "fixed", with_objsense=form == "objsense")
    return model.optimum - model.constant  # PuLP leaves the constant out of every file


def by_pyomo(model, path, form):
    made = pyo.ConcreteModel()
    for name, (_, lower, upper, whole) in model.columns.items():
        domain = pyo.Integers if whole else pyo.Reals
        made.add_component(name, pyo.Var(domain=domain, bounds=(finite(lower), finite(upper))))
    x = list(made.component_objects(pyo.Var))
    total = sum(cost * each for (cost, *_), each in zip(model.columns.values(), x))
    sense = pyo.maximize if model.maximize else pyo.minimize
    made.total = pyo.Objective(expr=total + model.constant, sense=sense)
    made.rows = pyo.Constraint(list(model.rows))
    for name, (lower, coefficients, upper) in model.rows.items():
        body = sum(value * each for value, each in zip(coefficients, x))
        made.rows[name] = (finite(lower), body, finite(upper))
    made.write(path, format=form, io_options={"symbolic_solver_labels": True})
    return model.optimum


def by_highs(model, path, form):
    highs = highspy.Highs()
    highs.silent()
    for name, (cost, lower, upper, whole) in model.columns.items():
        kind = highspy.HighsVarType.kInteger if whole else highspy.HighsVarType.kContinuous
        highs.addVariable(lower, upper, cost, kind, name)
    for at, (name, (lower, coefficients, upper)) in enumerate(model.rows.items()):
        used = np.flatnonzero(coefficients)
        highs.addRow(lower, upper, len(used), used, np.take(coefficients, used))
        highs.passRowName(at, name)
    highs.changeObjectiveOffset(model.constant)
    if model.maximize:
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.writeModel(path)
    return model.optimum


def by_glpk(model, path, form):
    def bounds(lower, upper):
        kinds = [[glpk.GLP_FR, glpk.GLP_UP], [glpk.GLP_LO, glpk.GLP_DB]]
        return glpk.GLP_FX if lower == upper else kinds[lower > -inf][upper < inf], lower, upper

    # GLPK's MPS files do not record the sense, so they get the equivalent minimisation.
    sign = -1 if model.maximize and form != "lp" else 1
    problem, count = glpk.glp_create_prob(), len(model.columns)
    glpk.glp_term_out(glpk.GLP_OFF)
    glpk.glp_set_obj_dir(problem, glpk.GLP_MAX if model.maximize and sign > 0 else glpk.GLP_MIN)
    glpk.glp_set_obj_coef(problem, 0, sign * model.constant)
    glpk.glp_add_cols(problem, count)
    for at, (name, (cost, lower, upper, whole)) in enumerate(model.columns.items(), 1):
        glpk.glp_set_col_name(problem, at, name)
        glpk.glp_set_obj_coef(problem, at, sign * cost)
        glpk.glp_set_col_bnds(problem, at, *bounds(lower, upper))
        glpk.glp_set_col_kind(problem, at, glpk.GLP_IV if whole else glpk.GLP_CV)
    glpk.glp_add_rows(problem, len(model.rows))
    for at, (name, (lower, coefficients, upper)) in enumerate(model.rows.items(), 1):
        columns, values = glpk.intArray(count + 1), glpk.doubleArray(count + 1)
        for column, value in enumerate(coefficients, 1):
            columns[column], values[column] = column, value
        glpk.glp_set_row_name(problem, at, name)
        glpk.glp_set_row_bnds(problem, at, *bounds(lower, upper))
        glpk.glp_set_mat_row(problem, at, count, columns, values)
    if form == "lp":
        glpk.glp_write_lp(problem, None, path)
    else:
        layout = glpk.GLP_MPS_DECK if form == "fixed" else glpk.GLP_MPS_FILE
        glpk.glp_write_mps(problem, layout, None, path)
    glpk.glp_delete_prob(problem)
    return sign * model.optimum


def finite(bound):
    return bound if abs(bound) < inf else None


FORMS = {
    by_pulp: ("lp", "mps", "fixed", "objsense"),
    by_pyomo: ("lp", "mps"),
    by_highs: ("lp", "mps"),
    by_glpk: ("lp", "mps", "fixed"),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("write", "form"), [(w, form) for w in FORMS for form in FORMS[w]])
def test_one_answer_from_every_writer(tmp_path, capsys, write, form, name):
    path = str(tmp_path / ("model.lp" if form == "lp" else "model.mps"))
    optimum = write(MODELS[name], path, form)
    capsys.readouterr()
    code = main([path, "--json"])
    out, error = capsys.readouterr()
    assert code == 0, error
    assert json.loads(out)["objective"] == pytest.approx(optimum)
