"""The calls that fail, drain and repair links, and what they tell of the services on them."""

import time
from collections.abc import Collection

from controller.commands import Commands
from controller.core import queries, requests
from controller.core.refusal import Reason, Refusal
from controller.core.state import ControllerState
from controller.restoration import BackgroundRestoration, in_slices
from controller.rpc import messages
from flexgrid.base import contract
from flexgrid.live.health import is_protected
from flexgrid.live.services import LinkState
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Service, squeeze
from flexgrid.v1 import controller_pb2 as pb

_STATES = {"FailLink": LinkState.FAILED, "DrainLink": LinkState.DRAINED, "RepairLink": LinkState.WORKING}


def fail_link(state: ControllerState, call: pb.LinkRequest, now: float) -> pb.LinkResponse:
    return _answer(state, "FailLink", call, now)


def drain_link(state: ControllerState, call: pb.LinkRequest, now: float) -> pb.LinkResponse:
    return _answer(state, "DrainLink", call, now)


def repair_link(state: ControllerState, call: pb.LinkRequest, now: float) -> pb.LinkResponse:
    return _answer(state, "RepairLink", call, now)


def undrain_link(state: ControllerState, call: pb.LinkRequest, now: float) -> pb.LinkResponse:
    return _answer(state, "UndrainLink", call, now)


def _named_links(state: ControllerState, call: pb.LinkRequest) -> list[LinkId]:
    state.check_state_id(call.expected_state_id)
    if sum(map(bool, (call.node, call.risk_group, call.source or call.target or call.HasField("link")))) > 1:
        raise Refusal(Reason.BAD_REQUEST, "name a link, a node or a risk group, but only one of them")
    if call.node:
        return requests.links_at_node(state.network, call.node)
    if call.risk_group:
        return requests.links_in_risk_group(state.served.scenario, call.risk_group)
    between = len(state.network.fibres_between.get((call.source, call.target), ()))
    if call.HasField("link") and (not (call.source or call.target) or (between > 1 and call.expected_state_id)):
        state.check_numbering(call.expected_state_id)
    return [requests.named_link(state.network, call.source, call.target, call.link if call.HasField("link") else None)]


def _change(state: ControllerState, method: str, call: pb.LinkRequest, now: float) -> list[queries.LinkImpact]:
    links = _named_links(state, call)
    if method == "UndrainLink":
        return [state.undrain(link, now) for link in links]
    if method == "RepairLink" and not state.services.failed_links.isdisjoint(links):  # so no drain among them ends
        links = [link for link in links if link in state.services.failed_links]
    return [state.set_link(link, _STATES[method], now, call.owner) for link in links]


def _answer(state: ControllerState, method: str, call: pb.LinkRequest, now: float) -> pb.LinkResponse:
    requests.check_id("owner", call.owner)
    state = state.copy() if call.what_if else state
    impacts = _change(state, method, call, now)
    links = [each.link.id for each in impacts]
    failed = state.services.failed_links
    hit = impacts[0].services if len(links) == 1 else state.services.crossing(links)
    damage = queries.damage(hit, failed)
    services = [_impact(state.served.scenario, service, failed) for service in hit]
    statuses = [*map(messages.link_message, state.link_statuses(each.link.number for each in impacts))]
    return pb.LinkResponse(
        link=statuses[0],
        links=statuses,
        changed=any(each.changed for each in impacts),
        services=messages.as_many_as_fit(services),
        services_hit=len(services),
        squeezed_services=damage.squeezed,
        down_services=damage.down,
        sla_broken_services=damage.agreements_broken,
        mean_squeeze=sum(each.squeeze for each in services) / len(services) if services else 0,
        displaced_services=impacts[-1].displaced[: contract.MAX_LISTED],
    )


def _impact(scenario: Scenario, service: Service, failed_links: Collection[LinkId]) -> pb.Impact:
    request, kept = service.request, service.kept_mbps(failed_links)
    return pb.Impact(
        id=service.id,
        owner=request.owner,
        source=request.source,
        target=request.target,
        rate_gbps=request.mbps / 1000,
        kept_gbps=kept / 1000,
        squeeze=squeeze(kept, request.mbps),
        condition=messages.CONDITIONS[service.condition(failed_links)],
        sla_broken=service.breaks_agreement(failed_links),
        protected=is_protected(service, failed_links, scenario),
    )


async def with_restoration(
    commands: Commands, restoration: BackgroundRestoration, method: str, call: pb.LinkRequest, reply: bytes
) -> bytes:
    """Add to a link's reply what became, or would become, of its services once each has been tried."""
    response, state = pb.LinkResponse.FromString(reply), commands.stored_state()
    drains = any(link.drained and not link.failed for link in (response.link, *response.links))
    if not (state.restores_cuts or drains):
        return reply
    try:
        links = _named_links(state, call)
    except Refusal:  # a retry, and the network has changed since
        return reply
    if call.what_if:
        state = state.copy()
        _change(state, method, call, time.time())
        await in_slices(step for step in state.live.healer.restore_urgent())
    else:
        await restoration.settled()
        state = commands.stored_state()
    failed = state.services.failed_links
    services = [service for each in response.services if (service := state.services.get(each.id))]
    impacts = [_impact(state.served.scenario, service, failed) for service in services]
    for service, impact in zip(services, impacts, strict=True) if drains else ():
        for flow in service.flows:
            messages.fill_flow(impact.flows.add(), state, flow, failed)
    damage = queries.damage(services, failed)
    result = pb.Restoration(
        whole_services=len(services) - damage.squeezed - damage.down,
        squeezed_services=damage.squeezed,
        down_services=damage.down,
        sla_broken_services=damage.agreements_broken,
        protected_services=sum(impact.protected for impact in impacts),
        still_on_link=[service.id for service in services if service.crosses(links)],
    )
    result.services.extend(messages.as_many_as_fit(impacts, response.ByteSize() + result.ByteSize()))
    response.restoration.CopyFrom(result)
    return response.SerializeToString()
