"""Counting a replay's answers, in memory that does not grow with their number."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flexgrid.base.arrays import Bools, Floats, Ints, starts_of
from flexgrid.simulation.statistics import batch_sizes, blocking_interval
from flexgrid.v1 import controller_pb2 as pb

OUTCOME_NAMES = {number: name.removeprefix("OUTCOME_").lower() for name, number in pb.Outcome.items()}
BLOCKED = (
    pb.OUTCOME_NO_SPECTRUM,
    pb.OUTCOME_NO_DISJOINT_ROUTES,
    pb.OUTCOME_OUT_OF_REACH,
    pb.OUTCOME_LINK_FAILED,
    pb.OUTCOME_NO_TRANSCEIVER,
    pb.OUTCOME_TERMS_UNMET,
)

_BINS = 4096
_FASTEST_SECONDS, _LATENCY_STEP, _LATENCY_BUCKETS = 1e-6, 1.01, 2800  # up to two weeks, each bucket 1% wider


class Answers(NamedTuple):
    """Consecutive setups and what became of them. `squeeze` and `overhead` are 0 for a blocked one."""

    outcomes: Ints
    gbps: Floats
    squeeze: Floats
    overhead: Floats
    off_table: Bools
    under_other_cuts: Bools

    def without_first(self, count: int) -> "Answers":
        return Answers._make(column[count:] for column in self) if count > 0 else self

    def only(self, chosen: Bools) -> "Answers":
        return Answers._make(column[chosen] for column in self)


@dataclass(frozen=True)
class ReplayFigures:
    """A share or a mean is None when there was nothing to take it over."""

    requests: int
    blocked: int
    blocking: float | None
    blocking_ci95: tuple[float, float]
    bitrate_blocking: float | None
    mean_squeeze: float | None
    mean_overhead: float | None
    blocked_reasons: dict[str, int]
    off_table: int  # accepted at a rate that the table lacks
    under_other_cuts: int  # requests that came while a link was failed or drained by someone else


class ReplayTally:
    """The interval needs the blocked counts of consecutive batches, and a table's share of a run is not known ahead.

    So the counts are kept in small bins, which merge as they run out. A run that reaches its `planned` length
    has the simulator's batches exactly.
    """

    def __init__(self, planned: int) -> None:
        self.requests = self._off_table = self._under_other_cuts = 0
        self._planned = planned
        self._batch_starts = starts_of(batch_sizes(planned))
        self._batch_blocked = np.zeros(len(self._batch_starts) - 1, dtype=np.int64)
        self._bin_blocked, self._bin_size = np.zeros(_BINS, dtype=np.int64), 1
        self._outcomes = np.zeros(max(OUTCOME_NAMES) + 1, dtype=np.int64)
        self._gbps = self._blocked_gbps = self._squeeze = self._overhead = 0.0

    def add(self, answers: Answers) -> None:
        blocked = np.flatnonzero(answers.outcomes != pb.OUTCOME_ACCEPTED)
        places = self.requests + blocked
        self.requests += len(answers.outcomes)
        while self.requests > _BINS * self._bin_size:
            merged = self._bin_blocked.reshape(-1, 2).sum(axis=1)
            self._bin_blocked, self._bin_size = np.append(merged, np.zeros_like(merged)), 2 * self._bin_size
        self._gbps += float(answers.gbps.sum())
        self._squeeze += float(answers.squeeze.sum())
        self._overhead += float(answers.overhead.sum())
        self._off_table += int(np.count_nonzero(answers.off_table))
        self._under_other_cuts += int(np.count_nonzero(answers.under_other_cuts))
        if len(blocked):
            self._blocked_gbps += float(answers.gbps[blocked].sum())
            np.add.at(self._outcomes, answers.outcomes[blocked], 1)
            np.add.at(self._bin_blocked, places // self._bin_size, 1)
            np.add.at(self._batch_blocked, np.searchsorted(self._batch_starts, places, side="right") - 1, 1)

    def figures(self) -> ReplayFigures:
        blocked = int(self._outcomes.sum())
        accepted = self.requests - blocked
        return ReplayFigures(
            requests=self.requests,
            blocked=blocked,
            blocking=_ratio(blocked, self.requests),
            blocking_ci95=blocking_interval(*self._batches()),
            bitrate_blocking=_ratio(self._blocked_gbps, self._gbps),
            mean_squeeze=_ratio(self._squeeze, accepted),
            mean_overhead=_ratio(self._overhead, accepted),
            blocked_reasons={OUTCOME_NAMES[outcome]: int(self._outcomes[outcome]) for outcome in BLOCKED},
            off_table=self._off_table,
            under_other_cuts=self._under_other_cuts,
        )

    def _batches(self) -> tuple[list[int], list[int]]:
        """The blocked requests and the requests in each batch."""
        if self.requests == self._planned:
            return self._batch_blocked.tolist(), batch_sizes(self.requests)
        edges = starts_of(batch_sizes(math.ceil(self.requests / self._bin_size)))
        blocked = np.diff(starts_of(self._bin_blocked)[edges])
        return blocked.tolist(), np.diff(np.minimum(edges * self._bin_size, self.requests)).tolist()


class Latencies:
    """A histogram whose percentiles are at most 1% too high."""

    def __init__(self) -> None:
        self._counts = np.zeros(_LATENCY_BUCKETS, dtype=np.int64)
        self._longest = 0.0

    def add(self, seconds: Floats) -> None:
        if len(seconds):
            steps = np.log(np.maximum(seconds / _FASTEST_SECONDS, 1)) / math.log(_LATENCY_STEP)
            np.add.at(self._counts, np.minimum(np.ceil(steps), _LATENCY_BUCKETS - 1).astype(np.intp), 1)
            self._longest = max(self._longest, float(seconds.max()))

    def milliseconds(self) -> dict[str, float] | None:
        below = np.cumsum(self._counts)
        if not below[-1]:
            return None
        shares = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "p999": 0.999}
        buckets = {name: int(np.searchsorted(below, share * below[-1])) for name, share in shares.items()}
        seconds = {name: min(_FASTEST_SECONDS * _LATENCY_STEP**at, self._longest) for name, at in buckets.items()}
        return {name: round(1000 * value, 3) for name, value in {**seconds, "max": self._longest}.items()}


@dataclass(frozen=True)
class CutFigures:
    """A service counts once for each cut that hit it, whoever owns it."""

    cuts: int
    services_hit: int
    squeezed_services: int
    down_services: int
    sla_broken_services: int
    mean_squeeze: float | None
    max_squeeze: float | None


class CutTally:
    def __init__(self) -> None:
        self._cuts = self._hit = self._squeezed = self._down = self._broken = 0
        self._squeeze = self._worst = 0.0

    def add(self, cut: pb.LinkResponse) -> None:
        self._cuts += 1
        self._hit += cut.services_hit
        self._squeezed += cut.squeezed_services
        self._down += cut.down_services
        self._broken += cut.sla_broken_services
        self._squeeze += cut.mean_squeeze * cut.services_hit
        self._worst = max(self._worst, max((impact.squeeze for impact in cut.services), default=0.0))

    def figures(self) -> CutFigures:
        mean, worst = _ratio(self._squeeze, self._hit), self._worst if self._hit else None
        return CutFigures(self._cuts, self._hit, self._squeezed, self._down, self._broken, mean, worst)


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
