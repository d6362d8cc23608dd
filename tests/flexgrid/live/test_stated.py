import pytest

from flexgrid.base.errors import InputError
from flexgrid.live.stated import StatedFlow, place_stated
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import RiskGroup, Routing, Scenario
from flexgrid.model.service import Blocked, Blocking, Request
from flexgrid.tables.schemes import build_table
from tests.support.live_networks import Played
from tests.support.networks import network_of

ENDS = ["st", "sa", "at", "sb", "bt", "bt", "ba", "sc", "ca"]
NETWORK = network_of(*[(*ends, 100) for ends in ENDS], ("s", "f", 90_000), ("f", "t", 100))
REQUEST = Request("s", "t", 100_000)
DIRECT, BY_A = StatedFlow("st", 80_000), StatedFlow("sat", 80_000)


def placed(live, request, stated, two_way=False):
    return place_stated(live, live.wanted(request, two_way), stated)


def served(scheme="pdpp3s-fm", **routing):
    return Played(build_table(Scenario(NETWORK, routing=Routing(**routing)), scheme))


def first_slots(flows):
    return [segment.first_slot for flow in flows for segment in flow.lightpaths]


def test_stating_a_tables_option_gives_the_tables_flows():
    live, other = served(), served()
    for key in range(1, 4):
        flows = other.set_up(key, REQUEST).flows
        links = [[NETWORK.link_numbers[link] for link in flow.links] for flow in flows]
        stated = [StatedFlow(flow.nodes, flow.mbps, own) for flow, own in zip(flows, links, strict=True)]
        assert live.set_up(key, REQUEST, flows=placed(live.live, REQUEST, stated)).flows == flows


def test_stated_slots_are_taken_as_given_or_not_at_all():
    live = served()
    flows = placed(live.live, REQUEST, [DIRECT._replace(first_slots=[126]), BY_A])
    assert first_slots(flows) == [126, 0]
    live.set_up(1, REQUEST, flows=flows)
    assert placed(live.live, REQUEST, [DIRECT._replace(first_slots=[125]), BY_A]) == Blocking(Blocked.NO_SPECTRUM)
    assert first_slots(placed(live.live, REQUEST, [DIRECT._replace(first_slots=[124]), BY_A])) == [124, 2]


def test_a_two_way_service_needs_its_slots_both_ways():
    live = served()
    live.set_up(1, REQUEST, flows=placed(live.live, REQUEST, [DIRECT, BY_A]))
    back = Request("t", "s", 100_000), [StatedFlow("ts", 80_000), StatedFlow("tas", 80_000)]
    assert [first_slots(placed(live.live, *back, both)) for both in (False, True)] == [[0, 0], [2, 2]]


def test_a_failed_link_blocks():
    live = served()
    live.fail(LinkId("a", "t"))
    assert placed(live.live, REQUEST, [DIRECT, BY_A]) == Blocking(
        Blocked.LINK_FAILED, obstacle="link 'a' - 't' is failed"
    )


def test_an_unprotected_table_takes_one_flow():
    assert len(placed(served("ksp-ff").live, REQUEST, [StatedFlow("st", 100_000)])) == 1


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (StatedFlow("", 80_000), "flow 1: the route does not run from 's' to 't'"),
        (StatedFlow("sa", 80_000), "does not run from"),
        (StatedFlow("sabat", 80_000), "visits a node twice"),
        (StatedFlow("sxt", 80_000), "has no node 'x'"),
        (StatedFlow("sct", 80_000), "no link joins 'c' and 't'"),
        (StatedFlow("sbt", 80_000), "parallel links join 'b' and 't'"),
        (StatedFlow("sbt", 80_000, [3]), "3 nodes and 1 link;"),
        (StatedFlow("sbt", 80_000, [3, 2]), "link 2 does not join"),
        (StatedFlow("sft", 80_000), "no mode carries 80 Gb/s"),
        (StatedFlow("sat", 0), "the rate in Gb/s is 0"),
        (StatedFlow("sat", 10_000), "add up to only 90 of 100"),
        (StatedFlow("sat", 79_999), "a cut can leave 79.999 Gb/s, but 80 are guaranteed"),
        (StatedFlow("sat", 80_000, (), [0, 0]), "1 segment .* and 2 first slots"),
        (StatedFlow("sat", 80_000, (), [127]), "2 slots from slot 127 would leave the spectrum"),
        (StatedFlow("sat", 80_000, (), [-1]), "would leave the spectrum"),
        (DIRECT, "flows 0 and 1 share link 's' - 't'"),
    ],
)
def test_a_wrong_flow_is_named(second, message):
    with pytest.raises(InputError, match=message):
        placed(served().live, REQUEST, [DIRECT, second])


@pytest.mark.parametrize(
    ("routing", "stated", "message"),
    [
        ({}, [], "the number of flows is 0"),
        ({}, [StatedFlow("st", 100_000)], "add a flow on a disjoint route"),
        ({"node_disjoint": True}, [BY_A, StatedFlow("scabt", 80_000, [7, 8, 6, 5])], "share node 'a'"),
        ({"risk_groups": (RiskGroup("duct", (0, 2)),)}, [DIRECT, BY_A], "share risk group 'duct'"),
    ],
)
def test_the_scenarios_rules_hold(routing, stated, message):
    with pytest.raises(InputError, match=message):
        placed(served(**routing).live, REQUEST, stated)
