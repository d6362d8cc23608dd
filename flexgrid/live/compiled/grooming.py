"""Grooming a request: its cheapest option, and the *claims* of that option's flows. Nothing is taken here."""

from typing import Any

import numpy as np

from flexgrid.admission.compiled.arrays import SpectrumState
from flexgrid.admission.compiled.masks import without
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import first_fit, signed, slots_between, unsigned
from flexgrid.admission.options import OptionArrays
from flexgrid.admission.policies.arrays import CompiledPolicy
from flexgrid.admission.policies.choice import choose_slots
from flexgrid.base.jit import jit
from flexgrid.live.compiled.chains import (
    ANY_SLOTS,
    FREE_SLOTS,
    cheapest_chain,
    free_on_stretch,
    is_shared,
    spare_mbps_on,
)
from flexgrid.live.compiled.pools import spare_bucket, write_chunks
from flexgrid.live.rows import NetworkRows
from flexgrid.live.workspace import Groomer, Workspace

_MBPS_IN_PRICE_UNIT = 100_000
_ALL_FLOWS = -1


@jit(inline=True)
def _in_steps(groomer: Groomer, mbps: int) -> int:
    step = groomer.tariff.prices[0].granularity_mbps
    return int((mbps + step - 1) // step * step)


@jit(inline=True)
def _new_claim(groomer: Groomer, work: Workspace, flow: int, first_hop: int, hops: int, mbps: int) -> Any:
    claim = groomer.claims[unsigned(work.counts[0].claims)]
    work.counts[0].claims += 1
    work.counts[0].rows += (hops + 1) // 2  # a row holds four fibres, and it may be two-way
    claim.flow = flow
    claim.first_hop = first_hop
    claim.hops = hops
    claim.mbps = mbps
    claim.lightpath = 0
    return claim


@jit()
def claim_flow(
    rows: NetworkRows,
    spectrum: SpectrumState,
    groomer: Groomer,
    policy: CompiledPolicy | None,
    work: Workspace,
    flow: int,
    route: int,
    mbps: int,
    two_way: bool,
    heeds_pools: bool,
    slots_rule: int,
) -> float:
    """Add a flow's claims to those in hand, from its target back to its source. Returns its price, or infinity."""
    mbps = _in_steps(groomer, mbps)
    price = cheapest_chain(rows, spectrum, groomer, work, route, mbps, two_way, heeds_pools, slots_rule)
    routes = groomer.options.routes
    first = routes.start[unsigned(route)]
    end = routes.start[unsigned(route + 1)] - first if price < np.inf else 0
    while end:
        stop = groomer.stops[unsigned(end)]
        hops = signed(stop.hops)
        start = groomer.stops[unsigned(end - hops)]
        modes = routes.mode_sets[routes.stretch_modes[routes.stretch_start[first + end - 1] + hops - 1]]
        free = free_on_stretch(spectrum, groomer, end, hops, two_way, signed(stop.bands))
        end -= hops
        rest = mbps
        if is_shared(start, stop):
            rest = _claim_lit(rows, groomer, work, flow, first + end, hops, stop.key - start.key, modes.closing, mbps)
        work.wanted[start.node] += stop.new_lightpaths
        work.wanted[stop.node] += stop.new_lightpaths
        carrier = groomer.tariff.carriers[stop.mode]
        for _ in range(stop.new_lightpaths):
            claim = _new_claim(groomer, work, flow, first + end, hops, min(rest, carrier.usable_mbps))
            claim.mode = stop.mode
            claim.shared = is_shared(start, stop)
            claim.bands = stop.bands
            claim.first_slot = first_fit(spectrum, free, signed(carrier.slots))
            if policy is not None and stop.new_lightpaths == 1:  # several may fit only from the bottom up
                fibres = routes.fibres[first + end : first + end + hops]
                write_chunks(rows, groomer.chunks, signed(0), fibres, two_way, signed(carrier.slots))
                claim.first_slot = choose_slots(spectrum, policy, rows.scratch, groomer.chunks, groomer.chunks[0], free)
            if stop.new_lightpaths > 1:
                free = without(free, slots_between(spectrum, claim.first_slot, claim.first_slot + carrier.slots))
            rest -= claim.mbps
    return price


@jit(inline=True)
def _claim_lit(
    rows: NetworkRows,
    groomer: Groomer,
    work: Workspace,
    flow: int,
    first_hop: int,
    hops: int,
    key: Any,
    closing: Any,
    mbps: int,
) -> int:
    """Claim spare Mb/s on a stretch, and return what is still wanted.

    The oldest lightpath is filled first, so that the newest empties and goes dark. That blocks less than a best fit.
    """
    found = 0
    lightpath = unsigned(rows.spare_heads[spare_bucket(rows, key)])
    while lightpath:
        lit = groomer.lit[unsigned(found)]
        lit.lightpath = lightpath
        lit.id = rows.lightpaths[lightpath].id
        lit.spare_mbps = spare_mbps_on(rows, groomer, lightpath, key, closing)
        found += lit.spare_mbps > 0
        lightpath = unsigned(rows.lightpath_book[lightpath].next)
    while found and mbps:
        best = groomer.lit[0]
        for other in groomer.lit[1:found]:
            if other.id < best.id:
                best = other
        claim = _new_claim(groomer, work, flow, first_hop, hops, min(best.spare_mbps, mbps))
        claim.lightpath = best.lightpath
        mbps -= claim.mbps
        found -= 1
        last = groomer.lit[unsigned(found)]
        best.lightpath = last.lightpath
        best.id = last.id
        best.spare_mbps = last.spare_mbps
    return mbps


@jit(inline=True)
def _own_price(options: OptionArrays, groomer: Groomer, demand: Any, rank: int) -> float:
    """What an option costs beside its flows."""
    prices = groomer.tariff.prices[0]
    squeeze = options.details[unsigned(demand.first_option + rank)].squeeze
    return float((prices.rank * rank + prices.squeeze * squeeze) * demand.mbps / _MBPS_IN_PRICE_UNIT)


@jit(internal=True)
def claim_option(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    groomer: Groomer,
    policy: CompiledPolicy | None,
    work: Workspace,
    demand: Any,
    rank: int,
    heeds_pools: bool,
    slots_rule: int,
) -> float:
    """List the claims of an option's flows, each of which leaves the next fewer transceivers. Returns its price."""
    work.counts[0].claims = work.counts[0].rows = 0
    work.wanted[:] = 0
    number = unsigned(demand.first_option + rank)
    price = _own_price(options, groomer, demand, rank)
    for flow in range(groomer.options.flow_route.shape[1]):
        route = signed(groomer.options.flow_route[number, flow])
        mbps = signed(groomer.options.flow_mbps[number, flow])
        if route >= 0 and price < np.inf:
            price += claim_flow(
                rows, spectrum, groomer, policy, work, flow, route, mbps, demand.two_way, heeds_pools, slots_rule
            )
    return price


@jit(inline=True)
def _bound_option(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    groomer: Groomer,
    work: Workspace,
    demand: Any,
    rank: int,
    heeds_pools: bool,
) -> None:
    """Raise an option's lower bound in `work.prices` by that of its next flow. A request's options repeat flows."""
    number = unsigned(demand.first_option + rank)
    flow = unsigned(work.bounded[rank])
    route = signed(groomer.options.flow_route[number, flow])
    mbps = signed(groomer.options.flow_mbps[number, flow])
    known = groomer.known[unsigned(route * 8 + (mbps * 0x9E3779B1 >> 29 & 7)) & unsigned(len(groomer.known) - 1)]
    if known.request != groomer.request[0] or known.route != route or known.mbps != mbps:
        known.request = groomer.request[0]
        known.route = route
        known.mbps = mbps
        mbps = _in_steps(groomer, mbps)
        known.price = cheapest_chain(rows, spectrum, groomer, work, route, mbps, demand.two_way, heeds_pools, ANY_SLOTS)
    work.prices[rank] += known.price
    is_last = flow + unsigned(1) == groomer.options.flow_route.shape[1]
    work.bounded[rank] = (
        _ALL_FLOWS if is_last or groomer.options.flow_route[number, flow + unsigned(1)] < 0 else flow + 1
    )


@jit(internal=True)
def claim_cheapest(
    rows: NetworkRows,
    spectrum: SpectrumState,
    options: OptionArrays,
    groomer: Groomer,
    policy: CompiledPolicy | None,
    work: Workspace,
    demand: Any,
    heeds_pools: bool,
) -> int:
    """The number of a demand's cheapest option, whose claims are then listed; or BLOCKED.

    Options are compared a batch at a time, from the best ranked on, until a batch has one that fits. Each has a lower
    bound, and the lowest bound is worked out further until it is a true price.
    """
    batch = groomer.tariff.prices[0].options
    for first in range(0, demand.options, batch):
        end = min(first + batch, demand.options)
        for rank in range(first, end):
            work.prices[rank] = _own_price(options, groomer, demand, rank)
            work.bounded[rank] = 0
        claimed = BLOCKED
        work.wanted[:] = 0
        while True:
            best = first
            for rank in range(first + 1, end):
                if work.prices[unsigned(rank)] < work.prices[unsigned(best)]:
                    best = rank
            if work.prices[best] == np.inf:
                break
            if best == claimed:
                return int(demand.first_option + best)
            if work.bounded[best] == _ALL_FLOWS:
                work.prices[best] = claim_option(
                    rows, spectrum, options, groomer, policy, work, demand, best, heeds_pools, FREE_SLOTS
                )
                claimed = best
            else:
                if claimed != BLOCKED:
                    claimed = BLOCKED
                    work.wanted[:] = 0
                _bound_option(rows, spectrum, options, groomer, work, demand, best, heeds_pools)
    work.counts[0].claims = 0
    return BLOCKED
