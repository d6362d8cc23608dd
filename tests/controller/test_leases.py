import asyncio
import signal
import time

import pytest

from flexgrid.base import contract
from flexgrid.client.failures import ControllerError
from flexgrid.tables.file import save_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp import Client
from tests.support.clients import command, emptied, status_of, wait_for_status
from tests.support.controllers import Controller, refused, table_of
from tests.support.daemon import Daemon


def owners_and_cuts(status):
    return sorted(owner.name for owner in status.owners), list(status.failed_links)


def test_a_lapse_takes_only_what_is_still_the_owners():
    controller = Controller(table_of())
    controller.change("set_lease", owner="gone", seconds=10)
    for owner in ("gone", "gone", "other"):
        controller.setup(owner=owner)
    cuts = [(0, "gone"), (0, "gone"), (1, "gone"), (1, ""), (2, "other"), (2, "gone"), (3, "gone"), (4, "gone")]
    for link, owner in cuts:
        controller.change("fail_link", link=link, owner=owner)
    controller.change("fail_link", link=0, owner="other", what_if=True)
    controller.change("repair_link", link=3)
    controller.change("fail_link", link=3)
    controller.change("drain_link", link=4)  # wanted out of use for maintenance, so no lapse may put it back
    controller.let_time_pass(9)
    controller.change("set_lease", owner="gone", seconds=10, renew_only=True)
    controller.let_time_pass(10)
    assert owners_and_cuts(controller.status()) == (["gone", "other"], [0, 1, 2, 3, 4])
    controller.let_time_pass(0.1)
    assert owners_and_cuts(controller.status()) == (["other"], [1, 2, 3])
    assert controller.status().drained_links == [4]
    assert (controller.events[-1].change.services, controller.events[-1].change.links) == (2, 2)
    with refused("LEASE_LAPSED"):
        controller.change("set_lease", owner="gone", seconds=10, renew_only=True)


def test_a_renewal_writes_nothing_and_an_ended_lease_keeps_all(tmp_path):
    with Controller(table_of(), tmp_path) as controller:
        controller.setup(owner="a")
        controller.change("fail_link", link=0, owner="a")
        assert not controller.change("set_lease", owner="a", seconds=5).was_held
        commits = controller.committer.commits
        assert controller.change("set_lease", owner="a", seconds=5).was_held
        assert controller.committer.commits == commits
        controller.change("set_lease", owner="a")
    with Controller(table_of(), tmp_path) as controller:
        controller.let_time_pass(100)
        assert owners_and_cuts(controller.status()) == (["a"], [0])


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"owner": "", "seconds": 5}, "BAD_REQUEST"),
        ({"owner": "", "release": True}, "BAD_REQUEST"),
        ({"owner": "x" * 129, "seconds": 5}, "LIMIT_EXCEEDED"),
        *[({"owner": "a", "seconds": seconds}, "BAD_REQUEST") for seconds in (-1, 0.5, 1e9, float("nan"))],
        ({"owner": "a", "seconds": 5, "release": True}, "BAD_REQUEST"),
        ({"owner": "a", "renew_only": True}, "BAD_REQUEST"),
        ({"owner": "one too many", "seconds": 5}, "OVERLOADED"),
    ],
)
def test_a_bad_lease_is_refused(monkeypatch, fields, reason):
    monkeypatch.setattr(contract, "MAX_LEASES", 1)
    controller = Controller(table_of())
    controller.setup()
    controller.change("set_lease", owner="a", seconds=7)
    with refused(reason):
        controller.change("set_lease", **fields)
    assert (len(controller.services()), controller.state.leases.terms) == (1, {"a": 7})


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("leases")
    save_table(table_of(), folder / "table.json")
    with Daemon(folder / "table.json", "--state", folder / "state") as daemon:
        yield daemon


def test_neither_a_restart_nor_a_stall_uses_up_a_lease(served):
    daemon = emptied(served)
    command(daemon, "setup", "A", "B", 100, "--owner", "lab")
    command(daemon, "link", "fail", "A", "C", "--owner", "lab")
    assert command(daemon, "lease", "lab", 3).startswith("took")
    daemon.kill()
    time.sleep(2)
    daemon.start()
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(3.5)
    daemon.process.send_signal(signal.SIGCONT)
    time.sleep(0.6)
    watch = daemon.stub.Watch(pb.WatchRequest(skip_services=True))
    next(watch)
    assert owners_and_cuts(status_of(daemon)) == (["lab"], [1])
    lapse = next(event for reply in watch for event in reply.events if event.HasField("lease_lapsed")).lease_lapsed
    assert lapse == pb.LeaseEvent(owner="lab", services=1, links=1)
    assert owners_and_cuts(status_of(daemon)) == ([], [])
    assert "no lease to renew" in command(daemon, "lease", "lab", 3, "--renew-only", status=1)


async def test_a_block_renews_its_lease_cleans_up_and_tells_of_a_lapse(served):
    async with Client(emptied(served).target) as client:
        async with client.lease("lab", 2):
            await client.setup("A", "B", 100, owner="lab")
            await client.fail_link("A", "C", owner="lab")
            await asyncio.sleep(3)
            assert owners_and_cuts(await client.status()) == (["lab"], [1])
        assert owners_and_cuts(await client.status()) == ([], [])

        async def stalled():
            async with client.lease("lab", 1):
                wait_for_status(served, lambda status: not status.leases)  # it holds the event loop

        with pytest.raises(ControllerError, match="no renewal came within 1 s"):
            await stalled()
