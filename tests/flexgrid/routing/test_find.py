import itertools
import os
import random
import subprocess
import sys
import threading
from dataclasses import astuple

import msgspec
import networkx as nx
import numpy as np
import pytest

from flexgrid.base.errors import InputError
from flexgrid.model.scenario import RiskGroup, Routing, Scenario
from flexgrid.routing import cache, hop_sum, shortest_first
from flexgrid.routing.find import find_groups, find_single_routes
from flexgrid.routing.groups import Groups
from tests.support.networks import network_of
from tests.support.route_oracle import every_group, every_route

VARIANTS = [(node_disjoint, risky) for node_disjoint in (False, True) for risky in (False, True)]


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(cache, "WORTHWHILE_SECONDS", float("inf"))


def random_scenario(seed, node_disjoint=False, risky=False, order="hop-sum"):
    """A small multigraph, often with ties, zero lengths, bridges and islands."""
    draw = random.Random(seed)
    count = draw.randint(3, 8)
    lengths = draw.choice([[1], [0], [0, 0.1, 0.2, 0.3], range(1000)])
    ends = [draw.sample(range(count), 2) for _ in range(draw.randint(count, count + 7))]
    risks = []
    for number in range(draw.randint(1, 4) * risky):
        node = draw.choice(ends)[0]
        near = [link for link, pair in enumerate(ends) if node in pair]
        pool = draw.choice([near, range(len(ends))])
        risks.append(RiskGroup(str(number), tuple(draw.choices(pool, k=draw.randint(2, 4)))))
    routing = Routing(draw.choice([1, 3, 10, 100]), draw.randint(2, 5), order, node_disjoint, tuple(risks))
    return Scenario(network_of(*[(*pair, draw.choice(lengths)) for pair in ends]), routing=routing)


def scenario_of(graph, **routing):
    return Scenario(network_of(*[(a, b, 100) for a, b in graph.edges()]), routing=Routing(**routing))


def by_pair(scenario, groups):
    for source, target in itertools.product(range(len(scenario.network.nodes)), repeat=2):
        found = [tuple(groups.routes(group)) for group in groups.of_pair(source * len(scenario.network.nodes) + target)]
        if source == target:
            assert found == []
        else:
            yield every_route(scenario, source, target), found


def sums(group):
    return sum(route.hops for route in group), sum(route.metres for route in group)


def check_hop_sum(scenario):
    routing = scenario.routing
    for routes, found in by_pair(scenario, find_groups(scenario, workers=1)):
        listed = {route.fibres: route for route in routes}
        groups = [[listed[route] for route in group] for group in found]
        assert len(set(map(frozenset, found))) == len(found)
        for group in groups:
            assert all(a.exclusive.isdisjoint(b.exclusive) for a, b in itertools.combinations(group, 2))
            assert all(a[:2] <= b[:2] for a, b in itertools.pairwise(group))
        assert [(len(group), sums(group)) for group in groups] == [
            (size, total)
            for size in range(routing.max_paths, 1, -1)
            for total in sorted(map(sums, every_group(routes, size)))[: routing.groups]
        ]


def check_shortest_first(scenario):
    routing = scenario.routing
    for routes, found in by_pair(scenario, find_groups(scenario)):
        expected = kept = list(itertools.islice(every_group(routes, 2), routing.groups))
        for size in range(3, routing.max_paths + 1):
            kept = [group for group in every_group(routes, size) if group[:-1] in kept][: routing.groups]
            expected = kept + expected
        assert found == [tuple(route.fibres for route in group) for group in expected]


def assert_same(groups, others):
    for ours, theirs in zip(astuple(groups), astuple(others), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def groups_between(scenario, source, target):
    network = scenario.network
    search = hop_sum.HopSumSearch(scenario, np.zeros(1, dtype=bool))
    return search.groups(network.node(str(source)), network.node(str(target)))


@pytest.mark.parametrize(("node_disjoint", "risky"), VARIANTS)
def test_hop_sum_equals_brute_force(node_disjoint, risky):
    for seed in range(30):
        check_hop_sum(random_scenario(seed, node_disjoint, risky))


@pytest.mark.parametrize(("node_disjoint", "risky"), VARIANTS)
def test_the_conflict_search_alone_equals_brute_force(node_disjoint, risky, monkeypatch):
    monkeypatch.setattr(hop_sum, "cheapest_groups", lambda *arguments: hop_sum.GAVE_UP)
    for seed in range(40, 52):
        check_hop_sum(random_scenario(seed, node_disjoint, risky))


def test_hop_sum_is_exact_when_searches_give_up_and_start_again(monkeypatch):
    monkeypatch.setattr(hop_sum, "EFFORTS", tuple(200 * 2**power for power in range(20)))
    monkeypatch.setattr(hop_sum, "ORDINARY_FLOWS", 0)
    monkeypatch.setattr(hop_sum, "MOST_STEPS", 60)
    for seed in range(100, 115):
        check_hop_sum(random_scenario(seed, risky=True))


@pytest.mark.parametrize(("node_disjoint", "risky"), VARIANTS)
@pytest.mark.parametrize("rank", [2, shortest_first.RANK_TO_COUNT_PAIRS])
def test_shortest_first_equals_brute_force(node_disjoint, risky, rank, monkeypatch):
    monkeypatch.setattr(shortest_first, "RANK_TO_COUNT_PAIRS", rank)
    for seed in range(10):
        check_shortest_first(random_scenario(seed + 10 * rank, node_disjoint, risky, "shortest-first"))


def test_single_routes_equal_brute_force():
    for scenario in [*map(random_scenario, range(40)), scenario_of(nx.grid_2d_graph(3, 4))]:
        for routes, found in by_pair(scenario, find_single_routes(scenario)):
            routes.sort(key=lambda route: (route.metres, route.hops, route.nodes, route.fibres))
            assert found == [(route.fibres,) for route in routes[: scenario.routing.groups]]


def test_single_routes_in_order_of_hops_equal_brute_force():
    for scenario in map(random_scenario, range(40)):
        routing = msgspec.structs.replace(scenario.routing, route_order="hops")
        for routes, found in by_pair(scenario, find_single_routes(msgspec.structs.replace(scenario, routing=routing))):
            assert found == [(route.fibres,) for route in routes[: routing.groups]]


def test_routes_are_numbered_in_order_of_first_use():
    for scenario in map(random_scenario, range(10)):
        groups = find_groups(scenario)
        pairs = {pair: [groups.routes(group) for group in groups.of_pair(pair)] for pair in range(scenario.pair_count)}
        assert_same(groups, Groups.from_routes(scenario.pair_count, pairs))


def test_a_tree_has_no_groups():
    groups = find_groups(scenario_of(nx.path_graph(4)))
    assert groups.pair_start.tolist() == [0] * 17


def test_one_set_of_links_can_be_several_groups():
    assert len(groups_between(scenario_of(nx.MultiGraph(["sm", "sm", "mt", "mt"])), "s", "t")) == 2


def test_routes_may_pass_two_nodes_in_opposite_orders():
    groups = groups_between(scenario_of(nx.MultiGraph(["sv", "sw", "vt", "wt", "vw", "vw"])), "s", "t")
    assert [[len(route) for route in group] for group in groups] == [[2, 2], [3, 3], [3, 3]]


@pytest.mark.parametrize(
    ("graph", "source", "target", "sizes", "hops"),
    [
        (nx.grid_2d_graph(14, 14), (1, 1), (12, 12), 4, 96),
        (nx.complete_graph(30), 0, 1, 8, 15),
        (nx.MultiGraph([(node, node + 1) for node in range(12)] * 20), 0, 12, 8, 96),
    ],
    ids=["grid", "complete", "parallel"],
)
def test_ties_do_not_multiply_the_work(graph, source, target, sizes, hops, monkeypatch):
    monkeypatch.setattr(hop_sum, "EFFORTS", hop_sum.EFFORTS[:1])
    groups = groups_between(scenario_of(graph, max_paths=8), source, target)
    assert [len(group) for group in groups] == [size for size in range(sizes, 1, -1) for _ in range(10)]
    assert {sum(map(len, group)) for group in groups[:10]} == {hops}


@pytest.mark.parametrize("order", ["hop-sum", "shortest-first"])
@pytest.mark.parametrize("exits", [[], [("w", (5, 5))]], ids=["cut-node", "one-exit"])
def test_a_mesh_that_no_group_can_use_is_not_explored(order, exits):
    mesh = nx.grid_2d_graph(6, 6)
    mesh.add_edges_from(["sv", "sw", "vt", "wt", ("v", (0, 0)), ("v", (0, 1)), ("v", (1, 0)), *exits])
    scenario = scenario_of(mesh, group_order=order)
    search = hop_sum.HopSumSearch if order == "hop-sum" else shortest_first.ShortestFirstSearch
    groups = search(scenario, np.zeros(1, dtype=bool)).groups(scenario.network.node("s"), scenario.network.node("t"))
    assert [[len(route) for route in group] for group in groups] == [[2, 2]]


def grid_with_risks(*risks, **routing):
    """A 10 by 10 grid. Each risk group is a list of links, and each link its two ends."""
    grid = nx.grid_2d_graph(10, 10)
    numbers = {frozenset(ends): number for number, ends in enumerate(grid.edges())}
    groups = tuple(RiskGroup("duct", tuple(numbers[frozenset(ends)] for ends in risk)) for risk in risks)
    return scenario_of(grid, risk_groups=groups, **routing)


def test_a_risk_group_over_all_of_a_nodes_links_leaves_it_unprotectable():
    scenario = grid_with_risks([((9, 9), (8, 9)), ((9, 9), (9, 8))])
    assert groups_between(scenario, (1, 1), (9, 9)) == groups_between(scenario, (9, 9), (1, 1)) == []


def test_two_risk_groups_across_a_cut_let_two_routes_through():
    crossing = [((4, column), (5, column)) for column in range(10)]
    groups = groups_between(grid_with_risks(crossing[::2], crossing[1::2], max_paths=4), (1, 1), (8, 8))
    assert [len(group) for group in groups] == [2] * 10


def test_a_search_past_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr(hop_sum, "EFFORTS", (10_000,))
    monkeypatch.setattr(hop_sum, "ORDINARY_FLOWS", 0)
    with pytest.raises(InputError, match=r"100 groups of 2 routes between '\(0, 0\)' and .* fewer risk groups"):
        find_groups(grid_with_risks([((0, 0), (0, 1)), ((5, 5), (5, 6))], groups=100))


def test_shortest_first_past_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr(shortest_first, "MOST_RANKS", 2)
    with pytest.raises(InputError, match=r"too large for the group order shortest-first.*use hop-sum"):
        find_groups(scenario_of(nx.petersen_graph(), group_order="shortest-first", groups=100))


def test_ties_break_the_same_way_for_any_worker_count():
    scenario = scenario_of(nx.grid_2d_graph(4, 4))
    assert_same(find_groups(scenario, workers=1), find_groups(scenario, workers=3))


def test_ties_break_the_same_way_in_another_process(tmp_path):
    scenario = random_scenario(1, risky=True)
    program = (
        "import sys, msgspec; from flexgrid.model.scenario import Scenario;"
        "from flexgrid.routing.find import find_groups;"
        "print(find_groups(msgspec.json.decode(sys.stdin.read(), type=Scenario)).route_fibres.tolist())"
    )
    expected = find_groups(scenario).route_fibres.tolist()
    environment = os.environ | {"PYTHONHASHSEED": "7", "XDG_CACHE_HOME": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", program], input=msgspec.json.encode(scenario), env=environment
    )
    assert expected
    assert printed.decode().strip() == str(expected)


@pytest.mark.parametrize(("find", "total"), [(find_groups, 10), (find_single_routes, 20)])
def test_progress_runs_from_nothing_to_all(find, total):
    reports = []
    find(scenario_of(nx.cycle_graph(5)), lambda step, *counts: reports.append(counts))
    assert reports == sorted(reports)
    assert (reports[0], reports[-1]) == ((0, total), (total, total))


def test_an_interrupt_stops_the_threads(monkeypatch):
    searched, search = [], hop_sum.HopSumSearch.groups
    monkeypatch.setattr(hop_sum.HopSumSearch, "groups", lambda *arguments: searched.append(1) or search(*arguments))

    def interrupt(step, done, total):
        if done:
            raise KeyboardInterrupt

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        find_groups(scenario_of(nx.grid_2d_graph(10, 10)), interrupt, workers=2)
    assert threading.active_count() <= threads
    assert len(searched) < 100 * 99 // 4


def test_a_search_that_is_told_to_stop_gives_up():
    search = hop_sum.HopSumSearch(scenario_of(nx.cycle_graph(5)), np.ones(1, dtype=bool))
    with pytest.raises(InputError):
        search.groups(0, 1)
