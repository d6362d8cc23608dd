"""A whole search: from a scenario to a front and the table chosen from it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

import msgspec

from flexgrid.base.arrays import Floats
from flexgrid.base.errors import InputError, require_range, require_type
from flexgrid.base.parallel.pools import open_workers
from flexgrid.base.parallel.workers import Workers
from flexgrid.base.progress import Progress, no_progress, require_progress
from flexgrid.model.scenario import Scenario
from flexgrid.simulation.scores import Scores
from flexgrid.tables.model import Provenance, Table
from flexgrid.tables.policy import Admission, Fit
from flexgrid.tables.schemes import symmetric_table
from offline_optimizer.adaptive.learn import learn_policy
from offline_optimizer.band_order import best_band_order
from offline_optimizer.baseline import build_baseline
from offline_optimizer.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from offline_optimizer.evaluation import EvaluationJob, EvaluationPool, Evaluator, Finalist
from offline_optimizer.evolution import Evolution, Method
from offline_optimizer.feasibility import check_load, check_size
from offline_optimizer.front import Front
from offline_optimizer.groomed.descent import GroomedMethod
from offline_optimizer.measurable_load import scores_at_raised_load
from offline_optimizer.paper import PaperMethod
from offline_optimizer.settings import MethodName, Ranking, SearchSettings
from offline_optimizer.slot_aware.method import SlotAwareMethod
from offline_optimizer.streams import Purpose

_FINAL_HOLDOUTS = 12  # the finalists share as many requests as this many hold-outs
_FINAL_HOLDOUTS_IF_SLOW = 6
_FINAL_SHARE_OF_BUDGET = 0.3
_EVOLUTION_SHARE_OF_BUDGET = 0.25  # when a policy is learnt after it
_SECONDS_BETWEEN_CHECKPOINTS = 5.0
_LEAST_FINAL_REQUESTS = 100_000


@dataclass(frozen=True, eq=False)
class Search:
    """`history` has each generation's rows of (blocking, squeeze) at `search_load`, on the search's own traffic.
    It shows convergence, and is no score."""

    front: Front
    history: list[Floats]
    search_load: float
    requests: int  # that the search simulated, finalists aside
    finished: bool  # False when it was stopped, or ran out of time
    holdout_requests: int

    def result(self, max_squeeze: float | None = None) -> "Result":
        point = self.front.choose(max_squeeze)
        return Result(*self.front.scored_table(point, self.holdout_requests), point, self)


@dataclass(frozen=True, eq=False)
class Result:
    table: Table
    scores: Scores  # on the hold-out
    point: int  # the table's place on the front
    search: Search

    @property
    def front(self) -> Front:
        """`rows()` lists its points, and `table(point)` gives any of them."""
        return self.search.front


def optimize(
    scenario: Scenario,
    *,
    load: float,
    method: MethodName = "slot-aware",
    seed: int = 1,
    max_squeeze: float | None = None,
    max_overhead: float | None = None,
    max_two_route_overhead: float | None = None,
    max_transceivers: int | None = None,
    max_regenerators: int | None = None,
    max_mean_transceivers: float | None = None,
    transceiver_price: float | None = None,
    ranking: Ranking | None = None,
    admission: Admission = "ranked",
    fit: Fit | None = None,
    retune: int = 0,
    unprotected: bool = False,
    population: int | None = None,
    generations: int | None = None,
    evaluation_requests: int | None = None,
    holdout_requests: int | None = None,
    time_budget: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Search for a table that serves `load` Erlang with little blocking and little squeeze.

    Args:
        scenario: From `load_scenario`.
        load: The offered load over the whole network, in Erlang.
        method: "slot-aware", or "paper" for the paper's own search as a baseline.
        seed: The same seed gives the same table, for any number of workers.
        max_squeeze: Choose the least blocking at or under this mean squeeze, 0 to 1.
        max_overhead: The most that a split over three or more routes may carry beyond the rate, as a share of it.
            By default 0.4, and no cap with gn physics. The symmetric split is always allowed.
        max_two_route_overhead: The same for two routes; by default no cap.
        max_transceivers: The most for one service: two for each carrier of each segment.
        max_regenerators: The most for one service, over all its flows.
        max_mean_transceivers: Under grooming, the most in use for each live service. By default, as many as the
            symmetric scheme needs.
        transceiver_price: What a transceiver costs, in slots on one fibre. By default 0, and 1 with gn physics.
            Under grooming it is learnt by default, and giving it lifts the default cap.
        ranking: "more-routes-first", or "priced" to rank groups of all sizes together, the default with gn physics.
        admission: "ranked" takes the first option that fits; "adaptive" learns a cost function of the live spectrum.
        fit: The slots that ranked admission takes: "first", "last", "best", "exact" or "random".
            By default "first", and "best" under grooming.
        retune: The most live flows that one request may move to other slots.
        unprotected: Give each service a single route at its full rate.
        population: Tables in a generation. This and the next two default to the method's own effort.
        generations: How many generations to run.
        evaluation_requests: Requests simulated for each table in each generation.
        holdout_requests: Requests, unseen by the search, that score the chosen table. By default 10 million,
            2 million with adaptive admission or retuning, and 500,000 under grooming.
        time_budget: End in about this many seconds, with the best table so far.
        workers: Local threads; by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers then replace the threads.
        progress: Called with a step's name, the units done and the units in all.

    Returns:
        The chosen `table`, its hold-out `scores`, and the Pareto `front`.
    """
    require_type("the scenario", scenario, Scenario, "get one from load_scenario")
    require_progress(progress)
    settings = SearchSettings.of(
        scenario, load, method=method, seed=seed, ranking=ranking, transceiver_price=transceiver_price,
        max_overhead=max_overhead, max_two_route_overhead=max_two_route_overhead,
        max_transceivers=max_transceivers, max_regenerators=max_regenerators,
        max_mean_transceivers=max_mean_transceivers,
        admission=admission, fit=fit, retune=retune, unprotected=unprotected,
        population=population, generations=generations,
        evaluation_requests=evaluation_requests, holdout_requests=holdout_requests,
    )  # fmt: skip
    with open_workers(workers, scheduler) as opened:
        found = search(scenario, settings, opened, max_squeeze=max_squeeze, time_budget=time_budget, progress=progress)
    return found.result(max_squeeze)


def search(
    scenario: Scenario,
    settings: SearchSettings,
    workers: Workers,
    *,
    max_squeeze: float | None = None,
    time_budget: float | None = None,
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
    should_stop: Callable[[], bool] = lambda: False,
    progress: Progress = no_progress,
) -> Search:
    """Evolve, learn the policy, and compare the finalists on fresh traffic. The checkpoint is left in place.

    It holds the evolution. What follows depends only on that and the seed, so a resumed search does it again.
    """
    if max_squeeze is not None:
        require_range("max_squeeze", max_squeeze, 0, 1)
        if settings.unprotected:
            raise InputError("a cut takes the whole of an unprotected service; drop --max-squeeze or --unprotected")
    clock = _Clock(time_budget)
    check_size(scenario, settings)
    baseline, class_weights = build_baseline(scenario, settings, progress)
    check_load(baseline, class_weights, settings.load)
    # Prices are searched with no adaptive admission or retuning, which would make each request many times slower.
    searched_policy = settings.policy.changed(admission="ranked", retune=0)
    symmetric = replace(
        symmetric_table(scenario, baseline.groups), protected=baseline.protected, policy=searched_policy
    )
    saved = load_checkpoint(Path(checkpoint), symmetric.id, settings) if resume and checkpoint is not None else None
    save = (
        (lambda _: None) if checkpoint is None else partial(save_checkpoint, Path(checkpoint), symmetric.id, settings)
    )
    method: Method | GroomedMethod
    steps: Evolution | GroomedMethod
    if scenario.grooming and settings.method != "paper":
        method = steps = GroomedMethod(symmetric, settings)
    else:
        method = (PaperMethod if settings.method == "paper" else SlotAwareMethod)(symmetric, settings)
        steps = Evolution(method, settings)
    evaluator = Evaluator(
        method, baseline, class_weights, settings.seed, (settings.max_transceivers, settings.max_regenerators)
    )
    band_order = best_band_order(baseline, settings, EvaluationPool(evaluator, workers))
    pool = EvaluationPool(evaluator.with_band_order(band_order), workers)

    learns_policy = settings.admission == "adaptive" and not scenario.grooming
    share = _EVOLUTION_SHARE_OF_BUDGET if learns_policy else 1 - _FINAL_SHARE_OF_BUDGET
    evolved = _evolve(steps, pool, settings, saved, save, lambda: should_stop() or clock.has_spent(share), progress)
    finished = evolved.last.number >= settings.generations

    def must_stop_learning() -> bool:
        nonlocal finished
        stop = should_stop() or clock.has_spent(1 - _FINAL_SHARE_OF_BUDGET)
        finished &= not stop
        return stop

    learner = partial(
        learn_policy, load=settings.load, seed=settings.seed, workers=workers, max_squeeze=max_squeeze,
        requests=settings.policy_requests, should_stop=must_stop_learning, progress=progress,
    )  # fmt: skip
    finalists = method.finalists(
        evolved.last, pool, max_squeeze, lambda table: learner(table.in_each_band().with_policy(band_order=band_order))
    )
    holdout = settings.holdout_requests
    if not finished:  # whoever stopped the search is waiting
        holdout = clock.affordable_holdout(holdout, pool.requests_per_second)
    how = msgspec.to_builtins(settings) | {"generations": evolved.last.number, "search_requests": evolved.requests}
    made = Provenance(how.pop("method"), how.pop("seed"), how.pop("load"), how)
    front = _compare(finalists, pool, settings.load, holdout, made, progress)
    return Search(front, evolved.history, evolved.last.load, evolved.requests, finished, holdout)


def _evolve(
    steps: Evolution | GroomedMethod,
    pool: EvaluationPool,
    settings: SearchSettings,
    saved: Checkpoint | None,
    save: Callable[[Checkpoint], None],
    should_stop: Callable[[], bool],
    progress: Progress,
) -> Checkpoint:
    progress("Searching", 0, settings.generations)
    if saved is None:
        last = steps.first(pool)
        history = [last.objectives]
    else:
        last, history, pool.requests = saved.last, saved.history, saved.requests
    saved_at = time.monotonic()
    while True:
        progress("Searching", last.number, settings.generations)
        is_over = last.number >= settings.generations or should_stop()
        if is_over or time.monotonic() - saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
            save(Checkpoint(last, history, pool.requests))
            saved_at = time.monotonic()
        if is_over:
            return Checkpoint(last, history, pool.requests)
        last = steps.after(pool, last)
        history.append(last.objectives)


def _compare(
    finalists: list[Finalist], pool: EvaluationPool, load: float, holdout: int, made: Provenance, progress: Progress
) -> Front:
    is_slow = finalists[0].policy.admission == "adaptive" or pool.evaluator.grooms
    holdouts = _FINAL_HOLDOUTS_IF_SLOW if is_slow else _FINAL_HOLDOUTS
    requests = max(1, min(holdout, holdouts * holdout // len(finalists)))
    jobs = [EvaluationJob(genes, load, (Purpose.FINALISTS,), requests, policy=policy) for genes, policy in finalists]
    scored = []
    for job, scores in zip(jobs, pool.workers.map(Evaluator.scores, pool.evaluator, jobs), strict=True):
        scored.append((replace(pool.evaluator.candidate(job).table), scores))
        progress("Comparing finalists", len(scored), len(jobs))
    return Front.of(scored[:-1], scored[-1], made, scores_at_raised_load(jobs, [each for _, each in scored], pool))


class _Clock:
    def __init__(self, budget_seconds: float | None) -> None:
        if budget_seconds is not None:
            require_range("the time budget in seconds", budget_seconds, 0.001, 10**9)
        self._budget, self._started = budget_seconds, time.monotonic()

    def has_spent(self, share: float) -> bool:
        return self._budget is not None and time.monotonic() - self._started > share * self._budget

    def affordable_holdout(self, wanted: int, requests_per_second: float) -> int:
        """What fits in the rest of the budget; with no budget, a tenth."""
        affordable = wanted // 10
        if self._budget is not None:
            seconds = min(self._budget - (time.monotonic() - self._started), _FINAL_SHARE_OF_BUDGET * self._budget)
            affordable = int(seconds * requests_per_second / (_FINAL_HOLDOUTS + 4))
        return min(wanted, max(affordable, _LEAST_FINAL_REQUESTS))
