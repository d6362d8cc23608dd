"""The one path by which the table changes, whether by RPC, by SIGHUP or by a watched file."""

import asyncio
import contextlib
import hashlib
import time
from collections.abc import Sequence

from controller.core.answers import fingerprint
from controller.core.changes import TableChoice
from controller.core.plant import Plant
from controller.core.refusal import Refusal
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.logs import log
from controller.reload.worker import TableWorker
from controller.settings import Settings
from controller.storage.committer import Committer, storage_failed
from controller.storage.folder import StateFolder
from controller.storage.recovery import file_digest
from flexgrid.errors import InputError
from flexgrid.files.documents import read_document_bytes
from flexgrid.v1 import controller_pb2 as pb

_MAX_ERROR_LETTERS = 1_000


class Reloader:
    def __init__(
        self, state: ControllerState, committer: Committer, folder: StateFolder | None, settings: Settings
    ) -> None:
        self._state, self._committer, self._folder = state, committer, folder
        self._plant = Plant.of(state.served.scenario)
        self._worker = TableWorker(settings.max_table_bytes)
        self._path = settings.table
        self._turn = asyncio.Lock()

    async def from_upload(self, request: pb.ReloadRequest, chunks: Sequence[bytes]) -> bytes:
        """Returns a serialized `ReloadResponse`. The caller must shield it: a cancelled call would free the worker."""
        async with self._turn:
            request_print = b""
            if request.request_id:
                request_print = await asyncio.to_thread(_upload_fingerprint, request, chunks)
                self._committer.commit()
                if (reply := self._state.answers.recall(request.request_id, request_print)) is not None:
                    return reply
            return await self._reload(pb.TRIGGER_RPC, request, chunks, request_print)

    def note_refused_upload(self, refusal: Refusal) -> None:
        self._record(pb.TRIGGER_RPC, self._state.served.id, str(refusal))

    async def from_file(self, trigger: pb.Trigger) -> None:
        async with self._turn:
            with contextlib.suppress(Refusal):  # it is logged, and nobody waits for it
                try:
                    content = await asyncio.to_thread(read_document_bytes, self._path)
                except InputError as error:
                    self._record(trigger, self._state.served.id, str(error))
                else:
                    await self._reload(trigger, pb.ReloadRequest(name=str(self._path)), [content], b"")

    async def _reload(
        self, trigger: pb.Trigger, request: pb.ReloadRequest, chunks: Sequence[bytes], request_print: bytes
    ) -> bytes:
        state = self._state
        previous_id = state.served.id  # only the holder of the turn changes it
        try:
            if request.expected_table_id not in ("", previous_id):
                raise Refusal(
                    pb.ERROR_REASON_TABLE_CHANGED,
                    f"the active table is {previous_id}, not {request.expected_table_id[:64]!r};"
                    " see who changed it, and reload again",
                )
            served = await self._prepare(chunks, request.name[-300:] or "the uploaded table")
            changed = served.id != previous_id and not request.validate_only
            response = pb.ReloadResponse(table_id=served.id, previous_table_id=previous_id, changed=changed)
            reply = response.SerializeToString()
            if request.validate_only:
                return reply
            if trigger == pb.TRIGGER_WATCH and self._is_old_news(served):
                log.info("the file holds nothing new, so the pushed table stays", table_id=previous_id)
                return reply
            await self._swap(trigger, served, chunks, request.request_id, request_print, reply)
        except Refusal as refusal:
            if not request.validate_only:
                self._record(trigger, previous_id, str(refusal))
            raise
        self._record(trigger, previous_id)
        if self._folder is not None:
            await asyncio.to_thread(self._folder.drop_pushed_tables, served.id)
        return reply

    def _is_old_news(self, served: ServedTable) -> bool:
        choice = self._state.choice
        return choice.trigger == pb.TRIGGER_RPC and served.id == choice.file_table_id

    async def _prepare(self, chunks: Sequence[bytes], name: str) -> ServedTable:
        try:
            served = await asyncio.to_thread(self._worker.prepare, chunks, name)
        except (InputError, OSError) as error:
            raise Refusal(pb.ERROR_REASON_BAD_TABLE, str(error)) from None
        if difference := self._plant.difference(Plant.of(served.scenario)):
            raise Refusal(
                pb.ERROR_REASON_OTHER_NETWORK,
                f"{name}: the table is for another network or spectrum: it {difference};"
                " build it for the controller's, or start another controller",
            )
        return served

    async def _swap(
        self,
        trigger: pb.Trigger,
        served: ServedTable,
        chunks: Sequence[bytes],
        request_id: str,
        request_print: bytes,
        reply: bytes,
    ) -> None:
        state, pushed = self._state, trigger == pb.TRIGGER_RPC
        choice = TableChoice(served.id, trigger, served.id)
        if pushed:
            digest = await asyncio.to_thread(file_digest, self._path)
            choice = TableChoice(served.id, trigger, state.choice.file_table_id, digest)
        if pushed and self._folder is not None:
            try:
                await asyncio.to_thread(self._folder.keep_pushed_table, served.id, chunks)
            except (OSError, InputError) as error:
                raise storage_failed(error) from None
        self._committer.check_ready()
        state.swap_table(served, choice)
        if request_id:
            state.remember(request_id, request_print, reply)
        if refusal := self._committer.commit():
            raise refusal

    def _record(self, trigger: pb.Trigger, previous_id: str, error: str = "") -> None:
        self._committer.commit()
        record = pb.ReloadRecord(
            trigger=trigger,
            ok=not error,
            error=error[:_MAX_ERROR_LETTERS],
            table_id=self._state.served.id,
            previous_table_id=previous_id,
            unix_seconds=time.time(),
        )
        self._state.note_reload(record)
        self._committer.commit()
        by = pb.Trigger.Name(trigger).removeprefix("TRIGGER_").lower()
        if error:
            log.error("reload refused", trigger=by, cause=record.error, table_id=record.table_id)
        else:
            log.info("reloaded", trigger=by, table_id=record.table_id, previous=previous_id)

    async def close(self) -> None:
        """A reload that is still being parsed fails, and no later one starts."""
        self._worker.stop()
        await self._turn.acquire()


def _upload_fingerprint(request: pb.ReloadRequest, chunks: Sequence[bytes]) -> bytes:
    content = hashlib.sha256()
    for chunk in chunks:
        content.update(chunk)
    return fingerprint(b"reload", content.digest() + request.SerializeToString())
