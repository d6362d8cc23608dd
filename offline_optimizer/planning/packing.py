"""The compiled search: place a waiting order where it ejects the least weight of others.

An order gains weight each time that it must be placed again, so the hard ones come to keep their places.
Slots are counted by their positions in a `Room`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base.arrays import Bools, Floats, Ints
from flexgrid.base.jit import jit
from offline_optimizer.planning.claims import BARRED, USED, WORKING_BARRED, WORKING_USED, Claims

WAITING = -1
MOST_SHARERS = 6  # backups on one slot
_NEVER = 1e12  # the cost of an unusable slot
_NOISE = 0.5  # less than any weight, so it only breaks ties


class Grid(NamedTuple):
    """Who holds what."""

    unusable: Bools  # (fibres, positions)
    in_bands: Bools  # (sets of bands, positions)
    run_ends: Ints
    holders: NDArray[np.int32]  # (depth, fibres, positions): orders' numbers from 1, and then zeros
    is_backup: Bools  # (fibres, positions): its holders are backups
    spare_transceivers: Ints
    option: Ints  # of each order, or WAITING
    starts: Ints  # (orders, most segments)
    weights: Floats  # by order


class Rules(NamedTuple):
    limit: int  # the positions that may be used
    is_allowed: Bools  # by option
    most_cost: Floats  # by order
    costs: Floats  # by option
    prices: Floats  # by option: what it counts for beside the weight that it ejects, for each unit of the order's own


@jit(inline=True)
def _meet(claims: Claims, option: int, row: int, other: int, other_row: int) -> bool:
    """Whether two options' sets of links have one in common."""
    common = np.uint64(0)
    for word in range(claims.links.shape[2]):
        common |= claims.links[option, row, word] & claims.links[other, other_row, word]
    return bool(common)


@jit(internal=True)
def _hold(claims: Claims, grid: Grid, order: int, takes: bool) -> None:
    first = claims.option_start[grid.option[order]]
    for segment in range(first, claims.option_start[grid.option[order] + 1]):
        facts = claims.segments[segment]
        grid.spare_transceivers[facts.source] -= facts.carriers if takes else -facts.carriers
        grid.spare_transceivers[facts.target] -= facts.carriers if takes else -facts.carriers
        start = grid.starts[order, segment - first]
        for fibre in claims.fibres[claims.segment_start[segment] : claims.segment_start[segment + 1]]:
            for slot in range(start, start + facts.slots):
                holders = grid.holders[:, fibre, slot]
                count = 0
                while count < len(holders) and holders[count]:
                    count += 1
                if takes:
                    holders[count] = order + 1
                    grid.is_backup[fibre, slot] = facts.backup
                else:
                    for place in range(count):
                        if holders[place] == order + 1:
                            holders[place] = holders[count - 1]
                    holders[count - 1] = 0
    if not takes:
        grid.option[order] = WAITING


@jit(inline=True)
def _is_in_the_way(claims: Claims, grid: Grid, option: int, is_backup: bool, depth: int, fibre: int, slot: int) -> bool:
    """Backups share a slot if no failure cuts both working flows."""
    if not (is_backup and grid.is_backup[fibre, slot]) or depth == len(grid.holders) - 1:
        return True
    return _meet(claims, option, WORKING_BARRED, grid.option[grid.holders[depth, fibre, slot] - 1], WORKING_USED)


@jit(internal=True)
def _best_start(claims: Claims, grid: Grid, option: int, segment: int, limit: int, sums: Floats) -> tuple[int, float]:
    """The first position at which a segment ejects the least weight, and that weight. The lowest free one wins.

    `sums` is room for each position's weight, the part of it that begins there, and whether it is unusable.
    """
    facts = claims.segments[segment]
    in_bands = grid.in_bands[facts.bands]
    for slot in range(limit):
        sums[0, slot] = sums[1, slot] = 0
        sums[2, slot] = not in_bands[slot]
    previous = -1
    for fibre in claims.fibres[claims.segment_start[segment] : claims.segment_start[segment + 1]]:
        for slot in range(limit):
            sums[2, slot] += grid.unusable[fibre, slot]
        for depth in range(len(grid.holders)):
            holders = grid.holders[depth, fibre]
            is_empty = True
            for slot in range(limit):
                holder = holders[slot]
                is_empty &= not holder
                # One that holds the fibre before, or the position below, is counted there.
                is_new = holder and (previous < 0 or grid.holders[depth, previous, slot] != holder)
                if is_new and _is_in_the_way(claims, grid, option, facts.backup, depth, fibre, slot):
                    sums[0, slot] += grid.weights[holder - 1]
                    sums[1, slot] += grid.weights[holder - 1] * (slot == 0 or holders[slot - 1] != holder)
            if is_empty:
                break
        previous = fibre

    best, least = 0, _NEVER
    begun = unusable = 0.0  # over the window
    for last in range(limit):
        start = last + 1 - facts.slots
        begun += sums[1, last] - (sums[1, start] if start >= 0 else 0)
        unusable += sums[2, last] - (sums[2, start - 1] if start > 0 else 0)
        if start >= 0 and not unusable and last < grid.run_ends[start] and sums[0, start] + begun < least:
            weight = sums[0, start] + begun
            if not weight:
                return start, 0.0
            weight += _NOISE * np.random.random()
            if weight < least:
                best, least = start, weight
    return best, least


@jit(inline=True)
def _lacking(claims: Claims, grid: Grid, option: int) -> int:
    """A node that lacks transceivers for an option, or -1."""
    segments = claims.segments[claims.option_start[option] : claims.option_start[option + 1]]
    for facts in segments:
        for node in (facts.source, facts.target):
            wanted = 0
            for other in segments:
                wanted += other.carriers * (other.source == node or other.target == node)
            if wanted > grid.spare_transceivers[node]:
                return int(node)
    return -1


@jit(inline=True)
def _clashes(claims: Claims, grid: Grid, option: int, partner: int) -> bool:
    return grid.option[partner] != WAITING and _meet(claims, option, BARRED, grid.option[partner], USED)


@jit(internal=True)
def _best_option(claims: Claims, grid: Grid, rules: Rules, order: int, ejects: bool, sums: Floats, starts: Ints) -> int:
    """An order's cheapest option, or WAITING. Its first positions go to `starts[0]`.

    Where it may eject no one, the option that ends lowest wins among those of one price.
    """
    kind = claims.order_kind[order]
    best, least = WAITING, _NEVER
    for option in range(claims.kind_start[kind], claims.kind_start[kind + 1]):
        price = rules.prices[option] * grid.weights[order]
        if price >= least or not rules.is_allowed[option] or rules.costs[option] > rules.most_cost[order]:
            continue
        ejected = 2 * grid.weights[order] * (_lacking(claims, grid, option) >= 0)
        for partner in claims.partners[claims.partner_start[order] : claims.partner_start[order + 1]]:
            ejected += grid.weights[partner] * _clashes(claims, grid, option, partner)
        first = claims.option_start[option]
        end = 0
        for segment in range(first, claims.option_start[option + 1]):
            if price + ejected >= least or (ejected and not ejects):
                ejected = _NEVER
                break
            start, weight = _best_start(claims, grid, option, segment, rules.limit, sums)
            starts[1, segment - first] = start
            end = max(end, start + claims.segments[segment].slots)
            ejected += weight
        total = price + (ejected if ejects else end / rules.limit + _NEVER * (ejected > 0))
        if total < least:
            best, least = option, total
            for place in range(starts.shape[1]):
                starts[0, place] = starts[1, place]
    return best


@jit(internal=True)
def _list_victims(claims: Claims, grid: Grid, order: int, option: int, starts: Ints, victims: Ints) -> int:
    """List those that hold an option's slots, and the partners that it would not be diverse from. Returns how many."""
    count = 0
    for partner in claims.partners[claims.partner_start[order] : claims.partner_start[order + 1]]:
        if _clashes(claims, grid, option, partner):
            count = _with_victim(victims, count, partner)
    first = claims.option_start[option]
    for segment in range(first, claims.option_start[option + 1]):
        facts = claims.segments[segment]
        for fibre in claims.fibres[claims.segment_start[segment] : claims.segment_start[segment + 1]]:
            for slot in range(starts[segment - first], starts[segment - first] + facts.slots):
                for depth in range(len(grid.holders)):
                    holder = grid.holders[depth, fibre, slot]
                    if holder and _is_in_the_way(claims, grid, option, facts.backup, depth, fibre, slot):
                        count = _with_victim(victims, count, holder - 1)
    return count


@jit(inline=True)
def _with_victim(victims: Ints, count: int, order: Any) -> int:
    for other in victims[:count]:
        if other == order:
            return count
    victims[count] = order
    return count + 1


@jit(internal=True)
def _lightest_at(claims: Claims, grid: Grid, node: int) -> int:
    """The placed order of least weight that has a transceiver at a node, or -1."""
    best = -1
    for order, option in enumerate(grid.option):
        if option != WAITING and (best < 0 or grid.weights[order] < grid.weights[best]):
            for facts in claims.segments[claims.option_start[option] : claims.option_start[option + 1]]:
                if node in (facts.source, facts.target):
                    best = order
    return best


@jit(internal=True)
def _free_transceivers(claims: Claims, grid: Grid, option: int, victims: Ints, count: int) -> int:
    """Eject orders until the pools allow an option, or none is left there. Returns the new number of `victims`."""
    while True:
        node = _lacking(claims, grid, option)
        victim = _lightest_at(claims, grid, node) if node >= 0 else -1
        if victim < 0:
            return count
        _hold(claims, grid, victim, False)
        victims[count] = victim
        count += 1


@jit(inline=True)
def _take(claims: Claims, grid: Grid, order: int, option: int, starts: Ints) -> None:
    grid.option[order] = option
    for place, start in enumerate(starts):
        grid.starts[order, place] = start
    _hold(claims, grid, order, True)


@jit()
def adopt(claims: Claims, grid: Grid, options: Ints, starts: Ints, limit: int) -> None:
    """Make the grid hold a placement, without its orders that pass the limit."""
    for order in range(len(options)):
        if grid.option[order] != WAITING:
            _hold(claims, grid, order, False)
    for order, option in enumerate(options):
        if option != WAITING and end_of(claims, option, starts[order]) <= limit:
            _take(claims, grid, order, option, starts[order])


@jit(inline=True)
def end_of(claims: Claims, option: int, starts: Ints) -> int:
    end = 0
    for place in range(claims.option_start[option + 1] - claims.option_start[option]):
        end = max(end, starts[place] + claims.segments[claims.option_start[option] + place].slots)
    return end


@jit()
def highest_end(claims: Claims, options: Ints, starts: Ints) -> int:
    end = 0
    for order, option in enumerate(options):
        if option != WAITING:
            end = max(end, end_of(claims, option, starts[order]))
    return end


@jit(allocates=True)
def fill(claims: Claims, grid: Grid, rules: Rules, orders: Ints, preferred: Ints) -> None:
    """Place these orders in turn, where they eject no one. Each tries its `preferred` option first, if it has one."""
    sums = np.zeros((3, rules.limit))
    starts = np.zeros((2, grid.starts.shape[1]), np.int64)
    only = Rules(rules.limit, np.zeros_like(rules.is_allowed), rules.most_cost, rules.costs, rules.prices)
    for order in orders:
        option = WAITING
        if grid.option[order] == WAITING and preferred[order] != WAITING:
            only.is_allowed[preferred[order]] = rules.is_allowed[preferred[order]]
            option = _best_option(claims, grid, only, order, False, sums, starts)
            only.is_allowed[preferred[order]] = False
        if grid.option[order] == WAITING and option == WAITING:
            option = _best_option(claims, grid, rules, order, False, sums, starts)
        if option != WAITING:
            _take(claims, grid, order, option, starts[0])


@jit(allocates=True)
def eject_and_place(
    claims: Claims,
    grid: Grid,
    rules: Rules,
    is_wanted: Bools,
    is_needed: Bools,
    to_beat: int,
    slack: int,
    steps: int,
    seed: int,
) -> bool:
    """Search until every order that is needed has a place, and fewer than `to_beat` of those that are wanted wait.

    No step leaves more than `to_beat + slack` waiting. Returns False if the steps run out first.
    """
    np.random.seed(seed)
    sums = np.zeros((3, rules.limit))
    starts = np.zeros((2, grid.starts.shape[1]), np.int64)
    victims = np.zeros(len(is_wanted), np.int64)
    waiting = np.zeros(len(is_wanted), np.int64)
    count = needed = 0
    for order in np.flatnonzero(is_wanted & (grid.option == WAITING)):
        waiting[count] = order
        count += 1
        needed += is_needed[order]
    for _ in range(steps):
        if count < to_beat and not needed:
            break
        place = np.random.randint(count)
        for _ in range(count if needed else 0):  # one that is needed goes first
            place = place if is_needed[waiting[place]] else (place + 1) % count
        order = waiting[place]
        grid.weights[order] += 1
        option = _best_option(claims, grid, rules, order, True, sums, starts)
        if option == WAITING:
            continue
        ejected = _list_victims(claims, grid, order, option, starts[0], victims)
        if ejected > 1 and count - 1 + ejected > to_beat + slack:
            continue
        for victim in victims[:ejected]:
            _hold(claims, grid, victim, False)
        ejected = _free_transceivers(claims, grid, option, victims, ejected)
        if _lacking(claims, grid, option) < 0:
            _take(claims, grid, order, option, starts[0])
            count -= 1
            needed -= is_needed[order]
            waiting[place] = waiting[count]
        for victim in victims[:ejected]:
            waiting[count] = victim
            count += 1
            needed += is_needed[victim]
    return count < to_beat and not needed
