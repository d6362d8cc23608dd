"""Taking and freeing slots that were chosen outside the kernel, one request at a time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled import masks, slots
from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.masks import both, load, toggled
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import first_fit, free_along, toggle_segment, unsigned
from flexgrid.base.arrays import Bools, Ints
from flexgrid.base.jit import jit
from flexgrid.model.scenario import Scenario

NO_FIT = -1


class Occupancy(NamedTuple):
    """Who holds which slots. The kernel's masks decide, and `free` repeats them in a form that is easy to read."""

    spectrum: SpectrumState
    free: Bools  # (fibres, slots)
    options: Ints  # the number of each connection's option, or BLOCKED
    starts: Ints  # (connections, most segments): the first slot of each segment

    @classmethod
    def empty(cls, scenario: Scenario, table: CompiledTable, connection_count: int) -> "Occupancy":
        spectrum = SpectrumState.of(scenario)
        starts = np.zeros((connection_count, table.options["segments"].max(initial=1)), dtype=np.int64)
        return cls(spectrum, spectrum.free_slots(), np.full(connection_count, BLOCKED, dtype=np.int64), starts)


@jit(masks, slots, inline=True)
def next_fit(spectrum: SpectrumState, chunks: NDArray[Any], segment: Any, start: int) -> int:
    """The lowest slot from `start` upwards at which a segment (a CHUNK) fits, or NO_FIT."""
    _, below, width = spectrum
    free = free_along(spectrum, chunks, segment)
    skipped = load(below, min(max(start, 0), len(below) - 1) * len(width), width)
    found = first_fit(toggled(free, both(free, skipped)), segment.slots)
    return found if found < 64 * len(width) else NO_FIT


@jit(inline=True)
def _mark(state: Occupancy, chunk: Any, start: int, end: int, value: bool) -> None:
    """Set the slots from `start` to before `end` in `state.free`, on the four fibres of a CHUNK."""
    free, words = state.free, unsigned(len(state.spectrum.width))
    a, b, c, d = chunk.a // words, chunk.b // words, chunk.c // words, chunk.d // words
    slot = unsigned(start)
    while slot < unsigned(end):
        free[a, slot] = free[b, slot] = free[c, slot] = free[d, slot] = value
        slot += unsigned(1)


@jit(masks, slots, inline=True)
def _toggle(state: Occupancy, table: CompiledTable, option: Any, starts: Ints, now_free: bool) -> None:
    """Take or give back the slots of an OPTION, whose segments begin at `starts`."""
    for place in range(option.segments):
        chunk, start = table.segments[unsigned(option.first_segment + place)], starts[unsigned(place)]
        end = start + chunk.slots
        toggle_segment(state.spectrum, table.chunks, chunk, start)
        _mark(state, chunk, start, end, now_free)
        while chunk.next_chunk:
            chunk = table.chunks[chunk.next_chunk]
            _mark(state, chunk, start, end, now_free)


@jit(masks, slots, inline=True)
def take(state: Occupancy, table: CompiledTable, connection: int, number: int) -> int:
    """Give a connection the option with this number, at the slots in its row of `state.starts`.

    Returns the slots taken over all fibres. If any is not free, that is 0, and nothing changes.
    """
    option, starts = table.options[unsigned(number)], state.starts[connection]
    for place in range(option.segments):
        segment, start = table.segments[unsigned(option.first_segment + place)], starts[unsigned(place)]
        if start < 0 or next_fit(state.spectrum, table.chunks, segment, start) != start:
            return 0
    _toggle(state, table, option, starts, False)
    state.options[connection] = number
    taken: int = option.slots
    return taken


@jit(masks, slots, inline=True)
def release(state: Occupancy, table: CompiledTable, connection: int) -> int:
    """Free a connection's slots, if it holds any. Returns how many, over all fibres."""
    number = state.options[connection]
    if number == BLOCKED:
        return 0
    option = table.options[unsigned(number)]
    _toggle(state, table, option, state.starts[connection], True)
    state.options[connection] = BLOCKED
    freed: int = option.slots
    return freed
