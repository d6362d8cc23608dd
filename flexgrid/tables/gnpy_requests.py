"""A table's segments as a request file for `gnpy-path-request`, so that GNPy can judge whether they close."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from itertools import islice
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from flexgrid.base.arrays import Bools
from flexgrid.base.errors import InputError, counted, notify
from flexgrid.model.equipment import Equipment, Mode
from flexgrid.model.network import Network
from flexgrid.model.scenario import Scenario, Spectrum
from flexgrid.physics.band import (
    CENTRE_STEP_GHZ,
    GRID_ANCHOR_GHZ,
    WIDTH_STEP_GHZ,
    range_of,
    reserved_slots,
    slots_by_band_set,
)
from flexgrid.tables.model import Table
from flexgrid.tables.stretches import groomed_lightpaths

_LOWEST_N = -8000  # below any band, so that each n has a bit
_DRAWS_FOR_EACH = 50  # of a sample, in search of segments that still have room


class PlacedCarrier(NamedTuple):
    """One carrier on a chain of fibres, with its centre at 193.1 THz + n x 6.25 GHz."""

    fibres: tuple[int, ...]
    mode: Mode
    n: int


class _Segment(NamedTuple):
    fibres: tuple[int, ...]
    mode: Mode
    bands: int


class GnpyOccupancy:
    """The spectrum that GNPy holds for the requests of one file.

    GNPy holds both directions of a link, and mixes up parallel links.
    """

    def __init__(self, network: Network) -> None:
        self._ends = [frozenset(nodes) for nodes in network.fibres]
        self._used = Counter[frozenset[int]]()  # by a link's ends: a bit for each 6.25 GHz

    def take_first(self, fibres: tuple[int, ...], mode: Mode, centres: Iterable[int]) -> PlacedCarrier | None:
        """Hold and return a carrier at the first of these n that has room, if any has."""
        links = [self._ends[fibre] for fibre in fibres]
        taken = reduce(or_, (self._used[link] for link in links))
        m = _width_steps(mode)
        for n in centres:
            bits = (4**m - 1) << (n - m - _LOWEST_N)
            if not bits & taken:
                for link in links:
                    self._used[link] |= bits
                return PlacedCarrier(fibres, mode, n)
        return None


def _width_steps(mode: Mode) -> int:
    """Return the m of a mode: its width in steps of 12.5 GHz."""
    return math.ceil(mode.width_ghz / WIDTH_STEP_GHZ)


def gnpy_requests(table: Table, sample: int | None = None, seed: int = 1) -> dict[str, Any]:
    """One carrier of each distinct segment, or of a random sample of them.

    A groomed table's segments are all the lightpaths that grooming may light on its routes.

    Each gets a frequency that a controller may give it. GNPy lights all requests at once, so a sample prefers
    segments for which the band still has room.
    """
    equipment = _gnpy_equipment(table.scenario)
    fitting, crowded = _draw(_distinct_segments(table, equipment, seed), table.scenario, sample)
    chosen = (fitting + crowded)[:sample]
    if sample is not None and len(chosen) < sample:
        notify(f"the table has only {counted(len(chosen), 'distinct segment')}")
    if len(chosen) > len(fitting):
        notify(
            f"only the first {len(fitting):,} of {len(chosen):,} requests fit in the band together. For the others"
            " GNPy may answer NO_SPECTRUM, which it says only of a segment that closes"
        )
    if foreign := sorted({each.mode.name for each in chosen if each.mode.gnpy is None}):
        notify(f"GNPy's equipment file needs a Transceiver {equipment.catalogue!r} with modes such as {foreign[0]!r}")
    if not _is_on_grid(table.scenario.spectrum, {each.mode for each in chosen}):
        notify("some carriers lie off the ITU grid of 6.25 GHz, which GNPy needs, so they get its nearest frequency")
    numbered = enumerate(chosen, start=1)
    return {"path-request": [gnpy_request(table.scenario, f"segment-{number}", each) for number, each in numbered]}


def _gnpy_equipment(scenario: Scenario) -> Equipment:
    equipment = scenario.physics.gn
    if equipment is None or not any(roadm.gnpy_uid for roadm in equipment.roadms):
        raise InputError(
            "GNPy can judge only a table of its own network; make one with --topology NETWORK.json --physics gn"
            " --equipment FILE"
        )
    return equipment


def _carrier_slots(spectrum: Spectrum, mode: Mode) -> int:
    """Return the slots of a segment that has one carrier."""
    return math.ceil(round(mode.width_ghz / spectrum.slot_ghz, 9)) + spectrum.guard_slots


def _is_on_grid(spectrum: Spectrum, modes: set[Mode]) -> bool:
    first_centres_ghz = [
        range_of(spectrum).low_ghz + _carrier_slots(spectrum, mode) * spectrum.slot_ghz / 2 for mode in modes
    ]
    return all((ghz / CENTRE_STEP_GHZ).is_integer() for ghz in (spectrum.slot_ghz, *first_centres_ghz))


def _distinct_segments(table: Table, equipment: Equipment, seed: int) -> Iterator[_Segment]:
    """Yield each in random order, once for each band that it may take."""
    if table.scenario.grooming:
        paths, modes, bands = zip(*groomed_lightpaths(table), strict=True)
        fibres_of: Callable[[int], tuple[int, ...]] = paths.__getitem__
        rows = np.transpose([range(len(paths)), modes, bands])
    else:
        segments = table.segments
        keys = segments.path * len(equipment.modes) + table.segment_modes.mode
        _, firsts = np.unique(keys, return_index=True)
        rows = np.transpose(np.broadcast_arrays(segments.path, table.segment_modes.mode, segments.bands))[firsts]

        def fibres_of(path: int) -> tuple[int, ...]:
            return tuple(segments.path_fibres[segments.path_start[path] : segments.path_start[path + 1]].tolist())

    if count := len(table.scenario.spectrum.bands):
        row, band = np.nonzero(rows[:, 2:] >> np.arange(count) & 1)
        rows = np.column_stack((rows[row, :2], 1 << band))
    seen = set()
    for path, mode, bands_of_one in rows[np.random.default_rng(seed).permutation(len(rows))].tolist():
        if (segment := _Segment(fibres_of(path), equipment.modes[mode], bands_of_one)) not in seen:
            seen.add(segment)
            yield segment


def _draw(
    shuffled: Iterator[_Segment], scenario: Scenario, sample: int | None
) -> tuple[list[PlacedCarrier], list[PlacedCarrier]]:
    """Return the carriers that first fit places together, and the others where an empty network would have them."""
    reserved = reserved_slots(scenario)
    occupancy = GnpyOccupancy(scenario.network)
    fitting: list[PlacedCarrier] = []
    crowded: list[PlacedCarrier] = []
    outside = ~slots_by_band_set(scenario.spectrum)
    for fibres, mode, bands in islice(shuffled, sample and sample * _DRAWS_FOR_EACH):
        centres = _centres(scenario.spectrum, np.logical_or.reduce(reserved[list(fibres)]) | outside[bands], mode)
        if not centres:  # no service can ever have this segment
            continue
        if placed := occupancy.take_first(fibres, mode, centres):
            fitting.append(placed)
        else:
            crowded.append(PlacedCarrier(fibres, mode, centres[0]))
        if len(fitting) == sample:
            break
    return fitting, crowded


def _centres(spectrum: Spectrum, reserved: Bools, mode: Mode) -> list[int]:
    """Return the n of each place that a controller may give to one carrier, lowest first."""
    slots = _carrier_slots(spectrum, mode)
    reserved_below = np.concatenate(([0], np.cumsum(reserved)))
    firsts = np.flatnonzero(reserved_below[slots:] == reserved_below[:-slots])
    centres_ghz = range_of(spectrum).low_ghz + (firsts + slots / 2) * spectrum.slot_ghz
    steps = (centres_ghz - GRID_ANCHOR_GHZ) / CENTRE_STEP_GHZ
    centres: list[int] = np.rint(steps).astype(int).tolist()
    return centres


def gnpy_request(scenario: Scenario, request_id: str, carrier: PlacedCarrier) -> dict[str, Any]:
    """Return the entry of a request file that asks GNPy for this very carrier."""
    network = scenario.network
    equipment = _gnpy_equipment(scenario)
    fibres, mode, n = carrier
    roadms = [equipment.roadms[network.node(name)] for name in network.route_names(fibres)]
    # With ROADMs alone, GNPy would search for any route that passes them, which can take minutes and find another.
    uids = [roadms[0].gnpy_uid]
    for fibre, roadm in zip(fibres, roadms[1:], strict=True):
        uids += filter(None, (equipment.fibres[fibre].gnpy_uid, roadm.gnpy_uid))
    for end in (roadms[0], roadms[-1]):
        if not end.gnpy_transceiver_uid:
            raise InputError(f"GNPy cannot end a request at {end.gnpy_uid!r}; connect a Transceiver to it")
    source, target = roadms[0].gnpy_transceiver_uid, roadms[-1].gnpy_transceiver_uid
    transceiver, format = mode.gnpy or (equipment.catalogue, mode.name)
    bandwidth = {
        "technology": "flexi-grid",
        "trx_type": transceiver,
        "trx_mode": format,
        "spacing": mode.width_ghz * 1e9,
        "effective-freq-slot": [{"N": n, "M": _width_steps(mode)}],
        "path_bandwidth": mode.rate_gbps * 1e9,
    }
    hops = [
        {
            "index": index,
            "explicit-route-usage": "route-include-ero",
            "num-unnum-hop": {"node-id": uid, "link-tp-id": "unused", "hop-type": "STRICT"},
        }
        for index, uid in enumerate(uids)
    ]
    return {
        "request-id": request_id,
        "source": source,
        "destination": target,
        "src-tp-id": source,
        "dst-tp-id": target,
        "bidirectional": scenario.traffic.bidirectional,
        "path-constraints": {"te-bandwidth": bandwidth},
        "explicit-route-objects": {"route-object-include-exclude": hops},
    }
