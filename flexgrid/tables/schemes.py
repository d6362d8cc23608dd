"""The baseline schemes. Each is only a way to fill a table's lists."""

from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import msgspec
import numpy as np

from flexgrid.base.arrays import Bools, starts_of, take_rows
from flexgrid.base.errors import InputError, require_type, suggestion
from flexgrid.base.progress import Progress, no_progress
from flexgrid.model.scenario import Scenario
from flexgrid.model.service_class import Protection, ServiceClass
from flexgrid.routing.groups import NO_ROUTE, Groups
from flexgrid.tables.classes import usable_groups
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

_PROTECTIONS = {"ksp-ff": Protection.NONE, "1+1": Protection.DEDICATED, "sbpp": Protection.SHARED}


def build_table(scenario: Scenario, scheme: Scheme = "pdpp3s-fm", progress: Progress = no_progress) -> Table:
    """Find the scenario's groups and fill a table by one of the baseline schemes.

    Args:
        scenario: From `load_scenario`.
        scheme: A name as `--scheme` takes it, such as "pdpp3s-fm", "1+1" or "ksp-ff". Where the scenario lists
            classes, it fills the lists of those that are split.
        progress: Called with a step's name, the units done and the units in all.

    Raises:
        InputError: If no pair has an option.
    """
    require_type("the scenario", scenario, Scenario, "get one from load_scenario")
    if not isinstance(scheme, str) or scheme not in _GROUPS_USED:
        known = get_args(Scheme)
        raise InputError(
            f"there is no scheme {scheme!r}; use one of {', '.join(known)}.{suggestion(str(scheme), known)}"
        )
    protections = {each.protection for each in scenario.traffic.classes}
    if scheme in _PROTECTIONS and protections - {_PROTECTIONS[scheme]}:
        raise InputError(
            f"the scheme {scheme} gives every service one kind of protection, and the scenario's classes have their"
            " own; choose a scheme that splits, such as pdpp3s-fm, or leave the classes out"
        )
    groups = groups_for(scenario, protections or {_PROTECTIONS.get(scheme, Protection.SPLIT)}, progress)
    table = fill_table(scenario, groups, scheme)
    if len(table.option_group) == 0:
        raise InputError(f"network {scenario.network.name!r}: {_why_empty(scenario, groups)}")
    return table


def groups_for(scenario: Scenario, protections: set[Protection], progress: Progress) -> Groups:
    """Each pair's groups of disjoint routes, and after them its single routes if some class is unprotected."""
    from flexgrid.routing.find import find_groups, find_single_routes  # compiled, and no reader of tables needs it

    if Protection.NONE not in protections:
        return find_groups(scenario, progress)
    singles = find_single_routes(scenario, progress)
    if len(protections) == 1:
        return singles
    kinds = (find_groups(scenario, progress), singles)
    pairs = range(scenario.pair_count)
    by_pair = {pair: [kind.routes(group) for kind in kinds for group in kind.of_pair(pair)] for pair in pairs}
    return Groups.from_routes(scenario.pair_count, by_pair)


def _why_empty(scenario: Scenario, groups: Groups) -> str:
    if len(groups.group_size) == 0:
        return (
            "no pair of nodes has two disjoint routes, so nothing can be protected; add links, or do without"
            " protection with `opdpp table build --scheme ksp-ff`"
        )
    if not any(usable_groups(scenario, groups, each).any() for each in _filled_classes(scenario)) and any(
        each.max_latency_ms for each in scenario.traffic.classes
    ):
        return "no pair has routes within its classes' max_latency_ms; raise that, or check that lengths are in km"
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
    classes = scenario.traffic.classes
    if scheme in ("dpps-f", "1+1", "sbpp"):
        rates, guarantees = table.option_goal
        flow_mbps = np.zeros_like(table.flow_mbps)
        flow_mbps[:, :1] = rates[:, None]
        flow_mbps[:, 1:2] = (guarantees if scheme == "dpps-f" else rates)[:, None]
        table = replace(table, flow_mbps=flow_mbps)
    protected = any(each.protection is not Protection.NONE for each in classes) if classes else scheme != "ksp-ff"
    policy = Policy(shared_backup=scheme == "sbpp" and not classes)
    if scenario.grooming:  # its lightpaths have few widths, and best fit keeps the gaps for them
        policy = msgspec.structs.replace(policy, fit="best", prices=GroomingPrices())
    table = (
        replace(table, protected=protected, provenance=Provenance(scheme), policy=policy).within_reach().in_each_band()
    )
    table.check_policy()
    return table


def _filled_classes(scenario: Scenario) -> list[ServiceClass]:
    """The scenario's classes. Without any, lists are filled as a split class's, and a scheme then changes them."""
    listed = [each.service_class(scenario.beta) for each in scenario.traffic.classes]
    return listed or [ServiceClass(Protection.SPLIT, scenario.beta)]


def symmetric_table(scenario: Scenario, groups: Groups, used: Bools | None = None) -> Table:
    """An option with a symmetric split for every class, rate and suitable group, in reach or not.

    With `used`, a split class takes only the groups that are marked there.
    """
    classes = _filled_classes(scenario)
    is_kept = np.ones((len(classes), len(groups.group_size)), dtype=bool)
    for own, service_class in zip(is_kept, classes, strict=True):
        if scenario.traffic.classes:
            own &= usable_groups(scenario, groups, service_class)
        if used is not None and service_class.protection is Protection.SPLIT:
            own &= used
    kept_class, kept = np.nonzero(is_kept)
    kept_rows = kept_class * scenario.pair_count + groups.group_pair[kept]
    row_start = starts_of(np.bincount(kept_rows, minlength=len(classes) * scenario.pair_count))
    pair, number, rate = np.indices(scenario.demand_shape).reshape(3, -1)
    option_class, places = take_rows(row_start, number * scenario.pair_count + pair)
    option_group = kept[places]
    sizes = range(1, groups.group_routes.shape[1] + 1)
    shares = np.array(
        [[[each.even_share_mbps(mbps, size) for size in sizes] for mbps in scenario.rates_mbps] for each in classes]
    )
    share = shares[number[option_class], rate[option_class], groups.group_size[option_group] - 1]
    flow_mbps = np.where(groups.group_routes[option_group] == NO_ROUTE, 0, share[:, None])
    class_start = starts_of(np.bincount(option_class, minlength=scenario.class_count))
    return Table(scenario, groups, class_start, option_group, flow_mbps)


def servable_pairs(scenario: Scenario, groups: Groups) -> Bools:
    """(pairs, classes): whether a group carries the lowest rate. It ignores options, so all schemes see one traffic."""
    lowest = msgspec.structs.replace(scenario.traffic, rates_gbps=(min(scenario.traffic.rates_gbps),), rate_weights=())
    table = symmetric_table(msgspec.structs.replace(scenario, traffic=lowest), groups).within_reach()
    return (np.diff(table.class_start) > 0).reshape(scenario.pair_count, -1)
