"""Quadratic tables, and Clarabel as their oracle."""

import clarabel
import numpy as np
from networks import (
    INF,
)
from remembering import remembered
from scipy import sparse


@remembered
def clarabel_answer(flow):
    rows = sparse.vstack([flow.matrix(), sparse.eye_array(len(flow.cost))], format="csr")
    low, high = (np.r_[a, b] for a, b in zip(flow.ranges(), (flow.lower, flow.upper)))
    equal = low == high
    above, below = ~equal & (low > -INF), ~equal & (high < INF)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    found = clarabel.DefaultSolver(
        sparse.diags(2 * flow.quadratic, format="csc"),
        flow.cost,
        sparse.csc_matrix(sparse.vstack([rows[equal], -rows[above], rows[below]])),
        np.r_[low[equal], -low[above], high[below]],
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())],
        settings,
    ).solve()
    names = {"Solved": "optimal", "PrimalInfeasible": "infeasible"}
    return names.get(str(found.status)), found.obj_val


def papers_table(rows, columns, seed=0):
    rng = np.random.default_rng(seed)
    lower, upper = np.sort(rng.uniform(0, 100, (2, rows, columns)), axis=0)
    inside = 0.7 * lower + 0.3 * upper
    return {
        "supply": inside.sum(axis=1),
        "demand": inside.sum(axis=0),
        "cost": rng.uniform(0, 10, inside.shape),
        "quadratic": rng.uniform(0.01, 1, inside.shape),
        "lower": lower,
        "upper": upper,
    }
