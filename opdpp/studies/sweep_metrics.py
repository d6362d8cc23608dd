"""One score, by name, as a sweep prints and plots it."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from flexgrid.base.errors import InputError, suggestion
from flexgrid.simulation.failures import FailureScores
from flexgrid.simulation.scores import Row, Scores, flattened
from flexgrid.simulation.statistics import blocking_interval_across_runs, interval_across_runs

_FAILURE_METRICS = ("availability", "delivered", "breach_time", "breaches")


class MetricEstimate(NamedTuple):
    value: float | None
    low: float | None = None  # of the 95% interval
    high: float | None = None


def _metrics(scores: Scores) -> Row:
    """`Scores.row`, with the pairs, with reasons as shares of the requests, and with short names for availability."""
    row = scores.row()
    row |= {name: row[name] / scores.requests for name in row if name.startswith("blocked_reasons.")}
    for pair in scores.blocking_by_pair or ():
        name = f"blocking_by_pair.{pair.source}>{pair.target}"
        row |= flattened({name: pair.blocking, f"{name}_ci95": pair.blocking_ci95})
    short = {name.removeprefix("failures."): value for name, value in row.items()}
    return row | {name: value for name, value in short.items() if name.startswith(_FAILURE_METRICS)}


def check_metric(metric: str, runs: Sequence[Scores], failures: bool = False) -> None:
    """Refuse a name that none of these runs has, nor would have with `failures`."""
    names = {name for scores in runs for name in _metrics(scores)}
    names |= {field.name for field in fields(Scores) if field.name.startswith("mean_")}  # even if none was accepted
    if failures:
        names |= {*_FAILURE_METRICS, *(f"failures.{field.name}" for field in fields(FailureScores))}
    known = sorted(name for name in names if not name.endswith(("_low", "_high", "_ci95")))
    if metric in known:
        return
    if str(metric).startswith((*_FAILURE_METRICS, "failures.")) and not failures and runs[0].failures is None:
        raise InputError(f"the metric {metric!r} needs links that fail; add --cuts-per-km-year RATE")
    if str(metric).startswith("blocking_by_pair") and runs[0].blocking_by_pair is None:
        raise InputError(f"the metric {metric!r} was not measured; pass by_pair=True")
    raise InputError(
        f"there is no metric {metric!r:.60}; name a score of `simulate --json`, such as fragmentation,"
        f" blocking_by_rate.400 or 'blocking_by_pair.A>B'.{suggestion(str(metric), known)}"
    )


def estimate(metric: str, runs: Sequence[Scores]) -> MetricEstimate:
    """The mean over independent runs. Where they do not scatter, a run's own interval stands, but for blocking."""
    rows = [row for row in map(_metrics, runs) if row.get(metric) is not None]
    if not rows:
        return MetricEstimate(None)
    values = [row[metric] for row in rows]
    intervals: list[Any] = [(row.get(f"{metric}_low"), row.get(f"{metric}_high")) for row in rows]
    scatters = len(set(values)) > 1
    mean = float(np.mean(values)) if scatters else values[0]
    if len(rows) > 1 and metric.removeprefix("failures.").startswith("blocking"):
        return MetricEstimate(mean, *blocking_interval_across_runs(values, intervals))
    return MetricEstimate(mean, *(interval_across_runs(values) if scatters else intervals[0]))
