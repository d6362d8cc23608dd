"""NSGA-II, one generation at a time.

A generation depends only on the one before it and on the seed. So a checkpoint needs no state of pymoo's,
and a resumed search goes on exactly as an unbroken one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

from flexgrid.base.arrays import Floats, Ints
from flexgrid.tables.model import Table
from flexgrid.tables.policy import Policy
from offline_optimizer.evaluation import Decoder, Evaluation, EvaluationJob, EvaluationPool, Finalist, Genes
from offline_optimizer.settings import SearchSettings
from offline_optimizer.streams import Purpose

SearchState = dict[str, Floats]
"""What a method has learnt from blocking diagnostics so far, which guides its mutation."""

PolicyLearner = Callable[[Table], Policy]
"""Learns the weights of adaptive admission on a table."""


@dataclass(frozen=True, eq=False)
class Generation:
    number: int  # the first population is 1
    load: float  # at which it was evaluated
    genes: Genes  # a row for each individual
    objectives: Floats  # rows of (blocking, squeeze)
    state: SearchState

    def first_front(self) -> Ints:
        return np.sort(find_non_dominated(self.objectives))


class Method(Decoder, Protocol):
    learns: bool
    """Whether the method learns from blocking diagnostics. Then every job has new traffic, which teaches most,
    and parents are evaluated again, so that no lucky score survives. Otherwise all jobs share one traffic."""

    def start(self, pool: EvaluationPool, random: np.random.Generator) -> tuple[Genes, float, SearchState]:
        """The first population, the load at which to evaluate, and the first search state."""

    def learn(self, state: SearchState, evaluations: list[Evaluation], number: int) -> SearchState: ...

    def operators(self, state: SearchState) -> dict[str, Any]:
        """pymoo's selection, crossover and mutation."""

    def finalists(
        self, last: Generation, pool: EvaluationPool, max_squeeze: float | None, learn_policy: PolicyLearner
    ) -> list[Finalist]:
        """The tables to compare on fresh traffic, each with its policy. The baseline is the last."""


class Evolution:
    def __init__(self, method: Method, settings: SearchSettings) -> None:
        self._method = method
        self._settings = settings

    def first(self, pool: EvaluationPool) -> Generation:
        genes, load, state = self._method.start(pool, self._random(1))
        return Generation(1, load, genes, objectives_of(self._evaluated(pool, genes, load, (1,))), state)

    def after(self, pool: EvaluationPool, last: Generation) -> Generation:
        number = last.number + 1
        evaluations = self._evaluated(pool, last.genes, last.load, (number, 0)) if self._method.learns else []
        parents = self._population(last.genes, objectives_of(evaluations) if evaluations else last.objectives)

        # The duplicate filter is off, since it would shrink a small population.
        nsga2 = NSGA2(len(parents), parents, eliminate_duplicates=False, **self._method.operators(last.state))
        nsga2.setup(Problem(n_var=last.genes.shape[1], n_obj=2), termination=("n_gen", 2))
        nsga2.random_state = self._random(number)
        nsga2.tell(nsga2.ask())  # ranks the parents
        genes = nsga2.ask().get("X").astype(last.genes.dtype)
        offspring_evaluations = self._evaluated(pool, genes, last.load, (number, 1))
        nsga2.tell(self._population(genes, objectives_of(offspring_evaluations)))
        state = self._method.learn(last.state, evaluations + offspring_evaluations, number)
        return Generation(number, last.load, nsga2.pop.get("X"), nsga2.pop.get("objectives"), state)

    def _population(self, genes: Genes, objectives: Floats) -> Any:
        """Blocking spans decades, so crowding is measured on its logarithm."""
        log_blocking = np.log(objectives[:, 0] + 1 / self._settings.evaluation_requests)
        return Population.new(X=genes, F=np.column_stack((log_blocking, objectives[:, 1])), objectives=objectives)

    def _evaluated(
        self, pool: EvaluationPool, genes: Genes, load: float, occasion: tuple[int, ...]
    ) -> list[Evaluation]:
        learns, requests = self._method.learns, self._settings.evaluation_requests
        purposes = [(Purpose.SEARCH, *occasion, at) if learns else (Purpose.SEARCH,) for at in range(len(genes))]
        return pool.evaluate(
            [
                EvaluationJob(each, load, purpose, requests, learns)
                for each, purpose in zip(genes, purposes, strict=True)
            ]
        )

    def _random(self, number: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._settings.seed, spawn_key=(Purpose.OPERATORS, number)))


def objectives_of(evaluations: list[Evaluation]) -> Floats:
    return np.array([(evaluation.blocking, evaluation.squeeze) for evaluation in evaluations])
