"""What a user may say about how to read a topology."""

from dataclasses import dataclass

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range

LENGTH_UNITS = ("km", "m", "mi")


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the file's own evidence.

    Attributes:
        route_factor: fibre km for each great-circle km, where only coordinates are given.
        default_km: the length of links that have neither a length nor coordinates.
        length_unit: km, m or mi: the unit of lengths for which the file names none.
        columns: the columns of a list, by header or by number from 1: "2,3,5" or "source=Site A,target=3,risk=Duct".
        sheet: the workbook's sheet of links, by name or by number from 1.
        encoding: the text's encoding, as Python names it.
        by_direction: keep each direction's own length and stated GSNR. Otherwise a link has one length, the longer.
    """

    route_factor: float = 1.0
    default_km: float | None = None
    length_unit: str | None = None
    columns: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    by_direction: bool = False

    def __post_init__(self) -> None:
        require_range("route_factor", self.route_factor, 0.01, 100)
        if self.default_km is not None:
            require_range("default_km", self.default_km, 0, limits.MAX_LINK_KM)
        if self.length_unit not in (None, *LENGTH_UNITS):
            raise InputError(f"length_unit is {self.length_unit!r:.40}; give one of {', '.join(LENGTH_UNITS)}")
