"""Making room for a request by moving live segments to other slots of their own fibres, one at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.masks import count, load, without
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import (
    NO_ROOM,
    band_at,
    free_along,
    list_fibres,
    possible_starts,
    signed,
    slots_between,
    toggle_segment,
    unsigned,
    within_bands,
)
from flexgrid.admission.policies.arrays import FIXED, CompiledPolicy, Holders, Scratch
from flexgrid.admission.policies.choice import choose_slots
from flexgrid.base.jit import jit
from flexgrid.tables.policy import MAX_MOVES

OPTIONS_TRIED = 64
ALL_TRIALS = MAX_MOVES * OPTIONS_TRIED
UNDECIDED = -2

_ROW, _BEFORE, _AFTER = range(3)  # the columns of the moves


@jit(inline=True)
def note_holder(spectrum: SpectrumState, holders: Holders, scratch: Scratch, row: int, holder: int) -> None:
    """Note who holds the slots of the segment in this row: `row` itself, or FIXED if it may not move."""
    segment, start = holders.segments[row], holders.starts[row]
    for hop in range(list_fibres(spectrum, holders.chunks, segment, scratch.fibres[0])):
        for slot in range(start, start + segment.slots):
            holders.row_at[scratch.fibres[0, hop], unsigned(slot)] = holder


@jit()
def move(spectrum: SpectrumState, holders: Holders, scratch: Scratch, row: int, start: int) -> None:
    """Move a live segment to the slots from `start` on, which must be free or its own."""
    toggle_segment(spectrum, holders.chunks, holders.segments[row], holders.starts[row])
    toggle_segment(spectrum, holders.chunks, holders.segments[row], start)
    holders.starts[row] = start
    note_holder(spectrum, holders, scratch, row, row)


@jit(inline=True)
def _undo(spectrum: SpectrumState, holders: Holders, scratch: Scratch, moves: int, kept: int) -> None:
    """Take back the latest of so many moves, until `kept` are left."""
    for number in range(moves - 1, kept - 1, -1):
        move(spectrum, holders, scratch, signed(scratch.moves[number, _ROW]), signed(scratch.moves[number, _BEFORE]))


@jit(inline=True)
def _in_the_way(
    spectrum: SpectrumState, holders: Holders, scratch: Scratch, hops: int, start: int, end: int, most: int
) -> int:
    """List the rows that hold any of these slots on the first `hops` of `scratch.fibres[1]`, by fibre and then slot.

    Returns how many; `most + 1` if there are more than that, or if one may not move.
    """
    rows, found = scratch.in_the_way, 0
    for hop in range(hops):
        fibre, slot = scratch.fibres[1, hop], start
        while slot < end:
            if spectrum.free[fibre, unsigned(slot >> 6)] >> unsigned(slot & 63) & unsigned(1):
                slot += 1
                continue
            row = holders.row_at[fibre, unsigned(slot)]
            if row == FIXED:
                return most + 1
            is_new = True
            for earlier in range(found):
                is_new &= rows[earlier] != row
            if is_new:
                if found == most:
                    return most + 1
                rows[found] = row
                found += 1
            slot = holders.starts[unsigned(row)] + signed(holders.segments[unsigned(row)].slots)
    return found


@jit(inline=True)
def _move_aside(
    spectrum: SpectrumState,
    policy: CompiledPolicy,
    holders: Holders,
    scratch: Scratch,
    window: Any,
    rows: int,
    moves: int,
) -> bool:
    """Move the first `rows` of `scratch.in_the_way` out of the mask `window`, after so many `moves`: all, or none."""
    for number in range(rows):
        row = signed(scratch.in_the_way[number])
        segment, before = holders.segments[row], holders.starts[row]
        toggle_segment(spectrum, holders.chunks, segment, before)
        free = without(free_along(spectrum, holders.chunks, segment), window)
        free = within_bands(spectrum, free, band_at(spectrum, signed(before)))  # a laser tunes over its own band only
        after = choose_slots(spectrum, policy, scratch, holders.chunks, segment, free)
        toggle_segment(spectrum, holders.chunks, segment, before)
        if after == NO_ROOM:
            _undo(spectrum, holders, scratch, moves + number, moves)
            return False
        made = scratch.moves[moves + number]
        made[_ROW], made[_BEFORE], made[_AFTER] = row, before, after
        move(spectrum, holders, scratch, row, after)
    return True


@jit()
def _clear_slots(
    spectrum: SpectrumState,
    policy: CompiledPolicy,
    holders: Holders,
    scratch: Scratch,
    chunks: NDArray[Any],
    segment: Any,
    moves: int,
    most: int,
) -> tuple[int, int]:
    """Free slots for a new segment by at most `most` moves after those made.

    Windows with fewer in the way are tried first, and among those the lowest.
    Returns their start or NO_ROOM, and the number of moves by then.
    """
    hops, width = list_fibres(spectrum, chunks, segment, scratch.fibres[1]), signed(segment.slots)
    windows = len(spectrum.below) - width
    for wanted in range(1, most + 1):
        for start in range(windows):
            if segment.bands and not segment.bands & band_at(spectrum, start):
                continue
            if wanted == 1 or scratch.counts[start] == wanted:
                scratch.counts[start] = _in_the_way(spectrum, holders, scratch, hops, start, start + width, most)
            if scratch.counts[start] == wanted:
                window = slots_between(spectrum, start, start + width)
                if _move_aside(spectrum, policy, holders, scratch, window, wanted, moves):
                    return start, moves + wanted
    return NO_ROOM, moves


@jit(inline=True)
def _is_worth_trying(spectrum: SpectrumState, table: CompiledTable, scratch: Scratch, option: Any, most: int) -> bool:
    """Moves free no slot on a fibre, and each segment without room is taken to need one."""
    free, _, width, _ = spectrum
    without_room = 0
    for number in range(option.segments):
        segment = table.segments[unsigned(option.first_segment + number)]
        for hop in range(list_fibres(spectrum, table.chunks, segment, scratch.fibres[1])):
            if count(load(free, scratch.fibres[1, hop] * len(width), width)) < segment.slots:
                return False
        without_room += not count(possible_starts(free_along(spectrum, table.chunks, segment), segment.slots))
    return 0 < without_room <= most


@jit(inline=True)
def _moves_to_fit(
    spectrum: SpectrumState,
    table: CompiledTable,
    policy: CompiledPolicy,
    holders: Holders,
    scratch: Scratch,
    option: Any,
    starts: NDArray[np.int32],
    most: int,
) -> int:
    """How many moves make an OPTION fit, segment by segment, or 0 if `most` do not."""
    placed = moves = signed(0)
    while placed < option.segments:
        segment = table.segments[unsigned(option.first_segment + placed)]
        start = choose_slots(
            spectrum, policy, scratch, table.chunks, segment, free_along(spectrum, table.chunks, segment)
        )
        if start == NO_ROOM:
            start, moves = _clear_slots(spectrum, policy, holders, scratch, table.chunks, segment, moves, most - moves)
            if start == NO_ROOM:
                break
        starts[placed] = start
        toggle_segment(spectrum, table.chunks, segment, start)  # so that no later move lands there
        placed += 1
    for number in range(placed):
        toggle_segment(spectrum, table.chunks, table.segments[option.first_segment + number], signed(starts[number]))
    _undo(spectrum, holders, scratch, moves, 0)
    return int(moves * (placed == option.segments))


@jit()
def make_room(
    spectrum: SpectrumState,
    table: CompiledTable,
    policy: CompiledPolicy,
    holders: Holders,
    scratch: Scratch,
    demand_class: int,
    starts: NDArray[np.int32],
    first_trial: int,
    effort: int,
) -> tuple[int, int]:
    """For a request that fits nowhere: the place of the first option that the fewest moves make fit, and how many.

    The place is BLOCKED if there is none. `starts` receives the option's first slots, and `scratch.moves` the moves.
    They are tried on the spectrum, but it and the holders are left as they were.

    A *trial* is one option with one limit on the moves. The search begins at `first_trial`. After `effort` trials that
    took any work, it returns UNDECIDED and the trial at which to go on.
    """
    for most in range(1 + first_trial // OPTIONS_TRIED, policy.settings[0].most_moves + 1):
        place = demand_class
        for trial in range((most - 1) * OPTIONS_TRIED, most * OPTIONS_TRIED):
            option = table.ranking[unsigned(place)]
            if trial >= first_trial and _is_worth_trying(spectrum, table, scratch, option, most):
                if not effort:
                    return UNDECIDED, trial
                effort -= 1
                moves = _moves_to_fit(spectrum, table, policy, holders, scratch, option, starts, most)
                if moves:
                    return place, moves
            place = option.next_place
            if not place:
                break
    return BLOCKED, 0
