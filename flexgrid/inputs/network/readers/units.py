"""Lengths in the unit that a file names, as km."""

import re
from functools import lru_cache

from flexgrid.base.errors import InputError
from flexgrid.base.files.numbers import NumberReader, is_number
from flexgrid.base.files.rows import Row, folded
from flexgrid.inputs.network.draft import Draft

_KM_IN = {
    **dict.fromkeys(("km", "kms", "kilometer", "kilometers", "kilometre", "kilometres", "км"), 1.0),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "metros", "м"), 0.001),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}
_UNITS = {1.0: "km", 0.001: "m", 1.609344: "mi"}
_UNIT_IN_PROSE = re.compile(r"(?i)(?:length|distance|weight|unit)s?(?:\W+(?:are|is|given|in))*[\W_]+([^\W\d_]+)\b(?!/)")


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


@lru_cache(maxsize=4096)
def is_amount(text: str) -> bool:
    """A number, with or without a unit of length."""
    return is_number(split_unit(text)[0])


def bare_unit_km(draft: Draft, named_km: float | None) -> float:
    """The km in a length without a unit of its own, which the draft then reports.

    The unit is the one that the column or attribute names, or the user's, or that of a title or a legend, or km.
    """
    if named_km:
        unit_km, basis = named_km, "the file"
    elif draft.options.length_unit:
        unit_km, basis = _KM_IN[draft.options.length_unit], "--length-unit"
    else:
        notes = [row for row in draft.reading.skipped if row.kind in ("title", "legend", "comment")]
        said = {km: row for row in notes for word in _UNIT_IN_PROSE.findall(row.text[:500]) if (km := km_in(word))}
        unit_km, basis = 1.0, "default"
        if len(said) == 1:
            ((unit_km, row),) = said.items()
            basis = f"line {row.line}"
            if unit_km != 1:
                draft.note(f"lengths are read in {_UNITS[unit_km]}, as {basis} says ({row.text[:60]!r})")
    if draft.reading.unit is None or basis == "--length-unit":
        draft.reading.unit, draft.reading.unit_basis = _UNITS[unit_km], basis
    return unit_km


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
