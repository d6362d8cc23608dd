import csv

import pytest

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.simulator import Run, simulate
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from tests.support.clients import command, status_of
from tests.support.daemon import Daemon

REQUESTS = 3000
POLICIES = [
    *({"fit": fit} for fit in ("last", "best", "exact", "random")),
    {"admission": "adaptive"},
    {"retune": 2},
    {"fit": "random", "retune": 1},
    {"admission": "adaptive", "retune": 3},
]


@pytest.mark.parametrize("two_way", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_replay_blocks_and_moves_what_simulate_does_under_each_reloaded_policy(tmp_path, two_way):
    plain = build_table(load_scenario(topology="cost239", slots=70, groups=3, bidirectional=two_way))
    path, record, load = tmp_path / "table.json", tmp_path / "run.csv", 110 if two_way else 220
    tables = [plain.with_policy(**policy) for policy in POLICIES]
    for table in tables:
        simulate(table, load=1, requests=1)  # compiles here, where no deadline runs
    save_table(plain, path)
    with Daemon(path, "--state", tmp_path / "state") as daemon:
        for table in tables:
            save_table(table, tmp_path / "pushed.json")
            command(daemon, "reload", tmp_path / "pushed.json")
            before = status_of(daemon)
            assert before.table_id == table.id
            flags = ("--load", load, "--seed", 5, "--requests", REQUESTS, "--warmup", 0, "--record", record, "--json")
            command(daemon, "replay", *flags)
            with record.open() as file:
                next(file)
                blocked = [row["outcome"] == "no_spectrum" for row in csv.DictReader(file) if row["event"] == "setup"]

            traffic = PoissonTraffic(offered_traffic(table).class_weights, load, 5)
            run, events = Run(table, compile_table(table), traffic.connection_count), traffic.take(REQUESTS)
            assert blocked == run.play(events)[events.classes >= 0].tolist(), table.policy.describe()
            assert any(blocked)
            assert status_of(daemon).moves - before.moves == run.allocator.moves
            assert bool(run.allocator.moves) == bool(table.policy.retune)
