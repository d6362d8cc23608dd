"""Demands: how likely each ordered pair is to ask for a service."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from flexgrid.base.errors import InputError, counted, notify, require_range
from flexgrid.base.files.documents import located
from flexgrid.base.files.rows import Rows, folded
from flexgrid.base.files.text import decode_text, read_bytes
from flexgrid.base.files.workbook import is_workbook
from flexgrid.inputs.network.draft import Entry, UnknownFormat, some_of
from flexgrid.inputs.network.graphs import name_of
from flexgrid.inputs.network.names import node_name, node_names, with_names
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.detect import ENCODING_REMEDY, read_structured
from flexgrid.inputs.network.readers.headers import WEIGHT, column_label, end_columns, value_columns
from flexgrid.inputs.network.readers.listing import all_rows, find_listing
from flexgrid.inputs.network.readers.matrix import Matrix
from flexgrid.model.network import Network
from flexgrid.model.scenario import Demand

_FORMATS = "give rows of source, target and weight, a square matrix, or a file of SNDlib, TopoHub or Net2Plan"
_DEMANDS_SHEETS = ("demands", "traffic", "demand", "service", "services")  # best first; GNPy's is Service
_NETWORK_SHEETS = ("nodes", "links", "eqpt", "roadms")


def is_undirected(entries: Sequence[Entry]) -> bool:
    """SNDlib files do not say so, but those with undirected demands list no pair both ways."""
    pairs = {(entry.source, entry.target) for entry in entries if entry.source != entry.target}
    return not any((target, source) in pairs for source, target in pairs)


def read_demands(path: Path, network: Network, mirror: bool | None, encoding: str | None = None) -> tuple[Demand, ...]:
    """Read a list, a matrix, or the demands of an network file. `encoding` is for text that is not UTF-8."""
    with located(path):
        content = read_bytes(path)
        if is_workbook(content):
            rows = _demands_sheet(content, path)
        elif entries := _network_file_entries(text := _text(content, path, encoding)):
            return weigh(entries, network, is_undirected(entries) if mirror is None else mirror, path)
        else:
            rows = Rows.from_text(text)
        entries = _entries(rows, network, path)
        demands = weigh(entries, network, bool(mirror), path)
    if mirror is None and len(entries) > 2 and is_undirected(entries):
        notify(f"{path}: no pair is listed both ways, so traffic runs one way; --mirror-demands adds the way back")
    return demands


def given_demands(demands: object, network: Network, mirror: bool | None) -> tuple[Demand, ...]:
    """Demands from Python: a dict {(source, target): weight}, or a square array whose rows are sources.

    An array follows the order of the network's nodes. A pandas DataFrame goes by its labels, if it has any.
    """
    with located("demands"):
        pairs = demands.items() if isinstance(demands, Mapping) else _array_cells(demands, network)
        return weigh([_given_entry(pair, weight) for pair, weight in pairs], network, bool(mirror), "demands")


def _array_cells(demands: object, network: Network) -> list[tuple[object, object]]:
    try:
        weights = np.asarray(demands, dtype=float)
    except (TypeError, ValueError):
        weights = np.empty(())
    if weights.ndim != 2:
        raise InputError(
            f"this {type(demands).__name__} is no square array of numbers; give one, a dict"
            ' {(source, target): weight}, a file, "uniform" or "topology"'
        )
    sides = [
        [name_of(label) for label in getattr(demands, side)]
        for side in ("index", "columns")
        if hasattr(demands, "columns")
    ]
    if all(side == list(map(str, range(len(side)))) and not set(side) <= set(network.names) for side in sides):
        if weights.shape != (len(network.nodes),) * 2:
            raise InputError(
                f"the array's shape is {weights.shape} and the network has {len(network.nodes)} nodes; give a row and"
                " a column for each node"
            )
        sides = [list(network.names)] * 2
    sources, targets = sides
    cells = (((sources[row], targets[column]), weights[row, column]) for row, column in np.argwhere(weights))
    return [(pair, weight) for pair, weight in cells if pair[0] != pair[1]]


def _given_entry(pair: object, weight: object) -> Entry:
    if not (isinstance(pair, tuple) and len(pair) == 2):
        raise InputError(f"the key {pair!r:.60} is not a pair of nodes; give {{(source, target): weight}}")
    source, target = map(name_of, pair)
    place = f"from {source[:60]!r} to {target[:60]!r}"
    if not isinstance(weight, Real):
        raise InputError(f"{place}: the weight is {weight!r:.60}; give a number")
    return Entry(source, target, float(weight), place)


def weigh(entries: Iterable[Entry], network: Network, mirror: bool, origin: object) -> tuple[Demand, ...]:
    """One demand for each ordered pair with traffic, in node order. Repeats add up."""
    weights: dict[tuple[int, int], float] = {}
    loops = 0
    for entry in entries:
        with located(entry.place):
            source, target = find_node(network, entry.source), find_node(network, entry.target)
            weight = entry.value or 0.0
            require_range("the demand", weight, 0, 10**18)
        if weight and source == target:
            loops += 1
        elif weight:
            for pair in ((source, target), (target, source))[: 1 + mirror]:
                weights[pair] = weights.get(pair, 0.0) + weight
    if not weights:
        raise InputError("there is no demand above 0 between two nodes; add one, or use --demands uniform")
    if loops:
        notify(f"{origin}: left out {counted(loops, 'demand')} from a node to itself")
    names = network.names
    return tuple(Demand(names[source], names[target], weight) for (source, target), weight in sorted(weights.items()))


def find_node(network: Network, text: str) -> int:
    """The number of a node named in another file, where it may have another letter case or be written as 7.0."""
    if text in network.numbers:
        return network.numbers[text]
    name = node_name(text)
    spellings = {name.casefold(), name.removesuffix(".0")}
    alike = [known for known in network.names if known.casefold() in spellings]
    return network.node(alike[0] if len(alike) == 1 else name[:250])


def _demands_sheet(content: bytes, path: Path) -> Rows:
    """A sheet that describes the network holds demands only if its header says so."""
    sheet = Rows.from_bytes(content, path, sheet_names=_DEMANDS_SHEETS)
    names_demands = any(end_columns(row) and value_columns(row, WEIGHT) for row in sheet.head)
    if folded(sheet.title) in _NETWORK_SHEETS and not names_demands:
        raise InputError(
            f"found no demands, since the sheet {sheet.title!r} describes the network; put them on a sheet named"
            " Demands, Traffic or Service, or use --demands uniform"
        )
    return sheet


def _text(content: bytes, path: Path, encoding: str | None) -> str:
    """The topology's encoding need not be that of the demands."""
    is_utf8 = content.decode(errors="ignore").encode() == content
    return decode_text(content, path, None if is_utf8 else encoding, ENCODING_REMEDY)


def _network_file_entries(text: str) -> list[Entry] | None:
    """None if the text is made of rows."""
    try:
        draft = read_structured(text, ReadOptions())
    except UnknownFormat:
        raise InputError(f"found no demands in this XML or JSON of an unknown format; {_FORMATS}") from None
    except InputError as error:
        raise InputError(f"its demands cannot be read: {error}") from None
    if draft and not draft.demands:
        raise InputError(f"found no demands in this {draft.format} file; {_FORMATS}")
    return with_names(draft.demands, node_names(draft)) if draft else None


def _entries(rows: Rows, network: Network, origin: object) -> list[Entry]:
    found = find_listing(rows, all_rows(rows, WEIGHT), WEIGHT, known=set(map(folded, network.names)))
    if isinstance(found, Matrix):
        if not (found.row_names or found.column_names) and len(found.rows) != len(network.nodes):
            raise InputError(
                f"the matrix of demands has {len(found.rows)} rows and the network {len(network.nodes)} nodes; give a"
                " row and a column for each node, or name them"
            )
        return _numbered(found.cells(network.names), rows)
    if found is None or (value := found.columns.value) is None:
        raise InputError(f"found no demands; {_FORMATS}")
    columns = found.columns
    filled = {column for pair in found.pairs for column, cell in enumerate(pair.row.cells) if cell}
    if unread := sorted(filled - {columns.source, columns.target, value}):
        weights, others = (
            column_label(columns.header, value),
            [column_label(columns.header, at) for at in unread],
        )
        found.notices.append(f"the demands are read from {weights}, and not from {some_of(others, most=12)}")
    for notice in found.notices:
        notify(f"{origin}: {notice}")
    return _numbered(((*pair.names, pair.value, pair.place) for pair in found.pairs), rows)


def _numbered(cells: Iterable[tuple[str, str, str, str]], rows: Rows) -> list[Entry]:
    entries = []
    for source, target, text, place in cells:
        with located(place):
            entries.append(Entry(source, target, rows.number(text, "the demand"), place))
    return entries
