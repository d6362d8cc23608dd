"""Weights on fibres that prove a bound.

Take any weights that add up to 1. The fullest fibre holds at least the weighted mean of all fibres, and that is at
least what the demands hold if each takes its lightest option. So every choice of weights gives a true bound, whatever
found it. The best weights are the dual solution of a linear programme.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from flexgrid.base.arrays import Bools, Floats, Ints, rows_of

_SHARPNESS = 60  # a fibre that holds 1/60 less than the fullest weighs 1/e as much
_TIE_BREAK = 1e-6  # for each slot, so that of two options of one weight the smaller wins


class Demands(NamedTuple):
    """Each kind of demand has some options, and none has none."""

    start: Ints  # ragged: the options of each kind
    amounts: Floats  # by kind
    usage: Any  # (options, fibres), sparse

    def lightest(self, weights: Floats) -> tuple[Ints, Floats]:
        """Each kind's lightest option, and a number that is its least weight."""
        rough = self.usage @ (weights + _TIE_BREAK / len(weights))
        kinds = rows_of(self.start)
        ties = np.flatnonzero(rough == np.minimum.reduceat(rough, self.start[:-1])[kinds])
        options = ties[np.diff(kinds[ties], prepend=-1) > 0]
        return options, np.minimum.reduceat(self.usage @ weights, self.start[:-1])


def balancing_weights(
    demands: Demands, fill_of: Callable[[Floats], Floats], bound_of: Callable[[Floats, Floats], float], rounds: int
) -> tuple[Floats, Bools]:
    """Good weights, found by moving a falling share of each demand to its lightest option (Frank and Wolfe's method).

    Args:
        fill_of: from the slots that the demands take on each fibre, how full that is.
        bound_of: from weights and each kind's least weight, the bound to raise.

    Returns:
        The weights with the highest bound, and the options that the later rounds took.
    """
    fibres = demands.usage.shape[1]
    best = mean = weights = np.full(fibres, 1 / fibres)
    highest = -np.inf
    taken = np.zeros(demands.usage.shape[0], dtype=bool)
    slots = np.zeros(fibres)
    for number in range(rounds):
        options, least = demands.lightest(weights)
        tried = [(weights, least)] + ([(mean, demands.lightest(mean)[1])] if number % 10 == 9 else [])
        for own, own_least in tried:
            if (bound := bound_of(own, own_least)) > highest:
                best, highest = own, bound
        taken[options] |= number >= rounds - 10
        step = 2 / (number + 2)
        slots += step * (demands.amounts @ demands.usage[options] - slots)
        fill = fill_of(slots)
        weights = np.exp(_SHARPNESS * (fill / max(fill.max(), 1e-9) - 1))
        weights /= weights.sum()
        mean = mean + step * (weights - mean)
    return best, taken


def balanced_exactly(
    demands: Demands, held: Floats, columns: Ints, seconds: float
) -> tuple[float, Floats, Floats] | None:
    """Solve the linear programme over some of the options: the least that the fullest fibre can hold.

    Returns that, the weights, and the amount on each of the `columns`; or None if the time runs out.
    """
    usage = demands.usage[columns]
    count = len(columns)
    kinds = sparse.csr_array(
        (np.ones(count), (rows_of(demands.start)[columns], np.arange(count))), (len(demands.amounts), count + 1)
    )
    capacities = sparse.hstack((usage.T, -np.ones((len(held), 1))))
    costs = np.append(_TIE_BREAK * usage.sum(axis=1), 1)
    solved = linprog(costs, capacities, -held, kinds, demands.amounts, method="highs", options={"time_limit": seconds})
    if not solved.success:
        return None
    weights = np.maximum(-solved.ineqlin.marginals, 0)
    return float(solved.x[-1]), weights / weights.sum(), solved.x[:-1]
