"""The cost of an option on the live spectrum. `flexgrid.tables.policy.Weights` names its terms.

It has two parts: the price of so many slots on these fibres, which is quick, and the cost of where they would lie.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.masks import count, load
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import free_along, in_first_band, list_fibres, possible_starts, signed, unsigned
from flexgrid.admission.compiled.tallies import MOST, added, write, zeros
from flexgrid.admission.policies.arrays import TALLY_MARGIN, CompiledPolicy, Scratch
from flexgrid.admission.policies.fits import next_run
from flexgrid.admission.policies.sharing import NEIGHBOURS, ONE
from flexgrid.base.jit import jit

_NEVER = 2**62
_OWN, _OWN_PAIRS, _SHARED = range(3)  # the rows of the tallies


@jit(inline=True)
def _fibre_price(spectrum: SpectrumState, policy: CompiledPolicy, first_word: int) -> int:
    """The price of a slot on the fibre whose mask starts at this word, in 1 / ONE**2."""
    free, _, width, _ = spectrum
    weight = policy.fibres[unsigned(first_word) // unsigned(len(width))].weight
    price: int = weight * policy.prices[unsigned(count(load(free, first_word, width)))]
    return price


@jit(inline=True)
def _option_price(spectrum: SpectrumState, table: CompiledTable, policy: CompiledPolicy, option: Any) -> int:
    """The price of an OPTION's slots and of its squeeze."""
    weight = policy.settings[0].squeeze
    total = weight * policy.squeezes[option.number] // ONE if weight and option.segments else 0
    for number in range(option.segments):
        chunk = table.segments[unsigned(option.first_segment + number)]
        width = chunk.slots
        while True:
            a, b, c, d = chunk.a, chunk.b, chunk.c, chunk.d
            price = _fibre_price(spectrum, policy, a) + (b != a) * _fibre_price(spectrum, policy, b)
            price += (c != b) * _fibre_price(spectrum, policy, c) + (d != c) * _fibre_price(spectrum, policy, d)
            total += price * width
            if not chunk.next_chunk:
                break
            chunk = table.chunks[chunk.next_chunk]
    return total


@jit(inline=True)
def _tally(spectrum: SpectrumState, policy: CompiledPolicy, scratch: Scratch, hops: int) -> int:
    """For each slot, weigh the fibres on which it is free: the route's own, those on which the next slot is free too,
    and their neighbours. The route is the first `hops` of `scratch.fibres[0]`. Returns its own fibres' mean weight."""
    free, words, length = spectrum.free, len(spectrum.width), scratch.tallies.shape[1]
    total = 0
    for word in range((len(spectrum.below) + 62) // 64):
        own, pairs, shared, at, total = zeros(), zeros(), zeros(), unsigned(word), 0
        for hop in range(hops):
            number = scratch.fibres[0, unsigned(hop)]
            fibre, bits = policy.fibres[number], free[number, at]
            # A gap matters more on a full fibre, but by half as much as a slot does.
            weight = min((fibre.weight + _fibre_price(spectrum, policy, number * words) // ONE) // 2, MOST)
            above = free[number, at + unsigned(1)] if word + 1 < words else unsigned(0)
            own = added(own, bits, weight)
            pairs = added(pairs, bits & (bits >> unsigned(1) | above << unsigned(63)), weight)
            for place in range(NEIGHBOURS):
                shared = added(shared, free[fibre.neighbours[place], at], fibre.shares[place])
            total += weight
        first = TALLY_MARGIN + 64 * word
        write(scratch.tallies, _OWN * length + first, own)
        write(scratch.tallies, _OWN_PAIRS * length + first, pairs)
        write(scratch.tallies, _SHARED * length + first, shared)
    return int(unsigned(total) // unsigned(hops))


@jit(inline=True)
def _cost_at(settings: Any, sums: NDArray[np.uint16], start: int, width: int) -> int:
    """What the tallies say of the slots from `start` on."""
    first = unsigned(start + TALLY_MARGIN)
    before, after = first - unsigned(1), first + unsigned(width)
    inset = unsigned(width // 4)  # two slots stand for all, which measures as well and needs no loop
    overlap = width * (int(sums[_SHARED, first + inset]) + int(sums[_SHARED, after - inset - unsigned(1)])) >> 1
    cost: int = (
        settings.gap * (int(sums[_OWN, before]) + int(sums[_OWN, after]))
        + settings.wide_gap * (int(sums[_OWN_PAIRS, before - unsigned(1)]) + int(sums[_OWN_PAIRS, after]))
        + settings.border * (int(sums[_SHARED, before]) + int(sums[_SHARED, after]))
        + settings.overlap * overlap
    )
    return cost


@jit(inline=True)
def cheapest_slots(
    spectrum: SpectrumState, policy: CompiledPolicy, scratch: Scratch, chunks: NDArray[Any], segment: Any, free: Any
) -> tuple[int, int]:
    """The cheapest start for a segment, and its cost, among both ends of each run in the mask `free`. One must fit."""
    settings, width = policy.settings[0], signed(segment.slots)
    route_weight = _tally(spectrum, policy, scratch, list_fibres(spectrum, chunks, segment, scratch.fibres[0]))
    position = settings.position * ONE // (len(spectrum.below) - 1)
    starts, best, least = in_first_band(spectrum, possible_starts(free, width)), 0, _NEVER
    while count(starts):
        first, last, starts = next_run(spectrum, starts)
        gaps = route_weight * ((last > first) * settings.route_gap + (last > first + 1) * settings.wide_route_gap)
        for start in (first, last):
            cost = gaps + position * start + _cost_at(settings, scratch.tallies, start, width)
            best, least = start if cost < least else best, min(cost, least)
    return best, least + width * policy.scarcities[unsigned(count(free))]


@jit(inline=True)
def _has_room(spectrum: SpectrumState, table: CompiledTable, option: Any) -> bool:
    """As `fits`, but it stops at the first segment of the OPTION that has no room."""
    for number in range(option.segments):
        segment = table.segments[unsigned(option.first_segment + number)]
        if not count(possible_starts(free_along(spectrum, table.chunks, segment), segment.slots)):
            return False
    return bool(option.segments)


@jit(inline=True)
def _is_same(first: Any, second: Any) -> bool:
    """Whether two segments of a table have the same fibres, width and bands."""
    differ = (first.a ^ second.a) | (first.b ^ second.b) | (first.c ^ second.c) | (first.d ^ second.d)
    return (
        not differ
        | (first.next_chunk ^ second.next_chunk)
        | (first.slots ^ second.slots)
        | (first.bands ^ second.bands)
    )


@jit(inline=True)
def _weigh(
    spectrum: SpectrumState, table: CompiledTable, policy: CompiledPolicy, scratch: Scratch, row: int, known: Any
) -> tuple[int, int, Any]:
    """`cheapest_slots` for a row of `table.segments`. A request's options repeat segments, so it keeps a small cache.

    `known` has a bit for each item of `scratch.weighed` that this request filled. It is returned too, as it is now.
    """
    segment = table.segments[row]
    key = unsigned((segment.a * 0x9E3779 + segment.d * 0xC2B2AE + segment.slots * 0x27D4EB) >> 16 & 63)
    weighed, bit = scratch.weighed[key], unsigned(1) << key
    if not (known & bit and _is_same(table.segments[weighed.row], segment)):
        free = free_along(spectrum, table.chunks, segment)
        weighed.row = row
        weighed.start, weighed.cost = cheapest_slots(spectrum, policy, scratch, table.chunks, segment, free)
    return weighed.start, weighed.cost, known | bit


@jit()
def cheapest_option(
    spectrum: SpectrumState,
    table: CompiledTable,
    policy: CompiledPolicy,
    scratch: Scratch,
    demand_class: int,
    starts: NDArray[np.int32],
) -> int:
    """The place in `table.ranking` of the class's cheapest option, or BLOCKED. `starts` receives its first slots."""
    settings = policy.settings[0]
    best, least, least_price = BLOCKED, _NEVER, _NEVER
    place, rank_cost, left, known = demand_class, 0, settings.options, unsigned(0)
    while left:
        option = table.ranking[unsigned(place)]
        cost = rank_cost + _option_price(spectrum, table, policy, option)
        if cost < least and cost <= least_price + settings.margin * ONE and _has_room(spectrum, table, option):
            least_price = min(cost, least_price)
            for number in range(option.segments):
                row = unsigned(option.first_segment + number)
                scratch.starts[number], more, known = _weigh(spectrum, table, policy, scratch, row, known)
                cost += more
                if cost >= least:
                    break
            if cost < least:
                best, least = place, cost
                for number in range(option.segments):
                    starts[number] = scratch.starts[number]
        place, rank_cost = option.next_place, rank_cost + settings.rank * ONE
        left = (left - (best != BLOCKED)) * (place != 0)
    return best
