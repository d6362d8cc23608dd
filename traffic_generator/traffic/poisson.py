"""The simulator's own Poisson traffic, with request numbers. The mean holding time is 1."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.base import limits
from flexgrid.base.arrays import Bools, Ints
from flexgrid.base.errors import notify, require_range
from flexgrid.simulation.patterns import Pattern
from flexgrid.simulation.traffic import warmup_requests
from flexgrid.tables.demand import Offered
from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.traffic.events import EVENT, Events, EventStream

_REQUESTS_IN_PIECE = 2**13
_STEADY = Pattern()


def poisson_traffic(
    weights: pb.GetTrafficResponse,
    *,
    load: float,
    requests: int,
    seed: int,
    warmup: int | None = None,
    pattern: Pattern = _STEADY,
) -> EventStream:
    """What `simulate` offers to the table whose weights these are."""
    require_range("the number of requests", requests, 1, limits.MAX_REQUESTS)
    warmup = warmup_requests(load, warmup)
    rates_gbps, node_count = np.array(weights.rates_gbps), math.isqrt(len(weights.pair_weights))
    offered = _offered(weights)
    shape = (len(weights.pair_weights), len(offered.class_shares), len(rates_gbps))
    draws = pattern.traffic(offered.class_weights, load, seed)
    if notice := offered.notice():
        notify(notice)

    def pieces() -> Iterator[Events]:
        connection_request = np.zeros(draws.connection_count, dtype=np.int64)
        for first in range(0, warmup + requests, _REQUESTS_IN_PIECE):
            (classes, connections), times = draws.take_timed(min(_REQUESTS_IN_PIECE, warmup + requests - first))
            arrives = classes >= 0
            arrived = np.cumsum(arrives)
            events = np.empty(len(classes), dtype=EVENT)
            events["action"] = ~arrives  # SETUP is 0 and TEARDOWN is 1
            events["subject"] = _request_numbers(arrives, first + arrived - 1, connections, connection_request)
            pairs, events["class_number"], rates = np.unravel_index(classes * arrives, shape)
            events["source"], events["target"] = np.divmod(pairs, node_count)
            events["gbps"], events["time"] = rates_gbps.take(rates) * arrives, times
            yield events

    return EventStream(pieces(), warmup, requests, load)


def _offered(weights: pb.GetTrafficResponse) -> Offered:
    shares = tuple(weights.class_shares) or (1.0,)
    servable = np.ones((len(weights.pair_weights), len(shares)), dtype=bool)
    servable.flat[list(weights.left_out)] = False
    left_out = (weights.pairs_without_routes, weights.pairs_out_of_reach)
    by_class: dict[str, Any] = {"class_shares": shares, "servable": servable, "too_slow": weights.pairs_too_slow}
    return Offered(np.array(weights.pair_weights), np.array(weights.rate_weights), *left_out, **by_class)


def _request_numbers(
    arrives: Bools, latest_arrival: Ints, connections: NDArray[np.uint32], connection_request: Ints
) -> Ints:
    """The latest request to take each event's connection index. `connection_request` carries it between pieces."""
    order = np.argsort(connections.astype(np.min_scalar_type(len(connection_request))), kind="stable")
    connections, arrives, latest_arrival = connections.take(order), arrives.take(order), latest_arrival.take(order)
    by_connection = np.where(arrives, latest_arrival, np.roll(latest_arrival, 1))  # the two alternate
    firsts = np.flatnonzero(np.append(True, connections[1:] != connections[:-1]))
    carried, lasts = firsts[~arrives[firsts]], firsts - 1
    by_connection[carried] = connection_request[connections[carried]]
    connection_request[connections[lasts]] = by_connection[lasts]
    numbers = np.empty_like(by_connection)
    numbers[order] = by_connection
    return numbers
