"""Learning the order in which a lightpath tries the bands."""

from itertools import permutations

from msgspec.structs import replace

from flexgrid.tables.model import Table
from offline_optimizer.evaluation import EvaluationJob, EvaluationPool
from offline_optimizer.measurable_load import lowest_measurable_load
from offline_optimizer.settings import SearchSettings
from offline_optimizer.streams import Purpose

_MEASURABLE_BLOCKING = 0.005
_STREAMS = 4


def best_band_order(baseline: Table, settings: SearchSettings, pool: EvaluationPool) -> tuple[str, ...]:
    """The order under which the baseline blocks least. There are few orders, so each is tried, on the same traffic."""
    orders = list(permutations(band.name for band in baseline.scenario.spectrum.bands))
    if len(orders) == 1:
        return ()

    def blocking(order: tuple[str, ...], load: float, streams: int) -> float:
        policy = replace(baseline.policy, band_order=order)
        purposes = [(Purpose.BAND_ORDER, stream) for stream in range(streams)]
        jobs = [EvaluationJob(None, load, each, settings.evaluation_requests, policy=policy) for each in purposes]
        return sum(each.blocking for each in pool.evaluate(jobs))

    load = lowest_measurable_load(settings.load, lambda load: blocking((), load, 1) >= _MEASURABLE_BLOCKING)
    return min(orders, key=lambda order: blocking(order, load, _STREAMS))
