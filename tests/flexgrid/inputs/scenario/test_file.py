import re

import msgspec
import numpy as np
import pytest

from flexgrid.base.errors import InputError
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.network import Link, Network, Node
from flexgrid.model.scenario import PHYSICS, Demand, Format, Physics, RiskGroup, Routing, Scenario, Spectrum, Traffic
from tests.support.topologies import SAMPLES, saved, with_notices, workbook

EVERY_KEY = """
version = 1
topology = 'data\\net.csv'
default_km = 33
beta = 0.3
[spectrum]
slots = 1024
slot_ghz = 6.25
guard_slots = 2
[physics]
preset = "published"
polarisations = 2
span_km = 100
loss_db_per_km = 0.25
noise_figure_db = 6
launch_dbm = -1
transmitter_osnr_db = 40
formats = [{ name = "far", bits = 2, reach_km = 900 }, { name = "dense", bits = 4, snr_per_bit_db = 11 }]
[routing]
groups = 4
max_paths = 2
group_order = "shortest-first"
node_disjoint = true
risk_groups = [{ name = "duct", links = [["Lyon", "Paris"], ["Bern", "Lyon", 2]] }, { links = [["Bern", "Lyon"]] }]
[traffic]
rate_range_gbps = { from = 0.1, to = 0.3, step = 0.1 }
rate_weights = [1, 2, 3]
demands = [{ source = "Paris", target = "Bern", weight = 2 }]
mirror_demands = true
include_unservable = true
"""


def load(folder, text, **overrides):
    return with_notices(load_scenario, saved(folder / "s.toml", text), **overrides)[0]


def demands_of(scenario):
    return {(demand.source, demand.target): demand.weight for demand in scenario.traffic.demands}


def test_every_key(tmp_path):
    (tmp_path / "data").mkdir()
    saved(tmp_path / "data" / "net.csv", SAMPLES["csv-edge-list"] + "Bern,Lyon,\n")
    scenario = load(tmp_path, EVERY_KEY)
    assert scenario.network.links[-1] == Link("Bern", "Lyon", 33)
    expected = Scenario(
        scenario.network,
        0.3,
        Spectrum(1024, 6.25, 2),
        Physics(2, 100.0, 0.25, 6.0, -1.0, 40.0, (Format("far", 2.0, reach_km=900.0), Format("dense", 4.0, 11.0))),
        Routing(4, 2, "shortest-first", True, (RiskGroup("duct", (3, 5)), RiskGroup("risk group 2", (4, 5)))),
        Traffic((0.1, 0.2, 0.3), (1.0, 2.0, 3.0), (Demand("Paris", "Bern", 2.0), Demand("Bern", "Paris", 2.0)), True),
    )
    assert msgspec.json.encode(scenario) == msgspec.json.encode(expected)


def test_equal_scenarios_have_equal_json_however_they_are_spelled(tmp_path):
    text = 'Topology = "COST239"\r\nbeta = 0\n[Spectrum]\nguard-slots = 1.0\n[traffic]\nrates_gbps = [100, 2e2, "400"]'
    from_file = load(tmp_path, text.encode("utf-16"))
    network = from_file.network
    whole_km = Network("cost239", network.nodes, tuple(Link(x.source, x.target, int(x.km)) for x in network.links))
    from_keywords = load_scenario(topology=whole_km, beta=np.float64(0), guard_slots=np.int64(1))
    assert msgspec.json.encode(from_file) == msgspec.json.encode(from_keywords)


def test_keywords_override_the_file(tmp_path):
    text = 'topology = "gone.csv"\n[spectrum]\nslots = 64\nguard_slots = 1\n[routing]\nnode_disjoint = true\n'
    text += "[physics]\nlaunch_dbm = 2\ntransmitter_osnr_db = 20"
    scenario = load(tmp_path, text, topology="nsfnet", guard_slots=0, node_disjoint=False, physics="published")
    assert (scenario.network.name, scenario.spectrum, scenario.routing) == ("nsfnet", Spectrum(slots=64), Routing())
    assert scenario.physics == msgspec.structs.replace(PHYSICS["published"], launch_dbm=2)


def test_an_infinite_osnr_is_a_noiseless_transmitter(tmp_path):
    scenario = load(tmp_path, "physics.transmitter_osnr_db = inf", topology="nsfnet")
    assert scenario.physics == Physics(transmitter_osnr_db=None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("betta = 0.1", "unknown key 'betta'. Did you mean 'beta'?"),
        ("[spectrum]\ngaurd_slots = 1", "unknown key 'gaurd_slots' in spectrum. Did you mean 'guard_slots'?"),
        ("slots = 320", "Put 'slots' under [spectrum]"),
        ("guard_slot = 1", "Did you mean 'guard_slots', under [spectrum]?"),
        ("[routing]\nbeta = 0.1", "Put 'beta' at the top"),
        ("[routing]\nK = 3", "Did you mean 'groups'?"),
        ("beta = 0.1\nBETA = 0.2", "beta is given twice"),
        ("beta = 0,2", "'beta = 0,2'; write a decimal point"),
        ("physics = published", "put text between quotation marks"),
        ("beta = 1", "beta is 1.0"),
        ("beta = nan", "beta is nan"),
        ("route_factor = 0", "route_factor is 0.0"),
        ("spectrum.slots = 12.5", "spectrum.slots is 12.5; give a whole number"),
        ("spectrum.slots = true", "give a whole number"),
        ("spectrum.slots = 1_000_000", "from 1 to 4,096"),
        ("spectrum = 3", "spectrum is 3; give a table"),
        ('routing.group_order = "best"', "give one of hop-sum, shortest-first"),
        ("physics.formats = [{ name = 'a' }]", "physics.formats[1] has no 'bits'"),
        ("traffic.rate_range_gbps = { from = 1, to = 1e5, step = 0.001 }", "the number of rates"),
        ("traffic = { rates_gbps = [1], rate_range_gbps = { from = 1, to = 2 } }", "keep one"),
        ("traffic.rate_weights = [1, 2]", "3 rates have 2 weights"),
        ("traffic.demands = [{ source = 0, target = 99, weight = 1 }]", "demands[1]: network 'cost239' has no node"),
        ("routing.risk_groups = [{ links = [[0, 10]] }]", "no link joins '0' and '10'"),
        ("routing.risk_groups = [{ links = [[0, 1, 2]] }]", "give 1 to 1"),
        ("physics = { preset = 'gn', regenerators = [99] }", "regenerators: network 'cost239' has no node '99'"),
        ("spectrum.reserved = [{ from = 1, to = 2, links = [[0, 10]] }]", "reserved[1]: no link joins"),
        ("version = 2\nnew_key = 1", "scenario file version 2"),
    ],
)
def test_a_message_names_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"s.toml: .*{re.escape(message)}"):
        load(tmp_path, text, topology="cost239")


def test_a_bad_override_is_not_blamed_on_the_file(tmp_path):
    with pytest.raises(InputError, match=r"^slots is 0"):
        load(tmp_path, 'topology = "nsfnet"', slots=0)
    with pytest.raises(InputError, match="no network is given; give --topology"):
        load_scenario()


@pytest.mark.parametrize("format", ["sndlib-native", "sndlib-xml", "node-link-json"])
def test_a_topology_brings_its_undirected_demands_and_says_so(tmp_path, format):
    path = saved(tmp_path / "net", SAMPLES[format])
    one_way = {("Köln", "Paris"): 4, ("Köln", "Lyon"): 2.5}
    both_ways = one_way | {("Paris", "Köln"): 4, ("Lyon", "Köln"): 2.5}
    scenario, notices = with_notices(load_scenario, topology=path)
    assert demands_of(scenario) == both_ways
    assert "2 demands, each in both directions; --demands uniform" in notices
    assert ("great-circle" in notices) == format.startswith("sndlib")
    assert demands_of(with_notices(load_scenario, topology=path, mirror_demands=False)[0]) == one_way
    assert demands_of(with_notices(load_scenario, topology=path, demands="uniform")[0]) == {}
    plain = saved(tmp_path / "plain", SAMPLES["csv-edge-list"])
    assert demands_of(load_scenario(topology=plain, demands=path)) == both_ways


def test_demands_listed_both_ways_are_not_mirrored(tmp_path):
    path = saved(tmp_path / "net", SAMPLES["sndlib-native"].replace("( Köln Lyon )", "( Paris Köln )"))
    assert demands_of(with_notices(load_scenario, topology=path)[0]) == {("Köln", "Paris"): 4, ("Paris", "Köln"): 2.5}


@pytest.mark.parametrize(
    "content",
    [
        "source,target,weight\nKöln,Paris,1.5\nLyon,Köln,2\nLyon,Köln,1\nBern,Bern,9\nBern,Lyon,0",
        "Verkehr\n\nVon;Nach;Last\nKÖLN;paris;1,5\nLyon;Köln;3".encode("cp1252"),
        "Köln Paris 1.5\nLyon Köln 3",
        ",Lyon,Köln,Paris\nKöln,0,-,1.5\nLyon,-,3,0\nParis,0,0,-",
        "0,1.5,0,0\n0,0,0,0\n0,0,0,0\n3,0,0,0",
        workbook(
            Links=[["a", "b", 1]] * 3, Demands=[["to", "from", "Gb/s"], ["Paris", "Köln", 1.5], ["Köln", "Lyon", 3]]
        ),
    ],
    ids=["list", "German", "bare list", "matrix", "bare matrix", "xlsx"],
)
def test_demand_files(tmp_path, content):
    saved(tmp_path / "net", SAMPLES["csv-edge-list"])
    saved(tmp_path / "demands", content)
    scenario = load(tmp_path, 'topology = "net"\ntraffic.demands = "demands"')
    assert scenario.traffic.demands == (Demand("Köln", "Paris", 1.5), Demand("Lyon", "Köln", 3))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,weight\nParis,Lyons,1", "line 2: .* no node 'Lyons'. Did you mean 'Lyon'"),
        ("source,target,weight\nParis,Lyon,-1", "line 2: the demand is -1"),
        ("source,target,weight\nParis,Lyon,0", "no demand above 0"),
        ("0,1,1\n1,0,1\n1,1,0", "3 rows and the network 4 nodes"),
        (SAMPLES["csv-edge-list"], "found no demands"),
    ],
)
def test_bad_demand_files(tmp_path, content, message):
    network = saved(tmp_path / "net", SAMPLES["csv-edge-list"])
    with pytest.raises(InputError, match=f"demands.csv: .*{message}"):
        load_scenario(topology=network, demands=saved(tmp_path / "demands.csv", content))


def test_a_network_with_unknown_lengths_is_no_scenario():
    with pytest.raises(InputError, match=r"topohub:sndlib/france: no length for 45 of 45 links.*--default-km"):
        with_notices(load_scenario, topology="topohub:sndlib/france")
    network = Network("pair", (Node("a"), Node("b")), (Link("a", "b", 1),))
    with pytest.raises(InputError, match="pair: there is no demand"):
        load_scenario(topology=network, demands="topology")
