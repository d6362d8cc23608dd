"""Questions about the live services and their links."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from controller.core.changes import LinkState, LinkStatus
from controller.core.services import LiveServices
from flexgrid.live.health import is_protected
from flexgrid.model.network import LinkId, Network
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Condition, Service


class Damage(NamedTuple):
    """Counts of services."""

    squeezed: int
    down: int
    agreements_broken: int


def damage(services: Collection[Service], failed_links: Collection[LinkId]) -> Damage:
    conditions = [service.condition(failed_links) for service in services]
    broken = sum(service.breaks_agreement(failed_links) for service in services)
    return Damage(conditions.count(Condition.SQUEEZED), conditions.count(Condition.DOWN), broken)


def unprotected(scenario: Scenario, live: LiveServices) -> list[Service]:
    """Those that were promised protection, and that one more cut could leave with less than their guaranteed rate."""
    promised = (service for service in live.by_id.values() if service.guaranteed_mbps)
    return [service for service in promised if not is_protected(service, live.failed_links, scenario)]


def link_statuses(network: Network, services: LiveServices, numbers: Iterable[int]) -> list[LinkStatus]:
    used, ids = services.allocator.in_use().sum(axis=1).reshape(-1, 2).tolist(), network.link_ids
    return [
        LinkStatus(ids[at], at, network.links[at], services.links.get(ids[at], LinkState.WORKING), (*used[at],))
        for at in numbers
    ]


class LinkImpact(NamedTuple):
    """What a change of a link does at once. All is as it would be afterwards."""

    link: LinkStatus
    changed: bool
    failed_links: frozenset[LinkId]
    services: list[Service]  # those with a flow on the link, by rising id
    damage: Damage


def link_impact(network: Network, services: LiveServices, link: LinkId, state: LinkState) -> LinkImpact:
    (before,) = link_statuses(network, services, [network.link_numbers[link]])
    after = before._replace(state=state)
    failed_links = services.failed_links | {link} if state is LinkState.FAILED else services.failed_links - {link}
    hit = services.crossing([link])
    return LinkImpact(after, after != before, failed_links, hit, damage(hit, failed_links))


class Audit(NamedTuple):
    services: int
    used_slots: int
    leaked_slots: int  # in use, though no service holds them
    unmarked_slots: int  # held by a service, yet free
    shared_slots: int  # held by more than one flow

    @property
    def ok(self) -> bool:
        return self.leaked_slots == self.unmarked_slots == self.shared_slots == 0


def audit(network: Network, services: LiveServices) -> Audit:
    """Count each slot's holders, with no code of admission's, and compare that with the spectrum."""
    in_use = services.allocator.in_use()
    holders = np.zeros(in_use.shape, dtype=np.int64)
    for service in services.by_id.values():
        for fibre, segment in service.holdings():
            holders[network.fibre_numbers[fibre], segment.first_slot : segment.first_slot + segment.slots] += 1
    counted = (in_use, in_use & (holders == 0), ~in_use & (holders > 0), holders > 1)
    return Audit(len(services.by_id), *(int(slots.sum()) for slots in counted))
