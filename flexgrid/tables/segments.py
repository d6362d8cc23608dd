"""The segments of a table's options, as flat arrays: what admission needs to know of the physical layer."""

from typing import NamedTuple

import numpy as np

from flexgrid.base.arrays import Ints, starts_of
from flexgrid.model.bands import ANY_BAND
from flexgrid.physics.optics import Optics
from flexgrid.routing.groups import NO_ROUTE, Groups


class Segments(NamedTuple):
    """A row for each segment of each option, flow by flow and from source to target."""

    option_start: Ints  # ragged: the segments of each option
    flow: Ints  # the column of the segment's flow in the table's `flow_*` arrays
    path: Ints  # its row in the ragged paths
    slots: Ints
    path_start: Ints  # ragged: the fibres of each path, which is a route or a part of one
    path_fibres: Ints
    bands: Ints | int = ANY_BAND  # the set of those that it may take


def whole_routes(groups: Groups, option_group: Ints, flow_slots: Ints) -> Segments:
    """One segment for each flow. `flow_slots` has a row for each option, and a column for each of its routes."""
    flow_route = groups.group_routes.take(option_group, axis=0)
    present = np.flatnonzero(flow_route != NO_ROUTE)
    return Segments(
        option_start=starts_of(groups.group_size[option_group]),
        flow=present % flow_route.shape[1],
        path=flow_route.take(present),
        slots=flow_slots.take(present),
        path_start=groups.route_start,
        path_fibres=groups.route_fibres,
    )


class SegmentModes(NamedTuple):
    """How each row of `Segments` is lit."""

    names: tuple[str, ...]
    mode: Ints  # an index into `names`
    carriers: Ints


def segments_of(
    optics: Optics, groups: Groups, option_group: Ints, flow_mbps: Ints, option_band: Ints | None
) -> tuple[Segments, SegmentModes]:
    flow_route = groups.group_routes.take(option_group, axis=0)
    present = np.flatnonzero(flow_route != NO_ROUTE)
    band = None if option_band is None else option_band[present // flow_route.shape[1]]
    place, paths, lit = optics.segments(flow_route.take(present), flow_mbps.take(present), band)
    option, flow = np.divmod(present[place], flow_route.shape[1])
    option_start = starts_of(np.bincount(option, minlength=len(option_group)))
    segments = Segments(
        option_start, flow, paths, lit.slots, optics.path_start, groups.route_fibres, optics.bands_of(paths, lit.mode)
    )
    return segments, SegmentModes(optics.transmission.names, lit.mode, lit.carriers)
