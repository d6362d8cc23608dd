"""The field's six unprotected benchmarks: the load at a blocking of 0.001, beside the published record."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from flexgrid.base.errors import InputError, suggestion
from flexgrid.base.parallel.workers import Workers
from flexgrid.base.progress import Progress, no_progress
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.capacity import Capacity, capacity
from flexgrid.simulation.repacking import repacked_load
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import build_table
from offline_optimizer.optimize import search
from offline_optimizer.settings import SearchSettings


class Published(NamedTuple):
    """Loads in Erlang, read to about 2% off Fig. 7 of Doherty, Beghelli and Toni, arXiv:2605.02075.

    Those in DeepRMSA's setting are multiplied by 0.687, since its simulator redraws long holding times.
    """

    heuristic: int
    transformer: int


PUBLISHED = {
    "deeprmsa-nsfnet": Published(133, 133),
    "deeprmsa-cost239": Published(346, 346),
    "deeprmsa-usnet": Published(267, 276),
    "ptrnet-nsfnet": Published(250, 261),
    "ptrnet-cost239": Published(509, 543),
    "ptrnet-usnet": Published(267, 299),
}

_QUICK_SEARCH: dict[str, Any] = {
    "population": 4,
    "generations": 1,
    "evaluation_requests": 20_000,
    "holdout_requests": 20_000,
}
_QUICK_REQUESTS = 200_000


@dataclass(frozen=True)
class Benchmark:
    name: str
    first_fit: Capacity
    adaptive: Capacity
    table: Table  # the adaptive one
    repacked_erlang: float  # an estimate of the most that a policy can carry


def scenario_file(name: str) -> Path:
    if name not in PUBLISHED:
        raise InputError(
            f"there is no benchmark {name!r}; use one of {', '.join(PUBLISHED)}.{suggestion(name, PUBLISHED)}"
        )
    return Path(__file__).with_name("benchmark_scenarios") / f"{name}.toml"


def run_benchmark(
    name: str, workers: Workers, *, seed: int = 1, quick: bool = False, progress: Progress = no_progress
) -> Benchmark:
    """Optimize one table at the published record's load, and measure it and `ksp-ff` on traffic that it never saw."""
    scenario = load_scenario(scenario_file(name))

    def named(step: str, done: int, total: int) -> None:
        progress(f"{name}: {step}", done, total)

    effort = _QUICK_SEARCH if quick else {}
    settings = SearchSettings.of(
        scenario, PUBLISHED[name].transformer, seed=seed, unprotected=True, admission="adaptive", **effort
    )
    table = search(scenario, settings, workers, progress=named).result().table
    plain = build_table(scenario, "ksp-ff", named)
    first_fit, adaptive = (
        capacity(each, requests=_QUICK_REQUESTS if quick else None, seed=seed, progress=named)
        for each in (plain, table)
    )
    repacked = repacked_load(plain, 0.001, first_fit.load_erlang, 2 * first_fit.load_erlang, seed, quick)
    return Benchmark(name, first_fit, adaptive, table, repacked)
