"""The cells of an xlsx or xls workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Literal

from flexgrid.base.errors import InputError

_MAX_CELLS = 5_000_000
_Sheets = Iterator[tuple[str, Iterable[Iterable[object]]]]


def workbook_kind(content: bytes) -> Literal["xlsx", "xls"] | None:
    """Any zip archive counts as xlsx here, and reading it tells."""
    return "xls" if content.startswith(b"\xd0\xcf\x11\xe0") else "xlsx" if content.startswith(b"PK\x03\x04") else None


def is_workbook(content: bytes) -> bool:
    return workbook_kind(content) is not None


def workbook_sheets(content: bytes, max_bytes: int) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet that is not empty, by its title."""
    kind = workbook_kind(content)
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            for title, rows in _xls_sheets(content) if kind == "xls" else _xlsx_sheets(content, max_bytes):
                for row in rows:
                    sheets.setdefault(title, []).append([_text(value) for value in row])
                    cells += 1 + len(sheets[title][-1])
                    if cells > _MAX_CELLS:
                        raise InputError(f"the workbook has over {_MAX_CELLS:,} cells; save the sheet as CSV")
    except InputError:
        raise
    except Exception:  # both libraries let out whatever a damaged part raises
        raise InputError(
            f"not a readable {kind} workbook: it is damaged, has a password or is another kind of document; save it"
            " as xlsx or CSV"
        ) from None
    sheets = {title: rows for title, rows in sheets.items() if any(map(any, rows))}
    if not sheets:
        raise InputError("the workbook is empty; check the step that wrote it")
    return sheets


def _xlsx_sheets(content: bytes, max_bytes: int) -> _Sheets:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if not any(name.startswith("xl/") for name in names):
            remedy = "save it as xlsx or CSV" if "content.xml" in names else "unpack it, and give the file itself"
            shown = ", ".join(repr(name[:60]) for name in names[:3])
            raise InputError(
                f"this zip archive is of an unknown kind, and no xlsx workbook (it holds {shown}); {remedy}"
            )
        if sum(part.file_size for part in archive.infolist()) > max_bytes:
            raise InputError(f"the workbook unpacks to over the limit of {max_bytes:,} bytes; give a smaller one")
    results, formulas = (load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False))
    for sheet, typed_sheet in zip(results.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # many writers state them wrongly
            typed_sheet.reset_dimensions()
            yield sheet.title, map(_computed_or_typed, sheet.values, typed_sheet.values)


def _computed_or_typed(row: Iterable[object], typed_row: Iterable[object]) -> list[object]:
    """A formula that no spreadsheet has computed stays the text that it is."""
    return [typed if value is None else value for value, typed in zip(row, typed_row, strict=True)]


def _xls_sheets(content: bytes) -> _Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value_of(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        if not sheet.visibility:
            yield sheet.name, (map(value_of, row) for row in sheet.get_rows())


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 must never pass for 1234
    return "" if value is None else str(value)
