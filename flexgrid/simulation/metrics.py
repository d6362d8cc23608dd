"""From a run's counts to its scores."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from flexgrid.base import limits
from flexgrid.base.arrays import Bools, Floats, Ints
from flexgrid.base.jit import jit
from flexgrid.model.network import Network
from flexgrid.model.scenario import Scenario
from flexgrid.physics.band import slots_outside_bands
from flexgrid.simulation.scores import ClassScores, Interval, PairBlocking, Scores
from flexgrid.simulation.statistics import blocking_interval, interval_from_scatter, ratio_interval

Label = TypeVar("Label")


class Breakdown(NamedTuple):
    """Requests, sorted into categories such as rates or pairs."""

    offered: Ints  # (categories,)
    blocked: Ints  # (batches, categories)

    def merged(self, category: Ints) -> "Breakdown":
        """Into coarser categories: `category` has the new number of each present one."""
        offered, *blocked = (np.bincount(category, row) for row in (self.offered, *self.blocked))
        return Breakdown(offered.astype(np.int64), np.array(blocked, dtype=np.int64))

    def blocking(self) -> Iterator[tuple[int, float, Interval]]:
        """The number, blocking and interval of each category that had requests, taken as even across the batches."""
        batches, lost = len(self.blocked), self.blocked.sum(axis=0)
        scatter = np.square(self.blocked - lost / batches).sum(axis=0)
        for number in np.flatnonzero(self.offered).tolist():
            offered, blocked = self.offered.item(number), lost.item(number)
            yield number, blocked / offered, interval_from_scatter(blocked, offered, scatter.item(number), batches)

    def labelled(self, labels: Sequence[Label]) -> tuple[dict[Label, float], dict[Label, Interval]]:
        found = list(self.blocking())
        return {labels[at]: share for at, share, _ in found}, {labels[at]: interval for at, _, interval in found}


class Means(NamedTuple):
    """Over accepted services."""

    squeeze: float | None = None
    overhead: float | None = None
    flows: float | None = None
    transceivers: float | None = None
    regenerators: float | None = None


class InUse(NamedTuple):
    """Means over time."""

    transceivers: float
    carried_mbps: float  # the rates of the services
    capacity_mbps: float  # of the lightpaths
    filled_mbps: float  # what flows take of that
    cost: float
    watts: float

    def scores(self, scenario: Scenario) -> dict[str, float | None]:
        tbps = self.carried_mbps / 1e6
        has_cost = tbps and scenario.every_mode_states("cost")
        has_power = tbps and scenario.every_mode_states("power_w")
        return {
            "transceivers_in_use": self.transceivers,
            "lightpath_fill": self.filled_mbps / self.capacity_mbps if self.capacity_mbps else None,
            "cost_per_tbps": self.cost / tbps if has_cost else None,
            "watts_per_tbps": self.watts / tbps if has_power else None,
        }


@dataclass(frozen=True)
class Counts:
    """What was counted after the warm-up. The fields from `reasons` to `means` may be those of only one class."""

    scenario: Scenario
    batch_requests: Sequence[int]
    batch_blocked: Sequence[int]
    batch_fragmentation: Sequence[float]  # at the end of each batch
    reasons: dict[str, int]
    rates_mbps: Sequence[int]  # the categories of `by_rate`
    by_rate: Breakdown
    by_pair: Breakdown
    means: Means
    seen_slots: int  # the slots in use that each arrival saw, summed
    moves: int
    in_use: InUse | None  # only with real transceivers or with pools
    blocked_by_node: dict[str, int] | None = None
    mean_switch_latency_ms: float | None = None

    def scores(self, requests_per_second: float, by_pair: bool = False) -> Scores:
        requests = sum(self.batch_requests)
        in_use: dict[str, Any] = self.in_use.scores(self.scenario) if self.in_use else {}
        return Scores(
            **self._request_scores(by_pair),
            blocking_ci95=blocking_interval(self.batch_blocked, self.batch_requests),
            # Poisson arrivals see time averages.
            utilization=self.seen_slots / (requests * 2 * int(np.sum(~slots_outside_bands(self.scenario)))),
            requests_per_second=requests_per_second,
            fragmentation=sum(self.batch_fragmentation) / len(self.batch_fragmentation),
            fragmentation_ci95=ratio_interval(self.batch_fragmentation, [1] * len(self.batch_fragmentation)),
            moves=self.moves,
            moves_per_request=self.moves / requests,
            blocked_by_node=self.blocked_by_node,
            **in_use,
        )

    def class_scores(self, by_pair: bool = False) -> ClassScores:
        """For the counts of one class, which must have had requests."""
        ((_, _, interval),) = self.by_rate.merged(np.zeros(len(self.rates_mbps), np.int64)).blocking()
        return ClassScores(**self._request_scores(by_pair), blocking_ci95=interval)

    def _request_scores(self, by_pair: bool) -> dict[str, Any]:
        network = self.scenario.network
        requests = int(self.by_rate.offered.sum())
        blocked = self.by_rate.blocked.sum(axis=0)
        mbps = np.array(self.rates_mbps, dtype=float)
        few_rates = len(mbps) <= limits.MAX_RATES  # a trace may give each request a rate of its own
        by_rate, by_rate_ci95 = self.by_rate.labelled([*map(_gbps, self.rates_mbps)]) if few_rates else (None, None)
        by_hops, by_hops_ci95 = self.by_pair.merged(_fewest_hops(network)).labelled(range(len(network.nodes)))
        return {
            "requests": requests,
            "blocked": int(blocked.sum()),
            "blocking": int(blocked.sum()) / requests,
            "bitrate_blocking": float(np.sum(blocked * mbps) / np.sum(self.by_rate.offered * mbps)),
            "blocked_reasons": self.reasons,
            "blocking_by_rate": by_rate,
            "blocking_by_rate_ci95": by_rate_ci95,
            "blocking_by_hops": by_hops,
            "blocking_by_hops_ci95": by_hops_ci95,
            "blocking_by_pair": self._pairs() if by_pair else None,
            "fairness": self._fairness(),
            "mean_switch_latency_ms": self.mean_switch_latency_ms,
            **{f"mean_{name}": mean for name, mean in self.means._asdict().items()},
        }

    def _pairs(self) -> tuple[PairBlocking, ...]:
        return tuple(
            PairBlocking(*self.scenario.network.pair_names(pair), self.by_pair.offered.item(pair), share, interval)
            for pair, share, interval in self.by_pair.blocking()
        )

    def _fairness(self) -> float:
        offered, blocked = self.by_pair
        return jain_index(blocked.sum(axis=0)[offered > 0] / offered[offered > 0])


def _gbps(mbps: int) -> float:
    return mbps / 1000 if mbps % 1000 else mbps // 1000  # so that JSON says "100", not "100.0"


def jain_index(values: Floats) -> float:
    """1 when all are equal, and 1 / n when one of n has everything.

    >>> jain_index(np.array([0.2, 0.2])), jain_index(np.array([0.5, 0, 0, 0])), jain_index(np.zeros(3))
    (1.0, 0.25, 1.0)
    """
    return min(float(values.sum() ** 2 / (len(values) * np.square(values).sum())), 1.0) if values.any() else 1.0


@jit()
def fragmentation(in_use: Bools) -> float:
    """The share of a fibre's free slots that lie outside its widest free run, averaged over the fibres.

    `in_use` is (fibres, slots).
    """
    total = 0.0
    for fibre in range(in_use.shape[0]):
        free = run = widest = 0
        for slot in range(in_use.shape[1]):
            is_free = 1 - in_use[fibre, slot]
            free, run = free + is_free, (run + 1) * is_free
            widest = max(widest, run)
        total += (free - widest) / max(free, 1)
    return total / len(in_use)


@lru_cache(4)
def _fewest_hops(network: Network) -> Ints:
    """By ordered pair; 0 where no route joins it."""
    neighbours: list[list[int]] = [[] for _ in network.nodes]
    for tail, head in network.fibres:
        neighbours[tail].append(head)
    fewest = np.zeros((len(neighbours), len(neighbours)), dtype=np.int64)
    for source, row in enumerate(fewest):
        hops, queue = {source: 0}, deque([source])
        while queue:
            node = queue.popleft()
            for neighbour in neighbours[node]:
                if neighbour not in hops:
                    hops[neighbour] = hops[node] + 1
                    queue.append(neighbour)
        row[list(hops)] = list(hops.values())
    return fewest.ravel()
