"""The columns of a list as its cells show them, where no header in known words does."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations

from flexgrid.base.errors import InputError
from flexgrid.base.files.rows import Row, folded, match_columns
from flexgrid.inputs.network.readers import headers
from flexgrid.inputs.network.readers.columns import (
    SAMPLE_ROWS,
    Columns,
    implausible,
    named_value,
    not_ruled_out,
    only_column,
    unclear,
)
from flexgrid.inputs.network.readers.headers import LENGTH, Quantity, columns_named, value_columns
from flexgrid.inputs.network.readers.plausible import Ends, holds_amounts, largest_island, numbers_rows
from flexgrid.inputs.network.readers.units import is_amount, is_unit_row

_NO_NODES = "type$|^status|capacit|^cost|slots|bandwidth|delay|latency|speed|bps"
_MOST_COLUMNS = 12  # that are tried as ends


def guessed_columns(rows: Sequence[Row], quantity: Quantity, known: Collection[str]) -> Columns | None:
    """None if the rows are no list. `known` holds the folded names of the nodes, if something else lists them."""
    body = data_rows(rows)
    header = unknown_header(rows, body, quantity) if body else None
    body = [row for row in body if not header or row.cells != header.cells]
    width = usual_width(body)
    filled = [column for column in range(max(width, 3)) if _filled(body, column)]
    if header and body:
        _require_both_ends(header, filled, quantity)

    value = named_value(header, quantity, ())
    ends = _ends(body, _may_be_ends(header, [column for column in filled if column != value]), quantity, known, value)
    if value is not None and not (ends and ends.recur):
        # "Distances between cities" is a title, although it has a word for each column.
        untitled = _ends(body, filled, quantity, known, None)
        if untitled and value in untitled.columns and (untitled.recur or not holds_amounts(body, value)):
            header, value, ends = None, None, untitled
    if ends is None:
        return None
    if quantity is LENGTH and (fault := ends.fault() or ends.constant_end()):
        if len(ends.links) > 1 and any(holds_amounts(body, column) for column in filled):
            raise implausible(body[0].line, header, ends.columns, fault)
        return None

    if ends.columns[0] and all(
        row.cells[0][-1:] == ":" and row.cells[0][:-1] in ends.targets | ends.sources for row in body[:2]
    ):
        return None  # each row lists a node's neighbours
    columns = Columns(*ends.columns, value, header, len(header.cells) if header else width, "guessed")
    if value is not None:
        return columns
    value = only_column(_may_be_values(body, filled, columns, quantity), header, body[0].line, quantity)
    if value is not None:
        return replace(columns, value=value, value_guessed=header is not None)
    recurring = ends.sources & ends.targets  # a last column of remarks may be mostly empty
    widths = [len(row.cells) for row in body if not recurring.isdisjoint(columns.ends(row))]
    return replace(columns, width=max(columns.width, *widths, 0))


def _require_both_ends(header: Row, filled: Sequence[int], quantity: Quantity) -> None:
    for end, column in match_columns(header.cells, headers.ENDS).items():
        if column not in filled or (len(filled) < 3 and value_columns(header, quantity)):
            other = "target" if end == "source" else "source"
            raise InputError(f"line {header.line}: the list needs a {end} and a {other} column; fill in both")


def _may_be_values(body: Sequence[Row], filled: Sequence[int], columns: Columns, quantity: Quantity) -> list[int]:
    """The other columns of numbers, but for ids and classes before the nodes, and near-empty ones beside a full one."""
    numeric = [at for at in filled if at not in (columns.source, columns.target) and holds_amounts(body, at)]
    numeric = not_ruled_out(columns.header, numeric, quantity)
    numeric = [column for column in numeric if column == 2 == columns.target + 1 or not numbers_rows(body, column)]
    distinct = {column: len({row.cell(column) for row in body}) for column in numeric}
    if variety := max((distinct[column] for column in numeric if column > columns.target), default=0):
        labels = [column for column in numeric if column < columns.source and 2 * distinct[column] < variety]
        numeric = [column for column in numeric if column not in labels and (column or not _ascends(body[1:]))]
    return [column for column in numeric if 2 * _filled(body, column) > len(body)] or numeric


def data_rows(rows: Sequence[Row]) -> list[Row]:
    """A sample of the list's typical rows: those with numbers in the usual columns, or with the usual width."""
    several = [row for row in rows[:SAMPLE_ROWS] if len(row.cells) > 1 and not is_unit_row(row)]
    valued = [row for row in several if len(row.cells) > 2 and any(map(is_amount, row.cells))]
    lines = {row.line for row in valued}
    bare = [row for row in several if row.line not in lines]
    joined = max(
        largest_island([(row.cell(at), row.cell(at + 1)) for row in bare if row.cell(at) and row.cell(at + 1)])
        for at in (0, 1)
    )
    if valued and len(valued) >= joined and (len(valued) > 2 or joined < 3 or 2 * len(valued) >= len(several) - 1):
        patterns = [[column for column, cell in enumerate(row.cells) if is_amount(cell)] for row in valued]
        usual, count = Counter(map(tuple, patterns)).most_common(1)[0]
        typical = [row for row, pattern in zip(valued, patterns, strict=True) if tuple(pattern) == usual]
        return typical if count > 2 and 2 * count > len(valued) and not _mixes_names(typical, valued) else valued
    numbered = holds_amounts(bare, 1)
    bare = [row for row in bare if numbered or not all(map(is_amount, row.cells))]  # without any counts
    names = {cell for row in bare for cell in row.cells}
    width = usual_width(bare)
    return [row for row in several if names.issuperset(row.cells[:2]) and len(row.cells) >= width]


def _mixes_names(typical: Sequence[Row], valued: Sequence[Row]) -> bool:
    """Some nodes have numbers for names and others words, so rows of another pattern are links as well."""
    names = {cell for row in typical for cell in row.cells[:2]}
    lines = {row.line for row in typical}
    return sum(row.line not in lines and not names.isdisjoint(row.cells[:2]) for row in valued) > 1


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0


def unknown_header(rows: Sequence[Row], body: Sequence[Row], quantity: Quantity) -> Row | None:
    """A row of words, one for each column and none a node's name: the nearest above the data, or one further down."""
    width = usual_width(body)
    uses = Counter(cell for cells in {tuple(row.cells) for row in body} for cell in set(cells) if cell)
    start = next((row for row in body if any(is_amount(cell) or uses[cell] > 1 for cell in row.cells)), body[0])
    names = {cell for row in body if row.line >= start.line for cell in row.cells if cell}
    worded = [
        row
        for row in rows[:SAMPLE_ROWS]
        if len(row.cells) >= width and not is_unit_row(row) and not any(map(is_amount, row.cells))
    ]
    above, below = [], []
    for row in worded:
        is_new = all(uses[cell] <= (row in body) for cell in row.cells)
        if row.line < start.line:
            titled = any(column > 1 for column in value_columns(row, quantity))
            above += [row] if titled or is_new or (row not in body and names.isdisjoint(row.cells[:2])) else []
        elif is_new and all(row.cells):
            below.append(row)
    known_words = "|".join((*quantity.names, quantity.other_names, "(link|edge)(id|code)|^type$"))
    headers = [row for row in (*above[-1:], *below) if columns_named(row, known_words)]
    # A title may have a word for lengths above a column of names.
    headers.sort(key=lambda row: not all(holds_amounts(body, column) for column in value_columns(row, quantity)))
    return next(iter(headers + above[-1:]), None)


def _ends(
    body: Sequence[Row], columns: list[int], quantity: Quantity, known: Collection[str], value: int | None
) -> Ends | None:
    """The first two columns, if a number follows; or the first two whose names recur, words before numbers."""
    listed = [column for column in columns if 2 * sum(folded(row.cell(column)) in known for row in body) > len(body)]
    columns = listed if len(listed) > 1 else columns[:_MOST_COLUMNS]
    readings = [Ends(body, pair) for pair in combinations(columns, 2)]
    if not readings:
        return None
    recurring = sorted((ends for ends in readings if ends.recur), key=lambda ends: (ends.numeric, ends.loops > 1))
    first = readings[0]
    is_usual = value is None and len(columns) == 3 and holds_amounts(body, columns[2])
    if is_usual and (quantity is not LENGTH or not first.fault()):
        best = first
    else:
        best = recurring[0] if recurring else next((ends for ends in readings if not ends.numeric), first)
    rival = _rival(body, best, recurring)
    if rival is None:
        return best
    # Of three columns of numbers, nothing says whether the first is a label or the last is a length.
    is_label = len(columns) > 3 or not holds_amounts(body, best.columns[0])
    if is_label and (not best.recur or numbers_rows(body, best.columns[0])):
        return rival
    either = " or ".join("columns {} and {}".format(*(at + 1 for at in ends.columns)) for ends in (best, rival))
    raise unclear(body[0].line, f"two nodes: {either}", quantity)


def _rival(body: Sequence[Row], best: Ends, recurring: Sequence[Ends]) -> Ends | None:
    """Other columns that make a better network where the best look like labels, or as good a one beside them."""
    others = [ends for ends in recurring if best.columns[0] not in ends.columns and not ends.loops]
    mixed = len({holds_amounts(body, column) for column in best.columns}) > 1
    is_category = len(best.sources) < 3 < len(best.links) and (mixed or len(set(best.links)) < len(best.links))
    if is_category and not best.recur:
        return next(iter(others), None)
    if not best.recur or numbers_rows(body, best.columns[0]):
        return next((ends for ends in others if ends.meshed and ends.nodes < best.nodes), None)
    beside = (ends for ends in others if best.columns[1] not in ends.columns and ends.meshed and not ends.numeric)
    return next((ends for ends in beside if ends.nodes != best.nodes), None)


def _may_be_ends(header: Row | None, columns: list[int]) -> list[int]:
    for pattern in (headers.LATITUDE, headers.LONGITUDE, headers.RISK, headers.ROW_LABEL, _NO_NODES):
        named = [at for at in columns_named(header, pattern) if header and (header.cells[at] or at == 0)]  # or an index
        if len(rest := [column for column in columns if column not in named]) > 1:
            columns = rest
    return columns


def _ascends(rows: Sequence[Row]) -> bool:
    """The first column holds rising whole numbers."""
    numbers = [(len(row.cells[0]), row.cells[0]) for row in rows]
    return all(number.isdecimal() for _, number in numbers) and numbers == sorted(set(numbers))


def _filled(rows: Sequence[Row], column: int) -> int:
    return sum(bool(row.cell(column)) for row in rows)
