"""The one event loop. It plays arrivals, departures, cuts and repairs on the rows.

Whatever compiled code cannot do, it leaves to its caller: it stops and says why, and goes on from the same event when
it is called again. `LiveNetwork.play` is that caller.
"""

from typing import Any

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import free_along, list_fibres, next_fit, signed, unsigned
from flexgrid.admission.options import OptionArrays
from flexgrid.admission.policies.arrays import CompiledPolicy, Holders
from flexgrid.admission.policies.choice import choose_option
from flexgrid.admission.policies.retuning import UNDECIDED, make_room, move
from flexgrid.admission.shared_backup import BACKUP, BackupSlots, add_risks, backup_room, cheapest_pair
from flexgrid.base.arrays import Ints, Records, record
from flexgrid.base.jit import jit
from flexgrid.live import script
from flexgrid.live.compiled.conditions import change_link
from flexgrid.live.compiled.lifetime import OWN_FLOWS, answer_setup, closed_options, tear_down
from flexgrid.live.compiled.pools import (
    ROOM_ENOUGH,
    note_change,
    pool_lacking_rows,
    row_by_id,
    row_by_key,
)
from flexgrid.live.rows import DRAINED, FAILED, WORKING, NetworkRows
from flexgrid.live.script import EventColumns

(
    DONE,
    OTHER_LISTS,  # the event's subject is not among these options
    ROWS_FULL,
    ASKS,  # for a `choice`, with its first slots in `starts`
    MISFIT,  # that choice has slots that are not free
    SEARCHING,  # for moves; it may go on at `trial`
    WILL_MOVE,  # the lightpaths in `scratch.moves`
    NEEDS_ROUTES,  # a closed link has cost the request an option, and no other fits
    AWAITS_FLOWS,  # for the service that the last event opened
    ROOM_FREED,  # by the last event
    LINK_CHANGED,  # by the last event
) = range(11)
"""Why the loop stops."""

GO_ON = -1

UNCHOSEN, GIVE_UP = -3, -4
"""The choices beside an option's number, BLOCKED and OWN_FLOWS: none yet, and blocked for good."""

CURSOR = record(
    i8="event first_subject owner labels guard_slots choice moves trial effort",
    b1="asks shares tells_moves restores waits_for_room",
)
"""Where the loop stands, and its settings. `owner` and `labels` go to new services, and `effort` bounds the search for
moves between two stops. The last five say which stops the caller wants, and whether backups are shared."""


@jit()
def play(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    policy: CompiledPolicy | None,
    modes: Ints,
    cursors: Records,
    starts: Any,
    events: EventColumns,
) -> int:
    """Play events from the cursor on, and return why it stopped. `modes` numbers the table's modes."""
    cursor = cursors[0]
    while cursor.event < len(events.subjects):
        event = unsigned(cursor.event)
        subject = signed(events.subjects[event])
        key = events.keys[event]
        answer = events.answers[event]
        rows.state[0].now = events.times[event]
        if subject < 0:
            cursor.event += 1
            stop = _play_other(rows, cursor, subject, key, answer)
            if stop != GO_ON:
                return stop
            continue

        demand_class = subject - cursor.first_subject
        if not 0 <= demand_class < len(options.demands):
            return OTHER_LISTS
        if key and row_by_key(rows, cursor.owner, key):
            answer.outcome = script.KEY_IN_USE
        elif pool_lacking_rows(rows) != ROOM_ENOUGH:
            return ROWS_FULL
        else:
            stop = _decide(rows, spectrum, options, policy, cursor, starts, demand_class)
            if stop != GO_ON:
                return stop
            answer.key = key
            answer_setup(rows, options, modes, cursor, starts, demand_class, answer)
        has_no_flows = cursor.choice == OWN_FLOWS and answer.outcome == script.ACCEPTED
        cursor.choice = UNCHOSEN
        cursor.moves = cursor.trial = 0
        cursor.event += 1
        if has_no_flows:
            return AWAITS_FLOWS
    return DONE


@jit(inline=True)
def _play_other(rows: NetworkRows, cursor: Any, subject: int, key: Any, answer: Any) -> int:
    """Play an event that is no setup. Returns GO_ON, or why the loop must stop after it."""
    if subject >= script.TEARDOWN_BY_ID:
        row = row_by_key(rows, cursor.owner, key) if subject == script.TEARDOWN_BY_KEY else row_by_id(rows, key)
        answer.outcome = script.TORN_DOWN if row else script.UNKNOWN
        if row:
            tear_down(rows, row, answer)
        return ROOM_FREED if row and cursor.waits_for_room else GO_ON
    link_state = FAILED if subject == script.FAIL else DRAINED if subject == script.DRAIN else WORKING
    if subject == script.SKIP or rows.link_states[key] == link_state:
        return GO_ON
    change_link(rows, signed(key), signed(link_state))
    return LINK_CHANGED if cursor.restores else GO_ON


@jit(inline=True)
def _decide(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    policy: CompiledPolicy | None,
    cursor: Any,
    starts: Any,
    demand_class: int,
) -> int:
    """Settle the cursor's `choice` and make its moves. Returns GO_ON, or why the loop must stop first."""
    table = options.compiled
    if cursor.asks and cursor.choice == UNCHOSEN:
        return ASKS
    if cursor.asks and cursor.choice >= 0:
        return GO_ON if _fits_as_asked(rows, spectrum, rows.backups, options, cursor, starts) else MISFIT
    found = BLOCKED
    if cursor.choice == UNCHOSEN or (cursor.choice == BLOCKED and cursor.restores):
        if cursor.shares:
            found = cheapest_pair(spectrum, options, policy, rows.scratch, rows.backups, demand_class, starts)
        else:
            place = choose_option(spectrum, table, policy, rows.scratch, demand_class, starts)
            found = BLOCKED if place == BLOCKED else signed(table.ranking[unsigned(place)].number)
    if policy is not None:
        holders = Holders(rows.holders, rows.chunks, rows.chunks, rows.starts)
        if cursor.choice == UNCHOSEN and found == BLOCKED and policy.settings[0].most_moves:
            place, count = make_room(
                spectrum, table, policy, holders, rows.scratch, demand_class, starts, cursor.trial, cursor.effort
            )
            if place == UNDECIDED:
                cursor.trial = count
                return SEARCHING
            if place != BLOCKED:
                cursor.choice = table.ranking[unsigned(place)].number
                cursor.moves = count
                if cursor.tells_moves:
                    return WILL_MOVE
        for number in range(cursor.moves):
            lightpath = signed(rows.scratch.moves[number, 0])
            move(spectrum, holders, rows.scratch, lightpath, signed(rows.scratch.moves[number, 2]))
            note_change(rows, unsigned(rows.lightpath_book[lightpath].service))
            rows.meter[0].moves += 1
    if cursor.choice == UNCHOSEN:
        cursor.choice = found
    # A user's policy that turns down an option with room has the last word.
    fits_nowhere = cursor.choice == BLOCKED and found == BLOCKED
    return NEEDS_ROUTES if fits_nowhere and cursor.restores and closed_options(rows, options, demand_class) else GO_ON


@jit(inline=True)
def _fits_as_asked(
    rows: NetworkRows,
    spectrum: SpectrumState,
    backups: BackupSlots | None,
    options: OptionArrays,
    cursor: Any,
    starts: Any,
) -> bool:
    table = options.compiled
    option = table.options[unsigned(cursor.choice)]
    risks = signed(0)
    for place in range(option.segments):
        segment = table.segments[unsigned(option.first_segment + place)]
        room = free_along(spectrum, table.chunks, segment)
        if backups is not None and cursor.shares:
            fibres = rows.scratch.fibres[1]
            hops = list_fibres(spectrum, table.chunks, segment, fibres)
            if options.lightings[options.details[cursor.choice].first_lighting + place].flow == BACKUP:
                room = backup_room(spectrum, backups, fibres, hops, risks)
            else:
                risks = add_risks(backups, fibres, hops, risks)
        start = signed(starts[unsigned(place)])
        if start < 0 or next_fit(spectrum, room, signed(segment.slots), start) != start:
            return False
    return True
