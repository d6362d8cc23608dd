"""A table made ready for the allocator. It pickles and imports no compiled code, so another process may build it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import compile_table, footprint_of
from flexgrid.admission.policies.arrays import CompiledPolicy, compile_policy
from flexgrid.base.arrays import Ints, starts_of, take_rows
from flexgrid.model.network import Fibre
from flexgrid.model.service import Flow, Segment, held_fibres
from flexgrid.routing.groups import NO_ROUTE, Groups
from flexgrid.tables.model import Table
from flexgrid.tables.splits import guaranteed_mbps, symmetric_mbps

Demand = tuple[str, str, int]
"""A source, a target and a rate in Mb/s."""

_CACHED = 2**15  # of lists, and of options; the garbage collector skips both, or its pauses would stall calls
_CACHED_OFF_TABLE = 512  # each such list has arrays of its own, of about 11 kB


class Option(Struct, frozen=True, gc=False):
    """A group and a split. Its segments have no slots yet: each `first_slot` is 0."""

    flows: tuple[Flow, ...]
    mean_squeeze: float
    overhead: float
    footprint: NDArray[Any]
    segments: int


class CompiledOptions:
    """A table's options in compiled form, and in the model's types as they are asked for."""

    def __init__(self, table: Table, policy: CompiledPolicy | None) -> None:
        self.compiled = compile_table(table)
        self.policy = policy and policy.with_squeezes(table.option_squeeze)  # None for the fast path
        self._scenario, self._class_start, self._flow_mbps = table.scenario, table.class_start, table.flow_mbps
        self._segments, self._modes = table.segments, table.segment_modes
        self._squeeze, self._overhead = table.option_squeeze, table.option_overhead
        self.two_way = table.scenario.traffic.bidirectional
        self._built: dict[int, Option] = {}
        self._paths: dict[int, tuple[tuple[Fibre, ...], list[int]]] = {}

    def numbers(self, demand_class: int) -> range:
        return range(self._class_start[demand_class], self._class_start[demand_class + 1])

    def __getitem__(self, number: int) -> Option:
        option = self._built.get(number)
        if option is None:
            if len(self._built) >= _CACHED:
                del self._built[next(iter(self._built))]
            option = self._built[number] = self._build(number)
        return option

    def _path(self, path: int) -> tuple[tuple[Fibre, ...], list[int]]:
        """Its fibres, which all its options share, and the numbers of those that a service holds."""
        if path not in self._paths:
            if len(self._paths) >= _CACHED:
                self._paths.clear()
            start, end = self._segments.path_start[path : path + 2]
            network = self._scenario.network
            fibres = tuple(network.fibre_ids[fibre] for fibre in self._segments.path_fibres[start:end].tolist())
            self._paths[path] = fibres, [network.fibre_numbers[fibre] for fibre in held_fibres(fibres, self.two_way)]
        return self._paths[path]

    def _build(self, number: int) -> Option:
        segments, modes = self._segments, self._modes
        by_flow: dict[int, list[Segment]] = {}
        paths, widths = [], []
        for row in range(segments.option_start[number], segments.option_start[number + 1]):
            fibres, held = self._path(segments.path.item(row))
            paths.append(held)
            widths.append(segments.slots.item(row))
            mode, guard_slots = modes.names[modes.mode[row]], self._scenario.spectrum.guard_slots
            segment = Segment(fibres, mode, 0, widths[-1], modes.carriers.item(row), guard_slots)
            by_flow.setdefault(segments.flow.item(row), []).append(segment)
        flows = tuple(Flow(self._flow_mbps.item(number, flow), tuple(own)) for flow, own in by_flow.items())
        footprint = footprint_of(paths, widths, self._scenario.spectrum.slots)
        return Option(flows, self._squeeze.item(number), self._overhead.item(number), footprint, len(paths))


class OptionList(Struct, frozen=True, gc=False):
    """The ranked options of one demand."""

    options: CompiledOptions
    demand_class: int
    guaranteed_mbps: int
    has_groups: bool  # the pair has disjoint routes, in reach or not
    off_table: bool  # the table lacks this rate, so each group has a symmetric split
    two_way: bool  # a service holds its slots on the reverse fibres too

    def ranked(self) -> list[Option]:
        return [self.options[number] for number in self.options.numbers(self.demand_class)]


class AdmissionTable:
    """The options for any two nodes and any rate, whether the table lists that rate or not."""

    def __init__(self, table: Table) -> None:
        self.id, self.scenario = table.id, table.scenario
        self.table = replace(table)  # without its derived arrays
        self.options = CompiledOptions(table, None if table.policy.is_first_fit else compile_policy(table))
        self._rate_numbers = {mbps: number for number, mbps in enumerate(table.scenario.rates_mbps)}
        self._lists: tuple[dict[Demand, OptionList], ...] = ({}, {})  # by whether two ways were asked for
        self._derived = 0  # how many of those lists were worked out on demand

    def options_for(self, source: str, target: str, mbps: int, two_way: bool = False) -> OptionList:
        """The nodes must be two of the network's. All services of a table for bidirectional traffic are two-way."""
        demand, lists = (source, target, mbps), self._lists[two_way]
        if demand not in lists:
            self.prepare([demand], two_way)
        return lists[demand]

    def prepare(self, demands: Collection[Demand], two_way: bool = False) -> None:
        """Make ready the lists of many demands at once, which is much faster where the table does not hold them."""
        lists, table = self._lists[two_way], self.table
        if len(lists) >= _CACHED or self._derived >= _CACHED_OFF_TABLE:
            self._derived = 0
            for each in self._lists:
                each.clear()
        if two_way and not self.options.two_way:
            table = self._two_way_table
        listed: dict[Demand, int] = {}
        lacking: dict[Demand, int] = {}
        for demand in demands:
            if demand not in lists:
                pair, rate = self.scenario.network.pair(*demand[:2]), self._rate_numbers.get(demand[2])
                if rate is None:
                    lacking[demand] = pair
                else:
                    listed[demand] = self.scenario.demand_class(pair, rate)
        if table is self.table:
            lists |= {demand: self._list(demand, self.options, number) for demand, number in listed.items()}
            listed.clear()
        for wanted, options_of in ((listed, _as_listed), (lacking, _symmetric)):
            if wanted:
                self._derived += len(wanted)
                mbps = np.array([mbps for *_, mbps in wanted])
                own_table = _in_reach(table, mbps, *options_of(table, np.array([*wanted.values()]), mbps))
                options = CompiledOptions(own_table, self.options.policy)
                lists |= {demand: self._list(demand, options, number) for number, demand in enumerate(wanted)}

    @cached_property
    def _two_way_table(self) -> Table:
        traffic = msgspec.structs.replace(self.scenario.traffic, bidirectional=True)
        return replace(self.table, scenario=msgspec.structs.replace(self.scenario, traffic=traffic))

    def _list(self, demand: Demand, options: CompiledOptions, demand_class: int) -> OptionList:
        source, target, mbps = demand
        guaranteed = guaranteed_mbps(mbps, self.scenario.beta) if self.table.protected else 0
        has_groups = bool(self.table.groups.of_pair(self.scenario.network.pair(source, target)))
        return OptionList(
            options, demand_class, guaranteed, has_groups, mbps not in self._rate_numbers, options.two_way
        )


@dataclass(frozen=True, eq=False, repr=False)
class _OffTable(Table):
    """A table whose demand classes are any list of pairs and rates."""

    class_mbps: Ints = field(kw_only=True)

    @cached_property
    def option_rate_mbps(self) -> Ints:
        return self.class_mbps[self.option_class]


def _as_listed(table: Table, demand_classes: Ints, mbps: Ints) -> tuple[Ints, Ints, Ints]:
    """For each of the table's options for these demands: the demand's place among them, the group and the split."""
    classes, options = take_rows(table.class_start, demand_classes)
    return classes, table.option_group[options], table.flow_mbps[options]


def _symmetric(table: Table, pairs: Ints, mbps: Ints) -> tuple[Ints, Ints, Ints]:
    """As `_as_listed`, with a symmetric split of each rate on each of its pair's groups."""
    groups = table.groups
    classes, chosen = take_rows(groups.pair_start, pairs)
    sizes = range(1, groups.group_routes.shape[1] + 1)
    shares = np.array([[symmetric_mbps(rate, table.scenario.beta, size) for size in sizes] for rate in mbps.tolist()])
    share = shares[classes, groups.group_size[chosen] - 1]
    return classes, chosen, np.where(groups.group_routes[chosen] == NO_ROUTE, 0, share[:, None])


def _in_reach(table: Table, mbps: Ints, classes: Ints, chosen: Ints, splits: Ints) -> Table:
    """A table with a class for each of these rates, and those of the options that are in reach."""

    def with_options(kept: Ints) -> Table:
        class_start = starts_of(np.bincount(classes[kept], minlength=len(mbps)))
        own_groups = _copy_groups(table.groups, class_start, chosen[kept])
        parts = (table.scenario, own_groups, class_start, np.arange(len(kept)), splits[kept], table.protected)
        return _OffTable(*parts, class_mbps=mbps)

    every = with_options(np.arange(len(chosen)))
    return every if every.option_in_reach.all() else with_options(np.flatnonzero(every.option_in_reach))


def _copy_groups(groups: Groups, class_start: Ints, chosen: Ints) -> Groups:
    """The chosen groups with only their own routes, so that the work does not grow with the table."""
    group_routes = groups.group_routes[chosen]
    present = group_routes != NO_ROUTE
    routes, group_routes[present] = np.unique(group_routes[present], return_inverse=True)
    _, hops = take_rows(groups.route_start, routes)
    route_start = starts_of(groups.route_start[routes + 1] - groups.route_start[routes])
    return Groups(class_start, group_routes, route_start, groups.route_fibres[hops])
