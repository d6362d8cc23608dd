"""What classes cost the simulator, and how long existing services take to export and adopt: python -m benchmarks.orders

One class and three take turns on COST239, and the quickest turn of each counts. The adoption runs the real commands
against two daemons with state on, and compares their lightpaths.
"""

import argparse
import random
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import opdpp
from flexgrid.v1 import controller_pb2 as pb
from tests.support.commands import OPDPP
from tests.support.controllers import all_services
from tests.support.daemon import Daemon
from tests.support.orders import places

CLASSES = [
    {"name": "silver", "beta": 0.2},
    {"name": "gold", "protection": "1+1", "max_latency_ms": 15},
    {"name": "tin", "protection": "none"},
]


def cost_of_classes(load: float, requests: int, **flags: object) -> float:
    scenarios = (opdpp.load_scenario(topology="cost239", classes=each, **flags) for each in (CLASSES[:1], CLASSES))
    tables = [*map(opdpp.build_table, scenarios)]
    turns = [
        [opdpp.simulate(each, load=load, requests=requests).requests_per_second for each in tables] for _ in range(5)
    ]
    one, three = map(max, zip(*turns, strict=True))
    return float(one / three)


def export_and_adopt(count: int, folder: Path, **flags: object) -> tuple[float, bool]:
    """The seconds that both commands take, and whether the spectrum is the same afterwards."""
    scenario = opdpp.load_scenario(topology="topohub:sndlib/germany50", demands="uniform", classes=CLASSES, **flags)
    opdpp.save_table(opdpp.build_table(scenario), folder / "table.json")
    chance = random.Random(1)
    with (
        Daemon(folder / "table.json", "--state", folder / "full") as full,
        Daemon(folder / "table.json", "--state", folder / "empty") as empty,
    ):
        for _ in range(10 * count):
            source, target = chance.sample(scenario.network.names, 2)
            name = chance.choice(CLASSES)["name"]
            request = pb.SetupRequest(source=source, target=target, rate_gbps=100, service_class=name)
            if full.stub.Setup(request).service.id == count:
                break
        else:
            raise SystemExit(f"the network has no room for {count:,} services")
        started = time.perf_counter()
        sheet = subprocess.check_output([*OPDPP, "services", "--csv", "--target", full.target])
        (folder / "services.csv").write_bytes(sheet)
        subprocess.check_output([*OPDPP, "adopt", folder / "services.csv", "--target", empty.target])
        seconds = time.perf_counter() - started
        before, after = (
            (
                [places(each.flows) for each in all_services(stub.ListServices)],
                stub.GetStatus(pb.GetStatusRequest()).used_slots,
            )
            for stub in (full.stub, empty.stub)
        )
    return seconds, before == after


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--services", type=int, default=2000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", opdpp.Notice)
    for name, load, requests, flags in (("whole", 250, 3_000_000, {}), ("groomed", 1000, 60_000, {"grooming": True})):
        print(f"{name}: three classes take {cost_of_classes(load, requests, **flags):.2f} times as long as one")
    for name, flags in (("whole", {"slots": 2048}), ("groomed", {"slots": 380, "grooming": True})):
        with tempfile.TemporaryDirectory() as scratch:
            seconds, is_same = export_and_adopt(arguments.services, Path(scratch), groups=3, **flags)
        print(
            f"{name}: {arguments.services:,} services exported and adopted in {seconds:.1f} s; same spectrum: {is_same}"
        )


if __name__ == "__main__":
    main()
