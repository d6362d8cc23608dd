"""`teardown`, `release`, `service` and `services`."""

import sys
from typing import Annotated

import typer

from flexgrid.base.errors import InputError, counted
from opdpp.cli.connection import ControllerFlags, RequestId, plain
from opdpp.cli.console import print_json
from opdpp.cli.options import Json, expand_flag_groups
from opdpp.cli.service_text import print_service, print_service_rows

app = typer.Typer()

ServiceId = Annotated[int, typer.Argument(metavar="ID", help="The id that `setup` printed.")]


@app.command()
@expand_flag_groups
def teardown(
    id: ServiceId,
    controller: ControllerFlags,
    state_id: Annotated[
        str, typer.Option(metavar="ID", show_default=False, help="Refuse unless `status` still shows this state.")
    ] = "",
    request_id: RequestId = "",
    json: Json = False,
) -> None:
    """Tear a service down and free its slots.

    Example: opdpp teardown 1
    """
    reply = controller.run(lambda client: client.teardown(id, request_id=request_id, state_id=state_id))
    if json:
        print_json(plain(reply))
    else:
        print(f"tore down service {reply.id} and freed {counted(reply.freed_slots, 'slot')}")


@app.command()
@expand_flag_groups
def release(
    controller: ControllerFlags,
    owner: Annotated[str, typer.Argument(metavar="[OWNER]", show_default=False, help="As `status` lists it.")] = "",
    all_owners: Annotated[bool, typer.Option("--all", help="Every owner's services.")] = False,
    request_id: RequestId = "",
    json: Json = False,
) -> None:
    """Tear down every service of an owner, such as a client that was killed.

    Example: opdpp release cli
    """
    if bool(owner) == all_owners:
        raise InputError("give either an owner or --all; `opdpp status` lists the owners")
    reply = controller.run(lambda client: client.release(owner, all_owners=all_owners, request_id=request_id))
    if json:
        print_json(plain(reply))
    else:
        print(f"tore down {counted(reply.services, 'service')} and freed {counted(reply.freed_slots, 'slot')}")


@app.command()
@expand_flag_groups
def service(id: ServiceId, controller: ControllerFlags, json: Json = False) -> None:
    """Show a service and its flows.

    Example: opdpp service 1
    """
    (print_json if json else print_service)(plain(controller.run(lambda client: client.service(id))))


@app.command()
@expand_flag_groups
def services(
    controller: ControllerFlags,
    owner: Annotated[str | None, typer.Option(metavar="NAME", help="Only this owner's.")] = None,
    only_cut: Annotated[bool, typer.Option("--cut", help="Only those with a flow on a failed link.")] = False,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print a sheet with a row for each lightpath, which `adopt` reads.")
    ] = False,
    json: Json = False,
) -> None:
    """List the live services.

    Example: opdpp services --owner cli
    """
    if csv and json:
        raise InputError("give either --csv or --json")
    services = controller.run(lambda client: client.services(owner=owner, only_cut=only_cut))
    if csv:
        from flexgrid.base.files.csv_output import write_rows
        from flexgrid.client.service_sheet import parallel_links, service_rows

        write_rows(sys.stdout, service_rows(services, parallel_links(controller.run(lambda client: client.links()))))
        return
    found = [*map(plain, services)]
    if json:
        print_json({"services": found})
    elif found:
        print_service_rows(found)
    else:
        print("no services")
