"""A network for searches in plain Python, where a set of links is a bit mask: link i is bit i.

A *resource* is what only one route of a group may touch: a risk group, a link or, for node-disjoint routes, a node.
It is held as the mask of its links.
"""

from heapq import heappop, heappush
from typing import NamedTuple

from flexgrid.model.scenario import Scenario
from flexgrid.routing.graph import costs_by_hops, risk_links
from flexgrid.routing.groups import Route


class MaskedRoute(NamedTuple):
    cost: int  # by hops, then length
    links: int
    fibres: Route


class MaskedGraph:
    """`leaving` has, for each node, the (link's bit, head, cost, number) of each fibre that leaves it."""

    def __init__(self, scenario: Scenario) -> None:
        network = self._network = scenario.network
        self.ends, self.link_costs = network.fibres, costs_by_hops(network)
        self.leaving: list[list[tuple[int, int, int, int]]] = [[] for _ in network.nodes]
        for fibre, (tail, head) in enumerate(network.fibres):
            self.leaving[tail].append((1 << fibre // 2, head, self.link_costs[fibre // 2], fibre))
        self.links_at = [sum(link for link, *_ in fibres) for fibres in self.leaving]
        self._risks = [sum(1 << link for link in links) for links in risk_links(scenario.routing)]
        self._node_disjoint = scenario.routing.node_disjoint

    def resources(self, source: int, target: int) -> list[int]:
        nodes = [links for node, links in enumerate(self.links_at) if node not in (source, target)]
        return self._risks + nodes * self._node_disjoint + [1 << link for link in range(len(self._network.links))]

    def shortest(self, source: int, target: int, barred: int) -> MaskedRoute | None:
        """The cheapest route that avoids the barred links, by Dijkstra's algorithm."""
        via: dict[int, int] = {}
        queue = [(0, source, -1, 0)]
        while queue:
            cost, node, fibre, links = heappop(queue)
            if node in via:
                continue
            via[node] = fibre
            if node == target:
                fibres = []
                while node != source:
                    fibres.append(via[node])
                    node = self.ends[via[node]][0]
                return MaskedRoute(cost, links, tuple(reversed(fibres)))
            for link, head, step, fibre in self.leaving[node]:
                if head not in via and not link & barred:
                    heappush(queue, (cost + step, head, fibre, links | link))
        return None
