"""Starting from a state folder."""

from controller.core import queries
from controller.core.changes import TableChoice
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.logs import log
from controller.storage.database import Stored, damaged
from controller.storage.folder import StateFolder
from flexgrid.errors import InputError
from flexgrid.tables.file import load_table
from flexgrid.tables.model import Table
from flexgrid.v1 import controller_pb2 as pb


def recover(folder: StateFolder, stored: Stored, file_table: Table, reset_table: bool, now: float) -> ControllerState:
    table, choice = _choose_table(folder, stored.changes.table, file_table, reset_table)
    state = ControllerState(ServedTable.prepare(table), choice, stored.identity.state_id, now)
    state.restore(stored.changes, stored.answers)
    if not queries.audit(state).ok:
        raise damaged(folder, "two services hold the same slot")
    return state


def _choose_table(
    folder: StateFolder, last: TableChoice | None, file_table: Table, reset_table: bool
) -> tuple[Table, TableChoice]:
    """The latest wish wins: a pushed table stays, unless the file now holds a table that was not read from it last."""
    if last is not None and last.trigger == pb.TRIGGER_RPC and last.id != file_table.id:
        if reset_table or file_table.id != last.file_table_id:
            cause = "--reset-table was given" if reset_table else "the file holds another table than it did"
            log.warning("--table replaces the pushed table", pushed=last.id, table=file_table.id, cause=cause)
        else:
            advice = "give --reset-table, or send SIGHUP, to serve the file"
            log.warning("the pushed table stays, not --table", pushed=last.id, file=file_table.id, advice=advice)
            return _pushed_table(folder, last.id), last
    return file_table, TableChoice(file_table.id, pb.TRIGGER_START, file_table.id)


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
