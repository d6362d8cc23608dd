"""How likely each demand class is in a table's scenario."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flexgrid.base.arrays import Bools, Floats
from flexgrid.base.errors import InputError, counted
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Blocked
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
    class_shares: tuple[float, ...] = (1.0,)  # of each class of service
    servable: Bools | None = None  # (pairs, classes of service); None if all that have a weight are
    too_slow: int = 0  # left out for their class's limit on latency. With classes, a pair counts once in each

    @property
    def class_weights(self) -> Floats:
        """By demand class."""
        by_pair_and_class = np.outer(self.pair_weights, self.class_shares)
        if self.servable is not None:
            by_pair_and_class *= self.servable
        return np.outer(by_pair_and_class, self.rate_weights).ravel()

    def notice(self) -> str | None:
        causes = {
            "without disjoint routes": self.without_routes,
            "beyond optical reach": self.out_of_reach,
            "beyond the limit on latency": self.too_slow,
        }
        counts = " and ".join(f"{counted(count, 'ordered pair')} {cause}" for cause, count in causes.items() if count)
        if not counts:
            return None
        share = "" if self.left_out_share is None else f" ({100 * self.left_out_share:.3g}% of the demand)"
        remedy = f". For more reach, {self.reach_remedy}" if self.out_of_reach and self.reach_remedy else ""
        counting = "a table made with --include-unservable counts them as blocked"
        classes = ", counted class by class" if len(self.class_shares) > 1 else ""
        return f"the traffic leaves out {counts}{classes}{share}; {counting}{remedy}"


_OFFERED = WeakKeyDictionary[Table, Offered]()


def offered_traffic(table: Table) -> Offered:
    """Worked out once for each table, so do not change its arrays."""
    if table not in _OFFERED:
        _OFFERED[table] = _work_out(table)
    return _OFFERED[table]


def scenario_traffic(scenario: Scenario) -> Offered:
    """The weights that a scenario states, with no pair left out."""
    network = scenario.network
    traffic = scenario.traffic
    if traffic.demands:
        pairs = [network.pair(demand.source, demand.target) for demand in traffic.demands]
        pair_weights = np.zeros(scenario.pair_count)
        np.add.at(pair_weights, pairs, [demand.weight for demand in traffic.demands])
    else:
        pair_weights = 1 - np.eye(len(network.nodes)).ravel()
    rate_weights = np.array(traffic.rate_weights or [1] * len(traffic.rates_gbps), dtype=float)
    shares = [each.share for each in traffic.classes] or [1.0]
    return Offered(pair_weights, rate_weights, 0, 0, class_shares=tuple(share / sum(shares) for share in shares))


def _work_out(table: Table) -> Offered:
    scenario = table.scenario
    stated = scenario_traffic(scenario)
    if scenario.traffic.include_unservable:
        return stated
    servable = servable_pairs(scenario, table.groups)
    weights = np.outer(stated.pair_weights, stated.class_shares)
    if not weights[servable].any():
        raise InputError(
            f"network {scenario.network.name!r}: no pair with demand has disjoint routes in reach; check the demands"
        )
    left_out = (weights > 0) & ~servable
    counts = dict(zip(Blocked, np.bincount(table.reasons_without_options[left_out]).tolist(), strict=False))
    return stated._replace(
        pair_weights=stated.pair_weights * servable.any(axis=1),
        servable=servable,
        without_routes=counts.get(Blocked.NO_DISJOINT_ROUTES, 0),
        out_of_reach=counts.get(Blocked.OUT_OF_REACH, 0),
        too_slow=counts.get(Blocked.TERMS_UNMET, 0),
        left_out_share=float(weights[left_out].sum() / weights.sum()),
        reach_remedy=reach_remedy(scenario),
    )
