"""Restoring a service on what pre-emptible services of a lower priority hold.

Such a service gives up only the flows that are in the way. It stays live, and is restored itself when there is room.
"""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec.structs import replace

from flexgrid.live.columns import ServiceLabels
from flexgrid.live.health import needs_restoring
from flexgrid.live.holders import first_overlap, slots_held
from flexgrid.live.replacements import Cause, Replacement
from flexgrid.live.restoration.placing import away_from_home
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.live.restoration.search import Flows
from flexgrid.live.services import LiveServices
from flexgrid.live.terms import barred_links
from flexgrid.model.service import Flow, Service


def preempt(restorer: Restorer, services: LiveServices, service: Service) -> tuple[Flows, list[Replacement]] | None:
    """Make room for better flows, for a service that a cut has hit. Returns those flows, and who gave way."""
    failed = services.failed_links
    drained = services.drained_links
    yielding = services.labelled(_yields_up_to(service.service_class.priority - 1))
    if not (yielding and needs_restoring(service, failed, (), services.scenario)):
        return None
    yielding.sort(key=lambda each: (each.service_class.priority, -each.id))
    barred = barred_links(services, service)

    def flows_without(others: Sequence[Service]) -> Flows | None:
        emptied = services.without(np.array([services.row_of(each.id) for each in others]))
        return restorer.restore(service, failed, drained, restorer.supplies(emptied), barred)

    def suffice(flows: Flows | None) -> bool:
        return bool(flows) and not needs_restoring(replace(service, flows=flows), failed, (), services.scenario)

    flows = None
    for priority in sorted({each.service_class.priority for each in yielding}):
        if suffice(flows := flows_without([each for each in yielding if each.service_class.priority <= priority])):
            break
    if not flows:
        return None
    if services.scenario.grooming:
        # Those flows light new lightpaths, where part of the Mb/s of a lit one may be enough.
        is_in_the_way = _obstruction(restorer, services, service, flows)
        riders = [each for each in yielding if any(is_in_the_way(flow, each.two_way) for flow in each.held_flows)]
        fewest = (flows_without(riders[:count]) for count in range(1, len(riders)))
        flows = next(filter(suffice, fewest), None) or flows
    room = restorer.supplies(services)._replace(groomer=None).room(services.scenario, (), service.two_way)
    flows = tuple(
        room.first_fit(each) if not (each.id or each.groomed_mbps) and room.fits(each) else each for each in flows
    )

    replacements = []
    is_in_the_way = _obstruction(restorer, services, service, flows)
    for other in yielding:
        if lost := [flow for flow in other.held_flows if is_in_the_way(flow, other.two_way)]:
            services.put(_without(services[other.id], lost))
            replacements.append(Replacement(services[other.id], other.flows, Cause.PREEMPTED, service.id))
            is_in_the_way = _obstruction(restorer, services, service, flows)
    return flows, replacements


def _yields_up_to(priority: int) -> Callable[[ServiceLabels], bool]:
    return lambda labels: labels.service_class.preemptible and labels.service_class.priority <= priority


def _obstruction(
    restorer: Restorer, services: LiveServices, service: Service, flows: Flows
) -> Callable[[Flow, bool], bool]:
    """A test of whether another service's flow holds slots, Mb/s or transceivers that these flows still lack."""
    shares = [share for flow in flows if not flow.id for share in flow.shares]
    wanted = slots_held((each for each, _ in shares if not each.id), service.two_way)
    overfull = {each.id for each, mbps in shares if each.id and services.used_mbps(each.id) + mbps > each.capacity_mbps}
    lacking = set(restorer.supplies(services).lacking_nodes(flows, service.spent_flows(services.failed_links)))

    def is_in_the_way(flow: Flow, two_way: bool) -> bool:
        if any(each.id in overfull or lacking.intersection(each.ends) for each in flow.lightpaths):
            return True
        return first_overlap(slots_held(flow.lightpaths, two_way), wanted) is not None

    return is_in_the_way


def _without(service: Service, lost: Sequence[Flow]) -> Service:
    """The service without some flows, none of which rests. A backup goes with its working flow."""
    ids = {flow.id for flow in lost}
    flows = [flow for flow in service.flows if flow.id not in ids]
    if all(flow.backup for flow in flows):
        flows = []
    after = away_from_home(service, flows)
    home = tuple(replace(flow, resting=False) if flow.id in ids else flow for flow in after.home)
    return replace(after, home=home, preempted=service.preempted or len(flows) < len(service.flows))
