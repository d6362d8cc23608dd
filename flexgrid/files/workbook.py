"""The cells of an xlsx workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Collection

from flexgrid.errors import InputError, notify

_MAX_CELLS = 5_000_000


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or one with a password; save it as xlsx or CSV")
    return content.startswith(b"PK\x03\x04")


def workbook_cells(content: bytes, file_name: object, max_bytes: int, sheet_names: Collection[str]) -> list[list[str]]:
    """The rows of the sheet that has one of these lower-case names, or else of the fullest sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            sheets = _sheets(content, max_bytes)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever a damaged part raises
        raise InputError(f"not a readable xlsx workbook ({error!r:.100}); save it again as xlsx or CSV") from None
    sizes = {title: sum(map(bool, (cell for row in rows for cell in row))) for title, rows in sheets.items()}
    if not any(sizes.values()):
        raise InputError("the workbook is empty; check the step that wrote it")
    title = max(sheets, key=lambda title: (title.strip().casefold() in sheet_names, sizes[title]))
    if others := [repr(other) for other in sheets if other != title and sizes[other]]:
        notify(f"{file_name}: read the sheet {title!r}, and not {', '.join(others)}")
    return sheets[title]


def _sheets(content: bytes, max_bytes: int) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > max_bytes:
            raise InputError(f"the workbook unpacks to over the limit of {max_bytes:,} bytes; give a smaller one")
    results, formulas = (load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False))
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    for sheet, typed_sheet in zip(results.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # many writers state them wrongly
        typed_sheet.reset_dimensions()
        rows = sheets[sheet.title] = []
        for row, typed_row in zip(sheet.values, typed_sheet.values, strict=True):
            cells += 1 + len(row)
            if cells > _MAX_CELLS:
                raise InputError(f"the workbook has over {_MAX_CELLS:,} cells; save the sheet as CSV")
            # A formula that no spreadsheet has computed stays the text that it is.
            rows.append([_text(typed if value is None else value) for value, typed in zip(row, typed_row, strict=True)])
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 must never pass for 1234
    return "" if value is None else str(value)
