"""From prices to a groomed table: each group takes its cheapest split, and groups are ranked by that price.

A gene is the logarithm of a factor on a starting price. The table also carries the prices, by which each request then
compares its options on the live network.
"""

import itertools
from dataclasses import replace

import msgspec
import numpy as np

from flexgrid.base.arrays import Floats, Ints, starts_of
from flexgrid.model.service import mean_squeeze
from flexgrid.model.service_class import Outlay
from flexgrid.physics.transmission import along
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.tables.model import Table, allowed_by
from flexgrid.tables.policy import MAX_PRICE, MAX_STEEPNESS, GroomingPrices
from offline_optimizer.evaluation import Candidate, Genes
from offline_optimizer.settings import SearchSettings

PRICES = ("squeeze", "transceiver", "crowding", "spare", "steepness", "lit", "unused", "unused_hop")
TRANSCEIVER_PRICE = PRICES.index("transceiver")
FIBRE_PRICES = slice(len(PRICES), None)

_SQUEEZE_PRICE_UNIT = 20_000  # for a gene of 0, so that the prices that `trade_off` tries span the whole front
# What 100 Gb/s typically pay on a fibre, to compare splits before any traffic is known:
_TYPICAL_SLOTS = 3
_TYPICAL_TRANSCEIVERS = 0.2


class GroomedTables:
    def __init__(self, symmetric: Table, settings: SearchSettings) -> None:
        assert symmetric.scenario.grooming, "the scenario is groomed"
        self.symmetric = symmetric.within_reach()
        self._splits = _corner_splits(self.symmetric, symmetric.scenario.grooming.granularity_mbps, settings)
        self._start = GroomingPrices(squeeze=_SQUEEZE_PRICE_UNIT)
        if settings.transceiver_price:
            self._start = msgspec.structs.replace(self._start, transceiver=round(1000 * settings.transceiver_price))

    def candidate(self, genes: Genes) -> Candidate:
        symmetric = self.symmetric
        prices = self._prices(genes)
        groups = symmetric.groups
        fibre_prices = _TYPICAL_SLOTS * np.array(prices.fibres) + _TYPICAL_TRANSCEIVERS * prices.transceiver
        flow_prices = along(fibre_prices, groups.route_start, groups.route_fibres)[symmetric.flow_route]
        best = symmetric.flow_mbps
        least = np.full(len(best), np.inf)
        for split in self._splits:
            squeeze = mean_squeeze(split.T, symmetric.flow_hops.T, symmetric.option_rate_mbps)
            price = (flow_prices * split).sum(axis=1) + prices.squeeze * squeeze * symmetric.option_rate_mbps
            best = np.where((price < least)[:, None], split, best)
            least = np.minimum(price, least)

        # The even split takes least of its largest flow's route, so it follows as a spare.
        spares = np.flatnonzero((best != self._splits[0]).any(axis=1))
        options = np.concatenate((np.arange(len(best)), spares))
        is_spare = np.arange(len(options)) >= len(best)
        order = np.lexsort((least[options], is_spare, symmetric.option_class[options]))
        table = replace(
            symmetric,
            class_start=starts_of(
                np.bincount(symmetric.option_class[options], minlength=symmetric.scenario.class_count)
            ),
            option_group=symmetric.option_group[options[order]],
            flow_mbps=np.concatenate((best, self._splits[0][spares]))[order],
            policy=msgspec.structs.replace(symmetric.policy, prices=prices),
        )
        return Candidate(table, table.flow_slots, table.option_squeeze)

    def _prices(self, genes: Genes) -> GroomingPrices:
        factors = np.exp(genes)
        named = {name: _whole(getattr(self._start, name) * factors[at]) for at, name in enumerate(PRICES)}
        named["steepness"] = min(max(named["steepness"], 1), MAX_STEEPNESS)
        fibres = tuple(map(_whole, 1000 * factors[FIBRE_PRICES]))
        return GroomingPrices(**named, options=int(np.diff(self.symmetric.class_start).max()), fibres=fibres)


def _whole(price: float) -> int:
    return round(min(float(price), MAX_PRICE))


def _corner_splits(symmetric: Table, step_mbps: int, settings: SearchSettings) -> list[Ints]:
    """The splits worth trying, each for every option, in whole steps. The first is the even one.

    A price that is linear in the rates and in the squeeze is least at a corner: where the cut of each route leaves
    either just the guarantee or just the full rate. An option for which a corner is not allowed keeps the even split.
    """
    present = symmetric.flow_route != NO_ROUTE
    sizes = present.sum(axis=1)
    rate, guarantee = goal = symmetric.option_goal
    overheads = (settings.max_two_route_overhead, settings.max_overhead)
    most_overhead = np.where(sizes == 2, *(np.inf if cap is None else cap for cap in overheads))
    splits = [symmetric.flow_mbps]
    for is_spared in itertools.product((False, True), repeat=present.shape[1] * symmetric.protected):
        if not any(is_spared):
            continue
        left = np.where(is_spared, rate[:, None], guarantee[:, None]) * present
        exact: Floats = left.sum(axis=1, keepdims=True) / np.maximum(sizes[:, None] - 1, 1) - left
        split = np.ceil(exact / step_mbps).astype(np.int64) * step_mbps * present
        total = split.sum(axis=1)
        outlay = Outlay(sizes, total, split.max(axis=1))
        is_allowed = allowed_by(symmetric.service_classes, symmetric.option_class_number, outlay, goal) & (sizes > 1)
        is_allowed &= ((split > 0) == present).all(axis=1) & (total <= (1 + most_overhead) * rate)
        split = np.where(is_allowed[:, None], split, symmetric.flow_mbps)
        splits.append(
            np.where(replace(symmetric, flow_mbps=split).option_in_reach[:, None], split, symmetric.flow_mbps)
        )
    return splits
