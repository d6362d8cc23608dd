"""Flows that a caller chose, held to the same rules as a table's option."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from flexgrid.base import limits
from flexgrid.base.errors import InputError, counted, require_range
from flexgrid.base.files.documents import located
from flexgrid.live.network import LiveNetwork
from flexgrid.live.restoration.free_slots import FreeSlots
from flexgrid.live.terms import broken_terms
from flexgrid.model.network import Network
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Blocked, Blocking, Flow, Request, Service, outlay_of, transceivers_of
from flexgrid.physics.flows import FlowPlanner
from flexgrid.routing.disjoint import first_conflict

_planner = lru_cache(2)(FlowPlanner)


class StatedFlow(NamedTuple):
    nodes: Sequence[str]  # from the source to the target, ends included
    mbps: int
    links: Sequence[int] = ()  # a link's number for each hop; needed only where links are parallel
    first_slots: Sequence[int] = ()  # one for each segment; none for first fit
    modes: Sequence[str] = ()  # one for each segment; none for the narrowest that closes in its band


def place_stated(live: LiveNetwork, wanted: Service, stated: Sequence[StatedFlow]) -> tuple[Flow, ...] | Blocking:
    """The flows with their modes and slots, or why the network cannot take them now. Nothing is taken yet.

    Under shared backup the second flow is the backup. Under grooming, a flow that states its slots gets lightpaths of
    its own, and any other is groomed along its route. Raises InputError for flows that are wrong in any state.
    """
    scenario = live.table.scenario
    require_range("the number of flows", len(stated), 1, limits.MAX_PATHS)
    free = cache(lambda: FreeSlots(scenario, live.services.in_use(), (), wanted.two_way))
    flows = []
    for number, each in enumerate(stated):
        with located(f"flow {number}"):
            flows.append(_flow(scenario, wanted, each, lambda flow: free().fits(flow)))
    if objection := objection_to(scenario, wanted, flows):
        raise InputError(objection)

    for link in (link for flow in flows for link in flow.links if link in live.services.links):
        return Blocking(Blocked.LINK_FAILED, obstacle=f"{link.words} is {live.services.links[link]}")
    supplies = live.supplies()
    # Groomed flows that do not fit are tried again with transceivers in plenty, which shows where they lack.
    plenty = dict.fromkeys(supplies.spare_transceivers, limits.MAX_POOL)
    for freed in ({}, plenty) if plenty and supplies.groomer else ({},):
        if placed := _placed(live, wanted, flows, stated, freed):
            if broken := broken_terms(live.services, replace(wanted, flows=placed)):
                return Blocking(Blocked.TERMS_UNMET, obstacle=f"the flows break {' and '.join(broken)}")
            node = supplies.lacking_node(placed)
            return placed if node is None else Blocking(Blocked.NO_TRANSCEIVER, node)
    return Blocking(Blocked.NO_SPECTRUM)


def _placed(
    live: LiveNetwork, wanted: Service, flows: Sequence[Flow], stated: Sequence[StatedFlow], freed: Mapping[str, int]
) -> tuple[Flow, ...] | None:
    scenario = live.table.scenario
    two_way = wanted.two_way
    shares_backup = wanted.service_class.shares_backup
    free = FreeSlots(scenario, live.services.in_use(), (), two_way)
    placed: list[Flow] = []
    for flow, each in zip(flows, stated, strict=True):
        if placed and shares_backup:
            room = live.services.backup_room(scenario.network.link_numbers[link] for link in placed[0].links)
            free = FreeSlots(scenario, ~room, (), two_way)
            flow = replace(flow, backup=True)
        if each.first_slots:
            found = flow if free.fits_as_placed(flow) else None
        elif live.groomer and not shares_backup:
            credit = Counter(freed)
            credit.subtract(transceivers_of(part for other in placed for part in other.lightpaths if not part.id))
            found = live.groomer.groomed(live.services, flow, two_way, credit)
        else:
            found = free.first_fit(flow) if free.fits(flow) else None
        if found is None:
            return None
        placed.append(found)
    return tuple(placed)


def _flow(scenario: Scenario, wanted: Service, stated: StatedFlow, has_room: Callable[[Flow], bool]) -> Flow:
    def closes_as_placed(flow: Flow) -> bool:
        placed = zip(flow.lightpaths, stated.first_slots, strict=False)
        return all(each.bands & scenario.spectrum.bands_at(slot) for each, slot in placed if each.bands)

    def has_its_modes(flow: Flow) -> bool:
        return not stated.modes or list(stated.modes) == [each.mode for each in flow.lightpaths]

    require_range("the rate in Gb/s", stated.mbps / 1000, limits.MIN_GBPS, limits.MAX_GBPS)
    route = _fibres(scenario.network, wanted.request, stated)
    suits = closes_as_placed if stated.first_slots else has_room
    flow = _planner(scenario, wanted.two_way).flow(route, stated.mbps, lambda each: has_its_modes(each) and suits(each))
    if flow is None:
        raise InputError(f"no mode carries {stated.mbps / 1000:g} Gb/s that far; lower the rate or shorten the route")
    if not has_its_modes(flow):
        raise InputError("its modes are not the best of any band that it could use on its route; state none")
    if not stated.first_slots:
        return flow
    if len(stated.first_slots) != len(flow.lightpaths):
        raise InputError(
            f"the route has {counted(len(flow.lightpaths), 'segment')} (a regenerator starts another) and"
            f" {counted(len(stated.first_slots), 'first slot')}; give one for each, or none"
        )
    for segment, slot in zip(flow.lightpaths, stated.first_slots, strict=True):
        if not 0 <= slot <= scenario.spectrum.slots - segment.slots:
            raise InputError(
                f"{counted(segment.slots, 'slot')} from slot {slot} would leave the spectrum;"
                f" stay within slots 0 to {scenario.spectrum.slots - 1}"
            )
    if not closes_as_placed(flow):
        raise InputError("its slots lie in no band in which a mode closes on its route; choose others, or state none")
    return flow.at_slots(stated.first_slots)


def _fibres(network: Network, request: Request, stated: StatedFlow) -> list[int]:
    nodes, links = stated.nodes, stated.links
    if len(nodes) < 2 or (nodes[0], nodes[-1]) != (request.source, request.target):
        raise InputError(
            f"the route does not run from {request.source!r} to {request.target!r}; list its nodes, ends included"
        )
    if len(set(nodes)) < len(nodes):
        raise InputError("the route visits a node twice; remove the loop")
    if links and len(links) != len(nodes) - 1:
        raise InputError(f"the route has {len(nodes)} nodes and {counted(len(links), 'link')}; give one for each hop")
    return [network.fibre_of_hop(*hop, links[at] if links else None) for at, hop in enumerate(pairwise(nodes))]


def objection_to(scenario: Scenario, wanted: Service, flows: Sequence[Flow]) -> str | None:
    """The first rule of a service's class that some flows break, in words that say what to do; or None."""
    if conflict := first_conflict(scenario, flows):
        one, other, shared = conflict
        return f"flows {one} and {other} share {shared}, so one failure hits both; choose disjoint routes"
    if objection := wanted.service_class.objection(outlay_of(flows), wanted.promise):
        return objection
    if wanted.service_class.shares_backup and flows[0].mbps < wanted.request.mbps:
        return "under shared backup the first flow is the working one; give it the full rate"
    return None
