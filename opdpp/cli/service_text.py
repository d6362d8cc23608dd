"""Services and their flows as the command line prints them."""

from collections.abc import Iterator
from typing import Any

from opdpp.cli.connection import shown
from opdpp.cli.console import print_columns


def move_text(move: dict[str, Any]) -> str:
    before, after = (",".join(map(str, move[key])) for key in ("from_slots", "to_slots"))
    return f"flow {move['flow']} from slot {before} to {after}"


def print_service_rows(services: list[dict[str, Any]]) -> None:
    header = ("id", "source", "target", "Gb/s", "kept", "condition", "owner")
    named = [key for key in ("class", "name") if any(service.get(key) for service in services)]
    rows = [(*_service_row(service), *(shown(service[key]) for key in named)) for service in services]
    print_columns([(*header, *named), *rows])


def _service_row(service: dict[str, Any]) -> tuple[object, ...]:
    rates = (f"{service[key]:.9g}" for key in ("rate_gbps", "kept_gbps"))
    return service["id"], service["source"], service["target"], *rates, _condition(service), shown(service["owner"])


def _condition(service: dict[str, Any]) -> str:
    remarks = {
        "SLA broken": service["sla_broken"],
        "unprotected": not service["protected"],
        "does not close": any(flow["unclosed"] for flow in service.get("flows", ())),
        "pre-empted": service.get("lifecycle") == "preempted",
        "away from home": service.get("home"),
        **{f"breaks {term}": True for term in service.get("broken_terms", ())},
    }
    return ", ".join([service["condition"], *(remark for remark, holds in remarks.items() if holds)])


def print_service(service: dict[str, Any]) -> None:
    rate, kept, least = (f"{service[key]:.9g} Gb/s" for key in ("rate_gbps", "kept_gbps", "guaranteed_gbps"))
    ends = f"from {service['source']} to {service['target']}{' and back' if service['two_way'] else ''}"
    name = f" ({shown(service['name'])})" if service["name"] else ""
    print(f"service {service['id']}{name}: {rate} {ends}, {_condition(service)}")
    if service["class"]:
        print(f"Its class is {shown(service['class'])}, with the protection {service['protection']}.")
    if service["terms"]:
        print(f"Its terms: {_terms_text(service['terms'])}.")
    if kept != rate:
        print(f"It keeps {kept} under the present cuts.")
    if service["protected"]:
        print(f"Any single cut leaves at least {least}.")
    else:
        print(f"One more cut could leave less than {least}." if service["guaranteed_gbps"] else "It is unprotected.")
    if service["off_table"]:
        print("The table lacks this rate, so its flows have equal rates.")
    rows = [row for flow in service["flows"] for row in _flow_rows(flow)]
    print_columns([("route", "Gb/s", "format", *SPECTRUM_HEADER, "km", "ms", ""), *rows])


def _terms_text(terms: dict[str, Any]) -> str:
    avoided = [*terms["avoid_nodes"], *(f"{link['source']} > {link['target']}" for link in terms["avoid_links"])]
    parts = [
        terms["max_latency_ms"] is not None and f"a latency of at most {terms['max_latency_ms']:g} ms",
        terms["max_skew_ms"] is not None and f"a skew of at most {terms['max_skew_ms']:g} ms",
        avoided and f"avoid {', '.join(avoided)}",
        terms["diverse_from"] and f"diverse from service {', '.join(map(str, terms['diverse_from']))}",
    ]
    return "; ".join(part for part in parts if isinstance(part, str))


def route_cells(flow: dict[str, Any]) -> tuple[str, ...]:
    """A flow's route, Gb/s, km and ms."""
    return " > ".join(flow["nodes"]), f"{flow['rate_gbps']:.9g}", f"{flow['km']:.0f}", f"{flow['latency_ms']:.2f}"


def _flow_rows(flow: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    """A row for each lightpath."""
    nodes = flow["nodes"]
    remarks = {"cut": "cut", "unclosed": "does not close", "switched": "backup in use"}
    remarks |= {"displaced": "shared backup, in use by another service", "backup": "shared backup"}
    length = route_cells(flow)[2:]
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
                *length,
                ", ".join(filter(None, (lightpath, remark))),
            )
            route = "  beside it"
            length = ("", "")


SPECTRUM_HEADER = ("slots", "centre THz", "width GHz")


def spectrum_cells(holder: dict[str, Any]) -> tuple[str, str, str]:
    """The slots and the band of a flow or a cross-connect."""
    first, last, band = holder["first_slot"], holder["first_slot"] + holder["slots"] - 1, holder["band"]
    return f"{first}-{last}" if last > first else str(first), f"{band['centre_thz']:.5f}", f"{band['width_ghz']:g}"
