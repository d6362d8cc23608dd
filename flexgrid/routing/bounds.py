"""A partial group, and a lower bound on the cost of finishing it.

A partial group is some whole routes, then the start of the *current* route, which has reached its `head`. The *later*
routes have not left the source. Bit r of a fibre's `claims` says that no route but route r may use it.
"""

from flexgrid import limits
from flexgrid.arrays import Ints
from flexgrid.jit import jit
from flexgrid.routing import flow, graph, heap
from flexgrid.routing.flow import cheapest_flow
from flexgrid.routing.graph import END, Graph, Records

Partial = Records  # one record with these fields
PARTIAL_FIELDS = "source target size node_disjoint route head cost length flows"

TAKEN = 1 << limits.MAX_PATHS  # a claim that shuts out every route


@jit(graph)
def clear(net: Graph, partial: Partial) -> None:
    """Make the partial group empty."""
    for fibre in range(len(net.fibres)):
        net.fibres[fibre]["claims"] = TAKEN if net.fibres[fibre]["tail"] == partial["target"] else 0
    for node in range(len(net.nodes)):
        net.nodes[node]["visitor"] = END
    partial["route"] = partial["cost"] = partial["length"] = net.nodes[partial["source"]]["visitor"] = 0
    partial["head"] = partial["source"]


@jit(graph)
def extend(net: Graph, partial: Partial, trail: Ints, fibre: int) -> None:
    """Add a fibre to the current route, and to the trail: the fibres of all the routes, one after another."""
    nodes, fibres, members = net.nodes, net.fibres, net.members
    own, head = 1 << partial["route"], fibres[fibre]["head"]
    # Routes leave the source in the order of their first fibres, so that a group is built in one way only.
    taken = nodes[partial["source"]]["first"] if partial["head"] == partial["source"] else fibre
    while taken != END and taken <= fibre:
        fibres[taken]["claims"] = fibres[taken ^ 1]["claims"] = TAKEN
        taken = fibres[taken]["next"]
    member = fibres[fibre]["member"]
    while member != END:
        for other in range(members[member]["begin"], members[member]["end"]):
            fibres[2 * members[other]["link"]]["claims"] |= own
            fibres[2 * members[other]["link"] + 1]["claims"] |= own
        member = members[member]["next"]
    if head == partial["target"]:
        partial["route"] += 1
        head = partial["source"]
    elif partial["node_disjoint"]:
        leaving = nodes[head]["first"]
        while leaving != END:
            fibres[leaving ^ 1]["claims"] |= own
            leaving = fibres[leaving]["next"]
    nodes[head]["visitor"] = partial["route"]
    trail[partial["length"]] = fibre
    partial["head"] = head
    partial["length"] += 1
    partial["cost"] += fibres[fibre]["cost"]


@jit(graph)
def suits_current(nodes: Records, fibre: Records, partial: Partial) -> bool:
    """Whether the rest of the current route may use a fibre."""
    route = partial["route"]
    return bool(
        (fibre["claims"] & ~(1 << route) == 0)
        & (nodes[fibre["head"]]["visitor"] != route)
        & ((nodes[fibre["tail"]]["visitor"] != route) | (fibre["tail"] == partial["head"]))
    )


@jit(graph, heap, flow)
def flow_bound(net: Graph, partial: Partial, current: int, later: int) -> int:
    """The least cost of finishing the current route (if 1) and some later ones, over the fibres open to any."""
    nodes, fibres, _, vertices, arcs, queue = net
    for number in range(len(fibres)):
        fibre = fibres[number]
        for_later = (later > 0) & (fibre["claims"] == 0) & (fibre["head"] != partial["source"])
        arcs[2 * number]["room"] = for_later | ((current > 0) & suits_current(nodes, fibre, partial))
        arcs[2 * number + 1]["room"] = 0
    for arc in range(2 * len(fibres), len(arcs)):
        arcs[arc]["room"] = arcs[arc]["capacity"]
    for number in range(len(vertices)):
        vertex = vertices[number]
        vertex["supply"] = 0
        vertex["potential"] = -nodes[vertex["node"]]["distance"]  # aims each shortest-path search at the target
    vertices[2 * partial["head"] + 1]["supply"] += current
    vertices[2 * partial["source"] + 1]["supply"] += later
    vertices[2 * partial["target"]]["supply"] -= current + later
    partial["flows"] += 1
    return cheapest_flow(vertices, arcs, queue)
