"""Shortest routes and minimum-cost flows, compiled."""

from flexgrid.base.arrays import Ints
from flexgrid.base.jit import jit
from flexgrid.routing.graph import END, INFINITE, Records
from flexgrid.routing.heap import int64, pop, push


@jit()
def shortest_tree(nodes: Records, fibres: Records, queue: Ints, target: int) -> None:
    """Give each node its `distance` to the target and its `onward` fibre, by Dijkstra's algorithm.

    No `closed` fibre or node is used. Ties go to the lowest next node, then the lowest fibre.

    Args:
        nodes, fibres, queue: those of a `Graph`.
        target: a node's number.
    """
    for node in range(len(nodes)):
        nodes[node]["distance"] = INFINITE
    nodes[target]["distance"] = 0
    queue[0, 0], queue[0, 1] = 0, target
    queued = int64(1)
    while queued:
        distance, node = queue[0, 0], queue[0, 1]
        queued = pop(queue, queued)
        back = nodes[node]["first"] if distance == nodes[node]["distance"] else END
        while back != END:
            fibre = fibres[back ^ 1]
            before = nodes[fibre["tail"]]
            if not (fibre["closed"] or before["closed"]):
                further = distance + fibre["cost"]
                if further < before["distance"]:
                    before["distance"], before["onward"] = further, back ^ 1
                    queued = push(queue, queued, further, fibre["tail"])
                elif further == before["distance"] and node < fibres[before["onward"]]["head"]:
                    before["onward"] = back ^ 1
            back = fibres[back]["next"]


@jit()
def cheapest_flow(vertices: Records, arcs: Records, queue: Ints) -> int:
    """Carry each vertex's `supply` to the vertices where it is negative. Return the least cost, or INFINITE.

    Successive shortest paths. On entry and on return, the potentials leave no residual arc a negative reduced cost.

    Args:
        vertices, arcs, queue: those of a `Graph`. The flow on arc `a` is left in the `residual` of arc `a ^ 1`.
    """
    total = 0
    for origin in range(len(vertices)):
        while vertices[origin]["supply"] > 0:
            for vertex in range(len(vertices)):
                vertices[vertex]["distance"] = INFINITE
            vertices[origin]["distance"] = 0
            queue[0, 0], queue[0, 1] = 0, origin
            queued = int64(1)
            while True:
                if queued == 0:
                    return INFINITE
                distance, vertex = queue[0, 0], queue[0, 1]
                if vertices[vertex]["supply"] < 0:
                    break
                queued = pop(queue, queued)
                arc = vertices[vertex]["first"] if distance == vertices[vertex]["distance"] else END
                reached = distance + vertices[vertex]["potential"]
                while arc != END:
                    if arcs[arc]["residual"] > 0:
                        head = vertices[arcs[arc]["head"]]
                        further = reached + arcs[arc]["cost"] - head["potential"]
                        if further < head["distance"]:
                            head["distance"], head["via"] = further, arc
                            queued = push(queue, queued, further, arcs[arc]["head"])
                    arc = arcs[arc]["next"]
            for other in range(len(vertices)):
                vertices[other]["potential"] += min(vertices[other]["distance"], distance)
            vertices[origin]["supply"] -= 1
            vertices[vertex]["supply"] += 1
            while vertex != origin:
                arc = vertices[vertex]["via"]
                arcs[arc]["residual"] -= 1
                arcs[arc ^ 1]["residual"] += 1
                total += arcs[arc]["cost"]
                vertex = arcs[arc ^ 1]["head"]
    return total
