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

from flexgrid.base.arrays import Bools, Ints
from flexgrid.base.jit import jit
from flexgrid.routing.bounds import Partial, clear, extend, flow_bound, open_to_current
from flexgrid.routing.graph import END, INFINITE, Graph, Records
from flexgrid.routing.heap import int64, pop, push

STEP_FIELDS = "parent fibre bound tightened"
"""A step adds a fibre to its parent's partial group. `tightened` says that the second bound has been tried on it."""

ROOT = 0  # the step of the empty group
GAVE_UP = -1


@jit()
def cheapest_groups(
    net: Graph, partials: Records, steps: Records, waiting: Ints, results: Ints, most_flows: int, stop: Bools
) -> int:
    """Find a pair's cheapest groups, in order. Return how many were found, or GAVE_UP.

    Args:
        net: the graph, whose nodes hold their `distance` to the target.
        partials: (1,) of PARTIAL_FIELDS, with the source, the target, the size and the rule for nodes filled in.
        steps: (most steps,) of STEP_FIELDS: space for the tree.
        waiting: (most steps, 2): space for the heap of (bound, step).
        results: (groups wanted, links + 1). A row receives a group's fibres, one route after another, and then END.
        most_flows: give up after solving so many flows.
        stop: (1,): give up once another thread sets it.
    """
    partial = partials[0]
    partial["flows"] = steps[ROOT]["tightened"] = found = 0
    step_count = int64(1)
    queued = push(waiting, int64(0), int64(0), int64(ROOT))
    while queued and found < len(results):
        if partial["flows"] > most_flows or stop[0]:
            return GAVE_UP
        bound, step, sequence = waiting[0, 0], waiting[0, 1], results[found]
        queued = pop(waiting, queued)

        # Solve this subtree's flow. If another subtree then looks cheaper, this one waits again.
        _rebuild(net, partial, steps, step, sequence)
        flow_cost = _bound_together(net, partial)
        bound = max(bound, flow_cost)
        if bound >= INFINITE or (queued and bound > waiting[0, 0]):
            queued = _enqueue(waiting, queued, bound, step)
            continue

        # Follow the flow. It either ends in the next group or proves invalid, and then the second bound gets one try.
        new_count = _follow_flow(net, partial, steps, step, step_count, sequence, flow_cost)
        if new_count == GAVE_UP:
            return GAVE_UP
        if partial["route"] == partial["size"]:
            sequence[partial["length"]] = END
            found += 1
        elif not steps[step]["tightened"]:
            steps[step]["tightened"] = 1
            _rebuild(net, partial, steps, step, sequence)
            tighter = _bound_apart(net, partial)
            if tighter > bound:
                queued = _enqueue(waiting, queued, tighter, step)
                continue  # and forget the new steps

        # The rest of the subtree lies under the steps that the flow did not take.
        for new in range(step_count, new_count):
            queued = _enqueue(waiting, queued, max(bound, steps[new]["bound"]), new)
        step_count = new_count
    return found


@jit()
def _enqueue(waiting: Ints, queued: int, bound: int, step: int) -> int:
    """Add a step to the `queued` rows of the heap `waiting`, unless no group lies under it. Return the new size."""
    return push(waiting, queued, bound, step) if bound < INFINITE else queued


@jit()
def _bound_together(net: Graph, partial: Partial) -> int:
    """The cost of the partial group, finished by one flow for all its remaining routes. `net` keeps that flow."""
    remaining = partial["size"] - partial["route"]
    current = min(1, remaining)  # 0 if the group is whole
    return int(partial["cost"] + flow_bound(net, partial, current, remaining - current))


@jit()
def _bound_apart(net: Graph, partial: Partial) -> int:
    """The cost of an unfinished group, with one flow for its current route and another for its later ones."""
    current = flow_bound(net, partial, int64(1), int64(0))
    later = flow_bound(net, partial, int64(0), partial["size"] - partial["route"] - 1)
    return int(partial["cost"] + current + later)


@jit()
def _rebuild(net: Graph, partial: Partial, steps: Records, step: int, sequence: Ints) -> None:
    """Make `partial` and its `sequence` of fibres, (links + 1,), the group that ends with `steps[step]`."""
    first = len(sequence)
    while step != ROOT:
        first -= 1
        sequence[first], step = steps[step]["fibre"], steps[step]["parent"]
    clear(net, partial)
    for place in range(first, len(sequence)):
        extend(net, partial, sequence, sequence[place])


@jit()
def _follow_flow(net: Graph, partial: Partial, steps: Records, step: int, used: int, sequence: Ints, cost: int) -> int:
    """Extend the partial group along the flow for as long as that is valid, and record every step that was open.

    Return the new count of steps, or GAVE_UP. The steps that were followed get the bound INFINITE: they need no visit.

    Args:
        step: the one that the partial group ends with.
        used: how many of `steps` are in use; the new ones follow them.
        sequence: (links + 1,): the partial group's fibres.
        cost: that of the partial group and the flow together.
    """
    nodes, fibres, _, vertices, arcs, _ = net
    while partial["route"] < partial["size"]:
        followed = END
        fibre = nodes[partial["head"]]["first"]
        while fibre != END:
            if open_to_current(nodes, fibres[fibre], partial):
                if used == len(steps):
                    return GAVE_UP
                arc, undo, new = arcs[2 * fibre], arcs[2 * fibre + 1], steps[used]
                reduced = arc["cost"] + vertices[undo["head"]]["potential"] - vertices[arc["head"]]["potential"]
                new["parent"], new["fibre"], new["bound"], new["tightened"] = step, fibre, cost + max(reduced, 0), 0
                if followed == END and undo["residual"]:
                    followed, new["bound"] = used, INFINITE
                used += 1
            fibre = fibres[fibre]["next"]
        if followed == END:
            break
        step = followed
        extend(net, partial, sequence, steps[step]["fibre"])
    return used
