"""Backups, restoring one, and states that have gone back in time in other ways."""

import os
import resource
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile

import pytest

from flexgrid.base.errors import InputError, OpdppError
from flexgrid.client.backups import write_backup
from flexgrid.tables.file import encode_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.clients import command, status_of
from tests.support.commands import OPDPP
from tests.support.controllers import Controller, all_services, refused, table_of
from tests.support.daemon import Daemon, refusal_of, upload, wait_until


@pytest.mark.parametrize("durable", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_backup_under_load_restores_one_moment(table_file, tmp_path, durable):
    pushed, done, sent, replies = table_of(scheme="dpps-f"), threading.Event(), [], []

    def load():
        for batch in takewhile(lambda _: not done.is_set(), poisson_batches(table_of(), 40, setups=20)):
            sent.append(batch)
            yield batch
            wait_until(lambda: len(sent) - len(replies) < 4)

    with Daemon(table_file, *(["--state", tmp_path / "state"] if durable else [])) as daemon:
        daemon.stub.Reload(upload(encode_table(pushed)))
        daemon.stub.FailLink(pb.LinkRequest(link=0))
        with ThreadPoolExecutor() as pool:
            streaming = pool.submit(lambda: [replies.append(reply) for reply in daemon.stub.Batch(load())])
            try:
                wait_until(lambda: len(replies) > 5)
                made = command(daemon, "backup", tmp_path / "copy", "--json")
                copied = len(sent)
                wait_until(lambda: len(replies) > copied + 5)
            finally:
                done.set()
            streaming.result()
        assert "overwrites nothing" in command(daemon, "backup", tmp_path / "copy", status=2)
        state_id, lost_id = status_of(daemon).state_id, max(id for reply in replies for id in reply.ids)
    assert (made["state_id"], made["table_id"]) == (state_id, pushed.id)

    with Daemon(table_file, "--state", tmp_path / "copy") as restored:
        status, services = status_of(restored), all_services(restored.stub.ListServices)
        assert (status.state_id, status.table_id, status.failed_links) == (state_id, pushed.id, [0])
        assert len(services) == made["services"]
        live, moments = set(), []
        for batch, reply in zip(sent, replies, strict=True):
            for key, outcome in zip(batch.keys, reply.outcomes, strict=True):
                (live.add if outcome == pb.OUTCOME_ACCEPTED else live.discard)(key)
            moments.append(set(live))
        last = moments.index({service.key for service in services})
        assert list(restored.stub.Batch(iter([sent[last]]))) == [replies[last]]
        command(restored, "release", "load")
        assert lost_id < command(restored, "setup", "A", "B", 100, "--json")["id"] < 2**53
        assert "no service" in command(restored, "teardown", lost_id, "--state-id", state_id, status=2)


WITHOUT_SERIALIZE = """
import functools, sqlite3

class Connection(sqlite3.Connection):
    @property
    def serialize(self):
        raise AttributeError("serialize")

sqlite3.connect = functools.partial(sqlite3.connect, factory=Connection)
"""


def test_state_and_backups_work_where_sqlite_cannot_serialize(table_file, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_SERIALIZE)
    (scratch := tmp_path / "scratch").mkdir()
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path]), "TMPDIR": str(scratch)}
    with Daemon(table_file, "--state", tmp_path / "state", env=env) as daemon:
        service = daemon.stub.Setup(pb.SetupRequest(source="A", target="B", rate_gbps=100)).service
        command(daemon, "backup", tmp_path / "copy")
        scratch.rmdir()  # which shows that nothing was left there
        assert refusal_of(list, daemon.stub.Backup(pb.BackupRequest()))[1] == "STORAGE_FAILED"
    for folder in ("state", "copy"):
        with Controller(table_of(), tmp_path / folder) as controller:
            assert controller.services() == [service]


async def test_a_backup_that_is_cut_short_or_names_a_path_leaves_nothing(tmp_path):
    async def replies(second):
        yield pb.BackupResponse(file="state.sqlite", chunk=b"a part")
        yield pb.BackupResponse(file=second)
        raise OpdppError("lost")

    for second, words in (("state.sqlite", "lost"), ("../outside", "a file named")):
        with pytest.raises(OpdppError, match=words):
            await write_backup(replies(second), tmp_path / "copy")
    assert not os.listdir(tmp_path)  # noqa: PTH208


def next_id(folder):
    with Controller(table_of(), folder) as controller:
        return controller.setup().service.id


def put_back(copy, folder, how):
    if how == "in its place":
        shutil.rmtree(folder)
    if how == "the database alone":
        shutil.copy2(copy / "state.sqlite", folder)
    else:
        shutil.copytree(copy, folder, dirs_exist_ok=True)


@pytest.mark.parametrize("how", ["in its place", "over it", "the database alone"])
@pytest.mark.parametrize("running", [False, True])
def test_ids_never_repeat_after_a_plain_copy_is_put_back(tmp_path, how, running):
    state, copy = tmp_path / "state", tmp_path / "copy"
    with Controller(table_of(), state) as controller:
        given = [controller.setup().service.id]
        if running:
            shutil.copytree(state, copy)
    if not running:
        shutil.copytree(state, copy)
    given.append(next_id(state))
    assert given == [1, 2]
    for _ in range(2):
        put_back(copy, state, how)
        first = next_id(state)
        assert first not in given
        given += [first, next_id(state)]
        assert given[-1] == first + 1


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_ids_go_on_after_a_kill_and_skip_what_a_power_loss_took(table_file, tmp_path):
    state = tmp_path / "state"
    with Daemon(table_file, "--state", state) as daemon:

        def set_up():
            return daemon.stub.Setup(pb.SetupRequest(source="A", target="B", rate_gbps=100)).service.id

        set_up()
        daemon.kill()
        daemon.start()
        assert set_up() == 2
        synced = (state / "state.sqlite-wal").stat().st_size
        lost = set_up()
    os.truncate(state / "state.sqlite-wal", synced)
    (state / "state.mark").write_bytes(b"x" + (state / "state.mark").read_bytes())  # of another boot
    with Controller(table_of(), state) as controller:
        assert controller.setup().service.id > lost
        with refused("UNKNOWN_SERVICE"):
            controller.change("teardown", id=lost)


def test_a_log_left_beside_a_restored_copy_is_named_and_the_advice_works(tmp_path):
    next_id(tmp_path / "state")
    shutil.copy(tmp_path / "state/state.sqlite", tmp_path)
    with Controller(table_of(), tmp_path / "state") as controller:
        controller.setup(request_id="later")
        crashed = shutil.copytree(tmp_path / "state", tmp_path / "crashed")
    shutil.copy(tmp_path / "state.sqlite", crashed)
    with pytest.raises(InputError, match=r"delete state\.sqlite-wal and state\.mark"):
        Controller(table_of(), crashed)
    for name in ("state.sqlite-wal", "state.mark"):
        (crashed / name).unlink()
    with Controller(table_of(), crashed) as controller:
        assert [service.id for service in controller.services()] == [1]


def test_a_full_disk_at_the_start_is_no_damage_and_is_worth_another_try(table_file, tmp_path):
    next_id(tmp_path / "state")
    serve = [*OPDPP, "serve", "--table", table_file, "--listen", "127.0.0.1:0", "--state", tmp_path / "state"]
    done = subprocess.run(["sh", "-c", 'ulimit -f 0; exec "$@"', "-", *serve], capture_output=True, text=True)
    assert (done.returncode, "damaged" in done.stderr, "has room" in done.stderr) == (1, False, True), done.stderr
    assert next_id(tmp_path / "state") == 2
