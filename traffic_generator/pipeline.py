"""The batch stream, with batches sent ahead of their answers, and sent again after a lost connection.

A batch keeps its request id, so the controller applies it once and repeats its first answer. A batch that is refused
because the network has other numbers was not applied, so it is built anew, as are those behind it.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, Self

from grpc import StatusCode
from grpc.aio import AioRpcError

from flexgrid.base.errors import OpdppError
from flexgrid.client.client import Client
from flexgrid.client.connection import RETRY_PAUSE_SECONDS
from flexgrid.client.failures import UnreachableError, reason_of
from flexgrid.v1 import controller_pb2 as pb

BuildBatch = Callable[[], pb.BatchRequest]
OnAnswer = Callable[[pb.BatchResponse], None]


class _Unanswered(NamedTuple):
    batch: pb.BatchRequest
    build: BuildBatch
    on_answer: OnAnswer


def cancellations() -> int:
    """How often the running task has been cancelled."""
    task = asyncio.current_task()
    return task.cancelling() if task else 0


class Pipeline:
    """Each batch's `on_answer` is called once, in order. A failure comes out of `wait_until`.

    `learn_numbers` is awaited when the controller's network has been renumbered, before the batches are built anew.
    """

    def __init__(self, client: Client, learn_numbers: Callable[[], Awaitable[object]]) -> None:
        self._client = client
        self._learn_numbers = learn_numbers
        self._unanswered: deque[_Unanswered] = deque()
        self._written = 0  # how many of those the present stream has carried
        self._proven = False  # whether the present stream has brought an answer
        self._interruption: AioRpcError | None = None  # the latest since the last answer
        self._failure: Exception | None = None  # of an `on_answer`
        self._writable, self._answered = asyncio.Event(), asyncio.Event()
        self._deadline = asyncio.timeout(None)

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._run())
        self._task.add_done_callback(lambda _: self._answered.set())
        self._patience = asyncio.create_task(self._wait_while_busy())
        await asyncio.sleep(0)  # the task enters its deadline, which `send` moves
        return self

    async def __aexit__(self, *_: object) -> None:
        self._task.cancel()
        self._patience.cancel()
        await asyncio.gather(self._task, self._patience, return_exceptions=True)

    def send(self, build: BuildBatch, on_answer: OnAnswer) -> None:
        self._unanswered.append(_Unanswered(build(), build, on_answer))
        if len(self._unanswered) == 1:
            self._restart_deadline()
        self._writable.set()

    async def wait_until(self, unanswered: int) -> None:
        """Wait until at most this many batches lack an answer."""
        while len(self._unanswered) > (0 if self._failure else unanswered) and not self._task.done():
            self._answered.clear()
            await self._answered.wait()
        if self._failure:
            raise self._failure
        if self._task.done():
            self._task.result()

    def _restart_deadline(self) -> None:
        if not self._task.done() and not self._deadline.expired():
            when = asyncio.get_running_loop().time() + self._client.timeout
            self._deadline.reschedule(when if self._unanswered else None)

    async def _wait_while_busy(self) -> None:
        """A batch may take longer than the timeout. So the deadline moves while the controller is working on it."""
        while not cancellations():
            oldest = self._unanswered[0] if self._unanswered else None
            await asyncio.sleep(self._client.timeout / 4)
            if self._unanswered and self._unanswered[0] is oldest and not self._interruption:
                with contextlib.suppress(OpdppError):  # the deadline tells of a controller that does not answer
                    if oldest.batch.owner in (await self._client.status()).busy_owners:
                        self._restart_deadline()

    async def _run(self) -> None:
        try:
            async with self._deadline:
                while True:
                    is_renumbered = await self._stream()
                    if cancellations():  # grpc.aio swallows one that meets a stream as it fails to start
                        raise asyncio.CancelledError
                    if not is_renumbered:
                        await asyncio.sleep(RETRY_PAUSE_SECONDS)
                    elif not self._proven:  # a longer stream may have lost answers, so the next one must confirm it
                        await self._renumber()
        except TimeoutError:
            cause = f" ({self._interruption.details()})" if self._interruption else ""
            raise UnreachableError(
                f"no answer from the controller at {self._client.target} for {self._client.timeout:g} s{cause};"
                " check that it is running, or raise --timeout"
            ) from None

    async def _renumber(self) -> None:
        if self._interruption and self._interruption.code() == StatusCode.INTERNAL:
            self._client.transport_errors -= 1  # that was this refusal, hidden by a write that raced with it
        self._interruption = None
        await self._learn_numbers()
        self._unanswered = deque(each._replace(batch=each.build()) for each in self._unanswered)

    async def _stream(self) -> bool:
        """Use one stream until it ends. Returns whether a renumbered network ended it."""
        call = self._client.start("Batch")
        self._written, self._proven = 0, False
        writer = asyncio.create_task(self._write(call))
        try:
            while answer := await call.read():
                self._written, self._proven, self._interruption = self._written - 1, True, None
                self._hand_over(answer)
                self._restart_deadline()
                self._writable.set()
                self._answered.set()
        except AioRpcError as error:
            if reason_of(error) == "NETWORK_CHANGED":
                return True
            if not self._client.may_retry(error):
                raise self._client.explained(error) from None
            self._client.transport_errors += self._interruption is None
            self._interruption = error
        finally:
            writer.cancel()
            call.cancel()
        return False

    def _hand_over(self, answer: pb.BatchResponse) -> None:
        on_answer = self._unanswered.popleft().on_answer
        if self._failure is None:
            try:
                on_answer(answer)
            except (OpdppError, OSError) as error:  # keep reading, so that nothing is under way when it comes out
                self._failure = error

    async def _write(self, call: Any) -> None:
        # A write that races with a refusal hides the refusal's status, so a new stream starts with a single batch.
        with contextlib.suppress(AioRpcError, asyncio.InvalidStateError):  # the reader sees the failure too
            while True:
                while self._written < len(self._unanswered) and (self._proven or not self._written):
                    self._written += 1
                    await call.write(self._unanswered[self._written - 1].batch)
                self._writable.clear()
                await self._writable.wait()
