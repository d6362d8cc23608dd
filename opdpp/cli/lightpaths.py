"""`lightpaths`."""

from typing import Annotated, Any

import typer

from opdpp.cli.connection import ControllerFlags, plain, shown
from opdpp.cli.console import print_columns, print_json
from opdpp.cli.options import Json, expand_flag_groups
from opdpp.cli.service_text import SPECTRUM_HEADER, spectrum_cells

app = typer.Typer()

_MOST_SERVICES_SHOWN = 8


@app.command()
@expand_flag_groups
def lightpaths(
    controller: ControllerFlags,
    service: Annotated[int | None, typer.Option(metavar="ID", help="Only those that carry this service.")] = None,
    json: Json = False,
) -> None:
    """List the lightpaths, with how full each is and the services on it.

    Example: opdpp lightpaths
    """
    found = [plain(each) for each in controller.run(lambda client: client.lightpaths())]
    for lightpath in found:
        lightpath["services"] = [rider["service_id"] for rider in lightpath["riders"]]
    found = [each for each in found if service is None or service in each["services"]]
    if json:
        print_json({"lightpaths": found})
    elif found:
        print_columns([("id", "route", "mode", *SPECTRUM_HEADER, "Gb/s used", "services", ""), *map(_row, found)])
    else:
        print("no lightpaths")


def services_text(ids: list[int]) -> str:
    listed = ", ".join(map(str, ids[:_MOST_SERVICES_SHOWN]))
    return f"{listed} and {len(ids) - _MOST_SERVICES_SHOWN} more" if len(ids) > _MOST_SERVICES_SHOWN else listed


def _row(lightpath: dict[str, Any]) -> tuple[object, ...]:
    route = (" <> " if lightpath["two_way"] else " > ").join(map(shown, lightpath["nodes"]))
    mode = f"{lightpath['carriers']} x " * (lightpath["carriers"] > 1) + shown(lightpath["mode"])
    used = f"{lightpath['used_gbps']:.9g} of {lightpath['capacity_gbps']:.9g}"
    services = services_text(lightpath["services"])
    remark = "cut" if lightpath["cut"] else "dark backup" if lightpath["dark"] else ""
    return lightpath["id"], route, mode, *spectrum_cells(lightpath), used, services, remark
