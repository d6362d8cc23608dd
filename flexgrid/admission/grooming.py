"""What grooming needs to know of a table, as flat arrays: where lightpaths may run along its routes, and their prices.

A *stretch* is a part of a route that one lightpath could span.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from flexgrid.base.arrays import Bools, Floats, Ints, Records, record, starts_of
from flexgrid.model.scenario import Scenario
from flexgrid.physics.optics import transmission_of
from flexgrid.physics.regenerators import stretches_by_length
from flexgrid.physics.transmission import Transmission
from flexgrid.routing.groups import Groups
from flexgrid.tables.model import Table
from flexgrid.tables.policy import GroomingPrices
from flexgrid.tables.stretches import band_set, modes_worth_lighting

MODE_SET = record(u8="closing", i4="first count")
"""The modes that close on a stretch, as a bit for each mode of each band in turn,
and where those worth lighting are in `Routes.choices`."""

CHOICE = record(i4="mode bands")
"""A mode that is worth lighting on a stretch, and the set of bands in which it closes there."""

CARRIER = record(i4="capacity_mbps usable_mbps slots", f8="per_mbps")
"""A new lightpath of one mode. Flows can use its capacity in whole steps of the granularity, and `per_mbps` is
1 / `usable_mbps`."""

PRICES = record(
    f8="transceiver crowding spare lit unused unused_hop rank squeeze switch_latency_ms", i8="options granularity_mbps"
)
"""`GroomingPrices` as plain factors, and the scenario's settings."""


class Routes(NamedTuple):
    """Routes with their stretches. A *hop* is a place in `fibres`."""

    start: Ints  # ragged: the hops of each route
    fibres: NDArray[np.int32]
    stretch_start: Ints  # ragged: the stretches that end with each hop, from the shortest on
    stretch_modes: NDArray[np.int32]  # the row of each stretch in `mode_sets`
    mode_sets: Records
    choices: Records  # of CHOICE

    @classmethod
    def of(cls, transmission: Transmission, start: Ints, fibres: Ints) -> "Routes":
        shape = (max(len(transmission.spectrum.bands), 1), len(transmission.names))
        bits = np.uint64(1) << np.arange(math.prod(shape), dtype=np.uint64)
        found = []
        counts = np.zeros(len(fibres), np.int64)
        for hops, ends, path, closes in stretches_by_length(transmission, start, fibres):
            closing = bits @ closes.reshape(len(bits), -1).astype(np.uint64)
            in_reach = closing[path] > 0
            counts[ends[in_reach]] = hops
            found.append((hops, ends[in_reach], closing, path[in_reach]))
        distinct = np.unique(np.concatenate([bits[:0], *(closing for _, _, closing, _ in found)]))
        stretch_start = starts_of(counts)
        stretch_modes = np.zeros(stretch_start[-1], np.int32)
        for hops, ends, closing, path in found:
            stretch_modes[stretch_start[ends] + hops - 1] = distinct.searchsorted(closing)[path]
        choices = [
            [(mode, band_set(transmission, closes[:, mode])) for mode in modes_worth_lighting(transmission, closes)]
            for closes in ((closing & bits > 0).reshape(shape) for closing in distinct)
        ]
        mode_sets = np.zeros(len(distinct), MODE_SET)
        mode_sets["closing"] = distinct
        mode_sets["count"] = [*map(len, choices)]
        mode_sets["first"] = starts_of(mode_sets["count"])[:-1]
        listed = np.array([choice for own in choices for choice in own], CHOICE)
        return cls(start.astype(np.int64), fibres.astype(np.int32), stretch_start, stretch_modes, mode_sets, listed)


_KNOWN_ROUTES = WeakKeyDictionary[Groups, tuple[Transmission, Routes]]()


class GroomedOptions(NamedTuple):
    """A table's options as routes and rates. The chains of lightpaths are left to each request."""

    routes: Routes
    flow_route: NDArray[np.int32]  # (options, flows), with NO_ROUTE past the last
    flow_mbps: NDArray[np.int32]

    @classmethod
    def of(cls, table: Table) -> "GroomedOptions":
        """The many tables that a search makes over the same groups share their `routes`."""
        groups = table.groups
        transmission = table.optics.transmission
        if groups not in _KNOWN_ROUTES or _KNOWN_ROUTES[groups][0] is not transmission:
            _KNOWN_ROUTES[groups] = transmission, Routes.of(transmission, groups.route_start, groups.route_fibres)
        flows = (np.ascontiguousarray(each, np.int32) for each in (table.flow_route, table.flow_mbps))
        return cls(_KNOWN_ROUTES[groups][1], *flows)


class Tariff(NamedTuple):
    """What is the same for every route."""

    prices: Records  # one item
    fibre_prices: Floats  # of a slot on each fibre, while that is empty
    crowding: Floats  # the factor on that, by the fibre's free slots
    carriers: Records  # by mode
    switches: Bools  # by node
    first_bits: NDArray[np.uint8]  # by slot: where the modes of its band begin in a MODE_SET

    @classmethod
    def of(cls, scenario: Scenario, given: GroomingPrices) -> "Tariff":
        assert scenario.grooming, "only a groomed scenario has prices"
        step = scenario.grooming.granularity_mbps
        factors = [getattr(given, name) / 1000 for name in (PRICES.names or ())[:-3]]
        prices = np.array([(*factors, scenario.grooming.switch_latency_ms, given.options, step)], PRICES)
        transmission = transmission_of(scenario)
        carriers = np.zeros(len(transmission.names), CARRIER)
        carriers["capacity_mbps"] = transmission.unit_kbps // 1000
        carriers["usable_mbps"] = carriers["capacity_mbps"] // step * step
        carriers["per_mbps"] = 1 / carriers["usable_mbps"]
        carriers["slots"] = transmission.unit_slots + scenario.spectrum.guard_slots
        fill = np.arange(scenario.spectrum.slots, -1, -1) / scenario.spectrum.slots
        crowding = 1 + prices["crowding"] * _power(fill, given.steepness)
        fibre_prices = np.array(given.fibres or [1000] * len(scenario.network.fibres)) / 1000
        switches = np.isin(np.arange(len(scenario.network.nodes)), scenario.grooming.switches)
        first_bits = np.zeros(scenario.spectrum.slots, np.uint8)
        for band, slots in enumerate(scenario.spectrum.band_slots):
            first_bits[slots] = band * len(carriers)
        return cls(prices, fibre_prices, crowding, carriers, switches, first_bits)


def _power(values: Floats, exponent: int) -> Floats:
    """By products, which round alike on every machine."""
    result = np.ones_like(values)
    for _ in range(exponent):
        result *= values
    return result
