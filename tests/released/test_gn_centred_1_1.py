"""A table of release 1.1 whose 384 slots start below its equipment's band. The file and these values never change."""

from pathlib import Path

import pytest

import opdpp
from flexgrid.v1 import controller_pb2 as pb
from tests.support.daemon import Daemon, upload

TABLE = Path(__file__).parent / "1.1" / "gn-centred" / "table.json"
WARNING = "slots 0-21 (191 to 191.275 THz) lie outside the usual C band"


def test_the_table_keeps_its_id_and_warns():
    with pytest.warns(opdpp.Notice) as caught:
        assert opdpp.load_table(TABLE).id == "70d2981f62c76048"
    assert WARNING in str(caught[0].message)


def test_its_services_keep_their_frequencies_through_a_restart_and_a_reload(tmp_path):
    with Daemon(TABLE, "--state", tmp_path) as daemon:
        service = daemon.stub.Setup(pb.SetupRequest(source="Ash", target="Birch", rate_gbps=100)).service
        assert [flow.band.centre_thz for flow in service.flows] == [191.025, 191.025]
        assert WARNING in daemon.log
        daemon.stop()
        daemon.start()
        daemon.stub.Reload(upload(TABLE.read_bytes()))
        assert daemon.stub.GetService(pb.GetServiceRequest(id=service.id)).flows == service.flows
        assert WARNING in daemon.logged("the table's band may not fit its equipment")[0]["cause"]
