"""What more bands carry on nobel-germany, and what they cost the simulator: python -m benchmarks.bands

Each load is the symmetric scheme's at a blocking of 0.001, with five groups of each size and all pairs equally likely.
The fullest links are those of the C band at its own load. Speeds are taken in turns, each table at its own load.
"""

import argparse
import warnings

import numpy as np

from benchmarks.measuring import best_of, seconds_of
from flexgrid.simulation.simulator import warmed_up
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from opdpp import Notice, Table, build_table, capacity, load_scenario, simulate

REQUESTS = 2_000_000


def table_of(bands: object, **keys: object) -> Table:
    topology = "topohub:sndlib/nobel-germany"
    return build_table(load_scenario(topology=topology, bands=bands, groups=5, demands="uniform", **keys))


def carried(name: str, table: Table) -> float:
    found = capacity(table, seed=7, requests=300_000 if table.scenario.grooming else REQUESTS)
    shares = ", ".join(f"{band} {share:.0%}" for band, share in found.scores.utilization_by_band.items())
    powers = ", ".join(f"{band.launch_dbm:g}" for band in table.scenario.spectrum.bands)
    low, high = found.load_ci95
    print(f"| {name} | {powers} | {found.load_erlang:.0f} ({low:.0f} to {high:.0f}) | {shares} |", flush=True)
    return found.load_erlang


def fullest_links(table: Table, load: float, count: int) -> list[list[str]]:
    traffic = PoissonTraffic(offered_traffic(table).class_weights, load, 1)
    run = warmed_up(table, None, traffic)
    run.measure(traffic, REQUESTS)
    links = table.scenario.network.links
    fullest = np.argsort(-run.fibre_fill.reshape(-1, 2).sum(axis=1))[:count]
    return [[links[number].source, links[number].target] for number in fullest]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grooming", action="store_true")
    keys = {"grooming": parser.parse_args().grooming}
    warnings.simplefilter("ignore", Notice)
    tables = {bands: table_of(bands, **keys) for bands in ("C", "C+L", "S+C+L")}
    loads = {name: carried(name, table) for name, table in tables.items()}
    links = fullest_links(tables["C"], loads["C"], 5)
    carried(f"C, and L on {', '.join(map('-'.join, links))}", table_of(["C", {"name": "L", "links": links}], **keys))
    carried("S+C+L, best launch powers", table_of("S+C+L", best_launch=True, **keys))

    def seconds(name: str) -> float:
        requests = 100_000 if keys["grooming"] else 5 * REQUESTS
        return seconds_of(lambda: simulate(tables[name], load=loads[name], requests=requests))

    best = best_of(5, {name: lambda name=name: seconds(name) for name in tables})
    for name in ("C+L", "S+C+L"):
        print(f"a request with {name} costs {best[name] / best['C']:.2f} times one with C")


if __name__ == "__main__":
    main()
