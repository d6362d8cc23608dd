"""Flows that a caller chose, held to the same rules as a table's option."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

from flexgrid.admission.allocator import Allocator, Blocked
from flexgrid.admission.table import AdmissionTable
from flexgrid.base import limits
from flexgrid.base.errors import InputError, counted, require_range
from flexgrid.base.files.documents import located
from flexgrid.live.restoration.free_slots import FreeSlots, at_slots
from flexgrid.model.network import Network
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow, Request
from flexgrid.physics.flows import FlowPlanner
from flexgrid.tables.splits import guaranteed_mbps

_planner = lru_cache(2)(FlowPlanner)


class StatedFlow(NamedTuple):
    nodes: Sequence[str]  # from the source to the target, ends included
    mbps: int
    links: Sequence[int] = ()  # a link's number for each hop; needed only where links are parallel
    first_slots: Sequence[int] = ()  # one for each segment; none for first fit


def place_stated(
    table: AdmissionTable, allocator: Allocator, request: Request, stated: Sequence[StatedFlow], two_way: bool = False
) -> tuple[Flow, ...] | Blocked:
    """The flows with their modes and slots, or why the network cannot take them now. Nothing is taken yet.

    Raises InputError for flows that would be wrong in any state of the network.
    """
    scenario = table.scenario
    require_range("the number of flows", len(stated), 1, limits.MAX_PATHS)
    flows = []
    for number, each in enumerate(stated):
        with located(f"flow {number}"):
            flows.append(_flow(scenario, request, each, two_way))
    _check_disjoint(scenario, flows)
    _check_split(request, flows, guaranteed_mbps(request.mbps, scenario.beta) if table.table.protected else 0)

    if any(flow.crosses(allocator.failed_links) for flow in flows):
        return Blocked.LINK_FAILED
    free, placed = FreeSlots(scenario, allocator.in_use(), (), two_way), []
    for flow, each in zip(flows, stated, strict=True):
        if each.first_slots and all(free.starts_along(part) >> part.first_slot & 1 for part in flow.segments):
            placed.append(flow)
        elif not each.first_slots and free.fits(flow):
            placed.append(free.first_fit(flow))
        else:
            return Blocked.NO_SPECTRUM
    return tuple(placed)


def _flow(scenario: Scenario, request: Request, stated: StatedFlow, two_way: bool) -> Flow:
    require_range("the rate in Gb/s", stated.mbps / 1000, limits.MIN_GBPS, limits.MAX_GBPS)
    flow = _planner(scenario, two_way).flow(_fibres(scenario.network, request, stated), stated.mbps)
    if flow is None:
        raise InputError(f"no mode carries {stated.mbps / 1000:g} Gb/s that far; lower the rate or shorten the route")
    if not stated.first_slots:
        return flow
    if len(stated.first_slots) != len(flow.segments):
        raise InputError(
            f"the route has {counted(len(flow.segments), 'segment')} (a regenerator starts another) and"
            f" {counted(len(stated.first_slots), 'first slot')}; give one for each, or none"
        )
    for segment, slot in zip(flow.segments, stated.first_slots, strict=True):
        if not 0 <= slot <= scenario.spectrum.slots - segment.slots:
            raise InputError(
                f"{counted(segment.slots, 'slot')} from slot {slot} would leave the spectrum;"
                f" stay within slots 0 to {scenario.spectrum.slots - 1}"
            )
    return at_slots(flow, stated.first_slots)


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


def _check_disjoint(scenario: Scenario, flows: Sequence[Flow]) -> None:
    network, routing = scenario.network, scenario.routing

    def exclusive(flow: Flow) -> dict[object, str]:
        """What no other flow may touch, and its name."""
        links = {network.link_numbers[link] for link in flow.links}
        named: dict[object, str] = {link: f"link {link.first!r} - {link.second!r}" for link in flow.links}
        named |= {node: f"node {node!r}" for node in flow.nodes[1:-1] if routing.node_disjoint}
        return named | {risk: f"risk group {risk.name!r}" for risk in routing.risk_groups if links & {*risk.links}}

    for (one, own), (other, theirs) in combinations(enumerate(map(exclusive, flows)), 2):
        if shared := [name for resource, name in own.items() if resource in theirs]:
            raise InputError(
                f"flows {one} and {other} share {shared[0]}, so one failure hits both; choose disjoint routes"
            )


def _check_split(request: Request, flows: Sequence[Flow], guaranteed: int) -> None:
    rates = [flow.mbps for flow in flows]
    if sum(rates) < request.mbps:
        raise InputError(f"the flows add up to only {sum(rates) / 1000:g} of {request.mbps / 1000:g} Gb/s; raise them")
    if (left := sum(rates) - max(rates)) < guaranteed:
        remedy = "raise the smaller flows" if left else "add a flow on a disjoint route"
        raise InputError(f"a cut can leave {left / 1000:g} Gb/s, but {guaranteed / 1000:g} are guaranteed; {remedy}")
