"""Copying services out of the rows as `Packed` facts, and flows into them."""

from typing import Any

from numpy.typing import NDArray

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.shared_backup import LIT
from flexgrid.base.arrays import Ints
from flexgrid.base.jit import jit
from flexgrid.live.compiled.conditions import assess
from flexgrid.live.compiled.holding import fibres_of, hold_slots, overlaps
from flexgrid.live.compiled.pools import (
    append_flow,
    append_lightpath,
    copy_chunks,
    enter_service,
    forget_flows,
    note_change,
    row_by_id,
    take_row,
)
from flexgrid.live.rows import SERVICES, NetworkRows, Packed


@jit()
def pack(rows: NetworkRows, chosen: Ints, out: Packed) -> tuple[int, int, int]:
    """Copy the services in the `chosen` rows to the start of `out`. Returns its flows, lightpaths and fibres."""
    flows = lightpaths = fibres = 0
    for place in range(len(chosen)):
        row = chosen[place]
        out.services[place] = rows.services[row]
        flow = unsigned(rows.service_book[row].first_flow)
        while flow:
            out.flows[flows] = rows.flows[flow]
            if rows.flows[flow].backup and not rows.flows[flow].switched:
                out.flows[flows].contested |= overlaps(rows, rows.backups, flow, signed(LIT))
            flows += 1
            lightpath = unsigned(rows.flow_book[flow].first_lightpath)
            while lightpath:
                out.lightpaths[lightpaths] = rows.lightpaths[lightpath]
                out.lightpaths[lightpaths].first_slot = rows.starts[lightpath]
                lightpaths += 1
                fibres_of(rows, lightpath)
                for hop in range(rows.lightpaths[lightpath].hops):
                    out.fibres[fibres] = rows.scratch.fibres[0, hop]
                    fibres += 1
                lightpath = unsigned(rows.lightpath_book[lightpath].next)
            flow = unsigned(rows.flow_book[flow].next)
    return flows, lightpaths, fibres


@jit()
def collect_changes(rows: NetworkRows, out: Ints) -> tuple[int, int]:
    """List the rows of the new and the changed services in `out[0]`, and the ids of those that are gone in `out[1]`.

    Returns how many of each. A service that came and went since the last call is in neither.
    """
    services = rows.services
    book = rows.service_book
    changed = removed = 0
    for place in range(rows.state[0].changed):
        row = rows.lists[place].changed
        if book[row].stored_id not in (0, services[row].id):
            out[1, removed] = book[row].stored_id
            removed += 1
        if services[row].id:
            out[0, changed] = row
            changed += 1
        book[row].stored_id = services[row].id
        book[row].is_changed = False
    rows.state[0].changed = 0
    return changed, removed


@jit()
def put_service(rows: NetworkRows, given: Packed, footprint: NDArray[Any], is_weak: bool) -> None:
    """Give a service the packed flows in place of any that it has. If it is not live, it becomes so.

    Their slots must be free, or its own. `footprint` has their lightpaths' fibres, as `footprint_of` gives them.
    Flows and lightpaths whose id is 0 get one. Call `switch_backups` afterwards.
    """
    row = row_by_id(rows, given.services[0].id)
    if row:
        hold_slots(rows, row, False)
        forget_flows(rows, row)
        rows.services[row] = given.services[0]
        note_change(rows, row)
    else:
        row = take_row(rows.pools[SERVICES], rows.service_book)
        rows.services[row] = given.services[0]
        enter_service(rows, row)
    state = rows.state[0]
    flow = unsigned(0)
    placed = 0
    for facts in given.flows:
        flow = append_flow(rows, row, flow)
        rows.flows[flow] = facts
        rows.flows[flow].id = facts.id if facts.id else state.next_flow_id
        state.next_flow_id = max(state.next_flow_id, rows.flows[flow].id + 1)
        lightpath = unsigned(0)
        for _ in range(facts.lightpaths):
            lightpath = append_lightpath(rows, row, flow, lightpath)
            own = given.lightpaths[placed]
            rows.lightpaths[lightpath] = own
            rows.lightpaths[lightpath].id = own.id if own.id else state.next_lightpath_id
            state.next_lightpath_id = max(state.next_lightpath_id, rows.lightpaths[lightpath].id + 1)
            rows.starts[lightpath] = own.first_slot
            copy_chunks(rows, lightpath, footprint, footprint[placed])
            placed += 1
    hold_slots(rows, row, True)
    rows.service_book[row].is_weak = is_weak
    assess(rows, row)
