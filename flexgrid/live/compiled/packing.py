"""Copying services out of the rows as `Packed` facts, and flows into them."""

from typing import Any

from numpy.typing import NDArray

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.shared_backup import LIT
from flexgrid.base.arrays import Ints
from flexgrid.base.jit import jit
from flexgrid.live.compiled.conditions import assess
from flexgrid.live.compiled.holding import fibres_of, hold, overlaps
from flexgrid.live.compiled.pools import (
    add_share,
    append_flow,
    enter_service,
    forget_flows,
    new_lightpath,
    note_change,
    row_by_id,
    spare_bucket,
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
                out.flows[flows].displaced = overlaps(rows, rows.backups, flow, signed(LIT))
            flows += 1
            share = unsigned(rows.flow_book[flow].first_share)
            while share:
                fibres = _pack_lightpath(
                    rows, unsigned(rows.shares[share].lightpath), out, lightpaths, fibres, rows.shares[share].runs_back
                )
                out.lightpaths[lightpaths].share_mbps = rows.shares[share].mbps
                lightpaths += 1
                share = unsigned(rows.shares[share].next)
            flow = unsigned(rows.flow_book[flow].next)
    return flows, lightpaths, fibres


@jit()
def pack_lightpaths(rows: NetworkRows, chosen: Ints, out: Packed) -> int:
    """Copy the lightpaths in the `chosen` rows to `out`, each with all its riders' Mb/s. Returns their fibres."""
    fibres = 0
    for place in range(len(chosen)):
        fibres = _pack_lightpath(rows, unsigned(chosen[place]), out, place, fibres, False)
        out.lightpaths[place].share_mbps = rows.lightpath_book[chosen[place]].used_mbps
    return fibres


@jit(inline=True)
def _pack_lightpath(rows: NetworkRows, row: Any, out: Packed, place: int, fibres: int, backwards: bool) -> int:
    """Put a lightpath at a place of `out`, and its fibres after so many. Returns the new number of fibres."""
    out.lightpaths[place] = rows.lightpaths[row]
    out.lightpaths[place].first_slot = rows.starts[row]
    hops = signed(rows.lightpaths[row].hops)
    fibres_of(rows, row)
    for hop in range(hops):
        out.fibres[fibres + hop] = (
            rows.scratch.fibres[0, hops - 1 - hop] ^ 1 if backwards else rows.scratch.fibres[0, hop]
        )
    return int(fibres + hops)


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

    A shared lightpath that is lit is known by its id. The others' slots must be free, or the service's own.
    `footprint` has their lightpaths' fibres, as `footprint_of` gives them.
    Flows and lightpaths whose id is 0 get one. Call `switch_backups` afterwards.
    """
    row = row_by_id(rows, given.services[0].id)
    if row:
        hold(rows, row, False)
        forget_flows(rows, row)
        rows.state[0].carried_mbps += given.services[0].mbps - rows.services[row].mbps
        rows.services[row] = given.services[0]
        note_change(rows, row)
    else:
        row = take_row(rows.pools[SERVICES], rows.service_book)
        rows.services[row] = given.services[0]
        enter_service(rows, row)
    state = rows.state[0]
    flow = unsigned(0)
    placed = first_hop = 0
    for facts in given.flows:
        flow = append_flow(rows, row, flow)
        rows.flows[flow] = facts
        rows.flows[flow].lightpaths = 0
        rows.flows[flow].id = facts.id if facts.id else state.next_flow_id
        state.next_flow_id = max(state.next_flow_id, rows.flows[flow].id + 1)
        share = unsigned(0)
        for _ in range(facts.lightpaths):
            own = given.lightpaths[placed]
            fibres = given.fibres[first_hop : first_hop + own.hops]
            first_hop += own.hops
            source = rows.fibre_ends[fibres[0], 0]
            lightpath = _lit_row(rows, own.id, fibres, given.services[0].two_way) if own.shared else unsigned(0)
            if own.shared and not lightpath:
                lightpath = _own_row(rows, row, own.id)
            if not lightpath:
                target = rows.fibre_ends[fibres[-1], 1]
                lightpath = new_lightpath(rows, footprint, footprint[placed], source, target)
                rows.lightpaths[lightpath] = own
                rows.lightpaths[lightpath].id = own.id if own.id else state.next_lightpath_id
                state.next_lightpath_id = max(state.next_lightpath_id, rows.lightpaths[lightpath].id + 1)
                rows.starts[lightpath] = own.first_slot
            runs_back = rows.lightpath_book[lightpath].source != source
            share = add_share(rows, flow, share, lightpath, own.share_mbps, runs_back)
            placed += 1
    hold(rows, row, True)
    rows.service_book[row].is_weak = is_weak
    assess(rows, row)


@jit(inline=True)
def _lit_row(rows: NetworkRows, id: int, fibres: Any, two_way: bool) -> Any:
    """The row of the shared lightpath with this id on these fibres, or 0. It has Mb/s to spare, if a flow may join."""
    key = unsigned(0)
    for fibre in fibres:
        key += rows.fibre_keys[fibre] + (rows.fibre_keys[fibre ^ 1] if two_way else unsigned(0))
    row = unsigned(rows.spare_heads[spare_bucket(rows, key)])
    while row and rows.lightpaths[row].id != id:
        row = unsigned(rows.lightpath_book[row].next)
    return row


@jit(inline=True)
def _own_row(rows: NetworkRows, service: Any, id: int) -> Any:
    """The row of the lightpath with this id that an earlier flow of a service has just lit, or 0."""
    flow = unsigned(rows.service_book[service].first_flow)
    while flow:
        share = unsigned(rows.flow_book[flow].first_share)
        while share:
            if rows.lightpaths[rows.shares[share].lightpath].id == id:
                return unsigned(rows.shares[share].lightpath)
            share = unsigned(rows.shares[share].next)
        flow = unsigned(rows.flow_book[flow].next)
    return unsigned(0)
