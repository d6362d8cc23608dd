"""The calls that set up, modify, revert and adopt services."""

import asyncio
from typing import Any

from msgspec.structs import replace

from controller.commands import Commands
from controller.core import adoption, orders, requests
from controller.core.pauses import Paused
from controller.core.refusal import Reason, Refusal, refusing
from controller.core.state import ControllerState
from controller.rpc import messages
from controller.rpc.writes import retry_key
from flexgrid.base import contract
from flexgrid.inputs.terms import avoided_link
from flexgrid.live.stated import StatedFlow
from flexgrid.model.network import Network
from flexgrid.model.service import Blocking
from flexgrid.model.terms import NO_TERMS, Terms
from flexgrid.v1 import controller_pb2 as pb


def setup(state: ControllerState, call: pb.SetupRequest, now: float) -> pb.SetupResponse:
    request = requests.checked_request(state.network, call.source, call.target, call.rate_gbps, call.owner, call.key)
    if call.name or call.HasField("terms"):
        request = replace(request, name=call.name, terms=_with_terms(state.network, NO_TERMS, call.terms))
        orders.check_order(state, request)
    service_class = orders.asked_class(state, call.service_class, call.protection)
    stated = [
        StatedFlow(flow.nodes, requests.rate_mbps(flow.rate_gbps), flow.links, flow.first_slots, flow.modes)
        for flow in call.flows
    ]
    state = state.copy() if call.what_if else state
    result = state.setup(request, now, call.two_way, stated, service_class)
    return (
        messages.blocked_message(state, result)
        if isinstance(result, Blocking)
        else messages.accepted_message(state, result)
    )


def _with_terms(network: Network, terms: Terms, given: pb.Terms) -> Terms:
    """These terms, with each that is given in place of its own."""
    for node in (*given.avoid_nodes, *(end for link in given.avoid_links for end in (link.source, link.target))):
        requests.check_node(network, node)
    with refusing(Reason.UNKNOWN_LINK):
        links = [
            avoided_link(network, each.source, each.target, each.link if each.HasField("link") else None)
            for each in given.avoid_links
        ]
    lists = {"avoid_nodes": given.avoid_nodes, "avoid_links": links, "diverse_from": given.diverse_from}
    changes: dict[str, Any] = {name: tuple(dict.fromkeys(items)) for name, items in lists.items() if items}
    changes |= {name: getattr(given, name) for name in ("max_latency_ms", "max_skew_ms") if given.HasField(name)}
    return replace(terms, **changes)


def modify(state: ControllerState, call: pb.ModifyRequest, _: float) -> pb.SetupResponse:
    state.check_state_id(call.expected_state_id)
    requests.check_service_name(call.id, 0)
    before = state.service(call.id)
    names = NO_TERMS.__struct_fields__
    if unknown := [name for name in call.without if name not in names]:
        raise Refusal(Reason.BAD_REQUEST, f"there is no term {unknown[0][:40]!r}; use one of {', '.join(names)}")
    kept = replace(before.request.terms, **{name: getattr(NO_TERMS, name) for name in call.without})
    request = replace(
        before.request,
        mbps=requests.rate_mbps(call.rate_gbps) if call.HasField("rate_gbps") else before.request.mbps,
        name=call.name if call.HasField("name") else before.request.name,
        terms=_with_terms(state.network, kept, call.terms),
    )
    service_class = orders.asked_class(state, call.service_class, call.protection)
    if service_class is None or (
        not call.service_class and service_class.protection is before.service_class.protection
    ):
        service_class = before.service_class
    state = state.copy() if call.what_if else state
    result = orders.modify(state, before, request, service_class)
    if isinstance(result, Blocking):
        return messages.blocked_message(state, result)
    return pb.SetupResponse(
        outcome=pb.OUTCOME_ACCEPTED, service=messages.service_message(state, result), table_id=state.served.id
    )


async def revert(commands: Commands, call: pb.RevertRequest) -> bytes:
    """Each service's move stands alone, so other calls may come between them."""
    state = commands.stored_state()
    retry = retry_key("revert", call)
    if retry and (reply := state.answers.recall(retry)) is not None:
        return reply
    reversion = orders.Reversion(state, _ids_to_revert(state, call), call.to_table)
    steps = reversion.steps()

    def command(state: ControllerState, _: float) -> bytes:
        if not state.restore(steps):
            raise Paused
        stuck = [pb.ServiceRemark(id=id, remark=remark) for id, remark in reversion.stuck.items()]
        reply = pb.RevertResponse(
            reverted=reversion.reverted, stuck=stuck[: contract.MAX_LISTED], stuck_services=len(stuck)
        )
        return reply.SerializeToString()

    return await commands.run(command, retry)


def _ids_to_revert(state: ControllerState, call: pb.RevertRequest) -> list[int]:
    state.check_state_id(call.expected_state_id)
    if bool(call.id) == call.all_services:
        raise Refusal(Reason.BAD_REQUEST, "give either a service's id or all_services")
    if call.id:
        return [state.service(call.id).id]
    services = state.services
    rows = services.live_rows() if call.to_table else services.rows_labelled(lambda labels: labels.home)
    ids: list[int] = services.rows.services["id"][rows].tolist()
    return ids


async def adopt(commands: Commands, call: pb.AdoptRequest) -> bytes:
    state = commands.stored_state()
    retry = None if call.what_if else retry_key("adopt", call)
    if retry and (reply := state.answers.recall(retry)) is not None:
        return reply
    requests.check_id("owner", call.owner)
    sheet = call.name[-300:] or "the sheet"
    drafts = await asyncio.to_thread(
        adoption.read_drafts, state.served, state.spectrum, sheet, call.content, call.owner
    )

    def command(state: ControllerState, now: float) -> bytes:
        if state.served is not drafts.served:
            raise Refusal(Reason.TABLE_CHANGED, "the table changed while the sheet was read; send it again")
        state = state.copy() if call.what_if else state
        adopted = adoption.adopt(state, drafts, now)
        remarks = ((each.id, "; ".join(adoption.flags(state, each))) for each in adopted)
        flagged = [pb.ServiceRemark(id=id, remark=remark[:1000]) for id, remark in remarks if remark]
        reply = pb.AdoptResponse(
            ids=[each.id for each in adopted], flagged=flagged[: contract.MAX_LISTED], notices=drafts.notices
        )
        return reply.SerializeToString()

    return commands.run_unstored(command) if call.what_if else await commands.run(command, retry)
