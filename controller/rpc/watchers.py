"""The watch streams. Admission only hands over raw arrays; messages are built later, in a small share of the time."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator, Sequence

from controller.core.events import Happening, ServiceEvents
from controller.core.refusal import Refusal, overloaded, shutting_down
from controller.core.state import ControllerState
from flexgrid import contract
from flexgrid.v1 import controller_pb2 as pb

_EVENTS_IN_REPLY = 256
_REST_FOR_EACH_SECOND_OF_WORK = 9  # all watchers together get a tenth of the event loop at most


class _Watcher:
    def __init__(self, skip_services: bool) -> None:
        self.skip_services = skip_services
        self.queue: deque[Happening] = deque()
        self.backlog = 0
        self.woken = asyncio.Event()
        self.end: Refusal | None = None


class Watchers:
    def __init__(self, state: ControllerState) -> None:
        self._state = state
        self._watchers: set[_Watcher] = set()
        self._turn = asyncio.Lock()
        self._rest_until = 0.0
        self.dropped = 0

    def publish(self, happenings: Sequence[Happening]) -> None:
        for watcher in list(self._watchers):
            for happening in happenings:
                about_services = isinstance(happening, ServiceEvents)
                if not (about_services and watcher.skip_services):
                    watcher.queue.append(happening)
                    watcher.backlog += len(happening.outcomes) if isinstance(happening, ServiceEvents) else 1
                    watcher.woken.set()
            if watcher.backlog > contract.MAX_WATCHER_BACKLOG:
                self.dropped += 1
                watcher.queue.clear()
                message = (
                    f"the watcher fell more than the limit of {contract.MAX_WATCHER_BACKLOG:,} events behind;"
                    " read faster or skip services, and watch again"
                )
                self._end(watcher, Refusal(pb.ERROR_REASON_WATCHER_TOO_SLOW, message))

    def close(self) -> None:
        for watcher in list(self._watchers):
            self._end(watcher, shutting_down())

    def _end(self, watcher: _Watcher, refusal: Refusal | None) -> None:
        watcher.end = refusal
        watcher.woken.set()
        self._watchers.discard(watcher)
        self._state.watched = any(not other.skip_services for other in self._watchers)

    async def replies(self, request: pb.WatchRequest) -> AsyncGenerator[bytes]:
        """Start it just after a commit. It ends by raising `Refusal`."""
        if len(self._watchers) >= contract.MAX_WATCHERS:
            raise overloaded("watchers", contract.MAX_WATCHERS)
        watcher = _Watcher(request.skip_services)
        self._watchers.add(watcher)
        self._state.watched |= not request.skip_services
        try:
            yield pb.WatchResponse(last_sequence=self._state.sequence).SerializeToString()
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
            happening = watcher.queue.popleft()
            if isinstance(happening, ServiceEvents):
                happening, rest = happening.split(room)
                happening.add_to(response, self._state.network)
                if len(rest.outcomes):
                    watcher.queue.appendleft(rest)
            else:
                response.events.append(happening)
            response.last_sequence = response.events[-1].sequence
        watcher.backlog -= len(response.events)
        return response

    def __len__(self) -> int:
        return len(self._watchers)
