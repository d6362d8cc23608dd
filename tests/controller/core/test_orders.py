"""Terms, changes of live services, priorities, homes, and drains beside cuts."""

import re

import pytest

from controller.rpc import messages
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import Controller, refused, table_of
from tests.support.networks import network_of
from tests.support.orders import CLASSES, DUCT, KM, classed_table, places, routes, shared_classed_table

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

MESH = network_of(*((*ends, km) for ends, km in KM.items()))
TRIANGLE = {"AB": 100, "BC": 100, "AC": 100}
FLAT = {"formats": [{"name": "flat", "bits": 2}]}  # 25 Gb/s in a slot, at any distance


def link(controller, change, ends="", **fields):
    reply = controller.change(f"{change}_link", **dict(zip(("source", "target"), ends, strict=False)), **fields)
    controller.settle()
    return reply


def told(controller, kind):
    events = map(messages.event_message, controller.events)
    return [getattr(event, kind) for event in events if event.WhichOneof("kind") == kind]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"max_latency_ms": 2}, ["ABC", "ADC"]),
        ({"max_skew_ms": 0.3}, ["ABC", "ADC"]),
        ({"avoid_nodes": ["B"]}, ["ADC", "AEC"]),
        ({"avoid_nodes": ["E"], "avoid_links": [{"source": "C", "target": "B"}]}, ["ABFC", "ADC"]),
    ],
)
def test_an_order_gets_routes_that_meet_its_terms_though_the_table_may_lack_them(terms, expected):
    service = Controller(table_of(MESH, groups=1)).setup("A", "C", terms=terms).service
    assert (routes(service), service.protected) == (expected, True)
    assert all(getattr(service.terms, name) for name in terms)


@pytest.mark.parametrize(
    ("ends", "terms", "outcome", "words"),
    [
        ("AC", {"max_latency_ms": 1.5, "avoid_nodes": ["F"]}, pb.OUTCOME_TERMS_UNMET, "meet max_latency_ms = 1.5$"),
        ("AC", {"avoid_nodes": ["B", "D"]}, pb.OUTCOME_TERMS_UNMET, r"avoid_nodes \('B', 'D'\)"),
        ("AS", {}, pb.OUTCOME_NO_DISJOINT_ROUTES, "every route crosses link 'C' - 'S'"),
        ("AC", {"max_latency_ms": 2}, pb.OUTCOME_LINK_FAILED, "link 'A' - 'B' is drained"),
    ],
)
def test_a_refusal_names_the_term_or_the_link_in_the_way(ends, terms, outcome, words):
    controller = Controller(table_of(MESH, groups=1))
    link(controller, "drain", "AB")
    reply = controller.setup(*ends, terms=terms)
    assert reply.outcome == told(controller, "blocked")[-1].outcome == outcome
    assert re.search(words, reply.obstacle)


def test_a_full_link_is_named():
    controller = Controller(table_of(MESH, "ksp-ff", slots=4, physics="standard"))
    while (reply := controller.setup("C", "S")).outcome == pb.OUTCOME_ACCEPTED:
        pass
    assert "link 'C' - 'S' is the fullest" in reply.obstacle


@pytest.mark.parametrize("scheme", ["pdpp3s-fm", "ksp-ff", "sbpp"])
@pytest.mark.parametrize(("protection", "guarantee"), [("split", 80), ("1+1", 100), ("shared", 100), ("none", 0)])
def test_any_table_serves_any_protection(scheme, protection, guarantee):
    controller = Controller(table_of(MESH, scheme, groups=1))
    service = controller.setup("A", "C", protection=protection).service
    assert (service.protection, service.guaranteed_gbps, service.protected) == (protection, guarantee, bool(guarantee))
    assert [flow.backup for flow in service.flows].count(True) == (protection == "shared")
    assert controller.setup("A", "S", protection=protection).HasField("service") == (protection == "none")


def test_bad_terms_are_refused():
    controller = Controller(shared_classed_table())
    for reason, words, fields in [
        ("UNKNOWN_CLASS", "Did you mean 'gold'", {"service_class": "golt"}),
        ("BAD_REQUEST", "has the protection 1", {"service_class": "gold", "protection": "none"}),
        ("BAD_REQUEST", "use one of", {"protection": "1:1"}),
        ("BAD_REQUEST", "max_latency_ms", {"terms": {"max_latency_ms": float("nan")}}),
        ("BAD_REQUEST", "is an end", {"terms": {"avoid_nodes": ["A"]}}),
        ("BAD_REQUEST", "printable", {"name": "a\nb"}),
        ("UNKNOWN_NODE", "no node 'Z'", {"terms": {"avoid_nodes": ["Z"]}}),
        ("UNKNOWN_LINK", "no link joins", {"terms": {"avoid_links": [{"source": "A", "target": "S"}]}}),
        ("UNKNOWN_SERVICE", "no service 9", {"terms": {"diverse_from": [9]}}),
    ]:
        with refused(reason, words):
            controller.setup("A", "C", **fields)
    assert controller.services() == []


def test_what_if_gives_the_answer_and_takes_nothing():
    controller = Controller(shared_classed_table())
    asked = controller.setup("A", "C", service_class="silver", what_if=True)
    assert (controller.services(), controller.status().accepted, controller.events) == ([], 0, [])
    assert controller.setup("A", "C", service_class="silver") == asked
    grown = controller.change("modify", id=1, rate_gbps=400, what_if=True)
    assert controller.service(1) == asked.service
    assert controller.change("modify", id=1, rate_gbps=400) == grown


def test_diversity_binds_both_services_through_restoration():
    controller = Controller(table_of(MESH, "ksp-ff"), restore=True)
    first = controller.setup("A", "C").service
    second = controller.setup("A", "C", terms={"diverse_from": [first.id]}).service
    assert (routes(first), routes(second)) == (["ABC"], ["ADC"])
    link(controller, "fail", "AB")
    assert [*map(routes, controller.services())] == [["AEC"], ["ADC"]]


def test_a_latency_limit_holds_through_a_cut_and_a_restart_and_a_reload_that_breaks_it_is_told(tmp_path):
    with Controller(table_of(MESH, "ksp-ff"), tmp_path, restore=True) as controller:
        controller.setup("A", "C", name="=circuit 7", terms={"max_latency_ms": 2})
        link(controller, "fail", "AB")
    with Controller(table_of(MESH, "ksp-ff"), tmp_path, restore=True) as controller:
        link(controller, "fail", "AD")
        service = controller.service(1)
        assert (service.name, routes(service), service.kept_gbps) == ("=circuit 7", ["ADC"], 0)  # AEC takes 4.9 ms
        link(controller, "repair", "AD")
        controller.swap(table_of(network_of(*((*ends, km) for ends, km in (KM | {"DC": 900}).items())), "ksp-ff"))
        assert controller.service(1).broken_terms == ["max_latency_ms"]
        link(controller, "repair", "AB")
        assert (routes(controller.service(1)), controller.service(1).broken_terms) == (["ABC"], [])


def test_modify_reuses_its_own_slots_and_a_change_that_does_not_fit_changes_nothing():
    controller = Controller(classed_table([], TRIANGLE, "1+1", slots=16, **FLAT))
    before = controller.setup("A", "B", 200).service
    controller.setup("A", "B", 25)
    assert controller.change("modify", id=1, rate_gbps=400).outcome == pb.OUTCOME_NO_SPECTRUM
    controller.change("teardown", id=2)
    assert controller.services() == [before]
    for gbps in (400, 100):
        service = controller.change("modify", id=1, rate_gbps=gbps).service
        assert (service.id, service.kept_gbps, service.guaranteed_gbps) == (1, gbps, gbps)
        assert (controller.status().used_slots, controller.status().carried_gbps) == (3 * gbps / 25, gbps)
    renamed = controller.change("modify", id=1, name="x", terms={"max_latency_ms": 9}).service
    assert (renamed.flows, len(told(controller, "modified"))) == (service.flows, 3)
    assert routes(controller.change("modify", id=1, protection="none").service) == ["AB"]
    assert not controller.change("modify", id=1, without=["max_latency_ms"]).service.HasField("terms")


def test_restoration_serves_the_higher_priority_first():
    classes = [{"name": name, "protection": "none", "priority": at} for at, name in enumerate(("low", "high"))]
    controller = Controller(classed_table(classes, TRIANGLE, slots=8, **FLAT), restore=True)
    controller.setup("A", "C", 100)  # which leaves room for one more
    for name in ("low", "high"):
        controller.setup("A", "B", 100, service_class=name)
    link(controller, "fail", "AB")
    assert [each.kept_gbps for each in controller.services()] == [100, 0, 100]


@pytest.mark.parametrize("flags", [{"slots": 8, **FLAT}, {"slots": 4, "grooming": True}], ids=["whole", "groomed"])
def test_a_preemptible_service_gives_way_with_an_event_and_comes_back(flags):
    classes = [
        {"name": "gold", "protection": "none", "priority": 1},
        {"name": "tin", "protection": "none", "preemptible": True},
    ]
    controller = Controller(classed_table(classes, TRIANGLE, **flags), restore=True)
    gold = controller.setup("A", "B", 100).service
    direct = {"service_class": "tin", "terms": {"avoid_nodes": ["B"]}}
    tins = []
    while (reply := controller.setup("A", "C", 100, **direct)).HasField("service"):
        tins.append(reply.service.id)
    link(controller, "drain", "AB")
    assert not told(controller, "preempted")
    link(controller, "undrain", "AB")

    link(controller, "fail", "AB")
    (event,) = told(controller, "preempted")
    victim = controller.service(event.id)
    assert (event.id in tins, event.for_service, routes(controller.service(gold.id))) == (True, gold.id, ["ACB"])
    assert (victim.lifecycle, victim.condition, list(victim.flows)) == ("preempted", pb.CONDITION_DOWN, [])
    link(controller, "repair", "AB")
    assert gold.id in controller.change("revert", all_services=True).reverted
    controller.settle()
    assert {(each.kept_gbps, each.lifecycle) for each in controller.services()} == {(100, "installed")}
    assert controller.audit().ok


def test_a_cut_lights_a_shared_backup_and_names_the_service_that_loses_its_own():
    controller = Controller(classed_table(CLASSES[2:3], TRIANGLE, slots=8, **FLAT))
    first, second = (controller.setup(*ends).service for ends in ("AB", "CB"))
    assert first.flows[1].first_slot == second.flows[1].first_slot
    third = controller.setup("A", "C").service  # its backup shares A>B with that of the second
    reply = link(controller, "fail", "CB")
    assert (list(reply.displaced_services), list(told(controller, "link")[-1].displaced_services)) == (
        [third.id],
        [third.id],
    )
    assert (controller.service(second.id).flows[1].switched, controller.service(third.id).protected) == (True, False)


def test_revert_takes_services_home_and_says_why_one_cannot_go():
    controller = Controller(table_of(MESH, "1+1"), restore=True)
    homes = [places(controller.setup("A", "C").service.flows) for _ in range(3)]
    link(controller, "fail", "AB")
    link(controller, "drain", "DC")
    link(controller, "repair", "AB")
    assert [places(each.home) for each in controller.services()] == homes
    assert controller.change("revert", id=1).stuck[0].remark == "its home crosses link 'C' - 'D', which is drained"
    link(controller, "undrain", "DC")
    assert sorted(controller.change("revert", all_services=True).reverted) == [1, 2, 3]
    assert [(places(each.flows), len(each.home)) for each in controller.services()] == [(home, 0) for home in homes]
    assert controller.change("revert", all_services=True) == pb.RevertResponse()


def test_revert_to_the_table_follows_a_reload():
    controller = Controller(table_of(MESH, "pdpp2s-f"))
    controller.setup("A", "C")
    controller.swap(table_of(MESH, "pdpp3s-f"))
    assert controller.change("revert", id=1, to_table=True).reverted == [1]
    assert (len(controller.service(1).flows), controller.service(1).table_id) == (3, controller.status().table_id)
    assert controller.change("revert", id=1, to_table=True).reverted == []


@pytest.mark.parametrize("keep_home", [False, True])
def test_a_class_reverts_after_its_wait_and_may_keep_its_home_slots_meanwhile(tmp_path, keep_home):
    classes = [{"name": "gold", "protection": "none", "revert_after_s": 60, "keep_home": keep_home}]
    table = classed_table(classes, TRIANGLE, slots=4, **FLAT)
    with Controller(table, tmp_path, restore=True) as controller:
        home = places(controller.setup("A", "B").service.flows)
        link(controller, "fail", "AB")
    with Controller(table, tmp_path, restore=True) as controller:

        def routes_at(now):
            controller.state.restore(controller.state.live.healer.revert_due(now))
            controller.commit()
            return routes(controller.service(1))

        assert routes_at(900) == ["ACB"]
        controller.now = 1000
        link(controller, "repair", "AB")
        assert controller.setup("A", "B").HasField("service") != keep_home
        assert (routes_at(1059), routes_at(1060)) == (["ACB"], ["AB"] if keep_home else ["ACB"])
        if not keep_home:
            controller.change("teardown", id=2)
            assert routes_at(1120) == ["AB"]
        assert (places(controller.service(1).flows), controller.status().used_slots, controller.audit().ok) == (
            home,
            4,
            True,
        )


def test_a_drain_outlasts_a_cut_and_a_restart(tmp_path):
    def state(reply):
        return reply.link.failed, reply.link.drained

    with Controller(table_of(MESH), tmp_path) as controller:
        assert [state(link(controller, change, "AB")) for change in ("drain", "fail")] == [(False, True), (True, True)]
    with Controller(table_of(MESH), tmp_path) as controller:
        changes = ("repair", "repair", "fail", "drain", "undrain", "repair")
        states = [(False, True), (False, False), (True, False), (True, True), (True, False), (False, False)]
        assert [state(link(controller, change, "AB")) for change in changes] == states


def test_a_node_or_a_risk_group_changes_in_one_step():
    controller = Controller(classed_table(risk_groups=[DUCT]), restore=True)
    controller.setup("A", "C")
    reply = link(controller, "fail", node="B")
    assert ([each.number for each in reply.links], reply.services_hit) == ([0, 1, 6, 8], 1)
    assert (routes(controller.service(1)), len(told(controller, "restored"))) == (["ADC", "AEC"], 1)
    link(controller, "drain", risk_group="duct")
    link(controller, "repair", node="B")
    assert (controller.status().failed_links, controller.status().drained_links) == ([], [1, 8])
    with refused("UNKNOWN_LINK", "Did you mean 'duct'"):
        link(controller, "fail", risk_group="duck")


def test_a_groomed_service_reverts_to_the_very_lightpaths_that_it_had():
    controller = Controller(classed_table(grooming=True, slots=32))
    for gbps, name in ((30, "gold"), (10, "tin"), (20, "bronze")):
        controller.setup("A", "C", gbps, service_class=name)
    controller.change("modify", id=1, rate_gbps=130)
    homes = [places(each.flows) for each in controller.services()]
    link(controller, "drain", node="B")
    assert [places(each.flows) for each in controller.services()] != homes
    link(controller, "undrain", node="B")
    assert not controller.change("revert", all_services=True).stuck
    assert ([places(each.flows) for each in controller.services()], controller.audit().ok) == (homes, True)
