"""Moving the leases' clock, and clearing up after the owners whose leases have run out."""

import asyncio
import contextlib
import time

from controller.commands import Commands
from controller.core.refusal import Refusal
from controller.core.state import ControllerState

_TICK_SECONDS = 0.25


async def lapse_leases(state: ControllerState, commands: Commands) -> None:
    while True:
        started = time.monotonic()
        await asyncio.sleep(_TICK_SECONDS)
        # Judged before the clock moves, so that a lease renewed late in a tick still has its whole term.
        if state.leases.overdue():
            with contextlib.suppress(Refusal):  # the disk is full, or the controller is stopping
                await commands.run(ControllerState.lapse_overdue)
        state.leases.advance(min(time.monotonic() - started, 2 * _TICK_SECONDS))  # in a stall nobody could renew
