"""The one path by which the table changes, whether by RPC, by SIGHUP or by a watched file."""

import asyncio
import contextlib
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from controller.commands import Commands
from controller.core.changes import Snapshot, TableChoice, Trigger
from controller.core.idempotency import RetryKey
from controller.core.refusal import Reason, Refusal
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.core.topology import NetworkChange
from controller.descriptors import shortage_behind
from controller.logs import LOGGED_DIFFERENCES, log
from controller.reload.worker import TableWorker
from controller.restoration import in_slices
from controller.settings import DaemonSettings
from controller.storage.committer import storage_failed
from controller.storage.folder import StateFolder
from controller.storage.recovery import file_digest
from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import read_document_bytes
from flexgrid.inputs.scenario.usable_band import stored_band_doubt
from flexgrid.live.health import is_protected
from flexgrid.live.network import LiveNetwork
from flexgrid.live.services import LinkState
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import terms_broken_by

_MAX_ERROR_LETTERS = 1_000


class Upload(NamedTuple):
    chunks: Sequence[bytes]
    name: str  # what messages call it
    validate_only: bool = False
    expected_table_id: str = ""
    retry: RetryKey | None = None


class Reloaded(NamedTuple):
    table_id: str
    previous_table_id: str
    changed: bool
    differences: list[str]  # of the network and the spectrum
    unclosed_services: list[int]
    weakened_services: list[int]  # those that lose their rate or their protection
    reroutes: bool


class _Effects(NamedTuple):
    differences: list[str]
    unclosed: list[int]
    weakened: list[int]


Encode = Callable[[Reloaded], bytes]


class Reloader:
    def __init__(self, commands: Commands, folder: StateFolder | None, settings: DaemonSettings) -> None:
        self._commands, self._folder = commands, folder
        self._worker = TableWorker(settings.max_table_bytes)
        self._path, self._name = settings.table, settings.table_name
        self._turn = asyncio.Lock()

    async def from_upload(self, upload: Upload, encode: Encode) -> bytes:
        """Returns the encoded result. The caller must shield it: a cancelled call would free the worker."""
        async with self._turn:
            if upload.retry and (reply := self._commands.stored_state().answers.recall(upload.retry)) is not None:
                return reply
            return await self._reload(Trigger.RPC, upload, encode)

    async def from_file(self, trigger: Trigger) -> None:
        async with self._turn:
            with contextlib.suppress(Refusal):  # it is logged, and nobody waits for it
                try:
                    content = await asyncio.to_thread(read_document_bytes, self._path)
                except InputError as error:
                    self.note_refusal(trigger, shortage_behind(error) or error)
                else:
                    await self._reload(trigger, Upload([content], self._name), lambda _: b"")

    async def _reload(self, trigger: Trigger, upload: Upload, encode: Encode) -> bytes:
        previous_id = self._commands.stored_state().served.id  # only the holder of the turn changes it
        try:
            if upload.expected_table_id not in ("", previous_id):
                raise Refusal(
                    Reason.TABLE_CHANGED,
                    f"the active table is {previous_id}, not {upload.expected_table_id[:64]!r};"
                    " see who changed it, and reload again",
                )
            name = upload.name[-300:] or "the uploaded table"
            served = await self._prepare(upload.chunks, name)
            differences, unclosed, weakened = await self._effects(served, name)
            reroutes = bool(weakened) and self._commands.stored_state().restores_cuts
            # The class is no part of the id, so a 1+1 table may have that of a split one.
            is_same = (served.id, served.service_classes) == (
                previous_id,
                self._commands.stored_state().served.service_classes,
            )
            changed = not (is_same or upload.validate_only)
            reply = encode(Reloaded(served.id, previous_id, changed, differences, unclosed, weakened, reroutes))
            if upload.validate_only:
                return reply
            if trigger == Trigger.WATCH and self._is_old_news(served):
                log.info("the file holds nothing new, so the pushed table stays", table_id=previous_id)
                return reply
            await self._swap(trigger, served, upload, reply)
        except Refusal as refusal:
            if not upload.validate_only:
                self.note_refusal(trigger, refusal)
            raise
        log.info("reloaded", trigger=trigger.name.lower(), table_id=served.id, previous=previous_id)
        if differences:
            log.warning("the network has changed", differences=differences[:LOGGED_DIFFERENCES])
        if doubt := stored_band_doubt(served.scenario, self._path.parent):
            log.warning("the table's band may not fit its equipment", cause=doubt)
        if unclosed:
            log.warning("some live flows do not close under this table's physics", services=len(unclosed))
        if weakened:
            log.warning(
                "services lose their rate, their protection or a term", services=len(weakened), rerouted=reroutes
            )
        if self._folder is not None:
            await asyncio.to_thread(self._folder.drop_pushed_tables, served.id)
        return reply

    def _is_old_news(self, served: ServedTable) -> bool:
        choice = self._commands.stored_state().choice
        return choice.trigger == Trigger.RPC and served.id == choice.file_table_id

    async def _prepare(self, chunks: Sequence[bytes], name: str) -> ServedTable:
        try:
            served = await asyncio.to_thread(self._worker.prepare, chunks, name)
            # Another spectrum or policy may need other machine code.
            for shares in {False, self._commands.stored_state().services.rows.backups is not None}:
                await asyncio.to_thread(_load_machine_code, served, shares)
        except (InputError, OSError) as error:
            raise shortage_behind(error) or Refusal(Reason.BAD_TABLE, str(error)) from None
        return served

    async def _effects(self, served: ServedTable, name: str) -> _Effects:
        """How the table's network differs, and what that does to the live services. Refuses to strand any."""
        state = self._commands.stored_state()
        if state.served.shares_rows_with(served):
            troubled = state.services.troubled()
            return _Effects([], [each.id for each in troubled if any(flow.unclosed for flow in each.flows)], [])
        try:
            return await in_slices(_effects(state.served.scenario, served, state.snapshot()))
        except Refusal as refusal:
            raise Refusal(refusal.reason, f"{name}: {refusal}") from None

    async def _swap(self, trigger: Trigger, served: ServedTable, upload: Upload, reply: bytes) -> None:
        choice = TableChoice(served.id, trigger, served.id, name=upload.name[-300:])
        if trigger == Trigger.RPC:
            digest = await asyncio.to_thread(file_digest, self._path)
            choice = replace(
                choice, file_table_id=self._commands.stored_state().choice.file_table_id, file_digest=digest
            )
        if trigger == Trigger.RPC and self._folder is not None:
            try:
                await asyncio.to_thread(self._folder.keep_pushed_table, served.id, upload.chunks)
            except (OSError, InputError) as error:
                raise shortage_behind(error) or storage_failed(error) from None

        def swap(state: ControllerState, _: float) -> bytes:
            state.swap_table(served, choice)
            return reply

        await self._commands.run(swap, upload.retry)

    def note_refusal(self, trigger: Trigger, cause: Exception) -> None:
        error = str(cause)[:_MAX_ERROR_LETTERS]
        self._commands.stored_state().note_refused_reload(trigger, error)
        table_id = self._commands.stored_state().served.id  # the commit tells the watchers
        log.error("reload refused", trigger=trigger.name.lower(), cause=error, table_id=table_id)

    async def close(self) -> None:
        """A reload that is still being parsed fails, and no later one starts."""
        self._worker.stop()
        await self._turn.acquire()


def _load_machine_code(served: ServedTable, shares: bool) -> None:
    """With `shares`, for the case that services with shared backups are still live at the swap."""
    LiveNetwork(served, served.empty_rows(shares)).load_machine_code()


def _effects(old: Scenario, served: ServedTable, live: Snapshot) -> Generator[None, None, _Effects]:
    """The table remembers which flows close, which keeps the swap itself short."""
    assert live.topology
    change = NetworkChange(live.topology, served.scenario, bool(live.services))
    effects = _Effects(change.differences(), [], [])
    failed = {link for link, state in live.links.items() if state is LinkState.FAILED}
    still_failed = {change.links[link] for link in failed if link in change.links}
    services = []
    for service in live.services:
        services.append(service)
        yield
    for before, carried in zip(services, change.carried_over(services), strict=True):
        after = served.judged(carried)
        if any(flow.unclosed for flow in after.flows):
            effects.unclosed.append(after.id)
        loses_rate = after.kept_mbps(still_failed) < before.kept_mbps(failed)
        broken = [
            terms_broken_by(each.flows, each.terms, own.network)
            for each, own in ((before, old), (after, served.scenario))
        ]
        if (
            loses_rate
            or len(broken[1]) > len(broken[0])
            or is_protected(after, still_failed, served.scenario) < is_protected(before, failed, old)
        ):
            effects.weakened.append(after.id)
        yield
    return effects
