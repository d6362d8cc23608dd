"""Loopless routes in order of (cost, node numbers, fibre numbers), one at a time.

This is Yen's algorithm, made lazy. A heap holds the starts of routes that branch off those already given, each under
its cost plus the free distance from its end to the target. A start that reaches the top is finished along the tree of
shortest routes; only if that would loop is a shortest route computed for it. A start sorts before every route that
begins with it, so routes leave the heap in exact order, ties included.
"""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from flexgrid.model.network import Network
from flexgrid.model.scenario import Routing
from flexgrid.routing.flow import shortest_tree
from flexgrid.routing.graph import INFINITE, graph_of
from flexgrid.routing.groups import Route


class Ranked(NamedTuple):
    """A route, which compares by its rank."""

    cost: int
    nodes: tuple[int, ...]
    fibres: Route


class Ranking:
    """Ranks the routes of one pair after another, on one thread."""

    def __init__(self, network: Network, link_costs: Sequence[int]) -> None:
        self._graph = graph_of(network, Routing(), link_costs)
        self._heads = [head for _, head in network.fibres]
        self._leaving: list[list[tuple[int, int, int]]] = [[] for _ in network.nodes]
        for fibre, (tail, head) in enumerate(network.fibres):
            self._leaving[tail].append((fibre, head, link_costs[fibre // 2]))
        self._link_costs = link_costs

    def routes(self, source: int, target: int, closed_links: Iterable[int] = ()) -> Iterator[Ranked]:
        closed = {2 * link + way for link in closed_links for way in (0, 1)}
        free_distance, free_onward = self._tree(target, closed, ())
        if free_distance[source] == INFINITE:
            return
        # The last item is the length of the start that the entry stands for: it may not be branched from again.
        waiting: list[tuple[int, tuple[int, ...], Route, int]] = [(free_distance[source], (source,), (), 0)]
        while waiting:
            cost, nodes, fibres, fixed = heappop(waiting)
            if nodes[-1] == target:
                yield Ranked(cost, nodes, fibres)
                spent, visited = sum(self._link_costs[fibre // 2] for fibre in fibres[:fixed]), set(nodes[:fixed])
                for place in range(fixed, len(fibres)):
                    visited.add(nodes[place])
                    for fibre, head, step in self._leaving[nodes[place]]:
                        if fibre != fibres[place] and head not in visited and fibre not in closed:
                            bound = spent + step + free_distance[head]
                            heappush(waiting, (bound, (*nodes[: place + 1], head), (*fibres[:place], fibre), place + 1))
                    spent += self._link_costs[fibres[place] // 2]
                continue
            end = nodes[-1]
            more_nodes, more_fibres = self._finish(end, target, free_onward)
            if not set(nodes).isdisjoint(more_nodes):
                distance, onward = self._tree(target, closed, nodes[:-1])
                if distance[end] == INFINITE:
                    continue
                cost += distance[end] - free_distance[end]
                more_nodes, more_fibres = self._finish(end, target, onward)
            heappush(waiting, (cost, (*nodes, *more_nodes), (*fibres, *more_fibres), fixed))

    def _tree(self, target: int, closed: set[int], visited: Sequence[int]) -> tuple[list[int], list[int]]:
        nodes, fibres = self._graph.nodes, self._graph.fibres
        nodes["closed"] = fibres["closed"] = 0
        nodes["closed"][list(visited)] = fibres["closed"][list(closed)] = 1
        shortest_tree(nodes, fibres, self._graph.queue, target)
        return nodes["distance"].tolist(), nodes["onward"].tolist()

    def _finish(self, node: int, target: int, onward: list[int]) -> tuple[list[int], list[int]]:
        nodes, fibres = [], []
        while node != target:
            fibres.append(onward[node])
            node = self._heads[onward[node]]
            nodes.append(node)
        return nodes, fibres
