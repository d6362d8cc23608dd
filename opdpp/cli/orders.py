"""`setup`, `modify`, `revert` and `adopt`."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from flexgrid.base.errors import InputError, counted
from flexgrid.base.route_text import route_nodes
from opdpp.cli.connection import ControllerFlags, RequestId, plain, shown
from opdpp.cli.console import print_json
from opdpp.cli.options import Json, expand_flag_groups
from opdpp.cli.service_text import move_text, print_service
from opdpp.cli.services import ServiceId

app = typer.Typer()

WhatIf = Annotated[bool, typer.Option("--what-if", help="Show the result, and change nothing.")]

_BLOCKED_BECAUSE = {
    "no_spectrum": "no option has free slots for all of its flows",
    "no_disjoint_routes": "the pair has no disjoint routes",
    "out_of_reach": "no format carries this rate that far",
    "link_failed": "every option crosses a failed or drained link",
    "no_transceiver": "too few transceivers are free",
    "terms_unmet": "its terms cannot be met",
}


@dataclass(frozen=True)
class TermFlags:
    service_class: Annotated[
        str, typer.Option("--class", metavar="NAME", show_default=False, help="One of the table's classes.")
    ] = ""
    protection: Annotated[
        Literal["split", "1+1", "shared", "none"] | None, typer.Option(help="In place of a class.")
    ] = None
    max_latency_ms: Annotated[float | None, typer.Option(metavar="MS", help="The most that any flow may take.")] = None
    max_skew_ms: Annotated[
        float | None, typer.Option(metavar="MS", help="The most by which the flows' latencies may differ.")
    ] = None
    avoid: Annotated[
        list[str] | None, typer.Option(metavar="NODE|'A>B'", help="A node or a link to stay off. Repeat it for each.")
    ] = None
    diverse_from: Annotated[
        list[int] | None,
        typer.Option(metavar="ID", help="A service that no one failure may hit together with it. Repeat it for each."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


@app.command(context_settings={"ignore_unknown_options": True})  # so that -100 is refused as a rate, not as a flag
@expand_flag_groups
def setup(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="The node where the service starts.")],
    target: Annotated[str, typer.Argument(metavar="TARGET", help="The node where it ends.")],
    gbps: Annotated[float, typer.Argument(metavar="GBPS", help="Its rate in Gb/s.")],
    terms: TermFlags,
    controller: ControllerFlags,
    name: Annotated[str, typer.Option(metavar="TEXT", show_default=False, help="Any text by which you know it.")] = "",
    owner: Annotated[str, typer.Option(metavar="NAME", help="Who holds it; see `release`.")] = "cli",
    two_way: Annotated[bool, typer.Option("--two-way", help="Hold the same slots in both directions.")] = False,
    flow: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROUTE:GBPS[@SLOT]",
            help="A flow of your own, such as '0>1>5:160', or '0>1>5:160@12' from slot 12. Repeat it for each.",
        ),
    ] = None,
    what_if: WhatIf = False,
    request_id: RequestId = "",
    json: Json = False,
) -> None:
    """Set up a service. Being blocked is an answer, not an error.

    Example: opdpp setup 0 5 200
    """
    keywords: dict[str, Any] = terms.keywords() | {"name": name, "owner": owner, "two_way": two_way, "what_if": what_if}
    keywords |= {"flows": [*map(_stated_flow, flow or ())], "request_id": request_id}
    _print_answer(plain(controller.run(lambda client: client.setup(source, target, gbps, **keywords))), what_if, json)


def _print_answer(reply: dict[str, Any], what_if: bool, json: bool) -> None:
    service = reply["service"]
    outcome = reply["outcome"]
    if json:
        answer = (
            {"accepted": True, **service}
            if service
            else {"accepted": False, "reason": outcome, "table_id": reply["table_id"]}
        )
        further = {key: reply[key] for key in ("lacking_node", "obstacle", "moves")} | {"what_if": what_if}
        print_json(answer | {key: value for key, value in further.items() if value})
    elif service:
        print_service(service)
        for move in reply["moves"]:
            print(f"To make room, service {move['service_id']} retuned {move_text(move)}.")
        if what_if:
            print("This is what would happen. Nothing has changed.")
    else:
        where = f" at {shown(reply['lacking_node'])}" if reply["lacking_node"] else ""
        obstacle = f"; {shown(reply['obstacle'])}" if reply["obstacle"] else ""
        print(f"blocked ({outcome}): {_BLOCKED_BECAUSE.get(outcome, 'upgrade opdpp to see why')}{where}{obstacle}")


def _stated_flow(text: str) -> dict[str, Any]:
    parts = re.fullmatch(r"(.+):\s*(\d+\.?\d*)\s*(?:@\s*(\d{1,9}(?:,\d{1,9})*))?", text)
    if not parts:
        raise InputError(f"--flow is {text[:200]!r}; give a route and its Gb/s, such as 'A>B>C:80' or 'A>B>C:80@12'")
    first_slots = [int(slot) for slot in parts[3].split(",")] if parts[3] else []
    return {"nodes": route_nodes(parts[1]), "rate_gbps": float(parts[2]), "first_slots": first_slots}


@app.command()
@expand_flag_groups
def modify(
    id: ServiceId,
    terms: TermFlags,
    controller: ControllerFlags,
    gbps: Annotated[float | None, typer.Option(metavar="X", help="Its new rate in Gb/s.")] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Its new name.")] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TERM", help="Drop max-latency-ms, max-skew-ms, avoid or diverse-from. Repeat it for each."
        ),
    ] = None,
    what_if: WhatIf = False,
    request_id: RequestId = "",
    json: Json = False,
) -> None:
    """Change a live service's rate, class or terms. If the change is blocked, the service stays as it is.

    Example: opdpp modify 1 --gbps 400
    """
    if gbps is None and name is None and not (without or any(value != "" for value in terms.keywords().values())):
        raise InputError("nothing to change; give --gbps, --name, --class, --protection, a term or --without")
    keywords = terms.keywords()
    keywords.update(gbps=gbps, name=name, what_if=what_if, request_id=request_id)
    dropped = [term.lstrip("-").replace("-", "_") for term in without or ()]
    _print_answer(plain(controller.run(lambda client: client.modify(id, without=dropped, **keywords))), what_if, json)


@app.command()
@expand_flag_groups
def revert(
    controller: ControllerFlags,
    id: Annotated[int, typer.Argument(metavar="[ID]", min=0, show_default=False, help="The service's id.")] = 0,
    all_services: Annotated[bool, typer.Option("--all", help="Every service.")] = False,
    to_table: Annotated[
        bool, typer.Option("--to-table", help="Move to the active table's best option that fits instead.")
    ] = False,
    request_id: RequestId = "",
    json: Json = False,
) -> None:
    """Take services back to the flows that they had before a cut or a drain, and name those that cannot go.

    Example: opdpp revert --all
    """
    if bool(id) == all_services:
        raise InputError("give either a service's id or --all")
    reply = controller.run(
        lambda client: client.revert(id, all_services=all_services, to_table=to_table, request_id=request_id)
    )
    if json:
        print_json(plain(reply))
        return
    print(f"moved {counted(len(reply.reverted), 'service')}; {reply.stuck_services:,} could not move")
    for stuck in reply.stuck:
        print(f"service {stuck.id} stays: {shown(stuck.remark)}")


@app.command()
@expand_flag_groups
def adopt(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV file or a workbook, as `services --csv` writes it.")
    ],
    controller: ControllerFlags,
    owner: Annotated[
        str, typer.Option(metavar="NAME", help="Who holds the services for which the file names none.")
    ] = "cli",
    what_if: WhatIf = False,
    request_id: RequestId = "",
    json: Json = False,
) -> None:
    """Book services that are lit already, exactly as a sheet lists them. It takes all of them, or none.

    Example: opdpp adopt services.csv
    """
    reply = controller.run(lambda client: client.adopt(file, owner=owner, what_if=what_if, request_id=request_id))
    if json:
        print_json({**plain(reply), "what_if": what_if})
        return
    ids = f"id {reply.ids[0]}" if len(reply.ids) == 1 else f"ids {reply.ids[0]} to {reply.ids[-1]}"
    print(f"{'would adopt' if what_if else 'adopted'} {counted(len(reply.ids), 'service')}, with the {ids}")
    for flagged in reply.flagged:
        print(f"service {flagged.id} is flagged: {shown(flagged.remark)}")
