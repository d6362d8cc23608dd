"""`opdpp table ...`: build, validate, explain, compare and export tables."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flexgrid.errors import InputError
from flexgrid.tables.scheme_names import Scheme
from opdpp.cli.console import blocking_text, print_columns, print_json, progress_bars
from opdpp.cli.options import Json, TableOutput, expand_flag_groups
from opdpp.cli.scenario_flags import ScenarioFlags
from opdpp.cli.scores import mean_text

if TYPE_CHECKING:
    from flexgrid.tables.model import Table

commands = typer.Typer(
    no_args_is_help=True,
    help="Build, check, explain, compare and export tables.\n\nExample: opdpp table show table.json",
)
app = typer.Typer()
app.add_typer(commands, name="table")

TablePath = Annotated[Path, typer.Argument(metavar="TABLE", help="A table file.")]
_CHANGES_SHOWN = 20


def _load(path: Path) -> "Table":
    from flexgrid.tables.file import load_table

    return load_table(path)


@commands.command()
@expand_flag_groups
def build(
    *,
    output: TableOutput,
    scheme: Annotated[Scheme, typer.Option(help="The baseline that fills the lists.")] = "pdpp3s-fm",
    json: Json = False,
    scenario: ScenarioFlags,
) -> None:
    """Write a baseline scheme's table.

    Example: opdpp table build --topology cost239 --scheme pdpp3s-fm -o symmetric.json
    """
    from flexgrid.tables.file import save_table
    from flexgrid.tables.schemes import build_table

    scenario.check_output(output)
    with progress_bars() as progress:
        table = build_table(scenario.load(), scheme, progress)
    save_table(table, output)
    _print_summary(table, json)


@commands.command()
def check(path: TablePath, json: Json = False) -> None:
    """Validate a table exactly as the controller would.

    Example: opdpp table check table.json
    """
    table = _load(path)
    if json:
        print_json({"valid": True, "table_id": table.id})
    else:
        print(f"{path}: valid, table {table.id}")


@commands.command()
def show(
    path: TablePath,
    source: Annotated[str | None, typer.Argument(help="With TARGET, the pair to explain.")] = None,
    target: Annotated[str | None, typer.Argument()] = None,
    json: Json = False,
) -> None:
    """Summarise a table, or explain one pair: its groups, splits, formats, slots and squeeze.

    Example: opdpp table show table.json 0 5
    """
    if source is None:
        _print_summary(_load(path), json)
    elif target is None or target == source:
        raise InputError("give two different nodes to explain a pair, or none for a summary")
    else:
        _print_pair(_load(path), source, target, json)


def _print_summary(table: "Table", json: bool) -> None:
    from flexgrid.simulation.demand import offered_traffic
    from flexgrid.tables.describe import summary

    facts = summary(table)
    if json:
        print_json(facts)
        return
    made, rates = table.provenance, facts["rates_gbps"]
    rates_text = ", ".join(f"{r:g}" for r in rates) if len(rates) <= 10 else f"{min(rates):g} to {max(rates):g}"
    rows = [
        ("table", table.id),
        ("network", f"{facts['network']}: {facts['nodes']} nodes, {facts['links']} links"),
        ("spectrum", f"{facts['slots']} slots, {facts['guard_slots']} guard slots a flow"),
        ("protection", f"beta = {facts['beta']:g}" if table.protected else "none"),
        ("rates", f"{rates_text} Gb/s"),
        ("options", f"{facts['options']:,} over {facts['groups']:,} groups"),
        (
            "method",
            made.method + ("" if made.load_erlang is None else f" at {made.load_erlang:g} Erlang, seed {made.seed}"),
        ),
    ]
    if facts["empty_lists"]:
        rows.append(("always blocked", f"{facts['empty_lists']:,} combinations of pair and rate have no option"))
    if notice := offered_traffic(table).notice():
        rows.append(("traffic", notice))
    print_columns(rows + _recorded_score_rows(made.scores))


def _recorded_score_rows(scores: dict[str, Any]) -> list[tuple[str, str]]:
    try:
        blocking = blocking_text(scores["blocking"], scores["blocking_ci95"])
        return [("blocking", blocking), ("mean squeeze", mean_text(scores["mean_squeeze"]))]
    except (KeyError, TypeError, ValueError):  # a table of a user's own making may record anything
        return []


def _print_pair(table: "Table", source: str, target: str, json: bool) -> None:
    from flexgrid.tables.describe import pair_options, route_text

    pair = table.scenario.network.pair(source, target)
    options = list(pair_options(table, pair))
    if json:
        records = [option._asdict() | {"flows": [flow._asdict() for flow in option.flows]} for option in options]
        print_json({"source": source, "target": target, "options": records})
        return
    if not table.groups.of_pair(pair):
        print(f"{source} -> {target}: no disjoint routes, so every request is blocked")
        return
    for rate in table.scenario.traffic.rates_gbps:
        rows = [("rank", "group", "squeeze", "overhead", "route", "km", "Gb/s", "format", "slots", "squeeze if cut")]
        for option in (option for option in options if option.rate_gbps == rate):
            lead = (str(option.rank), str(option.group), f"{option.squeeze:.3f}", f"{option.overhead:.3f}")
            for flow in option.flows:
                carried = (f"{flow.rate_gbps:g}", flow.modulation, str(flow.slots), f"{flow.squeeze_if_cut:.3f}")
                rows.append((*lead, route_text(flow.nodes), f"{flow.km:.0f}", *carried))
                lead = ("", "", "", "")
        print(f"{source} -> {target} at {rate:g} Gb/s" + ("" if rows[1:] else ": no option, so always blocked"))
        print_columns(rows if rows[1:] else [])
        print()


@commands.command()
def diff(
    old: Annotated[Path, typer.Argument(help="A table file.")],
    new: Annotated[Path, typer.Argument(help="The table to compare it with.")],
    json: Json = False,
) -> None:
    """Say which settings and which lists differ between two tables.

    Example: opdpp table diff symmetric.json table.json
    """
    from flexgrid.tables.describe import list_changes, scenario_changes

    before, after = _load(old), _load(new)
    settings = scenario_changes(before, after)
    lists = [] if before.id == after.id else list(list_changes(before, after))
    if json:
        print_json(
            {
                "same": before.id == after.id,
                "old_table_id": before.id,
                "new_table_id": after.id,
                "settings": {name: {"old": was, "new": now} for name, (was, now) in settings.items()},
                "lists": [change._asdict() for change in lists],
            }
        )
        return
    print(
        f"the same table, {before.id}"
        if before.id == after.id
        else f"{before.id} -> {after.id}: {len(lists):,} lists differ"
    )
    for name, (was, now) in settings.items():
        print(f"{name}: changed" if isinstance(was, tuple | list) else f"{name}: {was} -> {now}")
    for change in lists[:_CHANGES_SHOWN]:
        print(f"{change.source} -> {change.target} at {change.rate_gbps:g} Gb/s: from rank {change.first_rank}")
    if len(lists) > _CHANGES_SHOWN:
        print(f"and {len(lists) - _CHANGES_SHOWN:,} more; --json lists them all")


@commands.command()
def export(path: TablePath) -> None:
    """Print a table as CSV, with a row for each flow.

    Example: opdpp table export table.json > table.csv
    """
    from flexgrid.files.csv_output import write_rows
    from flexgrid.tables.describe import export_rows

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # a file's names must not depend on the locale
    write_rows(sys.stdout, export_rows(_load(path)))
