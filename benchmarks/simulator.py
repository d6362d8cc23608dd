"""The simulator's speed: python -m benchmarks.simulator [--peer COMMAND]

Times are CPU seconds of the best round; only two threads against one goes by the clock.

A peer is any simulator of examples/deeprmsa.toml under ksp-ff at 250 Erlang. Its command gets one more argument, the
number of requests. The last line that it prints is JSON, such as {"blocking": 0.134, "cpu_seconds": 2.5}, where the
seconds include making the traffic and leave out starting and reading files.
"""

import argparse
import json
import shlex
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.measuring import Figure, best_of, print_figures, run_measured, seconds_of
from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.capacity import capacity
from flexgrid.simulation.simulator import simulate, warmed_up
from flexgrid.simulation.traffic import PoissonTraffic, warmup_requests
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import build_table
from tests.support.commands import OPDPP
from tests.support.reference import FirstFitReference

DEEPRMSA = Path(__file__).parents[1] / "examples" / "deeprmsa.toml"
LOAD = 250
REQUESTS = 4_000_000
REFERENCE_REQUESTS = 5_000
PEER_REQUESTS = 200_000
PEER_BLOCKING_TOLERANCE = 0.01
COMMON_BLOCKING = 0.001


def traffic_for(table: Table) -> PoissonTraffic:
    return PoissonTraffic(offered_traffic(table).class_weights, LOAD, seed=1)


def simulated(table: Table, load: float = LOAD, requests: int = REQUESTS) -> float:
    """The seconds a request of a whole `simulate`: compiling the table, warm-up, traffic and scores included."""
    return seconds_of(lambda: simulate(table, load=load, requests=requests)) / requests


def against_others(rounds: int, peer: str | None) -> list[Figure]:
    table = build_table(load_scenario(DEEPRMSA), "ksp-ff")
    blocking = {"simulate": simulate(table, load=LOAD, requests=REQUESTS).blocking}
    reference, traffic = FirstFitReference(table), traffic_for(table)
    reference.play(traffic.take(warmup_requests(LOAD)))

    def by_peer(command: str) -> float:
        output = run_measured([*shlex.split(command), PEER_REQUESTS]).output
        try:
            said = json.loads(output.rpartition("\n")[2])
            blocking["the peer"], seconds = float(said["blocking"]), float(said["cpu_seconds"])
        except (ValueError, KeyError, TypeError):
            sys.exit("the peer's last line is not JSON with blocking and cpu_seconds; see --help")
        if abs(blocking["the peer"] - blocking["simulate"]) > PEER_BLOCKING_TOLERANCE:
            sys.exit(f"the peer is doing other work, for the blocking differs: {blocking}")
        return seconds / PEER_REQUESTS

    contenders: dict[str, Callable[[], float]] = {
        "simulate": partial(simulated, table),
        "the Python reference": lambda: (
            seconds_of(lambda: reference.play(traffic.take(REFERENCE_REQUESTS))) / REFERENCE_REQUESTS
        ),
    }
    if peer is not None:
        contenders["the peer"] = partial(by_peer, peer)
    best = best_of(rounds, contenders)
    return [
        *(Figure(f"DeepRMSA, {name}: blocking", value) for name, value in blocking.items()),
        *(Figure(f"DeepRMSA, {name}: requests/s", 1 / seconds) for name, seconds in best.items()),
        Figure("DeepRMSA, simulate / the Python reference", best["the Python reference"] / best["simulate"]),
        *([Figure("DeepRMSA, simulate / the peer", best["the peer"] / best["simulate"])] if peer else []),
    ]


def on_prepared_traffic(rounds: int, table: Table) -> list[Figure]:
    compiled, traffic = compile_table(table), traffic_for(table)
    warmed_up(table, compiled, traffic)
    events = traffic.take(REQUESTS)

    def played(threads: int, clock: Callable[[], float]) -> float:
        runs = [warmed_up(table, compiled, traffic_for(table)) for _ in range(threads)]
        with ThreadPoolExecutor(threads) as pool:
            return seconds_of(lambda: list(pool.map(lambda run: run.play(events), runs)), clock) / (threads * REQUESTS)

    best = best_of(
        4 * rounds,  # both cores must be undisturbed at once, which is rarer
        {
            "cpu": partial(played, 1, time.process_time),
            "one": partial(played, 1, time.perf_counter),
            "two": partial(played, 2, time.perf_counter),
        },
    )
    return [
        Figure("COST239, prepared traffic: million requests/s", 1e-6 / best["cpu"]),
        Figure("COST239, prepared traffic: two threads / one", best["one"] / best["two"]),
    ]


def on_a_wider_spectrum(rounds: int, narrow: Table) -> list[Figure]:
    tables = {"128": narrow, "320": build_table(load_scenario(topology="cost239", slots=320))}
    loads = {
        slots: capacity(table, blocking=COMMON_BLOCKING, requests=2_000_000).load_erlang
        for slots, table in tables.items()
    }
    best = best_of(rounds, {slots: partial(simulated, table, loads[slots]) for slots, table in tables.items()})
    return [
        *(
            Figure(f"COST239, {slots} slots at {loads[slots]:.0f} Erlang: ns/request", 1e9 * best[slots])
            for slots in best
        ),
        Figure(f"time a request at blocking {COMMON_BLOCKING}: 320 slots / 128", best["320"] / best["128"]),
    ]


def for_ten_times_as_long(rounds: int, table: Table) -> list[Figure]:
    """The long run is set against ten short ones together, so that both meet as much of the machine's noise."""
    best = best_of(
        min(rounds, 3),
        {
            "short": lambda: sum(simulated(table) for _ in range(10)) / 10,
            "long": partial(simulated, table, requests=10 * REQUESTS),
        },
    )
    command = [*OPDPP, "simulate", "--topology", "cost239", "--scheme", "pdpp3s-fm", "--load", LOAD, "--requests"]
    short, long = (run_measured([*command, requests]).peak_bytes for requests in (REQUESTS, 10 * REQUESTS))
    return [
        Figure("ten times the requests: time a request", best["long"] / best["short"]),
        Figure(f"ten times the requests: peak memory ({long / 1e6:.0f} MB)", long / short),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peer", metavar="COMMAND")
    parser.add_argument("--rounds", type=int, default=7)
    flags = parser.parse_args()
    cost239 = build_table(load_scenario(topology="cost239"), "pdpp3s-fm")
    print_figures(
        against_others(flags.rounds, flags.peer)
        + on_prepared_traffic(flags.rounds, cost239)
        + on_a_wider_spectrum(flags.rounds, cost239)
        + for_ten_times_as_long(flags.rounds, cost239)
    )


if __name__ == "__main__":
    main()
