"""How a flow is lit on each of a set of routes: its segments, and their modes, carriers and slots."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flexgrid.base.arrays import Ints, starts_of, take_rows
from flexgrid.model.bands import ANY_BAND
from flexgrid.model.scenario import Scenario
from flexgrid.physics.formats import Formats
from flexgrid.physics.modes import BandedModes, Modes
from flexgrid.physics.regenerators import cut_routes
from flexgrid.physics.transmission import NO_MODE, ModeChoice, Transmission, along
from flexgrid.routing.groups import NO_ROUTE, Groups


class Needs(NamedTuple):
    """What each flow takes. All are 0 for a flow that is out of reach."""

    slots: Ints  # of its widest segment, guard slots included
    slot_hops: Ints  # summed over its fibres
    transceivers: Ints  # both ends of each carrier of each segment, so those in regenerators too
    regenerators: Ints  # the nodes at which it starts another segment


class Steps(NamedTuple):
    """The rates worth trying on each route: those that are the most for what they take."""

    start: Ints  # ragged: the steps of each route, by rising rate
    mbps: Ints
    needs: Needs


def transmission_of(scenario: Scenario, two_way: bool | None = None) -> Transmission:
    """The scenario's physics, for services that are two-way as its traffic is, unless `two_way` says otherwise."""
    two_way = scenario.traffic.bidirectional if two_way is None else two_way
    equipment = scenario.physics.gn
    if equipment is None:
        return Formats(scenario, two_way)
    return (BandedModes if equipment.bands else Modes)(scenario, equipment, two_way)


class Optics:
    """Routes are cut into paths at regenerators, whatever the rate. A flow has a segment on each path of its route."""

    def __init__(self, transmission: Transmission, route_start: Ints, route_fibres: Ints) -> None:
        self.transmission = transmission
        self.route_km = along(transmission.fibre_km, route_start, route_fibres)
        self.path_start = cut_routes(transmission, route_start, route_fibres)  # ragged, in `route_fibres`
        self.regenerates = len(self.path_start) > len(route_start)  # if not, each path is a route
        self.route_paths = np.searchsorted(self.path_start, route_start)  # ragged: the paths of each route
        limits = transmission.band_limits(self.path_start, route_fibres)
        self.limit_mbps = limits.max(axis=0)  # (modes, paths), each in its best band
        if transmission.spectrum.bands:
            self._closing_bands = np.packbits(limits > 0, axis=0, bitorder="little")[0]
            # A path on which nothing closes in the wanted band takes its best mode in any other.
            self._wanted_limits = np.hstack([*np.where(limits.any(axis=1, keepdims=True), limits, self.limit_mbps)])

    def segments(self, routes: Ints, mbps: Ints, band: Ints | None = None) -> tuple[Ints, Ints, ModeChoice]:
        """For each segment of these flows, in order: its flow's place among them, its path, and how it is lit.

        With the number of a `band` for each flow, a segment takes the best mode that closes in that band.
        """
        flow, paths = take_rows(self.route_paths, routes) if self.regenerates else (np.arange(len(routes)), routes)
        if band is None:
            return flow, paths, self.transmission.light(self.limit_mbps, paths, mbps[flow])
        columns = band[flow] * self.limit_mbps.shape[1] + paths
        return flow, paths, self.transmission.light(self._wanted_limits, columns, mbps[flow])

    def bands_of(self, paths: Ints, modes: Ints) -> Ints:
        """The set of bands that each segment may take: all those in which its mode closes."""
        if not self.transmission.spectrum.bands:
            return np.broadcast_to(ANY_BAND, paths.shape)
        return np.asarray(self._closing_bands[modes, paths], np.int64)

    def needs(self, routes: Ints, mbps: Ints, band: Ints | None = None) -> Needs:
        """Of flows given by arrays that broadcast. A flow on NO_ROUTE needs nothing."""
        routes, mbps = np.broadcast_arrays(routes, mbps)
        present = routes != NO_ROUTE
        needs = Needs(*np.zeros((len(Needs._fields), *routes.shape), dtype=np.int64))
        band = None if band is None else np.broadcast_to(band, routes.shape)[present]
        flow, paths, lit = self.segments(routes[present], mbps[present], band)
        first = np.flatnonzero(np.diff(flow, prepend=-1))
        in_reach = np.minimum.reduceat(lit.mode, first) != NO_MODE
        hops = self.path_start[paths + 1] - self.path_start[paths]
        needs.slots[present] = np.maximum.reduceat(lit.slots, first) * in_reach
        needs.slot_hops[present] = np.add.reduceat(lit.slots * hops, first) * in_reach
        needs.transceivers[present] = 2 * np.add.reduceat(lit.carriers, first) * in_reach
        needs.regenerators[present] = (np.diff(first, append=len(flow)) - 1) * in_reach
        return needs

    def steps(self, routes: Ints, ceiling_mbps: int) -> Steps:
        """The steps of these routes up to the ceiling, which is the last if it is in reach. Any rate above one step
        needs what the next does."""
        transmission = self.transmission
        edges = [np.array([ceiling_mbps])]
        for kbps in transmission.unit_kbps.tolist():
            units = min(1000 * ceiling_mbps // kbps, transmission.spectrum.slots)
            edges.append(np.arange(1, units + 1) * kbps // 1000)
        limits = self.limit_mbps[:, self.route_paths[routes]].T
        shared = np.unique(np.concatenate(edges))
        mbps = np.sort(np.hstack((np.tile(shared, (len(routes), 1)), limits.clip(1, ceiling_mbps))), axis=1)
        needs = self.needs(routes[:, None], mbps)
        changes = [np.diff(each, axis=1, append=0) != 0 for each in (needs.slot_hops, needs.transceivers)]
        kept = (needs.slots > 0) & (changes[0] | changes[1])
        return Steps(starts_of(kept.sum(axis=1)), mbps[kept], Needs(*(each[kept] for each in needs)))


_KNOWN: WeakKeyDictionary[Groups, tuple[object, Optics]] = WeakKeyDictionary()


def optics_of(scenario: Scenario, groups: Groups) -> Optics:
    """The optics of the groups' routes. The many tables that a search makes over the same groups share one."""
    question = (scenario.network, scenario.spectrum, scenario.physics, scenario.traffic.bidirectional)
    known = _KNOWN.get(groups)
    if known is None or known[0] != question:
        known = _KNOWN[groups] = question, Optics(transmission_of(scenario), groups.route_start, groups.route_fibres)
    return known[1]
