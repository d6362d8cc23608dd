"""The baseline schemes. Each is only a way to fill a table's lists."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import msgspec
import numpy as np

from flexgrid.base.arrays import Bools, Ints, starts_of, take_rows
from flexgrid.base.errors import InputError, require_type, suggestion
from flexgrid.base.progress import Progress, no_progress
from flexgrid.model.scenario import Scenario
from flexgrid.model.service_class import guaranteed_mbps, symmetric_mbps
from flexgrid.routing.groups import NO_ROUTE, Groups
from flexgrid.tables.model import Provenance, Table
from flexgrid.tables.policy import GroomingPrices, Policy
from flexgrid.tables.scheme_names import Scheme


def _every_group(groups: Groups) -> Bools:
    return np.ones(len(groups.group_size), dtype=bool)


def _two_routes(groups: Groups) -> Bools:
    return np.equal(groups.group_size, 2)


def _three_routes_else_two(groups: Groups) -> Bools:
    has_three = np.isin(groups.group_pair, groups.group_pair[groups.group_size == 3])
    return np.equal(groups.group_size, np.where(has_three, 3, 2))


def _first_of_three_else_two(groups: Groups) -> Bools:
    candidates = np.flatnonzero(_three_routes_else_two(groups))
    _, firsts = np.unique(groups.group_pair[candidates], return_index=True)
    return np.isin(np.arange(len(groups.group_size)), candidates[firsts])


_GROUPS_USED: dict[Scheme, Callable[[Groups], Bools]] = {
    "dpps-f": _two_routes,
    "pdpp2s-f": _two_routes,
    "pdpp3s": _first_of_three_else_two,
    "pdpp3s-f": _three_routes_else_two,
    "pdpp3s-fm": _every_group,
    "ksp-ff": _every_group,
    "1+1": _two_routes,
    "sbpp": _two_routes,
}


def build_table(scenario: Scenario, scheme: Scheme = "pdpp3s-fm", progress: Progress = no_progress) -> Table:
    """Find the scenario's groups and fill a table by one of the baseline schemes.

    Args:
        scenario: From `load_scenario`.
        scheme: A name as `--scheme` takes it, such as "pdpp3s-fm", "1+1" or "ksp-ff".
        progress: Called with a step's name, the units done and the units in all.

    Raises:
        InputError: If no pair has an option.
    """
    from flexgrid.routing.find import (
        find_groups,
        find_single_routes,
    )  # compiled code, which reading a table never needs

    require_type("the scenario", scenario, Scenario, "get one from load_scenario")
    if not isinstance(scheme, str) or scheme not in _GROUPS_USED:
        known = get_args(Scheme)
        raise InputError(
            f"there is no scheme {scheme!r}; use one of {', '.join(known)}.{suggestion(str(scheme), known)}"
        )
    groups = find_single_routes(scenario, progress) if scheme == "ksp-ff" else find_groups(scenario, progress)
    table = fill_table(scenario, groups, scheme)
    if len(table.option_group) == 0:
        raise InputError(f"network {scenario.network.name!r}: {_why_empty(scenario, groups)}")
    return table


def _why_empty(scenario: Scenario, groups: Groups) -> str:
    if len(groups.group_size) == 0:
        return (
            "no pair of nodes has two disjoint routes, so nothing can be protected; add links, or do without"
            " protection with `opdpp table build --scheme ksp-ff`"
        )
    return f"every pair is beyond optical reach; check that lengths are in km, or {reach_remedy(scenario)}"


def reach_remedy(scenario: Scenario) -> str:
    """What to do about flows beyond optical reach, as the end of a message."""
    equipment = scenario.physics.gn
    if equipment is None:
        return "use --physics gn, which has several carriers and regenerators, or lower --rates"
    if all(roadm.regenerates for roadm in equipment.roadms):
        return "give --transceivers that reach further, or more --slots; `opdpp gsnr` explains a route"
    return "allow more --regenerators, or give --transceivers that reach further"


def fill_table(scenario: Scenario, groups: Groups, scheme: Scheme) -> Table:
    """A scheme's table over groups that are already found. Options beyond optical reach are left out."""
    table = symmetric_table(scenario, groups, _GROUPS_USED[scheme](groups))
    if scheme in ("dpps-f", "1+1", "sbpp"):
        beta = scenario.beta if scheme == "dpps-f" else 0
        backups = np.array([guaranteed_mbps(rate, beta) for rate in scenario.rates_mbps])
        flow_mbps = np.zeros_like(table.flow_mbps)
        flow_mbps[:, :1] = table.option_rate_mbps[:, None]
        flow_mbps[:, 1:2] = backups[table.option_rate, None]
        table = replace(table, flow_mbps=flow_mbps)
    policy = Policy(shared_backup=scheme == "sbpp")
    if scenario.grooming:  # its lightpaths have few widths, and best fit keeps the gaps for them
        policy = msgspec.structs.replace(policy, fit="best", prices=GroomingPrices())
    table = replace(table, protected=scheme != "ksp-ff", provenance=Provenance(scheme), policy=policy).within_reach()
    table.check_policy()
    return table


def symmetric_table(scenario: Scenario, groups: Groups, used: Bools | None = None) -> Table:
    """An option with a symmetric split for every group, or every used one, and every rate, in reach or not."""
    rates = scenario.rates_mbps
    kept = np.flatnonzero(_every_group(groups) if used is None else used)
    pair_start = starts_of(np.bincount(groups.group_pair[kept], minlength=scenario.pair_count))
    class_pair, class_rate = scenario.pair_and_rate(np.arange(scenario.class_count))
    option_class, places = take_rows(pair_start, class_pair)
    option_group = kept[places]
    sizes = range(1, groups.group_routes.shape[1] + 1)
    shares = np.array([[symmetric_mbps(rate, scenario.beta, size) for size in sizes] for rate in rates])
    share = shares[class_rate[option_class], groups.group_size[option_group] - 1]
    flow_mbps = np.where(groups.group_routes[option_group] == NO_ROUTE, 0, share[:, None])
    class_start = starts_of(np.bincount(option_class, minlength=scenario.class_count))
    return Table(scenario, groups, class_start, option_group, flow_mbps)


def servable_pairs(scenario: Scenario, groups: Groups) -> Ints:
    """The pairs with a group that carries the lowest rate. It ignores the options, so all schemes see one traffic."""
    lowest = msgspec.structs.replace(scenario.traffic, rates_gbps=(min(scenario.traffic.rates_gbps),), rate_weights=())
    table = symmetric_table(msgspec.structs.replace(scenario, traffic=lowest), groups)
    return np.unique(table.option_class[table.option_in_reach])
