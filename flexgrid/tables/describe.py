"""A table in users' terms: its flows by name, a summary, and what differs between two tables."""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import msgspec
import numpy as np

from flexgrid.base.files.csv_output import Cell
from flexgrid.base.route_text import list_text, route_text
from flexgrid.model.scenario import Scenario
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.tables.model import Table
from flexgrid.tables.reach import physics_name, physics_text
from flexgrid.tables.splits import squeeze_by_route

EXPORT_HEADER = ("source", "target", "rate_gbps", "rank", "nodes", "gbps", "modulation", "slots")
_SEGMENT_HEADER = ("flow", "segment", "carriers")


class SegmentSummary(NamedTuple):
    nodes: list[str]
    km: float
    mode: str
    carriers: int
    slots: int
    bands: tuple[str, ...] = ()  # those that it may take, where the scenario lists some

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if name != "bands" or value}


class FlowView(NamedTuple):
    """A groomed flow has no modulation, slots or segments, since each request chooses its own lightpaths."""

    nodes: list[str]
    links: list[int]
    km: float
    rate_gbps: float
    modulation: str | None  # of its first segment
    slots: int | None  # of its widest segment
    squeeze_if_cut: float
    segments: list[SegmentSummary]


class OptionSummary(NamedTuple):
    rate_gbps: float
    rank: int
    group: int  # counted within the pair
    squeeze: float
    overhead: float
    flows: list[FlowView]
    class_name: str = ""

    def as_json(self) -> dict[str, Any]:
        flows = [flow._asdict() | {"segments": [each.as_json() for each in flow.segments]} for flow in self.flows]
        return _with_class_key(self._asdict() | {"flows": flows})


def pair_options(table: Table, pair: int) -> Iterator[OptionSummary]:
    scenario = table.scenario
    own = slice(*table.class_start[[scenario.demand_class(pair, 0), scenario.demand_class(pair + 1, 0)]].tolist())
    flows = _flows(table, own)
    for option in range(own.start, own.stop):
        demand_class, group = int(table.option_class[option]), int(table.option_group[option])
        yield OptionSummary(
            scenario.traffic.rates_gbps[scenario.pair_and_rate(demand_class)[1]],
            option - int(table.class_start[demand_class]),
            group - int(table.groups.pair_start[pair]),
            float(table.option_squeeze[option]),
            float(table.option_overhead[option]),
            list(islice(flows, table.groups.group_size[group])),
            scenario.class_names[scenario.class_number(demand_class)],
        )


def _flows(table: Table, options: slice) -> Iterator[FlowView]:
    """Those of a run of options, in order."""
    network, groups, optics = table.scenario.network, table.groups, table.optics
    routes, mbps = groups.group_routes[table.option_group[options]], table.flow_mbps[options]
    present = routes != NO_ROUTE
    cuts = squeeze_by_route(mbps, table.option_rate_mbps[options])

    @cache
    def named_path(path: int) -> tuple[list[str], float]:
        fibres = groups.route_fibres[optics.path_start[path] : optics.path_start[path + 1]].tolist()
        return network.route_names(fibres), sum(network.fibre_km[fibre] for fibre in fibres)

    @cache
    def named_route(route: int) -> tuple[list[str], list[int], float]:
        fibres = groups.route(route)
        return network.route_names(fibres), [fibre // 2 for fibre in fibres], float(optics.route_km[route])

    if table.scenario.grooming:
        for route, rate, cut in zip(*(each[present].tolist() for each in (routes, mbps, cuts)), strict=True):
            yield FlowView(*named_route(route), rate / 1000, None, None, cut, [])
        return
    band = None if table.option_band is None else table.option_band[options][np.nonzero(present)[0]]
    flow, paths, lit = optics.segments(routes[present], mbps[present], band)
    by_flow: list[list[SegmentSummary]] = [[] for _ in range(present.sum())]
    columns = (flow, paths, *lit, optics.bands_of(paths, lit.mode))
    for number, path, mode, carriers, slots, bands in np.transpose(columns).tolist():
        names = tuple(table.scenario.spectrum.band_names(bands))
        by_flow[number].append(
            SegmentSummary(*named_path(path), optics.transmission.names[mode], carriers, slots, names)
        )
    for route, rate, cut, own in zip(*(each[present].tolist() for each in (routes, mbps, cuts)), by_flow, strict=True):
        yield FlowView(*named_route(route), rate / 1000, own[0].mode, max(each.slots for each in own), cut, own)


def mode_text(mode: str, carriers: int) -> str:
    return mode if carriers == 1 else f"{carriers} x {mode}"


def _plain(number: float) -> float:
    return int(number) if number == int(number) else number


def export_rows(table: Table) -> Iterator[tuple[Cell, ...]]:
    """The header, then a row for each segment. Only under gn can a flow have several, so only then are they counted.

    A groomed flow has one row, without a mode, slots or carriers.
    """
    counted = table.scenario.physics.gn is not None
    has_classes = bool(table.scenario.traffic.classes)
    has_bands = bool(table.scenario.spectrum.bands)
    yield EXPORT_HEADER + _SEGMENT_HEADER * counted + ("class",) * has_classes + ("bands",) * has_bands
    for pair in np.flatnonzero(np.diff(table.groups.pair_start)).tolist():
        ends = table.scenario.network.pair_names(pair)
        for option in pair_options(table, pair):
            place = (*ends, _plain(option.rate_gbps), option.rank)
            named = (option.class_name,) * has_classes
            for number, flow in enumerate(option.flows):
                if not flow.segments:
                    unlit = (route_text(flow.nodes), _plain(flow.rate_gbps), None, None)
                    yield (*place, *unlit, number, None, None, *named, *[None] * has_bands)
                for at, segment in enumerate(flow.segments):
                    lit = (route_text(segment.nodes), _plain(flow.rate_gbps), segment.mode, segment.slots)
                    bands = (list_text(segment.bands),) * has_bands
                    yield (*place, *lit, *(number, at, segment.carriers) * counted, *named, *bands)


def summary(table: Table) -> dict[str, Any]:
    scenario, network = table.scenario, table.scenario.network
    lists_of_a_pair = scenario.class_count // scenario.pair_count
    return {
        "table_id": table.id,
        "network": network.name,
        "nodes": len(network.nodes),
        "links": len(network.links),
        "beta": scenario.beta,
        "slots": scenario.spectrum.slots,
        "guard_slots": scenario.spectrum.guard_slots,
        "rates_gbps": scenario.traffic.rates_gbps,
        "physics": physics_name(scenario),
        "physics_text": physics_text(scenario),
        "protected": table.protected,
        "bidirectional": scenario.traffic.bidirectional,
        "policy": table.policy.describe(),
        **_equipment(scenario),
        **({"classes": msgspec.to_builtins(classes)} if (classes := scenario.traffic.classes) else {}),
        "groups": len(table.groups.group_size),
        "options": len(table.option_group),
        "empty_lists": int((np.diff(table.class_start) == 0).sum()) - len(network.nodes) * lists_of_a_pair,
        "provenance": msgspec.structs.asdict(table.provenance),
    }


def _equipment(scenario: Scenario) -> dict[str, Any]:
    """Grooming's settings, the pools and the bands. Each is left out if the scenario has none."""
    names = scenario.network.names
    facts: dict[str, Any] = {}
    if grooming := scenario.grooming:
        facts["grooming"] = msgspec.structs.asdict(grooming) | {"switches": [names[at] for at in grooming.switches]}
    if pools := scenario.transceivers_per_node:
        facts["pools"] = {name: size for name, size in zip(names, pools, strict=True) if size is not None}
    if scenario.spectrum.bands:
        facts["bands"] = band_facts(scenario)
    return facts


def band_facts(scenario: Scenario) -> list[dict[str, Any]]:
    """Each band, with the number of its first slot and the numbers of all the links that have it."""
    spectrum = scenario.spectrum
    return [
        msgspec.structs.asdict(band)
        | {
            "first_slot": slots.start,
            "slots": len(slots),
            "links": list(band.links or range(len(scenario.network.links))),
        }
        for band, slots in zip(spectrum.bands, spectrum.band_slots, strict=True)
    ]


class ListChange(NamedTuple):
    source: str
    target: str
    rate_gbps: float
    first_rank: int  # where the two lists part
    class_name: str = ""

    def as_json(self) -> dict[str, Any]:
        return _with_class_key(self._asdict())


def _with_class_key(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has the key "class", and only where a table lists classes."""
    name = fields.pop("class_name")
    return fields | {"class": name} if name else fields


def scenario_changes(old: Table, new: Table) -> dict[str, tuple[object, object]]:
    """The settings that differ, by their dotted names."""

    def flattened(value: object, name: str) -> dict[str, object]:
        if not isinstance(value, dict):
            return {name: value}
        return {k: v for key, item in value.items() for k, v in flattened(item, f"{name}.{key}".lstrip(".")).items()}

    def settings(table: Table) -> dict[str, object]:
        own = {"protected": table.protected, "policy": msgspec.to_builtins(msgspec.structs.asdict(table.policy))}
        return flattened(msgspec.to_builtins(table.scenario) | own, "")

    before, after = settings(old), settings(new)
    changes = {name: (before.get(name), after.get(name)) for name in before | after}
    return {name: values for name, values in changes.items() if values[0] != values[1]}


def list_changes(old: Table, new: Table) -> Iterator[ListChange]:
    """The lists whose routes, rates, formats or slots differ. Pairs are matched by name."""
    for ends in dict.fromkeys([*_pairs_with_groups(old), *_pairs_with_groups(new)]):
        before, after = _lists(old, ends), _lists(new, ends)
        for class_name, rate in sorted(before.keys() | after.keys()):
            first = before.get((class_name, rate), [])
            second = after.get((class_name, rate), [])
            if first != second:
                differing = (rank for rank, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
                yield ListChange(*ends, rate, next(differing, min(len(first), len(second))), class_name)


def _pairs_with_groups(table: Table) -> list[tuple[str, str]]:
    return [*map(table.scenario.network.pair_names, np.flatnonzero(np.diff(table.groups.pair_start)).tolist())]


def _lists(table: Table, ends: tuple[str, str]) -> dict[tuple[str, float], list[list[FlowView]]]:
    network = table.scenario.network
    lists: dict[tuple[str, float], list[list[FlowView]]] = {}
    if all(end in network.numbers for end in ends):
        for option in pair_options(table, network.pair(*ends)):
            lists.setdefault((option.class_name, option.rate_gbps), []).append(option.flows)
    return lists
