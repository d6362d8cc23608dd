"""New flows for a service that a cut has hit, and for a request whose options a cut has closed.

A *failed* link carries nothing. A *drained* one carries its traffic, but takes no new flow. Either is *closed*.
A flow is *sound* if it crosses no closed link, and its mode reaches.
"""

from collections.abc import Sequence, Set
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from flexgrid.admission.table import AdmissionTable
from flexgrid.base import limits
from flexgrid.live.health import is_protected, needs_restoring
from flexgrid.live.restoration.free_slots import FreeSlots, Supplies
from flexgrid.live.restoration.plans import goals, plans
from flexgrid.live.restoration.routes import MOST_EFFORT, RouteModel, RouteSearch
from flexgrid.model.network import LinkId
from flexgrid.model.service import Flow, Request, Service, outlay_of
from flexgrid.model.service_class import Goal, Protection, ServiceClass
from flexgrid.routing.disjoint import are_disjoint

Flows = tuple[Flow, ...]

PLAN_EFFORT = 150  # two new routes may take more: they are the last resort of protection


class _Wish(NamedTuple):
    """What some flows must achieve, and by what rules."""

    service_class: ServiceClass
    goal: Goal
    most_flows: int
    supplies: Supplies
    spent: Flows = ()  # the service's flows that carry nothing, whose transceivers new ones may take

    def is_met_by(self, flows: Sequence[Flow]) -> bool:
        """The flows must be disjoint."""
        return bool(self.service_class.allows(outlay_of(flows), self.goal)) and not self.supplies.lacking_node(
            flows, self.spent
        )


class Restorer:
    """Finds flows on their lowest free slots, or groomed, and takes nothing.

    Without `in_part`, it gives a service its full rate and protection, or nothing: for when no later try follows.
    """

    def __init__(self, table: AdmissionTable, in_part: bool = True) -> None:
        self._table = table
        self._scenario = table.scenario
        self._in_part = in_part
        self._model = cache(partial(RouteModel, table.scenario))

    def prepare(self) -> None:
        """Do now what the first search would otherwise wait for."""
        self._model(self._table.two_way)

    def restore(self, service: Service, failed: Set[LinkId], drained: Set[LinkId], supplies: Supplies) -> Flows | None:
        """All the flows that the service should have instead, or None if it cannot do better.

        New flows overlap no held slot, the service's own included, so they can be lit before the old ones go.
        A service that cannot be fully restored also keeps its flows on closed links, where they conflict with no new
        one: a repair then helps at once, and a drain takes away neither rate nor protection.
        """
        if not needs_restoring(service, failed, drained, self._scenario):
            return None
        closed = failed | drained
        if service.service_class.protection is Protection.SHARED:  # it came from a table without grooming
            supplies = supplies._replace(groomer=None)
        spent = tuple(flow for flow in service.flows if not flow.works(failed))
        search = self._search(
            service.request, supplies.room(self._scenario, closed, service.two_way, spent), service.two_way
        )
        sound = tuple(service.working_flows(closed))
        best, *lesser = (
            _Wish(service.service_class, goal, self._most_flows(service, failed), supplies, spent)
            for goal in goals(service.promise)
        )
        if best.is_met_by(sound) and are_disjoint(self._scenario, sound):
            return sound
        if flows := self._from_table(service, search.free, best, sound) or self._from_graph(search, best, sound):
            return _with_roles(service.service_class, flows)

        lit = tuple(flow for flow in sound if not flow.backup)
        has_backup = any(flow.backup for flow in service.flows)
        idle = [flow for flow in service.flows if flow.crosses(closed) and not (flow.unclosed or has_backup)]
        for wish in lesser if self._in_part else ():
            if wish.is_met_by(lit) or (has_backup and wish.goal.mbps <= service.kept_mbps(closed)):
                continue
            flows = self._with_idle_flows(search, wish, lit, idle)
            if flows and self._no_worse(service, replace(service, flows=flows), failed):
                return flows
        return None

    def room_would_help(self, service: Service, failed: Set[LinkId], drained: Set[LinkId]) -> bool:
        """Whether the service could do better in an empty network. If not, only a change of links can help."""
        shape = (len(self._scenario.network.fibres), self._scenario.spectrum.slots)
        return self.restore(service, failed, drained, Supplies(np.zeros(shape, dtype=bool))) is not None

    def route_request(self, request: Request, closed: Set[LinkId], supplies: Supplies, two_way: bool) -> Flows | None:
        """Flows for a request that has options in the table, none of which fits."""
        service_class = self._table.service_class
        goal = Goal(request.mbps, service_class.guaranteed_mbps(request.mbps))
        wish = _Wish(service_class, goal, max(map(len, self._table.ranked(request, two_way))), supplies)
        free = supplies.room(self._scenario, closed, two_way)
        # Where transceivers run out, every route seems to have room, and each refused request would try them all.
        last_resort = not (supplies.groomer or supplies.spare_transceivers)
        search = RouteSearch(self._model(two_way), free, request.source, request.target, last_resort)
        flows = self._from_graph(search, wish, ())
        return flows and _with_roles(service_class, flows)

    def _most_flows(self, service: Service, failed: Set[LinkId]) -> int:
        """An unprotected service is split only to win back rate that a cut has taken."""
        if not service.guaranteed_mbps and service.kept_mbps(failed) == service.request.mbps:
            return len(service.working_flows(failed))
        return self._scenario.routing.max_paths

    def _search(self, request: Request, free: FreeSlots, two_way: bool) -> RouteSearch:
        return RouteSearch(self._model(two_way), free, request.source, request.target)

    def _no_worse(self, old: Service, new: Service, failed: Set[LinkId]) -> bool:
        if new.kept_mbps(failed) < old.kept_mbps(failed):
            return False
        return is_protected(new, failed, self._scenario) >= is_protected(old, failed, self._scenario)

    def _from_table(self, service: Service, free: FreeSlots, wish: _Wish, sound: Flows) -> Flows | None:
        """The first of the options that fit with the fewest new flows. A sound flow stands in for one on its route."""
        if self._table.table.protected and not service.guaranteed_mbps:
            return None
        by_route = {tuple(flow.fibres): flow for flow in sound}

        def own_or(flow: Flow) -> Flow:
            own = by_route.get(tuple(flow.fibres))
            return own if own and own.mbps >= flow.mbps else flow

        options = [[*map(own_or, option)] for option in self._table.ranked(service.request, service.two_way)]
        for flows in sorted(options, key=lambda flows: sum(not flow.id for flow in flows)):
            if all(flow.id or free.fits(flow) for flow in flows):
                placed = tuple(flow if flow.id else free.first_fit(flow) for flow in flows)
                if wish.is_met_by(placed):
                    return placed
        return None

    def _from_graph(self, search: RouteSearch, wish: _Wish, sound: Flows, beside: Sequence[Flow] = ()) -> Flows | None:
        """The flows of the first plan that has routes. The new ones are also disjoint from the flows `beside`."""
        for kept, added, mbps in plans(wish.service_class, wish.goal, sound, wish.most_flows):
            # The kept flows are disjoint, unless the risk groups or the rule for nodes have changed.
            if are_disjoint(self._scenario, kept):
                effort = MOST_EFFORT if wish.goal.guaranteed_mbps and added == 2 and not kept else PLAN_EFFORT
                flows = search.flows(added, mbps, (*kept, *beside), effort)
                if flows and wish.is_met_by((*kept, *flows)):
                    return (*kept, *flows)
        return None

    def _with_idle_flows(self, search: RouteSearch, wish: _Wish, sound: Flows, idle: Sequence[Flow]) -> Flows | None:
        """Flows that meet a goal, and after them those of the `idle` ones, on closed links, that can stay."""

        def may_stay(flow: Flow, others: Flows) -> bool:
            return all(are_disjoint(self._scenario, (flow, other)) for other in others)

        flows = self._from_graph(search, wish, sound)
        if flows is None:
            return None
        if not all(may_stay(flow, flows) for flow in idle):
            flows = self._from_graph(search, wish, sound, idle) or flows
        staying = [flow for flow in idle if may_stay(flow, flows)][: limits.MAX_PATHS - len(flows)]
        while not wish.is_met_by((*flows, *staying)):  # the caps on equipment count them too
            staying.pop()
        return (*flows, *staying)


def _with_roles(service_class: ServiceClass, flows: Flows) -> Flows:
    """Under shared backup, the two flows as the working one and its backup. A flow that stays keeps its role."""
    if service_class.protection is not Protection.SHARED:
        return flows
    working, backup = sorted(flows, key=lambda flow: (flow.backup, not flow.id, -flow.mbps))
    return working, replace(backup, backup=True)
