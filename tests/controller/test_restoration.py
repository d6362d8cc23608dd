"""Restoration and draining, through a real daemon and the command line."""

import asyncio
import random
from itertools import islice

import pytest
from msgspec.structs import replace

from controller.restoration import BackgroundRestoration
from flexgrid.model.scenario import RiskGroup
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.commands import run
from tests.support.controllers import Controller, all_services, table_of
from tests.support.daemon import Daemon, wait_until
from tests.support.networks import network_of


def test_every_cut_at_a_light_load_is_restored_as_what_if_foretold(tmp_path):
    save_table(table := table_of("cost239"), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json", "--restore", "--state", tmp_path / "state") as daemon:
        stub = daemon.stub
        list(stub.Batch(islice(poisson_batches(table, 120), 4)))
        ids = [service.id for service in all_services(stub.ListServices)]
        for link in (0, 7, 13, 25):
            before = all_services(stub.ListServices)
            foretold = stub.FailLink(pb.LinkRequest(link=link, what_if=True))
            assert all_services(stub.ListServices) == before
            cut = stub.FailLink(pb.LinkRequest(link=link))
            assert cut == foretold
            assert cut.restoration.whole_services == cut.restoration.protected_services == cut.services_hit > 0
            after = all_services(stub.ListServices)
            assert [each.id for each in after if each.protected and each.condition == pb.CONDITION_WHOLE] == ids
            if link != 25:
                stub.RepairLink(pb.LinkRequest(link=link))
        daemon.kill()
        assert all_services(daemon.start().stub.ListServices) == after
        assert daemon.stub.Audit(pb.AuditRequest()).ok


def test_a_teardown_makes_room_for_a_service_that_waits(tmp_path):
    table = table_of(network_of(*[(a, b, 100) for a, b in ("AB", "AC", "CB", "AD", "DB")]), "pdpp2s-f", slots=4)
    save_table(table, tmp_path / "table.json")
    with Daemon(tmp_path / "table.json", "--restore") as daemon:
        run("setup", "A", "B", 100, "--flow", "A>B:80", "--flow", "A>C>B:80@2", "--target", daemon.target)
        run("setup", "D", "B", 300, "--flow", "D>B:300", "--flow", "D>A>B:150", "--target", daemon.target, status=2)
        run("setup", "D", "A", 300, "--flow", "D>B>A:300", "--flow", "D>A:300", "--target", daemon.target)
        assert "0 protected" in run("link", "fail", "B", "C", "--target", daemon.target).stdout
        first = daemon.stub.GetService(pb.GetServiceRequest(id=1))
        assert (first.kept_gbps, first.protected) == (100, False)
        assert daemon.stub.GetStatus(pb.GetStatusRequest()).unprotected_services == 1
        daemon.stub.Teardown(pb.TeardownRequest(id=2))
        wait_until(lambda: daemon.stub.GetService(pb.GetServiceRequest(id=1)).protected)


def test_a_drain_names_the_services_that_cannot_move(table_file):
    with Daemon(table_file) as daemon:
        for target in "BC":
            daemon.stub.Setup(pb.SetupRequest(source="A", target=target, rate_gbps=100))
        assert "none is left on the link" in run("link", "drain", "A", "B", "--target", daemon.target).stdout
        assert "cannot leave the link: 1, 2" in run("link", "drain", "A", "C", "--target", daemon.target).stdout
        services = all_services(daemon.stub.ListServices)
        assert [(each.kept_gbps, each.protected) for each in services] == [(100, True)] * 2
        assert not any(0 in flow.links for service in services for flow in service.flows)
        blocked = daemon.stub.Setup(pb.SetupRequest(source="A", target="B", rate_gbps=100))
        assert blocked.outcome == pb.OUTCOME_LINK_FAILED
        daemon.stub.RepairLink(pb.LinkRequest(link=0))
        assert daemon.stub.GetStatus(pb.GetStatusRequest()).drained_links == [1]
        wait_until(lambda: daemon.stub.ListLinks(pb.ListLinksRequest()).links[1].used_slots_forward == 0)


@pytest.mark.parametrize(("restore", "outcome"), [(False, pb.OUTCOME_LINK_FAILED), (True, pb.OUTCOME_ACCEPTED)])
def test_a_new_request_goes_around_a_cut_only_when_asked(restore, outcome):
    controller = Controller(table_of(groups=1), restore=restore)
    controller.setup()
    controller.change("fail_link", source="A", target="B")
    controller.settle()
    assert controller.setup().outcome == outcome
    assert controller.services()[0].kept_gbps == (100 if restore else 80)


async def test_a_full_disk_does_not_hold_up_the_reply_to_a_cut(tmp_path):
    with Controller(table_of(), tmp_path, restore=True) as controller:
        controller.setup()
        controller.change("fail_link", link=0)
        controller.database._connection.execute("PRAGMA query_only = ON")
        restoration = BackgroundRestoration(controller.state, controller.commands)
        running = asyncio.create_task(restoration.run())
        await asyncio.wait_for(restoration.settled(), 60)
        running.cancel()
        assert controller.services()[0].kept_gbps == 80
        controller.database._connection.execute("PRAGMA query_only = OFF")


@pytest.mark.parametrize(("flags", "words"), [([], "keep their routes: 1"), (["--restore"], "where there is room: 1")])
def test_a_reload_names_the_services_that_a_new_risk_group_weakens(tmp_path, flags, words):
    table = table_of(scheme="pdpp2s-f")
    routing = replace(table.scenario.routing, risk_groups=(RiskGroup("duct", (0, 2)),))
    save_table(table, tmp_path / "table.json")
    save_table(build_table(replace(table.scenario, routing=routing), "pdpp2s-f"), tmp_path / "duct.json")
    with Daemon(tmp_path / "table.json", *flags) as daemon:
        for source, target in ("AB", "CD"):
            daemon.stub.Setup(pb.SetupRequest(source=source, target=target, rate_gbps=100))
        for trial in (["--validate-only"], []):
            assert run("reload", tmp_path / "duct.json", *trial, "--target", daemon.target).stdout.endswith(
                words + "\n"
            )
        wait_until(lambda: daemon.stub.GetStatus(pb.GetStatusRequest()).unprotected_services == (not flags))


@pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")
def test_a_repair_beside_another_cut_goes_as_what_if_foretold(tmp_path):
    table = table_of("nsfnet", slots=64)
    save_table(table, tmp_path / "table.json")
    helped = 0
    with Daemon(tmp_path / "table.json", "--restore") as daemon:
        stub = daemon.stub
        for seed in range(24):
            list(stub.Batch(islice(poisson_batches(table, 40, seed, 100), 2)))
            first, second = random.Random(seed).sample(range(len(table.scenario.network.links)), 2)
            stub.FailLink(pb.LinkRequest(link=first))
            stub.FailLink(pb.LinkRequest(link=second))
            foretold = stub.RepairLink(pb.LinkRequest(link=first, what_if=True))
            repaired = stub.RepairLink(pb.LinkRequest(link=first))
            assert (foretold.services, foretold.restoration) == (repaired.services, repaired.restoration)
            helped += repaired.restoration.services != repaired.services
            stub.Release(pb.ReleaseRequest(all_owners=True))
            stub.RepairLink(pb.LinkRequest(link=second))
    assert helped
