"""The ways in which a trace may write a date with its time."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cached_property

from flexgrid.base.errors import InputError, notify

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:letters]: number for number, name in enumerate(_MONTHS.split(), start=1) for letters in (3, 4, None)
}
_YEAR = r"(?P<year>\d{4})(?!\d)"
_LAST_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"  # spreadsheets often leave out the century
_CLEAR_FORMS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        _YEAR + r"([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)(?!\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\." + _LAST_YEAR,
        r"(?P<day>\d\d?)[- /](?P<month>[A-Za-z]{3,9})[- /]" + _LAST_YEAR,
        r"(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? " + _YEAR,
    )
]
_EITHER_ORDER = re.compile(r"(?P<first>\d\d?)([-/])(?P<second>\d\d?)\2" + _LAST_YEAR, re.ASCII)
_OTHER_DATE = re.compile(r"\d\d?([-/.])(?:\d\d?|[A-Za-z]{3})\1\d\d|.{0,9}[A-Za-z]{3}.*\d{4}", re.ASCII)
_DOTTED_TIME = re.compile(r"^[ T]+\d\d?\.\d\d(?:\.\d\d)?(?!\d)", re.ASCII)
_TWELVE_HOURS = re.compile(r"(?<![\d:])(0?[1-9]|1[0-2])(:[\d:.]+) ?([AP])M\b", re.ASCII | re.IGNORECASE)


class DateReader:
    """Reads one file's dates. Whether 01/03/2026 is in March is settled by the header, or by the file's other dates.

    >>> read = DateReader(lambda: ["01/03/2026", "13/03/2026"], stated_form="", file_name="trace.csv")
    >>> str(read("01/03/2026 8:30 PM", "time"))
    '2026-03-01 20:30:00'
    """

    def __init__(self, cells: Callable[[], Iterable[str]], stated_form: str, file_name: object) -> None:
        """`stated_form` is what the header says of the times, folded, such as ddmmyyyy."""
        self._cells = cells
        self._stated_form = stated_form
        self._file_name = file_name
        self._has_noted_short_year = False

    def __call__(self, text: str, column: str) -> datetime | None:
        """None for a text that is no date."""
        if date := _EITHER_ORDER.match(text):
            day, month = self._day_and_month(date, column)
        elif date := next(filter(None, (form.match(text) for form in _CLEAR_FORMS)), None):
            day = date["day"]
            month = str(_MONTH_NUMBERS.get(date["month"].lower(), date["month"]))
        elif _OTHER_DATE.match(text):
            raise InputError(f"the {column} is {text[:40]!r}; write dates with the year first, as 2026-03-01")
        else:
            return None
        time = text[date.end() :].removeprefix(",")
        time = _DOTTED_TIME.sub(lambda dotted: dotted[0].replace(".", ":"), time)  # Python takes 08.30 as 0.3 s past 8
        time = _TWELVE_HOURS.sub(_on_24_hours, time)
        time = re.sub(r"^[ T]+(\d):", r" 0\1:", time).replace(" UTC", "Z")
        year = self._year(date)
        try:
            return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{time}")
        except ValueError:
            raise InputError(f"the {column} is {text[:40]!r}; write a date and time as 2026-03-01 08:30:15") from None

    def _year(self, date: re.Match[str]) -> str:
        if len(date["year"]) == 4:
            return date["year"]
        if self._stated_form.startswith("y"):
            raise InputError(f"{date[0]!r} starts with a short year; write it with four digits, as in 2026-03-01")
        if not self._has_noted_short_year and not self._stated_form.endswith("yy"):
            notify(
                f"{self._file_name}: the year of {date[0]!r} is read as 20{date['year']}; if the year comes first,"
                " write it with four digits"
            )
        self._has_noted_short_year = True
        return f"20{date['year']}"

    def _day_and_month(self, date: re.Match[str], column: str) -> tuple[str, str]:
        if self._is_day_first is None:
            raise InputError(
                f"the {column} is {date.string[:40]!r}; write dates with the year first, as 2026-03-01, or say whether"
                " the day or the month is first, with a header such as time (dd/mm/yyyy) or time (mm/dd/yyyy)"
            )
        return (date["first"], date["second"]) if self._is_day_first else (date["second"], date["first"])

    @cached_property
    def _is_day_first(self) -> bool | None:
        """None if nothing tells."""
        if stated := re.match(r"(d)d?m|m{1,2}d", self._stated_form):
            return bool(stated[1])
        days = set()
        for date in filter(None, map(_EITHER_ORDER.match, self._cells())):
            if max(int(date["first"]), int(date["second"])) > 12:
                return int(date["first"]) > 12
            days.add(date[0])
        return True if len(days) == 1 else None  # within one day, either order gives the same seconds


def _on_24_hours(time: re.Match[str]) -> str:
    hour = int(time[1]) % 12
    return f"{hour + 12 if time[3] in 'Pp' else hour:02}{time[2]}"
