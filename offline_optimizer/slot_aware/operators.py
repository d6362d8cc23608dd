"""NSGA-II's operators over prices."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.selection import Selection

from offline_optimizer.evaluation import Genes
from offline_optimizer.evolution import SearchState
from offline_optimizer.slot_aware.pricing import Pricing
from offline_optimizer.trade_off import SQUEEZE_PRICE

SEARCHED_SQUEEZE_PRICES = (-4.0, -0.5)  # a higher price wastes so many slots that it would skew what is learnt
STEP_SIZE = "boldness"  # its key in the search state, and so in checkpoints
_SQUEEZE_STEP = 0.7
_PULL = 0.7
_EXPLORATION = 0.2
_PAIRS_MUTATED = 3


class LeastBlocking(Selection):  # type: ignore[misc]
    """Tournaments on blocking. Good prices serve the whole trade-off, and survival keeps its spread."""

    def _do(self, problem: Any, pop: Any, n_select: int, n_parents: int, random_state: Any, **_: Any) -> Any:
        by_blocking = np.argsort(pop.get("F")[:, 0], kind="stable")
        return by_blocking[random_state.integers(len(pop), size=(n_select, n_parents, 2)).min(axis=2)]


class Blend(Crossover):  # type: ignore[misc]
    """A child takes the mean of its parents' prices, which averages out what only luck selected."""

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=1.0)

    def _do(self, problem: Any, parents: Genes, **_: Any) -> Genes:
        children: Genes = parents.mean(axis=0, keepdims=True)
        return children


class GuidedMutation(Mutation):  # type: ignore[misc]
    """Pull prices towards the fitted ones, and make squeeze cheaper for pairs that block, so they take fewer slots.

    The random steps make children try other first options, whose marginal blocking is then measured too.
    """

    def __init__(self, pricing: Pricing, state: SearchState) -> None:
        super().__init__(prob=1.0)
        self._pricing, self._step_size = pricing, state[STEP_SIZE]
        self._measured_prices, self._blocked_by_pair = state["prices"], state["blocked_by_pair"]

    def _do(self, problem: Any, genes: Genes, random_state: Any, **_: Any) -> Genes:
        mutated = genes.copy()
        squeeze_prices = genes[:, SQUEEZE_PRICE] + random_state.normal(0, _SQUEEZE_STEP, len(genes))
        mutated[:, SQUEEZE_PRICE] = np.clip(squeeze_prices, *SEARCHED_SQUEEZE_PRICES)
        prices = mutated[:, self._pricing.cost_genes]
        prices += _PULL * (self._measured_prices - prices)
        # The first price only sets the scale.
        prices[:, 1:] += random_state.normal(0, _EXPLORATION * self._step_size, prices[:, 1:].shape)
        if self._blocked_by_pair.any():
            pairs = mutated[:, self._pricing.pair_genes]
            chances = self._blocked_by_pair / self._blocked_by_pair.sum()
            pairs -= 0.5 * random_state.binomial(_PAIRS_MUTATED, chances, pairs.shape)
        return mutated
