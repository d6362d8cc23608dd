"""The slot-aware method: its constructed start, what it learns from each generation, and its finalists."""

from dataclasses import replace
from typing import Any

import numpy as np

from flexgrid.base.arrays import Floats
from flexgrid.tables.model import Table
from flexgrid.tables.policy import Policy
from offline_optimizer.adaptive.learn import with_squeeze_price
from offline_optimizer.diagnostics import BlockingDiagnostics, MarginalBlocking
from offline_optimizer.evaluation import Evaluation, EvaluationJob, EvaluationPool, Finalist, Genes
from offline_optimizer.evolution import Generation, PolicyLearner, SearchState
from offline_optimizer.measurable_load import lowest_measurable_load
from offline_optimizer.settings import SearchSettings
from offline_optimizer.slot_aware.operators import (
    SEARCHED_SQUEEZE_PRICES,
    STEP_SIZE,
    Blend,
    GuidedMutation,
    LeastBlocking,
)
from offline_optimizer.slot_aware.pricing import Pricing
from offline_optimizer.streams import Purpose
from offline_optimizer.trade_off import SQUEEZE_PRICE, across_squeeze

_MEASURABLE_BLOCKING = 0.003  # enough blocked requests in an evaluation to learn from
_PRICE_ROUNDS = 12
_LOW_SQUEEZE_PRICE = -2.0
_REMEMBERED_GENERATIONS = 16
_FULL_STEP_SPREAD, _LEAST_STEP_SIZE = 0.35, 0.2
_FINALISTS_ACROSS_SQUEEZE = 12


class SlotAwareMethod(Pricing):
    learns = True

    def __init__(self, symmetric: Table, settings: SearchSettings) -> None:
        super().__init__(symmetric, settings)
        self._settings = settings

    def start(self, pool: EvaluationPool, random: np.random.Generator) -> tuple[Genes, float, SearchState]:
        fibre_prices = np.ones(len(self.symmetric.scenario.network.fibres))
        prices = self.cost_model.plain_prices
        load = self._measurable_load(pool, prices)
        for round_number in range(_PRICE_ROUNDS):
            diagnostics = self._diagnostics(pool, prices, load, round_number)
            fibre_prices += (_congestion_prices(diagnostics) - fibre_prices) / (round_number + 3)
            prices = self.cost_model.prices_of(fibre_prices)
        squeeze_prices = np.linspace(*SEARCHED_SQUEEZE_PRICES, self._settings.population)
        population = np.array([self.genes_of(squeeze_price, prices) for squeeze_price in squeeze_prices])
        state = {
            "start_prices": prices,
            "prices": prices,
            "blocked_by_pair": diagnostics.blocked_by_pair,
            # Where small differences in price already balance the load, full steps would swing it back and forth.
            STEP_SIZE: np.clip([fibre_prices.std() / _FULL_STEP_SPREAD], _LEAST_STEP_SIZE, 1),
        }
        return population, self._measurable_load(pool, prices), state

    def _diagnostics(
        self, pool: EvaluationPool, prices: Floats, load: float, round_number: int = 0
    ) -> BlockingDiagnostics:
        genes, requests = self.genes_of(_LOW_SQUEEZE_PRICE, prices), self._settings.evaluation_requests
        job = EvaluationJob(genes, load, (Purpose.START, round_number), requests, diagnosed=True)
        diagnostics = pool.evaluate([job])[0].diagnostics
        assert diagnostics is not None
        return diagnostics

    def _measurable_load(self, pool: EvaluationPool, prices: Floats) -> float:
        def is_measurable(load: float) -> bool:
            blocked = self._diagnostics(pool, prices, load).blocked_by_pair.sum()
            return bool(blocked >= _MEASURABLE_BLOCKING * self._settings.evaluation_requests)

        return lowest_measurable_load(self._settings.load, is_measurable)

    def learn(self, state: SearchState, evaluations: list[Evaluation], number: int) -> SearchState:
        diagnostics = [evaluation.diagnostics for evaluation in evaluations if evaluation.diagnostics is not None]
        marginal = MarginalBlocking(
            *(np.concatenate(column) for column in zip(*(each.marginal for each in diagnostics), strict=True))
        )
        remembered = min(number + 1, _REMEMBERED_GENERATIONS)
        measured = self.cost_model.fit(marginal, remembered)
        prices = state["prices"]
        return state | {
            "prices": prices if measured is None else prices + (measured - prices) * state[STEP_SIZE] / remembered,
            "blocked_by_pair": np.sum([each.blocked_by_pair for each in diagnostics], axis=0),
        }

    def operators(self, state: SearchState) -> dict[str, Any]:
        return {"selection": LeastBlocking(), "crossover": Blend(), "mutation": GuidedMutation(self, state)}

    def finalists(
        self, last: Generation, pool: EvaluationPool, max_squeeze: float | None, learn_policy: PolicyLearner
    ) -> list[Finalist]:
        """The learnt prices across the trade-off, the best individual, and the start, in case it was better."""
        learnt = last.genes.mean(axis=0)
        learnt[self.cost_genes] = last.state["prices"]
        learnt[SQUEEZE_PRICE] = _LOW_SQUEEZE_PRICE
        asked = policy = self._settings.policy
        taught: list[Finalist] = []
        if asked.admission == "adaptive":
            if max_squeeze is not None:
                _, capped = across_squeeze(
                    learnt, pool, self._settings, max_squeeze, lambda genes: self.symmetric.policy, 0
                )
                learnt = capped[0] if capped else learnt
            policy = learn_policy(replace(self.candidate(learnt).table, policy=asked))
            taught = [Finalist(learnt, policy)]

        def policy_of(genes: Genes) -> Policy:
            return with_squeeze_price(policy, float(np.exp(genes[SQUEEZE_PRICE] - learnt[SQUEEZE_PRICE])))

        spread, capped = across_squeeze(learnt, pool, self._settings, max_squeeze, policy_of, _FINALISTS_ACROSS_SQUEEZE)
        best = last.genes[np.argmin(last.objectives[:, 0])]
        start = self.genes_of(_LOW_SQUEEZE_PRICE, last.state["start_prices"])
        others = [Finalist(genes, policy_of(genes)) for genes in (*spread, *capped, best, start)]
        return [*taught, *others, Finalist(None, policy)]


def _congestion_prices(diagnostics: BlockingDiagnostics) -> Floats:
    """Prices with a mean of 1: high on the busy fibres that blocked requests needed."""
    pressure = diagnostics.fibre_wanted * diagnostics.fibre_utilization**3
    if not pressure.any():
        return np.ones_like(pressure)
    prices: Floats = (0.5 + pressure / pressure.mean()) / 1.5
    return prices
