"""Deciding one request: by the table's policy, or by checking what a user's policy chose."""

from typing import Any

import numpy as np

from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.options import BLOCKED, fits
from flexgrid.admission.compiled.slots import free_along, list_fibres, next_fit, signed, unsigned, within_bands
from flexgrid.admission.options import OptionArrays
from flexgrid.admission.policies.arrays import CompiledPolicy
from flexgrid.admission.policies.choice import choose_option
from flexgrid.admission.shared_backup import BACKUP, BackupSlots, add_risks, backup_room, cheapest_pair
from flexgrid.base.jit import jit
from flexgrid.live.compiled import cursors
from flexgrid.live.compiled.chains import FREE_SLOTS
from flexgrid.live.compiled.cursors import GO_ON, OWN_FLOWS, UNCHOSEN
from flexgrid.live.compiled.grooming import claim_cheapest, claim_option
from flexgrid.live.compiled.lifetime import closed_options
from flexgrid.live.compiled.making_room import retune
from flexgrid.live.compiled.transceivers import NO_NODE, lacking_node, overdrawn_node, rank_affordable
from flexgrid.live.rows import NetworkRows
from flexgrid.live.workspace import Groomer, Workspace


@jit(inline=True)
def decide(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    groomer: Groomer | None,
    policy: CompiledPolicy | None,
    cursor: Any,
    work: Workspace,
    demand_class: int,
) -> int:
    """Settle the cursor's `choice` and make its moves. Returns GO_ON, or why the loop must stop first."""
    cursor.lacking_node = NO_NODE
    if cursor.choice == OWN_FLOWS:
        return GO_ON
    has_pools = rows.state[0].has_pools
    demand = options.demands[unsigned(demand_class)]
    if groomer is not None:
        groomer.request[0] += 1
    table = options.compiled
    head = demand_class
    if not cursor.grooms and (has_pools or groomer is not None):
        rank_affordable(rows, options, work, demand_class)
        table = CompiledTable(work.ranking, table.options, table.segments, table.chunks)
        head = 0
    if cursor.asks and cursor.choice == UNCHOSEN:
        if groomer is not None and cursor.grooms:
            for rank in range(demand.options):
                work.prices[rank] = claim_option(
                    rows, spectrum, options, groomer, policy, work, demand, rank, has_pools, FREE_SLOTS
                )
        return cursors.ASKS
    if cursor.asks and cursor.choice >= 0:
        rank = cursor.choice - demand.first_option
        if groomer is not None and cursor.grooms:
            is_sound = (
                claim_option(rows, spectrum, options, groomer, policy, work, demand, rank, has_pools, FREE_SLOTS)
                < np.inf
            )
        else:
            is_sound = work.prices[rank] < np.inf and _fits_as_asked(rows, spectrum, options, cursor, work.starts)
        return GO_ON if is_sound else cursors.MISFIT

    found = BLOCKED
    if cursor.choice == UNCHOSEN or (cursor.choice == BLOCKED and cursor.restores):
        if cursor.shares:
            found = cheapest_pair(spectrum, table, options, policy, rows.scratch, rows.backups, head, work.starts)
        elif groomer is not None:
            found = claim_cheapest(rows, spectrum, options, groomer, policy, work, demand, has_pools)
        else:
            place = choose_option(spectrum, table, policy, rows.scratch, head, work.starts)
            found = BLOCKED if place == BLOCKED else signed(table.ranking[unsigned(place)].number)
    if policy is not None and found == BLOCKED and not cursor.shares:
        stop = retune(rows, spectrum, table, options, groomer, policy, cursor, work, demand, head)
        if stop != GO_ON:
            return stop
    if cursor.choice == UNCHOSEN:
        cursor.choice = found
    # A user's policy that turns down an option with room has the last word.
    if cursor.choice >= 0 or found != BLOCKED:
        return GO_ON
    if cursor.choice == BLOCKED and (
        cursor.searches or (cursor.restores and closed_options(rows, options, demand_class))
    ):
        return cursors.NEEDS_ROUTES
    if has_pools:
        _name_lacking_node(rows, spectrum, options, groomer, policy, cursor, work, demand)
    return GO_ON


@jit(inline=True)
def _name_lacking_node(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    groomer: Groomer | None,
    policy: CompiledPolicy | None,
    cursor: Any,
    work: Workspace,
    demand: Any,
) -> None:
    """For a blocked request, find a node whose pool is too small for what it would take if there were no pools."""
    if groomer is not None and cursor.grooms:
        groomer.request[0] += 1
        number = claim_cheapest(rows, spectrum, options, groomer, policy, work, demand, False)
        if number != BLOCKED:
            cursor.lacking_node = overdrawn_node(rows, work)
        # The search that heeds pools takes one flow after another, so it can miss claims that do fit.
        if number != BLOCKED and cursor.lacking_node == NO_NODE and not cursor.asks:
            cursor.choice = number
        return
    for number in range(demand.first_option, demand.first_option + demand.options):
        if fits(spectrum, options.compiled, options.compiled.options[number], work.starts):
            cursor.lacking_node = lacking_node(rows, options, work, number)
            return


@jit(inline=True)
def room_for_segment(
    rows: NetworkRows,
    spectrum: SpectrumState,
    backups: BackupSlots | None,
    options: OptionArrays,
    cursor: Any,
    number: int,
    place: int,
    risks: int,
) -> tuple[Any, int]:
    """The mask of the slots that a segment of an option may take, and the `risks` of the working flow so far.

    Call it for the option's segments in order, beginning with no risks.
    """
    table = options.compiled
    segment = table.segments[unsigned(table.options[number].first_segment + place)]
    if backups is not None and cursor.shares:
        fibres = rows.scratch.fibres[1]
        hops = list_fibres(spectrum, table.chunks, segment, fibres)
        if options.lightings[options.details[number].first_lighting + place].flow == BACKUP:
            return within_bands(spectrum, backup_room(spectrum, backups, fibres, hops, risks), segment.bands), risks
        risks = add_risks(backups, fibres, hops, risks)
    return free_along(spectrum, table.chunks, segment), risks


@jit(inline=True)
def _fits_as_asked(rows: NetworkRows, spectrum: SpectrumState, options: OptionArrays, cursor: Any, starts: Any) -> bool:
    option = options.compiled.options[unsigned(cursor.choice)]
    risks = signed(0)
    for place in range(option.segments):
        room, risks = room_for_segment(rows, spectrum, rows.backups, options, cursor, cursor.choice, place, risks)
        slots = signed(options.compiled.segments[unsigned(option.first_segment + place)].slots)
        start = signed(starts[unsigned(place)])
        if start < 0 or next_fit(spectrum, room, slots, start) != start:
            return False
    return True
