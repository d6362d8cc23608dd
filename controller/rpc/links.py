"""The calls that fail, drain and repair links, and what they tell of the services on them."""

import time
from collections.abc import Collection

from controller.commands import Commands
from controller.core import queries, requests
from controller.core.refusal import Refusal
from controller.core.state import ControllerState
from controller.restoration import BackgroundRestoration, in_slices
from controller.rpc import messages
from flexgrid.live.health import is_protected
from flexgrid.live.services import LinkState
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Service, squeeze
from flexgrid.v1 import controller_pb2 as pb


def fail_link(state: ControllerState, call: pb.LinkRequest, now: float) -> pb.LinkResponse:
    return _set_link(state, call, LinkState.FAILED, now)


def drain_link(state: ControllerState, call: pb.LinkRequest, now: float) -> pb.LinkResponse:
    return _set_link(state, call, LinkState.DRAINED, now)


def repair_link(state: ControllerState, call: pb.LinkRequest, now: float) -> pb.LinkResponse:
    return _set_link(state, call, LinkState.WORKING, now)


def _named_link(state: ControllerState, call: pb.LinkRequest) -> LinkId:
    state.check_state_id(call.expected_state_id)
    between = len(state.network.fibres_between.get((call.source, call.target), ()))
    if call.HasField("link") and (not (call.source or call.target) or (between > 1 and call.expected_state_id)):
        state.check_numbering(call.expected_state_id)
    return requests.named_link(state.network, call.source, call.target, call.link if call.HasField("link") else None)


def _set_link(state: ControllerState, call: pb.LinkRequest, link_state: LinkState, now: float) -> pb.LinkResponse:
    requests.check_id("owner", call.owner)
    link = _named_link(state, call)
    impact = (state.copy() if call.what_if else state).set_link(link, link_state, now, call.owner)
    services = [_impact(state.served.scenario, service, impact.failed_links) for service in impact.services]
    return pb.LinkResponse(
        link=messages.link_message(impact.link),
        changed=impact.changed,
        services=messages.as_many_as_fit(services),
        services_hit=len(services),
        squeezed_services=impact.damage.squeezed,
        down_services=impact.damage.down,
        sla_broken_services=impact.damage.agreements_broken,
        mean_squeeze=sum(each.squeeze for each in services) / len(services) if services else 0,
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
    commands: Commands, restoration: BackgroundRestoration, call: pb.LinkRequest, reply: bytes
) -> bytes:
    """Add to a link's reply what became, or would become, of its services once each has been tried."""
    response, state = pb.LinkResponse.FromString(reply), commands.stored_state()
    shown = response.link
    if not (state.restores_cuts or shown.drained):
        return reply
    try:
        link = _named_link(state, call)
    except Refusal:  # a retry, and the network has changed since
        return reply
    if call.what_if:
        link_state = LinkState.FAILED if shown.failed else LinkState.DRAINED if shown.drained else LinkState.WORKING
        state = state.copy()
        state.set_link(link, link_state, time.time())
        await in_slices(step for step in state.live.restore_urgent())
    else:
        await restoration.settled()
        state = commands.stored_state()
    failed = state.services.failed_links
    services = [service for each in response.services if (service := state.services.get(each.id))]
    impacts = [_impact(state.served.scenario, service, failed) for service in services]
    damage = queries.damage(services, failed)
    result = pb.Restoration(
        whole_services=len(services) - damage.squeezed - damage.down,
        squeezed_services=damage.squeezed,
        down_services=damage.down,
        sla_broken_services=damage.agreements_broken,
        protected_services=sum(impact.protected for impact in impacts),
        still_on_link=[service.id for service in services if service.crosses([link])],
    )
    result.services.extend(messages.as_many_as_fit(impacts, response.ByteSize() + result.ByteSize()))
    response.restoration.CopyFrom(result)
    return response.SerializeToString()
