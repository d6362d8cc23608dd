"""The recent past, second by second, so that a page that opens late still shows it."""

import asyncio
import time
from collections import deque
from copy import deepcopy
from itertools import takewhile
from typing import NoReturn

from msgspec import Struct

from controller.view import View
from flexgrid.live.replacements import Cause

SAMPLE_SECONDS = 1
KEPT_SAMPLES = 900


class Sample(Struct):
    """What happened since the sample before."""

    number: int  # from 1
    unix_seconds: float
    seconds: float
    accepted: int
    blocked: int
    squeeze_sum: float
    restored: int  # times that a service got new flows after a cut
    drained: int  # or for a drain
    retuned: int  # flows
    modified: int
    reverted: int
    preempted: int


class Timeline:
    def __init__(self, view: View) -> None:
        self._view = view
        self._samples: deque[Sample] = deque(maxlen=KEPT_SAMPLES)
        self._totals, self._taken = deepcopy(view.state.totals), time.monotonic()

    async def record(self) -> NoReturn:
        while True:
            await asyncio.sleep(SAMPLE_SECONDS)
            self.take_sample()

    def take_sample(self) -> None:
        totals, now = deepcopy(self._view.state.totals), time.monotonic()
        sample = Sample(
            number=self._samples[-1].number + 1 if self._samples else 1,
            unix_seconds=time.time(),
            seconds=now - self._taken,
            accepted=totals.accepted - self._totals.accepted,
            blocked=totals.blocked - self._totals.blocked,
            squeeze_sum=totals.squeeze_sum - self._totals.squeeze_sum,
            **{cause.value: totals.replaced[cause] - self._totals.replaced[cause] for cause in Cause},
        )
        self._samples.append(sample)
        self._totals, self._taken = totals, now

    def after(self, number: int) -> list[Sample]:
        return list(takewhile(lambda sample: sample.number > number, reversed(self._samples)))[::-1]
