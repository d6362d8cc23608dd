"""What a live service would become with another rate or other terms, or on the table's choice. Nothing is taken here.

The new flows replace the old ones in one step, so the service never keeps less than the smaller of its two rates.
"""

import numpy as np
from msgspec.structs import replace

from flexgrid.live.health import needs_restoring
from flexgrid.live.network import LiveNetwork
from flexgrid.live.obstacles import why_order_fails
from flexgrid.live.restoration.placing import numbered, placed
from flexgrid.live.restoration.restorer import with_roles
from flexgrid.live.restoration.search import Flows
from flexgrid.live.services import LiveServices
from flexgrid.live.terms import barred_links, broken_terms
from flexgrid.model.service import Blocking, Flow, Request, Service, outlay_of
from flexgrid.model.service_class import ServiceClass


def modified(live: LiveNetwork, before: Service, request: Request, service_class: ServiceClass) -> Service | Blocking:
    """The service with a changed request or class. It keeps its flows if they are just what the change needs."""
    guarantee = _guarantee(before, request.mbps, service_class)
    wanted = replace(before, request=request, service_class=service_class, guaranteed_mbps=guarantee)
    if not service_class.keep_home:
        wanted = replace(wanted, home=tuple(replace(flow, resting=False) for flow in wanted.home))
    is_same_kind = service_class.protection is before.service_class.protection
    is_same_promise = is_same_kind and wanted.promise == before.promise
    if is_same_promise and (wanted.terms == before.terms or not broken_terms(live.services, wanted)):
        return wanted
    emptied = _without(live.services, before)
    if after := _on_options(live, wanted, emptied, sorts=True) or _anywhere(live, wanted, emptied):
        return after
    is_no_worse = request.mbps <= before.request.mbps or not needs_restoring(
        wanted, live.services.failed_links, (), emptied.scenario
    )
    if is_same_kind and is_no_worse and _could_keep_flows(live, wanted):
        return replace(wanted, home=())
    return why_order_fails(live.restorer, emptied, wanted)


def on_table_choice(live: LiveNetwork, service: Service) -> Service | str:
    """The service on the best of the present table's options that fits, which is then its home; or why not."""
    after = _on_options(live, service, _without(live.services, service), sorts=False)
    return after or "the table has no option of its class that meets its terms and has room"


def _guarantee(before: Service, mbps: int, service_class: ServiceClass) -> int:
    """Within its class a service keeps its guaranteed share, which older states know only from its guarantee."""
    if (
        service_class != before.service_class
        or service_class.guaranteed_mbps(before.request.mbps) == before.guaranteed_mbps
    ):
        return service_class.guaranteed_mbps(mbps)
    return -(-before.guaranteed_mbps * mbps // before.request.mbps)


def _without(services: LiveServices, service: Service) -> LiveServices:
    return services.without(np.array([services.row_of(service.id)]))


def _could_keep_flows(live: LiveNetwork, wanted: Service) -> bool:
    is_allowed = wanted.service_class.allows(outlay_of(wanted.flows), wanted.promise)
    return bool(is_allowed) and not broken_terms(live.services, wanted)


def _on_options(live: LiveNetwork, wanted: Service, emptied: LiveServices, sorts: bool) -> Service | None:
    """The service on the first option that fits. With `sorts`, the options that keep most of its routes come first.

    An option is tried beside the present flows, so that it can be lit before they go, and then in their place.
    """
    services = live.services
    closed = barred_links(services, wanted) | services.links.keys()
    routes = {tuple(flow.fibres): flow for flow in wanted.working_flows(closed)}
    options = live.table.ranked(wanted.request, wanted.two_way, wanted.service_class)
    if sorts:
        options = sorted(options, key=lambda flows: sum(tuple(flow.fibres) not in routes for flow in flows))

    def own_or(flow: Flow) -> Flow:
        own = routes.get(tuple(flow.fibres))
        return own if own and own.mbps == flow.mbps and not own.backup else flow

    beside, in_place = (
        live.restorer.search_for_order(wanted, closed, live.restorer.supplies(each)) for each in (services, emptied)
    )
    for option in options:
        kept = [*map(own_or, option)]
        if wanted.service_class.shares_backup:  # its backup must suit its working flow, so both stay or neither does
            is_same = [(flow.fibres, flow.mbps) for flow in option] == [
                (flow.fibres, flow.mbps) for flow in wanted.working_flows(closed)
            ]
            kept = [*wanted.flows] if is_same and wanted.flows[-1].backup else [*option]
        if flows := beside.from_options([kept]):
            return _settled(live, services, wanted, flows)
        if flows := in_place.from_options([option]):
            return _settled(live, emptied, wanted, flows)
    return None


def _anywhere(live: LiveNetwork, wanted: Service, emptied: LiveServices) -> Service | None:
    closed = barred_links(live.services, wanted) | emptied.links.keys()
    flows = live.restorer.route_order(wanted, closed, live.restorer.supplies(emptied))
    return _settled(live, emptied, wanted, flows) if flows else None


def _settled(live: LiveNetwork, services: LiveServices, wanted: Service, flows: Flows) -> Service:
    """The service at home on flows that fit among these services."""
    table = live.table
    flows = numbered(placed(table, services, with_roles(wanted.service_class, flows), wanted.two_way), wanted.flows)
    off_table = wanted.request.mbps not in table.scenario.rates_mbps
    return replace(wanted, flows=flows, home=(), preempted=False, table_id=table.id, off_table=off_table)
