"""POST, PUT and DELETE, as commands."""

from msgspec.structs import replace

from controller.core import orders, requests
from controller.core.state import Admitted, ControllerState
from controller.restconf import uuids
from controller.restconf.body import Order
from controller.restconf.errors import RestconfError, invalid, not_found
from controller.restconf.terms import class_of, terms_of
from flexgrid.model.network import Network
from flexgrid.model.service import Blocking, Request, Service

OWNER = "tapi"


def create(state: ControllerState, order: Order, now: float) -> None:
    if existing := uuids.find_service(state.services, order.uuid):
        asked = existing.request
        raise RestconfError(
            409,
            "data-exists",
            "uuid_in_use",
            f"service {order.uuid} exists, with {asked.mbps / 1000:.9g} Gb/s from {asked.source!r} to {asked.target!r};"
            " if this was a retry, the first POST succeeded",
        )
    request = _request(state, order)
    orders.check_order(state, request)
    _require_room(request, state.setup(request, now, order.two_way, service_class=class_of(state, order)))


def put(state: ControllerState, uuid: str, order: Order, now: float) -> bool:
    """Make a service what the order says, and return whether it is new. T-API has no field for skew, so that stays."""
    if order.uuid != uuid.lower():
        raise invalid("bad_uuid", f"the body is of service {order.uuid}, and the path of another; use one uuid")
    before = uuids.find_service(state.services, order.uuid)
    if before is None:
        create(state, order, now)
        return True
    asked = _request(state, order)
    own = before.request
    if (asked.source, asked.target, order.two_way or state.served.two_way) != (own.source, own.target, before.two_way):
        raise invalid("bad_request", "a service keeps its end points and its direction; delete it, and create another")
    terms = replace(asked.terms, max_skew_ms=own.terms.max_skew_ms)
    request = replace(own, mbps=asked.mbps, labels=asked.labels, name=asked.name, terms=terms)
    _require_room(request, orders.modify(state, before, request, class_of(state, order) or state.served.service_class))
    return False


def _request(state: ControllerState, order: Order) -> Request:
    source, target = (_node_at(state.network, interface) for interface in (order.source, order.target))
    request = requests.checked_request(state.network, source, target, order.gbps, OWNER, 0)
    return replace(request, uuid=order.uuid, labels=order.labels, name=order.name, terms=terms_of(state, order))


def _require_room(request: Request, result: Admitted | Service | Blocking) -> None:
    if isinstance(result, Blocking):
        message = f"{request.mbps / 1000:.9g} Gb/s from {request.source!r} to {request.target!r} is blocked: {result}"
        raise RestconfError(409, "resource-denied", result.reason.value, message)


def delete(state: ControllerState, uuid: str, now: float) -> None:
    service = uuids.find_service(state.services, uuid.lower())
    if service is None:
        raise not_found(f"connectivity-service={uuid}")
    state.teardown(now, service.id)


def _node_at(network: Network, interface: str) -> str:
    for node in network.names:
        if uuids.of_interface(node) == interface:
            return node
    message = f"there is no service interface point {interface[:50]!r}; GET the context's service-interface-point"
    raise invalid("unknown_end_point", message)
