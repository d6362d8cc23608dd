import pytest

from flexgrid.base.errors import InputError
from flexgrid.model.scenario import Format, Physics, Routing, Scenario, Traffic
from flexgrid.model.service_class import symmetric_mbps
from flexgrid.tables.custom import make_table
from flexgrid.tables.describe import pair_options
from flexgrid.tables.schemes import build_table
from flexgrid.tables.validate import validate
from tests.support.networks import network_of

# A and C are joined by three disjoint routes, and B has only two links.
KITE = network_of("AB1", "BC2", "CD3", "DA4", "AC5", "AE6", "EC7")
HUNDRED = Traffic((100.0,))


def splits(table, source, target):
    options = pair_options(table, table.scenario.network.pair(source, target))
    return [[flow.rate_gbps for flow in option.flows] for option in options]


@pytest.mark.parametrize(
    ("scheme", "with_three_routes", "with_two"),
    [
        ("dpps-f", [[100, 80]] * 2, [[100, 80]] * 2),
        ("pdpp2s-f", [[80, 80]] * 2, [[80, 80]] * 2),
        ("pdpp3s", [[40] * 3], [[80, 80]]),
        ("pdpp3s-f", [[40] * 3] * 2, [[80, 80]] * 2),
        ("pdpp3s-fm", [[40] * 3] * 2 + [[80, 80]] * 2, [[80, 80]] * 2),
        ("ksp-ff", [[100]] * 2, [[100]] * 2),
        ("1+1", [[100, 100]] * 2, [[100, 100]] * 2),
        ("sbpp", [[100, 100]] * 2, [[100, 100]] * 2),
    ],
)
def test_each_scheme_fills_its_lists(scheme, with_three_routes, with_two):
    table = build_table(Scenario(KITE, routing=Routing(groups=2), traffic=HUNDRED), scheme)
    validate(table)
    assert (splits(table, "A", "C"), splits(table, "B", "D")) == (with_three_routes, with_two)


def test_four_routes_come_first_when_allowed():
    table = build_table(Scenario(KITE, routing=Routing(groups=1, max_paths=4), traffic=HUNDRED))
    validate(table)
    assert splits(table, "A", "C") == [[26.667] * 4, [40] * 3, [80, 80]]


@pytest.mark.parametrize(
    ("routes", "beta", "gbps"), [(2, 0, 100), (3, 0, 50), (2, 0.2, 80), (3, 0.2, 40), (2, 0.6, 50)]
)
def test_figure_1_symmetric_splits(routes, beta, gbps):
    assert symmetric_mbps(100_000, beta, routes) == gbps * 1000


@pytest.mark.parametrize(("split", "slots", "squeeze"), [([75, 75, 75], 32, 0.25), ([112.5, 112.5, 37.5], 24, 0.125)])
def test_figure_2_worked_example(split, slots, squeeze):
    network = network_of("011", "161", "021", "261", "031", "341", "451", "561")
    physics = Physics(formats=(Format("8QAM", 3.0, reach_km=2.0), Format("BPSK", 1.0)))
    scenario = Scenario(network, beta=0.25, physics=physics, traffic=Traffic((200.0,)))
    table = make_table(scenario, lambda s, t, rate, groups: [(groups[0], split)] if (s, t) == ("0", "6") else [])
    assert (table.option_slots.tolist(), table.option_squeeze.tolist()) == ([slots], [squeeze])
    assert table.option_overhead.tolist() == [sum(split) / 200 - 1]


@pytest.mark.parametrize(
    ("scenario", "scheme", "message"),
    [
        (Scenario(network_of("AB1", "BC1")), "pdpp3s-fm", "no pair of nodes has two disjoint routes"),
        (Scenario(network_of("AB1", "BC1")), "dpps-f", "no pair of nodes has two disjoint routes"),
        (Scenario(network_of(("A", "B", 90_000), ("A", "B", 90_000))), "pdpp3s", "beyond optical reach"),
        (Scenario(KITE), "pdpp3sfm", "Did you mean 'pdpp3s-fm'"),
    ],
)
def test_a_table_that_cannot_be_built_says_why(scenario, scheme, message):
    with pytest.raises(InputError, match=message):
        build_table(scenario, scheme)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (lambda group: (group, [70, 70]), "but 80 are guaranteed"),
        (lambda group: (group, [80]), "1 rates for a group of 2"),
        (lambda group: (group, [float("nan"), 80]), "100 Gb/s: Expected"),
        (lambda group: (group[:1] * 2, [80, 80]), "two routes share link"),
        (lambda group: (group[:1], [100]), "pass protected=False"),
        (lambda group: group, "give a list of routes and a list of their Gb/s"),
        (lambda group: ([group[0], group[1].nodes[::-1]], [80, 80]), "does not run from the source"),
    ],
)
def test_a_users_rule_is_validated(option, message):
    with pytest.raises(InputError, match=message):
        make_table(Scenario(KITE, traffic=HUNDRED), lambda s, t, rate, groups: [option(groups[-1])])
