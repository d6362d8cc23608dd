"""The cheapest groups of one pair, by best-first search.

A group is built a fibre at a time, one route after another, so the partial groups form a tree whose leaves are the
groups, each once. Only steps that keep the routes loopless and disjoint are taken. A heap holds the unexplored
subtrees under lower bounds on their cost, and a group is given out only when no bound is below its cost. So the
result is exact whatever the bounds are; they decide only how much of the tree is seen.

The main bound is the minimum-cost flow that finishes the routes. Nearly always that flow is itself a valid way to
finish, and the search follows it straight down to a group, however many others tie with it. The steps not taken enter
the heap under their reduced cost, and get a flow of their own only if they reach the top. Where the flow is not valid,
because it loops the current route or shares a risk group, a second bound is tried before the subtree is opened:
the cost of the current route and that of the later ones, each found apart under its own restrictions.
"""

from flexgrid.arrays import Bools, Ints
from flexgrid.jit import jit
from flexgrid.routing import bounds, flow, graph, heap
from flexgrid.routing.bounds import Partial, clear, extend, flow_bound, suits_current
from flexgrid.routing.graph import END, NEVER, Graph, Records
from flexgrid.routing.heap import pop, push

STEP_FIELDS = "parent fibre bound sharpened"
GAVE_UP = -1


@jit(graph, heap, flow, bounds)
def cheapest_groups(
    net: Graph, partials: Records, steps: Records, waiting: Ints, trails: Ints, most_flows: int, stop: Bools
) -> int:
    """Write a group's trail, closed by END, in each row of `trails`. Return how many exist, or GAVE_UP.

    The nodes must hold their distances to the target. `steps` and `waiting` are space for the tree and its heap.
    """
    partial = partials[0]
    partial["flows"] = found = 0
    steps[0]["sharpened"] = waiting[0, 0] = waiting[0, 1] = 0
    used = queued = len(steps[:1])  # a literal 1 would compile `pop` again
    while queued and found < len(trails):
        if partial["flows"] > most_flows or stop[0]:
            return GAVE_UP
        bound, step, trail = waiting[0, 0], waiting[0, 1], trails[found]
        queued = pop(waiting, queued)
        _restore(net, partial, steps, step, trail)
        current = min(1, partial["size"] - partial["route"])  # 0 if the step itself finished the group
        later = partial["size"] - partial["route"] - current
        spent = partial["cost"]
        flow_cost = spent + flow_bound(net, partial, current, later)
        bound = max(bound, flow_cost)
        if bound >= NEVER:
            continue
        if queued and bound > waiting[0, 0]:
            queued = push(waiting, queued, bound, step)
            continue
        grown = _follow_flow(net, partial, steps, step, used, trail, flow_cost)
        if grown == GAVE_UP:
            return GAVE_UP
        if partial["route"] == partial["size"]:
            trail[partial["length"]] = END
            found += 1
        elif not steps[step]["sharpened"]:
            steps[step]["sharpened"] = 1
            _restore(net, partial, steps, step, trail)
            none = later - later  # a literal 0 would compile `flow_bound` again
            apart = spent + flow_bound(net, partial, current, none) + flow_bound(net, partial, none, later)
            if apart > bound:
                if apart < NEVER:
                    queued = push(waiting, queued, apart, step)
                continue
        for new in range(used, grown):
            if steps[new]["bound"] < NEVER:
                queued = push(waiting, queued, max(bound, steps[new]["bound"]), new)
        used = grown
    return found


@jit(graph, bounds)
def _restore(net: Graph, partial: Partial, steps: Records, step: int, trail: Ints) -> None:
    """Rebuild the partial group that ends with a step. Step 0 is the root."""
    first = len(trail)
    while step:
        first -= 1
        trail[first], step = steps[step]["fibre"], steps[step]["parent"]
    clear(net, partial)
    for place in range(first, len(trail)):
        extend(net, partial, trail, trail[place])


@jit(graph, bounds)
def _follow_flow(net: Graph, partial: Partial, steps: Records, step: int, used: int, trail: Ints, cost: int) -> int:
    """Extend the partial group along the flow for as long as that is valid, and record every step that was open.

    Return the new count of steps, or GAVE_UP. The steps that were followed get the bound NEVER: they need no visit.
    """
    nodes, fibres, _, vertices, arcs, _ = net
    while partial["route"] < partial["size"]:
        followed = END
        fibre = nodes[partial["head"]]["first"]
        while fibre != END:
            if suits_current(nodes, fibres[fibre], partial):
                if used == len(steps):
                    return GAVE_UP
                arc, undo, new = arcs[2 * fibre], arcs[2 * fibre + 1], steps[used]
                reduced = arc["cost"] + vertices[undo["head"]]["potential"] - vertices[arc["head"]]["potential"]
                new["parent"], new["fibre"], new["bound"], new["sharpened"] = step, fibre, cost + max(reduced, 0), 0
                if followed == END and undo["room"]:
                    followed, new["bound"] = used, NEVER
                used += 1
            fibre = fibres[fibre]["next"]
        if followed == END:
            break
        step = followed
        extend(net, partial, trail, steps[step]["fibre"])
    return used
