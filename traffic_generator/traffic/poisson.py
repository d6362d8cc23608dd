"""The simulator's own Poisson traffic, with request numbers and a clock added. The mean holding time is 1."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from flexgrid import limits
from flexgrid.arrays import Bools, Ints
from flexgrid.errors import notify, require_range
from flexgrid.simulation.demand import Offered
from flexgrid.simulation.traffic import PoissonTraffic, warmup_requests
from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.traffic.events import EVENT, Events, Traffic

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
            arrived = np.cumsum(arrives)
            events = np.empty(len(kinds), dtype=EVENT)
            events["action"] = ~arrives  # SETUP is 0 and TEARDOWN is 1
            events["subject"] = _request_numbers(arrives, first + arrived - 1, seats, seat_request)
            kinds *= arrives
            pairs = kinds // len(rates_gbps)
            events["source"] = sources = pairs // node_count
            events["target"] = pairs - sources * node_count
            events["gbps"] = rates_gbps.take(kinds - pairs * len(rates_gbps)) * arrives

            present_before = present + 2 * (arrived - arrives) - np.arange(len(kinds))
            events["time"] = now + np.cumsum(clock.standard_exponential(len(kinds)) / (load + present_before))
            now, present = events["time"][-1], present + 2 * arrived[-1] - len(kinds)
            yield events

    return Traffic(pieces(), warmup, requests, load)


def _request_numbers(arrives: Bools, latest_arrival: Ints, seats: NDArray[np.uint32], seat_request: Ints) -> Ints:
    """The request behind each event: the latest to take its seat. `seat_request` carries that from piece to piece."""
    order = np.argsort(seats.astype(np.min_scalar_type(len(seat_request))), kind="stable")
    seats, arrives, latest_arrival = seats.take(order), arrives.take(order), latest_arrival.take(order)
    by_seat = np.where(arrives, latest_arrival, np.roll(latest_arrival, 1))  # on a seat, the two kinds alternate
    firsts = np.flatnonzero(np.append(True, seats[1:] != seats[:-1]))
    carried, lasts = firsts[~arrives[firsts]], firsts - 1
    by_seat[carried] = seat_request[seats[carried]]
    seat_request[seats[lasts]] = by_seat[lasts]
    numbers = np.empty_like(by_seat)
    numbers[order] = by_seat
    return numbers
