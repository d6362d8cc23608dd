"""Lists with a row for each pair of nodes and one value: a link's length, or a demand.

Every row is accounted for. It is a pair, or it is skipped as a header, a count, a comment, a total, a title or a
legend. One that looks like data and is no pair gets a notice, or stops the reading.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from flexgrid.base.errors import InputError, counted
from flexgrid.base.files.rows import Row
from flexgrid.inputs.network.draft import Skipped, SkippedKind, some_of
from flexgrid.inputs.network.readers.columns import Columns, named_columns
from flexgrid.inputs.network.readers.counts import counts_the_rest, is_worded_count, whole_numbers
from flexgrid.inputs.network.readers.headers import LENGTH, Quantity, columns_named, value_columns
from flexgrid.inputs.network.readers.plausible import islands, node_key
from flexgrid.inputs.network.readers.units import is_amount, is_unit_row

_TITLE_ROWS = 20
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!"}


class Pair:
    """A row, read by the columns of the block that it is in.

    `names` are its nodes as written, and `ends` the same in one spelling for each node. It is complete if it has both
    and a number or, in a list without values, no more cells than the others.
    """

    __slots__ = ("columns", "ends", "is_complete", "names", "row", "value")

    def __init__(self, row: Row, columns: Columns) -> None:
        self.row, self.columns = row, columns
        self.names = columns.ends(row)
        self.ends = node_key(self.names[0]), node_key(self.names[1])
        self.value = columns.value_in(row)
        has_rest = len(row.cells) <= columns.width if columns.value is None else is_amount(self.value)
        self.is_complete = has_rest and all(self.ends)

    @property
    def place(self) -> str:
        return f"line {self.row.line}"


@dataclass
class PairList:
    columns: Columns
    quantity: Quantity
    pairs: list[Pair] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    unit: str = ""  # from a row of units
    _like_data: list[Row] = field(default_factory=list)

    def skip(self, row: Row, kind: SkippedKind, like_data: bool = False) -> None:
        self.skipped.append(Skipped(row.line, kind, row.text))
        if like_data:
            self._like_data.append(row)

    def close(self) -> None:
        self.skipped.sort()
        if rows := sorted(self._like_data):
            shown = some_of([f"line {row.line} ({row.text[:60]!r})" for row in rows])
            self.notices.append(f"skipped {counted(len(rows), 'row')} that could be data: {shown}")


def account_for(
    rows: Sequence[Row], comments: Sequence[Row], columns: Columns, named: Sequence[Row], quantity: Quantity
) -> PairList:
    """Sort the rows into pairs and skipped rows. `named` holds those that are headers by their words."""
    found = PairList(columns, quantity)
    candidates = _without_headers(found, rows, named)
    candidates = _without_counts(found, _without_totals(found, candidates))
    names = _names_of_nodes(found, candidates)
    lines = [pair.row.line for pair in candidates if pair.is_complete and names.issuperset(pair.ends)] or [0]
    for pair in candidates:
        if not pair.is_complete:
            _check_shift(pair, names)
        if _is_pair(pair, names, inside=lines[0] < pair.row.line < lines[-1]):
            _check(pair)
            found.pairs.append(pair)
        else:
            like_data = (
                not names.isdisjoint(pair.row.cells) or is_amount(pair.value) or _could_be_bare_pair(pair, names)
            )
            found.skip(pair.row, "legend" if pair.row.line > lines[-1] > 0 else "title", like_data)
    worded = [pair for pair in found.pairs if not all(map(is_amount, pair.ends))]
    if len(worded) == 1 and len(found.pairs) > 3 and worded[0] in (found.pairs[0], found.pairs[-1]):
        found.notices.append(f"{worded[0].place} ({worded[0].row.text[:60]!r}) is the only row with a word for a node")
    for row in comments:
        found.skip(row, "comment", like_data=names.issuperset(columns.ends(row)) and row != columns.header)
    found.close()
    return found


def _without_headers(found: PairList, rows: Sequence[Row], named: Sequence[Row]) -> list[Pair]:
    """Each header starts a block, which may order its columns in its own way."""
    first = columns = found.columns
    lines = {row.line for row in named}
    # "#A,B,100" is a row that was commented out, unless nodes really have names such as "#1".
    hash_names = any(first.ends(row)[1].startswith("#") for row in rows)
    other_table = False
    candidates = []
    for row in rows:
        if row.line in lines or (first.header and row.cells == first.header.cells) or _names_value(row, found):
            columns = _block_columns(row, rows, found, row.line in lines)
            other_table = first.value is not None and columns.value is None and _heads_other_table(row, found.quantity)
            found.skip(row, "header", like_data=any(map(is_amount, row.cells)))
        elif other_table:
            found.skip(row, "other table", like_data=True)
        elif row.cells[0].startswith("#") and row.cells[0] not in _SPREADSHEET_ERRORS and not hash_names:
            found.skip(row, "comment", like_data=Pair(row, columns).is_complete)
        elif columns.value is not None and is_unit_row(row) and not _names_nodes(row, columns):
            found.unit = found.unit or columns.value_in(row)
            found.skip(row, "header")
        else:
            candidates.append(Pair(row, columns))
    return candidates


def _names_nodes(row: Row, columns: Columns) -> bool:
    """Nodes may be called M and Km."""
    return all(end.isalnum() for end in columns.ends(row))


def _names_value(row: Row, found: PairList) -> bool:
    """A header in words that we do not know, but for that of the value's own column."""
    value = found.columns.value
    if value is None or len(row.cells) != found.columns.width or any(map(is_amount, row.cells)):
        return False
    return not is_unit_row(row) and value in value_columns(row, found.quantity)


def _block_columns(header: Row, rows: Sequence[Row], found: PairList, is_named: bool) -> Columns:
    first = found.columns
    if first.header and header.cells == first.header.cells:
        return first
    if is_named and first.basis != "given":
        return replace(named_columns(header, rows, found.quantity), given=first.given)
    return replace(first, header=header)


def _heads_other_table(header: Row, quantity: Quantity) -> bool:
    return bool(columns_named(header, "demand|traffic|erlang" if quantity is LENGTH else "length|distan|km$"))


def _without_totals(found: PairList, candidates: list[Pair]) -> list[Pair]:
    uses = Counter(end for pair in candidates for end in set(pair.ends))
    kept = []
    for pair in candidates:
        if pair.row.says_total and not (all(pair.ends) and any(uses[end] > 1 for end in pair.ends)):
            found.skip(pair.row, "count" if is_worded_count(pair.row) else "total")
        else:
            kept.append(pair)
    return kept


def _without_counts(found: PairList, candidates: list[Pair]) -> list[Pair]:
    """Counts are worded, or they are whole numbers above the first pair."""
    kept: list[Pair] = []
    island = islands(pair.ends for pair in candidates if pair.is_complete)
    main = Counter(island.values()).most_common(1)[0][0] if island else None
    started = False
    for position, pair in enumerate(candidates):
        if not (started and pair.is_complete and pair.columns.value is not None) and is_worded_count(pair.row):
            found.skip(pair.row, "count")
        elif not started and whole_numbers(pair.row) and _holds_counts(found, pair, candidates[position + 1 :]):
            found.skip(pair.row, "count")
            if pair.is_complete:
                found.notices.append(f"{pair.place} ({pair.row.text!r:.60}) is read as counts, and not as a link")
        else:
            started = started or (pair.is_complete and (island[pair.ends[0]] == main or position > _TITLE_ROWS))
            kept.append(pair)
    return kept


def _holds_counts(found: PairList, pair: Pair, below: Sequence[Pair]) -> bool:
    if not all(pair.ends):
        return True
    rest = [other.ends for other in below if other.is_complete]
    island = islands(rest)
    largest = Counter(island.values()).most_common(1)
    linked = [ends for ends in rest if island[ends[0]] == largest[0][0]]
    if pair.is_complete and pair.ends != tuple(pair.row.cells[:2]) and all(end in island for end in pair.ends):
        return False
    announced = sum(len(row.text.split()) for row in found.skipped if row.kind == "count") > 1
    if found.quantity is LENGTH and not announced and any(counts_the_rest(pair.row, part) for part in (rest, linked)):
        return True
    return not pair.is_complete and not announced and not all(end in island for end in pair.ends)


def _names_of_nodes(found: PairList, candidates: Sequence[Pair]) -> set[str]:
    """The nodes that the complete rows join, and those that rows without a value attach to them."""
    complete = [pair for pair in candidates if pair.is_complete]
    header_line = found.columns.header.line if found.columns.header else 0
    if not complete:
        return {end for pair in candidates if all(pair.ends) and pair.row.line > header_line for end in pair.ends}
    island = islands(pair.ends for pair in complete)
    members: dict[str, list[Pair]] = {}
    for pair in complete:
        members.setdefault(island[pair.ends[0]], []).append(pair)
    main = max(members.values(), key=lambda pairs: (len(pairs), pairs[-1].row.line > header_line))
    header_line *= main[-1].row.line > header_line  # a header below the list is a legend, and has no titles
    kept = [pairs for pairs in members.values() if pairs is main or _is_island(found, pairs, main, header_line)]
    names = {end for pairs in kept for pair in pairs for end in pair.ends}

    bare = (pair.ends for pair in candidates if pair.row.line > header_line and _could_be_bare_pair(pair, names))
    island = islands(bare)
    attached = {island[name] for name in names if name in island}
    return names | {name for name in island if island[name] in attached}


def _is_island(found: PairList, pairs: Sequence[Pair], main: Sequence[Pair], header_line: int) -> bool:
    """Whether rows that share no node with the main ones are pairs too, or titles such as `Made in 2024`."""
    first = pairs[0].row
    if len(pairs) == 1 and first.line < header_line and first.line < main[0].row.line:
        return False
    if found.quantity is not LENGTH or found.columns.basis == "given":
        return True
    own = {end for pair in pairs for end in pair.ends}
    inside = any(main[0].row.line < pair.row.line < main[-1].row.line for pair in pairs)
    alike = {_style(end) for pair in main for end in pair.ends}.issuperset(map(_style, own))
    as_wide = len(first.cells) > 3 and any(len(pair.row.cells) == len(first.cells) for pair in main)
    if not (inside or alike or as_wide or len(pairs) >= len(own) or len(main) < 3):
        return False
    if len(pairs) == 1 and found.columns.value is None and found.columns.basis == "guessed":
        raise InputError(
            f"line {first.line}: {first.text[:60]!r} could be a header, or a link apart from all others; start a"
            " comment with '# ', or give --columns if it is a link"
        )
    if len(pairs) == 1:
        found.notices.append(f"line {first.line} ({first.text[:60]!r}) is read as a link apart from all others")
    return True


def _style(name: str) -> str:
    return "number" if is_amount(name) else "lower" if name[0].islower() else "other"


def _could_be_bare_pair(pair: Pair, names: Collection[str]) -> bool:
    if not all(pair.ends) or pair.value or len(pair.row.cells) > pair.columns.width:
        return False
    return not names or all(map(is_amount, pair.ends)) or not all(map(is_amount, names))


def _is_pair(pair: Pair, names: set[str], inside: bool) -> bool:
    """Whether the row is meant as a pair, even if it is a faulty one."""
    row, header = pair.row, pair.columns.header
    if all(pair.ends) and names.issuperset(pair.ends):
        return True
    if pair.is_complete or (header and row.line < header.line and not inside):
        return False
    if len(row.cells) == 1:  # a title, unless it is a row cut short or with another separator
        words = row.text.translate(str.maketrans(",;|", "   ")).split()
        return row.text in names or (len(words) > 1 and names.issuperset(words[:2]))
    if inside and (
        is_amount(pair.value)
        or (_could_be_bare_pair(pair, names) and set(map(_style, pair.ends)) <= set(map(_style, names)))
    ):
        return True
    fits = len(row.cells) <= pair.columns.width and (
        not all(map(is_amount, names)) or all(map(is_amount, filter(None, pair.ends)))
    )
    return not names.isdisjoint(pair.ends) and (inside or fits or any(map(is_amount, row.cells[2:])))


def _check_shift(pair: Pair, names: set[str]) -> None:
    """A name that holds the separator moves the row's number to another column."""
    *words, last = pair.row.cells
    is_shifted = pair.columns.value is not None and len(words) > 1 and len(words) != pair.columns.value
    if (
        is_shifted
        and pair.columns.basis == "guessed"
        and is_amount(last)
        and not any(map(is_amount, words))
        and all(words)
        and names.intersection(words[1:])
    ):
        raise InputError(
            f"{pair.place}: {pair.row.text[:60]!r} has its number in another column than the other rows; put quotes"
            " around a name that holds a space or the separator"
        )


def _check(pair: Pair) -> None:
    row, columns = pair.row, pair.columns
    source, target = pair.ends
    if not source or not target:
        raise InputError(
            f"{pair.place}: {row.text[:60]!r} has no {'target' if source else 'source'}; name both nodes, or start a"
            " comment with '# '"
        )
    if broken := _SPREADSHEET_ERRORS.intersection(pair.ends):
        raise InputError(f"{pair.place}: {min(broken)} is a spreadsheet's error; put the node's name there")
    last = columns.value == columns.width - 1 and columns.basis != "given"
    if last and any(map(is_amount, row.cells[columns.width :])):
        raise InputError(
            f"{pair.place}: {len(row.cells)} cells where the list has {columns.width} columns; quote a name or a"
            " number that holds the separator, such as a decimal comma"
        )
