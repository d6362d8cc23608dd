import pytest

from flexgrid.base.errors import InputError
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.file import load_table
from flexgrid.tables.schemes import build_table
from opdpp.studies.benchmarks import PUBLISHED, scenario_file
from tests.support.commands import run_json


def test_each_benchmark_has_a_scenario_of_fifty_routes_by_hops(tmp_path):
    files = run_json("benchmark", "--files", cwd=tmp_path)
    scenarios = [load_scenario(files[name]) for name in PUBLISHED]
    assert [len(each.network.nodes) for each in scenarios] == [14, 11, 24] * 2
    assert [each.traffic.bidirectional for each in scenarios] == [False] * 3 + [True] * 3
    assert {(each.routing.groups, each.routing.route_order) for each in scenarios} == {(50, "hops")}


def test_an_unknown_benchmark_is_refused():
    with pytest.raises(InputError, match="Did you mean 'ptrnet-usnet'"):
        scenario_file("ptrnet-usa")


@pytest.mark.parametrize("name", ["deeprmsa-cost239", "ptrnet-cost239"])
def test_first_fit_blocks_about_a_thousandth_at_the_published_heuristics_load(name):
    table = build_table(load_scenario(scenario_file(name)), "ksp-ff")
    assert 0.0006 < simulate(table, load=PUBLISHED[name].heuristic, requests=1_000_000).blocking < 0.0014


@pytest.mark.slow
def test_even_a_quick_search_beats_the_record(tmp_path):
    (found,) = run_json("benchmark", "ptrnet-nsfnet", "--quick", "-o", tmp_path / "tables")["benchmarks"]
    assert (
        found["first_fit"]["load_erlang"] < found["published_erlang"]["transformer"] < found["adaptive"]["load_erlang"]
    )
    assert load_table(tmp_path / "tables" / "ptrnet-nsfnet.json.gz").id == found["table_id"]
