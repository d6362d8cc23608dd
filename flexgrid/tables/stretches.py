"""The lightpaths that grooming may light on a table's routes. A *stretch* is a part of a route that one could span."""

from collections.abc import Iterator

import numpy as np

from flexgrid.base.arrays import Bools, starts_of, take_rows
from flexgrid.model.bands import ANY_BAND
from flexgrid.physics.regenerators import stretches_by_length
from flexgrid.physics.transmission import Transmission
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.tables.model import Table


def modes_worth_lighting(transmission: Transmission, closes: Bools) -> list[int]:
    """For each band and width, the fastest of the modes that close, unless a narrower one is as fast.

    `closes` is (bands, modes). The fastest mode comes last.
    """
    slots = transmission.unit_slots.tolist()
    rates = transmission.unit_kbps.tolist()
    worth = set()
    for in_band in closes:
        fastest = 0
        for mode in sorted(np.flatnonzero(in_band).tolist(), key=lambda mode: (slots[mode], -rates[mode])):
            if rates[mode] > fastest:
                fastest = rates[mode]
                worth.add(mode)
    return sorted(worth, key=lambda mode: (rates[mode], -slots[mode], mode))


def band_set(transmission: Transmission, closes: Bools) -> int:
    """The set of the bands that are marked, or ANY_BAND where the spectrum lists none."""
    return sum(1 << band for band in np.flatnonzero(closes).tolist()) if transmission.spectrum.bands else ANY_BAND


def groomed_lightpaths(table: Table) -> Iterator[tuple[tuple[int, ...], int, int]]:
    """Yield the fibres, the mode and the set of bands of each distinct lightpath that a groomed option may light."""
    groups = table.groups
    transmission = table.optics.transmission
    routes = np.unique(table.flow_route[table.flow_route != NO_ROUTE])
    start = starts_of(np.diff(groups.route_start)[routes])
    fibres = groups.route_fibres[take_rows(groups.route_start, routes)[1]]
    may_begin = np.roll(transmission.regenerator_after[fibres], 1)
    may_begin[start[:-1]] = True
    for hops, ends, path, closes in stretches_by_length(transmission, start, fibres):
        begins = may_begin[ends + 1 - hops]
        paths, examples = np.unique(path[begins], return_index=True)
        for number, end in zip(paths.tolist(), ends[begins][examples].tolist(), strict=True):
            stretch = tuple(fibres[end + 1 - hops : end + 1].tolist())
            for mode in modes_worth_lighting(transmission, closes[..., number]):
                yield stretch, mode, band_set(transmission, closes[:, mode, number])
