"""The two parts of a policy: which slots, and which option."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.masks import lowest
from flexgrid.admission.compiled.options import BLOCKED, first_option
from flexgrid.admission.compiled.slots import NO_ROOM, first_fit, free_along, in_first_band, possible_starts, unsigned
from flexgrid.admission.policies import adaptive, fits
from flexgrid.admission.policies.arrays import ADAPTIVE, BEST, EXACT, FIRST, LAST, CompiledPolicy, Scratch
from flexgrid.base.arrays import Ints
from flexgrid.base.jit import jit


@jit()
def choose_slots(
    spectrum: SpectrumState, policy: CompiledPolicy, scratch: Scratch, chunks: NDArray[Any], segment: Any, free: Any
) -> int:
    """A first slot for a segment within the mask `free`, or NO_ROOM. Its later CHUNKs are in `chunks`."""
    settings, starts = policy.settings[0], in_first_band(spectrum, possible_starts(free, segment.slots))
    first: int = lowest(starts)
    if not fits.is_slot(spectrum, first):
        return NO_ROOM
    if settings.slots_by == FIRST:
        return first
    if settings.slots_by == LAST:
        return fits.last_fit(spectrum, starts)
    if settings.slots_by == BEST:
        return fits.best_fit(spectrum, starts)
    if settings.slots_by == EXACT:
        return fits.exact_fit(spectrum, starts)
    if settings.slots_by == ADAPTIVE:
        return adaptive.cheapest_slots(spectrum, policy, scratch, chunks, segment, free)[0]
    return fits.random_fit(spectrum, starts, settings.seed, segment.a // len(spectrum.width))


@jit(inline=True)
def slots_for(
    spectrum: SpectrumState, policy: CompiledPolicy | None, scratch: Scratch, chunks: NDArray[Any], segment: Any
) -> int:
    """The first slot that a policy gives a segment, or NO_ROOM. No policy means first fit."""
    free = free_along(spectrum, chunks, segment)
    if policy is not None:
        return choose_slots(spectrum, policy, scratch, chunks, segment, free)
    start = first_fit(spectrum, free, segment.slots)
    return start if fits.is_slot(spectrum, start) else NO_ROOM


@jit()
def place_footprint(
    spectrum: SpectrumState, policy: CompiledPolicy | None, scratch: Scratch, footprint: NDArray[Any], starts: Ints
) -> None:
    """Put the first slot of each segment of a flow into `starts`. `footprint` is from `footprint_of`."""
    for number in range(len(starts)):
        starts[number] = slots_for(spectrum, policy, scratch, footprint, footprint[number])


@jit(inline=True)
def choose_option(
    spectrum: SpectrumState,
    table: CompiledTable,
    policy: CompiledPolicy | None,
    scratch: Scratch,
    demand_class: int,
    starts: NDArray[np.int32],
) -> int:
    """The place in `table.ranking` of the option that a request takes, or BLOCKED. The spectrum is not changed.

    `starts` receives the first slot of each of its segments.
    """
    if policy is None:
        return first_option(spectrum, table, demand_class, starts)
    slots_by = policy.settings[0].slots_by
    if slots_by == ADAPTIVE:
        return adaptive.cheapest_option(spectrum, table, policy, scratch, demand_class, starts)
    place = first_option(spectrum, table, demand_class, starts)
    if place != BLOCKED and slots_by != FIRST:
        option = table.ranking[unsigned(place)]
        for number in range(option.segments):
            segment = table.segments[unsigned(option.first_segment + number)]
            starts[number] = slots_for(spectrum, policy, scratch, table.chunks, segment)
    return place
