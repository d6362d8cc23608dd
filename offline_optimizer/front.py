"""The Pareto front of a search, and choosing a table from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from flexgrid.base import limits
from flexgrid.base.arrays import Ints, starts_of
from flexgrid.base.errors import InputError, notify, require_range, whole_number
from flexgrid.simulation.scores import Row, Scores
from flexgrid.simulation.simulator import warmed_up
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Provenance, Table
from flexgrid.tables.policy import Policy
from offline_optimizer.streams import Purpose


@dataclass(frozen=True, eq=False)
class Point:
    scores: Scores  # at the real load, on traffic that the search never saw
    options: Ints  # of the front's pool, class by class and best first
    symmetric: bool = False  # the baseline, which is always kept: pdpp3s-fm, or ksp-ff on an unprotected front
    worse_at_raised_load: bool = False  # than the best, where the real load could not tell
    policy: Policy = field(default_factory=Policy)

    @property
    def squeeze(self) -> float:
        return 1.0 if self.scores.mean_squeeze is None else self.scores.mean_squeeze

    def marks(self, number: int) -> Row:
        return {"point": number, "symmetric": self.symmetric, "worse_at_raised_load": self.worse_at_raised_load}


@dataclass(frozen=True, eq=False)
class Front:
    """Points run from the least blocking to the least squeeze, and the symmetric baseline comes last."""

    pool: Table  # every option that some point uses; its provenance is the search's
    points: tuple[Point, ...]

    @classmethod
    def of(
        cls,
        finalists: Sequence[tuple[Table, Scores]],
        symmetric: tuple[Table, Scores],
        made: Provenance,
        raised: Mapping[int, Scores] | None = None,
    ) -> "Front":
        """Keep the finalists that no other beats.

        `raised` has scores at a raised load, by number, for those that the real load could not tell apart. They rank
        by those, and before all the rest. The symmetric scheme's number is the one after the last finalist's.
        """
        tables, scores = zip(*finalists, symmetric, strict=True)
        raised, last = raised or {}, len(finalists)
        squeezes = [each.mean_squeeze or 0 for each in scores]
        # Under grooming, transceivers are a third aim.
        equipment = [each.mean_transceivers or 0 if tables[0].scenario.grooming else 0 for each in scores]
        kept: list[int] = []
        for n in sorted(range(last), key=lambda n: (n not in raised, raised.get(n, scores[n]).blocking, squeezes[n])):
            if all(squeezes[n] < squeezes[other] or equipment[n] < equipment[other] for other in kept):
                kept.append(n)
        kept.append(last)
        cap = _most_transceivers(made, tables[-1], scores[-1])
        tied = min((each.blocking_ci95[1] for n, each in raised.items() if equipment[n] <= cap), default=1.0)
        ceiling = min(tied, raised[last].blocking) if last in raised else tied
        pool, numbers = _pooled([tables[n] for n in kept])
        points = [
            Point(scores[n], options, n == last, n in raised and raised[n].blocking > ceiling, tables[n].policy)
            for n, options in zip(kept, numbers, strict=True)
        ]
        return cls(replace(pool, provenance=made, policy=points[-1].policy), tuple(points))

    def choose(self, max_squeeze: float | None = None) -> int:
        """The point of least blocking within the cap, and of least squeeze among its statistical ties.

        The paper's method takes the least blocking outright, as the paper does.
        """
        if max_squeeze is not None:
            require_range("max_squeeze", max_squeeze, 0, 1)
        # Rounding forgives a mean of equal squeezes that comes out a hair above them.
        allowed = [point for point in self.points if max_squeeze is None or round(point.squeeze, 9) <= max_squeeze]
        if not allowed:
            least = min(point.squeeze for point in self.points)
            raise InputError(
                f"no table on the front has a mean squeeze of {max_squeeze:g} or less; the least is {least:.4f}."
                " Raise --max-squeeze, or search with a higher --max-overhead or --max-paths"
            )
        allowed = self._within_transceivers(allowed)
        good, symmetric = [point for point in allowed if not point.worse_at_raised_load], self.points[-1]
        allowed = allowed[:1] if allowed[0].worse_at_raised_load and symmetric not in good else good
        best = min((point.scores for point in allowed), key=lambda scores: scores.blocking)
        tied = best.blocking if self.pool.provenance.method == "paper" else best.blocking_ci95[1]
        ceiling = max(best.blocking, min(tied, symmetric.scores.blocking))
        chosen = min((point for point in allowed if point.scores.blocking <= ceiling), key=lambda point: point.squeeze)
        self._tell_of_drawbacks(chosen, max_squeeze)
        return self.points.index(chosen)

    def _within_transceivers(self, points: list[Point]) -> list[Point]:
        """The points within a groomed search's cap, or else the one that is nearest to it."""
        cap = _most_transceivers(self.pool.provenance, self.pool, self.points[-1].scores)
        if within := [point for point in points if (point.scores.mean_transceivers or 0) <= cap]:
            return within
        nearest = min(points, key=lambda point: point.scores.mean_transceivers or 0)
        notify(
            f"no suitable table needs as few as {cap:.3g} transceivers for each live service, so the one chosen needs"
            f" {nearest.scores.mean_transceivers:.3g}"
        )
        return [nearest]

    def _tell_of_drawbacks(self, chosen: Point, max_squeeze: float | None) -> None:
        symmetric = self.points[-1]
        if chosen.symmetric:
            name = "the symmetric scheme" if self.pool.protected else self.baseline_scheme
            notify(f"the search found no table that blocks less than {name}, so that is the one chosen")
        elif max_squeeze is None:
            return
        elif chosen.scores.blocking > symmetric.scores.blocking and not symmetric.worse_at_raised_load:
            notify(
                f"to keep squeeze at {max_squeeze:g} or less, this table blocks more than the symmetric scheme:"
                f" {chosen.scores.blocking:.3g} against {symmetric.scores.blocking:.3g}"
            )
        elif chosen.worse_at_raised_load:
            notify(f"to keep squeeze at {max_squeeze:g} or less, this table blocks sooner than the front's best")

    @property
    def baseline_scheme(self) -> str:
        return "pdpp3s-fm" if self.pool.protected else "ksp-ff"

    def rows(self) -> list[Row]:
        """A flat dict for each point, with its number and its scores. `pandas.DataFrame` takes the list."""
        return [point.marks(number) | point.scores.row() for number, point in enumerate(self.points)]

    def table(self, point: int) -> Table:
        """The table of a point, by its number in `rows`."""
        point = whole_number("the point", point, 0, len(self.points) - 1)
        return replace(self.pool.select(self.points[point].options), policy=self.points[point].policy)

    def scored_table(self, point: int, requests: int) -> tuple[Table, Scores]:
        """A point's table, scored on traffic that neither made it nor chose it."""
        require_range("the hold-out requests", requests, 1, limits.MAX_REQUESTS)
        table, made = self.table(point), self.pool.provenance
        if made.load_erlang is None or made.seed is None:
            raise InputError("the front does not say its load and seed; run the search again")
        traffic = PoissonTraffic(offered_traffic(table).class_weights, made.load_erlang, made.seed, (Purpose.HOLDOUT,))
        scores = warmed_up(table, None, traffic).measure(traffic, requests)
        method = self.baseline_scheme if self.points[point].symmetric else made.method
        return replace(table, provenance=msgspec.structs.replace(made, method=method, scores=scores.for_file())), scores


def _most_transceivers(made: Provenance, table: Table, symmetric: Scores) -> float:
    """The cap on the transceivers for each live service, which only a groomed search has."""
    if isinstance(stated := made.settings.get("max_mean_transceivers"), int | float):
        return stated
    if not table.scenario.grooming or made.settings.get("transceiver_price"):
        return math.inf
    return symmetric.mean_transceivers or math.inf


def _pooled(tables: list[Table]) -> tuple[Table, list[Ints]]:
    """One table with each distinct option once, and where each table's options are in it."""
    classes = np.concatenate([table.option_class for table in tables])
    groups = np.concatenate([table.option_group for table in tables])
    flow_mbps = np.concatenate([table.flow_mbps for table in tables])
    keys = classes * len(tables[0].groups.group_size) + groups
    bands = [table.option_band for table in tables if table.option_band is not None]
    for column in [*flow_mbps.T, *([np.concatenate(bands)] if bands else [])]:  # far quicker than sorting whole rows
        keys = np.unique(keys, return_inverse=True)[1] * (column.max() + 1) + column
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    class_start = starts_of(np.bincount(classes[firsts], minlength=tables[0].scenario.class_count))
    pool = replace(tables[0], class_start=class_start, option_group=groups[firsts], flow_mbps=flow_mbps[firsts])
    if bands:
        pool = replace(pool, option_band=np.concatenate(bands)[firsts])
    return pool, np.split(numbers, np.cumsum([len(table.option_group) for table in tables])[:-1])
