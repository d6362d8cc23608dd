"""A table made ready for admission. It pickles and imports no compiled code, so another process may build it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import msgspec
import numpy as np

from flexgrid.admission.grooming import Tariff
from flexgrid.admission.options import DEMAND, OptionLists
from flexgrid.admission.policies.arrays import compile_policy
from flexgrid.base.arrays import Bools, Ints, Records, rows_of, starts_of, take_rows
from flexgrid.base.errors import InputError, suggestion
from flexgrid.model.network import LinkId
from flexgrid.model.service import Flow, Request
from flexgrid.model.service_class import Goal, Protection, ServiceClass
from flexgrid.model.terms import NO_TERMS, Terms
from flexgrid.routing.groups import NO_ROUTE, Groups
from flexgrid.tables.classes import of_suitable_size, why_no_option, within_latency
from flexgrid.tables.model import Table, allowed_by
from flexgrid.tables.policy import GroomingPrices

_CACHED_DEMANDS = 256  # whose lists were worked out one by one; each takes about 11 kB


class _Wanted(NamedTuple):
    """Some demands, whose classes are all the table's or all another."""

    pairs: Ints
    mbps: Ints
    class_numbers: Ints
    two_way: bool
    other_class: ServiceClass | None = None


class AdmissionTable:
    """The options for any two nodes, any rate and any class of service, whether the table lists those or not.

    A *subject* is a demand's number. Those below `class_count` are the table's demand classes, and the rest count on
    through lists that were worked out on demand.
    """

    id = ""  # which services are marked with. Only a controller works it out, since that takes long

    def __init__(self, table: Table) -> None:
        table.check_policy()
        self.scenario = table.scenario
        self.service_classes = table.service_classes
        self.service_class = table.service_class
        self.shares_backups = table.shares_backups
        self.class_count = table.scenario.class_count
        self.two_way = table.scenario.traffic.bidirectional  # whether all services are
        self.table = replace(table)  # without its derived arrays
        self._rates = np.array(table.scenario.rates_mbps)
        self._rate_numbers = {mbps: number for number, mbps in enumerate(table.scenario.rates_mbps)}
        self._reasons = table.reasons_without_options
        pairs, numbers, rates = np.indices(self.scenario.demand_shape).reshape(3, -1)
        policy = None if table.policy.is_first_fit else compile_policy(table)
        self.listed = OptionLists(
            table, self._demands(_Wanted(pairs, self._rates[rates], numbers, self.two_way)), policy
        )
        self.tariff = (
            Tariff.of(self.scenario, table.policy.prices or GroomingPrices()) if self.scenario.grooming else None
        )
        self._single_lists: dict[object, OptionLists] = {}

    def class_for(self, name: str = "", protection: Protection | None = None) -> ServiceClass:
        """The class of an order that names a class, or a kind of protection, or neither."""
        if name:
            named = self.service_classes[self.class_number(name)]
            if protection not in (None, named.protection):
                raise InputError(
                    f"class {named.name!r} has the protection {named.protection}, not {protection}; ask for one"
                )
            return named
        first = self.service_class
        if protection is None or (protection is first.protection and not first.name):
            return first
        beta = self.scenario.beta if protection is Protection.SPLIT else 0.0
        return ServiceClass(protection, beta, first.max_transceivers, first.max_regenerators)

    def class_number(self, name: str) -> int:
        """The place of a named class among the table's. Case does not matter."""
        names = self.scenario.class_names
        for number, known in enumerate(names):
            if known.casefold() == name.casefold():
                return number
        known_ones = f"Its classes are {', '.join(map(repr, names))}." if names[0] else "It lists none."
        raise InputError(f"the table has no class {name[:60]!r}.{suggestion(name[:200], names)} {known_ones}")

    def class_like(self, service_class: ServiceClass) -> int | None:
        """The place of the table's class whose options suit another class best, or None if there is none."""
        if service_class in self.service_classes:
            return self.service_classes.index(service_class)

        def promise(each: ServiceClass) -> tuple[Protection, int]:
            return each.protection, each.guaranteed_mbps(10**9)

        alike = [each for each in self.service_classes if promise(each) == promise(service_class)]
        best = min(alike, key=lambda each: (each.name != service_class.name, bool(each.max_latency_ms)), default=None)
        return None if best is None else self.service_classes.index(best)

    def subject_of(
        self,
        request: Request,
        two_way: bool = False,
        service_class: ServiceClass | None = None,
        terms: Terms = NO_TERMS,
        barred: frozenset[LinkId] = frozenset(),
    ) -> tuple[int, OptionLists | None]:
        """A request's subject, and its list if the table lacks it. The nodes must be two of the network's.

        The list leaves out the options that break the `terms` on latency, or that cross a `barred` link.
        """
        pair = self.scenario.network.pair(request.source, request.target)
        rate = self._rate_numbers.get(request.mbps)
        number = 0 if service_class is None else self.class_like(service_class)
        is_narrowed = barred or (
            terms.bounds_latency and terms != Terms(self.service_classes[number or 0].max_latency_ms)
        )
        if rate is not None and number is not None and two_way <= self.two_way and not is_narrowed:
            return self.scenario.demand_class(pair, rate, number), None
        marks = (two_way or self.two_way, service_class if number is None else None)
        key = (pair, request.mbps, number, marks, terms, barred)
        if key not in self._single_lists:
            if len(self._single_lists) >= _CACHED_DEMANDS:
                del self._single_lists[next(iter(self._single_lists))]
            wanted = _Wanted(np.array([pair]), np.array([request.mbps]), np.array([number or 0]), *marks)
            self._single_lists[key] = self._worked_out(wanted, terms, barred)
        return self.class_count, self._single_lists[key]

    def subjects_of(self, pairs: Ints, mbps: Ints, class_numbers: Ints | int = 0) -> tuple[Ints, OptionLists | None]:
        """The subject of each of many requests, and the lists of those whose rates the table lacks."""
        rates = self.rate_numbers(mbps)
        subjects = self.scenario.demand_class(pairs, rates, class_numbers)
        if not (lacking := np.flatnonzero(rates < 0)).size:
            return subjects, None
        pair_count, classes, _ = self.scenario.demand_shape
        keys = (mbps * classes + class_numbers) * pair_count + pairs
        distinct, places = np.unique(keys[lacking], return_inverse=True)
        subjects[lacking] = self.class_count + places
        rest, own_pairs = np.divmod(distinct, pair_count)
        own_mbps, own_numbers = np.divmod(rest, classes)
        return subjects, self._worked_out(_Wanted(own_pairs, own_mbps, own_numbers, self.two_way))

    def rate_numbers(self, mbps: Ints) -> Ints:
        """The place of each rate among the table's, or -1."""
        order = self._rates.argsort()
        nearest = order.take(self._rates.searchsorted(mbps, sorter=order), mode="clip")
        return np.where(self._rates[nearest] == mbps, nearest, -1)

    def ranked(
        self, request: Request, two_way: bool = False, service_class: ServiceClass | None = None
    ) -> list[tuple[Flow, ...]]:
        """The flows of each of a request's options, best first."""
        subject, unlisted = self.subject_of(request, two_way, service_class)
        return unlisted.ranked(0) if unlisted else self.listed.ranked(subject)

    def _classes_of(self, wanted: _Wanted) -> Sequence[ServiceClass]:
        return [wanted.other_class] if wanted.other_class else self.service_classes

    def _demands(self, wanted: _Wanted) -> Records:
        pairs, mbps, numbers, two_way, other_class = wanted
        classes = self._classes_of(wanted)
        demands = np.zeros(len(pairs), DEMAND)
        rates, places = np.unique(mbps, return_inverse=True)
        guarantees = np.array([[*map(each.guaranteed_mbps, rates.tolist())] for each in classes])
        reasons = (
            why_no_option(self.scenario, self.table.groups, other_class)[:, None] if other_class else self._reasons
        )
        demands["mbps"] = mbps
        demands["guaranteed_mbps"] = guarantees[numbers, places]
        demands["source"], demands["target"] = np.divmod(pairs, len(self.scenario.network.nodes))
        demands["class_number"] = numbers
        demands["why_no_option"] = reasons[pairs, numbers]
        demands["shares_backup"] = np.take([each.shares_backup for each in classes], numbers)
        demands["off_table"] = self.rate_numbers(mbps) < 0
        demands["two_way"] = two_way
        return demands

    def _worked_out(self, wanted: _Wanted, terms: Terms = NO_TERMS, barred: Collection[LinkId] = ()) -> OptionLists:
        """Lists for demands that the table lists, which then keep their options, or that are all unlisted."""
        table = self._two_way_table if wanted.two_way else self.table
        demands = self._demands(wanted)
        bands = None
        if wanted.other_class or demands["off_table"].all():
            owners, chosen, splits = self._even_splits(wanted)
        else:
            listed = self.scenario.demand_class(wanted.pairs, self.rate_numbers(wanted.mbps), wanted.class_numbers)
            owners, options = take_rows(table.class_start, listed)
            chosen = table.option_group[options]
            splits = table.flow_mbps[options]
            bands = None if table.option_band is None else table.option_band[options]

        def with_options(kept: Ints) -> Table:
            class_start = starts_of(np.bincount(owners[kept], minlength=len(demands)))
            own_groups = _copy_groups(table.groups, class_start, chosen[kept])
            parts = (table.scenario, own_groups, class_start, np.arange(len(kept)), splits[kept], table.protected)
            return _OffTable(*parts, option_band=None if bands is None else bands[kept], class_mbps=wanted.mbps)

        every = with_options(np.arange(len(chosen)))
        classes = self._classes_of(wanted)
        numbers = wanted.class_numbers[owners]
        goal = Goal(wanted.mbps[owners], demands["guaranteed_mbps"][owners])
        allowed = every.option_in_reach & allowed_by(classes, numbers, every.option_outlay, goal)
        allowed &= within_latency(self.scenario, every.groups, terms) & ~self._crossing(every.groups, barred)
        for number, each in enumerate(classes):
            suits = within_latency(self.scenario, every.groups, Terms(each.max_latency_ms))
            if table.protected:  # a user's own unprotected table may spread a rate over several routes
                suits &= of_suitable_size(every.groups, each)
            allowed &= suits | (numbers != number)
        own_table = every if allowed.all() else with_options(np.flatnonzero(allowed))
        if (banded := own_table.in_each_band()) is not own_table:  # another band's modes may break the caps
            demand = banded.option_class
            goal = Goal(wanted.mbps[demand], demands["guaranteed_mbps"][demand])
            allowed = allowed_by(classes, wanted.class_numbers[demand], banded.option_outlay, goal)
            own_table = banded.select(np.flatnonzero(allowed))
        return OptionLists(own_table, demands, self.listed.policy)

    def _crossing(self, groups: Groups, links: Collection[LinkId]) -> Bools:
        """By group: whether one of its routes crosses one of the links."""
        numbers = [self.scenario.network.link_numbers[link] for link in links]
        if not numbers:
            return np.zeros(len(groups.group_size), dtype=bool)
        routes = rows_of(groups.route_start)[np.isin(groups.route_fibres // 2, numbers)]
        return np.asarray(np.isin(groups.group_routes, routes).any(axis=1))

    def _even_splits(self, wanted: _Wanted) -> tuple[Ints, Ints, Ints]:
        """For each group of each demand's pair: the demand's place, the group, and an even split of the rate."""
        groups = self.table.groups
        classes = self._classes_of(wanted)
        owners, chosen = take_rows(groups.pair_start, wanted.pairs)
        sizes = range(1, groups.group_routes.shape[1] + 1)
        rates = zip(wanted.class_numbers.tolist(), wanted.mbps.tolist(), strict=True)
        shares = np.array([[classes[number].even_share_mbps(mbps, size) for size in sizes] for number, mbps in rates])
        share = shares[owners, groups.group_size[chosen] - 1]
        return owners, chosen, np.where(groups.group_routes[chosen] == NO_ROUTE, 0, share[:, None])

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
