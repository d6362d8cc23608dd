"""A sheet's rows as orders. GNPy's `Service` sheet is one such."""

from collections.abc import Iterator
from dataclasses import replace

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.rows import Header, Row, Rows, folded, match_columns
from flexgrid.base.route_text import list_items
from flexgrid.inputs.orders.gnpy import ROADM_PREFIX, note_unheeded_modes
from flexgrid.inputs.orders.order import MOST_ORDERS, MOST_PERIODS, Order
from flexgrid.inputs.services import cells as service_cells
from flexgrid.inputs.services.cells import Cells, plain_label
from flexgrid.inputs.terms import check_name, check_terms
from flexgrid.model.network import Network
from flexgrid.model.terms import Terms

_AS_IN_SERVICES = (
    "service name source target via gbps class protection two_way max_latency_ms max_skew_ms avoid diverse_from"
)
_FURTHER_SPELLINGS = {
    "service": ["route_id", "request_id", "no"],
    "gbps": ["path_bandwidth", "bandwidth", "demand", "traffic"],
    "via": ["routing_path"],
    "diverse_from": ["routing_disjoint_from", "disjoint_from"],
}
_COLUMNS = {
    **{name: service_cells.COLUMNS[name] + _FURTHER_SPELLINGS.get(name, []) for name in _AS_IN_SERVICES.split()},
    "loose": ["routing_is_loose"],
    "transceiver": ["trx_type"],
    "priority": ["priority"],
    "period": ["period", "phase"],
    "count": ["count", "quantity", "qty"],
}


def find_header(rows: Rows) -> Header | None:
    return rows.find_header(_COLUMNS, ("source", "target", "gbps"))


def sheet_orders(rows: Rows, header: Header, network: Network, origin: object) -> Iterator[Order]:
    """A row that cannot be read becomes an order with a fault."""
    names = next(row for row in rows.head if row.line == header.line)
    cells = Cells(rows, names, match_columns(names.cells, _COLUMNS), network)
    if "transceiver" in header.columns:
        note_unheeded_modes(origin)
    elif unread := [
        repr(name[:40]) for at, name in enumerate(names.cells) if name and at not in header.columns.values()
    ]:
        notify(f"{origin}: these columns are not read: {', '.join(unread[:12])}")
    for row in rows.below(header.line):
        ends = [cells.text(row, end) for end in ("source", "target")]
        if row.cells == names.cells or (row.says_total and not (all(ends) and ends[0] in network.numbers)):
            continue
        label = plain_label(cells.text(row, "service") or cells.text(row, "name"))
        name = cells.text(row, "name") or ("" if label.isdigit() else label)
        bare = Order(label, f"line {row.line}", name, source=ends[0], target=ends[1])
        try:
            count = cells.whole(cells.text(row, "count"), "the count", MOST_ORDERS)
            yield from [_order(cells, row, bare, network)] * (1 if count is None else count)
        except InputError as error:
            yield replace(bare, fault=str(error))


def _order(cells: Cells, row: Row, bare: Order, network: Network) -> Order:
    check_name(bare.name)
    source = cells.node(row, "source")
    target = cells.node(row, "target")
    mbps = cells.mbps(row, "gbps")
    if not (source and target and mbps):
        raise InputError("it lacks its source, its target or its rate; fill them in")
    network.pair(source, target)
    terms = Terms(
        cells.milliseconds(row, "max_latency_ms"), cells.milliseconds(row, "max_skew_ms"), *cells.avoided(row)
    )
    check_terms(terms, (source, target))
    is_gnpys = ROADM_PREFIX in cells.text(row, "via")
    via = cells.nodes_in(cells.text(row, "via").replace(ROADM_PREFIX, "")) if is_gnpys else cells.nodes(row, "via")
    return replace(
        bare,
        source=source,
        target=target,
        mbps=mbps,
        class_name=cells.text(row, "class"),
        protection=cells.protection(row),
        two_way=bool(cells.flag(row, "two_way")),
        terms=terms,
        diverse_from=tuple(map(plain_label, list_items(cells.text(row, "diverse_from")))),
        via=tuple(via),
        via_is_loose=cells.has("loose") and folded(cells.text(row, "loose")) != "no",  # as GNPy reads it
        priority=cells.whole(cells.text(row, "priority"), "the priority", limits.MAX_PRIORITY),
        period=cells.whole(cells.text(row, "period"), "the period", MOST_PERIODS, 1) or 1,
    )
