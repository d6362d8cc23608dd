"""The model and its changes as the contract's messages."""

import functools
from collections.abc import Collection, Iterable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from controller.core import changes
from controller.core.served import ServedTable
from controller.core.state import Admitted, ControllerState
from flexgrid.base import contract
from flexgrid.live import script
from flexgrid.live.health import is_protected
from flexgrid.live.replacements import Cause, Replacement
from flexgrid.live.services import LinkState
from flexgrid.live.terms import broken_terms
from flexgrid.model.network import FIBRE_MS_PER_KM, Fibre, LinkId, Network
from flexgrid.model.scenario import Spectrum
from flexgrid.model.service import Blocked, Blocking, Condition, Flow, Lightpath, Request, Service
from flexgrid.model.terms import EVERY_PARALLEL, NO_TERMS, Terms
from flexgrid.physics.band import band_of
from flexgrid.v1 import controller_pb2 as pb

Item = TypeVar("Item", bound=Message)

REPLY_BUDGET_BYTES = contract.MAX_MESSAGE_BYTES - 2**18  # leaves room for the fields beside a reply's list
OUTCOMES: dict[Blocked, pb.Outcome] = {reason: getattr(pb, f"OUTCOME_{reason.name}") for reason in Blocked}
SCRIPT_OUTCOMES: dict[int, pb.Outcome] = {
    script.ACCEPTED: pb.OUTCOME_ACCEPTED,
    **{outcome: OUTCOMES[reason] for outcome, reason in script.BLOCKED_BY_OUTCOME.items()},
    script.TORN_DOWN: pb.OUTCOME_TORN_DOWN,
    script.UNKNOWN: pb.OUTCOME_UNKNOWN_SERVICE,
    script.KEY_IN_USE: pb.OUTCOME_KEY_IN_USE,
}
CONDITIONS: dict[Condition, pb.Condition] = {each: getattr(pb, f"CONDITION_{each.name}") for each in Condition}
_EVENT_KINDS = {script.ACCEPTED: "set_up", script.TORN_DOWN: "torn_down"}  # any other outcome is "blocked"
_CACHED_ROUTES = 2**14
_ROUTES = WeakKeyDictionary[ServedTable, dict[tuple[Fibre, ...], bytes]]()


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
    name = "".join(spectrum.band_names(spectrum.bands_at(first_slot)))
    return pb.Band(**band_of(spectrum, first_slot, slots)._asdict(), name=name)


def service_message(state: ControllerState, service: Service) -> pb.Service:
    message = pb.Service(mean_squeeze=service.mean_squeeze, overhead=service.overhead)
    _fill_service(message, state, service)
    return message


def accepted_message(state: ControllerState, added: Admitted) -> pb.SetupResponse:
    reply = pb.SetupResponse(outcome=pb.OUTCOME_ACCEPTED, table_id=state.served.id)
    message = reply.service
    message.mean_squeeze, message.overhead = added.mean_squeeze, added.overhead
    _fill_service(message, state, added.service)
    for move in added.moves:
        reply.moves.append(move_message(move))
    return reply


def blocked_message(state: ControllerState, blocking: Blocking) -> pb.SetupResponse:
    outcome = OUTCOMES[blocking.reason]
    return pb.SetupResponse(
        outcome=outcome, lacking_node=blocking.node, obstacle=blocking.obstacle, table_id=state.served.id
    )


def _fill_service(message: pb.Service, state: ControllerState, service: Service) -> None:
    """In place, since protobuf copies a message that is given to another, and every setup comes through here."""
    request = service.request
    failed_links = state.services.failed_links
    kept_mbps = service.kept_mbps(failed_links)
    message.id = service.id
    message.table_id = service.table_id
    message.created_unix_seconds = service.created
    message.source = request.source
    message.target = request.target
    message.rate_gbps = request.mbps / 1000
    message.owner = request.owner
    message.key = request.key
    message.uuid = request.uuid
    message.off_table = service.off_table
    message.two_way = service.two_way
    message.protection = service.service_class.protection
    message.guaranteed_gbps = service.guaranteed_mbps / 1000
    message.kept_gbps = kept_mbps / 1000
    message.condition = CONDITIONS[Condition.of(kept_mbps, request.mbps)]
    message.sla_broken = kept_mbps < service.guaranteed_mbps
    message.protected = is_protected(service, failed_links, state.served.scenario)
    for flow in service.flows:
        fill_flow(message.flows.add(), state, flow, failed_links)
    for flow in service.home:
        fill_flow(message.home.add(resting=flow.resting), state, flow, failed_links)
    message.name = request.name
    message.service_class = service.service_class.name
    message.priority = service.service_class.priority
    message.lifecycle = "preempted" if service.preempted else "installed"
    if (terms := service.terms) != NO_TERMS:
        message.terms.CopyFrom(_terms_message(state.network, terms))
        message.broken_terms.extend(broken_terms(state.services, service))


def _terms_message(network: Network, terms: Terms) -> pb.Terms:
    message = pb.Terms(
        max_latency_ms=terms.max_latency_ms,
        max_skew_ms=terms.max_skew_ms,
        avoid_nodes=terms.avoid_nodes,
        diverse_from=terms.diverse_from,
    )
    for link in terms.avoid_links:
        number = None if link.parallel == EVERY_PARALLEL else network.link_numbers[link]
        message.avoid_links.add(source=link.first, target=link.second, link=number)
    return message


def fill_flow(message: pb.Flow, state: ControllerState, flow: Flow, failed_links: Collection[LinkId]) -> None:
    first = flow.lightpaths[0]
    route = _route(state.served, first.fibres if len(flow.lightpaths) == 1 else (*flow.fibres,))
    lighting = _flow_lighting(state.spectrum, first.first_slot, first.slots, first.mode, first.carriers)
    message.MergeFromString(route + lighting)
    message.lightpath_id = first.id
    message.id = flow.id
    message.number = flow.number
    message.rate_gbps = flow.mbps / 1000
    if failed_links or flow.unclosed or flow.backup:
        message.cut = flow.crosses(failed_links)
        message.unclosed = flow.unclosed
        message.backup = flow.backup
        message.switched = flow.switched
        message.displaced = flow.displaced
    if len(flow.lightpaths) > 1 or flow.groomed_mbps:
        _fill_segments(message, state, flow)


@functools.lru_cache(_CACHED_ROUTES)
def _flow_lighting(spectrum: Spectrum, first_slot: int, slots: int, mode: str, carriers: int) -> bytes:
    """A flow's mode and slots, serialized."""
    flow = pb.Flow(modulation=mode, carriers=carriers, first_slot=first_slot, slots=slots)
    flow.band.CopyFrom(band(spectrum, first_slot, slots))
    return flow.SerializeToString()


def _fill_segments(message: pb.Flow, state: ControllerState, flow: Flow) -> None:
    segments = flow.segments
    for shares in segments:
        part: pb.Flow | pb.Segment = message
        if len(segments) > 1:
            source, target = shares[0].lightpath.ends
            part = message.segments.add(source=source, target=target)
            fill_lighting(part, state, shares[0].lightpath)
        for lightpath, mbps in shares if flow.groomed_mbps else ():
            rates = {"rate_gbps": mbps / 1000, "capacity_gbps": lightpath.capacity_mbps / 1000}
            fill_lighting(part.shares.add(**rates, shared=lightpath.shared), state, lightpath)
    message.latency_ms += (len(segments) - 1) * flow.switch_latency_ms


def _route(served: ServedTable, fibres: tuple[Fibre, ...]) -> bytes:
    """A flow's nodes, links and length, serialized. Services share few routes, so the table remembers them."""
    known = _ROUTES.setdefault(served, {})
    if fibres not in known:
        if len(known) >= _CACHED_ROUTES:
            known.clear()
        network = served.scenario.network
        numbers = [network.fibre_numbers[fibre] for fibre in fibres]
        km = sum(network.fibre_km[number] for number in numbers)
        route = pb.Flow(nodes=network.route_names(numbers), links=[number // 2 for number in numbers], km=km)
        route.latency_ms = km * FIBRE_MS_PER_KM
        known[fibres] = route.SerializeToString()
    return known[fibres]


def fill_lighting(
    message: pb.Flow | pb.Segment | pb.Share | pb.CrossConnect, state: ControllerState, lit: Lightpath
) -> None:
    message.lightpath_id = lit.id
    message.modulation = lit.mode
    message.carriers = lit.carriers
    message.first_slot = lit.first_slot
    message.slots = lit.slots
    message.band.CopyFrom(band(state.spectrum, lit.first_slot, lit.slots))


def link_message(status: changes.LinkStatus) -> pb.Link:
    return pb.Link(
        number=status.number,
        source=status.link.source,
        target=status.link.target,
        length_km=status.link.km,
        failed=status.state is LinkState.FAILED,
        drained=status.is_drained,
        used_slots_forward=status.used_slots[0],
        used_slots_backward=status.used_slots[1],
    )


def move_message(retuned: Replacement) -> pb.Move:
    pairs = enumerate(zip(retuned.previous_flows, retuned.service.flows, strict=True))
    flow, (before, after) = next((number, both) for number, both in pairs if both[0] != both[1])
    from_slots, to_slots = ([lightpath.first_slot for lightpath in each.lightpaths] for each in (before, after))
    return pb.Move(service_id=retuned.service.id, flow=flow, from_slots=from_slots, to_slots=to_slots)


def event_message(event: changes.Event) -> pb.Event:
    about: dict[str, Any]
    match event.change:
        case changes.ServiceOutcome(id, request, outcome, lacking_node):
            told = _service_event(id, request, SCRIPT_OUTCOMES[outcome])
            told.lacking_node = lacking_node
            about = {_EVENT_KINDS.get(outcome, "blocked"): told}
        case Replacement(service, _, cause, for_service):
            about = {cause: _service_event(service.id, service.request, pb.OUTCOME_UNSPECIFIED)}
            about[cause].for_service = for_service
            if cause is Cause.RETUNED:
                about[cause].move.CopyFrom(move_message(event.change))
        case changes.LinkChanged(link, hit, broken, displaced):
            about = {"link": pb.LinkEvent(link=link_message(link), services_hit=hit, sla_broken_services=broken)}
            about["link"].displaced_services.extend(displaced[: contract.MAX_LISTED])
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
