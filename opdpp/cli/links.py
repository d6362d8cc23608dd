"""`link` with its commands, and `cross-connects`."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

from flexgrid.base.errors import InputError, counted
from opdpp.cli.connection import ControllerFlags, RequestId, harm_text, plain
from opdpp.cli.console import print_columns, print_json
from opdpp.cli.lightpaths import services_text
from opdpp.cli.options import Json, expand_flag_groups
from opdpp.cli.service_text import SPECTRUM_HEADER, print_service_rows, route_cells, spectrum_cells

app = typer.Typer()
link_app = typer.Typer(no_args_is_help=True, help="Cut, drain, repair and list links.\n\nExample: opdpp link fail 0 1")
app.add_typer(link_app, name="link")


@dataclass(frozen=True)
class LinkChange:
    a: Annotated[str, typer.Argument(metavar="[A]", show_default=False, help="The node at one end.")] = ""
    b: Annotated[str, typer.Argument(metavar="[B]", show_default=False, help="The node at the other.")] = ""
    link: Annotated[
        int | None, typer.Option(min=0, max=2**31, metavar="N", help="Its number in `link list`, among parallel links.")
    ] = None
    node: Annotated[
        str, typer.Option(metavar="NAME", show_default=False, help="All the links of this node, in one step.")
    ] = ""
    risk_group: Annotated[
        str, typer.Option(metavar="NAME", show_default=False, help="All the links of this risk group, in one step.")
    ] = ""
    what_if: Annotated[
        bool, typer.Option("--what-if", help="Show what would happen, restoration included, and change nothing.")
    ] = False
    request_id: RequestId = ""
    json: Json = False

    def make(self, controller: ControllerFlags, method: str, **more: str) -> None:
        if not (self.b or self.node or self.risk_group or self.link is not None):
            raise InputError("name the two ends of a link, or give --node or --risk-group")
        keywords = {name: getattr(self, name) for name in ("link", "node", "risk_group", "what_if", "request_id")}
        reply = controller.run(lambda client: getattr(client, method)(self.a, self.b, **keywords, **more))
        (print_json if self.json else _print_change)({**plain(reply), "what_if": self.what_if})


@link_app.command()
@expand_flag_groups
def fail(
    change: LinkChange,
    controller: ControllerFlags,
    owner: Annotated[
        str, typer.Option(metavar="NAME", show_default=False, help="Repair it when this owner's lease lapses.")
    ] = "",
) -> None:
    """Cut both fibres of a link, and list the services hit with the rate that each keeps.

    Example: opdpp link fail 0 1 --what-if
    """
    change.make(controller, "fail_link", owner=owner)


@link_app.command()
@expand_flag_groups
def drain(change: LinkChange, controller: ControllerFlags) -> None:
    """Move services off a link for maintenance, with no loss of rate, and name those that cannot move.

    No new service uses the link until `link undrain`, even if it is cut and repaired meanwhile.

    Example: opdpp link drain 0 1
    """
    change.make(controller, "drain_link")


@link_app.command()
@expand_flag_groups
def undrain(change: LinkChange, controller: ControllerFlags) -> None:
    """End a link's maintenance. If the link is cut too, it stays cut.

    Example: opdpp link undrain 0 1
    """
    change.make(controller, "undrain_link")


@link_app.command()
@expand_flag_groups
def repair(change: LinkChange, controller: ControllerFlags) -> None:
    """End a link's cut, which leaves a drain in place. If the link is only drained, end the drain.

    Example: opdpp link repair 0 1
    """
    change.make(controller, "repair_link")


def _state(link: dict[str, Any]) -> str:
    return " and ".join(state for state in ("failed", "drained") if link[state]) or "working"


def _print_change(reply: dict[str, Any]) -> None:
    links = reply["links"] or [reply["link"]]
    hit = reply["services_hit"]
    verb = "is already" if not reply["changed"] else "would be" if reply["what_if"] else "is now"
    for link in links:
        print(f"link {link['number']} ({link['source']} - {link['target']}) {verb} {_state(link)}")
    where = "it" if len(links) == 1 else "them"
    print(f"{counted(hit, 'service')} on {where}: {harm_text(reply)}; mean squeeze {reply['mean_squeeze']:.3g}")
    if displaced := reply["displaced_services"]:
        print(f"these services cannot light their shared backup now: {', '.join(map(str, displaced))}")
    drains = "drained" in map(_state, links)
    if hit and (after := reply["restoration"]):
        whole, protected = after["whole_services"], after["protected_services"]
        step = "draining" if drains else "restoration"
        print(f"after {step}: {whole:,} whole, {harm_text(after)}; {protected:,} protected")
        if drains:
            stuck = ", ".join(map(str, after["still_on_link"]))
            print(f"these services cannot leave the link: {stuck}" if stuck else "none is left on the link")
    services = (reply["restoration"] or reply)["services"]
    if hit:
        print_service_rows(services)
    if hit and drains and reply["what_if"]:
        rows = [(service["id"], *route_cells(flow)) for service in services for flow in service["flows"]]
        print_columns([("id", "route afterwards", "Gb/s", "km", "ms"), *rows])
    if unlisted := hit - len(reply["services"]):
        print(f"and {unlisted:,} more; `opdpp services --cut` lists all that are on failed links")


@link_app.command("list")
@expand_flag_groups
def list_links(controller: ControllerFlags, json: Json = False) -> None:
    """List the links, with their state and the slots in use on each fibre.

    Example: opdpp link list
    """
    links = controller.run(lambda client: client.links())
    if json:
        print_json({"links": [plain(link) for link in links]})
        return
    rows: list[tuple[object, ...]] = [("link", "a", "b", "km", "slots a>b", "slots b>a", "state")]
    for link in links:
        used, state = (link.used_slots_forward, link.used_slots_backward), _state(plain(link))
        rows.append((link.number, link.source, link.target, f"{link.length_km:g}", *used, state))
    print_columns(rows)


@app.command()
@expand_flag_groups
def cross_connects(
    node: Annotated[str, typer.Argument(metavar="NODE", help="The node's name.")],
    controller: ControllerFlags,
    format: Annotated[
        Literal["table", "openconfig"],
        typer.Option(help="openconfig prints JSON: the ROADM's media channels and the transceivers' optical channels."),
    ] = "table",
    json: Json = False,
) -> None:
    """List what a node's ROADM would hold: each lightpath that is added, passed through or dropped there.

    Example: opdpp cross-connects 0
    """
    if format == "openconfig":
        from opdpp.openconfig import fetch_openconfig

        print_json(controller.run(lambda client: fetch_openconfig(client, node)))
        return
    found = [plain(each) for each in controller.run(lambda client: client.cross_connects(node))]
    if json:
        print_json({"node": node, "cross_connects": found})
    elif found:
        grooms = any(each["groomed"] for each in found)
        rows = [
            (*_holder_cells(each, grooms), _port(each, "from"), _port(each, "to"), *spectrum_cells(each))
            for each in found
        ]
        holder = ("lightpath", "services") if grooms else ("service", "flow")
        print_columns([(*holder, "from", "to", *SPECTRUM_HEADER), *rows])
    else:
        print("no cross-connects")


def _holder_cells(cross_connect: dict[str, Any], grooms: bool) -> tuple[object, object]:
    if grooms:
        return cross_connect["lightpath_id"], services_text(cross_connect["service_ids"])
    return cross_connect["service_id"], cross_connect["flow"]


def _port(cross_connect: dict[str, Any], side: str) -> str:
    if (link := cross_connect[f"{side}_link"]) is None:
        return "(add)" if side == "from" else "(drop)"
    return f"{cross_connect[f'{side}_node']} (link {link})"
