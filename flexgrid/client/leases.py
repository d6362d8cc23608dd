"""Holding a lease: renewing it in the background, and ending it."""

import asyncio
from typing import Self

from grpc.aio import AioRpcError

from flexgrid.base import contract
from flexgrid.base.errors import OpdppError, require_range
from flexgrid.client.connection import Connection, change_request
from flexgrid.client.failures import ControllerError, reason_of
from flexgrid.v1 import controller_pb2 as pb

_RENEWALS_IN_A_TERM = 3
_RETRY_SECONDS = 0.25


class Lease:
    """An owner's lease, from `Client.lease`. It is renewed for as long as its `async with` block runs.

    Leaving the block tears down the owner's services and repairs its cuts, as the controller does if the program dies.
    It then raises ControllerError if the lease had lapsed meanwhile.
    """

    def __init__(self, connection: Connection, owner: str, seconds: float) -> None:
        require_range("the lease in seconds", seconds, contract.MIN_LEASE_SECONDS, contract.MAX_LEASE_SECONDS)
        self._connection, self.owner, self.seconds = connection, owner, seconds
        self._renewing: asyncio.Task[None] | None = None
        self.is_taken = self._lapsed = False

    async def __aenter__(self) -> Self:
        await self.take()
        return self

    async def __aexit__(self, failure: object, *_: object) -> None:
        try:
            await self.end()
            self.check()
        except OpdppError:
            if failure is None:  # or the first is the one to report
                raise

    async def take(self) -> None:
        """Take the lease, and start renewing it."""
        request = change_request(pb.LeaseRequest, "", owner=self.owner, seconds=self.seconds)
        await self._connection.call("SetLease", request, pb.LeaseResponse)
        self.is_taken, self._lapsed = True, False
        self._renewing = asyncio.create_task(self._keep_renewing())

    def check(self) -> None:
        """Raise ControllerError if the lease is known to have lapsed."""
        if self._lapsed:
            raise ControllerError(
                f"the lease of {self.owner!r} is gone, and its services with it: no renewal came within"
                f" {self.seconds:g} s, or the controller lost its state; start again, perhaps with a longer lease",
                "LEASE_LAPSED",
            )

    async def end(self, *, keep: bool = False) -> None:
        """End the lease now. With `keep`, the owner's services and cuts stay for good."""
        if self.is_taken:
            self.stop_renewing()
            request = change_request(pb.LeaseRequest, "", owner=self.owner, release=not keep)
            self._lapsed = not (await self._connection.call("SetLease", request, pb.LeaseResponse)).was_held
            self.is_taken = False

    def stop_renewing(self) -> None:
        """Leave the lease to lapse."""
        renewing, self._renewing = self._renewing, None
        if renewing is not None:
            renewing.cancel()

    async def _keep_renewing(self) -> None:
        request = pb.LeaseRequest(owner=self.owner, seconds=self.seconds, renew_only=True)
        pause = interval = self.seconds / _RENEWALS_IN_A_TERM
        while self._renewing is not None and not self._lapsed:
            await asyncio.sleep(pause)
            try:
                await self._connection.start("SetLease", request, timeout=self._connection.timeout)
                pause = interval
            except AioRpcError as error:  # only the controller can say that it is too late
                self._connection.may_retry(error)  # which takes up a new token
                pause, self._lapsed = _RETRY_SECONDS, reason_of(error) == "LEASE_LAPSED"
