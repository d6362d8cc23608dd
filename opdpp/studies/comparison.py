"""Our results beside the paper's: which cells match, and which of its claims hold."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

from opdpp.studies.estimates import Estimate
from opdpp.studies.printed import CROSSING_CASE, CROSSING_ERLANG, METRICS, PAPER_METHOD, Case
from opdpp.studies.reproduce import COLUMNS, Reproduction
from opdpp.studies.sweep import Sweep

SCHEME_BLOCKING_SHARE, SCHEME_GAP = 0.15, 0.003
# A search is random, so its cells get more room.
SEARCH_BLOCKING_FACTOR, SEARCH_GAP = 1.5, 0.02
_CROSSING_GAP_ERLANG = 15


class Comparison(NamedTuple):
    """One cell of Table 4. Our own optimizer has no printed value."""

    case: Case
    column: str
    metric: str
    printed: float | None
    ours: Estimate

    @property
    def verdict(self) -> str | None:
        """match; or higher or lower, for where our value lies."""
        if self.printed is None:
            return None
        is_search, printed = self.column == PAPER_METHOD, self.printed
        if self.metric != "blocking":
            gap = SEARCH_GAP if is_search else SCHEME_GAP
            low, high = printed - gap, printed + gap
        elif is_search:
            low, high = printed / SEARCH_BLOCKING_FACTOR, printed * SEARCH_BLOCKING_FACTOR
        else:
            low, high = printed * (1 - SCHEME_BLOCKING_SHARE), printed * (1 + SCHEME_BLOCKING_SHARE)
        return "lower" if self.ours.value < low else "higher" if self.ours.value > high else "match"

    @property
    def differs(self) -> bool:
        return self.verdict in ("lower", "higher")

    @property
    def ratio(self) -> float:
        return self.ours.value / (self.printed or math.nan)

    @property
    def gap(self) -> float:
        return abs(self.ours.value - (self.printed or math.nan))


class Check(NamedTuple):
    claim: str
    measured: str
    holds: bool


def comparisons(reproduction: Reproduction) -> Iterator[Comparison]:
    for (case, outcome), metric, column in product(reproduction.outcomes.items(), METRICS, COLUMNS):
        yield Comparison(case, column, metric, case.printed_value(column, metric), outcome.cells[column][metric])


def crossing_load(curves: Sweep) -> float | None:
    """Where pdpp3s-f last goes from blocking less than pdpp2s-f to blocking more, by interpolating their log ratio."""
    points = zip(curves.loads, curves.curves["pdpp3s-f"], curves.curves["pdpp2s-f"], strict=True)
    ratios = [(load, math.log(a.blocking / b.blocking)) for load, a, b in points if a.blocked and b.blocked]
    crossings = [
        load + (next_load - load) * ratio / (ratio - next_ratio)
        for (load, ratio), (next_load, next_ratio) in pairwise(ratios)
        if ratio <= 0 < next_ratio
    ]
    return crossings[-1] if crossings else None


def checks(reproduction: Reproduction) -> list[Check]:
    cells = [cell for cell in comparisons(reproduction) if cell.printed is not None]
    schemes = [cell for cell in cells if cell.column != PAPER_METHOD]
    searches = [cell for cell in cells if cell.column == PAPER_METHOD and cell.case.beta == 0.2]
    scheme_blocking, scheme_means = _of(schemes, "blocking"), _of(schemes, "mean_overhead", "utilization")
    search_blocking, search_squeeze = _of(searches, "blocking"), _of(searches, "mean_squeeze")
    ratios = [cell.ratio for cell in search_blocking]
    crossing = crossing_load(reproduction.outcomes[CROSSING_CASE].curves)
    return [
        Check(
            f"PDPP3S and PDPP3S_FM block within {SCHEME_BLOCKING_SHARE:.0%} of Table 4",
            f"at most {max(abs(cell.ratio - 1) for cell in scheme_blocking):.1%} off",
            not any(cell.differs for cell in scheme_blocking),
        ),
        Check(
            f"Their overhead and utilization are within {SCHEME_GAP}",
            f"at most {max(cell.gap for cell in scheme_means):.4f} off",
            not any(cell.differs for cell in scheme_means),
        ),
        Check(
            f"PDPP2S_F and PDPP3S_F cross within {_CROSSING_GAP_ERLANG} Erlang of {CROSSING_ERLANG} (Fig. 8b)",
            "no crossing" if crossing is None else f"at {crossing:.0f} Erlang",
            crossing is not None and abs(crossing - CROSSING_ERLANG) <= _CROSSING_GAP_ERLANG,
        ),
        Check(
            f"With beta = 0.2, the paper's method blocks at most {SEARCH_BLOCKING_FACTOR} times the printed value",
            f"{min(ratios):.2f} to {max(ratios):.2f} times",
            all(cell.verdict != "higher" for cell in search_blocking),
        ),
        Check(
            f"Its mean squeeze there is within {SEARCH_GAP}",
            f"at most {max(cell.gap for cell in search_squeeze):.4f} off",
            not any(cell.differs for cell in search_squeeze),
        ),
    ]


def _of(cells: Iterable[Comparison], *metrics: str) -> list[Comparison]:
    return [cell for cell in cells if cell.metric in metrics]
