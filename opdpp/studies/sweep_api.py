"""`opdpp.sweep`: a sweep from the arguments that a notebook has at hand."""

from collections.abc import Iterable, Mapping
from typing import Any

from flexgrid.base import limits
from flexgrid.base.errors import InputError, whole_number
from flexgrid.base.parallel.pools import open_workers
from flexgrid.base.progress import Progress, no_progress, require_progress
from flexgrid.simulation.custom.choices import require_policy
from flexgrid.simulation.custom.view import OwnPolicy
from flexgrid.simulation.failures import Failures
from flexgrid.simulation.patterns import Pattern
from flexgrid.tables.model import Table, require_table
from opdpp.studies import sweep as study


def sweep(
    tables: Mapping[str, Table | tuple[Table, OwnPolicy]] | Iterable[Table] | Table,
    loads: Iterable[float],
    *,
    seeds: Iterable[int] = (1,),
    precision: float = 0.05,
    max_requests: int | None = None,
    holding: str = "exponential",
    holding_hours: float | None = None,
    daily_profile: Iterable[float] | None = None,
    failures: Failures | None = None,
    by_pair: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> study.Sweep:
    """Score tables at several loads. At each load and seed, all are offered the same requests.

    Args:
        tables: by name, a table or a (table, policy of your own). In a plain list, tables are named by their method.
        loads: in Erlang.
        seeds: each point is run once for each of these.
        precision: a run ends when half the 95% interval of its blocking is at most this share of it.
        max_requests: a run ends here at the latest. Default: 10 million, or 200,000 with failures.
        holding, holding_hours, daily_profile, failures, by_pair: as in `simulate`.
        workers: threads. Default: one for each core.
        scheduler: the address of a Dask scheduler, whose workers take the place of threads.
        progress: is called with a step's name, the units done and the units in all.

    Returns:
        The scores, with `rows()` and `summary(metric)` for pandas. `plot_sweep` draws them.
    """
    named, policies = _named(tables)
    listed = _listed("seeds", seeds, "range(1, 6)")
    first, *others = dict.fromkeys(whole_number("a seed", seed, 0, limits.MAX_SEED) for seed in listed)
    pattern, goal = (
        Pattern.of(holding, holding_hours, daily_profile),
        study.SweepGoal.of(precision, max_requests, failures),
    )
    conditions = study.Conditions(others, pattern, failures, by_pair, policies)
    require_progress(progress)
    with open_workers(None if workers is None else whole_number("workers", workers, 1, 1024), scheduler) as pool:
        erlangs = _listed("loads", loads, "[200, 250]")
        return study.sweep(named, erlangs, goal, pool, seed=first, conditions=conditions, progress=progress)


def _listed(name: str, values: Any, example: str) -> list[Any]:
    listed = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
    if not listed:
        raise InputError(f"{name} is {values!r:.60}; give one or more in a list, such as {example}")
    return listed


def _named(tables: Any) -> tuple[dict[str, Table], dict[str, OwnPolicy]]:
    if not isinstance(tables, Mapping):
        listed = [tables] if isinstance(tables, Table) else _listed("tables", tables, "[build_table(scenario)]")
        for table in listed:
            require_table(table)
        tables = {table.provenance.method: table for table in listed}
        if len(tables) < len(listed):
            raise InputError(
                "two of the tables have the same method, and so the same name; give them in a dict by name"
            )
    named, policies = {}, {}
    for name, entry in tables.items():
        if isinstance(entry, tuple) and len(entry) == 2:
            entry, policies[str(name)] = entry
            require_policy(policies[str(name)])
        require_table(entry)
        named[str(name)] = entry
    return named, policies
