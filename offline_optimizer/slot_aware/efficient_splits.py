"""For each group and rate, the splits that no other beats in slots and squeeze.

A flow pays for whole slots or carriers, so what a route carries rises in steps, and only those are worth trying. For
every choice of a step on each route, the best rates follow directly. We keep the cheapest at some price of squeeze.
Adaptive admission also gets other *minimal* splits, in which no flow can be narrower, to suit the room that it finds.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base.arrays import Bools, Floats, Ints, starts_of
from flexgrid.base.jit import jit
from flexgrid.model import service
from flexgrid.tables.model import Table
from offline_optimizer.settings import SearchSettings, most_options

_MOST_CHOICES = 4096  # for one group and rate; past it, only evenly spaced steps are tried
_COSTLY_ROUTE = 3.0  # each route in turn is priced this much higher, to keep the splits that spare a congested route
_IN_PIECE = 4096  # routes or options
_MOST_KEPT = 64
_MOST_MINIMAL, _MOST_MINIMAL_IN_TABLE = 12, 200_000  # for one group and rate, and in all
_ON_HULL, _FEWEST_SLOTS = 1, 2

_squeeze = jit(inline=True)(service.squeeze)


class EfficientSplits(NamedTuple):
    option_start: Ints  # ragged: the splits of each option of the symmetric table; none where it is out of reach
    flow_mbps: Ints
    flow_slots: Ints
    squeeze: Floats
    other_cost: Floats  # beyond `flow_slots` on every hop: its transceivers, less the slots that narrower segments save
    fewest_slots: Bools  # it is the cheapest, squeeze aside: overall, or when a route is costly; or it is minimal


class _Steps(NamedTuple):
    start: Ints  # ragged: the steps of each route, rising
    mbps: Ints  # the most that the step carries
    slots: Ints  # of its widest segment
    transceivers: Ints
    regenerators: Ints
    cost: Floats  # its slots on all its fibres, and the price of its transceivers


class _Rules(NamedTuple):
    most_transceivers: int
    most_regenerators: int
    whole_carriers: bool  # a flow keeps all that its carriers give, up to the service's rate and the cap
    minimal_splits: int  # how many to keep for each group


class _Bounds(NamedTuple):
    """What a split must meet, in Mb/s."""

    rate: int
    guaranteed: int  # after any one cut
    most: int  # in all


def efficient_splits(symmetric: Table, settings: SearchSettings) -> EfficientSplits:
    scenario = symmetric.scenario
    size = symmetric.groups.group_size[symmetric.option_group]
    bounds = np.column_stack((*symmetric.option_goal, _most_mbps(symmetric, size, settings)))
    steps, routes, hops = _steps_of(symmetric, settings.transceiver_price), symmetric.flow_route, symmetric.flow_hops
    caps = (sys.maxsize if cap is None else cap for cap in (settings.max_transceivers, settings.max_regenerators))
    minimal = min(_MOST_MINIMAL, _MOST_MINIMAL_IN_TABLE // most_options(scenario, settings.unprotected))
    rules = _Rules(
        next(caps), next(caps), scenario.physics.gn is not None, minimal * (settings.admission == "adaptive")
    )

    pieces = []
    for first in range(0, len(bounds), _IN_PIECE):
        at = slice(first, first + _IN_PIECE)
        found: tuple[NDArray[Any], ...] = _splits_of_options(steps, rules, routes[at], hops[at], size[at], bounds[at])
        counts, *columns = found
        pieces.append((counts, *(column[: counts.sum()].copy() for column in columns)))
    counts, *columns = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return EfficientSplits(starts_of(counts), *columns)


def _most_mbps(symmetric: Table, sizes: Ints, settings: SearchSettings) -> Ints:
    """The cap on each option's total. It never rules out the symmetric split, which has the least overhead there is."""

    def cap_on(rate_mbps: int, routes: int) -> int:
        cap = settings.max_overhead if routes > 2 else settings.max_two_route_overhead
        return routes * rate_mbps if cap is None or routes == 1 else int(round((1 + cap) * rate_mbps, 6))

    every_size = range(1, symmetric.flow_mbps.shape[1] + 1)
    caps = np.array([[cap_on(mbps, size) for size in every_size] for mbps in symmetric.scenario.rates_mbps])
    most: Ints = np.maximum(caps[symmetric.option_rate, sizes - 1], symmetric.flow_mbps.sum(axis=1))
    return most


def _steps_of(table: Table, transceiver_price: float) -> _Steps:
    """Every route's steps, up to the highest rate."""
    routes, pieces = np.arange(len(table.optics.route_km)), []
    for first in range(0, len(routes), _IN_PIECE):
        start, mbps, needs = table.optics.steps(routes[first : first + _IN_PIECE], max(table.scenario.rates_mbps))
        pieces.append((np.diff(start), mbps, needs.slots, needs.transceivers, needs.regenerators, needs.slot_hops))
    counts, mbps, slots, transceivers, regenerators, slot_hops = (
        np.concatenate(column).astype(np.int64) for column in zip(*pieces, strict=True)
    )
    cost = slot_hops + float(transceiver_price) * transceivers
    return _Steps(starts_of(counts), mbps, slots, transceivers, regenerators, cost)


@jit(allocates=True)
def _splits_of_options(
    steps: _Steps, rules: _Rules, routes: Ints, hops: Ints, sizes: Ints, bounds: Ints
) -> tuple[Ints, NDArray[np.int32], NDArray[np.int32], Floats, Floats, Bools]:
    """How many splits each option keeps, and the other columns of EfficientSplits, with unused rows at their end.

    `routes` and `hops` are (options, most routes), of which `sizes` are in use. A row of `bounds` is a _Bounds.
    """
    counts, room = np.zeros(len(sizes), np.int64), (len(sizes) * _MOST_KEPT, routes.shape[1])
    flow_mbps, flow_slots = np.zeros(room, np.int32), np.zeros(room, np.int32)
    squeeze, other_cost, fewest_slots = np.zeros(room[0]), np.zeros(room[0]), np.zeros(room[0], np.bool_)
    found = 0
    for option, size in enumerate(sizes):
        own_bounds = _Bounds(bounds[option, 0], bounds[option, 1], bounds[option, 2])
        mbps, on_step, squeezes = _valid_splits(steps, rules, routes[option, :size], hops[option, :size], own_bounds)
        marks = _efficiency_marks(steps.cost, on_step, squeezes)
        marks[_minimal_splits(steps.cost, on_step, rules.minimal_splits)] = _FEWEST_SLOTS
        for split, mark in enumerate(marks):
            if mark and counts[option] < _MOST_KEPT:
                for at, step in enumerate(on_step[split]):
                    flow_mbps[found, at], flow_slots[found, at] = mbps[split, at], steps.slots[step]
                    other_cost[found] += steps.cost[step] - steps.slots[step] * hops[option, at]
                squeeze[found], fewest_slots[found] = squeezes[split], mark == _FEWEST_SLOTS
                counts[option] += 1
                found += 1
    return counts, flow_mbps, flow_slots, squeeze, other_cost, fewest_slots


@jit(allocates=True)
def _valid_splits(steps: _Steps, rules: _Rules, routes: Ints, hops: Ints, bounds: _Bounds) -> tuple[Ints, Ints, Floats]:
    """For each choice of a step on each of one group's routes, the split of least squeeze, if it needs those steps.

    Returns the flows' rates and their steps, both (splits, routes), and each split's mean squeeze.
    """
    size, ceiling = len(routes), min(bounds.rate, bounds.most - bounds.guaranteed)
    most_tried = int(_MOST_CHOICES ** (1 / size) + 1e-9)
    useful, choices = np.zeros(size, np.int64), 1
    for at in range(size):
        useful[at] = _steps_up_to(steps, routes[at], ceiling)
        choices *= min(useful[at], most_tried)

    mbps, on_step, squeeze = np.zeros((choices, size), np.int64), np.zeros((choices, size), np.int64), np.zeros(choices)
    step_below = np.zeros(size, np.int64)  # what the step before the chosen one carries
    found = 0
    for choice in range(choices):
        for at in range(size):  # a choice is a number with a digit for each route
            first, tried = steps.start[routes[at]], min(useful[at], most_tried)
            choice, digit = divmod(choice, tried)
            mbps[found, at] = min(steps.mbps[first + (digit + 1) * useful[at] // tried - 1], ceiling)
            step_below[at] = steps.mbps[first + digit * useful[at] // tried - 1] if digit else 0
        is_kept = _lower_to_best_rates(mbps[found], bounds)
        if is_kept and size > 1 and not rules.whole_carriers:
            _drop_needless_rate(mbps[found], bounds.rate)
        for at in range(size):
            is_kept &= mbps[found, at] > step_below[at]
        if is_kept and _find_steps(steps, rules, routes, mbps[found], on_step[found]):
            squeeze[found] = _mean_squeeze(mbps[found], hops, bounds.rate)
            found += 1
    return mbps[:found], on_step[:found], squeeze[:found]


@jit()
def _find_steps(steps: _Steps, rules: _Rules, routes: Ints, mbps: Ints, on_step: Ints) -> bool:
    """Fill in the step that carries each flow of a split. False if together they need too much equipment."""
    transceivers = regenerators = 0
    for at, route in enumerate(routes):
        on_step[at] = steps.start[route] + _steps_up_to(steps, route, mbps[at]) - 1
        transceivers += steps.transceivers[on_step[at]]
        regenerators += steps.regenerators[on_step[at]]
    return transceivers <= rules.most_transceivers and regenerators <= rules.most_regenerators


@jit()
def _steps_up_to(steps: _Steps, route: int, mbps: int) -> int:
    """How many of a route's steps it takes to carry so many Mb/s; all of them if none does."""
    first, end = steps.start[route], steps.start[route + 1]
    for step in range(first, end):
        if steps.mbps[step] >= mbps:
            return int(step + 1 - first)
    return int(end - first)


@jit()
def _lower_to_best_rates(mbps: Ints, bounds: _Bounds) -> bool:
    """Lower each route's capacity, in place, to its rate in the split of least squeeze. False if there is no split.

    A route costs squeeze only for what it carries beyond the split's spare rate. So carry as much as the cap allows,
    and shed the rest from the routes that fail most often: the last ones, which have most hops.
    """
    size, target = len(mbps), min(mbps.sum(), bounds.most)
    for at in range(size):  # Eq. 5
        mbps[at] = min(mbps[at], target - bounds.guaranteed)
    if target < bounds.rate or mbps.sum() < target:
        return False
    for floor in (max(target - bounds.rate, 1), 1):
        for at in range(size - 1, -1, -1):
            mbps[at] -= max(0, min(mbps.sum() - target, mbps[at] - floor))
    return True


@jit()
def _drop_needless_rate(mbps: Ints, rate: int) -> None:
    """Lower a split's flows, in place, by the rate that spares no other route any squeeze. It is only overhead."""
    for at in range(len(mbps) - 1, -1, -1):
        needless = mbps[at] - 1
        for other in range(len(mbps)):
            if other != at:
                needless = min(needless, mbps.sum() - mbps[other] - rate)
        mbps[at] -= max(0, needless)


@jit()
def _mean_squeeze(mbps: Ints, hops: Ints, rate: int) -> float:
    """`service.mean_squeeze` of one split, added up in whole Mb/s, so that equal squeezes tie exactly."""
    lost = 0
    for at in range(len(mbps)):
        lost += hops[at] * round(rate * _squeeze(mbps.sum() - mbps[at], rate))
    return float(lost / (rate * hops.sum()))


@jit(allocates=True)
def _efficiency_marks(step_cost: Floats, on_step: Ints, squeeze: Floats) -> Ints:
    """For each split of one group: _FEWEST_SLOTS, _ON_HULL, or 0 if it is never the cheapest.

    `on_step` is (splits, routes). Routes are priced alike, and then with each route in turn costly.
    """
    marks = np.zeros(len(squeeze), np.int64)
    for costly in range(-1, on_step.shape[1]):
        cost = np.zeros(len(squeeze))
        for split in range(len(squeeze)):
            for at, step in enumerate(on_step[split]):
                cost[split] += step_cost[step] * (_COSTLY_ROUTE if at == costly else 1.0)
        _mark_lower_hull(cost, squeeze, marks)
    return marks


@jit(allocates=True)
def _minimal_splits(step_cost: Floats, on_step: Ints, most: int) -> Ints:
    """A group's `most` cheapest splits that no other undercuts on each route. `on_step` is (splits, routes)."""
    cost = np.zeros(len(on_step))
    for split in range(len(on_step)):
        for step in on_step[split]:
            cost[split] += step_cost[step]
    kept, found = np.zeros(most, np.int64), 0
    while found < most and len(cost) and cost.min() < np.inf:
        cheapest = kept[found] = cost.argmin()
        found += 1
        for split in range(len(cost)):
            is_undercut = True
            for at in range(on_step.shape[1]):
                is_undercut &= on_step[cheapest, at] <= on_step[split, at]
            if is_undercut:
                cost[split] = np.inf
    return kept[:found]


@jit()
def _mark_lower_hull(cost: Floats, squeeze: Floats, marks: Ints) -> None:
    """From the cheapest split, step each time to the one that buys less squeeze at the best price, and mark each."""
    best = 0 if len(cost) else -1
    for split in range(len(cost)):
        if cost[split] < cost[best] or (cost[split] == cost[best] and squeeze[split] < squeeze[best]):
            best = split
    mark = _FEWEST_SLOTS
    while best >= 0:
        marks[best], mark = max(marks[best], mark), _ON_HULL
        current, best, best_price = best, -1, np.inf
        for split in range(len(cost)):
            if squeeze[split] < squeeze[current]:
                price = (cost[split] - cost[current]) / (squeeze[current] - squeeze[split])
                if price < best_price:
                    best, best_price = split, price
