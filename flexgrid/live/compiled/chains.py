"""The cheapest chain of lightpaths for one groomed flow, by dynamic programming along its route.

On each stretch the flow takes the spare Mb/s of the shared lightpaths that run exactly along it, and lights new ones
for the rest. Prices are floats, but only sums, products and quotients, which round alike on every machine.
"""

from typing import Any

import numpy as np

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.compiled.masks import both, count, load
from flexgrid.admission.compiled.slots import NO_ROOM, next_fit, signed, unsigned, within_bands
from flexgrid.base.jit import jit
from flexgrid.live.compiled.pools import spare_bucket
from flexgrid.live.rows import SLOT_PARTS, WORKING, NetworkRows
from flexgrid.live.workspace import Groomer, Workspace

_LESS_THAN_A_MBPS = 1e-10  # as a share of a carrier, and more than any rounding
_PRICE_OF_RETUNING = 1e9  # more than any chain costs

ANY_SLOTS, FREE_SLOTS, MOVABLE_SLOTS = range(3)
"""What a new lightpath needs: nothing, which is far quicker and gives a lower bound on the price; a free run of slots;
or, at a high price, only enough free slots on each of its fibres, which retuning may bring together."""


@jit(inline=True)
def spare_mbps_on(rows: NetworkRows, groomer: Groomer, lightpath: Any, key: Any, closing: Any) -> int:
    """What a lightpath of a chain in `spare_heads` can give to a flow on the stretch with this key."""
    book = rows.lightpath_book[lightpath]
    facts = rows.lightpaths[lightpath]
    mode = unsigned(facts.mode - 1)
    # A reload may have changed the physics under a lit lightpath.
    if book.key != key or mode >= len(groomer.tariff.carriers):
        return 0
    if not closing >> mode + groomer.tariff.first_bits[unsigned(rows.starts[lightpath])] & unsigned(1):
        return 0
    capacity_mbps = min(facts.capacity_mbps, facts.carriers * groomer.tariff.carriers[mode].capacity_mbps)
    step = np.uint32(groomer.tariff.prices[0].granularity_mbps)
    return int(signed(np.uint32(max(capacity_mbps - book.used_mbps, 0)) // step * step))


@jit(inline=True)
def _lit_mbps(rows: NetworkRows, groomer: Groomer, start: Any, stop: Any, modes: Any, mbps: int) -> int:
    """How much of `mbps` the lit lightpaths between two stops can carry."""
    key = stop.key - start.key
    spare = 0
    lightpath = unsigned(rows.spare_heads[spare_bucket(rows, key)] if is_shared(start, stop) else 0)
    while lightpath and spare < mbps:
        spare += spare_mbps_on(rows, groomer, lightpath, key, modes.closing)
        lightpath = unsigned(rows.lightpath_book[lightpath].next)
    return min(spare, mbps)


@jit(inline=True)
def _free_on(spectrum: SpectrumState, fibre: int, two_way: bool) -> Any:
    free, _, width, _ = spectrum
    return both(load(free, fibre * len(width), width), load(free, (fibre ^ two_way) * len(width), width))


@jit(inline=True)
def free_on_stretch(spectrum: SpectrumState, groomer: Groomer, end: int, hops: int, two_way: bool, bands: int) -> Any:
    """The mask of some bands' slots that are free on the stretch of so many hops before one of `groomer.stops`."""
    free = within_bands(spectrum, _free_on(spectrum, signed(groomer.stops[unsigned(end)].fibre), two_way), bands)
    for place in range(end - hops + 1, end):
        free = both(free, _free_on(spectrum, signed(groomer.stops[unsigned(place)].fibre), two_way))
    return free


@jit(internal=True)
def _price_of_slots(
    spectrum: SpectrumState,
    groomer: Groomer,
    end: int,
    hops: int,
    two_way: bool,
    bands: int,
    slots: int,
    lightpaths: int,
    rule: int,
) -> float:
    """0 if so many lightpaths of one width fit on a stretch; or else the price of retuning, or infinity."""
    if rule == MOVABLE_SLOTS and lightpaths > 1:
        return np.inf  # retuning makes room for one on each fibre
    free = free_on_stretch(spectrum, groomer, end, hops, two_way, bands)
    start = next_fit(spectrum, free, slots, signed(0))
    for _ in range(1, lightpaths):
        start = next_fit(spectrum, free, slots, start + slots) if start != NO_ROOM else NO_ROOM
    if start != NO_ROOM:
        return 0.0
    for stop in groomer.stops[end - hops + 1 : end + 1]:
        free = within_bands(spectrum, _free_on(spectrum, signed(stop.fibre), two_way), bands)
        if rule != MOVABLE_SLOTS or count(free) < slots:
            return np.inf
    return _PRICE_OF_RETUNING


@jit(inline=True)
def _note_node(rows: NetworkRows, groomer: Groomer, work: Workspace, stop: Any, node: int, heeds_pools: bool) -> None:
    prices = groomer.tariff.prices[0]
    stop.node = node
    stop.new_lightpaths = 0
    stop.switches = groomer.tariff.switches[unsigned(node)]
    stop.transceiver_price = prices.transceiver
    stop.spare_transceivers = 2 * len(groomer.lit)  # more than fit on its two fibres
    if heeds_pools:
        spare = rows.spare_transceivers[unsigned(node)]
        fill = 1 - spare / max(rows.pool_sizes[unsigned(node)], 1)
        stop.transceiver_price *= 1 + prices.crowding * fill * fill * fill * fill
        stop.spare_transceivers = spare - work.wanted[unsigned(node)]


@jit(inline=True)
def _slot_price(rows: NetworkRows, spectrum: SpectrumState, groomer: Groomer, fibre: int, two_way: bool) -> float:
    """The price of a slot on a fibre, or infinity if its link is closed. It is worked out once for a request."""
    known = groomer.fibres[unsigned(fibre)]
    if known.request != groomer.request[0]:
        known.request = groomer.request[0]
        spare = min(rows.spare_slots[unsigned(fibre)], rows.spare_slots[unsigned(fibre ^ two_way)])
        room = count(_free_on(spectrum, fibre, two_way)) + int(spare * groomer.tariff.prices[0].spare / SLOT_PARTS)
        crowding = groomer.tariff.crowding[unsigned(min(room, len(groomer.tariff.crowding) - 1))]
        known.price = groomer.tariff.fibre_prices[unsigned(fibre)] * crowding * (1 + two_way)
        if rows.link_states[unsigned(fibre >> 1)] != WORKING:
            known.price = np.inf
    return float(known.price)


@jit(internal=True)
def cheapest_chain(
    rows: NetworkRows,
    spectrum: SpectrumState,
    groomer: Groomer,
    work: Workspace,
    route: int,
    mbps: int,
    two_way: bool,
    heeds_pools: bool,
    slots_rule: int,
) -> float:
    """The price of a flow, or infinity. Each of `groomer.stops` then tells how the cheapest chain to it ends."""
    routes = groomer.options.routes
    prices = groomer.tariff.prices[0]
    stops = groomer.stops
    first = routes.start[unsigned(route)]
    hops = routes.start[unsigned(route + 1)] - first
    _note_node(rows, groomer, work, stops[0], rows.fibre_ends[unsigned(routes.fibres[unsigned(first)]), 0], heeds_pools)
    stops[0].price = 0
    stops[0].switches = True  # a flow needs no switch where it begins or ends
    for end in range(1, hops + 1):
        fibre = signed(routes.fibres[unsigned(first + end - 1)])
        before = stops[unsigned(end - 1)]
        stop = stops[unsigned(end)]
        _note_node(rows, groomer, work, stop, rows.fibre_ends[unsigned(fibre), 1], heeds_pools)
        stop.switches |= end == hops
        stop.fibre = fibre
        stop.slot_price = before.slot_price + _slot_price(rows, spectrum, groomer, fibre, two_way)
        stop.key = before.key + rows.fibre_keys[unsigned(fibre)]
        if two_way:
            stop.key += rows.fibre_keys[unsigned(fibre ^ 1)]
        if stop.slot_price == np.inf:
            return np.inf

        least = np.inf
        listed = routes.stretch_start[unsigned(first + end - 1)]
        for length in range(routes.stretch_start[unsigned(first + end)] - listed, 0, -1):
            start = stops[unsigned(end - length)]
            if start.price >= least:
                continue
            modes = routes.mode_sets[unsigned(routes.stretch_modes[unsigned(listed + length - 1)])]
            rest = mbps - _lit_mbps(rows, groomer, start, stop, modes, mbps)
            slot_price = stop.slot_price - start.slot_price
            ends_price = start.transceiver_price + stop.transceiver_price
            fastest = groomer.tariff.carriers[unsigned(routes.choices[unsigned(modes.first + modes.count - 1)].mode)]
            price = (
                start.price + (fastest.slots * slot_price + ends_price) * (mbps - rest) * fastest.per_mbps * prices.lit
            )
            unused = prices.unused + prices.unused_hop * (length - 1) if is_shared(start, stop) else 1.0
            for place in range(modes.first + modes.count - 1, modes.first - 1, -1):
                mode = routes.choices[unsigned(place)].mode
                carrier = groomer.tariff.carriers[unsigned(mode)]
                filled = rest * carrier.per_mbps
                needed = np.ceil(filled - _LESS_THAN_A_MBPS)
                total = price + (carrier.slots * slot_price + ends_price) * (filled + unused * (needed - filled))
                if slots_rule == ANY_SLOTS:  # with no branch that the processor must guess
                    least = min(least, total)
                    continue
                most_new = min(start.spare_transceivers - start.new_lightpaths, stop.spare_transceivers)
                if total < least and needed:
                    slots = signed(carrier.slots)
                    bands = signed(routes.choices[unsigned(place)].bands)
                    total += _price_of_slots(
                        spectrum, groomer, end, length, two_way, bands, slots, int(needed), slots_rule
                    )
                if total < least and needed <= max(most_new, 0):
                    least = total
                    stop.hops = length
                    stop.mode = mode
                    stop.bands = routes.choices[unsigned(place)].bands
                    stop.new_lightpaths = needed
        stop.price = least
    return float(stops[unsigned(hops)].price)


@jit(inline=True)
def is_shared(start: Any, stop: Any) -> bool:
    """At a node that only regenerates, a flow cannot be told from others, so its lightpaths there are its own."""
    return bool(start.switches & stop.switches)
