"""What a service was promised, and the one rule for the flows that it may have."""

import functools
from enum import StrEnum
from fractions import Fraction
from typing import Any, NamedTuple

from msgspec import Struct


class Protection(StrEnum):
    NONE = "none"
    SPLIT = "split"  # several routes share the rate, and a cut leaves the guaranteed part
    DEDICATED = "1+1"  # two routes each carry the full rate
    SHARED = "shared"  # one route carries the full rate, and a second has slots reserved for it


class Goal(NamedTuple):
    """A rate to carry, and what any one cut must leave of it."""

    mbps: Any
    guaranteed_mbps: Any = 0


class Outlay(NamedTuple):
    """What a set of flows carries and takes. Like those of a `Goal`, the fields are numbers, or arrays of them."""

    flows: Any
    total_mbps: Any
    largest_mbps: Any
    transceivers: Any = 0
    regenerators: Any = 0


class Rule(StrEnum):
    RATE = "rate"
    GUARANTEE = "guarantee"
    PAIR = "pair"
    TRANSCEIVERS = "transceivers"
    REGENERATORS = "regenerators"


class ServiceClass(Struct, frozen=True, gc=False, omit_defaults=True, cache_hash=True):
    """What all the services of one kind are promised. States store these fields."""

    protection: Protection
    beta: float = 0.0  # the share of its rate that a protected service may lose to one cut
    max_transceivers: int | None = None
    max_regenerators: int | None = None
    name: str = ""  # empty unless a scenario lists the class
    max_latency_ms: float | None = None  # of each flow
    priority: int = 0  # restoration serves the highest first
    preemptible: bool = False  # restoration may take its slots for a service of a higher priority
    revert_after_s: float | None = None  # it returns to its home flows by itself, so long after their links work again
    keep_home: bool = False  # the home flows that it has left keep their slots

    @property
    def shares_backup(self) -> bool:
        return self.protection is Protection.SHARED

    @property
    def takes_a_pair(self) -> bool:
        """Whether a protected service has exactly two flows, one of which carries its full rate."""
        return self.protection in (Protection.DEDICATED, Protection.SHARED)

    def guaranteed_mbps(self, rate_mbps: int) -> int:
        """What any single cut must leave to a new service. A live service keeps the guarantee that it was given."""
        return 0 if self.protection is Protection.NONE else guaranteed_mbps(rate_mbps, self.beta)

    def even_share_mbps(self, rate_mbps: int, routes: int) -> int:
        """The rate of each route, where so many routes share a rate evenly."""
        return rate_mbps if self.takes_a_pair else symmetric_mbps(rate_mbps, self.beta, routes)

    def breaches(self, outlay: Outlay, goal: Goal) -> dict[Rule, Any]:
        """For each rule, whether disjoint flows with this outlay break it. A goal with no guarantee needs no pair."""
        is_no_pair = (outlay.flows != 2) | (outlay.largest_mbps < goal.mbps)
        return {
            Rule.RATE: outlay.total_mbps < goal.mbps,
            Rule.GUARANTEE: outlay.total_mbps - outlay.largest_mbps < goal.guaranteed_mbps,
            Rule.PAIR: self.takes_a_pair & (goal.guaranteed_mbps > 0) & is_no_pair,
            Rule.TRANSCEIVERS: self.max_transceivers is not None and outlay.transceivers > self.max_transceivers,
            Rule.REGENERATORS: self.max_regenerators is not None and outlay.regenerators > self.max_regenerators,
        }

    def allows(self, outlay: Outlay, goal: Goal) -> Any:
        """Whether a service of this class may meet a goal with disjoint flows that have this outlay.

        >>> one_plus_one = ServiceClass(Protection.DEDICATED)
        >>> [one_plus_one.allows(outlay, Goal(100, 100)) for outlay in (Outlay(2, 200, 100), Outlay(3, 150, 50))]
        [True, False]
        """
        return sum(self.breaches(outlay, goal).values()) == 0

    def objection(self, outlay: Outlay, goal: Goal) -> str | None:
        """The first rule that one set of flows breaks, in words that say what to do; or None."""
        total_gbps = outlay.total_mbps / 1000
        left_mbps = outlay.total_mbps - outlay.largest_mbps
        remedy = "raise the smaller flows" if left_mbps else "add a flow on a disjoint route"
        objections = {
            Rule.RATE: f"the flows add up to only {total_gbps:g} of {goal.mbps / 1000:g} Gb/s; raise them",
            Rule.GUARANTEE: (
                f"a cut can leave {left_mbps / 1000:g} Gb/s, but {goal.guaranteed_mbps / 1000:g} are guaranteed;"
                f" {remedy}"
            ),
            Rule.PAIR: f"{self.protection} protection takes two flows, the first at the full rate; give two",
            Rule.TRANSCEIVERS: (
                f"the flows take {outlay.transceivers} transceivers, and the table allows {self.max_transceivers};"
                " give fewer flows or shorter routes"
            ),
            Rule.REGENERATORS: (
                f"the flows take {outlay.regenerators} regenerators, and the table allows {self.max_regenerators};"
                " give shorter routes"
            ),
        }
        return next((objections[rule] for rule, is_broken in self.breaches(outlay, goal).items() if is_broken), None)


UNPROTECTED = ServiceClass(Protection.NONE)


def guaranteed_mbps(rate_mbps: int, beta: float) -> int:
    """What any single cut must leave: (1 - beta) B.

    >>> guaranteed_mbps(100_000, 0.3)
    70000
    """
    kept, whole = _kept_share(beta)
    return -(-kept * int(rate_mbps) // whole)


@functools.lru_cache
def _kept_share(beta: float) -> tuple[int, int]:
    """1 - beta as an exact ratio. Parsing beta again for each rate would dominate a batch of off-table rates."""
    return (1 - Fraction(str(beta))).as_integer_ratio()


def symmetric_mbps(rate_mbps: int, beta: float, routes: int) -> int:
    """Each route's rate in a symmetric split (Eq. 2). A single route carries the full rate.

    >>> [symmetric_mbps(100_000, 0.2, routes) for routes in (1, 2, 3, 6)]
    [100000, 80000, 40000, 16667]
    """
    even_share = -(-rate_mbps // routes)
    return even_share if routes == 1 else max(even_share, -(-guaranteed_mbps(rate_mbps, beta) // (routes - 1)))
