"""A channel to a controller, and calls that are sent again until they are answered."""

import asyncio
import contextlib
import math
import os
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any, Self, TypeVar

from grpc import StatusCode
from grpc.aio import AioRpcError

from flexgrid.base import contract
from flexgrid.base.errors import InputError, require_range
from flexgrid.client.access import Access
from flexgrid.client.failures import ControllerError, UnreachableError, explained, is_passing, never_connected
from flexgrid.v1.controller_pb2_grpc import ControllerStub

Message = TypeVar("Message")

RETRY_PAUSE_SECONDS = 0.05
_MAX_SECONDS = 10**6
_ROTATION_SECONDS = 3  # for calls that left with the old token, and for the controller to take the new one


def new_request_id() -> str:
    return os.urandom(16).hex()


class Connection:
    def __init__(
        self,
        target: str = contract.DEFAULT_ADDRESS,
        access: Access | None = None,
        *,
        timeout: float = 30.0,
        wait: float = 0.0,
    ) -> None:
        require_range("the timeout in seconds", timeout, 0.001, _MAX_SECONDS)
        require_range("the wait in seconds", wait, 0, _MAX_SECONDS)
        self.target, self.timeout = target, timeout
        self.transport_errors = 0  # times that a call or a stream had to be sent again
        self._access = access or Access()
        self._metadata = self._access.metadata(target)
        self._rotated_at = -math.inf  # when the token file was last seen to change
        self._wait = wait
        self._reached = False
        self._stub: Any = None

    async def __aenter__(self) -> Self:
        self._channel = self._access.channel(self.target, self.timeout)
        self._stub = ControllerStub(self._channel)  # type: ignore[no-untyped-call]
        return self

    async def __aexit__(self, *_: object) -> None:
        self._stub = None
        await self._channel.close()

    def start(self, method: str, *request: object, timeout: float | None = None) -> Any:
        """A bare grpc.aio call of any method, with this client's access and no retries."""
        if self._stub is None:
            raise RuntimeError("the client is not open; use it as `async with Client(...) as client`")
        return getattr(self._stub, method)(*request, metadata=self._metadata, timeout=timeout)

    def explained(self, error: AioRpcError) -> ControllerError:
        """Our error for the failure of a bare call."""
        return explained(error, self.target, self._access.encrypted)

    def may_retry(self, error: AioRpcError) -> bool:
        """Whether a bare call that failed so may well work in a moment."""
        token_file = self._access.token_file
        if error.code() != StatusCode.UNAUTHENTICATED or not (token_file and Path(token_file).is_file()):
            return is_passing(error)
        before = self._metadata
        with contextlib.suppress(InputError):  # it is being written
            self._metadata = self._access.metadata(self.target)
        if self._metadata != before:
            self._rotated_at = time.monotonic()
        return time.monotonic() - self._rotated_at < _ROTATION_SECONDS

    async def call(self, method: str, request: object, reply_type: type[Message]) -> Message:
        """A unary call of any method, with retries."""
        reply: Message = await self._retried(method, lambda: request)
        return reply

    async def _pages(self, method: str, request: Any) -> AsyncIterator[Any]:
        while True:
            page = await self._retried(method, lambda: request)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def _retried(self, method: str, request: Callable[[], object], extra_seconds: float = 0) -> Any:
        started = time.monotonic()
        interrupted = False
        while True:
            try:
                reply = await self.start(method, request(), timeout=self.timeout + extra_seconds)
            except AioRpcError as error:
                self._reached = self._reached or not never_connected(error)
                patience = self.timeout if self._reached else self._wait
                if not self.may_retry(error) or time.monotonic() - started >= patience:
                    raise self._final(error, request()) from None
                self.transport_errors += self._reached and not interrupted
                interrupted = True
                await asyncio.sleep(RETRY_PAUSE_SECONDS)
            else:
                self._reached = True
                return reply

    def _final(self, error: AioRpcError, request: object) -> ControllerError:
        failure = self.explained(error)
        request_id = getattr(request, "request_id", "")
        if request_id and self._reached and isinstance(failure, UnreachableError):
            advice = f"The change may have been made: repeat it with the request id {request_id} to get its answer"
            return UnreachableError(f"{failure}. {advice}")
        return failure


def checked_message(message_type: Callable[..., Message], **fields: object) -> Message:
    try:
        return message_type(**fields)
    except (ValueError, OverflowError) as error:
        raise InputError(f"a name is not UTF-8 text, or a number is out of range ({error}); correct it") from None
    except TypeError:
        given = ", ".join(f"{name}={value!r}" for name, value in fields.items() if name != "request_id")
        raise InputError(f"a wrong type in {given}; give names as text, such as '1', and the rest as numbers") from None


def change_request(message_type: Callable[..., Message], request_id: str, **fields: object) -> Message:
    return checked_message(message_type, request_id=request_id or new_request_id(), **fields)
