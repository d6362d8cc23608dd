"""A sheet's rows as services. A row is one lightpath, or one flow with its regenerators.

Messages name the line and not the file: call `read_services` inside `flexgrid.base.files.documents.located`.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from flexgrid.base import limits
from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import located
from flexgrid.base.files.rows import Row, Rows, folded, match_columns
from flexgrid.base.route_text import list_items
from flexgrid.inputs.services.cells import COLUMNS, Cells, Tuning, plain_label
from flexgrid.inputs.terms import check_name, check_terms
from flexgrid.model.network import Network
from flexgrid.model.service_class import Protection
from flexgrid.model.terms import Terms

_WORKING_ROLES = ("", "working", "work", "primary", "main", "protect", "protection", "protecting", "secondary")


class ListedLightpath(NamedTuple):
    line: int
    fibres: list[int]
    tuning: Tuning
    label: str  # the same for all the flows that share it; empty if it is the flow's own
    share_mbps: int | None


@dataclass
class ListedFlow:
    mbps: int | None
    role: str  # "backup", "resting" or ""
    is_detour: bool  # it is no home flow
    lightpaths: list[ListedLightpath] = field(default_factory=list)


@dataclass
class ListedService:
    """None and '' are what the sheet leaves open."""

    line: int
    label: str  # by which the sheet knows it
    name: str
    owner: str
    key: int
    uuid: str
    source: str
    target: str
    mbps: int | None
    guaranteed_mbps: int | None
    class_name: str
    protection: Protection | None
    two_way: bool | None
    terms: Terms
    diverse_from: list[str]  # the labels of other services of the sheet, or the ids of live ones
    flows: dict[object, ListedFlow] = field(default_factory=dict)


def read_services(rows: Rows, network: Network) -> tuple[list[ListedService], list[str]]:
    """The services in the sheet's order, and the names of the columns that are not read."""
    header, columns = _find_header(rows)
    cells = Cells(rows, header, columns, network)
    key_column = "service" if "service" in columns else "name"
    services: dict[object, ListedService] = {}
    key: object = None
    for row in rows.below(header.line):
        has_route = any(cells.text(row, column) for column in ("route", "source", "target"))
        if row.cells == header.cells or (row.says_total and not has_route):
            continue
        with located(f"line {row.line}"):
            label = plain_label(cells.text(row, key_column))
            # A merged cell leaves the later rows of a service without its label.
            goes_on = (
                key_column in columns and services and not (label or cells.text(row, "name") or cells.text(row, "gbps"))
            )
            key = key if goes_on else label or row.line
            fibres = cells.fibres(row)
            if key not in services:
                services[key] = _service(cells, row, label, network.route_names(fibres) if fibres else [])
            _add_row(services[key], cells, row, fibres, network)
    if not services:
        raise InputError("the sheet lists no service; add a row below its header")
    for service in services.values():
        with located(f"line {service.line}"):
            _finish(service, network)
    return list(services.values()), [
        name for at, name in enumerate(header.cells) if name and at not in columns.values()
    ]


def _find_header(rows: Rows) -> tuple[Row, dict[str, int]]:
    missing = "a route"
    for row in rows.head:
        columns = match_columns(row.cells, COLUMNS)
        if "route" in columns or {"source", "target"} <= columns.keys():
            if columns.keys() & {"first_slot", "slots", "centre"}:
                return row, columns
            missing = "a frequency or slots"
    raise InputError(
        f"no header row names {missing}; start the sheet with a row such as name,route,gbps,centre_thz,mode"
    )


def _service(cells: Cells, row: Row, label: str, route: list[str]) -> ListedService:
    name = cells.text(row, "name") or ("" if label.isdigit() else label)
    check_name(name)
    terms = Terms(
        cells.milliseconds(row, "max_latency_ms"), cells.milliseconds(row, "max_skew_ms"), *cells.avoided(row)
    )
    return ListedService(
        line=row.line,
        label=label,
        name=name,
        owner=cells.text(row, "owner"),
        key=cells.whole(cells.text(row, "key"), "the key", 2**64 - 1) or 0,
        uuid=cells.text(row, "uuid").lower(),
        source=cells.node(row, "source") or "".join(route[:1]),
        target=cells.node(row, "target"),
        mbps=cells.mbps(row, "gbps"),
        guaranteed_mbps=cells.mbps(row, "guaranteed_gbps"),
        class_name=cells.text(row, "class"),
        protection=cells.protection(row),
        two_way=cells.flag(row, "two_way"),
        terms=terms,
        diverse_from=[*map(plain_label, list_items(cells.text(row, "diverse_from")))],
    )


def _add_row(service: ListedService, cells: Cells, row: Row, fibres: list[int], network: Network) -> None:
    if cells.mbps(row, "gbps") not in (None, service.mbps):
        raise InputError(
            f"its rate differs from that in line {service.line}; give each flow's rate in a column flow_gbps"
        )
    if not fibres:
        if cells.text(row, "role") != "none":  # as for a service that has given all its flows away
            raise InputError("the route is empty; list its nodes, as in A>B>C")
        return
    role = folded(cells.text(row, "role"))
    if role not in ("backup", "resting", *_WORKING_ROLES):
        raise InputError(f"the role is {cells.text(row, 'role')[:40]!r}; write working, or backup for a shared backup")
    nodes = network.route_names(fibres)
    if nodes[-1] == service.source:  # the row lists the route from the other end
        nodes.reverse()
        fibres = [fibre ^ 1 for fibre in reversed(fibres)]
        if not service.two_way:
            raise InputError(f"the route runs back to {service.source!r}; turn it round, or write yes under two_way")
    starts_anew = nodes[0] == service.source or not service.flows
    key = cells.text(row, "flow") or (row.line if starts_anew else next(reversed(service.flows)))
    own_role = "" if role in _WORKING_ROLES else role
    flow = service.flows.setdefault(
        key, ListedFlow(cells.mbps(row, "flow_gbps"), own_role, bool(cells.flag(row, "detour")))
    )
    sites = cells.nodes(row, "regenerators")
    if strays := [site for site in sites if site not in nodes[1:-1]]:
        raise InputError(f"the regenerator at {strays[0]!r} is not between the route's ends; correct it")
    cuts = [0, *sorted({*map(nodes.index, sites)}), len(fibres)]
    shared = (cells.text(row, "lightpath"), cells.mbps(row, "share_gbps"))
    for (start, end), tuning in zip(pairwise(cuts), cells.tunings(row, len(cuts) - 1), strict=True):
        flow.lightpaths.append(ListedLightpath(row.line, fibres[start:end], tuning, *shared))


def _finish(service: ListedService, network: Network) -> None:
    """Check that each flow's lightpaths lead from the service's source to its target."""
    for is_resting in (False, True):
        if sum((flow.role == "resting") == is_resting for flow in service.flows.values()) > limits.MAX_PATHS:
            raise InputError(f"the service has over {limits.MAX_PATHS} flows; give each service its own id")
    for flow in service.flows.values():
        route = [service.source]
        previous = None
        for each in flow.lightpaths:
            nodes = network.route_names(each.fibres)
            if each.fibres == previous and each.share_mbps:  # side by side, under grooming
                continue
            if nodes[0] != route[-1] or set(nodes[1:]) & set(route):
                raise InputError(f"the route in line {each.line} does not go on from {route[-1]!r}; correct it")
            route += nodes[1:]
            previous = each.fibres
        service.target = service.target or route[-1]
        if route[-1] != service.target:
            raise InputError(f"a flow ends at {route[-1]!r}, and the service at {service.target!r}; correct the route")
    if not (service.source and service.target) or service.source == service.target:
        raise InputError("the service needs two different ends; give its source and its target")
    check_terms(service.terms, (service.source, service.target))
