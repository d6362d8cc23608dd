import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from flexgrid.base.errors import InputError
from flexgrid.live.restoration import shared_backup
from flexgrid.live.restoration.shared_backup import SharedBackupNetwork, SharedBackupRun
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Routing, Scenario
from flexgrid.model.service import Request
from flexgrid.simulation.traffic import Events, PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.policy import Policy
from flexgrid.tables.schemes import build_table
from tests.flexgrid.live.test_restorer import far_scenario, random_table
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
    return table, traffic, SharedBackupRun(table, traffic.connection_count)


@pytest.mark.parametrize("seed", range(20))
def test_the_kernel_equals_its_reference(seed):
    table, traffic, run = run_of(seed)
    reference, events = SharedBackupReference(table), traffic.take(150)
    options, seen = run.play(events)
    assert (options.tolist(), seen) == reference.play(events)
    assert {*map(tuple, np.argwhere(run.in_use()).tolist())} == reference.held()


def test_every_single_cut_leaves_each_service_a_backup_of_its_own():
    shared = 0
    for table, traffic, run in map(run_of, range(20, 40)):
        scenario, live = table.scenario, {}
        cuts = [{link} for link in range(len(scenario.network.links))]
        cuts += [{*risk.links} for risk in scenario.routing.risk_groups]
        for _ in range(10):
            events = traffic.take(20)
            live |= zip(events.connections.tolist(), run.play(events).options.tolist(), strict=True)
            options = {connection: option for connection, option in live.items() if option >= 0}
            routes = {each: table.groups.routes(table.option_group[option]) for each, option in options.items()}
            backups = {connection: run.backup_slots(connection) for connection in options}
            for cut in cuts:
                hit = [each for each in options if any(fibre // 2 in cut for fibre in routes[each][0])]
                assert not any(fibre // 2 in cut for each in hit for fibre in routes[each][1])
                assert set(Counter(slot for each in hit for slot in backups[each]).values()) <= {1}
            # No backup lies on a working flow: together they hold as many slots as each kind does apart.
            working = sum(table.flow_slots[option, 0] * len(routes[each][0]) for each, option in options.items())
            backup = set().union(*backups.values())
            assert run.in_use().sum() == (working + len(backup)) * (1 + scenario.traffic.bidirectional)
            shared += sum(map(len, backups.values())) - len(backup)
    assert shared > 100


def test_of_two_services_that_share_a_backup_the_second_to_be_cut_waits():
    network = network_of(*[(*ends, 10) for ends in ("ab", "cd", "ax", "cx", "xy", "yb", "yd")])
    table, kept = build_table(Scenario(network, routing=Routing(1)), "sbpp"), {}
    live = SharedBackupNetwork(table, 2, kept.__setitem__)
    live.set_up(0, Request("a", "b", 100_000))
    live.set_up(1, Request("c", "d", 100_000))
    for change, ends, expected in [
        (live.fail, "cd", {1: 100_000}),
        (live.fail, "ab", {0: 0, 1: 100_000}),
        (live.fail, "cx", {0: 100_000, 1: 0}),
        (live.repair, "cx", {0: 100_000, 1: 0}),
        (live.repair, "ab", {0: 100_000, 1: 100_000}),
        (live.fail, "ab", {0: 0, 1: 100_000}),
    ]:
        change(LinkId(*ends))
        assert kept == expected
    live.tear_down(1)
    assert kept[0] == 100_000


def test_regenerators_and_reserved_slots_hold_for_shared_backup():
    table = build_table(far_scenario(), "sbpp")
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 20, 1)
    run, events = SharedBackupRun(table, traffic.connection_count), traffic.take(200)
    options = run.play(events).options
    assert table.option_regenerators[options[options >= 0]].any()
    assert all(slot >= 4 for _, slot in run.backup_slots(events.connections[np.flatnonzero(options >= 0)[-1]]))
    last = dict(zip(events.connections.tolist(), events.classes.tolist(), strict=True))
    live = np.array([connection for connection, demand_class in last.items() if demand_class >= 0], dtype=np.uint32)
    run.play(Events(np.full(len(live), -1, dtype=np.int32), live))
    assert (run.in_use() == (np.arange(128) < 4)).all()


def test_a_table_of_split_flows_is_refused():
    with pytest.raises(InputError, match="the first at the full rate"):
        SharedBackupRun(replace(random_table(random.Random(1), ["pdpp2s-f"]), policy=Policy(shared_backup=True)), 1)


def test_a_network_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(shared_backup, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="use fewer links or slots"):
        run_of(1)
