"""Disjoint routes that have free slots, anywhere in the graph.

One route is found by Dijkstra's algorithm run for every first slot at once: a partial route carries the mask of the
first slots that are free all along it. The width to look for depends on the route, through its mode. So the search
takes the least noisy route with room for some width. If that route needs more, so does every other with that room,
and the search goes again with the greater width. Without regenerators it therefore misses no route.
A regenerator may change both the slots and the width, so routes that need one are then tried one by one.

Several routes are first taken one after another. Where that fails, `ConflictSearch` tries every way, within an effort.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial, reduce
from heapq import heappop, heappush
from operator import or_

from flexgrid.live.restoration.free_slots import FreeSlots
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow
from flexgrid.physics.flows import FlowPlanner
from flexgrid.routing.conflicts import ConflictSearch
from flexgrid.routing.groups import Route
from flexgrid.routing.masked import MaskedGraph, MaskedRoute

MOST_EFFORT = 10_000  # for all the searches of one service; a unit takes 2 to 4 microseconds
EFFORT_TO_PLAN = 20  # to choose a route's modes
_TRIES_WITH_REGENERATORS = 6
_LAST_EFFORT = 400  # of the last resort, for all the searches of one service
_MORE_WHERE_REGENERATED = 8


class FibreCosts:
    """A cost for each fibre, and the least cost from each node to a target, which aims the search."""

    def __init__(self, graph: MaskedGraph, of_fibre: Sequence[float]) -> None:
        self._graph, self.of_fibre = graph, of_fibre
        self._to_target: dict[int, list[float]] = {}

    def to(self, target: int) -> list[float]:
        if target not in self._to_target:
            least, queue = [math.inf] * len(self._graph.leaving), [(0.0, target)]
            while queue:
                cost, node = heappop(queue)
                if cost < least[node]:
                    least[node] = cost
                    for _, head, _, fibre in self._graph.leaving[node]:
                        heappush(queue, (cost + self.of_fibre[fibre ^ 1], head))
            self._to_target[target] = least
        return self._to_target[target]


class RouteModel:
    """What all of a scenario's searches for one-way services, or for two-way ones, share."""

    def __init__(self, scenario: Scenario, two_way: bool) -> None:
        self.scenario = scenario
        self.network = scenario.network
        self.graph = MaskedGraph(scenario)
        self.planner = FlowPlanner(scenario, two_way)
        self.by_hops = FibreCosts(self.graph, [cost for cost in self.graph.link_costs for _ in range(2)])
        self.by_noise = FibreCosts(self.graph, self.planner.fibre_impairment.tolist())

    def links_of(self, flows: Iterable[Flow]) -> int:
        return sum({1 << self.network.link_numbers[link] for flow in flows for link in flow.links})


def conflicting(resources: Iterable[int], links: int) -> int:
    """The links that a route may not use beside routes over these."""
    return reduce(or_, (resource for resource in resources if resource & links), 0)


class RouteSearch:
    """The searches between two nodes, in one state of the spectrum. Sets of links are bit masks."""

    def __init__(self, model: RouteModel, free: FreeSlots, source: str, target: str, last_resort: bool = True) -> None:
        self._model, self._network, self.free = model, model.network, free
        self._has_last_resort = last_resort
        self._source, self._target = self._network.node(source), self._network.node(target)
        self._resources = model.graph.resources(self._source, self._target)
        self._known: dict[int, dict[int, MaskedRoute | None]] = defaultdict(dict)  # by rate, then barred links
        self._in_vain: list[tuple[int, int]] = []  # the widths and barred links for which there is no route
        self._least_widths: dict[int, int | None] = {}
        self._seen: set[tuple[Route, int]] = set()
        self._regenerates = free.misses_routes  # or some route that was seen needs a regenerator
        self._last_effort = 0
        self._effort = 0  # partial routes taken from a heap: not time, so that every machine gives the same answer

    def flows(self, count: int, mbps: int, beside: Sequence[Flow], most_effort: int) -> list[Flow] | None:
        """So many flows of one rate, on free slots, and disjoint from each other and from the flows `beside`."""
        barred = conflicting(self._resources, self._model.links_of(beside))
        routes: Sequence[Route] = self._one_after_another(count, mbps, barred)
        if 0 < len(routes) < count:
            limit = min(self._effort + most_effort, MOST_EFFORT)
            routes = self._together(count, mbps, barred, limit) if self._effort < limit else []
        planned = [self._model.planner.flow(route, mbps, self.free.fits) for route in routes]
        return [self.free.first_fit(flow) for flow in planned if flow] or None

    def _one_after_another(self, count: int, mbps: int, barred: int) -> list[Route]:
        routes: list[Route] = []
        while len(routes) < count and (route := self._route(mbps, barred)):
            routes.append(route.fibres)
            barred |= conflicting(self._resources, route.links)
        return routes

    def _together(self, count: int, mbps: int, barred: int, effort_limit: int) -> Sequence[Route]:
        """For when the best route leaves too few others."""
        search = ConflictSearch(self._model.graph, self._source, self._target, partial(self._any_route, mbps, barred))
        if search.has_bottleneck():
            return []
        # That check has found detours, and one of them is usually a better route to begin with.
        for first in sorted({route for route in self._known[mbps].values() if route and not route.links & barred}):
            if self._effort < effort_limit:
                others = self._one_after_another(count - 1, mbps, barred | conflicting(self._resources, first.links))
                if len(others) == count - 1:
                    return [first.fibres, *others]
        groups = search.groups(count, 1, lambda: self._effort >= effort_limit)
        return groups[0] if groups else []

    def _any_route(self, mbps: int, barred: int, also_barred: int) -> MaskedRoute | None:
        """The best route that is already known and will do, or else a new one."""
        self._effort += 1 + len(self._known[mbps]) // 32
        barred |= also_barred
        known = (route for route in self._known[mbps].values() if route and not route.links & barred)
        return min(known, default=None) or self._route(mbps, barred)

    def _route(self, mbps: int, barred: int) -> MaskedRoute | None:
        known = self._known[mbps]
        if barred not in known:
            route, costs = self._with_room(mbps, barred), self._model.graph.link_costs
            links = [fibre // 2 for fibre in route]
            masked = MaskedRoute(sum(costs[link] for link in links), sum(1 << link for link in links), route)
            known[barred] = masked if route else None
        return known[barred]

    def _with_room(self, mbps: int, barred: int) -> Route:
        """A route that carries the rate and fits, or (). Few hops take few slots, so those are tried first."""
        least = self._least_width(mbps)
        if least is None:
            return ()
        for costs in (self._model.by_hops, self._model.by_noise):
            width = least
            while route := self._of_width(costs, width, barred):
                flow = self._planned(route, mbps)
                if flow and self.free.fits(flow):
                    return route
                if not flow or _width(flow) <= width:
                    break
                width = _width(flow)
        if not (self._model.planner.may_regenerate or self.free.misses_routes):
            return ()
        route = self._with_regenerators(mbps, barred, least)
        return route or (self._route_by_route(mbps, barred) if self._has_last_resort else ())

    def _of_width(self, costs: FibreCosts, width: int, barred: int) -> Route:
        """A search that fails visits most of the graph, so none is made that asks more than one which has failed."""
        if any(width >= narrower and not fewer & ~barred for narrower, fewer in self._in_vain):
            return ()
        route = self._shortest(costs, self.free.starts(width), barred)
        if not route:
            self._in_vain.append((width, barred))
        return route

    def _least_width(self, mbps: int) -> int | None:
        """The slots that the rate takes on the least noisy route, or None if even that does not carry it."""
        if mbps not in self._least_widths:
            route = self._shortest(self._model.by_noise, _anywhere(self.free.starts(1)), 0)
            flow = self._planned(route, mbps) and self._model.planner.flow(route, mbps) if route else None
            unknown = 1 if self._regenerates else None  # a noisier route may pass a regenerator
            self._least_widths[mbps] = min(each.slots for each in flow.lightpaths) if flow else unknown
        return self._least_widths[mbps]

    def _with_regenerators(self, mbps: int, barred: int, width: int) -> Route:
        """A regenerator may change slots. Try routes with room on each fibre, barring the fullest link of a misfit."""
        starts = self.free.starts(width)
        for _ in range(_TRIES_WITH_REGENERATORS):
            route = self._shortest(self._model.by_hops, _anywhere(starts), barred)
            if not route or ((flow := self._planned(route, mbps)) and self.free.fits(flow)):
                return route
            if not self._regenerates:
                break
            barred |= 1 << min(route, key=lambda fibre: starts[fibre].bit_count()) // 2
        return ()

    def _route_by_route(self, mbps: int, barred: int) -> Route:
        """The last resort: try every route in order of hops, within an effort of its own.

        A route is followed only while its stretch since the last possible regenerator is in reach and has room.
        """
        planner = self._model.planner
        leaving = self._model.graph.leaving
        costs = self._model.by_hops
        ahead = costs.to(self._target)
        starts = self.free.starts(planner.narrowest(mbps))
        leads_on = self._reaching_target(_anywhere(starts), barred, counts=False)
        # An estimate, the route and its cost, its end and the nodes on it, and the start and the slots of its stretch.
        queue: list[tuple[float, Route, float, int, int, int, int]] = [(0, (), 0, self._source, 0, 0, -1)]
        # Under grooming a route is dearer to try, and one that fails seldom fails for its reach.
        more = 1 if self.free.misses_routes else _MORE_WHERE_REGENERATED
        while queue and self._last_effort < _LAST_EFFORT * (more if self._regenerates else 1):
            _, route, cost, node, visited, first, slots = heappop(queue)
            self._last_effort += 1
            if route and (node == self._target or not planner.regenerates_after[route[-1]]):
                self._last_effort += EFFORT_TO_PLAN
                flow = planner.flow(route if node == self._target else route[first:], mbps, self.free.fits)
                self._regenerates |= flow is None or len(flow.lightpaths) > 1
                if node == self._target and flow and self.free.fits(flow):
                    return route
                if node == self._target or flow is None:
                    continue
            elif route:
                first = len(route)
                slots = -1
            for link, head, _, fibre in leaving[node]:
                if leads_on[head] and not (link & barred or visited >> head & 1) and (onward := slots & starts[fibre]):
                    further = cost + costs.of_fibre[fibre]
                    step = (further + ahead[head], (*route, fibre), further, head, visited | 1 << node, first, onward)
                    heappush(queue, step)
        return ()

    def _planned(self, route: Route, mbps: int) -> Flow | None:
        planner = self._model.planner
        flow = planner.flow(route, mbps, self.free.fits)
        self._effort += EFFORT_TO_PLAN * ((route, mbps) not in self._seen)
        self._seen.add((route, mbps))
        self._regenerates |= planner.may_regenerate and (flow is None or len(flow.lightpaths) > 1)
        return flow

    def _reaching_target(self, starts: Sequence[int], barred: int, counts: bool = True) -> list[int]:
        """For each node, the bits of `starts` with which some route leads on to the target. No other is worth a try."""
        leaving = self._model.graph.leaving
        reaching, grown = [0] * len(leaving), {self._target: None}
        reaching[self._target] = -1
        while grown:
            nodes, grown = grown, {}
            for node in nodes:
                self._effort += counts
                for link, before, _, fibre in leaving[node]:
                    if not link & barred and (new := reaching[node] & starts[fibre ^ 1] & ~reaching[before]):
                        reaching[before] |= new
                        grown[before] = None
        return reaching

    def _shortest(self, costs: FibreCosts, starts: Sequence[int], barred: int) -> Route:
        """The cheapest route whose fibres have a bit of `starts` in common, or ()."""
        leaving, ahead, of_fibre = self._model.graph.leaving, costs.to(self._target), costs.of_fibre
        unreached = self._reaching_target(starts, barred)  # less, as routes come to each node with those slots
        queue: list[tuple[float, Route, float, int, int]] = [(0, (), 0, self._source, -1)]
        while queue:
            _, route, cost, node, slots = heappop(queue)
            if node == self._target:
                return route
            if slots := slots & unreached[node]:
                self._effort += 1
                unreached[node] &= ~slots
                for link, head, _, fibre in leaving[node]:
                    if not link & barred and (onward := slots & starts[fibre] & unreached[head]):
                        further = cost + of_fibre[fibre]
                        heappush(queue, (further + ahead[head], (*route, fibre), further, head, onward))
        return ()


def _width(flow: Flow) -> int:
    return max(each.slots for each in flow.lightpaths)


def _anywhere(starts: Sequence[int]) -> list[int]:
    """Starts that ask only for room somewhere on each fibre."""
    return [*map(bool, starts)]
