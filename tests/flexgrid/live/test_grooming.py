import dataclasses
import math
import random
from collections import Counter

import numba
import numpy as np
import pytest

import opdpp
from flexgrid.model.service import Blocked, Request
from flexgrid.simulation.live_run import LiveRun
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.policy import GroomingPrices, Policy
from tests.support.controllers import table_of
from tests.support.live_networks import Played
from tests.support.networks import network_of
from tests.support.reference_grooming import GroomingReference

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

LINE = network_of(("A", "B", 100), ("B", "C", 100))
LINKS = ["AB", "BC", "CD", "DE", "EF", "FA", "AC", "BE", "DF"]


def line(**flags):
    return Played(table_of(LINE, "ksp-ff", grooming=True, slots=64, **flags))


def ask(live, key, ends, gbps, two_way=False):
    return live.set_up(key, Request(*ends, round(gbps * 1000)), two_way)


def lit(live):
    services = live.live.services
    return [("".join(each.ends), mbps / 1000) for each, mbps in services.lightpaths_at(services.lightpath_rows())]


def test_a_lightpath_outlives_the_service_that_opened_it_and_goes_dark_with_the_last():
    live = line()
    first, second = ask(live, 1, "AB", 10), ask(live, 2, "AB", 12)
    assert first.flows[0].lightpaths == second.flows[0].lightpaths
    assert lit(live) == [("AB", 25)]
    live.tear_down(1)
    assert (lit(live), live.services[2]) == ([("AB", 15)], second)
    live.tear_down(2)
    assert (lit(live), live.in_use().any()) == ([], False)


@pytest.mark.parametrize(
    ("switches", "expected"), [("any", [("AB", 20), ("BC", 20)]), ("A,C", [("AB", 10), ("BC", 10), ("AC", 10)])]
)
def test_a_flow_changes_lightpath_only_where_a_node_can_switch(switches, expected):
    live = line(switches=switches)
    for key, ends in enumerate(("AB", "BC", "AC"), 1):
        ask(live, key, ends, 10)
    assert lit(live) == expected


def test_lightpaths_that_meet_at_a_mere_regenerator_are_not_shared():
    far = network_of(("A", "B", 2500), ("B", "C", 2500))
    live = Played(table_of(far, "ksp-ff", grooming=True, switches="none", slots=64))
    for key, ends in enumerate(("AC", "AC", "AB", "AB"), 1):
        ask(live, key, ends, 10)
    assert Counter(lit(live)) == {("AB", 10): 2, ("BC", 10): 2, ("AB", 20): 1}


def test_a_segment_is_spread_over_lit_and_new_lightpaths():
    live = line()
    (opened,) = ask(live, 1, "AB", 100).flows[0].lightpaths
    (flow,) = ask(live, 2, "AB", opened.capacity_mbps / 1000).flows
    assert dict(flow.shares)[opened] == opened.capacity_mbps - 100_000
    assert (len(flow.lightpaths), len(flow.segments), flow.nodes) == (2, 1, ["A", "B"])


def test_two_way_services_share_in_either_direction_and_never_with_one_way_ones():
    live = line(switches="none")
    there, back = ask(live, 1, "AC", 10, two_way=True), ask(live, 2, "CA", 10, two_way=True)
    ask(live, 3, "AC", 10)
    assert lit(live) == [("AC", 20), ("AC", 10)]
    assert (back.flows[0].nodes, back.flows[0].lightpaths[0].id) == (["C", "B", "A"], there.flows[0].lightpaths[0].id)


def test_a_service_of_many_carriers_finds_its_rows():
    live = line()
    (flow,) = ask(live, 1, "AC", 2000).flows
    assert all(sum(mbps for _, mbps in segment) == 2_000_000 for segment in flow.segments)
    assert ask(live, 2, "AC", 2000) is Blocked.NO_SPECTRUM


def random_table(draw):
    network = network_of(*((*ends, draw.choice([80, 300, 700, 1500])) for ends in LINKS))
    flags = {
        "switches": draw.choice(["any", "A,C,E", "none"]),
        "regenerators": draw.choice(["any", "B,D"]),
        "granularity_gbps": draw.choice([1.25, 5, 30]),
        "guard_slots": draw.choice([0, 1]),
        "bidirectional": draw.random() < 0.3,
        "rates_gbps": [10, 100, 400],
        "reserved": "20-22",
    }
    table = opdpp.build_table(opdpp.load_scenario(topology=network, grooming=True, slots=48, groups=2, **flags))
    prices = GroomingPrices(
        transceiver=draw.choice([1000, 30_000]),
        unused=draw.choice([10, 300]),
        squeeze=draw.choice([0, 50_000]),
        fibres=tuple(draw.randrange(100, 3000) for _ in network.fibres),
    )
    return dataclasses.replace(table, policy=Policy(fit=draw.choice(["first", "best", "random"]), prices=prices))


@pytest.mark.parametrize("seed", range(8))
def test_a_request_takes_the_cheapest_of_all_chains_and_is_blocked_only_if_there_is_none(seed):
    draw = random.Random(seed)
    table = random_table(draw)
    scenario, live, outcomes = table.scenario, Played(table), Counter()
    numbers = scenario.network.fibre_numbers
    for key in range(1, 90):
        if key == 60:
            live.fail(draw.choice(scenario.network.link_ids))
        if key % 4 == 0:
            live.tear_down(draw.choice(list(live.services)))
        ends, rate = draw.sample(scenario.network.names, 2), draw.choice([0, 1, 2, 2])
        demand_class = scenario.demand_class(scenario.network.pair(*ends), rate)
        reference = GroomingReference(table, live.services.values(), live.failed, scenario.traffic.bidirectional)
        prices = reference.option_prices(demand_class)
        service = live.set_up(key, Request(*ends, scenario.rates_mbps[rate]))
        outcomes[isinstance(service, Blocked)] += 1
        assert isinstance(service, Blocked) == (min(prices, default=math.inf) == math.inf)
        if isinstance(service, Blocked):
            continue
        routes = [tuple(numbers[fibre] for fibre in flow.fibres) for flow in service.flows]
        listed = [list(table.groups.routes(table.option_group[option])) for option in table.of_class(demand_class)]
        assert prices[listed.index(routes)] == pytest.approx(min(prices))
        for flow, route in zip(service.flows, routes, strict=True):
            cuts = np.cumsum([len(shares[0].lightpath.fibres) for shares in flow.segments])[:-1].tolist()
            assert reference.chain_price(route, cuts, flow.mbps) == pytest.approx(
                reference.flow_price(route, flow.mbps)
            )
    assert min(outcomes[True], outcomes[False]) > 0


def cheapest(request, options, spectrum):
    best = -1
    for rank in range(len(options)):
        if spectrum.next_fit(options[rank].segments[0]) == 0 and (
            best < 0 or spectrum.prices[rank] < spectrum.prices[best]
        ):
            best = rank
    if best < 0:
        return None
    return options[best], [0 for _ in options[best].segments]


def mesh(**flags):
    return table_of("cost239", slots=64, groups=2, **flags)


@pytest.mark.parametrize("policy", [cheapest, pytest.param(numba.njit(cheapest), marks=pytest.mark.slow)])
def test_a_policy_that_takes_the_cheapest_option_equals_the_tables(policy):
    table = mesh(grooming=True, transceivers_per_node=40).with_policy(fit="first")
    scores = opdpp.simulate(table, load=150, requests=1000)
    assert scores.blocked
    assert opdpp.simulate(table, load=150, requests=1000, policy=policy) == scores


def test_a_policy_may_not_take_an_option_that_grooming_cannot_carry():
    with pytest.raises(opdpp.InputError, match="chose option 0, which lacks room or transceivers"):
        opdpp.simulate(
            mesh(grooming=True), load=900, policy=lambda _, options, __: (options[0], [0] * len(options[0].segments))
        )


def test_an_agent_that_takes_the_cheapest_option_blocks_what_the_table_blocks():
    table = mesh(grooming=True).with_policy(fit="first")
    env = opdpp.make_env(table, load=200, requests=600, warmup=0)
    seen, _ = env.reset(seed=1)
    blocked = 0
    for _ in range(600):
        cheapness = seen[23:].reshape(-1, 6)[:, 4]
        seen, _, _, _, info = env.step(cheapness.argmax())
        blocked += not info["accepted"]
    assert 0 < blocked == opdpp.simulate(table, load=200, requests=600, warmup=0).blocked


def test_grooming_carries_more_with_fewer_transceivers():
    whole, groomed = (
        opdpp.simulate(mesh(**flags), load=120, requests=3000) for flags in ({"physics": "gn"}, {"grooming": True})
    )
    assert groomed.blocking < whole.blocking / 5
    assert groomed.mean_transceivers < whole.mean_transceivers
    assert groomed.lightpath_fill > whole.lightpath_fill
    assert 0 < groomed.mean_switch_latency_ms < 0.01 * groomed.mean_regenerators


def test_the_work_for_a_request_does_not_grow_with_the_run():
    table = mesh(grooming=True)
    run, traffic = LiveRun(table), PoissonTraffic(offered_traffic(table).class_weights, 120, 1)
    shares = []
    for _ in range(10):
        run.offer(traffic, 5000)
        rows = run.live.services.rows
        shares.append(np.sum(rows.lightpath_book["used_mbps"] > 0) + rows.pools["used"][-1] / len(run.live.services))
    assert np.mean(shares[5:]) < 1.1 * np.mean(shares[:5])
