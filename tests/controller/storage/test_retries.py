"""A retry never acts twice, whatever other clients have sent since."""

import shutil

import pytest

from controller.storage.database import Database
from flexgrid.base import contract
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import Controller, refused, table_of


def flood(controller, batches=20, name="flood"):
    for number in range(batches):
        items = {"actions": [pb.ACTION_TEARDOWN_KEY] * 1000, "keys": range(1, 1001)}
        controller.change("batch", request_id=f"{name} {number}", owner=f"{name} {number % 5}", **items)


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    monkeypatch.setattr(contract, "REMEMBERED_ANSWER_BYTES", 10_000)


def test_batches_do_not_push_out_a_single_answer():
    controller = Controller(table_of())
    first = controller.setup(request_id="mine")
    flood(controller)
    assert controller.setup(request_id="mine") == first


@pytest.mark.parametrize("snapshots", [False, True])
def test_a_retry_whose_answer_is_gone_is_refused_across_restarts(tmp_path, monkeypatch, snapshots):
    mine = pb.BatchRequest(request_id="mine", actions=[pb.ACTION_SETUP], keys=[0], pairs=[1], rates_gbps=[100])

    def check(controller):
        with refused("ANSWER_FORGOTTEN"):
            controller.change("batch", mine)
        assert len(controller.services()) == 1

    with Controller(table_of(), tmp_path / "state") as controller, monkeypatch.context() as patch:
        patch.setattr(Database, "wants_snapshot", snapshots)
        controller.change("batch", mine)
        flood(controller)
        for _ in range(contract.RETRY_SECONDS):
            controller.now += 1
            flood(controller, 1, controller.now)
            check(controller)
        shutil.copytree(tmp_path / "state", tmp_path / "crashed")
    for _ in range(2):
        with Controller(table_of(), tmp_path / "crashed") as controller:
            check(controller)


def test_forgotten_ids_do_not_pile_up(tmp_path, monkeypatch):
    monkeypatch.setattr(Database, "wants_snapshot", True)
    with Controller(table_of(), tmp_path) as controller:
        monkeypatch.setattr("controller.storage.database.time.monotonic", lambda: 1e9 + controller.now)
        for _ in range(20):
            controller.now += contract.RETRY_SECONDS / 2
            flood(controller, 10, controller.now)
        assert 20 <= len(controller.state.answers.remembered().forgotten_ids) <= 50
        assert 20 <= len(controller.database.read_after_failure().answers.forgotten_ids) <= 50
