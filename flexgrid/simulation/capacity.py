"""The load at which a table reaches a given blocking."""

import math
from dataclasses import dataclass

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range, whole_number
from flexgrid.base.progress import Progress, no_progress, require_progress
from flexgrid.simulation.custom.view import OwnPolicy
from flexgrid.simulation.scores import Row, Scores, flattened
from flexgrid.simulation.simulator import notify_traffic, warmed_up
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table, require_table
from flexgrid.tables.reach import uncarried_notice, uncarried_share

_BLOCKED_TO_BRACKET = 300
_BLOCKED_TO_MEASURE = 10_000
_FEWER_IF_GROOMED = 10  # since a groomed request takes a hundred times as long
_MOST_REQUESTS = 200_000_000
_REQUESTS_BETWEEN_LOOKS = 2**12
_SLOPE_SPAN = 1.1
_STREAM = 6  # no search draws from it


@dataclass(frozen=True)
class Capacity:
    load_erlang: float
    load_ci95: tuple[float, float]
    scores: Scores  # measured at that load, on traffic that played no part in finding it

    def row(self) -> Row:
        """A flat dict, as `Scores.row` gives."""
        return flattened({"load_erlang": self.load_erlang, "load_erlang_ci95": self.load_ci95}) | self.scores.row()


def capacity(
    table: Table,
    *,
    blocking: float = 0.001,
    requests: int | None = None,
    seed: int = 1,
    policy: OwnPolicy | None = None,
    progress: Progress = no_progress,
) -> Capacity:
    """Find the load in Erlang at which a table blocks a given share of the requests.

    It bisects on short runs, and then corrects along the curve's slope with a long one.

    Args:
        table: the table to measure.
        blocking: the share to reach, from 1e-6 to 0.5.
        requests: of a long run. Default: enough to block 10,000, and at least a million; under grooming, a
            tenth of that.
        seed: fixes the traffic, none of which a search or `simulate` draws.
        policy: a policy of your own, as `simulate` takes it.
        progress: is called with a step's name, the units done and the units in all.

    Raises:
        InputError: if no load gives that blocking, as when no option carries one of the rates.
    """
    require_table(table)
    require_range("the blocking", blocking, 1e-6, 0.5)
    if requests is None:
        requests = min(max(round(_BLOCKED_TO_MEASURE / blocking), 1_000_000), _MOST_REQUESTS)
        requests //= _FEWER_IF_GROOMED if table.scenario.grooming else 1
    requests = whole_number("the number of requests", requests, math.ceil(10 / blocking), limits.MAX_REQUESTS)
    seed = whole_number("the seed", seed, 0, limits.MAX_SEED)
    require_progress(progress)
    if uncarried_share(table) >= blocking:
        raise InputError(f"no load blocks as little as {blocking:g}: {uncarried_notice(table)}")
    notify_traffic(table)
    weights, compiled = offered_traffic(table).class_weights, compile_table(table)

    def measured(load: float, count: int, stream: int) -> Scores:
        traffic = PoissonTraffic(weights, load, seed, (_STREAM, stream))
        return warmed_up(table, compiled, traffic, policy=policy).measure(traffic, count)

    def blocks_enough(load: float) -> bool:
        """It ends once the answer is sure, since a request to an overloaded network can be slow."""
        traffic = PoissonTraffic(weights, load, seed, (_STREAM, 0))
        run = warmed_up(table, compiled, traffic, policy=policy)
        for done in range(0, short, _REQUESTS_BETWEEN_LOOKS):
            run.offer(traffic, min(_REQUESTS_BETWEEN_LOOKS, short - done))
            if run.blocked.sum() / short >= blocking:
                return True
        return False

    short = min(requests, max(round(_BLOCKED_TO_BRACKET / blocking), 100_000))
    progress("Finding the load", 0, 3)
    low, high = limits.MIN_LOAD_ERLANG, limits.MAX_LOAD_ERLANG / _SLOPE_SPAN**2
    while high > 1.02 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if blocks_enough(middle) else (middle, high)
    progress("Finding the load", 1, 3)
    if low == limits.MIN_LOAD_ERLANG:
        raise InputError(
            f"blocking is {measured(high, requests, 1).blocking:.3g} even at the least load, {low:g} Erlang;"
            " give the scenario more slots, or ask for more --blocking"
        )
    # The curve bends, so one step along its slope is right only from close by. Short runs come close first.
    centre, span = high, _SLOPE_SPAN
    rough, rough_above = (measured(load, short, 3).blocking for load in (high, high * span))
    if 0 < 3 * rough < rough_above:
        slope = math.log(rough_above / rough) / math.log(span)
        centre, span = high * (blocking / rough) ** (1 / slope), 3 ** (1 / slope)
    near, above = measured(centre, requests, 1), measured(centre * span, max(short, requests // 4), 1)
    if not 0 < near.blocking < above.blocking:
        raise InputError(f"blocking does not clearly cross {blocking:g}; give more --requests or another --blocking")
    slope = math.log(above.blocking / near.blocking) / math.log(span)

    def load_if(share: float) -> float:
        return float(centre * (blocking / share) ** (1 / slope))

    progress("Finding the load", 2, 3)
    load = load_if(near.blocking)
    scores = measured(load, requests, 2)
    progress("Finding the load", 3, 3)
    return Capacity(load, (load_if(near.blocking_ci95[1]), load_if(near.blocking_ci95[0])), scores)
