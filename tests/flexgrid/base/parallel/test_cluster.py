"""Functions that run on the workers are local, so that they travel by value."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest
from distributed import get_worker

from flexgrid.base.errors import InputError, OpdppError
from flexgrid.base.parallel.cluster import WAIT_VARIABLE, batch_size, open_cluster
from flexgrid.base.parallel.pools import open_workers
from tests.support.clusters import Cluster
from tests.support.commands import OPDPP
from tests.support.daemon import wait_until


@pytest.fixture(scope="module")
def running():
    with Cluster(workers=2) as cluster:
        yield cluster


@pytest.fixture
def cluster(running):
    running.add_workers(2 - len(running.workers))
    return running


@pytest.fixture(scope="module")
def bare():
    with Cluster() as cluster:
        yield cluster


@pytest.fixture
def empty(bare):
    yield bare
    for address in list(bare.workers):
        bare.kill_worker(address)


def contexts_held(cluster):
    held = cluster.client.run(lambda dask_worker: sum("opdpp" in name for name in dask_worker.plugins))
    return set(held.values())


def leftovers(cluster):
    def on_scheduler(dask_scheduler):
        plugins = [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]
        return len(dask_scheduler.tasks) + sum("opdpp" in name for name in plugins)

    return cluster.client.run_on_scheduler(on_scheduler) + sum(contexts_held(cluster))


def test_a_context_reaches_each_worker_once_and_late_workers_too(running, tmp_path):
    class Counted:
        packings = 0

        def __reduce__(self):
            Counted.packings += 1
            return unpack, ()

    def unpack():
        with (tmp_path / "unpacked").open("a") as file:
            print(os.getpid(), file=file)
        return 100

    def add(context, task):
        time.sleep(0.02)
        return context + task, os.getpid()

    def work_until_all_took_part():
        waiting = {process.pid for process in running.workers.values()}
        while waiting:
            sums, pids = zip(*workers.map(add, context, range(8)), strict=True)
            assert sums == tuple(range(100, 108))
            waiting -= set(pids)

    context = Counted()
    with open_cluster(running.address) as workers:
        work_until_all_took_part()
        running.add_workers(1)
        work_until_all_took_part()
    assert Counted.packings == 1
    assert sorted(map(int, (tmp_path / "unpacked").read_text().split())) == sorted(
        process.pid for process in running.workers.values()
    )


def test_old_contexts_are_released_unless_tasks_need_them(cluster, tmp_path):
    def once_allowed(context, _):
        while not (tmp_path / "allowed").exists():
            time.sleep(0.01)
        return context

    with open_cluster(cluster.address) as workers:
        unfinished = [workers.map(once_allowed, [number], [None]) for number in range(4)]
        assert contexts_held(cluster) == {4}
        (tmp_path / "allowed").touch()
        assert [list(answers) for answers in unfinished] == [[[0]], [[1]], [[2]], [[3]]]
        assert list(workers.map(once_allowed, [4], [None])) == [[4]]
        assert contexts_held(cluster) == {2}
        assert list(workers.map(once_allowed, [5], [])) == []
    wait_until(lambda: leftovers(cluster) == 0)


@pytest.mark.parametrize(
    ("tasks", "threads", "seconds", "size"),
    [(50, 2, 0.01, 25), (50, 2, 0.03, 13), (50, 64, 0.01, 1), (50, 2, 60, 1), (50, 4, 0, 13), (1, 1, 0, 1)],
)
def test_only_short_tasks_are_batched_and_no_thread_is_left_out(tasks, threads, seconds, size):
    assert batch_size(tasks, threads, seconds) == size


def test_tasks_seen_to_be_short_travel_together(cluster):
    def batch_of(_, task):
        return task, get_worker().get_current_task()

    with open_cluster(cluster.address) as workers:
        rounds = [list(workers.map(batch_of, None, range(21))) for _ in range(2)]
    assert [[task for task, _ in answers] for answers in rounds] == [list(range(21))] * 2
    unknown, known = (len({batch for _, batch in answers}) for answers in rounds)
    assert unknown == 21 > known


@pytest.mark.parametrize("kind", [InputError, FileNotFoundError])
def test_a_tasks_error_arrives_as_itself(cluster, kind):
    def fail(context, task):
        raise context(task)

    with open_cluster(cluster.address) as workers, pytest.raises(kind, match="the first"):
        list(workers.map(fail, kind, ["the first", "the second"]))


def test_ctrl_c_cancels_the_tasks(cluster, tmp_path):
    def slow(folder, task):
        (folder / str(task)).touch()
        time.sleep(0.1)

    def interrupt():
        wait_until(lambda: any(tmp_path.iterdir()))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt), open_cluster(cluster.address) as workers:
        list(workers.map(slow, tmp_path, range(300)))
    signal.signal(signal.SIGINT, before)
    wait_until(lambda: leftovers(cluster) == 0)
    assert len(list(tmp_path.iterdir())) < 300


def test_a_killed_command_leaves_nothing_on_the_cluster(cluster, tmp_path):
    flags = ["--topology", "cost239", "--groups", "2", "--load", "300", "--method", "paper", "-o", tmp_path / "t.json"]
    with subprocess.Popen([*OPDPP, "optimize", *flags, "--scheduler", cluster.address]) as command:
        try:
            wait_until(lambda: contexts_held(cluster) == {1})
        finally:
            command.kill()
    wait_until(lambda: leftovers(cluster) == 0)


@pytest.mark.parametrize("address", ["", "localhost", "http://127.0.0.1:8787", "tcp://127.0.0.1:99999"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(InputError, match="the scheduler is"), open_cluster(address):
        pass


@pytest.mark.parametrize("seconds", ["soon", "0", "nan"])
def test_a_bad_wait_is_refused(empty, seconds, monkeypatch):
    monkeypatch.setenv(WAIT_VARIABLE, seconds)
    with pytest.raises(InputError, match=WAIT_VARIABLE), open_cluster(empty.address):
        pass


@pytest.mark.parametrize("listens", [False, True])
def test_a_closed_or_silent_port_is_no_scheduler(listens, monkeypatch):
    monkeypatch.setenv(WAIT_VARIABLE, "0.3")
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"127.0.0.1:{port.getsockname()[1]}"
        with (
            pytest.raises(OpdppError, match=rf"cannot reach a Dask scheduler at {address} \(\w"),
            open_cluster(address),
        ):
            pass


def test_without_dask_the_error_names_the_extra(empty, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "flexgrid.base.parallel.cluster")
    with pytest.raises(OpdppError, match=r"opdpp\[dask\]"), open_workers(scheduler=empty.address):
        pass


def test_no_workers(empty, monkeypatch):
    monkeypatch.setenv(WAIT_VARIABLE, "1")
    with pytest.raises(OpdppError, match="has no workers"), open_cluster(empty.address):
        pass


def test_a_worker_without_opdpp_is_named(empty):
    (worker,) = empty.add_workers(version=None)
    with pytest.raises(OpdppError, match=f"{worker} has no opdpp"), open_cluster(empty.address):
        pass


def test_a_worker_on_another_version_is_named_even_if_it_joins_late_and_losing_all_ends_the_wait(empty, monkeypatch):
    monkeypatch.setenv(WAIT_VARIABLE, "1")
    (first,) = empty.add_workers()
    context = [1]
    with open_cluster(empty.address) as workers:
        assert list(workers.map(list.count, context, [1])) == [1]
        empty.kill_worker(first)
        with pytest.raises(OpdppError, match="lost all its workers"):
            list(workers.map(list.count, context, [1]))
        (late,) = empty.add_workers(version="0.0.1")
        with pytest.raises(OpdppError, match=f"{late} has opdpp 0.0.1"):
            list(workers.map(list.count, context, [1]))
    with pytest.raises(OpdppError, match=f"{late} has opdpp 0.0.1"), open_cluster(empty.address):
        pass


def test_a_lost_scheduler():
    with Cluster(workers=1) as cluster, open_cluster(cluster.address) as workers:
        cluster.client.close()
        answers = workers.map(lambda _, seconds: time.sleep(seconds), None, [60])
        cluster.scheduler.kill()
        with pytest.raises(OpdppError, match="lost the scheduler"):
            list(answers)
        with pytest.raises(OpdppError, match="lost the scheduler"):
            list(workers.map(max, 1, [2]))
