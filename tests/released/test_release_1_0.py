"""What release 1.0 stored and offered. These files and expected values never change."""

import json
from pathlib import Path

import opdpp
from offline_optimizer.front_file import load_front
from tests.support.commands import all_commands, flags_of

STORED = Path(__file__).parent / "1.0"


def test_its_table_opens_and_blocks_the_same_requests():
    table = opdpp.load_table(STORED / "table.json")
    assert (table.id, table.provenance.method, table.provenance.seed) == ("b15eedd2d46fa576", "slot-aware", 1)
    assert table.provenance.scores["blocked"] == 2138
    assert opdpp.simulate(table, load=30, requests=100_000, seed=1).blocked == 1168


def test_its_scenario_opens_and_gives_the_same_baseline():
    scenario = opdpp.load_scenario(STORED / "scenario.toml")
    assert scenario == opdpp.load_table(STORED / "table.json").scenario
    assert opdpp.build_table(scenario).id == "b63ca7f3cd9e3d6d"


def test_its_front_opens_whole():
    front = load_front(STORED / "table.front.json.gz")
    ids = [front.pool.select(point.options).id for point in front.points]
    assert (len(ids), ids[0], ids[-1]) == (8, "b15eedd2d46fa576", "b63ca7f3cd9e3d6d")
    assert front.scored_table(front.choose(), 200_000)[1].blocked == 2138


def test_its_front_from_a_light_load_gives_the_same_choice():
    front = load_front(STORED / "light.front.json.gz")
    assert [point.worse_at_raised_load for point in front.points] == [False, True, False]
    assert front.pool.select(front.points[front.choose()].options).id == "b1f5394033ce7a5e"


def test_its_commands_flags_and_python_names_are_still_there():
    surface = json.loads((STORED / "surface.json").read_text())
    commands = {" ".join(words): command for words, command in all_commands()}
    for name, flags in surface["commands"].items():
        assert set(flags.split()) <= flags_of(commands[name]), name
    assert set(surface["python"].split()) <= set(opdpp.__all__)
