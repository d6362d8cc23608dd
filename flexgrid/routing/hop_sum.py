"""The `hop-sum` order: the groups with the fewest hops in all, and then the least length.

Two exact searches take turns, with growing effort. `search`, bounded by minimum-cost flow, settles nearly every pair
at once. `conflicts` takes the pairs that risk groups make hard for it. Risk groups make the problem NP-hard, so past
the last effort the network is refused: a pair never gets fewer groups than it has.
"""

from functools import cached_property, partial

import numpy as np

from flexgrid.base.arrays import Bools
from flexgrid.base.errors import InputError
from flexgrid.model.scenario import Scenario
from flexgrid.routing.bounds import PARTIAL_FIELDS
from flexgrid.routing.conflicts import ConflictSearch
from flexgrid.routing.flow import shortest_tree
from flexgrid.routing.graph import END, Group, costs_by_hops, graph_of, records
from flexgrid.routing.masked import MaskedGraph
from flexgrid.routing.search import GAVE_UP, STEP_FIELDS, cheapest_groups

# Effort is flows solved times arcs in the flow network, not time, so that every machine gives the same answer.
EFFORTS = (2 * 10**6, 16 * 10**6, 128 * 10**6, 1024 * 10**6)
ORDINARY_FLOWS = 20  # for each route asked for: always allowed, however large the network
FLOWS_PER_ROUTE = 2  # a shortest route in Python takes about as long as this many compiled flows
MOST_STEPS = 2**22  # memory is taken only as steps are used


class HopSumSearch:
    """Finds the groups of one pair after another, on one thread. Setting `stop[0]` makes it give up."""

    def __init__(self, scenario: Scenario, stop: Bools) -> None:
        self._scenario, self._network, self._routing, self._stop = scenario, scenario.network, scenario.routing, stop
        self._costs = costs_by_hops(self._network)
        self._graph = graph_of(self._network, self._routing, self._costs)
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
        """Take the first search to finish. An obstacle is quicker to get round near the start, so try both ends."""
        for effort in EFFORTS:
            for search in (self._by_flows, self._by_conflicts):
                if (found := search(source, target, size, effort)) is not None:
                    return found
                if (found := search(target, source, size, effort)) is not None:
                    return [[tuple(fibre ^ 1 for fibre in reversed(route)) for route in group] for group in found]
        names = self._network.names
        raise InputError(
            f"network {self._network.name!r}: the search for {self._routing.groups} groups of {size} routes between"
            f" {names[source]!r} and {names[target]!r} reached its limit; use fewer groups or routes"
            + (", or fewer risk groups" if self._routing.risk_groups else "")
        )

    def _by_flows(self, source: int, target: int, size: int, effort: int) -> list[Group] | None:
        graph, results = self._graph, self._trails
        shortest_tree(graph.nodes, graph.fibres, graph.queue, target)
        self._partials[0] = (source, target, size, self._routing.node_disjoint, 0, 0, 0, 0, 0)
        most_flows = max(effort // len(graph.arcs), ORDINARY_FLOWS * len(results) * size)
        found = cheapest_groups(graph, self._partials, self._steps, self._waiting, results, most_flows, self._stop)
        if found == GAVE_UP:
            return None
        lengths = (results[:found] == END).argmax(axis=1).tolist()
        return [self._group(results[row, :length].tolist(), target) for row, length in enumerate(lengths)]

    def _by_conflicts(self, source: int, target: int, size: int, effort: int) -> list[Group] | None:
        most_routes = effort // (len(self._graph.arcs) * FLOWS_PER_ROUTE)
        shortest = partial(self._masked.shortest, source, target)
        search = ConflictSearch(self._masked, source, target, shortest)
        return search.groups(size, self._routing.groups, lambda: search.asked > most_routes or self._stop[0])

    @cached_property
    def _masked(self) -> MaskedGraph:
        return MaskedGraph(self._scenario)

    def _group(self, sequence: list[int], target: int) -> Group:
        """Cut a group's sequence of fibres into its routes, and put the cheapest first."""
        ends, costs = self._network.fibres, self._costs
        routes, begin, cost = [], 0, 0
        for place, fibre in enumerate(sequence, 1):
            cost += costs[fibre >> 1]
            if ends[fibre][1] == target:
                routes.append((cost, tuple(sequence[begin:place])))
                begin, cost = place, 0
        return [route for _, route in sorted(routes)]
