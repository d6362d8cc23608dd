"""Classes of service in scenarios, tables, scores, searches, traces and replays."""

import dataclasses

import numpy as np
import pytest

import opdpp
from flexgrid.simulation import availability
from flexgrid.simulation.live_run import LiveRun
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.describe import pair_options
from tests.support.clients import command
from tests.support.daemon import Daemon
from tests.support.orders import CLASSES, MS_PER_KM, classed_table, shared_classed_table

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

UNSHARED = [each for each in CLASSES if each["name"] != "bronze"]


def check_options(table):
    for pair in range(table.scenario.pair_count):
        for option in pair_options(table, pair):
            rates = [flow.rate_gbps for flow in option.flows]
            if option.class_name == "silver":
                assert sum(rates) >= option.rate_gbps
                assert sum(rates) - max(rates) >= 0.7 * option.rate_gbps - 1e-9
                assert max(flow.km for flow in option.flows) * MS_PER_KM <= 6
            else:
                assert rates == [option.rate_gbps] * (1 if option.class_name == "tin" else 2)


@pytest.mark.parametrize(
    ("listed", "scheme", "beta"),
    [
        ({"beta": 0.3}, "pdpp3s-fm", 0.3),
        ({"protection": "1+1"}, "1+1", 0.2),
        ({"protection": "shared"}, "sbpp", 0.2),
        ({"protection": "none"}, "ksp-ff", 0.2),
    ],
)
def test_one_class_gives_the_id_and_the_scores_of_its_scheme(listed, scheme, beta):
    plain = opdpp.build_table(opdpp.load_scenario(topology="nsfnet", groups=3, beta=beta), scheme)
    classed = opdpp.build_table(opdpp.load_scenario(topology="nsfnet", groups=3, classes=[{"name": "only", **listed}]))
    assert classed.id == plain.id
    assert opdpp.simulate(classed, load=150, requests=5000) == opdpp.simulate(plain, load=150, requests=5000)


def test_a_table_of_four_classes_comes_from_toml_and_survives_its_file(tmp_path):
    (tmp_path / "s.toml").write_text(
        'topology = "nsfnet"\n[[traffic.classes]]\nname = "gold"\nprotection = "1+1"\nshare = 1\npriority = 2\n'
        '[[traffic.classes]]\nname = "silver"\nbeta = 0.3\nmax_latency_ms = 25\nshare = 3\n'
    )
    gold, silver = opdpp.build_table(opdpp.load_scenario(tmp_path / "s.toml", groups=2)).service_classes
    assert (gold.protection, gold.priority, silver.beta, silver.max_latency_ms) == ("1+1", 2, 0.3, 25)
    opdpp.save_table(shared_classed_table(), path := tmp_path / "t.json")
    table = opdpp.load_table(path)
    assert (table.id, table.service_classes) == (shared_classed_table().id, shared_classed_table().service_classes)
    check_options(table)
    path.write_text(
        path.read_text()
        .replace('"max_latency_ms": 6.0', '"max_latency_ms": 2')
        .replace('"max_latency_ms":6.0', '"max_latency_ms":2')
    )
    with pytest.raises(opdpp.InputError, match=r"of class 'silver', rank \d+: a route takes longer"):
        opdpp.load_table(path)


@pytest.mark.parametrize(
    ("classes", "words"),
    [
        ([{"name": "a"}, {"name": "A"}], "same name"),
        ([{"share": 1}], "has no 'name'"),
        ([{"name": "a", "protection": "1:1"}], "one of split, 1"),
        ([{"name": "a", "beta": 1}], "beta of class 'a'"),
        ([{"name": "a", "share": 0}], "share of 0"),
        ([{"name": "a", "max_latency_ms": 0.01}], "no pair has routes within"),
        ([{"name": "a", "prio": 1}], "priority"),
    ],
)
def test_bad_classes_are_refused_by_name(classes, words):
    with pytest.raises(opdpp.InputError, match=words):
        classed_table(classes)


def test_scores_by_class_add_up_and_the_fast_path_agrees_with_the_live_network(monkeypatch):
    table = classed_table(UNSHARED, slots=40)
    asked = {"load": 60, "requests": 20_000, "failures": opdpp.Failures(0.05)}
    scores = opdpp.simulate(table, **asked)
    gold, silver, tin = scores.by_class.values()
    assert sum(each.requests for each in (gold, silver, tin)) == scores.requests
    assert sum(each.blocked for each in (gold, silver, tin)) == scores.blocked
    assert (gold.mean_squeeze, tin.mean_squeeze, tin.mean_flows, tin.failures.breaches) == (0, 1, 1, None)
    assert gold.blocking > silver.blocking
    assert gold.failures.availability > tin.failures.availability > silver.failures.availability  # which cuts squeeze
    assert scores.row()["by_class.tin.blocking_by_rate.400"] == tin.blocking_by_rate[400]

    traffic = PoissonTraffic(offered_traffic(table).class_weights, 60, 1)
    run = LiveRun(table)
    run.offer(traffic, 1000)
    run.end_warmup()
    assert run.measure(traffic, 20_000).by_class == {
        name: dataclasses.replace(own, failures=None) for name, own in scores.by_class.items()
    }
    monkeypatch.setattr(availability, "has_fast_path", lambda _: False)
    for name, own in opdpp.simulate(table, **asked).by_class.items():
        assert own.failures.availability == pytest.approx(scores.by_class[name].failures.availability, abs=1e-12)


def test_the_traffic_has_the_classes_shares_and_a_spur_gets_only_unprotected_services():
    table = shared_classed_table()
    weights = offered_traffic(table).class_weights.reshape(table.scenario.demand_shape).sum(axis=2)
    by_pair = {ends: weights[table.scenario.network.pair(*ends)] for ends in ("AB", "AS")}
    assert by_pair["AB"] / by_pair["AB"].sum() == pytest.approx(np.array([1, 2, 1, 2]) / 6)
    assert by_pair["AS"].tolist() == [0, 0, 0, by_pair["AB"][3]]
    counted = opdpp.simulate(classed_table(include_unservable=True), load=1, requests=3000).by_class
    assert counted["silver"].blocked_reasons["no_disjoint_routes"] > counted["tin"].blocked == 0


def test_preemption_and_reverting_change_availability_in_the_simulator():
    def by_class(**tin):
        classes = [
            {"name": "gold", "protection": "none", "priority": 1, "revert_after_s": 600},
            {"name": "tin", "protection": "none", **tin},
        ]
        failures = opdpp.Failures(0.05, restore=True)
        table = classed_table(classes, {"AB": 900, "BC": 900, "AC": 900}, slots=24)
        scores = opdpp.simulate(table, load=40, requests=1500, warmup=200, failures=failures)
        return [own.failures.delivered for own in scores.by_class.values()]

    (gold, tin), (gold_with, tin_with) = by_class(), by_class(preemptible=True)
    assert (gold_with > gold, tin_with < tin) == (True, True)


@pytest.mark.parametrize("flags", [{"slots": 40}, {"grooming": True, "slots": 32}], ids=["whole", "groomed"])
def test_the_optimizer_searches_the_mix(tmp_path, flags):
    scenario = classed_table(**flags).scenario
    effort = {"population": 4, "generations": 2, "evaluation_requests": 3000, "holdout_requests": 5000}
    result = opdpp.optimize(scenario, load=100 if scenario.grooming else 30, **effort)
    assert list(result.scores.by_class) == [each["name"] for each in CLASSES]
    opdpp.save_front(result.front, tmp_path / "front.json")
    front = opdpp.load_front(tmp_path / "front.json")
    assert front.points[0].scores.by_class == result.front.points[0].scores.by_class
    assert front.table(0).id != front.table(len(front.points) - 1).id
    check_options(front.table(0))


def test_a_rule_of_ones_own_is_told_the_class():
    def last_group(source, target, gbps, groups, service_class):
        return [(group, [gbps] * len(group)) for group in groups[-1:] if service_class.name != "gold"]

    table = opdpp.make_table(shared_classed_table().scenario, last_group)
    assert {option.class_name for option in pair_options(table, 1)} == {"silver", "bronze", "tin"}


@pytest.mark.parametrize("flags", [{"slots": 40}, {"grooming": True, "slots": 32}], ids=["whole", "groomed"])
def test_a_replay_and_its_trace_carry_the_class_and_block_what_the_simulator_blocks(tmp_path, flags):
    opdpp.save_table(table := classed_table(**flags), tmp_path / "table.json")
    trace = tmp_path / "trace.csv"
    with Daemon(tmp_path / "table.json") as daemon:
        replayed = command(daemon, "replay", "--load", 150, "--requests", 3000, "--record", trace, "--json")["by_class"]
    expected = {name: (own["requests"], own["blocked"]) for name, own in replayed.items()}
    for scores in (opdpp.simulate(table, load=150, requests=3000), opdpp.simulate_trace(table, trace)):
        assert {name: (own.requests, own.blocked) for name, own in scores.by_class.items()} == expected
    assert all(blocked for _, blocked in expected.values())

    trace.write_text("time,source,target,gbps,class\n0,A,B,55,TIN\n1,A,B,55,\n")
    assert {name: own.mean_flows for name, own in opdpp.simulate_trace(table, trace).by_class.items()} == {
        "gold": 2,
        "tin": 1,
    }
    trace.write_text("time,source,target,gbps,class\n0,A,B,100,lead\n")
    with pytest.raises(opdpp.InputError, match="line 2: the table has no class 'lead'"):
        opdpp.simulate_trace(table, trace)
