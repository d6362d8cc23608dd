"""`opdpp sweep` draws scores against load, and `opdpp reproduce` recomputes the paper."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer
from typer import Option

from flexgrid.base.errors import InputError
from flexgrid.base.progress import Progress
from opdpp.cli.console import print_columns, print_json, progress_bars, tell
from opdpp.cli.options import Json, Scheduler, Seed, Workers, expand_flag_groups, requests_flag
from opdpp.cli.scenario_flags import ScenarioFlags
from opdpp.cli.simulation_flags import FailureFlags, PatternFlags, PolicyFlags
from opdpp.cli.sweep_output import print_sweep, print_sweep_json

if TYPE_CHECKING:
    from flexgrid.tables.model import Table
    from flexgrid.tables.scheme_names import Scheme

app = typer.Typer()

_MOST_LOADS = _MOST_SEEDS = 1_000


@app.command()
@expand_flag_groups
def sweep(
    *,
    loads: Annotated[str, Option(metavar="ERLANG", help="A list such as 200,250,300, or FROM:TO:STEP.")],
    table_paths: Annotated[
        list[Path] | None, Option("--table", metavar="TABLE", help="A table file. Repeat it for more.")
    ] = None,
    schemes: Annotated[
        list[str] | None,
        Option("--scheme", metavar="SCHEME", help="A baseline. Repeat it for more. Default: the five protected ones."),
    ] = None,
    precision: Annotated[float, Option(help="End a point when its 95% interval is within this share of it.")] = 0.05,
    max_requests: Annotated[
        int | None, requests_flag("End a point here at the latest. Default: 10000000, or 200000 with failures.")
    ] = None,
    metrics: Annotated[
        list[str] | None,
        Option(
            "--metric",
            metavar="NAME",
            help="Also print and plot this score, such as fairness, availability or blocking_by_rate.400. Repeat it"
            " for more.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Also write a report, its figure and its data.")
    ] = None,
    seed: Seed = 1,
    seeds: Annotated[
        str | None, Option(metavar="LIST", help="Run each point for several seeds, such as 1,2,3 or 1:10, and average.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    pattern: PatternFlags,
    failure: FailureFlags,
    policy: PolicyFlags,
    scenario: ScenarioFlags,
) -> None:
    """Measure blocking, or any other score, against load for schemes and tables, on common traffic.

    Example: opdpp sweep --topology cost239 --loads 200:350:25 -o curves
    """
    from flexgrid.base.parallel.pools import open_workers
    from flexgrid.simulation.patterns import Pattern
    from opdpp.studies import sweep as study

    erlangs, metrics, failures = parse_loads(loads), metrics or [], failure.failures()
    seed, *other_seeds = [seed] if seeds is None else parse_seeds(seeds)
    by_pair = any(metric.startswith("blocking_by_pair") for metric in metrics)
    conditions = study.Conditions(other_seeds, Pattern.of(**pattern.keywords()), failures, by_pair)
    goal = study.SweepGoal.of(precision, max_requests, failures)
    with progress_bars() as progress:
        tables = _tables_to_sweep(table_paths or [], schemes or [], scenario, progress)
        tables = {name: policy.applied(table, seed) for name, table in tables.items()}
        study.check_metrics(metrics, next(iter(tables.values())), conditions)
        if output is not None:
            _prepare_folder(output)
        with open_workers(workers, scheduler) as pool:
            swept = study.sweep(tables, erlangs, goal, pool, seed=seed, conditions=conditions, progress=progress)
    (print_sweep_json if json else print_sweep)(swept, tables, metrics)
    if output is not None:
        from opdpp.reports.sweep import write_sweep_report

        tell(f"the report is in {write_sweep_report(output, swept, tables, metrics, conditions)}")


def parse_loads(text: str) -> list[float]:
    """Loads and ranges, between commas."""
    loads: list[float] = []
    for item in text.split(","):
        try:
            loads += islice(_loads_in(item), _MOST_LOADS + 1)
        except (ArithmeticError, ValueError):
            raise InputError(
                f"--loads has {item[:40]!r}; give loads such as 200,250,300, or a rising range such as 200:300:25"
            ) from None
        if len(loads) > _MOST_LOADS:
            raise InputError(f"--loads has over {_MOST_LOADS:,} loads; give fewer, or a longer step")
    return loads


def parse_seeds(text: str) -> list[int]:
    """Seeds and ranges with their ends, between commas.

    >>> parse_seeds("7,1:3")
    [7, 1, 2, 3]
    """
    seeds: dict[int, None] = {}
    for item in text.split(","):
        if not (found := re.fullmatch(r"\s*(\d{1,18})(?::(\d{1,18}))?\s*", item)):
            raise InputError(f"--seeds has {item[:40]!r}; give whole numbers such as 1,2,3, or a range such as 1:10")
        seeds |= dict.fromkeys(range(int(found[1]), int(found[2] or found[1]) + 1)[: _MOST_SEEDS + 1])
    if not 2 <= len(seeds) <= _MOST_SEEDS:
        raise InputError(f"--seeds must list 2 to {_MOST_SEEDS:,} seeds, as 1:10 does; for one, use --seed")
    return list(seeds)


def _loads_in(item: str) -> Iterator[float]:
    """A range includes its end when a step lands on it, so the steps are exact."""
    numbers = [Decimal(part) for part in item.split(":")]
    first, last, step = numbers if len(numbers) > 1 else (*numbers, *numbers, Decimal(1))
    if step <= 0 or last < first:
        raise ValueError
    return (float(first + at * step) for at in range(int((last - first) // step) + 1))


def _tables_to_sweep(
    paths: list[Path], schemes: list[str], flags: ScenarioFlags, progress: Progress
) -> dict[str, "Table"]:
    """Schemes by their names, then tables by their paths."""
    from flexgrid.tables.file import load_table
    from flexgrid.tables.schemes import build_table
    from opdpp.studies.sweep import PROTECTED_SCHEMES

    # A file that is called like a scheme must not take the scheme's place.
    files = {f"./{path}" if str(path) in schemes else str(path): load_table(path) for path in paths}
    if files and not schemes and flags.given():
        raise InputError(f"a table holds its own scenario; drop {', '.join(flags.given())}, or add --scheme")
    scenario = next(iter(files.values())).scenario if files and not flags.given() else flags.load()
    names = schemes if schemes or files else PROTECTED_SCHEMES
    return {name: build_table(scenario, cast("Scheme", name), progress) for name in dict.fromkeys(names)} | files


@app.command()
def reproduce(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder for the report and its files.")],
    quick: Annotated[bool, Option("--quick", help="A preview, with short searches and wide intervals.")] = False,
    seed: Seed = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Recompute the paper's Table 4 and Figs. 7 to 10. After an interruption, the same command goes on.

    Example: opdpp reproduce -o reproduction --quick
    """
    from flexgrid.base.parallel.pools import open_workers
    from opdpp.reports.reproduction import TABLE4_HEADER, table4_row, write_reproduction_report
    from opdpp.studies import reproduce as study
    from opdpp.studies.comparison import checks, comparisons

    _prepare_folder(output, study.STEPS, study.TABLES)
    try:
        with open_workers(workers, scheduler) as pool, progress_bars() as progress:
            found = study.reproduce(output, study.QUICK if quick else study.FULL, pool, seed=seed, progress=progress)
    except KeyboardInterrupt:
        tell("stopped; run the same command to go on")
        raise
    report, cells = write_reproduction_report(output, found), list(comparisons(found))
    if json:
        table4 = [dict(zip(TABLE4_HEADER, table4_row(cell), strict=True)) for cell in cells]
        verdicts = [check._asdict() for check in checks(found)]
        print_json({"report": str(report), "quick": quick, "checks": verdicts, "table4": table4})
        return
    verdict_rows = [(check.claim, check.measured, "yes" if check.holds else "NO") for check in checks(found)]
    print_columns([("check", "measured", "holds"), *verdict_rows])
    differing, printed = sum(cell.differs for cell in cells), sum(cell.printed is not None for cell in cells)
    print(f"\n{differing} of the {printed} printed cells are not matched; {report} marks them")
    if quick:
        tell("this was a preview with short searches; drop --quick for results to quote")


def _prepare_folder(folder: Path, *inner: str) -> None:
    """Refuse a folder that cannot take a report, before the long work."""
    from flexgrid.base.files.atomic import check_writable
    from opdpp.reports.page import FIGURES, REPORT

    for path in (folder, *(folder / name for name in (FIGURES, *inner))):
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot make this folder ({error.strerror}); choose another") from None
    check_writable(folder / REPORT)
