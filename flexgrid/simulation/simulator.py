"""Scoring a table on random traffic."""

from collections.abc import Iterable
from dataclasses import replace

from flexgrid.admission.compiled.arrays import CompiledTable, compile_table
from flexgrid.base import limits
from flexgrid.base.errors import notify, require_type, whole_number
from flexgrid.base.progress import Progress, no_progress, require_progress
from flexgrid.simulation.custom.view import OwnPolicy
from flexgrid.simulation.failures import Failures
from flexgrid.simulation.patterns import Pattern
from flexgrid.simulation.run import BaseRun, Run, has_fast_path
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.traffic import EventSource, warmup_requests
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table, require_table
from flexgrid.tables.reach import uncarried_notice


def simulate(
    table: Table,
    *,
    load: float,
    requests: int = 1_000_000,
    seed: int = 1,
    warmup: int | None = None,
    policy: OwnPolicy | None = None,
    holding: str = "exponential",
    holding_hours: float | None = None,
    daily_profile: Iterable[float] | None = None,
    failures: Failures | None = None,
    by_pair: bool = False,
    progress: Progress = no_progress,
) -> Scores:
    """Offer the scenario's traffic to a table, and score what it admits. The same seed gives the same scores.

    Args:
        table: the options of each pair and rate, and the policy that chooses among them.
        load: Erlang over the whole network; with a daily profile, the mean over the day.
        requests: how many to count, after the warm-up.
        seed: fixes the traffic, which does not depend on the table or the policy.
        warmup: the requests before counting starts. Default: ten times the load, and at least 1,000.
        policy: a function of (request, options, spectrum) that decides in place of the table's own policy. It returns
            an option and the first slot of each of its segments, or None to block. It may be compiled with numba.
        holding: the law of holding times: exponential, constant, uniform, lognormal:SIGMA, pareto:SHAPE or
            weibull:SHAPE.
        holding_hours: their mean, which matters beside a daily profile or failures. Default: 24, or 1 with a profile.
        daily_profile: the relative arrival rate in equal parts of a day, such as one number for each hour.
        failures: also play the same traffic with links that fail, for the scores under `failures`.
        by_pair: also give `blocking_by_pair`.
        progress: is called with a step's name, the units done and the units in all.

    Raises:
        InputError: for a wrong argument, or a policy that chooses slots which are not free.
    """
    require_table(table)
    requests = whole_number("the number of requests", requests, 1, limits.MAX_REQUESTS)
    seed, warmup = whole_number("the seed", seed, 0, limits.MAX_SEED), warmup_requests(load, warmup)
    require_progress(progress)
    check_failures(failures)
    pattern, weights = Pattern.of(holding, holding_hours, daily_profile), offered_traffic(table).class_weights
    traffic = pattern.traffic(weights, load, seed)
    notify_traffic(table)
    progress("Simulating", 0, requests)
    run = warmed_up(table, None, traffic, warmup, policy)
    scores = run.measure(traffic, requests, progress, by_pair)
    if failures is None:
        return scores
    return with_failures(scores, table, failures, pattern.traffic(weights, load, seed), warmup, seed, policy, progress)


def notify_traffic(table: Table) -> None:
    """Say, before any score, which pairs the traffic leaves out and which requests no option can carry."""
    for notice in (offered_traffic(table).notice(), uncarried_notice(table)):
        if notice:
            notify(notice)


def warmed_up(
    table: Table,
    compiled: CompiledTable | None,
    traffic: EventSource,
    warmup: int | None = None,
    policy: OwnPolicy | None = None,
) -> BaseRun:
    run = new_run(table, compiled, traffic.connection_count, policy)
    run.play(traffic.take(0))  # loads the machine code, outside any timing
    run.offer(traffic, warmup_requests(traffic.load, warmup))
    run.end_warmup()
    return run


def new_run(
    table: Table, compiled: CompiledTable | None, connection_count: int, policy: OwnPolicy | None = None
) -> BaseRun:
    """A run on the fast path where that will do. The live network is imported only here, since that is slow."""
    if policy is None and has_fast_path(table):
        return Run(table, compiled or compile_table(table), connection_count)
    from flexgrid.simulation.live_run import LiveRun

    return LiveRun(table, policy)


def check_failures(failures: Failures | None) -> None:
    if failures is not None:
        require_type("failures", failures, Failures, "give opdpp.Failures(cuts_per_km_year=...)")


def with_failures(
    scores: Scores,
    table: Table,
    failures: Failures,
    traffic: EventSource,
    warmup: int,
    seed: int,
    policy: OwnPolicy | None = None,
    progress: Progress = no_progress,
) -> Scores:
    """These scores, with those of as many requests while links fail. `traffic` must be fresh."""
    from flexgrid.simulation.availability import simulate_failures

    found, found_by_class = simulate_failures(
        table, failures, traffic, requests=scores.requests, warmup=warmup, seed=seed, policy=policy, progress=progress
    )
    by_class = scores.by_class and {
        name: replace(own, failures=found_by_class.get(name)) for name, own in scores.by_class.items()
    }
    return replace(scores, failures=found, by_class=by_class)
