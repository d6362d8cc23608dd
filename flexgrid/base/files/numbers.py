"""Numbers as people write them: with a decimal point or comma, and perhaps with marks between thousands."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

from flexgrid.base.errors import InputError

_PLAIN = r"[+-]?(?:\d+(?:{0}\d*)?|{0}\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{1} '\u2019]\d{{3}})+(?:{0}\d*)?"
_WITH_MARK = {
    mark: re.compile(f"{_PLAIN}|{_GROUPED}".format(re.escape(mark), thousands), re.ASCII)
    for mark, thousands in (".,", ",.")
}
_MAX_LENGTH = 60


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    if len(text) > _MAX_LENGTH:
        return {}
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    values = {
        mark: float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))
        for mark, pattern in _WITH_MARK.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def is_number(text: str) -> bool:
    return bool(_readings(text))


def is_zero(text: str) -> bool:
    return text == "0" or 0 in _readings(text).values()


class NumberReader:
    """Reads one file's numbers. Whether "1,234" is 1234 or 1.234 is settled by the file's other cells.

    >>> NumberReader(lambda: ["1.050", "12,5"], usual_mark=None)("1.050")
    1050.0
    """

    def __init__(self, cells: Callable[[], Iterable[str]], usual_mark: str | None = ".") -> None:
        """`usual_mark` is the decimal mark to assume in a number that has it, where no cell shows another."""
        self._cells = cells
        self._usual_mark = usual_mark

    def __call__(self, text: str, what: str = "the value") -> float:
        """A finite number. `what` names it in a message."""
        readings = _readings(text)
        values = set(readings.values())
        if len(values) == 1:
            return values.pop()
        if not values:
            found = f"is {text[:_MAX_LENGTH]!r}, which is not a number" if text else "is empty"
            raise InputError(f"{what} {found}; give a number such as 120.5")
        if len(self._marks_shown) == 1:
            return readings[next(iter(self._marks_shown))]
        if not self._marks_shown and self._usual_mark and self._usual_mark in text:
            return readings[self._usual_mark]
        raise InputError(
            f"{what} is {text!r}, which could be {min(values):g} or {max(values):.0f};"
            f" write {max(values):.0f}, or {text}0 if the mark is a decimal one"
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        marks: set[str] = set()
        shown = 0
        for cell in self._cells():
            if ("." in cell or "," in cell) and len(readings := _readings(cell.rstrip("kmiKMI "))) == 1:
                marks.update(readings)
                shown += 1
                if shown == 1000:
                    break
        return marks
