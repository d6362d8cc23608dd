"""A copy of the state at one moment, as the files of a state folder. It is made from memory, so it needs no lock."""

import asyncio
import contextlib
import functools
import io
import sqlite3
from collections.abc import AsyncGenerator, Callable
from typing import BinaryIO

from controller.core.changes import Snapshot, Trigger
from controller.core.idempotency import Remembered
from controller.core.refusal import Reason, Refusal
from controller.core.state import ControllerState
from controller.storage import journal
from controller.storage.database import Identity
from controller.storage.folder import DATABASE_NAME, StateFolder, pushed_table_name
from controller.storage.rows import IDENTITY_ROW, database_file, row_of
from flexgrid.base import contract
from flexgrid.tables.file import encode_table


async def backup_chunks(state: ControllerState, folder: StateFolder | None) -> AsyncGenerator[tuple[str, bytes]]:
    """File names, each with its next bytes. The copy is of the state as it is when the first is asked for."""
    makers: dict[str, Callable[[], bytes]] = {
        DATABASE_NAME: functools.partial(_database, state.state_id, state.snapshot(), state.answers.remembered())
    }
    with contextlib.ExitStack() as open_files:
        files: dict[str, BinaryIO] = {}
        if state.choice.trigger == Trigger.RPC:
            name = pushed_table_name(state.served.id)
            if kept := folder and _opened(folder, state.served.id):  # now, since a reload would delete it
                files[name] = open_files.enter_context(kept)
            else:
                makers[name] = functools.partial(encode_table, state.served.table)
        for name, make in makers.items():
            try:
                files[name] = io.BytesIO(await asyncio.to_thread(make))
            except (sqlite3.Error, OSError) as error:
                advice = "free space in its folder for temporary files, and try again"
                raise Refusal(Reason.STORAGE_FAILED, f"the controller cannot make a copy ({error}); {advice}") from None
        for name, file in files.items():
            while chunk := await asyncio.to_thread(file.read, contract.UPLOAD_CHUNK_BYTES):
                yield name, chunk


def _opened(folder: StateFolder, table_id: str) -> BinaryIO | None:
    try:
        return folder.pushed_table(table_id).open("rb")
    except OSError:
        return None


def _database(state_id: str, snapshot: Snapshot, remembered: Remembered) -> bytes:
    return database_file(
        {
            "identity": [row_of(IDENTITY_ROW, Identity(state_id))],
            "journal": [row_of(1, journal.whole_entry(snapshot))],
            "answers": (row_of(answer.number, answer) for answer in remembered.answers),
            "forgotten": [row_of(1, remembered.forgotten_ids)],
        }
    )
