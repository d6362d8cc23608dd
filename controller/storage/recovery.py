"""Starting from a state folder."""

import hashlib
from pathlib import Path

from controller.core import queries
from controller.core.changes import TableChoice, Trigger
from controller.core.refusal import Refusal
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.logs import LOGGED_DIFFERENCES, log
from controller.settings import DaemonSettings
from controller.storage.continuity import id_beyond_the_lost
from controller.storage.database import Database, StorageError, damaged, read_state, unusable
from controller.storage.folder import StateFolder
from flexgrid.base.errors import InputError
from flexgrid.live.services import NextIds
from flexgrid.tables.file import load_table
from flexgrid.tables.model import Table


def recover(
    folder: StateFolder, settings: DaemonSettings, file_table: Table, now: float
) -> tuple[ControllerState, Database]:
    """Nothing is written until every check has passed. The state's first commit then records the table."""
    stored = read_state(folder)
    table, choice = _choose_table(folder, settings, stored.snapshot.table, file_table)
    state = ControllerState(ServedTable(table), choice, stored.identity.state_id, now, settings.restore)
    try:
        differences = state.load(stored.snapshot, stored.answers)
    except Refusal as refusal:
        raise InputError(
            f"{folder.path}: {refusal} under the table that goes with this state. To start empty, give another --state"
        ) from None
    if differences:
        log.warning("the network has changed", differences=differences[:LOGGED_DIFFERENCES])
    if not queries.audit(state.network, state.services).ok:
        raise damaged(folder, "two services hold the same slot, or more of a lightpath than it has")
    if not stored.continuous:
        state.services.next_ids = ids = NextIds._make(id_beyond_the_lost(id, now) for id in state.services.next_ids)
        log.warning("the state is a copy or has been through a power loss, so ids skip ahead", next_id=ids.service)
    try:
        return state, Database(folder, stored.last_entry, settings.fsync)
    except StorageError as error:
        raise unusable(folder, error) from None


def file_digest(path: Path) -> str:
    if not path.is_file():  # a pipe could block for ever
        return ""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _choose_table(
    folder: StateFolder, settings: DaemonSettings, last: TableChoice | None, file_table: Table
) -> tuple[Table, TableChoice]:
    """The latest wish wins: a pushed table stays, unless --table has been given a new table since the push."""
    if last is not None and last.trigger == Trigger.RPC and last.id != file_table.id:
        file_is_new = file_table.id != last.file_table_id and file_digest(settings.table) != last.file_digest
        if settings.reset_table or file_is_new:
            cause = "--reset-table was given" if settings.reset_table else "the file has changed since the push"
            log.warning("--table replaces the pushed table", pushed=last.id, table_id=file_table.id, cause=cause)
        else:
            advice = "give --reset-table, or send SIGHUP, to serve the file"
            log.warning("the pushed table stays, not --table", pushed=last.id, file=file_table.id, advice=advice)
            return _pushed_table(folder, last.id), last
    return file_table, TableChoice(file_table.id, Trigger.START, file_table.id, name=settings.table_name)


def _pushed_table(folder: StateFolder, table_id: str) -> Table:
    path = folder.pushed_table(table_id)
    try:
        table = load_table(path)
        if table.id != table_id:
            raise InputError(f"{path}: it holds table {table.id}")
    except InputError as error:
        raise InputError(
            f"the pushed table {table_id} is damaged ({error}). Restore it, or give --reset-table to serve --table"
        ) from None
    return table
