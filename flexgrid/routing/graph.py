"""A network as the searches see it: records with whole-number costs, threaded into lists by `first` and `next`.

The records also hold a search's working values, so each thread needs a graph of its own.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base import limits
from flexgrid.base.arrays import Ints
from flexgrid.model.network import Network
from flexgrid.model.scenario import Routing
from flexgrid.routing.groups import Route

Records = NDArray[Any]
Group = Sequence[Route]

END = -1  # of a list
INFINITE = 2**61  # the cost of what cannot be done; two of these still add up without overflow


class Graph(NamedTuple):
    """The network itself, and the flow network that bounds the cost of its groups.

    The flow network limits the routes through a node by splitting it: *split node* n is an arc from vertex `2 * n` to
    vertex `2 * n + 1`. So is every *duct*: the links of one risk group that meet at one node, which only one route may
    pass. Arc `2 * fibre` stands for a fibre, the split nodes' arcs come next, and arc `a ^ 1` undoes arc `a`.
    """

    nodes: Records  # first: the fibres that leave it; last_route: see `bounds`
    fibres: Records  # member: the list of its link's memberships; users: see `bounds`
    members: Records  # a link in a risk group, whose members run from `begin` to `end`
    vertices: Records  # first: the arcs that leave it
    arcs: Records  # residual: the capacity that is left
    queue: Ints  # a heap


def records(count: int, fields: str) -> Records:
    return np.zeros(count, dtype=[(field, np.int64) for field in fields.split()])


def metres(network: Network) -> list[int]:
    """Each link's length as a whole number, so that equal lengths tie exactly."""
    return [round(link.km * 1000) for link in network.links]


def costs_by_hops(network: Network) -> list[int]:
    """Link costs whose sums order routes and groups by hops, then by length."""
    lengths = metres(network)
    hop = sum(lengths) + 1
    return [hop + length for length in lengths]


def costs_by_length(network: Network) -> list[int]:
    """Link costs whose sums order routes by length, then by hops."""
    return [length * len(network.nodes) + 1 for length in metres(network)]


def graph_of(network: Network, routing: Routing, link_costs: Sequence[int]) -> Graph:
    nodes = records(len(network.nodes), "first closed last_route distance onward")
    fibres = records(len(network.fibres), "tail head cost next member closed users")
    fibres["tail"], fibres["head"] = np.array(network.fibres).T
    fibres["cost"] = np.repeat(link_costs, 2)
    nodes["first"], fibres["next"] = _lists(fibres["tail"], len(nodes))

    risks = risk_links(routing)
    members = records(sum(map(len, risks)), "link begin end next")
    sizes = np.array([len(links) for links in risks], dtype=np.int64)
    members["link"] = [link for links in risks for link in links]
    members["end"] = np.repeat(np.cumsum(sizes), sizes)
    members["begin"] = members["end"] - np.repeat(sizes, sizes)
    first_member, members["next"] = _lists(members["link"], len(network.links))
    fibres["member"] = np.repeat(first_member, 2)

    vertices, arcs = _flow_network(fibres, len(nodes), risks, routing.node_disjoint)
    return Graph(nodes, fibres, members, vertices, arcs, np.zeros((len(arcs) + 1, 2), dtype=np.int64))


def risk_links(routing: Routing) -> list[tuple[int, ...]]:
    """The links of the risk groups that forbid something, largest group first."""
    distinct = {tuple(sorted(set(risk.links))) for risk in routing.risk_groups}
    return sorted((links for links in distinct if len(links) > 1), key=lambda links: (-len(links), links))


def _flow_network(
    fibres: Records, node_count: int, risks: Sequence[Sequence[int]], node_disjoint: bool
) -> tuple[Records, Records]:
    tails = fibres["tail"].tolist()
    split_left = list(tails)  # the split node by which each fibre leaves its node
    split_node = list(range(node_count))
    for links in risks:
        meeting = defaultdict(list)
        for fibre in (2 * link + way for link in links for way in (0, 1)):
            if split_left[fibre] < node_count:  # where ducts overlap, the smaller is left to the search
                meeting[tails[fibre]].append(fibre)
        for node, duct in meeting.items():
            if len(duct) > 1:
                for fibre in duct:
                    split_left[fibre] = len(split_node)
                split_node.append(node)

    ample = limits.MAX_PATHS
    rows = [(2 * split + 1, 2 * split_left[fibre ^ 1], 1) for fibre, split in enumerate(split_left)]
    rows += [(2 * node, 2 * node + 1, 1 if node_disjoint else ample) for node in range(node_count)]
    ducts = range(node_count, len(split_node))
    rows += [(2 * split, 2 * split + 1, 1) for split in ducts]
    rows += [(2 * split + 1, 2 * split_node[split], ample) for split in ducts]
    rows += [(2 * split_node[split] + 1, 2 * split, ample) for split in ducts]

    arcs = records(2 * len(rows), "head cost next capacity residual")
    arcs["head"][1::2], arcs["head"][::2], arcs["capacity"][::2] = np.array(rows).T
    arcs["cost"][: 2 * len(fibres) : 2] = fibres["cost"]
    arcs["cost"][1::2] = -arcs["cost"][::2]
    vertices = records(2 * len(split_node), "first node supply potential distance via")
    vertices["node"] = np.repeat(split_node, 2)
    vertices["first"], arcs["next"] = _lists(arcs["head"][np.arange(len(arcs)) ^ 1], len(vertices))
    return vertices, arcs


def _lists(owners: Ints, owner_count: int) -> tuple[list[int], list[int]]:
    """Thread items into one ascending list for each owner: each owner's first item, and each item's next."""
    first, following = [END] * owner_count, [END] * len(owners)
    for item, owner in reversed(list(enumerate(owners.tolist()))):
        following[item], first[owner] = first[owner], item
    return first, following
