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


class Way(NamedTuple):
    """A flow in one direction."""

    service: Service
    flow: Flow
    back: bool
    serials: Mapping[LinkId, int]

    @property
    def number(self) -> int:
        return self.flow.number

    @property
    def uuid(self) -> str:
        """The UUID stays when the flow is retuned, and passes to a flow that replaces it."""
        return uuids.of_part(self.service, self.number, self.back)

    def points(self) -> list[EdgePoint]:
        """In the light's order. A regenerator drops one segment and adds the next."""
        points = []
        for segment in reversed(self.flow.lightpaths) if self.back else self.flow.lightpaths:
            fibres = [lasting(fibre, self.serials) for fibre in segment.fibres]
            if self.back:
                fibres = [fibre.reverse for fibre in reversed(fibres)]
            places: list[tuple[str, Fibre | None, bool]] = [(fibres[0].source, None, True)]
            for fibre in fibres:
                places += [(fibre.source, fibre, False), (fibre.target, fibre, True)]
            places.append((fibres[-1].target, None, False))
            points += [
                EdgePoint(uuids.of_part(self.service, self.number, self.back, at), *at, segment) for at in places
            ]
        return points


def lasting(fibre: Fibre, serials: Mapping[LinkId, int]) -> Fibre:
    """The fibre as its UUIDs name it. `serials` has only the links whose serial is not their `parallel`."""
    return fibre._replace(parallel=serials[fibre.link]) if serials and fibre.link in serials else fibre


def ways(service: Service, serials: Mapping[LinkId, int] = MappingProxyType({})) -> list[Way]:
    directions = (False, True) if service.two_way else (False,)
    return [Way(service, flow, back, serials) for flow in service.flows for back in directions]


class TapiSnapshot:
    """A copy of the rows, which a long answer reads while the state goes on changing."""

    def __init__(self, state: ControllerState) -> None:
        self.scenario, self.spectrum = state.served.scenario, state.spectrum  # the band stays put when the slots change
        self.serials = dict(state.topology.serials)
        self.services = state.services.copy()
        self.failed_links = state.services.failed_links
        self.drained_links = state.services.drained_links
        self.points: defaultdict[Port, list[EdgePoint]] = defaultdict(list)  # empty until `index_points` has run

    def index_points(self) -> Iterator[bytes]:
        """Work for a `Slicer`, with nothing to send."""
        for service in self.services:
            for way in ways(service, self.serials):
                for point in way.points():
                    self.points[Port(point.node, point.fibre)].append(point)
                yield b""
