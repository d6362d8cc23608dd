"""Reading a trace: CSV with a row for each event. docs/how-to/traffic.md defines the format.

The whole file is checked before anything is sent. Its events wait in a temporary file, not in memory.
"""

import csv
import heapq
import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify, require_range, suggestion
from flexgrid.base.files.documents import located
from flexgrid.base.files.rows import Row, Rows, folded
from flexgrid.base.files.text import read_bytes, tidy
from flexgrid.base.files.units import amount_and_unit, gbps_in, is_rate_unit
from traffic_generator.traffic.events import EVENT, Action, Events, EventStream, Layout
from traffic_generator.traffic.header import read_header
from traffic_generator.traffic.units import Times

FORMAT = "opdpp-trace"
VERSION = 1
MEASURE = "measure"  # the event that ends the warm-up

_EVENTS = (*(action.name.lower() for action in Action), MEASURE)
_STAMP = re.compile(rf"{FORMAT}\W+version\W+(\d{{1,9}})", re.IGNORECASE)
_STAMP_BYTES = 200
_DAY = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_EVENTS_IN_PIECE = 2**14
_MAX_TIME = 10**15


@contextmanager
def open_trace(path: Path, layout: Layout, warmup: int | None = None) -> Iterator[EventStream]:
    """A trace's traffic. `warmup` overrides its `measure` row; with neither, every request counts."""
    with tempfile.TemporaryFile() as spool:
        with located(path):
            parser = _Parser(_rows_of(path), layout, path)
            parser.write_events(spool)
            warmup = (parser.warmup or 0) if warmup is None else warmup
            require_range("the number of warm-up requests", warmup, 0, limits.MAX_REQUESTS)
            if parser.setups <= warmup:
                after = f" after a warm-up of {warmup:,}" if warmup else ""
                raise InputError(f"the trace holds no request{after}; add a row such as 0,A,B,100 or warm up less")
        if not parser.some_request_ends:
            notify(
                f"{path}: no request has a duration, a departure or a teardown, so each lasts to the end and the"
                " network only fills; add a column named duration"
            )
        span = parser.now - parser.start
        yield EventStream(_pieces(spool), warmup, parser.setups - warmup, parser.setups / span if span else math.inf)


def _pieces(spool: IO[bytes]) -> Iterator[Events]:
    spool.seek(0)
    while content := spool.read(_EVENTS_IN_PIECE * EVENT.itemsize):
        yield np.frombuffer(content, dtype=EVENT)


def _rows_of(path: Path) -> Rows:
    """A large file is read as a stream, so it must be as a recording writes it: UTF-8, with commas."""
    if not path.is_file() or path.stat().st_size <= limits.MAX_INPUT_BYTES:
        content = read_bytes(path)
        _check_version(content[:_STAMP_BYTES].replace(b"\0", b"").decode("latin-1"))
        return Rows.from_bytes(content, path)

    def records() -> Iterator[tuple[int, Sequence[str]]]:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            try:
                yield from ((reader.line_num, record) for record in reader)
            except (csv.Error, UnicodeError) as error:
                raise InputError(
                    f"near line {reader.line_num + 1}: {error};"
                    f" save a trace of over {limits.MAX_INPUT_BYTES:,} bytes as plain CSV in UTF-8"
                ) from None

    return Rows(records, usual_mark=".")


def _check_version(first_lines: str) -> None:
    if (stamp := _STAMP.search(first_lines)) and int(stamp[1]) > VERSION:
        raise InputError(
            f"this is {FORMAT} version {stamp[1]}, and this release reads up to version {VERSION}; upgrade opdpp"
        )


class _Parser:
    def __init__(self, rows: Rows, layout: Layout, path: Path) -> None:
        self._rows, self._layout = rows, layout
        _check_version(" ".join(rows.head[0].cells) if rows.head else "")
        self._header = read_header(rows, path, bool(layout.classes))
        self._times = Times(self._header.units, rows.number, self._time_cells, path)
        self._gbps_in_unit = gbps_in(self._header.units["gbps"])
        self._nodes = {tidy(name): number for number, name in enumerate(layout.nodes)}
        self._nodes.update((name, number) for number, name in enumerate(layout.nodes))
        self._classes = {"": 0} | {name.casefold(): number for number, name in enumerate(layout.classes)}
        self._width = len(self._header.names)
        self._rates: dict[str, float] = {}
        self._live: dict[str, int] = {}  # by id, the requests that wait for a teardown row
        self._ends: list[tuple[float, int]] = []  # a heap of the requests that have a duration
        self._events: list[tuple[float, float, int, int, int, int, int]] = []
        self.setups, self.some_request_ends = 0, False
        self.warmup: int | None = None
        self.start = self.now = -math.inf

    def write_events(self, spool: IO[bytes]) -> None:
        """Requests that outlast the last row get no teardown: a replay releases them as it ends."""
        for row in self._rows.below(self._header.last_line):
            if self._cell(row, "target") not in self._nodes and self._is_total_or_header(row):
                continue
            try:
                self._read(row)
            except InputError as error:
                raise InputError(f"line {row.line}: {error}") from None
            if len(self._events) >= _EVENTS_IN_PIECE:
                self._flush(spool)
        self._flush(spool)

    def _flush(self, spool: IO[bytes]) -> None:
        spool.write(np.array(self._events, dtype=EVENT).tobytes())
        self._events.clear()

    def _cell(self, row: Row, name: str) -> str:
        column = self._header.columns.get(name)
        return "" if column is None else row.cell(column)

    def _moment(self, row: Row, name: str) -> str:
        """A time of day gets the row's date, where that has a column of its own."""
        time = self._cell(row, name)
        date = self._cell(row, "date")
        if _DAY.fullmatch(date) and _TIME_OF_DAY.match(time):
            return f"{date} {time}"
        return time

    def _time_cells(self) -> Iterator[str]:
        for row in self._rows.below(self._header.last_line):
            yield self._moment(row, "time")
            yield self._moment(row, "departure")

    def _is_total_or_header(self, row: Row) -> bool:
        """Files that were joined repeat their header."""
        if folded(self._cell(row, "event")) in _EVENTS or self._cell(row, "source") in self._nodes:
            return False
        return row.says_total or row.cells == self._header.names

    def _read(self, row: Row) -> None:
        if len(row.cells) > self._width:
            raise InputError(
                f"the row has {len(row.cells)} cells and the header {self._width};"
                " put quotation marks around a value that holds a comma, or name the column"
            )
        self._advance(self._times.moment(self._moment(row, "time"), "time"))
        text = self._cell(row, "event")
        event = text if text in _EVENTS else folded(text) if text else "setup"
        if event == "setup":
            self._setup(row)
        elif event == "teardown":
            self._teardown(self._cell(row, "id"))
        elif event in ("fail", "repair"):
            self._events.append((self.now, 0, self._link(row), 0, 0, Action[event.upper()], 0))
        elif event != MEASURE:
            raise InputError(f"the event is {text[:40]!r}; use one of {', '.join(_EVENTS)}")
        elif self.warmup is not None:
            raise InputError(f"a second {MEASURE} row; keep the one where counting starts")
        else:
            self.warmup = self.setups

    def _advance(self, time: float) -> None:
        if time < self.now:
            raise InputError(f"the time goes back from {self.now} to {time}; sort the rows by time")
        require_range("the time", time, 0, _MAX_TIME)
        self.now = time
        if self.start < 0:
            self.start = time
        while self._ends and self._ends[0][0] <= time:
            end, request = heapq.heappop(self._ends)
            self._events.append((end, 0, request, 0, 0, Action.TEARDOWN, 0))

    def _setup(self, row: Row) -> None:
        source, target = self._ends_of(row)
        gbps = self._gbps(self._cell(row, "gbps"))
        class_number = self._class_number(self._cell(row, "class")) if self._layout.classes else 0
        self._events.append((self.now, gbps, self.setups, source, target, Action.SETUP, class_number))
        if (end := self._end_of(row)) is not None:
            heapq.heappush(self._ends, (end, self.setups))
            self.some_request_ends = True
        elif (name := self._cell(row, "id")) and self._live.setdefault(name, self.setups) != self.setups:
            raise InputError(f"the id {name[:40]!r} is set up again before its teardown; give each its own id")
        self.setups += 1

    def _class_number(self, name: str) -> int:
        if name.casefold() not in self._classes:
            raise InputError(f"the table has no class {name[:60]!r}; use one of {', '.join(self._layout.classes)}")
        return self._classes[name.casefold()]

    def _end_of(self, row: Row) -> float | None:
        if text := self._cell(row, "duration"):
            duration = self._times.duration(text)
            require_range("the duration", duration, 0, _MAX_TIME)
            return max(round(self.now + duration, 9), self.now)  # so that 0.1 + 0.2 ends before an arrival at 0.3
        if not (text := self._moment(row, "departure")):
            return None
        if (end := self._times.moment(text, "departure")) < self.now:
            raise InputError(
                f"the departure {text[:40]!r} is before the arrival; correct it, or name the column duration"
            )
        return end

    def _teardown(self, name: str) -> None:
        self.some_request_ends = True
        if name not in self._live:
            raise InputError(
                f"no request with the id {name[:40]!r} waits for a teardown;"
                " give the id of an earlier setup that has no duration"
            )
        self._events.append((self.now, 0, self._live.pop(name), 0, 0, Action.TEARDOWN, 0))

    def _gbps(self, text: str) -> float:
        if text not in self._rates:
            amount, unit = amount_and_unit(text, is_rate_unit)
            gbps = self._rows.number(amount, "the rate in Gb/s") * (gbps_in(unit) if unit else self._gbps_in_unit)
            require_range("the rate in Gb/s", gbps, limits.MIN_GBPS, limits.MAX_GBPS)
            if len(self._rates) >= limits.MAX_RATES:
                self._rates.clear()
            self._rates[text] = gbps
        return self._rates[text]

    def _ends_of(self, row: Row) -> tuple[int, int]:
        source, target = self._node(row, "source"), self._node(row, "target")
        if source == target:
            raise InputError(f"source and target are both {self._layout.nodes[source]!r}; give two different nodes")
        return source, target

    def _node(self, row: Row, column: str) -> int:
        name = self._cell(row, column)
        if name in self._nodes:
            return self._nodes[name]
        if not name:
            raise InputError(f"the {column} is empty; give a node's name")
        if (whole := re.sub(r"[.,]0+$", "", name)) in self._nodes:  # a data frame writes node 7 as 7.0
            return self._nodes[whole]
        name = name[: limits.MAX_NAME_LENGTH]
        hint = suggestion(name, self._layout.nodes) or " Use the trace on the network that it was made for."
        raise InputError(f"the network has no node {name!r}.{hint}")

    def _link(self, row: Row) -> int:
        a, b = (self._layout.nodes[end] for end in self._ends_of(row))
        joining = [number for number, ends in enumerate(self._layout.links) if ends in ((a, b), (b, a))]
        if not joining:
            raise InputError(f"no link joins {a!r} and {b!r}; name the two ends of one link")
        text = self._cell(row, "link")
        if not text and len(joining) == 1:
            return joining[0]
        if text and (number := self._rows.number(text, "the link")) in joining:
            return int(number)
        numbers = " or ".join(map(str, joining))
        raise InputError(f"{a!r} and {b!r} are joined by link {numbers}; give that number in the link column")
