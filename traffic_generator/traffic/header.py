"""A trace's header: which column holds what, and in which unit."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from flexgrid.base.errors import InputError, notify, suggestion
from flexgrid.base.files.numbers import is_number
from flexgrid.base.files.rows import Row, Rows, folded, match_columns
from flexgrid.base.files.units import is_rate_unit, unit_in
from flexgrid.inputs.network.readers.headers import ENDS
from traffic_generator.traffic.units import is_time_unit

# A topology's words for the ends of a link, but for two that mean times here.
_SOURCE = [word for word in ENDS["source"] if word != "start"]
_TARGET = ["target", "destination", *(word for word in ENDS["target"] if word != "end")]
_SPELLINGS = {
    "time": "time time_s arrival arrival_time arrival_s start start_time timestamp datetime request_time setup_time"
    " date start_date",
    "date": "date start_date",  # beside a column of the time of day
    "event": "event action",
    "id": "id request request_id",
    "source": " ".join(_SOURCE),
    "target": " ".join(_TARGET),
    "gbps": "gbps rate_gbps rate bitrate Gb/s data_rate line_rate bandwidth bw capacity throughput demand"
    " traffic volume",
    "duration": "duration duration_s holding holding_time holding_s hold_time lifetime service_time",
    "departure": "departure departure_time departure_s end end_time stop stop_time end_date",
    "link": "link",
    "class": "class service_class class_of_service",
    "outcome": "outcome",  # these two are written by a recording, and not read
    "table_id": "table_id",
}
_COLUMNS = {column: spellings.split() for column, spellings in _SPELLINGS.items()}
_REQUIRED = ("time", "source", "target", "gbps")
_TIME_NAMES = {folded(name) for column in ("time", "duration", "departure") for name in _COLUMNS[column]}
_RATE_NAMES = set(map(folded, _COLUMNS["gbps"]))
_BEFORE_A_WORD = re.compile(r"[\s_.,/-]+(?:in[\s_]+)?|(?<=[a-z])(?=[A-Z])")
_BITS_A_SECOND = re.compile(r"[kmgt](?:bits?|b)(?:ps|s|sec)")
_LONGEST_NAME = 100


class TraceHeader(NamedTuple):
    names: Sequence[str]  # as the file writes them
    columns: dict[str, int]  # the position of each column that is there
    units: dict[str, str]  # of the same columns; empty where the file states none
    last_line: int  # that of the names, or of a row of units below them


def read_header(rows: Rows, path: Path, has_classes: bool = False) -> TraceHeader:
    """The first row that names every required column. Its other columns get a notice."""
    row, columns = _find_names(rows)
    if not has_classes and "class" in columns:
        notify(f"{path}: the column {row.cells[columns['class']][:40]!r} is not read, since the table lists no classes")
    for position, name in enumerate(row.cells):
        if name and position not in columns.values():
            notify(f"{path}: the column {name[:40]!r} is not read.{suggestion(name, _COLUMNS)}")
    units = {column: _name_and_unit(row.cells[position])[1] for column, position in columns.items()}
    if (below := next(rows.below(row.line), None)) is not None:
        given = {column: below.cell(position).strip("()[] ") for column, position in columns.items()}
        has_unit = is_rate_unit(given["gbps"]) or any(
            is_time_unit(given.get(name, "")) for name in ("time", "duration")
        )
        if has_unit and not is_number(given["gbps"]):
            units = {column: given[column].strip("-") or unit for column, unit in units.items()}
            return TraceHeader(row.cells, columns, units, below.line)
    return TraceHeader(row.cells, columns, units, row.line)


def _find_names(rows: Rows) -> tuple[Row, dict[str, int]]:
    nearest: dict[str, int] = {}
    for row in rows.head:
        columns = match_columns((_name_and_unit(cell)[0] for cell in row.cells), _COLUMNS)
        if all(name in columns for name in _REQUIRED):
            return row, columns
        nearest = max(nearest, columns, key=len)
    missing = ", ".join(name for name in _REQUIRED if name not in nearest)
    raise InputError(f"no header row names {missing}; start the file with the row {','.join(_REQUIRED)}")


def _name_and_unit(cell: str) -> tuple[str, str]:
    """
    >>> [_name_and_unit(cell) for cell in ("duration_min", "Rate in Mb/s", "Mbps", "node_b", "Time [s]")]
    [('duration', 'min'), ('Rate', 'Mb/s'), ('throughput', 'Mbps'), ('node_b', ''), ('Time [s]', 's')]
    """
    if unit := unit_in(cell):
        return cell, unit
    for gap in _BEFORE_A_WORD.finditer(cell[:_LONGEST_NAME]):
        name = cell[: gap.start()]
        unit = cell[gap.end() :]
        if (folded(name) in _TIME_NAMES and is_time_unit(unit)) or (folded(name) in _RATE_NAMES and is_rate_unit(unit)):
            return name, unit
    if folded(cell) not in _RATE_NAMES and _BITS_A_SECOND.fullmatch(folded(cell)):
        return "throughput", cell
    return cell, ""
