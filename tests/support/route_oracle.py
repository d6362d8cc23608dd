"""Groups of routes by their definition: list every route, and try every combination."""

from typing import NamedTuple


class Listed(NamedTuple):
    hops: int
    metres: int
    nodes: tuple
    fibres: tuple
    exclusive: frozenset  # what no other route of its group may touch


def every_route(scenario, source, target):
    """All loopless routes, in order of rank."""
    network, routing = scenario.network, scenario.routing

    def finish(nodes, fibres):
        if nodes[-1] == target:
            links = {fibre // 2 for fibre in fibres}
            exclusive = {("link", link) for link in links}
            exclusive |= {("risk", number) for number, risk in enumerate(routing.risk_groups) if links & {*risk.links}}
            exclusive |= {("node", node) for node in nodes[1:-1] if routing.node_disjoint}
            metres = sum(round(network.links[link].km * 1000) for link in links)
            yield Listed(len(fibres), metres, nodes, fibres, frozenset(exclusive))
            return
        for fibre, (tail, head) in enumerate(network.fibres):
            if tail == nodes[-1] and head not in nodes:
                yield from finish((*nodes, head), (*fibres, fibre))

    return sorted(finish((source,), ()))


def every_group(routes, size):
    """All groups of a size, in lexicographic order of rank."""
    if size == 0:
        yield ()
        return
    for place, route in enumerate(routes):
        rest = [other for other in routes[place + 1 :] if route.exclusive.isdisjoint(other.exclusive)]
        for group in every_group(rest, size - 1):
            yield (route, *group)
