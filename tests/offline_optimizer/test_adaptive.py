from dataclasses import replace

import msgspec
import pytest

from flexgrid.base.parallel.pools import open_workers
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.policy import MAX_WEIGHT, Policy, Weights
from flexgrid.tables.schemes import build_table
from offline_optimizer.adaptive.learn import learn_policy, with_squeeze_price
from tests.support.networks import network_of


@pytest.fixture(scope="module")
def table():
    return build_table(load_scenario(topology="nsfnet", slots=70, groups=4), "ksp-ff").with_policy(admission="adaptive")


def learnt(table, threads=1, **changes):
    with open_workers(threads, None) as workers:
        return learn_policy(table, **{"load": 20, "seed": 1, "workers": workers, "requests": 100_000} | changes)


def test_learning_mends_bad_weights_on_unseen_traffic(table):
    bad = replace(table, policy=Policy("adaptive", Weights(position=3000, rank=1, gap=4, overlap=15)))
    policy = learnt(bad, load=75, requests=1_500_000)
    before, after = (simulate(each, load=75, requests=200_000) for each in (bad, replace(bad, policy=policy)))
    assert after.blocking_ci95[1] < before.blocking_ci95[0]
    assert policy.weights.position < 3000


def test_the_weights_follow_the_seed_and_not_the_workers(table):
    assert learnt(table) == learnt(table, threads=2) != learnt(table, seed=2)


def test_a_busy_fibre_weighs_more_than_an_idle_one():
    scenario = msgspec.structs.replace(
        load_scenario(topology="nsfnet", slots=70), network=network_of("AB1", "BC1", "CD1")
    )
    fibres = learnt(build_table(scenario, "ksp-ff").with_policy(admission="adaptive")).weights.fibres
    assert min(fibres[2:4]) > 100 > max(fibres[:2] + fibres[4:])


def test_a_stopped_search_keeps_its_starting_policy(table):
    assert learnt(table, should_stop=lambda: True) == table.policy


def test_the_price_of_squeeze_scales_only_its_weight_and_stays_in_range():
    policy = Policy("adaptive", Weights(squeeze=40), retune=2)
    assert with_squeeze_price(policy, 0.5) == Policy("adaptive", Weights(squeeze=20), retune=2)
    assert with_squeeze_price(policy, 1e9).weights.squeeze == MAX_WEIGHT
    assert with_squeeze_price(Policy(fit="best"), 2) == Policy(fit="best")
