"""The compiled admission of shared backup. A *risk* is one failure: a link, or a risk group.

A working flow takes the lowest slots that nothing holds. Its backup takes the highest that it may, and it may share
them with other backups if no risk cuts both working flows. A request takes the option that adds the fewest slots to
those in use, and the first such. That blocks several times less than the first option that fits, or than a backup that
looks for the slots which are most shared.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base.arrays import Bools, Ints
from flexgrid.base.jit import jit
from flexgrid.tables.segments import Segments

NONE = -1
NO_FIT = 2**62
WORKING, BACKUP = 0, 1  # the columns of an option's flows


class Options(NamedTuple):
    class_start: Ints  # ragged: the options of each demand class
    segments: Segments  # its `path_fibres` are rows of `Slots`
    working_route: Ints  # of each option
    working_slots: Ints  # of each option, over all its rows
    risk_start: Ints  # ragged: the risks that cut each route
    risks: Ints


class Slots(NamedTuple):
    """A row is a fibre or, where services are two-way, a link."""

    taken: Bools  # (rows, slots): by a working flow, or reserved
    backups: NDArray[np.int16]  # (rows, slots): how many share it
    needed: Bools  # (risks, rows, slots): whether that failure puts a backup on it
    failed: Bools  # (rows,)
    in_use: Ints  # (1,): the slots that services hold, over all rows
    barred: Bools  # (slots,): scratch space
    tried: Ints  # (most segments,): scratch space


@jit()
def play(
    options: Options,
    slots: Slots,
    classes: NDArray[np.int32],
    connections: NDArray[np.uint32],
    connection_option: NDArray[np.int32],
    connection_starts: Ints,
    chosen: NDArray[np.int32],
) -> int:
    """Admit and release. Return the sum of the slots in use that each arrival saw.

    Args:
        classes: (events,) each arrival's demand class, or a negative number for a departure.
        connections: (events,) the connection index that arrives or departs.
        connection_option: (connections,) the option that each holds, or NONE.
        connection_starts: (connections, most segments) the first slot of each of its segments.
        chosen: (events,) receives the option of each accepted arrival.
    """
    seen = 0
    for event in range(len(classes)):
        demand_class, connection = classes[event], connections[event]
        starts, arrives = connection_starts[connection], demand_class >= 0
        if arrives:
            seen += slots.in_use[0]
            chosen[event] = connection_option[connection] = _cheapest_option(options, slots, demand_class, starts)
        if connection_option[connection] != NONE:
            _hold(options, slots, connection_option[connection], starts, arrives)
    return seen


@jit()
def _cheapest_option(options: Options, slots: Slots, demand_class: int, starts: Ints) -> int:
    """The option of a class that adds the fewest slots, or NONE. `starts`, (most segments,), gets its first slots."""
    best, least = NONE, NO_FIT
    for option in range(options.class_start[demand_class], options.class_start[demand_class + 1]):
        if options.working_slots[option] < least:
            added = _place(options, slots, option, slots.tried)
            if added < least:
                best, least = option, added
                for segment in range(len(starts)):
                    starts[segment] = slots.tried[segment]
    return best


@jit(inline=True)
def _place(options: Options, slots: Slots, option: int, starts: Ints) -> int:
    """Write the first slot of each of an option's segments in `starts`. Return the slots that it adds, or NO_FIT."""
    segments, added = options.segments, int(options.working_slots[option])
    first, route = segments.option_start[option], options.working_route[option]
    risks = options.risks[options.risk_start[route] : options.risk_start[route + 1]]
    for segment in range(first, segments.option_start[option + 1]):
        path, width = segments.path[segment], segments.slots[segment]
        rows = segments.path_fibres[segments.path_start[path] : segments.path_start[path + 1]]
        working = segments.flow[segment] == WORKING
        start = starts[segment - first] = _fit(slots, rows, width, working, risks)
        if start == NONE:
            return NO_FIT
        if not working:
            for row in rows:
                for slot in range(start, start + width):
                    added += slots.backups[row, slot] == 0
    return added


@jit(inline=True)
def _fit(slots: Slots, rows: Ints, width: int, working: bool, risks: Ints) -> int:
    """The first of `width` slots on all of `rows`, (hops,), or NONE.

    They are the lowest for a working flow, and the highest for the backup of a working flow that `risks` cut.
    """
    barred = slots.barred
    barred[:] = False
    for row in rows:
        if slots.failed[row]:
            return NONE
        taken, backups = slots.taken[row], slots.backups[row]
        for slot in range(len(barred)):
            barred[slot] |= taken[slot] | (working & (backups[slot] > 0))
        if not working:
            for risk in risks:
                needed = slots.needed[risk, row]
                for slot in range(len(barred)):
                    barred[slot] |= needed[slot]
    run = 0
    for step in range(len(barred)):
        slot = step if working else len(barred) - 1 - step
        run = 0 if barred[slot] else run + 1
        if run == width:
            return slot - width + 1 if working else slot
    return NONE


@jit()
def _hold(options: Options, slots: Slots, option: int, starts: Ints, held: bool) -> None:
    """Take an option's slots, or give them back if not `held`. `starts` has the first slot of each segment."""
    segments, change = options.segments, 1 if held else -1
    first, route = segments.option_start[option], options.working_route[option]
    risks = options.risks[options.risk_start[route] : options.risk_start[route + 1]]
    for segment in range(first, segments.option_start[option + 1]):
        path, start = segments.path[segment], starts[segment - first]
        for row in segments.path_fibres[segments.path_start[path] : segments.path_start[path + 1]]:
            for slot in range(start, start + segments.slots[segment]):
                if segments.flow[segment] == WORKING:
                    slots.taken[row, slot] = held
                    slots.in_use[0] += change
                else:
                    slots.in_use[0] -= slots.backups[row, slot] > 0
                    slots.backups[row, slot] += change
                    slots.in_use[0] += slots.backups[row, slot] > 0
                    for risk in risks:
                        slots.needed[risk, row, slot] = held
