"""What a simulation measures. docs/reference/metrics.md defines each score."""

from dataclasses import asdict, dataclass, field
from typing import Any

from flexgrid.simulation.failures import FailureScores
from flexgrid.simulation.failures import Interval as Interval

Row = dict[str, Any]


@dataclass(frozen=True)
class PairBlocking:
    source: str
    target: str
    requests: int
    blocking: float
    blocking_ci95: Interval


@dataclass(frozen=True)
class ClassScores:
    """The scores of one class's requests. Each has the meaning that it has in `Scores`."""

    requests: int
    blocked: int
    blocking: float
    blocking_ci95: Interval
    bitrate_blocking: float
    blocked_reasons: dict[str, int]
    blocking_by_rate: dict[float, float] | None
    blocking_by_rate_ci95: dict[float, Interval] | None
    blocking_by_hops: dict[int, float]
    blocking_by_hops_ci95: dict[int, Interval]
    fairness: float
    mean_squeeze: float | None
    mean_overhead: float | None
    mean_flows: float | None
    mean_transceivers: float | None  # None under grooming, where classes share them
    mean_regenerators: float | None
    mean_switch_latency_ms: float | None
    blocking_by_pair: tuple[PairBlocking, ...] | None = None
    failures: FailureScores | None = None


@dataclass(frozen=True)
class Scores:
    """The result of `simulate`. Shares run from 0 to 1, and `X_ci95` is the 95% interval of X.

    The means are over accepted services, and None when there was none. Any other None was not measured: it was not
    asked for, or the scores come from a file that is older than it.
    """

    requests: int
    blocked: int
    blocking: float
    blocking_ci95: Interval
    bitrate_blocking: float
    mean_squeeze: float | None
    mean_overhead: float | None
    mean_flows: float | None
    utilization: float
    requests_per_second: float = field(default=0.0, compare=False)
    blocked_reasons: dict[str, int] | None = field(default=None, hash=False)
    blocking_by_rate: dict[float, float] | None = field(default=None, hash=False)  # by Gb/s
    blocking_by_rate_ci95: dict[float, Interval] | None = field(default=None, hash=False)
    blocking_by_hops: dict[int, float] | None = field(default=None, hash=False)  # by the pair's fewest hops
    blocking_by_hops_ci95: dict[int, Interval] | None = field(default=None, hash=False)
    blocking_by_pair: tuple[PairBlocking, ...] | None = None
    fairness: float | None = None
    fragmentation: float | None = None
    fragmentation_ci95: Interval | None = None
    mean_transceivers: float | None = None
    mean_regenerators: float | None = None
    moves: int | None = None
    moves_per_request: float | None = None
    failures: FailureScores | None = None
    blocked_by_node: dict[str, int] | None = field(default=None, hash=False)  # for lack of its transceivers
    mean_switch_latency_ms: float | None = None  # that grooming adds to a service's worst flow
    # The fast path works these out from the accepted options, and the live network meters them:
    transceivers_in_use: float | None = field(default=None, compare=False)
    lightpath_fill: float | None = field(default=None, compare=False)
    cost_per_tbps: float | None = field(default=None, compare=False)
    watts_per_tbps: float | None = field(default=None, compare=False)
    by_class: dict[str, ClassScores] | None = field(default=None, hash=False)  # where there are several
    utilization_by_band: dict[str, float] | None = field(default=None, hash=False)  # where the spectrum lists bands

    def for_file(self) -> dict[str, Any]:
        """Without the speed, so that equal runs write equal files, and without what was not measured."""
        scores = asdict(self)
        del scores["requests_per_second"]
        return {
            name: _with_text_keys(value)
            for name, value in scores.items()
            if value is not None or name in _ALWAYS_STORED
        }

    def row(self) -> Row:
        """The scores as a flat dict, of which `pandas.DataFrame` takes a list.

        Dots join nested names, as in `blocking_by_rate.400`. An interval becomes `X_low` and `X_high`.
        The pairs are left out: `pandas.DataFrame` takes `blocking_by_pair` as it is.
        """
        scores = self.for_file()
        for own in (scores, *scores.get("by_class", {}).values()):
            own.pop("blocking_by_pair", None)
        return flattened(scores)


_ALWAYS_STORED = ("mean_squeeze", "mean_overhead", "mean_flows")  # release 1.0 requires them


def _with_text_keys(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key if isinstance(key, str) else f"{key:.10g}": _with_text_keys(item) for key, item in value.items()}


def flattened(nested: dict[str, Any], prefix: str = "") -> Row:
    """
    >>> flattened({"a": {"100": 1}, "a_ci95": {"100": (0, 2)}})
    {'a.100': 1, 'a.100_low': 0, 'a.100_high': 2}
    """
    row: Row = {}
    for key, value in nested.items():
        name = prefix + key.removesuffix("_ci95")
        if isinstance(value, dict):
            row |= flattened(value, f"{name}.")
        elif isinstance(value, tuple):
            row[f"{name}_low"], row[f"{name}_high"] = value
        else:
            row[name] = value
    return row
