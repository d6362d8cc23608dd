"""An order is refused only when nothing satisfies it, by an exhaustive search with none of the controller's code."""

import itertools
import math
import random
from collections import Counter

import networkx as nx
import pytest

import opdpp
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import Controller
from tests.support.networks import network_of
from tests.support.orders import MS_PER_KM, check_orders, check_spectrum

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

SLOTS = 24
FORMATS = [{"name": "far", "bits": 2, "reach_km": 1500}, {"name": "near", "bits": 4, "reach_km": 500}]
KEPT_SHARES = {"split": 0.8, "1+1": 1, "shared": 1, "none": 0}


def gbps_in_slot(km):
    return 50 if km <= 500 else 25 if km <= 1500 else 0


def is_satisfiable(graph, services, scenario, closed, ends, order):
    holders = check_spectrum(services, scenario)
    owners = {flow.id: service for service in services for flow in service.flows}

    def links_of(route):
        return {graph.edges[hop]["link"] for hop in itertools.pairwise(route)}

    def km_of(route):
        return nx.path_weight(graph, route, "length_km")

    def most_gbps(route, working=None):
        """Of the widest run of slots that the route may take. A backup may share where no cut needs both."""

        def may_share(flow):
            return (
                working and flow.backup and not (flow.switched or links_of(working) & {*owners[flow.id].flows[0].links})
            )

        free = [
            all(may_share(flow) for hop in itertools.pairwise(route) for flow in holders[hop, slot].values())
            for slot in range(SLOTS)
        ]
        widest = max((len(list(run)) for is_free, run in itertools.groupby(free) if is_free), default=0)
        return min(widest * gbps_in_slot(km_of(route)), order["gbps"])

    barred = {
        link
        for service in services
        if service.id in order["diverse_from"]
        for flow in service.flows
        for link in flow.links
    }
    barred |= closed | {graph.edges[link]["link"] for link in order["avoid_links"]}
    usable = [
        route
        for route in nx.all_simple_paths(graph, *ends)
        if not (links_of(route) & barred or {*route} & {*order["avoid_nodes"]})
        and km_of(route) * MS_PER_KM <= order["max_latency_ms"]
    ]
    alone = {tuple(route): most_gbps(route) for route in usable}
    sizes = {"none": [1], "1+1": [2], "shared": [2], "split": [2, 3]}[order["protection"]]
    for group in (group for size in sizes for group in itertools.combinations(usable, size)):
        lengths = [*map(km_of, group)]
        if (max(lengths) - min(lengths)) * MS_PER_KM > order["max_skew_ms"]:
            continue
        if any(links_of(one) & links_of(other) for one, other in itertools.combinations(group, 2)):
            continue
        rates = [alone[tuple(route)] for route in group]
        if order["protection"] == "shared":
            if any(
                alone[tuple(working)] == most_gbps(backup, working) == order["gbps"]
                for working, backup in (group, group[::-1])
            ):
                return True
        elif (
            min(rates)
            and sum(rates) >= order["gbps"]
            and sum(rates) - max(rates) >= order["gbps"] * order["kept_share"]
        ):
            return True
    return False


def small_network(chance):
    nodes = "ABCDEFG"[: chance.randrange(5, 8)]
    ring = list(itertools.pairwise(nodes + nodes[0]))
    chords = [link for link in itertools.combinations(nodes, 2) if link not in ring and link[::-1] not in ring]
    return network_of(
        *((*link, chance.randrange(60, 600)) for link in ring + chance.sample(chords, chance.randrange(2, 6)))
    )


def test_an_order_is_refused_only_when_nothing_satisfies_its_terms():
    outcomes = Counter()
    for seed in range(12):
        chance = random.Random(seed)
        scenario = opdpp.load_scenario(topology=small_network(chance), slots=SLOTS, groups=1, formats=FORMATS)
        controller = Controller(opdpp.build_table(scenario))
        graph = scenario.graph()
        orders, closed = {}, set()
        for step in range(120):
            if step == 80:
                closed = {chance.randrange(len(graph.edges))}
                controller.change("fail_link", link=min(closed))
            if len(orders) > 25:
                controller.change("teardown", id=(id := chance.choice(sorted(orders))))
                del orders[id]
            ends = chance.sample(sorted(graph), 2)
            protection = chance.choice(["split", *KEPT_SHARES])
            drawn = {
                "max_latency_ms": chance.uniform(2, 6),
                "max_skew_ms": chance.uniform(0.1, 3),
                "avoid_nodes": [chance.choice(sorted({*graph} - {*ends}))],
                "avoid_links": [chance.choice(sorted(graph.edges))],
                "diverse_from": chance.sample(sorted(orders), min(len(orders), 1)),
            }
            terms = {name: value for name, value in drawn.items() if chance.random() < 0.25}
            order = {name: math.inf if name.endswith("ms") else () for name in drawn} | terms
            order |= {
                "gbps": chance.choice([100, 130, 200, 400]),
                "protection": protection,
                "kept_share": KEPT_SHARES[protection],
                "name": "",
            }
            possible = is_satisfiable(graph, controller.services(), scenario, closed, ends, order)

            links = [{"source": source, "target": target} for source, target in order["avoid_links"]]
            reply = controller.setup(*ends, order["gbps"], protection=protection, terms=terms | {"avoid_links": links})
            assert (reply.outcome == pb.OUTCOME_ACCEPTED) == possible, (seed, step, order, reply)
            outcomes[pb.Outcome.Name(reply.outcome)] += 1
            if possible:
                orders[reply.service.id] = order
                outcomes["uneven"] += len({flow.rate_gbps for flow in reply.service.flows}) > 1
        assert check_orders(controller.services(), orders, scenario, closed).keys() <= {"sla"}
    assert min(outcomes[name] for name in ("OUTCOME_ACCEPTED", "OUTCOME_NO_SPECTRUM", "OUTCOME_TERMS_UNMET")) > 100
    assert outcomes["uneven"]
    assert outcomes["OUTCOME_LINK_FAILED"]
