"""Building a scenario from a TOML file and the values that override it."""

import csv
from pathlib import Path

from flexgrid.errors import InputError
from flexgrid.network.model import Link, Network, Node
from flexgrid.scenario.model import PHYSICS, GroupOrder, PhysicsName, Routing, Scenario, Spectrum


def _network(topology: str | Path) -> Network:
    path = Path(__file__).parents[1] / "network" / "data" / f"{topology}.csv"
    path = path if path.is_file() else Path(topology)
    links = tuple(Link(a, b, float(km)) for a, b, km in list(csv.reader(path.read_text().splitlines()))[1:])
    names = list(dict.fromkeys(end for link in links for end in (link.source, link.target)))
    if all(name.isdecimal() for name in names):
        names.sort(key=int)
    return Network(path.stem, tuple(map(Node, names)), links)


def load_scenario(
    path: str | Path | None = None,
    *,
    topology: str | Path | Network | None = None,
    beta: float | None = None,
    guard_slots: int | None = None,
    slots: int | None = None,
    groups: int | None = None,
    max_paths: int | None = None,
    physics: PhysicsName | None = None,
    group_order: GroupOrder | None = None,
) -> Scenario:
    if topology is None:
        raise InputError("no network is given; pass --topology (cost239, nsfnet or a file) or --scenario")
    routing = {"groups": groups, "max_paths": max_paths, "group_order": group_order}
    return Scenario(
        topology if isinstance(topology, Network) else _network(topology),
        0.2 if beta is None else float(beta),
        Spectrum(slots=128 if slots is None else slots, guard_slots=guard_slots or 0),
        PHYSICS[physics or "standard"],
        Routing(**{key: value for key, value in routing.items() if value is not None}),  # type: ignore[arg-type]
    )
