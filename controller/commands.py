"""The one path by which any interface changes the state: draining, retries, pauses and commit."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

from controller.core.idempotency import RetryKey
from controller.core.pauses import Paused
from controller.core.refusal import Reason, Refusal, shutting_down
from controller.core.state import ControllerState
from controller.storage.committer import Committer

Reply = TypeVar("Reply")
Command = Callable[[ControllerState, float], Reply]
"""A command gets the state and the time, and never awaits. If it raises `Refusal`, it has changed nothing."""

TURN_SECONDS = 0.015
_REST_SECONDS = 0.004  # a call takes several turns of the event loop, and each would wait for more long work
_WAIT_FOR_DISK_SECONDS = 0.25


class Commands:
    def __init__(
        self,
        state: ControllerState,
        committer: Committer,
        clock: Callable[[], float] = time.time,
        turn_seconds: float = TURN_SECONDS,
    ) -> None:
        self._state = state
        self._committer = committer
        self._clock = clock
        self._open = True
        self._turn_seconds = turn_seconds
        self._turn_ends = 0.0
        self._long_work = asyncio.Lock()  # paused commands take turns, so that together they leave the same rests
        self._tasks: set[asyncio.Task[Any]] = set()
        state.must_pause = lambda: time.monotonic() >= self._turn_ends

    def stored_state(self) -> ControllerState:
        """The state for reading, which shows only what is stored. Do not keep it across an await."""
        self._committer.commit()
        return self._state

    def drain(self) -> None:
        """Refuse every later command."""
        self._open = False

    def stop(self) -> None:
        """Give up the paused commands. The next start finishes those that had begun."""
        for task in self._tasks:
            task.cancel()

    def check_open(self) -> None:
        if not self._open:
            raise shutting_down()

    def run_unstored(self, command: Command[Reply]) -> Reply:
        """Carry out a command that has nothing to write, and which therefore works on a full disk too."""
        self.check_open()
        return command(self.stored_state(), self._clock())

    async def run(
        self, command: Command[Reply], retry: RetryKey | None = None, turn_seconds: float = math.inf
    ) -> Reply:
        """Carry out a command, and answer once its changes are stored.

        With a `retry` key the reply must be bytes, and a command that came before gets its first reply again.
        A command that pauses is run to its end, even if its caller is cancelled. `turn_seconds` may shorten
        its first turn.
        """
        self.check_open()
        try:
            return await self._take_turn(command, retry, min(turn_seconds, self._turn_seconds))
        except Paused as pause:
            return await asyncio.shield(self.finish(command, retry, pause.begun))

    def finish(self, command: Command[Reply], retry: RetryKey | None, begun: bool) -> asyncio.Task[Reply]:
        """Go on with a paused command in the background."""
        task = asyncio.create_task(self._take_turns(command, retry, begun))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _take_turns(self, command: Command[Reply], retry: RetryKey | None, begun: bool) -> Reply:
        while True:
            try:
                async with self._long_work:
                    await asyncio.sleep(_REST_SECONDS)
                    if not begun:
                        self.check_open()
                    return await self._take_turn(command, retry, self._turn_seconds)
            except Paused as pause:
                begun |= pause.begun
            except Refusal as refusal:
                if not (begun and refusal.reason is Reason.STORAGE_FAILED):
                    raise
                await asyncio.sleep(_WAIT_FOR_DISK_SECONDS)

    async def _take_turn(self, command: Command[Reply], retry: RetryKey | None, seconds: float) -> Reply:
        state = self._state
        try:
            if retry and (first_reply := state.answers.recall(retry)) is not None:
                return cast(Reply, first_reply)
            self._committer.check_ready()
            self._turn_ends = time.monotonic() + seconds
            now = self._clock()
            reply = command(state, now)
            if retry:
                state.answers.remember(retry, cast(bytes, reply), now)
                state.dirty = True
            return reply
        finally:  # even a refusal may rest on a change that is not yet stored
            await self._committer.settled()
