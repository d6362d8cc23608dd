"""`opdpp simulate` and `opdpp capacity`: scoring a table offline."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flexgrid.base.errors import InputError
from flexgrid.base.progress import Progress
from flexgrid.tables.scheme_names import Scheme
from opdpp.cli.console import blocking_text, print_columns, print_json, progress_bars
from opdpp.cli.options import Json, Seed, Warmup, expand_flag_groups, requests_flag
from opdpp.cli.scenario_flags import ScenarioFlags
from opdpp.cli.scores import detail_rows, score_rows, table_keys, trace_rows
from opdpp.cli.simulation_flags import FailureFlags, PatternFlags, PolicyFlags

if TYPE_CHECKING:
    from flexgrid.simulation.scores import Scores
    from flexgrid.tables.model import Table

app = typer.Typer()

TableFlag = Annotated[Path | None, typer.Option("--table", metavar="TABLE", help="A table file.")]
SchemeFlag = Annotated[Scheme | None, typer.Option(help="Build this baseline for the scenario instead of --table.")]


def _table_to_score(path: Path | None, scheme: Scheme | None, scenario: ScenarioFlags, progress: Progress) -> "Table":
    from flexgrid.tables.file import load_table
    from flexgrid.tables.schemes import build_table

    if path is not None:
        if extra := scenario.given() + ["--scheme"] * (scheme is not None):
            raise InputError(f"a table holds its own scenario and options; drop {', '.join(extra)}, or drop --table")
        return load_table(path)
    if scheme is None:
        raise InputError("give --table FILE, or a scenario and a scheme, such as --topology cost239 --scheme pdpp3s-fm")
    return build_table(scenario.load(), scheme, progress)


@app.command()
@expand_flag_groups
def simulate(
    *,
    load: Annotated[float | None, typer.Option(metavar="ERLANG", help="Offered load over the whole network.")] = None,
    trace: Annotated[Path | None, typer.Option(metavar="FILE", help="Offer this trace, not random traffic.")] = None,
    table_path: TableFlag = None,
    scheme: SchemeFlag = None,
    requests: Annotated[int | None, requests_flag("Requests to count, after the warm-up. Default: 1000000.")] = None,
    seed: Seed = 1,
    warmup: Warmup = None,
    by_pair: Annotated[bool, typer.Option("--by-pair", help="Also give the blocking of each ordered pair.")] = False,
    json: Json = False,
    pattern: PatternFlags,
    failure: FailureFlags,
    policy: PolicyFlags,
    scenario: ScenarioFlags,
) -> None:
    """Score a table, or a baseline scheme, on Poisson traffic or a trace.

    Example: opdpp simulate --topology cost239 --scheme pdpp3s-fm --load 250
    """
    if trace is None and load is None:
        raise InputError("give --load ERLANG for Poisson traffic, or --trace FILE")
    random_only = {"load": load, "requests": requests, **vars(pattern), **vars(failure), "restore": None}
    if trace is not None and (extra := [name for name, value in random_only.items() if value is not None]):
        raise InputError(
            f"a trace has its own requests, times and cuts; drop --{extra[0].replace('_', '-')} or --trace"
        )
    with progress_bars() as progress:
        table = policy.applied(_table_to_score(table_path, scheme, scenario, progress), seed)
        if trace is None:
            from flexgrid.simulation import simulator

            random: dict[str, Any] = {
                "load": load,
                "requests": 1_000_000 if requests is None else requests,
                **pattern.keywords(),
            }
            scores = simulator.simulate(
                table,
                seed=seed,
                warmup=warmup,
                failures=failure.failures(),
                by_pair=by_pair,
                progress=progress,
                **random,
            )
            rows = []
        else:
            from opdpp.studies.trace import simulate_trace

            scores = simulate_trace(
                table, trace, warmup=warmup, restore=failure.restore, by_pair=by_pair, progress=progress
            )
            rows = trace_rows(scores)
    _print_scores(table, scores, json, {}, [*rows, ("speed", f"{scores.requests_per_second:,.0f} requests/s")])


@app.command()
@expand_flag_groups
def capacity(
    *,
    table_path: TableFlag = None,
    scheme: SchemeFlag = None,
    blocking: Annotated[float, typer.Option(help="The blocking to reach.")] = 0.001,
    requests: Annotated[int | None, requests_flag("Requests in a long run. Default: enough to block 10,000.")] = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Also estimate what repacking would carry, and give a true upper bound.")
    ] = False,
    seed: Seed = 1,
    json: Json = False,
    policy: PolicyFlags,
    scenario: ScenarioFlags,
) -> None:
    """Find the load at which a table reaches a given blocking.

    Example: opdpp capacity --topology cost239 --scheme pdpp3s-fm --blocking 0.001
    """
    from flexgrid.simulation import capacity as search

    with progress_bars() as progress:
        table = policy.applied(_table_to_score(table_path, scheme, scenario, progress), seed)
        found = search.capacity(table, blocking=blocking, requests=requests, seed=seed, progress=progress)
    low, high = found.load_ci95
    load = ("load", f"{found.load_erlang:.4g} Erlang (95%: {low:.4g} to {high:.4g})")
    keys: dict[str, object] = {"load_erlang": found.load_erlang, "load_ci95": found.load_ci95}
    rows = [load]
    if bound:
        from opdpp.studies.limits import load_limits

        repacked, most = limits = load_limits(table, blocking, found.load_erlang, seed)
        keys |= limits._asdict()
        estimate = (
            f"{repacked:.4g} Erlang, as an estimate" if repacked else "not estimated where services share or have pools"
        )
        rows += [("with repacking", estimate), ("upper bound", f"{most:.4g} Erlang, for any policy on these options")]
    _print_scores(table, found.scores, json, keys, rows)


def _print_scores(
    table: "Table", scores: "Scores", json: bool, more_keys: dict[str, object], more_rows: list[tuple[str, str]]
) -> None:
    from flexgrid.tables.reach import physics_line

    scenario, admission = table.scenario, table.policy.describe()
    if json:
        print_json({"table_id": table.id, **table_keys(table), **more_keys, **asdict(scores)})
        return
    about_rows = [("table", table.id), ("physics", physics_line(scenario)), ("admission", admission)]
    print_columns([*about_rows, *score_rows(scores), *detail_rows(scores), *more_rows])
    if scores.blocking_by_pair:
        print()
        worst_first = sorted(scores.blocking_by_pair, key=lambda pair: -pair.blocking)
        rows = [
            (p.source, p.target, f"{p.requests:,}", blocking_text(p.blocking, p.blocking_ci95)) for p in worst_first
        ]
        print_columns([("source", "target", "requests", "blocking"), *rows])
