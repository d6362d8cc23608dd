"""A service's class and terms in T-API's fields, both ways."""

import math

from msgspec.structs import replace

from controller.core.orders import asked_class
from controller.core.state import ControllerState
from controller.restconf import uuids
from controller.restconf.body import Order
from controller.restconf.errors import RestconfError, invalid
from controller.restconf.snapshot import TapiSnapshot, lasting
from controller.restconf.tree import Json
from flexgrid.base import limits
from flexgrid.model.service import Service
from flexgrid.model.service_class import Protection, ServiceClass
from flexgrid.model.terms import Terms

_ONE_PLUS_ONE_RESTORED = "ONE_PLUS_ONE_PROTECTION_WITH_DYNAMIC_RESTORATION"
_RESTORED = ("DYNAMIC_RESTORATION", _ONE_PLUS_ONE_RESTORED)
_PROTECTIONS = {
    "NO_PROTECTON": Protection.NONE,  # as the model spells it
    "ONE_PLUS_ONE_PROTECTION": Protection.DEDICATED,
    "PERMANENT_ONE_PLUS_ONE_PROTECTION": Protection.DEDICATED,
    _ONE_PLUS_ONE_RESTORED: Protection.DEDICATED,
    "ONE_FOR_ONE_PROTECTION": Protection.SHARED,
    "PRE_COMPUTED_RESTORATION": Protection.SHARED,
}
_DEFAULT_WAIT_MINUTES = 15  # the model's


def class_of(state: ControllerState, order: Order) -> ServiceClass | None:
    """The class that an order asks for, or None if it takes what the table gives."""
    kind = order.protection_type
    if kind is not None and kind not in (*_PROTECTIONS, *_RESTORED):
        raise _not_given(
            f"protection-type {kind[:60]!r} is not served, only {', '.join(sorted({*_PROTECTIONS, *_RESTORED}))}"
        )
    if (order.must_restore or kind in _RESTORED) and not state.restores_cuts:
        raise _not_given("the controller was started without --restore")
    asked = asked_class(state, order.class_name, _PROTECTIONS.get(kind or "", ""))
    if order.must_protect and (asked or state.served.service_class).protection is Protection.NONE:
        if asked:
            raise invalid(
                "unprotected", "that gives the service one route; leave out diversity-policy and protection-role"
            )
        asked = asked_class(state, "", Protection.SPLIT)
    usual = asked or state.served.service_class
    if order.priority is not None and order.priority > limits.MAX_PRIORITY:
        raise invalid("bad_request", f"restore-priority is {order.priority}; give 0 to {limits.MAX_PRIORITY:,}")
    priority = usual.priority if order.priority is None else order.priority
    own = replace(usual, priority=priority, revert_after_s=_wait_seconds(order, usual))
    return asked if own == usual else own


def _wait_seconds(order: Order, usual: ServiceClass) -> float | None:
    reverts = usual.revert_after_s is not None if order.reverts is None else order.reverts
    if not reverts:
        return None
    if usual.revert_after_s is not None and order.wait_minutes in (None, _minutes(usual.revert_after_s)):
        return usual.revert_after_s
    return 60.0 * (_DEFAULT_WAIT_MINUTES if order.wait_minutes is None else order.wait_minutes)


def _minutes(seconds: float) -> int:
    return math.ceil(seconds / 60)


def _not_given(cause: str) -> RestconfError:
    return invalid("other_resilience", f"{cause}; ask for another resilience-type, or leave it out")


def terms_of(state: ControllerState, order: Order) -> Terms:
    """A T-API link is one fibre, and to exclude it is to exclude its link."""
    network = state.network
    serials = dict(state.topology.serials)
    nodes = {uuids.of_node(node): node for node in network.names if order.excluded_nodes}
    links = {uuids.of_fibre(lasting(fibre, serials)): fibre.link for fibre in network.fibre_ids if order.excluded_links}
    services = {uuid: other.id for uuid in order.diverse_from if (other := uuids.find_service(state.services, uuid))}
    for field, given, known in (
        ("exclude-node", order.excluded_nodes, nodes),
        ("exclude-link", order.excluded_links, links),
        ("diversity-exclusion", order.diverse_from, services),
    ):
        if unknown := [uuid for uuid in given if uuid not in known]:
            raise invalid("unknown_exclusion", f"{field} names {unknown[0][:50]!r}, which the context does not have")
    return Terms(
        max_latency_ms=order.max_latency_ms,
        avoid_nodes=tuple(dict.fromkeys(nodes[uuid] for uuid in order.excluded_nodes)),
        avoid_links=tuple(dict.fromkeys(links[uuid] for uuid in order.excluded_links)),
        diverse_from=tuple(services.values()),
    )


def term_fields(snapshot: TapiSnapshot, service: Service, resilience_as_sent: dict[str, str]) -> Json:
    """The members of a connectivity service that tell its class and its terms."""
    terms = service.terms
    service_class = service.service_class
    network = snapshot.scenario.network
    avoided = [link for link in network.link_ids if terms.avoids_link(link)] if terms.avoid_links else []
    partners = filter(None, map(snapshot.services.get, terms.diverse_from))
    fields: Json = {
        "service-level": service_class.name,
        "resilience-type": _resilience_type(service_class.protection, resilience_as_sent),
        "restore-priority": service_class.priority and str(service_class.priority),
        "max-allowed-delay": terms.max_latency_ms and {"value": str(round(1000 * terms.max_latency_ms))},
        "exclude-node": [uuids.of_node(node) for node in terms.avoid_nodes if node in network.numbers],
        "exclude-link": [uuids.of_fibre(lasting(fibre, snapshot.serials)) for link in avoided for fibre in link.fibres],
        "diversity-exclusion": [{"connectivity-service-uuid": uuids.of_service(other)} for other in partners],
    }
    if service_class.revert_after_s is not None:
        fields |= {"reversion-mode": "REVERTIVE", "wait-to-revert-time": str(_minutes(service_class.revert_after_s))}
    return {member: value for member, value in fields.items() if value}


def _resilience_type(protection: Protection, as_sent: dict[str, str]) -> dict[str, str]:
    """What the client sent, as far as it is still true. The model has no name for split protection."""
    sent = as_sent.get("protection-type")
    if sent and _PROTECTIONS.get(sent, protection) is protection:
        return as_sent
    names = [{"protection-type": name} for name, each in _PROTECTIONS.items() if each is protection]
    return {member: value for member, value in as_sent.items() if member != "protection-type"} | next(iter(names), {})
