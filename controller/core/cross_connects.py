"""What a node's ROADM holds for a service."""

from itertools import pairwise
from typing import NamedTuple

from flexgrid.model.network import Fibre
from flexgrid.model.service import Segment, Service


class CrossConnect(NamedTuple):
    flow: int  # its place among the service's flows
    segment: Segment
    inbound: Fibre | None  # None where the segment is added
    outbound: Fibre | None  # None where it is dropped


def cross_connects(service: Service, node: str) -> list[CrossConnect]:
    """A regenerator drops one segment and adds the next. A two-way service has the way back too."""
    connects = []
    for number, flow in enumerate(service.flows):
        for segment in flow.segments:
            back = tuple(fibre.reverse for fibre in reversed(segment.fibres))
            for fibres in (segment.fibres, back) if service.two_way else (segment.fibres,):
                for inbound, outbound in pairwise((None, *fibres, None)):
                    if (inbound and inbound.target == node) or (outbound and outbound.source == node):
                        connects.append(CrossConnect(number, segment, inbound, outbound))
    return connects
