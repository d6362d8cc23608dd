"""State folders that release 1.0 left, by a stop and by kill -9, and what its clients were told.

Never write them again.
"""

import itertools
import json
import shutil
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from controller.core.topology import ServedTopology
from controller.storage.discovery import default_folder
from flexgrid.tables.file import load_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import Controller

RELEASED = Path(__file__).with_name("released-1.0")
KILLED = Path(__file__).with_name("killed-1.0")
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


def as_released(service):
    """Without the fields that later releases added."""
    for name in ("protected", "protection", "lifecycle"):
        service.ClearField(name)
    for flow, name in itertools.product(
        service.flows, ("carriers", "id", "number", "lightpath_id", "km", "latency_ms")
    ):
        flow.ClearField(name)
    return service


def test_it_opens_with_its_services_table_links_and_answers(tmp_path):
    told = json.loads((RELEASED / "told.json").read_bytes())
    with Controller(
        load_table(RELEASED / "table.json.gz"), shutil.copytree(RELEASED / "state", tmp_path / "state")
    ) as controller:
        for call in told["calls"]:
            request = ParseDict(call["fields"], getattr(pb, call["request"])())
            assert MessageToDict(controller.change(call["change"], request)) == call["reply"]
        assert [*map(as_released, controller.services())] == [
            ParseDict(each, pb.Service()) for each in told["services"]
        ]
        status = controller.status()
        assert (status.state_id, status.table_id, status.failed_links) == (told["state_id"], told["table_id"], [0])
        assert controller.setup("C", "D").service.id == 6
        assert controller.change("release", owner="Zürich").services == 1
        assert controller.change("teardown", owner="before the snapshot", key=9).id == 1


@pytest.mark.parametrize("rebooted", [False, True])
def test_after_a_kill_it_opens_with_all_that_only_its_log_holds(tmp_path, rebooted):
    told, state = json.loads((KILLED / "told.json").read_bytes()), shutil.copytree(KILLED / "state", tmp_path / "state")
    if not rebooted:
        if not BOOT_ID.exists():
            pytest.skip("this system has no boot id")
        (state / "state.mark").write_bytes(BOOT_ID.read_bytes().strip() + (state / "state.mark").read_bytes()[36:])
    for _ in ("schema 1", "schema 2"):
        with Controller(load_table(KILLED / "table.json.gz"), state) as controller:
            for call in told["calls"]:
                request = ParseDict(call["fields"], getattr(pb, call["request"])())
                assert MessageToDict(controller.change(call["change"], request)) == call["reply"]
            assert [MessageToDict(as_released(service)) for service in controller.services()] == told["services"]
            status = controller.status()
            assert (status.state_id, status.table_id, status.failed_links) == (told["state_id"], told["table_id"], [0])
            assert status.table_trigger == pb.TRIGGER_RPC
            assert (
                controller.state.services.next_ids.service > 10**15
                if rebooted
                else controller.state.services.next_ids.service == 4
            )


def test_its_default_folder_keeps_its_name():
    topology = ServedTopology.of(load_table(RELEASED / "table.json.gz").scenario)
    assert default_folder(topology, "::1", 50051).name == "12bfa6768617-__1-50051"
