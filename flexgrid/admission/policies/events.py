"""The entry points of the policies: a stream of events for the simulator, and one request for the allocator."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled import events
from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.events import DEPARTURE, look_ahead, look_ahead_until
from flexgrid.admission.compiled.options import BLOCKED, toggle_option
from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.policies import retuning
from flexgrid.admission.policies.arrays import FIXED, CompiledPolicy, Holders, Scratch
from flexgrid.admission.policies.choice import choose_option
from flexgrid.admission.policies.retuning import ALL_TRIALS, make_room, move, note_holder
from flexgrid.base.jit import jit

_CALLEES = (*retuning.CALLEES, retuning, events)


@jit(*_CALLEES)
def play(
    spectrum: SpectrumState,
    table: CompiledTable,
    policy: CompiledPolicy,
    holders: Holders | None,
    scratch: Scratch,
    classes: NDArray[np.int32],
    connections: NDArray[np.uint32],
    connection_place: NDArray[np.int32],
    connection_starts: NDArray[np.int32],
    accepted: NDArray[np.int64],
    blocked: NDArray[np.int64],
    event_blocked: NDArray[np.bool_],
    used_slots: int,
) -> tuple[int, int, int]:
    """As the fast path's `play`, under any policy. It also returns the number of moves.

    `holders.starts` is a flat view of `connection_starts`. With None for `holders`, retuning is not even compiled.
    """
    seen_slots = all_moves = 0
    until = look_ahead_until(classes, blocked)
    for event in range(len(classes)):
        if event < until:
            look_ahead(table, accepted, classes, event)
        demand_class, connection = signed(classes[unsigned(event)]), connections[unsigned(event)]
        starts = connection_starts[connection]
        if demand_class == DEPARTURE:
            if connection_place[connection] != BLOCKED:
                option = table.ranking[unsigned(connection_place[connection])]
                used_slots -= option.slots
                toggle_option(spectrum, table, option, starts)
            continue
        seen_slots += used_slots
        place = choose_option(spectrum, table, policy, scratch, demand_class, starts)
        if holders is not None and place == BLOCKED:
            place, moves = make_room(
                spectrum, table, policy, holders, scratch, demand_class, starts, signed(0), signed(ALL_TRIALS)
            )
            all_moves += moves
            for row, _, start in scratch.moves[:moves]:
                move(spectrum, holders, scratch, signed(row), signed(start))
        connection_place[connection] = place
        if place == BLOCKED:
            blocked[unsigned(demand_class)] += 1
            event_blocked[unsigned(event)] = True
            continue
        option = table.ranking[unsigned(place)]
        used_slots += option.slots
        accepted[unsigned(place)] += 1
        toggle_option(spectrum, table, option, starts)
        if holders is not None:
            for number in range(option.segments):
                row = signed(connection) * len(starts) + number
                holders.segments[row] = table.segments[unsigned(option.first_segment + number)]
                note_holder(spectrum, holders, scratch, row, row)
    return used_slots, seen_slots, all_moves


@jit(*_CALLEES)
def choose(
    spectrum: SpectrumState,
    table: CompiledTable,
    policy: CompiledPolicy,
    scratch: Scratch,
    demand_class: int,
    starts: NDArray[np.int32],
) -> int:
    """As the fast path's `choose`, under any policy, but with no retuning."""
    place = choose_option(spectrum, table, policy, scratch, demand_class, starts)
    return BLOCKED if place == BLOCKED else table.ranking[unsigned(place)].number


@jit(*_CALLEES)
def add_holders(
    spectrum: SpectrumState,
    holders: Holders,
    scratch: Scratch,
    footprint: NDArray[Any],
    starts: NDArray[np.int32],
    rows: NDArray[np.int32],
    movable: NDArray[np.bool_],
) -> None:
    """Copy a service's footprint into these `rows`, none of them 0. `starts` and `movable` are of its segments."""
    for number, row in enumerate(rows):
        following = footprint[number].next_chunk
        holders.segments[row] = footprint[number]
        holders.segments[row].next_chunk = rows[following] if following else 0
    for number, start in enumerate(starts):
        row = signed(rows[number])
        holders.starts[row] = start
        note_holder(spectrum, holders, scratch, row, row if movable[number] else FIXED)
