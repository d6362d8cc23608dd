"""The one admission kernel, shared by the simulator, the optimizer and the controller.

`starts` holds the first slot of each of a service's flows. Nothing here checks its indexes: tables are validated first.
Indexes are unsigned, which spares numba's test for counting from the end.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.jit import jit
from flexgrid.simulation import masks
from flexgrid.simulation.compiled import CompiledTable, SpectrumState
from flexgrid.simulation.masks import both, load, lowest, shifted_down, store, toggled

BLOCKED = -1
DEPARTURE = -1

_unsigned: Any = np.uint64


@jit(masks, inline=True)
def _free_on(spectrum: SpectrumState, stretch: Any) -> Any:
    free, _, width = spectrum
    return both(
        both(load(free, stretch.a, width), load(free, stretch.b, width)),
        both(load(free, stretch.c, width), load(free, stretch.d, width)),
    )


@jit(masks, inline=True)
def free_along(spectrum: SpectrumState, stretches: NDArray[Any], flow: Any) -> Any:
    """The mask of the slots that are free on every fibre of a flow's route."""
    free = _free_on(spectrum, stretches[flow.first_stretch])
    for stretch in range(1, flow.stretches):
        free = both(free, _free_on(spectrum, stretches[_unsigned(flow.first_stretch + stretch)]))
    return free


@jit(masks, inline=True)
def first_fit(free: Any, slots: int) -> int:
    """The lowest slot that starts a free run of this length, or -1."""
    # Each step keeps the bits that start a run up to twice as long. Four unconditional steps cover
    # 16 slots, and cost less than a loop whose end the processor cannot guess.
    run = 1
    for _ in range(4):
        step = min(run, slots - run)
        free = both(free, shifted_down(free, step))
        run += step
    while run < slots:
        step = min(run, slots - run, 63)
        free = both(free, shifted_down(free, step))
        run += step
    start: int = lowest(free)
    return start


@jit(masks, inline=True)
def toggle_flow(spectrum: SpectrumState, stretches: NDArray[Any], flow: Any, start: int) -> None:
    """Take a flow's slots if they are free, or give them back if they are held."""
    free, below, width = spectrum
    band = toggled(load(below, start, width), load(below, start + flow.slots, width))
    for number in range(flow.stretches):
        stretch = stretches[_unsigned(flow.first_stretch + number)]
        # All loads come before the stores, so that a repeated fibre is toggled once.
        a, b = load(free, stretch.a, width), load(free, stretch.b, width)
        c, d = load(free, stretch.c, width), load(free, stretch.d, width)
        store(free, stretch.a, toggled(a, band))
        store(free, stretch.b, toggled(b, band))
        store(free, stretch.c, toggled(c, band))
        store(free, stretch.d, toggled(d, band))


@jit(masks, inline=True)
def toggle(spectrum: SpectrumState, table: CompiledTable, option: int, starts: NDArray[np.int32]) -> None:
    """Take a service's slots after `choose`, or give them back: exactly once each."""
    chosen = table.options[_unsigned(option)]
    for number in range(chosen.flows):
        flow = table.flows[_unsigned(chosen.first_flow + number)]
        toggle_flow(spectrum, table.stretches, flow, starts[_unsigned(number)])


@jit(masks, inline=True)
def choose(spectrum: SpectrumState, table: CompiledTable, kind: int, starts: NDArray[np.int32]) -> int:
    """The first option whose flows all fit, with `starts` filled in; or BLOCKED. The spectrum is not changed.

    A group's routes share no fibre, so each flow can be fitted without regard to the others.
    """
    for place in range(table.kind_start[_unsigned(kind)], table.kind_start[_unsigned(kind + 1)]):
        option: int = table.ranking[place]
        candidate = table.options[option]
        any_missing = 0
        for number in range(candidate.flows):
            flow = table.flows[_unsigned(candidate.first_flow + number)]
            start = first_fit(free_along(spectrum, table.stretches, flow), flow.slots)
            starts[_unsigned(number)] = start
            any_missing |= start
        if any_missing >= 0:
            return option
    return BLOCKED


@jit(masks)
def play(
    spectrum: SpectrumState,
    table: CompiledTable,
    kinds: NDArray[np.int32],
    seats: NDArray[np.uint32],
    seat_option: NDArray[np.int32],
    seat_starts: NDArray[np.int32],
    accepted: NDArray[np.int64],
    blocked: NDArray[np.int64],
    used_slots: int,
) -> tuple[int, int]:
    """Play events, counting `accepted` by option and `blocked` by kind.

    Returns the slots in use afterwards, and the sum of the slots in use that each arrival saw.
    """
    seen_slots = 0
    for event in range(len(kinds)):
        kind, seat = kinds[_unsigned(event)], seats[_unsigned(event)]
        starts = seat_starts[seat]
        if kind == DEPARTURE:
            option = seat_option[seat]
            if option != BLOCKED:
                toggle(spectrum, table, option, starts)
                used_slots -= table.options[_unsigned(option)].slots
        else:
            seen_slots += used_slots
            option = choose(spectrum, table, kind, starts)
            seat_option[seat] = option
            if option == BLOCKED:
                blocked[_unsigned(kind)] += 1
            else:
                toggle(spectrum, table, option, starts)
                used_slots += table.options[_unsigned(option)].slots
                accepted[_unsigned(option)] += 1
    return used_slots, seen_slots
