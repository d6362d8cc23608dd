import math

import pytest
from scipy.integrate import quad

from flexgrid.base.errors import InputError, Notice
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Demand, Routing, Scenario, Traffic
from flexgrid.simulation.availability import simulate_failures
from flexgrid.simulation.failures import Failures
from flexgrid.simulation.simulator import simulate
from flexgrid.simulation.traffic import HOLDING_HOURS, PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of

KM = 100
FAILURES = Failures(cuts_per_km_year=0.3, repair_hours=12)


def fan(vias, scheme):
    """Routes of two equal links from s to t, of which the table lists one group."""
    network = network_of(*[link for via in vias for link in (("s", via, KM), (via, "t", KM))])
    traffic = Traffic((100.0,), demands=(Demand("s", "t", 1),))
    return build_table(Scenario(network, routing=Routing(1), traffic=traffic), scheme)


def scores_of(table, failures=FAILURES, requests=40_000, load=1):
    traffic = PoissonTraffic(offered_traffic(table).class_weights, load, 1)
    return simulate_failures(table, failures, traffic, requests=requests)[0]


def closed_form(of_route):
    """The mean, over a service's life, of a function of the chance that a route is up. All are up when it starts."""
    cut, repair = FAILURES.cuts_per_km_year * KM / 8760 * HOLDING_HOURS, HOLDING_HOURS / FAILURES.repair_hours

    def link_up(age):
        return (repair + cut * math.exp(-(cut + repair) * age)) / (cut + repair)

    return quad(lambda age: math.exp(-age) * of_route(link_up(age) ** 2), 0, math.inf)[0]


def assert_matches(value, interval, expected):
    assert interval[0] < expected < interval[1]
    assert interval[0] < value < interval[1] < interval[0] + 0.4 * min(expected, 1 - expected)


@pytest.mark.parametrize("scheme", ["1+1", "sbpp"])
def test_two_full_routes_match_the_closed_form(scheme):
    scores, down = scores_of(fan("ab", scheme)), closed_form(lambda up: (1 - up) ** 2)
    assert_matches(scores.availability, scores.availability_ci95, 1 - down)
    assert_matches(scores.delivered, scores.delivered_ci95, 1 - down)
    assert_matches(scores.breach_time, scores.breach_time_ci95, down)


def test_a_three_route_split_matches_the_closed_form():
    scores = scores_of(fan("abc", "pdpp3s"))
    delivered = closed_form(lambda up: up**3 + 0.8 * 3 * up**2 * (1 - up) + 0.4 * 3 * up * (1 - up) ** 2)
    assert_matches(scores.availability, scores.availability_ci95, closed_form(lambda up: up**3))
    assert_matches(scores.delivered, scores.delivered_ci95, delivered)
    assert_matches(scores.breach_time, scores.breach_time_ci95, closed_form(lambda up: 1 - 3 * up**2 + 2 * up**3))


def test_restoration_meets_the_same_cuts_and_loses_less():
    table = fan("abcd", "pdpp3s")
    plain, restored = (scores_of(table, Failures(0.3, 12, restore), 1000) for restore in (False, True))
    assert plain.cuts == restored.cuts
    assert plain.restorations == 0 < restored.restorations
    assert restored.availability > 0.999 > 0.95 > plain.availability
    assert restored.breaches == 0 < plain.breaches
    assert restored.breaches_ci95[1] > 0
    assert restored.blocking < plain.blocking / 5


@pytest.mark.parametrize("scheme", ["pdpp3s-fm", "ksp-ff"])
def test_with_no_cuts_it_blocks_what_simulate_blocks(scheme):
    table = build_table(load_scenario(topology="nsfnet", slots=32), scheme)
    scores = scores_of(table, Failures(0), 2000, load=100)
    assert scores.blocking == simulate(table, load=100, requests=2000).blocking > 0
    assert (scores.cuts, scores.availability, scores.availability_ci95) == (0, 1, (1, 1))
    assert scores.breaches == scores.breach_time == (0 if table.protected else None)


def test_few_cuts_get_a_notice():
    with pytest.warns(Notice, match="only 0 cuts"):
        assert scores_of(fan("ab", "1+1"), Failures(1e-9), 1).availability_ci95 == (0, 1)


@pytest.mark.parametrize(
    ("scheme", "arguments", "message"),
    [
        ("1+1", (-1,), "cuts_per_km_year is -1"),
        ("1+1", (math.nan,), "cuts_per_km_year is nan"),
        ("1+1", ("often",), "give a number"),
        ("1+1", (1, 12, "no"), "give True or False"),
        ("1+1", (1, 0), "repair_hours is 0"),
        ("1+1", (1000, 0.001), "cuts for each request"),
    ],
)
def test_bad_input_is_refused(scheme, arguments, message):
    with pytest.raises(InputError, match=message):
        scores_of(fan("ab", scheme), Failures(*arguments))
