"""The cheapest groups of one pair by conflict-based search, for when risk groups mislead the flow bound of `search`.

A *resource* is what only one route may touch: a risk group, a link or, for node-disjoint routes, a node. A *case* bars
some links to each route, and its bound is the sum of the routes' shortest ways round them, each found on its own.
Take the case with the least bound. If two routes clash over a resource, either the first does without it or all the
others do: two new cases, which between them hold every group. If nothing clashes, the routes are the next group,
and the rest of the case is divided by where a group first departs from that one.

A resource that a route cannot avoid is barred to the others at once, and clashes over resources that led to dead ends
are settled first. So this search is quick where there is little choice, and slow where there is much.
Sets of links are bit masks.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import combinations
from typing import NamedTuple

from flexgrid.arrays import Bools
from flexgrid.routing.graph import Group, costs_by_hops, risk_links
from flexgrid.routing.groups import Route
from flexgrid.scenario.model import Scenario


class _Way(NamedTuple):
    cost: int
    links: int
    fibres: Route


class ClashSearch:
    """The search for one pair. Setting `stop[0]` makes it give up."""

    def __init__(self, scenario: Scenario, source: int, target: int, stop: Bools) -> None:
        network, costs = scenario.network, costs_by_hops(scenario.network)
        self._source, self._target, self._stop, self._ends = source, target, stop, network.fibres
        self._leaving: list[list[tuple[int, int, int, int]]] = [[] for _ in network.nodes]
        for fibre, (tail, head) in enumerate(network.fibres):
            self._leaving[tail].append((1 << fibre // 2, head, costs[fibre // 2], fibre))
        self._links_at = [sum(link for link, *_ in fibres) for fibres in self._leaving]
        self._resources = [sum(1 << link for link in links) for links in risk_links(scenario.routing)]
        if scenario.routing.node_disjoint:
            self._resources += [links for node, links in enumerate(self._links_at) if node not in (source, target)]
        self._resources += [1 << link for link in range(len(network.links))]
        self._dead_ends: Counter[int] = Counter()
        self._ways: dict[int, _Way | None] = {}
        self._asked = 0

    def groups(self, size: int, count: int, most_ways: int) -> list[Group] | None:
        """The first groups of a size, or None if that takes more shortest ways than allowed."""
        exits = [link for link, *_ in self._leaving[self._source]]
        cases: Iterator[list[int]] = ([sum(exits) - first for first in firsts] for firsts in combinations(exits, size))
        waiting: list[tuple[int, int, list[int], list[_Way]]] = []
        found: dict[tuple[Route, ...], None] = {}  # cases overlap, where no route takes the resource
        while len(found) < count:
            for barred in cases:
                if self._asked > most_ways or self._stop[0]:
                    return None
                if ways := self._settle(barred):
                    heappush(waiting, (sum(way.cost for way in ways), -self._asked, barred, ways))
            if not waiting:
                break
            _, _, barred, ways = heappop(waiting)
            clashes = [held for held in self._resources if sum(1 for way in ways if way.links & held) > 1]
            if clashes:
                cases = self._either(barred, ways, max(clashes, key=self._dead_ends.__getitem__))
            else:
                found[tuple(way.fibres for way in sorted(ways))] = None
                cases = self._departures(barred, ways)
        return list(found)

    def _either(self, barred: Sequence[int], ways: Sequence[_Way], held: int) -> Iterator[list[int]]:
        owner = next(route for route, way in enumerate(ways) if way.links & held)
        yield [links | held * (route == owner) for route, links in enumerate(barred)]
        yield [links | held * (route != owner) for route, links in enumerate(barred)]

    def _departures(self, barred: list[int], ways: Sequence[_Way]) -> Iterator[list[int]]:
        """For each fibre of a group, the case that follows the group up to that fibre and no further."""
        for route, way in enumerate(ways):
            for fibre in way.fibres:
                yield [links | (route == other) << fibre // 2 for other, links in enumerate(barred)]
                barred[route] |= self._links_at[self._ends[fibre][0]] & ~way.links

    def _settle(self, barred: list[int]) -> list[_Way]:
        """Bar what each route cannot avoid to the others, until nothing changes. Return the ways, if all have one."""
        ways: dict[int, _Way] = {}
        forced: list[int] = []
        unsettled = set(range(len(barred)))
        while unsettled:
            route = min(unsettled)
            unsettled.remove(route)
            if (way := self._shortest(barred[route])) is None:
                self._dead_ends.update(forced)
                return []
            ways[route] = way
            detours: list[_Way] = []
            for held in (held for held in self._resources if held & way.links):
                others = [other for other, links in enumerate(barred) if other != route and held & ~links]
                if not others or any(not detour.links & held for detour in detours):
                    continue
                if detour := self._shortest(barred[route] | held):
                    detours.append(detour)
                    continue
                forced.append(held)
                unsettled.update(others)
                for other in others:
                    barred[other] |= held
        return [ways[route] for route in range(len(barred))]

    def _shortest(self, barred: int) -> _Way | None:
        self._asked += 1
        if barred not in self._ways:
            self._ways[barred] = self._dijkstra(barred)
        return self._ways[barred]

    def _dijkstra(self, barred: int) -> _Way | None:
        via: dict[int, int] = {}
        queue = [(0, self._source, -1, 0)]
        while queue:
            cost, node, fibre, links = heappop(queue)
            if node in via:
                continue
            via[node] = fibre
            if node == self._target:
                fibres = []
                while node != self._source:
                    fibres.append(via[node])
                    node = self._ends[via[node]][0]
                return _Way(cost, links, tuple(reversed(fibres)))
            for link, head, step, fibre in self._leaving[node]:
                if head not in via and not link & barred:
                    heappush(queue, (cost + step, head, fibre, links | link))
        return None
