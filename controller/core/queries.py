"""The calls that only read."""

from importlib.metadata import version

import numpy as np

from controller.core import requests
from controller.core.events import BLOCKED_OUTCOMES
from controller.core.flows import Flows
from controller.core.links import REPLY_BUDGET_BYTES, link_messages
from controller.core.messages import band, owner_number
from controller.core.records import Head, flow_records
from controller.core.refusal import Refusal
from controller.core.state import ControllerState
from flexgrid import contract
from flexgrid.arrays import Ints
from flexgrid.v1 import controller_pb2 as pb

_VERSION = version("opdpp")
_LISTED_OWNERS = 100


def status(state: ControllerState, durable: bool, now: float) -> pb.Status:
    services, scenario = state.services, state.served.scenario
    rows = services.live_rows()
    owners, counts = np.unique(services.heads["owner"][rows], return_counts=True)
    most = np.argsort(-counts, kind="stable")[:_LISTED_OWNERS]
    damage = Flows(services.heads, services.bodies, rows if services.failed_links else rows[:0]).damage(
        services.failed_links
    )
    return pb.Status(
        table_id=state.served.id,
        table_method=state.served.table.provenance.method[:1000],
        table_trigger=pb.Trigger.Name(state.choice.trigger),
        network=scenario.network.name[:1000],
        active_services=services.count,
        used_slots=services.used_slots,
        total_slots=2 * len(state.network.links) * scenario.spectrum.slots,
        failed_links=sorted(services.failed_links),
        squeezed_services=int(damage.squeezed.sum()),
        down_services=int(damage.down.sum()),
        sla_broken_services=int(damage.sla_broken.sum()),
        owners=[pb.Owner(name=state.messages.owners[owners.item(at)], services=counts.item(at)) for at in most],
        last_reload=state.last_reload,
        accepted=int(services.tally[pb.OUTCOME_ACCEPTED]),
        blocked=int(services.tally[BLOCKED_OUTCOMES].sum()),
        torn_down=int(services.tally[pb.OUTCOME_TORN_DOWN]),
        uptime_seconds=max(now - state.started, 0),
        state_id=state.state_id,
        durable=durable,
        version=_VERSION,
    )


def describe(state: ControllerState, max_table_bytes: int) -> pb.DescribeResponse:
    scenario, numbers = state.served.scenario, state.network.numbers
    return pb.DescribeResponse(
        nodes=state.network.names,
        links=[
            pb.DescribeResponse.Link(source=numbers[link.source], target=numbers[link.target], length_km=link.km)
            for link in state.network.links
        ],
        slots=scenario.spectrum.slots,
        slot_ghz=scenario.spectrum.slot_ghz,
        guard_slots=scenario.spectrum.guard_slots,
        state_id=state.state_id,
        table_id=state.served.id,
        network=scenario.network.name[:1000],
        rates_gbps=scenario.traffic.rates_gbps,
        beta=scenario.beta,
        protected=state.served.table.protected,
        limits=pb.Limits(
            batch_items=contract.MAX_BATCH_ITEMS,
            detailed_batch_items=contract.MAX_DETAILED_BATCH_ITEMS,
            id_bytes=contract.MAX_ID_BYTES,
            table_bytes=max_table_bytes,
            page_size=contract.MAX_PAGE_SIZE,
            watchers=contract.MAX_WATCHERS,
            watcher_backlog=contract.MAX_WATCHER_BACKLOG,
            batch_streams=contract.MAX_BATCH_STREAMS,
            queued_calls=contract.MAX_QUEUED_CALLS,
            queued_reloads=contract.MAX_QUEUED_RELOADS,
            remembered_answers=contract.REMEMBERED_ANSWERS,
            remembered_answer_bytes=contract.REMEMBERED_ANSWER_BYTES,
            remembered_batches=contract.REMEMBERED_BATCHES,
        ),
    )


def traffic(state: ControllerState, request: pb.GetTrafficRequest) -> pb.GetTrafficResponse:
    served = state.served
    if isinstance(served.offered, str):
        raise Refusal(pb.ERROR_REASON_NO_TRAFFIC, served.offered)
    table_id, _, token = request.page_token.rpartition(":")
    first = _position(token)
    if request.page_token and table_id != served.id:
        raise Refusal(pb.ERROR_REASON_TABLE_CHANGED, "the table changed between pages; start again from the first page")
    end = first + min(request.page_size or contract.MAX_TRAFFIC_PAGE_SIZE, contract.MAX_TRAFFIC_PAGE_SIZE)
    return pb.GetTrafficResponse(
        table_id=served.id,
        rates_gbps=served.scenario.traffic.rates_gbps,
        rate_weights=served.offered.rate_weights.tolist(),
        pair_weights=served.offered.pair_weights[first:end].tolist(),
        pairs_without_routes=served.offered.without_routes,
        pairs_out_of_reach=served.offered.out_of_reach,
        next_page_token=f"{served.id}:{end}" if end < served.scenario.pair_count else "",
    )


def service(state: ControllerState, request: pb.GetServiceRequest) -> pb.Service:
    requests.check_service_name(request.id, request.key)
    services, heads = state.services, state.services.heads
    if request.id:
        rows = np.flatnonzero(heads["id"] == request.id)
    else:
        owned = (heads["owner"] == owner_number(request.owner)) & (heads["id"] > 0)
        rows = np.flatnonzero(owned & (heads["key"] == request.key))
    if len(rows) == 0:
        raise requests.unknown_service(request.id, request.owner, request.key)
    head, body = Head(*heads.item(rows[0])), services.bodies[rows[0]]
    return pb.Service.FromString(state.messages.service(head, body, services.failed_links))


def list_services(state: ControllerState, request: pb.ListServicesRequest) -> pb.ListServicesResponse:
    services = state.services
    rows = _rows_after(state, request.page_token)
    if request.HasField("owner"):
        rows = rows[services.heads["owner"][rows] == owner_number(request.owner)]
    if request.only_cut:
        rows = rows[Flows(services.heads, services.bodies, rows).crossing(services.failed_links)]
    page = rows[: _page_size(request.page_size)]
    records = zip(services.heads[page].tolist(), services.bodies[page], strict=True)
    fields = state.service_fields(pb.ListServicesResponse.SERVICES_FIELD_NUMBER, records)
    response = pb.ListServicesResponse.FromString(b"".join(fields))
    if len(fields) < len(rows):
        response.next_page_token = str(response.services[-1].id)
    return response


def list_links(state: ControllerState, request: pb.ListLinksRequest) -> pb.ListLinksResponse:
    first, count = _position(request.page_token), len(state.network.links)
    end = min(first + _page_size(request.page_size), count)
    links = link_messages(state.network, state.services, range(first, end))
    return pb.ListLinksResponse(links=links, next_page_token=str(end) if end < count else "")


def list_cross_connects(state: ControllerState, request: pb.ListCrossConnectsRequest) -> pb.ListCrossConnectsResponse:
    network, services = state.network, state.services
    node = requests.node_number(network, request.node)
    links = [fibre // 2 for fibre, (tail, _) in enumerate(network.fibres) if tail == node]
    rows = _rows_after(state, request.page_token)
    rows = rows[Flows(services.heads, services.bodies, rows).crossing(links)]
    response, room = pb.ListCrossConnectsResponse(), REPLY_BUDGET_BYTES
    for listed, row in enumerate(rows.tolist()):
        if listed == _page_size(request.page_size) or room < 0:
            response.next_page_token = str(response.cross_connects[-1].service_id)
            break
        connects = _cross_connects(state, Head(*services.heads.item(row)), services.bodies[row].tolist(), request.node)
        response.cross_connects.extend(connects)
        room -= sum(connect.ByteSize() for connect in connects)
    return response


def _cross_connects(state: ControllerState, head: Head, body: list[int], node: str) -> list[pb.CrossConnect]:
    connects = []
    for number, flow in enumerate(flow_records(body[head.flows :], head.flows)):
        names = state.network.route_names(flow.fibres)
        if node in names:
            at, first_slot = names.index(node), body[number]
            connect = pb.CrossConnect(service_id=head.id, flow=number, first_slot=first_slot, slots=flow.slots)
            connect.band.CopyFrom(band(state.served.scenario.spectrum, first_slot, flow.slots))
            if at > 0:
                connect.from_node, connect.from_link = names[at - 1], flow.fibres[at - 1] // 2
            if at < len(flow.fibres):
                connect.to_node, connect.to_link = names[at + 1], flow.fibres[at] // 2
            connects.append(connect)
    return connects


def audit(state: ControllerState) -> pb.AuditResponse:
    services = state.services
    in_use, rows = services.in_use(), services.live_rows()
    holders = Flows(services.heads, services.bodies, rows).holders(*in_use.shape)
    leaked, unmarked, shared = (
        int(faults.sum()) for faults in (in_use & (holders == 0), ~in_use & (holders > 0), holders > 1)
    )
    totals_agree = (len(rows), in_use.sum()) == (services.count, services.used_slots)
    return pb.AuditResponse(
        ok=bool(totals_agree and leaked == unmarked == shared == 0),
        services=len(rows),
        used_slots=int(in_use.sum()),
        leaked_slots=leaked,
        unmarked_slots=unmarked,
        shared_slots=shared,
    )


def _rows_after(state: ControllerState, page_token: str) -> Ints:
    """The rows of the services whose id is above the token, by rising id."""
    ids = state.services.heads["id"]
    rows = np.flatnonzero(ids > _position(page_token))
    return rows[np.argsort(ids[rows])]


def _position(page_token: str) -> int:
    if page_token and not (page_token.isascii() and page_token.isdigit() and len(page_token) < 19):
        raise Refusal(pb.ERROR_REASON_BAD_REQUEST, "the page token is not one of ours; send back next_page_token")
    return int(page_token or 0)


def _page_size(asked: int) -> int:
    return min(asked or contract.DEFAULT_PAGE_SIZE, contract.MAX_PAGE_SIZE)
