"""Every group of disjoint routes that meets the terms on latency, the quickest first.

On a small network the search is exhaustive. On a large one it ends with its effort, so it first tries only a few
routes for each flow, and then more.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import islice
from typing import NamedTuple

from flexgrid.live.restoration.routes import FibreCosts, RouteModel, conflicting
from flexgrid.model.network import FIBRE_MS_PER_KM
from flexgrid.model.service import Flow, Service
from flexgrid.model.terms import ROUNDING_MS
from flexgrid.routing.groups import Route

_BREADTHS = (3, 30, None)
_MOST_LISTED_ROUTES = 150
_ROUTES_COMPARED_FOR_ONE_EFFORT = 32


class _TimedRoute(NamedTuple):
    ms: float  # in the fibres
    fibres: Route
    links: int
    conflicts: int  # the links that no other route of its group may use


class EveryRoute:
    """The search for one service. Sets of links are bit masks.

    Args:
        is_open: by fibre, whether a route may use it.
        effort: as in `RouteSearch`. The caller may spend some of it too.
    """

    def __init__(self, model: RouteModel, service: Service, is_open: Sequence[int], effort: int) -> None:
        network = model.network
        terms = service.terms
        self.effort = effort
        self._model = model
        self._source = network.node(service.request.source)
        self._target = network.node(service.request.target)
        self._resources = model.graph.resources(self._source, self._target)
        self._fibre_ms = [
            km * FIBRE_MS_PER_KM if usable else math.inf for km, usable in zip(network.fibre_km, is_open, strict=True)
        ]
        self._most_ms = math.inf if terms.max_latency_ms is None else terms.max_latency_ms + ROUNDING_MS
        self._most_skew_ms = math.inf if terms.max_skew_ms is None else terms.max_skew_ms + ROUNDING_MS

    def groups(self, count: int, beside: Sequence[Flow], is_usable: Callable[[Route], bool]) -> Iterator[list[Route]]:
        """Groups of so many usable routes, which are disjoint from the flows `beside` and near them in latency."""
        barred = conflicting(self._resources, self._model.links_of(beside))
        latencies = [flow.latency_ms(self._model.network) for flow in beside]

        def extended(chosen: list[_TimedRoute], barred: int, breadth: int | None) -> Iterator[list[Route]]:
            if len(chosen) == count:
                yield [route.fibres for route in chosen]
                return
            known_ms = latencies + [route.ms for route in chosen]
            least_ms = max(known_ms, default=0) - self._most_skew_ms
            most_ms = min(min(known_ms, default=math.inf) + self._most_skew_ms, self._most_ms)
            later = (each for each in self._routes(barred, most_ms) if each.ms >= least_ms and [each] > chosen[-1:])
            for route in islice((each for each in later if self.effort > 0 and is_usable(each.fibres)), breadth):
                yield from extended([*chosen, route], barred | route.conflicts, breadth)

        for breadth in _BREADTHS if self._listed is None else (None,):
            yield from extended([], barred, breadth)

    @cached_property
    def _listed(self) -> list[_TimedRoute] | None:
        """All the routes, if they are few."""
        routes = list(islice(self._by_latency(0, self._most_ms), _MOST_LISTED_ROUTES + 1))
        return routes if len(routes) <= _MOST_LISTED_ROUTES else None

    def _routes(self, barred: int, most_ms: float) -> Iterable[_TimedRoute]:
        if self._listed is None:
            return self._by_latency(barred, most_ms)
        self.effort -= 1 + len(self._listed) // _ROUTES_COMPARED_FOR_ONE_EFFORT
        return [route for route in self._listed if not route.links & barred and route.ms <= most_ms]

    def _by_latency(self, barred: int, most_ms: float) -> Iterator[_TimedRoute]:
        """Each route without a loop, by A* over partial routes."""
        graph = self._model.graph
        fibre_ms = [math.inf if barred >> fibre // 2 & 1 else ms for fibre, ms in enumerate(self._fibre_ms)]
        ahead = FibreCosts(graph, fibre_ms).to(self._target)
        self.effort -= len(fibre_ms) // 4
        # An estimate, the route and its latency, its end, and the nodes and the links on it.
        queue: list[tuple[float, Route, float, int, int, int]] = [(0, (), 0, self._source, 1 << self._source, 0)]
        while queue and self.effort > 0:
            _, route, ms, node, visited, links = heappop(queue)
            self.effort -= 1
            if node == self._target:
                yield _TimedRoute(ms, route, links, conflicting(self._resources, links))
                continue
            for link, head, _, fibre in graph.leaving[node]:
                further = ms + fibre_ms[fibre]
                estimate = further + ahead[head]
                if estimate <= most_ms and estimate < math.inf and not visited >> head & 1:
                    heappush(queue, (estimate, (*route, fibre), further, head, visited | 1 << head, links | link))
