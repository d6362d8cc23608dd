"""Taking and freeing the slots of a service's lightpaths, and closing and opening links."""

from typing import Any

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.shared_backup import LIT, NEEDED, SHARED, BackupSlots, add_risks
from flexgrid.base.jit import jit
from flexgrid.live.rows import WORKING, NetworkRows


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
def hold_slots(rows: NetworkRows, service: Any, takes: bool) -> None:
    """Take the slots of all a service's lightpaths, or give them back."""
    book = rows.service_book[service]
    link_bits = unsigned(0)
    held = 0
    flow = unsigned(book.first_flow)
    while flow:
        lightpath = unsigned(rows.flow_book[flow].first_lightpath)
        is_backup = rows.flows[flow].backup
        while lightpath:
            start, end = _slots_of(rows, lightpath)
            for hop in range(fibres_of(rows, lightpath)):
                fibre = unsigned(rows.scratch.fibres[0, unsigned(hop)])
                link = fibre >> unsigned(1)
                link_bits |= unsigned(1) << (link & unsigned(63))
                if is_backup:
                    continue
                held += end - start
                masks = rows.free if rows.link_states[link] == WORKING else rows.hidden
                slot = start
                while slot < end:
                    masks[fibre, unsigned(slot >> 6)] ^= _bits_in_word(slot, end)
                    slot = (slot | 63) + 1
                if len(rows.free_slots):
                    show_slots(rows, fibre, start, end)
            lightpath = unsigned(rows.lightpath_book[lightpath].next)
        if is_backup:
            held += _hold_backup(rows, rows.backups, service, flow, takes)
        flow = unsigned(rows.flow_book[flow].next)
    book.link_bits = link_bits
    rows.state[0].used_slots += held if takes else -held


@jit(internal=True)
def _hold_backup(rows: NetworkRows, backups: BackupSlots | None, service: Any, backup: Any, takes: bool) -> int:
    """Join or leave the sharers of a backup's slots. Returns the slots that thereby become held, or free."""
    if backups is None:
        return 0
    flow = rows.flows[backup]
    risks = _list_risks(rows, backups, service)
    if takes:  # only a risk group that came after both backups can contest them
        flow.contested = False
        for place in range(risks):
            flow.contested |= overlaps(rows, backups, backup, signed(NEEDED + backups.risks[place]))
    for place in range(0 if flow.contested else risks):
        mark(rows, backups, backup, signed(NEEDED + backups.risks[place]), takes)
    if flow.switched:
        mark(rows, backups, backup, signed(LIT), takes)
    changed = 0
    lightpath = unsigned(rows.flow_book[backup].first_lightpath)
    while lightpath:
        start, end = _slots_of(rows, lightpath)
        for hop in range(fibres_of(rows, lightpath)):
            changed += _count_sharer(rows, backups, unsigned(rows.scratch.fibres[0, hop]), start, end, takes)
        lightpath = unsigned(rows.lightpath_book[lightpath].next)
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
    while flow:
        lightpath = unsigned(0 if rows.flows[flow].backup else rows.flow_book[flow].first_lightpath)
        while lightpath:
            risks = add_risks(backups, rows.scratch.fibres[0], fibres_of(rows, lightpath), risks)
            lightpath = unsigned(rows.lightpath_book[lightpath].next)
        flow = unsigned(rows.flow_book[flow].next)
    return int(risks)


@jit(internal=True)
def overlaps(rows: NetworkRows, backups: BackupSlots | None, backup: Any, layer: int) -> bool:
    """Whether any of a backup's slots is marked in a layer of `backups.masks`."""
    if backups is None:
        return False
    lightpath = unsigned(rows.flow_book[backup].first_lightpath)
    while lightpath:
        for hop in range(fibres_of(rows, lightpath)):
            slot, end = _slots_of(rows, lightpath)
            while slot < end:
                if backups.masks[layer, rows.scratch.fibres[0, hop], slot >> 6] & _bits_in_word(slot, end):
                    return True
                slot = (slot | 63) + 1
        lightpath = unsigned(rows.lightpath_book[lightpath].next)
    return False


@jit(internal=True)
def mark(rows: NetworkRows, backups: BackupSlots | None, backup: Any, layer: int, is_set: bool) -> None:
    """Set or clear a backup's slots in a layer of `backups.masks`."""
    if backups is None:
        return
    lightpath = unsigned(rows.flow_book[backup].first_lightpath)
    while lightpath:
        for hop in range(fibres_of(rows, lightpath)):
            slot, end = _slots_of(rows, lightpath)
            while slot < end:
                place = (layer, rows.scratch.fibres[0, hop], slot >> 6)
                bits = _bits_in_word(slot, end)
                backups.masks[place] = backups.masks[place] | bits if is_set else backups.masks[place] & ~bits
                slot = (slot | 63) + 1
        lightpath = unsigned(rows.lightpath_book[lightpath].next)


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
