"""What a policy of one's own costs: python -m benchmarks.own_policy

First fit on DeepRMSA's NSFNET at 250 Erlang, written in several ways. Times are CPU seconds of the best round.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numba

from benchmarks.measuring import Figure, best_of, print_figures, seconds_of
from benchmarks.simulator import DEEPRMSA, LOAD
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.learning.make import make_env
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import build_table

REQUESTS, PYTHON_REQUESTS = 2_000_000, 50_000


def single_route(request: Any, options: Any, spectrum: Any) -> Any:
    for option in options:
        start = spectrum.next_fit(option.segments[0])
        if start >= 0:
            return option, (start,)
    return None


def any_table(request: Any, options: Any, spectrum: Any) -> Any:
    for option in options:
        starts = [spectrum.next_fit(segment) for segment in option.segments]
        if min(starts) >= 0:
            return option, starts
    return None


def slot_by_slot(request: Any, options: Any, spectrum: Any) -> Any:
    for option in options:
        segment, run = option.segments[0], 0
        for slot in range(spectrum.free.shape[1]):
            free = True
            for fibre in segment.fibres:
                free &= spectrum.free[fibre, slot]
            run = (run + 1) * free
            if run == segment.slots:
                return option, (slot + 1 - run,)
    return None


def simulated(table: Table, policy: Any, requests: int) -> float:
    return seconds_of(lambda: simulate(table, load=LOAD, requests=requests, policy=policy)) / requests


def stepped(table: Table) -> float:
    env = make_env(table, load=LOAD, requests=PYTHON_REQUESTS)
    env.reset(seed=1)

    def episode() -> None:
        for _ in range(PYTHON_REQUESTS):
            env.step(env.action_masks().argmax())

    return seconds_of(episode) / PYTHON_REQUESTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    table = build_table(load_scenario(DEEPRMSA), "ksp-ff")
    policies = {
        "built in": None,
        "numba": numba.njit(single_route),
        "numba, with a list for any table": numba.njit(any_table),
        "numba, slot by slot": numba.njit(slot_by_slot),
        "Python": any_table,
    }
    blocked = {simulate(table, load=LOAD, requests=5000, policy=policy).blocked for policy in policies.values()}
    assert len(blocked) == 1, "the policies do not do the same work"
    contenders: dict[str, Callable[[], float]] = {
        name: partial(simulated, table, policy, PYTHON_REQUESTS if name == "Python" else REQUESTS)
        for name, policy in policies.items()
    }
    best = best_of(parser.parse_args().rounds, contenders | {"Gymnasium step and mask": partial(stepped, table)})
    print_figures(
        [
            *(Figure(f"{name}: ns/request", 1e9 * seconds) for name, seconds in best.items()),
            Figure("numba / built in", best["numba"] / best["built in"]),
        ]
    )


if __name__ == "__main__":
    main()
