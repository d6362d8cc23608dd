"""The watch streams. Admission only hands over its changes; messages are built later, in a small share of the time."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator, Iterator
from itertools import islice

from controller.core.changes import Commit, Event
from controller.core.refusal import Reason, Refusal, overloaded, shutting_down
from controller.rpc.messages import event_message
from flexgrid.base import contract
from flexgrid.v1 import controller_pb2 as pb

_EVENTS_IN_REPLY = 256
_REST_FOR_EACH_SECOND_OF_WORK = 9  # all watchers together get a tenth of the event loop at most


class _Watcher:
    def __init__(self, skip_services: bool) -> None:
        self.skip_services = skip_services
        self.queue: deque[Iterator[Event]] = deque()
        self.backlog = 0
        self.woken = asyncio.Event()
        self.end: Refusal | None = None


class Watchers:
    def __init__(self) -> None:
        self._watchers: set[_Watcher] = set()
        self._turn = asyncio.Lock()
        self._rest_until = 0.0
        self.dropped = 0

    def publish(self, commit: Commit) -> None:
        for watcher in list(self._watchers):
            if count := len(commit.notable) if watcher.skip_services else commit.events_count:
                watcher.queue.append(iter(commit.notable) if watcher.skip_services else commit.events())
                watcher.backlog += count
                watcher.woken.set()
            if watcher.backlog > contract.MAX_WATCHER_BACKLOG:
                self.dropped += 1
                watcher.queue.clear()
                message = (
                    f"the watcher fell more than the limit of {contract.MAX_WATCHER_BACKLOG:,} events behind;"
                    " read faster or skip services, and watch again"
                )
                self._end(watcher, Refusal(Reason.WATCHER_TOO_SLOW, message))

    def close(self) -> None:
        for watcher in list(self._watchers):
            self._end(watcher, shutting_down())

    def _end(self, watcher: _Watcher, refusal: Refusal | None) -> None:
        watcher.end = refusal
        watcher.woken.set()
        self._watchers.discard(watcher)

    async def replies(self, request: pb.WatchRequest, last_sequence: int) -> AsyncGenerator[bytes]:
        """Start it just after a commit. It ends by raising `Refusal`."""
        if len(self._watchers) >= contract.MAX_WATCHERS:
            raise overloaded("watchers", contract.MAX_WATCHERS)
        watcher = _Watcher(request.skip_services)
        self._watchers.add(watcher)
        try:
            yield pb.WatchResponse(last_sequence=last_sequence).SerializeToString()
            while watcher.queue or watcher.end is None:
                if not watcher.queue:
                    watcher.woken.clear()
                    await watcher.woken.wait()
                elif reply := await self._paced_reply(watcher):
                    yield reply
            raise watcher.end
        finally:
            self._end(watcher, None)

    async def _paced_reply(self, watcher: _Watcher) -> bytes:
        async with self._turn:
            await asyncio.sleep(self._rest_until - time.monotonic())
            started = time.thread_time()
            reply = self._next_reply(watcher).SerializeToString()
            self._rest_until = time.monotonic() + _REST_FOR_EACH_SECOND_OF_WORK * (time.thread_time() - started)
        return reply

    def _next_reply(self, watcher: _Watcher) -> pb.WatchResponse:
        response = pb.WatchResponse()
        while watcher.queue and (room := _EVENTS_IN_REPLY - len(response.events)):
            for event in islice(watcher.queue[0], room):
                response.events.append(event_message(event))
                response.last_sequence = event.sequence
            if len(response.events) < _EVENTS_IN_REPLY:
                watcher.queue.popleft()
        watcher.backlog -= len(response.events)
        return response

    def __len__(self) -> int:
        return len(self._watchers)
