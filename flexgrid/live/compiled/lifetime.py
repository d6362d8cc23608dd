"""The beginning and the end of a service, once the event loop has decided."""

from typing import Any

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.options import OptionArrays
from flexgrid.admission.shared_backup import BACKUP
from flexgrid.base.arrays import Ints
from flexgrid.base.jit import jit
from flexgrid.live import script
from flexgrid.live.compiled.conditions import count_time, note_holders, switch_backups
from flexgrid.live.compiled.holding import hold_slots
from flexgrid.live.compiled.pools import (
    append_flow,
    append_lightpath,
    copy_chunks,
    enter_service,
    forget_flows,
    forget_service,
    take_row,
)
from flexgrid.live.rows import SERVICES, WORKING, NetworkRows

OWN_FLOWS = -5  # in place of an option's number: the service gets its flows from the loop's caller


@jit(internal=True)
def answer_setup(
    rows: NetworkRows, options: OptionArrays, modes: Ints, cursor: Any, starts: Any, demand_class: int, answer: Any
) -> None:
    """Block a request, or give it the option that is the cursor's `choice`, at the first slots in `starts`."""
    demand = options.demands[unsigned(demand_class)]
    meter = rows.meter[0]
    meter.requests += 1
    meter.seen_slots += rows.state[0].used_slots
    answer.owner = cursor.owner
    answer.source = demand.source
    answer.target = demand.target
    answer.mbps = demand.mbps
    if cursor.choice < 0 and cursor.choice != OWN_FLOWS:
        meter.blocked += 1
        if not demand.options:
            answer.outcome = script.OUT_OF_REACH if demand.has_groups else script.NO_DISJOINT_ROUTES
        elif closed_options(rows, options, demand_class) == demand.options:
            answer.outcome = script.LINK_FAILED
        else:
            answer.outcome = script.NO_SPECTRUM
        return
    row = _open_service(rows, cursor, demand, answer)
    if cursor.choice != OWN_FLOWS:
        _light_option(rows, row, options, modes, cursor, starts, answer)
        hold_slots(rows, row, True)
        if len(rows.holders):
            note_holders(rows, row, True)


@jit(internal=True)
def closed_options(rows: NetworkRows, options: OptionArrays, demand_class: int) -> int:
    """How many of a class's options cross a link that is failed or drained."""
    table = options.compiled
    demand = options.demands[unsigned(demand_class)]
    shift = rows.state[0].word_shift + 1  # from a fibre's first word to its link
    closed = 0
    for number in range(demand.options if rows.state[0].closed_links else 0):
        option = table.options[unsigned(demand.first_option + number)]
        states = WORKING
        for place in range(option.segments):
            chunk = table.segments[unsigned(option.first_segment + place)]
            while True:
                for word in (chunk.a, chunk.b, chunk.c, chunk.d):
                    states |= rows.link_states[unsigned(word >> shift)]
                if not chunk.next_chunk:
                    break
                chunk = table.chunks[chunk.next_chunk]
        closed += states != WORKING
    return closed


@jit(internal=True)
def tear_down(rows: NetworkRows, row: Any, answer: Any) -> None:
    service = rows.services[row]
    answer.id = service.id
    answer.owner = service.owner
    answer.key = service.key
    answer.source = service.source
    answer.target = service.target
    answer.mbps = service.mbps
    count_time(rows, row)
    used_slots = rows.state[0].used_slots
    hold_slots(rows, row, False)
    answer.slots = used_slots - rows.state[0].used_slots
    forget_flows(rows, row)
    forget_service(rows, row)
    if rows.service_book[row].is_queued:
        switch_backups(rows, rows.backups)


@jit(inline=True)
def _open_service(rows: NetworkRows, cursor: Any, demand: Any, answer: Any) -> Any:
    """The row of a new service, which has no flows yet."""
    row = take_row(rows.pools[SERVICES], rows.service_book)
    service = rows.services[row]
    service.id = answer.id = rows.state[0].next_service_id
    service.owner = cursor.owner
    service.labels = cursor.labels
    service.key = answer.key
    service.created = rows.state[0].now
    service.mbps = demand.mbps
    service.guaranteed_mbps = demand.guaranteed_mbps
    service.source = demand.source
    service.target = demand.target
    service.two_way = demand.two_way
    service.off_table = answer.off_table = demand.off_table
    service.flows = 0
    enter_service(rows, row)
    rows.meter[0].services += 1
    answer.outcome = script.ACCEPTED
    answer.option = -1
    return row


@jit(inline=True)
def _light_option(
    rows: NetworkRows, row: Any, options: OptionArrays, modes: Ints, cursor: Any, starts: Any, answer: Any
) -> None:
    state = rows.state[0]
    service = rows.services[row]
    table = options.compiled
    option = table.options[unsigned(cursor.choice)]
    detail = options.details[unsigned(cursor.choice)]
    flow = lightpath = unsigned(0)
    for place in range(option.segments):
        lighting = options.lightings[unsigned(detail.first_lighting + place)]
        if lighting.flow == service.flows:
            flow = append_flow(rows, row, flow)
            lightpath = unsigned(0)
            _describe_flow(rows.flows[flow], state.next_flow_id, lighting, cursor.shares)
            state.next_flow_id += 1
            service.flows += 1
        lightpath = append_lightpath(rows, row, flow, lightpath)
        rows.flows[flow].lightpaths += 1
        segment = table.segments[unsigned(option.first_segment + place)]
        copy_chunks(rows, lightpath, table.chunks, segment)
        rows.starts[lightpath] = starts[unsigned(place)]
        facts = rows.lightpaths[lightpath]
        facts.id = state.next_lightpath_id
        facts.mode = modes[unsigned(lighting.mode)]
        facts.slots = segment.slots
        facts.carriers = lighting.carriers
        facts.guard_slots = cursor.guard_slots
        facts.hops = lighting.hops
        state.next_lightpath_id += 1
    rows.service_book[row].has_backup = cursor.shares
    answer.option = -1 if cursor.first_subject else cursor.choice
    answer.squeeze = detail.squeeze
    answer.overhead = detail.overhead
    answer.transceivers = detail.transceivers
    answer.flows = service.flows
    answer.regenerators = signed(option.segments) - service.flows


@jit(inline=True)
def _describe_flow(facts: Any, id: int, lighting: Any, shares: bool) -> None:
    facts.id = id
    facts.mbps = lighting.mbps
    facts.lightpaths = 0
    facts.number = lighting.flow
    facts.backup = shares and lighting.flow == BACKUP
    facts.unclosed = facts.switched = facts.contested = False
