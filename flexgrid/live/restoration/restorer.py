"""New flows for a service that a cut has hit, and for a request whose options a cut has closed.

A *failed* link carries nothing. A *drained* one carries its traffic, but takes no new flow. Either is *closed*.
A flow is *sound* if it crosses no closed link, and its mode reaches.
"""

from collections.abc import Sequence, Set
from functools import cache, partial
from itertools import combinations

import numpy as np
from msgspec.structs import replace

from flexgrid.admission.allocator import Allocator
from flexgrid.admission.table import AdmissionTable
from flexgrid.base import limits
from flexgrid.base.arrays import Bools
from flexgrid.live.health import is_protected, needs_restoring
from flexgrid.live.restoration.free_slots import FreeSlots
from flexgrid.live.restoration.plans import Goal, goals, plans
from flexgrid.live.restoration.routes import MOST_EFFORT, RouteModel, RouteSearch
from flexgrid.model.network import LinkId
from flexgrid.model.service import Flow, Request, Service

Flows = tuple[Flow, ...]

PLAN_EFFORT = 150  # two new routes may take more: they are the last resort of protection


class Restorer:
    """It only reads the allocator. What it finds holds until the spectrum changes.

    Without `in_part`, it gives a service its full rate and protection, or nothing: for when no later try follows.
    """

    def __init__(self, table: AdmissionTable, allocator: Allocator, in_part: bool = True) -> None:
        self._in_part = in_part
        self.scenario, self._table, self._allocator = table.scenario, table, allocator
        self._model = cache(partial(RouteModel, table.scenario))
        self._model(table.scenario.traffic.bidirectional)

    def restore(self, service: Service, failed: Set[LinkId], drained: Set[LinkId] = frozenset()) -> Flows | None:
        """All the flows that the service should have instead, or None if it cannot do better.

        New flows overlap no held slot, the service's own included, so they can be lit before the old ones go.
        A service that cannot be fully restored also keeps its flows on closed links, where they conflict with no new
        one: a repair then helps at once, and a drain takes away neither rate nor protection.
        """
        return self._restored(service, failed, drained, self._allocator.in_use())

    def room_would_help(self, service: Service, failed: Set[LinkId], drained: Set[LinkId]) -> bool:
        """Whether the service could do better if every slot were free. If not, only a change of links can help."""
        shape = (len(self.scenario.network.fibres), self.scenario.spectrum.slots)
        return self._restored(service, failed, drained, np.zeros(shape, dtype=bool)) is not None

    def route_request(self, request: Request, closed: Set[LinkId], two_way: bool = False) -> Flows | None:
        """Flows for a request that the table blocks. None unless a closed link has cost it one of its options."""
        listed = self._table.options_for(request.source, request.target, request.mbps, two_way)
        options = [option.flows for option in listed.ranked()]
        if not any(flow.crosses(closed) for flows in options for flow in flows):
            return None
        search = self._search(request, self._allocator.in_use(), closed, two_way)
        return _from_graph(search, Goal(request.mbps, listed.guaranteed_mbps), (), max(map(len, options)))

    def _search(self, request: Request, in_use: Bools, closed: Set[LinkId], two_way: bool) -> RouteSearch:
        free = FreeSlots(self.scenario, in_use, closed, two_way)
        return RouteSearch(self._model(two_way), free, request.source, request.target)

    def _restored(self, service: Service, failed: Set[LinkId], drained: Set[LinkId], in_use: Bools) -> Flows | None:
        if not needs_restoring(service, failed, drained, self.scenario):
            return None
        closed, most_flows = failed | drained, self.scenario.routing.max_paths
        search = self._search(service.request, in_use, closed, service.two_way)
        sound = tuple(service.working_flows(closed))
        best, *lesser = goals(service.request.mbps, service.guaranteed_mbps)
        if best.met_by(sound) and _all_disjoint(search, sound):
            return sound
        if flows := self._from_table(service, search.free, best, sound) or _from_graph(search, best, sound, most_flows):
            return flows

        idle = [flow for flow in service.flows if flow.crosses(closed) and not flow.unclosed]
        for goal in (goal for goal in lesser if self._in_part and not goal.met_by(sound)):
            flows = _with_idle_flows(search, goal, sound, idle, most_flows)
            if flows and self._no_worse(service, replace(service, flows=flows), failed):
                return flows
        return None

    def _no_worse(self, old: Service, new: Service, failed: Set[LinkId]) -> bool:
        if new.kept_mbps(failed) < old.kept_mbps(failed):
            return False
        return is_protected(new, failed, self.scenario) >= is_protected(old, failed, self.scenario)

    def _from_table(self, service: Service, free: FreeSlots, goal: Goal, sound: Flows) -> Flows | None:
        """The first of the options that fit with the fewest new flows. A sound flow stands in for one on its route."""
        request, by_route = service.request, {tuple(flow.fibres): flow for flow in sound}

        def own_or(flow: Flow) -> Flow:
            own = by_route.get(tuple(flow.fibres))
            return own if own and own.mbps >= flow.mbps else flow

        fitting = []
        for option in self._table.options_for(request.source, request.target, request.mbps, service.two_way).ranked():
            flows = [own_or(flow) for flow in option.flows]
            new = [flow for flow in flows if not any(flow is own for own in sound)]
            if goal.met_by(flows) and all(map(free.fits, new)):
                fitting.append((flows, new))
        if not fitting:
            return None
        flows, new = min(fitting, key=lambda choice: len(choice[1]))
        return tuple(free.first_fit(flow) if flow in new else flow for flow in flows)


def _from_graph(
    search: RouteSearch, goal: Goal, sound: Flows, most_flows: int, beside: Sequence[Flow] = ()
) -> Flows | None:
    """The flows of the first plan that has routes. The new ones are also disjoint from the flows `beside`."""
    for kept, added, mbps in plans(goal, sound, most_flows):
        if _all_disjoint(search, kept):
            effort = MOST_EFFORT if goal.guaranteed_mbps and added == 2 and not kept else PLAN_EFFORT
            if flows := search.flows(added, mbps, (*kept, *beside), effort):
                return (*kept, *flows)
    return None


def _with_idle_flows(
    search: RouteSearch, goal: Goal, sound: Flows, idle: Sequence[Flow], most_flows: int
) -> Flows | None:
    """Flows that meet a goal, and after them those of the `idle` ones, on closed links, that can stay."""
    flows = _from_graph(search, goal, sound, most_flows)
    if flows is None:
        return None
    if not search.disjoint(flows, idle):
        flows = _from_graph(search, goal, sound, most_flows, idle) or flows
    return (*flows, *(flow for flow in idle if search.disjoint([flow], flows)))[: limits.MAX_PATHS]


def _all_disjoint(search: RouteSearch, flows: Flows) -> bool:
    """A service's flows are, unless the risk groups or the rule for nodes have changed since."""
    return all(search.disjoint([one], [other]) for one, other in combinations(flows, 2))
