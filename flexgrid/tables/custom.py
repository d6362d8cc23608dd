"""A table from a rule of the user's own."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import msgspec

from flexgrid.errors import InputError
from flexgrid.files.documents import located
from flexgrid.routing.groups import Route
from flexgrid.scenario.model import Scenario
from flexgrid.tables.model import Provenance, Table
from flexgrid.tables.records import ListRecord, PairRecord, pair_records, table_from_records
from flexgrid.tables.schemes import build_table
from flexgrid.tables.validate import pair_place, validate


class GroupRoute(NamedTuple):
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    km: float

    @property
    def hops(self) -> int:
        return len(self.links)


Group = tuple[GroupRoute, ...]
Rule = Callable[[str, str, float, list[Group]], Iterable[tuple[Group, Sequence[float]]]]


def make_table(scenario: Scenario, rule: Rule, method: str = "custom") -> Table:
    """Fill each list with the options that `rule(source, target, rate_gbps, groups)` yields, best first.

    An option is one of the groups, which come in DPGR-multi-P order, and the Gb/s on each of its routes.
    Options beyond optical reach are left out, and the rest are validated.
    """
    symmetric = build_table(scenario)
    network = scenario.network

    def by_name(route: Route) -> GroupRoute:
        links = tuple(fibre // 2 for fibre in route)
        return GroupRoute(tuple(network.route_names(route)), links, sum(network.links[link].km for link in links))

    def with_own_lists(record: PairRecord) -> PairRecord:
        numbers = symmetric.groups.of_pair(network.pair(record.source, record.target))
        groups = [tuple(map(by_name, symmetric.groups.routes(number))) for number in numbers]
        lists = [_own_list(rule, record, rate, groups) for rate in scenario.traffic.rates_gbps]
        return msgspec.structs.replace(record, lists=lists)

    table = table_from_records(scenario, map(with_own_lists, pair_records(symmetric)), True, Provenance(method))
    table = table.within_reach()
    validate(table)
    return table


def _own_list(rule: Rule, record: PairRecord, rate: float, groups: list[Group]) -> ListRecord:
    given = rule(record.source, record.target, rate, list(groups))
    if not isinstance(given, Iterable):
        raise InputError(f"the rule returned {given!r}; yield each option as (group, rates), or return a list of them")
    chosen = list(given)
    with located(f"{pair_place(record.source, record.target)}, {rate:g} Gb/s"):
        if any(group not in groups for group, _ in chosen):
            raise InputError("the rule gave a group that is not one of the pair's; pass them on unchanged")
        options = [(groups.index(group), [float(gbps) for gbps in split]) for group, split in chosen]
        return msgspec.convert({"rate_gbps": rate, "options": options}, ListRecord)
