"""A partial group, and a lower bound on the cost of finishing it.

A partial group is some whole routes, then the start of the *current* route, which has reached its `head`. The *later*
routes have not left the source. Bit r of a fibre's `users` says that no route but route r may use it, and a node's
`last_route` is the last to have reached it.

Every function takes `net`, a `Graph`, and `partial`, one record of PARTIAL_FIELDS, and changes them in place.
"""

from flexgrid.base import limits
from flexgrid.base.arrays import Ints
from flexgrid.base.jit import jit
from flexgrid.routing.flow import cheapest_flow
from flexgrid.routing.graph import END, Graph, Records

Partial = Records  # one record with these fields
PARTIAL_FIELDS = "source target size node_disjoint route head cost length flows"
"""size: the routes wanted; route: the current one's number; length: the fibres so far; flows: how many were solved."""

NO_MORE_USERS = 1 << limits.MAX_PATHS  # a bit of `users` that shuts out every route


@jit()
def clear(net: Graph, partial: Partial) -> None:
    """Make the partial group empty."""
    for fibre in range(len(net.fibres)):
        net.fibres[fibre]["users"] = NO_MORE_USERS if net.fibres[fibre]["tail"] == partial["target"] else 0
    for node in range(len(net.nodes)):
        net.nodes[node]["last_route"] = END
    partial["route"] = partial["cost"] = partial["length"] = net.nodes[partial["source"]]["last_route"] = 0
    partial["head"] = partial["source"]


@jit()
def extend(net: Graph, partial: Partial, sequence: Ints, fibre: int) -> None:
    """Add `fibre`, a number, to the current route, and close to the other routes all that it would share with them.

    `sequence`, (links + 1,), holds the fibres of all the routes, one route after another.
    """
    nodes, fibres, members = net.nodes, net.fibres, net.members
    own, head = 1 << partial["route"], fibres[fibre]["head"]
    # Routes leave the source in the order of their first fibres, so that a group is built in one way only.
    taken = nodes[partial["source"]]["first"] if partial["head"] == partial["source"] else fibre
    while taken != END and taken <= fibre:
        fibres[taken]["users"] = fibres[taken ^ 1]["users"] = NO_MORE_USERS
        taken = fibres[taken]["next"]
    member = fibres[fibre]["member"]
    while member != END:
        for other in range(members[member]["begin"], members[member]["end"]):
            fibres[2 * members[other]["link"]]["users"] |= own
            fibres[2 * members[other]["link"] + 1]["users"] |= own
        member = members[member]["next"]
    if head == partial["target"]:
        partial["route"] += 1
        head = partial["source"]
    elif partial["node_disjoint"]:
        leaving = nodes[head]["first"]
        while leaving != END:
            fibres[leaving ^ 1]["users"] |= own
            leaving = fibres[leaving]["next"]
    nodes[head]["last_route"] = partial["route"]
    sequence[partial["length"]] = fibre
    partial["head"] = head
    partial["length"] += 1
    partial["cost"] += fibres[fibre]["cost"]


@jit()
def open_to_current(nodes: Records, fibre: Records, partial: Partial) -> bool:
    """Whether the rest of the current route may use `fibre`, one record of the graph whose `nodes` these are."""
    route = partial["route"]
    return bool(
        (fibre["users"] & ~(1 << route) == 0)
        & (nodes[fibre["head"]]["last_route"] != route)
        & ((nodes[fibre["tail"]]["last_route"] != route) | (fibre["tail"] == partial["head"]))
    )


@jit()
def flow_bound(net: Graph, partial: Partial, current: int, later: int) -> int:
    """The least cost of finishing some routes over the fibres open to any of them, or INFINITE.

    Args:
        current: 1 to finish the current route, 0 to leave it out.
        later: how many later routes to add.
    """
    nodes, fibres, _, vertices, arcs, queue = net
    for number in range(len(fibres)):
        fibre = fibres[number]
        for_later = (later > 0) & (fibre["users"] == 0) & (fibre["head"] != partial["source"])
        arcs[2 * number]["residual"] = for_later | ((current > 0) & open_to_current(nodes, fibre, partial))
        arcs[2 * number + 1]["residual"] = 0
    for arc in range(2 * len(fibres), len(arcs)):
        arcs[arc]["residual"] = arcs[arc]["capacity"]
    for number in range(len(vertices)):
        vertex = vertices[number]
        vertex["supply"] = 0
        vertex["potential"] = -nodes[vertex["node"]]["distance"]  # aims each shortest-path search at the target
    vertices[2 * partial["head"] + 1]["supply"] += current
    vertices[2 * partial["source"] + 1]["supply"] += later
    vertices[2 * partial["target"]]["supply"] -= current + later
    partial["flows"] += 1
    return cheapest_flow(vertices, arcs, queue)
