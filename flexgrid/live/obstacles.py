"""Naming the term or the link that is in the way of an order."""

from collections.abc import Sequence, Set

from msgspec.structs import replace

from flexgrid.live.restoration.free_slots import Supplies
from flexgrid.live.restoration.restorer import ORDER_EFFORT, Restorer
from flexgrid.live.restoration.search import Flows
from flexgrid.live.services import LiveServices
from flexgrid.live.terms import barred_links
from flexgrid.model.network import LinkId
from flexgrid.model.service import Blocked, Blocking, Flow, Service
from flexgrid.model.terms import NO_TERMS, Terms

_EFFORT = ORDER_EFFORT // 5  # for each of the searches in an empty network


def why_order_fails(restorer: Restorer, services: LiveServices, wanted: Service) -> Blocking:
    """Why nothing in the graph meets an order. It is tried in an empty network, with and without each term."""
    if bottleneck := _bottleneck(restorer, wanted):
        return Blocking(Blocked.NO_DISJOINT_ROUTES, obstacle=bottleneck)
    unlimited_class = replace(wanted.service_class, max_latency_ms=None)
    empty = Supplies.of_empty_network(services.scenario)

    def routed(terms: Terms, closed: Set[LinkId] = frozenset(), id: int = wanted.id) -> Flows | None:
        order = replace(wanted, id=id, request=replace(wanted.request, terms=terms), service_class=unlimited_class)
        return restorer.route_order(order, barred_links(services, order) | closed, empty, _EFFORT)

    terms = wanted.terms
    if (flows := routed(terms)) is None:
        if not routed(NO_TERMS, id=0):
            return Blocking(Blocked.OUT_OF_REACH, obstacle="no routes carry this rate within the table's equipment")
        at_fault = [name for name in terms.given if routed(replace(terms, **{name: getattr(NO_TERMS, name)}))]
        words = " and ".join(_term_words(terms, name) for name in at_fault or terms.given)
        return Blocking(
            Blocked.TERMS_UNMET, obstacle=f"no routes meet {words or 'the diverse_from of another service'}"
        )
    if services.links:
        if not (around := routed(terms, services.links.keys())):
            return Blocking(Blocked.LINK_FAILED, obstacle=_closed_link(services, flows))
        flows = around
    if node := restorer.supplies(services).lacking_node(flows):
        return Blocking(Blocked.NO_TRANSCEIVER, node)
    return Blocking(Blocked.NO_SPECTRUM, obstacle=_fullest_link(services, flows))


def with_obstacle(restorer: Restorer, services: LiveServices, wanted: Service, blocking: Blocking) -> Blocking:
    """The reason for which the table's own options failed, with the link that is in the way of the best."""
    options = restorer.table.ranked(wanted.request, wanted.two_way, wanted.service_class)
    obstacle = ""
    if blocking.reason is Blocked.NO_DISJOINT_ROUTES:
        obstacle = _bottleneck(restorer, wanted)
    elif blocking.reason is Blocked.LINK_FAILED and options:
        obstacle = _closed_link(services, options[0])
    elif blocking.reason is Blocked.NO_SPECTRUM:
        open_options = (flows for flows in options if not any(flow.crosses(services.links) for flow in flows))
        obstacle = _fullest_link(services, next(open_options, ()))
    return blocking._replace(obstacle=obstacle)


def _term_words(terms: Terms, name: str) -> str:
    value = getattr(terms, name)
    if name == "avoid_links":
        return f"{name} ({', '.join(link.words for link in value[:8])})"
    return f"{name} ({', '.join(map(repr, value[:8]))})" if isinstance(value, tuple) else f"{name} = {value:g}"


def _bottleneck(restorer: Restorer, wanted: Service) -> str:
    """What all the routes of a service share, if it is protected, or that there is no route; otherwise ''."""
    model = restorer.model(wanted.two_way)
    network = model.network
    ends = (network.node(wanted.request.source), network.node(wanted.request.target))
    if (route := model.graph.shortest(*ends, 0)) is None:
        return "no route joins its ends"
    resources = reversed(model.graph.resources(*ends)) if wanted.guaranteed_mbps else ()
    for resource in (each for each in resources if each & route.links and not model.graph.shortest(*ends, each)):
        link = network.link_ids[(resource & route.links).bit_length() - 1]
        others = "" if resource.bit_count() == 1 else ", or a link that fails with it"
        return f"every route crosses {link.words}{others}, so only the protection none is possible"
    return ""


def _closed_link(services: LiveServices, flows: Sequence[Flow]) -> str:
    closed = (link for flow in flows for link in flow.links if link in services.links)
    return next((f"{link.words} is {services.links[link]}" for link in closed), "")


def _fullest_link(services: LiveServices, flows: Sequence[Flow]) -> str:
    numbers = services.scenario.network.fibre_numbers
    free = {fibre: services.free_slot_count(numbers[fibre]) for flow in flows for fibre in flow.fibres}
    if not free:
        return ""
    fullest = min(free, key=free.__getitem__)
    return f"{fullest.link.words} is the fullest on its best routes, with {free[fullest]} free slots"
