"""Checking what a request names, and turning it into numbers."""

import numpy as np

from controller.core.refusal import Refusal, require_at_most
from controller.core.served import Menu, ServedTable
from flexgrid import contract, limits
from flexgrid.arrays import Floats, Ints
from flexgrid.errors import suggestion
from flexgrid.network.model import Network
from flexgrid.tables.splits import whole_mbps
from flexgrid.v1 import controller_pb2 as pb


def node_number(network: Network, name: str) -> int:
    number = network.numbers.get(name)
    if number is None:
        name = name[: limits.MAX_NAME_LENGTH]
        advice = suggestion(name, network.names) or " The Describe call lists the nodes."
        raise Refusal(pb.ERROR_REASON_UNKNOWN_NODE, f"network {network.name[:200]!r} has no node {name!r}.{advice}")
    return number


def pair_number(network: Network, source: str, target: str) -> int:
    first, second = node_number(network, source), node_number(network, target)
    if first == second:
        raise Refusal(pb.ERROR_REASON_EQUAL_ENDS, f"both ends are {source!r}; give two different nodes")
    return first * len(network.nodes) + second


def rate_mbps(gbps: float) -> int:
    if not limits.MIN_GBPS <= gbps <= limits.MAX_GBPS:
        raise Refusal(
            pb.ERROR_REASON_BAD_RATE,
            f"the rate is {gbps:g} Gb/s; give one from {limits.MIN_GBPS} to {limits.MAX_GBPS:,}",
        )
    return whole_mbps(gbps)


def link_number(network: Network, request: pb.LinkRequest) -> int:
    if request.HasField("link") and not (request.source or request.target):
        if request.link >= len(network.links):
            raise Refusal(
                pb.ERROR_REASON_UNKNOWN_LINK,
                f"there is no link {request.link}; give a number from 0 to {len(network.links) - 1}",
            )
        return request.link
    pair_number(network, request.source, request.target)
    ends = f"{request.source!r} and {request.target!r}"
    links = [fibre // 2 for fibre in network.fibres_between.get((request.source, request.target), ())]
    if not links:
        neighbours = ", ".join([repr(head) for tail, head in network.fibres_between if tail == request.source][:8])
        advice = f"{request.source!r} has links to {neighbours or 'no node'}"
        raise Refusal(pb.ERROR_REASON_UNKNOWN_LINK, f"no link joins {ends}; {advice}")
    if request.HasField("link"):
        if request.link not in links:
            raise Refusal(pb.ERROR_REASON_UNKNOWN_LINK, f"link {request.link} does not join {ends}; use one of {links}")
        return request.link
    if len(links) > 1:
        raise Refusal(pb.ERROR_REASON_AMBIGUOUS_LINK, f"links {links} all join {ends}; give one's number")
    return links[0]


def check_service_name(id: int, key: int) -> None:
    if bool(id) == bool(key):
        raise Refusal(pb.ERROR_REASON_BAD_REQUEST, "name the service either by its id, or by its owner and key")


def unknown_service(id: int, owner: str, key: int) -> Refusal:
    name = f"service {id}" if id else f"service with key {key} and owner {owner[: contract.MAX_ID_BYTES]!r}"
    return Refusal(pb.ERROR_REASON_UNKNOWN_SERVICE, f"there is no {name}; it was torn down, or never set up")


def check_batch_size(request: pb.BatchRequest) -> None:
    if request.include_services:
        what, limit = "the size of a batch with include_services", contract.MAX_DETAILED_BATCH_ITEMS
    else:
        what, limit = "the batch's size", contract.MAX_BATCH_ITEMS
    require_at_most(what, len(request.actions), limit, "send smaller batches")


def check_columns(request: pb.BatchRequest, setups: int) -> None:
    if len(request.keys) != len(request.actions) or not len(request.pairs) == len(request.rates_gbps) == setups:
        raise Refusal(
            pb.ERROR_REASON_BAD_REQUEST,
            f"the batch has {len(request.actions)} actions of which {setups} are setups, but {len(request.keys)} keys,"
            f" {len(request.pairs)} pairs and {len(request.rates_gbps)} rates;"
            " give a key for each action, and a pair and a rate for each setup",
        )


def batch_kinds(served: ServedTable, pairs: Ints, gbps: Floats) -> tuple[Menu, Ints]:
    """A menu with every good setup's kind, and each setup's place in it or minus its outcome."""
    nodes = len(served.scenario.network.nodes)
    rates = served.find_rates(gbps)
    kinds = pairs * len(served.rate_numbers) + rates
    equal_ends, unknown = pairs % (nodes + 1) == 0, pairs >= nodes * nodes
    if not ((rates < 0) | equal_ends | unknown).any():
        return served.menu, kinds

    bad_rate = ~((gbps >= limits.MIN_GBPS) & (gbps <= limits.MAX_GBPS))
    good = ~(equal_ends | unknown | bad_rate)
    menu = served.menu
    if (rates[good] < 0).any():
        distinct_gbps, which = np.unique(gbps[good], return_inverse=True)
        mbps = np.array([whole_mbps(rate) for rate in distinct_gbps.tolist()])[which]
        distinct, kinds[good] = np.unique(pairs[good] << 32 | mbps, return_inverse=True)
        menu = served.menu_of(distinct >> 32, distinct & 0xFFFFFFFF)
    kinds[bad_rate] = -pb.OUTCOME_BAD_RATE
    kinds[equal_ends] = -pb.OUTCOME_EQUAL_ENDS
    kinds[unknown] = -pb.OUTCOME_UNKNOWN_NODE
    return menu, kinds
