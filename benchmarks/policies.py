"""The figures of docs/explanation/admission.md: python -m benchmarks.policies [speed] [CASE...]

`speed` gives the CPU time of a request as a multiple of first fit's. A case is one optimization, and then the load at
a blocking of 0.001 on unseen traffic. `opdpp benchmark` runs the unprotected ones.
"""

import argparse
import time
from functools import partial
from typing import Any, NamedTuple

import msgspec

from benchmarks.measuring import Figure, best_of, print_figures, seconds_of
from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Demand, Scenario
from flexgrid.simulation.capacity import capacity
from flexgrid.simulation.simulator import warmed_up
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import build_table
from offline_optimizer.optimize import optimize
from opdpp.studies.benchmarks import scenario_file


class Case(NamedTuple):
    scenario: dict[str, Any]
    load: float
    search: dict[str, Any]
    uneven: bool = False


CAPPED = {"max_squeeze": 0.065}
CASES = {
    "cost239": Case({"topology": "cost239", "physics": "published"}, 370, CAPPED),
    "nsfnet": Case({"topology": "nsfnet", "physics": "published"}, 64, CAPPED),
    "four-routes": Case(
        {"topology": "cost239", "physics": "published", "max_paths": 4}, 425, CAPPED | {"ranking": "priced"}
    ),
    "nobel-germany": Case(
        {"topology": "topohub:sndlib/nobel-germany", "demands": "uniform", "physics": "standard"}, 100, {}
    ),
    "polska-uneven": Case(
        {"topology": "topohub:sndlib/polska", "demands": "uniform", "physics": "standard"}, 90, {}, uneven=True
    ),
    "janos-us-gn": Case({"topology": "topohub:sndlib/janos-us", "demands": "uniform", "physics": "gn"}, 20, {}),
}
POLICIES: dict[str, dict[str, Any]] = {
    "ranked": {},
    "adaptive": {"admission": "adaptive"},
    "retuning": {"admission": "adaptive", "retune": 3},
}


def scenario_of(case: Case) -> Scenario:
    """Uneven demand is a gravity model in which the nth node weighs 1 / n."""
    scenario = load_scenario(**case.scenario)
    nodes = list(enumerate(scenario.network.names, start=1)) if case.uneven else []
    demands = tuple(Demand(a, b, 1 / (m * n)) for m, a in nodes for n, b in nodes if a != b)
    return msgspec.structs.replace(scenario, traffic=msgspec.structs.replace(scenario.traffic, demands=demands))


def carried(name: str, policy: str, requests: int | None) -> None:
    case, started = CASES[name], time.perf_counter()
    table = optimize(scenario_of(case), load=case.load, **case.search, **POLICIES[policy]).table
    seconds, found = time.perf_counter() - started, capacity(table, requests=requests)
    print(
        f"{name}, {policy}: {found.load_erlang:.1f} Erlang (95%: {found.load_ci95[0]:.1f} to {found.load_ci95[1]:.1f}),"
        f" squeeze {found.scores.mean_squeeze:.4f}, {100 * found.scores.moves_per_request:.1f} moves in 100 requests,"
        f" optimized in {seconds:.0f} s",
        flush=True,
    )


def speed(name: str, table: Table, load: float) -> list[Figure]:
    """Drawing the traffic is included; compiling the table is not."""
    compiled, weights = compile_table(table), offered_traffic(table).class_weights

    def seconds(each: Table, requests: int) -> float:
        traffic = PoissonTraffic(weights, load, seed=1)
        run = warmed_up(each, compiled, traffic)
        return seconds_of(lambda: run.offer(traffic, requests)) / requests

    adaptive = table.with_policy(admission="adaptive")
    best = best_of(5, {"first": partial(seconds, table, 2_000_000), "adaptive": partial(seconds, adaptive, 200_000)})
    return [
        Figure(f"{name}, first fit: ns/request", 1e9 * best["first"]),
        Figure(f"{name}: adaptive / first fit", best["adaptive"] / best["first"]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"speed, {', '.join(CASES)}; by default all")
    parser.add_argument("--policy", action="append", choices=POLICIES, help="by default all")
    parser.add_argument("--requests", type=int, help="of capacity's long runs")
    flags = parser.parse_args()
    for name in flags.cases or ["speed", *CASES]:
        if name == "speed":
            nsfnet = build_table(load_scenario(scenario_file("deeprmsa-nsfnet")), "ksp-ff")
            cost239 = optimize(scenario_of(CASES["cost239"]), load=326, generations=2, holdout_requests=10**5, **CAPPED)
            print_figures(speed("DeepRMSA's NSFNET", nsfnet, 146) + speed("protected COST239", cost239.table, 370))
            continue
        for policy in flags.policy or POLICIES:
            carried(name, policy, flags.requests)


if __name__ == "__main__":
    main()
