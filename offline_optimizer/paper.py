"""The paper's method (its section 7): one gene for each pair and rate picks the split of all its 3-groups."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

import msgspec
import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.selection import Selection
from pymoo.operators.crossover.ux import UniformCrossover

from flexgrid.base.arrays import Ints, starts_of
from flexgrid.base.errors import InputError
from flexgrid.model.service import mean_squeeze
from flexgrid.tables.model import Table
from offline_optimizer.evaluation import Candidate, Evaluation, EvaluationPool, Finalist, Genes
from offline_optimizer.evolution import Generation, PolicyLearner, SearchState
from offline_optimizer.settings import SearchSettings

_STEPS = 20  # a step is 0.05 B
_LEAST_STEPS, _MOST_STEPS = 4, 16
_MOST_TOTAL_STEPS = 28  # 1.4 B: the cap in the authors' simulator, which the paper does not state
_MUTATIONS_AN_INDIVIDUAL = 2
_NOT_IN_THE_PAPER = (
    *("admission", "unprotected", "max_two_route_overhead"),
    *("max_transceivers", "max_regenerators", "transceiver_price"),
)


def grid_splits(beta: float) -> Ints:
    """The valid splits over three routes, in steps of 0.05 B.

    >>> len(grid_splits(0.2))
    95
    """
    guaranteed = (1 - Fraction(str(beta))) * _STEPS
    grid = product(range(_LEAST_STEPS, _MOST_STEPS + 1), repeat=3)
    return np.array([s for s in grid if _STEPS <= sum(s) <= _MOST_TOTAL_STEPS and sum(s) - max(s) >= guaranteed])


class PaperMethod:
    learns = False

    def __init__(self, symmetric: Table, settings: SearchSettings) -> None:
        scenario = symmetric.scenario
        self.symmetric, self._settings = symmetric, settings
        if len(symmetric.service_classes) > 1 or symmetric.service_class.takes_a_pair:
            raise InputError("the paper's method has one class, which is split; use the default method")
        beta = symmetric.service_class.beta
        self._splits = grid_splits(beta)
        if scenario.routing.max_paths != 3 or settings.ranking != "more-routes-first":
            raise InputError("the paper's method has three routes and its own order; drop --max-paths and --ranking")
        if settings.max_overhead != (cap := (_MOST_TOTAL_STEPS - _STEPS) / _STEPS):
            raise InputError(f"the paper's method always caps overhead at {cap:g}; drop --max-overhead")
        for name in _NOT_IN_THE_PAPER:
            if name in msgspec.to_builtins(settings):
                raise InputError(f"the paper's method has no --{name.replace('_', '-')}; drop it, or use the default")
        if scenario.physics.gn is not None:
            raise InputError("the paper's grid of rates ignores whole carriers; with gn physics use the default method")
        if len(self._splits) == 0:
            raise InputError(f"no split on the paper's grid meets beta = {beta:g}; use the default method")

        # As in the paper, there is a gene for every pair and rate, also where the pair has no 3-group.
        self._gene_classes = np.flatnonzero(np.diff(symmetric.class_start))
        self._triples = np.flatnonzero(symmetric.groups.group_size[symmetric.option_group] == 3)
        self._triple_gene = np.searchsorted(self._gene_classes, symmetric.option_class[self._triples])
        self._triple_rate = symmetric.option_rate[self._triples]
        self._triple_routes = symmetric.flow_route[self._triples, :3].reshape(-1, 3)
        self._triple_hops = symmetric.flow_hops[self._triples, :3].reshape(-1, 3)

        # By rate and steps; the slots by route too, and 0 when out of reach.
        self._step_mbps = -(-np.outer(scenario.rates_mbps, np.arange(_MOST_STEPS + 1)) // _STEPS)
        routes = np.arange(len(symmetric.optics.route_km))[:, None]
        slots = [symmetric.optics.needs(routes, step_mbps).slots.astype(np.int32) for step_mbps in self._step_mbps]
        self._step_slots = np.stack(slots, axis=1)
        self._in_reach = symmetric.option_in_reach

    def candidate(self, genes: Genes) -> Candidate:
        symmetric, triples = self.symmetric, self._triples
        flow_mbps, flow_slots, squeeze = (
            symmetric.flow_mbps.copy(),
            symmetric.flow_slots.copy(),
            symmetric.option_squeeze.copy(),
        )
        in_reach = self._in_reach.copy()
        if len(triples):
            steps = self._splits.take(genes[self._triple_gene], axis=0)
            at_rate = self._triple_rate[:, None] * (_MOST_STEPS + 1) + steps
            flow_mbps[triples] = self._step_mbps.take(at_rate)
            flow_slots[triples] = slots = self._step_slots.take(self._triple_routes * self._step_mbps.size + at_rate)
            squeeze[triples] = mean_squeeze(steps.T, self._triple_hops.T, _STEPS)
            in_reach[triples] = np.einsum("ij->i", np.sign(slots)) == 3
        if in_reach.all():
            return Candidate(replace(symmetric, flow_mbps=flow_mbps), flow_slots, squeeze)
        class_start = starts_of(in_reach)[symmetric.class_start]
        table = replace(
            symmetric,
            class_start=class_start,
            option_group=symmetric.option_group[in_reach],
            flow_mbps=flow_mbps[in_reach],
        )
        return Candidate(table, flow_slots[in_reach], squeeze[in_reach])

    def start(self, pool: EvaluationPool, random: np.random.Generator) -> tuple[Genes, float, SearchState]:
        shape = (self._settings.population, len(self._gene_classes))
        return random.integers(len(self._splits), size=shape, dtype=np.int16), self._settings.load, {}

    def learn(self, state: SearchState, evaluations: list[Evaluation], number: int) -> SearchState:
        return state

    def operators(self, state: SearchState) -> dict[str, Any]:
        return {"selection": Roulette(), "crossover": UniformCrossover(prob=1.0), "mutation": Redraw(len(self._splits))}

    def finalists(
        self, last: Generation, pool: EvaluationPool, max_squeeze: float | None, learn_policy: PolicyLearner
    ) -> list[Finalist]:
        front = last.first_front()
        _, distinct = np.unique(last.objectives[front], axis=0, return_index=True)
        return [Finalist(genes, self._settings.policy) for genes in (*last.genes[front[distinct]], None)]


class Roulette(Selection):  # type: ignore[misc]
    """A parent's share of the wheel falls with the number of its front."""

    def _do(self, problem: Any, pop: Any, n_select: int, n_parents: int, random_state: Any, **_: Any) -> Any:
        shares = 1 / (1 + pop.get("rank").astype(float))
        return random_state.choice(len(pop), size=(n_select, n_parents), p=shares / shares.sum())


class Redraw(Mutation):  # type: ignore[misc]
    """Replace a few genes with any valid split."""

    def __init__(self, choices: int) -> None:
        super().__init__(prob=1.0)
        self._choices = choices

    def _do(self, problem: Any, genes: Genes, random_state: Any, **_: Any) -> Genes:
        mutated = random_state.random(genes.shape) < _MUTATIONS_AN_INDIVIDUAL / genes.shape[1]
        return np.where(mutated, random_state.integers(self._choices, size=genes.shape), genes)
