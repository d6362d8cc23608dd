"""The link failures that a simulation draws, and what it reports of them."""

from dataclasses import dataclass
from numbers import Real

from flexgrid.base.errors import InputError, require_range

HOURS_IN_YEAR = 8760

Interval = tuple[float, float]
"""The low and high ends of a 95% interval."""


@dataclass(frozen=True)
class Failures:
    """Each link fails on its own, in proportion to its length. Times to failure and to repair are exponential.

    Attributes:
        cuts_per_km_year: How often a km of working link is cut in a year.
        repair_hours: The mean time to repair.
        restore: Give hit services new flows, as `serve --restore` does.
    """

    cuts_per_km_year: float
    repair_hours: float = 12.0
    restore: bool = False

    def __post_init__(self) -> None:
        for name, low, high in (("cuts_per_km_year", 0, 1000), ("repair_hours", 0.001, 10**6)):
            if not isinstance(value := getattr(self, name), Real):
                raise InputError(f"{name} is {value!r}; give a number")
            require_range(name, float(value), low, high)
        if self.restore not in (True, False):
            raise InputError(f"restore is {self.restore!r}; give True or False")


@dataclass(frozen=True)
class FailureScores:
    """Each share comes with its 95% interval. The breaches are None for an unprotected table, which guarantees nothing.

    Attributes:
        cuts: The cuts that began while requests were counted.
        restorations: How often a service got new flows.
        availability: The share of the services' time at their full rate.
        delivered: The share of the services' rate, over time, that was delivered.
        breach_time: The share of the services' time below their guaranteed rate.
        breaches: The share of the services that were ever below their guaranteed rate.
        blocking: The share of requests that were blocked, with the cuts.
    """

    cuts: int
    restorations: int
    availability: float
    availability_ci95: Interval
    delivered: float
    delivered_ci95: Interval
    breach_time: float | None
    breach_time_ci95: Interval | None
    breaches: float | None
    breaches_ci95: Interval | None
    blocking: float
    blocking_ci95: Interval
