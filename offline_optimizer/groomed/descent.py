"""Learning the prices of grooming, by stochastic gradient descent on the logarithm of blocking.

Each generation perturbs all the prices at once, in opposite pairs that see the same traffic. More transceivers always
block less, so each step is turned to keep them at a cap. The fibres are too many to learn
in that way. A fibre's price rises while it is fuller than the others, and one more gene says how far those
prices spread.
"""

import numpy as np
from scipy.linalg import hadamard

from flexgrid.base import limits
from flexgrid.base.arrays import Floats, Ints
from flexgrid.base.errors import InputError
from flexgrid.tables.model import Table
from offline_optimizer.evaluation import Evaluation, EvaluationJob, EvaluationPool, Finalist, Genes
from offline_optimizer.evolution import Generation, PolicyLearner, SearchState, objectives_of
from offline_optimizer.groomed.tables import FIBRE_PRICES, PRICES, TRANSCEIVER_PRICE, GroomedTables
from offline_optimizer.measurable_load import lowest_measurable_load
from offline_optimizer.settings import SearchSettings
from offline_optimizer.streams import Purpose
from offline_optimizer.trade_off import SQUEEZE_PRICE, across_squeeze

_MEASURABLE_BLOCKING = 0.015  # at the start; the search then takes it down several times
_LOW_SQUEEZE_PRICE = -4.0
_STEADYING_COUNT = 20  # so that short runs, which block next to nothing, do not throw the prices about
_PERTURBATION = 0.3  # in the logarithm of a price
_LARGEST_STEP = 0.3
_FIRST_RATE = 0.7
_GENERATIONS_TO_HALVE_RATE = 8
_PULL_TO_CAP = 0.7
_LEAST_SLOPE = 0.04  # where prices move the transceivers less than this, the cap would only chase noise
_REMEMBERED_GENERATIONS = 8
_LEAST_FILL = 0.1
_FIRST_SPREAD = 5.0  # a fibre's price is this power of its fill
_FINALISTS_ACROSS_SQUEEZE = 6
_FINAL_SHIFTS = (-1.2, -0.5, 1.0)  # of the logarithm of the transceivers' price
_TRIED_SHIFTS = (-1.5, -0.7, -0.3, 0.0, 0.3, 0.7, 1.5, 3.0)
_CAP_MARGINS = (0.997, 0.99)  # so that other traffic also finds them under the cap


class GroomedMethod(GroomedTables):
    """The search state has the `centre` of the perturbations, which is the logarithms of PRICES and of the spread."""

    def __init__(self, symmetric: Table, settings: SearchSettings) -> None:
        super().__init__(symmetric, settings)
        self._settings = settings

    def first(self, pool: EvaluationPool) -> Generation:
        settings = self._settings

        def baseline_at(load: float) -> Evaluation:
            return pool.evaluate([EvaluationJob(None, load, (Purpose.START,), settings.evaluation_requests)])[0]

        lowest = baseline_at(max(settings.load / 100, limits.MIN_LOAD_ERLANG)).blocking  # of what no table can carry
        if lowest == 1:
            raise InputError(
                "no request can be served even on an empty network; raise --transceivers-per-node or --slots,"
                " since each flow needs a transceiver at both its ends"
            )
        measurable = lowest + _MEASURABLE_BLOCKING * (1 - lowest)
        load = lowest_measurable_load(settings.load, lambda load: baseline_at(load).blocking >= measurable)
        baseline = baseline_at(load)
        # The cap is for the real load, so it grows here as the baseline's need does.
        share = (
            settings.max_mean_transceivers / baseline_at(settings.load).transceivers
            if settings.max_mean_transceivers
            else 1
        )
        centre = np.zeros(len(PRICES) + 1)
        centre[SQUEEZE_PRICE] = _LOW_SQUEEZE_PRICE
        state = {
            "centre": centre,
            "learnt": centre,
            "fill": baseline.fibre_fill,
            "cap": np.array(share * baseline.transceivers),
            "transceiver_slope": np.zeros(len(centre)),
            "lowest": np.array(lowest),
        }
        return self._generation(pool, 1, load, state)

    def after(self, pool: EvaluationPool, last: Generation) -> Generation:
        return self._generation(pool, last.number + 1, last.load, last.state)

    def _generation(self, pool: EvaluationPool, number: int, load: float, state: SearchState) -> Generation:
        settings = self._settings
        random = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(Purpose.OPERATORS, number)))
        # Orthogonal perturbations let each price's slope be told from the others'.
        orders = hadamard(len(state["centre"]) - 1)
        signs = orders[np.resize(random.permutation(len(orders)), settings.population // 2)] * random.choice(
            [-1, 1], len(orders)
        )
        signs = np.insert(signs, SQUEEZE_PRICE, 0, axis=1)
        signs[:, TRANSCEIVER_PRICE] *= not settings.fixes_transceiver_price
        centres = [state["centre"] + way * _PERTURBATION * each for each in signs for way in (1, -1)]
        genes = np.array([_genes(centre, state["fill"]) for centre in centres])
        requests = settings.evaluation_requests
        jobs = [EvaluationJob(each, load, (Purpose.SEARCH, number, at // 2), requests) for at, each in enumerate(genes)]
        evaluations = pool.evaluate(jobs)

        blocked = requests * np.maximum([each.blocking - state["lowest"] for each in evaluations], 0)
        excess = np.log([each.transceivers / state["cap"] for each in evaluations])
        memory = min(number / 3 + 1, _REMEMBERED_GENERATIONS)
        step = (
            -_slope(np.log(blocked + _STEADYING_COUNT), signs) * _FIRST_RATE / (1 + number / _GENERATIONS_TO_HALVE_RATE)
        )
        rising = state["transceiver_slope"] + (_slope(excess, signs) - state["transceiver_slope"]) / min(number, 3)
        step *= _LARGEST_STEP / max(np.abs(step).max(), _LARGEST_STEP)
        if settings.caps_transceivers:
            correction = (step @ rising + _PULL_TO_CAP * excess.mean()) * rising / (rising @ rising + _LEAST_SLOPE**2)
            step -= correction * 2 * _LARGEST_STEP / max(np.abs(correction).max(), 2 * _LARGEST_STEP)
        centre = state["centre"] + step
        learnt = {
            "centre": centre,
            "learnt": state["learnt"] + (centre - state["learnt"]) / memory,  # the last steps are mostly noise
            "fill": state["fill"]
            + (np.mean([each.fibre_fill for each in evaluations], axis=0) - state["fill"]) / memory,
            "transceiver_slope": rising,
        }
        return Generation(number, load, genes, objectives_of(evaluations), state | learnt)

    def finalists(
        self, last: Generation, pool: EvaluationPool, max_squeeze: float | None, _: PolicyLearner
    ) -> list[Finalist]:
        """The learnt prices across squeeze, and across transceivers."""
        settings = self._settings
        learnt = _genes(last.state["learnt"], last.state["fill"])
        spread, capped = across_squeeze(
            learnt, pool, settings, max_squeeze, lambda _: self.symmetric.policy, _FINALISTS_ACROSS_SQUEEZE
        )
        chosen = capped[0] if capped else learnt
        shifts = [] if settings.fixes_transceiver_price else [*_FINAL_SHIFTS, *self._shifts_to_cap(pool, chosen)]
        varied = [_with_transceiver_shift(chosen, shift) for shift in shifts]
        return [Finalist(genes, settings.policy) for genes in (*spread, *capped, *varied, None)]

    def _shifts_to_cap(self, pool: EvaluationPool, genes: Genes) -> list[float]:
        """The shifts of the transceivers' price that bring their number just under the cap, at the real load."""
        settings = self._settings
        job = EvaluationJob(None, settings.load, (Purpose.START, 1), 2 * settings.evaluation_requests)
        jobs = [job._replace(genes=_with_transceiver_shift(genes, shift)) for shift in _TRIED_SHIFTS]
        baseline, *needs = (each.transceivers for each in pool.evaluate([job, *jobs]))
        cap = settings.max_mean_transceivers or baseline
        falling = np.minimum.accumulate(needs)
        return [float(np.interp(-margin * cap, -falling, _TRIED_SHIFTS)) for margin in _CAP_MARGINS]


def _with_transceiver_shift(genes: Genes, shift: float) -> Genes:
    shifted = genes.copy()
    shifted[TRANSCEIVER_PRICE] += shift
    return shifted


def _slope(values: Floats, signs: Ints) -> Floats:
    """How a figure rises with each price, from its values for opposite pairs of perturbations."""
    slope: Floats = np.mean((values[::2] - values[1::2])[:, None] * signs, axis=0) / (2 * _PERTURBATION)
    return slope


def _genes(centre: Floats, fill: Floats) -> Genes:
    genes = np.zeros(len(PRICES) + len(fill))
    genes[: len(PRICES)] = centre[:-1]
    relative = np.maximum(fill, _LEAST_FILL) ** (_FIRST_SPREAD * np.exp(centre[-1]))
    genes[FIBRE_PRICES] = np.log(relative / relative.mean())
    return genes
