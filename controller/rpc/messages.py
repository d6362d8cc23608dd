"""The model and its changes as the contract's messages."""

import functools
from collections.abc import Iterable
from typing import Any, TypeVar

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from controller.core import changes
from controller.core.cross_connects import CrossConnect
from controller.core.state import ControllerState
from flexgrid.admission.allocator import Blocked
from flexgrid.base import contract
from flexgrid.live.health import is_protected
from flexgrid.model.scenario import Spectrum
from flexgrid.model.service import Condition, Flow, Request, Segment, Service
from flexgrid.physics.band import band_of
from flexgrid.v1 import controller_pb2 as pb

Item = TypeVar("Item", bound=Message)

REPLY_BUDGET_BYTES = contract.MAX_MESSAGE_BYTES - 2**18  # leaves room for the fields beside a reply's list
OUTCOMES: dict[Blocked, pb.Outcome] = {reason: getattr(pb, f"OUTCOME_{reason.name}") for reason in Blocked}

CONDITIONS: dict[Condition, pb.Condition] = {each: getattr(pb, f"CONDITION_{each.name}") for each in Condition}


def as_json(message: Message) -> dict[str, Any]:
    """Protobuf's own mapping, in which 64-bit integers are strings."""
    return MessageToDict(message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True)


def as_many_as_fit(items: Iterable[Item], used_bytes: int = 0) -> list[Item]:
    """The first items of a reply's list, as far as there is room."""
    fitting, room = [], REPLY_BUDGET_BYTES - used_bytes
    for item in items:
        room -= item.ByteSize()
        if room < 0:
            break
        fitting.append(item)
    return fitting


@functools.lru_cache(8_192)
def band(spectrum: Spectrum, first_slot: int, slots: int) -> pb.Band:
    """Callers share the message, and must not change it."""
    return pb.Band(**band_of(spectrum, first_slot, slots)._asdict())


def service_message(state: ControllerState, service: Service) -> pb.Service:
    message = pb.Service(mean_squeeze=service.mean_squeeze, overhead=service.overhead)
    _fill_service(message, state, service)
    return message


def accepted_message(state: ControllerState, added: changes.ServiceAdded) -> pb.SetupResponse:
    reply = pb.SetupResponse(outcome=pb.OUTCOME_ACCEPTED, table_id=state.served.id)
    message = reply.service
    message.mean_squeeze, message.overhead = added.mean_squeeze, added.overhead
    _fill_service(message, state, added.service)
    for move in added.moves:
        reply.moves.append(move_message(move))
    return reply


def _fill_service(message: pb.Service, state: ControllerState, service: Service) -> None:
    """In place, since protobuf copies a message that is given to another, and every setup comes through here."""
    request, failed_links = service.request, state.services.failed_links
    message.id, message.table_id, message.created_unix_seconds = service.id, service.table_id, service.created
    message.source, message.target, message.rate_gbps = request.source, request.target, request.mbps / 1000
    message.owner, message.key, message.uuid = request.owner, request.key, request.uuid
    message.off_table, message.two_way = service.off_table, service.two_way
    message.guaranteed_gbps, message.kept_gbps = service.guaranteed_mbps / 1000, service.kept_mbps(failed_links) / 1000
    message.condition = CONDITIONS[service.condition(failed_links)]
    message.sla_broken = service.breaks_agreement(failed_links)
    message.protected = is_protected(service, failed_links, state.served.scenario)
    for flow in service.flows:
        _fill_flow(message.flows.add(), state, service, flow)


def _fill_flow(message: pb.Flow, state: ControllerState, service: Service, flow: Flow) -> None:
    numbers, nodes, links = state.network.fibre_numbers, [service.request.source], []
    for segment in flow.segments:
        for fibre in segment.fibres:
            nodes.append(fibre.target)
            links.append(numbers[fibre] // 2)
    message.nodes.extend(nodes)
    message.links.extend(links)
    message.rate_gbps = flow.mbps / 1000
    _fill_lighting(message, state, flow.segments[0])
    message.cut = flow.crosses(state.services.failed_links)
    message.unclosed = flow.unclosed
    for segment in flow.segments if len(flow.segments) > 1 else ():
        ends = {"source": segment.fibres[0].source, "target": segment.fibres[-1].target}
        _fill_lighting(message.segments.add(**ends), state, segment)


def _fill_lighting(message: pb.Flow | pb.Segment | pb.CrossConnect, state: ControllerState, segment: Segment) -> None:
    message.modulation, message.carriers = segment.mode, segment.carriers
    message.first_slot, message.slots = segment.first_slot, segment.slots
    message.band.CopyFrom(band(state.spectrum, segment.first_slot, segment.slots))


def cross_connect_message(state: ControllerState, service: Service, connect: CrossConnect) -> pb.CrossConnect:
    numbers, gbps = state.network.fibre_numbers, service.flows[connect.flow].mbps / 1000
    message = pb.CrossConnect(service_id=service.id, flow=connect.flow, rate_gbps=gbps)
    _fill_lighting(message, state, connect.segment)
    message.guard_slots = connect.segment.guard_slots
    if connect.inbound:
        message.from_node, message.from_link = connect.inbound.source, numbers[connect.inbound] // 2
    if connect.outbound:
        message.to_node, message.to_link = connect.outbound.target, numbers[connect.outbound] // 2
    return message


def link_message(status: changes.LinkStatus) -> pb.Link:
    return pb.Link(
        number=status.number,
        source=status.link.source,
        target=status.link.target,
        length_km=status.link.km,
        failed=status.state is changes.LinkState.FAILED,
        drained=status.state is changes.LinkState.DRAINED,
        used_slots_forward=status.used_slots[0],
        used_slots_backward=status.used_slots[1],
    )


def move_message(retuned: changes.ServiceReplaced) -> pb.Move:
    pairs = enumerate(zip(retuned.previous_flows, retuned.service.flows, strict=True))
    flow, (before, after) = next((number, both) for number, both in pairs if both[0] != both[1])
    from_slots, to_slots = ([segment.first_slot for segment in each.segments] for each in (before, after))
    return pb.Move(service_id=retuned.service.id, flow=flow, from_slots=from_slots, to_slots=to_slots)


def event_message(event: changes.Event) -> pb.Event:
    about: dict[str, Any]
    match event.change:
        case changes.ServiceAdded(service):
            about = {"set_up": _service_event(service.id, service.request, pb.OUTCOME_ACCEPTED)}
        case changes.ServiceReplaced(service, _, cause):
            about = {cause: _service_event(service.id, service.request, pb.OUTCOME_UNSPECIFIED)}
            if cause is changes.Cause.RETUNED:
                about[cause].move.CopyFrom(move_message(event.change))
        case changes.ServiceRemoved(service):
            about = {"torn_down": _service_event(service.id, service.request, pb.OUTCOME_TORN_DOWN)}
        case changes.RequestBlocked(request, reason):
            about = {"blocked": _service_event(0, request, OUTCOMES[reason])}
        case changes.LinkChanged(link, hit, broken):
            about = {"link": pb.LinkEvent(link=link_message(link), services_hit=hit, sla_broken_services=broken)}
        case changes.TableChanged(choice, _, previous_id, differences):
            about = {"reload": _reload_record(event, choice.trigger, choice.id, previous_id)}
            about["reload"].network_changed = bool(differences)
        case changes.ReloadRefused(trigger, error, table_id):
            about = {"reload": _reload_record(event, trigger, table_id, table_id, error)}
        case changes.LeaseLapsed(owner, services, links):
            about = {"lease_lapsed": pb.LeaseEvent(owner=owner, services=services, links=links)}
    return pb.Event(sequence=event.sequence, unix_seconds=event.unix_seconds, **about)


def _service_event(id: int, request: Request, outcome: pb.Outcome) -> pb.ServiceEvent:
    return pb.ServiceEvent(
        id=id,
        owner=request.owner,
        key=request.key,
        source=request.source,
        target=request.target,
        rate_gbps=request.mbps / 1000,
        outcome=outcome,
    )


def _reload_record(
    event: changes.Event, trigger: changes.Trigger, table_id: str, previous_id: str, error: str = ""
) -> pb.ReloadRecord:
    return pb.ReloadRecord(
        trigger=f"TRIGGER_{trigger.name}",
        ok=not error,
        error=error,
        table_id=table_id,
        previous_table_id=previous_id,
        unix_seconds=event.unix_seconds,
    )
