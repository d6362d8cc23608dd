"""Lengths in the unit that a file names, as km."""

import re

from flexgrid.errors import InputError
from flexgrid.files.numbers import NumberReader
from flexgrid.files.rows import Row, folded

_KM_IN = {
    **dict.fromkeys(("km", "kms", "kilometer", "kilometers", "kilometre", "kilometres", "км"), 1.0),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "metros", "м"), 0.001),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}


def km_in(unit: str) -> float | None:
    return _KM_IN.get(folded(unit))


def km_in_column(name: str) -> float | None:
    """The unit at the end of a column's or an attribute's name.

    >>> km_in_column("Length (m)"), km_in_column("distanceMiles"), km_in_column("length")
    (0.001, 1.609344, None)
    """
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return km_in(words[-1]) if words else None


def is_unit_row(row: Row) -> bool:
    """A row below a header, such as `-, -, (km)`."""
    return all(not folded(cell) or km_in(cell) or re.fullmatch(r"[(\[]\D*[)\]]", cell) for cell in row.cells)


def split_unit(text: str) -> tuple[str, float | None]:
    """
    >>> split_unit("80 km"), split_unit("80")
    (('80', 1.0), ('80', None))
    """
    match = re.fullmatch(r"(.{0,60}\d) ?([^\W\d_]+)", text)
    return (match[1], km_in(match[2])) if match and km_in(match[2]) else (text, None)


def length_km(text: str, number: NumberReader, unit_km: float = 1.0) -> float:
    digits, own_unit_km = split_unit(text)
    scale = own_unit_km or unit_km
    value = number(digits, "the length")
    return value if scale == 1 else round(value * scale, 9)


def require_unit(unit: str) -> float:
    scale = km_in(unit)
    if scale is None:
        raise InputError(f"the length unit {unit[:20]!r} is unknown; use km, m or mi")
    return scale
