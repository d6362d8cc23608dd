"""A catalogue of transceiver modes as CSV or a workbook: a header, and then a row for each mode."""

import re
from pathlib import Path
from typing import NamedTuple

from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.documents import located
from flexgrid.base.files.rows import Header, Row, Rows, folded
from flexgrid.base.files.workbook import is_workbook
from flexgrid.inputs.network.draft import some_of
from flexgrid.inputs.scenario.settings import Settings
from flexgrid.model.equipment import Penalty


class _Column(NamedTuple):
    words: tuple[str, ...]  # what a header may call it beside its key, with or without a unit
    units: tuple[str, ...] = ()  # the spellings of its one unit; none for text


_OSNR_UNITS = ("dB", "dB/0.1 nm", "dB in 0.1 nm", "0.1 nm", "dB/12.5 GHz")
_COLUMNS = {
    "name": _Column(("mode", "mode name", "format")),
    "rate_gbps": _Column(
        ("rate", "bit rate", "line rate", "data rate", "capacity", "gbps"), ("Gb/s", "Gbps", "Gbit/s", "G")
    ),
    "baud_gbd": _Column(("baud", "baud rate", "symbol rate", "gbd"), ("GBd", "Gbaud")),
    "width_ghz": _Column(("width", "slot width", "slot", "spacing", "min spacing", "channel spacing", "ghz"), ("GHz",)),
    "osnr_db": _Column(("required osnr", "osnr", "min osnr", "rosnr"), _OSNR_UNITS),
    "transmitter_osnr_db": _Column(("transmitter osnr", "tx osnr"), _OSNR_UNITS),
    "min_thz": _Column(("min frequency", "f min"), ("THz",)),
    "max_thz": _Column(("max frequency", "f max"), ("THz",)),
    "cost": _Column(("price", "unit cost", "relative cost")),
    "power_w": _Column(("power", "power consumption", "consumption", "watts"), ("W", "watts")),
    "dispersion_penalty": _Column(("cd penalty",)),
    "pmd_penalty": _Column(()),
    "pdl_penalty": _Column(()),
}
_REQUIRED = ("name", "rate_gbps", "baud_gbd", "width_ghz", "osnr_db")
_SPELLINGS = {
    key: [key, *(word + unit for word in column.words for unit in ("", *column.units))]
    for key, column in _COLUMNS.items()
}
_SHEET_NAMES = ("modes", "transceivers", "catalogue", "catalog")
_TOML_LINE = re.compile(rb"(?m)^[ \t]{0,40}(?:\[|[\w\"']{1,40}[ \t]{0,40}=)")


def is_sheet(content: bytes, path: Path) -> bool:
    """Tell a spreadsheet from TOML: by the file's suffix if that is plain, and otherwise by its content."""
    suffix = path.suffix.casefold()
    if is_workbook(content) or suffix in (".csv", ".tsv"):
        return True
    return suffix != ".toml" and not _TOML_LINE.search(content.replace(b"\0", b""))  # UTF-16 has the NULs


def read_mode_rows(content: bytes, path: Path) -> dict[str, Settings]:
    """Return the keys of each mode as a TOML catalogue has them, by the mode's place. Call this inside `located`."""
    rows = Rows.from_bytes(content, path, sheet_names=_SHEET_NAMES)
    header = _header(rows)
    titles = next(row for row in rows.head if row.line == header.line)
    _check_units(titles, header)
    unread = [title for at, title in enumerate(titles.cells) if title and at not in header.columns.values()]
    if unread:
        notify(f"{path}: these columns are not read: {some_of([repr(title[:40]) for title in unread])}")
    modes = {}
    for row in rows.below(header.line):
        place = f"line {row.line}"
        with located(place):
            cells = {key: row.cell(at) for key, at in header.columns.items()}
            modes[place] = {key: _value(key, text, rows) for key, text in cells.items() if text or key in _REQUIRED}
    return modes


def _header(rows: Rows) -> Header:
    if header := rows.find_header(_SPELLINGS, _REQUIRED):
        return header
    partial = [header for key in _REQUIRED if (header := rows.find_header(_SPELLINGS, [key]))]
    remedy = f"name the columns {', '.join(_REQUIRED)}"
    if not partial:
        raise InputError(f"no row is the header of a list of modes; {remedy}")
    nearest = max(partial, key=lambda header: len(header.columns))
    missing = [key for key in _REQUIRED if key not in nearest.columns]
    raise InputError(f"line {nearest.line}: the header has no {' or '.join(missing)}; {remedy}")


def _check_units(titles: Row, header: Header) -> None:
    """Refuse another unit in brackets, which the search for the header ignores."""
    for key, at in header.columns.items():
        units = _COLUMNS[key].units
        stated = re.search(r"[(\[]([^()\[\]]+)[)\]]", titles.cell(at))
        if units and stated and folded(stated[1]) not in map(folded, units):
            raise InputError(
                f"line {header.line}: the column {titles.cell(at)[:60]!r} must be in {units[0]}; convert it"
            )


def _value(key: str, text: str, rows: Rows) -> str | float | Penalty:
    if key == "name":
        return text
    if key.endswith("penalty"):
        return _penalty(key, text, rows)
    for unit in _COLUMNS[key].units:
        if text.casefold().endswith(unit.casefold()):
            return rows.number(text[: -len(unit)].strip(), key)
    return rows.number(text, key)


def _penalty(key: str, text: str, rows: Rows) -> Penalty:
    """Read points such as `4000:0 24000:0.5`, or the same as TOML writes them."""
    if text.startswith("["):
        points = [point.split(",") for point in re.findall(r"\[([^\[\]]*)\]", text)]
    else:
        points = [point.split(":") for point in re.split(r"[;,]? +|;", re.sub(r" ?: ?", ":", text))]
    if not points or any(len(point) != 2 for point in points):
        raise InputError(f"{key} is {text[:60]!r}; give each impairment and its penalty in dB, as in 4000:0 24000:0.5")
    return tuple((rows.number(level.strip(), key), rows.number(decibels.strip(), key)) for level, decibels in points)
