"""The numbers of nodes and links that a list announces, and whether it keeps to them."""

import re
from collections.abc import Sequence

from flexgrid.base.errors import InputError, counted
from flexgrid.base.files.rows import Row
from flexgrid.inputs.network.draft import Draft, Skipped

_WORD = r"(nodes?|vertices|links?|edges?|arcs?)"
_FILLER = r"(?:number|num|no|nr|nb|total|count|of|and|with|n|[\W_])"
_LABELLED = re.compile(rf"{_FILLER}{{0,12}}{_WORD}(?:count|number|[\W_]){{0,8}}(\d{{1,9}})")
_TRAILING = re.compile(rf"(?<![\w.])(?<!\d )(\d{{1,9}}){_FILLER}{{1,12}}{_WORD}\b")


def whole_numbers(row: Row) -> list[int]:
    """The row's cells, if all are whole numbers."""
    return [int(cell) for cell in row.cells] if all(cell.isdecimal() and len(cell) < 10 for cell in row.cells) else []


def is_worded_count(row: Row) -> bool:
    """
    >>> [is_worded_count(Row(1, cells)) for cells in (["Links:", "21"], ["14 nodes"], ["Node 1", "Node 2"])]
    [True, True, False]
    """
    text = " ".join(row.cells).casefold()
    if len(text) > 80 or not re.search("nodes|vertices|links|edges|arcs|count", text):
        return False
    return any(re.fullmatch(r"(\W|and)*", pattern.sub("", text)) for pattern in (_LABELLED, _TRAILING))


def counts_the_rest(first: Row, rest: Sequence[tuple[str, str]]) -> bool:
    """Whether a list's first row, which could be a link, holds its numbers of nodes and links, be they right or not."""
    numbers = whole_numbers(Row(first.line, first.cells[:2]))
    if len(numbers) < 2 or len(rest) < 2:
        return False
    nodes, links = numbers
    names = {name for link in rest for name in link}
    if nodes == len(names) and len(rest) in (links, 2 * links):
        return nodes == links or not names.issuperset(first.cells[:2])
    if not len(names) <= nodes <= 2 * len(names) or links < nodes:
        return False
    return names.isdisjoint(first.cells[:2]) or (nodes == len(names) and links > nodes + 1 and str(links) not in names)


def check_counts(draft: Draft, headed: bool) -> None:
    """Refuse a list that contradicts its line of counts. A title or a comment may be stale, and gets a notice."""
    skipped = draft.reading.skipped
    for row in skipped:
        if row.kind in ("count", "title", "legend", "comment") and (said := _worded(row.text)):
            _check(draft, row, said.get("nodes"), said.get("links"), strict=row.kind == "count")
    rows = [row for row in skipped if row.kind == "count" and not _worded(row.text)]
    numbers = [int(number) for row in rows for number in re.findall(r"\d{1,9}", row.text)]
    nodes = len(draft.sites)
    if len(numbers) == 1 and numbers[0] != nodes and not _fits_links(draft, numbers[0]):
        is_nodes = numbers[0] < len(draft.links)
        _check(draft, rows[0], numbers[0] if is_nodes else None, None if is_nodes else numbers[0], strict=False)
    elif len(numbers) > 1 and not (nodes in numbers and any(_fits_links(draft, number) for number in numbers)):
        surely_counts = len(rows) == 1 or len(numbers) == 2
        strict = surely_counts and (not headed or nodes <= numbers[0] <= 2 * nodes)
        _check(draft, rows[0], numbers[0], numbers[1], strict)


def _worded(text: str) -> dict[str, int]:
    text = text.casefold()
    said = {word: number for number, word in _TRAILING.findall(text)}
    if not re.match(r"\W*\d", text) and _LABELLED.match(text):
        said = dict(_LABELLED.findall(text))
    return {"nodes" if word[0] in "nv" else "links": int(number) for word, number in said.items()}


def _fits_links(draft: Draft, links: int) -> bool:
    """A list of both directions may count each link once."""
    return len(draft.links) in (links, 2 * links)


def _check(draft: Draft, row: Skipped, nodes: int | None, links: int | None, strict: bool) -> None:
    found = len(draft.sites)
    if (nodes is not None and found > nodes) or (links is not None and not _fits_links(draft, links)):
        said = [counted(count, noun) for count, noun in ((nodes, "node"), (links, "link")) if count is not None]
        message = (
            f"line {row.line}: the file announces {' and '.join(said)}, but lists {counted(len(draft.links), 'link')}"
            f" among {counted(found, 'node')}"
        )
        if strict:
            raise InputError(f"{message}; correct the counts, or check that it is not cut short")
        draft.note(f"{message}; check that it is not cut short")
    elif nodes is not None and found < nodes:
        draft.note(f"the file announces {nodes:,} nodes, and the {found:,} with links are kept")
