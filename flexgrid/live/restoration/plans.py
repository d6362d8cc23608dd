"""The ways to bring a service up to a goal: which of its flows to keep, and how many to add at what rate."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from flexgrid.model.service import Flow
from flexgrid.model.service_class import Goal, Outlay, ServiceClass


class FlowPlan(NamedTuple):
    kept: tuple[Flow, ...]
    added: int
    mbps: int  # of each added flow


def goals(promise: Goal) -> list[Goal]:
    """From the best down: full protection, the full rate, the guaranteed rate, a half and a quarter.

    >>> [tuple(goal) for goal in goals(Goal(100, 80))]
    [(100, 80), (100, 0), (80, 0), (50, 0), (25, 0)]
    """
    rates = (promise.mbps, promise.guaranteed_mbps, promise.mbps // 2, promise.mbps // 4)
    return sorted({promise, *(Goal(rate) for rate in rates if rate)}, reverse=True)


def plans(service_class: ServiceClass, goal: Goal, sound: Sequence[Flow], most_flows: int) -> Iterator[FlowPlan]:
    """The plans that keep all the sound flows, all but one, or none; each kind with the least added rate first."""
    for count in sorted({len(sound), max(len(sound) - 1, 0), 0}, reverse=True):
        possible = [
            plan
            for kept in combinations(sound, count)
            for added in range(1, most_flows - count + 1)
            if (plan := _plan(service_class, goal, kept, added))
        ]
        yield from sorted(possible, key=lambda plan: (plan.added * plan.mbps, plan.added))


def _plan(service_class: ServiceClass, goal: Goal, kept: tuple[Flow, ...], added: int) -> FlowPlan | None:
    """The plan, if the class allows its rates. Its equipment is known only once it has routes."""
    rates = [flow.mbps for flow in kept]
    mbps = added_mbps(goal, rates, added)
    if mbps is None:
        return None
    if service_class.takes_a_pair and goal.guaranteed_mbps:
        mbps = goal.mbps
    rates += [mbps] * added
    return (
        FlowPlan(kept, added, mbps) if service_class.allows(Outlay(len(rates), sum(rates), max(rates)), goal) else None
    )


def added_mbps(goal: Goal, kept_mbps: Sequence[int], added: int) -> int | None:
    """The least rate at which so many more flows meet the goal, or None if no rate does.

    >>> [added_mbps(Goal(100, 80), kept, added) for kept, added in [([], 3), ([50, 30], 1), ([40], 1)]]
    [40, 50, None]
    """
    kept = sum(kept_mbps)
    # What the added flows must make up, and how many of them are there to do it:
    shortfalls = [
        (goal.mbps - kept, added),  # with no cut
        (goal.guaranteed_mbps - kept + max(kept_mbps, default=0), added),  # when the largest kept flow is cut
        (goal.guaranteed_mbps - kept, added - 1),  # when an added flow is cut
    ]
    if any(shortfall > 0 and not flows for shortfall, flows in shortfalls):
        return None
    return max((-(-shortfall // flows) for shortfall, flows in shortfalls if shortfall > 0), default=1)


def least_rates(goal: Goal, most_mbps: Sequence[int]) -> list[int] | None:
    """The most even split that meets a goal on routes which carry so much at most, or None if none does.

    >>> least_rates(Goal(100, 80), [100, 100, 20]), least_rates(Goal(100, 80), [100, 50, 20])
    ([60, 60, 20], None)
    """

    def rates_up_to(level: int) -> list[int]:
        return [min(mbps, level) for mbps in most_mbps]

    def is_enough(level: int) -> bool:
        rates = rates_up_to(level)
        return bool(sum(rates) >= goal.mbps and sum(rates) - max(rates) >= goal.guaranteed_mbps)

    if not (min(most_mbps) and is_enough(goal.mbps)):
        return None
    return rates_up_to(bisect_left(range(goal.mbps), True, key=is_enough))
