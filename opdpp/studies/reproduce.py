"""Recomputing the paper: in each scenario, two searches, the cells of Table 4, and blocking against load."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flexgrid.base.errors import InputError
from flexgrid.base.files.atomic import write_atomically
from flexgrid.base.parallel.workers import Workers
from flexgrid.base.progress import Progress, no_progress
from flexgrid.simulation.scores import Scores
from flexgrid.tables.file import load_table, save_table
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import build_table
from offline_optimizer.optimize import Search, search
from offline_optimizer.settings import DEFAULT_EFFORT, HOLDOUT_REQUESTS, Effort, MethodName, SearchSettings
from opdpp.studies.estimates import Estimate, estimates
from opdpp.studies.printed import CASES, OUR_METHOD, PAPER_METHOD, PRINTED_COLUMNS, Case
from opdpp.studies.store import Store
from opdpp.studies.sweep import PROTECTED_SCHEMES, Sweep, SweepGoal, sweep

COLUMNS = (*PRINTED_COLUMNS, OUR_METHOD)
STEPS, TABLES = "steps", "tables"  # folders


class ReproductionPlan(NamedTuple):
    """How much work goes into each part."""

    name: str
    searches: dict[MethodName, Effort]
    holdout_requests: int
    run_requests: int  # in each of a cell's runs
    goal: SweepGoal  # for the curves


FULL = ReproductionPlan("full", DEFAULT_EFFORT, HOLDOUT_REQUESTS, 500_000, SweepGoal(0.05, 20_000_000))
QUICK = ReproductionPlan(
    "quick",
    {PAPER_METHOD: Effort(20, 20, 30_000), OUR_METHOD: Effort(8, 5, 100_000)},
    300_000,
    50_000,
    SweepGoal(0.2, 500_000),
)


@dataclass(frozen=True)
class Searched:
    history: list[list[tuple[float, float]]]  # (blocking, squeeze) on training traffic: no score
    front: list[Scores]  # on unseen traffic


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one case. The keys are the names of schemes and methods."""

    searches: dict[str, Searched]
    tables: dict[str, Table]
    cells: dict[str, dict[str, Estimate]]
    curves: Sweep


@dataclass(frozen=True, eq=False)
class Reproduction:
    plan: ReproductionPlan
    seed: int
    outcomes: dict[Case, Outcome]


def reproduce(
    folder: Path, plan: ReproductionPlan, workers: Workers, *, seed: int = 1, progress: Progress = no_progress
) -> Reproduction:
    """Finished steps are kept in the folder and reused. The optimized tables are written there at the end."""
    store = Store(folder / STEPS, (plan, seed))
    outcomes = {}
    for done, case in enumerate(CASES):
        progress("Scenarios", done, len(CASES))
        outcomes[case] = CaseStudy(case, plan, seed, store, workers, progress).outcome()
    progress("Scenarios", len(CASES), len(CASES))
    (folder / TABLES).mkdir(exist_ok=True)
    for case in CASES:
        for method in plan.searches:
            name = _table_file(case, method)
            write_atomically(folder / TABLES / name, (store.folder / name).read_bytes())
    return Reproduction(plan, seed, outcomes)


def _table_file(case: Case, method: MethodName) -> str:
    return f"{case.name}-{method}.json.gz"


@dataclass(frozen=True)
class CaseStudy:
    case: Case
    plan: ReproductionPlan
    seed: int
    store: Store
    workers: Workers
    progress: Progress

    def outcome(self) -> Outcome:
        case, plan, store = self.case, self.plan, self.store
        scenario = case.scenario("shortest-first")
        tables: dict[str, Table] = {scheme: build_table(scenario, scheme) for scheme in PROTECTED_SCHEMES}
        searches: dict[str, Searched] = {}
        for method in plan.searches:
            searches[method], tables[method] = self._optimized(method)
        columns = {column: tables[column] for column in COLUMNS}
        cells = store.step(
            f"{case.name}-cells",
            dict[str, dict[str, Estimate]],
            lambda: estimates(columns, case.load, plan.run_requests, self.seed, self.workers),
        )
        curves = store.step(
            f"{case.name}-curves",
            Sweep,
            lambda: sweep(tables, case.loads, plan.goal, self.workers, seed=self.seed, progress=self._told("curves")),
        )
        return Outcome(searches, tables, cells, curves)

    def _optimized(self, method: MethodName) -> tuple[Searched, Table]:
        name, table_path = f"{self.case.name}-{method}", self.store.folder / _table_file(self.case, method)
        checkpoint = self.store.folder / f"{name}.npz"

        def search_and_save() -> Searched:
            found = self._search(method, checkpoint)
            # The paper takes its own point of least blocking, even where the symmetric scheme beats it.
            point = 0 if method == PAPER_METHOD else found.front.choose()
            save_table(found.front.scored_table(point, found.holdout_requests)[0], table_path)
            front = [point.scores for point in found.front.points if not point.symmetric]
            return Searched([generation.tolist() for generation in found.history], front)

        searched = self.store.step(name, Searched, search_and_save)
        try:
            table = load_table(table_path)
        except InputError:  # deleted or damaged since; the search gives the same one again
            search_and_save()
            table = load_table(table_path)
        checkpoint.unlink(missing_ok=True)
        return searched, table

    def _search(self, method: MethodName, checkpoint: Path) -> Search:
        case, plan = self.case, self.plan
        scenario = case.scenario("shortest-first" if method == PAPER_METHOD else "hop-sum")
        effort = plan.searches[method]._asdict()
        settings = SearchSettings.of(
            scenario, case.load, method=method, seed=self.seed, holdout_requests=plan.holdout_requests, **effort
        )
        progress = self._told(f"{method} method")
        if checkpoint.exists():
            with suppress(InputError):  # a damaged checkpoint only costs time
                return search(scenario, settings, self.workers, checkpoint=checkpoint, resume=True, progress=progress)
        return search(scenario, settings, self.workers, checkpoint=checkpoint, progress=progress)

    def _told(self, part: str) -> Progress:
        return lambda step, done, total: self.progress(f"{self.case.name}, {part}: {step.lower()}", done, total)
