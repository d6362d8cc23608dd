"""Whether two columns, read as the ends of links, make a plausible network."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

from flexgrid.base.files.rows import Row
from flexgrid.inputs.network.readers.units import is_amount

_WITH_POINT = re.compile(r"\d{1,9}(\.\d{1,20})?([eE]\+0?\d)?")
_FRACTION = re.compile(r"-?\d+[.,]\d*[1-9]0*")


@lru_cache(maxsize=4096)
def node_key(name: str) -> str:
    """numpy and pandas write node 1 as 1.0. A name such as 01 stays as it is.

    >>> node_key("1.0"), node_key("1.200e+01"), node_key("01"), node_key("1.5")
    ('1', '12', '01', '1.5')
    """
    is_whole = not name.isdecimal() and _WITH_POINT.fullmatch(name) and float(name).is_integer()
    return str(int(float(name))) if is_whole else name


def islands(links: Iterable[tuple[str, str]]) -> dict[str, str]:
    """For each node, one node that stands for all those connected to it.

    >>> islands(["ab", "bc", "xy"])
    {'a': 'c', 'b': 'c', 'c': 'c', 'x': 'y', 'y': 'y'}
    """
    parent: dict[str, str] = {}

    def root(node: str) -> str:
        while parent.setdefault(node, node) != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for source, target in links:
        source_root = root(source)
        parent[source_root] = root(target)
    return {node: root(node) for node in parent}


def largest_island(links: Sequence[tuple[str, str]]) -> int:
    """Its number of links."""
    island = islands(links)
    return max(Counter(island[source] for source, _ in links).values(), default=0)


def holds_amounts(rows: Sequence[Row], column: int) -> bool:
    """Most of the column's filled cells are numbers, with or without a unit of length."""
    cells = [cell for row in rows if (cell := row.cell(column))]
    return 2 * sum(map(is_amount, cells)) > len(cells)


def numbers_rows(rows: Sequence[Row], column: int) -> bool:
    """The column counts up row by row, but perhaps for a few titles and counts."""
    numbers = [int(cell) for row in rows if (cell := row.cell(column)).isdecimal() and len(cell) < 9]
    steps = [after - before for before, after in pairwise(numbers)]
    return 2 * len(numbers) > len(rows) and steps.count(1) > max(1, 0.7 * len(steps) - 0.5)


class Ends:
    """Two columns, read as the ends of links."""

    def __init__(self, rows: Sequence[Row], columns: tuple[int, int]) -> None:
        self.columns = columns
        pairs = ((node_key(row.cell(columns[0])), node_key(row.cell(columns[1]))) for row in rows)
        self.links = [pair for pair in pairs if all(pair)]
        self.sources, self.targets = ({link[end] for link in self.links} for end in (0, 1))
        self.nodes = len(self.sources | self.targets)
        self.shared = len(self.sources & self.targets)
        self.loops = sum(source == target for source, target in self.links)
        self.numeric = any(holds_amounts(rows, column) for column in columns)

    @property
    def recur(self) -> bool:
        """Names come back in the other column, as a network's do. A few numbers may do so by chance."""
        enough = 3 * self.shared >= min(len(self.sources), len(self.targets)) or not self.numeric
        return (
            self.shared > 0
            and self.nodes > 2 * self.numeric
            and enough
            and 2 * self.loops < len(self.links)
            and not self.fault()
        )

    @property
    def meshed(self) -> bool:
        """Hardly anything but a network looks like this."""
        return not self.loops and 2 * self.shared >= self.nodes and self.nodes <= len(self.links)

    def constant_end(self) -> str | None:
        """The fault of a column that holds one number throughout, as one of slots does, and makes links parallel."""
        for names in (self.sources, self.targets):
            if (
                len(names) == 1
                and is_amount(min(names))
                and 2 < len(set(self.links)) < len(self.links)
                and not self.shared
            ):
                return f"parallel links that all end at {min(names)}"
        return None

    def fault(self, most_pieces: int = 1) -> str | None:
        """Why these are no network's links, or None."""
        for names in () if self.shared else (self.sources, self.targets):
            if 2 * len(fractions := list(filter(_FRACTION.fullmatch, names))) > len(names):
                return f"nodes with names such as {min(fractions)}"
        pieces = len(set(islands(self.links).values()))
        is_forest = len({frozenset(link) for link in self.links}) <= self.nodes - pieces
        if is_forest and pieces > most_pieces and (not self.shared or 3 * pieces > self.nodes):
            return f"{pieces:,} scattered pieces"
        return None
