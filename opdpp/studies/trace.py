"""Scoring a table on a trace, with the outcomes that `replay` gets from a controller."""

import time
from collections import Counter
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path

import numpy as np

from flexgrid.admission.allocator import Blocked
from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.base import limits
from flexgrid.base.arrays import starts_of
from flexgrid.base.errors import InputError, notify, whole_number
from flexgrid.base.progress import Progress, no_progress, require_progress
from flexgrid.live.restoration.live import LiveNetwork
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Condition, Request, Service, squeeze
from flexgrid.physics.band import reserved_slots
from flexgrid.simulation.custom.view import OwnPolicy
from flexgrid.simulation.metrics import Breakdown, Counts, Means, fragmentation
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.simulator import warmed_up
from flexgrid.simulation.statistics import batch_sizes
from flexgrid.tables.model import Table, require_table
from flexgrid.tables.reach import uncarried_notice
from flexgrid.tables.schemes import reach_remedy
from flexgrid.tables.splits import whole_mbps
from traffic_generator.tally import CutFigures
from traffic_generator.traffic.classes import TraceSource
from traffic_generator.traffic.events import Action, Layout, Traffic
from traffic_generator.traffic.trace import open_trace

_NO_CUTS = CutFigures(0, 0, 0, 0, 0, None, None)


@dataclass(frozen=True)
class TraceScores(Scores):
    """`Scores`, with the further keys of `replay`."""

    warmup: int = 0
    off_table: int = 0  # accepted at a rate that the table lacks
    cuts: CutFigures = _NO_CUTS


def simulate_trace(
    table: Table,
    path: str | PathLike[str],
    *,
    warmup: int | None = None,
    restore: bool = False,
    policy: OwnPolicy | None = None,
    by_pair: bool = False,
    progress: Progress = no_progress,
) -> TraceScores:
    """Score a table on the requests, cuts and repairs of a trace file.

    Args:
        table: the table to score.
        path: a CSV or xlsx file, such as `replay --record` writes.
        warmup: the requests before counting starts. Default: those before the trace's `measure` row, or none.
        restore: route around cuts, as `serve --restore` does.
        policy: a policy of your own, as `simulate` takes it. With one, or with shared backup, the trace must have no
            cuts and only the table's rates.
        by_pair: also give `blocking_by_pair`.
        progress: is called with a step's name, the units done and the units in all.
    """
    require_table(table)
    require_progress(progress)
    if not isinstance(path, str | PathLike):
        raise InputError(f"the trace is a {type(path).__name__}; give a file's path (a data frame has `to_csv`)")
    if warmup is not None:
        warmup = whole_number("the number of warm-up requests", warmup, 0, limits.MAX_REQUESTS)
    if notice := uncarried_notice(table):
        notify(f"of the table's own traffic, {notice}")
    network = table.scenario.network
    layout = Layout(network.names, tuple((link.source, link.target) for link in network.links))
    with open_trace(Path(path), layout, warmup) as trace:
        if policy is None and not table.policy.shared_backup:
            scores = _Playback(table, trace, restore).play(by_pair, progress)
        else:
            source = TraceSource(trace, table.scenario, path)
            run = warmed_up(table, compile_table(table), source, trace.warmup, policy)
            scores = _extended(run.measure(source, trace.requests, progress, by_pair), trace.warmup)
    reasons = scores.blocked_reasons or {}
    if never := reasons[Blocked.OUT_OF_REACH] + reasons[Blocked.NO_DISJOINT_ROUTES]:
        notify(
            f"no option can carry {100 * never / scores.requests:.3g}% of the trace's requests, at any load: their pair"
            f" has no disjoint routes (add links), or their rate is beyond reach ({reach_remedy(table.scenario)})"
        )
    return scores


def _extended(scores: Scores, warmup: int, off_table: int = 0, cuts: CutFigures = _NO_CUTS) -> TraceScores:
    own = {field.name: getattr(scores, field.name) for field in fields(scores)}
    return TraceScores(**own, warmup=warmup, off_table=off_table, cuts=cuts)


class _Playback:
    """A trace, one event at a time."""

    def __init__(self, table: Table, trace: Traffic, restore: bool) -> None:
        self._scenario, self._trace, self._live = table.scenario, trace, LiveNetwork(table, restore)
        self._tally, self._cuts = _Tally(table.scenario, trace.requests), _Cuts()
        self._reserved = reserved_slots(table.scenario)

    def play(self, by_pair: bool, progress: Progress) -> TraceScores:
        started, live, network, trace = time.perf_counter(), self._live, self._scenario.network, self._trace
        for piece in trace.pieces:
            for _, gbps, subject, source, target, action in piece.tolist():
                if action == Action.SETUP:
                    self._set_up(subject, Request(network.names[source], network.names[target], whole_mbps(gbps)))
                elif action == Action.TEARDOWN:
                    if subject in live.services:
                        live.tear_down(subject)
                elif (link := network.link_ids[subject]) in live.failed:
                    if action == Action.REPAIR:
                        live.repair(link)
                elif action == Action.FAIL:
                    self._cuts.add(
                        [each for each in live.services.values() if each.crosses({link})], live.failed | {link}
                    )
                    live.fail(link)
            progress("Simulating", self._tally.requests, trace.requests)
        speed = (trace.warmup + trace.requests) / (time.perf_counter() - started)
        return _extended(
            self._tally.counts().scores(speed, by_pair), trace.warmup, self._tally.off_table, self._cuts.figures()
        )

    def _set_up(self, number: int, request: Request) -> None:
        live, tally = self._live, self._tally
        seen_slots, moves = np.count_nonzero(live.allocator.in_use() & ~self._reserved), live.moves
        outcome = live.set_up(number, request)
        if number >= self._trace.warmup:
            tally.add(request, outcome, int(seen_slots), live.moves - moves)
            if tally.requests == tally.batch_ends[len(tally.fragmentation)]:
                tally.fragmentation.append(fragmentation(live.allocator.in_use() | self._reserved))


class _Tally:
    """The counts of requests at any rates."""

    def __init__(self, scenario: Scenario, planned: int) -> None:
        self._scenario, self._sizes = scenario, batch_sizes(planned)
        self.batch_ends, self.fragmentation = starts_of(self._sizes)[1:].tolist(), list[float]()
        self.requests = self.off_table = self._seen_slots = self._moves = 0
        self._offered, self._blocked = (
            Counter[tuple[int, int]](),
            Counter[tuple[int, int, int]](),
        )  # by pair, rate, batch
        self._reasons = {reason.value: 0 for reason in Blocked}
        self._sums = [0.0] * len(Means._fields)

    def add(self, request: Request, outcome: Service | Blocked, seen_slots: int, moves: int) -> None:
        demand = self._scenario.network.pair(request.source, request.target), request.mbps
        self.requests, self._seen_slots, self._moves = (
            self.requests + 1,
            self._seen_slots + seen_slots,
            self._moves + moves,
        )
        self._offered[demand] += 1
        if isinstance(outcome, Blocked):
            self._reasons[outcome] += 1
            self._blocked[*demand, len(self.fragmentation)] += 1
            return
        carriers, flows = [segment.carriers for flow in outcome.flows for segment in flow.segments], len(outcome.flows)
        values = Means(outcome.mean_squeeze, outcome.overhead, flows, 2 * sum(carriers), len(carriers) - flows)
        self._sums = [total + (value or 0) for total, value in zip(self._sums, values, strict=True)]
        self.off_table += request.mbps not in self._scenario.rates_mbps

    def counts(self) -> Counts:
        rates = {mbps: number for number, mbps in enumerate(sorted({mbps for _, mbps in self._offered}))}
        by_rate, by_pair = (
            Breakdown(np.zeros(size, dtype=np.int64), np.zeros((len(self._sizes), size), dtype=np.int64))
            for size in (len(rates), self._scenario.pair_count)
        )
        for (pair, mbps), count in self._offered.items():
            by_pair.offered[pair] += count
            by_rate.offered[rates[mbps]] += count
        for (pair, mbps, batch), count in self._blocked.items():
            by_pair.blocked[batch, pair] += count
            by_rate.blocked[batch, rates[mbps]] += count
        accepted = self.requests - self._blocked.total()
        return Counts(
            scenario=self._scenario,
            batch_requests=self._sizes,
            batch_blocked=by_pair.blocked.sum(axis=1).tolist(),
            batch_fragmentation=self.fragmentation,
            reasons=self._reasons,
            rates_mbps=list(rates),
            by_rate=by_rate,
            by_pair=by_pair,
            means=Means(*(total / accepted for total in self._sums)) if accepted else Means(),
            seen_slots=self._seen_slots,
            moves=self._moves,
        )


class _Cuts:
    """What each cut does at its moment, before any restoration."""

    def __init__(self) -> None:
        self._cuts, self._broken, self._conditions = 0, 0, Counter[Condition]()
        self._squeeze = self._worst = 0.0

    def add(self, hit: list[Service], failed: frozenset[LinkId]) -> None:
        squeezes = [squeeze(service.kept_mbps(failed), service.request.mbps) for service in hit]
        self._cuts, self._squeeze, self._worst = (
            self._cuts + 1,
            self._squeeze + sum(squeezes),
            max([self._worst, *squeezes]),
        )
        self._broken += sum(service.breaks_agreement(failed) for service in hit)
        self._conditions.update(service.condition(failed) for service in hit)

    def figures(self) -> CutFigures:
        hit, squeezed, down = (
            self._conditions.total(),
            self._conditions[Condition.SQUEEZED],
            self._conditions[Condition.DOWN],
        )
        mean, worst = (self._squeeze / hit, self._worst) if hit else (None, None)
        return CutFigures(self._cuts, hit, squeezed, down, self._broken, mean, worst)
