"""Shared backup beside dedicated protection, at equal guaranteed rate: python -m benchmarks.protection

The load is in Erlang at a blocking of 0.001. With beta = 0.2, sbpp and 1+1 get a backup of just the guaranteed rate.
The physics is `published`, since under `standard` some pairs have no two routes that carry 400 Gb/s.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Scenario
from flexgrid.simulation.capacity import Capacity, capacity
from flexgrid.tables.model import Table
from flexgrid.tables.policy import Policy
from flexgrid.tables.schemes import build_table
from opdpp.cli.console import print_columns


def capacities(scenario: Scenario, requests: int) -> Iterator[tuple[str, Capacity]]:
    def measured(table: Table) -> Capacity:
        return capacity(table, requests=requests)

    dedicated = build_table(scenario, "dpps-f")  # at beta = 0, this is 1+1
    yield "working and dedicated backup", measured(dedicated)
    yield "working and shared backup", measured(replace(dedicated, policy=Policy(shared_backup=True)))
    yield "pdpp3s-fm", measured(build_table(scenario))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("topologies", nargs="*", default=["cost239", "nsfnet"])
    parser.add_argument("--beta", type=float, nargs="+", default=[0.0, 0.2])
    parser.add_argument("--requests", type=int, default=500_000)
    flags = parser.parse_args()

    rows = [("network", "beta", "table", "Erlang", "95% interval", "transceivers", "squeeze")]
    for topology in flags.topologies:
        for beta in flags.beta:
            scenario = load_scenario(topology=topology, beta=beta, physics="published")
            for name, found in capacities(scenario, flags.requests):
                load, interval = f"{found.load_erlang:.1f}", "{:.1f} to {:.1f}".format(*found.load_ci95)
                means = f"{found.scores.mean_transceivers:.2f}", f"{found.scores.mean_squeeze:.3f}"
                rows.append((topology, f"{beta:g}", name, load, interval, *means))
    print_columns(rows)


if __name__ == "__main__":
    main()
