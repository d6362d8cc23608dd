"""What each service keeps as links change, and the meter of the time that it spends at each rate.

A service whose working flow is cut switches to its backup at once, unless that is cut too or another service has lit
some of its slots. It returns to its working flow on repair. Those that have waited longest get freed slots first.

A service's resting flows come after all its others, and count for nothing here.
"""

from typing import Any

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.shared_backup import LIT, BackupSlots
from flexgrid.base.jit import jit
from flexgrid.live.compiled.holding import fibres_of, hold, mark, overlaps, pin, swap_hidden_slots
from flexgrid.live.compiled.meter import count_stay
from flexgrid.live.compiled.pools import note_change
from flexgrid.live.rows import FAILED, WORKING, NetworkRows


@jit(inline=True)
def count_time(rows: NetworkRows, row: Any) -> None:
    count_stay(rows.class_meters, rows.services[row], rows.service_book[row], rows.state[0].now)


@jit()
def count_all_time(rows: NetworkRows) -> None:
    row = unsigned(rows.state[0].oldest)
    while row:
        count_time(rows, row)
        row = unsigned(rows.service_book[row].next)


@jit(inline=True)
def _worst_link(rows: NetworkRows, flow: Any) -> int:
    """The worst state among a flow's links."""
    worst = WORKING
    share = unsigned(rows.flow_book[flow].first_share)
    while share:
        lightpath = unsigned(rows.shares[share].lightpath)
        for hop in range(fibres_of(rows, lightpath)):
            worst = max(worst, signed(rows.link_states[rows.scratch.fibres[0, unsigned(hop)] >> 1]))
        share = unsigned(rows.shares[share].next)
    return worst


@jit(internal=True)
def _crosses(rows: NetworkRows, row: Any, link: int) -> bool:
    if not rows.service_book[row].link_bits >> unsigned(link & 63) & unsigned(1):
        return False
    flow = unsigned(rows.service_book[row].first_flow)
    while flow and len(rows.link_states) > 64 and not rows.flows[flow].resting:
        share = unsigned(rows.flow_book[flow].first_share)
        while share:
            lightpath = unsigned(rows.shares[share].lightpath)
            for hop in range(fibres_of(rows, lightpath)):
                if signed(rows.scratch.fibres[0, unsigned(hop)] >> 1) == link:
                    return True
            share = unsigned(rows.shares[share].next)
        flow = unsigned(rows.flow_book[flow].next)
    return len(rows.link_states) <= 64  # each link then has a bit of its own


@jit(internal=True)
def assess(rows: NetworkRows, row: Any) -> None:
    """Work out what a service keeps now. Call `switch_backups` afterwards."""
    count_time(rows, row)
    book = rows.service_book[row]
    mbps = rows.services[row].mbps
    book.is_impaired = book.can_switch = False
    is_sound = True
    carried = 0
    backup = unsigned(0)
    flow = unsigned(book.first_flow)
    while flow and not rows.flows[flow].resting:
        worst = _worst_link(rows, flow)
        works = worst != FAILED and not rows.flows[flow].unclosed
        book.is_impaired |= not works or rows.flows[flow].contested
        is_sound &= works and worst == WORKING
        if rows.flows[flow].backup:
            backup = flow
            book.can_switch = works and not rows.flows[flow].contested
        elif works:
            carried += rows.flows[flow].mbps
        flow = unsigned(rows.flow_book[flow].next)
    book.has_backup = backup != 0
    book.wants_backup = book.has_backup and carried < mbps
    if backup and rows.flows[backup].switched:
        if book.wants_backup and book.can_switch:
            carried += rows.flows[backup].mbps
        else:
            _switch(rows, row, backup)
    if book.wants_backup and not book.is_queued:
        book.is_queued = True
        rows.lists[unsigned(rows.state[0].queued)].queue = row
        rows.state[0].queued += 1
    book.kept_mbps = min(carried, mbps)
    if len(rows.holders):
        note_holders(rows, row, is_sound)


@jit(internal=True)
def _switch(rows: NetworkRows, row: Any, backup: Any) -> None:
    """Light a service's backup, or darken it."""
    rows.flows[backup].switched = not rows.flows[backup].switched
    mark(rows, rows.backups, backup, signed(LIT), rows.flows[backup].switched)
    note_change(rows, row)


@jit(inline=True)
def _backup_of(rows: NetworkRows, row: Any) -> Any:
    backup = unsigned(rows.service_book[row].first_flow)
    while not rows.flows[backup].backup:
        backup = unsigned(rows.flow_book[backup].next)
    return backup


@jit(internal=True)
def _settle_contests(rows: NetworkRows) -> None:
    """Clear each contested backup whose rival has gone, the oldest first."""
    row = unsigned(rows.state[0].oldest)
    while row:
        if rows.service_book[row].has_backup and rows.flows[_backup_of(rows, row)].contested:
            backup = rows.flows[_backup_of(rows, row)]
            hold(rows, row, False)
            backup.contested = False
            hold(rows, row, True)
            assess(rows, row)
            if not backup.contested:
                note_change(rows, row)
        row = unsigned(rows.service_book[row].next)


@jit()
def switch_backups(rows: NetworkRows, backups: BackupSlots | None) -> None:
    """Put each service that wants its backup on it, if it can be lit."""
    if backups is None:
        return
    state = rows.state[0]
    if state.contested:
        _settle_contests(rows)
    staying = 0
    for place in range(state.queued):
        row = unsigned(rows.lists[place].queue)
        book = rows.service_book[row]
        book.is_queued = book.wants_backup
        if not book.wants_backup:
            continue
        rows.lists[staying].queue = row
        staying += 1
        backup = _backup_of(rows, row)
        if book.can_switch and not rows.flows[backup].switched and not overlaps(rows, backups, backup, signed(LIT)):
            count_time(rows, row)
            _switch(rows, row, backup)
            book.kept_mbps = min(book.kept_mbps + rows.flows[backup].mbps, rows.services[row].mbps)
    state.queued = staying


@jit(internal=True)
def note_holders(rows: NetworkRows, row: Any, is_sound: bool) -> None:
    """Pin the lightpaths without which a service would lose its guaranteed rate, so that retuning leaves them."""
    service = rows.services[row]
    may_move = is_sound and service.guaranteed_mbps > 0 and not rows.service_book[row].has_backup
    spare_mbps = -signed(service.guaranteed_mbps)
    flow = unsigned(rows.service_book[row].first_flow)
    while flow and not rows.flows[flow].resting:
        spare_mbps += rows.flows[flow].mbps
        flow = unsigned(rows.flow_book[flow].next)
    flow = unsigned(rows.service_book[row].first_flow)
    while flow:
        share = unsigned(rows.flow_book[flow].first_share)
        while share:
            is_needed = rows.flows[flow].resting or rows.flows[flow].mbps > spare_mbps
            pin(rows, rows.shares[share], is_needed or not may_move)
            share = unsigned(rows.shares[share].next)
        flow = unsigned(rows.flow_book[flow].next)


@jit(internal=True)
def change_link(rows: NetworkRows, link: int, link_state: int) -> None:
    """Fail, drain or repair a link. Its services keep their slots."""
    before = rows.link_states[link]
    rows.link_states[link] = link_state
    if (before == WORKING) != (link_state == WORKING):
        for fibre in range(2 * link, 2 * link + 2):
            swap_hidden_slots(rows, rows.backups, unsigned(fibre))
        rows.state[0].closed_links += 1 if before == WORKING else -1
    row = unsigned(rows.state[0].oldest)
    while row:
        if _crosses(rows, row, link):
            assess(rows, row)
        row = unsigned(rows.service_book[row].next)
    switch_backups(rows, rows.backups)
    if link_state == FAILED:
        _count_cut(rows, link)


@jit(inline=True)
def _count_cut(rows: NetworkRows, link: int) -> None:
    meter = rows.meter[0]
    meter.cuts += 1
    row = unsigned(rows.state[0].oldest)
    while row:
        if _crosses(rows, row, link):
            service = rows.services[row]
            kept_mbps = rows.service_book[row].kept_mbps
            squeeze = (service.mbps - kept_mbps) / service.mbps
            meter.hit += 1
            meter.squeezed += 0 < kept_mbps < service.mbps
            meter.down += kept_mbps == 0
            meter.broken += kept_mbps < service.guaranteed_mbps
            meter.squeeze += squeeze
            meter.worst_squeeze = max(meter.worst_squeeze, squeeze)
        row = unsigned(rows.service_book[row].next)
