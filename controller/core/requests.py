"""Checking what a request names."""

import re

from controller.core.refusal import Reason, Refusal, require_at_most
from flexgrid.base import contract, limits
from flexgrid.base.errors import suggestion
from flexgrid.model.network import LinkId, Network
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Request
from flexgrid.tables.splits import whole_mbps

UUID_SYNTAX = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def checked_request(network: Network, source: str, target: str, gbps: float, owner: str, key: int) -> Request:
    check_pair(network, source, target)
    mbps = rate_mbps(gbps)
    check_id("owner", owner)
    return Request(source, target, mbps, owner, key)


def check_id(what: str, text: str) -> None:
    require_at_most(f"the {what}'s length in bytes", len(text.encode()), contract.MAX_ID_BYTES, "shorten it")


def check_node(network: Network, name: str) -> None:
    if name not in network.numbers:
        name = name[: limits.MAX_NAME_LENGTH]
        advice = suggestion(name, network.names) or " The Describe call lists the nodes."
        raise Refusal(Reason.UNKNOWN_NODE, f"network {network.name[:200]!r} has no node {name!r}.{advice}")


def check_pair(network: Network, source: str, target: str) -> None:
    check_node(network, source)
    check_node(network, target)
    if source == target:
        raise Refusal(Reason.EQUAL_ENDS, f"both ends are {source!r}; give two different nodes")


def rate_mbps(gbps: float) -> int:
    if not limits.MIN_GBPS <= gbps <= limits.MAX_GBPS:
        raise Refusal(
            Reason.BAD_RATE, f"the rate is {gbps:g} Gb/s; give one from {limits.MIN_GBPS} to {limits.MAX_GBPS:,}"
        )
    return whole_mbps(gbps)


def named_link(network: Network, source: str, target: str, number: int | None) -> LinkId:
    """The link that its ends name, or its number, or both."""
    if number is not None and not (source or target):
        if number >= len(network.links):
            last = len(network.links) - 1
            raise Refusal(Reason.UNKNOWN_LINK, f"there is no link {number}; give a number from 0 to {last}")
        return network.link_ids[number]
    check_pair(network, source, target)
    ends = f"{source!r} and {target!r}"
    numbers = [fibre // 2 for fibre in network.fibres_between.get((source, target), ())]
    if not numbers:
        neighbours = ", ".join([repr(head) for tail, head in network.fibres_between if tail == source][:8])
        raise Refusal(Reason.UNKNOWN_LINK, f"no link joins {ends}; {source!r} has links to {neighbours or 'no node'}")
    if number is None and len(numbers) > 1:
        raise Refusal(Reason.AMBIGUOUS_LINK, f"links {numbers} all join {ends}; give one's number")
    if number not in (None, *numbers):
        raise Refusal(Reason.UNKNOWN_LINK, f"link {number} does not join {ends}; use one of {numbers}")
    return network.link_ids[numbers[0] if number is None else number]


def links_at_node(network: Network, node: str) -> list[LinkId]:
    check_node(network, node)
    if not (links := [link for link in network.link_ids if node in (link.first, link.second)]):
        raise Refusal(Reason.UNKNOWN_LINK, f"node {node!r} has no link")
    return links


def links_in_risk_group(scenario: Scenario, name: str) -> list[LinkId]:
    risks = scenario.routing.risk_groups
    numbers = sorted({link for risk in risks if risk.name == name for link in risk.links})
    if not numbers:
        name = name[: limits.MAX_NAME_LENGTH]
        known = f" It has {', '.join(repr(risk.name) for risk in risks[:8])}." if risks else " It lists none."
        raise Refusal(
            Reason.UNKNOWN_LINK,
            f"the table has no risk group {name!r}.{suggestion(name, (risk.name for risk in risks)) or known}",
        )
    return [scenario.network.link_ids[number] for number in numbers]


def check_service_name(id: int, key: int) -> None:
    if bool(id) == bool(key):
        raise Refusal(Reason.BAD_REQUEST, "name the service either by its id, or by its owner and key")


def name_in_use(request: Request) -> Refusal:
    if request.uuid:
        return Refusal(Reason.KEY_IN_USE, f"a live service has the UUID {request.uuid}; use another")
    return Refusal(
        Reason.KEY_IN_USE, f"owner {request.owner!r} has a live service with key {request.key}; use another key"
    )


def unknown_service(id: int, owner: str, key: int) -> Refusal:
    name = f"service {id}" if id else f"service with key {key} and owner {owner[: contract.MAX_ID_BYTES]!r}"
    return Refusal(Reason.UNKNOWN_SERVICE, f"there is no {name}; it was torn down, or never set up")
