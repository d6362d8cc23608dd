"""Confidence intervals from a run's batches. Blocked requests come in bursts, so they are not independent samples."""

import math
from collections.abc import Sequence
from statistics import fmean, harmonic_mean, stdev

BATCHES = 30
_STUDENT_T = 2.045  # two-sided 95%, with BATCHES - 1 degrees of freedom
_FEW_BLOCKED = 10
_ASSUMED_INFLATION = 3.0


def batch_sizes(requests: int) -> list[int]:
    """Cut a run into consecutive batches of nearly equal size.

    >>> batch_sizes(3), set(batch_sizes(100))
    ([1, 1, 1], {3, 4})
    """
    batches = min(BATCHES, requests)
    return [requests * (batch + 1) // batches - requests * batch // batches for batch in range(batches)]


def blocking_interval(blocked: Sequence[int], requests: Sequence[int]) -> tuple[float, float]:
    """A 95% interval from the counts in consecutive batches.

    The batch means tell how far bursts inflate the variance. Wilson's interval on the sample size that is left
    stays honest near zero. Too few blocked requests cannot show the inflation, so some is assumed.

    >>> [round(bound, 7) for bound in blocking_interval([0] * 30, [100_000] * 30)]
    [0.0, 4.2e-06]
    """
    total, lost = sum(requests), sum(blocked)
    if total == 0:
        return 0.0, 1.0
    return interval_from_scatter(lost, total, _scatter(blocked, requests), len(blocked))


def _scatter(parts: Sequence[float], wholes: Sequence[float]) -> float:
    """The sum of the squares by which each batch's part departs from its whole's share."""
    share = sum(parts) / sum(wholes)
    return sum((part - share * size) ** 2 for part, size in zip(parts, wholes, strict=True))


def interval_from_scatter(lost: int, total: int, scatter: float, batches: int) -> tuple[float, float]:
    share = lost / total
    inflation = _ASSUMED_INFLATION if min(lost, total - lost) < _FEW_BLOCKED else 1.0
    if 0 < lost < total and batches > 1:
        inflation = max(inflation, scatter * batches / (batches - 1) / (total * share * (1 - share)))
    return _wilson_interval(share, total, inflation)


def _wilson_interval(share: float, samples: float, inflation: float = 1.0) -> tuple[float, float]:
    pull = _STUDENT_T**2 * inflation / samples
    centre = (share + pull / 2) / (1 + pull)
    reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return (max(centre - reach, 0.0) if share else 0.0), (min(centre + reach, 1.0) if share < 1 else 1.0)


def _samples_behind(share: float, interval: tuple[float, float]) -> float:
    """The number of independent samples for which `_wilson_interval` gives this interval."""
    bound = interval[1] if share < 0.5 else interval[0]
    return _STUDENT_T**2 * bound * (1 - bound) / (bound - share) ** 2


def interval_across_runs(values: Sequence[float]) -> tuple[float, float]:
    """Student's 95% interval for the mean of two or more independent runs."""
    from scipy.special import stdtrit

    mean = fmean(values)
    reach = float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / math.sqrt(len(values))
    return max(mean - reach, 0.0), (mean + reach if max(values) > 1 else min(mean + reach, 1.0))


def blocking_interval_across_runs(
    shares: Sequence[float], intervals: Sequence[tuple[float, float]]
) -> tuple[float, float]:
    """A 95% interval for the mean blocking of two or more independent runs, each with its `blocking_interval`.

    A few blocked requests scatter too little for Student's interval. It is then widened to that of one long run.

    >>> short_run = blocking_interval([0] * 30, [1_000] * 30)
    >>> long_run = blocking_interval([0] * 30, [3_000] * 30)
    >>> math.isclose(blocking_interval_across_runs([0, 0, 0], [short_run] * 3)[1], long_run[1])
    True
    """
    low, high = interval_across_runs(shares)
    mean = fmean(shares)
    samples = len(shares) * harmonic_mean(map(_samples_behind, shares, intervals))
    if low < high and min(mean, 1 - mean) * samples >= _FEW_BLOCKED:
        return low, high
    pooled_low, pooled_high = _wilson_interval(mean, samples)
    return min(low, pooled_low), max(high, pooled_high)


def ratio_interval(parts: Sequence[float], wholes: Sequence[float]) -> tuple[float, float]:
    """A 95% interval for the share sum(parts) / sum(wholes), from the sums in each of about 30 batches.

    >>> [round(bound, 3) for bound in ratio_interval([1, 3] * 15, [10] * 30)]
    [0.162, 0.238]
    """
    batches, whole = len(parts), sum(wholes)
    if batches < 2 or not whole:
        return 0.0, 1.0
    share = sum(parts) / whole
    reach = _STUDENT_T * math.sqrt(_scatter(parts, wholes) * batches / (batches - 1)) / whole
    return max(share - reach, 0.0), min(share + reach, 1.0)
