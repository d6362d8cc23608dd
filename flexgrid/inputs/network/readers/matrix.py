"""Square matrices of distances or demands, with or without their nodes' names."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from flexgrid.base import limits
from flexgrid.base.errors import InputError
from flexgrid.base.files.numbers import is_number, is_zero
from flexgrid.base.files.rows import TOTALS, Row, folded
from flexgrid.inputs.network.draft import require_few_nodes, some_of
from flexgrid.inputs.network.readers.units import is_unit_row

_GAPS = ("", "-", "--", "\u2013", "\u2014", "x", "inf", "infinity", "\u221e", "nan", "na", "n/a", "none", "-1")
_PREAMBLE_ROWS = 20
_WIDE = 6  # no list of pairs has this many columns of numbers and no header


class Matrix(NamedTuple):
    """Each row holds values only. Names are None where the file gives none."""

    row_names: Sequence[str] | None
    column_names: Sequence[str] | None
    rows: list[Row]

    def cells(self, unnamed: Sequence[str]) -> Iterator[tuple[str, str, str, str]]:
        """The source, target, text and place of each cell that is neither a gap nor on the diagonal."""
        columns = self.column_names or self.row_names or unnamed
        for source, row in zip(self.row_names or columns, self.rows, strict=True):
            if len(row.cells) > len(columns):
                raise InputError(
                    f"line {row.line}: {len(row.cells)} values for {len(columns)} nodes; give one for each"
                )
            for target, text in zip(columns, row.cells, strict=False):
                if source != target and not _is_nothing(text):
                    yield source, target, text, f"line {row.line}, column {target[:60]!r}"


def find_matrix(rows: Sequence[Row], symmetric: bool) -> Matrix | None:
    """The matrix that the rows hold between any title and legend, or None if they look like a list.

    Distances are `symmetric`, which tells them from a list that happens to be square.
    """
    body = list(rows[: limits.MAX_NODES + 2 * _PREAMBLE_ROWS])
    names = {cell for row in body[:_PREAMBLE_ROWS] if len(row.cells) > 1 for cell in row.cells[1:]}
    while body and body[-1].cells[0] not in names and not any(map(_is_value, body[-1].cells)):
        body.pop()
    for start, top in enumerate(body[:_PREAMBLE_ROWS]):
        if len(top.cells) < 2:
            continue
        if sum(map(_is_value, top.cells)) > limits.MAX_NODES + 1:
            require_few_nodes(len(top.cells))
        if named := _named_on_both_sides(top, body[start + 1 :]):
            return named
        if all(map(_is_value, top.cells[1:])) and (other := _named_at_most_once(body, start, symmetric)):
            return other
        if is_number(top.cells[0]) and is_number(top.cells[1]):
            break
    return None


def is_gap(text: str) -> bool:
    """A way to write that a cell has no value."""
    return text.casefold() in _GAPS


def _is_value(text: str) -> bool:
    return is_gap(text) or is_number(text)


def _is_nothing(text: str) -> bool:
    return is_gap(text) or is_zero(text)


def _named_on_both_sides(top: Row, below: list[Row]) -> Matrix | None:
    below = [row for row in below if folded(row.cells[0]) not in TOTALS and (row.cells[0] or not is_unit_row(row))]
    side = [row.cells[0] for row in below]
    has_total = folded(top.cells[-1]) in TOTALS
    names = list(top.cells[:-1] if has_total else top.cells)
    widest = max((len(row.cells) for row in below), default=0)
    if not (names == side and widest > len(top.cells)):  # otherwise the header has no corner cell
        corner, *names = names
        shared = len(set(names) & set(side))
        if is_number(corner) or shared < 2 or (corner and set(names) != set(side)) or not _could_be_names(names):
            return None
        if set(names) != set(side):
            odd = [repr(name[:60]) for name in sorted(set(names) ^ set(side))]
            raise InputError(f"line {top.line}: only one side of the matrix has {some_of(odd)}; name both sides alike")
    if not all(names) or len(set(names)) < len(names) or len(side) > len(names):
        if top.cells[0]:
            return None
        raise InputError(f"line {top.line}: the matrix leaves out or repeats a node's name; name each node once")
    end = len(names) + 1 if has_total else None
    return Matrix(side, names, [Row(row.line, row.cells[1:end]) for row in below])


def _could_be_names(cells: list[str]) -> bool:
    """A symmetric matrix also starts with a row that equals its first column. Numbers that name nodes count upwards."""
    if not all(map(_is_value, cells)):
        return True
    if not all(cell.isdecimal() for cell in cells):
        return False
    steps = [int(after) - int(before) for before, after in pairwise(cells)]
    return min(steps) > 0 and (max(steps) == 1 or len(cells) > 3)


def _named_at_most_once(body: list[Row], start: int, symmetric: bool) -> Matrix | None:
    block, side = body[start:], None
    if not _is_value(block[0].cells[0]):
        side = [row.cells[0] for row in block]
        block = [Row(row.line, row.cells[1:]) for row in block]
    widths = [len(row.cells) for row in block]
    size, widest = len(block), max(widths)
    hollow = all(_is_nothing(row.cell(position)) for position, row in enumerate(block))
    wide = widest >= _WIDE and sum(map(_is_value, block[-1].cells)) >= _WIDE
    above = body[start - 1].cells if start else ()
    if size == 3 and widest == 2 and block[0].cell(0):  # three links without lengths
        return None
    if wide and widest == size and symmetric and not hollow and block[0].cell(1) != block[1].cell(0):
        return None
    if size > 1 and ((hollow and size - 1 <= widest <= size) or (wide and widest == size)):
        has_blanks = not all(all(row.cells) for row in block)
        if size > 3 and widths.count(size) == size - 1 and widths[-1] == size and not has_blanks:
            short = block[widths.index(min(widths))]
            raise InputError(f"line {short.line}: {len(short.cells)} values for {size} nodes; give one for each")
        named_above = side is None and len(set(above)) == len(above) == size and all(above)
        return Matrix(side, above if named_above else None, block)
    if wide and side is None and len(above) < 2:
        remedy = "give --columns" if symmetric else "add a header that names source, target and weight"
        raise InputError(
            f"line {block[0].line}: a matrix of {size} rows and {widest} columns is not square; give a row and a"
            f" column for each node, or for a list {remedy}"
        )
    return None
