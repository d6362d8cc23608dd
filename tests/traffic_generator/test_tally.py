import numpy as np
import pytest

from flexgrid.simulation.statistics import batch_sizes, blocking_interval
from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.tally import Answers, Latencies, ReplayTally


def bursty(requests):
    return np.repeat(np.random.default_rng(1).random(requests // 10 + 1) < 0.05, 10)[:requests]


def figures_of(blocked, planned):
    tally = ReplayTally(planned)
    for part in np.array_split(blocked, 7):
        outcomes = np.where(part, pb.OUTCOME_NO_SPECTRUM, pb.OUTCOME_ACCEPTED)
        tally.add(Answers(outcomes, np.where(part, 400.0, 100.0), 0.2 * ~part, 0.5 * ~part, np.zeros_like(part), part))
    return tally.figures()


def exact_interval(blocked):
    sizes = batch_sizes(len(blocked))
    return blocking_interval([int(part.sum()) for part in np.split(blocked, np.cumsum(sizes)[:-1])], sizes)


@pytest.mark.parametrize("requests", [1, 29, 4097, 100_003])
def test_a_whole_run_has_the_simulators_interval_and_a_shorter_one_nearly(requests):
    blocked = bursty(requests)
    assert figures_of(blocked, planned=requests).blocking_ci95 == exact_interval(blocked)
    assert figures_of(blocked, planned=10**12).blocking_ci95 == pytest.approx(exact_interval(blocked), rel=0.01)


def test_means_are_over_accepted_services():
    figures = figures_of(np.array([True, False, False, False]), planned=4)
    assert (figures.blocking, figures.bitrate_blocking) == (0.25, 4 / 7)
    assert (figures.mean_squeeze, figures.mean_overhead) == pytest.approx((0.2, 0.5))
    assert figures.blocked_reasons == {
        "no_spectrum": 1,
        "no_disjoint_routes": 0,
        "out_of_reach": 0,
        "link_failed": 0,
        "no_transceiver": 0,
        "terms_unmet": 0,
    }


def test_nothing_counted_gives_no_figure():
    figures = ReplayTally(10).figures()
    assert (figures.requests, figures.blocking, figures.mean_squeeze, figures.blocking_ci95) == (0, None, None, (0, 1))
    assert Latencies().milliseconds() is None


def test_percentiles_are_at_most_one_percent_high():
    seconds = np.append(np.random.default_rng(2).lognormal(-4, 1.5, 20_000), [0, 10**7])
    latencies = Latencies()
    latencies.add(seconds)
    found = latencies.milliseconds()
    assert found["max"] == 10**10
    for name, percent in {"p50": 50, "p90": 90, "p99": 99, "p999": 99.9}.items():
        assert 0.9999 <= found[name] / 1000 / np.percentile(seconds, percent, method="inverted_cdf") <= 1.0101
