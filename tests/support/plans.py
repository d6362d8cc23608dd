"""A check of a plan against its orders, and the exact optimum of a small one, with none of the planner's code."""

import math
from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np
from google.protobuf import json_format
from scipy.optimize import Bounds, LinearConstraint, milp

from flexgrid.v1 import controller_pb2 as pb
from tests.support.bands import check_bands
from tests.support.orders import check_orders, lit_parts


def services_of(plan):
    return [json_format.ParseDict(each, pb.Service(), ignore_unknown_fields=True) for each in plan.services]


def check_plan(plan, orders, scenario):
    """Each order, a dict with a name of its own, is either rejected or has all that it asked for."""
    services = services_of(plan)
    ids = {service.name: service.id for service in services}
    assert sorted([*ids, *(each["name"] for each in plan.rejections)]) == sorted(order["name"] for order in orders)
    classes = {each.name: each for each in scenario.traffic.classes}
    expected = {}
    for order in (order for order in orders if order["name"] in ids):
        listed = classes.get(order.get("class"))
        protection = listed.protection if listed else order["protection"]
        beta = listed.beta if listed and listed.beta else scenario.beta
        expected[ids[order["name"]]] = {
            "name": order["name"],
            "gbps": order["gbps"],
            "protection": protection,
            "kept_share": {"none": 0, "split": 1 - beta}.get(protection, 1),
            "max_latency_ms": min(
                order.get("max_latency_ms", math.inf), (listed and listed.max_latency_ms) or math.inf
            ),
            "max_skew_ms": order.get("max_skew_ms", math.inf),
            "avoid_nodes": order.get("avoid", []),
            "avoid_links": [],
            "diverse_from": [ids[name] for name in order.get("diverse_from", []) if name in ids],
        }
    assert not check_orders(services, expected, scenario, set())
    assert all(each.kept_gbps == each.rate_gbps and each.protected == (each.protection != "none") for each in services)
    assert plan.lower_bound <= plan.slots_needed
    assert plan.cost_bound <= plan.cost + 1e-6
    if scenario.spectrum.bands:
        check_bands(services, scenario)
    elif services:
        ends = [part.first_slot + part.slots for each in services for flow in each.flows for _, part in lit_parts(flow)]
        assert max(ends) == plan.slots_needed


def fewest_slots(graph, orders, most_slots):
    """By integer programming over every route and slot, for unprotected orders of (source, target, slots)."""
    columns = [
        (number, list(pairwise(route)), range(first, first + slots))
        for number, (source, target, slots) in enumerate(orders)
        for route in nx.all_simple_paths(graph, source, target)
        for first in range(most_slots - slots + 1)
    ]
    cells = defaultdict(list)
    for column, (_, hops, slots) in enumerate(columns):
        for cell in ((hop, slot) for hop in hops for slot in slots):
            cells[cell].append(column)
    count = len(columns) + most_slots  # and then whether each slot is needed
    once = np.array([[own == number for own, *_ in columns] + [0] * most_slots for number in range(len(orders))])
    within = np.zeros((len(cells), count))
    for row, ((_, slot), own) in enumerate(cells.items()):
        within[row, own] = 1
        within[row, len(columns) + slot] = -1
    rising = (np.eye(count, k=1) - np.eye(count))[len(columns) : -1]
    constraints = [LinearConstraint(once, 1, 1), LinearConstraint(np.vstack((within, rising)), ub=0)]
    return round(
        milp(np.arange(count) >= len(columns), integrality=1, bounds=Bounds(0, 1), constraints=constraints).fun
    )
