"""A table's pairs as its file holds them, by name and in Gb/s, and their translation to and from arrays."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain, pairwise, product, repeat
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta, Struct, field

from flexgrid.base import limits
from flexgrid.base.arrays import Ints, starts_of
from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import located
from flexgrid.model.network import Network
from flexgrid.model.scenario import Scenario
from flexgrid.routing.groups import NO_ROUTE, Groups, Route
from flexgrid.tables.model import Provenance, Table
from flexgrid.tables.splits import whole_mbps
from flexgrid.tables.validate import list_place, pair_place

Index = Annotated[int, Meta(ge=0)]
Gbps = Annotated[float, Meta(ge=limits.MIN_GBPS, le=limits.MAX_GBPS)]


class RouteRecord(Struct, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    nodes: list[str]
    links: list[Index] | None = None  # needed only where parallel links leave the nodes ambiguous


class ListRecord(Struct, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    rate_gbps: Gbps
    options: list[tuple[Index, list[Gbps]]]  # a group of the pair, and the rate on each of its routes
    class_name: str = field(default="", name="class")
    bands: list[str] = []  # of each option


class PairRecord(Struct, forbid_unknown_fields=True, gc=False):
    source: str
    target: str
    routes: list[RouteRecord]
    groups: list[Annotated[list[Index], Meta(min_length=1, max_length=limits.MAX_PATHS)]]
    lists: list[ListRecord]


def pair_records(table: Table) -> Iterator[PairRecord]:
    """A record for each pair that has a group."""
    scenario, groups = table.scenario, table.groups
    kinds = list(product(scenario.class_names, scenario.traffic.rates_gbps))
    for pair in np.flatnonzero(np.diff(groups.pair_start)).tolist():
        own = groups.of_pair(pair)
        numbers: dict[int, int] = {}
        rows = [
            [numbers.setdefault(route, len(numbers)) for route in row if route != NO_ROUTE]
            for row in groups.group_routes[own.start : own.stop].tolist()
        ]
        lists = []
        for demand_class, (class_name, rate_gbps) in enumerate(kinds, scenario.demand_class(pair, 0)):
            options = slice(*table.class_start[demand_class:][:2])
            chosen = (table.option_group[options] - own.start).tolist()
            padded = (table.flow_mbps[options] / 1000).tolist()
            ranked = [(group, row[: len(rows[group])]) for group, row in zip(chosen, padded, strict=True)]
            bands = [] if table.option_band is None else table.option_band[options].tolist()
            names = [scenario.spectrum.bands[band].name for band in bands]
            lists.append(ListRecord(rate_gbps, ranked, class_name, names))
        routes = [_route_record(scenario.network, groups.route(route)) for route in numbers]
        yield PairRecord(*scenario.network.pair_names(pair), routes, rows, lists)


def _route_record(network: Network, route: Route) -> RouteRecord:
    nodes = network.route_names(route)
    ambiguous = any(len(network.fibres_between[hop]) > 1 for hop in pairwise(nodes))
    return RouteRecord(nodes, [fibre // 2 for fibre in route] if ambiguous else None)


def table_from_records(
    scenario: Scenario, records: Iterable[PairRecord], protected: bool, provenance: Provenance
) -> Table:
    """Resolve names into arrays, ready for `validate`. Pairs and their lists may come in any order."""
    reader = _Reader(scenario)
    for record in records:
        with located(pair_place(record.source, record.target)):
            reader.add(record)
    return reader.table(protected, provenance)


class _Pair(NamedTuple):
    """One pair in compact arrays, since a large table has millions of routes. Numbers count within the pair."""

    group_size: "array[int]"
    group_routes: "array[int]"
    route_hops: "array[int]"
    route_fibres: "array[int]"
    class_options: "array[int]"  # by class and rate
    option_group: "array[int]"
    flow_mbps: "array[int]"
    option_band: "array[int]"


class _Reader:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._kinds = dict.fromkeys(product(scenario.class_names, scenario.traffic.rates_gbps))
        self._sole_fibre = {hop: each[0] for hop, each in scenario.network.fibres_between.items() if len(each) == 1}
        self._band_numbers = {band.name: number for number, band in enumerate(scenario.spectrum.bands)}
        self._whole_mbps = cache(whole_mbps)
        self._pairs: dict[int, _Pair] = {}

    def add(self, record: PairRecord) -> None:
        number = self._scenario.network.pair(record.source, record.target)
        if number in self._pairs:
            raise InputError("the pair is listed twice; merge its entries")
        pair = self._pairs[number] = _Pair._make(array("i") for _ in _Pair._fields)
        self._add_groups(pair, record)
        lists = {(ranked.class_name, ranked.rate_gbps): ranked for ranked in record.lists}
        if len(lists) < len(record.lists):
            raise InputError("a rate has two lists; merge them")
        if unknown := lists.keys() - self._kinds.keys():
            class_name, rate = min(unknown)
            kinds = "rates" if class_name in self._scenario.class_names else "classes"
            raise InputError(
                f"{list_place(rate, class_name)} is not among the scenario's {kinds}; add it there or remove its list"
            )
        for class_name, rate in self._kinds:
            ranked = lists.get((class_name, rate)) or ListRecord(rate, [])
            self._add_list(pair, class_name, rate, ranked.options)
            if ranked.bands and (len(ranked.bands) != len(ranked.options) or {*ranked.bands} - {*self._band_numbers}):
                raise InputError(f"{list_place(rate, class_name)}: give one of the scenario's bands for each option")
            pair.option_band.extend(map(self._band_numbers.__getitem__, ranked.bands))

    def _add_groups(self, pair: _Pair, record: PairRecord) -> None:
        """Routes are numbered in order of first use, so that a table's id does not depend on its file's order."""
        routes = [self._fibres(record, number) for number in range(len(record.routes))]
        used: dict[Route, int] = {}
        for number, group in enumerate(record.groups):
            if max(group) >= len(routes):
                raise InputError(
                    f"group {number} names route {max(group)}, but the pair has {len(routes)}; count from 0"
                )
            pair.group_size.append(len(group))
            pair.group_routes.extend([used.setdefault(routes[route], len(used)) for route in group])
        pair.route_hops.extend(map(len, used))
        pair.route_fibres.extend(chain.from_iterable(used))

    def _add_list(self, pair: _Pair, class_name: str, rate: float, options: list[tuple[int, list[float]]]) -> None:
        sizes = pair.group_size
        for rank, (group, split) in enumerate(options):
            if group >= len(sizes):
                fault = f"names group {group}, but the pair has {len(sizes)}; count from 0"
            elif len(split) != sizes[group]:
                fault = f"has {len(split)} rates for a group of {sizes[group]} routes; give one for each"
            else:
                pair.option_group.append(group)
                pair.flow_mbps.extend(map(self._whole_mbps, split))
                continue
            raise InputError(f"{list_place(rate, class_name)}, rank {rank} {fault}")
        pair.class_options.append(len(options))

    def _fibres(self, record: PairRecord, number: int) -> Route:
        route = record.routes[number]
        nodes = route.nodes
        if len(nodes) < 2 or nodes[0] != record.source or nodes[-1] != record.target:
            raise InputError(
                f"route {number} does not run from the source to the target; list its nodes, ends included"
            )
        if len(set(nodes)) < len(nodes):
            raise InputError(f"route {number} visits a node twice; remove the loop")
        if route.links is None:
            try:
                return tuple(map(self._sole_fibre.__getitem__, pairwise(nodes)))
            except KeyError:
                pass  # the slow path below names the hop
        elif len(route.links) != len(nodes) - 1:
            raise InputError(
                f"route {number} has {len(nodes)} nodes and {len(route.links)} links; give a link for each hop"
            )
        with located(f"route {number}"):
            hops = zip(pairwise(nodes), route.links or repeat(None), strict=False)
            return tuple(self._scenario.network.fibre_of_hop(*hop, link) for hop, link in hops)

    def table(self, protected: bool, provenance: Provenance) -> Table:
        scenario, numbers = self._scenario, sorted(self._pairs)

        def joined(name: str) -> Ints:
            content = b"".join(getattr(self._pairs[number], name) for number in numbers)
            return np.frombuffer(content, dtype=np.intc).astype(np.int64)

        def counts(name: str) -> Ints:
            """By pair, listed or not."""
            by_pair = np.zeros(scenario.pair_count, dtype=np.int64)
            by_pair[numbers] = [len(getattr(self._pairs[number], name)) for number in numbers]
            return by_pair

        sizes = joined("group_size")
        present = np.arange(sizes.max(initial=1)) < sizes[:, None]
        group_routes = np.full(present.shape, NO_ROUTE)
        first_route = starts_of(counts("route_hops"))[:-1]
        group_routes[present] = joined("group_routes") + first_route.repeat(counts("group_routes"))
        pair_start = starts_of(counts("group_size"))
        groups = Groups(pair_start, group_routes, starts_of(joined("route_hops")), joined("route_fibres"))

        option_group = joined("option_group") + pair_start[:-1].repeat(counts("option_group"))
        flow_mbps = np.zeros((len(option_group), present.shape[1]), dtype=np.int64)
        flow_mbps[present[option_group]] = joined("flow_mbps")
        class_options = np.zeros((scenario.pair_count, len(self._kinds)), dtype=np.int64)
        class_options[numbers] = joined("class_options").reshape(-1, len(self._kinds))
        table = Table(
            scenario, groups, starts_of(class_options.ravel()), option_group, flow_mbps, protected, provenance
        )
        option_band = joined("option_band")
        if not len(option_band):
            return table.in_each_band()
        if len(option_band) != len(option_group):
            raise InputError('some lists have "bands" and others lack them; give them in all lists, or in none')
        return replace(table, option_band=option_band)
