import re
from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pytest
from networks import (
    INF,
    Flow,
    assert_table_optimal,
    assert_table_solved,
    flow_of,
    random_flow,
    random_table,
)
from scipy import optimize, sparse

from hitchcock import solve_assignment, solve_max_flow, solve_transport
from hitchcock.backends.algorithms.shortest_path import matching as dense_matching
from hitchcock.backends.algorithms.shortest_path.induction_kernel import Induction
from hitchcock.backends.algorithms.shortest_path.matching import Matching
from hitchcock.backends.algorithms.shortest_path.reduction_kernel import Reduction
from hitchcock.backends.algorithms.shortest_path.residual_kernel import Residual
from hitchcock.backends.algorithms.shortest_path.search_kernel import Dijkstra, PlainMethod
from hitchcock.backends.core.network import Network
from hitchcock.backends.forms.standard_form_kernel import StandardForm
from hitchcock.backends.sifting.candidates import Candidates

pytestmark = pytest.mark.usefixtures("no_highs")

PLAIN = {"algorithm": "shortest_path", "fallback": None}
PAPERS_EXAMPLE = [
    [3, 1, 6, 1, 0],
    [5, 6, 2, 6, 0],
    [0, 1, 1, 3, 2],
    [3, 2, 0, 5, 2],
    [2, 3, 2, 0, 4],
]
NO_LIMIT = 10**9


@pytest.fixture(params=["plain", "reduction", "induction", "reduction+induction"])
def options(request):
    return PLAIN | {name: name in request.param for name in ("reduction", "induction")}


class Stepper:
    """The kernels on one network, to be run a step at a time. The caller skips it if unbounded."""

    def __init__(self, flow, reduction=False, induction=False):
        ends = flow.tail.astype(np.int32), flow.head.astype(np.int32)
        network = Network(*ends, 1.0 * flow.cost, flow.lower, flow.upper, *flow.ranges())
        self.form = form = StandardForm(network)
        self.potential = np.zeros(form.nodes)
        self.residual = Residual(form, form.cost, 0 * form.cost, self.potential, lambda: None)
        self.is_bounded = self.residual.find_negative_cycle(lambda: None) is None
        self.residual.saturate_negative_arcs()
        self.excess = np.asarray(self.residual.excess)
        self.first_excess = self.excess.copy()
        self.search = (Reduction if reduction else Dijkstra)(self.residual)
        self.method = (Induction if induction else PlainMethod)(self.residual, self.search)

    @property
    def is_running(self):
        return self.is_bounded and not self.method.is_finished and not np.any(self.residual.cut)

    def active_nodes(self):
        return set(np.flatnonzero(np.asarray(self.residual.is_excluded) == 0).tolist())

    def arcs(self, nodes=None):
        """The residual arcs among these nodes, each with its reduced cost."""
        form, flow = self.form, self.residual.flow()
        reduced = form.cost - self.potential[form.tail] + self.potential[form.head]
        for arc, (tail, head) in enumerate(zip(form.tail.tolist(), form.head.tolist())):
            if nodes is not None and not (tail in nodes and head in nodes):
                continue
            if flow[arc] < form.capacity[arc]:
                yield tail, head, reduced[arc]
            if flow[arc] > 0:
                yield head, tail, -reduced[arc]

    def graph(self, nodes=None):
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(range(self.form.nodes) if nodes is None else nodes)
        for tail, head, weight in self.arcs(nodes):
            graph.add_edge(tail, head, weight=weight)
        return graph

    def least_reduced_cost(self, nodes=None):
        return min((weight for *_, weight in self.arcs(nodes)), default=0)


def whole_flow(seed):
    """A random network or table with whole numbers, on which comparisons can be exact."""
    flow = flow_of(random_table(seed, 12)) if seed % 3 == 0 else random_flow(seed, largest=25)
    flow = flow.in_units(10, 30)
    parts = ("cost", "supply", "lower", "upper")
    return replace(flow, **{name: np.round(getattr(flow, name)) for name in parts})


def logged_figures(text, technique):
    """The numbers in the first line that the technique logged, or None if there is none."""
    found = re.search(f"^{technique}: (.*)", text, re.MULTILINE)
    return found and [float(x.replace(",", "")) for x in re.findall(r"\d[\d,.]*", found[1])]


@cache
def by_the_plain_method(seed, largest):
    return random_flow(seed, largest).solve(**PLAIN)


def test_random_networks_agree_with_scipy_and_the_plain_method(options):
    statuses = set()
    for seed in range(150):
        flow = random_flow(seed, largest := 12 if seed % 5 else 60)
        solution, plain = flow.solve(**options), by_the_plain_method(seed, largest)
        flow.assert_solved(solution)
        assert (solution.status, solution.algorithm) == (plain.status, plain.algorithm)
        if plain.status == "optimal":
            assert solution.objective == pytest.approx(plain.objective, abs=1e-9)
        statuses.add(str(solution.status))
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_sifted_tables_agree_with_scipy(options, spy):
    has_grown = spy(Candidates, "extend")
    for seed in range(25):
        table = random_table(seed)
        assert_table_solved(table, solve_transport(**table, **options))
    assert any(has_grown)


def test_warm_starts(options):
    for seed in range(60):
        flow = random_flow(seed, largest=30)
        if (first := flow.solve(**options)).status == "optimal":
            rng = np.random.default_rng(seed)
            changed = replace(
                flow,
                cost=flow.cost + rng.integers(-1, 3, len(flow.cost)),
                supply=flow.supply * rng.choice([1, 0.9]),
            )
            changed.assert_solved(changed.solve(**options, warm_start=first))


def test_a_warm_start_on_a_sifted_table_saves_paths(options, spy):
    rng, passes = np.random.default_rng(0), spy(Candidates, "extend")
    table = {"supply": np.full(70, 8), "demand": np.full(80, 7), "cost": rng.random((70, 80))}
    first = solve_transport(**table, **options)
    table["cost"][3] = rng.random(80)
    again = solve_transport(**table, **options, warm_start=first)
    assert_table_solved(table, again)
    assert 0 < again.iterations < first.iterations and passes


@pytest.mark.parametrize("huge", [1e6, 1e9, 1e12, 1e15, 1e18])
def test_huge_costs_that_only_a_partial_network_uses(options, huge):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        is_allowed = (rng.random((12, 12)) < 0.4) | np.eye(12, dtype=bool)[::-1]
        amounts, cost = rng.integers(1, 9, 12), rng.random((12, 12))
        best = solve_transport(amounts, amounts[::-1], np.where(is_allowed, cost, INF))
        found = solve_transport(amounts, amounts[::-1], np.where(is_allowed, cost, huge), **options)
        assert found.objective == pytest.approx(best.objective, rel=1e-9)


def test_limits(options):
    cost = np.random.default_rng(0).random((30, 40))
    table = {"supply": np.full(30, 4), "demand": np.full(40, 3), "cost": cost}
    needed = solve_transport(**table, **options).iterations
    stopped = solve_transport(**table, **options, iteration_limit=needed - 1)
    assert (stopped.status, stopped.iterations) == ("iteration_limit", needed - 1)
    assert_table_optimal(table, solve_transport(**table, **options, iteration_limit=needed))
    assert solve_transport(**table, **options, time_limit=0).status == "time_limit"


@pytest.mark.parametrize("reduction", [False, True])
@pytest.mark.parametrize("induction", [False, True])
def test_kernels_return_after_their_budget_of_work(reduction, induction):
    table = {
        "supply": np.ones(40),
        "demand": np.ones(40),
        "cost": np.random.default_rng(0).random((40, 40)),
    }
    stepper = Stepper(flow_of(table), reduction, induction)
    paths = []
    while stepper.is_running:
        paths.append(stepper.method.advance(NO_LIMIT, 2000))
    assert sum(paths) == 40 and max(paths) < 40


def test_the_papers_example_runs_the_techniques_that_are_on(options, capsys):
    solution = solve_assignment(PAPERS_EXAMPLE, **options, tee=True)
    assert (solution.objective, solution.iterations) == (1, 5)
    log = capsys.readouterr().out
    reduction, induction = logged_figures(log, "Reduction"), logged_figures(log, "Induction")
    assert (bool(reduction), bool(induction)) == (options["reduction"], options["induction"])
    if reduction:
        contractions, nodes_before, nodes_after, free_paths = reduction
        assert contractions > 0 and contractions + free_paths == 5 and nodes_after < nodes_before
    if induction:
        assert induction == [9, 6.0]  # 1 x 1, 2 x 1, 2 x 2 and so on to 5 x 5


@pytest.mark.parametrize("name", ["reduction", "induction"])
def test_a_technique_is_on_or_off(name):
    with pytest.raises(ValueError, match=f"{name} must be True or False"):
        solve_assignment(PAPERS_EXAMPLE, **PLAIN, **{name: "sometimes"})


@pytest.mark.parametrize("reduction", [False, True])
def test_reduced_costs_stay_non_negative_after_every_path(reduction):
    paths = 0
    for seed in range(60):
        stepper = Stepper(random_flow(seed, largest=30), reduction)
        while stepper.is_running:
            assert stepper.least_reduced_cost() > -1e-9
            paths += stepper.method.advance(1, NO_LIMIT)
    assert paths > 300


def contraction(graph, source, sinks):
    """The paper's sets by NetworkX, and the length of the cheapest arc between each two."""
    free = nx.DiGraph((u, v) for u, v, weight in graph.edges(data="weight") if weight == 0)
    free.add_nodes_from(graph)
    first = nx.descendants(free, source) | {source}
    last = sinks.union(*(nx.ancestors(free, sink) for sink in sinks))
    others = nx.strongly_connected_components(free.subgraph(set(graph) - first - last))
    sets = [frozenset(each) for each in (first, last, *others)]
    set_of, lengths = {node: each for each in sets for node in each}, {}
    for tail, head, weight in graph.edges(data="weight"):
        if (pair := (set_of[tail], set_of[head]))[0] != pair[1]:
            lengths[pair] = min(weight, lengths.get(pair, INF))
    return sets, lengths


@pytest.mark.parametrize("induction", [False, True])
def test_the_contraction_is_the_papers_and_yields_the_true_distances(induction):
    contractions = strong_components = 0
    for seed in range(90):
        stepper = Stepper(whole_flow(seed), True, induction)
        while stepper.is_running:
            graph, before = stepper.graph(stepper.active_nodes()), stepper.potential.copy()
            sinks = {node for node in graph if stepper.excess[node] < 0}
            count = stepper.search.contractions
            paths = stepper.method.advance(1, 1)
            if stepper.search.contractions == count:
                continue
            sets, lengths = contraction(graph, stepper.method.source, sinks)
            label = np.asarray(stepper.search.set_of)
            ours = [frozenset(np.flatnonzero(label == at).tolist()) for at in range(len(sets))]
            assert ours[:2] == sets[:2] and set(ours) == set(sets) and label.max() < len(sets)
            arcs = stepper.search.contracted_arcs()
            assert {(ours[tail], ours[head]): length for tail, head, length in arcs} == lengths
            assert len(arcs) == len(lengths)

            distance = nx.single_source_dijkstra_path_length(graph, stepper.method.source)
            nearest = min((distance[sink] for sink in sinks & set(distance)), default=None)
            assert paths == (nearest is not None)
            for node, rise in enumerate(stepper.potential - before):
                assert rise == max((nearest or 0) - distance.get(node, INF), 0)
            contractions += 1
            strong_components += sum(len(each) > 1 for each in sets[2:])
    assert contractions > 200 and strong_components > 100


def assert_optimal_within(stepper, nodes):
    """No flow on the arcs among these nodes has the same balances and costs less."""
    form = stepper.form
    inside = np.isin(form.tail, list(nodes)) & np.isin(form.head, list(nodes))
    flow, cost, upper = stepper.residual.flow()[inside], form.cost[inside], form.capacity[inside]
    sense = np.full(form.nodes, "==")
    partial = Flow(
        form.tail[inside], form.head[inside], cost, np.zeros(form.nodes), 0 * flow, upper, sense
    )
    partial.supply = partial.matrix() @ flow
    assert partial.reference() == ("optimal", pytest.approx(cost @ flow))
    return inside


@pytest.mark.parametrize("reduction", [False, True])
def test_each_partial_network_is_the_papers_and_its_flow_is_optimal(reduction):
    proper_parts = 0
    for seed in range(45):
        stepper = Stepper(whole_flow(seed), reduction, True)
        graph, first_flow, method = stepper.graph(), stepper.residual.flow(), stepper.method
        while stepper.is_running:
            paths = method.advance(1, 1)
            sources = np.flatnonzero(stepper.first_excess[: method.source + 1] > 0).tolist()
            sinks = np.flatnonzero(stepper.first_excess[: method.sink + 1] < 0).tolist()
            reached = set(sources).union(*(nx.descendants(graph, node) for node in sources))
            reaching = set(sinks).union(*(nx.ancestors(graph, node) for node in sinks))
            nodes = reached & reaching
            assert stepper.active_nodes() == nodes or np.any(stepper.residual.cut)
            assert stepper.least_reduced_cost(nodes) >= 0
            if paths:
                inside = assert_optimal_within(stepper, nodes)
                assert (stepper.residual.flow() == first_flow)[~inside].all()
                proper_parts += not inside.all()
        if method.is_finished:
            method.finish()
            assert stepper.least_reduced_cost() >= 0
    assert proper_parts > 100


def test_induction_on_a_table_admits_the_side_that_ran_out_at_the_papers_potential():
    rng = np.random.default_rng(0)
    supply, cost = rng.integers(1, 9, 8), rng.integers(0, 50, (8, 11))
    demand = 1 + rng.multinomial(supply.sum() - 11, np.ones(11) / 11)
    stepper = Stepper(flow_of({"supply": supply, "demand": demand, "cost": cost}), induction=True)
    method, (u, v) = stepper.method, np.split(stepper.potential[:-1], [8])
    while method.partial_networks == 0:
        method.advance(1, 1)
    while stepper.is_running:
        rows, columns = method.source + 1, method.sink - 8 + 1
        shipped = stepper.residual.flow().sum()
        method.advance(1, 1)
        if method.source == rows:
            assert shipped == supply[:rows].sum() <= demand[:columns].sum()
            assert u[rows] == (cost[rows] + v)[:columns].min()
        if method.sink - 8 == columns:
            assert shipped == demand[:columns].sum() < supply[:rows].sum()
            assert v[columns] == (u - cost[:, columns])[:rows].max()
    assert method.partial_networks == 8 + 11 - 1


def test_a_new_transshipment_node_gets_a_potential_that_leaves_one_arc_free():
    # Source 0 serves sink 2. Then source 1 brings node 3, and sink 5 brings node 4.
    tail, head, cost = np.array(
        [[0, 1, 3, 1, 3, 4, 0], [2, 3, 2, 2, 4, 5, 5], [1, 2, 3, 9, 4, 5, 30]]
    )
    supply, zero = np.array([1.0, 2, -2, 0, 0, -1]), np.zeros(7)
    stepper = Stepper(
        Flow(tail, head, cost, supply, zero, zero + INF, np.full(6, "==")), induction=True
    )
    method, potential = stepper.method, stepper.potential
    while method.source < 1:
        method.advance(1, 1)
    assert stepper.active_nodes() == {0, 1, 2, 3}
    assert (potential[[3, 1]] - potential[2]).tolist() == [3, 5]
    while method.sink < 5:
        method.advance(1, 1)
    assert (potential[3] - potential[[4, 5]]).tolist() == [4, 9]


def test_each_partial_matching_is_optimal():
    cost = np.random.default_rng(0).normal(size=(25, 40))
    matching = Matching(cost)
    for count in range(1, 26):
        assert matching.augment(1, 10**9) == 1
        reduced = (cost - matching.price)[:count]
        chosen = np.arange(count), np.asarray(matching.column_of)[:count]
        assert reduced[chosen] == pytest.approx(reduced.min(axis=1))
        best = optimize.linear_sum_assignment(cost[:count])
        assert cost[chosen].sum() == pytest.approx(cost[best].sum())


def test_auctions_shorten_the_long_paths_of_an_assignment(spy):
    """Without them, a row's path scans over 100 rows."""
    matchings = spy(dense_matching, "Matching")
    found = solve_assignment(np.outer(np.arange(230), np.arange(230)), **PLAIN)
    assert found.col_ind.tolist() == list(range(229, -1, -1))
    assert 0 < sum(each.scans for each in matchings) < 20 * 230


@pytest.mark.parametrize("kind", ["uniform", "ties", "plane", "product", "sparse"])
@pytest.mark.parametrize("shape", [(1, 4), (30, 30), (45, 20), (230, 230), (150, 310), (310, 150)])
@pytest.mark.parametrize("maximize", [False, True])
def test_assignments_agree_with_scipy(kind, shape, maximize):
    rng = np.random.default_rng(shape)
    cost = {
        "uniform": rng.normal(size=shape),
        "ties": rng.integers(0, 3, shape),
        "plane": ((rng.normal(size=(shape[0], 1, 2)) - rng.random((shape[1], 2))) ** 2).sum(axis=2),
        "product": np.outer(*map(np.arange, shape)).astype(np.float32),
        "sparse": np.where(rng.random(shape) < 0.3, rng.random(shape), -INF if maximize else INF),
    }[kind]
    if kind == "sparse":
        np.fill_diagonal(cost, 1.0)
    solution = solve_assignment(cost, maximize=maximize, algorithm="shortest_path")
    rows, columns = optimize.linear_sum_assignment(cost, maximize)
    assert solution.objective == pytest.approx(cost[rows, columns].sum(dtype=float))
    assert cost[solution.row_ind, solution.col_ind].sum(dtype=float) == pytest.approx(
        solution.objective
    )
    assert (np.diff(solution.row_ind) > 0).all() and len(set(solution.col_ind)) == min(shape)
    if not maximize:
        senses = ["==" if size == min(shape) else "<=" for size in shape]
        table = {"supply": np.ones(shape[0]), "demand": np.ones(shape[1]), "cost": cost}
        assert_table_optimal(table | dict(zip(("supply_sense", "demand_sense"), senses)), solution)


@pytest.mark.parametrize("algorithm", ["auto", "shortest_path"])
def test_the_largest_flow_at_the_least_cost(algorithm):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        tail, head = np.divmod(rng.choice(400, 120, replace=False), 20)
        cost, upper = rng.integers(-2, 9, 120), rng.integers(0, 9, 120)
        graph = sparse.csr_array((upper.astype(np.int32), (tail, head)), shape=(20, 20))
        amount = sparse.csgraph.maximum_flow(graph, 3, 7).flow_value
        solution = solve_max_flow(tail, head, cost, 3, 7, upper=upper / 10, algorithm=algorithm)
        assert solution.amount == pytest.approx(amount / 10)
        matrix = 1.0 * (tail == np.arange(20)[:, None]) - (head == np.arange(20)[:, None])
        supply = amount * (np.eye(20)[3] - np.eye(20)[7])
        best = optimize.linprog(cost, A_eq=matrix, b_eq=supply, bounds=np.c_[0 * upper, upper])
        assert solution.objective == pytest.approx(best.fun / 10)


def test_a_largest_flow_that_does_not_exist():
    assert solve_max_flow([0], [1], [1], 0, 1).status == "unbounded"
    assert solve_max_flow([0], [1], [1], 0, 2, lower=1).status == "infeasible"
    assert solve_max_flow([0], [1], [1], 0, 2).amount == 0
    with pytest.raises(ValueError, match="sink"):
        solve_max_flow([0], [1], [1], 0, 1.5)
