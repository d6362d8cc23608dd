"""The two parts of a policy: which slots, and which option."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled import masks, options, slots, tallies
from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.masks import lowest
from flexgrid.admission.compiled.options import BLOCKED, first_option
from flexgrid.admission.compiled.slots import free_along, possible_starts, unsigned
from flexgrid.admission.policies import adaptive, arrays, fits, sharing
from flexgrid.admission.policies.arrays import ADAPTIVE, BEST, EXACT, FIRST, LAST, CompiledPolicy, Scratch
from flexgrid.base.jit import jit

CALLEES = (masks, options, slots, tallies, adaptive, arrays, fits, sharing)
NO_ROOM = -1


@jit(*CALLEES)
def choose_slots(
    spectrum: SpectrumState, policy: CompiledPolicy, scratch: Scratch, chunks: NDArray[Any], segment: Any, free: Any
) -> int:
    """A first slot for a segment within the mask `free`, or NO_ROOM. Its later CHUNKs are in `chunks`."""
    settings, starts = policy.settings[0], possible_starts(free, segment.slots)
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


@jit(*CALLEES, inline=True)
def choose_option(
    spectrum: SpectrumState,
    table: CompiledTable,
    policy: CompiledPolicy,
    scratch: Scratch,
    demand_class: int,
    starts: NDArray[np.int32],
) -> int:
    """The place in `table.ranking` of the option that a request takes, or BLOCKED. The spectrum is not changed.

    `starts` receives the first slot of each of its segments.
    """
    slots_by = policy.settings[0].slots_by
    if slots_by == ADAPTIVE:
        return adaptive.cheapest_option(spectrum, table, policy, scratch, demand_class, starts)
    place = first_option(spectrum, table, demand_class, starts)
    if place != BLOCKED and slots_by != FIRST:
        option = table.ranking[unsigned(place)]
        for number in range(option.segments):
            segment = table.segments[unsigned(option.first_segment + number)]
            free = free_along(spectrum, table.chunks, segment)
            starts[number] = choose_slots(spectrum, policy, scratch, table.chunks, segment, free)
    return place
