"""Whether flows are disjoint by a scenario's rules. `masked` has the same rules in the form that searches read."""

from collections.abc import Collection, Iterable, Sequence
from itertools import combinations

from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow


def first_conflict(scenario: Scenario, flows: Sequence[Flow]) -> tuple[int, int, str] | None:
    """The places of two flows that one failure would both hit, and the name of what they share; or None."""
    for (one, own), (other, theirs) in combinations(enumerate(_exclusive(scenario, flow) for flow in flows), 2):
        for resource, name in own.items():
            if resource in theirs:
                return one, other, name
    return None


def are_disjoint(scenario: Scenario, flows: Sequence[Flow]) -> bool:
    return first_conflict(scenario, flows) is None


def conflicting_links(scenario: Scenario, flows: Iterable[Flow], ends: Collection[str]) -> set[LinkId]:
    """The links that a route between two `ends` must leave out, to be disjoint from these flows."""
    link_ids = scenario.network.link_ids
    taken = {resource for flow in flows for resource in _exclusive(scenario, flow)}.difference(ends)
    at_risk = {link_ids[link] for risk in scenario.routing.risk_groups if risk in taken for link in risk.links}
    return at_risk | {link for link in link_ids if link in taken or link.first in taken or link.second in taken}


def _exclusive(scenario: Scenario, flow: Flow) -> dict[object, str]:
    """What no other flow of the service may touch, with its name."""
    routing = scenario.routing
    named: dict[object, str] = {link: f"link {link.first!r} - {link.second!r}" for link in flow.links}
    if routing.node_disjoint:
        named |= {node: f"node {node!r}" for node in flow.nodes[1:-1]}
    if routing.risk_groups:
        links = {scenario.network.link_numbers[link] for link in flow.links}
        named |= {risk: f"risk group {risk.name!r}" for risk in routing.risk_groups if links.intersection(risk.links)}
    return named
