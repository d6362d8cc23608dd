import pytest

from controller.core.refusal import Reason
from controller.rpc import lightpaths, reads
from controller.rpc.calls import STATUS_CODES
from flexgrid.base import contract
from flexgrid.tables.demand import offered_traffic
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import Controller, refused, table_of
from tests.support.networks import network_of


@pytest.fixture
def controller():
    controller = Controller(table_of())
    for owner in ("x", "", "x", "y", "x"):
        controller.setup(owner=owner)
    return controller


def test_pages_miss_nothing_while_services_come_and_go(controller):
    first = reads.list_services(controller.state, pb.ListServicesRequest(page_size=2))
    controller.change("teardown", id=1)
    controller.setup()
    rest = reads.list_services(controller.state, pb.ListServicesRequest(page_token=first.next_page_token))
    assert [service.id for service in (*first.services, *rest.services)] == [1, 2, 3, 4, 5, 6]
    assert [service.id for service in controller.services(owner="x", page_size=1)] == [3, 5]
    assert [service.id for service in controller.services(owner="")] == [2, 6]
    for token in ("x", "-1", "²", "9" * 30):
        with refused("BAD_REQUEST"):
            reads.list_services(controller.state, pb.ListServicesRequest(page_token=token))


def test_a_page_of_large_services_stays_under_the_message_limit():
    names = [f"{number:02}" + "🌍" * 198 for number in range(16)]
    ring = network_of(*((name, names[number - 1], 1) for number, name in enumerate(names)))
    controller = Controller(table_of(ring, "ksp-ff", groups=1))
    for number in range(4000):
        controller.setup(names[number % 16], names[(number + 4 - 8 * (number // 16 % 2)) % 16], 1)
    page = reads.list_services(controller.state, pb.ListServicesRequest(page_size=1000))
    assert page.next_page_token
    assert contract.MAX_MESSAGE_BYTES * 0.9 < page.ByteSize() < contract.MAX_MESSAGE_BYTES
    assert len(controller.services()) == controller.status().active_services


def test_status_names_the_owners(controller):
    status = controller.status()
    assert (status.active_services, status.used_slots, status.total_slots) == (5, 25, 18 * 128)
    assert status.owners[0] == pb.Owner(name="x", services=3)


def test_traffic_pages_join_to_the_simulators_weights(controller):
    weights, request = [], pb.GetTrafficRequest(page_size=10)
    while not weights or request.page_token:
        page = reads.traffic(controller.state, request)
        weights += page.pair_weights
        request.page_token = page.next_page_token
    assert weights == offered_traffic(table_of()).pair_weights.tolist()
    assert (page.rate_weights, page.pairs_without_routes, page.pairs_out_of_reach) == ([1, 1, 1], 10, 8)
    request.page_token = reads.traffic(controller.state, request).next_page_token
    controller.swap(table_of(scheme="dpps-f"))
    with refused("TABLE_CHANGED"):
        reads.traffic(controller.state, request)


def test_cross_connects_add_pass_and_drop(controller):
    def at(node, **page):
        return lightpaths.list_cross_connects(controller.state, pb.ListCrossConnectsRequest(node=node, **page))

    def ports(page):
        return [(each.service_id, each.from_node, each.to_node, each.first_slot) for each in page.cross_connects]

    assert ports(at("A", page_size=1)) == [(1, "", "B", 0), (1, "", "C", 0), (1, "", "D", 0)]
    assert ports(at("B", page_size=1)) == [(1, "A", "", 0), (1, "C", "", 0), (1, "D", "", 0)]
    last = at("C", page_token=at("C", page_size=4).next_page_token)
    assert (ports(last), last.next_page_token) == ([(5, "A", "B", 4)], "")
    assert (last.cross_connects[0].from_link, last.cross_connects[0].to_link) == (1, 3)
    assert ports(at("E")) == []


def test_the_audit_finds_each_kind_of_fault(controller):
    assert controller.audit() == pb.AuditResponse(ok=True, services=5, used_slots=25)
    rows = controller.state.services.rows
    first_lightpath = rows.lightpaths["id"] == 1
    rows.starts[first_lightpath] = 1
    assert controller.audit() == pb.AuditResponse(services=5, used_slots=25, leaked_slots=1, shared_slots=1)
    rows.starts[first_lightpath] = 127
    assert controller.audit() == pb.AuditResponse(services=5, used_slots=25, leaked_slots=1, unmarked_slots=1)


def test_every_reason_has_a_status_code():
    assert set(STATUS_CODES) == {reason.name for reason in Reason}
    assert {f"ERROR_REASON_{reason}" for reason in STATUS_CODES} == set(pb.ErrorReason.keys()[1:])
