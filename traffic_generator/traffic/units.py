"""The units of a trace's columns, and the ways in which it may write a time."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime

from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.numbers import is_number
from flexgrid.base.files.rows import folded
from flexgrid.base.files.units import amount_and_unit
from traffic_generator.traffic.dates import DateReader

_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns",
        1e-6: "us μs microsecond microseconds",
        1e-3: "ms msec millisecond milliseconds",
        1: "s sec secs second seconds",
        60: "min mins minute minutes",
        3600: "h hr hrs hour hours",
        86400: "d day days",
    }.items()
    for spelling in spellings.split()
}
_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?", re.ASCII)
_SPREADSHEET_DAYS = range(32_874, 58_441)  # the years 1990 to 2059, in days since 1900


def is_time_unit(text: str) -> bool:
    return folded(text) in _SECONDS


class Times:
    """Reads the `time`, `duration` and `departure` cells, all in the unit of the `time` column.

    The first time settles whether times are numbers, or stamps such as 2026-03-01 08:30 or 08:30:15, or a spreadsheet's
    day numbers. Stamps and day numbers become seconds after that first one.
    """

    def __init__(
        self,
        units: Mapping[str, str],
        number: Callable[[str, str], float],
        time_cells: Callable[[], Iterable[str]],
        file_name: object,
    ) -> None:
        """`units` has each column that the file has, with an empty unit where it states none."""
        self._units = {column: folded(unit) for column, unit in units.items() if unit}
        self._has_durations = "duration" in units
        self._number = number
        self._date = DateReader(time_cells, self._units.get("date") or self._units.get("time", ""), file_name)
        self._file_name = file_name
        self._has_day_numbers = False
        self._origin: datetime | float | None = None  # the first stamp
        self._factors: dict[str, float] = {}  # by column, once the first time is read

    def moment(self, text: str, column: str) -> float:
        if not self._factors:
            self._begin(text)
        if self._origin is None:
            return self._number(text, f"the {column}") * self._factors[column]
        stamp = self._stamp(text, column)
        try:
            elapsed = stamp - self._origin  # type: ignore[operator]
        except TypeError:
            raise InputError(
                f"the {column} is {text[:40]!r}; write it as the first time is written, with or without a date and zone"
            ) from None
        return elapsed if isinstance(elapsed, float) else elapsed.total_seconds()

    def duration(self, text: str) -> float:
        amount, unit = amount_and_unit(text, is_time_unit)
        if unit:
            seconds = self._number(amount, "the duration") * _SECONDS[folded(unit)]
        elif (clock_seconds := _clock_seconds(text)) is not None:
            seconds = clock_seconds
        else:
            return self._number(text, "the duration") * self._factors["duration"]
        if self._origin is None and self._units.get("time") not in _SECONDS:
            raise InputError(f"the duration is {text[:40]!r}, but the times have no unit; name one, as in time (s)")
        return seconds / (1 if self._origin is not None else _SECONDS[self._units["time"]])

    def _stamp(self, text: str, column: str) -> datetime | float | None:
        """A date with its time, or seconds on a clock or a calendar; None for any other text."""
        if self._has_day_numbers:
            return round(self._number(text, f"the {column}") * _SECONDS["d"], 3)
        return self._date(text, column) or _clock_seconds(text)

    def _settle_bare_numbers(self, first_time: str) -> None:
        """Times without a unit share that of the durations, unless they look like a spreadsheet's dates."""
        is_like_date = int(self._number(first_time, "the time")) in _SPREADSHEET_DAYS
        unit = self._units.get("duration", "")
        seconds = _SECONDS.get(unit)
        likeness = f"{self._file_name}: times such as {first_time} look like spreadsheet dates"
        if is_like_date and seconds in (_SECONDS["min"], _SECONDS["h"]):
            self._has_day_numbers = True
            notify(f"{likeness}, and are read as days; if they are not, name their unit, as in time ({unit})")
        elif is_like_date and seconds != _SECONDS["d"]:
            notify(
                f"{likeness}, but are read in the unit of the durations; if they are dates, name both units, as in"
                " time (d) and duration (s)"
            )
        elif seconds not in (None, _SECONDS["s"]):
            notify(
                f"{self._file_name}: the times have no unit, so they are read in {unit}, as the durations are;"
                " if they have another, name it, as in time (s)"
            )

    def _begin(self, first_time: str) -> None:
        if self._has_durations and "time" not in self._units and is_number(first_time):
            self._settle_bare_numbers(first_time)
        self._origin = self._stamp(first_time, "time")
        base = self._units.get("time") if self._origin is None else "s"
        for column in ("time", "duration", "departure"):
            unit = self._units.get(column, base)
            if unit == base or base is None or (self._origin is not None and column != "duration"):
                self._factors[column] = 1
            elif unit in _SECONDS and base in _SECONDS:
                self._factors[column] = _SECONDS[unit] / _SECONDS[base]
            else:
                raise InputError(
                    f"the {column} is in {unit!r} and the time in {base!r}; use s, ms, min, h or d for both"
                )


def _clock_seconds(text: str) -> float | None:
    """
    >>> _clock_seconds("01:30"), _clock_seconds("1 day, 0:00:02.5")
    (5400.0, 86402.5)
    """
    if not (found := _CLOCK.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
