"""`opdpp topology`: describe a network."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from flexgrid.base.errors import notify
from opdpp.cli.console import print_columns, print_json
from opdpp.cli.options import Json
from opdpp.cli.scenario_flags import TOPOLOGY_HELP, Columns, DefaultKm, Encoding, LengthUnit, RouteFactor, Sheet

if TYPE_CHECKING:
    from flexgrid.inputs.network.draft import Reading
    from flexgrid.inputs.network.protection import WeakSpots
    from flexgrid.inputs.network.topology import Topology

app = typer.Typer()


@app.command()
def topology(
    source: Annotated[str, typer.Argument(metavar="NAME_OR_FILE", help=TOPOLOGY_HELP)],
    route_factor: RouteFactor = None,
    default_km: DefaultKm = None,
    length_unit: LengthUnit = None,
    columns: Columns = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Describe a network: how its file was read, its size, and the pairs that are unprotectable or out of reach.

    Example: opdpp topology topohub:sndlib/germany50
    """
    from flexgrid.inputs.network.options import ReadOptions
    from flexgrid.inputs.network.protection import weak_spots
    from flexgrid.inputs.network.sources import read_topology

    factor = 1.0 if route_factor is None else route_factor
    read = read_topology(source, ReadOptions(factor, default_km, length_unit, columns, sheet, encoding))
    spots = weak_spots([node.name for node in read.nodes], [(link.source, link.target) for link in read.links])
    if missing := read.missing_lengths():
        notify(f"{source}: {missing}")
    if spots.unprotectable_pairs == _pairs(read):
        notify(
            f"{source}: no pair of nodes has two disjoint routes, so nothing can be protected; check how it was read"
        )
    out_of_reach = None if missing else _out_of_reach(read)
    if json:
        print_json(_facts(read, spots) | {"out_of_reach_pairs": out_of_reach})
    else:
        print_columns(_description(read, spots) + _reach_lines(read, out_of_reach) + _reading_lines(read.reading))


def _pairs(read: "Topology") -> int:
    return len(read.nodes) * (len(read.nodes) - 1) // 2


def _out_of_reach(read: "Topology") -> dict[str, int]:
    """By rate in Gb/s, in the default scenario."""
    from flexgrid.model.scenario import Routing, Scenario
    from flexgrid.physics.reach import pairs_out_of_reach

    scenario = Scenario(read.network(), routing=Routing(groups=1))  # one group, so that no network is too large
    return {f"{gbps:g}": pairs for gbps, pairs in pairs_out_of_reach(scenario).items()}


def _facts(read: "Topology", spots: "WeakSpots") -> dict[str, object]:
    return {
        "name": read.name,
        "format": read.format,
        "nodes": len(read.nodes),
        "links": len(read.links),
        "parallel_links": spots.parallel_links,
        "total_km": read.total_km,
        "km_basis": read.km_basis,
        "links_without_length": [[link.source, link.target] for link in read.links if link.km is None],
        "demands": len(read.demands),
        "unprotectable_pairs": spots.unprotectable_pairs,
        "bridges": spots.bridges,
        "island_sizes": [len(island) for island in spots.islands],
        "cut_nodes": spots.cut_nodes,
        "node_names": [node.name for node in read.nodes],
        "risk_groups": {name: [read.links[at][:2] for at in links] for name, links in read.risk_groups.items()},
        "reading": asdict(read.reading) | {"skipped": [row._asdict() for row in read.reading.skipped]},
    }


def _description(read: "Topology", spots: "WeakSpots") -> list[tuple[str, str]]:
    from flexgrid.base.errors import counted
    from flexgrid.inputs.network.draft import some_of

    known = [link.km for link in read.links if link.km is not None]
    parallel = f", {spots.parallel_links:,} of them parallel to another" if spots.parallel_links else ""
    lines = [
        ("network", f"{read.name} ({read.format})"),
        ("nodes", f"{len(read.nodes):,}: {some_of([node.name for node in read.nodes], most=15)}"),
        ("links", f"{len(read.links):,}{parallel}"),
        ("total km", f"{sum(known):,.1f}, in links of {min(known):,.1f} to {max(known):,.1f}" if known else "unknown"),
        ("km basis", read.basis_in_words()),
        ("demands", f"{len(read.demands):,}" if read.demands else "none"),
        ("risk groups", some_of(list(read.risk_groups), most=10) or "none"),
        ("unprotectable pairs", f"{spots.unprotectable_pairs:,} of {_pairs(read):,}"),
    ]
    if len(spots.islands) > 1:
        cut_off = some_of([name for island in spots.islands[1:] for name in island], most=10)
        pairs = counted(spots.pairs_on_separate_islands, "pair")
        lines.append(("  islands", f"{len(spots.islands):,}, which leave {pairs} without a route; cut off: {cut_off}"))
    if spots.bridges:
        bridges = some_of([f"{source} - {target}" for source, target in spots.bridges], most=10)
        pairs = counted(spots.pairs_across_bridges, "pair")
        lines.append(("  bridges", f"{len(spots.bridges):,}, which every route of {pairs} must cross: {bridges}"))
    if spots.cut_nodes:
        lines.append(("cut nodes", f"{some_of(spots.cut_nodes, most=10)}; --node-disjoint protects no pair across one"))
    return lines


def _reach_lines(read: "Topology", out_of_reach: dict[str, int] | None) -> list[tuple[str, str]]:
    if out_of_reach is None:
        return []
    by_rate = ", ".join(f"{pairs:,} at {gbps} Gb/s" for gbps, pairs in out_of_reach.items())
    found = (
        f"{by_rate}, of {_pairs(read):,}"
        if any(out_of_reach.values())
        else f"none up to {max(out_of_reach, key=float)} Gb/s"
    )
    return [("pairs out of reach", f"{found}, on the shortest route with the standard physics")]


def _reading_lines(reading: "Reading") -> list[tuple[str, str]]:
    from flexgrid.inputs.network.draft import some_of

    nodes = f", with the nodes in {reading.node_sheet!r}" if reading.node_sheet else ""
    lines = [
        ("sheet", f"{reading.sheet!r}{nodes}" if reading.sheet else ""),
        ("columns", ", ".join(f"{role} is {label}" for role, label in reading.columns.items())),
        ("  not read", ", ".join(reading.unread_columns)),
        ("unit", f"{reading.unit}, by {reading.unit_basis}" if reading.unit else ""),
    ]
    for kind in dict.fromkeys(row.kind for row in reading.skipped):
        rows = [f"line {row.line} ({row.text[:30]!r})" for row in reading.skipped if row.kind == kind]
        lines.append((f"skipped as {kind}", some_of(rows, most=3)))
    return [(name, text) for name, text in lines if text]
