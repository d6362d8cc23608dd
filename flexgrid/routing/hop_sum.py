"""The `hop-sum` order: the groups with the fewest hops in all, and then the least length."""

from collections.abc import Sequence

import numpy as np

from flexgrid.arrays import Bools
from flexgrid.errors import InputError
from flexgrid.routing.bounds import PARTIAL_FIELDS
from flexgrid.routing.flow import shortest_tree
from flexgrid.routing.graph import END, costs_by_hops, graph_of, records, risk_links
from flexgrid.routing.groups import Route
from flexgrid.routing.search import GAVE_UP, STEP_FIELDS, cheapest_groups
from flexgrid.scenario.model import Scenario

Group = Sequence[Route]

# Effort is flows solved times arcs in the flow network, not time, so that every machine gives the same answer.
EFFORTS = (4 * 10**6, 10**8, 2 * 10**9)
MOST_STEPS = 2**23  # memory is taken only as steps are used


class HopSumSearch:
    """Finds the groups of one pair after another, on one thread. Setting `stop[0]` makes it give up."""

    def __init__(self, scenario: Scenario, stop: Bools) -> None:
        self._network, self._routing, self._stop = scenario.network, scenario.routing, stop
        self._costs = costs_by_hops(self._network)
        self._graph = graph_of(self._network, self._routing, self._costs)
        self._risks = [frozenset(links) for links in risk_links(self._routing)]
        self._partials = records(1, PARTIAL_FIELDS)
        self._steps = records(MOST_STEPS, STEP_FIELDS)
        self._waiting = np.zeros((MOST_STEPS, 2), dtype=np.int64)
        self._trails = np.zeros((self._routing.groups, len(self._network.links) + 1), dtype=np.int64)

    def groups(self, source: int, target: int) -> list[Group]:
        """The first K groups of each size, the largest size first."""
        found: list[Group] = []
        for size in range(2, self._routing.max_paths + 1):
            of_size = self.groups_of_size(source, target, size)
            if not of_size:
                break
            found = of_size + found
        return found

    def groups_of_size(self, source: int, target: int, size: int) -> list[Group]:
        """An obstacle is quick to get round when it is near the start, so try both ends, with growing effort."""
        for effort in EFFORTS:
            if (found := self._search(source, target, size, self._routing.groups, effort)) is not None:
                return found
            if effort == EFFORTS[0] and self._risks_forbid(source, target, size, frozenset(), set()):
                return []
            if (found := self._search(target, source, size, self._routing.groups, effort)) is not None:
                return [[tuple(fibre ^ 1 for fibre in reversed(route)) for route in group] for group in found]
        names = self._network.names
        raise InputError(
            f"network {self._network.name!r}: the search for {self._routing.groups} groups of {size} routes between"
            f" {names[source]!r} and {names[target]!r} reached its limit; use fewer groups or routes"
            + (", or fewer risk groups" if self._risks else "")
        )

    def _risks_forbid(
        self, source: int, target: int, size: int, closed: frozenset[int], tried: set[frozenset[int]]
    ) -> bool:
        """Try to prove that no group exists: a risk group takes one route at most, so the others must do without it."""
        if size == 1 or closed in tried or len(tried) > 1000:
            return False
        tried.add(closed)
        smaller = self._search(source, target, size - 1, 1, EFFORTS[0], closed)
        if not smaller:
            return smaller is not None
        links = {fibre // 2 for route in smaller[0] for fibre in route}
        return any(
            self._search(source, target, size - 1, 1, EFFORTS[0], closed | risk) == []
            or self._risks_forbid(source, target, size - 1, closed | risk, tried)
            for risk in self._risks
            if risk & links
        )

    def _search(
        self, source: int, target: int, size: int, count: int, effort: int, closed: frozenset[int] = frozenset()
    ) -> list[Group] | None:
        """The first groups that avoid the closed links, or None if the effort is not enough."""
        graph = self._graph
        graph.nodes["visitor"] = graph.fibres["closed"] = 0
        for link in closed:
            graph.fibres["closed"][2 * link : 2 * link + 2] = 1
        shortest_tree(graph.nodes, graph.fibres, graph.queue, target)
        self._partials[0] = (source, target, size, self._routing.node_disjoint, 0, 0, 0, 0, 0)
        trails = self._trails[:count]
        found = cheapest_groups(
            graph, self._partials, self._steps, self._waiting, trails, effort // len(graph.arcs), self._stop
        )
        if found == GAVE_UP:
            return None
        lengths = (trails[:found] == END).argmax(axis=1).tolist()
        return [self._group(trails[row, :length].tolist(), target) for row, length in enumerate(lengths)]

    def _group(self, trail: list[int], target: int) -> Group:
        """Cut a trail into its routes, and put the cheapest first."""
        ends, costs = self._network.fibres, self._costs
        routes, begin, cost = [], 0, 0
        for place, fibre in enumerate(trail, 1):
            cost += costs[fibre >> 1]
            if ends[fibre][1] == target:
                routes.append((cost, tuple(trail[begin:place])))
                begin, cost = place, 0
        return [route for _, route in sorted(routes)]
