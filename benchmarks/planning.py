"""How near their bounds plans come, and in what time and memory: python -m benchmarks.planning

Each case runs the real command, and the tests' independent checker judges its plan. `--instances` takes a folder with
one-slot.toml, and NAME-links.csv and NAME-orders.csv for each instance of routing and wavelength assignment.
"""

import argparse
import csv
import itertools
import json
import random
import tempfile
import warnings
from pathlib import Path

import opdpp
from benchmarks.measuring import run_measured
from tests.support.commands import OPDPP
from tests.support.plans import check_plan

GERMANY50 = """
topology = "topohub:sndlib/germany50"
physics = "gn"
routing.groups = 5
traffic.demands = "uniform"
traffic.classes = [
  {{ name = "gold", protection = "1+1", priority = 2 }},
  {{ name = "silver", beta = 0.2, priority = 1 }},
  {{ name = "bronze", protection = "shared", priority = 1 }},
  {{ name = "spare", protection = "none" }},
]
[spectrum]
{spectrum}
"""


def planned(name: str, *arguments: object) -> opdpp.Plan:
    done = run_measured([*OPDPP, "plan", *arguments, "--json"])
    plan = opdpp.Plan(**json.loads(done.output))
    print(
        f"| {name} | {plan.placed:,} of {plan.placed + plan.rejected:,} | {plan.slots_needed} | {plan.lower_bound}"
        f" ({plan.bound_over}) | {done.seconds:.0f} s | {done.peak_bytes / 1e9:.2f} GB |",
        flush=True,
    )
    return plan


def checked(name: str, folder: Path, scenario: str, orders: list[dict[str, object]], seconds: float) -> None:
    (folder / "scenario.toml").write_text(scenario)
    with (folder / "orders.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(orders[0]))
        writer.writeheader()
        writer.writerows(orders)
    plan = planned(name, folder / "orders.csv", folder / "scenario.toml", "--time-budget", seconds)
    check_plan(plan, orders, opdpp.load_scenario(folder / "scenario.toml"))


def germany50_orders(count: int) -> list[dict[str, object]]:
    chance = random.Random(1)
    names = opdpp.load_scenario(topology="topohub:sndlib/germany50").network.names
    return [
        dict(zip(("source", "target"), chance.sample(names, 2), strict=True))
        | {"name": f"K{number}", "gbps": chance.choice([100, 200, 400])}
        | {"class": chance.choice(["gold", "silver", "bronze", "spare"])}
        for number in range(count)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["nsfnet", "germany50", "scaling"])
    parser.add_argument("--instances", type=Path)
    parser.add_argument("--seconds", type=float, default=100, help="the time budget on germany50")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", opdpp.Notice)
    for orders in sorted(arguments.instances.glob("*-orders.csv")) if arguments.instances else ():
        name = orders.name.removesuffix("-orders.csv")
        network = ("--scenario", orders.with_name("one-slot.toml"), "--topology", orders.with_name(f"{name}-links.csv"))
        planned(name, orders, *network, "--protection", "none")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if "nsfnet" in arguments.cases:
            pairs = itertools.permutations(range(14), 2)
            orders = [
                {"name": f"{a} to {b}", "source": a, "target": b, "gbps": 100, "protection": "1+1"} for a, b in pairs
            ]
            checked("NSFNET, 1+1", folder, 'topology = "nsfnet"', orders, 20)
        if "germany50" in arguments.cases:
            scenario = GERMANY50.format(spectrum='bands = "C+L"')
            checked("germany50, C+L", folder, scenario, germany50_orders(1000), arguments.seconds)
        for count, slots in ((400, 400), (4000, 4000)) if "scaling" in arguments.cases else ():
            scenario = GERMANY50.format(spectrum=f"slots = {slots}").replace('"gn"', '"standard"')
            checked(f"germany50, {slots} slots, the paper's physics", folder, scenario, germany50_orders(count), 10)


if __name__ == "__main__":
    main()
