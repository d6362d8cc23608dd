"""The room in which the event loop works out one request. Compiled code creates no array, so it is given these."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CHUNK, OPTION
from flexgrid.admission.grooming import GroomedOptions, Tariff
from flexgrid.admission.table import AdmissionTable
from flexgrid.base import limits
from flexgrid.base.arrays import Floats, Ints, Records, record
from flexgrid.model.scenario import Scenario

COUNTS = record(i8="claims rows")
"""The claims of the request in hand, and the most rows of lightpaths that they can take."""

CLAIM = record(i8="first_hop", i4="mbps lightpath mode bands first_slot hops flow", b1="shared")
"""A flow's Mb/s on the stretch from `first_hop`: on the lit `lightpath` in that row, or with 0 on a new one."""

STOP = record(
    f8="price transceiver_price slot_price",
    u8="key",
    i4="node fibre spare_transceivers hops mode bands new_lightpaths",
    b1="switches",
)
"""A node of the route in hand, with the `fibre` that leads to it. `slot_price` and `key` are sums over the fibres
from the source. `price` is that of the cheapest chain from there, and `hops`, `mode`, `bands` and `new_lightpaths`
describe that chain's last stretch."""

LIT_LIGHTPATH = record(i8="id", i4="lightpath spare_mbps")
KNOWN_FLOW = record(f8="price", i8="request route mbps")
KNOWN_FIBRE = record(f8="price", i8="request")
"""Prices that hold for the request with that number."""

_KNOWN_FLOWS = 512


class Workspace(NamedTuple):
    starts: NDArray[np.int32]  # the first slot of each segment of the chosen option
    prices: Floats  # of the request's options, by rank; infinity for one that is ruled out
    bounded: NDArray[np.int64]  # under grooming, how many of each option's flows its price counts so far
    ranking: Records  # the options for which the pools have transceivers, linked as in a `CompiledTable`
    wanted: NDArray[np.int32]  # the transceivers that an option needs at each node
    counts: Records
    labels: Ints  # of a new service, by its class's number

    @classmethod
    def of(cls, table: AdmissionTable) -> "Workspace":
        nodes = len(table.scenario.network.nodes)
        unlisted = np.diff(table.table.groups.pair_start).max() * max(len(table.scenario.spectrum.bands), 1)
        options = max(np.diff(table.table.class_start).max(), unlisted)
        return cls(
            np.zeros(limits.MAX_PATHS * nodes, np.int32),
            np.zeros(options),
            np.zeros(options, np.int64),
            np.zeros(options + 1, OPTION),
            np.zeros(nodes, np.int32),
            np.zeros(1, COUNTS),
            np.zeros(len(table.service_classes), np.int64),
        )


class GroomingRoom(NamedTuple):
    stops: Records
    request: Ints  # one item: the number of the request in hand
    fibres: Records
    lit: Records
    known: Records  # the prices of flows, since a request's options repeat them
    chunks: Records  # of new lightpaths
    segments: Records  # the first CHUNK of each, for retuning
    claims: Records

    @classmethod
    def of(cls, scenario: Scenario) -> "GroomingRoom":
        """A service's flows share no link, and each of a fibre's lightpaths takes a slot at least."""
        nodes = len(scenario.network.nodes)
        slots = scenario.spectrum.slots
        most_hops = min(len(scenario.network.links), limits.MAX_PATHS * nodes)
        claims = most_hops * slots
        sizes = (nodes, 1, len(scenario.network.fibres), slots + 1, _KNOWN_FLOWS, most_hops, most_hops, claims)
        return cls._make(
            map(np.zeros, sizes, (STOP, np.int64, KNOWN_FIBRE, LIT_LIGHTPATH, KNOWN_FLOW, CHUNK, CHUNK, CLAIM))
        )


class Groomer(NamedTuple):
    """All that compiled code needs to groom flows on some routes. The rest are the fields of a `GroomingRoom`."""

    options: GroomedOptions
    tariff: Tariff
    stops: Records
    request: Ints
    fibres: Records
    lit: Records
    known: Records
    chunks: Records
    segments: Records
    claims: Records
