"""Whether GNPy assigns and closes what we light, and whether we allow the best mode that it closes.

It runs the real `gnpy-path-request` over GNPy's own example networks. First it fills a running controller, and asks
about a sample of its lit lightpaths at their own frequencies, the lowest and the highest among them.
Then it asks about a sample of the table's segments as `table export` gives it, and for every mode on the first of
those routes. It exits with 1 if GNPy refuses a lightpath of the controller.
"""

import argparse
import sys
import tempfile
import warnings
from collections import Counter
from importlib.resources import files
from pathlib import Path

from flexgrid.tables.gnpy_requests import gnpy_requests
from opdpp import Notice, build_table, load_scenario, save_table
from tests.support.bands import gnpy_multiband_example
from tests.support.daemon import Daemon
from tests.support.gnpy_judge import best_modes_allowed, carrier_verdicts, live_carriers, sample_with_extremes, verdicts

EXAMPLES = Path(str(files("gnpy"))) / "example-data"
NETWORKS = {
    "mesh": ("meshTopologyExampleV2.json", "eqpt_config.json"),
    "sweden": ("Sweden_OpenROADMv5_example_network.json", "eqpt_config_openroadm_ver5.json"),
    "conus": ("CORONET_CONUS_Topology.json", "eqpt_config.json"),
}


def tally(answers: list[str]) -> str:
    others = Counter(answer for answer in answers if answer != "closes")
    return f"GNPy assigns and closes {answers.count('closes')} of {len(answers)} {dict(others) or ''}".rstrip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=[*NETWORKS, "multiband"])
    parser.add_argument("--sample", type=int, default=200)
    parser.add_argument("--setups", type=int, default=2000, help="services offered to the controller")
    parser.add_argument("--routes", type=int, default=40, help="routes on which every mode is tried")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--slots", type=int, default=384)
    parser.add_argument("--grooming", action="store_true", help="let the services share lightpaths")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", Notice)
    agreed = True
    for name in arguments.networks:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            settings = {"slots": arguments.slots if name in NETWORKS else None, "grooming": arguments.grooming}
            network, equipment = (
                (EXAMPLES / file for file in NETWORKS[name]) if name in NETWORKS else gnpy_multiband_example(folder)
            )
            table = build_table(load_scenario(topology=network, equipment=equipment, **settings))
            save_table(table, folder / "table.json")
            with Daemon(folder / "table.json") as daemon:
                live = live_carriers(daemon.stub, table.scenario, arguments.setups, arguments.seed)
            sample = sample_with_extremes(live, arguments.sample, arguments.seed)
            answers = carrier_verdicts(sample, table.scenario, network, equipment, folder)
            agreed &= set(answers) == {"closes"}
            lowest, highest = (193.1 + carrier.n * 0.00625 for carrier in (live[0], live[-1]))
            centres = f"centred from {lowest:.5f} to {highest:.5f} THz"
            print(f"{name}: of {len(live):,} live lightpaths, {centres}, {tally(answers)}", flush=True)

            requests = gnpy_requests(table, arguments.sample, arguments.seed)["path-request"]
            print(
                f"{name}: of the table's segments, {tally(verdicts(requests, network, equipment, folder))}", flush=True
            )
            if table.scenario.spectrum.bands:
                continue
            best = best_modes_allowed(table.scenario, requests[: arguments.routes], network, equipment, folder)
            print(f"{name}: we allow GNPy's best mode on {sum(best)} of {len(best)} routes", flush=True)
    sys.exit(0 if agreed else 1)


if __name__ == "__main__":
    main()
