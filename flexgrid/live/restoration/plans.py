"""The ways to bring a service up to a goal: which of its flows to keep, and how many to add at what rate."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from flexgrid.model.service import Flow


class Goal(NamedTuple):
    mbps: int
    guaranteed_mbps: int = 0  # what any one cut must leave

    def met_by(self, flows: Sequence[Flow]) -> bool:
        """The flows must be disjoint."""
        rates = [flow.mbps for flow in flows]
        return sum(rates) >= self.mbps and sum(rates) - max(rates) >= self.guaranteed_mbps


class Plan(NamedTuple):
    kept: tuple[Flow, ...]
    added: int
    mbps: int  # of each added flow


def goals(mbps: int, guaranteed_mbps: int) -> list[Goal]:
    """From the best down: full protection, the full rate, the guaranteed rate, a half and a quarter.

    >>> [tuple(goal) for goal in goals(100, 80)]
    [(100, 80), (100, 0), (80, 0), (50, 0), (25, 0)]
    """
    unprotected = (Goal(rate) for rate in (mbps, guaranteed_mbps, mbps // 2, mbps // 4) if rate)
    return sorted({Goal(mbps, guaranteed_mbps), *unprotected}, reverse=True)


def plans(goal: Goal, sound: Sequence[Flow], most_flows: int) -> Iterator[Plan]:
    """Those that keep all the sound flows, all but one, or none; each with the least added rate first."""
    for count in sorted({len(sound), max(len(sound) - 1, 0), 0}, reverse=True):
        possible = [
            Plan(kept, added, mbps)
            for kept in combinations(sound, count)
            for added in range(1, most_flows - count + 1)
            if (mbps := added_mbps(goal, [flow.mbps for flow in kept], added))
        ]
        yield from sorted(possible, key=lambda plan: (plan.added * plan.mbps, plan.added))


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
