"""`opdpp table ...`: build, validate, explain, compare and export tables."""

import io
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from flexgrid.base.errors import InputError, counted
from flexgrid.base.route_text import route_text
from flexgrid.tables.equipment_words import listed
from flexgrid.tables.scheme_names import Scheme
from opdpp.cli import gsnr
from opdpp.cli.connection import shown
from opdpp.cli.console import blocking_text, print_columns, print_json, progress_bars
from opdpp.cli.options import Json, Seed, TableOutput, expand_flag_groups
from opdpp.cli.scenario_flags import ScenarioFlags
from opdpp.cli.scores import mean_text
from opdpp.cli.simulation_flags import PolicyFlags

if TYPE_CHECKING:
    from flexgrid.tables.describe import OptionSummary
    from flexgrid.tables.model import Table

commands = typer.Typer(
    no_args_is_help=True,
    help="Build, check, explain, compare and export tables.\n\nExample: opdpp table show table.json",
)
app = typer.Typer()
app.add_typer(commands, name="table")
app.add_typer(gsnr.app)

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
    policy: PolicyFlags,
    seed: Annotated[int, typer.Option(min=0, max=2**63 - 1, metavar="S", help="The seed of the random fit.")] = 1,
    json: Json = False,
    scenario: ScenarioFlags,
) -> None:
    """Write a baseline scheme's table.

    Example: opdpp table build --topology cost239 --scheme pdpp3s-fm -o symmetric.json
    """
    from flexgrid.tables.file import save_table
    from flexgrid.tables.schemes import build_table
    from flexgrid.tables.size import check_size

    scenario.check_output(output)
    loaded = scenario.load()
    check_size(loaded, scheme)
    with progress_bars() as progress:
        table = build_table(loaded, scheme, progress)
    table = policy.applied(table, seed)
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
    ranks: Annotated[int, typer.Option(min=1, metavar="N", help="Options shown for each rate. --json has all.")] = 2,
    json: Json = False,
) -> None:
    """Summarise a table, or explain one pair: its routes, splits, modes, slots and squeeze.

    Example: opdpp table show table.json 0 5
    """
    if source is None:
        _print_summary(_load(path), json)
    elif target is None or target == source:
        raise InputError("give two different nodes to explain a pair, or none for a summary")
    else:
        _print_pair(_load(path), source, target, ranks, json)


def _print_summary(table: "Table", json: bool) -> None:
    from flexgrid.tables.demand import offered_traffic
    from flexgrid.tables.describe import summary
    from flexgrid.tables.reach import grooming_text, rates_text, uncarried_notice

    facts = summary(table)
    if json:
        print_json(facts)
        return
    made, reserved = table.provenance, table.scenario.spectrum.reserved
    ranges = ", ".join(f"{each.first}-{each.last}" + " on some links" * bool(each.links) for each in reserved)
    guarded = "lightpath" if table.scenario.grooming else "flow"
    equipment = {
        "grooming": grooming_text(table.scenario),
        "pools": _pools_text(facts.get("pools", {}), facts["nodes"]),
    }
    rows = [
        ("table", table.id),
        ("network", f"{facts['network']}: {facts['nodes']} nodes, {facts['links']} links"),
        (
            "spectrum",
            f"{facts['slots']} slots, {facts['guard_slots']} guard slots a {guarded}{ranges and ', reserved '}{ranges}",
        ),
        *_band_rows(table),
        ("physics", facts["physics_text"]),
        *_protection_rows(table),
        ("rates", rates_text(table.scenario) + ", two-way" * facts["bidirectional"]),
        *((name, shown(text)) for name, text in equipment.items() if text),
        ("admission", facts["policy"]),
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
    if notice := uncarried_notice(table):
        rows.append(("warning", notice))
    print_columns(rows + _recorded_score_rows(made.scores))


def _band_rows(table: "Table") -> list[tuple[str, str]]:
    from flexgrid.physics.band import range_of

    spectrum = table.scenario.spectrum
    rows = []
    for band, slots in zip(spectrum.bands, spectrum.band_slots, strict=True):
        text = (
            f"slots {slots[0]} to {slots[-1]}, {range_of(spectrum, slots.start, len(slots))}, {band.launch_dbm:g} dBm"
        )
        rows.append((f"band {shown(band.name)}", text + f", on {counted(len(band.links), 'link')}" * bool(band.links)))
    return rows or [("band", str(range_of(spectrum)))]


def _protection_rows(table: "Table") -> list[tuple[str, str]]:
    classes = table.scenario.traffic.classes
    if not classes:
        return [("protection", f"beta = {table.scenario.beta:g}" if table.protected else "none")]
    rows = []
    for listed_class, each in zip(classes, table.service_classes, strict=True):
        facts = [
            f"{100 * listed_class.share / sum(other.share for other in classes):.3g}% of requests",
            f"split with beta = {each.beta:g}" if each.protection == "split" else f"protection {each.protection}",
            each.max_latency_ms and f"at most {each.max_latency_ms:g} ms",
            each.priority and f"priority {each.priority}",
            each.preemptible and "pre-emptible",
            each.revert_after_s is not None and f"reverts after {each.revert_after_s:g} s",
            each.keep_home and "keeps its home slots",
        ]
        rows.append((f"class {shown(each.name)}", ", ".join(fact for fact in facts if isinstance(fact, str))))
    return rows


def _pools_text(pools: dict[str, int], nodes: int) -> str:
    if len(pools) == nodes and len(set(pools.values())) == 1:
        return f"{counted(max(pools.values()), 'transceiver')} at each node"
    sizes = listed([f"{node}: {size:,}" for node, size in pools.items()])
    return sizes and f"transceivers at {sizes}" + "; no limit elsewhere" * (len(pools) < nodes)


def _recorded_score_rows(scores: dict[str, Any]) -> list[tuple[str, str]]:
    try:
        blocking = blocking_text(scores["blocking"], scores["blocking_ci95"])
        return [("blocking", blocking), ("mean squeeze", mean_text(scores["mean_squeeze"]))]
    except (KeyError, TypeError, ValueError):  # a table of a user's own making may record anything
        return []


def _print_pair(table: "Table", source: str, target: str, ranks: int, json: bool) -> None:
    from flexgrid.tables.describe import pair_options
    from flexgrid.tables.validate import list_place

    pair = table.scenario.network.pair(source, target)
    options = list(pair_options(table, pair))
    if json:
        print_json({"source": source, "target": target, "options": [option.as_json() for option in options]})
        return
    if not table.groups.of_pair(pair):
        print(f"{source} -> {target}: no disjoint routes, so every request is blocked")
        return
    if table.scenario.grooming:
        print("Under grooming each request takes its cheapest option, and finds its lightpaths on the live network.\n")
    lighting = () if table.scenario.grooming else ("mode", "slots")
    header = ("rank", "group", "squeeze", "overhead", "route", "km", "Gb/s", *lighting, "squeeze if cut")
    for class_name, rate in product(table.scenario.class_names, table.scenario.traffic.rates_gbps):
        own = [option for option in options if (option.class_name, option.rate_gbps) == (class_name, rate)]
        print(
            f"{source} -> {target} at {list_place(rate, class_name)}"
            + ("" if own else ": no option, so always blocked")
        )
        print_columns([header, *(row for option in own[:ranks] for row in _option_rows(option))] if own else [])
        print(f"and {len(own) - ranks} more; --ranks {len(own)} shows all\n" if len(own) > ranks else "")


def _option_rows(option: "OptionSummary") -> Iterator[tuple[str, ...]]:
    """A row for each segment, or for each groomed flow. A plus marks a segment that starts at a regenerator."""
    from flexgrid.tables.describe import mode_text

    lead = (str(option.rank), str(option.group), f"{option.squeeze:.3f}", f"{option.overhead:.3f}")
    for flow in option.flows:
        mark, gbps, cut = "", f"{flow.rate_gbps:g}", f"{flow.squeeze_if_cut:.3f}"
        if not flow.segments:
            yield (*lead, route_text(flow.nodes), f"{flow.km:.0f}", gbps, cut)
            lead = ("", "", "", "")
        for each in flow.segments:
            bands = f" in {shown(' or '.join(each.bands))}" * bool(each.bands)
            lit = (mode_text(each.mode, each.carriers) + bands, str(each.slots))
            yield (*lead, mark + route_text(each.nodes), f"{each.km:.0f}", gbps, *lit, cut)
            lead, mark, gbps, cut = ("", "", "", ""), "+ ", "", ""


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
    from flexgrid.tables.validate import list_place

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
                "lists": [change.as_json() for change in lists],
            }
        )
        return
    print(
        f"the same table, {before.id}"
        if before.id == after.id
        else f"{before.id} -> {after.id}: {len(lists):,} lists differ"
    )
    for name, (was, now) in settings.items():
        print(f"{name}: changed" if isinstance(was or now, tuple | list) else f"{name}: {was} -> {now}")
    for change in lists[:_CHANGES_SHOWN]:
        place = list_place(change.rate_gbps, change.class_name)
        print(f"{change.source} -> {change.target} at {place}: from rank {change.first_rank}")
    if len(lists) > _CHANGES_SHOWN:
        print(f"and {len(lists) - _CHANGES_SHOWN:,} more; --json lists them all")


@commands.command()
def export(
    path: TablePath,
    format: Annotated[
        Literal["csv", "gnpy"],
        typer.Option(help="A row for each segment of each flow, or a request file for gnpy-path-request."),
    ] = "csv",
    sample: Annotated[
        int | None, typer.Option(min=1, max=10**9, metavar="N", help="gnpy: so many random segments. Default: all.")
    ] = None,
    seed: Seed = 1,
) -> None:
    """Print a table as CSV, or for GNPy to check.

    Example: opdpp table export table.json > table.csv
    """
    from flexgrid.base.files.csv_output import write_rows
    from flexgrid.base.files.documents import located
    from flexgrid.tables.describe import export_rows
    from flexgrid.tables.gnpy_requests import gnpy_requests

    if format == "csv" and sample is not None:
        raise InputError("only GNPy's requests are sampled; add --format gnpy, or leave out --sample")
    table = _load(path)
    if format == "gnpy":
        with located(path):
            print_json(gnpy_requests(table, sample, seed))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # a file's names must not depend on the locale
    write_rows(sys.stdout, export_rows(table))
