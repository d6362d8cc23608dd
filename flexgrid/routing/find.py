"""Finding every pair's groups of routes.

`hop_sum` and `shortest_first` give one pair's groups in the two orders; `search` and `conflicts` say why it is exact.
Here the pairs are shared among threads, put together, and cached. No pair's result depends on another's,
or on the clock, so every run, machine and worker count gives the same groups.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np

from flexgrid.base.arrays import Bools, Ints, starts_of, take_rows
from flexgrid.base.progress import Progress, no_progress
from flexgrid.model.scenario import Scenario
from flexgrid.routing.cache import cached
from flexgrid.routing.graph import Group, costs_by_hops, costs_by_length, metres, risk_links
from flexgrid.routing.groups import NO_ROUTE, Groups
from flexgrid.routing.hop_sum import HopSumSearch
from flexgrid.routing.ranking import Ranking
from flexgrid.routing.shortest_first import ShortestFirstSearch

MOST_THREADS = 8  # more would only wait for the interpreter lock

PairSearch = Callable[[int, int], Sequence[Group]]
"""Gives the groups from a source to a target. It belongs to one thread."""


def find_groups(scenario: Scenario, progress: Progress = no_progress, workers: int | None = None) -> Groups:
    """For every ordered pair, the first K groups of each size, from `max_paths` routes down to two.

    The routes of a group are sorted by (hops, km). Raises InputError if a pair needs more than a bounded effort.
    """
    routing = scenario.routing
    threads = min(workers or os.cpu_count() or 1, MOST_THREADS)

    def find() -> Groups:
        step = "Finding groups of routes"
        if routing.group_order == "hop-sum":
            return _all_pairs(scenario, lambda stop: HopSumSearch(scenario, stop).groups, step, progress, threads, True)
        return _all_pairs(scenario, lambda stop: ShortestFirstSearch(scenario, stop).groups, step, progress)

    rules = (routing.group_order, routing.max_paths, routing.node_disjoint, risk_links(routing))
    return cached(_inputs(scenario, rules), find)


def find_single_routes(scenario: Scenario, progress: Progress = no_progress) -> Groups:
    """The K shortest routes of every ordered pair, as groups of one.

    The scenario's `route_order` ranks them by (km, hops, node numbers), or by (hops, km, node numbers).
    """
    order = scenario.routing.route_order
    costs = costs_by_hops(scenario.network) if order == "hops" else costs_by_length(scenario.network)

    def new_search(stop: Bools) -> PairSearch:
        ranking, count = Ranking(scenario.network, costs), scenario.routing.groups
        return lambda source, target: [[route.fibres] for route in islice(ranking.routes(source, target), count)]

    inputs = _inputs(scenario, ("single", order))
    return cached(inputs, lambda: _all_pairs(scenario, new_search, "Finding routes", progress))


def _inputs(scenario: Scenario, rules: object) -> object:
    network = scenario.network
    return (len(network.nodes), network.fibres, metres(network), scenario.routing.groups, rules)


def _all_pairs(
    scenario: Scenario,
    new_search: Callable[[Bools], PairSearch],
    step: str,
    progress: Progress,
    threads: int = 1,
    mirrored: bool = False,
) -> Groups:
    """Search every pair, a source at a time. If `mirrored`, search one way and reverse the routes for the other."""
    count = len(scenario.network.nodes)
    stop = np.zeros(1, dtype=np.bool_)
    local = threading.local()

    def targets(source: int) -> list[int]:
        return [target for target in range(source if mirrored else 0, count) if target != source]

    def from_source(source: int) -> Groups:
        if not hasattr(local, "search"):
            local.search = new_search(stop)
        found = {target: local.search(source, target) for target in targets(source) if not stop[0]}
        return Groups.from_routes(count, found)

    done, total = 0, count * (count - 1) // (2 if mirrored else 1)
    progress(step, done, total)
    new_search(stop)(0, 1)  # compile here, where Ctrl-C can interrupt it
    parts = []
    with ThreadPoolExecutor(threads) as pool:
        try:
            for source, part in enumerate(pool.map(from_source, range(count))):
                parts.append(part)
                done += len(targets(source))
                progress(step, done, total)
        finally:
            stop[0] = True  # after Ctrl-C or a refusal, the threads must not run on
    return _joined(_with_mirrors(parts) if mirrored else parts)


def _with_mirrors(parts: list[Groups]) -> list[Groups]:
    """Each source's groups to the later nodes, preceded by the earlier nodes' groups to it, reversed."""
    forward = _joined(parts)
    group_counts = np.diff(forward.pair_start)
    route_pair = np.zeros(len(forward.route_start) - 1, dtype=np.int64)
    present = forward.group_routes != NO_ROUTE
    route_pair[forward.group_routes[present]] = np.repeat(forward.group_pair, forward.group_size)
    pair_routes = starts_of(np.bincount(route_pair, minlength=len(group_counts)))

    def reversed_pairs(pairs: Ints) -> Groups:
        _, routes = take_rows(pair_routes, pairs)
        group_routes = forward.group_routes[take_rows(forward.pair_start, pairs)[1]]
        _, places = take_rows(forward.route_start, routes[::-1])
        return Groups(
            pair_start=starts_of(group_counts[pairs]),
            group_routes=np.where(group_routes == NO_ROUTE, NO_ROUTE, np.searchsorted(routes, group_routes)),
            route_start=starts_of(forward.route_start[routes + 1] - forward.route_start[routes]),
            route_fibres=forward.route_fibres[places[::-1]] ^ 1,
        )

    pieces = []
    for source, part in enumerate(parts):
        pieces.append(reversed_pairs(np.arange(source) * len(parts) + source))
        pieces.append(Groups(part.pair_start[source:], part.group_routes, part.route_start, part.route_fibres))
    return pieces


def _joined(parts: Sequence[Groups]) -> Groups:
    """The pairs of all the parts, one part after another."""
    first_group = starts_of([len(part.group_routes) for part in parts])
    first_route = starts_of([len(part.route_start) - 1 for part in parts])
    widest = max(part.group_routes.shape[1] for part in parts)
    group_routes = np.full((first_group[-1], widest), NO_ROUTE, dtype=np.int64)
    for part, group, route in zip(parts, first_group, first_route, strict=False):
        rows, width = part.group_routes.shape
        numbers = np.where(part.group_routes == NO_ROUTE, NO_ROUTE, part.group_routes + route)
        group_routes[group : group + rows, :width] = numbers
    return Groups(
        pair_start=starts_of(np.concatenate([np.diff(part.pair_start) for part in parts])),
        group_routes=group_routes,
        route_start=starts_of(np.concatenate([np.diff(part.route_start) for part in parts])),
        route_fibres=np.concatenate([part.route_fibres for part in parts]),
    )
