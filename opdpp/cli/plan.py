"""`plan` and `apply`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from flexgrid.base.errors import InputError, counted
from opdpp.cli.connection import ControllerFlags, shown
from opdpp.cli.console import print_columns, print_json, progress_bars, tell
from opdpp.cli.interrupts import gentle_interrupt, quit_at_once
from opdpp.cli.options import Json, Seed, Workers, expand_flag_groups, output_flag
from opdpp.cli.orders import WhatIf
from opdpp.cli.scenario_flags import ScenarioFlags

if TYPE_CHECKING:
    from flexgrid.client.client import Client
    from flexgrid.model.scenario import Scenario
    from opdpp.planning.making import Planning

app = typer.Typer()

_MOST_LISTED = 10
_SUFFIXES = (".json", ".xlsx", ".html")


@app.command()
@expand_flag_groups
def plan(
    *,
    orders: Annotated[
        Path, Argument(metavar="ORDERS", help="A sheet of orders, a matrix of Gb/s or a GNPy service file.")
    ],
    network: Annotated[
        str,
        Argument(metavar="[SCENARIO]", show_default=False, help="A scenario file or a topology, in place of its flag."),
    ] = "",
    output: Annotated[
        Path | None,
        output_flag(
            "--output", "-o", metavar="FILE", help="Write the plan as .json, .xlsx and .html, all under this name."
        ),
    ] = None,
    protection: Annotated[
        Literal["split", "1+1", "shared", "none"] | None,
        Option(help="Of the orders that name no class and no protection. Default: the first class's, or split."),
    ] = None,
    objective: Annotated[
        Literal["spectrum", "cost"], Option(help="What to minimize: slots, or the transceivers' cost.")
    ] = "spectrum",
    existing: Annotated[
        Path | None, Option(metavar="FILE", help="Services that stay where they are, as `adopt` reads them.")
    ] = None,
    from_controller: Annotated[
        bool, Option("--from-controller", help="Start from the services and the closed links of the --target.")
    ] = False,
    growth: Annotated[
        float, Option(metavar="SHARE", help="By how much the orders grow in each period, such as 0.2.")
    ] = 0.0,
    periods: Annotated[int, Option(metavar="N", help="How many periods to plan.")] = 1,
    time_budget: Annotated[float, Option(metavar="SECONDS", help="End in about this time, or at the bound.")] = 20.0,
    seed: Seed = 1,
    workers: Workers = None,
    table: Annotated[Path | None, Option(metavar="FILE", help="Use this table's scenario.")] = None,
    json: Json = False,
    scenario: ScenarioFlags,
    controller: ControllerFlags,
) -> None:
    """Place a list of orders in the least spectrum, with a proven lower bound. Ctrl-C keeps the best plan so far.

    Example: opdpp plan orders.csv --topology nsfnet --protection 1+1 -o plan.json
    """
    from flexgrid.inputs.orders.file import read_orders
    from opdpp.planning.making import Planning, grown
    from opdpp.planning.tables import summary_rows

    if network:
        is_scenario = network.casefold().endswith(".toml")
        if scenario.scenario if is_scenario else scenario.topology:
            raise InputError(
                f"{network!r} and a flag both give the {'scenario' if is_scenario else 'topology'}; keep one"
            )
        scenario = replace(scenario, scenario=Path(network)) if is_scenario else replace(scenario, topology=network)
    from_controller |= controller.address != ControllerFlags().address and "OPDPP_TARGET" not in os.environ
    if existing and from_controller:
        raise InputError("start from either --existing or a controller; leave one out")
    files = _output_files(output, scenario, [orders, existing, table])
    loaded = _scenario(table, scenario)
    listed = grown(read_orders(orders, loaded), growth, periods)
    planning = Planning(loaded, protection)
    if existing:
        planning.books.adopt_file(existing)
    if from_controller:
        _start_from(controller, planning, loaded)
    with quit_at_once(), progress_bars() as progress, gentle_interrupt() as should_stop:
        made = planning.run(listed, objective, seed, time_budget, workers, progress, should_stop)
    if files:
        from opdpp.reports.plan import write_plan_report

        made.save(files[0])
        made.save(files[1])
        write_plan_report(files[2], made, loaded, planning.books.services)
        tell(f"the plan is in {files[0]}, {files[1]} and {files[2]}")
    if json:
        print_json(made.as_json())
        return
    print_columns([(name, shown(value)) for name, value in summary_rows(made.as_json())])
    for each in made.rejections[:_MOST_LISTED]:
        print(f"rejected: {shown(each['place'])}: {shown(each['obstacle'])}")
    if made.rejected > _MOST_LISTED:
        print(f"and {made.rejected - _MOST_LISTED:,} more, which -o and --json list")


def _output_files(output: Path | None, scenario: ScenarioFlags, inputs: list[Path | None]) -> list[Path]:
    if output is None:
        return []
    stem = output.stem if output.suffix.casefold() in _SUFFIXES else output.name
    files = [output if output.suffix.casefold() == suffix else output.with_name(stem + suffix) for suffix in _SUFFIXES]
    for file in files:
        scenario.check_output(file)
        if file.is_file() and any(each and each.is_file() and file.samefile(each) for each in inputs):
            raise InputError(f"{file}: the plan is made from this file, which would be lost; give -o another name")
    return files


def _scenario(table: Path | None, flags: ScenarioFlags) -> "Scenario":
    from flexgrid.tables.file import load_table

    if table is not None and flags.given():
        raise InputError(f"a table has its own scenario; leave out --table, or {', '.join(flags.given())}")
    return flags.load() if table is None else load_table(table).scenario


def _start_from(controller: ControllerFlags, planning: "Planning", scenario: "Scenario") -> None:
    async def fetch(client: "Client") -> tuple[Any, Any]:
        return await client.services(), await client.links()

    services, links = controller.run(fetch)
    network = scenario.network
    if [(link.source, link.target) for link in links] != [(link.source, link.target) for link in network.links]:
        raise InputError(
            "the controller has other links than this scenario; give --table with the table that it serves"
        )
    planning.books.adopt_live(services, links)
    planning.closed = [network.link_ids[link.number] for link in links if link.failed or link.drained]


@app.command()
@expand_flag_groups
def apply(
    file: Annotated[Path, Argument(metavar="PLAN.json", help="A plan that `opdpp plan` wrote.")],
    controller: ControllerFlags,
    what_if: WhatIf = False,
    json: Json = False,
) -> None:
    """Set a plan up on a controller, all of it or nothing. It is safe to repeat.

    Example: opdpp apply plan.json
    """
    from opdpp.planning.applying import apply_plan
    from opdpp.planning.document import load_plan

    planned = load_plan(file)
    applied = controller.run(lambda client: apply_plan(client, planned, what_if))
    if json:
        print_json({**applied._asdict(), "what_if": what_if})
    else:
        done = "would set up" if what_if else "set up"
        print(
            f"{done} {counted(len(applied.ids), 'service')}; {applied.already_there:,} of the plan were there already"
        )
