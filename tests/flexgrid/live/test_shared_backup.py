import random
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed

from controller.rpc import lightpaths
from flexgrid.admission import shared_backup
from flexgrid.base.errors import InputError
from flexgrid.live.health import is_protected
from flexgrid.live.script import ACCEPTED
from flexgrid.live.services import LinkState
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import RiskGroup, Routing, Scenario
from flexgrid.model.service import Request
from flexgrid.simulation.live_run import LiveRun, script_of
from flexgrid.simulation.traffic import Events, PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.policy import Policy
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from tests.flexgrid.live.test_restorer import far_scenario, random_table
from tests.support.controllers import Controller, table_of
from tests.support.live_networks import Played, held_slots, restorations
from tests.support.networks import network_of

pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")


class SharedBackupReference:
    """Slot by slot, from a list of the live services: (working links, working slots, backup slots)."""

    def __init__(self, table):
        self.table, self.scenario, self.services = table, table.scenario, {}

    def held(self):
        return {slot for _, working, backup in self.services.values() for slot in working | backup}

    def windows(self, route, width):
        fibres = [*route, *(fibre ^ 1 for fibre in route if self.scenario.traffic.bidirectional)]
        starts = range(self.scenario.spectrum.slots - width + 1)
        return [{(fibre, slot) for fibre in fibres for slot in range(start, start + width)} for start in starts]

    def fail_together(self, links, others):
        risks = self.scenario.routing.risk_groups
        return links & others or any(links & {*risk.links} and others & {*risk.links} for risk in risks)

    def admit(self, demand_class, connection):
        held, fitting = self.held(), []
        for option in self.table.of_class(demand_class):
            routes, widths = self.table.groups.routes(self.table.option_group[option]), self.table.flow_slots[option]
            links, barred = {fibre // 2 for fibre in routes[0]}, set()
            for others, working, backup in self.services.values():
                barred |= working | backup if self.fail_together(links, others) else working
            workings = [window for window in self.windows(routes[0], widths[0]) if not window & held]
            backups = [window for window in self.windows(routes[1], widths[1]) if not window & barred]
            if workings and backups:
                fitting.append((len((workings[0] | backups[-1]) - held), option, (links, workings[0], backups[-1])))
        if not fitting:
            return -1
        _, option, self.services[connection] = min(fitting)
        return option

    def play(self, events):
        options, seen = [], 0
        for demand_class, connection in zip(events.classes.tolist(), events.connections.tolist(), strict=True):
            self.services.pop(connection, None)
            seen += len(self.held()) * (demand_class >= 0)
            options.append(self.admit(demand_class, connection) if demand_class >= 0 else -1)
        return options, seen


def run_of(seed):
    table = random_table(random.Random(seed), ["sbpp"], groups=3)
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 12, seed)
    return table, traffic, LiveRun(table)


@pytest.mark.parametrize("seed", range(20))
def test_the_kernel_equals_its_reference(seed):
    table, traffic, run = run_of(seed)
    reference, events = SharedBackupReference(table), traffic.take(150)
    run.play(script := script_of(events))
    answers = script.events.answers
    options = np.where(answers["outcome"] == ACCEPTED, answers["option"], -1)
    assert (options.tolist(), run.live.services.rows.meter["seen_slots"].item()) == reference.play(events)
    assert {*map(tuple, np.argwhere(run.in_use()).tolist())} == reference.held()


def test_every_single_cut_leaves_each_service_its_whole_rate_on_slots_of_its_own():
    shared = 0
    for table, traffic, run in map(run_of, range(20, 40)):
        scenario, links = table.scenario, table.scenario.network.link_ids
        cuts = [[link] for link in links] + [
            [links[link] for link in risk.links] for risk in scenario.routing.risk_groups
        ]
        for _ in range(4):
            run.play(traffic.take(30))
            held = held_slots(*run.live.services)
            assert run.in_use().sum() == len(held) == run.live.services.used_slots
            shared += held.total() - len(held)
            for cut in cuts:
                live = run.live.copy()
                for link in cut:
                    live.set_link(link, LinkState.FAILED)
                assert all(each.kept_mbps(cut) == each.request.mbps for each in live.services)
                lit = (changed(each, flows=[flow for flow in each.flows if flow.is_lit]) for each in live.services)
                assert set(held_slots(*lit).values()) <= {1}
    assert shared > 100


TWO_THAT_SHARE = network_of(*[(*ends, 10) for ends in ("ab", "cd", "ax", "cx", "xy", "yb", "yd")])


def test_of_two_services_that_share_a_backup_the_second_to_be_cut_waits():
    live = Played(build_table(Scenario(TWO_THAT_SHARE, routing=Routing(1)), "sbpp"))
    live.set_up(1, Request("a", "b", 100_000))
    live.set_up(2, Request("c", "d", 100_000))
    for change, ends, expected in [
        (live.fail, "cd", [100_000, 100_000]),
        (live.fail, "ab", [0, 100_000]),
        (live.fail, "cx", [100_000, 0]),
        (live.repair, "cx", [100_000, 0]),
        (live.repair, "ab", [100_000, 100_000]),
        (live.fail, "ab", [0, 100_000]),
    ]:
        change(LinkId(*ends))
        assert [service.kept_mbps(live.failed) for service in live.services.values()] == expected
    live.tear_down(2)
    assert live.services[1].kept_mbps(live.failed) == 100_000


def test_a_controller_lights_a_backup_and_remembers_whose_it_is(tmp_path):
    table = build_table(Scenario(TWO_THAT_SHARE, routing=Routing(1)), "sbpp")
    with Controller(table, tmp_path) as controller:
        first, second = controller.setup("a", "b").service, controller.setup("c", "d").service
        assert first.flows[1].backup and first.flows[1].first_slot == second.flows[1].first_slot  # noqa: PT018
        assert (first.protection, first.guaranteed_gbps, first.protected) == ("shared", 100, True)
        controller.change("fail_link", source="c", target="d")
        assert [(each.kept_gbps, each.protected) for each in controller.services()] == [(100, False)] * 2
        assert controller.status().unprotected_services == 2
        assert controller.change("fail_link", source="a", target="b").down_services == 1
        connects = lightpaths.list_cross_connects(
            controller.state, pb.ListCrossConnectsRequest(node="x")
        ).cross_connects
        assert [each.service_id for each in connects] == [second.id]
        before = controller.services()
    with Controller(table, tmp_path) as controller:
        assert (controller.services(), controller.audit().ok) == (before, True)
        controller.swap(build_table(table.scenario, "1+1"))
        controller.change("teardown", id=second.id)
        assert [each.kept_gbps for each in controller.services()] == [100]


def test_a_risk_group_that_joins_two_sharers_leaves_one_unprotected_until_it_is_restored():
    scenario = Scenario(TWO_THAT_SHARE, routing=Routing(1))
    joined = build_table(changed(scenario, routing=Routing(1, risk_groups=(RiskGroup("duct", (0, 1)),))), "sbpp")
    controller = Controller(build_table(scenario, "sbpp"), restore=True)
    for ends in ("ab", "cd"):
        controller.setup(*ends)
    controller.swap(joined)
    assert [each.protected for each in controller.services()] == [True, False]
    controller.settle()
    assert [each.protected for each in controller.services()] == [True, True]
    assert len({each.flows[1].first_slot for each in controller.services()}) == 2


def test_restoration_gives_a_shared_service_a_working_flow_and_a_backup_again():
    assert sum(restorations_with_shared_backup(seed) > 0 for seed in range(12)) >= 9


def restorations_with_shared_backup(seed):
    draw = random.Random(seed)
    table = random_table(draw, ["sbpp"], groups=3).with_policy(fit=draw.choice(["first", "best"]))
    live, network = Played(table, restore=True), table.scenario.network
    for key in range(1, 60):
        live.set_up(key, Request(*draw.sample(network.names, 2), draw.choice([100_000, 130_000])))
        if draw.random() < 0.5 and live.services:
            live.tear_down(draw.choice(list(live.services)))
        if key % 4 == 0:
            live.repair(min(live.failed)) if len(live.failed) > 1 else live.fail(draw.choice(network.link_ids))
        services = live.services.values()
        lit = held_slots(*(changed(each, flows=[flow for flow in each.flows if flow.is_lit]) for each in services))
        assert set(lit.values()) <= {1}
        assert live.in_use().sum() == len(held_slots(*services))
        for service in (each for each in services if is_protected(each, live.failed, table.scenario)):
            assert [(flow.mbps, flow.backup) for flow in service.flows] == [
                (service.request.mbps, backup) for backup in (False, True)
            ]
    return restorations(live.live)


def test_regenerators_and_reserved_slots_hold_for_shared_backup():
    table = build_table(far_scenario(), "sbpp")
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 20, 1)
    run = LiveRun(table)
    run.play(traffic.take(200))
    assert table.option_regenerators[run.accepted > 0].any()
    assert min(slot for _, slot in held_slots(*run.live.services)) >= 4
    connections = np.arange(traffic.connection_count, dtype=np.uint32)
    run.play(Events(np.full(len(connections), -1, dtype=np.int32), connections))
    assert (run.in_use() == (np.arange(128) < 4)).all()


def test_a_table_of_split_flows_is_refused():
    with pytest.raises(InputError, match="the first at the full rate"):
        LiveRun(replace(random_table(random.Random(1), ["pdpp2s-f"]), policy=Policy(shared_backup=True)))


def test_a_network_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(shared_backup, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="use fewer links or slots"):
        run_of(1)


def loaded_cost239(**settings):
    controller = Controller(table_of("cost239", "sbpp", slots=64, groups=3), **settings)
    draw = random.Random(1)
    for _ in range(250):
        controller.setup(*draw.sample(controller.state.network.names, 2), draw.choice([100, 400]))
    return controller


def test_after_restoration_no_cut_breaks_a_service_that_is_shown_as_protected():
    controller = loaded_cost239(restore=True)
    for link in range(0, 26, 3):
        for change in ("fail_link", "repair_link"):
            controller.change(change, link=link)
            controller.settle()
    protected = {service.id for service in controller.services() if service.protected}
    assert len(protected) > 100
    for link in range(26):
        cut = controller.change("fail_link", link=link, what_if=True)
        assert not protected & {each.id for each in cut.services if each.sla_broken}


def test_a_drain_costs_no_shared_service_its_protection():
    controller = loaded_cost239()
    for link in range(0, 26, 5):
        controller.change("drain_link", link=link)
        controller.settle()
        assert all(service.protected for service in controller.services())
        controller.change("repair_link", link=link)
    assert controller.status().restorations > 20


def test_a_service_that_has_lost_its_backup_gets_one_under_another_table():
    controller = Controller(table_of(scheme="sbpp"), restore=True)
    controller.setup("A", "B")
    for target in "BCD":
        controller.change("fail_link", source="A", target=target)
        controller.settle()
    controller.change("repair_link", source="A", target="D")
    controller.settle()
    controller.swap(table_of())
    controller.change("repair_link", source="A", target="B")
    controller.settle()
    assert [flow.backup for flow in controller.services()[0].flows] == [False, True]
