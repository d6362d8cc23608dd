import numpy as np
import pytest
from scipy import stats

from flexgrid.base.errors import InputError
from flexgrid.simulation.traffic import PoissonTraffic
from offline_optimizer.streams import Purpose

WEIGHTS = np.array([0, 5, 1, 0, 0.25, 3.75])


def test_how_the_stream_is_cut_does_not_change_it():
    whole = PoissonTraffic(WEIGHTS, 40, 7).take(50_000)
    traffic = PoissonTraffic(WEIGHTS, 40, 7)
    pieces = [traffic.take(count) for count in (0, 1, 999, 30_000, 19_000)]
    assert np.array_equal(np.concatenate([piece.classes for piece in pieces]), whole.classes)
    assert np.array_equal(np.concatenate([piece.connections for piece in pieces]), whole.connections)
    assert (whole.classes >= 0).sum() == 50_000


def test_demand_classes_follow_their_weights():
    classes = PoissonTraffic(WEIGHTS, 10, 1).take(200_000).classes
    counts = np.bincount(classes[classes >= 0], minlength=len(WEIGHTS))
    assert not counts[WEIGHTS == 0].any()
    assert stats.chisquare(counts[WEIGHTS > 0], 20_000 * WEIGHTS[WEIGHTS > 0]).pvalue > 0.001


@pytest.mark.parametrize("load", [0.05, 3, 250])
def test_arrivals_see_a_poisson_number_of_requests(load):
    classes = PoissonTraffic(WEIGHTS, load, 3).take(1_000_000).classes
    seen = (np.cumsum(np.where(classes >= 0, 1, -1)) - 1)[classes >= 0][5000:]
    assert seen.mean() == pytest.approx(load, rel=0.02)
    assert seen.var() == pytest.approx(load, rel=0.08)


def test_holding_times_are_exponential():
    """Measured in arrivals, an exponential stay is geometric: departures in order of arrival would fail this."""
    events, arrived, stays, clock = PoissonTraffic(WEIGHTS, 50, 5).take(40_000), {}, [], 0
    for demand_class, connection in zip(events.classes.tolist(), events.connections.tolist(), strict=True):
        if demand_class >= 0:
            clock += 1
            arrived[connection] = clock
        else:
            stays.append(clock - arrived.pop(connection))
    assert np.mean(stays) == pytest.approx(50, rel=0.03)
    assert np.std(stays) == pytest.approx(50.5, rel=0.03)


def test_seeds_and_purposes_give_different_streams():
    streams = [(1, ()), (2, ()), (1, (Purpose.SEARCH,)), (1, (Purpose.HOLDOUT,)), (1, (Purpose.FINALISTS,))]
    assert len({PoissonTraffic(WEIGHTS, 9, *stream).take(99).classes.tobytes() for stream in streams}) == len(streams)


@pytest.mark.parametrize("load", [0, -1, float("nan"), float("inf"), 1e7])
def test_an_impossible_load_is_refused(load):
    with pytest.raises(InputError, match="load in Erlang"):
        PoissonTraffic(WEIGHTS, load, 1)
