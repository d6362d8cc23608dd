"""From prices to a table: each group takes its cheapest split, and groups are ranked by that cost.

An option's cost is the price of its slots and transceivers plus the price of its squeeze.
Genes are these prices, not the splits: one gene then moves enough traffic for the simulator to tell,
and every table that they can give is a sensible one.
"""

from dataclasses import replace

import numpy as np

from flexgrid.base.arrays import Bools, Floats, Ints, rows_of, starts_of, take_rows
from flexgrid.base.jit import jit
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.tables.model import Table
from flexgrid.tables.segments import Segments
from offline_optimizer.evaluation import Candidate, Genes
from offline_optimizer.settings import SearchSettings
from offline_optimizer.slot_aware.cost_model import CostModel
from offline_optimizer.slot_aware.efficient_splits import efficient_splits
from offline_optimizer.trade_off import SQUEEZE_PRICE


class Pricing:
    """After the price of squeeze come a correction to it for each pair, and then the cost model's prices."""

    def __init__(self, symmetric: Table, settings: SearchSettings) -> None:
        self.symmetric, self._sizes_together = symmetric, settings.ranking == "priced"
        self._spares_last = settings.admission != "adaptive"  # which compares only so many options
        self.splits = efficient_splits(symmetric, settings)
        self._segments = self._segments_of_splits() if symmetric.optics.regenerates else None
        self.cost_model = CostModel(symmetric, int(self.splits.flow_slots.max(initial=0)))
        self.pair_genes = slice(1, 1 + symmetric.scenario.pair_count)
        self.cost_genes = slice(self.pair_genes.stop, None)
        self._class_pair, _ = symmetric.scenario.pair_and_rate(np.arange(symmetric.scenario.class_count))
        firsts = symmetric.class_start[np.flatnonzero(np.diff(symmetric.class_start))]
        self._typical_slots = max(float(symmetric.option_slots[firsts].mean()), 1.0)

    def _segments_of_splits(self) -> Segments:
        symmetric, splits = self.symmetric, self.splits
        groups, class_start = (
            symmetric.option_group[rows_of(splits.option_start)],
            splits.option_start[symmetric.class_start],
        )
        return replace(
            symmetric, class_start=class_start, option_group=groups, flow_mbps=splits.flow_mbps.astype(np.int64)
        ).segments

    def genes_of(self, log_squeeze_price: float, prices: Floats) -> Genes:
        # Uneven corrections make pairs change their splits one by one, which smooths the trade-off.
        corrections = 0.5 * np.sin(np.arange(self.symmetric.scenario.pair_count))
        return np.concatenate(([log_squeeze_price], corrections, prices))

    def candidate(self, genes: Genes) -> Candidate:
        symmetric, splits = self.symmetric, self.splits
        pair_prices = self._typical_slots * np.exp(genes[SQUEEZE_PRICE] + genes[self.pair_genes])
        squeeze_price = np.take(pair_prices, self._class_pair)
        class_start = np.zeros_like(symmetric.class_start)
        chosen_options, chosen = np.empty((2, len(splits.squeeze)), dtype=np.int64)
        _rank_splits(
            symmetric.class_start, symmetric.flow_route, splits.option_start, splits.flow_slots, splits.squeeze,
            splits.other_cost, splits.fewest_slots, *self.cost_model.costs(genes[self.cost_genes]),
            self.cost_model.route_hops, squeeze_price, self._sizes_together, self._spares_last,
            class_start, chosen_options, chosen,
        )  # fmt: skip
        chosen_options, chosen = chosen_options[: class_start[-1]], chosen[: class_start[-1]]
        table = replace(
            symmetric,
            class_start=class_start,
            option_group=symmetric.option_group[chosen_options],
            flow_mbps=splits.flow_mbps.take(chosen, axis=0).astype(np.int64),
        )
        segments = None if self._segments is None else _segments_of(self._segments, chosen)
        return Candidate(table, splits.flow_slots.take(chosen, axis=0), splits.squeeze[chosen], segments)


def _segments_of(every: Segments, options: Ints) -> Segments:
    _, rows = take_rows(every.option_start, options)
    option_start = starts_of(np.diff(every.option_start)[options])
    bands = np.broadcast_to(every.bands, every.slots.shape)[rows]
    return every._replace(
        option_start=option_start, flow=every.flow[rows], path=every.path[rows], slots=every.slots[rows], bands=bands
    )


@jit(allocates=True)
def _rank_splits(
    class_options: Ints, option_routes: Ints, option_start: Ints, flow_slots: Ints, squeeze: Floats,
    other_cost: Floats, spare: Bools, slot_price: Floats, flow_price: Floats, shape_price: Floats, route_hops: Ints,
    squeeze_price: Floats, sizes_together: bool, spares_last: bool,
    class_start: Ints, chosen_options: Ints, chosen: Ints,
) -> None:  # fmt: skip
    """List each class's options: every group with its cheapest split, and the spare splits, which fit where that
    one does not. With `spares_last` they follow the cheapest of all groups. Unless sizes are ranked together,
    all options of more routes come before any of fewer.

    `class_options` and `option_routes` are the symmetric table's, and `option_start` to `spare` its EfficientSplits.
    The next four are the cost model's, by route and by (hops, slots); `squeeze_price` is by demand class.
    The lists go to `class_start` (ragged), `chosen_options` (of the symmetric table) and `chosen` (the splits).
    """
    costs, tiers = np.empty(len(squeeze)), np.empty(len(squeeze), dtype=np.int64)
    end = 0
    for demand_class in range(len(class_options) - 1):
        for option in range(class_options[demand_class], class_options[demand_class + 1]):
            size = option_routes.shape[1]
            while option_routes[option, size - 1] == NO_ROUTE:
                size -= 1
            cheapest = option_start[option]
            for split in range(option_start[option], option_start[option + 1]):
                costs[split] = squeeze_price[demand_class] * squeeze[split] + other_cost[split]
                for at in range(size):
                    route, slots = option_routes[option, at], flow_slots[split, at]
                    costs[split] += (
                        slot_price[route] * slots + flow_price[route] + shape_price[route_hops[route], slots]
                    )
                if costs[split] < costs[cheapest]:
                    cheapest = split
            for split in range(option_start[option], option_start[option + 1]):
                if split == cheapest or spare[split]:
                    tiers[split] = (spares_last and split != cheapest) - (0 if sizes_together else 2 * size)
                    place = end
                    while place > class_start[demand_class] and _is_after(chosen[place - 1], split, tiers, costs):
                        chosen[place], chosen_options[place] = chosen[place - 1], chosen_options[place - 1]
                        place -= 1
                    chosen[place], chosen_options[place] = split, option
                    end += 1
        class_start[demand_class + 1] = end


@jit(inline=True)
def _is_after(first: int, second: int, tiers: Ints, costs: Floats) -> bool:
    """Whether the first split ranks after the second: by tier, then by cost."""
    after: bool = tiers[first] > tiers[second] or (tiers[first] == tiers[second] and costs[first] > costs[second])
    return after
