"""Restoring, draining and reverting in the background, a few services at a time, so that no call waits long for it.

A rest follows each slice of work: a call takes several turns of the event loop, and each would wait for another slice.
"""

import asyncio
import contextlib
import time
from collections.abc import Generator
from typing import TypeVar

from controller.commands import Commands
from controller.core.refusal import Refusal
from controller.core.state import ControllerState

Result = TypeVar("Result")

_SLICE_SECONDS = 0.004
_RESTS_WHEN_NOT_URGENT = 4  # under load every teardown brings another try, so those get a fifth of the time at most
_RETRY_SECONDS = 0.5
_LOOK_EVERY_SECONDS = 0.25


class BackgroundRestoration:
    def __init__(self, state: ControllerState, commands: Commands) -> None:
        self._state, self._commands = state, commands
        self._refused = False
        self._due, self._stepped = asyncio.Event(), asyncio.Event()

    def wake(self) -> None:
        """Call it after every commit."""
        if self._state.live.healer.queue.pending:
            self._due.set()

    async def run(self) -> None:
        self.wake()
        while await self._due.wait():
            self._due.clear()
            urgent = self._state.live.healer.queue.is_urgent
            started = time.monotonic()
            try:
                await self._commands.run(_restore_some, turn_seconds=_SLICE_SECONDS)
                self._refused = False
            except Refusal:  # the disk is full, or the controller is stopping
                self._refused = True
            self._stepped.set()
            rest = (time.monotonic() - started) * (1 if urgent else _RESTS_WHEN_NOT_URGENT)
            await asyncio.sleep(_RETRY_SECONDS if self._refused else rest)
            self.wake()

    async def settled(self) -> None:
        """Wait until the restoration that follows a change of a link has ended, or cannot be stored."""
        while self._state.live.healer.queue.follows_link_change:
            self._stepped.clear()
            self._due.set()
            await self._stepped.wait()
            if self._refused:
                return


def _restore_some(state: ControllerState, _: float) -> None:
    state.restore(state.live.healer.restore_pending())


async def revert_when_due(state: ControllerState, commands: Commands) -> None:
    """Take home the services whose class reverts by itself."""
    while True:
        await asyncio.sleep(_LOOK_EVERY_SECONDS)
        with contextlib.suppress(Refusal):  # the disk is full, or the controller is stopping
            while state.live.healer.waits.next_time <= time.time():
                await commands.run(_revert_some, turn_seconds=_SLICE_SECONDS)
                await asyncio.sleep(_SLICE_SECONDS)


def _revert_some(state: ControllerState, now: float) -> None:
    state.restore(state.live.healer.revert_due(now))


async def in_slices(steps: Generator[object, None, Result]) -> Result:
    """Run long work to its end, and let calls through meanwhile."""
    while True:
        end = time.monotonic() + _SLICE_SECONDS
        try:
            while time.monotonic() < end:
                next(steps)
        except StopIteration as finished:
            result: Result = finished.value
            return result
        await asyncio.sleep(_SLICE_SECONDS)
