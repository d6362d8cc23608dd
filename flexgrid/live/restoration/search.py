"""The search for one service's new flows, in one state of the network. It takes nothing."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, cached_property
from itertools import permutations

from flexgrid.live.restoration.every_route import EveryRoute
from flexgrid.live.restoration.free_slots import FreeSlots, Supplies, backup_room
from flexgrid.live.restoration.plans import FlowPlan, least_rates, plans
from flexgrid.live.restoration.routes import EFFORT_TO_PLAN, MOST_EFFORT, RouteModel, RouteSearch
from flexgrid.model.network import LinkId
from flexgrid.model.service import Flow, Service, outlay_of, terms_broken_by
from flexgrid.model.service_class import Goal
from flexgrid.routing.disjoint import are_disjoint
from flexgrid.routing.groups import Route

Flows = tuple[Flow, ...]

PLAN_EFFORT = 150  # two new routes may take more: they are the last resort of protection


class FlowSearch:
    """Finds flows on their lowest free slots, or groomed, that a service's class and terms allow.

    Args:
        closed: the links that no new flow may cross.
        spent: the service's flows that carry nothing, whose transceivers new ones may take.
        last_resort: see `RouteSearch`.
        effort: for trying every route.
    """

    def __init__(
        self,
        model: RouteModel,
        service: Service,
        supplies: Supplies,
        closed: Collection[LinkId],
        most_flows: int,
        *,
        spent: Flows = (),
        last_resort: bool = True,
        effort: int = MOST_EFFORT,
    ) -> None:
        self._model = model
        self._service = service
        self._terms = service.terms
        self._supplies = supplies._replace(groomer=None) if service.service_class.shares_backup else supplies
        self._closed = closed
        self._most_flows = most_flows
        self._spent = spent
        self._effort = effort
        self._free = self._supplies.room(model.scenario, closed, service.two_way, spent)
        self._routes = RouteSearch(model, self._free, service.request.source, service.request.target, last_resort)
        self._placed_flows: dict[tuple[Route, int], Flow | None] = {}

    def meets(self, goal: Goal, flows: Sequence[Flow]) -> bool:
        """Whether disjoint flows meet a goal within the class's rules, the terms and the pools."""
        return (
            bool(self._service.service_class.allows(outlay_of(flows), goal))
            and not terms_broken_by(flows, self._terms, self._model.network)
            and not self._supplies.lacking_node(flows, self._spent)
        )

    def from_options(self, options: Iterable[Sequence[Flow]]) -> Flows | None:
        """The first of the options whose new flows fit. A flow that has an id is the service's already."""
        for flows in options:
            if all(flow.id or self._free.fits(flow) for flow in flows):
                placed = tuple(flow if flow.id else self._free.first_fit(flow) for flow in flows)
                if self.meets(self._service.promise, placed):
                    return placed
        return None

    def from_graph(self, goal: Goal, sound: Flows = (), beside: Sequence[Flow] = ()) -> Flows | None:
        """The flows of the first plan that has routes. The new ones are also disjoint from the flows `beside`."""
        for kept, added, mbps in self._plans(goal, sound):
            effort = MOST_EFFORT if goal.guaranteed_mbps and added == 2 and not kept else PLAN_EFFORT
            flows = self._routes.flows(added, mbps, (*kept, *beside), effort)
            if flows and self.meets(goal, (*kept, *flows)):
                return (*kept, *flows)
        return None

    def within_latency(self, goal: Goal, sound: Flows, beside: Sequence[Flow] = ()) -> Flows | None:
        """As `from_graph`, for when the routes of fewest hops break the terms on latency."""
        for kept, added, mbps in self._plans(goal, sound) if self._terms.bounds_latency else ():
            for routes in self._every_route.groups(added, (*kept, *beside), self._carries(mbps)):
                if flows := self._on_routes(goal, kept, routes, [mbps] * added):
                    return flows
        return None

    def from_every_route(self) -> Flows | None:
        """Flows for the whole promise on any routes, with any split that they have room for."""
        goal = self._service.promise
        service_class = self._service.service_class
        if service_class.shares_backup:
            return self._working_and_backup()
        most_on = cache(self._most_mbps)
        most_flows = 2 if service_class.takes_a_pair else self._most_flows
        for count in range(2, most_flows + 1) if goal.guaranteed_mbps else (1,):
            least_mbps = goal.mbps if count == 1 else goal.guaranteed_mbps if count == 2 else 1
            for routes in self._every_route.groups(count, (), self._carries(least_mbps)):
                rates = least_rates(goal, [*map(most_on, routes)])
                if rates and (flows := self._on_routes(goal, (), routes, rates)):
                    return flows
        return None

    def _plans(self, goal: Goal, sound: Flows) -> Iterable[FlowPlan]:
        """The sound flows are disjoint, unless the risk groups or the rule for nodes have changed."""
        possible = plans(self._service.service_class, goal, sound, self._most_flows)
        return (plan for plan in possible if are_disjoint(self._model.scenario, plan.kept))

    @cached_property
    def _every_route(self) -> EveryRoute:
        room = self._free
        if self._service.service_class.shares_backup:  # a backup may cross a fibre that has no free slot
            room = Supplies.of_empty_network(self._model.scenario).room(self._model.scenario, self._closed, False)
        return EveryRoute(self._model, self._service, room.starts(1), self._effort)

    def _carries(self, mbps: int) -> Callable[[Route], bool]:
        return lambda route: self._placed(route, mbps) is not None

    def _on_routes(self, goal: Goal, kept: Flows, routes: Sequence[Route], rates: Sequence[int]) -> Flows | None:
        self._every_route.effort -= EFFORT_TO_PLAN
        placed = [*filter(None, map(self._placed, routes, rates))]
        return (*kept, *placed) if len(placed) == len(routes) and self.meets(goal, (*kept, *placed)) else None

    def _placed(self, route: Route, mbps: int) -> Flow | None:
        """A flow on a route. Where grooming's switches would make it too slow, it gets lightpaths of its own."""
        if (route, mbps) not in self._placed_flows:
            self._every_route.effort -= EFFORT_TO_PLAN
            flow = self._model.planner.flow(route, mbps, self._free.fits)
            placed = self._free.first_fit(flow) if flow and self._free.fits(flow) else None
            if flow and placed and placed.groomed_mbps and terms_broken_by([placed], self._terms, self._model.network):
                placed = self._ungroomed_room.first_fit(flow) if self._ungroomed_room.fits(flow) else None
            self._placed_flows[route, mbps] = placed
        return self._placed_flows[route, mbps]

    @cached_property
    def _ungroomed_room(self) -> FreeSlots:
        supplies = self._supplies._replace(groomer=None)
        return supplies.room(self._model.scenario, self._closed, self._service.two_way, self._spent)

    def _most_mbps(self, route: Route) -> int:
        """The highest rate, up to the service's, for which a route has room."""
        mbps = self._service.request.mbps
        if self._placed(route, mbps):
            return mbps
        grooming = self._model.scenario.grooming
        steps: Sequence[int]
        if grooming and self._supplies.groomer:
            steps = range(grooming.granularity_mbps, mbps, grooming.granularity_mbps)
        else:
            steps = self._model.planner.rate_steps(route, mbps)
        fitting = bisect_left(steps, True, key=lambda step: self._placed(route, step) is None)
        return steps[fitting - 1] if fitting else 0

    def _working_and_backup(self) -> Flows | None:
        service = self._service
        mbps = service.request.mbps
        services = self._supplies.services

        @cache
        def room_beside(working: Flow) -> FreeSlots:
            self._every_route.effort -= EFFORT_TO_PLAN
            return self._free if services is None else backup_room(services, [working], service.two_way)

        for routes in self._every_route.groups(2, (), lambda route: bool(self._model.planner.flow(route, mbps))):
            self._every_route.effort -= len(routes)
            for working_route, backup_route in permutations(routes):
                working = self._placed(working_route, mbps)
                backup = working and self._model.planner.flow(backup_route, mbps, room_beside(working).fits)
                if working and backup and room_beside(working).fits(backup):
                    flows = (working, room_beside(working).last_fit(backup))
                    if self.meets(service.promise, flows):
                        return flows
        return None
