"""Lists with a row for each pair of nodes and one value: a link's length, or a demand."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from flexgrid.errors import InputError
from flexgrid.files.numbers import is_number
from flexgrid.files.rows import Row, Rows, folded, match_columns
from flexgrid.network.readers.matrix import TOTALS
from flexgrid.network.readers.units import is_unit_row, split_unit

_SOURCE = (
    "source src from origin start orig origem origen origine von quelle source_node from_node src_node source_id"
    " node_a node_1 site_a site_1 city_a city_1 a_end end_a node_from source_name источник откуда 起点 始点"
)
_TARGET = (
    "target dst to destination dest end sink destino destinazione nach ziel target_node to_node dst_node target_id"
    " destination_node node_b node_z node_2 site_b site_z site_2 city_b city_2 b_end z_end end_b node_to target_name"
    " cible назначение куда 终点 終点"
)
_ENDS = {"source": _SOURCE.split(), "target": _TARGET.split()}
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!"}
_ROW_NUMBER = re.compile(r"(link|edge|demand|row)?(id|index|no|nr|number)?|unnamed0")


class Quantity(NamedTuple):
    """What the value is, and the folded column names that hold it (best first) or surely do not."""

    word: str
    names: Sequence[str]
    other_names: str


class Pair(NamedTuple):
    source: str
    target: str
    value: str
    place: str


@dataclass
class PairList:
    rows: Rows
    header: Row | None
    first_line: int
    width: int
    source: int
    target: int
    value: int | None
    guessed: bool = False  # the header does not say that the value's column holds this quantity
    unit: str = ""  # from a row of units below the header

    @property
    def value_name(self) -> str:
        return self.header.cell(self.value) if self.header and self.value is not None else ""

    def __iter__(self) -> Iterator[Pair]:
        for row in self.rows.below(self.first_line - 1):
            source, target = row.cell(self.source), row.cell(self.target)
            is_total = not (source and target) and folded(next(filter(None, row.cells))) in TOTALS
            if is_total or (self.header and row.cells == self.header.cells):
                continue
            if not source or not target:
                raise InputError(
                    f"line {row.line}: {' '.join(row.cells)[:60]!r} has no {'target' if source else 'source'};"
                    " name both nodes, or start a comment with '# '"
                )
            if broken := _SPREADSHEET_ERRORS.intersection((source, target)):
                raise InputError(f"line {row.line}: {min(broken)} is a spreadsheet's error; put the node's name there")
            if self.value == self.width - 1 and any(map(_is_amount, row.cells[self.width :])):
                raise InputError(
                    f"line {row.line}: {len(row.cells)} cells where the list has {self.width} columns; quote"
                    " a name or a number that holds the separator, such as a decimal comma"
                )
            yield Pair(source, target, "" if self.value is None else row.cell(self.value), f"line {row.line}")


def find_pair_list(rows: Rows, quantity: Quantity) -> PairList | None:
    """A list whose header names its source and target columns."""
    found = rows.find_header(_ENDS)
    if found is None:
        return None
    header = next(row for row in rows.head if row.line == found.line)
    source, target = found.columns["source"], found.columns["target"]
    body = [row for row in rows.head if row.line > header.line]
    others = [column for column in range(len(header.cells)) if column not in (source, target)]
    pairs = PairList(rows, header, header.line + 1, len(header.cells), source, target, None)
    pairs.value = _named_column(header, others, quantity)
    if pairs.value is None:
        numeric = [column for column in _unnamed(header, others, quantity) if _holds_amounts(body, column)]
        if len(numeric) > 1:
            raise _unclear(header.line, quantity)
        pairs.value, pairs.guessed = next(iter(numeric), None), bool(numeric)
    if body and pairs.value is not None and is_unit_row(body[0]):
        pairs.unit, pairs.first_line = body[0].cell(pairs.value), body[0].line + 1
    return pairs


def guess_pair_list(rows: Rows, quantity: Quantity) -> PairList | None:
    """A list with a header in words that we do not know, or with none. None if the rows are no list of pairs."""
    filled = [row for row in rows.head if len(row.cells) >= 3 and any(map(_is_amount, row.cells))]
    if 2 * len(filled) < sum(len(row.cells) >= 2 for row in rows.head) - 4 or not filled:
        return _bare_pairs(rows)
    width = Counter(len(row.cells) for row in filled).most_common(1)[0][0]
    body = [row for row in filled if len(row.cells) == width]
    names = {cell for row in body for cell in row.cells if cell}
    first_line, header, units = filled[0].line, None, Row(0, ())
    for row in reversed([row for row in rows.head if row.line < first_line and len(row.cells) >= 2]):
        titled = _named_column(row, range(len(row.cells)), quantity) is not None
        if is_unit_row(row):
            units = row
        elif not titled and _is_link_among(row, names):
            first_line = row.line  # it lacks its value, which must not pass in silence
        elif header is None and len(row.cells) >= width:
            header = row

    columns = [column for column in range(width) if any(row.cell(column) for row in body)]
    value = None
    if header:
        for end, column in match_columns(header.cells, _ENDS).items():
            if len(columns) < 3 or column not in columns:
                other = "target" if end == "source" else "source"
                raise InputError(f"line {header.line}: the list needs a {end} and a {other} column; fill in both")
        if len(columns) > 3:
            columns = [column for column in columns if not _ROW_NUMBER.fullmatch(folded(header.cell(column)))]
        value = _named_column(header, columns, quantity)
    guessed = header is not None and value is None
    roles = _roles(body, columns, value)
    if roles is None:
        if len(body) < 2 or 2 * len(body) < len(rows.head) - 4:
            return None
        raise _unclear(first_line, quantity)
    pairs = PairList(
        rows, header, first_line, len(header.cells) if header else width, *roles, guessed, units.cell(roles[2])
    )
    if guessed and re.search(quantity.other_names, folded(pairs.value_name)):
        pairs.value, pairs.guessed = None, False
    return pairs


def _roles(body: list[Row], columns: list[int], value: int | None) -> tuple[int, int, int] | None:
    """The columns of the source, the target and the value, where the cells leave no doubt."""
    numeric = [column for column in columns if _holds_amounts(body, column)]
    worded = [column for column in columns if column not in numeric]
    if value is not None:
        ends = [column for column in columns if column != value]
        if len(ends) > 2:
            ends = worded[:2] if len(worded) >= 2 else [column for column in numeric if column != value]
        return (ends[0], ends[1], value) if len(ends) == 2 else None
    if len(columns) == 3 and columns[2] in numeric:
        return columns[0], columns[1], columns[2]
    if len(numeric) == 3 and numeric == columns[:3]:
        return numeric[0], numeric[1], numeric[2]
    for source, target in pairwise(worded):
        if {row.cells[source] for row in body} & {row.cells[target] for row in body}:
            values = [column for column in numeric if column > target] or numeric
            return (source, target, values[0]) if len(values) == 1 else None
    return None


def _bare_pairs(rows: Rows) -> PairList | None:
    """Two columns of names are a list only if the names come back, as those of a network do."""
    body = [row for row in rows.head if len(row.cells) > 1]
    if len(body) < 2 or any(len(row.cells) != 2 for row in body):
        return None
    names = {cell for row in body[1:] for cell in row.cells}
    if len(names | set(body[0].cells)) > len(body) + 2 or len(names) > len(body):
        return None
    header = body[0] if names.isdisjoint(body[0].cells) and not is_number(body[0].cells[0]) else None
    return PairList(rows, header, body[0].line + bool(header), 2, 0, 1, None)


def _is_link_among(row: Row, names: set[str]) -> bool:
    return not names.isdisjoint(row.cells[:2]) and not all(map(is_number, row.cells))


def _named_column(header: Row, columns: Sequence[int], quantity: Quantity) -> int | None:
    for pattern in quantity.names:
        for column in columns:
            if re.search(pattern, name := folded(header.cell(column))) and not re.search(quantity.other_names, name):
                return column
    return None


def _unnamed(header: Row, columns: Sequence[int], quantity: Quantity) -> list[int]:
    """The columns whose names do not rule them out."""
    names = {column: folded(header.cell(column)) for column in columns}
    return [
        column
        for column, name in names.items()
        if not _ROW_NUMBER.fullmatch(name) and not re.search(quantity.other_names, name)
    ]


def _is_amount(text: str) -> bool:
    return is_number(split_unit(text)[0])


def _holds_amounts(rows: list[Row], column: int) -> bool:
    return 2 * sum(_is_amount(row.cell(column)) for row in rows) > len(rows)


def _unclear(line: int, quantity: Quantity) -> InputError:
    return InputError(
        f"line {line}: it is unclear which columns hold the two nodes and the {quantity.word}; name them source,"
        f" target and {quantity.word} in a header row, and put quotes around a number with a decimal comma"
    )
