"""Writing CSV in which users' text stays text when a spreadsheet opens it."""

import csv
from collections.abc import Iterable, Sequence
from typing import TextIO

Cell = str | int | float | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. `unguard` undoes it.

    >>> guard("=SUM(A1)"), guard("Paris"), guard("'s-Hertogenbosch")
    ("'=SUM(A1)", 'Paris', "'s-Hertogenbosch")
    """
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def unguard(text: str) -> str:
    """
    >>> [unguard(guard(text)) for text in ("=1", "'=1", "'s")]
    ['=1', "'=1", "'s"]
    """
    return text[1:] if text.startswith("'") and guard(text) != text else text


def write_rows(file: TextIO, rows: Iterable[Sequence[Cell]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(
        [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
