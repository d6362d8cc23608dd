"""What must hold of any controller's services, judged from its replies and the scenario, with none of its code."""

import math
from collections import Counter
from itertools import pairwise


def check_services(services, scenario, are_fresh=True):
    """`are_fresh` says that this scenario admitted them all. Returns the number of services on each lightpath."""
    rates = {mode.name: mode.rate_gbps for mode in scenario.physics.gn.modes}
    lightpaths, used_gbps, riders = {}, Counter(), Counter()
    for service in services:
        _check_guarantee(service)
        for flow in service.flows:
            for fibres, share in _shares(flow, scenario if are_fresh else None):
                held = frozenset(fibres + [(b, a, link) for a, b, link in fibres] * service.two_way)
                ends = tuple(sorted((fibres[0][0], fibres[-1][1])))
                facts = (held, ends, share.first_slot, share.slots, share.modulation, share.carriers)
                assert lightpaths.setdefault(share.lightpath_id, facts) == facts, "services disagree on a lightpath"
                used_gbps[share.lightpath_id] += getattr(share, "rate_gbps", flow.rate_gbps)
                riders[share.lightpath_id] += 1
                assert getattr(share, "shared", False) or riders[share.lightpath_id] == 1

    slots, transceivers = Counter(), Counter()
    for id, (held, ends, first_slot, width, mode, carriers) in lightpaths.items():
        assert used_gbps[id] <= rates[mode] * carriers + 1e-9, "a lightpath is over its capacity"
        assert first_slot + width <= scenario.spectrum.slots
        slots.update((fibre, slot) for fibre in held for slot in range(first_slot, first_slot + width))
        transceivers.update(ends * carriers)
    assert set(slots.values()) <= {1}, "a slot is held twice"
    for node, pool in zip(scenario.network.names, scenario.transceivers_per_node, strict=False):
        assert pool is None or transceivers[node] <= pool, "a pool is overdrawn"
    return riders


def _check_guarantee(service):
    links = [link for flow in service.flows for link in flow.links]
    assert len(links) == len(set(links)), "two flows share a link"
    working = [flow.rate_gbps for flow in service.flows if not (flow.cut or flow.unclosed)]
    assert math.isclose(service.kept_gbps, min(sum(working), service.rate_gbps))
    survives = sum(working) - max(working, default=0) >= service.guaranteed_gbps - 1e-9
    assert service.protected == (survives and service.guaranteed_gbps > 0), "a guarantee is not as it is told"


def _shares(flow, scenario):
    """Each share, or each lightpath of the flow's own, with its fibres as (from, to, link)."""
    nodes = list(flow.nodes)
    fibres = [(*ends, link) for ends, link in zip(pairwise(nodes), flow.links, strict=True)]
    stops = [nodes.index(segment.source) for segment in flow.segments] or [0]
    assert [segment.target for segment in flow.segments] == [nodes[stop] for stop in [*stops[1:], -1]][
        : len(flow.segments)
    ]
    for (start, end), part in zip(pairwise([*stops, len(fibres)]), flow.segments or [flow], strict=True):
        assert start < end
        if part.shares:
            assert sum(share.rate_gbps for share in part.shares) >= flow.rate_gbps - 1e-9, "a segment lacks rate"
        for share in part.shares if scenario else ():
            assert share.rate_gbps % scenario.grooming.granularity_gbps == 0
            inner = {nodes[start], nodes[end]} - {nodes[0], nodes[-1]}
            switches = {scenario.network.names[node] for node in scenario.grooming.switches}
            assert share.shared == (inner <= switches), "a flow is switched at a node that cannot switch"
        for share in part.shares or [part]:
            yield fibres[start:end], share
