"""What a newcomer sees: directions, names and pictures that match the model."""

import matplotlib.pyplot as plt
import pyomo.environ as pyo
import pytest

import hitchcock


def production(sign):
    m, periods = pyo.ConcreteModel(), range(4)
    m.made, m.overtime, m.stock = (pyo.Var(periods, bounds=(0, most)) for most in (10, 5, 9))
    m.balance = pyo.Constraint(
        periods,
        rule=lambda m, t: (
            sign * ((m.stock[t - 1] if t else 0) + m.made[t] + m.overtime[t] - m.stock[t])
            == sign * (9 + t)
        ),
    )
    m.cost = pyo.Objective(
        expr=sum(m.made[t] + 2 * m.overtime[t] + 0.6 * m.stock[t] for t in periods)
    )
    return m


@pytest.mark.parametrize("sign", [1, -1])
def test_what_is_paid_for_flows_toward_the_demands(sign):
    found = hitchcock.explain(production(sign))
    assert len(found.demands) == 4 and not found.supplies


@pytest.mark.parametrize("has_side_row", [False, True])
def test_every_flow_is_drawn_in_a_place_of_its_own(has_side_row):
    m = production(1)
    if has_side_row:
        m.size = pyo.Var(bounds=(0, 9))
        m.fits = pyo.Constraint(range(4), rule=lambda m, t: m.overtime[t] <= m.size)
        m.cost.expr += 0.1 * m.size
    pyo.SolverFactory("hitchcock").solve(m)
    ax = hitchcock.plot(m)
    amounts = [text for text in ax.texts if text.get_text()[:1].isdigit()]
    used = sum(x.value > 0 for part in (m.made, m.overtime, m.stock) for x in part.values())
    assert len({text.get_position() for text in amounts}) == used
    plt.close(ax.figure)


def test_a_message_names_the_ends_of_a_numbered_arc():
    found = hitchcock.solve_flow(["a"], ["b"], [1], {"a": 5, "b": -5}, upper=3)
    assert "arc 0 (a to b)" in found.message
