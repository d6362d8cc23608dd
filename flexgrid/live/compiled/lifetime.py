"""The beginning and the end of a service, once the event loop has decided."""

from typing import Any

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.options import OptionArrays
from flexgrid.admission.shared_backup import BACKUP
from flexgrid.base.arrays import Ints, Records
from flexgrid.base.jit import jit
from flexgrid.live import script
from flexgrid.live.compiled.conditions import count_time, note_holders, switch_backups
from flexgrid.live.compiled.cursors import OWN_FLOWS
from flexgrid.live.compiled.holding import hold
from flexgrid.live.compiled.pools import (
    add_share,
    append_flow,
    enter_service,
    forget_flows,
    forget_service,
    new_lightpath,
    take_row,
    write_chunks,
)
from flexgrid.live.rows import SERVICES, WORKING, NetworkRows
from flexgrid.live.workspace import Groomer, Workspace


@jit(internal=True)
def answer_setup(
    rows: NetworkRows,
    options: OptionArrays,
    groomer: Groomer | None,
    cursor: Any,
    work: Workspace,
    demand_class: int,
    answer: Any,
) -> None:
    """Block a request, or give it the option that is the cursor's `choice`, as the workspace has placed it."""
    demand = options.demands[unsigned(demand_class)]
    _meter_arrival(rows)
    meter = rows.class_meters[unsigned(demand.class_number)]
    meter.requests += 1
    answer.class_number = demand.class_number
    answer.owner = cursor.owner
    answer.source = demand.source
    answer.target = demand.target
    answer.mbps = demand.mbps
    if cursor.choice < 0 and cursor.choice != OWN_FLOWS:
        meter.blocked += 1
        answer.lacking_node = cursor.lacking_node
        if not demand.options:
            answer.outcome = script.NO_SPECTRUM + demand.why_no_option
        elif closed_options(rows, options, demand_class) == demand.options:
            answer.outcome = script.LINK_FAILED
        else:
            answer.outcome = script.NO_SPECTRUM if cursor.lacking_node < 0 else script.NO_TRANSCEIVER
        return
    meter.services += 1
    row = _open_service(rows, cursor, work, demand, answer)
    if cursor.choice == OWN_FLOWS:
        return
    if groomer is not None and cursor.grooms:
        _take_claims(rows, row, groomer, cursor, work.counts[0].claims, answer)
    else:
        _light_option(rows, row, options, cursor, work.starts, answer)
    detail = options.details[unsigned(cursor.choice)]
    answer.option = -1 if cursor.first_subject else cursor.choice
    answer.squeeze = detail.squeeze
    answer.overhead = detail.overhead
    answer.transceivers = detail.transceivers
    answer.flows = rows.services[row].flows
    hold(rows, row, True)
    if len(rows.holders):
        note_holders(rows, row, True)


@jit(inline=True)
def _meter_arrival(rows: NetworkRows) -> None:
    meter = rows.meter[0]
    state = rows.state[0]
    meter.requests += 1
    meter.seen_slots += state.used_slots
    meter.seen_services += rows.pools[SERVICES].used
    meter.seen_transceivers += state.transceivers
    meter.seen_mbps += state.carried_mbps
    meter.seen_capacity += state.capacity_mbps
    meter.seen_filled += state.filled_mbps
    meter.seen_cost += state.cost
    meter.seen_watts += state.watts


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
    hold(rows, row, False)
    answer.slots = used_slots - rows.state[0].used_slots
    forget_flows(rows, row)
    forget_service(rows, row)
    if rows.service_book[row].is_queued or rows.state[0].contested:
        switch_backups(rows, rows.backups)


@jit()
def tear_down_all(rows: NetworkRows, chosen: Ints, answers: Records) -> None:
    """Tear down the services in the `chosen` rows. `answers` is room for one ANSWER."""
    for row in chosen:
        tear_down(rows, unsigned(row), answers[0])


@jit(inline=True)
def _open_service(rows: NetworkRows, cursor: Any, work: Workspace, demand: Any, answer: Any) -> Any:
    """The row of a new service, which has no flows yet."""
    row = take_row(rows.pools[SERVICES], rows.service_book)
    service = rows.services[row]
    service.id = answer.id = rows.state[0].next_service_id
    service.owner = cursor.owner
    service.labels = work.labels[unsigned(demand.class_number)]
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
    rows.service_book[row].class_number = demand.class_number
    answer.outcome = script.ACCEPTED
    answer.row = row
    answer.option = -1
    return row


@jit(inline=True)
def _light_option(rows: NetworkRows, row: Any, options: OptionArrays, cursor: Any, starts: Any, answer: Any) -> None:
    """Give a service a new lightpath for each segment of its option."""
    table = options.compiled
    option = table.options[unsigned(cursor.choice)]
    first_lighting = options.details[unsigned(cursor.choice)].first_lighting
    flow = share = unsigned(0)
    for place in range(option.segments):
        lighting = options.lightings[unsigned(first_lighting + place)]
        if lighting.flow == rows.services[row].flows:
            flow = _open_flow(rows, row, flow, lighting.mbps, cursor)
            share = unsigned(0)
        segment = table.segments[unsigned(option.first_segment + place)]
        lightpath = new_lightpath(rows, table.chunks, segment, lighting.source, lighting.target)
        _describe_lightpath(rows, lightpath, cursor, lighting, lighting.carriers, lighting.capacity_mbps)
        rows.starts[lightpath] = starts[unsigned(place)]
        share = add_share(rows, flow, share, lightpath, lighting.mbps, False)
    answer.regenerators = signed(option.segments) - rows.services[row].flows
    rows.service_book[row].has_backup = cursor.shares


@jit(inline=True)
def _take_claims(rows: NetworkRows, row: Any, groomer: Groomer, cursor: Any, claims: int, answer: Any) -> None:
    """Give a service what grooming has claimed. A flow's claims come last first, so each becomes its first share."""
    flow = unsigned(0)
    first_hop = switches = 0
    for claim in groomer.claims[:claims]:
        if claim.flow == rows.services[row].flows:
            flow = _open_flow(rows, row, flow, groomer.options.flow_mbps[cursor.choice, claim.flow], cursor)
            rows.flows[flow].switch_latency_ms = groomer.tariff.prices[0].switch_latency_ms
            switches = 0
        elif claim.first_hop != first_hop:
            switches += 1
            answer.regenerators += 1
            answer.switches = max(answer.switches, switches)
        first_hop = claim.first_hop
        fibres = groomer.options.routes.fibres[first_hop : first_hop + claim.hops]
        source = rows.fibre_ends[fibres[0], 0]
        lightpath = unsigned(claim.lightpath)
        if not lightpath:
            carrier = groomer.tariff.carriers[claim.mode]
            write_chunks(rows, groomer.chunks, signed(0), fibres, rows.services[row].two_way, signed(carrier.slots))
            lightpath = new_lightpath(rows, groomer.chunks, groomer.chunks[0], source, rows.fibre_ends[fibres[-1], 1])
            _describe_lightpath(rows, lightpath, cursor, claim, 1, carrier.capacity_mbps)
            rows.lightpaths[lightpath].shared = claim.shared
            rows.starts[lightpath] = claim.first_slot
        add_share(rows, flow, unsigned(0), lightpath, claim.mbps, rows.lightpath_book[lightpath].source != source)


@jit(inline=True)
def _open_flow(rows: NetworkRows, service: Any, after: Any, mbps: int, cursor: Any) -> Any:
    row = append_flow(rows, service, after)
    facts = rows.flows[row]
    facts.id = rows.state[0].next_flow_id
    facts.mbps = mbps
    facts.number = rows.services[service].flows
    facts.backup = cursor.shares and facts.number == BACKUP
    facts.groomed = cursor.grooms
    facts.switch_latency_ms = 0
    facts.unclosed = facts.switched = facts.contested = facts.displaced = facts.resting = False
    rows.state[0].next_flow_id += 1
    rows.services[service].flows += 1
    return row


@jit(inline=True)
def _describe_lightpath(rows: NetworkRows, row: Any, cursor: Any, how: Any, carriers: int, capacity_mbps: int) -> None:
    """`how` is a LIGHTING or a CLAIM."""
    facts = rows.lightpaths[row]
    facts.id = rows.state[0].next_lightpath_id
    facts.mode = how.mode + 1
    facts.hops = how.hops
    facts.shared = False
    facts.slots = rows.chunks[row].slots
    facts.carriers = carriers
    facts.capacity_mbps = capacity_mbps
    facts.guard_slots = cursor.guard_slots
    rows.state[0].next_lightpath_id += 1
