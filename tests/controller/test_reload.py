import gzip
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile

import psutil
import pytest

from flexgrid.tables.file import encode_table, save_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.controllers import all_services, table_of
from tests.support.daemon import Daemon, refusal_of, upload, wait_until

FIRST, SECOND, THIRD = (table_of(scheme=scheme) for scheme in ("pdpp3s-fm", "dpps-f", "pdpp3s"))


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reload")
    save_table(FIRST, folder / "table.json")
    with Daemon(folder / "table.json", "--state", folder / "state", "--watch", "--max-table-mib", 6) as daemon:
        yield daemon


@pytest.fixture
def daemon(shared):
    push(shared, FIRST)
    return shared


def push(daemon, table, **fields):
    return daemon.stub.Reload(upload(encode_table(table), **fields))


def status(daemon):
    return daemon.stub.GetStatus(pb.GetStatusRequest())


def test_an_upload_may_be_gzipped_or_larger_than_a_message(daemon):
    service = daemon.stub.Setup(pb.SetupRequest(source="A", target="B", rate_gbps=100)).service
    reply = daemon.stub.Reload(upload(encode_table(SECOND) + b" " * 5 * 2**20, 2**20))
    assert reply == pb.ReloadResponse(table_id=SECOND.id, previous_table_id=FIRST.id, changed=True)
    assert not daemon.stub.Reload(upload(gzip.compress(encode_table(SECOND)))).changed
    assert all_services(daemon.stub.ListServices) == [service]
    assert daemon.stub.Teardown(pb.TeardownRequest(id=service.id)).freed_slots == 5


@pytest.mark.parametrize(
    ("content", "code", "reason", "words"),
    [
        (lambda: b"", "INVALID_ARGUMENT", "BAD_TABLE", "not a whole JSON file"),
        (lambda: encode_table(SECOND)[:-99], "INVALID_ARGUMENT", "BAD_TABLE", "not a whole JSON file"),
        (lambda: encode_table(SECOND).replace(b"80.0", b"70.0"), "INVALID_ARGUMENT", "BAD_TABLE", "80 are guaranteed"),
        (lambda: gzip.compress(b" " * 7 * 2**20), "INVALID_ARGUMENT", "BAD_TABLE", "6,291,456 bytes after"),
        (lambda: b" " * 7 * 2**20, "INVALID_ARGUMENT", "LIMIT_EXCEEDED", "the limit is 6,291,456"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(daemon, content, code, reason, words):
    *kind, message = refusal_of(daemon.stub.Reload, upload(content(), name=str(daemon.table)))
    assert kind == [code, reason]
    assert words in message
    assert (status(daemon).table_id, status(daemon).last_reload.error) == (FIRST.id, message)


def test_validate_only_the_guard_and_retries(daemon):
    before = status(daemon)
    assert push(daemon, SECOND, validate_only=True) == pb.ReloadResponse(table_id=SECOND.id, previous_table_id=FIRST.id)
    refusal_of(daemon.stub.Reload, upload(b"{", validate_only=True))
    assert (status(daemon).table_id, status(daemon).last_reload) == (FIRST.id, before.last_reload)
    assert refusal_of(push, daemon, SECOND, expected_table_id=THIRD.id)[:2] == ("ABORTED", "TABLE_CHANGED")
    first = push(daemon, SECOND, expected_table_id=FIRST.id, request_id="once")
    push(daemon, THIRD)
    assert push(daemon, SECOND, expected_table_id=FIRST.id, request_id="once") == first
    assert refusal_of(push, daemon, FIRST, expected_table_id=FIRST.id, request_id="once")[1] == "REQUEST_ID_REUSED"
    assert status(daemon).table_id == THIRD.id


def test_the_file_is_read_again_when_it_changes_and_on_sighup(daemon):
    save_table(SECOND, daemon.table)
    wait_until(lambda: status(daemon).table_id == SECOND.id)
    assert status(daemon).table_trigger == pb.TRIGGER_WATCH
    daemon.table.write_bytes(encode_table(THIRD)[:500])
    wait_until(lambda: "not a whole JSON" in status(daemon).last_reload.error)
    daemon.table.unlink()
    wait_until(lambda: "No such file" in status(daemon).last_reload.error)
    assert status(daemon).table_id == SECOND.id

    push(daemon, THIRD)
    save_table(SECOND, daemon.table)  # nothing new, so the pushed table stays
    wait_until(lambda: daemon.logged("the file holds nothing new, so the pushed table stays"))
    assert status(daemon).table_id == THIRD.id
    daemon.process.send_signal(signal.SIGHUP)
    wait_until(lambda: status(daemon).table_id == SECOND.id)
    assert status(daemon).table_trigger == pb.TRIGGER_SIGNAL


def test_reloads_go_on_after_the_parsing_process_is_lost(daemon):
    (worker,) = psutil.Process(daemon.process.pid).children()
    worker.kill()
    wait_until(lambda: worker.status() == psutil.STATUS_ZOMBIE)
    assert push(daemon, SECOND).changed


def test_a_hundred_reloads_under_load_lose_no_request(daemon):
    done, sent = threading.Event(), []

    def load():
        for batch in takewhile(lambda _: not done.is_set(), poisson_batches(FIRST, 40, setups=50)):
            sent.append(batch.request_id)
            yield batch

    with ThreadPoolExecutor() as pool:
        streaming = pool.submit(list, daemon.stub.Batch(load()))
        try:
            for number in range(100):
                if number % 3 == 2:
                    assert refusal_of(daemon.stub.Reload, upload(encode_table(THIRD)[:-number]))[1] == "BAD_TABLE"
                else:
                    assert push(daemon, (SECOND, FIRST)[number % 3]).changed
        finally:
            done.set()
        replies = streaming.result()
    assert [reply.request_id for reply in replies] == sent
    assert {reply.table_id for reply in replies} == {FIRST.id, SECOND.id}
    live = sum(len(reply.ids) - list(reply.outcomes).count(pb.OUTCOME_TORN_DOWN) for reply in replies)
    assert daemon.stub.Release(pb.ReleaseRequest(owner="load")).services == live
    assert daemon.stub.Audit(pb.AuditRequest()) == pb.AuditResponse(ok=True)
    assert [path.name for path in daemon.table.parent.glob("state/*pushed*")] == [f"pushed-{SECOND.id}.table"]
