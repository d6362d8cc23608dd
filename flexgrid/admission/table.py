"""A table made ready for admission. It pickles and imports no compiled code, so another process may build it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.grooming import Tariff
from flexgrid.admission.options import DEMAND, OptionLists
from flexgrid.admission.policies.arrays import compile_policy
from flexgrid.base.arrays import Ints, starts_of, take_rows
from flexgrid.model.service import Flow, Request
from flexgrid.model.service_class import Goal
from flexgrid.routing.groups import NO_ROUTE, Groups
from flexgrid.tables.model import Table
from flexgrid.tables.policy import GroomingPrices

_CACHED_DEMANDS = 256  # whose lists were worked out one by one; each takes about 11 kB


class AdmissionTable:
    """The options for any two nodes and any rate, whether the table lists that rate or not.

    A *subject* is a demand's number. Those below `class_count` are the table's demand classes, and the rest count on
    through lists that were worked out on demand.
    """

    id = ""  # which services are marked with. Only a controller works it out, since that takes long

    def __init__(self, table: Table) -> None:
        table.check_policy()
        self.scenario = table.scenario
        self.service_class = table.service_class
        self.class_count = table.scenario.class_count
        self.two_way = table.scenario.traffic.bidirectional  # whether all services are
        self.table = replace(table)  # without its derived arrays
        self._rates = np.array(table.scenario.rates_mbps)
        self._rate_numbers = {mbps: number for number, mbps in enumerate(table.scenario.rates_mbps)}
        pairs, rates = table.scenario.pair_and_rate(np.arange(self.class_count))
        policy = None if table.policy.is_first_fit else compile_policy(table)
        self.listed = OptionLists(table, self._demands(pairs, self._rates[rates], self.two_way), policy)
        self.tariff = (
            Tariff.of(self.scenario, table.policy.prices or GroomingPrices()) if self.scenario.grooming else None
        )
        self._single_lists: dict[tuple[int, int, bool], OptionLists] = {}

    def subject_of(self, request: Request, two_way: bool = False) -> tuple[int, OptionLists | None]:
        """A request's subject, and its list if the table lacks it. The nodes must be two of the network's."""
        pair = self.scenario.network.pair(request.source, request.target)
        rate = self._rate_numbers.get(request.mbps)
        if rate is not None and two_way <= self.two_way:
            return self.scenario.demand_class(pair, rate), None
        key = (pair, request.mbps, two_way or self.two_way)
        if key not in self._single_lists:
            if len(self._single_lists) >= _CACHED_DEMANDS:
                del self._single_lists[next(iter(self._single_lists))]
            self._single_lists[key] = self._worked_out(np.array([pair]), np.array([request.mbps]), key[2])
        return self.class_count, self._single_lists[key]

    def subjects_of(self, pairs: Ints, mbps: Ints) -> tuple[Ints, OptionLists | None]:
        """The subject of each of many requests, and the lists of those whose rates the table lacks."""
        rates = self.rate_numbers(mbps)
        subjects = self.scenario.demand_class(pairs, rates)
        if not (lacking := np.flatnonzero(rates < 0)).size:
            return subjects, None
        distinct, places = np.unique(mbps[lacking] * self.scenario.pair_count + pairs[lacking], return_inverse=True)
        subjects[lacking] = self.class_count + places
        own_mbps, own_pairs = np.divmod(distinct, self.scenario.pair_count)
        return subjects, self._worked_out(own_pairs, own_mbps, self.two_way)

    def rate_numbers(self, mbps: Ints) -> Ints:
        """The place of each rate among the table's, or -1."""
        order = self._rates.argsort()
        nearest = order.take(self._rates.searchsorted(mbps, sorter=order), mode="clip")
        return np.where(self._rates[nearest] == mbps, nearest, -1)

    def ranked(self, request: Request, two_way: bool = False) -> list[tuple[Flow, ...]]:
        """The flows of each of a request's options, best first."""
        subject, unlisted = self.subject_of(request, two_way)
        return unlisted.ranked(0) if unlisted else self.listed.ranked(subject)

    def _demands(self, pairs: Ints, mbps: Ints, two_way: bool) -> NDArray[Any]:
        demands = np.zeros(len(pairs), DEMAND)
        rates, places = np.unique(mbps, return_inverse=True)
        pair_start = self.table.groups.pair_start
        demands["mbps"] = mbps
        demands["guaranteed_mbps"] = np.take([*map(self.service_class.guaranteed_mbps, rates.tolist())], places)
        demands["source"], demands["target"] = np.divmod(pairs, len(self.scenario.network.nodes))
        demands["has_groups"] = pair_start[pairs + 1] > pair_start[pairs]
        demands["off_table"] = self.rate_numbers(mbps) < 0
        demands["two_way"] = two_way
        return demands

    def _worked_out(self, pairs: Ints, mbps: Ints, two_way: bool) -> OptionLists:
        """Lists for demands whose rates are all listed, which then keep their options, or all unlisted."""
        table = self._two_way_table if two_way else self.table
        demands = self._demands(pairs, mbps, two_way)
        if demands["off_table"].all():
            classes, chosen, splits = self._even_splits(pairs, mbps)
        else:
            classes, options = take_rows(table.class_start, self.scenario.demand_class(pairs, self.rate_numbers(mbps)))
            chosen = table.option_group[options]
            splits = table.flow_mbps[options]

        def with_options(kept: Ints) -> Table:
            class_start = starts_of(np.bincount(classes[kept], minlength=len(mbps)))
            own_groups = _copy_groups(table.groups, class_start, chosen[kept])
            parts = (table.scenario, own_groups, class_start, np.arange(len(kept)), splits[kept], table.protected)
            return _OffTable(*parts, class_mbps=mbps)

        every = with_options(np.arange(len(chosen)))
        goal = Goal(mbps[classes], demands["guaranteed_mbps"][classes])
        allowed = every.option_in_reach & self.service_class.allows(every.option_outlay, goal)
        own_table = every if allowed.all() else with_options(np.flatnonzero(allowed))
        return OptionLists(own_table, demands, self.listed.policy)

    def _even_splits(self, pairs: Ints, mbps: Ints) -> tuple[Ints, Ints, Ints]:
        """For each group of each demand's pair: the demand's place, the group, and an even split of the rate."""
        groups = self.table.groups
        classes, chosen = take_rows(groups.pair_start, pairs)
        sizes = range(1, groups.group_routes.shape[1] + 1)
        even_share = self.service_class.even_share_mbps
        shares = np.array([[even_share(rate, size) for size in sizes] for rate in mbps.tolist()])
        share = shares[classes, groups.group_size[chosen] - 1]
        return classes, chosen, np.where(groups.group_routes[chosen] == NO_ROUTE, 0, share[:, None])

    @cached_property
    def _two_way_table(self) -> Table:
        traffic = msgspec.structs.replace(self.scenario.traffic, bidirectional=True)
        return replace(self.table, scenario=msgspec.structs.replace(self.scenario, traffic=traffic))


@dataclass(frozen=True, eq=False, repr=False)
class _OffTable(Table):
    """A table whose demand classes are any list of pairs and rates."""

    class_mbps: Ints = field(kw_only=True)

    @cached_property
    def option_rate_mbps(self) -> Ints:
        return self.class_mbps[self.option_class]


def _copy_groups(groups: Groups, class_start: Ints, chosen: Ints) -> Groups:
    """The chosen groups with only their own routes, so that the work does not grow with the table."""
    group_routes = groups.group_routes[chosen]
    present = group_routes != NO_ROUTE
    routes, group_routes[present] = np.unique(group_routes[present], return_inverse=True)
    _, hops = take_rows(groups.route_start, routes)
    route_start = starts_of(groups.route_start[routes + 1] - groups.route_start[routes])
    return Groups(class_start, group_routes, route_start, groups.route_fibres[hops])
