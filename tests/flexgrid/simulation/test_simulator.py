import tracemalloc
from functools import cache

import msgspec
import pytest
from scipy import optimize

from flexgrid.base.errors import InputError, Notice
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Demand, Format, Physics, Scenario, Spectrum, Traffic
from flexgrid.simulation.capacity import capacity
from flexgrid.simulation.simulator import simulate
from flexgrid.simulation.statistics import blocking_interval
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of


def erlang_b(load, servers):
    blocking = 1.0
    for server in range(1, servers + 1):
        blocking = load * blocking / (server + load * blocking)
    return blocking


@cache
def one_fibre(slots):
    traffic = Traffic((10.0,), demands=(Demand("A", "B", 1.0),))
    return build_table(Scenario(network_of("AB1"), spectrum=Spectrum(slots), traffic=traffic), "ksp-ff")


@pytest.mark.parametrize(("load", "slots"), [(2, 1), (8, 10), (110, 128)])
def test_a_single_link_follows_erlang_b(load, slots):
    scores, expected = simulate(one_fibre(slots), load=load, requests=2_000_000), erlang_b(load, slots)
    assert scores.blocking == pytest.approx(expected, rel=0.05)
    assert scores.bitrate_blocking == pytest.approx(scores.blocking)
    assert scores.utilization == pytest.approx(load * (1 - expected) / (2 * slots), rel=0.005)


@pytest.mark.parametrize("load", [45, 55])
def test_the_interval_covers_the_truth_although_blocking_comes_in_bursts(load):
    intervals = [simulate(one_fibre(64), load=load, requests=40_000, seed=seed).blocking_ci95 for seed in range(200)]
    assert 180 <= sum(low <= erlang_b(load, 64) <= high for low, high in intervals) <= 198


def test_no_blocking_gives_an_upper_bound():
    scores = simulate(one_fibre(64), load=1, requests=100_000)
    assert (scores.blocked, scores.blocking_ci95[0]) == (0, 0)
    assert 3 / 100_000 < scores.blocking_ci95[1] < 20 / 100_000


def test_bursts_widen_the_interval():
    even, bursty = blocking_interval([10] * 30, [1000] * 30), blocking_interval([0] * 27 + [100] * 3, [1000] * 30)
    assert bursty[1] - bursty[0] > 5 * (even[1] - even[0])


def test_memory_does_not_grow_with_the_requests():
    def peak(requests):
        tracemalloc.start()
        simulate(one_fibre(64), load=50, requests=requests)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(10_000_000) < 1.2 * peak(1_000_000)


def test_the_warmup_is_played_and_not_counted():
    cold, warm = (simulate(one_fibre(10), load=1000, requests=10, warmup=warmup) for warmup in (0, 5000))
    assert (cold.requests, cold.blocked, warm.requests) == (10, 0, 10)
    assert warm.blocked >= 8


@pytest.mark.filterwarnings("ignore:no option can carry")
def test_bitrate_blocking_weighs_by_rate():
    traffic = Traffic((10.0, 990.0), demands=(Demand("A", "B", 1.0),))
    table = build_table(Scenario(network_of("AB1"), spectrum=Spectrum(10), traffic=traffic), "ksp-ff")
    scores = simulate(table, load=0.1, requests=100_000)
    assert (scores.blocking, scores.bitrate_blocking) == pytest.approx((0.5, 0.99), abs=0.005)


@pytest.mark.filterwarnings("ignore:no option can carry")
def test_nothing_accepted_has_no_means():
    table = build_table(Scenario(network_of("AB1"), spectrum=Spectrum(1), traffic=Traffic((900.0,))), "ksp-ff")
    scores = simulate(table, load=1, requests=100)
    assert (scores.blocking, scores.mean_squeeze, scores.blocking_ci95[1]) == (1, None, 1)


def test_unservable_pairs_are_left_out_unless_asked_for():
    """D hangs on a bridge, and E is too far to reach."""
    network = network_of("AB1", "BC1", "CA1", "CD1", ("A", "E", 900), ("B", "E", 900))
    scenario = Scenario(network, physics=Physics(formats=(Format("short", 4.0, reach_km=500.0),)))
    with pytest.warns(Notice, match="8 ordered pairs without disjoint routes and 6 ordered pairs beyond"):
        assert simulate(build_table(scenario), load=1, requests=10_000).blocked == 0
    everything = msgspec.structs.replace(scenario, traffic=Traffic(include_unservable=True))
    with pytest.warns(Notice, match="no option can carry 70% of the requests"):
        reasons = simulate(build_table(everything), load=1, requests=50_000).blocked_reasons
    shares = {"no_spectrum": 0, "no_disjoint_routes": 8 / 20, "out_of_reach": 6 / 20, "link_failed": 0}
    shares |= {"no_transceiver": 0, "terms_unmet": 0}
    assert {reason: count / 50_000 for reason, count in reasons.items()} == pytest.approx(shares, abs=0.01)
    with pytest.raises(InputError, match=r"no load blocks as little as 0\.001: no option can carry 70%"):
        capacity(build_table(everything))


def test_capacity_lands_on_a_steep_curve():
    table = build_table(load_scenario(topology="cost239", slots=320, rates_gbps=[100]), "pdpp2s-f")
    assert capacity(table, blocking=0.002, requests=3_000_000).scores.blocking == pytest.approx(0.002, rel=0.15)


def test_capacity_inverts_erlang_b():
    found, expected = capacity(one_fibre(64), blocking=0.01), optimize.brentq(lambda a: erlang_b(a, 64) - 0.01, 1, 99)
    assert found.load_erlang == pytest.approx(expected, rel=0.01)
    assert found.load_ci95[0] < found.load_erlang < found.load_ci95[1] < 1.02 * expected
    assert found.scores.blocking == pytest.approx(0.01, rel=0.1)


# From an independent model of the same definitions: blocking, mean squeeze and utilisation.
@pytest.mark.parametrize(
    ("topology", "load", "scheme", "blocking", "squeeze", "utilization"),
    [
        ("cost239", 250, "dpps-f", 0.0374, 0.080, 0.511),
        ("cost239", 250, "pdpp2s-f", 0.0194, 0.2, 0.501),
        ("cost239", 250, "pdpp3s", 0.0210, 0.2, 0.460),
        ("cost239", 250, "pdpp3s-f", 0.00155, 0.2, 0.475),
        ("cost239", 250, "pdpp3s-fm", 0.00095, 0.2, 0.476),
        ("nsfnet", 50, "dpps-f", 0.0302, 0.073, 0.291),
        ("nsfnet", 50, "pdpp2s-f", 0.0139, 0.2, 0.275),
        ("nsfnet", 50, "pdpp3s", 0.0045, 0.2, 0.239),
        ("nsfnet", 50, "pdpp3s-f", 0.0022, 0.2, 0.241),
        ("nsfnet", 50, "pdpp3s-fm", 0.0021, 0.2, 0.241),
    ],
)
def test_the_defaults_match_an_independent_model(topology, load, scheme, blocking, squeeze, utilization):
    scores = simulate(build_table(load_scenario(topology=topology), scheme), load=load, requests=2_000_000)
    assert scores.blocking == pytest.approx(blocking, rel=0.1)
    assert (scores.mean_squeeze, scores.utilization) == pytest.approx((squeeze, utilization), abs=0.002)


# Table 4 of Dinarte et al., Computer Networks, 2024.
@pytest.mark.parametrize(
    ("topology", "beta", "guard", "load", "cells"),
    [
        ("cost239", 0.2, 0, 250, [(0.018157, 0.2, 0.462457), (0.00329, 0.202617, 0.474066)]),
        ("cost239", 0.2, 1, 145, [(0.01506, 0.2, 0.40548), (0.002176, 0.202269, 0.412686)]),
        ("cost239", 0.3, 0, 425, [(0.012776, 0.05, 0.528305), (0.002311, 0.051418, 0.538407)]),
        ("nsfnet", 0.2, 0, 50, [(0.002887, 0.309359, 0.233944), (0.001336, 0.30973, 0.235014)]),
        ("nsfnet", 0.2, 1, 40, [(0.008337, 0.308341, 0.252776), (0.004448, 0.309113, 0.255146)]),
        ("nsfnet", 0.3, 0, 85, [(0.007605, 0.144676, 0.298958), (0.004206, 0.145355, 0.302418)]),
    ],
)
def test_the_published_settings_match_the_papers_table(topology, beta, guard, load, cells):
    scenario = load_scenario(
        topology=topology, beta=beta, guard_slots=guard, physics="published", group_order="shortest-first"
    )
    for scheme, (blocking, overhead, utilization) in zip(["pdpp3s", "pdpp3s-fm"], cells, strict=True):
        scores = simulate(build_table(scenario, scheme), load=load, requests=2_000_000)
        assert scores.blocking == pytest.approx(blocking, rel=0.15)
        assert (scores.mean_overhead, scores.utilization) == pytest.approx((overhead, utilization), abs=0.003)


def test_counts_may_be_whole_floats():
    table = build_table(Scenario(network_of("AB1"), spectrum=Spectrum(10), traffic=Traffic((100.0,))), "ksp-ff")
    assert simulate(table, load=9, requests=1e3, seed=2.0, warmup=1e2) == simulate(
        table, load=9, requests=1000, seed=2, warmup=100
    )
    assert capacity(table, blocking=0.1, requests=1e4, seed=2.0).scores.requests == 10_000
    for seed in (1.5, None, "1", float("nan"), float("inf")):
        with pytest.raises(InputError, match="give a whole number"):
            simulate(table, load=9, seed=seed)


def test_capacity_says_when_even_an_empty_network_blocks():
    table = build_table(Scenario(network_of("AB1"), spectrum=Spectrum(1), traffic=Traffic((900.0,))), "ksp-ff")
    with pytest.raises(InputError, match=r"100% of those for 900 Gb/s.* raise --slots"):
        capacity(table, blocking=0.1, requests=1000)
    with pytest.raises(InputError, match="even at the least load"):
        capacity(one_fibre(1), blocking=0.0005, requests=100_000)
