"""The settings of grooming, and the pools of transceivers."""

import json

import pytest

import opdpp
from tests.support.networks import network_of

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

RING = network_of(("Ash", "Birch", 80), ("Birch", "Cedar", 90), ("Cedar", "Ash", 100))


def ring(path=None, **keys):
    return opdpp.load_scenario(path, topology=RING, **keys)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("grooming = true", ((0, 1, 2), 5, 0.01)),
        ("[grooming]", ((0, 1, 2), 5, 0.01)),
        ('[grooming]\nswitches = ["cedar"]\ngranularity_gbps = 1.25\nswitch_latency_ms = 0.1', ((2,), 1.25, 0.1)),
    ],
)
def test_a_file_turns_grooming_on_and_a_flag_turns_it_off(tmp_path, text, expected):
    (path := tmp_path / "s.toml").write_text(text)
    scenario = ring(path)
    grooming = scenario.grooming
    assert (grooming.switches, grooming.granularity_gbps, grooming.switch_latency_ms) == expected
    assert scenario.physics.gn
    assert ring(path, grooming=False) == ring()


def test_a_switch_regenerates():
    roadms = ring(grooming=True, switches="Ash", regenerators="Birch").physics.gn.roadms
    assert [roadm.regenerates for roadm in roadms] == [True, True, False]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grooming": True, "physics": "standard"}, "no carriers to share; use --physics gn"),
        ({"granularity_gbps": 10}, "add --grooming"),
        ({"grooming": "perhaps"}, "give true or false"),
        ({"grooming": True, "granularity_gbps": 0}, "granularity_gbps is 0"),
        ({"grooming": True, "granularity_gbps": 1.2345}, "three decimals"),
        ({"grooming": True, "granularity_gbps": 150}, "carries only 100 Gb/s"),
        ({"grooming": True, "switch_latency_ms": -1}, "switch_latency_ms is -1"),
        ({"grooming": True, "switches": "Ash,Birk"}, "switches: .*Did you mean 'Birch'"),
        ({"transceivers_per_node": -1}, "transceivers_per_node: .*from 0 to"),
        ({"transceivers_per_node": "2.5"}, "give a whole number"),
        ({"transceivers_per_node": ""}, "transceivers_per_node: "),
        ({"transceivers_per_node": True}, "give a whole number, a file"),
        ({"transceivers_per_node": {"Oak": 3}}, "node 'Oak'"),
        ({"transceivers_per_node": "missing.csv"}, "missing.csv"),
    ],
)
def test_a_bad_setting_is_named(keys, message):
    with pytest.raises(opdpp.InputError, match=message):
        ring(**keys)


def test_shared_backup_is_not_groomed():
    scores = opdpp.simulate(opdpp.build_table(ring(grooming=True, rates_gbps=[10]), "sbpp"), load=20, requests=500)
    assert scores.lightpath_fill <= 0.1


@pytest.mark.parametrize(
    ("given", "pools"),
    [(8, (8, 8, 8)), ("8", (8, 8, 8)), ({"birch": 4}, (None, 4, None)), ({"*": 9, "Ash": 0}, (0, 9, 9))],
)
def test_pools_by_number_and_by_node(given, pools):
    assert ring(transceivers_per_node=given).transceivers_per_node == pools


@pytest.mark.parametrize("text", ["Ash,4\nCedar,6\n", "Transceivers;Site\n4;Ash\n6;Cedar\nTotal;10\n"])
def test_pools_from_a_file_beside_the_scenario(tmp_path, text):
    (tmp_path / "pools.csv").write_text(text)
    (tmp_path / "s.toml").write_text('transceivers_per_node = "pools.csv"')
    assert ring(tmp_path / "s.toml").transceivers_per_node == (4, None, 6)


@pytest.mark.parametrize(
    ("text", "message"),
    [("Ash,4\nash,5", "line 2: 'ash' is listed twice"), ("Ash,many", "line 1"), ("node,count", "no node")],
)
def test_a_bad_file_of_pools_is_named_with_its_line(tmp_path, text, message):
    (tmp_path / "pools.csv").write_text(text)
    with pytest.raises(opdpp.InputError, match=f"pools.csv: .*{message}"):
        ring(transceivers_per_node=tmp_path / "pools.csv")


def test_a_sheet_of_modes_may_state_cost_and_power(tmp_path):
    (tmp_path / "modes.csv").write_text("name,rate,baud,width,osnr,Price,Power (W)\nonly,200,32,50,12,2.5,18 W\n")
    (mode,) = ring(transceivers=tmp_path / "modes.csv").physics.gn.modes
    assert (mode.cost, mode.power_w) == (2.5, 18)


@pytest.mark.parametrize("keys", [{"grooming": True, "switches": "Ash"}, {"transceivers_per_node": {"Ash": 3}}])
def test_the_table_holds_them_as_version_3(tmp_path, keys):
    table = opdpp.build_table(ring(**keys))
    opdpp.save_table(table, tmp_path / "t.json")
    loaded = opdpp.load_table(tmp_path / "t.json")
    assert (loaded.id, loaded.scenario, loaded.policy) == (table.id, table.scenario, table.policy)
    assert json.loads((tmp_path / "t.json").read_text())["version"] == 3
    assert table.id not in [opdpp.build_table(ring(physics=physics)).id for physics in ("gn", "standard")]
