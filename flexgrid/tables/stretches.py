"""The lightpaths that grooming may light on a table's routes. A *stretch* is a part of a route that one could span."""

from collections.abc import Iterator

import numpy as np

from flexgrid.base.arrays import Bools, starts_of, take_rows
from flexgrid.physics.regenerators import stretches_by_length
from flexgrid.physics.transmission import Transmission
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.tables.model import Table


def modes_worth_lighting(transmission: Transmission, closes: Bools) -> list[int]:
    """For each width, the fastest of the modes that close, unless a narrower one is as fast."""
    slots = transmission.unit_slots.tolist()
    rates = transmission.unit_kbps.tolist()
    worth: list[int] = []
    for mode in sorted(np.flatnonzero(closes).tolist(), key=lambda mode: (slots[mode], -rates[mode])):
        if not worth or rates[mode] > rates[worth[-1]]:
            worth.append(mode)
    return worth


def groomed_lightpaths(table: Table) -> Iterator[tuple[tuple[int, ...], int]]:
    """Yield the fibres and the mode of each distinct lightpath that a groomed option may light."""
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
            for mode in modes_worth_lighting(transmission, closes[:, number]):
                yield stretch, mode
