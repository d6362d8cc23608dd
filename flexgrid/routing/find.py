"""Finding every pair's groups of disjoint routes."""

from bisect import insort
from itertools import islice, permutations
from typing import NamedTuple

from flexgrid.progress import Progress, no_progress
from flexgrid.routing.groups import Groups, Route
from flexgrid.scenario.model import Scenario

HOP = 1 << 44


class _Candidate(NamedTuple):
    cost: int
    nodes: tuple[int, ...]
    fibres: Route
    uses: int


def find_groups(scenario: Scenario, progress: Progress = no_progress, workers: int | None = None) -> Groups:
    """For every ordered pair, the first K groups of each size, from `max_paths` routes down to two."""
    routing, count = scenario.routing, len(scenario.network.nodes)
    by_pair = {}
    for source, target in permutations(range(count), 2):
        routes = sorted(_routes(scenario, source, target))
        found: list[tuple[int, ...]] = []
        shorter: list[tuple[int, ...]] = [(rank,) for rank in range(len(routes))]
        for size in range(2, routing.max_paths + 1):
            if routing.group_order == "hop-sum":
                shorter = _cheapest(routes, size, routing.groups)
            else:
                longer = (
                    (*group, rank)
                    for group in shorter
                    for rank in range(group[-1] + 1, len(routes))
                    if not any(routes[rank].uses & routes[other].uses for other in group)
                )
                shorter = list(islice(longer, routing.groups))
            found = shorter + found
        by_pair[source * count + target] = [[routes[rank].fibres for rank in group] for group in found]
        progress("Finding groups", len(by_pair), count * (count - 1))
    return Groups.from_routes(scenario.pair_count, by_pair)


def find_single_routes(scenario: Scenario, progress: Progress = no_progress) -> Groups:
    """The K shortest routes of every ordered pair by (km, hops, node list), as groups of one."""
    count = len(scenario.network.nodes)
    by_pair = {}
    for source, target in permutations(range(count), 2):
        routes = sorted(_routes(scenario, source, target), key=lambda route: (route.cost % HOP, route))
        by_pair[source * count + target] = [[route.fibres] for route in routes[: scenario.routing.groups]]
        progress("Finding routes", len(by_pair), count * (count - 1))
    return Groups.from_routes(scenario.pair_count, by_pair)


def _routes(scenario: Scenario, source: int, target: int) -> list[_Candidate]:
    network = scenario.network
    links = len(network.links)
    leaving: list[list[tuple[int, int, int, int]]] = [[] for _ in network.nodes]
    for fibre, (tail, head) in enumerate(network.fibres):
        uses = 1 << fibre // 2
        if scenario.routing.node_disjoint and head != target:
            uses |= 1 << links + head
        for number, risk in enumerate(scenario.routing.risk_groups):
            uses |= (fibre // 2 in risk.links) << links + len(network.nodes) + number
        leaving[tail].append((fibre, head, HOP + round(network.links[fibre // 2].km * 1000), uses))
    found, stack = [], [_Candidate(0, (source,), (), 0)]
    while stack:
        route = stack.pop()
        if route.nodes[-1] == target:
            found.append(route)
            continue
        for fibre, head, cost, uses in leaving[route.nodes[-1]]:
            if head not in route.nodes:
                stack.append(
                    _Candidate(route.cost + cost, (*route.nodes, head), (*route.fibres, fibre), route.uses | uses)
                )
    return found


def _cheapest(routes: list[_Candidate], size: int, count: int) -> list[tuple[int, ...]]:
    best: list[tuple[int, tuple[int, ...]]] = []

    def extend(group: tuple[int, ...], cost: int, free: list[int]) -> None:
        for place, rank in enumerate(free):
            if len(best) == count and cost + routes[rank].cost * (size - len(group)) >= best[-1][0]:
                return
            if len(group) + 1 == size:
                insort(best, (cost + routes[rank].cost, (*group, rank)))
                del best[count:]
            else:
                rest = [other for other in free[place + 1 :] if not routes[other].uses & routes[rank].uses]
                extend((*group, rank), cost + routes[rank].cost, rest)

    extend((), 0, list(range(len(routes))))
    return [group for _, group in best]
