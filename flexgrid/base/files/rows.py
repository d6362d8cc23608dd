"""The one place that turns CSV, TSV, spaced text and workbooks into rows, and finds their header.

Messages name the line and not the file: call these functions inside `flexgrid.base.files.documents.located`.

>>> rows = Rows.from_text("Exported today\\n\\nFrom;Length (km)\\n'=A1;1.050,5\\n")
>>> header = rows.find_header({"source": ["from"], "km": ["length"]})
>>> [(row.line, row.cell(header.columns["source"]), rows.number(row.cell(1))) for row in rows.below(header.line)]
[(4, '=A1', 1050.5)]
"""

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.csv_output import unguard
from flexgrid.base.files.numbers import NumberReader
from flexgrid.base.files.text import decode_text, tidy
from flexgrid.base.files.workbook import is_workbook, workbook_sheets

TOTALS = ("total", "totals", "sum", "grandtotal", "summe", "gesamt", "totale", "totaal", "suma", "soma")

_HEAD_ROWS = 100
_MAX_LINE_LENGTH = 2**20
_SEPARATORS = "\t;,|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\n"])"?[ ;,]*\n', re.IGNORECASE)
_COMMENT = re.compile(r"\s*(?:#+|//+|%)(?:\s|$)|\s*##")
_RULE = re.compile(r":?-{3,}:?|={3,}")
_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")


class Row(NamedTuple):
    """Tidy cells, without the empty ones at the end."""

    line: int
    cells: Sequence[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))

    @property
    def says_total(self) -> bool:
        """Whether its first filled cell is, or starts with, a word for a total."""
        label = next(filter(None, self.cells))
        return folded(label) in TOTALS or folded(label.split()[0]) in TOTALS


class Header(NamedTuple):
    line: int
    columns: dict[str, int]  # the position of each wanted column that is there


class Rows:
    """A sheet's rows, without blank ones and `# ` comments. They are parsed as you iterate, as often as you like.

    `head` holds the first hundred, and `number(text, what)` reads a cell with this file's decimal mark.
    `separator` is that of a text, and `title` that of a workbook's sheet. Each is empty for the other kind.
    """

    def __init__(self, records: Callable[[], Iterable[tuple[int, Sequence[str]]]], usual_mark: str | None) -> None:
        self.separator = self.title = self._text = ""
        self._records = records
        self.head = list(islice(self, _HEAD_ROWS))
        self.number = NumberReader(lambda: (cell for row in self for cell in row.cells), usual_mark)

    @classmethod
    def from_text(cls, text: str) -> "Rows":
        if stated := _SEPARATOR_LINE.match(text):
            separator, text = stated[1], text[stated.end() - 1 :]
        else:
            separator = _separator(text)
        # Semicolons are how spreadsheets save where 1.234 means 1234.
        rows = cls(lambda: _records(text, separator), usual_mark=None if separator == ";" else ".")
        rows.separator, rows._text = separator, text
        return rows

    @classmethod
    def from_cells(cls, cells: Sequence[Sequence[str]]) -> "Rows":
        return cls(lambda: enumerate(cells, start=1), usual_mark=".")

    @classmethod
    def from_bytes(
        cls,
        content: bytes,
        file_name: object,
        max_bytes: int = limits.MAX_INPUT_BYTES,
        sheet_names: Sequence[str] = (),
    ) -> "Rows":
        """Of a workbook, the sheet that has the earliest of these lower-case names, or else the fullest."""
        if not is_workbook(content):
            return cls.from_text(decode_text(content, file_name))
        sheets = workbook_sheets(content, max_bytes)
        sizes = {title: sum(bool(cell) for row in rows for cell in row) for title, rows in sheets.items()}
        named = (title for name in sheet_names for title in sheets if title.strip().casefold() == name)
        title = next(named, None) or max(sheets, key=sizes.__getitem__)
        if others := [repr(other) for other in sheets if other != title]:
            notify(f"{file_name}: read the sheet {title!r}, and not {', '.join(others)}")
        sheet = cls.from_cells(sheets[title])
        sheet.title = title
        return sheet

    def __iter__(self) -> Iterator[Row]:
        for line, record in self._records():
            cells = [unguard(tidy(cell)) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (_RULE.fullmatch(cells[-1]) and not any(map(folded, cells))):
                yield Row(line, cells)

    def comments(self) -> Iterator[Row]:
        """A text's comments that are not empty, without their marks, and split as the rows are."""
        for line, text in enumerate(self._text.split("\n"), start=1):
            if _COMMENT.match(text) and (words := tidy(text.lstrip("#/% \t"))):
                yield Row(line, [tidy(cell) for cell in words.split(None if self.separator == " " else self.separator)])

    def below(self, line: int) -> Iterator[Row]:
        return (row for row in self if row.line > line)

    def find_header(
        self, wanted: Mapping[str, Sequence[str]], required: Collection[str] | None = None
    ) -> Header | None:
        """The first row of the head that names every required column (by default, every wanted one).

        Each wanted column lists its spellings, best first. Case, accents, punctuation and bracketed units are ignored.
        """
        for row in self.head:
            columns = match_columns(row.cells, wanted)
            if all(name in columns for name in (wanted if required is None else required)):
                return Header(row.line, columns)
        return None


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """
    >>> folded("Distância_KM")
    'distanciakm'
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def match_columns(names: Iterable[str], wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        positions.setdefault(folded(name), position)
        positions.setdefault(folded(_BRACKETED.sub("", name)), position)
    found = {
        column: [positions[key] for key in map(folded, spellings) if key in positions]
        for column, spellings in wanted.items()
    }
    return {column: matches[0] for column, matches in found.items() if matches}


def _records(text: str, separator: str) -> Iterator[tuple[int, Sequence[str]]]:
    lines_read = 0

    def lines() -> Iterator[str]:
        nonlocal lines_read
        for match in re.finditer(r"[^\n]+\n*|\n+", text):  # a run of blank lines takes one step
            line = match[0]
            lines_read += line.count("\n")
            if len(line.rstrip("\n")) > _MAX_LINE_LENGTH:
                raise csv.Error(f"the line has over {_MAX_LINE_LENGTH:,} characters")
            if _COMMENT.match(line):
                yield "\n"
            else:
                yield line.replace("\t", " ") if separator == " " else line

    start = 1
    try:
        for record in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            yield start, record
            start = lines_read + 1
    except csv.Error as error:
        raise InputError(f"line {start}: {error}; look for missing line ends or an unclosed quotation mark") from None


def _separator(text: str) -> str:
    """The mark that splits most of the first lines into columns, or else a space."""
    sample = text[: 2**17 - 1]  # below the csv module's limit for a field

    def rows_with(separator: str, cells: int) -> int:
        records = (record for _, record in _records(sample, separator) if any(record))
        return sum(len(record) >= cells for record in islice(records, _HEAD_ROWS))

    best = max(_SEPARATORS, key=lambda separator: (rows_with(separator, 3), rows_with(separator, 2)))
    if 2 * rows_with(best, 3) >= rows_with(" ", 3) and rows_with(best, 2):
        return best
    # Either spaces separate the columns, or there are two columns and their names hold spaces.
    stray = best == "\t" or not re.search(rf"(?m)^[^#\n]*?(?:[^\d\n]{re.escape(best)}|{re.escape(best)}\D)", sample)
    spaced_numbers = len(re.findall(r"(?m)^\S+[ \t]+\S+[ \t]+[\d.,]+[ \t]*$", sample))
    return (
        " "
        if 2 * rows_with(best, 2) < rows_with(" ", 2) or (stray and 5 * spaced_numbers >= 4 * rows_with(best, 2))
        else best
    )
