"""Pools of transceivers, and the scores of equipment."""

import pytest

import opdpp
from flexgrid.live.script import NO_SPECTRUM
from flexgrid.live.services import LinkState
from flexgrid.model.network import LinkId
from flexgrid.model.service import Blocked, Request
from flexgrid.simulation.live_run import LiveRun, script_of
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from tests.support.controllers import table_of
from tests.support.live_networks import Played
from tests.support.networks import network_of

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

FAN = network_of(*[(*ends, 100) for ends in ("AB", "AC", "CB", "AD", "DB")])
MODE = '[[modes]]\nname = "only"\nrate_gbps = 200\nbaud_gbd = 32\nwidth_ghz = 50\nosnr_db = 12\n'


def table_with(pools, topology=FAN, scheme="pdpp3s-fm", **flags):
    return opdpp.build_table(
        opdpp.load_scenario(topology=topology, slots=64, transceivers_per_node=pools, **flags), scheme
    )


def test_an_option_that_a_pool_cannot_give_is_passed_over():
    live = Played(table_with({"B": 5}))
    flows = [live.set_up(key, Request("A", "B", 100_000)) for key in (1, 2, 3)]
    assert [len(flows[0].flows), len(flows[1].flows), flows[2]] == [3, 2, Blocked.NO_TRANSCEIVER]
    live.tear_down(1)
    assert live.live.services.spare_transceivers() == {"B": 3}


@pytest.mark.parametrize("grooming", [False, True])
def test_a_regenerator_draws_two_from_its_pool(grooming):
    far = network_of(("A", "B", 2500), ("B", "C", 2500))
    table = table_with({"B": 3}, far, "ksp-ff", physics="gn", grooming=grooming, rates_gbps=[100])
    live = Played(table)
    assert len(live.set_up(1, Request("A", "C", 100_000)).flows[0].segments) == 2
    assert live.live.services.spare_transceivers() == {"B": 1}
    scores = opdpp.simulate(table, load=10, requests=500)
    assert scores.blocked_by_node == {"B": scores.blocked_reasons["no_transceiver"]} == {"B": scores.blocked}


@pytest.mark.parametrize("flags", [{}, {"grooming": True}])
def test_pools_that_never_run_out_block_nothing_more(flags):
    scores = [opdpp.simulate(table_with(pools, **flags), load=70, requests=2000) for pools in (None, 10**6)]
    assert scores[0].blocked > 0
    assert scores[1].blocked_by_node == {}
    assert scores[0].blocked == pytest.approx(scores[1].blocked, rel=0.1 * bool(flags))


@pytest.mark.parametrize("grooming", [False, True])
def test_a_restored_flow_takes_the_transceivers_of_the_cut_one_and_a_drained_one_cannot(grooming):
    live = Played(table_with({"A": 2}, scheme="1+1", grooming=grooming), restore=True)
    before = live.set_up(1, Request("A", "B", 100_000))
    live.fail(LinkId("A", "B"), LinkState.DRAINED)
    assert live.services[1] == before
    live.fail(LinkId("A", "B"))
    assert [flow.nodes[1] for flow in live.services[1].flows] == ["C", "D"]
    assert live.live.services.spare_transceivers() == {"A": 0}


def test_cost_and_power_are_given_for_each_carried_tbps(tmp_path):
    (tmp_path / "modes.toml").write_text(MODE + "cost = 3\npower_w = 20\n")
    scenario = opdpp.load_scenario(topology=FAN, slots=64, transceivers=tmp_path / "modes.toml", rates_gbps=[100])
    table = opdpp.build_table(scenario, "1+1")
    fast = opdpp.simulate(table, load=5, requests=20_000)
    live = opdpp.simulate(
        table,
        load=5,
        requests=20_000,
        policy=lambda _, options, spectrum: (options[0], [*map(spectrum.next_fit, options[0].segments)]),
    )
    for scores in (fast, live):  # four transceivers for each 100 Gb/s, half filled
        assert (scores.cost_per_tbps, scores.watts_per_tbps, scores.lightpath_fill) == pytest.approx((120, 800, 0.5))
        assert scores.transceivers_in_use == pytest.approx(4 * 5, rel=0.03)
    groomed = opdpp.load_scenario(
        topology=FAN, slots=64, transceivers=tmp_path / "modes.toml", rates_gbps=[100], grooming=True
    )
    assert opdpp.simulate(opdpp.build_table(groomed, "1+1"), load=20, requests=2000).cost_per_tbps < 100


def test_a_cost_that_some_mode_lacks_is_not_given():
    scores = opdpp.simulate(table_of(FAN, physics="gn", slots=64), load=5, requests=100)
    assert (scores.cost_per_tbps, scores.watts_per_tbps) == (None, None)


def test_claims_that_fit_the_pools_are_never_turned_down():
    """The search that heeds pools misses about one such request in ten thousand."""
    run = LiveRun(table := table_with(20, "cost239", grooming=True, groups=3))
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 100, 1)
    work, lacking_slots = run.live.work.fields, 0
    for _ in range(10_000):
        script = script_of(traffic.take(1))
        run.live.finish(script)
        if script.events.answers["outcome"][-1] == NO_SPECTRUM:
            assert not work.counts["claims"].item()
            lacking_slots += 1
    assert lacking_slots < 10
