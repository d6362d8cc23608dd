"""A controller that grooms, held to an independent checker through every kind of change."""

import random
from collections import Counter

import pytest

import opdpp
from controller.rpc import lightpaths
from flexgrid.live.replacements import Cause, Replacement
from flexgrid.v1 import controller_pb2 as pb
from tests.support.checker import check_services
from tests.support.commands import run, run_json
from tests.support.controllers import Controller, refused, table_of
from tests.support.daemon import Daemon
from tests.support.networks import network_of

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

LENGTHS = random.Random(1)
MESH = network_of(
    *((*ends, LENGTHS.randrange(100, 1200)) for ends in ["AB", "BC", "CD", "DE", "EF", "FA", "AC", "BE", "DF", "CF"])
)


def mesh(scheme="pdpp3s-fm", **flags):
    return table_of(MESH, scheme, **{"grooming": True, "physics": "gn", "slots": 48, "groups": 3} | flags)


def listed(controller):
    return list(lightpaths.list_lightpaths(controller.state, pb.ListLightpathsRequest(page_size=1000)).lightpaths)


def load(controller, draw, requests):
    for _ in range(requests):
        controller.setup(*draw.sample(MESH.names, 2), draw.choice([10, 100, 200, 400]), two_way=draw.random() < 0.2)


CASES = {
    "plain": lambda: mesh(),
    "few switches": lambda: mesh(switches="A,D", guard_slots=1),
    "pools": lambda: mesh(transceivers_per_node=14),
    "pools of whole carriers": lambda: mesh(grooming=False, transceivers_per_node=14),
    "retuning": lambda: mesh().with_policy(fit="random", retune=3),
    "1+1": lambda: mesh("1+1", granularity_gbps=25),
}


@pytest.mark.parametrize("case", CASES)
def test_nothing_is_overdrawn_and_no_guarantee_is_broken(tmp_path, case):
    table, draw, seen = CASES[case](), random.Random(case), Counter()
    services = []
    for _ in range(2):
        with Controller(table, tmp_path, restore=True) as controller:
            assert controller.services() == services
            for step in range(25):
                load(controller, draw, 5)
                for service in draw.sample(controller.services(), len(controller.services()) // 12):
                    controller.change("teardown", id=service.id)
                controller.settle()
                before = {service.id: service for service in controller.services()}
                link, change = draw.randrange(10), "drain_link" if step % 2 else "fail_link"
                controller.change(change, link=link)
                controller.settle()
                for service in controller.services():
                    assert not (before[service.id].protected and service.sla_broken), "one cut broke a guarantee"
                    assert change == "fail_link" or service.protected >= before[service.id].protected
                check_services(controller.services(), table.scenario)
                controller.change("repair_link", link=link)
                controller.settle()
                services = controller.services()
                riders = check_services(services, table.scenario)
                assert {each.id: len(each.riders) for each in listed(controller)} == riders
                assert controller.audit().ok
                seen["shared"] += max(riders.values()) > 1
            seen.update(controller.state.totals.replaced)
            seen.update(controller.state.totals.blocked_by_reason)
    assert seen[Cause.RESTORED]
    assert seen[Cause.DRAINED]
    assert (bool(seen["shared"]), bool(seen["no_transceiver"])) == (bool(table.scenario.grooming), "pools" in case)
    assert bool(seen[Cause.RETUNED]) == (case == "retuning")


def test_the_checker_finds_each_kind_of_fault():
    controller = Controller(mesh())
    for _ in range(2):
        controller.setup("A", "B", 100)
    scenario = controller.state.served.scenario

    def spoiled(**fields):
        services = controller.services()
        for name, value in fields.items():
            setattr(services[0].flows[0].shares[0], name, value)
        return services

    for services, message in [
        (spoiled(rate_gbps=1000), "over its capacity"),
        (spoiled(rate_gbps=5), "lacks rate"),
        (spoiled(lightpath_id=999), "held twice"),
        (spoiled(first_slot=30), "disagree"),
    ]:
        with pytest.raises(AssertionError, match=message):
            check_services(services, scenario)
    with pytest.raises(AssertionError, match="overdrawn"):
        check_services(spoiled(), mesh(transceivers_per_node=1).scenario)


def test_a_shared_lightpath_moves_only_if_every_service_on_it_can_spare_it():
    draw, controller = random.Random(2), Controller(mesh("ksp-ff"))
    load(controller, draw, 6)
    pinned = {each.id: each.first_slot for each in listed(controller)}
    controller.swap(mesh().with_policy(fit="random", retune=4))
    most_riders = 0
    for _ in range(150):
        controller.events.clear()
        slots = {each.id: each for each in listed(controller)}
        load(controller, draw, 1)
        told = {event.change.service.id for event in controller.events if isinstance(event.change, Replacement)}
        moved = [
            slots[each.id] for each in listed(controller) if slots.get(each.id, each).first_slot != each.first_slot
        ]
        assert told == {rider.service_id for each in moved for rider in each.riders}
        most_riders = max([most_riders, *(len(each.riders) for each in moved)])
        if len(protected := [each.id for each in controller.services() if each.protected]) > 25:
            controller.change("teardown", id=draw.choice(protected))
    assert most_riders > 1
    assert {each.id: each.first_slot for each in listed(controller) if each.id in pinned} == pinned


@pytest.mark.parametrize("grooms_first", [True, False])
def test_a_reload_that_turns_grooming_on_or_off_leaves_live_services_as_they_are(tmp_path, grooms_first):
    first, second = mesh(grooming=grooms_first), mesh(grooming=not grooms_first)
    with Controller(first, tmp_path) as controller:
        load(controller, random.Random(1), 15)
        old, old_lightpaths = controller.services(), listed(controller)
        controller.swap(second)
        load(controller, random.Random(2), 15)
        now = controller.services()
        assert listed(controller)[: len(old_lightpaths)] == old_lightpaths
        assert now[: len(old)] == old
        assert {each.shared for each in listed(controller)[len(old_lightpaths) :]} == {not grooms_first}
    with Controller(second, tmp_path) as controller:
        assert controller.services() == now
        controller.change("release", all_owners=True)
        assert controller.audit() == pb.AuditResponse(ok=True)


def test_a_lightpath_that_no_longer_closes_takes_no_new_flow():
    controller = Controller(mesh("ksp-ff"))
    (flow,) = controller.setup("A", "B", 100).service.flows
    controller.swap(mesh("ksp-ff", margin_db=8))
    assert controller.services()[0].flows[0].unclosed
    assert controller.setup("A", "B", 100).service.flows[0].lightpath_id != flow.lightpath_id


def test_a_pool_cannot_be_made_smaller_than_what_is_in_use():
    controller = Controller(mesh())
    controller.setup("A", "B", 100)
    with refused("OTHER_NETWORK", r"'A' uses \d transceivers, and would have 1 \(1 service: 1\)"):
        controller.swap(mesh(transceivers_per_node=1))


def test_stated_flows_are_groomed_unless_they_state_their_slots():
    controller = Controller(mesh("ksp-ff", transceivers_per_node=2))

    def stated(**fields):
        return controller.setup("A", "B", 10, flows=[pb.StatedFlow(nodes="AB", rate_gbps=10, **fields)])

    first, second, own = (reply.service.flows[0] for reply in (stated(), stated(), stated(first_slots=[30])))
    assert first.lightpath_id == second.lightpath_id != own.lightpath_id
    assert (own.first_slot, list(own.shares)) == (30, [])
    blocked = controller.setup("A", "C", 10, flows=[pb.StatedFlow(nodes="AC", rate_gbps=10)])
    assert (blocked.outcome, blocked.lacking_node) == (pb.OUTCOME_NO_TRANSCEIVER, "A")


def test_a_flow_tells_its_length_and_the_delay_of_its_switches():
    line = network_of(("A", "B", 100), ("B", "C", 300))
    controller = Controller(table_of(line, "ksp-ff", grooming=True, slots=48, switch_latency_ms=0.5))
    flow = [controller.setup(*ends, 10) for ends in ("AB", "BC", "AC")][-1].service.flows[0]
    assert (flow.km, flow.latency_ms) == pytest.approx((400, 400 * 0.0049 + 0.5))
    assert [(each.source, each.target, each.slots > 0) for each in flow.segments] == [
        ("A", "B", True),
        ("B", "C", True),
    ]


def test_the_commands_show_lightpaths_and_name_the_node_that_has_run_out(tmp_path):
    opdpp.save_table(mesh("ksp-ff", transceivers_per_node=1), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json") as daemon:
        target = ("--target", daemon.target)
        assert run("lightpaths", *target).stdout == "no lightpaths\n"
        assert "on lightpath 1" in run("setup", "A", "B", 10, *target).stdout
        run("setup", "A", "B", 12, *target)
        assert "(no_transceiver): too few transceivers are free at A" in run("setup", "A", "F", 400, *target).stdout
        (shown,) = run_json("lightpaths", "--service", 2, *target)["lightpaths"]
        assert (shown["id"], shown["nodes"], shown["used_gbps"], shown["services"]) == (1, ["A", "B"], 25, [1, 2])
        assert {"mode", "first_slot", "slots", "capacity_gbps"} < shown.keys()
        assert f"25 of {shown['capacity_gbps']:g}  1, 2" in run("lightpaths", *target).stdout


def test_replay_blocks_what_simulate_blocks(tmp_path):
    opdpp.save_table(table := mesh(transceivers_per_node=22), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json", "--state", tmp_path / "state") as daemon:
        replayed = run_json("replay", "--load", 45, "--requests", 20_000, "--target", daemon.target)
    scores = opdpp.simulate(table, load=45, requests=20_000)
    assert replayed["blocked_reasons"] == scores.blocked_reasons
    assert min(scores.blocked_reasons[reason] for reason in ("no_spectrum", "no_transceiver")) > 0
