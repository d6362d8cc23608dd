"""A list of nodes beside the links: a sheet of a workbook, or a block of the same sheet."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from flexgrid.base.errors import InputError, counted, suggestion
from flexgrid.base.files.documents import located
from flexgrid.base.files.numbers import is_number
from flexgrid.base.files.rows import Row, folded
from flexgrid.inputs.network.draft import Draft, Site, some_of
from flexgrid.inputs.network.readers.attributes import coordinate
from flexgrid.inputs.network.readers.counts import whole_numbers
from flexgrid.inputs.network.readers.headers import (
    LENGTH,
    columns_named,
    coordinate_columns,
    end_columns,
    value_columns,
)
from flexgrid.inputs.network.readers.matrix import is_gap

_NODES_TITLE = re.compile(r"(nodes?|vertices|sites|cities|routers?)(list|section)?\d*")
_LINKS_TITLE = re.compile(r"(\w*directional)?(links?|edges?|arcs|fib(er|re)s|spans)(list|section)?\d*")
_KEY = r"^(node|site|city|vertex)?(id|name|code)?$"
_LINE_SITES = ("ila", "ola", "fused", "amplifier", "edfa", "inlineamplifier")
_DRAWING_GRID = 20  # GNPy's examples draw on a grid of small whole numbers, which they call degrees


class NodeList(NamedTuple):
    label: str  # as a message names it
    header: Row | None
    rows: Sequence[Row]

    @classmethod
    def of(cls, label: str, rows: Sequence[Row]) -> "NodeList":
        worded = [row for row in rows[:20] if not any(map(is_number, row.cells))]
        keyed = (row for row in worded if any(row.cells[at] for at in columns_named(row, _KEY)))
        header = next(filter(is_node_header, worded), None) or next(keyed, None)
        return cls(label, header, [row for row in rows if header is None or row.line > header.line])

    def key_column(self, names: Collection[str]) -> tuple[int, int]:
        """How many of these names the best column has, and that column."""
        width = max((len(row.cells) for row in self.rows), default=1)
        found = [len({row.cell(column) for row in self.rows}.intersection(names)) for column in range(width)]
        return max(found), found.index(max(found))

    def folded_names(self) -> set[str]:
        """Whatever the links could call the nodes by."""
        columns = columns_named(self.header, "id$|name$|code$|^(node|site|city)$") or [0]
        return {folded(row.cell(column)) for row in self.rows for column in columns} - {""}


def is_node_header(row: Row) -> bool:
    words = len(row.cells) > 2 and not any(map(is_number, row.cells))
    return words and bool(coordinate_columns(row)) and not end_columns(row) and not value_columns(row, LENGTH)


def split_off_nodes(rows: Sequence[Row]) -> tuple[NodeList | None, Sequence[Row]]:
    """A block that lists the nodes which the other rows join, if there is one, and those other rows."""
    for start, end in _blocks(rows):
        nodes = NodeList.of(f"the list of nodes from line {rows[start].line}", rows[start:end])
        rest = [*rows[:start], *rows[end:]]
        several = [row for row in rest if len(row.cells) > 1]
        column = nodes.key_column({cell for row in several for cell in row.cells[:4]})[1]
        keys = {row.cell(column) for row in nodes.rows}
        joining = sum(len(keys.intersection(row.cells)) > 1 for row in several)
        if len(keys) == len(nodes.rows) and 2 * joining > len(several):
            return nodes, rest
    return None, rows


def _blocks(rows: Sequence[Row]) -> Iterator[tuple[int, int]]:
    """Where a list of nodes may start and end: below its title or header, or at the top until a node comes back."""
    for start, row in enumerate(rows):
        titled = len(row.cells) < 3 and _NODES_TITLE.fullmatch(folded(row.text))
        if titled or is_node_header(row):
            start += bool(titled)
            end = next((at for at in range(start, len(rows)) if _starts_links(rows[at], at > start)), len(rows))
            if end > start + 1:
                yield start, end
            break
    start = next(
        (at for at, row in enumerate(rows) if len(row.cells) > 2 and any(map(is_number, row.cells))), len(rows)
    )
    keys: set[str] = set()
    for end in range(start, len(rows)):
        if rows[end].cells[0] in keys or _starts_links(rows[end]):
            seconds = [row.cell(1) for row in rows[start:end]]
            announced = any(len(keys) in whole_numbers(row)[:1] for row in rows[:start])
            placed = all(map(is_number, seconds)) and not all(map(str.isdecimal, [*seconds, *keys]))
            joined = all(keys.issuperset(row.cells[:2]) for row in rows[end:] if any(map(is_number, row.cells[1:])))
            if joined and len(keys) > 2 and 2 * len(keys.intersection(seconds)) < len(keys) and (announced or placed):
                yield start, end
            return
        keys.add(rows[end].cells[0])


def _starts_links(row: Row, after_nodes: bool = True) -> bool:
    if len(row.cells) < 3 and _LINKS_TITLE.fullmatch(folded(row.text)):
        return True
    is_header = not any(map(is_number, row.cells)) and bool(end_columns(row) or value_columns(row, LENGTH))
    return is_header or (after_nodes and len(row.cells) == 1 and row.cells[0].isdecimal())


def apply_node_list(draft: Draft, nodes: NodeList, is_gnpy: bool) -> bool:
    """Check the links against the list, and take its amplifier sites and places. False if it lists other nodes."""
    found, column = nodes.key_column(draft.sites)
    if 2 * found <= len(draft.sites):
        return False
    listed: dict[str, Row] = {}
    for row in nodes.rows:
        if row.cell(column) in listed:
            draft.note(f"{nodes.label} has {row.cell(column)[:60]!r} again at line {row.line}; its first row is used")
        elif row.cell(column):
            listed[row.cell(column)] = row
    unlinked = [name for name in listed if name not in draft.sites]
    unlisted = [name for name in draft.sites if name not in listed]
    if unlisted and (unlinked or is_gnpy):
        place = next(link.place for link in draft.links if unlisted[0] in link[:2])
        raise InputError(
            f"{place}: {unlisted[0][:60]!r} is not in {nodes.label}; add it or correct the name."
            + suggestion(unlisted[0][:60], unlinked or listed)
        )
    if unlisted:
        draft.note(f"{nodes.label} lacks {some_of([repr(name[:60]) for name in unlisted])}, which the links name")
    if unlinked:
        shown = some_of([repr(name[:60]) for name in unlinked])
        draft.note(f"left out {counted(len(unlinked), 'node')} of {nodes.label} that no link reaches: {shown}")

    listed = {name: row for name, row in listed.items() if name in draft.sites}
    for kind_column in columns_named(nodes.header, "^(node|site)?type$")[:1]:
        kinds = (*_LINE_SITES, "") if is_gnpy else _LINE_SITES  # in GNPy, a site is an amplifier by default
        draft.line_sites = {name for name, row in listed.items() if folded(row.cell(kind_column)) in kinds}
        draft.splice_sites = {name for name, row in listed.items() if folded(row.cell(kind_column)) == "fused"}
    if _may_take_places(draft):
        with located(nodes.label):
            _take_places(draft, nodes.header, listed)
    return True


def _may_take_places(draft: Draft) -> bool:
    """Release 1.0 read an xlsx's plain list of lengths without the places, and they would change its tables' ids."""
    plain = not draft.line_sites and all(link.value is not None for link in draft.links)
    return not (plain and draft.format == "xlsx-edge-list") or draft.options.by_direction


def _take_places(draft: Draft, header: Row | None, listed: dict[str, Row]) -> None:
    if not (columns := coordinate_columns(header)):
        return
    for name, row in listed.items():
        with located(f"line {row.line}"):
            draft.sites[name] = Site(name, "", *(cell_coordinate(row.cell(column)) for column in columns))
    values = [value for site in draft.sites.values() for value in (site.x, site.y) if value is not None]
    on_grid = all(value.is_integer() and abs(value) <= _DRAWING_GRID for value in values)
    draft.coordinates = "degrees" if columns_named(header, "lat") and not on_grid else "drawing"


def cell_coordinate(cell: str) -> float | None:
    """A coordinate has no thousands, so any mark in it is a decimal one."""
    return None if is_gap(cell) and not is_number(cell) else coordinate(cell.replace(",", ".").removesuffix("°"))
