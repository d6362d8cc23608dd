"""Grouped commits. Memory runs ahead of the disk only until the next one, and nobody is told before it.

gRPC does not show how many calls are queued. So now and then a commit waits until calls stop coming, which counts the
callers, and later groups wait for half that many. A lone caller's changes are stored at once.
"""

import asyncio
import time
from collections.abc import Callable

from controller.core.changes import Commit
from controller.core.refusal import Reason, Refusal
from controller.core.state import ControllerState
from controller.logs import log
from controller.storage.database import Database, StorageError
from controller.storage.journal import entry_of, whole_entry

_REST_SECONDS = 0.5  # after a failed write, since undoing one reads the whole state
_QUIET_SECONDS = 0.002
_LARGEST_GROUP = 32
_COMMITS_BETWEEN_COUNTS = 256


class Committer:
    def __init__(
        self,
        state: ControllerState,
        database: Database | None,
        publish: Callable[[Commit], None],
        give_up: Callable[[str], None],
    ) -> None:
        self._state, self._database, self._publish, self._give_up = state, database, publish, give_up
        self._waiters: list[asyncio.Future[Refusal | None]] = []
        self._stored_services = state.services  # a new table may bring new rows, which the journal must start from
        self._group_size = 1
        self._timer: asyncio.TimerHandle | None = None
        self._failure = ""
        self._resting_until = 0.0
        self.commits = self.failures = 0

    def check_ready(self) -> None:
        """Call it before a change."""
        if self._failure and time.monotonic() < self._resting_until:
            raise self._refusal()

    async def settled(self) -> None:
        """Wait until all that was done so far is stored. Being cancelled here does not stop the commit."""
        if self._database is None or not self._state.dirty or len(self._waiters) + 1 >= self._group_size:
            refusal = self.commit()
        else:
            if self._timer is None:
                self._timer = asyncio.get_running_loop().call_later(_QUIET_SECONDS, self._commit_if_quiet, 1)
            self._waiters.append(waiter := asyncio.get_running_loop().create_future())
            refusal = await waiter
        if refusal:
            raise refusal

    def _commit_if_quiet(self, seen: int) -> None:
        if len(self._waiters) > seen:
            self._timer = asyncio.get_running_loop().call_later(
                _QUIET_SECONDS, self._commit_if_quiet, len(self._waiters)
            )
        else:
            self.commit()
            self._group_size = seen // 2

    def commit(self) -> Refusal | None:
        """Store what is pending now, or undo it and return why. Readers call it first, to see only what is stored."""
        state, database = self._state, self._database
        waiters, self._waiters = self._waiters, []
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        refusal = None
        try:
            if database is None:
                state.answers.forgotten.clear()
            elif state.dirty:
                self._write(database)
        except StorageError as error:
            assert database is not None
            refusal = self._undo(database, error)
        else:
            if state.dirty or state.pending:
                self._publish(state.commit(time.time()))
        for waiter in waiters:
            if not waiter.done():
                waiter.set_result(refusal and self._refusal())
        return refusal

    def _write(self, database: Database) -> None:
        state, answers = self._state, self._state.answers
        if database.wants_snapshot or state.services is not self._stored_services:
            database.write(whole_entry(state.snapshot()), answers.pending, answers.forgotten)
            answers.forgotten.clear()
            self._start_from_rows()
        else:
            database.write(entry_of(state), answers.pending)
        self.commits += 1
        if self.commits % _COMMITS_BETWEEN_COUNTS == 0:
            self._group_size = _LARGEST_GROUP
        elif self._group_size == _LARGEST_GROUP:
            self._group_size //= 2

    def _start_from_rows(self) -> None:
        """Note that the disk holds the services as they are."""
        self._stored_services = self._state.services
        self._stored_services.take_changes()

    def _undo(self, database: Database, error: StorageError) -> Refusal:
        self.failures += 1
        self._failure = str(error)
        log.error("write failed", cause=self._failure)
        try:
            stored = database.read_after_failure()
        except StorageError as second_error:
            self._resting_until = float("inf")
            self._give_up(f"the state can be neither written nor read ({second_error}); check the disk and start again")
        else:
            self._state.roll_back(stored.snapshot, stored.answers)
            self._start_from_rows()
            self._resting_until = time.monotonic() + _REST_SECONDS
        return self._refusal()

    def _refusal(self) -> Refusal:
        return storage_failed(self._failure)


def storage_failed(cause: object) -> Refusal:
    return Refusal(
        Reason.STORAGE_FAILED,
        f"the controller cannot write its state ({cause}), so nothing changed; free space on its disk and try again",
    )
