"""The calls that list lightpaths: all of them, or as one node's ROADM holds them."""

from controller.core import requests
from controller.core.cross_connects import CrossConnect, cross_connects
from controller.core.state import ControllerState
from controller.rpc import messages
from controller.rpc.pages import page_position, page_size
from flexgrid.live.services import LitLightpath
from flexgrid.model.service import Service
from flexgrid.v1 import controller_pb2 as pb


def list_lightpaths(state: ControllerState, request: pb.ListLightpathsRequest) -> pb.ListLightpathsResponse:
    services = state.services
    rows = services.lightpath_rows()
    rows = rows[services.rows.lightpaths["id"][rows] > page_position(request.page_token)]
    chosen = rows[: page_size(request.page_size)]
    listed = zip(chosen.tolist(), services.lightpaths_at(chosen), strict=True)
    page = messages.as_many_as_fit(lightpath_message(state, row, lit) for row, lit in listed)
    return pb.ListLightpathsResponse(lightpaths=page, next_page_token=str(page[-1].id) if len(page) < len(rows) else "")


def lightpath_message(state: ControllerState, row: int, lit: LitLightpath) -> pb.Lightpath:
    lightpath = lit.lightpath
    rows = state.services.rows
    riders = state.services.riders(row, with_resting=True)
    first_service, first_flow, _ = riders[0]
    flow = rows.flows[first_flow]
    two_way = rows.services["two_way"].item(first_service)
    fibres = lightpath.fibres
    if two_way and lightpath.shared and lightpath.ends[0] > lightpath.ends[1]:  # its riders run either way
        fibres = tuple(fibre.reverse for fibre in reversed(fibres))
    message = pb.Lightpath(
        id=lightpath.id,
        nodes=[fibres[0].source, *(fibre.target for fibre in fibres)],
        links=[state.network.link_numbers[fibre.link] for fibre in fibres],
        mode=lightpath.mode,
        carriers=lightpath.carriers,
        first_slot=lightpath.first_slot,
        slots=lightpath.slots,
        guard_slots=lightpath.guard_slots,
        band=messages.band(state.spectrum, lightpath.first_slot, lightpath.slots),
        capacity_gbps=lightpath.capacity_mbps / 1000,
        used_gbps=lit.used_mbps / 1000,
        shared=lightpath.shared,
        two_way=two_way,
        cut=any(fibre.link in state.services.failed_links for fibre in lightpath.fibres),
        dark=bool(flow["backup"] and not flow["switched"]) or not state.services.riders(row),
    )
    for service, flow_row, mbps in riders:
        ids = {"service_id": rows.services["id"].item(service), "flow_id": rows.flows["id"].item(flow_row)}
        message.riders.add(**ids, rate_gbps=mbps / 1000)
    return message


def list_cross_connects(state: ControllerState, request: pb.ListCrossConnectsRequest) -> pb.ListCrossConnectsResponse:
    """A shared lightpath is listed once, with the first of its services."""
    node = request.node
    after = page_position(request.page_token)
    requests.check_node(state.network, node)
    services = state.services
    passing = services.rows_crossing([link for link in state.network.link_ids if node in (link.first, link.second)])
    passing = passing[services.rows.services["id"][passing] > after]
    lit_rows = services.lightpath_rows()
    row_by_id = dict(zip(services.rows.lightpaths["id"][lit_rows].tolist(), lit_rows.tolist(), strict=True))
    response = pb.ListCrossConnectsResponse()
    room = messages.REPLY_BUDGET_BYTES
    for listed, service in enumerate(services.at_rows(passing[: page_size(request.page_size) + 1])):
        if listed == page_size(request.page_size) or room < 0:
            response.next_page_token = str(after)
            break
        after = service.id
        for connect in cross_connects(service, node):
            riders = services.riders(row_by_id[connect.lightpath.id])
            service_ids = [services.rows.services["id"].item(row) for row, _, _ in riders]
            if service_ids[0] == service.id:
                message = _cross_connect_message(state, service, connect, sum(mbps for *_, mbps in riders))
                message.service_ids.extend(service_ids)
                response.cross_connects.append(message)
                room -= message.ByteSize()
    return response


def _cross_connect_message(
    state: ControllerState, service: Service, connect: CrossConnect, mbps: int
) -> pb.CrossConnect:
    numbers = state.network.fibre_numbers
    flow = service.flows[connect.flow]
    message = pb.CrossConnect(
        service_id=service.id,
        flow=connect.flow,
        rate_gbps=mbps / 1000,
        flow_id=flow.id,
        flow_number=flow.number,
        guard_slots=connect.lightpath.guard_slots,
        groomed=bool(flow.groomed_mbps),
    )
    messages.fill_lighting(message, state, connect.lightpath)
    if connect.inbound:
        message.from_node = connect.inbound.source
        message.from_link = numbers[connect.inbound] // 2
    if connect.outbound:
        message.to_node = connect.outbound.target
        message.to_link = numbers[connect.outbound] // 2
    return message
