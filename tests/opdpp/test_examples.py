from pathlib import Path

import pytest

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.schemes import build_table
from tests.support.commands import run_json

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("example", "scheme", "load", "low", "high"),
    [
        ("paper", "pdpp3s-fm", 250, 0.002, 0.005),
        ("deeprmsa", "ksp-ff", 250, 0.12, 0.15),
        ("c-band", "pdpp3s-fm", 100, 0.008, 0.02),
    ],
)
def test_an_example_runs_from_any_folder(tmp_path, example, scheme, load, low, high):
    flags = ("--scheme", scheme, "--load", load, "--requests", 200_000, "--seed", 1)
    result = run_json("simulate", "--scenario", EXAMPLES / f"{example}.toml", *flags, cwd=tmp_path)
    assert low < result["blocking"] < high


@pytest.mark.parametrize(
    ("network", "load", "blocking"),
    [("nsfnet", 250, 0.134), ("cost239", 600, 0.157), ("nsfnet", 171.74, 0.050), ("cost239", 412.2, 0.068)],
)
def test_deeprmsa_blocking_matches_other_simulators(network, load, blocking):
    """Flex Net Sim 0.8.2 gives 0.1339 and 0.1573 for the first two, and XLRON 1.1.0 gives 0.0492 and 0.0683."""
    table = build_table(load_scenario(EXAMPLES / "deeprmsa.toml", topology=f"deeprmsa-{network}"), "ksp-ff")
    assert simulate(table, load=load, requests=1_000_000, seed=1).blocking == pytest.approx(blocking, abs=0.003)
