"""The one check of a table's promises. Reading a table file always calls it."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from flexgrid.base.arrays import Bools, Ints, take_rows
from flexgrid.base.errors import InputError
from flexgrid.model.service_class import Goal, Outlay, Protection
from flexgrid.model.terms import Terms
from flexgrid.routing.groups import NO_ROUTE
from flexgrid.tables.classes import within_latency
from flexgrid.tables.model import Table, allowed_by

_GROUPS_AT_ONCE = 2**14  # bounds the memory of a check


def validate(table: Table) -> None:
    """Raise InputError at the first group that is not disjoint, split that breaks Eq. 5, or flow out of reach."""
    if len(table.option_group) == 0:
        raise InputError("the table has no options, so it would block every request; add some, or build it again")
    _check_groups(table)
    table.check_policy()
    _check_splits(table)
    _check_latency(table)
    _check_reach(table)


def _check_groups(table: Table) -> None:
    network, routing = table.scenario.network, table.scenario.routing
    is_protected = [each.protection is not Protection.NONE for each in table.scenario.traffic.classes]
    if is_protected and any(is_protected) != table.protected:
        raise InputError('"protected" contradicts the classes; make it true exactly if some class is protected')
    if table.protected and all(is_protected) and (group := _first(table.groups.group_size < 2)) is not None:
        raise InputError(
            f'{_group_place(table, group)}: one route protects nothing; add one, or set "protected": false'
        )

    link_of_fibre = np.arange(len(network.fibres)) // 2
    link_names = [f"link {link.source!r} - {link.target!r}" for link in network.links]
    heads = np.array([head for _, head in network.fibres])
    for first in range(0, len(table.groups.group_size), _GROUPS_AT_ONCE):
        flows = _GroupFibres(table, first)
        flows.refuse_sharing(np.ones(len(flows.fibre), dtype=bool), link_of_fibre, link_names)
        if routing.node_disjoint:
            targets = table.groups.group_pair[flows.group] % len(network.nodes)
            flows.refuse_sharing(heads[flows.fibre] != targets, heads, [f"node {name!r}" for name in network.names])
        for risk in routing.risk_groups:
            at_risk = np.isin(link_of_fibre, risk.links)
            flows.refuse_sharing(at_risk[flows.fibre], np.zeros_like(link_of_fibre), [f"risk group {risk.name!r}"])


class _GroupFibres:
    """Every fibre of every route of a run of groups, with the group and the route's column in it."""

    def __init__(self, table: Table, first: int) -> None:
        self._table = table
        groups = table.groups
        group, column = np.nonzero(groups.group_routes[first : first + _GROUPS_AT_ONCE] != NO_ROUTE)
        group += first
        place, hop = take_rows(groups.route_start, groups.group_routes[group, column])
        self.group, self._column, self.fibre = group[place], column[place], groups.route_fibres[hop]

    def refuse_sharing(self, counted: Bools, resource_of_fibre: Ints, names: Sequence[str]) -> None:
        columns = self._table.groups.group_routes.shape[1]
        uses = self.group[counted] * len(names) + resource_of_fibre[self.fibre[counted]]
        uses, column = np.divmod(np.sort(uses * columns + self._column[counted]), columns)
        conflict = _first((uses[1:] == uses[:-1]) & (column[1:] != column[:-1]))
        if conflict is not None:
            group, resource = divmod(int(uses[conflict]), len(names))
            raise InputError(
                f"{_group_place(self._table, group)}: two routes share {names[resource]}, so one failure hits both;"
                " choose disjoint routes"
            )


def _check_splits(table: Table) -> None:
    """The caps on equipment are left out: they bind what is worked out later, and a listed option stands."""
    classes = [replace(each, max_transceivers=None, max_regenerators=None) for each in table.service_classes]
    numbers = table.option_class_number
    goal = table.option_goal
    outlay = table.option_outlay
    if (option := _first(~allowed_by(classes, numbers, outlay, goal))) is not None:
        own_outlay = Outlay._make(column[option] for column in outlay)
        objection = classes[numbers[option]].objection(own_outlay, Goal._make(column[option] for column in goal))
        raise InputError(f"{_option_place(table, option)}: {objection}")


def _check_latency(table: Table) -> None:
    for number, service_class in enumerate(table.service_classes):
        is_slow = ~within_latency(table.scenario, table.groups, Terms(service_class.max_latency_ms))
        if (
            is_slow.any()
            and (option := _first(is_slow[table.option_group] & (table.option_class_number == number))) is not None
        ):
            raise InputError(
                f"{_option_place(table, option)}: a route takes longer than the class's max_latency_ms of"
                f" {service_class.max_latency_ms:g}; remove the option"
            )


def _check_reach(table: Table) -> None:
    if (option := _first(~table.option_in_reach)) is not None:
        column = int(np.argmax(table.flow_slots[option] == 0))
        km = table.optics.route_km[table.flow_route[option, column]]
        raise InputError(
            f"{_option_place(table, option)}: no format carries {table.flow_mbps[option, column] / 1000:g} Gb/s over"
            f" a route of {km:,.0f} km; lower that flow or remove the option"
        )


def _first(faults: Bools) -> int | None:
    return int(np.argmax(faults)) if faults.any() else None


def pair_place(source: str, target: str) -> str:
    return f"pair {source!r} -> {target!r}"


def list_place(rate_gbps: float, class_name: str) -> str:
    return f"{rate_gbps:g} Gb/s" + (f" of class {class_name!r}" if class_name else "")


def _group_place(table: Table, group: int) -> str:
    pair = int(table.groups.group_pair[group])
    return f"{pair_place(*table.scenario.network.pair_names(pair))}, group {group - table.groups.pair_start[pair]}"


def _option_place(table: Table, option: int) -> str:
    rates = table.scenario.traffic.rates_gbps
    demand_class = int(table.option_class[option])
    pair, rate = table.scenario.pair_and_rate(demand_class)
    names = table.scenario.network.pair_names(pair)
    listed = list_place(rates[rate], table.scenario.class_names[table.scenario.class_number(demand_class)])
    return f"{pair_place(*names)}, {listed}, rank {option - table.class_start[demand_class]}"
