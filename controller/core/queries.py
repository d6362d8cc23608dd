"""Questions about the live services and their links."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from controller.core.changes import LinkStatus
from flexgrid.live.health import is_protected
from flexgrid.live.services import LinkState, LiveServices
from flexgrid.model.network import LinkId, Network
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Condition, Service, held_fibres


class Damage(NamedTuple):
    """Counts of services."""

    squeezed: int
    down: int
    agreements_broken: int


def damage(services: Collection[Service], failed_links: Collection[LinkId]) -> Damage:
    conditions = [service.condition(failed_links) for service in services]
    broken = sum(service.breaks_agreement(failed_links) for service in services)
    return Damage(conditions.count(Condition.SQUEEZED), conditions.count(Condition.DOWN), broken)


def unprotected(scenario: Scenario, services: Iterable[Service], failed_links: Collection[LinkId]) -> list[Service]:
    """The services that were promised protection, and that one more cut could leave below their guaranteed rate."""
    return [each for each in services if each.guaranteed_mbps and not is_protected(each, failed_links, scenario)]


def link_statuses(services: LiveServices, drained_cuts: Collection[LinkId], numbers: Iterable[int]) -> list[LinkStatus]:
    network = services.scenario.network
    used = services.in_use().sum(axis=1).reshape(-1, 2).tolist()
    statuses = []
    for number in numbers:
        id = network.link_ids[number]
        state = services.links.get(id, LinkState.WORKING)
        is_drained = state is LinkState.DRAINED or id in drained_cuts
        statuses.append(LinkStatus(id, number, network.links[number], state, (*used[number],), is_drained))
    return statuses


class LinkImpact(NamedTuple):
    """What a change of a link has done at once, before any restoration."""

    link: LinkStatus
    changed: bool
    failed_links: frozenset[LinkId]
    services: list[Service]  # those with a flow on the link, by rising id
    damage: Damage
    displaced: list[int]  # the services whose shared backup cannot be lit now, since another's is


def link_impact(services: LiveServices, status: LinkStatus, changed: bool) -> LinkImpact:
    hit = services.crossing([status.id])
    failed = services.failed_links
    with_backups = services.troubled() if services.rows.state["queued"].item() else []
    displaced = [each.id for each in with_backups if any(flow.displaced for flow in each.flows)]
    return LinkImpact(status, changed, failed, hit, damage(hit, failed), displaced)


class Audit(NamedTuple):
    services: int
    used_slots: int
    leaked_slots: int  # in use, though no service holds them
    unmarked_slots: int  # held by a service, yet free
    shared_slots: int  # held by more than one lightpath, unless all are backups
    overfull_lightpaths: int
    overdrawn_pools: int

    @property
    def ok(self) -> bool:
        return not any(self[2:])


def audit(network: Network, services: LiveServices) -> Audit:
    """Count what the services hold, with no code of admission's, and compare that with the spectrum and the pools."""
    in_use = services.in_use()
    holders, backups = np.zeros((2, *in_use.shape), dtype=np.int64)
    spare_mbps: dict[int, int] = {}  # by lightpath
    transceivers = Counter[str]()
    for service in services:
        for flow in service.held_flows:
            for lightpath, mbps in flow.shares:
                if not (lightpath.shared and lightpath.id in spare_mbps):
                    spare_mbps[lightpath.id] = lightpath.capacity_mbps
                    transceivers.update(lightpath.ends * lightpath.carriers)
                    for fibre in held_fibres(lightpath.fibres, service.two_way):
                        slots = slice(lightpath.first_slot, lightpath.first_slot + lightpath.slots)
                        (backups if flow.backup else holders)[network.fibre_numbers[fibre], slots] += 1
                spare_mbps[lightpath.id] -= mbps
    holders += backups > 0
    counted = (in_use, in_use & (holders == 0), ~in_use & (holders > 0), holders > 1)
    pools = zip(network.names, services.scenario.transceivers_per_node, strict=False)
    overdrawn = sum(pool is not None and transceivers[node] > pool for node, pool in pools)
    overfull = sum(mbps < 0 for mbps in spare_mbps.values())
    return Audit._make((len(services), *(int(slots.sum()) for slots in counted), overfull, overdrawn))
