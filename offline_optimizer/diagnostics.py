"""Where a run's blocking came from."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base.arrays import Bools, Floats, Ints
from flexgrid.base.jit import jit
from flexgrid.model.scenario import Scenario
from flexgrid.simulation.run import Run, fibre_shares
from flexgrid.simulation.traffic import Events

_unsigned: Any = np.uint64


class MarginalBlocking(NamedTuple):
    """Each arrival is an experiment, since Poisson traffic arrives blindly. A service's *marginal blocking* is how many
    more requests than usual are blocked while it lives. A row is a demand class that was served, with its first option.
    """

    routes: Ints
    slots: Ints
    services: Floats
    total: Floats
    total_of_squares: Floats


class BlockingDiagnostics(NamedTuple):
    """Requests that no option could ever serve are left out."""

    blocked_by_pair: Floats
    fibre_utilization: Floats
    fibre_wanted: Floats  # in proportion to the slots that blocked requests asked of each fibre
    marginal: MarginalBlocking


def sum_by_pair(scenario: Scenario, by_class: NDArray[Any]) -> Floats:
    pairs, _ = scenario.pair_and_rate(np.arange(scenario.class_count))
    return np.bincount(pairs, by_class).astype(float)


def with_reverse_fibres(scenario: Scenario, by_fibre: Floats) -> Floats:
    """What services take of each fibre, given what they take in their own direction."""
    return by_fibre.reshape(-1, 2).sum(axis=1).repeat(2) if scenario.traffic.bidirectional else by_fibre


def diagnose(run: Run, flow_slots: Ints, events: Events, event_blocked: Bools, load: float) -> BlockingDiagnostics:
    table = run.table
    options = np.diff(table.class_start)
    blocked = np.where(options > 0, run.blocked, 0.0)
    if run.blocked[options == 0].any():
        event_blocked = event_blocked & (options > 0)[events.classes]
    sums = np.zeros((len(options) + 1, 3))
    connections = np.zeros((len(run.allocator.connection_place), 2))
    _add_marginal_blocking(*events, event_blocked, blocked.sum() / len(event_blocked), connections, sums)
    classes = np.flatnonzero((sums[1:, 0] > 0) & (options > 0))
    firsts = table.class_start[classes]
    wanted = np.repeat(blocked / np.maximum(options, 1), options)
    return BlockingDiagnostics(
        sum_by_pair(table.scenario, blocked),
        with_reverse_fibres(table.scenario, fibre_shares(table, flow_slots, run.services_present(load))),
        with_reverse_fibres(table.scenario, fibre_shares(table, flow_slots, wanted)),
        MarginalBlocking(
            table.groups.group_routes[table.option_group[firsts]], flow_slots[firsts], *sums[1 + classes].T
        ),
    )


@jit()
def _add_marginal_blocking(
    classes: NDArray[np.int32],
    connections: NDArray[np.uint32],
    blocked: Bools,
    usual: float,
    last_seen: Floats,
    sums: Floats,
) -> None:
    """Add each service's marginal blocking to row `class + 1` of `sums`: a count, a sum and a sum of squares.

    `classes`, `connections` and `blocked` have an item for each event, and `usual` is the mean of `blocked`.
    `last_seen` has a row for each connection index: the row of `sums` and the excess blocking at its last event.
    Intervals with no service go to row 0, so there is no branch to mispredict.
    """
    excess = 0.0
    for event in range(len(classes)):
        connection = connections[_unsigned(event)]
        row, marginal = _unsigned(last_seen[connection, 0]), excess - last_seen[connection, 1]
        sums[row, 0] += 1
        sums[row, 1] += marginal
        sums[row, 2] += marginal * marginal
        excess += blocked[_unsigned(event)] - usual
        last_seen[connection, 0] = (classes[_unsigned(event)] + 1) * (1 - blocked[_unsigned(event)])
        last_seen[connection, 1] = excess
