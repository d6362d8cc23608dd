"""`setup`, `teardown`, `release`, `service` and `services`."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from flexgrid.base.errors import InputError, counted
from flexgrid.base.route_text import route_nodes
from opdpp.cli.connection import ControllerFlags, RequestId, plain, shown
from opdpp.cli.console import print_columns, print_json
from opdpp.cli.options import Json, expand_flag_groups

app = typer.Typer()

ServiceId = Annotated[int, typer.Argument(metavar="ID", help="The id that `setup` printed.")]

_BLOCKED_BECAUSE = {
    "no_spectrum": "no option has free slots for all of its flows",
    "no_disjoint_routes": "the pair has no disjoint routes",
    "out_of_reach": "no format carries this rate that far",
    "link_failed": "every option crosses a failed link",
    "no_transceiver": "too few transceivers are free",
}


@app.command(context_settings={"ignore_unknown_options": True})  # so that -100 is refused as a rate, not as a flag
@expand_flag_groups
def setup(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="The node where the service starts.")],
    target: Annotated[str, typer.Argument(metavar="TARGET", help="The node where it ends.")],
    gbps: Annotated[float, typer.Argument(metavar="GBPS", help="Its rate in Gb/s.")],
    controller: ControllerFlags,
    owner: Annotated[str, typer.Option(metavar="NAME", help="Who holds it; see `release`.")] = "cli",
    two_way: Annotated[bool, typer.Option("--two-way", help="Hold the same slots in both directions.")] = False,
    flow: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROUTE:GBPS[@SLOT]",
            help="A flow of your own, such as '0>1>5:160', or '0>1>5:160@12' from slot 12. Repeat it for each.",
        ),
    ] = None,
    request_id: RequestId = "",
    json: Json = False,
) -> None:
    """Set up a protected service. Being blocked is an answer, not an error.

    Example: opdpp setup 0 5 200
    """
    flows = [*map(_stated_flow, flow or ())]
    keywords: dict[str, Any] = {"owner": owner, "request_id": request_id, "two_way": two_way, "flows": flows}
    reply = plain(controller.run(lambda client: client.setup(source, target, gbps, **keywords)))
    service, outcome = reply["service"], reply["outcome"]
    if json:
        blocked = {"accepted": False, "reason": outcome, "table_id": reply["table_id"]}
        blocked |= {"lacking_node": reply["lacking_node"]} if reply["lacking_node"] else {}
        moves = {"moves": reply["moves"]} if reply["moves"] else {}
        print_json({"accepted": True, **service, **moves} if service else blocked)
    elif service:
        _print_service(service)
        for move in reply["moves"]:
            print(f"To make room, service {move['service_id']} retuned {move_text(move)}.")
    else:
        where = f" at {shown(reply['lacking_node'])}" if reply["lacking_node"] else ""
        print(f"blocked ({outcome}): {_BLOCKED_BECAUSE.get(outcome, 'upgrade opdpp to see why')}{where}")


def _stated_flow(text: str) -> dict[str, Any]:
    parts = re.fullmatch(r"(.+):\s*(\d+\.?\d*)\s*(?:@\s*(\d{1,9}(?:,\d{1,9})*))?", text)
    if not parts:
        raise InputError(f"--flow is {text[:200]!r}; give a route and its Gb/s, such as 'A>B>C:80' or 'A>B>C:80@12'")
    first_slots = [int(slot) for slot in parts[3].split(",")] if parts[3] else []
    return {"nodes": route_nodes(parts[1]), "rate_gbps": float(parts[2]), "first_slots": first_slots}


def move_text(move: dict[str, Any]) -> str:
    before, after = (",".join(map(str, move[key])) for key in ("from_slots", "to_slots"))
    return f"flow {move['flow']} from slot {before} to {after}"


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
    (print_json if json else _print_service)(plain(controller.run(lambda client: client.service(id))))


@app.command()
@expand_flag_groups
def services(
    controller: ControllerFlags,
    owner: Annotated[str | None, typer.Option(metavar="NAME", help="Only this owner's.")] = None,
    only_cut: Annotated[bool, typer.Option("--cut", help="Only those with a flow on a failed link.")] = False,
    json: Json = False,
) -> None:
    """List the live services.

    Example: opdpp services --owner cli
    """
    found = [plain(each) for each in controller.run(lambda client: client.services(owner=owner, only_cut=only_cut))]
    if json:
        print_json({"services": found})
    elif found:
        print_service_rows(found)
    else:
        print("no services")


def print_service_rows(services: list[dict[str, Any]]) -> None:
    header = ("id", "source", "target", "Gb/s", "kept", "condition", "owner")
    print_columns([header, *map(_service_row, services)])


def _service_row(service: dict[str, Any]) -> tuple[object, ...]:
    rates = (f"{service[key]:.9g}" for key in ("rate_gbps", "kept_gbps"))
    return service["id"], service["source"], service["target"], *rates, _condition(service), shown(service["owner"])


def _condition(service: dict[str, Any]) -> str:
    remarks = {
        "SLA broken": service["sla_broken"],
        "unprotected": not service["protected"],
        "does not close": any(flow["unclosed"] for flow in service.get("flows", ())),
    }
    return ", ".join([service["condition"], *(remark for remark, holds in remarks.items() if holds)])


def _print_service(service: dict[str, Any]) -> None:
    rate, kept, least = (f"{service[key]:.9g} Gb/s" for key in ("rate_gbps", "kept_gbps", "guaranteed_gbps"))
    ends = f"from {service['source']} to {service['target']}{' and back' if service['two_way'] else ''}"
    print(f"service {service['id']}: {rate} {ends}, {_condition(service)}")
    if kept != rate:
        print(f"It keeps {kept} under the present cuts.")
    if service["protected"]:
        print(f"Any single cut leaves at least {least}.")
    else:
        print(f"One more cut could leave less than {least}." if service["guaranteed_gbps"] else "It is unprotected.")
    if service["off_table"]:
        print("The table lacks this rate, so its flows have equal rates.")
    rows = [row for flow in service["flows"] for row in _flow_rows(flow)]
    print_columns([("route", "Gb/s", "format", *SPECTRUM_HEADER, ""), *rows])


def _flow_rows(flow: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    """A row for each lightpath."""
    nodes = flow["nodes"]
    remarks = {"cut": "cut", "unclosed": "does not close", "switched": "backup in use", "backup": "shared backup"}
    remark = next((words for key, words in remarks.items() if flow[key]), "")
    for number, segment in enumerate(flow["segments"] or [flow | {"source": nodes[0], "target": nodes[-1]}]):
        route = " > ".join(nodes[nodes.index(segment["source"]) : nodes.index(segment["target"]) + 1])
        route = ("  switched: " if segment["shares"] else "  regenerated: ") * (number > 0) + route
        for part in segment["shares"] or [segment | {"rate_gbps": flow["rate_gbps"]}]:
            mode = f"{part['carriers']} x " * (part["carriers"] > 1) + shown(part["modulation"])
            lightpath = f"on lightpath {part['lightpath_id']}" if segment["shares"] else ""
            yield (
                route,
                f"{part['rate_gbps']:.9g}",
                mode,
                *spectrum_cells(part),
                ", ".join(filter(None, (lightpath, remark))),
            )
            route = "  beside it"


SPECTRUM_HEADER = ("slots", "centre THz", "width GHz")


def spectrum_cells(holder: dict[str, Any]) -> tuple[str, str, str]:
    """The slots and the band of a flow or a cross-connect."""
    first, last, band = holder["first_slot"], holder["first_slot"] + holder["slots"] - 1, holder["band"]
    return f"{first}-{last}" if last > first else str(first), f"{band['centre_thz']:.5f}", f"{band['width_ghz']:g}"
