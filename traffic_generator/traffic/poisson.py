"""The simulator's own Poisson traffic, with request numbers and a clock added. The mean holding time is 1."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from flexgrid import limits
from flexgrid.arrays import Ints
from flexgrid.errors import notify, require_range
from flexgrid.simulation.demand import Offered
from flexgrid.simulation.traffic import PoissonTraffic, warmup_requests
from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.traffic.events import EVENT, Action, Events, Traffic

_REQUESTS_IN_PIECE = 2**13
_CLOCK_STREAM = int.from_bytes(b"time")


def poisson_traffic(
    weights: pb.GetTrafficResponse, *, load: float, requests: int, seed: int, warmup: int | None = None
) -> Traffic:
    """What `simulate` offers to the table whose weights these are."""
    require_range("the number of requests", requests, 1, limits.MAX_REQUESTS)
    warmup = warmup_requests(load, warmup)
    rates_gbps, node_count = np.array(weights.rates_gbps), math.isqrt(len(weights.pair_weights))
    left_out = weights.pairs_without_routes, weights.pairs_out_of_reach
    offered = Offered(np.array(weights.pair_weights), np.array(weights.rate_weights), *left_out)
    draws = PoissonTraffic(offered.kind_weights, load, seed)
    if notice := offered.notice():
        notify(notice)
    clock = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_CLOCK_STREAM,)))

    def pieces() -> Iterator[Events]:
        seat_request = np.zeros(draws.seat_count, dtype=np.int64)
        now, present = 0.0, 0
        for first in range(0, warmup + requests, _REQUESTS_IN_PIECE):
            kinds, seats = draws.take(min(_REQUESTS_IN_PIECE, warmup + requests - first))
            arrives = kinds >= 0
            events = np.zeros(len(kinds), dtype=EVENT)
            events["action"] = np.where(arrives, Action.SETUP, Action.TEARDOWN)
            events["subject"] = _request_numbers(arrives, seats, seat_request, first)
            pairs, rates = np.divmod(kinds * arrives, len(rates_gbps))
            events["source"], events["target"] = np.divmod(pairs, node_count)
            events["gbps"] = rates_gbps[rates] * arrives

            change = np.where(arrives, 1, -1)
            present_after = present + np.cumsum(change)
            gaps = clock.standard_exponential(len(kinds)) / (load + present_after - change)
            events["time"] = now + np.cumsum(gaps)
            now, present = events["time"][-1], present_after[-1]
            yield events

    return Traffic(pieces(), warmup, requests, load)


def _request_numbers(arrives: NDArray[np.bool_], seats: NDArray[np.uint32], seat_request: Ints, first: int) -> Ints:
    """The request behind each event: the latest to take its seat. `seat_request` carries that from piece to piece."""
    numbers = np.where(arrives, first + np.cumsum(arrives) - 1, seat_request[seats])
    order = np.argsort(seats.astype(np.min_scalar_type(len(seat_request))), kind="stable")
    same_seat = seats[order[1:]] == seats[order[:-1]]
    follows_arrival = same_seat & ~arrives[order[1:]]
    numbers[order[1:][follows_arrival]] = numbers[order[:-1][follows_arrival]]
    latest = order[np.append(~same_seat, True)]
    seat_request[seats[latest]] = numbers[latest]
    return numbers
