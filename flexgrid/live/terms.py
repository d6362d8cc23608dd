"""An order's terms in a live network, where diversity binds two services to each other."""

from flexgrid.live.services import LiveServices
from flexgrid.model.network import LinkId
from flexgrid.model.service import Service, terms_broken_by
from flexgrid.routing.disjoint import conflicting_links


def barred_links(services: LiveServices, service: Service) -> frozenset[LinkId]:
    """The links that a service's new flows must leave out: for its own terms, and for those of other services."""
    terms = service.request.terms
    partners = [
        *_named_partners(services, service),
        *services.labelled(lambda own: service.id in own.terms.diverse_from),
    ]
    barred = _links_shared_with(services, service, partners)
    if terms.avoid_nodes or terms.avoid_links:
        link_ids = services.scenario.network.link_ids
        barred.update(link for link in link_ids if terms.avoids_node_of(link) or terms.avoids_link(link))
    return frozenset(barred)


def broken_terms(services: LiveServices, service: Service) -> list[str]:
    """The names of the terms that a service's flows break. Only a reload or an adoption can bring that about."""
    broken = terms_broken_by(service.flows, service.terms, services.scenario.network)
    partners = _named_partners(services, service)
    if partners and service.crosses(_links_shared_with(services, service, partners)):
        broken.append("diverse_from")
    return broken


def _named_partners(services: LiveServices, service: Service) -> list[Service]:
    """The term lapses when the other service is torn down."""
    return [other for id in service.request.terms.diverse_from if (other := services.get(id))]


def _links_shared_with(services: LiveServices, service: Service, partners: list[Service]) -> set[LinkId]:
    if not partners:
        return set()
    flows = (flow for other in partners for flow in other.flows)
    return conflicting_links(services.scenario, flows, (service.request.source, service.request.target))
