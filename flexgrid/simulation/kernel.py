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
from flexgrid.simulation.masks import both, load, lowest, prefetch, shifted_down, store, toggled

BLOCKED = -1
DEPARTURE = -1

_unsigned: Any = np.uint64
_STEPS = np.diff(np.minimum(np.arange(17)[:, None], [1, 2, 4, 8, 16]))
_KINDS_THAT_STAY_IN_CACHE = 2048
_EVENTS_IN_STAGE = 8  # long enough for a fetch from memory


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
    free, following = _free_on(spectrum, flow), flow.next_stretch
    while following:
        free = both(free, _free_on(spectrum, stretches[following]))
        following = stretches[following].next_stretch
    return free


@jit(masks, inline=True)
def first_fit(free: Any, slots: int) -> int:
    """The lowest slot that starts a free run of this length; past the mask's last bit when there is none."""
    # Each step keeps the bits that start a run up to twice as long. Four unconditional steps cover
    # 16 slots, and cost less than a loop whose end the processor cannot guess.
    run = min(slots, 16)
    for step in range(4):
        free = both(free, shifted_down(free, _STEPS[_unsigned(run), step]))
    while run < slots:
        step = min(run, slots - run, 63)
        free = both(free, shifted_down(free, step))
        run += step
    start: int = lowest(free)
    return start


@jit(masks, inline=True)
def _toggle_on(spectrum: SpectrumState, stretch: Any, band: Any) -> None:
    free, _, width = spectrum
    a, b, c, d = stretch.a, stretch.b, stretch.c, stretch.d
    # All loads come before the stores, so that a repeated fibre is toggled once.
    on_a, on_b, on_c, on_d = load(free, a, width), load(free, b, width), load(free, c, width), load(free, d, width)
    store(free, a, toggled(on_a, band))
    store(free, b, toggled(on_b, band))
    store(free, c, toggled(on_c, band))
    store(free, d, toggled(on_d, band))


@jit(masks, inline=True)
def toggle_flow(spectrum: SpectrumState, stretches: NDArray[Any], flow: Any, start: int) -> None:
    """Take a flow's slots if they are free, or give them back if they are held."""
    _, below, width = spectrum
    band = toggled(load(below, start * len(width), width), load(below, (start + flow.slots) * len(width), width))
    following = flow.next_stretch
    _toggle_on(spectrum, flow, band)
    while following:
        _toggle_on(spectrum, stretches[following], band)
        following = stretches[following].next_stretch


@jit(masks, inline=True)
def _toggle_option(spectrum: SpectrumState, table: CompiledTable, option: Any, starts: NDArray[np.int32]) -> None:
    first_flow = option.first_flow
    for number in range(option.flows):
        flow = table.flows[_unsigned(first_flow + number)]
        toggle_flow(spectrum, table.stretches, flow, starts[_unsigned(number)])


@jit(masks, inline=True)
def _first_place(spectrum: SpectrumState, table: CompiledTable, kind: int, starts: NDArray[np.int32]) -> int:
    """Where in the ranking the first option that fits is. Its routes share no fibre, so each flow fits on its own."""
    place = kind
    while True:
        option = table.ranking[_unsigned(place)]
        first_flow, flows, all_starts = option.first_flow, option.flows, 0
        for number in range(flows):
            flow = table.flows[_unsigned(first_flow + number)]
            start = first_fit(free_along(spectrum, table.stretches, flow), flow.slots)
            starts[_unsigned(number)] = start
            all_starts |= start
        if flows and all_starts < 64 * len(spectrum.width):  # a power of two, so one test covers every start
            return place
        place = option.next_place
        if not place:
            return BLOCKED


@jit(masks, inline=True)
def choose(spectrum: SpectrumState, table: CompiledTable, kind: int, starts: NDArray[np.int32]) -> int:
    """The first option whose flows all fit, with `starts` filled in; or BLOCKED. The spectrum is not changed."""
    place = _first_place(spectrum, table, kind, starts)
    return BLOCKED if place == BLOCKED else table.ranking[_unsigned(place)].number


@jit(masks, inline=True)
def toggle(spectrum: SpectrumState, table: CompiledTable, option: int, starts: NDArray[np.int32]) -> None:
    """Take a service's slots after `choose`, or give them back: exactly once each."""
    _toggle_option(spectrum, table, table.options[_unsigned(option)], starts)


@jit(masks, inline=True)
def _kind_ahead(kinds: NDArray[np.int32], event: int, stages: int) -> Any:
    return _unsigned(max(kinds[_unsigned(event + stages * _EVENTS_IN_STAGE)], 0))  # for a departure, any kind will do


@jit(masks, inline=True)
def _look_ahead(table: CompiledTable, accepted: NDArray[np.int64], kinds: NDArray[np.int32], event: int) -> None:
    """Bring coming requests' options into the cache. Each stage reads only what the stage before it fetched."""
    ranking, flows = table.ranking, table.flows
    prefetch(ranking, _kind_ahead(kinds, event, 3))

    first = ranking[_kind_ahead(kinds, event, 2)]
    prefetch(flows, first.first_flow)
    prefetch(ranking, first.next_place)
    prefetch(ranking, first.next_place + 3)  # a cache line further

    kind = _kind_ahead(kinds, event, 1)
    second = ranking[kind].next_place
    later_flows = ranking[second].first_flow
    prefetch(flows, later_flows)
    prefetch(flows, later_flows + 2)
    prefetch(flows, later_flows + 4)
    prefetch(accepted, kind)
    prefetch(accepted, second)


@jit(masks)
def play(
    spectrum: SpectrumState,
    table: CompiledTable,
    kinds: NDArray[np.int32],
    seats: NDArray[np.uint32],
    seat_place: NDArray[np.int32],
    seat_starts: NDArray[np.int32],
    accepted: NDArray[np.int64],
    blocked: NDArray[np.int64],
    event_blocked: NDArray[np.bool_],
    used_slots: int,
) -> tuple[int, int]:
    """Play events, counting `accepted` by place in the ranking, and `blocked` by kind.

    Returns the slots in use afterwards, and the sum of the slots in use that each arrival saw.
    """
    seen_slots = 0
    look_ahead_until = len(kinds) - 3 * _EVENTS_IN_STAGE if len(blocked) > _KINDS_THAT_STAY_IN_CACHE else 0
    for event in range(len(kinds)):
        if event < look_ahead_until:
            _look_ahead(table, accepted, kinds, event)
        kind, seat = kinds[_unsigned(event)], seats[_unsigned(event)]
        starts = seat_starts[seat]
        if kind == DEPARTURE:
            place = seat_place[seat]
            if place != BLOCKED:
                option = table.ranking[_unsigned(place)]
                used_slots -= option.slots
                _toggle_option(spectrum, table, option, starts)
        else:
            seen_slots += used_slots
            place = seat_place[seat] = _first_place(spectrum, table, kind, starts)
            if place == BLOCKED:
                blocked[_unsigned(kind)] += 1
                event_blocked[_unsigned(event)] = True
            else:
                option = table.ranking[_unsigned(place)]
                used_slots += option.slots
                accepted[_unsigned(place)] += 1
                _toggle_option(spectrum, table, option, starts)
    return used_slots, seen_slots
