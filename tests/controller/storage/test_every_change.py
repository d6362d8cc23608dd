import shutil

import pytest

from controller.storage.database import Database
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import Controller, table_of


@pytest.mark.parametrize("snapshots", [False, True])
def test_each_change_alone_survives_a_crash(tmp_path, monkeypatch, snapshots):
    """No call here has a request id unless it has nothing else to store, so no other write can cover for it."""
    setups = {"actions": [pb.ACTION_SETUP] * 3, "keys": [1, 2, 3], "pairs": [1, 2, 3], "rates_gbps": [100] * 3}
    with Controller(table_of(), tmp_path / "state") as live:
        monkeypatch.setattr(Database, "wants_snapshot", snapshots)
        steps = [
            lambda: live.setup(owner="first"),
            lambda: live.swap(table_of(scheme="dpps-f")),
            lambda: live.change("batch", owner="second", **setups),
            lambda: live.change("batch", owner="second", actions=[pb.ACTION_TEARDOWN_KEY], keys=[3]),
            lambda: live.change("fail_link", link=0),
            lambda: (live.change("drain_link", link=1), live.settle()),
            lambda: live.change("teardown", id=1),
            lambda: live.change("repair_link", link=0),
            lambda: live.change("release", owner="second"),
            lambda: live.setup("A", "E", request_id="blocked"),
        ]
        for number, step in enumerate(steps):
            step()
            crashed = shutil.copytree(tmp_path / "state", tmp_path / str(number))
            assert live.database.read_after_failure().snapshot.table == live.state.choice
            with Controller(table_of(), crashed) as recovered:
                assert recovered.services() == live.services()
                assert recovered.status().failed_links == live.status().failed_links
                assert live.database.read_after_failure().snapshot.next_ids == live.state.services.next_ids
                assert recovered.state.answers.last_number == (step is steps[-1])
