"""A network with classes, and a check of every service against what was ordered, with none of the controller's code."""

import functools
import math
from collections import Counter, defaultdict
from itertools import combinations, pairwise

import opdpp
from tests.support.networks import network_of

MS_PER_KM = 0.0049
# S is a spur. A to C has routes of 300, 350, 1,000 km and more.
KM = {
    "AB": 100,
    "BC": 200,
    "AD": 150,
    "DC": 200,
    "AE": 500,
    "EC": 500,
    "BD": 120,
    "DE": 400,
    "BF": 300,
    "FC": 250,
    "CS": 80,
}
DUCT = {"name": "duct", "links": [["B", "C"], ["B", "F"]]}
CLASSES = [
    {"name": "gold", "share": 1, "protection": "1+1", "priority": 3, "keep_home": True},
    {"name": "silver", "share": 2, "beta": 0.3, "priority": 2, "max_latency_ms": 6},
    {"name": "bronze", "share": 1, "protection": "shared", "priority": 1},
    {"name": "tin", "share": 2, "protection": "none", "preemptible": True},
]


def classed_table(classes=CLASSES, km=KM, scheme="pdpp3s-fm", **flags):
    network = network_of(*((*ends, length) for ends, length in km.items()))
    return opdpp.build_table(opdpp.load_scenario(topology=network, classes=classes, **{"groups": 3, **flags}), scheme)


shared_classed_table = functools.cache(classed_table)


def routes(service):
    return sorted("".join(flow.nodes) for flow in service.flows)


def places(flows):
    """Each flow's route, rate and slots."""
    return [("".join(flow.nodes), flow.rate_gbps, [each.first_slot for _, each in lit_parts(flow)]) for flow in flows]


def lit_parts(flow):
    """Each share, or each lightpath of the flow's own, with its fibres as (from, to)."""
    nodes = list(flow.nodes)
    stops = [*([nodes.index(segment.source) for segment in flow.segments] or [0]), len(nodes) - 1]
    for (start, end), part in zip(pairwise(stops), flow.segments or [flow], strict=True):
        for each in part.shares or [part]:
            yield list(pairwise(nodes[start : end + 1])), each


def risks_of(flow, scenario):
    """The failures that take a flow."""
    return {*flow.links, *(risk.name for risk in scenario.routing.risk_groups if {*risk.links} & {*flow.links})}


def check_spectrum(services, scenario):
    """No slot is lit twice, no lightpath is over its capacity, and no pool is overdrawn. Returns the held slots."""
    holders = defaultdict(dict)
    used_gbps, transceivers, seen = Counter(), Counter(), set()
    for service in services:
        for flow in (*service.flows, *(each for each in service.home if each.resting)):
            for fibres, part in lit_parts(flow):
                used_gbps[part.lightpath_id] += getattr(part, "rate_gbps", 0)
                assert used_gbps[part.lightpath_id] <= getattr(part, "capacity_gbps", math.inf) + 1e-9
                if part.lightpath_id not in seen:
                    seen.add(part.lightpath_id)
                    transceivers.update([fibres[0][0], fibres[-1][1]] * part.carriers)
                for fibre in fibres + [fibre[::-1] for fibre in fibres] * service.two_way:
                    for slot in range(part.first_slot, part.first_slot + part.slots):
                        holders[fibre, slot][part.lightpath_id] = flow
    for flows in holders.values():
        assert len(flows) == 1 or all(flow.backup for flow in flows.values()), "a slot is held twice"
        assert sum(flow.switched for flow in flows.values()) <= 1, "two backups are lit on one slot"
    for node, pool in zip(scenario.network.names, scenario.transceivers_per_node, strict=False):
        assert pool is None or transceivers[node] <= pool
    return holders


def check_orders(services, orders, scenario, failed):
    """Each service has what `orders` says by its id, or else says itself what it lacks. Returns what is so reported."""
    assert [service.id for service in services] == sorted(orders)
    by_id = {service.id: service for service in services}
    holders = check_spectrum(services, scenario)
    reported = Counter()
    for service in services:
        order = orders[service.id]
        assert (service.rate_gbps, service.protection, service.name) == (
            order["gbps"],
            order["protection"],
            order["name"],
        )
        assert math.isclose(service.guaranteed_gbps, order["gbps"] * order["kept_share"])
        broken = _broken_terms(service, order, by_id, scenario)
        assert sorted(service.broken_terms) == sorted(broken), (service, order)
        reported.update(broken)
        reported.update(_check_guarantee(service, scenario, failed))
    protected_backups = {flow.id: service for service in services if service.protected for flow in service.flows}
    for flows in holders.values():
        sharers = [protected_backups[flow.id] for flow in flows.values() if flow.id in protected_backups]
        for one, other in combinations(sharers, 2):
            assert not risks_of(one.flows[0], scenario) & risks_of(other.flows[0], scenario), (
                "one cut needs both backups"
            )
    return reported


def _broken_terms(service, order, by_id, scenario):
    switch_ms = scenario.grooming.switch_latency_ms if scenario.grooming else 0
    latencies = []
    for flow in service.flows:
        switches = len(flow.segments) - 1 if flow.segments and flow.segments[0].shares else 0
        latencies.append(sum(scenario.network.links[link].km for link in flow.links) * MS_PER_KM + switches * switch_ms)
        assert math.isclose(flow.latency_ms, latencies[-1])
    hops = {frozenset(hop) for flow in service.flows for hop in pairwise(flow.nodes)}
    risks = {risk for flow in service.flows for risk in risks_of(flow, scenario)}
    partners = [flow for id in order["diverse_from"] if id in by_id for flow in by_id[id].flows]
    checks = {
        "max_latency_ms": max(latencies, default=0) > order["max_latency_ms"] + 1e-9,
        "max_skew_ms": max(latencies, default=0) - min(latencies, default=0) > order["max_skew_ms"] + 1e-9,
        "avoid_nodes": any(node in hop for node in order["avoid_nodes"] for hop in hops),
        "avoid_links": any(frozenset(link) in hops for link in order["avoid_links"]),
        "diverse_from": any(risks & risks_of(flow, scenario) for flow in partners),
    }
    return [name for name, is_broken in checks.items() if is_broken]


def _check_guarantee(service, scenario, failed):
    working = [flow for flow in service.flows if not (failed & {*flow.links} or flow.unclosed or flow.displaced)]
    kept = min(sum(flow.rate_gbps for flow in working if flow.switched or not flow.backup), service.rate_gbps)
    assert math.isclose(service.kept_gbps, kept)
    assert service.sla_broken == (kept < service.guaranteed_gbps - 1e-9)
    for one, other in combinations(service.flows, 2):
        assert not {*one.links} & {*other.links}, "two flows share a link"
    risks = {risk for flow in working for risk in risks_of(flow, scenario)}
    left = [sum(flow.rate_gbps for flow in working if risk not in risks_of(flow, scenario)) for risk in risks]
    survives = min(left, default=0) >= service.guaranteed_gbps - 1e-9 > 0
    assert survives or not service.protected, "it is told to be protected, and is not"
    assert service.protected or not survives or service.protection == "shared"  # whose backup may be contested
    return ["sla"] * service.sla_broken + ["preempted"] * (service.lifecycle == "preempted")
