"""Traffic as arrays of events in time order. It comes in pieces, so that memory does not grow with its length."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.v1 import controller_pb2 as pb


class Action(IntEnum):
    SETUP = 0
    TEARDOWN = 1
    FAIL = 2
    REPAIR = 3


EVENT = np.dtype(
    [
        ("time", "f8"),
        ("gbps", "f8"),  # of a setup
        ("subject", "i8"),  # a request, numbered from 0 in order of arrival; for FAIL and REPAIR, a link
        ("source", "i2"),  # a setup's nodes, by number
        ("target", "i2"),
        ("action", "i1"),
        ("class_number", "i1"),  # of a setup
    ],
    align=True,
)
Events = NDArray[np.void]


class EventStream(NamedTuple):
    """`pieces` can be iterated once. It holds `warmup` setups, and then the `requests` that count."""

    pieces: Iterable[Events]
    warmup: int
    requests: int
    arrival_rate: float  # requests for each unit of its time; infinite when all come at once


class Layout(NamedTuple):
    """The nodes, links and classes of service that events refer to by number."""

    nodes: tuple[str, ...]
    links: tuple[tuple[str, str], ...]
    classes: tuple[str, ...] = ()

    @classmethod
    def of(cls, network: pb.DescribeResponse) -> "Layout":
        nodes = tuple(network.nodes)
        links = tuple((nodes[link.source], nodes[link.target]) for link in network.links)
        return cls(nodes, links, tuple(each.name for each in network.classes))
