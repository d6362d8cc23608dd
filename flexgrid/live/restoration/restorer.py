"""New flows for a service that a cut has hit, and for a request that the table's options cannot serve.

A *failed* link carries nothing. A *drained* one carries its traffic, but takes no new flow. Either is *closed*.
A link is *barred* to a service by its terms. A flow is *sound* if it crosses none of those, and its mode reaches.
"""

from collections.abc import Sequence, Set
from functools import cache, partial

from msgspec.structs import replace

from flexgrid.admission.table import AdmissionTable
from flexgrid.base import limits
from flexgrid.live.grooming import FlowGroomer
from flexgrid.live.health import is_protected, needs_restoring
from flexgrid.live.restoration.free_slots import Supplies
from flexgrid.live.restoration.plans import goals
from flexgrid.live.restoration.routes import RouteModel
from flexgrid.live.restoration.search import Flows, FlowSearch
from flexgrid.live.services import LiveServices
from flexgrid.model.network import LinkId
from flexgrid.model.service import Flow, Service, terms_broken_by
from flexgrid.model.service_class import Goal, ServiceClass
from flexgrid.routing.disjoint import are_disjoint

ORDER_EFFORT = 25_000


class Restorer:
    """Finds flows on their lowest free slots, or groomed, and takes nothing.

    Without `in_part`, it gives a service its full rate and protection, or nothing: for when no later try follows.
    """

    def __init__(self, table: AdmissionTable, in_part: bool = True, groomer: FlowGroomer | None = None) -> None:
        self.table = table
        self.model = cache(partial(RouteModel, table.scenario))  # of one-way services, or of two-way ones
        self._scenario = table.scenario
        self._in_part = in_part
        self._groomer = groomer

    def __reduce__(self) -> tuple[object, ...]:
        return Restorer, (self.table, self._in_part, self._groomer)

    def supplies(self, services: LiveServices) -> Supplies:
        return Supplies.of(services, self._groomer)

    def restore(
        self,
        service: Service,
        failed: Set[LinkId],
        drained: Set[LinkId],
        supplies: Supplies,
        barred: Set[LinkId] = frozenset(),
    ) -> Flows | None:
        """All the flows that the service should have instead, or None if it cannot do better.

        New flows overlap no held slot, the service's own included, so they can be lit before the old ones go.
        A service that cannot be fully restored also keeps its flows on closed links, where they conflict with no new
        one: a repair then helps at once, and a drain takes away neither rate nor protection.
        """
        if not needs_restoring(service, failed, drained, self._scenario):
            return None
        closed = failed | drained
        spent = service.spent_flows(failed)
        model = self.model(service.two_way)
        search = FlowSearch(model, service, supplies, closed | barred, self._most_flows(service, failed), spent=spent)
        working = service.working_flows(closed | barred)
        sound = tuple(flow for flow in working if not terms_broken_by([flow], service.terms, model.network))
        best, *lesser = goals(service.promise)
        if search.meets(best, sound) and are_disjoint(self._scenario, sound):
            return sound
        if flows := search.from_options(self._options_keeping(service, sound)) or _for_goal(search, best, sound):
            return with_roles(service.service_class, flows)

        lit = tuple(flow for flow in sound if not flow.backup)
        has_backup = any(flow.backup for flow in service.flows)
        idle = [flow for flow in service.flows if flow.crosses(closed) and not (flow.unclosed or has_backup)]
        for goal in lesser if self._in_part else ():
            if search.meets(goal, lit) or (has_backup and goal.mbps <= service.kept_mbps(closed)):
                continue
            flows = self._with_idle_flows(search, goal, lit, idle)
            if flows and self._no_worse(service, replace(service, flows=flows), failed):
                return flows
        return None

    def room_would_help(self, service: Service, failed: Set[LinkId], drained: Set[LinkId]) -> bool:
        """Whether the service could do better in an empty network. If not, only a change of links can help."""
        return self.restore(service, failed, drained, Supplies.of_empty_network(self._scenario)) is not None

    def route_request(self, wanted: Service, closed: Set[LinkId], supplies: Supplies) -> Flows | None:
        """Flows for a service that has none yet, and whose options in the table a cut has closed."""
        most_flows = max(map(len, self.table.ranked(wanted.request, wanted.two_way, wanted.service_class)))
        # Where transceivers run out, every route seems to have room, and each refused request would try them all.
        last_resort = not (supplies.groomer or supplies.spare_transceivers)
        search = FlowSearch(self.model(wanted.two_way), wanted, supplies, closed, most_flows, last_resort=last_resort)
        flows = _for_goal(search, wanted.promise, ())
        return flows and with_roles(wanted.service_class, flows)

    def search_for_order(
        self, wanted: Service, closed: Set[LinkId], supplies: Supplies, effort: int = ORDER_EFFORT
    ) -> FlowSearch:
        """A search that gives an unprotected service one route, and a protected one as many as a group may have."""
        most_flows = self._scenario.routing.max_paths if wanted.guaranteed_mbps else 1
        return FlowSearch(
            self.model(wanted.two_way), wanted, supplies, closed, most_flows, last_resort=False, effort=effort
        )

    def route_order(
        self, wanted: Service, closed: Set[LinkId], supplies: Supplies, effort: int = ORDER_EFFORT
    ) -> Flows | None:
        """Flows anywhere in the graph that meet a whole order. `closed` includes the links that are barred to it."""
        search = self.search_for_order(wanted, closed, supplies, effort)
        flows = search.from_graph(wanted.promise) or search.from_every_route()
        return flows and with_roles(wanted.service_class, flows)

    def _most_flows(self, service: Service, failed: Set[LinkId]) -> int:
        """An unprotected service is split only to win back rate that a cut has taken."""
        if not service.guaranteed_mbps and service.kept_mbps(failed) == service.request.mbps:
            return len(service.working_flows(failed))
        return self._scenario.routing.max_paths

    def _no_worse(self, old: Service, new: Service, failed: Set[LinkId]) -> bool:
        if new.kept_mbps(failed) < old.kept_mbps(failed):
            return False
        return is_protected(new, failed, self._scenario) >= is_protected(old, failed, self._scenario)

    def _options_keeping(self, service: Service, sound: Flows) -> list[list[Flow]]:
        """The table's options, those with the fewest new flows first. A sound flow stands in for one on its route."""
        table = self.table
        is_known = table.class_like(service.service_class) is not None
        if not is_known and table.table.protected and not service.guaranteed_mbps:
            return []
        by_route = {tuple(flow.fibres): flow for flow in sound}

        def own_or(flow: Flow) -> Flow:
            own = by_route.get(tuple(flow.fibres))
            return own if own and own.mbps >= flow.mbps else flow

        ranked = table.ranked(service.request, service.two_way, service.service_class if is_known else None)
        options = [[*map(own_or, option)] for option in ranked]
        return sorted(options, key=lambda flows: sum(not flow.id for flow in flows))

    def _with_idle_flows(self, search: FlowSearch, goal: Goal, sound: Flows, idle: Sequence[Flow]) -> Flows | None:
        """Flows that meet a goal, and after them those of the `idle` ones, on closed links, that can stay."""

        def may_stay(flow: Flow, others: Flows) -> bool:
            return all(are_disjoint(self._scenario, (flow, other)) for other in others)

        flows = _for_goal(search, goal, sound)
        if flows is None:
            return None
        if not all(may_stay(flow, flows) for flow in idle):
            flows = _for_goal(search, goal, sound, idle) or flows
        staying = [flow for flow in idle if may_stay(flow, flows)][: limits.MAX_PATHS - len(flows)]
        while not search.meets(goal, (*flows, *staying)):  # the terms and the caps on equipment count them too
            staying.pop()
        return (*flows, *staying)


def _for_goal(search: FlowSearch, goal: Goal, sound: Flows, beside: Sequence[Flow] = ()) -> Flows | None:
    return search.from_graph(goal, sound, beside) or search.within_latency(goal, sound, beside)


def with_roles(service_class: ServiceClass, flows: Flows) -> Flows:
    """Under shared backup, the two flows as the working one and its backup. A flow that stays keeps its role."""
    if not service_class.shares_backup:
        return flows
    working, backup = sorted(flows, key=lambda flow: (flow.backup, not flow.id, -flow.mbps))
    return working, replace(backup, backup=True)
