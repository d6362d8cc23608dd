from collections import Counter
from functools import cache

import msgspec
import networkx
import numpy as np
import pandas
import pytest

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.model.scenario import Demand, Scenario, Spectrum, Traffic
from flexgrid.simulation.metrics import fragmentation
from flexgrid.simulation.run import Run
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.simulator import simulate
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of

RING = ("AB1", "BC1", "CD1", "DE1", "EF1", "FA1", "AC1")


@cache
def ring():
    return build_table(Scenario(network_of(*RING), spectrum=Spectrum(64)))


def test_breakdowns_equal_a_count_of_the_single_requests():
    table, scenario = ring(), ring().scenario
    scores = simulate(table, load=25, requests=20_000, warmup=0, by_pair=True)
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 25, 1)
    events = traffic.take(20_000)
    blocked = Run(table, compile_table(table), traffic.connection_count).play(events)[events.classes >= 0]
    pairs, rates = scenario.pair_and_rate(events.classes[events.classes >= 0])
    ends = [scenario.network.pair_names(pair) for pair in pairs]
    graph = networkx.Graph(link[:2] for link in map(tuple, RING))

    def blocking_by(labels):
        offered, lost = (
            Counter(labels),
            Counter(label for label, is_lost in zip(labels, blocked, strict=True) if is_lost),
        )
        return {label: lost[label] / count for label, count in offered.items()}

    fewest = dict(networkx.shortest_path_length(graph))
    assert scores.blocking_by_rate == blocking_by([(100, 200, 400)[rate] for rate in rates])
    assert scores.blocking_by_hops == blocking_by([fewest[source][target] for source, target in ends])
    assert {(pair.source, pair.target): pair.blocking for pair in scores.blocking_by_pair} == blocking_by(ends)
    shares = np.array([*blocking_by(ends).values()])
    assert scores.fairness == pytest.approx(shares.mean() ** 2 / np.mean(shares**2))
    assert 0 < scores.blocked == scores.blocked_reasons["no_spectrum"]
    assert (scores.mean_transceivers, scores.mean_regenerators, scores.moves) == (2 * scores.mean_flows, 0, 0)


def test_the_interval_of_a_rate_covers_the_truth():
    """One slot for either rate, so both follow Erlang's B formula: 0.2146 for 10 Erlang on 10 slots."""
    traffic = Traffic((10.0, 20.0), (9.0, 1.0), demands=(Demand("A", "B", 1.0),))
    table = build_table(Scenario(network_of("AB1"), spectrum=Spectrum(10), traffic=traffic), "ksp-ff")
    intervals = [simulate(table, load=10, requests=9000, seed=seed).blocking_by_rate_ci95[20] for seed in range(100)]
    assert sum(low <= 0.21458 <= high for low, high in intervals) >= 90
    assert np.mean([high - low for low, high in intervals]) < 0.075


def test_fragmentation_equals_its_definition():
    in_use = np.random.default_rng(1).random((40, 23)) < np.linspace(0, 1, 40)[:, None]
    holes = [[len(hole) for hole in "".join("x" if used else "." for used in row).split("x")] for row in in_use]
    assert fragmentation(in_use) == pytest.approx(np.mean([1 - max(h) / sum(h) if any(h) else 0 for h in holes]))


def test_a_fuller_network_is_more_fragmented():
    idle, busy = (simulate(ring(), load=load, requests=3000) for load in (0.001, 25))
    assert idle.fragmentation == 0 < busy.fragmentation_ci95[0] < busy.fragmentation < busy.fragmentation_ci95[1]
    assert idle.fairness == 1


def test_scores_survive_a_file_and_make_a_data_frame():
    scores = simulate(ring(), load=25, requests=3000, by_pair=True)
    assert msgspec.json.decode(msgspec.json.encode(scores.for_file()), type=Scores) == scores
    assert len({scores, simulate(ring(), load=25, requests=3000, by_pair=True)}) == 1
    frame = pandas.DataFrame([scores.row()])
    assert set(frame.dtypes.astype(str)) == {"int64", "float64"}
    assert frame["blocking_by_rate.400_high"][0] == scores.blocking_by_rate_ci95[400][1]
    assert pandas.DataFrame(scores.blocking_by_pair).requests.sum() == 3000
