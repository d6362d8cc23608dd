"""The lower bound on a batch's slots, the further routes that it asks for, and its guidance for the search."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from flexgrid.base.arrays import Bools, Floats, Ints, rows_of, starts_of, take_rows
from flexgrid.live.restoration.search import Flows
from flexgrid.model.scenario import Scenario
from flexgrid.model.service_class import Protection
from flexgrid.physics.optics import transmission_of
from offline_optimizer.planning.candidates import Candidates, Kind
from offline_optimizer.planning.claims import Claims, ClaimsBuilder, fibre_usage, transceiver_costs
from offline_optimizer.planning.fibre_weights import Demands, balanced_exactly, balancing_weights
from offline_optimizer.planning.room import Room

_ROUNDING = 1e-7
_FIRST_ROUNDS = 60
_MOST_SOLUTIONS = 80
_ROUNDS_OF_VARIED_ROUTES = 12
_HOP_WEIGHT = 1e-4  # of the mean weight, so that of two routes of one weight the shorter wins


class Proof(NamedTuple):
    slots: int
    over_all_routes: bool  # or else over the options
    weights: Floats  # by fibre
    weighted_slots: float  # what the lightest options and the held slots weigh


class Problem(NamedTuple):
    claims: Claims
    flows: list[Flows]  # by option
    costs: Floats  # by option
    sizes: Floats  # by option: its slots over all fibres
    excess: Floats  # by option: its weight above the lightest of its kind
    amounts: Floats  # by option: the orders that the linear programme gives it


class Prover:
    """Proves bounds for any part of one batch."""

    def __init__(self, candidates: Candidates, builder: ClaimsBuilder, room: Room, seed: int) -> None:
        self._candidates = candidates
        self._builder = builder
        self._room = room
        self._scenario = candidates.scenario
        self._kinds = list(candidates.options)
        self._random = np.random.default_rng(seed)
        self._transmission = transmission_of(self._scenario)
        self._cut_weights = np.zeros(len(self._scenario.network.links))
        self._build()

    def _build(self) -> None:
        self.claims, self.flows, self.costs = self._builder.build()
        segments = self.claims.segments
        slots = segments["slots"].astype(float)
        if self._scenario.grooming:  # a flow takes at least its share of the densest mode
            rates = [flow.mbps for flows in self.flows for flow in flows for _ in flow.lightpaths]
            shares = [flows[-1].backup for flows in self.flows for flow in flows for _ in flow.lightpaths]
            slots = np.where(shares, slots, self._slots_per_mbps * np.array(rates))
        fibre_count = len(self._scenario.network.fibres)
        lit = fibre_usage(self.claims, fibre_count, slots * (1 - segments["backup"]))
        backups = fibre_usage(self.claims, fibre_count, slots * segments["backup"])
        self.sizes: Floats = (lit + backups).sum(axis=1)
        self._usage = lit + _lit_by_cuts(lit, backups, self._cut_weights) if self._cut_weights.any() else lit

    @property
    def _slots_per_mbps(self) -> float:
        return float(np.min(1000 * self._transmission.unit_slots / self._transmission.unit_kbps))

    def _demands(self, orders: Bools) -> tuple[Demands, Ints, Ints]:
        """The demands of some orders, and the numbers of their kinds and of their options."""
        kinds, counts = np.unique(self.claims.order_kind[orders], return_counts=True)
        options = take_rows(self.claims.kind_start, kinds)[1]
        start = starts_of(np.diff(self.claims.kind_start)[kinds])
        return Demands(start, counts.astype(float), self._usage[options]), kinds, options

    def prove(self, orders: Bools, seconds_left: Callable[[], float], adds_routes: bool) -> tuple[Proof, Problem]:
        """Bound the slots that these orders need together. With `adds_routes` the options may get other numbers."""
        demands, kinds, options = self._demands(orders)
        held = self._room.unusable_below(self._room.floor)

        def bound_of(weights: Floats, least: Floats) -> float:
            return float(weights @ held + demands.amounts @ least)

        best, is_taken = balancing_weights(demands, lambda slots: held + slots, bound_of, _FIRST_ROUNDS)
        # A new backup may lie in the slots of an existing one, so beside existing services it counts for nothing.
        if self.claims.segments["backup"].any() and not self._room.floor and not self._cut_weights.any():
            self._cut_weights = best.reshape(-1, 2).sum(axis=1) / best.sum()
            self._build()
            return self.prove(orders, seconds_left, adds_routes)
        ranks = _as_ranks(demands, np.flatnonzero(is_taken))
        solution = (ranks, np.ones(len(ranks)))
        for _ in range(_MOST_SOLUTIONS):
            solved = seconds_left() > 0 and balanced_exactly(demands, held, _as_columns(demands, ranks), seconds_left())
            if not solved:
                break
            fullest, weights, amounts = solved
            solution = (ranks, amounts)
            if adds_routes and self._add_routes(kinds, [weights + _HOP_WEIGHT / len(weights)]):
                demands, kinds, options = self._demands(orders)
            lightest, least = demands.lightest(weights)
            best = max(best, weights, key=lambda each: bound_of(each, demands.lightest(each)[1]))
            grown = np.unique(np.vstack((ranks, _as_ranks(demands, lightest))), axis=0)
            if len(grown) == len(ranks) or fullest - bound_of(weights, least) < 1e-3:
                break
            ranks = grown
        if adds_routes and self._add_routes(kinds, self._varied(best)):
            demands, kinds, options = self._demands(orders)

        least = demands.lightest(best)[1]
        slots = self._slots_for(best, float(demands.amounts @ least))
        anywhere = self._least_anywhere(kinds, best)
        is_general = anywhere is not None and self._slots_for(best, float(demands.amounts @ anywhere)) >= slots
        excess, shares = np.zeros((2, len(self.flows)))
        excess[options] = demands.usage @ best - least[rows_of(demands.start)]
        shares[options[_as_columns(demands, solution[0])]] = solution[1]
        problem = Problem(self.claims, self.flows, self.costs, self.sizes, excess, shares)
        return Proof(slots, is_general, best, bound_of(best, least)), problem

    def least_cost(self, orders: Bools) -> float:
        """A bound on the cost of these orders' transceivers, over their options."""
        costs = self.costs
        if self._scenario.grooming:  # each flow pays at least for its share of two transceivers of the cheapest mode
            by_mode = transceiver_costs(self._scenario)
            per_mbps = min(
                1000 * by_mode[name] / kbps
                for name, kbps in zip(self._transmission.names, self._transmission.unit_kbps, strict=True)
            )
            costs = np.array([2 * per_mbps * sum(flow.mbps for flow in flows) for flows in self.flows])
        demands, _, options = self._demands(orders)
        return float(demands.amounts @ np.minimum.reduceat(costs[options], demands.start[:-1]))

    def _slots_for(self, weights: Floats, weight: float) -> int:
        """The fewest slots within which the usable ones weigh so much. Reserved slots raise it step by step."""
        slots = self._room.floor
        while (more := math.ceil(weights @ self._room.unusable_below(slots) + weight - _ROUNDING)) > slots:
            slots = more
        return slots

    def _varied(self, weights: Floats) -> Iterator[Floats]:
        """Routes of equal weight are equal to the bound, but the search needs a choice among them."""
        for _ in range(_ROUNDS_OF_VARIED_ROUTES):
            yield weights + 0.05 / len(weights) * self._random.uniform(0.2, 1.8, len(weights))

    def _add_routes(self, kinds: Ints, weightings: Iterator[Floats] | list[Floats]) -> bool:
        """Give each unprotected kind its lightest route under each weighting. Returns whether any is new."""
        free = [kind for kind in map(self._kinds.__getitem__, kinds) if _takes_any_route(kind)]
        network = self._scenario.network
        is_new = False
        for weights in weightings if free else ():
            trees = {way: _trees(self._scenario, weights, way) for way in {kind.wanted.two_way for kind in free}}
            for kind in free:
                _, previous, fibre_between = trees[kind.wanted.two_way]
                source, node = (
                    network.numbers[end] for end in (kind.wanted.request.source, kind.wanted.request.target)
                )
                route = []
                while (before := previous[source][node]) >= 0:
                    route.append(fibre_between[before, node])
                    node = before
                is_new |= self._candidates.add_route(kind, tuple(reversed(route)))
        if is_new:
            self._build()
        return is_new

    def _least_anywhere(self, kinds: Ints, weights: Floats) -> Floats | None:
        """If all these kinds are unprotected: the least weight of each on any route, in the narrowest mode."""
        wanted = [self._kinds[kind].wanted for kind in kinds]
        if any(each.service_class.protection is not Protection.NONE for each in wanted):
            return None
        numbers = self._scenario.network.numbers
        distances = {way: _trees(self._scenario, weights, way)[0] for way in {each.two_way for each in wanted}}
        lengths = [
            distances[each.two_way][numbers[each.request.source], numbers[each.request.target]] for each in wanted
        ]
        mbps = np.array([each.request.mbps for each in wanted])
        narrowest = self._transmission.slots_of(np.arange(len(self._transmission.names))[:, None], mbps).min(axis=0)
        least: Floats = np.array(lengths) * (self._slots_per_mbps * mbps if self._scenario.grooming else narrowest)
        return least


def _lit_by_cuts(lit: Any, backups: Any, cut_weights: Floats) -> Any:
    """The slots that each option's backup holds on each fibre, on average over the cuts of the other links.

    The backups that one cut lights share no slot. So a fibre needs room for those of any one cut, and for their mean.
    """
    crosses = (lit[:, ::2] + lit[:, 1::2]) > 0
    other_links = np.maximum(1 - cut_weights.repeat(2), _ROUNDING)
    return sparse.csr_array(sparse.diags_array(crosses @ cut_weights) @ backups @ sparse.diags_array(1 / other_links))


def _takes_any_route(kind: Kind) -> bool:
    return kind.wanted.service_class.protection is Protection.NONE and not kind.via


def _as_ranks(demands: Demands, columns: Ints) -> Ints:
    """Each option's kind and its place in that kind's list, which stay as they are when options are added."""
    kinds = rows_of(demands.start)[columns]
    return np.column_stack((kinds, columns - demands.start[kinds]))


def _as_columns(demands: Demands, ranks: Ints) -> Ints:
    columns: Ints = demands.start[ranks[:, 0]] + ranks[:, 1]
    return columns


def _trees(
    scenario: Scenario, weights: Floats, two_way: bool
) -> tuple[Floats, list[list[int]], dict[tuple[int, int], int]]:
    """The least weight between each two nodes, the node before the last on that route, and the fibre for each hop."""
    network = scenario.network
    if two_way:
        weights = weights + weights[np.arange(len(weights)) ^ 1]
    fibre_between = {network.fibres[fibre]: fibre for fibre in np.argsort(-weights).tolist()}
    tails, heads = np.transpose([*fibre_between])
    graph = sparse.csr_array((weights[[*fibre_between.values()]], (tails, heads)), (len(network.nodes),) * 2)
    distances, previous = dijkstra(graph, return_predecessors=True)  # a stored zero is an edge too
    return distances, previous.tolist(), fibre_between
