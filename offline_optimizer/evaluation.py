"""Evaluating genes: decoding them to a table, and simulating it."""

import copy
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import msgspec
import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import Compiler
from flexgrid.base.arrays import Floats, Ints
from flexgrid.base.parallel.workers import Workers
from flexgrid.simulation.run import Run, has_fast_path
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.simulator import warmed_up
from flexgrid.simulation.traffic import Events, PoissonTraffic, warmup_requests
from flexgrid.tables.model import Table
from flexgrid.tables.policy import Policy
from flexgrid.tables.segments import Segments, whole_routes
from offline_optimizer.baseline import within_caps
from offline_optimizer.diagnostics import BlockingDiagnostics, diagnose

Genes = NDArray[Any]


class Candidate(NamedTuple):
    """A table, with the columns that a method knows without working them out again."""

    table: Table
    flow_slots: Ints
    option_squeeze: Floats
    regenerated: Segments | None = None  # needed where some route has several segments

    @property
    def segments(self) -> Segments:
        return self.regenerated or whole_routes(self.table.groups, self.table.option_group, self.flow_slots)


class Decoder(Protocol):
    def candidate(self, genes: Genes) -> Candidate: ...


class Finalist(NamedTuple):
    genes: Genes | None  # None is the baseline
    policy: Policy


class EvaluationJob(NamedTuple):
    genes: Genes | None  # None is the baseline
    load: float
    purpose: tuple[int, ...]
    requests: int
    diagnosed: bool = False
    policy: Policy | None = None  # in place of the decoder's


class Evaluation(NamedTuple):
    blocking: float
    squeeze: float
    diagnostics: BlockingDiagnostics | None
    transceivers: float = 0.0  # under grooming, for each live service
    fibre_fill: Floats = np.zeros(0)


class _Prepared(NamedTuple):
    key: tuple[float, tuple[int, ...], int]
    connection_count: int
    warmup: Events
    counted: Events


class Evaluator:
    """All that a worker needs. Jobs with one purpose share their traffic, so they differ only by their genes."""

    def __init__(
        self,
        decoder: Decoder,
        baseline: Table,
        class_weights: Floats,
        seed: int,
        caps: tuple[int | None, int | None] = (None, None),
    ) -> None:
        """`caps` are those on a service's transceivers and regenerators."""
        self._band_order: tuple[str, ...] = ()  # of the decoder's tables
        self._caps = caps
        self._decoder, self._baseline = decoder, replace(baseline)
        self._class_weights, self._seed = class_weights, seed
        self.grooms = baseline.scenario.grooming is not None
        self._compiler = Compiler()
        self._prepared: _Prepared | None = None

    def evaluate(self, job: EvaluationJob) -> Evaluation:
        if self.grooms:
            return self._evaluate_groomed(job)
        candidate = self.candidate(job)
        traffic = self._traffic(job)
        run = Run(
            candidate.table, self._compiler.compile(candidate.table, candidate.segments), traffic.connection_count
        )
        run.play(traffic.warmup)
        run.end_warmup()
        event_blocked = run.play(traffic.counted)
        squeeze = run.mean_of(candidate.option_squeeze)
        diagnostics = (
            diagnose(run, candidate.flow_slots, traffic.counted, event_blocked, job.load) if job.diagnosed else None
        )
        return Evaluation(int(run.blocked.sum()) / job.requests, 1.0 if squeeze is None else squeeze, diagnostics)

    def _evaluate_groomed(self, job: EvaluationJob) -> Evaluation:
        traffic = PoissonTraffic(self._class_weights, job.load, self._seed, job.purpose)
        run = warmed_up(self.candidate(job).table, None, traffic)
        scores = run.measure(traffic, job.requests)
        squeeze = 1.0 if scores.mean_squeeze is None else scores.mean_squeeze
        return Evaluation(scores.blocking, squeeze, None, scores.mean_transceivers or 1.0, run.fibre_fill)

    def scores(self, job: EvaluationJob) -> Scores:
        """Full scores, on traffic of any length."""
        candidate = self.candidate(job)
        compiled = (
            self._compiler.compile(candidate.table, candidate.segments) if has_fast_path(candidate.table) else None
        )
        traffic = PoissonTraffic(self._class_weights, job.load, self._seed, job.purpose)
        return warmed_up(candidate.table, compiled, traffic).measure(traffic, job.requests)

    def candidate(self, job: EvaluationJob) -> Candidate:
        if job.genes is None:
            table = replace(self._baseline)  # so that its derived arrays are not kept
            found = Candidate(table, table.flow_slots, table.option_squeeze, table.segments)
        else:
            found = self._decoder.candidate(job.genes)
        policy = msgspec.structs.replace(job.policy or found.table.policy, prices=found.table.policy.prices)
        if job.genes is not None:
            policy = msgspec.structs.replace(policy, band_order=self._band_order)
        table = found.table if policy == found.table.policy else replace(found.table, policy=policy)
        if self.grooms or not table.scenario.spectrum.bands:
            return found._replace(table=table)
        table = table.with_policy(band_order=policy.band_order) if job.genes is None else table.in_each_band()
        table = within_caps(table, *self._caps)
        return Candidate(table, table.flow_slots, table.option_squeeze, table.segments)

    def on_servable_traffic(self) -> tuple["Evaluator", float]:
        """An evaluator whose traffic leaves out the requests that have no option, and the share that is left."""
        weights = np.where(np.diff(self._baseline.class_start) > 0, self._class_weights, 0)
        share = float(weights.sum() / self._class_weights.sum())
        if not 0 < share < 1:
            return self, 1
        other = Evaluator(self._decoder, self._baseline, weights, self._seed, self._caps)
        return other.with_band_order(self._band_order), share

    def with_band_order(self, band_order: tuple[str, ...]) -> "Evaluator":
        """A copy, since workers may hold this one already."""
        other = copy.copy(self)
        other._band_order = band_order
        other._prepared = None
        return other

    def _traffic(self, job: EvaluationJob) -> _Prepared:
        key = (job.load, job.purpose, job.requests)
        prepared = self._prepared
        if prepared is None or prepared.key != key:  # a thread that loses a race here still has its own events
            traffic = PoissonTraffic(self._class_weights, job.load, self._seed, job.purpose)
            warmup = traffic.take(warmup_requests(job.load))
            prepared = self._prepared = _Prepared(key, traffic.connection_count, warmup, traffic.take(job.requests))
        return prepared


class EvaluationPool:
    """Hands jobs to the workers, and counts the requests that they cost."""

    def __init__(self, evaluator: Evaluator, workers: Workers) -> None:
        self.evaluator, self.workers = evaluator, workers
        self.requests = 0
        self.requests_per_second = 0.0  # in the latest round

    def evaluate(self, jobs: Sequence[EvaluationJob]) -> list[Evaluation]:
        started, requests = time.perf_counter(), sum(job.requests for job in jobs)
        evaluations = list(self.workers.map(Evaluator.evaluate, self.evaluator, jobs))
        self.requests += requests
        self.requests_per_second = requests / (time.perf_counter() - started)
        return evaluations
