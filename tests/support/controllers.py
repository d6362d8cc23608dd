"""A controller's state and storage in this process, without gRPC; and small tables for it."""

import asyncio
import functools
import math
import time
from pathlib import Path

import pytest

from controller.commands import Commands
from controller.core.changes import TableChoice, Trigger
from controller.core.refusal import Reason, Refusal
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.rpc import batches, links, orders, reads, writes
from controller.settings import DaemonSettings
from controller.storage.committer import Committer
from controller.storage.folder import StateFolder
from controller.storage.recovery import recover
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.networks import network_of

# Every pair of A to D has three disjoint routes. E hangs on one link, and F lies beyond optical reach.
MESH = network_of(
    *[(a, b, 100) for a, b in ("AB", "AC", "AD", "BC", "BD", "CD", "DE")], ("A", "F", 90_000), ("B", "F", 90_000)
)

_CHANGES = {
    "setup": (pb.SetupRequest, pb.SetupResponse),
    "teardown": (pb.TeardownRequest, pb.TeardownResponse),
    "batch": (pb.BatchRequest, pb.BatchResponse),
    "release": (pb.ReleaseRequest, pb.ReleaseResponse),
    "set_lease": (pb.LeaseRequest, pb.LeaseResponse),
    "fail_link": (pb.LinkRequest, pb.LinkResponse),
    "drain_link": (pb.LinkRequest, pb.LinkResponse),
    "repair_link": (pb.LinkRequest, pb.LinkResponse),
    "undrain_link": (pb.LinkRequest, pb.LinkResponse),
    "modify": (pb.ModifyRequest, pb.SetupResponse),
    "revert": (pb.RevertRequest, pb.RevertResponse),
}


@functools.cache
def table_of(topology=MESH, scheme="pdpp3s-fm", **flags):
    return build_table(load_scenario(topology=topology, **flags), scheme)


def refused(reason, match=None):
    wanted = Reason[reason]
    return pytest.raises(Refusal, match=match, check=lambda refusal: refusal.reason == wanted)


def at_once(coroutine):
    with pytest.raises(StopIteration) as finished:
        coroutine.send(None)
    return finished.value.value


class Controller:
    """Each change is committed at once. Without a folder it keeps no state."""

    def __init__(self, table, folder=None, /, **settings):
        self.now = 1.0
        self.events, self.folder, self.database = [], folder and StateFolder(folder), None
        if folder is None:
            choice = TableChoice(table.id, Trigger.START, table.id)
            self.state = ControllerState(ServedTable(table), choice, "state", 0.0, settings.get("restore", False))
        else:
            try:
                settings = DaemonSettings(**{"table": Path("table.json"), **settings})
                self.state, self.database = recover(self.folder, settings, table, time.time())
            except Exception:
                self.folder.close()
                raise
        self.committer = Committer(self.state, self.database, self._publish, pytest.fail)
        self.commands = Commands(self.state, self.committer, clock=lambda: self.now, turn_seconds=math.inf)
        self.commit()

    def _publish(self, commit):
        self.events += commit.events()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.database.close()
        self.folder.close()

    def commit(self):
        if refusal := self.committer.commit():
            raise refusal

    def change(self, name, /, request=None, **fields):
        shape, reply_shape = _CHANGES[name]
        request = request or shape(**fields)
        if name == "batch":
            return reply_shape.FromString(at_once(batches.run_batch(self._lone_caller(), request)))
        if name == "revert":
            return reply_shape.FromString(at_once(orders.revert(self._lone_caller(), request)))
        write = getattr(links if "link" in name else orders if name in ("setup", "modify") else writes, name)
        return reply_shape.FromString(at_once(writes.run_write(write, self._lone_caller(), request)))

    def adopt(self, text, **fields):
        request = pb.AdoptRequest(content=text.encode(), **fields)
        return pb.AdoptResponse.FromString(asyncio.run(orders.adopt(self._lone_caller(), request)))

    def service(self, id):
        return reads.service(self.state, pb.GetServiceRequest(id=id))

    def _lone_caller(self):
        """No event loop runs here, so a commit must not wait for other callers, nor rest after a failed one."""
        self.committer._group_size, self.committer._resting_until = 1, 0.0
        return self.commands

    def setup(self, source="A", target="B", gbps=100, **fields):
        return self.change("setup", source=source, target=target, rate_gbps=gbps, **fields)

    def swap(self, table):
        self.state.swap_table(ServedTable(table), TableChoice(table.id, Trigger.SIGNAL, table.id))
        self.commit()

    def let_time_pass(self, seconds):
        self.state.leases.advance(seconds)
        self.state.lapse_overdue(self.now)
        self.commit()

    def settle(self):
        """Do what the daemon does between calls."""
        assert at_once(self._lone_caller().run(lambda state, _: state.restore(state.live.healer.restore_pending())))

    def services(self, **filters):
        return all_services(functools.partial(reads.list_services, self.state), **filters)

    def status(self):
        return reads.status(self.state, True, 2.0)

    def audit(self):
        return reads.audit(self.state)


def all_services(list_services, page_size=1000, **filters):
    services, token = [], ""
    while True:
        page = list_services(pb.ListServicesRequest(page_size=page_size, page_token=token, **filters))
        services += page.services
        if not (token := page.next_page_token):
            return services


def without_ids(flows):
    """Copies of flows, as they would be under any ids."""
    copies = [pb.Flow.FromString(flow.SerializeToString()) for flow in flows]
    for flow in copies:
        flow.id = 0
        for part in (flow, *flow.segments):
            for each in (part, *part.shares):
                each.lightpath_id = 0
    return copies
