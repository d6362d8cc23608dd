"""Table 4's metrics for a table, each with an interval from independent runs, as the paper has them."""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import stats

from flexgrid.admission.compiled.arrays import CompiledTable, compile_table
from flexgrid.base.arrays import Floats, Ints
from flexgrid.base.parallel.workers import Workers
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.simulator import warmed_up
from flexgrid.simulation.statistics import BATCHES, blocking_interval
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table
from offline_optimizer.streams import Purpose

RUNS = BATCHES


class Estimate(NamedTuple):
    value: float
    low: float  # of the 95% interval
    high: float


class _Context(NamedTuple):
    tables: dict[str, tuple[Table, CompiledTable, Floats]]
    load: float
    requests: int
    seed: int


def estimates(
    tables: Mapping[str, Table], load: float, requests: int, seed: int, workers: Workers
) -> dict[str, dict[str, Estimate]]:
    """By table and metric, from RUNS runs of `requests` each. No search draws this traffic."""
    ready = {
        name: (table, compile_table(table), offered_traffic(table).class_weights) for name, table in tables.items()
    }
    runs = workers.map(_run, _Context(ready, load, requests, seed), list(product(tables, range(RUNS))))
    return {name: _summary(table, [next(runs) for _ in range(RUNS)]) for name, table in tables.items()}


def first_triples(table: Table) -> Ints:
    """The best-ranked option with three routes, for each pair and rate that has one."""
    triples = np.flatnonzero(table.groups.group_size[table.option_group] == 3)
    return triples[np.unique(table.option_class[triples], return_index=True)[1]]


def _run(context: _Context, task: tuple[str, int]) -> Scores:
    name, number = task
    table, compiled, class_weights = context.tables[name]
    traffic = PoissonTraffic(class_weights, context.load, context.seed, (Purpose.HOLDOUT, number))
    return warmed_up(table, compiled, traffic).measure(traffic, context.requests)


def _summary(table: Table, runs: list[Scores]) -> dict[str, Estimate]:
    blocked, requests = [run.blocked for run in runs], [run.requests for run in runs]
    summary = {"blocking": Estimate(sum(blocked) / sum(requests), *blocking_interval(blocked, requests))}
    for metric in ("mean_squeeze", "mean_overhead", "utilization"):
        values = np.array([getattr(run, metric) for run in runs])
        mean, reach = float(values.mean()), float(stats.t.ppf(0.975, RUNS - 1) * values.std(ddof=1) / RUNS**0.5)
        summary[metric] = Estimate(mean, mean - reach, mean + reach)
    symmetric = float(np.mean(np.ptp(table.flow_mbps[first_triples(table), :3], axis=1) == 0))
    return summary | {"symmetric_share": Estimate(symmetric, symmetric, symmetric)}
