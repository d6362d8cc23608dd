"""Operating a controller by hand: `status`, `reload`, `audit` and `watch`, and the commands for services and links."""

import contextlib
import json as json_text
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flexgrid.base.errors import OpdppError, counted
from flexgrid.tables.equipment_words import grooming_words, listed
from opdpp.cli import lightpaths, links, orders, services, upkeep
from opdpp.cli.connection import ControllerFlags, RequestId, harm_text, plain, shown
from opdpp.cli.console import print_columns, print_json, tell
from opdpp.cli.options import Json, expand_flag_groups
from opdpp.cli.service_text import move_text

if TYPE_CHECKING:
    from flexgrid.client.client import Client
    from flexgrid.v1 import controller_pb2 as pb

app = typer.Typer()
app.add_typer(orders.app)
app.add_typer(services.app)
app.add_typer(links.app)
app.add_typer(lightpaths.app)
app.add_typer(upkeep.app)


@app.command()
@expand_flag_groups
def status(controller: ControllerFlags, json: Json = False) -> None:
    """Show a controller's table, services, slots, transceivers and failed links.

    Example: opdpp status --target 127.0.0.1:50051
    """
    if json:
        print_json(plain(controller.run(lambda client: client.status())))
        return

    async def status_and_settings(client: "Client") -> tuple["pb.Status", "pb.DescribeResponse"]:
        return await client.status(), await client.describe()

    now, described = controller.run(status_and_settings)
    fields = plain(now)
    counts = f"{now.accepted:,} accepted, {now.blocked:,} blocked, {now.torn_down:,} torn down"
    owners = ", ".join(f"{shown(owner.name) or '(none)'}: {owner.services:,}" for owner in now.owners)
    print_columns(
        [
            ("network", shown(now.network)),
            ("table", f"{now.table_id} ({shown(now.table_method)})"),
            ("services", f"{now.active_services:,}" + (f" ({harm_text(fields)})" if now.failed_links else "")),
            ("owners", owners or "none"),
            ("slots in use", f"{now.used_slots:,} of {now.total_slots:,} ({now.used_slots / now.total_slots:.1%})"),
            *_equipment_rows(now, described),
            ("failed links", ", ".join(f"link {number}" for number in now.failed_links) or "none"),
            *_rarer_rows(fields),
            ("last reload", _reload_text(fields["last_reload"]) if fields["last_reload"] else "none"),
            ("since start", f"{counts}, in {now.uptime_seconds:,.0f} s"),
            ("state", f"{now.state_id} ({'on disk' if now.durable else 'in memory only'})"),
            ("version", now.version),
        ]
    )


def _equipment_rows(now: "pb.Status", described: "pb.DescribeResponse") -> list[tuple[str, str]]:
    rows = []
    if described.HasField("grooming"):
        own = described.grooming
        switches = [*map(shown, own.switches)]
        rows.append(
            ("grooming", grooming_words(switches, len(described.nodes), own.granularity_gbps, own.switch_latency_ms))
        )
    if capacity := now.lightpath_capacity_gbps:
        used = now.lightpath_used_gbps
        rows.append(
            (
                "lightpaths",
                f"{now.lightpaths:,}, with {used:,.9g} of {capacity:,.9g} Gb/s in use ({used / capacity:.1%})",
            )
        )
        cost = f", cost {now.cost:,.9g}" * now.HasField("cost")
        watts = f", {now.watts:,.0f} W" * now.HasField("watts")
        rows.append(("transceivers", f"{now.transceivers:,} in use{cost}{watts}"))
    if now.pools:
        fullest_first = sorted(now.pools, key=lambda pool: pool.transceivers - pool.in_use)
        rows.append(
            (
                "pools in use",
                listed([f"{shown(each.node)}: {each.in_use:,} of {each.transceivers:,}" for each in fullest_first]),
            )
        )
    return rows


def _rarer_rows(status: dict[str, Any]) -> list[tuple[str, str]]:
    """Those that have something to tell."""
    rows = {
        "drained links": ", ".join(f"link {number}" for number in status["drained_links"]),
        "unprotected now": status["unprotected_services"] and counted(status["unprotected_services"], "service"),
        "not closing": status["unclosed_services"] and counted(status["unclosed_services"], "service"),
        "restored": (status["restores"] or status["restorations"]) and counted(status["restorations"], "time"),
        "leases": ", ".join(f"{shown(each['owner'])}: {each['seconds_left']:,.0f} s left" for each in status["leases"]),
        "retuned": status["moves"] and counted(status["moves"], "flow"),
    }
    return [(name, text) for name, text in rows.items() if text]


@app.command()
@expand_flag_groups
def reload(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A table file, gzipped or not.")],
    controller: ControllerFlags,
    validate_only: Annotated[
        bool, typer.Option("--validate-only", help="Check it there, print what it would change, and change nothing.")
    ] = False,
    expected_table_id: Annotated[
        str, typer.Option(metavar="ID", show_default=False, help="Refuse unless this table is the active one.")
    ] = "",
    request_id: RequestId = "",
    json: Json = False,
) -> None:
    """Upload a table and swap it in. A bad table leaves the old one serving.

    Live services keep their routes. Only a controller with --restore reroutes those that lose their rate or protection
    under the new table, and the reply names them.

    Example: opdpp reload optimized.json
    """
    reply = controller.run(
        lambda client: client.reload(
            table, validate_only=validate_only, expected_table_id=expected_table_id, request_id=request_id
        )
    )
    if json:
        print_json({**plain(reply), "validate_only": validate_only})
        return
    if validate_only:
        print(f"table {reply.table_id} would be accepted; {reply.previous_table_id} is still active")
    elif reply.changed:
        print(f"table {reply.table_id} is active, in place of {reply.previous_table_id}")
    else:
        print(f"table {reply.table_id} was active already")
    for difference in reply.differences:
        print(f"  {difference}")
    if unclosed := reply.unclosed_services:
        print(f"under its physics, a flow of these services does not close: {', '.join(map(str, unclosed))}")
    if weakened := reply.weakened_services:
        outcome = "and get other routes where there is room" if reply.reroutes else "and keep their routes"
        print(f"under it, these services lose their rate or protection, {outcome}: {', '.join(map(str, weakened))}")


@app.command()
@expand_flag_groups
def audit(controller: ControllerFlags, json: Json = False) -> None:
    """Rebuild the spectrum from the services and compare. Exits with 1 if they disagree.

    Example: opdpp audit
    """
    found = controller.run(lambda client: client.audit())
    if json:
        print_json(plain(found))
    elif found.ok:
        print(f"ok: the {counted(found.used_slots, 'slot')} in use are those of {counted(found.services, 'service')}")
    if not found.ok:
        raise OpdppError(
            f"the audit found {found.leaked_slots:,} leaked, {found.unmarked_slots:,} unmarked and"
            f" {found.shared_slots:,} shared slots, {found.overfull_lightpaths:,} overfull lightpaths and"
            f" {found.overdrawn_pools:,} overdrawn pools; restart the controller to rebuild them, and report this"
        )


@app.command()
@expand_flag_groups
def watch(
    controller: ControllerFlags,
    skip_services: Annotated[bool, typer.Option("--skip-services", help="Only link, reload and lease events.")] = False,
    count: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after this many events.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each event.")] = False,
) -> None:
    """Print events as they happen, until Ctrl-C.

    Example: opdpp watch --skip-services
    """

    async def print_events(client: "Client") -> None:
        printed = 0
        async with contextlib.aclosing(await client.watch(skip_services=skip_services)) as events:
            tell(f"watching {client.target}")
            async for event in events:
                kind = event.WhichOneof("kind")
                details = plain(getattr(event, kind)) if kind else {}
                fields = {**details, "sequence": event.sequence, "unix_seconds": event.unix_seconds, "event": kind}
                print(json_text.dumps(fields) if json else _event_text(fields), flush=True)
                printed += 1
                if printed == count:
                    return

    with contextlib.suppress(KeyboardInterrupt):
        controller.run(print_events)


def _event_text(event: dict[str, Any]) -> str:
    if event["event"] == "reload":
        text = f"reload: {_reload_text(event)}"
    elif event["event"] == "link":
        link = event["link"]
        change = " and ".join(state for state in ("failed", "drained") if link[state]) or "repaired"
        text = (
            f"link {link['number']} ({link['source']} - {link['target']}) {change}:"
            f" {counted(event['services_hit'], 'service')} on it, {event['sla_broken_services']:,} with a broken SLA"
        )
        if displaced := event["displaced_services"]:
            text += f"; these cannot light their shared backup now: {', '.join(map(str, displaced))}"
    elif event["event"] == "lease_lapsed":
        cleared = f"{counted(event['services'], 'service')} torn down, {counted(event['links'], 'link')} repaired"
        text = f"the lease of {shown(event['owner'])} lapsed: {cleared}"
    elif event["event"]:
        what = f"({event['outcome']})" if event["event"] == "blocked" else f"service {event['id']}"
        text = (
            f"{event['event'].replace('_', ' ')} {what}: {event['rate_gbps']:.9g} Gb/s"
            f" from {event['source']} to {event['target']}, owner {shown(event['owner']) or '(none)'}"
        )
        text += f"; {move_text(event['move'])}" if event["move"] else ""
        text += f"; it gave way to service {event['for_service']}" if event["for_service"] else ""
    else:
        text = "an event that this release does not know"
    return f"{event['sequence']} {time.strftime('%H:%M:%S', time.localtime(event['unix_seconds']))} {text}"


def _reload_text(record: dict[str, Any]) -> str:
    if record["ok"]:
        remark = ", with a change of network" if record["network_changed"] else ""
        return f"{record['previous_table_id']} to {record['table_id']}, by {record['trigger']}{remark}"
    return f"refused, by {record['trigger']}: {shown(record['error'])}"
