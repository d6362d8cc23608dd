"""Spreading a search's finalists over the trade-off between blocking and squeeze."""

from collections.abc import Callable

import numpy as np

from flexgrid.base.arrays import Floats
from flexgrid.tables.policy import Policy
from offline_optimizer.evaluation import EvaluationJob, EvaluationPool, Genes
from offline_optimizer.settings import SearchSettings
from offline_optimizer.streams import Purpose

SQUEEZE_PRICE = 0  # the place among the genes of its logarithm, in units of about a typical option's cost

_FINAL_SQUEEZE_PRICES = np.linspace(-4, 5, 25)
_SQUEEZE_MARGIN = 0.997  # so that other traffic also finds the squeeze under the cap


def across_squeeze(
    learnt: Genes,
    pool: EvaluationPool,
    settings: SearchSettings,
    max_squeeze: float | None,
    policy_of: Callable[[Genes], Policy],
    count: int,
) -> tuple[list[Genes], list[Genes]]:
    """These genes at up to `count` prices that spread squeeze evenly; and just under the cap, if that takes a price."""
    if settings.unprotected:  # a cut takes all, whatever the table
        return [learnt], []

    def at_prices(squeeze_prices: Floats) -> tuple[Genes, Floats]:
        variants = np.tile(learnt, (len(squeeze_prices), 1))
        variants[:, SQUEEZE_PRICE] = squeeze_prices
        job = EvaluationJob(None, settings.load, (Purpose.START,), settings.evaluation_requests // 4)
        jobs = [job._replace(genes=genes, policy=policy_of(genes)) for genes in variants]
        return variants, np.array([evaluation.squeeze for evaluation in pool.evaluate(jobs)])

    variants, squeezes = at_prices(_FINAL_SQUEEZE_PRICES)
    evenly = np.linspace(squeezes[0], squeezes[-1], count)
    spread = list(variants[np.unique(np.abs(squeezes - evenly[:, None]).argmin(axis=1))])
    if max_squeeze is None or not (under := np.argmax(squeezes <= _SQUEEZE_MARGIN * max_squeeze)):
        return spread, []
    variants, squeezes = at_prices(np.linspace(_FINAL_SQUEEZE_PRICES[under - 1], _FINAL_SQUEEZE_PRICES[under], 9))
    return spread, [variants[np.argmax(squeezes <= _SQUEEZE_MARGIN * max_squeeze)]]
