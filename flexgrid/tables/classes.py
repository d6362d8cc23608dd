"""Which groups of routes a class of service may use."""

import numpy as np

from flexgrid.base.arrays import Bools, Ints
from flexgrid.model.network import FIBRE_MS_PER_KM
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Blocked
from flexgrid.model.service_class import Protection, ServiceClass
from flexgrid.model.terms import ROUNDING_MS, Terms
from flexgrid.physics.transmission import along
from flexgrid.routing.groups import NO_ROUTE, Groups


def of_suitable_size(groups: Groups, service_class: ServiceClass) -> Bools:
    """By group: whether it has as many routes as the class's kind of protection takes."""
    if service_class.protection is Protection.SPLIT:
        return groups.group_size >= 2
    return np.equal(groups.group_size, 2 if service_class.takes_a_pair else 1)


def within_latency(scenario: Scenario, groups: Groups, terms: Terms) -> Bools:
    """By group: whether it meets the terms on latency, even if grooming switches a flow at every node on its way."""
    is_within = np.ones(len(groups.group_size), dtype=bool)
    if not (terms.bounds_latency and len(is_within)):
        return is_within
    present = groups.group_routes != NO_ROUTE
    route_km = along(np.array(scenario.network.fibre_km), groups.route_start, groups.route_fibres)
    least_ms = route_km[groups.group_routes] * FIBRE_MS_PER_KM
    switch_ms = scenario.grooming.switch_latency_ms if scenario.grooming else 0
    slowest_ms = np.max(least_ms + switch_ms * (groups.group_hops - 1), axis=1, where=present, initial=0)
    if terms.max_latency_ms is not None:
        is_within &= slowest_ms <= terms.max_latency_ms + ROUNDING_MS
    if terms.max_skew_ms is not None:
        skew_ms = slowest_ms - np.min(least_ms, axis=1, where=present, initial=np.inf)
        is_within &= (skew_ms <= terms.max_skew_ms + ROUNDING_MS) | (groups.group_size == 1)
    return is_within


def usable_groups(scenario: Scenario, groups: Groups, service_class: ServiceClass) -> Bools:
    """By group: whether its size and its latency suit the class."""
    is_quick = within_latency(scenario, groups, Terms(service_class.max_latency_ms))
    return of_suitable_size(groups, service_class) & is_quick


def why_no_option(scenario: Scenario, groups: Groups, service_class: ServiceClass) -> Ints:
    """By pair: the place in `Blocked` of the reason for which a request is blocked if its list is empty."""
    reasons = np.full(scenario.pair_count, list(Blocked).index(Blocked.NO_DISJOINT_ROUTES))
    for is_suitable, reason in (
        (of_suitable_size(groups, service_class), Blocked.TERMS_UNMET),
        (usable_groups(scenario, groups, service_class), Blocked.OUT_OF_REACH),
    ):
        reasons[groups.group_pair[is_suitable]] = list(Blocked).index(reason)
    return reasons
