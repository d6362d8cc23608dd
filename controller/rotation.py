"""Taking a new token and new certificates from their files, without a restart and without touching the table."""

import asyncio
import contextlib
from collections.abc import Callable

from controller.access import Rotation, ServerAccess
from controller.logs import log
from flexgrid.base.errors import InputError

_LOOK_EVERY_SECONDS = 1


class Rotator:
    """A file that is refused leaves the old one in force, and is tried again at each look."""

    def __init__(self, access: ServerAccess) -> None:
        self._access = access
        self._turn = asyncio.Lock()
        self._faults: dict[str, str] = {}  # each is logged once
        self._closed = asyncio.Event()

    async def keep_looking(self) -> None:
        while self._access.has_files and not self._closed.is_set():
            await self.look()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._closed.wait(), _LOOK_EVERY_SECONDS)

    async def look(self) -> None:
        async with self._turn:
            if not self._closed.is_set():
                await self._rotate("token", self._access.read_new_token)
                await self._rotate("certificates", self._access.read_new_certificates)

    async def close(self) -> None:
        """Wait for a rotation that is under way, since it may be reopening a port."""
        async with self._turn:
            self._closed.set()

    async def _rotate(self, what: str, read: Callable[[], Rotation | None]) -> None:
        try:
            rotation = await asyncio.to_thread(read)
        except (InputError, OSError) as error:
            if self._faults.get(what) != str(error):
                log.error("rotation refused, so the old one stays", what=what, cause=str(error))
            self._faults[what] = str(error)
            return
        self._faults.pop(what, None)
        if rotation is not None:
            for follow in self._access.followers:
                await follow(rotation)
            log.info("rotated", what=what)
