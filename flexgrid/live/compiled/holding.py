"""Taking and freeing what a service's lightpaths hold, and closing and opening links."""

from typing import Any

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.policies.arrays import FIXED
from flexgrid.admission.shared_backup import LIT, NEEDED, SHARED, BackupSlots, add_risks
from flexgrid.base.jit import jit
from flexgrid.live.compiled.pools import spare_bucket
from flexgrid.live.rows import SLOT_PARTS, WORKING, NetworkRows


@jit(internal=True)
def fibres_of(rows: NetworkRows, lightpath: Any) -> int:
    """List a lightpath's fibres in `scratch.fibres[0]`, with the way back if it is two-way. Returns how many."""
    shift = unsigned(rows.state[0].word_shift)
    fibres = rows.scratch.fibres
    hops = unsigned(0)
    row = unsigned(lightpath)
    while row:
        chunk = rows.chunks[row]
        fibres[0, hops] = chunk.a >> shift
        fibres[0, hops + unsigned(1)] = chunk.b >> shift
        fibres[0, hops + unsigned(2)] = chunk.c >> shift
        fibres[0, hops + unsigned(3)] = chunk.d >> shift
        hops += unsigned(1 + (chunk.b != chunk.a) + (chunk.c != chunk.b) + (chunk.d != chunk.c))
        row = unsigned(chunk.next_chunk)
    return int(signed(hops))


@jit(inline=True)
def _bits_in_word(start: int, end: int) -> Any:
    """The bits of the slots from `start` to before `end`, as far as they lie in the word that holds `start`."""
    return ~unsigned(0) >> unsigned(64 - min(end - start, 64)) << unsigned(start & 63)


@jit(inline=True)
def _slots_of(rows: NetworkRows, lightpath: Any) -> tuple[int, int]:
    start = signed(rows.starts[lightpath])
    return start, start + signed(rows.chunks[lightpath].slots)


@jit(internal=True)
def show_slots(rows: NetworkRows, fibre: Any, start: int, end: int) -> None:
    """Repeat some of a fibre's slots in `free_slots`."""
    while start < end:
        rows.free_slots[fibre, unsigned(start)] = rows.free[fibre, unsigned(start >> 6)] >> unsigned(
            start & 63
        ) & unsigned(1)
        start += 1


@jit(internal=True)
def hold(rows: NetworkRows, service: Any, takes: bool) -> None:
    """Take a service's shares, or give them back. A lightpath's first rider lights it, and its last darkens it."""
    state = rows.state[0]
    sign = 1 if takes else -1
    link_bits = unsigned(0)
    flow = unsigned(rows.service_book[service].first_flow)
    while flow:
        is_backup = rows.flows[flow].backup
        row = unsigned(rows.flow_book[flow].first_share)
        while row:
            share = rows.shares[row]
            lightpath = unsigned(share.lightpath)
            book = rows.lightpath_book[lightpath]
            was_dark = not book.used_mbps
            book.used_mbps += sign * share.mbps
            state.filled_mbps += sign * share.mbps
            if was_dark or not book.used_mbps:
                _count_equipment(rows, lightpath, sign)
                if not is_backup:
                    state.used_slots += sign * _toggle_slots(rows, lightpath)
            if rows.lightpaths[lightpath].shared:
                _note_spare(rows, lightpath)
            if share.pins:
                pin(rows, share, False)
            if takes and not rows.flows[flow].resting:
                link_bits |= _link_bits(rows, lightpath)
            row = unsigned(share.next)
        if is_backup:
            state.used_slots += sign * _hold_backup(rows, rows.backups, service, flow, takes)
        flow = unsigned(rows.flow_book[flow].next)
    rows.service_book[service].link_bits = link_bits


@jit(inline=True)
def _link_bits(rows: NetworkRows, row: Any) -> Any:
    shift = unsigned(rows.state[0].word_shift + 1)  # from a fibre's first word to its link
    bits = unsigned(0)
    while row:
        chunk = rows.chunks[row]
        for word in (chunk.a, chunk.b, chunk.c, chunk.d):
            bits |= unsigned(1) << (word >> shift & unsigned(63))
        row = unsigned(chunk.next_chunk)
    return bits


@jit(inline=True)
def _count_equipment(rows: NetworkRows, lightpath: Any, sign: int) -> None:
    state = rows.state[0]
    facts = rows.lightpaths[lightpath]
    book = rows.lightpath_book[lightpath]
    carriers = sign * facts.carriers
    rows.spare_transceivers[unsigned(book.source)] -= carriers
    rows.spare_transceivers[unsigned(book.target)] -= carriers
    state.transceivers += 2 * carriers
    state.capacity_mbps += sign * facts.capacity_mbps
    if facts.mode < len(rows.mode_prices):
        state.cost += 2 * carriers * rows.mode_prices[unsigned(facts.mode), 0]
        state.watts += 2 * carriers * rows.mode_prices[unsigned(facts.mode), 1]


@jit(inline=True)
def _toggle_slots(rows: NetworkRows, lightpath: Any) -> int:
    """Take a lightpath's slots if they are free, or give them back. Returns how many, over all its fibres."""
    start, end = _slots_of(rows, lightpath)
    if rows.state[0].closed_links or len(rows.free_slots) or start >> 6 != (end - 1) >> 6:
        return _toggle_fibre_by_fibre(rows, lightpath)
    # The usual case takes four fibres at once, with no branch that the processor must guess.
    free = rows.words
    bits = _bits_in_word(start, end)
    word = unsigned(start >> 6)
    hops = 0
    row = lightpath
    while row:
        chunk = rows.chunks[row]
        before = (free[chunk.a + word], free[chunk.b + word], free[chunk.c + word], free[chunk.d + word])
        free[chunk.a + word] = before[0] ^ bits
        free[chunk.b + word] = before[1] ^ bits
        free[chunk.c + word] = before[2] ^ bits
        free[chunk.d + word] = before[3] ^ bits
        hops += 1 + (chunk.b != chunk.a) + (chunk.c != chunk.b) + (chunk.d != chunk.c)
        row = unsigned(chunk.next_chunk)
    return hops * (end - start)


@jit(internal=True)
def _toggle_fibre_by_fibre(rows: NetworkRows, lightpath: Any) -> int:
    start, end = _slots_of(rows, lightpath)
    hops = fibres_of(rows, lightpath)
    for hop in range(hops):
        fibre = unsigned(rows.scratch.fibres[0, unsigned(hop)])
        masks = rows.free if rows.link_states[fibre >> unsigned(1)] == WORKING else rows.hidden
        slot = start
        while slot < end:
            masks[fibre, unsigned(slot >> 6)] ^= _bits_in_word(slot, end)
            slot = (slot | 63) + 1
        if len(rows.free_slots):
            show_slots(rows, fibre, start, end)
    return hops * (end - start)


@jit(internal=True)
def _note_spare(rows: NetworkRows, lightpath: Any) -> None:
    """Count a shared lightpath's unused part on its fibres, and keep it in `spare_heads` while it has one."""
    book = rows.lightpath_book[lightpath]
    facts = rows.lightpaths[lightpath]
    spare_mbps = facts.capacity_mbps - book.used_mbps if book.used_mbps else 0
    change = spare_mbps * facts.slots * SLOT_PARTS // facts.capacity_mbps - book.spare_slots
    book.spare_slots += change
    book.key = 0
    for hop in range(fibres_of(rows, lightpath)):
        book.key += rows.fibre_keys[rows.scratch.fibres[0, hop]]
        rows.spare_slots[rows.scratch.fibres[0, hop]] += change
    if book.has_spare == (spare_mbps > 0):
        return
    book.has_spare = not book.has_spare
    bucket = spare_bucket(rows, book.key)
    before = unsigned(rows.spare_heads[bucket])
    if book.has_spare:
        book.next = before
        rows.spare_heads[bucket] = lightpath
    elif before == lightpath:
        rows.spare_heads[bucket] = book.next
    else:
        while unsigned(rows.lightpath_book[before].next) != lightpath:
            before = unsigned(rows.lightpath_book[before].next)
        rows.lightpath_book[before].next = book.next


@jit(internal=True)
def pin(rows: NetworkRows, share: Any, pins: bool) -> None:
    """Say whether a share pins its lightpath. Retuning may move a lightpath that no rider pins."""
    lightpath = unsigned(share.lightpath)
    book = rows.lightpath_book[lightpath]
    book.pins += signed(pins) - signed(share.pins)
    share.pins = pins
    start, end = _slots_of(rows, lightpath)
    for hop in range(fibres_of(rows, lightpath) if book.used_mbps else 0):
        for slot in range(start, end):
            rows.holders[rows.scratch.fibres[0, hop], unsigned(slot)] = FIXED if book.pins else signed(lightpath)


@jit(internal=True)
def _hold_backup(rows: NetworkRows, backups: BackupSlots | None, service: Any, backup: Any, takes: bool) -> int:
    """Join or leave the sharers of a backup's slots. Returns the slots that thereby become held, or free."""
    if backups is None:
        return 0
    flow = rows.flows[backup]
    risks = _list_risks(rows, backups, service)
    for place in range(risks if takes else 0):  # a new risk group, or a new working flow, may contest it
        flow.contested |= overlaps(rows, backups, backup, signed(NEEDED + backups.risks[place]))
    rows.state[0].contested += flow.contested if takes else -signed(flow.contested)
    for place in range(0 if flow.contested else risks):
        mark(rows, backups, backup, signed(NEEDED + backups.risks[place]), takes)
    if flow.switched:
        mark(rows, backups, backup, signed(LIT), takes)
    changed = 0
    share = unsigned(rows.flow_book[backup].first_share)
    while share:
        lightpath = unsigned(rows.shares[share].lightpath)
        start, end = _slots_of(rows, lightpath)
        for hop in range(fibres_of(rows, lightpath)):
            changed += _count_sharer(rows, backups, unsigned(rows.scratch.fibres[0, hop]), start, end, takes)
        share = unsigned(rows.shares[share].next)
    return changed


@jit(inline=True)
def _count_sharer(rows: NetworkRows, backups: BackupSlots, fibre: Any, start: int, end: int, joins: bool) -> int:
    """Returns of how many of these slots a backup is the first sharer, or was the last."""
    is_open = rows.link_states[fibre >> unsigned(1)] == WORKING
    masks = rows.free if is_open else rows.hidden
    changed = 0
    for slot in range(start, end):
        backups.sharers[fibre, slot] += 1 if joins else -1
        if backups.sharers[fibre, slot] == (1 if joins else 0):
            bit = unsigned(1) << unsigned(slot & 63)
            masks[fibre, slot >> 6] ^= bit
            if is_open:
                backups.masks[SHARED, fibre, slot >> 6] ^= bit
            changed += 1
    if len(rows.free_slots):
        show_slots(rows, fibre, start, end)
    return changed


@jit(inline=True)
def _list_risks(rows: NetworkRows, backups: BackupSlots, service: Any) -> int:
    """List the risks that cut a service's working flows in `backups.risks`. Returns how many."""
    risks = signed(0)
    flow = unsigned(rows.service_book[service].first_flow)
    while flow and not rows.flows[flow].resting:
        share = unsigned(0 if rows.flows[flow].backup else rows.flow_book[flow].first_share)
        while share:
            lightpath = unsigned(rows.shares[share].lightpath)
            risks = add_risks(backups, rows.scratch.fibres[0], fibres_of(rows, lightpath), risks)
            share = unsigned(rows.shares[share].next)
        flow = unsigned(rows.flow_book[flow].next)
    return int(risks)


@jit(internal=True)
def overlaps(rows: NetworkRows, backups: BackupSlots | None, backup: Any, layer: int) -> bool:
    """Whether any of a backup's slots is marked in a layer of `backups.masks`."""
    if backups is None:
        return False
    share = unsigned(rows.flow_book[backup].first_share)
    while share:
        lightpath = unsigned(rows.shares[share].lightpath)
        for hop in range(fibres_of(rows, lightpath)):
            slot, end = _slots_of(rows, lightpath)
            while slot < end:
                if backups.masks[layer, rows.scratch.fibres[0, hop], slot >> 6] & _bits_in_word(slot, end):
                    return True
                slot = (slot | 63) + 1
        share = unsigned(rows.shares[share].next)
    return False


@jit(internal=True)
def mark(rows: NetworkRows, backups: BackupSlots | None, backup: Any, layer: int, is_set: bool) -> None:
    """Set or clear a backup's slots in a layer of `backups.masks`."""
    if backups is None:
        return
    share = unsigned(rows.flow_book[backup].first_share)
    while share:
        lightpath = unsigned(rows.shares[share].lightpath)
        for hop in range(fibres_of(rows, lightpath)):
            slot, end = _slots_of(rows, lightpath)
            while slot < end:
                place = (layer, rows.scratch.fibres[0, hop], slot >> 6)
                bits = _bits_in_word(slot, end)
                backups.masks[place] = backups.masks[place] | bits if is_set else backups.masks[place] & ~bits
                slot = (slot | 63) + 1
        share = unsigned(rows.shares[share].next)


@jit(internal=True)
def swap_hidden_slots(rows: NetworkRows, backups: BackupSlots | None, fibre: Any) -> None:
    """Hide the free and the shared slots of a fibre that has just closed, or show those of one that has opened."""
    for word in range(rows.free.shape[1]):
        rows.free[fibre, word], rows.hidden[fibre, word] = rows.hidden[fibre, word], rows.free[fibre, word]
    show_slots(rows, fibre, signed(0), rows.free_slots.shape[1])
    if backups is not None:
        for slot in range(backups.sharers.shape[1]):
            if backups.sharers[fibre, slot]:
                backups.masks[SHARED, fibre, slot >> 6] ^= unsigned(1) << unsigned(slot & 63)
