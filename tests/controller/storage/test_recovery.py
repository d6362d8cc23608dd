import asyncio
import contextlib
import shutil
import sqlite3
from itertools import islice

import pytest
from msgspec.structs import replace

from controller.core.idempotency import RetryKey
from controller.core.topology import ServedTopology
from controller.rpc import orders, writes
from controller.storage import committer
from controller.storage.discovery import default_folder
from controller.storage.folder import StateFolder
from controller.storage.journal import Entry
from flexgrid.base import contract
from flexgrid.base.errors import InputError, OpdppError
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.controllers import Controller, refused, table_of
from tests.support.networks import network_of


@pytest.fixture
def folders(tmp_path):
    """What a clean stop leaves, and what a crash leaves."""
    with Controller(table_of(), tmp_path / "stopped") as controller:
        for number in range(20):
            controller.setup(request_id=f"request {number}", owner="needle")
        shutil.copytree(tmp_path / "stopped", tmp_path / "crashed")
    return tmp_path


def contents(folder):
    files = {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.endswith("-shm")}
    return {name: content for name, content in files.items() if content}


def assert_refused_untouched(folder, words, table=None):
    before = contents(folder)
    with pytest.raises(InputError, match=words):
        Controller(table or table_of(), folder)
    assert contents(folder) == before


def run_sql(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / "state.sqlite", isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


DAMAGE = {
    "garbage": lambda content: b"garbage" * 1000,
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "a changed byte": lambda content: content.replace(b"needle", b"noodle"),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("file", ["stopped/state.sqlite", "crashed/state.sqlite-wal"])
def test_a_damaged_file_stops_start_up(folders, file, damage):
    path = folders / file
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    if "wal" in file and not (folders / "crashed/state.mark").read_bytes().split(b" ")[0]:
        pytest.skip("this system has no boot id")
    assert_refused_untouched(path.parent, "damaged.*nothing was overwritten")


@pytest.mark.parametrize("also_gone", ["state.mark", "state.sqlite-wal"])
def test_a_missing_or_empty_database_is_not_taken_for_a_new_one(folders, also_gone):
    (folders / "crashed" / also_gone).unlink()
    (folders / "crashed/state.sqlite").write_bytes(b"")
    assert_refused_untouched(folders / "crashed", "empty")
    (folders / "crashed/state.sqlite").unlink()
    assert_refused_untouched(folders / "crashed", "missing")


@pytest.mark.parametrize("left", ["state.seal", "pushed-0123456789abcdef.table", "state.sqlite-shm"])
def test_a_folder_that_has_lost_its_database_is_refused_whatever_is_left(tmp_path, left):
    (tmp_path / left).write_bytes(b"precious")
    with pytest.raises(InputError, match=f"missing, though {left} shows"):
        Controller(table_of(), tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {left: b"precious"}


def test_files_of_others_do_not_make_a_new_folder_look_used(tmp_path):
    for name in ("table.json", ".state.sqlite.01234567.tmp"):  # a kill during the first start leaves the second
        (tmp_path / name).write_bytes(b"x")
    with Controller(table_of(), tmp_path) as controller:
        assert controller.setup().service.id == 1


def test_a_default_folder_that_has_lost_its_database_is_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with Controller(
        table_of(), used := default_folder(ServedTopology.of(table_of().scenario), "127.0.0.1", 1)
    ) as controller:
        controller.setup()
    (used / "state.sqlite").unlink()
    assert_refused_untouched(default_folder(ServedTopology.of(table_of().scenario), "127.0.0.1", 1), "missing")
    with pytest.raises(InputError, match=r"missing.*may hold the network's services"):
        default_folder(ServedTopology.of(table_of(slots=160).scenario), "127.0.0.1", 1)


def test_after_a_power_loss_the_latest_commits_may_be_gone(folders):
    log = folders / "crashed/state.sqlite-wal"
    log.write_bytes(log.read_bytes()[:100_000])
    (folders / "crashed/state.mark").write_bytes(b"an-earlier-boot 00000000000000000021")
    with Controller(table_of(), folders / "crashed") as controller:
        assert 0 < controller.audit().services < 20


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("PRAGMA user_version = 4", "state version 4, and this release reads up to version 3"),
        ("PRAGMA application_id = 0", "not a controller's state"),
        ("DELETE FROM journal WHERE number = 1", "rows are missing"),
        ("DELETE FROM journal WHERE number = 5", "rows are missing"),
        ("DELETE FROM identity", "rows are missing"),
        ("UPDATE answers SET number = 99 WHERE number = 1", "checksum"),
        ("UPDATE answers SET content = 'text'", "checksum"),
        ("DROP TABLE answers", "damaged"),
    ],
)
def test_a_changed_database_stops_start_up(folders, statement, words):
    run_sql(folders / "stopped", statement)
    assert_refused_untouched(folders / "stopped", words)


def test_a_damaged_list_of_free_pages_stops_start_up(folders):
    path = folders / "stopped/state.sqlite"
    content = path.read_bytes()
    path.write_bytes(content[:32] + (3).to_bytes(4) + (1).to_bytes(4) + content[40:])  # a page that is in use
    assert_refused_untouched(path.parent, "damaged")


def test_services_that_share_a_slot_stop_start_up(tmp_path):
    with Controller(table_of(), tmp_path) as controller:
        controller.setup()
        columns = controller.state.services.frozen().columns
        twin = replace(columns, services=(2).to_bytes(8, "little") + columns.services[8:])
        controller.database.write(Entry(next_id=3, services=twin), [])
    assert_refused_untouched(tmp_path, "same slot")


@pytest.mark.parametrize(
    ("flags", "words"), [({"topology": "cost239"}, "'A' - 'B' is removed"), ({"slots": 10}, "outside the new 10")]
)
def test_a_network_that_strands_services_stops_start_up(folders, flags, words):
    assert_refused_untouched(folders / "crashed", f"another network.*{words}", table_of(**flags))


def test_one_controller_holds_a_folder_at_a_time(tmp_path):
    with Controller(table_of(), tmp_path), pytest.raises(OpdppError, match="another controller"):
        StateFolder(tmp_path)
    with pytest.raises(InputError, match="cannot keep state here"):
        StateFolder(tmp_path / "state.sqlite")


@pytest.mark.parametrize(("fsync", "level"), [(False, 1), (True, 2)])
def test_fsync_sets_how_sqlite_syncs_its_log(tmp_path, fsync, level):
    with Controller(table_of(), tmp_path, fsync=fsync) as controller:
        connection = controller.database._connection
        assert connection.execute("PRAGMA synchronous").fetchone() == (level,)
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_the_state_stays_bounded_and_snapshots_lose_nothing(tmp_path):
    table, sizes = table_of("cost239"), []
    traffic = poisson_batches(table, 250)
    for _ in range(2):
        with Controller(table, tmp_path) as controller:
            answered = [(batch, controller.change("batch", batch)) for batch in islice(traffic, 500)]
            services = controller.services()
        sizes.append((tmp_path / "state.sqlite").stat().st_size)
        assert run_sql(tmp_path, "SELECT count(*) FROM answers")[0][0] < 330
    assert sizes[1] < 1.1 * sizes[0] < 5 * 2**20
    with Controller(table, tmp_path) as controller:
        for batch, reply in answered[-contract.REMEMBERED_BATCHES :]:
            assert controller.change("batch", batch) == reply
        assert controller.services() == services


def test_an_id_that_was_forgotten_and_used_again_keeps_its_later_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(contract, "REMEMBERED_ANSWERS", 2)
    with Controller(table_of(), tmp_path) as controller:
        assert [controller.setup(request_id=name).service.id for name in "abc"] == [1, 2, 3]
        controller.state.answers._forgotten_ids[-1].clear()  # as once the time for retries is over
        assert controller.setup(request_id="a").service.id == 4
    monkeypatch.setattr(contract, "REMEMBERED_ANSWERS", 3)
    with Controller(table_of(), tmp_path) as controller:
        assert [controller.setup(request_id=name).service.id for name in "adac"] == [4, 5, 4, 3]


async def set_up(controller, request_id=""):
    request = pb.SetupRequest(request_id=request_id, source="A", target="B", rate_gbps=100)
    await writes.run_write(orders.setup, controller.commands, request)


async def test_callers_share_a_commit_and_none_is_answered_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr(committer, "_COMMITS_BETWEEN_COUNTS", 1)
    with Controller(table_of(), tmp_path) as controller:
        calls = [asyncio.create_task(set_up(controller, name)) for name in "abcda"]
        await asyncio.sleep(0)
        assert (controller.committer.commits, [call.done() for call in calls]) == (1, [False] * 5)
        calls.pop(0).cancel()
        await asyncio.gather(*calls)
        assert controller.committer.commits == 2
    with Controller(table_of(), tmp_path) as controller:
        assert controller.audit().services == 4


async def test_a_failed_write_fails_its_whole_group(tmp_path, monkeypatch):
    monkeypatch.setattr(committer, "_COMMITS_BETWEEN_COUNTS", 1)
    with Controller(table_of(), tmp_path) as controller:
        controller.database._connection.execute(
            "CREATE TEMP TRIGGER full BEFORE INSERT ON answers BEGIN SELECT RAISE(ABORT, 'disk full'); END"
        )
        for call in [asyncio.create_task(set_up(controller, name)) for name in "abc"]:
            with refused("STORAGE_FAILED", "disk full"):
                await call
        with refused("STORAGE_FAILED"):
            controller.committer.check_ready()
        assert (controller.events, controller.state.sequence, controller.services()) == ([], 0, [])
        controller.state.answers.remember(RetryKey("table", b""), b"", 1.0)
        with refused("STORAGE_FAILED"):
            controller.swap(table_of(scheme="dpps-f"))
        controller.database._connection.execute("DROP TRIGGER full")
        reply = controller.setup("C", "D", request_id="a")
        assert (reply.service.id, reply.service.source, reply.table_id) == (1, "C", table_of().id)


def test_a_state_that_can_be_neither_written_nor_read_stops_the_controller(tmp_path, monkeypatch):
    monkeypatch.setattr(committer, "_REST_SECONDS", 0)
    with Controller(table_of(), tmp_path) as controller:
        causes = []
        controller.committer = committer.Committer(controller.state, controller.database, pytest.fail, causes.append)
        controller.commands._committer = controller.committer
        controller.database._connection.execute("DROP TABLE journal")
        with refused("STORAGE_FAILED"):
            controller.setup()
        with refused("STORAGE_FAILED"):
            controller.committer.check_ready()
    assert "neither written nor read" in causes[0]


def test_a_links_serial_outlives_new_and_removed_parallels_and_restarts(tmp_path):
    def serials_by_km(*lengths):
        rows = [("A", "C", 100), ("B", "C", 100), *[("A", "B", km) for km in lengths]]
        with Controller(table_of(network_of(*rows)), tmp_path) as controller:
            topology = controller.state.topology
            assert topology.digest == ServedTopology.of(controller.state.served.scenario).digest
            return dict(zip(lengths, map(topology.serial_of, controller.state.network.link_ids[2:]), strict=True))

    assert serials_by_km(200, 100) == {100: 0, 200: 1}
    assert serials_by_km(50, 200, 150, 100) == {100: 0, 200: 1, 50: 2, 150: 3}
    assert serials_by_km(150, 201) == serials_by_km(201, 150) == {201: 1, 150: 3}
    assert serials_by_km(150, 201, 100) == {100: 0, 201: 1, 150: 3}
