"""Poisson traffic as a stream of events that does not depend on who admits it.

With exponential holding times and n requests present, the next event is an arrival with probability
load / (load + n), and otherwise the departure of one of the n, chosen uniformly. So there is no clock and no heap.
Blocked requests stay "present" until their departure, which is then ignored; so one stream serves every table.
A request holds a *connection index* from its arrival to its departure, and indexes are reused.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from flexgrid.base import limits
from flexgrid.base.arrays import Floats
from flexgrid.base.errors import require_range, whole_number
from flexgrid.base.jit import jit

HOLDING_HOURS = 24.0
"""The mean holding time, unless the user gives one. It matters only beside a daily profile or a repair time."""

_DRAWS_IN_BLOCK = 2**15
_CLOCK_STREAM = int.from_bytes(b"time")
_LOW_HALF = 2**32 - 1
_unsigned: Any = np.uint64  # an unsigned index spares numba's test for a negative one


class Events(NamedTuple):
    classes: NDArray[np.int32]  # an arrival's demand class, or -1 (the kernel's DEPARTURE)
    connections: NDArray[np.uint32]


class EventSource(Protocol):
    """An endless stream from an empty network. How it is cut into takes does not change it."""

    load: float
    connection_count: int
    holding_hours: float

    def take(self, requests: int) -> Events:
        """The next events, up to and including that many arrivals."""

    def take_timed(self, requests: int) -> tuple[Events, Floats]:
        """The same, with the time of each event in mean holding times. Use one of the two throughout."""


def check_load(load: float) -> None:
    require_range("the load in Erlang", load, limits.MIN_LOAD_ERLANG, limits.MAX_LOAD_ERLANG)


def warmup_requests(load: float, warmup: int | None = None) -> int:
    """The given warm-up, or ten mean holding times' worth of requests."""
    check_load(load)
    if warmup is None:
        return max(1000, math.ceil(10 * load))
    return whole_number("the number of warm-up requests", warmup, 0, limits.MAX_REQUESTS)


def connections_for(load: float) -> int:
    """So many connection indexes are all taken with a chance below 1e-30."""
    return math.ceil(load + 12 * math.sqrt(load)) + 32


class PoissonTraffic:
    """The `EventSource` of a steady load with exponential holding times.

    Users' seeds give the unnamed `stream`. A search names its own, so it can never draw the traffic that scores it.
    """

    def __init__(
        self,
        class_weights: Floats,
        load: float,
        seed: int,
        stream: tuple[int, ...] = (),
        holding_hours: float = HOLDING_HOURS,
    ) -> None:
        check_load(load)
        require_range("the seed", seed, 0, limits.MAX_SEED)
        self.load, self.connection_count, self.holding_hours = float(load), connections_for(load), holding_hours
        self._bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=stream))
        self._clock = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*stream, _CLOCK_STREAM)))
        self._aliases = _alias_table(class_weights / class_weights.sum())
        self._connections = np.arange(self.connection_count + 1, dtype=np.uint32)  # the taken ones come first
        self._present, self._now = 0, 0.0
        self._draws = np.empty(0, dtype=np.uint64)

    def take(self, requests: int) -> Events:
        room = 2 * requests + self._present
        events = Events(np.empty(room, dtype=np.int32), np.empty(room, dtype=np.uint32))
        filled = 0
        while requests:
            if len(self._draws) == 0:
                self._draws = self._bits.random_raw(_DRAWS_IN_BLOCK)
            classes, connections = events.classes[filled:], events.connections[filled:]
            used, requests, self._present = _draw_events(
                self._draws, self.load, self._aliases, self._connections, self._present, requests, classes, connections
            )
            self._draws = self._draws[used:]
            filled += used
        return Events(events.classes[:filled], events.connections[:filled])

    def take_timed(self, requests: int) -> tuple[Events, Floats]:
        """With n requests present, the wait for the next event is exponential at the rate load + n."""
        present = self._present
        events = self.take(requests)
        times = self._clock.standard_exponential(len(events.classes))
        _add_up_waits(events.classes, self.load, present, self._now, times)
        self._now = times[-1] if requests else self._now
        return events, times


@jit()
def _add_up_waits(classes: NDArray[np.int32], load: float, present: int, now: float, waits: Floats) -> None:
    """Turn a standard wait before each event into the time of that event."""
    passed = 0.0
    for event in range(len(waits)):
        passed += waits[event] / (load + present)
        waits[event] = now + passed
        present += 2 * (classes[event] >= 0) - 1


@jit(allocates=True)
def _alias_table(chances: Floats) -> NDArray[np.int64]:
    """Walker's alias method, for `chances` that have an item for each demand class and add up to 1.

    Returns equally likely rows of (a threshold out of 2**32, the class below it, the class from it upwards).
    """
    classes = np.nonzero(chances)[0]
    rows = np.empty((len(classes), 3), dtype=np.int64)
    shares = np.empty(len(classes))
    small, large = np.empty_like(classes), np.empty_like(classes)
    smalls = larges = 0
    for row, demand_class in enumerate(classes):
        rows[row, 0], rows[row, 1], rows[row, 2] = 2**32, demand_class, demand_class
        shares[row] = chances[demand_class] * len(classes)
        if shares[row] < 1:
            small[smalls], smalls = row, smalls + 1
        else:
            large[larges], larges = row, larges + 1
    while smalls and larges:
        short, donor = small[smalls - 1], large[larges - 1]
        rows[short, 0], rows[short, 2] = int(shares[short] * 2**32), classes[donor]
        shares[donor] -= 1 - shares[short]
        if shares[donor] < 1:
            small[smalls - 1], larges = donor, larges - 1
        else:
            smalls -= 1
    return rows


@jit(inline=True)
def _draw_class(aliases: NDArray[np.int64], bits: Any) -> int:
    """A demand class from 32 random bits. Scaled to the rows, the whole part picks a row and the fraction a class."""
    scaled = bits * len(aliases)
    row, fraction = _unsigned(scaled >> 32), scaled & _LOW_HALF
    demand_class: int = aliases[row, _unsigned(1 + (fraction >= aliases[row, 0]))]
    return demand_class


@jit(inline=True)
def _fraction_bits(largest: float) -> int:
    """The most fraction bits with which a fixed-point number up to `largest`, times 32 random bits, fits in 63."""
    bits = 1
    while largest * (2 << bits) < 2**31:
        bits += 1
    return bits


@jit()
def _draw_events(
    draws: NDArray[np.uint64],
    load: float,
    aliases: NDArray[np.int64],
    indexes: NDArray[np.uint32],
    present: int,
    requests: int,
    classes: NDArray[np.int32],
    connections: NDArray[np.uint32],
) -> tuple[int, int, int]:
    """Turn each 64-bit draw into an event in `classes` and `connections`, until `requests` have arrived.

    `indexes` holds every connection index and one spare; the first `present` are taken. A draw's high half picks a
    position from 0 to below present + load. Below `present`, the request at that position departs; otherwise one
    arrives, and the low half picks its class. The processor cannot guess which, so both cases take the same steps,
    with the mask `arrives` in place of a branch, which would double the time.

    Returns the events written, the requests still to come, and the requests now present.
    """
    connection_count = len(indexes) - 1
    fraction_bits = _fraction_bits(load + connection_count)
    fixed_load = int(load * (1 << fraction_bits) + 0.5)
    event = 0
    while requests and event < len(draws):
        draw = draws[_unsigned(event)]
        high, low = np.int64(draw >> _unsigned(32)), np.int64(draw & _unsigned(_LOW_HALF))
        position = (high * (fixed_load + (present << fraction_bits))) >> (32 + fraction_bits)
        demand_class = _draw_class(aliases, low)
        arrives: Any = -np.int64((position >= present) & (present < connection_count))  # -1 (every bit set) or 0

        # A departure swaps its index with the last taken one. An arrival takes the first free one where it stands.
        edge = _unsigned(present - 1 - arrives)
        place = _unsigned(min(position, np.int64(edge)))
        connection = indexes[place]
        indexes[place], indexes[edge] = indexes[edge], connection

        classes[_unsigned(event)] = demand_class | ~arrives  # -1 for a departure
        connections[_unsigned(event)] = connection
        present += -1 - 2 * arrives  # one more or one fewer
        requests += arrives  # one fewer, or the same
        event += 1
    return event, requests, present
