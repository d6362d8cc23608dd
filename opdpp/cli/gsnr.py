"""`opdpp gsnr`: the signal quality of routes."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from flexgrid.base.errors import InputError
from flexgrid.base.route_text import route_text
from opdpp.cli.console import print_columns, print_json
from opdpp.cli.options import Json, expand_flag_groups
from opdpp.cli.scenario_flags import ScenarioFlags

app = typer.Typer()


@app.command()
@expand_flag_groups
def gsnr(
    *,
    routes: Annotated[
        list[str],
        typer.Argument(
            metavar="[SCENARIO] ROUTE...",
            help='Routes in quotes, as "A>B>C". A scenario file or a topology may come first.',
        ),
    ],
    table: Annotated[Path | None, typer.Option(metavar="FILE", help="Use this table's scenario.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With bands: plot GSNR against frequency, as png, svg or pdf.")
    ] = None,
    json: Json = False,
    scenario: ScenarioFlags,
) -> None:
    """Explain a route's signal quality.

    It gives the GSNR of the worst reference channel, in 0.1 nm, with the transmitter's and ROADMs' noise; the modes
    that close; and how each rate would be carried. Without a scenario file or a table, the physics is gn.
    With --bidirectional, each mode has the figures of its worse direction.

    Example: opdpp gsnr --topology cost239 "0>1>2"
    """
    from flexgrid.tables.explain import explain_route, route_of
    from flexgrid.tables.file import load_table
    from flexgrid.tables.reach import physics_text

    if ">" not in routes[0] and not (table or scenario.topology or scenario.scenario):
        first, *routes = routes
        is_scenario = first.casefold().endswith(".toml")
        scenario = replace(scenario, scenario=Path(first)) if is_scenario else replace(scenario, topology=first)
        if not routes:
            raise InputError('no route is given; write one between quotes, as in "A>B>C", or the shell takes the >')
    if table is not None and scenario.given():
        raise InputError(f"a table has its own scenario; leave out --table, or {', '.join(scenario.given())}")
    if scenario.scenario is None and scenario.physics is None:
        scenario = replace(scenario, physics="gn")
    loaded = scenario.load() if table is None else load_table(table).scenario
    explained = [explain_route(loaded, route_of(loaded, text)) for text in routes]
    if plot:
        from opdpp.reports.signal_quality import plot_quality

        plot_quality(explained, plot)
    if json:
        print_json({"physics": physics_text(loaded), "routes": explained})
        return
    print(f"physics: {physics_text(loaded)}")
    for route in explained:
        _print_route(route)


def _print_route(route: dict[str, Any]) -> None:
    ways = [route, route["back"]] if "back" in route else [route]
    print()
    for way in ways:
        print(f"{route_text(way['nodes'])}: {way['km']:,.0f} km, GSNR {_db(way['gsnr_db'], 'infinite')} dB")
        if "modes" in route:
            print("dispersion {dispersion_ps_nm:,.0f} ps/nm, PMD {pmd_ps:.1f} ps, PDL {pdl_db:.1f} dB".format(**way))
    if "bands" in route:
        print()
        print_columns([("band", "launch dBm", "GSNR", "modes that close"), *map(_band_row, route["bands"])])
        print("\nEach link has the figure of its worst band, and each mode that of its best.")
    if "modes" in route:
        print()
        print_columns([("link", "km", "GSNR", "from"), *(_link_row(link) for way in ways for link in way["links"])])
        print()
        header = ("mode", "Gb/s", "slots", "GSNR", "needs", "penalty", "beyond margin", "closes")
        print_columns([header, *map(_mode_row, route["modes"])])
    if "groomed_modes" in route:
        modes = ", ".join(route["groomed_modes"]) or "none"
        print(f"\nModes that grooming may light along the whole route: {modes}.")
        print("Groomed flows share lightpaths. Only a flow that states its slots has its own, as below.")
    rows: list[tuple[object, ...]] = [("Gb/s", "segment", "carried as", "slots")]
    for flow in route["flows"]:
        lit = [(route_text(s["nodes"]), _lighting(s), s["slots"]) for s in flow["segments"]]
        for number, row in enumerate(lit or [("", "out of reach", "")]):
            rows.append(("" if number else f"{flow['rate_gbps']:g}", *row))
    print()
    print_columns(rows)


def _lighting(segment: dict[str, Any]) -> str:
    from flexgrid.tables.describe import mode_text

    bands = " or ".join(segment.get("bands", ()))
    return mode_text(segment["mode"], segment["carriers"]) + f" in {bands}" * bool(bands)


def _band_row(band: dict[str, Any]) -> tuple[str, ...]:
    closing = ", ".join(mode["name"] for mode in band["modes"] if mode["closes"])
    return band["name"], f"{band['launch_dbm']:g}", _db(band["gsnr_db"]), closing or "none"


def _link_row(link: dict[str, Any]) -> tuple[str, ...]:
    return f"{link['source']} -> {link['target']}", f"{link['km']:,.0f}", _db(link["gsnr_db"]), link["noise_source"]


def _mode_row(mode: dict[str, Any]) -> tuple[object, ...]:
    figures = (_db(mode["gsnr_db"]), _db(mode["required_osnr_db"]), _db(mode["penalty_db"], "over its limit"))
    return mode["name"], f"{mode['rate_gbps']:g}", mode["slots"], *figures, _db(mode["spare_db"]), _verdict(mode)


def _verdict(mode: dict[str, Any]) -> str:
    if mode["too_wide"]:
        return "no, wider than the band"
    verdict = "yes" if mode["closes"] else "no"
    return f"{verdict}, on the way back" if mode["direction"] == "back" and not mode["closes"] else verdict


def _db(value: float | None, infinite: str = "-") -> str:
    return infinite if value is None else f"{value:.2f}"
