"""SQLite as a journal: a snapshot, the changes since, and the remembered answers.

The first write after a start is a snapshot, which also moves an older schema on. That is one transaction, so a kill at
any point leaves the old state or the new.
"""

import contextlib
import secrets
import sqlite3
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from controller.core.changes import Snapshot
from controller.core.idempotency import Answer, Remembered
from controller.storage import journal, rows, schema_1, schema_2
from controller.storage.continuity import DaemonRun, is_continuous
from controller.storage.folder import StateFolder, state_files
from controller.storage.rows import IDENTITY_ROW, RUN_ROW, SCHEMA_VERSION, Content, row_of, rows_in
from flexgrid.base import contract
from flexgrid.base.errors import InputError, OpdppError
from flexgrid.base.files.atomic import write_atomically

_SNAPSHOT_AFTER_BYTES = 2**20  # or after as many as the last snapshot had, which keeps the cost of a change flat
_ROW_BYTES = 64  # counted for each row, beside its content
_UNREADABLE = (sqlite3.Error, msgspec.DecodeError, UnicodeError)
_FAULTS_OF_THE_MACHINE = tuple(
    f"SQLITE_{name}" for name in ("FULL", "IOERR", "CANTOPEN", "NOMEM", "BUSY", "READONLY", "PERM", "PROTOCOL")
)


class StorageError(Exception):
    """The database could not be read or written."""


class Identity(msgspec.Struct):
    state_id: str


class Stored(NamedTuple):
    identity: Identity
    snapshot: Snapshot
    answers: Remembered
    last_entry: int
    continuous: bool = True  # see `continuity`


def new_state_id() -> str:
    return secrets.token_hex(8)


def read_state(folder: StateFolder) -> Stored:
    """Check and read the folder's state without writing to it. A folder that has none gets an empty one."""
    path = folder.database
    if not path.exists():
        if left := state_files(folder.path):
            raise damaged(folder, f"the file is missing, though {left[0].name} shows that the folder was in use")
        _create(folder)
    if path.stat().st_size == 0:  # SQLite would take it for a new database, and delete its log
        raise damaged(folder, "the file is empty")
    _check_log_is_its_own(folder)
    try:
        # Read-only, so that not even a checkpoint changes a file that we then refuse.
        with _connected(folder, "mode=ro") as connection:
            version, stored, run = _checked_version(connection, folder), _read(connection), _run(connection)
    except _UNREADABLE as error:
        if getattr(error, "sqlite_errorname", "").startswith(_FAULTS_OF_THE_MACHINE):
            raise unusable(folder, error) from None
        raise damaged(folder, str(error)) from None
    mark = folder.read_mark()
    if mark and mark.this_boot and mark.run in ("", run and run.id) and (lost := mark.entry - stored.last_entry) > 0:
        raise damaged(folder, f"its last {lost:,} commits are missing; delete {folder.mark.name} to go on without them")
    if version == 1:  # which recorded no run, so only a power loss shows
        return stored._replace(continuous=mark is None or mark.this_boot)
    return stored._replace(continuous=stored.last_entry == 0 or is_continuous(folder, run))


def _create(folder: StateFolder) -> None:
    """The database appears whole, so one that lacks a part is damaged and never merely new."""
    try:
        content = rows.database_file({"identity": [row_of(IDENTITY_ROW, Identity(new_state_id()))]})
    except (sqlite3.Error, OSError) as error:
        raise unusable(folder, error) from None
    write_atomically(folder.database, content)
    folder.sync()


def damaged(folder: StateFolder, cause: str) -> InputError:
    advice = "Move the folder away, and put a backup in its place or start empty"
    if folder.has_log():
        advice += f". If this file is itself a restored copy, {_delete_leftovers(folder)}"
    return InputError(f"{folder.database}: the state is damaged ({cause}); nothing was overwritten. {advice}")


def unusable(folder: StateFolder, error: Exception) -> OpdppError:
    """Not bad input, so that a service manager tries again."""
    return OpdppError(
        f"{folder.database}: cannot use it just now ({error}); leave the folder as it is, and check that its disk"
        " has room and that the controller may write there"
    )


def _delete_leftovers(folder: StateFolder) -> str:
    return f"delete {folder.log.name} and {folder.mark.name}, which belong to the file that it replaced"


def _connected(folder: StateFolder, how: str) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(f"{folder.database.resolve().as_uri()}?{how}", uri=True))


def _check_log_is_its_own(folder: StateFolder) -> None:
    """SQLite applies any log that lies beside a file, and the mixture may well pass every other check."""
    if (mark := folder.read_mark()) and mark.run and folder.has_log():
        with contextlib.suppress(*_UNREADABLE), _connected(folder, "immutable=1") as without_log:
            if (run := _run(without_log)) is None or run.id != mark.run:
                raise InputError(
                    f"{folder.database}: this copy has been put beside another's log; nothing was overwritten."
                    f" To go on from the copy, {_delete_leftovers(folder)}"
                )


def _checked_version(connection: sqlite3.Connection, folder: StateFolder) -> int:
    if connection.execute("PRAGMA application_id").fetchone() != (rows.APPLICATION_ID,):
        raise InputError(f"{folder.database}: this is not a controller's state; give another --state")
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > SCHEMA_VERSION:
        raise InputError(
            f"{folder.database}: this is state version {version}, and this release reads up to version"
            f" {SCHEMA_VERSION}; upgrade opdpp"
        )
    (finding,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    if finding != "ok":
        raise sqlite3.DatabaseError(finding.splitlines()[-1])
    return version


def _read(connection: sqlite3.Connection) -> Stored:
    identity, forgotten_ids = _identity(connection, Identity), []
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version == 1:
        oldest_entries, last = _entries(connection, schema_1.Schema1Entry)
        plant = _identity(connection, schema_1.Schema1Identity).plant
        snapshot = schema_2.brought_up_to_date(schema_1.replayed(oldest_entries, plant))
    else:
        entries, last = _entries(connection, schema_2.Entry if version == 2 else journal.Entry)
        snapshot = schema_2.replayed(entries) if version == 2 else journal.replayed(entries)
        forgotten_ids = [id for ids in rows_in(connection, "forgotten", list[int]).values() for id in ids]
    answers = list(rows_in(connection, "answers", Answer).values())
    return Stored(identity, snapshot, Remembered(answers, forgotten_ids), last)


def _identity(connection: sqlite3.Connection, shape: type[Content]) -> Content:
    if not (found := rows_in(connection, "identity", shape, IDENTITY_ROW)):
        raise sqlite3.DatabaseError("rows are missing")
    return found[IDENTITY_ROW]


def _run(connection: sqlite3.Connection) -> DaemonRun | None:
    return rows_in(connection, "identity", DaemonRun, RUN_ROW).get(RUN_ROW)


def _entries(connection: sqlite3.Connection, shape: Any) -> tuple[list[Any], int]:
    """The journal, and the number of its last entry."""
    entries = rows_in(connection, "journal", shape)
    first, last = min(entries, default=1), max(entries, default=0)
    if len(entries) != last - first + 1 or (entries and not entries[first].whole):
        raise sqlite3.DatabaseError("rows are missing")
    return list(entries.values()), last


@contextlib.contextmanager
def _storage_errors() -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise StorageError(str(error)) from None


class Database:
    """Open it after `read_state`. A write that raises StorageError has been rolled back."""

    def __init__(self, folder: StateFolder, last_entry: int, fsync: bool) -> None:
        self._folder, self._last_entry = folder, last_entry
        self._room_bytes = 0
        self._run: DaemonRun | None = None  # once it is recorded
        self._marked_run = ""
        self._snapshots = deque([(time.monotonic(), last_entry)])  # the recent ones' times and entries
        with _storage_errors():
            self._open(fsync)

    def _open(self, fsync: bool) -> None:
        folder = self._folder
        self._connection = connection = sqlite3.connect(folder.database, isolation_level=None, timeout=1)
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # no locks to take for each commit
        connection.execute("PRAGMA journal_mode = WAL")
        folder.log_index.unlink(missing_ok=True)  # left by `read_state`; ours is in memory
        connection.execute(f"PRAGMA synchronous = {'FULL' if fsync else 'NORMAL'}")
        connection.execute(f"PRAGMA fullfsync = {int(fsync)}")  # macOS needs it to flush the drive
        connection.execute("PRAGMA secure_delete = OFF")  # some builds would write zeros over every pruned row
        connection.execute(f"PRAGMA journal_size_limit = {8 * 2**20}")
        self._cursor = connection.cursor()

    @property
    def wants_snapshot(self) -> bool:
        return self._room_bytes <= 0

    def write(self, entry: journal.Entry, answers: Sequence[Answer], forgotten: Sequence[tuple[int, int]] = ()) -> None:
        """One transaction. A snapshot replaces the journal, and `forgotten` answers by the digests of their ids."""
        cursor, row, run = self._cursor, row_of(self._last_entry + 1, entry), self._run
        self._room_bytes -= len(row[2]) + _ROW_BYTES
        try:
            cursor.execute("BEGIN")
            run = run or self._begin_run()
            if entry.whole:
                cursor.execute("DELETE FROM journal")
            cursor.execute("INSERT INTO journal VALUES (?, ?, ?)", row)
            for answer in answers:
                cursor.execute("INSERT INTO answers VALUES (?, ?, ?)", row_of(answer.number, answer))
                self._room_bytes -= len(answer.reply) + _ROW_BYTES
            if forgotten:
                self._forget(forgotten, row[0])
            cursor.execute("COMMIT")
        except (sqlite3.Error, OSError) as error:
            with _storage_errors():
                self._connection.rollback()
            raise StorageError(str(error)) from None
        if self._run is None:
            self._run = run
            with contextlib.suppress(sqlite3.Error):  # the file itself must name the run before the mark may
                self._connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
                self._marked_run = run.id
        if entry.whole:
            self._room_bytes = max(_SNAPSHOT_AFTER_BYTES, len(row[2]))
        self._last_entry += 1
        self._folder.write_mark(self._last_entry, self._marked_run)

    def _begin_run(self) -> DaemonRun:
        run = DaemonRun(secrets.token_hex(8), self._folder.new_seal())
        for statement in rows.schema_statements():
            self._cursor.execute(statement)
        self._record(run)
        return run

    def _record(self, run: DaemonRun) -> None:
        self._cursor.execute("REPLACE INTO identity VALUES (?, ?, ?)", row_of(RUN_ROW, run))

    def _forget(self, forgotten: Sequence[tuple[int, int]], entry: int) -> None:
        numbers, digests = zip(*forgotten, strict=True)
        self._cursor.executemany("DELETE FROM answers WHERE number = ?", zip(numbers))
        self._cursor.execute("INSERT INTO forgotten VALUES (?, ?, ?)", row_of(entry, digests))
        self._snapshots.append((now := time.monotonic(), entry))
        while self._snapshots[0][0] < now - contract.RETRY_SECONDS:
            self._cursor.execute("DELETE FROM forgotten WHERE number <= ?", [self._snapshots.popleft()[1]])

    def read_after_failure(self) -> Stored:
        with contextlib.suppress(sqlite3.Error):  # lets the log start over in the space that it already has
            self._connection.execute("PRAGMA wal_checkpoint(RESTART)").fetchall()
        with _storage_errors():
            stored = _read(self._connection)
        self._last_entry = stored.last_entry
        self._snapshots = deque(each for each in self._snapshots if each[1] <= stored.last_entry)
        return stored

    def close(self) -> None:
        if self._run is not None:
            with contextlib.suppress(sqlite3.Error):  # the next start then skips ids, as after a power loss
                self._record(replace(self._run, stopped=True))
        self._connection.close()
        if self._run is not None and not self._folder.log.exists():
            self._folder.mark.unlink(missing_ok=True)
