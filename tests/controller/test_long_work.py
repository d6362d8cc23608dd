"""Work that takes long pauses for other calls, and still decides as it would in one piece."""

import asyncio
import shutil
from itertools import islice

import pytest

from controller.commands import Commands
from controller.core.changes import TableChoice, Trigger
from controller.core.served import ServedTable
from controller.rpc import batches, orders, writes
from flexgrid.tables.file import save_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.controllers import Controller, refused, table_of
from tests.support.daemon import Daemon, wait_until

LOAD = 150


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """A batch may then pause after every fourth item."""
    monkeypatch.setattr(batches, "_SLOTS_IN_PIECE", 4 * 128)


def retuning_table():
    return table_of("nsfnet", slots=100, groups=3).with_policy(retune=4)


def stream(count=2):
    return list(islice(poisson_batches(retuning_table(), LOAD, setups=60), count))


def in_one_piece(requests, restore=False):
    controller = Controller(retuning_table(), restore=restore)
    if restore:
        controller.change("fail_link", link=3)
    return [controller.change("batch", request) for request in requests], controller.services()


def pausing(controller):
    """Commands that pause whenever they can."""
    return Commands(controller.state, controller.committer, lambda: controller.now, turn_seconds=0)


async def until(condition):
    async with asyncio.timeout(30):
        while True:
            await asyncio.sleep(0)
            if condition():
                return


async def part_way(controller, commands, request):
    task = asyncio.create_task(batches.run_batch(commands, request))
    await until(lambda: controller.status().busy_owners)
    return task


@pytest.mark.parametrize("restore", [False, True])
async def test_pauses_change_no_decision(restore):
    expected, services = in_one_piece(stream(3), restore)
    controller = Controller(retuning_table(), restore=restore)
    if restore:
        controller.change("fail_link", link=3)
    commands = pausing(controller)
    replies = [pb.BatchResponse.FromString(await batches.run_batch(commands, each)) for each in stream(3)]
    assert (replies, controller.services()) == (expected, services)
    assert replies[-1].moves
    assert pb.OUTCOME_NO_SPECTRUM in replies[-1].outcomes


async def test_other_calls_come_between_the_items_and_a_retry_acts_once():
    controller = Controller(retuning_table())
    commands, request = pausing(controller), stream()[1]
    controller.state.must_pause, pause = (lambda: False), controller.state.must_pause
    controller.change("batch", stream()[0])
    controller.state.must_pause = pause
    first = await part_way(controller, commands, request)
    setup = pb.SetupRequest(source="0", target="1", rate_gbps=1)
    assert pb.SetupResponse.FromString(await writes.run_write(orders.setup, commands, setup)).service.id
    assert not first.done()
    with refused("REQUEST_ID_REUSED"):
        await batches.run_batch(commands, pb.BatchRequest(request_id=request.request_id))
    assert await batches.run_batch(commands, request) == await first
    status = controller.status()
    assert (status.accepted + status.blocked, status.busy_owners, controller.audit().ok) == (121, [], True)


async def test_a_new_table_and_a_release_wait_for_a_batch_whose_caller_has_gone():
    controller = Controller(retuning_table())
    commands, other = pausing(controller), table_of("nsfnet", "1+1", slots=100, groups=3)
    served, choice = ServedTable(other), TableChoice(other.id, Trigger.SIGNAL, other.id)
    (await part_way(controller, commands, stream()[0])).cancel()
    await commands.run(lambda state, _: state.swap_table(served, choice))
    assert controller.services() == in_one_piece(stream(1))[1]
    (await part_way(controller, commands, stream()[1])).cancel()
    await writes.run_write(writes.release, commands, pb.ReleaseRequest(owner="load"))
    assert (controller.services(), controller.status().accepted + controller.status().blocked) == ([], 120)


async def test_a_batch_that_has_begun_outlasts_a_full_disk_and_a_kill(tmp_path):
    (expected,), services = in_one_piece(requests := stream(1))
    with Controller(retuning_table(), tmp_path / "state") as controller:
        task = await part_way(controller, pausing(controller), requests[0])
        controller.commit()
        assert 0 < len(controller.services()) < len(services)
        shutil.copytree(tmp_path / "state", tmp_path / "killed")
        controller.database._connection.execute("PRAGMA query_only = ON")
        await until(lambda: controller.committer.failures)
        controller.database._connection.execute("PRAGMA query_only = OFF")
        assert pb.BatchResponse.FromString(await task) == expected
        assert controller.services() == services

    save_table(retuning_table(), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json", "--state", tmp_path / "killed") as daemon:
        assert daemon.stub.GetStatus(pb.GetStatusRequest()).active_services == len(services)
        (again,) = daemon.stub.Batch(iter(requests))
        assert (again.outcomes, again.moves) == (expected.outcomes, expected.moves)


def test_a_daemon_answers_others_while_it_works_on_a_batch(tmp_path):
    save_table(table := table_of("nsfnet", slots=100).with_policy(retune=16), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json") as daemon:
        answers = daemon.stub.Batch(islice(poisson_batches(table, 400, setups=2000), 40))
        wait_until(lambda: daemon.stub.GetStatus(pb.GetStatusRequest()).busy_owners == ["load"])
        answers.cancel()


async def test_what_writes_nothing_works_after_a_failed_write(tmp_path):
    with Controller(table_of(), tmp_path) as controller:
        first = controller.setup(request_id="first")
        controller.change("set_lease", owner="lab", seconds=30)
        controller.database._connection.execute("PRAGMA query_only = ON")
        with refused("STORAGE_FAILED"):
            controller.setup()
        controller._lone_caller = lambda: controller.commands  # so the rest after a failure holds
        assert controller.change("fail_link", link=0, what_if=True, request_id="guess").services_hit == 1
        for request_id in ("", "renewal"):
            assert controller.change(
                "set_lease", owner="lab", seconds=30, renew_only=True, request_id=request_id
            ).was_held
        assert controller.setup(request_id="first") == first
        with refused("STORAGE_FAILED"):
            controller.change("set_lease", owner="lab", seconds=60)
        controller.database._connection.execute("PRAGMA query_only = OFF")
