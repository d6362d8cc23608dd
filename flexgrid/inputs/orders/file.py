"""Reading a list of orders, whatever its format."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.documents import located
from flexgrid.base.files.rows import Rows
from flexgrid.base.files.text import read_bytes
from flexgrid.base.route_text import list_text
from flexgrid.inputs.equipment.gnpy_library import read_json
from flexgrid.inputs.orders.gnpy import gnpy_orders, is_service_file
from flexgrid.inputs.orders.order import MOST_ORDERS, Order
from flexgrid.inputs.orders.sheet import find_header, sheet_orders
from flexgrid.inputs.scenario.demands import read_demands
from flexgrid.model.scenario import Scenario

_SHEETS = ("orders", "service", "services", "demands")
_NO_HEADER = (
    "no header row names the orders' ends and rates; start the sheet with a row such as name,source,target,gbps"
)


def read_orders(path: Path, scenario: Scenario) -> list[Order]:
    """Read a sheet of orders, a GNPy service file, or demands as `--demands` takes them, whose numbers are Gb/s."""
    with located(path):
        content = read_bytes(path)
    is_structured = content.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (b"{", b"<", b"?")
    if is_structured and b"path-request" in content and is_service_file(document := read_json(path)):
        with located(path):
            return _bounded(gnpy_orders(document, scenario, path))
    if not is_structured:
        with located(path):
            rows = Rows.from_bytes(content, path, sheet_names=_SHEETS)
            if header := find_header(rows):
                return _bounded(sheet_orders(rows, header, scenario.network, path))
    try:
        orders = _bounded(_demand_orders(path, scenario))
    except InputError as error:
        if is_structured or "found no demands" not in str(error):
            raise
        raise InputError(f"{path}: {_NO_HEADER}, or give a square matrix of Gb/s") from None
    notify(f"{path}: read as demands, so each number is one order's Gb/s")
    return orders


def given_orders(records: Iterable[Mapping[str, object]], scenario: Scenario) -> list[Order]:
    """Orders from Python, as dicts with a sheet's columns for keys. The first is line 2, as in a sheet."""

    def text(value: object) -> str:
        return list_text(map(str, value)) if isinstance(value, list | tuple) else "" if value is None else str(value)

    listed = list(records)
    if not all(isinstance(each, Mapping) for each in listed):
        raise InputError("give each order as a dict, such as {'source': 'A', 'target': 'B', 'gbps': 100}")
    keys = list(dict.fromkeys(key for each in listed for key in each))
    rows = Rows.from_cells([[*map(str, keys)], *([text(each.get(key)) for key in keys] for each in listed)])
    if (header := find_header(rows)) is None:
        raise InputError("the orders lack the keys source, target and gbps; give all three")
    return _bounded(sheet_orders(rows, header, scenario.network, "the orders"))


def _demand_orders(path: Path, scenario: Scenario) -> Iterator[Order]:
    for demand in read_demands(path, scenario.network, None):
        is_rate = limits.MIN_GBPS <= demand.weight <= limits.MAX_GBPS
        fault = "" if is_rate else f"{demand.weight:g} is no rate in Gb/s"
        place = f"from {demand.source!r} to {demand.target!r}"
        yield Order("", place, "", demand.source, demand.target, round(1000 * demand.weight), fault=fault)


def _bounded(orders: Iterable[Order]) -> list[Order]:
    listed = list(islice(orders, MOST_ORDERS + 1))
    if not 0 < len(listed) <= MOST_ORDERS:
        raise InputError(f"there are {'too many' if listed else 'no'} orders; give 1 to {MOST_ORDERS:,}")
    return listed
