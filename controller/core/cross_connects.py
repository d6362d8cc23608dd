"""What a node's ROADM holds for a service."""

from itertools import pairwise
from typing import NamedTuple

from flexgrid.model.network import Fibre
from flexgrid.model.service import Lightpath, Service


class CrossConnect(NamedTuple):
    flow: int  # its place among the service's flows
    lightpath: Lightpath
    inbound: Fibre | None  # None where the lightpath is added
    outbound: Fibre | None  # None where it is dropped


def cross_connects(service: Service, node: str) -> list[CrossConnect]:
    """A regenerator drops one lightpath and adds the next. A two-way service has the way back too.

    A backup that is only reserved holds nothing in a ROADM.
    """
    connects = []
    for number, flow in enumerate(service.flows):
        for lightpath in flow.lightpaths if flow.is_lit else ():
            back = tuple(fibre.reverse for fibre in reversed(lightpath.fibres))
            for fibres in (lightpath.fibres, back) if service.two_way else (lightpath.fibres,):
                for inbound, outbound in pairwise((None, *fibres, None)):
                    if (inbound and inbound.target == node) or (outbound and outbound.source == node):
                        connects.append(CrossConnect(number, lightpath, inbound, outbound))
    return connects
