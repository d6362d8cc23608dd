"""Time finding groups with an empty cache.

Example: python -m benchmarks.groups topohub:sndlib/germany50 Cogentco.gml --default-km 100
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.routing.find import find_groups
from flexgrid.routing.groups import Groups


def timed(find: Callable[[], Groups]) -> tuple[Groups, float, float]:
    """The groups, and the seconds that they took: on the clock, and of CPU."""
    clock, cpu = time.perf_counter(), time.process_time()
    groups = find()
    return groups, time.perf_counter() - clock, time.process_time() - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("topologies", nargs="*", default=["topohub:sndlib/germany50"])
    parser.add_argument("--groups", type=int, default=10)
    parser.add_argument("--max-paths", type=int, default=3)
    parser.add_argument("--default-km", type=float)
    parser.add_argument("--workers", type=int)
    flags = parser.parse_args()

    with tempfile.TemporaryDirectory() as empty, patch("platformdirs.user_cache_path", return_value=Path(empty)):
        _, seconds, _ = timed(lambda: find_groups(load_scenario(topology="nsfnet", groups=1)))
        print(f"Compiling, or loading compiled code: {seconds:.1f} s")
        print(f"{'network':<24}{'nodes':>7}{'links':>7}{'groups':>10}{'cold s':>9}{'CPU s':>9}{'again s':>9}")
        for topology in flags.topologies:
            scenario = load_scenario(
                topology=topology, groups=flags.groups, max_paths=flags.max_paths, default_km=flags.default_km
            )
            find = partial(find_groups, scenario, workers=flags.workers)
            (groups, cold, cpu), (_, again, _) = timed(find), timed(find)
            network = scenario.network
            print(
                f"{network.name[:23]:<24}{len(network.nodes):>7}{len(network.links):>7}{len(groups.group_size):>10,}"
                f"{cold:>9.2f}{cpu:>9.2f}{again:>9.2f}"
            )


if __name__ == "__main__":
    main()
