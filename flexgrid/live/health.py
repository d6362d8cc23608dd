"""How a service stands under the failed links."""

from collections.abc import Collection, Iterable

from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Service, terms_broken_by


def is_protected(service: Service, failed: Collection[LinkId], scenario: Scenario) -> bool:
    """Whether any one further cut, of a link or a whole risk group, leaves the service its guaranteed rate.

    A service with no guaranteed rate is never protected.
    """
    working = service.working_flows(failed)
    losses = rates = [flow.mbps for flow in working]  # flows share no link, so a link's cut takes one at most
    if service.adopted:
        used = {link for flow in working for link in flow.links}
        losses = [sum(flow.mbps for flow in working if link in flow.links) for link in used]
    if risks := scenario.routing.risk_groups:
        links = [{scenario.network.link_numbers[link] for link in flow.links} for flow in working]
        by_risk = [sum(mbps for mbps, own in zip(rates, links, strict=True) if own & {*risk.links}) for risk in risks]
        losses = losses + by_risk
    return 0 < service.guaranteed_mbps <= sum(rates) - max(losses, default=0)


def needs_restoring(
    service: Service, failed: Collection[LinkId], drained: Collection[LinkId], scenario: Scenario
) -> bool:
    """Whether a service lacks its full rate or its protection, breaks one of its terms, or uses a drained link."""
    if terms_broken_by(service.flows, service.terms, scenario.network):
        return True
    if service.kept_mbps(failed) < service.request.mbps or service.crosses(drained):
        return True
    return bool(service.guaranteed_mbps) and not is_protected(service, failed, scenario)


def worst_first(
    services: Iterable[Service], failed: Collection[LinkId], scenario: Scenario, by_key: bool = False
) -> list[Service]:
    """By priority; then by the share of its rate that each keeps; then the unprotected, the faster and the older first.

    With `by_key`, the lower key comes first in place of the older service.
    """

    def rank(service: Service) -> tuple[int, float, bool, int, int]:
        mbps = service.request.mbps
        last_word = service.request.key if by_key else service.id
        harm = (service.kept_mbps(failed) / mbps, is_protected(service, failed, scenario))
        return -service.service_class.priority, *harm, -mbps, last_word

    return sorted(services, key=rank)
