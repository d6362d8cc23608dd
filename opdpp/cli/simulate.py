"""`opdpp simulate` and `opdpp capacity`: scoring a table offline."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flexgrid.errors import InputError
from flexgrid.progress import Progress
from flexgrid.tables.scheme_names import Scheme
from opdpp.cli.console import print_columns, print_json, progress_bars
from opdpp.cli.options import Json, Load, Requests, Seed, Warmup, expand_flag_groups, requests_flag
from opdpp.cli.scenario_flags import ScenarioFlags
from opdpp.cli.scores import score_rows

if TYPE_CHECKING:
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
    load: Load,
    table_path: TableFlag = None,
    scheme: SchemeFlag = None,
    requests: Requests = 1_000_000,
    seed: Seed = 1,
    warmup: Warmup = None,
    json: Json = False,
    scenario: ScenarioFlags,
) -> None:
    """Score a table, or a baseline scheme, on Poisson traffic.

    Example: opdpp simulate --topology cost239 --scheme pdpp3s-fm --load 250
    """
    from flexgrid.simulation import simulator

    with progress_bars() as progress:
        table = _table_to_score(table_path, scheme, scenario, progress)
        scores = simulator.simulate(table, load=load, requests=requests, seed=seed, warmup=warmup, progress=progress)
    if json:
        print_json({"table_id": table.id, **asdict(scores)})
    else:
        print_columns(
            [("table", table.id), *score_rows(scores), ("speed", f"{scores.requests_per_second:,.0f} requests/s")]
        )


@app.command()
@expand_flag_groups
def capacity(
    *,
    table_path: TableFlag = None,
    scheme: SchemeFlag = None,
    blocking: Annotated[float, typer.Option(help="The blocking to reach.")] = 0.001,
    requests: Annotated[int | None, requests_flag("Requests in a long run. Default: enough to block 10,000.")] = None,
    seed: Seed = 1,
    json: Json = False,
    scenario: ScenarioFlags,
) -> None:
    """Find the load at which a table reaches a given blocking.

    Example: opdpp capacity --topology cost239 --scheme pdpp3s-fm --blocking 0.001
    """
    from flexgrid.simulation import capacity as search

    with progress_bars() as progress:
        table = _table_to_score(table_path, scheme, scenario, progress)
        found = search.capacity(table, blocking=blocking, requests=requests, seed=seed, progress=progress)
    if json:
        print_json(
            {"table_id": table.id, "load_erlang": found.load_erlang, "load_ci95": found.load_ci95}
            | asdict(found.scores)
        )
    else:
        low, high = found.load_ci95
        load = f"{found.load_erlang:.4g} Erlang (95%: {low:.4g} to {high:.4g})"
        print_columns([("table", table.id), ("load", load), *score_rows(found.scores)])
