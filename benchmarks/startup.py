"""How long the quick commands take, from start to exit, against a real controller: python -m benchmarks.startup"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import Figure, best_of, print_figures, run_measured
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from tests.support.commands import OPDPP
from tests.support.daemon import Daemon
from tests.support.imports import HEAVY_LIBRARIES, imported_by


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, as on a busy machine")
    flags = parser.parse_args()

    def seconds(*command: str) -> float:
        finished = run_measured(command)
        return finished.cpu_seconds if flags.cpu else finished.seconds

    table = build_table(load_scenario(topology="cost239"))
    with tempfile.TemporaryDirectory() as scratch:
        save_table(table, path := Path(scratch, "table.json"))
        with Daemon(path) as daemon:
            commands = {
                "--help": ["--help"],
                "status": ["status", "--target", daemon.target],
                "setup": ["setup", *table.scenario.network.names[:2], "100", "--target", daemon.target],
            }
            heavy = {name: imported_by(*command) & HEAVY_LIBRARIES for name, command in commands.items()}
            contenders = {name: partial(seconds, *OPDPP, *command) for name, command in commands.items()}
            best = best_of(flags.rounds, contenders | {"floor": partial(seconds, sys.executable, "-c", "import grpc")})

    figures = [Figure("python -c 'import grpc': s", best["floor"])]
    for name in commands:
        figures += [
            Figure(f"opdpp {name}: s", best[name]),
            Figure(f"opdpp {name} / importing grpc", best[name] / best["floor"]),
            Figure(f"opdpp {name}: heavy libraries imported {' '.join(sorted(heavy[name]))}", len(heavy[name])),
        ]
    print_figures(figures)


if __name__ == "__main__":
    main()
