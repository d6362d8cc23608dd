"""Which columns of a list hold the two nodes and the value: as a header in known words says."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from flexgrid.base.errors import InputError
from flexgrid.base.files.rows import Row
from flexgrid.inputs.network.draft import some_of
from flexgrid.inputs.network.readers import headers
from flexgrid.inputs.network.readers.headers import (
    LENGTH,
    Quantity,
    column_label,
    columns_named,
    end_columns,
    value_columns,
)
from flexgrid.inputs.network.readers.matrix import is_gap
from flexgrid.inputs.network.readers.plausible import holds_amounts
from flexgrid.inputs.network.readers.units import is_amount

SAMPLE_ROWS = 3000  # that are enough to judge a column by
_NAME_OF_A_SERIES = re.compile(r"\w+[ _-]?(?:\d|(?<![A-Z])[A-Z])")  # Node A, site1


@dataclass(frozen=True)
class Columns:
    """Positions count from 0. `given` holds the user's choice of further columns, by role."""

    source: int
    target: int
    value: int | None
    header: Row | None
    width: int
    basis: Literal["given", "named", "guessed"]
    value_guessed: bool = False  # the header does not say that the value's column holds the quantity
    given: dict[str, list[int]] = field(default_factory=dict)

    def ends(self, row: Row) -> tuple[str, str]:
        return row.cell(self.source), row.cell(self.target)

    def value_in(self, row: Row | None) -> str:
        return "" if row is None or self.value is None else row.cell(self.value)


def named_headers(rows: Sequence[Row], quantity: Quantity) -> list[Row]:
    """The rows that name a source and a target column, but for links between nodes with such names as `Node A`."""
    worded = {row.line: ends for row in rows if (ends := end_columns(row))}
    if not worded:
        return []
    others = [row for row in rows if len(row.cells) > 1 and row.line not in worded]
    names = {cell for row in others for cell in row.cells}
    seen = Counter[str]()
    for cells in {frozenset(row.cells) for row in rows if row.line in worded}:
        is_data = any(map(is_amount, cells))
        seen.update(cell for cell in cells if is_data or _NAME_OF_A_SERIES.fullmatch(cell))
    names.update(cell for cell, uses in seen.items() if uses > 1)
    first_line = next(row.line for row in rows if len(row.cells) > 1)

    def is_header(row: Row, ends: tuple[int, int]) -> bool:
        in_use = [row.cells[end] for end in ends if row.cells[end] in names]
        if any(map(is_amount, row.cells)):
            return row.line == first_line and bool(others) and not in_use
        words = [column for column, cell in enumerate(row.cells) if column not in ends and not is_gap(cell)]
        if value_columns(row, quantity, but=ends) or any(holds_amounts(others[:100], column) for column in words):
            return True
        return not in_use or (row.line == first_line and len(in_use) < 2 and not _NAME_OF_A_SERIES.fullmatch(in_use[0]))

    return [row for row in rows if row.line in worded and is_header(row, worded[row.line])]


def named_columns(header: Row, rows: Sequence[Row], quantity: Quantity) -> Columns:
    """The columns under one of the `named_headers`."""
    ends = end_columns(header)
    assert ends is not None
    body = [row for row in rows if row.line > header.line and len(row.cells) > 1][:SAMPLE_ROWS] or rows[:SAMPLE_ROWS]
    columns = Columns(*ends, named_value(header, quantity, ends), header, len(header.cells), "named")
    if columns.value is not None:
        return columns
    numeric = [
        column
        for column in not_ruled_out(header, range(len(header.cells)), quantity)
        if column not in ends and 2 * sum(is_amount(row.cell(column)) for row in body) > len(body)
    ]
    return replace(columns, value=only_column(numeric, header, header.line, quantity), value_guessed=bool(numeric))


def implausible(line: int, header: Row | None, ends: tuple[int, int], fault: str) -> InputError:
    source, target = (column_label(header, column) for column in ends)
    return InputError(
        f"line {line}: with {source} and {target} as the ends of links, the rows make {fault} and no network;"
        " give a list of links, or say which columns hold them with --columns SOURCE,TARGET,LENGTH"
    )


def named_value(header: Row | None, quantity: Quantity, ends: Collection[int]) -> int | None:
    """Where each direction has a column, that of the way there."""
    named = value_columns(header, quantity, but=ends)
    back = columns_named(header, headers.WAY_BACK)
    return next((column for column in named if column not in back), next(iter(named), None))


def not_ruled_out(header: Row | None, columns: Sequence[int], quantity: Quantity) -> list[int]:
    """The columns that the header does not give to something else than the quantity."""
    ruled_out = columns_named(header, f"{headers.ROW_LABEL}|{quantity.other_names}")
    return [column for column in columns if column not in ruled_out]


def only_column(numeric: list[int], header: Row | None, line: int, quantity: Quantity) -> int | None:
    """The value's column among these, of which there must not be several."""
    if len(numeric) > 1:
        labels = some_of([column_label(header, column) for column in numeric])
        raise unclear(line, f"{quantity.role}, since {labels} all hold numbers", quantity)
    return next(iter(numeric), None)


def unclear(line: int, what: str, quantity: Quantity) -> InputError:
    remedy = "give --columns SOURCE,TARGET,LENGTH" if quantity is LENGTH else "head them source, target and weight"
    return InputError(
        f"line {line}: it is unclear which columns hold the {what}; {remedy}, and put quotes around a number with a"
        " decimal comma"
    )
