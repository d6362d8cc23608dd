"""Where blocking is too rare to count, tables are compared at a raised load."""

from collections.abc import Callable, Sequence

from flexgrid.base import limits
from flexgrid.simulation.scores import Scores
from offline_optimizer.evaluation import EvaluationJob, EvaluationPool, Evaluator
from offline_optimizer.streams import Purpose

_MEASURABLE_BLOCKED = 100
_BLOCKED_TO_RANK, _BLOCKING_TO_RANK = 500, 0.002  # at least both, for the best finalist
_LEAST_REQUESTS, _MOST_REQUESTS = 100_000, 1_000_000


def lowest_measurable_load(load: float, is_measurable: Callable[[float], bool]) -> float:
    """This load, or the lowest one above it at which blocking is common enough to measure."""
    low = high = load
    while 2 * high <= limits.MAX_LOAD_ERLANG and not is_measurable(high):
        low, high = high, 2 * high
    while high > 1.02 * low:
        middle = (low + high) / 2
        low, high = (low, middle) if is_measurable(middle) else (middle, high)
    return high


def scores_at_raised_load(
    jobs: Sequence[EvaluationJob], scores: Sequence[Scores], pool: EvaluationPool
) -> dict[int, Scores]:
    """For the finalists that the real load cannot tell apart, by number: their scores where they can be.

    Either they block too little, or requests that no option carries hide the rest. Those are then left out.
    """
    evaluator, servable_share = pool.evaluator.on_servable_traffic()
    best = min(range(len(scores)), key=lambda n: scores[n].blocking)
    unclear = [each for each in scores if each.blocked < _MEASURABLE_BLOCKED] + [scores[best]] * (servable_share < 1)
    ceiling = max((each.blocking_ci95[1] for each in unclear), default=-1)
    tied = [n for n, each in enumerate(scores) if each.blocking_ci95[0] <= ceiling]
    if len(tied) < 2:
        return {}
    requests = min(max(scores[0].requests // 10, _LEAST_REQUESTS), _MOST_REQUESTS)

    def scored(finalists: Sequence[int], load: float) -> list[Scores]:
        again = [jobs[n]._replace(load=load, purpose=(Purpose.FINALISTS, 1), requests=requests) for n in finalists]
        return list(pool.workers.map(Evaluator.scores, evaluator, again))

    enough = max(_BLOCKED_TO_RANK, _BLOCKING_TO_RANK * requests)
    load = max(jobs[best].load * servable_share, limits.MIN_LOAD_ERLANG)
    raised = lowest_measurable_load(load, lambda load: scored([best], load)[0].blocked >= enough)
    return dict(zip(tied, scored(tied, raised), strict=True))
