"""Cutting the routes on which no mode closes into paths on which one does.

A route gets the fewest regenerators that will do. They stand where the route then takes the least spectrum for each
Gb/s, so the cuts do not depend on a flow's rate.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flexgrid.base.arrays import Bools, Floats, Ints, starts_of, take_rows
from flexgrid.physics.transmission import Transmission

_ROUTES_AT_ONCE = 20_000
_PATH_COST = 2.0**40  # outweighs any spectrum


def cut_routes(transmission: Transmission, route_start: Ints, fibres: Ints) -> Ints:
    """The start of each path in `fibres`, and the end of the last. A route that no cuts can help stays whole."""
    if not transmission.regenerator_after.any():
        return route_start
    beyond = np.flatnonzero(~transmission.limit_mbps(route_start, fibres).any(axis=0))
    starts = [route_start]
    for first in range(0, len(beyond), _ROUTES_AT_ONCE):
        routes = beyond[first : first + _ROUTES_AT_ONCE]
        _, places = take_rows(route_start, routes)
        start = starts_of(route_start[routes + 1] - route_start[routes])
        starts.append(places[_cheapest_cuts(_path_costs(transmission, start, fibres[places]), start)])
    return np.unique(np.concatenate(starts))


class Stretches(NamedTuple):
    """The parts of some routes that have one number of hops."""

    hops: int
    ends: Ints  # the place of each one's last fibre among the routes' fibres
    path: Ints  # for each, its column in `closes`; routes overlap, so many have the same
    closes: Bools  # (bands, modes, distinct paths)


def stretches_by_length(transmission: Transmission, start: Ints, fibres: Ints) -> Iterator[Stretches]:
    """The parts of routes that end at a regenerator or at the route's end. Each grows backwards while a mode closes."""
    hops_so_far = np.arange(len(fibres)) - start[:-1].repeat(np.diff(start)) + 1
    may_end = transmission.regenerator_after[fibres]
    may_end[start[1:] - 1] = True
    ends = np.flatnonzero(may_end)
    path = np.zeros_like(ends)
    hops = 0
    while len(ends):
        hops += 1
        keys = path * len(transmission.fibre_km) + fibres[ends - hops + 1]
        _, examples, path = np.unique(keys, return_index=True, return_inverse=True)
        paths = fibres[ends[examples, None] + np.arange(1 - hops, 1)]
        closes = transmission.band_limits(np.arange(len(paths) + 1) * hops, paths.ravel()) > 0
        yield Stretches(hops, ends, path, closes)
        grows = (closes.sum(axis=(0, 1))[path] > 0) & (hops_so_far[ends] > hops)
        ends = ends[grows]
        path = path[grows]


def _path_costs(transmission: Transmission, start: Ints, fibres: Ints) -> list[Floats]:
    """Item h - 1 has the cost of the path of h hops that ends with each of `fibres`; infinite if there is none."""
    slots_per_tbps = np.ceil(1e9 * transmission.unit_slots / transmission.unit_kbps)[:, None]
    costs: list[Floats] = []
    for hops, ends, path, closes in stretches_by_length(transmission, start, fibres):
        costs.append(np.full(len(fibres), np.inf))
        costs[-1][ends] = (_PATH_COST + hops * np.where(closes, slots_per_tbps, np.inf).min(axis=(0, 1)))[path]
    return costs


def _cheapest_cuts(costs: list[Floats], start: Ints) -> Ints:
    """The first fibre of each path of the cheapest chain along each route, by dynamic programming over its hops."""
    hops = np.diff(start)
    total = np.full((hops.max() + 1, len(hops)), np.inf)  # to cover so many hops of each route
    total[0] = 0
    last_length = np.zeros(total.shape, dtype=np.int64)
    for done in range(1, len(total)):
        routes = np.flatnonzero(hops >= done)
        lengths = range(1, min(done, len(costs)) + 1)
        ways = np.array([total[done - n, routes] + costs[n - 1][start[routes] + done - 1] for n in lengths])
        total[done, routes], last_length[done, routes] = ways.min(axis=0), ways.argmin(axis=0) + 1
    routes = np.flatnonzero(np.isfinite(total[hops, np.arange(len(hops))]))
    left, cuts = hops[routes], [start[:0]]
    while len(routes):
        left = left - last_length[left, routes]
        cuts.append(start[routes] + left)
        routes, left = routes[left > 0], left[left > 0]
    return np.concatenate(cuts)
