import random
from collections import Counter
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace as changed

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.admission.policies.sharing import ONE, sharing_of
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Demand, Format, Physics, Routing, Scenario, Spectrum, Traffic
from flexgrid.model.service import Blocked, Request
from flexgrid.physics.band import reserved_slots
from flexgrid.simulation.simulator import Run, simulate
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.policy import MAX_WEIGHT, Policy, Weights
from flexgrid.tables.schemes import build_table
from tests.support.live_networks import Played, held_slots
from tests.support.networks import network_of
from tests.support.reference import PolicyReference

ONE_BIT = Physics(formats=(Format("any", 1.0),))  # 12.5 Gb/s to a slot
RULES = ["first", "last", "best", "exact", "random", "adaptive"]
WIDTHS = [100, *(pytest.param(slots, marks=pytest.mark.slow) for slots in (64, 128, 320))]  # each compiles anew


def random_table(draw, slots, rule, retune):
    """A ring, for routes longer than a chunk, with chords that may run parallel to it."""
    nodes = draw.randint(3, 7)
    ring = [(number, (number + 1) % nodes) for number in range(nodes)]
    chords = [draw.sample(range(nodes), 2) for _ in range(draw.randint(0, 3))]
    network = network_of(*((*ends, draw.randint(1, 900)) for ends in ring + chords))
    first = draw.randrange(slots - 3)
    reserved = [{"first": first, "last": first + 2, "links": [0]}] * draw.randint(0, 1)
    scenario = Scenario(
        network,
        beta=draw.choice([0.0, 0.2, 0.6]),
        spectrum=msgspec.convert({"slots": slots, "guard_slots": draw.randint(0, 1), "reserved": reserved}, Spectrum),
        physics=ONE_BIT,
        routing=Routing(groups=draw.randint(1, 3), max_paths=draw.randint(2, 3)),
        traffic=Traffic(
            tuple(12.5 * width for width in (2, slots // 12, slots // 5)), bidirectional=draw.random() < 0.3
        ),
    )
    table = build_table(scenario, draw.choice(["pdpp3s-fm", "dpps-f"] + ["ksp-ff"] * (not retune)))
    table = table.with_policy(
        **{"admission" if rule == "adaptive" else "fit": rule}, retune=retune, seed=draw.getrandbits(63)
    )
    if rule != "adaptive":
        return table
    most = draw.choice([300, 300, MAX_WEIGHT])  # the largest fill the 16-bit tallies
    weights = {name: draw.randint(0, most) for name in Weights.__struct_fields__}
    weights |= {"options": draw.randint(1, 4), "fibres": tuple(draw.randint(0, most) for _ in network.fibres)}
    return replace(table, policy=changed(table.policy, weights=Weights(**weights)))


class Network(Played):
    """A live network used as the controller uses it, with every promise checked at each step."""

    all_moves = 0

    def set_up(self, key, request, two_way=False):
        services = {service.id: service for service in self.live.services}
        service = super().set_up(key, request, two_way)
        assert len(self.moves) <= self.live.table.table.policy.retune
        for move in self.moves:
            assert move.previous_flows == services[move.service.id].flows
            self._check_move(move.service, move.previous_flows)
            services[move.service.id] = move.service
            self._check_slots(services.values())
        self.all_moves += len(self.moves)
        if isinstance(service, Blocked):
            assert list(self.live.services) == list(services.values()), "a blocked request changed something"
            return None
        assert list(self.live.services) == [*services.values(), service]
        assert not service.crosses(self.failed)
        if self.moves:
            self._check_slots(self.live.services)
        return service

    def _check_move(self, service, previous_flows):
        ((before, after),) = (pair for pair in zip(previous_flows, service.flows, strict=True) if pair[0] != pair[1])
        assert not service.crosses(self.failed)
        assert sum(flow.mbps for flow in service.flows) - before.mbps >= service.guaranteed_mbps > 0
        assert before.at_slots(each.first_slot for each in after.lightpaths) == after
        assert sum(old != new for old, new in zip(before.lightpaths, after.lightpaths, strict=True)) == 1

    def _check_slots(self, services):
        scenario = self.live.table.scenario
        reserved = reserved_slots(scenario)
        held = held_slots(*services)
        assert max(held.values()) == 1
        assert not any(reserved[scenario.network.fibre_numbers[fibre], slot] for fibre, slot in held)

    def play(self, events):
        """For each arrival, the first slot of each segment, or None."""
        scenario, answers = self.live.table.scenario, []
        for demand_class, connection in zip(events.classes.tolist(), events.connections.tolist(), strict=True):
            if demand_class >= 0:
                pair, rate = scenario.pair_and_rate(demand_class)
                request = Request(*scenario.network.pair_names(pair), scenario.rates_mbps[rate])
                service = self.set_up(1000 - connection, request)
                answers.append(service and [each.first_slot for flow in service.flows for each in flow.lightpaths])
            else:
                self.tear_down(1000 - connection)
        return answers


def assert_all_agree(table, load, seed):
    """The simulator, the live network and the reference. Returns the counts of blocked requests and of moves."""
    traffic = PoissonTraffic(offered_traffic(table).class_weights, load, seed)
    run, reference = Run(table, compile_table(table), traffic.connection_count), PolicyReference(table)
    network, accepted = Network(table), np.zeros(len(table.option_group))
    for _ in range(4):
        events = traffic.take(25)
        answers = reference.play(events)
        assert run.play(events)[events.classes >= 0].tolist() == [answer is None for answer in answers]
        assert network.play(events) == [answer and answer[1] for answer in answers]
        held = ~run.allocator.spectrum.free_slots() & ~reserved_slots(table.scenario)
        assert held.tolist() == network.in_use().tolist() == reference.in_use
        assert run.allocator.used_slots == held.sum()
        assert run.allocator.moves == network.all_moves == reference.moves
        np.add.at(accepted, [answer[0] for answer in answers if answer], 1)
    assert run.accepted.tolist() == accepted.tolist()
    return Counter(blocked=run.blocked.sum(), moves=reference.moves)


@pytest.mark.parametrize("slots", WIDTHS)
@pytest.mark.parametrize("retune", [0, 3])
@pytest.mark.parametrize("rule", RULES)
def test_a_policy_equals_its_reference_in_the_simulator_and_the_live_network(rule, retune, slots):
    draw, counts = random.Random(f"{rule}{retune}{slots}"), Counter()
    for seed in range(3):
        counts += assert_all_agree(random_table(draw, slots, rule, retune), draw.randint(20, 60), seed)
    assert counts["blocked"]
    assert bool(counts["moves"]) == bool(retune)


def test_the_segments_of_regenerated_flows_are_placed_and_moved_one_by_one():
    scenario = load_scenario(topology="nsfnet", physics="gn", slots=70, groups=2)
    table = build_table(scenario).with_policy(admission="adaptive", retune=3)
    assert table.option_regenerators.any()
    assert assert_all_agree(table, 40, seed=1)["moves"]


@pytest.mark.parametrize("rule", ["first", "adaptive"])
def test_retuning_keeps_every_agreement_among_cuts_and_services_from_other_tables(rule):
    scenario = load_scenario(topology="cost239", slots=70, groups=2)
    policy = Policy().changed(**{"admission" if rule == "adaptive" else "fit": rule}, retune=4)
    tables = [replace(build_table(scenario), policy=policy), build_table(scenario, "ksp-ff")]
    network, draw = Network(tables[0]), random.Random(1)
    links, kinds = scenario.network.link_ids, Counter()
    for number in range(1, 1500):
        if number % 50 == 0:
            for link in network.failed:
                network.repair(link)
            network.fail(draw.choice(links))
        if number % 10 in (1, 3):
            network.serve(tables[number % 10 == 1])
        if len(network.live.services) > 130:
            network.tear_down(draw.choice(list(network.services)))
        request = Request(*draw.sample(scenario.network.names, 2), draw.choice([100_000, 150_000, 400_000]))
        if (service := network.set_up(number, request, two_way=draw.random() < 0.2)) and draw.random() < 0.2:
            network.live.services.put(changed(service, flows=service.flows[:2]))  # as restoration may leave it
        kinds.update(len(service.flows) for service in network.live.services)
    assert network.all_moves > 30
    assert set(kinds) == {1, 2, 3}


def test_the_random_fit_follows_its_seed_and_uses_the_whole_band():
    table = build_table(load_scenario(topology="cost239", slots=100, groups=2))
    starts = []
    for seed in (1, 1, 2):
        traffic = PoissonTraffic(offered_traffic(table).class_weights, 30, 1)
        starts.append(Network(table.with_policy(fit="random", seed=seed)).play(traffic.take(300)))
    assert starts[0] == starts[1] != starts[2]
    quarters = np.bincount(np.concatenate([each for each in starts[0] if each]) // 25)
    assert quarters.min() > 0.17 * quarters.sum()


def test_adaptive_admission_and_retuning_each_block_less():
    table = build_table(load_scenario(topology="cost239"))
    policies = [{}, {"admission": "adaptive"}, {"admission": "adaptive", "retune": 3}]
    first, adaptive, retuned = (simulate(table.with_policy(**each), load=300, requests=30_000) for each in policies)
    assert first.blocking > 2 * adaptive.blocking > 4 * retuned.blocking
    assert (adaptive.moves, retuned.moves > 0) == (0, True)


def test_fibres_are_neighbours_by_the_traffic_that_crosses_both():
    demands = (Demand("A", "C", 1), Demand("A", "B", 3))
    scenario = Scenario(network_of("AB1", "BC1"), physics=ONE_BIT, traffic=Traffic((25.0,), demands=demands))
    sharing = sharing_of(build_table(scenario, "ksp-ff"))
    a_to_b, b_to_c = 0, 2
    assert sharing.neighbours[[a_to_b, b_to_c], 0].tolist() == [b_to_c, a_to_b]
    assert sharing.shares[[a_to_b, b_to_c], 0].tolist() == [ONE // 4, ONE]
    assert np.count_nonzero(sharing.shares) == 2
    assert (sharing.flow_slots, sharing.option_slots) == (2 * ONE, 2.5 * ONE)
