"""The bound on queued calls.

They queue inside gRPC, which hands them over one at a time and past its own bound cancels them without saying why.
Only its channelz counters show the queue, so we read those now and then, and refuse as many calls as are too many.
"""

import asyncio
import json
from collections import deque

from controller.core.refusal import overloaded
from controller.logs import log
from flexgrid.base import contract

_CALLS_BETWEEN_COUNTS = 256
_STANDING_SECONDS = 10


def open_calls() -> int:
    """Queued or under way, and also any that gRPC itself cancelled, which it never counts as ended."""
    from grpc._cython import cygrpc  # type: ignore[attr-defined]  # private, and what grpcio-channelz calls

    servers = [server["data"] for server in json.loads(cygrpc.channelz_get_servers(0)).get("server", ())]
    signs = {"callsStarted": 1, "callsSucceeded": -1, "callsFailed": -1}
    return sum(sign * int(server.get(counter, 0)) for server in servers for counter, sign in signs.items())


class Backlog:
    def __init__(self) -> None:
        self._calls = self._excess = 0
        self._recent = deque([0], maxlen=_STANDING_SECONDS)
        self._countable = True

    async def track(self) -> None:
        """What stays open for many seconds is no queue, and must not be held against new calls."""
        while True:
            await asyncio.sleep(1)
            self._recent.append(self._count_open())
            if self._excess > 0:  # the queued calls may have given up
                self._excess = self._count_excess()

    def _count_open(self) -> int:
        if self._countable:
            try:
                return open_calls()
            except Exception as error:  # a later grpcio may change its private parts in any way
                self._countable = False
                log.warning("this grpcio does not show its queue, so only its own bound holds", cause=repr(error))
        return 0

    def _count_excess(self) -> int:
        return self._count_open() - min(self._recent) - contract.MAX_QUEUED_CALLS

    def admit(self) -> None:
        self._calls += 1
        if self._calls % _CALLS_BETWEEN_COUNTS == 0:
            self._excess = self._count_excess()
        if self._excess > 0:
            self._excess -= 1
            raise overloaded("queued calls", contract.MAX_QUEUED_CALLS)
