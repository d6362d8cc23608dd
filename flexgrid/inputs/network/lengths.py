"""How long each link is: as stated, from coordinates, or by default. No length is invented silently."""

import math
import statistics
from typing import Literal, NamedTuple

from flexgrid.base import limits
from flexgrid.base.errors import InputError, counted, require_range
from flexgrid.inputs.network.draft import Draft, Entry, some_of
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.model.network import MAX_GSNR_DB
from flexgrid.model.spans import StatedSpan

Point = tuple[float, float]  # longitude and latitude, or x and y
Basis = Literal["stated", "great-circle", "default"]

EARTH_RADIUS_KM = 6371.0
_LONG_LINK_KM = 10_000
_GRID_NODES = 10  # real sites, so many of them, are never all at whole degrees


class MeasuredLink(NamedTuple):
    """A `Link` whose length may be unknown, and where that length comes from."""

    source: str
    target: str
    km: float | None
    basis: Basis | None
    back_km: float | None = None
    gsnr_db: float | None = None
    back_gsnr_db: float | None = None
    spans: tuple[StatedSpan, ...] = ()
    back_spans: tuple[StatedSpan, ...] = ()

    def __str__(self) -> str:
        return f"{self.source!r} - {self.target!r}"


def great_circle_km(start: Point, end: Point) -> float:
    """
    >>> round(great_circle_km((0, 0), (0, 90)))
    10008
    """
    east, north, other_east, other_north = map(math.radians, (*start, *end))
    haversine = (
        math.sin((other_north - north) / 2) ** 2
        + math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(max(haversine, 0), 1)))


def why_not_degrees(draft: Draft, points: dict[str, Point]) -> str | None:
    """Why the coordinates are no longitudes and latitudes, or None if they are."""
    if not points:
        return "the file has no coordinates"
    if draft.coordinates == "drawing":
        return "the coordinates are pixels of a drawing"
    for name, (x, y) in points.items():
        if abs(x) > 180 or abs(y) > 90:
            return (
                f"the coordinates are pixels or otherwise not degrees: {name!r} is at longitude {x:g}, latitude {y:g}"
            )
    values = [value for point in points.values() for value in point]
    on_grid = len(points) >= _GRID_NODES and all(value.is_integer() for value in values)
    if draft.coordinates == "unsaid" and (on_grid or max(map(abs, values)) <= 1):
        return "the coordinates look like the pixels or grid of a drawing, not like degrees"
    return None


def without_placeholders(points: dict[str, Point]) -> dict[str, Point]:
    """Exports write 0, 0 for a place that they do not know. It is in the ocean, far from the network's real sites."""
    others = {name: point for name, point in points.items() if any(point)}
    far = all(max(abs(x), abs(y)) > 3 for x, y in others.values())
    surveyed = not all(value.is_integer() for point in others.values() for value in point)
    return others if not others or (far and surveyed) else points


def measure(draft: Draft, links: list[Entry], points: dict[str, Point], geographic: bool) -> tuple[MeasuredLink, ...]:
    """Adds to the draft's notices."""
    if not geographic and _computed_from(points, links):
        draft.notices.append(
            "the file's lengths were computed from pixels as if they were degrees, so they are ignored"
        )
        links = [link._replace(value=None, back_km=None) for link in links]
    measured = tuple(
        MeasuredLink(
            link.source,
            link.target,
            *link_length(link, points if geographic else {}, draft.options),
            link.back_km,
            link.gsnr_db,
            link.back_gsnr_db,
            link.spans,
            link.back_spans,
        )
        for link in links
    )
    if draft.options.route_factor != 1 and all(link.basis != "great-circle" for link in measured):
        draft.notices.append("the route factor changes nothing, since no length comes from coordinates")
    draft.notices += _doubts([link for link in measured if link.basis != "default"])
    return measured


def require_length(link: Entry) -> None:
    for gsnr_db in (link.gsnr_db, link.back_gsnr_db):
        require_range(f"{link.place}: the GSNR in dB", gsnr_db or 0, 0, MAX_GSNR_DB)
    for km in (link.value, link.back_km):
        if km is not None and not 0 <= km <= limits.MAX_LINK_KM:
            raise InputError(
                f"{link.place}: link {link.source!r} - {link.target!r} is {km:g} km long; give a length from 0 to"
                f" {limits.MAX_LINK_KM:,} km" + (", or --length-unit m if it is in metres" if km > 0 else "")
            )


def link_length(link: Entry, points: dict[str, Point], options: ReadOptions) -> tuple[float | None, Basis | None]:
    """The km, and where they come from. `points` are in degrees."""
    if link.value is not None:
        return abs(link.value), "stated"  # abs: -0 is 0
    if link.source in points and link.target in points:
        # Whole metres, so that a table's id does not depend on the machine's sine.
        km = round(options.route_factor * great_circle_km(points[link.source], points[link.target]), 3)
        require_length(link._replace(value=km))
        return km, "great-circle"
    if options.default_km is not None:
        return float(options.default_km), "default"
    return None, None


def _computed_from(points: dict[str, Point], links: list[Entry]) -> bool:
    """TopoHub applies the great-circle formula to the pixels of some SNDlib networks."""
    return all(
        link.value is not None
        and link.source in points
        and link.target in points
        and math.isclose(link.value, great_circle_km(points[link.source], points[link.target]), rel_tol=0.002)
        for link in links
    )


def _doubts(links: list[MeasuredLink]) -> list[str]:
    lengths = [link.km for link in links if link.km is not None]
    if long := [f"{link} ({link.km:,.0f} km)" for link in links if (link.km or 0) > _LONG_LINK_KM]:
        return [
            f"implausibly long for fibre, at over {_LONG_LINK_KM:,} km: {some_of(long)};"
            " check the coordinates and --length-unit"
        ]
    if lengths and statistics.median(lengths) > _LONG_LINK_KM / 2:
        return [f"most links are over {_LONG_LINK_KM // 2:,} km, which is implausible for fibre; check --length-unit"]
    if lengths and max(lengths) <= 1:
        return [f"none of {counted(len(lengths), 'link')} is over 1 km, which is implausible; check the unit"]
    return []
