"""Building a scenario from a TOML file and the values that override it."""

import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from msgspec.structs import asdict, replace

from flexgrid.base.errors import InputError, counted, notify
from flexgrid.base.files.documents import located
from flexgrid.base.progress import Progress, no_progress
from flexgrid.inputs.equipment.catalogue import built_in_name
from flexgrid.inputs.network.draft import Entry
from flexgrid.inputs.network.graphs import is_graph, read_graph
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.sources import BUILT_IN, is_network_name, read_topology
from flexgrid.inputs.scenario.demands import given_demands, is_undirected, read_demands, weigh
from flexgrid.inputs.scenario.gn import TopologyFile, with_equipment
from flexgrid.inputs.scenario.sections import build_scenario, foreign_keys, preset_of
from flexgrid.inputs.scenario.settings import SECTIONS, Settings, keyword_settings, read_settings, without
from flexgrid.inputs.scenario.sites import grooming_of, names_a_file, regenerator_sites, transceiver_pools
from flexgrid.model.network import Link, Network, Node
from flexgrid.model.scenario import Demand, GroupOrder, PhysicsName, RiskGroup, Scenario
from flexgrid.model.spans import StatedSpan

if TYPE_CHECKING:
    import networkx as nx

Built = TypeVar("Built")

_DEMAND_WORDS = ("uniform", "topology")
_WIDEST_WITHOUT_RAMAN_THZ = 6  # an extended C band, where Raman scattering costs about half a dB


def load_scenario(
    path: str | os.PathLike[str] | None = None,
    *,
    topology: "str | Path | Network | nx.Graph | None" = None,
    beta: float | None = None,
    guard_slots: int | None = None,
    slots: int | None = None,
    groups: int | None = None,
    max_paths: int | None = None,
    physics: PhysicsName | None = None,
    group_order: GroupOrder | None = None,
    route_factor: float | None = None,
    default_km: float | None = None,
    demands: object = None,
    mirror_demands: bool | None = None,
    node_disjoint: bool | None = None,
    include_unservable: bool | None = None,
    progress: Progress = no_progress,
    **keys: Any,
) -> Scenario:
    """The scenario in a TOML file, with each keyword that is not None put in place of the file's value.

    Args:
        path: A scenario file. Without one, every key has its default.
        topology: A built-in name, a `topohub:` name, a file, a networkx graph or a scenario's `network`.
        beta: The share of its rate that a cut may cost a service.
        guard_slots: Slots added to each flow.
        slots: Slots on each fibre.
        groups: K, the groups of each size for a pair.
        max_paths: The most routes in a group.
        physics: "standard" or "published" for the paper's, or "gn" for nonlinear noise and real transceivers.
        group_order: "hop-sum" or "shortest-first".
        route_factor: Fibre km for each great-circle km, where only coordinates are given.
        default_km: The length of links that have neither a length nor coordinates.
        demands: The weights of ordered pairs: a file, a dict {(source, target): weight}, a square array whose rows
            are sources, "uniform" or "topology". By default, the topology's own if it has any.
        mirror_demands: Count each demand in both directions.
        node_disjoint: The routes of a group share no node but their ends.
        include_unservable: Also draw pairs that no group can serve.
        progress: Called with a step's name, the units done and the units in all, while GNPy works.
        **keys: Any other key of a scenario file, without its section: `rates_gbps=[100, 400]`, `grooming=True`.

    Raises:
        InputError: For bad input. Doubts about input that is accepted are Notice warnings.

    >>> scenario = load_scenario(topology="cost239", guard_slots=1, rates_gbps=[100, 400])
    >>> len(scenario.network.links), scenario.spectrum.slots, scenario.rates_mbps
    (26, 128, (100000, 400000))
    """
    if not isinstance(path, str | os.PathLike | None):
        raise InputError(f"the path is a {type(path).__name__}; give a scenario file, or a network as topology=")
    file = None if path is None else Path(path)
    stored = {} if file is None else _with_paths(file, read_settings(file))
    named: Settings = {"beta": beta, "route_factor": route_factor, "default_km": default_km, "physics": physics}
    named |= {"slots": slots, "guard_slots": guard_slots, "groups": groups, "max_paths": max_paths}
    flags = {"mirror_demands": mirror_demands, "node_disjoint": node_disjoint, "include_unservable": include_unservable}
    overrides = keyword_settings({**named, **flags, "group_order": group_order, **keys})
    settings = _merged(_still_applying(file, stored, overrides), overrides)
    if settings["grooming"].get("enabled") or any(map(settings["spectrum"].get, ("bands", "best_launch"))):
        settings["physics"].setdefault("preset", "gn")

    topology = (settings.get("topology") or None) if topology is None else topology
    if topology is None:
        remedy = "give --topology" if file is None else f'add topology = "..." to {file}, or give --topology'
        raise InputError(f"no network is given; {remedy} with a topology file or one of {', '.join(BUILT_IN)}")
    options = _blaming_file(file, stored, settings, _read_options)
    read = _read_network(topology, options)
    scenario = _blaming_file(file, stored, settings, lambda chosen: build_scenario(chosen, read.network))
    scenario = replace(
        scenario,
        routing=replace(scenario.routing, risk_groups=read.risk_groups + scenario.routing.risk_groups),
        traffic=replace(scenario.traffic, demands=_demands(demands, settings, file, read)),
    )
    if settings["spectrum"].get("best_launch") and preset_of(settings["physics"]) != "gn":
        raise InputError("only the gn physics has a best launch power; use --physics gn, or leave out --best-launch")
    grooming = _blaming_file(file, stored, settings, lambda chosen: grooming_of(chosen, read.network))
    pools = _blaming_file(file, stored, settings, lambda chosen: transceiver_pools(chosen, read.network))
    if preset_of(settings["physics"]) == "gn":
        sites = _blaming_file(file, stored, settings, lambda chosen: regenerator_sites(chosen, read.network))
        topology_file = TopologyFile(read.origin, read.format, read.spans)
        scenario = with_equipment(scenario, settings, sites, topology_file, progress)
    scenario = replace(scenario, grooming=grooming, transceivers_per_node=pools)
    scenario.__post_init__()
    by_noise = any(format.snr_per_bit_db is not None for format in scenario.physics.formats)
    if by_noise:
        _notify_of_wide_band(scenario)
    is_unsaid = preset_of(settings["physics"]) != "gn" and "preset" not in settings["physics"]
    if by_noise and is_unsaid and read.format and read.origin.casefold() not in BUILT_IN:
        notify(
            f"{read.origin}: the default physics is the paper's, which is 5 to 8 dB more optimistic than GNPy;"
            " use --physics gn for real equipment, or --physics standard to keep it"
        )
    return scenario


def _notify_of_wide_band(scenario: Scenario) -> None:
    spectrum = scenario.spectrum
    thz = spectrum.slots * spectrum.slot_ghz / 1000
    if thz > _WIDEST_WITHOUT_RAMAN_THZ and not spectrum.bands:
        notify(
            f"the spectrum is {thz:.3g} THz wide, and is treated as one band without Raman scattering, which is too"
            f" optimistic beyond {_WIDEST_WITHOUT_RAMAN_THZ} THz; give it as bands, such as --bands C+L"
        )


def named_files(file: Path) -> list[Path]:
    """The files that a scenario file names."""
    stored = _merged(_with_paths(file, read_settings(file)), {})
    inputs = [each for each in (stored.get("topology"), stored["traffic"].get("demands")) if isinstance(each, Path)]
    if names_a_file(pools := stored.get("transceivers_per_node")):
        inputs.append(Path(str(pools)))
    return inputs + [Path(stored["physics"][key]) for key in ("equipment", "transceivers") if key in stored["physics"]]


def _with_paths(file: Path, stored: Settings) -> Settings:
    """Edits `stored`, so that the files that it names are found from any folder."""
    traffic, physics = stored.get("traffic", {}), stored.get("physics", {})
    if stored.get("topology") and not is_network_name(stored["topology"]):
        stored["topology"] = _beside(file, stored["topology"])
    if isinstance(traffic.get("demands"), str) and traffic["demands"].casefold() not in _DEMAND_WORDS:
        traffic["demands"] = _beside(file, traffic["demands"])
    if names_a_file(stored.get("transceivers_per_node")):
        stored["transceivers_per_node"] = str(_beside(file, stored["transceivers_per_node"]).absolute())
    if "equipment" in physics:
        physics["equipment"] = str(_beside(file, physics["equipment"]))
    if "transceivers" in physics and not built_in_name(physics["transceivers"]):
        physics["transceivers"] = str(_beside(file, physics["transceivers"]).absolute())
    return stored


def _still_applying(file: Path | None, stored: Settings, overrides: Settings) -> Settings:
    """The file's settings, less those that belong to a physics, rates or a spectrum that the overrides replace."""
    physics, traffic = stored.get("physics", {}), stored.get("traffic", {})
    preset = overrides["physics"].get("preset")
    if preset and not preset == preset_of(physics) == "gn":
        replaced = sorted({*foreign_keys(physics, preset), *physics.keys() & {"formats", "transmitter_osnr_db"}})
        if replaced:
            notify(f"{file}: physics {preset!r} takes the place of the file's {' and '.join(replaced)}")
        physics = without(physics, *replaced)
    rates = {key: overrides["traffic"][key] for key in overrides["traffic"].keys() & {"rates_gbps", "rate_range_gbps"}}
    if any(traffic.get(key) != value for key, value in rates.items()):
        if "rate_weights" in traffic and "rate_weights" not in overrides["traffic"]:
            notify(f"{file}: its rate_weights belong to its own rates, so the rates that you give are equally likely")
        traffic = without(traffic, "rates_gbps", "rate_range_gbps", "rate_weights")
    spectrum = stored.get("spectrum", {})
    if overrides["spectrum"].get("bands") and (replaced := sorted(spectrum.keys() & {"slots", "start_thz"})):
        notify(f"{file}: the bands take the place of the file's {' and '.join(replaced)}")
        spectrum = without(spectrum, *replaced)
    return stored | {"physics": physics, "traffic": traffic, "spectrum": spectrum}


def _merged(stored: Settings, overrides: Settings) -> Settings:
    return stored | overrides | {name: stored.get(name, {}) | overrides.get(name, {}) for name in SECTIONS}


def _beside(file: Path, name: str) -> Path:
    """A path in a scenario file starts from that file's folder, and may have been typed on Windows."""
    if "\0" in name:
        raise InputError(f"{file}: the path {name[:60]!r} holds a NUL; remove it")
    return file.parent / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 - Path's raises for unknown users


def _blaming_file(file: Path | None, stored: Settings, settings: Settings, build: Callable[[Settings], Built]) -> Built:
    """Name the file in a message, unless the fault came with an override."""
    try:
        return build(settings)
    except InputError as error:
        try:
            build(_merged(stored, {}))
        except InputError as own_error:
            if file is not None and str(own_error) == str(error):
                raise InputError(f"{file}: {error}") from None
        raise error from None


def _read_options(settings: Settings) -> ReadOptions:
    """The paper's physics keeps one length for a link, and so the table ids of release 1.0."""
    given = {field.name: settings[field.name] for field in fields(ReadOptions) if field.name in settings}
    return ReadOptions(**given, by_direction=preset_of(settings["physics"]) == "gn")


class _Read(NamedTuple):
    """A network, and what came with it."""

    network: Network
    origin: str  # as messages name it
    format: str = ""
    demands: tuple[Entry, ...] = ()
    risk_groups: tuple[RiskGroup, ...] = ()
    spans: tuple[tuple[StatedSpan, ...], ...] = ()  # by fibre number


def _read_network(source: Any, options: ReadOptions) -> _Read:
    if isinstance(source, Network):
        return _Read(_with_floats(source), source.name)
    if is_graph(source):
        topology = read_graph(source, options)
        source = topology.name
    elif isinstance(source, str | Path):
        topology = read_topology(source, options)
    else:
        raise InputError(f"topology is a {type(source).__name__}; give a name, a path, a networkx graph or a Network")
    with located(source):
        network = topology.network()
    if topology.km_basis != "stated":
        notify(f"{source}: lengths are {topology.basis_in_words()}")
    risk_groups = tuple(RiskGroup(name, links) for name, links in topology.risk_groups.items())
    spans = tuple(way for link in topology.links for way in (link.spans, link.back_spans or link.spans))
    return _Read(network, str(source), topology.format, topology.demands, risk_groups, spans)


def _with_floats(network: Network) -> Network:
    """A table's id hashes the scenario, so a length of 100 must be the same as 100.0."""

    def floated(part: Node | Link) -> dict[str, Any]:
        return {key: each if isinstance(each, str | None) else float(each) for key, each in asdict(part).items()}

    nodes, links = (Node(**floated(node)) for node in network.nodes), (Link(**floated(link)) for link in network.links)
    return Network(network.name, tuple(nodes), tuple(links), network.geographic)


def _demands(given: object, settings: Settings, file: Path | None, read: _Read) -> tuple[Demand, ...]:
    mirror = settings["traffic"].get("mirror_demands")
    if given is None and isinstance(given := settings["traffic"].get("demands"), list):
        places = (f"traffic.demands[{number}]" for number in range(1, len(given) + 1))
        entries = [Entry(d["source"], d["target"], d["weight"], place) for d, place in zip(given, places, strict=True)]
        with located(file or "load_scenario"):
            return weigh(entries, read.network, bool(mirror), file or "load_scenario")
    word = given.casefold() if isinstance(given, str) else None
    if word == "uniform" or (given is None and not read.demands):
        return ()
    if word == "topology" or given is None:
        return _own_demands(read, mirror)
    if isinstance(given, str | os.PathLike):
        return read_demands(Path(given), read.network, mirror, settings.get("encoding"))
    return given_demands(given, read.network, mirror)


def _own_demands(read: _Read, mirror: bool | None) -> tuple[Demand, ...]:
    mirror = is_undirected(read.demands) if mirror is None else mirror
    with located(read.origin):
        demands = weigh(read.demands, read.network, mirror, read.origin)
    notify(
        f"{read.origin}: traffic follows the file's {counted(len(read.demands), 'demand')}, each"
        f" {'in both directions' if mirror else 'one way'}; --demands uniform makes all pairs equally likely"
    )
    return demands
