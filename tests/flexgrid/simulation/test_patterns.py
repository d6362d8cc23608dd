import numpy as np
import pytest
from scipy import stats

from flexgrid.base.errors import InputError
from flexgrid.model.scenario import Demand, Scenario, Spectrum, Traffic
from flexgrid.simulation.patterns import Pattern
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of

WEIGHTS = np.array([0, 3.0, 1])
LAWS = {
    "exponential": stats.expon(),
    "uniform": stats.uniform(0, 2),
    "lognormal:0.8": stats.lognorm(0.8, scale=np.exp(-0.32)),
    "pareto:3": stats.pareto(3, scale=2 / 3),
    "weibull:0.5": stats.weibull_min(0.5, scale=0.5),
}


def stays(traffic, requests):
    events, times = traffic.take_timed(requests)
    arrived, found = {}, []
    for demand_class, connection, time in zip(*events, times, strict=True):
        if demand_class >= 0:
            assert connection not in arrived
            arrived[connection] = time
        else:
            found.append(time - arrived.pop(connection))
    return found


@pytest.mark.parametrize("law", LAWS)
def test_holding_times_follow_their_law_with_a_mean_of_one(law):
    assert LAWS[law].mean() == pytest.approx(1)
    assert stats.kstest(stays(Pattern.of(law).traffic(WEIGHTS, 5, 1), 20_000), LAWS[law].cdf).pvalue > 0.001


def test_constant_holding_times():
    assert stays(Pattern.of("constant").traffic(WEIGHTS, 50, 1), 9000)[-5000:] == pytest.approx([1] * 5000)


@pytest.mark.parametrize("law", ["constant", "lognormal:1"])
def test_erlang_b_holds_for_any_law(law):
    traffic = Traffic((10.0,), demands=(Demand("A", "B", 1.0),))
    table = build_table(Scenario(network_of("AB1"), spectrum=Spectrum(10), traffic=traffic), "ksp-ff")
    assert simulate(table, load=10, requests=200_000, holding=law).blocking == pytest.approx(0.21458, abs=0.005)


def test_arrivals_follow_the_daily_profile():
    events, times = Pattern.of(holding_hours=0.5, daily_profile=[1, 0, 2, 5]).traffic(WEIGHTS, 10, 1).take_timed(96_000)
    hours = 0.5 * times[events.classes >= 0]
    assert hours[-1] == pytest.approx(200 * 24, rel=0.01)
    assert np.histogram(hours % 24, [0, 6, 12, 18, 24])[0] == pytest.approx([12_000, 0, 24_000, 60_000], rel=0.03)
    assert np.bincount(events.classes[events.classes >= 0]) == pytest.approx([0, 72_000, 24_000], rel=0.02)
    assert (np.diff(times) >= 0).all()


def test_how_the_stream_is_cut_does_not_change_it():
    whole, cut = (Pattern.of("pareto:1.5", daily_profile="1,3").traffic(WEIGHTS, 40, 7) for _ in range(2))
    pieces = [cut.take(count) for count in (0, 1, 8191, 0, 20_000, 1808)]
    assert np.array_equal(np.concatenate(pieces, axis=1), whole.take(30_000))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"holding": "paretto"}, "Did you mean 'pareto'"),
        ({"holding": "pareto"}, "write it as pareto:SHAPE"),
        ({"holding": "pareto:1"}, "SHAPE of pareto:SHAPE is 1"),
        ({"holding": "constant:3"}, "has no parameter"),
        ({"holding_hours": 0}, "mean holding time"),
        ({"daily_profile": 3}, "relative load in equal parts"),
        ({"daily_profile": "1,x"}, "relative load in equal parts"),
        ({"daily_profile": []}, "number of parts"),
        ({"daily_profile": [0, 0]}, "every load"),
        ({"daily_profile": [1, float("nan")]}, "is nan"),
    ],
)
def test_a_bad_pattern(given, message):
    with pytest.raises(InputError, match=message):
        Pattern.of(**given)
