"""Traffic that needs a clock: a load that follows a daily profile, and holding times other than exponential."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base import limits
from flexgrid.base.arrays import Floats, Ints
from flexgrid.base.errors import InputError, notify, require_range, suggestion
from flexgrid.base.jit import jit
from flexgrid.simulation.traffic import HOLDING_HOURS, Events, EventSource, PoissonTraffic, check_load, connections_for

_HOURS_IN_DAY = 24
_HOLDING_HOURS_WITH_PROFILE = 1.0  # a service that stays all day would smooth the profile away
_MOST_PERIODS = 1440
_REQUESTS_IN_BLOCK = 2**13
_STREAM = int.from_bytes(b"days")


class _Law(NamedTuple):
    """Holding times with a mean of 1."""

    draw: Callable[[np.random.Generator, float, int], Floats]  # given the parameter and the count
    parameter: tuple[str, float, float] | None = None  # its name and range


_LAWS = {
    "exponential": _Law(lambda random, _, count: random.standard_exponential(count)),
    "constant": _Law(lambda _, __, count: np.ones(count)),
    "uniform": _Law(lambda random, _, count: random.uniform(0, 2, count)),
    "lognormal": _Law(lambda random, sigma, count: random.lognormal(-(sigma**2) / 2, sigma, count), ("SIGMA", 0, 3)),
    "pareto": _Law(lambda random, a, count: (1 + random.pareto(a, count)) * (a - 1) / a, ("SHAPE", 1.1, 100)),
    "weibull": _Law(lambda random, k, count: random.weibull(k, count) / math.gamma(1 + 1 / k), ("SHAPE", 0.2, 100)),
}


@dataclass(frozen=True)
class Pattern:
    """When requests come, and how long they stay. Make one with `of`."""

    law: str = "exponential"
    parameter: float = 0.0
    holding_hours: float = HOLDING_HOURS
    profile: tuple[float, ...] = (1.0,)  # the arrival rate in equal parts of a day; its mean is 1

    @classmethod
    def of(
        cls,
        holding: str = "exponential",
        holding_hours: float | None = None,
        daily_profile: Iterable[float] | None = None,
    ) -> "Pattern":
        """From a user's arguments, which `simulate` describes.

        >>> Pattern.of("pareto:2.5", daily_profile=[1, 3])
        Pattern(law='pareto', parameter=2.5, holding_hours=1.0, profile=(0.5, 1.5))
        """
        if holding_hours is None:
            holding_hours = HOLDING_HOURS if daily_profile is None else _HOLDING_HOURS_WITH_PROFILE
        require_range("the mean holding time in hours", holding_hours, 1e-6, 10**6)
        return cls(*_law_of(str(holding)), holding_hours, (1.0,) if daily_profile is None else _scaled(daily_profile))

    def describe(self) -> str:
        """
        >>> Pattern.of("pareto:2.5", daily_profile=[1, 3]).describe()
        'pareto:2.5 holding times with a mean of 1 h, and arrivals by the daily profile 0.5, 1.5'
        """
        law = f"{self.law}:{self.parameter:g}" if _LAWS[self.law].parameter else self.law
        profile = ", and arrivals by the daily profile " + ", ".join(f"{level:.3g}" for level in self.profile)
        return f"{law} holding times with a mean of {self.holding_hours:g} h" + profile * (len(self.profile) > 1)

    def traffic(self, class_weights: Floats, load: float, seed: int) -> EventSource:
        if self.law == "exponential" and len(set(self.profile)) == 1:
            return PoissonTraffic(class_weights, load, seed, holding_hours=self.holding_hours)
        return ClockedTraffic(class_weights, load, seed, self)


def _law_of(text: str) -> tuple[str, float]:
    name, _, given = text.partition(":")
    forms = {each: f"{each}:{law.parameter[0]}" if law.parameter else each for each, law in _LAWS.items()}
    if name not in _LAWS:
        known = ", ".join(forms.values())
        raise InputError(f"there is no holding time {name[:40]!r}; use one of {known}.{suggestion(name, _LAWS)}")
    if not (parameter := _LAWS[name].parameter):
        if given:
            raise InputError(f"the holding time {name!r} has no parameter; give its mean with --holding-hours")
        return name, 0.0
    try:
        value = float(given)
    except ValueError:
        raise InputError(f"the holding time is {text[:40]!r}; write it as {forms[name]}, such as {name}:1.5") from None
    require_range(f"the {parameter[0]} of {forms[name]}", value, *parameter[1:])
    if name == "pareto" and value < 1.5:
        notify(f"{text} owes much of its mean to very rare stays, so a finite run offers less than the stated load")
    return name, value


def _scaled(profile: Iterable[float]) -> tuple[float, ...]:
    remedy = "give the relative load in equal parts of a day, such as 1,1,3,4"
    try:
        levels = [float(level) for level in (profile.split(",") if isinstance(profile, str) else profile)]
    except (TypeError, ValueError):
        raise InputError(f"the daily profile is {profile!r:.60}; {remedy}") from None
    require_range("the number of parts in the daily profile", len(levels), 1, _MOST_PERIODS)
    for level in levels:
        require_range("a load in the daily profile", level, 0, 10**18)
    if not any(levels):
        raise InputError(f"every load in the daily profile is 0; {remedy}")
    return tuple(level * len(levels) / sum(levels) for level in levels)


class ClockedTraffic:
    """The `EventSource` of any pattern. `load` is the mean over a day. Requests are drawn in blocks of a fixed size."""

    def __init__(self, class_weights: Floats, load: float, seed: int, pattern: Pattern) -> None:
        check_load(load)
        require_range("the seed", seed, 0, limits.MAX_SEED)
        peak = load * max(pattern.profile)
        require_range("the load in Erlang at the profile's peak", peak, 0, limits.MAX_LOAD_ERLANG)
        self.load, self.connection_count, self.holding_hours = float(load), connections_for(peak), pattern.holding_hours
        self._pattern, self._chances = pattern, class_weights / class_weights.sum()
        self._random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
        self._steady_time = 0.0  # of the last arrival, had the load been steady
        self._indexes = np.arange(self.connection_count, dtype=np.uint32)  # the free ones come last
        self._departures, self._holders = np.empty(0), np.empty(0, dtype=np.uint32)  # of the requests present
        self._drawn = np.empty(0, dtype=np.int32), np.empty(0, dtype=np.uint32), np.empty(0)  # and not yet taken

    def take(self, requests: int) -> Events:
        return self.take_timed(requests)[0]

    def take_timed(self, requests: int) -> tuple[Events, Floats]:
        lacking = requests - np.count_nonzero(self._drawn[0] >= 0)
        blocks = [self._drawn, *(self._draw_block() for _ in range(0, lacking, _REQUESTS_IN_BLOCK))]
        classes, connections, times = (np.concatenate(column) for column in zip(*blocks, strict=True))
        end = np.flatnonzero(classes >= 0)[requests - 1] + 1 if requests else 0
        self._drawn = classes[end:], connections[end:], times[end:]
        return Events(classes[:end], connections[:end]), times[:end]

    def _draw_block(self) -> tuple[NDArray[np.int32], NDArray[np.uint32], Floats]:
        """The classes, connection indexes and times of the events up to the block's last arrival."""
        count, present, pattern = _REQUESTS_IN_BLOCK, len(self._departures), self._pattern
        arrivals = self._draw_arrivals(count)
        stays = _LAWS[pattern.law].draw(self._random, pattern.parameter, count)
        classes = self._random.choice(len(self._chances), count, p=self._chances)
        # From here on a request is a place in `departures`: first those present, then the new ones.
        departures = np.concatenate((self._departures, arrivals + stays))
        holders = np.concatenate((self._holders, np.zeros(count, dtype=np.uint32)))
        leaves = departures < arrivals[-1]
        times = np.concatenate((arrivals, departures[leaves]))
        order = np.argsort(times, kind="stable")  # so a request that stays for no time still arrives first
        requests = np.concatenate((present + np.arange(count), np.flatnonzero(leaves)))[order]
        event_classes = np.concatenate((classes, np.full(len(times) - count, -1)))[order].astype(np.int32)
        _lend_indexes(event_classes, requests, holders, self._indexes, present)
        self._departures, self._holders = departures[~leaves], holders[~leaves]
        return event_classes, holders[requests], times[order]

    def _draw_arrivals(self, count: int) -> Floats:
        """Steady Poisson arrivals, on a clock that runs slower where the profile is high."""
        steady = self._steady_time + np.cumsum(self._random.standard_exponential(count)) / self.load
        self._steady_time = steady[-1]
        profile, day = np.array(self._pattern.profile), _HOURS_IN_DAY / self.holding_hours
        days, share = np.divmod(steady / day, 1)
        within = np.interp(share, np.append(0, np.cumsum(profile) / profile.sum()), np.linspace(0, 1, len(profile) + 1))
        arrivals: Floats = (days + within) * day
        return arrivals


@jit()
def _lend_indexes(
    classes: NDArray[np.int32], requests: Ints, holders: NDArray[np.uint32], indexes: NDArray[np.uint32], present: int
) -> None:
    """Give each arrival a free connection index, in `holders`, and take it back when the request departs.

    `classes` and `requests` have an item for each event, and `holders` for each request. `indexes[present:]` are free.
    """
    for event, request in enumerate(requests):
        if classes[event] >= 0:
            holders[request] = indexes[present]
            present += 1
        else:
            present -= 1
            indexes[present] = holders[request]
