"""Where blocking is too rare to count, tables are compared at a raised load."""

from collections.abc import Callable, Sequence

from flexgrid import limits
from flexgrid.simulation.simulator import Scores
from flexgrid.simulation.traffic import Purpose
from offline_optimizer.judge import Genes, Judge, Trial
from offline_optimizer.workers import Workers

_TELLING_BLOCKED = 100
_LEAST_REQUESTS, _MOST_REQUESTS = 100_000, 1_000_000


def lowest_telling_load(load: float, is_telling: Callable[[float], bool]) -> float:
    """This load, or the lowest one above it at which blocking is common enough to measure."""
    low = high = load
    while 2 * high <= limits.MAX_LOAD_ERLANG and not is_telling(high):
        low, high = high, 2 * high
    while high > 1.02 * low:
        middle = (low + high) / 2
        low, high = (low, middle) if is_telling(middle) else (middle, high)
    return high


def worse_at_raised_load(
    finalists: Sequence[tuple[Genes, Scores]], symmetric: Scores, load: float, judge: Judge, workers: Workers
) -> set[int]:
    """The finalists that only seem to tie with the symmetric scheme, because it hardly blocks at the real load."""
    if symmetric.blocked >= _TELLING_BLOCKED:
        return set()
    requests = min(max(symmetric.requests // 10, _LEAST_REQUESTS), _MOST_REQUESTS)

    def blocked(tables: Sequence[Genes | None], at_load: float) -> list[int]:
        trials = [Trial(genes, at_load, (Purpose.FINALISTS, 1), requests) for genes in tables]
        return [scores.blocked for scores in workers.map(Judge.scores, judge, trials)]

    raised = lowest_telling_load(load, lambda at_load: blocked([None], at_load)[0] >= _TELLING_BLOCKED)
    tied = [n for n, (_, scores) in enumerate(finalists) if scores.blocking_ci95[1] >= symmetric.blocking_ci95[0]]
    baseline, *counts = blocked([None, *(finalists[n][0] for n in tied)], raised)
    return {n for n, count in zip(tied, counts, strict=True) if count > baseline}
