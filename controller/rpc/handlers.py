"""The Controller service. Handlers take and return bytes."""

import asyncio
import contextlib
import functools
import hashlib
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, TypeVar

import grpc
from google.protobuf.message import DecodeError, Message

from controller.commands import Commands
from controller.core.changes import Trigger
from controller.core.idempotency import RetryKey, fingerprint
from controller.core.refusal import Reason, Refusal, overloaded, require_at_most
from controller.core.state import ControllerState
from controller.logs import log
from controller.reload.reloader import Reloaded, Reloader, Upload
from controller.restoration import BackgroundRestoration
from controller.rpc import batches, lightpaths, links, orders, reads, writes
from controller.rpc.backlog import Backlog
from controller.rpc.calls import Calls, Context
from controller.rpc.watchers import Watchers
from controller.settings import DaemonSettings
from controller.storage.backup import backup_chunks
from controller.storage.folder import StateFolder
from flexgrid.base import contract
from flexgrid.v1 import controller_pb2 as pb

Request = TypeVar("Request", bound=Message)
Handler = Callable[[Any, Context], Awaitable[bytes]]

_UPLOAD_SILENCE_SECONDS = 60
_UNREAD_BACKUP_SECONDS = 20  # for each chunk


def _parse(shape: type[Request], content: bytes) -> Request:
    try:
        return shape.FromString(content)
    except DecodeError:
        message = f"this is not a {shape.DESCRIPTOR.full_name}; build the client from the controller's .proto files"
        raise Refusal(Reason.BAD_REQUEST, message) from None


async def _next_message(contents: AsyncIterator[bytes]) -> bytes | None:
    try:
        async with asyncio.timeout(_UPLOAD_SILENCE_SECONDS):
            return await anext(contents, None)
    except TimeoutError:
        cause = f"the upload was silent for the limit of {_UPLOAD_SILENCE_SECONDS} s; send it again"
        raise Refusal(Reason.LIMIT_EXCEEDED, cause) from None


async def _send_backup_chunk(reply: pb.BackupResponse, context: Context) -> None:
    try:
        async with asyncio.timeout(_UNREAD_BACKUP_SECONDS):
            await context.write(reply.SerializeToString())
    except TimeoutError:
        cause = f"the backup lay unread for the limit of {_UNREAD_BACKUP_SECONDS} s; ask again, and read it as it comes"
        raise Refusal(Reason.LIMIT_EXCEEDED, cause) from None


def _upload_key(request: pb.ReloadRequest, chunks: list[bytes]) -> RetryKey:
    content = hashlib.sha256()
    for chunk in chunks:
        content.update(chunk)
    return RetryKey(request.request_id, fingerprint(b"reload", content.digest() + request.SerializeToString()))


def _reload_reply(reloaded: Reloaded) -> bytes:
    fields = reloaded._asdict()
    fields |= {name: value[: contract.MAX_LISTED] for name, value in fields.items() if isinstance(value, list)}
    return pb.ReloadResponse(**fields).SerializeToString()


class _ConcurrencyLimit:
    """A bound on calls of one sort that are under way at once."""

    def __init__(self, what: str, limit: int) -> None:
        self._what, self._limit, self._taken = what, limit, 0

    def __enter__(self) -> None:
        if self._taken >= self._limit:
            raise overloaded(self._what, self._limit)
        self._taken += 1

    def __exit__(self, *_: object) -> None:
        self._taken -= 1


class Handlers:
    def __init__(
        self,
        settings: DaemonSettings,
        commands: Commands,
        reloader: Reloader,
        restoration: BackgroundRestoration,
        watchers: Watchers,
        calls: Calls,
        folder: StateFolder | None,
    ) -> None:
        self._settings, self._commands, self._folder = settings, commands, folder
        self._reloader, self._watchers, self._calls = reloader, watchers, calls
        self._restoration, self.backlog = restoration, Backlog()
        self._streams = _ConcurrencyLimit("batch streams", contract.MAX_BATCH_STREAMS)
        self._reloads = _ConcurrencyLimit("queued reloads", contract.MAX_QUEUED_RELOADS)
        self._backups = _ConcurrencyLimit("backups", contract.MAX_BACKUPS)
        self._log_changes = log.is_enabled_for(logging.DEBUG)

    def by_method(self) -> "dict[str, grpc.RpcMethodHandler[Any, Any]]":
        settings = self._settings
        changes: dict[str, tuple[type[Message], writes.Write]] = {
            "Setup": (pb.SetupRequest, orders.setup),
            "Modify": (pb.ModifyRequest, orders.modify),
            "Teardown": (pb.TeardownRequest, writes.teardown),
            "Release": (pb.ReleaseRequest, writes.release),
            "SetLease": (pb.LeaseRequest, writes.set_lease),
            "FailLink": (pb.LinkRequest, links.fail_link),
            "RepairLink": (pb.LinkRequest, links.repair_link),
            "DrainLink": (pb.LinkRequest, links.drain_link),
            "UndrainLink": (pb.LinkRequest, links.undrain_link),
        }
        queries: dict[str, tuple[type[Message], Callable[[ControllerState, Any], Message]]] = {
            "GetService": (pb.GetServiceRequest, reads.service),
            "ListServices": (pb.ListServicesRequest, reads.list_services),
            "GetStatus": (pb.GetStatusRequest, lambda state, _: reads.status(state, settings.durable, time.time())),
            "Describe": (pb.DescribeRequest, lambda state, _: reads.describe(state, settings.max_table_bytes)),
            "GetTraffic": (pb.GetTrafficRequest, reads.traffic),
            "ListLinks": (pb.ListLinksRequest, reads.list_links),
            "ListCrossConnects": (pb.ListCrossConnectsRequest, lightpaths.list_cross_connects),
            "ListLightpaths": (pb.ListLightpathsRequest, lightpaths.list_lightpaths),
            "Audit": (pb.AuditRequest, lambda state, _: reads.audit(state)),
        }
        unary = {
            method: self._writer(method, shape, functools.partial(writes.run_write, write))
            for method, (shape, write) in changes.items()
        }
        unary["Revert"] = self._writer("Revert", pb.RevertRequest, orders.revert)
        unary["Adopt"] = self._writer("Adopt", pb.AdoptRequest, orders.adopt)
        unary |= {method: self._reader(method, *parts) for method, parts in queries.items()}
        return {
            **{method: grpc.unary_unary_rpc_method_handler(handler) for method, handler in unary.items()},
            "Batch": grpc.stream_stream_rpc_method_handler(self._batch),
            "Reload": grpc.stream_unary_rpc_method_handler(self._reload),
            "Watch": grpc.unary_stream_rpc_method_handler(self._watch),
            "Backup": grpc.unary_stream_rpc_method_handler(self._backup),
        }

    def _writer(self, method: str, shape: type[Message], run: Callable[[Commands, Any], Awaitable[bytes]]) -> Handler:
        """The handler of a call that changes the state, or of one batch of a stream."""
        latency = self._calls.latency[method]

        async def handle(content: bytes, context: Context) -> bytes:
            started = time.perf_counter()
            try:
                if shape is not pb.BatchRequest:  # a stream's batches are held back by flow control
                    self.backlog.admit()
                request = _parse(shape, content)
                reply = await run(self._commands, request)
                if isinstance(request, pb.LinkRequest):
                    reply = await links.with_restoration(self._commands, self._restoration, method, request, reply)
            except Refusal as refusal:
                await self._calls.refuse(context, refusal)
            latency.add(time.perf_counter() - started)
            if self._log_changes:
                log.debug("change", method=method, request_id=getattr(request, "request_id", ""), peer=context.peer())
            return reply

        return handle

    def _reader(self, method: str, shape: type[Message], read: Callable[[ControllerState, Any], Message]) -> Handler:
        async def handle(content: bytes, context: Context) -> bytes:
            started = time.perf_counter()
            try:
                self.backlog.admit()
                reply = read(self._commands.stored_state(), _parse(shape, content)).SerializeToString()
            except Refusal as refusal:
                await self._calls.refuse(context, refusal)
            self._calls.latency[method].add(time.perf_counter() - started)
            return reply

        return handle

    async def _batch(self, contents: AsyncIterator[bytes], context: Context) -> None:
        apply = self._writer("Batch", pb.BatchRequest, batches.run_batch)
        try:
            with self._streams:
                async for content in contents:
                    await context.write(await apply(content, context))
        except Refusal as refusal:
            await self._calls.refuse(context, refusal)

    async def _reload(self, contents: AsyncIterator[bytes], context: Context) -> bytes:
        started = time.perf_counter()
        try:
            with contextlib.ExitStack() as place:
                place.enter_context(self._reloads)
                request, chunks = await self._upload(contents)
                # A cancelled upload ends like a finished one. It cannot be answered, though, so this call ends here.
                await context.send_initial_metadata(())
                self._commands.check_open()
                task = asyncio.create_task(self._finish_reload(request, chunks, place.pop_all()))
            reply = await asyncio.shield(task)
            if isinstance(reply, Refusal):
                raise reply
        except Refusal as refusal:
            await self._calls.refuse(context, refusal)
        self._calls.latency["Reload"].add(time.perf_counter() - started)
        return reply

    async def _finish_reload(
        self, request: pb.ReloadRequest, chunks: list[bytes], place: contextlib.ExitStack
    ) -> bytes | Refusal:
        """It runs to its end, and keeps its place in the queue, even when the client has gone."""
        with place:
            try:
                retry = await asyncio.to_thread(_upload_key, request, chunks) if request.request_id else None
                upload = Upload(chunks, request.name, request.validate_only, request.expected_table_id, retry)
                return await self._reloader.from_upload(upload, _reload_reply)
            except Refusal as refusal:
                return refusal
            finally:
                while chunks:  # freeing a large upload all at once would stall requests
                    chunks.pop()
                    await asyncio.sleep(0)

    async def _upload(self, contents: AsyncIterator[bytes]) -> tuple[pb.ReloadRequest, list[bytes]]:
        first, chunks, size = None, [], 0
        limit = self._settings.max_table_bytes
        try:
            while (content := await _next_message(contents)) is not None:
                message = _parse(pb.ReloadRequest, content)
                first = first or message
                if chunk := message.chunk:
                    chunks.append(chunk)
                    size += len(chunk)
                require_at_most("the upload's size in bytes", size, limit, "raise the controller's --max-table-mib")
        except Refusal as refusal:
            if not (first and first.validate_only):
                self._reloader.note_refusal(Trigger.RPC, refusal)
            raise
        request = first or pb.ReloadRequest()
        request.ClearField("chunk")
        return request, chunks

    async def _watch(self, content: bytes, context: Context) -> None:
        try:
            self._commands.check_open()
            request, sequence = _parse(pb.WatchRequest, content), self._commands.stored_state().sequence
            async with contextlib.aclosing(self._watchers.replies(request, sequence)) as replies:
                async for reply in replies:
                    await context.write(reply)
        except Refusal as refusal:
            await self._calls.refuse(context, refusal)

    async def _backup(self, _: bytes, context: Context) -> None:
        try:
            with self._backups:
                state = self._commands.stored_state()
                reply = pb.BackupResponse(
                    state_id=state.numbering_id, table_id=state.served.id, services=len(state.services)
                )
                async with contextlib.aclosing(backup_chunks(state, self._folder)) as chunks:
                    async for reply.file, reply.chunk in chunks:
                        await _send_backup_chunk(reply, context)
                        reply.Clear()
        except Refusal as refusal:
            await self._calls.refuse(context, refusal)
