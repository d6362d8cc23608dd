"""The state folder: its lock, the table that was pushed by RPC, a mark of the last commit, and a seal."""

import contextlib
import errno
import fcntl
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from flexgrid.base.errors import InputError, OpdppError
from flexgrid.base.files.atomic import atomic_writer, write_atomically

DATABASE_NAME = "state.sqlite"

_OWN_NAMES = {DATABASE_NAME, "state.sqlite-wal", "state.sqlite-shm", "state.mark", "state.seal"}
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_PUSHED = re.compile(r"\.?pushed-[0-9a-f]{16}\.table(\.\w+\.tmp)?")


def pushed_table_name(table_id: str) -> str:
    return f"pushed-{table_id}.table"


def state_files(folder: Path) -> list[Path]:
    """The files that a controller has left in a folder. A folder without any has never held a state."""
    return sorted(path for path in folder.glob("*") if path.name in _OWN_NAMES or _PUSHED.fullmatch(path.name))


class Mark(NamedTuple):
    """What a running controller last wrote.

    SQLite takes a damaged or missing log for one that a crash cut short, and silently drops the rest. Only a power
    loss can really do that to a committed entry, so within one boot the mark tells the two apart.
    """

    this_boot: bool
    entry: int
    run: str  # empty in release 1.0


class StateFolder:
    """One daemon holds it at a time. The lock goes with the process, however that ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.database = path / DATABASE_NAME
        self.log, self.log_index = path / "state.sqlite-wal", path / "state.sqlite-shm"
        self.mark, self._seal = path / "state.mark", path / "state.seal"
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):  # no mistake of the user's, and it may pass
                raise
            raise InputError(
                f"{path}: cannot keep state here ({error.strerror}); give another folder with --state, or --no-state"
            ) from None
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._descriptor)
            raise OpdppError(
                f"{path}: another controller is using it; stop that one, or give another --state"
            ) from None
        self._boot = _BOOT_ID.read_bytes().strip() if _BOOT_ID.exists() else b""
        self._mark_descriptor: int | None = None

    def close(self) -> None:
        if self._mark_descriptor is not None:
            os.close(self._mark_descriptor)
        os.close(self._descriptor)

    def sync(self) -> None:
        """Make renames survive a power loss."""
        os.fsync(self._descriptor)

    def pushed_table(self, table_id: str) -> Path:
        return self.path / pushed_table_name(table_id)

    def keep_pushed_table(self, table_id: str, chunks: Iterable[bytes]) -> None:
        with atomic_writer(self.pushed_table(table_id)) as file:
            file.writelines(chunks)
        self.sync()

    def drop_pushed_tables(self, except_id: str) -> None:
        for path in self.path.glob("*"):  # unlike iterdir, it does not fail where the folder has been removed
            if _PUSHED.fullmatch(path.name) and path != self.pushed_table(except_id):
                with contextlib.suppress(OSError), self.log.open("rb") as log:
                    os.fsync(log.fileno())  # or a power loss could bring back a state that names this table
                    path.unlink()

    def has_log(self) -> bool:
        return self.log.exists() and self.log.stat().st_size > 0

    def seal(self) -> str:
        """The inode and change time of an empty file. No copy keeps both, so they tell the folder from its copies."""
        status = self._seal.stat() if self._seal.exists() else None
        return f"{status.st_ino} {status.st_ctime_ns}" if status else ""

    def new_seal(self) -> str:
        """It ends the last run's mark too."""
        write_atomically(self._seal, b"")
        self.mark.unlink(missing_ok=True)
        self.sync()
        return self.seal()

    def read_mark(self) -> Mark | None:
        if not self.mark.exists():
            return None
        boot, entry, run, *_ = *self.mark.read_bytes().split(b" "), b"", b""
        this_boot = bool(boot) and boot == self._boot and entry.isdigit()
        return Mark(this_boot, int(entry) if this_boot else 0, run.decode(errors="replace"))

    def write_mark(self, entry: int, run: str) -> None:
        try:
            if self._mark_descriptor is None:
                self._mark_descriptor = os.open(self.mark, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)
            os.pwrite(self._mark_descriptor, b"%b %020d %b" % (self._boot, entry, run.encode()), 0)
        except OSError:
            pass  # the entry is stored, and a mark that lags only detects less
