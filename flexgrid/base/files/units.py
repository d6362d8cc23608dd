"""Units in a sheet's headers and cells, and those of rates."""

import re
from collections.abc import Callable

from flexgrid.base.errors import InputError
from flexgrid.base.files.rows import folded

_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_BIT_RATE = re.compile(r"([kmt]?)(?:bits?|b)(?:ps|s|sec)?")
_GBPS = {"": 1e-9, "k": 1e-6, "m": 1e-3, "t": 1e3}
_WITH_UNIT = re.compile(r"(.{0,60}\d) ?((?:[^\W\d_]|/){1,20})")


def unit_in(name: str) -> str:
    """
    >>> unit_in("Rate (Mb/s)"), unit_in("rate")
    ('Mb/s', '')
    """
    return found[1] if (found := _BRACKETED.search(name)) else ""


def amount_and_unit(text: str, is_unit: Callable[[str], bool]) -> tuple[str, str]:
    """
    >>> amount_and_unit("2.5 Gb/s", is_rate_unit), amount_and_unit("1e3", is_rate_unit)
    (('2.5', 'Gb/s'), ('1e3', ''))
    """
    found = _WITH_UNIT.fullmatch(text)
    return (found[1], found[2]) if found and is_unit(found[2]) else (text, "")


def is_rate_unit(text: str) -> bool:
    return bool(re.fullmatch(r"[kmgt]?(bits?|b)(ps|s|sec)?|g", folded(text)))


def gbps_in(unit: str) -> float:
    """The Gb/s that one of this unit is.

    >>> gbps_in("Mbps"), gbps_in("Gbit/s"), gbps_in("")
    (0.001, 1.0, 1.0)
    """
    if not unit or folded(unit).startswith("g"):
        return 1.0
    if (found := _BIT_RATE.fullmatch(folded(unit))) and not re.search(r"B/|Bp|B$", unit):  # a capital B is a byte
        return _GBPS[found[1]]
    raise InputError(f"the rate's unit {unit[:40]!r} is not known; use Gb/s, Mb/s or Tb/s")
