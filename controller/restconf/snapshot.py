"""The state at one moment, and its flows as T-API sees them: chains of points on the nodes' ports.

Ports and points hold *lasting* fibres, whose `parallel` is their link's serial, so that a new link shifts no UUID.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

from msgspec import Struct

from controller.core.state import ControllerState
from controller.restconf import uuids
from flexgrid.model.network import Fibre, LinkId
from flexgrid.model.service import Flow, Segment, Service


class Port(NamedTuple):
    """A node edge point."""

    node: str
    fibre: Fibre | None  # None for the add/drop port


class Point(Struct, gc=False):
    """A connection end point: where a segment enters or leaves a node's ROADM."""

    uuid: str
    node: str
    fibre: Fibre | None
    enters: bool
    segment: Segment


class Way(NamedTuple):
    """A flow in one direction."""

    service: Service
    number: int  # its place among the service's flows
    back: bool
    serials: Mapping[LinkId, int]

    @property
    def flow(self) -> Flow:
        return self.service.flows[self.number]

    @property
    def uuid(self) -> str:
        """It stays when the flow is retuned or restored."""
        return uuids.of_part(self.service, self.number, self.back)

    def points(self) -> list[Point]:
        """In the light's order. A regenerator drops one segment and adds the next."""
        points = []
        for segment in reversed(self.flow.segments) if self.back else self.flow.segments:
            fibres = [lasting(fibre, self.serials) for fibre in segment.fibres]
            if self.back:
                fibres = [fibre.reverse for fibre in reversed(fibres)]
            places: list[tuple[str, Fibre | None, bool]] = [(fibres[0].source, None, True)]
            for fibre in fibres:
                places += [(fibre.source, fibre, False), (fibre.target, fibre, True)]
            places.append((fibres[-1].target, None, False))
            points += [Point(uuids.of_part(self.service, self.number, self.back, at), *at, segment) for at in places]
        return points


def lasting(fibre: Fibre, serials: Mapping[LinkId, int]) -> Fibre:
    """The fibre as its UUIDs name it. `serials` has only the links whose serial is not their `parallel`."""
    return fibre._replace(parallel=serials[fibre.link]) if serials and fibre.link in serials else fibre


def ways(service: Service, serials: Mapping[LinkId, int] = MappingProxyType({})) -> list[Way]:
    directions = (False, True) if service.two_way else (False,)
    return [Way(service, number, back, serials) for number in range(len(service.flows)) for back in directions]


class Snapshot:
    """Quick to take, since services and scenarios never change in place."""

    def __init__(self, state: ControllerState) -> None:
        self.scenario, self.spectrum = state.served.scenario, state.spectrum  # the band stays put when the slots change
        self.serials = dict(state.topology.serials)
        self.services = state.services.by_id.copy()
        self.by_uuid = state.services.by_uuid.copy()
        self.failed_links = state.services.failed_links
        self.drained_links = state.services.drained_links
        self.points: defaultdict[Port, list[Point]] = defaultdict(list)  # empty until `index_points` has run

    def index_points(self) -> Iterator[bytes]:
        """Work for a `Slicer`, with nothing to send."""
        for service in self.services.values():
            for way in ways(service, self.serials):
                for point in way.points():
                    self.points[Port(point.node, point.fibre)].append(point)
                yield b""
