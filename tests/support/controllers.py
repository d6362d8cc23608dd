"""A controller's state and storage in this process, without gRPC; and small tables for it."""

import functools
from pathlib import Path

import pytest

from controller.core import queries
from controller.core.changes import TableChoice
from controller.core.refusal import Refusal
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.settings import Settings
from controller.storage.committer import Committer
from controller.storage.folder import StateFolder
from controller.storage.recovery import recover
from flexgrid.scenario.file import load_scenario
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
    "fail_link": (pb.LinkRequest, pb.LinkResponse),
    "repair_link": (pb.LinkRequest, pb.LinkResponse),
}


@functools.cache
def table_of(topology=MESH, scheme="pdpp3s-fm", **flags):
    return build_table(load_scenario(topology=topology, **flags), scheme)


def refused(reason, match=None):
    wanted = pb.ErrorReason.Value(f"ERROR_REASON_{reason}")
    return pytest.raises(Refusal, match=match, check=lambda refusal: refusal.reason == wanted)


class Controller:
    """Each change is committed at once. Without a folder it keeps no state."""

    def __init__(self, table, folder=None, /, **settings):
        self.events, self.folder, self.database = [], folder and StateFolder(folder), None
        if folder is None:
            choice = TableChoice(table.id, pb.TRIGGER_START, table.id)
            self.state = ControllerState(ServedTable.prepare(table), choice, "state", 0.0)
        else:
            try:
                settings = Settings(**{"table": Path("table.json"), **settings})
                self.state, self.database = recover(self.folder, settings, table, 0.0)
            except Exception:
                self.folder.close()
                raise
        self.committer = Committer(self.state, self.database, self.events.extend, pytest.fail)
        self.commit()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.database.close()
        self.folder.close()

    def commit(self):
        if refusal := self.committer.commit():
            raise refusal

    def change(self, name, request=None, **fields):
        shape, reply_shape = _CHANGES[name]
        try:
            reply = self.state.once(getattr(ControllerState, name), request or shape(**fields), 1.0)
        finally:
            self.commit()
        return reply_shape.FromString(reply)

    def setup(self, source="A", target="B", gbps=100, **fields):
        return self.change("setup", source=source, target=target, rate_gbps=gbps, **fields)

    def swap(self, table):
        self.state.swap_table(ServedTable.prepare(table), TableChoice(table.id, pb.TRIGGER_SIGNAL, table.id))
        self.commit()

    def services(self, **filters):
        return all_services(functools.partial(queries.list_services, self.state), **filters)

    def status(self):
        return queries.status(self.state, True, 2.0)

    def audit(self):
        return queries.audit(self.state)


def all_services(list_services, page_size=1000, **filters):
    services, token = [], ""
    while True:
        page = list_services(pb.ListServicesRequest(page_size=page_size, page_token=token, **filters))
        services += page.services
        if not (token := page.next_page_token):
            return services
