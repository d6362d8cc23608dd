"""Random cuts and repairs, mixed into traffic. Their times are counted in requests, so they suit any pace."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flexgrid.base import limits
from flexgrid.base.errors import require_range
from traffic_generator.traffic.events import EVENT, Action, Events, EventStream

_CUT_STREAM = int.from_bytes(b"cuts")


@dataclass(frozen=True)
class CutPlan:
    """Cuts come as a Poisson process and last an exponential time. One that would exceed `at_once` is skipped."""

    every: float  # mean requests from one cut to the next
    lasting: float  # mean requests from a cut to its repair
    at_once: int = 1

    def __post_init__(self) -> None:
        require_range("the number of requests between cuts", self.every, 1, limits.MAX_REQUESTS)
        require_range("the number of requests before a repair", self.lasting, 0, limits.MAX_REQUESTS)
        require_range("the number of cuts at once", self.at_once, 1, limits.MAX_LINKS)


def with_cuts(traffic: EventStream, plan: CutPlan, link_count: int, seed: int) -> EventStream:
    """The same requests, with cuts that start after the warm-up. Every whole link is equally likely to be cut."""

    def pieces() -> Iterator[Events]:
        changes = _changes(plan, link_count, seed, traffic.warmup)
        moment, action, link = next(changes)
        for events in traffic.pieces:
            setups = np.flatnonzero(events["action"] == Action.SETUP)
            numbers = events["subject"][setups]
            places, added = [], []
            while len(setups) and moment <= numbers[-1]:
                places.append(setups[math.ceil(moment) - numbers[0]])
                added.append((events["time"][places[-1]], 0.0, link, 0, 0, action, 0))
                moment, action, link = next(changes)
            yield np.insert(events, places, np.array(added, dtype=EVENT)) if added else events

    return traffic._replace(pieces=pieces())


def _changes(plan: CutPlan, link_count: int, seed: int, start: float) -> Iterator[tuple[float, Action, int]]:
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_CUT_STREAM,)))
    whole = list(range(link_count))
    repairs: list[tuple[float, int]] = []
    now = start
    while True:
        if len(repairs) == min(plan.at_once, link_count):
            now = repairs[0][0]  # a Poisson process has no memory, so the skipped cuts need not be drawn
        now += random.exponential(plan.every)
        while repairs and repairs[0][0] <= now:
            moment, link = heapq.heappop(repairs)
            whole.append(link)
            yield moment, Action.REPAIR, link
        link = whole.pop(random.integers(len(whole)))
        heapq.heappush(repairs, (now + random.exponential(plan.lasting), link))
        yield now, Action.FAIL, link
