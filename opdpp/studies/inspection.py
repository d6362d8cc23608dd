"""Where an optimized table and the baselines load the network, and whom they block."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.base.arrays import Floats, Ints, rows_of, take_rows
from flexgrid.base.parallel.workers import Workers
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.simulator import warmed_up
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table
from flexgrid.tables.scheme_names import Scheme
from flexgrid.tables.schemes import fill_table
from offline_optimizer.baseline import within_caps
from offline_optimizer.diagnostics import sum_by_pair, with_reverse_fibres
from offline_optimizer.front import Front
from offline_optimizer.optimize import Result
from offline_optimizer.settings import GROOMED_HOLDOUT_REQUESTS
from offline_optimizer.streams import Purpose
from opdpp.studies.sweep import PROTECTED_SCHEMES

_MOST_OTHER_REQUESTS = 2_000_000
_MOST_OTHER_GROOMED_REQUESTS = 100_000  # a groomed request takes a hundred times as long
_BLOCKED_TO_RANK_PAIRS = 200


class Measured(NamedTuple):
    load: float
    scores: Scores
    fibre_utilization: Floats
    blocked_by_pair: Ints


@dataclass(frozen=True, eq=False)
class Inspection:
    pair_shares: Floats  # of all requests
    chosen: Measured
    blocking: Measured  # the chosen table again, at the search's higher load if it blocks too little at the real one
    baselines: dict[str, Measured]


def inspect(result: Result, workers: Workers) -> Inspection:
    """Run the hold-out again, for the chosen table and for each baseline that has an option in reach."""
    table, made = result.table, result.table.provenance
    assert made.load_erlang is not None
    assert made.seed is not None
    offered, requests = offered_traffic(table), result.scores.requests
    baselines = _baselines(result.search.front, table)
    holdout = (offered.class_weights, made.seed)
    load = made.load_erlang
    fewer = min(requests, _MOST_OTHER_REQUESTS)
    if table.scenario.grooming:
        requests = min(requests, GROOMED_HOLDOUT_REQUESTS)
        fewer = min(requests, _MOST_OTHER_GROOMED_REQUESTS)
    tasks = [(table, load, requests), *((each, load, fewer) for each in baselines.values())]
    chosen, *others = workers.map(_measure, holdout, tasks)
    blocking = chosen
    if chosen.scores.blocked < _BLOCKED_TO_RANK_PAIRS and result.search.search_load > load:
        (blocking,) = workers.map(_measure, holdout, [(table, result.search.search_load, fewer)])
    pair_shares = offered.pair_weights / offered.pair_weights.sum()
    return Inspection(pair_shares, chosen, blocking, dict(zip(baselines, others, strict=True)))


def _baselines(front: Front, chosen: Table) -> dict[str, Table]:
    """Each scheme gets the search's policy and caps, so that only what the search found sets the chosen table apart."""
    settings = front.pool.provenance.settings
    baselines: dict[str, Table] = {}
    for scheme in _schemes_beside(chosen):
        table = fill_table(chosen.scenario, chosen.groups, scheme)
        table = within_caps(table, settings.get("max_transceivers"), settings.get("max_regenerators"))
        if len(table.option_group):
            baselines[scheme] = replace(table, policy=front.pool.policy)
    return baselines


def _schemes_beside(table: Table) -> tuple[Scheme, ...]:
    if not table.protected:
        return ("ksp-ff",)
    return PROTECTED_SCHEMES if table.scenario.physics.gn is None else ("1+1", *PROTECTED_SCHEMES)


def _measure(holdout: tuple[Floats, int], task: tuple[Table, float, int]) -> Measured:
    (class_weights, seed), (table, load, requests) = holdout, task
    traffic = PoissonTraffic(class_weights, load, seed, (Purpose.HOLDOUT,))
    run = warmed_up(table, compile_table(table), traffic)
    scores = run.measure(traffic, requests)
    utilization = run.fibre_fill if table.scenario.grooming else _fibre_utilization(table, run.services_present(load))
    return Measured(load, scores, utilization, sum_by_pair(table.scenario, run.blocked).astype(int))


def _fibre_utilization(table: Table, services: Floats) -> Floats:
    """The share of each fibre's slots that so many services on each option hold."""
    scenario, segments = table.scenario, table.segments
    path_slots = np.bincount(segments.path, segments.slots * services[rows_of(segments.option_start)])
    path, hop = take_rows(segments.path_start, np.arange(len(path_slots)))
    slots = np.bincount(segments.path_fibres[hop], path_slots[path], len(scenario.network.fibres))
    return with_reverse_fibres(scenario, slots / scenario.spectrum.slots)
