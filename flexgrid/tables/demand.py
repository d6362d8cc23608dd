"""How likely each demand class is in a table's scenario."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flexgrid.base.arrays import Floats
from flexgrid.base.errors import InputError, counted
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import reach_remedy, servable_pairs


class Offered(NamedTuple):
    """Relative weights. Pairs that no group can serve are left out, unless the scenario includes them."""

    pair_weights: Floats
    rate_weights: Floats
    without_routes: int  # ordered pairs left out for lack of disjoint routes
    out_of_reach: int  # ordered pairs left out because even the lowest rate is beyond optical reach
    left_out_share: float | None = None  # of the demand, where it is known
    reach_remedy: str = ""

    @property
    def class_weights(self) -> Floats:
        return np.outer(self.pair_weights, self.rate_weights).ravel()

    def notice(self) -> str | None:
        causes = {"without disjoint routes": self.without_routes, "beyond optical reach": self.out_of_reach}
        counts = " and ".join(f"{counted(count, 'ordered pair')} {cause}" for cause, count in causes.items() if count)
        if not counts:
            return None
        share = "" if self.left_out_share is None else f" ({100 * self.left_out_share:.3g}% of the demand)"
        remedy = f". For more reach, {self.reach_remedy}" if self.out_of_reach and self.reach_remedy else ""
        counting = "a table made with --include-unservable counts them as blocked"
        return f"the traffic leaves out {counts}{share}; {counting}{remedy}"


_OFFERED = WeakKeyDictionary[Table, Offered]()


def offered_traffic(table: Table) -> Offered:
    """Worked out once for each table, so do not change its arrays."""
    if table not in _OFFERED:
        _OFFERED[table] = _work_out(table)
    return _OFFERED[table]


def _work_out(table: Table) -> Offered:
    scenario, network = table.scenario, table.scenario.network
    traffic = scenario.traffic
    if traffic.demands:
        pairs = [network.pair(demand.source, demand.target) for demand in traffic.demands]
        pair_weights = np.zeros(scenario.pair_count)
        np.add.at(pair_weights, pairs, [demand.weight for demand in traffic.demands])
    else:
        pair_weights = 1 - np.eye(len(network.nodes)).ravel()
    rate_weights = np.array(traffic.rate_weights or [1] * len(traffic.rates_gbps), dtype=float)
    if traffic.include_unservable:
        return Offered(pair_weights, rate_weights, 0, 0)

    left_out = pair_weights > 0
    left_out[servable_pairs(scenario, table.groups)] = False
    has_groups = np.diff(table.groups.pair_start) > 0
    share = float(pair_weights[left_out].sum() / pair_weights.sum())
    pair_weights[left_out] = 0
    if not pair_weights.any():
        raise InputError(
            f"network {network.name!r}: no pair with demand has disjoint routes in reach; check the demands"
        )
    without_routes, out_of_reach = int((left_out & ~has_groups).sum()), int((left_out & has_groups).sum())
    return Offered(pair_weights, rate_weights, without_routes, out_of_reach, share, reach_remedy(scenario))
