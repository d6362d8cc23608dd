"""The one event loop. It plays arrivals, departures, cuts and repairs on the rows.

Whatever compiled code cannot do, it leaves to its caller: it stops and says why, and goes on from the same event when
it is called again. `LiveNetwork.play` is that caller.
"""

from typing import Any

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.options import OptionArrays
from flexgrid.admission.policies.arrays import CompiledPolicy
from flexgrid.base.arrays import Records
from flexgrid.base.jit import jit
from flexgrid.live import script
from flexgrid.live.compiled import cursors
from flexgrid.live.compiled.conditions import change_link
from flexgrid.live.compiled.cursors import GO_ON, OWN_FLOWS, UNCHOSEN
from flexgrid.live.compiled.deciding import decide
from flexgrid.live.compiled.lifetime import answer_setup, tear_down
from flexgrid.live.compiled.pools import ROOM_ENOUGH, pool_lacking_rows, row_by_id, row_by_key
from flexgrid.live.rows import DRAINED, FAILED, WORKING, NetworkRows
from flexgrid.live.script import EventColumns
from flexgrid.live.workspace import Groomer, Workspace


@jit()
def play(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    groomer: Groomer | None,
    policy: CompiledPolicy | None,
    position: Records,
    work: Workspace,
    events: EventColumns,
) -> int:
    """Play events from the CURSOR in `position` on, and return why it stopped."""
    cursor = position[0]
    while cursor.event < len(events.subjects):
        event = unsigned(cursor.event)
        subject = signed(events.subjects[event])
        key = events.keys[event]
        answer = events.answers[event]
        rows.state[0].now = events.times[event]
        if events.times[event] >= cursor.wake_at:
            return cursors.WAKES
        if subject < 0:
            cursor.event += 1
            stop = _play_other(rows, cursor, subject, key, answer)
            if stop != GO_ON:
                return stop
            continue

        demand_class = subject - cursor.first_subject
        if not 0 <= demand_class < len(options.demands):
            return cursors.OTHER_LISTS
        cursor.shares = options.demands[unsigned(demand_class)].shares_backup
        if groomer is not None:
            cursor.grooms = not cursor.shares  # a shared backup is dark, and a groomed lightpath is lit
        if key and row_by_key(rows, cursor.owner, key):
            answer.outcome = script.KEY_IN_USE
        elif pool_lacking_rows(rows) != ROOM_ENOUGH:
            return cursors.ROWS_FULL
        else:
            stop = decide(rows, spectrum, options, groomer, policy, cursor, work, demand_class)
            if stop != GO_ON:
                return stop
            if groomer is not None and cursor.choice >= 0 and work.counts[0].rows > rows.state[0].most_rows:
                rows.state[0].most_rows = work.counts[0].rows
                cursor.choice = cursor.choice if cursor.asks else UNCHOSEN
                continue  # with rows for so many
            answer.key = key
            answer_setup(rows, options, groomer, cursor, work, demand_class, answer)
        has_no_flows = cursor.choice == OWN_FLOWS and answer.outcome == script.ACCEPTED
        cursor.choice = UNCHOSEN
        cursor.moves = cursor.trial = 0
        cursor.event += 1
        if has_no_flows:
            return cursors.AWAITS_FLOWS
    return cursors.DONE


@jit(inline=True)
def _play_other(rows: NetworkRows, cursor: Any, subject: int, key: Any, answer: Any) -> int:
    """Play an event that is no setup. Returns GO_ON, or why the loop must stop after it."""
    if subject >= script.TEARDOWN_BY_ID:
        row = row_by_key(rows, cursor.owner, key) if subject == script.TEARDOWN_BY_KEY else row_by_id(rows, key)
        answer.outcome = script.TORN_DOWN if row else script.UNKNOWN
        if row:
            tear_down(rows, row, answer)
        return cursors.ROOM_FREED if row and cursor.waits_for_room else GO_ON
    link_state = FAILED if subject == script.FAIL else DRAINED if subject == script.DRAIN else WORKING
    if subject == script.SKIP or rows.link_states[key] == link_state:
        return GO_ON
    change_link(rows, signed(key), signed(link_state))
    return cursors.LINK_CHANGED if cursor.restores else GO_ON
