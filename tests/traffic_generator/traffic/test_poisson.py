import numpy as np
import pytest
from scipy import stats

from flexgrid.base.errors import Notice
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.traffic.cuts import CutPlan, with_cuts
from traffic_generator.traffic.events import Action
from traffic_generator.traffic.poisson import poisson_traffic

WEIGHTS = {"rates_gbps": [100, 400], "rate_weights": [3, 1], "pair_weights": [0, 1, 2, 1, 0, 0, 4, 1, 0]}


def traffic_of(load=30.0, requests=40_000, warmup=100, **weights):
    told = pb.GetTrafficResponse(**WEIGHTS, **weights)
    return poisson_traffic(told, load=load, requests=requests, seed=7, warmup=warmup)


def joined(traffic):
    return np.concatenate(list(traffic.pieces))


@pytest.mark.parametrize("load", [0.5, 30, 70_000])
def test_events_are_the_simulators_with_each_departure_naming_its_own_request(load):
    class_weights = np.outer(WEIGHTS["pair_weights"], WEIGHTS["rate_weights"]).ravel().astype(float)
    classes, connections = PoissonTraffic(class_weights, load, 7).take(40_100)
    connected, expected, arrivals = {}, [], 0
    for demand_class, connection in zip(classes.tolist(), connections.tolist(), strict=True):
        if demand_class < 0:
            expected.append((Action.TEARDOWN, connected.pop(connection), 0, 0, 0))
        else:
            expected.append(
                (Action.SETUP, arrivals, demand_class // 6, demand_class // 2 % 3, (100, 400)[demand_class % 2])
            )
            connected[connection], arrivals = arrivals, arrivals + 1
    assert joined(traffic_of(load))[["action", "subject", "source", "target", "gbps"]].tolist() == expected


def test_the_clock_gives_poisson_arrivals_and_exponential_holding_times_of_mean_one():
    events = joined(traffic_of())
    arrived = events["time"][events["action"] == Action.SETUP]
    departures = events[events["action"] == Action.TEARDOWN]
    assert (np.diff(events["time"]) >= 0).all()
    assert stats.kstest(np.diff(arrived) * 30, "expon").pvalue > 0.01
    assert stats.kstest(departures["time"] - arrived[departures["subject"]], "expon").pvalue > 0.01


def test_pairs_that_the_controller_leaves_out_get_a_notice():
    with pytest.warns(Notice, match="2 ordered pairs without disjoint routes"):
        traffic_of(pairs_without_routes=2)


@pytest.mark.parametrize(("at_once", "most"), [(1, 1), (3, 3), (50, 4)])
def test_cuts_leave_the_requests_alone_and_keep_to_their_limit(at_once, most):
    events = joined(with_cuts(traffic_of(), CutPlan(every=50, lasting=200, at_once=at_once), link_count=4, seed=1))
    of_links = events["action"] >= Action.FAIL
    assert events[~of_links].tolist() == joined(traffic_of()).tolist()
    assert (np.diff(events["time"]) >= 0).all()
    assert (events["action"][: np.argmax(of_links)] == Action.SETUP).sum() >= 100  # none in the warm-up
    failed, seen = set(), 0
    for action, link in events[of_links][["action", "subject"]].tolist():
        assert (link in failed) == (action == Action.REPAIR)
        failed ^= {link}
        seen = max(seen, len(failed))
    assert seen == most


def test_cuts_come_and_last_as_planned():
    events = joined(with_cuts(traffic_of(), CutPlan(every=40, lasting=20, at_once=100), link_count=100, seed=1))
    failed = np.cumsum((events["action"] == Action.FAIL).astype(int) - (events["action"] == Action.REPAIR))
    assert (events["action"] == Action.FAIL).sum() == pytest.approx(1000, rel=0.1)
    assert failed[events["action"] == Action.SETUP].mean() == pytest.approx(0.5, rel=0.15)
