"""A served service gets what its table promises, and no more equipment than the table allows."""

import dataclasses
from itertools import islice

import numpy as np
import pytest

from flexgrid.tables.model import Provenance
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.controllers import Controller, refused, table_of
from tests.support.live_networks import restorations
from tests.support.networks import network_of

pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")


def loaded(table, load):
    controller = Controller(table, restore=True)
    for batch in islice(poisson_batches(table, load, 1, 100), 3):
        controller.change("batch", batch)
    return controller


def cut_each_link_in_turn(controller):
    """Yields the services after each cut has been restored."""
    for link in range(len(controller.state.network.links)):
        controller.change("fail_link", link=link)
        controller.settle()
        yield controller.services()
        controller.change("repair_link", link=link)
        controller.settle()


def test_one_plus_one_guarantees_the_full_rate_at_any_rate():
    controller = Controller(table_of(scheme="1+1"))
    for gbps in (100, 10):
        service = controller.setup(gbps=gbps).service
        assert [flow.rate_gbps for flow in service.flows] == [gbps, gbps]
        assert (service.guaranteed_gbps, service.protection) == (gbps, "1+1")


def test_a_restored_one_plus_one_service_has_two_full_flows():
    controller = loaded(table_of("cost239", "1+1"), 60)
    for services in cut_each_link_in_turn(controller):
        assert all([flow.rate_gbps for flow in each.flows] == [each.rate_gbps] * 2 for each in services)
    assert restorations(controller.state.live) > 100


def transceivers(service):
    return 2 * sum(part.carriers for flow in service.flows for part in flow.segments or [flow])


def regenerators(service):
    return sum(max(len(flow.segments) - 1, 0) for flow in service.flows)


@pytest.mark.parametrize(
    ("cap", "most", "count", "topology", "flags"),
    [
        ("max_transceivers", 4, transceivers, "cost239", {}),
        ("max_regenerators", 1, regenerators, "nsfnet", {"physics": "gn", "rates_gbps": (100,)}),
    ],
)
def test_a_cap_holds_when_serving_and_when_restoring(cap, most, count, topology, flags):
    def most_taken(table):
        controller = loaded(table, 20)
        for source in controller.state.network.names[1:]:
            controller.setup(source, controller.state.network.names[0], 70)
        served = max(map(count, controller.services()))
        return served, max(count(each) for services in cut_each_link_in_turn(controller) for each in services)

    table = table_of(topology, groups=3, **flags)
    assert min(most_taken(table)) > most
    within = getattr(table, cap.replace("max", "option")) <= most
    capped = dataclasses.replace(table.select(np.flatnonzero(within)), provenance=Provenance(settings={cap: most}))
    assert most_taken(capped) == (most, most)


def test_stated_flows_are_held_to_the_cap():
    capped = dataclasses.replace(table_of(scheme="pdpp2s-f"), provenance=Provenance(settings={"max_transceivers": 4}))
    flows = [pb.StatedFlow(nodes=route, rate_gbps=40) for route in ("AB", "ACB", "ADB")]
    with refused("BAD_FLOWS", "take 6 transceivers, and the table allows 4"):
        Controller(capped).setup(flows=flows)


def test_an_unprotected_service_that_is_drained_under_a_protected_table_keeps_one_flow():
    controller = Controller(table_of(scheme="ksp-ff"))
    controller.setup("A", "B")
    controller.swap(table_of())
    controller.change("drain_link", source="A", target="B")
    controller.settle()
    (service,) = controller.services()
    assert [(len(flow.nodes), flow.rate_gbps) for flow in service.flows] == [(3, 100)]


@pytest.mark.parametrize(("fit", "is_at_the_top"), [("first", False), ("last", True)])
def test_a_restored_flow_takes_the_slots_of_the_tables_policy(fit, is_at_the_top):
    ring = network_of(*[(*ends, 100) for ends in ("AB", "AC", "CB", "AD", "DB")])
    controller = Controller(table_of(ring, "1+1").with_policy(fit=fit), restore=True)
    before = controller.setup().service
    controller.change("fail_link", source="A", target="B")
    controller.settle()
    (new,) = (flow for flow in controller.services()[0].flows if flow not in before.flows)
    assert new.first_slot == (128 - new.slots if is_at_the_top else 0)


def test_a_shared_backup_is_lit_by_a_cut_and_survives_a_restart(tmp_path):
    table = table_of(scheme="sbpp")
    with Controller(table, tmp_path) as controller:
        working, backup = controller.setup().service.flows
        assert (working.backup, backup.backup, backup.switched) == (False, True, False)
        assert controller.change("fail_link", link=working.links[0]).down_services == 0
        (told,) = controller.services()
        assert (told.flows[1].switched, told.kept_gbps, told.protected) == (True, 100, False)
    with Controller(table, tmp_path) as controller:
        assert controller.services() == [told]
        controller.change("repair_link", link=working.links[0])
        assert list(controller.services()[0].flows) == [working, backup]
