"""POST and DELETE, as commands."""

from msgspec.structs import replace

from controller.core import requests
from controller.core.state import ControllerState
from controller.restconf import uuids
from controller.restconf.body import Order
from controller.restconf.errors import RestconfError, invalid, not_found
from controller.restconf.resilience import check_resilience
from flexgrid.model.network import Network
from flexgrid.model.service import Blocking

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
    source, target = (_node_at(state.network, interface) for interface in (order.source, order.target))
    request = requests.checked_request(state.network, source, target, order.gbps, OWNER, 0)
    check_resilience(state, order)
    result = state.setup(replace(request, uuid=order.uuid, labels=order.labels), now, two_way=order.two_way)
    if isinstance(result, Blocking):
        message = f"{order.gbps:.9g} Gb/s from {source!r} to {target!r} is blocked: {result}"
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
