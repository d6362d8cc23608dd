"""Failures on the fast path, for tables whose services are neither restored nor retuned.

A service then keeps its option for life, so what a cut leaves it follows from the table.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.bulk import DEPARTURE, BulkAllocator, play_events
from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.admission.compiled.slots import unsigned
from flexgrid.base.arrays import Bools, Floats, Ints, Records, record
from flexgrid.base.jit import jit
from flexgrid.live.compiled.meter import count_stay
from flexgrid.live.rows import CLASS_METER, METER
from flexgrid.tables.model import Table
from flexgrid.tables.segments import Segments

CONNECTION = record(f8="since", i4="mbps guaranteed_mbps kept_mbps", i1="class_number", b1="was_breached")
"""The service that holds a connection index. With none, the rates are 0."""


class FailingEvents(NamedTuple):
    classes: NDArray[np.int32]
    connections: NDArray[np.uint32]
    times: Floats
    places: Ints  # for each change of a link: the number of those events that come before it
    links: Ints
    are_cuts: Bools
    link_times: Floats


class _Outages(NamedTuple):
    services: Records  # by connection index
    demands: Records  # a fresh service of each demand class, after one with no rate
    is_failed: Bools  # by link
    hidden: NDArray[np.uint64]  # the free slots of the failed links' fibres
    meter: Records
    class_meters: Records
    segments: Segments
    flow_mbps: Ints


class FastOutages:
    """A network that starts empty, and meters its services as links fail."""

    def __init__(self, table: Table, connection_count: int) -> None:
        scenario = table.scenario
        self._allocator = BulkAllocator(table, compile_table(table), connection_count)
        self._counts = (
            np.zeros(len(self._allocator.compiled.ranking), np.int64),
            np.zeros(scenario.class_count, np.int64),
        )
        _, numbers, rates = np.indices(scenario.demand_shape).reshape(3, -1)
        demands = np.zeros(1 + scenario.class_count, CONNECTION)
        demands["mbps"][1:] = np.take(scenario.rates_mbps, rates)
        demands["guaranteed_mbps"][1:] = table.guaranteed_mbps[numbers, rates]
        demands["class_number"][1:] = numbers
        self.meter = np.zeros(1, METER)
        self.class_meters = np.zeros(len(table.service_classes), CLASS_METER)
        self._outages = _Outages(
            np.zeros(connection_count, CONNECTION),
            demands,
            np.zeros(len(scenario.network.links), bool),
            np.zeros_like(self._allocator.spectrum.free),
            self.meter,
            self.class_meters,
            table.segments,
            table.flow_mbps,
        )
        self._now = 0.0

    def play(self, events: FailingEvents) -> None:
        marks = np.zeros(len(events.classes), bool)
        _play(self._allocator.kernel_arguments, *self._counts, marks, self._outages, events)
        self._now = events.times[-1]

    def count_all_time(self) -> None:
        _count_all_time(self._outages, self._now)

    def start_counting(self) -> None:
        services = self._outages.services
        self.class_meters["services"] = np.bincount(
            services["class_number"], services["mbps"] > 0, len(self.class_meters)
        )
        services["was_breached"] = False


@jit()
def _play(kernel: Any, accepted: Ints, blocked: Ints, marks: Bools, outages: _Outages, events: FailingEvents) -> None:
    spectrum, table, policy, holders, scratch, connection_place, connection_starts = kernel
    classes, connections = events.classes, events.connections
    failed_links = 0
    for is_failed in outages.is_failed:
        failed_links += is_failed
    first = 0
    for change in range(len(events.places) + 1):
        last = events.places[change] if change < len(events.places) else len(classes)
        while first < last:
            end = first + 1
            while failed_links and end < last and (classes[end - 1] != DEPARTURE or classes[end] == DEPARTURE):
                end += 1  # a departure frees slots on failed fibres too, which must be hidden before the next arrival
            end = end if failed_links else last
            piece = (classes[first:end], connections[first:end], accepted, blocked, marks[first:end])
            play_events(spectrum, table, policy, holders, scratch, connection_place, connection_starts, 0, *piece)
            _meter_events(outages, events, marks, first, end)
            if failed_links:
                _hide_failed_slots(outages, spectrum.free)
            first = end
        if change < len(events.places):
            link = events.links[change]
            outages.is_failed[link] = events.are_cuts[change]
            outages.meter[0].cuts += events.are_cuts[change]
            failed_links += 1 if events.are_cuts[change] else -1
            for fibre in range(2 * link, 2 * link + 2):
                for word in range(spectrum.free.shape[1]):
                    before = spectrum.free[fibre, word]
                    spectrum.free[fibre, word] = outages.hidden[fibre, word]
                    outages.hidden[fibre, word] = before
            _assess(outages, table.ranking, connection_place, events.link_times[change])


@jit(inline=True)
def _hide_failed_slots(outages: _Outages, free: NDArray[np.uint64]) -> None:
    for link in range(len(outages.is_failed)):
        for fibre in range(2 * link, 2 * link + 2 * outages.is_failed[link]):
            for word in range(free.shape[1]):
                outages.hidden[fibre, word] ^= free[fibre, word]
                free[fibre, word] = 0


@jit(inline=True)
def _meter_events(outages: _Outages, events: FailingEvents, marks: Bools, first: int, end: int) -> None:
    """Each event ends the stay of what its connection held, and gives it a new service or none."""
    for event in range(first, end):
        at = unsigned(event)
        service = outages.services[events.connections[at]]
        count_stay(outages.class_meters, service, service, events.times[at])
        asked = outages.demands[unsigned(events.classes[at] + 1)]
        service.mbps = service.kept_mbps = 0 if marks[at] else asked.mbps
        service.guaranteed_mbps = asked.guaranteed_mbps
        service.class_number = asked.class_number
        service.was_breached = False
        meter = outages.class_meters[unsigned(asked.class_number)]
        meter.requests += events.classes[at] != DEPARTURE
        meter.blocked += marks[at]
        meter.services += service.mbps > 0


@jit(inline=True)
def _assess(outages: _Outages, ranking: Records, connection_place: NDArray[np.int32], now: float) -> None:
    """Work out what each service keeps under the links that are failed now."""
    segments = outages.segments
    for connection in range(len(outages.services)):
        service = outages.services[connection]
        if not service.mbps:
            continue
        option = ranking[connection_place[connection]].number
        cut_flows = 0
        for row in range(segments.option_start[option], segments.option_start[option + 1]):
            path = segments.path[row]
            for fibre in segments.path_fibres[segments.path_start[path] : segments.path_start[path + 1]]:
                cut_flows |= outages.is_failed[fibre // 2] << segments.flow[row]
        carried = 0
        for flow in range(outages.flow_mbps.shape[1]):
            carried += 0 if cut_flows >> flow & 1 else outages.flow_mbps[option, flow]
        count_stay(outages.class_meters, service, service, now)
        service.kept_mbps = min(carried, service.mbps)


@jit()
def _count_all_time(outages: _Outages, now: float) -> None:
    for service in outages.services:
        count_stay(outages.class_meters, service, service, now)
