"""Whether split protection pays on real equipment: the load that each table carries at a blocking of 0.001.

Each network has a whole C band. A search runs at about the best scheme's load, and all tables are scored on
one seed's traffic, which no search saw. `--speed` compares a groomed request with first fit on whole carriers.
"""

import argparse
import resource
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path

from msgspec.structs import replace

from benchmarks.measuring import Figure, best_of, print_figures, seconds_of
from opdpp import Notice, Scenario, Table, build_table, capacity, load_scenario, optimize, simulate

# By guarantee in percent. At 100, two routes are 1+1; at 80, the backup of `dpps-f` carries just the guarantee.
SCHEMES = ((100, "1+1"), (100, "pdpp3s-fm"), (80, "dpps-f"), (80, "pdpp2s-f"), (80, "pdpp3s-fm"))
# On COST239 the search gains little without a few more transceivers than the symmetric scheme needs.
MOST_TRANSCEIVERS = {"cost239": 2.2}
GNPY_EXAMPLES = {
    "sweden": ("Sweden_OpenROADMv5_example_network.json", "eqpt_config_openroadm_ver5.json"),
    "conus": ("CORONET_CONUS_Topology.json", "eqpt_config.json"),
}


def scenario_of(name: str, grooming: bool) -> Scenario:
    if name not in GNPY_EXAMPLES:
        topology = name if name == "cost239" else f"topohub:sndlib/{name}"
        return load_scenario(topology=topology, physics="gn", slots=384, groups=5, demands="uniform", grooming=grooming)
    network, equipment = (Path(str(files("gnpy")), "example-data", file) for file in GNPY_EXAMPLES[name])
    return load_scenario(topology=network, equipment=equipment, slots=384, groups=5, grooming=grooming)


def carried(name: str, row: str, table: Table, groomed_requests: int) -> float:
    grooms = bool(table.scenario.grooming)
    found = capacity(table, seed=7, requests=groomed_requests if grooms else 2_000_000)
    low, high = found.load_ci95
    scores = found.scores
    print(
        f"| {name} | {row} | {'groomed' if grooms else 'whole carriers'} | {found.load_erlang:.0f} ({low:.0f} to"
        f" {high:.0f}) | {scores.mean_squeeze:.3f} | {scores.mean_transceivers:.2f} | {scores.mean_regenerators:.2f}"
        f" | {scores.lightpath_fill:.2f} |",
        flush=True,
    )
    return found.load_erlang


def compare(name: str, grooming: bool, flags: argparse.Namespace) -> None:
    scenario = scenario_of(name, grooming)

    def scheme_load(guarantee: int, scheme: str) -> float:
        table = build_table(replace(scenario, beta=(100 - guarantee) / 100), scheme)
        return carried(name, f"{scheme}, {guarantee}%", table, flags.requests)

    with ThreadPoolExecutor(flags.workers) as threads:
        loads = list(threads.map(scheme_load, *zip(*SCHEMES[-flags.schemes :], strict=True)))
    if flags.search:
        load = round(max(loads) * (1.02 if grooming else 1))
        started = time.perf_counter()
        effort = {"max_mean_transceivers": MOST_TRANSCEIVERS.get(name)} if grooming else {"generations": 4}
        found = optimize(scenario, load=load, workers=flags.workers, **effort)
        seconds = time.perf_counter() - started
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        carried(name, f"optimized at {load} Erlang in {seconds:.0f} s, {gigabytes:.1f} GB", found.table, flags.requests)


def speed() -> list[Figure]:
    whole, groomed = (build_table(scenario_of("nobel-germany", grooming)) for grooming in (False, True))
    runs = {"whole carriers": (whole, 117, 5_000_000), "groomed": (groomed, 520, 200_000)}
    runs["groomed, five times as long"] = (groomed, 520, 1_000_000)

    def seconds_a_request(table: Table, load: float, requests: int) -> float:
        return seconds_of(lambda: simulate(table, load=load, requests=requests)) / requests

    seconds = best_of(3, {name: lambda run=run: seconds_a_request(*run) for name, run in runs.items()})
    figures = [Figure(f"{name}: requests a CPU second", 1 / each) for name, each in seconds.items()]
    return [*figures, Figure("groomed against first fit", seconds["whole carriers"] / seconds["groomed"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=["nobel-germany", "cost239", "sweden", "conus"])
    parser.add_argument("--only", choices=["whole", "groomed"])
    parser.add_argument("--schemes", type=int, default=len(SCHEMES), help="measure only the last so many")
    parser.add_argument("--search", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--requests", type=int, default=200_000, help="of a long run under grooming")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--speed", action="store_true")
    flags = parser.parse_args()
    warnings.simplefilter("ignore", Notice)
    if flags.speed:
        print_figures(speed())
        return
    print("| network | table | lightpaths | Erlang (95%) | squeeze | transceivers | switches | fill |")
    for name in flags.networks:
        for grooming in [flags.only == "groomed"] if flags.only else (False, True):
            compare(name, grooming, flags)


if __name__ == "__main__":
    main()
