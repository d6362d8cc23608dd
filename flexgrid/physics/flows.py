"""Single flows on any route, lit exactly as a table would light them."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from flexgrid.base.arrays import Ints
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow, Lightpath
from flexgrid.physics.optics import Optics, transmission_of
from flexgrid.physics.transmission import NO_MODE

_CACHED_FLOWS = 2**15


class FlowPlanner:
    """Make one for a scenario and keep it. Its services are two-way as the traffic is, unless `two_way` is given."""

    def __init__(self, scenario: Scenario, two_way: bool | None = None) -> None:
        self._network = scenario.network
        self._transmission = transmission_of(scenario, two_way)
        self.fibre_impairment = self._transmission.fibre_impairment  # by fibre number; a smaller sum reaches further
        self.regenerates_after: list[bool] = self._transmission.regenerator_after.tolist()  # by fibre number
        self.may_regenerate = any(self.regenerates_after)
        self._has_carriers = scenario.physics.gn is not None
        self._cached = lru_cache(_CACHED_FLOWS)(self._plan)
        self.rate_steps = lru_cache(_CACHED_FLOWS)(self._rate_steps)

    def flow(self, route: Sequence[int], mbps: int, suits: Callable[[Flow], bool] = bool) -> Flow | None:
        """The flow on a route of fibre numbers, with each `first_slot` 0; None if it is out of reach.

        Where bands differ in their best modes, it is the narrowest that `suits`, or else the narrowest of all.
        """
        flows = self._cached(tuple(route), mbps)
        return next(filter(suits, flows), flows[0]) if len(flows) > 1 else next(iter(flows), None)

    def narrowest(self, mbps: int) -> int:
        """The fewest slots that any mode takes for a rate."""
        return int(self._transmission.slots_of(np.arange(len(self._transmission.names)), mbps).min())

    def _rate_steps(self, route: tuple[int, ...], most_mbps: int) -> list[int]:
        """The rising rates up to `most_mbps`, above each of which a flow on the route needs more slots or carriers."""
        optics = Optics(self._transmission, np.array([0, len(route)]), np.array(route))
        steps: list[int] = optics.steps(np.array([0]), most_mbps).mbps.tolist()
        return steps

    def _plan(self, route: tuple[int, ...], mbps: int) -> list[Flow]:
        optics = Optics(self._transmission, np.array([0, len(route)]), np.array(route))
        bands: list[Ints | None] = [np.array([number]) for number in range(len(self._transmission.spectrum.bands))]
        flows = dict.fromkeys(self._in_band(optics, route, mbps, band) for band in bands or [None])
        return sorted(
            filter(None, flows), key=lambda flow: sum(each.slots * len(each.fibres) for each in flow.lightpaths)
        )

    def _in_band(self, optics: Optics, route: tuple[int, ...], mbps: int, band: Ints | None) -> Flow | None:
        _, paths, lit = optics.segments(np.array([0]), np.array([mbps]), band)
        if NO_MODE in lit.mode:
            return None
        fibres = tuple(self._network.fibre_ids[fibre] for fibre in route)
        guard_slots = self._transmission.spectrum.guard_slots
        capacities = self._transmission.capacity_mbps(lit.mode, lit.slots - guard_slots)
        cuts = optics.path_start
        columns = (cuts[:-1], cuts[1:], *lit, capacities, optics.bands_of(paths, lit.mode))
        names = self._transmission.names
        segments = (
            Lightpath(fibres[start:end], names[mode], 0, slots, carriers, guard_slots, 0, capacity, bands=bands)
            for start, end, mode, carriers, slots, capacity, bands in np.transpose(columns).tolist()
        )
        return Flow(mbps, tuple(segments))

    def capacity_mbps(self, lightpath: Lightpath) -> int:
        """What a lightpath can carry under this physics; 0 if its mode is unknown here."""
        names = self._transmission.names
        if lightpath.mode not in names:
            return 0
        return int(
            self._transmission.capacity_mbps(names.index(lightpath.mode), lightpath.slots - lightpath.guard_slots)
        )

    def lightpath_closes(self, segment: Lightpath, mbps: int) -> bool:
        """Whether a lightpath, in its own mode and slots, carries this rate on this network."""
        transmission, numbers = self._transmission, self._network.fibre_numbers
        if segment.mode not in transmission.names or any(fibre not in numbers for fibre in segment.fibres):
            return False
        mode, fibres = transmission.names.index(segment.mode), np.array([numbers[fibre] for fibre in segment.fibres])
        limits = transmission.band_limits(np.array([0, len(fibres)]), fibres)[:, mode, 0]
        is_inside = [segment.first_slot in slots for slots in transmission.spectrum.band_slots] or [True]
        in_reach = (mbps <= limits[is_inside]).any()
        if self._has_carriers and 1000 * mbps > segment.carriers * transmission.unit_kbps[mode]:
            return False
        # Guard slots are a rule for new flows, and not a matter of closing.
        return bool(in_reach and transmission.slots_of(mode, mbps) - transmission.spectrum.guard_slots <= segment.slots)
