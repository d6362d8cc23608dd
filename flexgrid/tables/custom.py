"""A table from a rule of the user's own."""

from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import msgspec

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_function, require_type
from flexgrid.base.files.documents import located
from flexgrid.model.scenario import Scenario
from flexgrid.model.service_class import Protection, ServiceClass
from flexgrid.routing.groups import Route
from flexgrid.tables.classes import usable_groups
from flexgrid.tables.model import Provenance, Table
from flexgrid.tables.records import ListRecord, PairRecord, RouteRecord, pair_records, table_from_records
from flexgrid.tables.schemes import build_table
from flexgrid.tables.validate import list_place, pair_place, validate


class GroupRoute(NamedTuple):
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    km: float

    @property
    def hops(self) -> int:
        return len(self.links)


Group = tuple[GroupRoute, ...]
Rule = Callable[..., Iterable[tuple[Sequence[GroupRoute | Sequence[str]], Sequence[float]]]]


def make_table(scenario: Scenario, rule: Rule, method: str = "custom", *, protected: bool = True) -> Table:
    """A table whose lists your own rule fills. Options beyond optical reach are left out, and the rest are validated.

    Args:
        scenario: from `load_scenario`.
        rule: `rule(source, target, rate_gbps, groups)` yields the options of one pair and rate, best first. An option
            is a group of disjoint routes and the Gb/s on each. `groups` are the pair's, in DPGR-multi-P order, and
            their routes have `nodes`, `links`, `hops` and `km`. A route of your own is a list of its nodes.
            Where the scenario lists classes, the rule takes a fifth argument: the class, with its `name`,
            `protection` and `beta`. `groups` are then those that suit it.
        method: a name for the table's provenance.
        protected: if False, no cut needs to be survived, and `groups` are the K shortest routes, each on its own.

    Raises:
        InputError: if an option is not valid. The message names its pair and rate.
    """
    require_type("the scenario", scenario, Scenario, "get one from load_scenario")
    classes = scenario.traffic.classes
    require_function("the rule", rule, "source, target, rate_gbps, groups" + ", service_class" * bool(classes))
    require_type("protected", protected, bool, "give True or False")
    baseline = build_table(scenario, "pdpp3s-fm" if protected else "ksp-ff")
    network = scenario.network

    def by_name(route: Route) -> GroupRoute:
        links, km = tuple(fibre // 2 for fibre in route), sum(network.fibre_km[fibre] for fibre in route)
        return GroupRoute(tuple(network.route_names(route)), links, km)

    usable = [usable_groups(scenario, baseline.groups, each) for each in baseline.service_classes]

    def with_own_lists(record: PairRecord) -> PairRecord:
        numbers = baseline.groups.of_pair(network.pair(record.source, record.target))
        groups = [tuple(map(by_name, baseline.groups.routes(number))) for number in numbers]
        pair = _Pair(record, groups)
        record.lists = [
            pair.list_of(rule, rate, list(compress(groups, is_usable[numbers.start : numbers.stop])), service_class)
            for service_class, is_usable in zip(baseline.service_classes, usable, strict=True)
            for rate in scenario.traffic.rates_gbps
        ]
        return record

    records = map(with_own_lists, pair_records(baseline))
    table = table_from_records(scenario, records, baseline.protected, Provenance(str(method))).within_reach()
    validate(table)
    return table


class _Pair:
    """A pair's record, which grows by the groups and routes that the rule brings."""

    def __init__(self, record: PairRecord, groups: list[Group]) -> None:
        self._record = record
        self._numbers = {tuple(map(_key, group)): number for number, group in enumerate(groups)}

    def list_of(self, rule: Rule, rate: float, groups: list[Group], service_class: ServiceClass) -> ListRecord:
        source, target = self._record.source, self._record.target
        given = rule(source, target, rate, groups, *([service_class] if service_class.name else []))
        if not isinstance(given, Iterable):
            raise InputError(
                f"the rule returned {given!r}; yield each option as (group, rates), or return a list of them"
            )
        chosen = list(given)
        with located(f"{pair_place(source, target)}, {list_place(rate, service_class.name)}"):
            options = [self._option(each, service_class.protection is not Protection.NONE) for each in chosen]
            return msgspec.convert({"rate_gbps": rate, "options": options, "class": service_class.name}, ListRecord)

    def _option(self, option: Any, protected: bool) -> tuple[int, list[float]]:
        try:
            group, split = option
            routes, rates = tuple(map(_key, group)), [float(gbps) for gbps in split]
        except (TypeError, ValueError):
            raise InputError(
                f"the rule gave {option!r:.80}; give a list of routes and a list of their Gb/s,"
                ' such as [["A", "B"], ["A", "C", "B"]], [80, 80]'
            ) from None
        if len(routes) == 1 and protected:
            raise InputError("one route protects nothing; add another, or pass protected=False")
        if not 1 <= len(routes) <= limits.MAX_PATHS:
            raise InputError(f"a group has {len(routes)} routes; give 1 to {limits.MAX_PATHS}")
        if routes not in self._numbers:
            record = self._record
            self._numbers[routes] = len(record.groups)
            record.groups.append([len(record.routes) + place for place in range(len(routes))])
            record.routes += [RouteRecord(list(nodes), list(links) or None) for nodes, links in routes]
        return self._numbers[routes], rates


def _key(route: Any) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """A route's nodes, and its links if it names them."""
    if isinstance(route, str):
        raise TypeError
    return (route.nodes, route.links) if isinstance(route, GroupRoute) else (tuple(map(str, route)), ())
