"""Simulating one table under many weights."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flexgrid.admission.bulk import BulkAllocator
from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.admission.policies.arrays import compile_settings
from flexgrid.admission.policies.sharing import sharing_of
from flexgrid.base.arrays import Floats
from flexgrid.simulation.traffic import PoissonTraffic, warmup_requests
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table
from flexgrid.tables.policy import Policy
from offline_optimizer.streams import Purpose


class PolicyJob(NamedTuple):
    policy: Policy
    load: float
    stream: tuple[int, ...]  # jobs of one stream and load see the same traffic
    requests: int
    fill_samples: int = 1  # how often the fill of the fibres is read


class PolicyEvaluation(NamedTuple):
    blocked: int
    moves: int
    mean_squeeze: float
    fibre_fill: Floats  # the mean share of each fibre's slots that are not free


class PolicyEvaluator:
    """All that a worker needs. Its traffic leaves out requests that have no option, which no weights can help."""

    def __init__(self, table: Table, seed: int) -> None:
        self._table, self._seed = replace(table), seed
        self._compiled, self._sharing = compile_table(table), sharing_of(table)
        self._squeeze = table.option_squeeze
        self._class_weights = offered_traffic(table).class_weights * (np.diff(table.class_start) > 0)

    def evaluate(self, job: PolicyJob) -> PolicyEvaluation:
        traffic = PoissonTraffic(self._class_weights, job.load, self._seed, (Purpose.POLICY, *job.stream))
        policy = compile_settings(self._table, job.policy, self._sharing).with_squeezes(self._squeeze)
        allocator = BulkAllocator(self._table, self._compiled, traffic.connection_count, policy)
        accepted, blocked = (
            np.zeros(len(self._compiled.ranking), np.int64),
            np.zeros(len(self._class_weights), np.int64),
        )

        def fill_after(requests: int) -> Floats:
            events = traffic.take(requests)
            allocator.play(*events, accepted, blocked, np.zeros(len(events.classes), bool))
            fill: Floats = 1 - allocator.spectrum.free_slots().mean(axis=1)
            return fill

        fill_after(warmup_requests(job.load))
        accepted[:] = blocked[:] = allocator.moves = 0
        fills = [fill_after(-(-job.requests // job.fill_samples)) for _ in range(job.fill_samples)]
        taken = np.flatnonzero(accepted)
        squeeze = np.sum(accepted[taken] * self._squeeze[self._compiled.ranking["number"][taken]])
        return PolicyEvaluation(
            int(blocked.sum()), allocator.moves, float(squeeze / max(accepted.sum(), 1)), np.mean(fills, axis=0)
        )
