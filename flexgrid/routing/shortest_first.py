"""The `shortest-first` order, which the paper's authors' simulator uses.

Rank a pair's routes by (hops, km). The 2-groups are the first K disjoint pairs (i < j) in lexicographic order of rank.
The groups of each larger size are the first K that add a route of later rank to one of the groups of the size before.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

from flexgrid.base.arrays import Bools
from flexgrid.base.errors import InputError
from flexgrid.model.scenario import Scenario
from flexgrid.routing.graph import Group, costs_by_hops, risk_links
from flexgrid.routing.groups import Route
from flexgrid.routing.hop_sum import HopSumSearch
from flexgrid.routing.ranking import Ranked, Ranking

RANK_TO_COUNT_PAIRS = 30  # so many first routes without K pairs suggest that fewer than K exist
MOST_RANKS = 20_000


class ShortestFirstSearch:
    """Finds the groups of one pair after another, on one thread. Setting `stop[0]` makes it give up."""

    def __init__(self, scenario: Scenario, stop: Bools) -> None:
        self._scenario, self._stop = scenario, stop
        self._costs = costs_by_hops(scenario.network)
        self._ranking = Ranking(scenario.network, self._costs)
        self._risks = risk_links(scenario.routing)

    def groups(self, source: int, target: int) -> list[Group]:
        """The first K groups of each size, the largest size first."""
        routing = self._scenario.routing
        found = of_size = self._first_pairs(source, target)
        for _ in range(2, routing.max_paths):
            of_size = list(islice((larger for group in of_size for larger in self._grown(group)), routing.groups))
            found = of_size + found
        return [[route.fibres for route in group] for group in found]

    def _first_pairs(self, source: int, target: int) -> list[Sequence[Ranked]]:
        network, count = self._scenario.network, self._scenario.routing.groups
        pairs: list[Sequence[Ranked]] = []
        for rank, first in enumerate(self._ranking.routes(source, target), 1):
            pairs += islice(self._grown([first]), count - len(pairs))
            if len(pairs) == count:
                break
            if rank == RANK_TO_COUNT_PAIRS and len(every := self._hop_sum.groups_of_size(source, target, 2)) < count:
                return [*sorted(sorted(map(self._ranked, group)) for group in every)]
            if rank == MOST_RANKS or self._stop[0]:
                raise InputError(
                    f"network {network.name!r} is too large for the group order shortest-first: the first {rank:,}"
                    f" routes from {network.names[source]!r} to {network.names[target]!r} do not give {count} groups;"
                    " use hop-sum"
                )
        return pairs

    def _grown(self, group: Sequence[Ranked]) -> Iterator[Sequence[Ranked]]:
        """The group with each disjoint route of later rank added, in order."""
        links = {fibre // 2 for route in group for fibre in route.fibres}
        closed = links.union(*(risk for risk in self._risks if not links.isdisjoint(risk)))
        if self._scenario.routing.node_disjoint:
            passed = {node for route in group for node in route.nodes[1:-1]}
            closed.update(fibre // 2 for fibre, (tail, _) in enumerate(self._scenario.network.fibres) if tail in passed)
        for route in self._ranking.routes(group[0].nodes[0], group[0].nodes[-1], closed):
            if route > group[-1]:
                yield [*group, route]

    def _ranked(self, route: Route) -> Ranked:
        ends = self._scenario.network.fibres
        nodes = (ends[route[0]][0], *(ends[fibre][1] for fibre in route))
        return Ranked(sum(self._costs[fibre // 2] for fibre in route), nodes, route)

    @cached_property
    def _hop_sum(self) -> HopSumSearch:
        return HopSumSearch(self._scenario, self._stop)
