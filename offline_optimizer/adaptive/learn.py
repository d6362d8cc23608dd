"""The weights of adaptive admission, by stochastic gradient descent on the logarithm of blocking.

A move disturbs a live service, so under retuning a tenth fewer moves counts as much as a tenth less blocking.
Each round perturbs all the weights at once, in opposite pairs that see the same traffic. Blocking is nearly flat around
its best, so the gradient is not normalised, as an evolution strategy's is: where there is no slope, the weights stay.
"""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from flexgrid.base.arrays import Floats
from flexgrid.base.parallel.workers import Workers
from flexgrid.base.progress import Progress, no_progress
from flexgrid.tables.model import Table
from flexgrid.tables.policy import MAX_WEIGHT, Policy, Weights
from offline_optimizer.adaptive.evaluation import PolicyEvaluation, PolicyEvaluator, PolicyJob
from offline_optimizer.measurable_load import lowest_measurable_load
from offline_optimizer.streams import Purpose

_LEARNT = (
    *("crowding", "rank", "squeeze", "scarcity", "position"),
    *("gap", "wide_gap", "route_gap", "wide_route_gap", "overlap", "border"),
)
_FILL_EXPONENT = 1.4  # a fibre matters as this power of its mean fill; it is learnt too
_LEAST_FILL = 0.2  # of the mean, so that an idle fibre is not free

_MEASURABLE_BLOCKING = 0.004
_STEADYING_COUNT = 20  # so that short runs, which block next to nothing, do not throw the weights about
_ROUNDS, _PAIRS = 24, 8
_PERTURBATION, _LARGEST_STEP = 0.5, 0.5  # in the logarithm of a weight
_FIRST_RATE, _ROUNDS_TO_HALVE_RATE = 2.5, 4
_SQUEEZE_PRICES = (1.0, 10.0, 100.0)  # in log blocking: the least, the first above a cap, and the most
_SQUEEZE_PRICE_GAIN = 5.0


def learn_policy(
    table: Table,
    *,
    load: float,
    seed: int,
    workers: Workers,
    requests: int,
    max_squeeze: float | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    progress: Progress = no_progress,
) -> Policy:
    """The table's adaptive policy with weights that block less. They suit other tables on the same routes too.

    Args:
        table: Its policy has the starting weights.
        load: In Erlang. It is raised until blocking is common enough to learn from.
        seed: The same seed gives the same weights, for any number of workers.
        workers: They run the jobs.
        requests: About how many to simulate in all.
        max_squeeze: While the mean squeeze is above this, its price rises.
        should_stop: Asked before each round.
        progress: Called with a step's name, the units done and the units in all.
    """
    if should_stop():
        return table.policy
    evaluator, each = PolicyEvaluator(table, seed), max(requests // (2 * _PAIRS * (_ROUNDS + 1)), 1)

    def run(jobs: list[PolicyJob]) -> list[PolicyEvaluation]:
        return list(workers.map(PolicyEvaluator.evaluate, evaluator, jobs))

    def is_measurable(load: float) -> bool:
        return run([PolicyJob(table.policy, load, (0,), each)])[0].blocked >= _MEASURABLE_BLOCKING * each

    load = lowest_measurable_load(load, is_measurable)
    starts = run([PolicyJob(table.policy, load, (1, n), each, fill_samples=50) for n in range(4)])
    fill = np.mean([start.fibre_fill for start in starts], axis=0)
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(Purpose.POLICY, 2)))
    least_price, first_price, most_price = _SQUEEZE_PRICES
    is_over_cap = max_squeeze is not None and np.mean([start.mean_squeeze for start in starts]) > max_squeeze
    logs, squeeze_price = np.zeros(len(_LEARNT) + 1), first_price if is_over_cap else least_price
    path = [logs]
    for number in range(_ROUNDS):
        progress("Learning the cost function", number, _ROUNDS)
        if should_stop():
            break
        changes = _PERTURBATION * random.choice([-1, 1], (_PAIRS, len(logs)))
        policies = [_scaled(table.policy, logs + sign * change, fill) for change in changes for sign in (1, -1)]
        evaluations = run([PolicyJob(policy, load, (3, number, n // 2), each) for n, policy in enumerate(policies)])
        blocked, moves, squeezes = np.array([evaluation[:3] for evaluation in evaluations]).T
        losses = np.log(blocked + _STEADYING_COUNT) + np.log(moves + _STEADYING_COUNT) + squeeze_price * squeezes
        slope = np.mean((losses[::2] - losses[1::2])[:, None] / (2 * changes), axis=0)
        step = slope * _FIRST_RATE / (1 + number / _ROUNDS_TO_HALVE_RATE)
        path.append(logs := logs - np.clip(step, -_LARGEST_STEP, _LARGEST_STEP))
        if max_squeeze is not None:
            excess = np.clip(squeezes.mean() / max(max_squeeze, 1e-9) - 1, -0.2, 0.2)
            squeeze_price = np.clip(squeeze_price * np.exp(_SQUEEZE_PRICE_GAIN * excess), least_price, most_price)
    progress("Learning the cost function", _ROUNDS, _ROUNDS)
    return _scaled(table.policy, np.mean(path[2 * len(path) // 3 :], axis=0), fill)  # the last steps are mostly noise


def _scaled(policy: Policy, logs: Floats, fill: Floats) -> Policy:
    """`logs` has the logarithm of a factor for each learnt weight, and then for the exponent of the fibres' fill."""
    weights, (*factors, exponent_factor) = policy.weights or Weights(), np.exp(logs).tolist()
    learnt = {name: _whole(getattr(weights, name) * factor) for name, factor in zip(_LEARNT, factors, strict=True)}
    relative = np.maximum(fill / max(fill.mean(), 1e-9), _LEAST_FILL) ** (_FILL_EXPONENT * exponent_factor)
    fibres = tuple(_whole(weight) for weight in (100 * relative / relative.mean()).tolist())
    return replace(policy, weights=replace(weights, fibres=fibres, **learnt))


def _whole(weight: float) -> int:
    return round(min(weight, MAX_WEIGHT))


def with_squeeze_price(policy: Policy, factor: float) -> Policy:
    """The policy for a table whose splits were chosen at this multiple of the price of squeeze."""
    if policy.weights is None:
        return policy
    return replace(policy, weights=replace(policy.weights, squeeze=_whole(policy.weights.squeeze * factor)))
