"""The ranked options of some demands, as the arrays from which a live network lights them."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CompiledTable, compile_table
from flexgrid.admission.grooming import GroomedOptions
from flexgrid.admission.policies.arrays import CompiledPolicy
from flexgrid.base.arrays import Ints, record, rows_of
from flexgrid.model.service import Flow, Lightpath
from flexgrid.tables.model import Table

_CACHED_LISTS = 2**10

DEMAND = record(
    i4="mbps guaranteed_mbps first_option options",
    i2="source target",
    i1="class_number why_no_option",
    b1="shares_backup off_table two_way",
)
"""A pair, a rate and a class of service. `why_no_option` is a place in `Blocked`, for the case of an empty list."""

DETAIL = record(f8="squeeze overhead", u4="first_lighting", i4="transceivers")
"""What an option's `OPTION` leaves out."""

LIGHTING = record(i4="mbps carriers capacity_mbps path rank", i2="hops source target", i1="mode flow")
"""How a segment of an option is lit. `flow` is its flow's place in the option, and `mbps` is that flow's rate.
`rank` is the option's place in its list."""


class OptionArrays(NamedTuple):
    compiled: CompiledTable
    demands: NDArray[Any]  # a DEMAND for each demand class
    details: NDArray[Any]  # a DETAIL for each option
    lightings: NDArray[Any]  # a LIGHTING for each segment of each option


class OptionLists:
    """A list of options for each of some demands: a table's own, or those worked out for rates that it lacks.

    Args:
        table: has a demand class for each of `demands`.
        policy: the compiled policy, or None for the first option with first fit.
    """

    def __init__(self, table: Table, demands: NDArray[Any], policy: CompiledPolicy | None) -> None:
        segments = table.segments
        demands["first_option"] = table.class_start[:-1]
        demands["options"] = np.diff(table.class_start)
        self.arrays = OptionArrays(compile_table(table), demands, _details(table), _lightings(table))
        self.policy = policy and policy.with_squeezes(table.option_squeeze)
        self.groomed = GroomedOptions.of(table) if table.scenario.grooming else None
        self.path_start: Ints = segments.path_start  # ragged: the fibres of each LIGHTING's path
        self.path_fibres: Ints = segments.path_fibres
        self.mode_names = table.segment_modes.names
        self.scenario = table.scenario
        self._slots = segments.slots.astype(np.int32)  # in full, where the compiled table stops past the spectrum
        self._bands = np.broadcast_to(segments.bands, segments.slots.shape).astype(np.uint8)
        self._ranked: dict[int, list[tuple[Flow, ...]]] = {}

    @cached_property
    def path_km(self) -> NDArray[np.float64]:
        fibre_km = np.array(self.scenario.network.fibre_km)[self.path_fibres]
        return np.bincount(rows_of(self.path_start), fibre_km).astype(float)

    def ranked(self, demand_class: int) -> list[tuple[Flow, ...]]:
        """The flows of each of a demand's options, best first. Their lightpaths all start at slot 0."""
        if demand_class not in self._ranked:
            if len(self._ranked) >= _CACHED_LISTS:
                self._ranked.clear()
            demand = self.arrays.demands[demand_class]
            numbers = range(demand["first_option"], demand["first_option"] + demand["options"])
            self._ranked[demand_class] = [self._flows(number) for number in numbers]
        return self._ranked[demand_class]

    def _flows(self, option: int) -> tuple[Flow, ...]:
        first = self.arrays.details["first_lighting"].item(option)
        rows = slice(first, first + self.arrays.compiled.options["segments"].item(option))
        fibre_ids = self.scenario.network.fibre_ids
        guard_slots = self.scenario.spectrum.guard_slots
        by_flow: dict[tuple[int, int], list[Lightpath]] = {}
        columns = (self.arrays.lightings, self._slots, self._bands)
        for lighting, slots, bands in zip(*(column[rows].tolist() for column in columns), strict=True):
            mbps, carriers, capacity_mbps, path, *_, mode, flow = lighting
            numbers = self.path_fibres[self.path_start[path] : self.path_start[path + 1]].tolist()
            fibres = tuple(fibre_ids[number] for number in numbers)
            lightpath = Lightpath(
                fibres, self.mode_names[mode], 0, slots, carriers, guard_slots, 0, capacity_mbps, bands=bands
            )
            by_flow.setdefault((flow, mbps), []).append(lightpath)
        return tuple(Flow(mbps, tuple(lightpaths)) for (_, mbps), lightpaths in by_flow.items())


def _details(table: Table) -> NDArray[Any]:
    details = np.zeros(len(table.option_group), DETAIL)
    details["squeeze"] = table.option_squeeze
    details["overhead"] = table.option_overhead
    details["first_lighting"] = table.segments.option_start[:-1]
    details["transceivers"] = table.option_transceivers
    return details


def _lightings(table: Table) -> NDArray[Any]:
    segments = table.segments
    lightings = np.zeros(len(segments.path), LIGHTING)
    options = rows_of(segments.option_start)
    lightings["mbps"] = table.flow_mbps[options, segments.flow]
    lightings["carriers"] = table.segment_modes.carriers
    lightings["path"] = segments.path
    lightings["hops"] = np.diff(segments.path_start)[segments.path]
    lightings["mode"] = table.segment_modes.mode
    lightings["flow"] = segments.flow
    lightings["rank"] = options - table.class_start[table.option_class[options]]
    scenario = table.scenario
    slots = np.minimum(segments.slots, scenario.spectrum.slots) - scenario.spectrum.guard_slots
    capacities = table.optics.transmission.capacity_mbps(lightings["mode"], slots)
    lightings["capacity_mbps"] = np.minimum(capacities, np.iinfo(np.int32).max)
    fibre_ends = np.array(scenario.network.fibres)
    lightings["source"] = fibre_ends[segments.path_fibres[segments.path_start[segments.path]], 0]
    lightings["target"] = fibre_ends[segments.path_fibres[segments.path_start[segments.path + 1] - 1], 1]
    return lightings
