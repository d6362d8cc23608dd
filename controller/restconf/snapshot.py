"""The state at one moment, and its flows as T-API sees them: chains of points on the nodes' ports.

Ports and points hold *lasting* fibres, whose `parallel` is their link's serial, so that a new link shifts no UUID.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from controller.core.state import ControllerState
from controller.restconf import uuids
from flexgrid.base.arrays import Ints
from flexgrid.model.network import Fibre, LinkId
from flexgrid.model.service import Flow, Lightpath, Service


class Port(NamedTuple):
    """A node edge point."""

    node: str
    fibre: Fibre | None  # None for the add/drop port


class EdgePoint(Struct, gc=False):
    """A connection end point: where a segment enters or leaves a node's ROADM."""

    uuid: str
    node: str
    fibre: Fibre | None
    enters: bool
    segment: Lightpath


def _points_along(segment: Lightpath, fibres: Sequence[Fibre], uuid_at: Callable[[object], str]) -> list[EdgePoint]:
    places: list[tuple[str, Fibre | None, bool]] = [(fibres[0].source, None, True)]
    for fibre in fibres:
        places += [(fibre.source, fibre, False), (fibre.target, fibre, True)]
    places.append((fibres[-1].target, None, False))
    return [EdgePoint(uuid_at(place), *place, segment) for place in places]


class LightpathWay(NamedTuple):
    """A groomed lightpath in one direction. Its UUIDs are the same through whichever service it is reached."""

    lightpath: Lightpath
    fibres: list[Fibre]  # in the light's order
    state_id: str

    @property
    def source(self) -> str:
        return self.fibres[0].source

    @property
    def key(self) -> tuple[int, str]:
        """The source tells the direction, since two-way services may see one lightpath from opposite ends."""
        return self.lightpath.id, self.source

    @property
    def uuid(self) -> str:
        return self.uuid_of()

    def uuid_of(self, *names: object) -> str:
        return uuids.of_lightpath_part(self.state_id, *self.key, *names)

    def points(self) -> list[EdgePoint]:
        return _points_along(self.lightpath, self.fibres, self.uuid_of)


class Way(NamedTuple):
    """A flow in one direction."""

    service: Service
    flow: Flow
    back: bool
    serials: Mapping[LinkId, int]
    state_id: str

    @property
    def number(self) -> int:
        return self.flow.number

    @property
    def uuid(self) -> str:
        """The UUID stays when the flow is retuned, and passes to a flow that replaces it."""
        return self.uuid_of()

    def uuid_of(self, *names: object) -> str:
        return uuids.of_part(self.service, self.number, self.back, *names)

    def _segments(self) -> Iterator[tuple[Lightpath, list[Fibre]]]:
        for segment in reversed(self.flow.lightpaths) if self.back else self.flow.lightpaths:
            fibres = [lasting(fibre, self.serials) for fibre in segment.fibres]
            yield segment, [fibre.reverse for fibre in reversed(fibres)] if self.back else fibres

    def groomed_lightpaths(self) -> list[LightpathWay]:
        """In the light's order; none unless the flow is groomed."""
        return [LightpathWay(*each, self.state_id) for each in self._segments()] if self.flow.groomed_mbps else []

    def points(self) -> list[EdgePoint]:
        """In the light's order. A regenerator drops one segment and adds the next.

        A groomed flow has no points of its own, and passes those of its lightpaths.
        """
        if self.flow.groomed_mbps:
            return [point for lightpath in self.groomed_lightpaths() for point in lightpath.points()]
        return [point for each in self._segments() for point in _points_along(*each, self.uuid_of)]


def lasting(fibre: Fibre, serials: Mapping[LinkId, int]) -> Fibre:
    """The fibre as its UUIDs name it. `serials` has only the links whose serial is not their `parallel`."""
    return fibre._replace(parallel=serials[fibre.link]) if serials and fibre.link in serials else fibre


def ways(service: Service, serials: Mapping[LinkId, int] = MappingProxyType({}), state_id: str = "") -> list[Way]:
    directions = (False, True) if service.two_way else (False,)
    return [Way(service, flow, back, serials, state_id) for flow in service.flows for back in directions]


class TapiSnapshot:
    """A copy of the rows, which a long answer reads while the state goes on changing."""

    def __init__(self, state: ControllerState) -> None:
        self.scenario, self.spectrum = state.served.scenario, state.spectrum  # the band stays put when the slots change
        self.serials = dict(state.topology.serials)
        self.state_id = state.state_id
        self.services = state.services.copy()
        self.failed_links = state.services.failed_links
        self.drained_links = state.drained_links
        self.points: defaultdict[Port, list[EdgePoint]] = defaultdict(list)  # empty until `index_points` has run

    def ways(self, service: Service) -> list[Way]:
        return ways(service, self.serials, self.state_id)

    @cached_property
    def _lightpath_rows(self) -> tuple[Ints, Ints]:
        """The lightpaths' rising ids, and their rows."""
        rows = self.services.lightpath_rows()
        return self.services.rows.lightpaths["id"][rows].astype(np.int64), rows

    def riders(self, lightpath_id: int) -> list[tuple[int, int]]:
        """The id of each service on a lightpath, with its Mb/s there; none if no lightpath has this id."""
        ids, rows = self._lightpath_rows
        place = ids.searchsorted(lightpath_id)
        if place == len(ids) or ids[place] != lightpath_id:
            return []
        service_ids = self.services.rows.services["id"]
        return [(service_ids.item(row), mbps) for row, _, mbps in self.services.riders(rows.item(place))]

    def index_points(self) -> Iterator[bytes]:
        """Work for a `Slicer`, with nothing to send."""
        seen: set[tuple[int, str]] = set()
        for service in self.services:
            for way in self.ways(service):
                holders: Sequence[Way | LightpathWay] = unseen_lightpaths(way, seen) if way.flow.groomed_mbps else [way]
                for holder in holders:
                    for point in holder.points():
                        self.points[Port(point.node, point.fibre)].append(point)
                yield b""


def unseen_lightpaths(way: Way, seen: set[tuple[int, str]]) -> list[LightpathWay]:
    """The flow's groomed lightpaths whose keys are not yet in `seen`, to which this adds them."""
    unseen = [lightpath for lightpath in way.groomed_lightpaths() if lightpath.key not in seen]
    seen.update(lightpath.key for lightpath in unseen)
    return unseen
