import itertools
import random

import numpy as np
import pytest
from msgspec.structs import replace

from flexgrid.admission.table import AdmissionTable
from flexgrid.base.errors import InputError
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.live.health import is_protected, needs_restoring, worst_first
from flexgrid.live.restoration.free_slots import Supplies
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Reserved, RiskGroup, Routing, Scenario, Spectrum, Traffic
from flexgrid.model.service import Blocked, Flow, Lightpath, Request, Service
from flexgrid.physics.flows import FlowPlanner
from flexgrid.tables.schemes import build_table
from tests.support.live_networks import (
    Played,
    assert_disjoint_routes,
    copy_of,
    held_slots,
    loaded,
    restorations,
    survives_any_cut,
    two_routes_with_room,
    wanted,
)
from tests.support.networks import network_of
from tests.support.route_oracle import every_group, every_route

pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")
REQUEST = Request("s", "t", 100_000)


def fan(vias, scheme="pdpp3s-fm", slots=16, **routing):
    """Two-hop routes from s to t, the shortest first. The table lists one group of each size."""
    links = [link for km, via in enumerate(vias, 10) for link in (("s", via, km), (via, "t", km))]
    return build_table(Scenario(network_of(*links), spectrum=Spectrum(slots), routing=Routing(1, **routing)), scheme)


def to(via):
    return LinkId(via, "t")


def rates(flows):
    return {flow.nodes[1]: flow.mbps // 1000 for flow in flows}


class Bound(Restorer):
    """A restorer that reads one network's slots."""

    def __init__(self, table, in_use):
        super().__init__(AdmissionTable(table))
        self.in_use = in_use

    def restore(self, service, failed, drained=frozenset(), supplies=None):
        return super().restore(service, failed, drained, supplies or Supplies(self.in_use()))

    def route_request(self, request, closed, two_way=False):
        return super().route_request(wanted(self.table, request, two_way), closed, Supplies(self.in_use()))


def with_one_service(table):
    live = Played(table)
    return live, live.set_up(1, REQUEST), Bound(table, live.in_use)


def test_sound_flows_stay_where_they_are():
    _, service, restorer = with_one_service(fan("abcd"))
    flows = restorer.restore(service, {to("a")})
    assert rates(flows) == {"b": 40, "c": 40, "d": 40}
    assert flows[:2] == service.flows[1:]


def test_the_tables_options_come_first():
    _, service, restorer = with_one_service(fan("abcd"))
    flows = restorer.restore(service, {to("c")})
    assert rates(flows) == {"a": 80, "b": 80}
    assert [flow.lightpaths[0].first_slot for flow in flows] == [1, 1]  # above the flows that they replace


def test_a_service_that_lacks_nothing_is_left_alone():
    _, service, restorer = with_one_service(fan("abcd"))
    assert restorer.restore(service, {to("d")}) is None


def test_without_a_second_route_a_service_keeps_its_cut_flow_for_the_repair():
    table = fan("ab")
    _, service, restorer = with_one_service(table)
    restored = replace(service, flows=restorer.restore(service, {to("a")}))
    assert rates(restored.flows) == {"a": 80, "b": 100}
    assert [is_protected(restored, failed, table.scenario) for failed in ({to("a")}, ())] == [False, True]
    assert not restorer.room_would_help(restored, {to("a")}, set())


def test_a_service_that_is_down_takes_what_rate_it_can():
    table = fan("abc", "pdpp2s-f", slots=2)
    live, service, restorer = with_one_service(table)
    assert not isinstance(live.set_up(2, Request("c", "t", 1000)), Service)  # s-a-t and s-b-t are full
    half = FlowPlanner(table.scenario).flow(table.scenario.network.fibres_between["c", "t"], 1000)
    live.live.services.put(Service(2, Request("c", "t", 1000), (half,), 0))
    assert rates(restorer.restore(service, {to("a"), to("b")})) == {"a": 80, "b": 80, "c": 50}


def test_an_unprotected_service_gets_one_new_route():
    _, service, restorer = with_one_service(fan("abc", "ksp-ff"))
    assert rates(restorer.restore(service, {to("a")})) == {"b": 100}


def test_a_drain_moves_a_service_off_the_link():
    _, service, restorer = with_one_service(fan("abcd"))
    assert rates(restorer.restore(service, set(), {to("a")})) == {"b": 40, "c": 40, "d": 40}


def test_a_drain_that_would_cost_protection_only_makes_ready_for_the_work():
    _, service, restorer = with_one_service(fan("ab"))
    ready = replace(service, flows=restorer.restore(service, set(), {to("a")}))
    assert rates(ready.flows) == {"a": 80, "b": 100}
    assert restorer.restore(ready, set(), {to("a")}) is None


def test_a_drain_never_costs_rate():
    _, service, restorer = with_one_service(fan("ab", slots=2))
    assert restorer.restore(service, set(), {to("a")}) is None


def test_a_risk_group_that_is_new_ends_protection_until_restoration():
    live, service, _ = with_one_service(fan("abcd"))
    table = fan("abcd", risk_groups=(RiskGroup("duct", (0, 2)),))
    assert not is_protected(service, (), table.scenario)
    flows = Bound(table, live.in_use).restore(service, set())
    assert survives_any_cut(replace(service, flows=flows), (), table.scenario)


def test_the_worst_hit_come_first():
    table = fan("abc")
    live = Played(table)
    small, large = live.set_up(1, REQUEST), live.set_up(2, replace(REQUEST, mbps=200_000))
    down, sound = replace(small, id=3, flows=small.flows[:1]), replace(small, id=0, flows=large.flows[1:])
    assert worst_first([sound, small, large, down], {to("a")}, table.scenario) == [down, large, small, sound]


def random_table(draw, schemes=("pdpp3s-fm", "pdpp2s-f", "ksp-ff", "1+1"), groups=1):
    """A small multigraph, with lengths that make the modes differ."""
    while True:
        count = draw.randint(4, 8)
        ends = [draw.sample(range(count), 2) for _ in range(draw.randint(count + 2, count + 8))]
        risks = tuple(RiskGroup(str(n), tuple(draw.sample(range(len(ends)), 2))) for n in range(draw.choice([0, 0, 2])))
        scenario = Scenario(
            network_of(*[(*pair, draw.choice([50, 300, 900, 2500])) for pair in ends]),
            spectrum=Spectrum(draw.choice([12, 24]), guard_slots=draw.choice([0, 1])),
            routing=Routing(groups, draw.randint(2, 4), node_disjoint=draw.random() < 0.3, risk_groups=risks),
            traffic=Traffic((100.0, 200.0), bidirectional=draw.random() < 0.3),
        )
        try:
            return build_table(scenario, draw.choice(schemes))
        except InputError:
            continue


def check_restored(old, new, others, failed, drained, scenario):
    assert_disjoint_routes(new, scenario)
    added = replace(new, flows=tuple(flow for flow in new.flows if flow not in old.flows))
    assert not added.crosses(failed | drained)
    assert max(held_slots(added, *others).values()) == 1  # `others` includes the old service
    assert all(
        FlowPlanner(scenario, new.two_way).lightpath_closes(*share) for flow in added.flows for share in flow.shares
    )
    before, after = ((each.kept_mbps(failed), survives_any_cut(each, failed, scenario)) for each in (old, new))
    assert after[0] >= before[0]
    assert after[1] >= before[1]
    assert after > before or old.crosses(drained)


@pytest.mark.parametrize("seed", range(40))
def test_restoration_never_leaves_a_service_worse_off(seed):
    draw = random.Random(seed)
    table = random_table(draw)
    scenario, live = table.scenario, loaded(table, draw.choice([3, 10]), seed, restore=False)
    restorer = Bound(table, live.in_use)
    for _ in range(6):
        closed = draw.sample(scenario.network.link_ids, 3)
        failed, drained = set(closed[: draw.randint(0, 2)]), set(closed[2 : draw.randint(2, 3)])
        for old in list(live.services.values()):
            assert is_protected(old, failed, scenario) == survives_any_cut(old, failed, scenario)
            in_use = live.in_use()
            flows = restorer.restore(old, failed, drained)
            assert (live.in_use() == in_use).all()
            if flows:
                new = replace(old, flows=flows)
                check_restored(old, new, live.services.values(), failed, drained, scenario)
                live.live.services.put(new)


def far_scenario():
    """Real transceivers on links so long that most routes need a regenerator. The lowest slots are reserved."""
    ends = ["ab", "bc", "cd", "de", "ef", "fa", "ad", "be", "cf", "ac"]
    scenario = load_scenario(topology=network_of(*[(*pair, 2500) for pair in ends]), physics="gn", groups=1, slots=128)
    return replace(scenario, spectrum=replace(scenario.spectrum, reserved=(Reserved(0, 3),)))


def test_restoration_places_regenerators_and_keeps_off_reserved_slots():
    table = build_table(far_scenario())
    before, regenerated = loaded(table, 12), 0
    for link in table.scenario.network.link_ids:
        restorer = Bound(table, before.in_use)
        for old in before.services.values():
            if flows := restorer.restore(old, {link}):
                new = replace(old, flows=flows)
                check_restored(old, new, before.services.values(), {link}, set(), table.scenario)
                assert min(slot for _, slot in held_slots(new)) >= 4
                regenerated += any(len(flow.lightpaths) > 1 for flow in flows if flow not in old.flows)
    assert regenerated > 10


def test_a_new_flow_may_change_slots_at_a_regenerator():
    links = [("s", "a", 100), ("a", "t", 100), ("s", "b", 2500), ("b", "t", 2500)]
    table = build_table(load_scenario(topology=network_of(*links), physics="gn", groups=1, slots=64), "ksp-ff")
    in_use = np.zeros((8, 64), dtype=bool)
    in_use[4, :32] = in_use[6, 32:] = True
    restorer = Bound(table, in_use.copy)
    (flow,) = restorer.route_request(REQUEST, {to("a")})
    assert [segment.first_slot for segment in flow.lightpaths] == [32, 0]


def has_room(scenario, planner, in_use, route, mbps):
    flow = planner.flow(route, mbps)
    for lightpath in flow.lightpaths if flow else ():
        rows = [scenario.network.fibre_numbers[fibre] for fibre in lightpath.fibres]
        rows += [fibre ^ 1 for fibre in rows if scenario.traffic.bidirectional]
        if "." * lightpath.slots not in "".join("x" if held else "." for held in in_use[rows].any(axis=0)):
            return False
    return flow is not None


def test_a_request_is_routed_exactly_when_two_disjoint_routes_have_room():
    outcomes = []
    for draw in map(random.Random, range(40)):
        table = random_table(draw, ["pdpp2s-f"])
        scenario, network, admission = table.scenario, table.scenario.network, AdmissionTable(table)
        in_use = (
            np.random.default_rng(draw.getrandbits(32)).random((len(network.fibres), scenario.spectrum.slots)) < 0.15
        )
        restorer, planner = Bound(table, in_use.copy), FlowPlanner(scenario)
        for source, target in itertools.combinations(network.names, 2):
            if options := admission.ranked(Request(source, target, 100_000)):
                cut = draw.choice(options[0][0].links)
                routes = [
                    route
                    for route in every_route(scenario, network.node(source), network.node(target))
                    if ("link", network.link_numbers[cut]) not in route.exclusive
                    and has_room(scenario, planner, in_use, route.fibres, 80_000)
                ]
                flows = restorer.route_request(Request(source, target, 100_000), {cut}, scenario.traffic.bidirectional)
                assert (flows is not None) == any(every_group(routes, 2))
                outcomes.append(flows is not None)
    assert 50 < sum(outcomes) < len(outcomes) - 50


def test_a_request_that_no_cut_concerns_is_left_to_the_table():
    live = Played(fan("abcd", "pdpp2s-f", slots=2), restore=True)
    live.set_up(1, REQUEST)
    live.fail(LinkId("d", "s"))
    assert live.set_up(2, REQUEST) is Blocked.NO_SPECTRUM
    live.repair(LinkId("d", "s"))
    live.tear_down(1)
    live.fail(to("a"))
    assert rates(live.set_up(2, REQUEST).flows) == {"b": 80, "c": 80}


@pytest.mark.parametrize("sites", ["any", "some"])
def test_a_route_that_needs_a_regenerator_is_found_whenever_one_has_room(sites):
    outcomes = []
    for draw in map(random.Random, range(25)):
        ends = ["st", "sa", "ab", "bt", "sc", "cd", "dt", "ac", "bd", "se", "et", "eb"]
        network = network_of(*[(*pair, draw.choice([100, 600, 1500, 2500])) for pair in ends])
        flags = {} if sites == "any" else {"regenerators": ",".join(draw.sample("abcde", 2))}
        scenario = load_scenario(topology=network, physics="gn", groups=1, slots=48, **flags)
        in_use = np.zeros((24, 48), bool)
        planner, restorer = FlowPlanner(scenario), Bound(build_table(scenario, "ksp-ff"), in_use.copy)
        for _ in range(8):
            in_use[:] = np.repeat(np.random.default_rng(draw.getrandbits(32)).random((24, 8)) < 0.55, 6, axis=1)
            routes = [each.fibres for each in every_route(scenario, network.node("s"), network.node("t"))]
            exists = any(has_room(scenario, planner, in_use, route, 200_000) for route in routes if route != (0,))
            down = Service(
                1, Request("s", "t", 200_000), (Flow(200_000, (Lightpath(network.fibre_ids[:1], "", 0, 1),), 1),), 0
            )
            flows = restorer.restore(down, {network.link_ids[0]}) or ()
            assert (flows[:1] and flows[0].mbps == 200_000) or not exists
            outcomes.append(exists and len(flows[0].lightpaths) > 1)
    assert sum(outcomes) > 20


@pytest.mark.slow
def test_on_germany50_a_request_is_routed_whenever_integer_programming_finds_two_routes():
    table = build_table(load_scenario(topology="topohub:sndlib/germany50", demands="uniform", slots=32))
    scenario, admission, draw = table.scenario, AdmissionTable(table), random.Random(1)
    live, outcomes = loaded(table, 60, restore=False), []
    restorer = Bound(table, live.in_use)
    while len(outcomes) < 60:
        request = Request(*draw.sample(scenario.network.names, 2), draw.choice(scenario.rates_mbps))
        live.fail(cut := draw.choice(admission.ranked(request)[0][0].links))
        if isinstance(live.set_up(10**6, request), Blocked):
            outcomes.append(restorer.route_request(request, {cut}) is not None)
            ends = request.source, request.target
            assert outcomes[-1] or not two_routes_with_room(
                scenario, live.in_use(), {cut}, *ends, request.mbps * 4 // 5
            )
        live.tear_down(10**6)
        live.repair(cut)
    assert 5 < sum(outcomes) < 55


def test_on_cost239_at_120_erlang_every_service_is_protected_again_after_any_cut():
    table = build_table(load_scenario(topology="cost239"))
    before = loaded(table, 120)
    for link in table.scenario.network.link_ids:
        live = copy_of(before)
        live.fail(link)
        assert restorations(live.live) == sum(service.crosses({link}) for service in before.services.values())
        assert not any(needs_restoring(service, {link}, (), table.scenario) for service in live.services.values())
        assert max(held_slots(*live.services.values()).values()) == 1
