"""Telling a list of pairs from a matrix, and trying its readings in the order of their evidence."""

import re
from collections.abc import Collection, Sequence
from itertools import islice

from flexgrid.base import limits
from flexgrid.base.errors import InputError
from flexgrid.base.files.rows import Row, Rows
from flexgrid.inputs.network.draft import require_few_entries
from flexgrid.inputs.network.readers.columns import Columns, implausible, named_columns, named_headers, unclear
from flexgrid.inputs.network.readers.given_columns import given_columns
from flexgrid.inputs.network.readers.guessed_columns import data_rows, guessed_columns, usual_width
from flexgrid.inputs.network.readers.headers import LENGTH, Quantity, columns_named, end_columns, value_columns
from flexgrid.inputs.network.readers.matrix import Matrix, find_matrix
from flexgrid.inputs.network.readers.pair_list import PairList, account_for
from flexgrid.inputs.network.readers.plausible import Ends, numbers_rows
from flexgrid.inputs.network.readers.units import is_amount

_SPARE_ROWS = 2 * limits.MAX_NODES  # for titles and a list of nodes
_BRACKETED = re.compile(r"[(\[].*[)\]]")


def all_rows(sheet: Rows, quantity: Quantity) -> list[Row]:
    """In spaced text, `length (m)` becomes one cell again."""
    most = (2 * limits.MAX_LINKS if quantity is LENGTH else limits.MAX_NODES**2) + _SPARE_ROWS
    rows = list(islice(sheet, most + 1))
    if len(rows) > most:
        if quantity is LENGTH:
            require_few_entries(len(rows))
        raise InputError(f"the file has over {most:,} rows; add up the demands of each pair")
    return [_with_units_joined(row) for row in rows] if sheet.separator == " " else rows


def find_listing(
    sheet: Rows, rows: Sequence[Row], quantity: Quantity, known: Collection[str] = (), given: str | None = None
) -> PairList | Matrix | None:
    """What the sheet's `rows` hold, or None if neither. `known` holds folded names of nodes, `given` is --columns."""
    comments = [_with_units_joined(row) if sheet.separator == " " else row for row in sheet.comments()]
    named = _headers(sheet, rows, comments, quantity)
    if given is not None:
        columns = given_columns(given, rows, named, known)
    elif named:
        header = next((row for row in named if value_columns(row, quantity)), named[0])
        columns = named_columns(header, rows, quantity)
    elif matrix := find_matrix(rows, symmetric=quantity is LENGTH):
        return matrix
    else:
        columns = _guessed(sheet, rows, quantity, known)
    if columns is None:
        return None
    found = account_for(rows, comments, columns, named, quantity)
    if quantity is not LENGTH or columns.basis == "given":
        return found
    if columns.basis == "guessed" and _is_mostly_prose(found):
        return None
    ends = Ends([Row(pair.row.line, pair.ends) for pair in found.pairs], (0, 1))
    if (fault := ends.fault(most_pieces=2)) is None:
        return found
    # The header's words have misled, so let the cells speak.
    other = guessed_columns(rows, quantity, known) if columns.basis == "named" and _has_spare(columns) else None
    if other and Ends(data_rows(rows), (other.source, other.target)).meshed:
        found = account_for(rows, comments, other, (), quantity)
        found.notices.append("the columns that the header calls source and target make no network, so others are read")
        return found
    raise implausible(found.pairs[0].row.line, columns.header, (columns.source, columns.target), fault)


def _has_spare(columns: Columns) -> bool:
    return columns.width > 2 + (columns.value is not None)


def _with_units_joined(row: Row) -> Row:
    if len(row.cells) < 2 or not row.cells[0][0].isalpha() or not any(map(_BRACKETED.fullmatch, row.cells)):
        return row
    cells = [row.cells[0]]
    for cell in row.cells[1:]:
        if _BRACKETED.fullmatch(cell) and cells[-1][-1:].isalpha():
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return Row(row.line, cells)


def _headers(sheet: Rows, rows: Sequence[Row], comments: Sequence[Row], quantity: Quantity) -> list[Row]:
    """A header in a comment, as numpy writes it, counts where there is no other."""
    if named := [row for row in named_headers(rows, quantity) if not _is_too_wide(sheet, row, rows)]:
        return named
    if not (worded := [row for row in comments if end_columns(row)]):
        return []
    width = usual_width(data_rows(rows))
    worded = [row for row in worded if len(row.cells) == width]
    return [row for row in named_headers(sorted([*worded, *rows]), quantity) if row in worded][:1]


def _is_too_wide(sheet: Rows, header: Row, rows: Sequence[Row]) -> bool:
    """In spaced text, the words of `source node target node length` are not above their columns."""
    if sheet.separator != " ":
        return False
    widths = [len(row.cells) for row in data_rows(rows) if row.cells != header.cells]
    return bool(widths) and max(widths) < len(header.cells)


def _guessed(sheet: Rows, rows: Sequence[Row], quantity: Quantity, known: Collection[str]) -> Columns | None:
    """A header that is too wide places no column, yet its words still say whether any holds the quantity."""
    worded = [row for row in rows if len(row.cells) > 3 and not any(map(is_amount, row.cells))]
    body = data_rows(rows)
    widest = max((len(row.cells) for row in body), default=0)
    wide = [row for row in worded if len(row.cells) > widest] if sheet.separator == " " else []
    columns = guessed_columns([row for row in rows if row not in wide], quantity, known)
    for row in wide:
        if columns and columns.value is not None and _denies(row, columns, body, quantity):
            raise unclear(row.line, f"{quantity.role}, since this header's words are not above them", quantity)
    return columns


def _denies(header: Row, columns: Columns, body: Sequence[Row], quantity: Quantity) -> bool:
    """Whether the words, or their order, say that the value's column holds something else."""
    assert columns.value is not None
    ends = columns_named(header, "^(node|site|source|target|from|to)$")
    if named := value_columns(header, quantity):
        is_after = columns.value > columns.target
        return len(ends) > 1 and (named[0] > ends[-1]) != is_after
    others = [*columns_named(header, quantity.other_names), *(end_columns(header) or ())]
    return numbers_rows(body, columns.value) or (
        bool(others) and (columns.width > 3 or len(header.cells) - 1 in others)
    )


def _is_mostly_prose(found: PairList) -> bool:
    prose = sum(row.kind in ("title", "legend") for row in found.skipped)
    if len(found.pairs) < 2 and found.columns.value is None:
        return True
    if found.pairs and found.columns.header and not found.columns.value_guessed and found.columns.value is not None:
        return False
    return not found.pairs or (len(found.pairs) < 3 and prose > len(found.pairs)) or prose > 2 * len(found.pairs) + 10
