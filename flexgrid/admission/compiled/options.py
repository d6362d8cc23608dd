"""Choosing among a request's options. `starts` receives the first slot of each segment of the chosen one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.slots import first_fit, free_along, toggle_segment, unsigned
from flexgrid.base.jit import jit

BLOCKED = -1


@jit(inline=True)
def fits(spectrum: SpectrumState, table: CompiledTable, option: Any, starts: NDArray[np.int32]) -> bool:
    """Whether each segment of an OPTION finds slots. They share no fibre, so each fits on its own."""
    first_segment, segments, all_starts = option.first_segment, option.segments, 0
    for number in range(segments):
        segment = table.segments[unsigned(first_segment + number)]
        start = first_fit(spectrum, free_along(spectrum, table.chunks, segment), segment.slots)
        starts[unsigned(number)] = start
        all_starts |= start
    return bool(segments and all_starts < 64 * len(spectrum.width))  # a power of two, so one test covers every start


@jit(inline=True)
def first_option(spectrum: SpectrumState, table: CompiledTable, demand_class: int, starts: NDArray[np.int32]) -> int:
    """The place in `table.ranking` of the class's first option that fits, or BLOCKED."""
    place = demand_class
    while True:
        option = table.ranking[unsigned(place)]
        if fits(spectrum, table, option, starts):
            return place
        place = option.next_place
        if not place:
            return BLOCKED


@jit(inline=True)
def toggle_option(spectrum: SpectrumState, table: CompiledTable, option: Any, starts: NDArray[np.int32]) -> None:
    """Take the slots of an OPTION's segments, or give them back: exactly once each."""
    first_segment = option.first_segment
    for number in range(option.segments):
        segment = table.segments[unsigned(first_segment + number)]
        toggle_segment(spectrum, table.chunks, segment, starts[unsigned(number)])
