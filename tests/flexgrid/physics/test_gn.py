"""The gn physics without GNPy."""

import math
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from flexgrid.base.errors import InputError
from flexgrid.inputs.equipment.catalogue import BUILT_IN, read_catalogue
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.network import Link
from flexgrid.physics.band import band_of, reserved_slots
from flexgrid.physics.flows import FlowPlanner
from flexgrid.tables.explain import explain_route, route_of
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of

MODE = '[[modes]]\nname = "m"\nrate_gbps = 400\nbaud_gbd = 60\nwidth_ghz = 75\nosnr_db = 20\n'


def line(*kms, **keys):
    return load_scenario(topology=network_of(*((at, at + 1, km) for at, km in enumerate(kms))), physics="gn", **keys)


def whole_line(scenario):
    return list(range(0, len(scenario.network.fibres), 2))


def lit(scenario, gbps, **planner):
    flow = FlowPlanner(scenario, **planner).flow(whole_line(scenario), gbps * 1000)
    return flow and [(len(each.fibres), each.mode, each.carriers, each.slots) for each in flow.lightpaths]


@pytest.fixture
def catalogue(tmp_path):
    def write(text):
        (tmp_path / "own.toml").write_text(text)
        return tmp_path / "own.toml"

    return write


@pytest.mark.parametrize(
    ("spans", "keys", "gnpy_db"),
    [
        (1, {}, 32.037),
        (25, {}, 17.945),
        (10, {"span_km": 50}, 23.99),
        (10, {"launch_dbm": -2}, 22.832),
        (10, {"channels": 3}, 24.058),
        (10, {"dispersion_ps_nm_km": 22, "effective_area_um2": 125}, 24.352),
        (10, {"launch_dbm": 5, "reference_gbd": 118.2, "reference_ghz": 150, "channels": 31}, 27.44),
    ],
)
def test_the_closed_form_tracks_gnpy_on_plain_lines(spans, keys, gnpy_db):
    """The figures are GNPy 3.0.1's, for the middle channel."""
    plain = {"roadm_loss_db": 0, "add_drop_osnr_db": math.inf, "transmitter_osnr_db": math.inf}
    keys = {"span_km": 80, "noise_figure_db": 5.5, "channels": 77, **plain, **keys}
    scenario = line(spans * keys["span_km"], **keys)
    assert explain_route(scenario, [0])["gsnr_db"] == pytest.approx(gnpy_db, abs=0.25)


def test_a_flow_takes_whole_carriers_of_the_narrowest_mode():
    scenario = line(80, transceivers="openzr+", guard_slots=1)
    assert lit(scenario, 800) == [(1, "ZR+ 400G", 2, 13)]
    assert lit(scenario, 401) == [(1, "ZR+ 300G", 2, 13)]  # as narrow, with more margin
    assert lit(scenario, 1) == [(1, "ZR+ 100G", 1, 7)]
    assert lit(line(80, transceivers="openzr+", slots=11), 800) is None


def test_margin_and_penalties_count(catalogue):
    def spare(penalty="", **keys):
        return explain_route(line(300, transceivers=catalogue(MODE + penalty), **keys), [0])["modes"][0]["spare_db"]

    assert spare(margin_db=3) == pytest.approx(spare() - 1)
    assert spare("dispersion_penalty = [[10020, 1]]") == pytest.approx(spare() - 0.5)  # 300 km make 5,010 ps/nm
    assert spare("dispersion_penalty = [[5000, 0]]") is None
    assert spare("pdl_penalty = [[2, 2]]", roadm_pdl_db=1) == pytest.approx(spare() - math.sqrt(2), abs=0.002)
    assert spare("pmd_penalty = [[4, 1]]", roadm_pmd_ps=3) is None


def test_regenerators_stand_only_where_they_may():
    def hops(regenerators):
        return [segment[0] for segment in lit(line(*[1000] * 4, regenerators=regenerators), 100) or ()]

    assert (hops("any"), hops("1,3"), hops([2]), hops([1]), hops("none")) == ([2, 2], [1, 2, 1], [2, 2], [], [])


@given(st.lists(st.integers(50, 3200), min_size=1, max_size=6), st.sets(st.integers(1, 5)))
def test_cuts_are_the_fewest_and_then_take_the_least_spectrum(kms, sites):
    sites = sorted(site for site in sites if site < len(kms))
    scenario = line(*kms, regenerators=sites)
    route = whole_line(scenario)
    cost = {}
    for first, end in combinations([0, *sites, len(kms)], 2):
        modes = [mode for mode in explain_route(scenario, route[first:end])["modes"] if mode["closes"]]
        each = min((math.ceil(1000 * mode["slots"] / mode["rate_gbps"]) for mode in modes), default=math.inf)
        cost[first, end] = 10**6 + (end - first) * each

    def total(cuts):
        return sum(cost[part] for part in pairwise([0, *cuts, len(kms)]))

    best = min(total(cuts) for count in range(len(sites) + 1) for cuts in combinations(sites, count))
    found = lit(scenario, 100)
    assert (total(np.cumsum([segment[0] for segment in found])[:-1].tolist()) if found else math.inf) == best


def test_a_stated_gsnr_wins_and_a_two_way_flow_closes_both_ways():
    network = replace(network_of("AB1"), links=(Link("A", "B", 100.0, 200.0, gsnr_db=30.0, back_gsnr_db=15.0),))
    scenario = load_scenario(topology=network, physics="gn")
    (back,) = explain_route(scenario, route_of(scenario, "b > a"))["links"]
    assert (back["km"], back["gsnr_db"], back["noise_source"]) == (200, 15, "stated")
    assert (lit(scenario, 400)[0][3], lit(scenario, 400, two_way=True)[0][3]) == (7, 12)
    flow = FlowPlanner(scenario).flow([0], 400_000)
    assert FlowPlanner(scenario).lightpath_closes(*flow.shares[0])
    assert not FlowPlanner(scenario, two_way=True).lightpath_closes(*flow.shares[0])
    assert not FlowPlanner(scenario).lightpath_closes(flow.lightpaths[0], 401_000)


@pytest.mark.parametrize("physics", ["gn", "standard"])
def test_a_table_and_its_steps_light_flows_as_the_planner_does(physics):
    table = build_table(load_scenario(topology="nsfnet", physics=physics, groups=1))
    planner, optics = FlowPlanner(table.scenario), table.optics
    assert optics.regenerates == (physics == "gn")
    for option in range(0, len(table.option_group), 23):
        routes = table.groups.routes(table.option_group[option])
        flows = map(planner.flow, routes, table.flow_mbps[option].tolist())
        segments = [segment for flow in flows for segment in flow.lightpaths]
        rows = slice(*table.segments.option_start[option : option + 2])
        assert table.segments.slots[rows].tolist() == [each.slots for each in segments]
        assert table.option_slots[option] == sum(each.slots * len(each.fibres) for each in segments)
        assert table.option_transceivers[option] == 2 * sum(each.carriers for each in segments)
        assert table.option_regenerators[option] == len(segments) - len(routes)
    routes, rates = np.arange(0, len(optics.route_km), 31), np.arange(500, 450_001, 500)
    steps = optics.steps(routes, 450_000)
    for route, (first, end) in zip(routes, pairwise(steps.start), strict=True):
        by_step = np.append(steps.needs.slot_hops[first:end], 0)[np.searchsorted(steps.mbps[first:end], rates)]
        assert by_step.tolist() == optics.needs(route, rates).slot_hops.tolist()


def test_the_band_has_a_start_and_reserved_slots():
    ranges = [{"from": 0, "to": 1}, {"from": 5, "to": 5, "links": [[2, 1]]}]
    scenario = load_scenario(topology=network_of((0, 1, 1), (1, 2, 1)), slots=8, start_thz=191.3, reserved=ranges)
    assert [np.flatnonzero(row).tolist() for row in reserved_slots(scenario)] == [[0, 1]] * 2 + [[0, 1, 5]] * 2
    assert band_of(scenario.spectrum, 2, 4) == (191.35, 50, -280, 4)


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_catalogue_carries_400_gbps_between_all_of_cost239(name):
    assert read_catalogue(name.upper())[0] == name
    scenario = load_scenario(topology="cost239", transceivers=name, groups=1, rates_gbps=400)
    assert np.count_nonzero(np.diff(build_table(scenario).class_start)) == 11 * 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 1", "it has no 'modes'"),
        (MODE + MODE, "two modes are named 'm'"),
        (MODE.replace("osnr_db", "osnr"), r"'osnr' in modes\[1\]. Did you mean 'osnr_db'"),
        (MODE.replace("= 75", "= 50"), r"modes\[1\]: baud_gbd is 60"),
        (MODE + "pdl_penalty = [1, 2]", r"modes\[1\].pdl_penalty is .*; give pairs"),
        (MODE + "pdl_penalty = [[2, 1], [1, 1]]", "out of order"),
        ("version = 2", "catalogue file version 2"),
    ],
)
def test_a_bad_catalogue_is_named_with_the_place(catalogue, text, message):
    with pytest.raises(InputError, match=f"own.toml: .*{message}"):
        line(80, transceivers=catalogue(text))


def test_a_graph_goes_in_and_comes_back():
    graph = nx.Graph([(0, 1, {"km": 100}), (1, 2, {"km": 200}), (2, 0, {"km": 300})])
    scenario = load_scenario(topology=graph, physics="gn", demands={(0, 2): 3}, rates_gbps=np.array([100, 400]))
    assert sorted(km for *_, km in scenario.graph().edges(data="length_km")) == [100, 200, 300]
    assert (scenario.rates_mbps, scenario.traffic.demands[0].target) == ((100_000, 400_000), "2")
