"""Retuning for a request that fits nowhere: live lightpaths move aside for those that it would light."""

from typing import Any

import numpy as np

from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.options import OptionArrays
from flexgrid.admission.policies.arrays import CompiledPolicy, Holders
from flexgrid.admission.policies.retuning import ALL_TRIALS, UNDECIDED, make_room, move
from flexgrid.base.jit import jit
from flexgrid.live.compiled import cursors
from flexgrid.live.compiled.chains import MOVABLE_SLOTS
from flexgrid.live.compiled.cursors import GO_ON, UNCHOSEN
from flexgrid.live.compiled.grooming import claim_option
from flexgrid.live.compiled.pools import note_riders_change, write_chunks
from flexgrid.live.rows import NetworkRows
from flexgrid.live.workspace import Groomer, Workspace


@jit(inline=True)
def retune(
    rows: NetworkRows,
    spectrum: SpectrumState,
    table: CompiledTable,
    options: OptionArrays,
    groomer: Groomer | None,
    policy: CompiledPolicy,
    cursor: Any,
    work: Workspace,
    demand: Any,
    head: int,
) -> int:
    """Find the cursor's `choice` and its `moves`, and make them. Returns GO_ON, or why the loop must stop first.

    `head` is the place in `table.ranking` where the demand's list begins.
    """
    holders = Holders(rows.holders, rows.chunks, rows.chunks, rows.starts)
    if cursor.choice == UNCHOSEN and policy.settings[0].most_moves:
        if groomer is not None:
            number, count = _room_for_claims(rows, spectrum, options, groomer, policy, holders, cursor, work, demand)
        else:
            place, count = make_room(
                spectrum, table, policy, holders, rows.scratch, head, work.starts, cursor.trial, cursor.effort
            )
            number = place if place < 0 else signed(table.ranking[unsigned(place)].number)
        if number == UNDECIDED:
            cursor.trial = count
            return cursors.SEARCHING
        if number != BLOCKED:
            cursor.choice = number
            cursor.moves = count
            if cursor.tells_moves and count:
                return cursors.WILL_MOVE
    for step in range(cursor.moves):
        lightpath = signed(rows.scratch.moves[step, 0])
        move(spectrum, holders, rows.scratch, lightpath, signed(rows.scratch.moves[step, 2]))
        note_riders_change(rows, lightpath)
        rows.meter[0].moves += 1
    return GO_ON


@jit(internal=True)
def _room_for_claims(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    groomer: Groomer,
    policy: CompiledPolicy,
    holders: Holders,
    cursor: Any,
    work: Workspace,
    demand: Any,
) -> tuple[int, int]:
    """As `make_room`, but for groomed options, and with the number of the first that fits. A trial is one option."""
    table = CompiledTable(work.ranking, work.ranking, groomer.segments, groomer.chunks)
    has_pools = rows.state[0].has_pools
    for rank in range(cursor.trial, demand.options):
        if (
            claim_option(rows, spectrum, options, groomer, policy, work, demand, rank, has_pools, MOVABLE_SLOTS)
            == np.inf
        ):
            continue
        number = signed(demand.first_option) + rank
        if work.counts[0].rows > rows.state[0].most_rows:
            return number, 0  # the loop makes more rows, and comes here again
        claims = groomer.claims[: work.counts[0].claims]
        option = work.ranking[0]
        option.first_segment = option.segments = option.next_place = row = signed(0)
        for claim in claims:
            if not claim.lightpath:
                fibres = groomer.options.routes.fibres[claim.first_hop : claim.first_hop + claim.hops]
                slots = signed(groomer.tariff.carriers[claim.mode].slots)
                following = write_chunks(rows, groomer.chunks, row, fibres, demand.two_way, slots)
                groomer.segments[option.segments] = groomer.chunks[row]
                groomer.segments[option.segments].bands = claim.bands
                option.segments += 1
                row = following
        place, moves = make_room(
            spectrum, table, policy, holders, rows.scratch, signed(0), work.starts, signed(0), signed(ALL_TRIALS)
        )
        if place != BLOCKED:
            segment = 0
            for claim in claims:
                if not claim.lightpath:
                    claim.first_slot = work.starts[segment]
                    segment += 1
            return number, moves
        if cursor.effort < ALL_TRIALS:
            return UNDECIDED, rank + 1
    return BLOCKED, 0
