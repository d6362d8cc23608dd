"""`backup` and `lease`."""

from pathlib import Path
from typing import Annotated

import typer

from flexgrid.base.errors import counted
from opdpp.cli.connection import ControllerFlags, plain, shown
from opdpp.cli.console import print_json
from opdpp.cli.options import Json, expand_flag_groups

app = typer.Typer()


@app.command()
@expand_flag_groups
def backup(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder, or an empty one, on this machine.")],
    controller: ControllerFlags,
    json: Json = False,
) -> None:
    """Copy a running controller's state.

    The copy is a state folder as of one moment. To restore it, give a copy of it to `serve --state`.

    Example: opdpp backup monday
    """
    made = controller.run(lambda client: client.backup(folder))
    if json:
        print_json(made._asdict())
    else:
        print(f"copied state {made.state_id}, with {counted(made.services, 'service')}, to {made.folder}")


@app.command()
@expand_flag_groups
def lease(
    owner: Annotated[str, typer.Argument(metavar="OWNER", help="As given to `setup` and `link fail`.")],
    seconds: Annotated[float, typer.Argument(metavar="SECONDS", help="The term. 0 ends the lease and keeps all.")],
    controller: ControllerFlags,
    renew_only: Annotated[bool, typer.Option("--renew-only", help="Exit with 1 if the lease has lapsed.")] = False,
    json: Json = False,
) -> None:
    """Take or renew an owner's lease.

    Unless it is renewed within its term, the owner's services are torn down and its cuts repaired.

    Example: opdpp lease lab 3600
    """
    reply = controller.run(lambda client: client.set_lease(owner, seconds, renew_only=renew_only))
    if json:
        print_json({"owner": owner, "seconds": seconds, **plain(reply)})
    elif seconds:
        print(f"{'renewed' if reply.was_held else 'took'} the lease of {shown(owner)} for {seconds:g} s")
    else:
        print(f"{shown(owner)} {'no longer has a' if reply.was_held else 'had no'} lease")
