"""The costs of adaptive admission in plain Python, from a table and its `Weights` alone.

Every number is whole. Sizes, shares and weights count 1 / ONE, and a typical slot costs ONE * ONE.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import product

ONE = 256
NEIGHBOURS = 8
COUNTED_RANKS = 6
REQUEST_STEPS = 1024


def segments_of(table, option):
    """The fibres and the width of each of an option's segments, in one direction."""
    segments = table.segments
    for row in range(segments.option_start[option], segments.option_start[option + 1]):
        path = segments.path[row]
        fibres = segments.path_fibres[segments.path_start[path] : segments.path_start[path + 1]]
        yield fibres.tolist(), int(segments.slots[row])


def requests_by_class(scenario):
    """How often each demand class is asked for, in whole steps of the most frequent one."""
    traffic = scenario.traffic
    by_pair = Counter() if traffic.demands else Counter(range(scenario.pair_count))
    for demand in traffic.demands:
        by_pair[scenario.network.pair(demand.source, demand.target)] += demand.weight
    by_rate = traffic.rate_weights or [1] * len(traffic.rates_gbps)
    weights = [by_pair[pair] * rate_weight for pair in range(scenario.pair_count) for rate_weight in by_rate]
    most = max(weights)
    return [math.ceil(weight / most * REQUEST_STEPS) for weight in weights]


def counted_segments(table):
    """For each segment of each class's first few options: the class's requests, the rank, the fibres and the width."""
    for demand_class, requests in enumerate(requests_by_class(table.scenario)):
        for rank, option in enumerate(table.of_class(demand_class)[:COUNTED_RANKS]):
            for fibres, width in segments_of(table, option):
                yield requests, rank, fibres, min(width, table.scenario.spectrum.slots)


def shared_traffic(table):
    """By fibre: the fibres that most of its traffic also crosses, each with that share. The nth option counts 1 / n."""
    crossing_both = defaultdict(Counter)
    for requests, rank, fibres, width in counted_segments(table):
        for fibre, other in product(fibres, repeat=2):
            crossing_both[fibre][other] += Fraction(requests * width, rank + 1)
    shared = defaultdict(list)
    for fibre, traffic in crossing_both.items():
        own = traffic.pop(fibre)
        most_first = sorted((-both, other) for other, both in traffic.items() if both)
        shared[fibre] = [(other, ONE * traffic[other] // own) for _, other in most_first[:NEIGHBOURS]]
    return shared


def typical_slots(table):
    """The slots of a flow on one fibre, and of an option on all its fibres, as means over the first options."""
    first = [(requests * len(fibres), width) for requests, rank, fibres, width in counted_segments(table) if not rank]
    held = ONE * sum(hops * width for hops, width in first)
    served = sum(requests for each, requests in enumerate(requests_by_class(table.scenario)) if table.of_class(each))
    return held // sum(hops for hops, _ in first), held // served


class ReferenceCosts:
    """An adaptive table's weights, scaled to its network and its traffic."""

    def __init__(self, table):
        weights = self._weights = table.policy.weights
        self._slots = table.scenario.spectrum.slots
        self._ways = 2 if table.scenario.traffic.bidirectional else 1
        self._flow_slots, option_slots = typical_slots(table)
        percentages = weights.fibres or [100] * len(table.scenario.network.fibres)
        self.fibre_weights = [percentage * ONE // 100 for percentage in percentages]
        self._shared = shared_traffic(table)

        # A two-way service has twice the fibres, so what is not paid for each fibre is doubled.
        self.weight = {"options": weights.options, "overlap": weights.overlap * ONE // 100}
        for name in ("gap", "wide_gap", "border"):
            self.weight[name] = getattr(weights, name) * self._flow_slots // 100
        for name in ("route_gap", "wide_route_gap", "rank", "margin", "position"):
            self.weight[name] = getattr(weights, name) * self._flow_slots * self._ways // 100
        self.weight["squeeze"] = weights.squeeze * option_slots * self._ways // 100 if table.protected else 0

    def neighbours(self, fibre):
        """The fibres that share its traffic, each with its share of the fibre's weight."""
        return [(other, self.fibre_weights[fibre] * share // ONE) for other, share in self._shared[fibre]]

    def price(self, fibre, free_slots):
        """The cost of one slot. It grows with the fourth power of the fibre's use, and three fifths is the unit."""

        def at(use):
            return 100 + self._weights.crowding * use**4

        return self.fibre_weights[fibre] * (ONE * at(1 - Fraction(free_slots, self._slots)) // at(Fraction(3, 5)))

    def scarcity(self, free_slots):
        """The cost of one slot on a route with so many free. It falls as they grow, measured in typical flows."""
        for_four_flows = self._weights.scarcity * self._ways * ONE**2 * 4 * self._flow_slots // 100
        return for_four_flows // (ONE * free_slots + 2 * self._flow_slots + 1)
