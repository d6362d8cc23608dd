"""What a search will need, worked out before it starts, so that a hopeless one is refused at once."""

import os
from typing import NamedTuple

import numpy as np

from flexgrid.base import limits
from flexgrid.base.arrays import Floats
from flexgrid.base.errors import InputError, notify
from flexgrid.model.scenario import Scenario
from flexgrid.tables.model import Table
from offline_optimizer.settings import SearchSettings, most_options


class _OptionCost(NamedTuple):
    memory_bytes: int
    front_bytes: int
    seconds: float  # in each evaluation


# Measured on germany50 with the defaults, and on DeepRMSA's NSFNET with 50 routes.
_PROTECTED, _UNPROTECTED = _OptionCost(3500, 200, 0.45e-6), _OptionCost(600, 30, 0.18e-6)
_SECONDS_A_REQUEST = 0.15e-6
_SECONDS_A_GROOMED_NODE = 0.7e-6  # for a request, since routes grow with the network
_EVALUATIONS_BESIDES_GENERATIONS = 80
_LONG_SECONDS = 600
_NOTABLE_OVERLOAD, _MOST_OVERLOAD = 2, 100


def check_size(scenario: Scenario, settings: SearchSettings) -> None:
    """Refuse a search that would outgrow this machine's memory or a front file, and tell of a long one."""
    options = most_options(scenario, settings.unprotected)
    cost = _UNPROTECTED if settings.unprotected else _PROTECTED
    remedy = "lower --groups, --max-paths or the number of rates"
    for what, needed, limit, whose in (
        ("memory", options * cost.memory_bytes, _memory_bytes(), "this machine has"),
        ("front file", options * cost.front_bytes, limits.MAX_DOCUMENT_BYTES, "the limit is"),
    ):
        if needed > limit:
            raise InputError(
                f"a search over up to {options:,} options would need about {needed / 1e9:.1f} GB of {what}, and"
                f" {whose} {limit / 1e9:.1f} GB; {remedy}"
            )
    rounds = settings.generations * (1 if settings.method == "paper" or scenario.grooming else 2)
    seconds_a_request = (
        _SECONDS_A_GROOMED_NODE * len(scenario.network.nodes) if scenario.grooming else _SECONDS_A_REQUEST
    )
    each = options * cost.seconds + settings.evaluation_requests * seconds_a_request
    if (seconds := (rounds * settings.population + _EVALUATIONS_BESIDES_GENERATIONS) * each) > _LONG_SECONDS:
        notify(
            f"a whole search over up to {options:,} options takes roughly {seconds / 60:,.0f} minutes of one core,"
            f" shared among the workers; to shorten it, set --time-budget or --generations, or {remedy}"
        )


def check_load(table: Table, class_weights: Floats, load: float) -> None:
    """Tell of a load far beyond the network, and refuse one whose warm-ups alone would take hours."""
    served = np.flatnonzero(np.diff(table.class_start))
    fewest_slots = np.minimum.reduceat(table.option_slots, table.class_start[served])
    if table.scenario.grooming:  # a flow then pays only for its own share of a lightpath
        modes = table.optics.transmission
        fewest_mbps_hops = np.minimum.reduceat(
            (table.flow_mbps * table.flow_hops).sum(axis=1), table.class_start[served]
        )
        fewest_slots = fewest_mbps_hops * 1000 * np.min(modes.unit_slots / modes.unit_kbps)
    slots_an_erlang = np.sum(class_weights[served] * fewest_slots) / class_weights.sum()
    slots = len(table.scenario.network.fibres) * table.scenario.spectrum.slots
    if load * slots_an_erlang <= _NOTABLE_OVERLOAD * slots:
        return
    message = (
        f"the load is {load:,.10g} Erlang, but the network's slots hold only about {slots / slots_an_erlang:,.0f}"
        " services at once, so any table blocks most requests, and a search is slow;"
        " `opdpp capacity` finds a load that it can carry"
    )
    if load * slots_an_erlang > _MOST_OVERLOAD * slots:
        raise InputError(message)
    notify(message)


def _memory_bytes() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
