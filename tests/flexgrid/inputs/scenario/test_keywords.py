import warnings
from pathlib import Path

import pytest

from flexgrid.base.errors import InputError, Notice
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import PHYSICS

C_BAND = Path(__file__).parents[4] / "examples" / "c-band.toml"


def test_a_keyword_gives_what_its_key_gives(tmp_path):
    (tmp_path / "s.toml").write_text(
        'topology = "cost239"\n'
        "spectrum = { slot_ghz = 6.25, reserved = [{ from = 0, to = 3 }, { from = 9, to = 9 }] }\n"
        'physics = { preset = "gn", margin_db = 3, regenerators = [2] }\nrouting.route_order = "hops"\n'
        "traffic = { rates_gbps = [100, 300], bidirectional = true }"
    )
    keys = {"slot_ghz": 6.25, "reserved": "0-3, 9", "margin_db": 3, "regenerators": 2, "route_order": "hops"}
    given = load_scenario(topology="cost239", physics="gn", rates_gbps=range(100, 400, 200), bidirectional=True, **keys)
    assert given == load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rates": [100]}, "no keyword 'rates'. Did you mean 'rates_gbps'?"),
        ({"rates_gbps": "fast"}, "give a list of numbers"),
        ({"slots": [1]}, "give a whole number"),
        ({"path": 3}, "give a scenario file"),
        ({"topology": 3.5}, "give a name, a path"),
        ({"margin_db": 3}, "physics 'standard' has no margin_db; .*use --physics gn"),
        ({"physics": "published", "transceivers": "openroadm"}, "has no transceivers"),
        ({"physics": "gn", "polarisations": 2}, "physics 'gn' has no polarisations"),
        ({"transceivers": "openrodm"}, "Did you mean 'openroadm'?"),
        ({"physics": "gn", "regenerators": "3,99"}, "regenerators: .*no node '99'"),
        ({"reserved": "5-200"}, "the last reserved slot is 200"),
        ({"reserved": "5..9"}, "write them as 0-7"),
    ],
)
def test_a_wrong_argument_is_an_input_error(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(**{"topology": "cost239"} | keys)


def test_other_rates_or_physics_replace_what_belonged_to_the_files_own():
    with pytest.warns(Notice) as heard:
        scenario = load_scenario(C_BAND, rates_gbps="100,200", physics="standard")
    said = " ".join(str(each.message) for each in heard)
    assert (scenario.traffic.rate_weights, scenario.physics.gn) == ((), None)
    assert scenario.physics.formats == PHYSICS["standard"].formats
    assert "its rate_weights" in said
    assert "regenerators" in said


@pytest.mark.parametrize(
    ("topology", "physics", "notices"),
    [("own.csv", None, 1), ("own.csv", "standard", 0), ("own.csv", "gn", 0), ("nsfnet", None, 0)],
)
def test_an_own_network_on_the_default_physics_gets_one_notice(tmp_path, monkeypatch, topology, physics, notices):
    monkeypatch.chdir(tmp_path)
    Path("own.csv").write_text("A,B,100\nB,C,100\nC,A,100\n")
    with warnings.catch_warnings(record=True, action="always") as heard:
        load_scenario(topology=topology, physics=physics)
    assert ["--physics gn" in str(each.message) for each in heard] == [True] * notices
