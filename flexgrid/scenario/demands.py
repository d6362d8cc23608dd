"""Demands: how likely each ordered pair is to ask for a service."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from flexgrid.errors import InputError, counted, notify, require_range
from flexgrid.files.documents import located
from flexgrid.files.rows import Rows
from flexgrid.files.text import decode_text, read_bytes
from flexgrid.files.workbook import is_workbook
from flexgrid.network.draft import Entry
from flexgrid.network.model import Network
from flexgrid.network.readers.detect import read_structured
from flexgrid.network.readers.matrix import find_matrix
from flexgrid.network.readers.pair_list import Quantity, find_pair_list, guess_pair_list
from flexgrid.network.topology import node_name, node_names, with_names
from flexgrid.scenario.model import Demand

_WEIGHT = Quantity(
    "weight",
    names=("^weight", "demand|traffic|weight|erlang|volume|^load|^value", "gbps|gbs|mbps|rate|bandwidth"),
    other_names="length|distan|km$|(id|name)$",
)


def is_undirected(entries: Sequence[Entry]) -> bool:
    """SNDlib files do not say so, but those with undirected demands list no pair both ways."""
    pairs = {(entry.source, entry.target) for entry in entries if entry.source != entry.target}
    return not any((target, source) in pairs for source, target in pairs)


def read_demands(path: Path, network: Network, mirror: bool | None) -> tuple[Demand, ...]:
    """Read a list, a matrix, or the demands of an SNDlib or TopoHub file."""
    with located(path):
        content = read_bytes(path)
        if is_workbook(content):
            rows = Rows.from_bytes(content, path, sheet_names=("demands", "traffic"))
        elif draft := read_structured(text := decode_text(content, path)):
            entries = with_names(draft.demands, node_names(draft))
            return weigh(entries, network, is_undirected(entries) if mirror is None else mirror, path)
        else:
            rows = Rows.from_text(text)
        entries = _entries(rows, network)
        demands = weigh(entries, network, bool(mirror), path)
    if mirror is None and len(entries) > 2 and is_undirected(entries):
        notify(f"{path}: no pair is listed both ways, so traffic runs one way; --mirror-demands adds the way back")
    return demands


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


def _entries(rows: Rows, network: Network) -> list[Entry]:
    pairs = find_pair_list(rows, _WEIGHT)
    if pairs is None and (matrix := find_matrix(rows)):
        if not (matrix.row_names or matrix.column_names) and len(matrix.rows) != len(network.nodes):
            raise InputError(
                f"the matrix has {len(matrix.rows)} rows and the network {len(network.nodes)} nodes; give a row and"
                " a column for each node, or name them"
            )
        return _numbered(matrix.cells(network.names), rows)
    pairs = pairs or guess_pair_list(rows, _WEIGHT)
    if pairs is None or pairs.value is None:
        raise InputError("found no demands; give rows of source, target and weight, a square matrix or an SNDlib file")
    return _numbered(pairs, rows)


def _numbered(cells: Iterable[tuple[str, str, str, str]], rows: Rows) -> list[Entry]:
    entries = []
    for source, target, text, place in cells:
        with located(place):
            entries.append(Entry(source, target, rows.number(text, "the demand"), place))
    return entries
