"""Topologies made of rows: lists of links and distance matrices, as text or in a workbook with a sheet of nodes."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher

from flexgrid.base.errors import InputError, suggestion
from flexgrid.base.files.documents import located
from flexgrid.base.files.numbers import is_number
from flexgrid.base.files.rows import Row, Rows, folded
from flexgrid.inputs.network.draft import Draft, Entry, Site, Skipped, UnknownFormat, some_of
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.counts import check_counts, whole_numbers
from flexgrid.inputs.network.readers.edge_list import read_edge_list
from flexgrid.inputs.network.readers.headers import LENGTH, columns_named, end_columns, value_columns
from flexgrid.inputs.network.readers.listing import all_rows, find_listing
from flexgrid.inputs.network.readers.matrix import Matrix
from flexgrid.inputs.network.readers.node_list import NodeList, apply_node_list, is_node_header, split_off_nodes
from flexgrid.inputs.network.readers.pair_list import PairList
from flexgrid.inputs.network.readers.units import bare_unit_km, km_in_column, length_km

_LINKS_SHEET = re.compile(r"link|edge|fib(er|re)s|spans|arcs|distanc")
_NODES_SHEET = re.compile(r"node|sites|cities|vertices")
_OTHER_SHEET = re.compile(r"demand|traffic|service|request|eqpt")


def read_workbook(sheets: Mapping[str, Rows], kind: str, options: ReadOptions) -> Draft:
    title = _given_sheet(sheets, options.sheet) if options.sheet else max(sheets, key=lambda t: _rank(t, sheets[t]))
    others = [other for other in sheets if other != title]
    others.sort(key=lambda other: -SequenceMatcher(None, title, other).ratio())  # Nodes_2 goes with Edges_2
    node_sheets = {
        other: NodeList.of(f"the sheet {other!r}", all_rows(sheets[other], LENGTH))
        for other in others
        if _lists_nodes(other, sheets[other])
    }
    try:
        draft = read_sheet(sheets[title], kind, options, node_sheets)
    except InputError as error:
        if not others:
            raise
        shown = some_of([repr(other) for other in sheets if other != title])
        raise InputError(f"sheet {title!r}: {error} (--sheet chooses another: {shown})") from None
    draft.reading.sheet = title
    if unread := [repr(other) for other in sheets if other not in (title, draft.reading.node_sheet)]:
        draft.notices.insert(0, f"read the sheet {title!r}, and not {', '.join(unread)}")
    return draft


def _given_sheet(sheets: Mapping[str, Rows], wanted: str) -> str:
    by_name = {title.strip().casefold(): title for title in sheets} | {title: title for title in sheets}
    by_number = {str(number): title for number, title in enumerate(sheets, start=1)}
    if title := (by_number | by_name).get(wanted, by_name.get(wanted.strip().casefold())):
        return title
    shown = some_of([repr(title) for title in sheets], most=12)
    raise InputError(f"there is no sheet {wanted[:60]!r}; give one of {shown}.{suggestion(wanted[:60], sheets)}")


def _rank(title: str, sheet: Rows) -> tuple[int, ...]:
    """How surely a sheet holds the links: by its name, then by its header, then by its size."""
    name = folded(title)
    is_other = _lists_nodes(title, sheet) or bool(_OTHER_SHEET.search(name))
    has_lengths = any(end_columns(row) and value_columns(row, LENGTH) for row in sheet.head)
    size = sum(bool(cell) for row in sheet for cell in row.cells)
    return name in ("links", "edges"), not is_other, has_lengths, bool(_LINKS_SHEET.search(name)), size


def _lists_nodes(title: str, sheet: Rows) -> bool:
    if any(end_columns(row) and not any(map(is_number, row.cells)) for row in sheet.head[:10]):
        return False
    named = (
        _NODES_SHEET.search(name := folded(title)) and not _LINKS_SHEET.search(name) and not _OTHER_SHEET.search(name)
    )
    return bool(named) or any(map(is_node_header, sheet.head[:20]))


def read_sheet(sheet: Rows, kind: str, options: ReadOptions, node_sheets: Mapping[str, NodeList] = {}) -> Draft:
    """`kind` is csv, xlsx or xls. `node_sheets` are the workbook's lists of nodes by title, likeliest first."""
    block, rows = split_off_nodes(all_rows(sheet, LENGTH))
    node_lists = {"": block} if block else node_sheets
    if options.columns is None:
        _refuse_nodes_alone(rows)
    known = {name for nodes in node_lists.values() for name in nodes.folded_names()}
    found = find_listing(sheet, rows, LENGTH, known, options.columns)
    if found is None:
        start = f" (it starts with {rows[0].text[:60]!r})" if rows else ""
        raise UnknownFormat(f"this is no topology format that we know{start}")
    draft = Draft("distance-matrix" if isinstance(found, Matrix) else f"{kind}-edge-list", options=options)
    if block:
        listed = [block.header, *block.rows] if block.header else block.rows
        draft.reading.skipped += [Skipped(row.line, "node", row.text) for row in listed]
    if isinstance(found, Matrix):
        _read_matrix(draft, found, sheet, rows)
    else:
        _read_list(draft, found, sheet, node_lists)
    draft.reading.skipped.sort()
    return draft


def _refuse_nodes_alone(rows: Sequence[Row]) -> None:
    header = next((row for row in rows[:20] if is_node_header(row)), None)
    if header and not any(map(end_columns, rows)):
        raise InputError(
            f"line {header.line}: the columns {some_of([repr(cell[:40]) for cell in header.cells if cell], most=8)}"
            " list nodes and their places, not links; give the file of links, or a workbook with a sheet of each"
        )


def _read_list(draft: Draft, found: PairList, sheet: Rows, node_lists: Mapping[str, NodeList]) -> None:
    read_edge_list(draft, found, sheet.number)
    if not draft.links:
        return
    header = found.columns.header
    headed = header is not None and header.line < found.pairs[0].row.line and found.columns.basis == "named"
    check_counts(draft, headed)
    counts = [row for row in found.skipped if row.kind == "count"]
    if not headed and len(" ".join(row.text for row in counts).split()) > 1 and counts[0].text[0].isdecimal():
        draft.format = "deeprmsa-txt"
    gnpy_links = header is not None and tuple(map(folded, found.columns.ends(header))) == ("nodea", "nodez")
    for title, nodes in node_lists.items():
        is_gnpy = gnpy_links and bool(columns_named(nodes.header, "^city$"))
        if apply_node_list(draft, nodes, is_gnpy):
            draft.reading.node_sheet = title or None
            draft.format = "gnpy-workbook" if is_gnpy else draft.format
            if is_gnpy and any(link.value is None for link in draft.links):
                draft.note("GNPy takes a span without a distance as 80 km, whereas its coordinates count here")
            break


def _read_matrix(draft: Draft, matrix: Matrix, sheet: Rows, rows: Sequence[Row]) -> None:
    size = len(matrix.rows)
    names = matrix.row_names or matrix.column_names or [str(number + 1) for number in range(size)]
    for name in names:
        draft.add_site(Site(name))
    _skip_around(draft, matrix, rows)
    draft.reading.skipped += [Skipped(row.line, "comment", row.text) for row in sheet.comments()]
    corner = next((row.cells[0] for row in reversed(rows) if row.line < matrix.rows[0].line), "")
    unit_km = bare_unit_km(draft, km_in_column(corner) if corner not in names else None)
    for source, target, text, place in matrix.cells(names):
        with located(place):
            km = length_km(text, sheet.number, unit_km)
        if km:
            draft.add_link(Entry(source, target, km, place))
    position = {name: number for number, name in enumerate(names)}
    draft.directed = len({position[link.source] < position[link.target] for link in draft.links}) > 1  # not a triangle
    if size > 4 and len({frozenset(link[:2]) for link in draft.links}) == size * (size - 1) // 2:
        draft.note("the matrix links every pair of nodes; leave a cell empty or 0 where there is no fibre")


def _skip_around(draft: Draft, matrix: Matrix, rows: Sequence[Row]) -> None:
    inside = {row.line for row in matrix.rows}
    names = set(matrix.column_names or ())
    for row in rows:
        if row.line in inside:
            continue
        numbers = whole_numbers(row)
        if names and names <= set(row.cells):
            draft.reading.skipped.append(Skipped(row.line, "header", row.text))
        elif numbers[:1] == [len(inside)] and len(numbers) < 3:
            draft.reading.skipped.append(Skipped(row.line, "count", row.text))
        else:
            draft.reading.skipped.append(Skipped(row.line, "title" if row.line < min(inside) else "legend", row.text))
            if numbers or (len(row.cells) > 2 and any(map(is_number, row.cells))):
                draft.note(f"skipped line {row.line} ({row.text[:60]!r}), outside the matrix of {len(inside)} nodes")
