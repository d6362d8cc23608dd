"""This source tree beside others, in requests a second: python -m benchmarks.beside DIR [DIR ...]

All runs are on COST239 at 250 Erlang, with the default scheme. Each tree runs in processes of its own, the trees take
turns, and each keeps its best round. A tree that lacks a feature gets a dash. `controller_speed --beside` compares
single calls.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from opdpp.cli.console import print_columns
from tests.support.commands import OPDPP
from tests.support.daemon import Daemon

LOAD = "250"
TRACE_REQUESTS = "60000"

# Each is run twice in one process, so that the second run finds its machine code loaded.
_OFFLINE = """
import sys, time, warnings, opdpp
warnings.simplefilter("ignore")
table = opdpp.load_table(sys.argv[1])

def steady():
    return opdpp.simulate(table, load=250, requests=5_000_000).requests_per_second

def trace():
    return opdpp.simulate_trace(table, sys.argv[2]).requests_per_second  # which leaves out reading the file

def failures():
    started = time.process_time()
    opdpp.simulate(table, load=250, requests=500_000, failures=opdpp.Failures(cuts_per_km_year=0.002))
    return 500_000 / (time.process_time() - started)

globals()[sys.argv[3]]()
print(globals()[sys.argv[3]]())
"""
OFFLINE = {"steady": "simulate", "trace": "a trace with cuts", "failures": "simulate with random failures"}


def environment(tree: Path) -> dict[str, str]:
    return {"PYTHONPATH": str(tree), "PYTHONSAFEPATH": "1"}


def output_in(tree: Path, *command: object) -> str | None:
    done = subprocess.run([*map(str, command)], env=os.environ | environment(tree), capture_output=True, text=True)
    if done.returncode and "has no attribute" not in done.stderr:
        sys.exit(f"{tree}: {done.stderr}")
    return None if done.returncode else done.stdout


def replayed(tree: Path, daemon: Daemon, *flags: object) -> float:
    output = output_in(tree, *OPDPP, "replay", "--target", daemon.target, "--load", LOAD, "--json", *flags)
    return float(json.loads(output or "")["requests_per_second"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("trees", type=Path, nargs="+", metavar="DIR")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    trees = [Path(__file__).parents[1], *arguments.trees]
    best: dict[str, dict[Path, float]] = {name: {} for name in ("replay with state", *OFFLINE.values())}

    def note(name: str, tree: Path, speed: float) -> None:
        best[name][tree] = max(best[name].get(tree, 0), speed)

    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as running:
        table = Path(scratch, "table.json")
        trace = Path(scratch, "trace.csv")
        save_table(build_table(load_scenario(topology="cost239")), table)
        daemons = {
            tree: running.enter_context(Daemon(table, "--state", Path(scratch, str(number)), env=environment(tree)))
            for number, tree in enumerate(trees)
        }
        replayed(trees[0], daemons[trees[0]], "--requests", TRACE_REQUESTS, "--cut-every", "1000", "--record", trace)
        for _ in range(arguments.rounds):
            for tree in trees:
                note("replay with state", tree, replayed(tree, daemons[tree], "--requests", "400000"))
            for case, name in OFFLINE.items():
                for tree in trees:
                    if output := output_in(tree, sys.executable, "-c", _OFFLINE, table, trace, case):
                        note(name, tree, float(output))

    rows = [("measure", "this tree", *(title for tree in trees[1:] for title in (tree.name, "ratio")))]
    for name, speeds in best.items():
        ours = speeds[trees[0]]
        others = [
            (f"{speeds[tree]:,.0f}", f"{ours / speeds[tree]:.2f}") if tree in speeds else "--" for tree in trees[1:]
        ]
        rows.append((name, f"{ours:,.0f}", *(cell for cells in others for cell in cells)))
    print_columns(rows)


if __name__ == "__main__":
    main()
