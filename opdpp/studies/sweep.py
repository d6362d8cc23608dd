"""Scores against load for several tables, on common traffic."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from flexgrid.admission.compiled.arrays import CompiledTable, compile_table
from flexgrid.base import limits
from flexgrid.base.arrays import Floats
from flexgrid.base.errors import InputError, notify, require_range, whole_number
from flexgrid.base.parallel.workers import Workers
from flexgrid.base.progress import Progress, no_progress
from flexgrid.simulation.custom.view import OwnPolicy
from flexgrid.simulation.failures import Failures
from flexgrid.simulation.patterns import Pattern
from flexgrid.simulation.scores import Row, Scores
from flexgrid.simulation.simulator import check_failures, warmed_up, with_failures
from flexgrid.simulation.statistics import BATCHES
from flexgrid.simulation.traffic import PoissonTraffic, check_load, warmup_requests
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table
from flexgrid.tables.reach import uncarried_notice
from flexgrid.tables.scheme_names import Scheme
from opdpp.studies.sweep_metrics import check_metric, estimate

PROTECTED_SCHEMES: tuple[Scheme, ...] = ("dpps-f", "pdpp2s-f", "pdpp3s", "pdpp3s-f", "pdpp3s-fm")

_LEAST_STEP, _MOST_STEP = 100_000, 5_000_000  # requests between two looks at the interval
_STEPS_TO_CAP = 100


@dataclass(frozen=True)
class SweepGoal:
    """A point ends when half its 95% interval is at most `precision` times its blocking, or at `max_requests`."""

    precision: float
    max_requests: int

    def __post_init__(self) -> None:
        require_range("the precision", self.precision, 0.0001, 1)

    @classmethod
    def of(cls, precision: float, max_requests: int | None, failures: Failures | None) -> "SweepGoal":
        """From a user's arguments. A run with failures is slow, so by default it is shorter."""
        if max_requests is None:
            max_requests = 10_000_000 if failures is None else 200_000
        return cls(precision, whole_number("the most requests for a point", max_requests, 100, limits.MAX_REQUESTS))

    def is_met(self, scores: Scores) -> bool:
        low, high = scores.blocking_ci95
        return (high - low) / 2 <= self.precision * scores.blocking


Curves = dict[str, list[Scores]]
"""By a table's name, its scores at each load."""


@dataclass(frozen=True)
class Sweep:
    """The result of `sweep`."""

    loads: tuple[float, ...]
    curves: Curves  # from the first seed
    goal: SweepGoal
    seed: int
    other_seeds: dict[int, Curves] = field(default_factory=dict)

    @property
    def seeds(self) -> list[int]:
        return [self.seed, *self.other_seeds]

    def points(self, seed: int | None = None) -> Iterator[tuple[str, float, Scores]]:
        """Each table's name, load and scores, from one of the seeds: by default the first."""
        if seed is not None and seed not in self.seeds:
            raise InputError(f"the sweep has no seed {seed!r}; give one of {self.seeds}")
        for name, curve in (self.curves if seed in (None, self.seed) else self.other_seeds[seed or 0]).items():
            for load, scores in zip(self.loads, curve, strict=True):
                yield name, load, scores

    def runs_by_point(self) -> list[list[Scores]]:
        """The scores from every seed, for each point in the order of `summary`."""
        return [[scores for *_, scores in point] for point in zip(*map(self.points, self.seeds), strict=True)]

    def rows(self) -> list[Row]:
        """For `pandas.DataFrame`: `table`, `load_erlang`, `seed`, `precise` and `Scores.row` for each run."""
        return [
            {"table": name, "load_erlang": load, "seed": seed, "precise": self.goal.is_met(scores)} | scores.row()
            for seed in self.seeds
            for name, load, scores in self.points(seed)
        ]

    def summary(self, metric: str = "blocking") -> list[Row]:
        """`table`, `load_erlang`, `value`, `low` and `high` for each point: a metric's mean over the seeds.

        The 95% interval is Student's across several seeds, and where few requests were blocked, at least that of all
        the runs together. With one seed it is the run's own, or None.
        """
        check_metric(metric, [scores for seed in self.seeds for *_, scores in self.points(seed)])
        return [
            {"table": runs[0][0], "load_erlang": runs[0][1], **estimate(metric, [run[2] for run in runs])._asdict()}
            for runs in zip(*map(self.points, self.seeds), strict=True)
        ]


@dataclass(frozen=True)
class Conditions:
    """What a sweep may have beside its tables, loads and first seed."""

    other_seeds: Sequence[int] = ()
    pattern: Pattern = field(default_factory=Pattern)
    failures: Failures | None = None
    by_pair: bool = False
    policies: Mapping[str, OwnPolicy] = field(default_factory=dict)  # by a table's name


class _Abandoned(threading.Event):
    """Tells local threads that nobody waits for them any more. A cluster's copy is never set."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Abandoned, ()


class _SweepContext(NamedTuple):
    tables: dict[str, tuple[Table, CompiledTable]]
    class_weights: Floats
    goal: SweepGoal
    conditions: Conditions
    abandoned: _Abandoned


def sweep(
    tables: Mapping[str, Table],
    loads: Sequence[float],
    goal: SweepGoal,
    workers: Workers,
    *,
    seed: int = 1,
    conditions: Conditions | None = None,
    progress: Progress = no_progress,
) -> Sweep:
    """At each load, every table is offered the same requests in the same order."""
    if not tables or not loads:
        raise InputError("a sweep needs at least one table and one load")
    for load in loads:
        check_load(load)
    loads = tuple(sorted(set(map(float, loads))))
    conditions = conditions or Conditions()
    check_failures(conditions.failures)
    compiled = {name: (table, compile_table(table)) for name, table in tables.items()}
    context = _SweepContext(compiled, _common_class_weights(tables), goal, conditions, _Abandoned())
    by_seed: dict[int, Curves] = {each: {name: [] for name in tables} for each in (seed, *conditions.other_seeds)}
    tasks = list(product(loads, tables, by_seed))  # low loads take longest, so they go first
    progress("Sweeping", 0, len(tasks))
    try:
        for done, ((_, name, each), scores) in enumerate(
            zip(tasks, workers.map(_point, context, tasks), strict=True), 1
        ):
            by_seed[each][name].append(scores)
            progress("Sweeping", done, len(tasks))
    finally:
        context.abandoned.set()
    return Sweep(loads, by_seed.pop(seed), goal, seed, by_seed)


def check_metrics(metrics: Sequence[str], table: Table, conditions: Conditions) -> None:
    """Refuse a metric before the long work: a short run at a light load shows which there are."""
    if metrics:
        traffic = PoissonTraffic(offered_traffic(table).class_weights, 1, seed=1)
        trial = warmed_up(table, compile_table(table), traffic).measure(traffic, _LEAST_STEP, by_pair=True)
        for metric in metrics:
            check_metric(metric, [trial], conditions.failures is not None)


def _common_class_weights(tables: Mapping[str, Table]) -> Floats:
    """The traffic of the pairs that every table's groups can serve."""
    (first_name, first), *_ = tables.items()
    for name, table in tables.items():
        if table.scenario.network.names != first.scenario.network.names:
            raise InputError(
                f"{name} and {first_name} have different nodes, so they share no traffic; sweep each alone"
            )
        if table.scenario.traffic != first.scenario.traffic:
            raise InputError(
                f"{name} and {first_name} have different rates, demands or --include-unservable, so they share no"
                " traffic; sweep each alone, or give no scenario, so that schemes take the first table's"
            )
    offers = [offered_traffic(table) for table in tables.values()]
    for notice in dict.fromkeys(each.notice() for each in offers):
        if notice:
            notify(notice)
    uncarried = {name: uncarried_notice(table) for name, table in tables.items()}
    for notice in filter(None, dict.fromkeys(uncarried.values())):
        notify(f"in {', '.join(name for name, own in uncarried.items() if own == notice)}, {notice}")
    common: Floats = np.min([each.class_weights for each in offers], axis=0)
    if not common.any():
        raise InputError("no pair is served by all of these tables, so they share no traffic; sweep each alone")
    if any((each.class_weights != common).any() for each in offers):
        notify("to keep the traffic common, pairs that one table leaves out are left out for all")
    return common


def _point(context: _SweepContext, task: tuple[float, str, int]) -> Scores:
    load, name, seed = task
    goal, conditions, (table, compiled) = context.goal, context.conditions, context.tables[name]

    def stop_if_abandoned(*_: object) -> None:
        if context.abandoned.is_set():
            raise CancelledError

    # Each batch lasts at least a warm-up, so that batches are close to independent.
    step = max(min(goal.max_requests // _STEPS_TO_CAP, _MOST_STEP), _LEAST_STEP, BATCHES * warmup_requests(load))
    steps = max(1, goal.max_requests // step)
    traffic = conditions.pattern.traffic(context.class_weights, load, seed)
    policy = conditions.policies.get(name)
    run = warmed_up(table, compiled, traffic, policy=policy)
    for _ in range(steps):
        scores = run.measure(traffic, goal.max_requests // steps, stop_if_abandoned, conditions.by_pair)
        if goal.is_met(scores):
            break
    if conditions.failures is None:
        return scores
    fresh = conditions.pattern.traffic(context.class_weights, load, seed)
    return with_failures(
        scores, table, conditions.failures, fresh, warmup_requests(load), seed, policy, stop_if_abandoned
    )
