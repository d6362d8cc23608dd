"""Moving a state folder of release 1.0 to the present schema, and being killed on the way."""

import contextlib
import shutil
import signal
import sqlite3
import subprocess
import sys
from itertools import count
from pathlib import Path

import msgspec
import pytest

from controller.core.topology import ServedTopology
from controller.storage.database import SCHEMA_VERSION, read_state
from controller.storage.folder import StateFolder
from controller.storage.journal import whole_entry
from flexgrid.tables.file import load_table
from tests.support.controllers import Controller

# What a start does to its folder, killed before the statement of that number.
MIGRATE = """
import itertools, os, sqlite3, sys
from pathlib import Path
from controller.storage import database, folder, journal
import msgspec

statements, connect = itertools.count(), sqlite3.connect

def traced(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.set_trace_callback(lambda _: next(statements) == int(sys.argv[2]) and os.kill(os.getpid(), 9))
    return connection

state = folder.StateFolder(Path(sys.argv[1]))
stored = database.read_state(state)
sqlite3.connect = traced
opened = database.Database(state, stored.last_entry, False)
opened.write(msgspec.msgpack.decode(Path(sys.argv[3]).read_bytes(), type=journal.Entry), [])
opened.read_after_failure()
"""


def stored_in(path):
    with contextlib.closing(StateFolder(path)) as folder:
        stored = read_state(folder)
    with contextlib.closing(sqlite3.connect(path / "state.sqlite")) as connection:
        return stored[:3], connection.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("left_by", ["killed-1.0", pytest.param("released-1.0", marks=pytest.mark.slow)])
def test_a_kill_at_any_statement_leaves_the_whole_state(tmp_path, left_by):
    released = Path(__file__).with_name(left_by)
    table = load_table(released / "table.json.gz")
    before, _ = stored_in(shutil.copytree(released / "state", tmp_path / "untouched"))
    assert before[1].services
    assert before[1].topology == ServedTopology.of(table.scenario)
    with Controller(table, shutil.copytree(released / "state", tmp_path / "started")) as controller:
        (tmp_path / "snapshot").write_bytes(msgspec.msgpack.encode(whole_entry(controller.state.snapshot())))
    moved_on, _ = stored_in(tmp_path / "started")
    assert [each.request for each in moved_on[1].services] == [each.request for each in before[1].services]
    for statement in count():
        folder = shutil.copytree(released / "state", tmp_path / str(statement))
        command = [sys.executable, "-c", MIGRATE, folder, str(statement), tmp_path / "snapshot"]
        assert subprocess.run(command).returncode == -signal.SIGKILL
        after, version = stored_in(folder)
        assert after == (moved_on if version == SCHEMA_VERSION else before)
        if version == SCHEMA_VERSION:
            break
    assert statement > 5
