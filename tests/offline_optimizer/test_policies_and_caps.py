import gzip
import itertools
import json

import msgspec
import numpy as np
import pytest

from flexgrid.base.errors import InputError, Notice
from flexgrid.model.scenario import Routing, Scenario, Traffic
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.schemes import build_table
from flexgrid.tables.validate import validate
from offline_optimizer import feasibility
from offline_optimizer.front_file import load_front, save_front
from offline_optimizer.optimize import optimize
from tests.support.networks import network_of
from tests.support.searches import WHEEL, WHEEL_LOAD, small_search

TINY = {"population": 4, "generations": 2, "evaluation_requests": 2000, "holdout_requests": 20_000}
pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")


def ids(front):
    return [front.table(point).id for point in range(len(front.points))]


@pytest.mark.parametrize(
    ("method", "choices", "described", "version"),
    [
        ("slot-aware", {}, "ranked, first fit", 1),
        ("paper", {"fit": "last"}, "ranked, last fit", 2),
        ("slot-aware", {"admission": "adaptive", "retune": 2}, "adaptive, retuning up to 2 flows", 2),
    ],
)
def test_the_policy_survives_a_checkpoint_and_a_front_file(method, choices, described, version, tmp_path):
    settings = TINY | {"load": 150, "evaluation_requests": 400, "holdout_requests": 4000} | choices
    checkpoint, path = tmp_path / "search.npz", tmp_path / "front.json.gz"
    whole = small_search(method, settings=settings)
    asked = itertools.count(1)
    assert not small_search(method, settings=settings, checkpoint=checkpoint, should_stop=lambda: next(asked)).finished
    with pytest.raises(InputError, match="the checkpoint has retune"):
        small_search(method, settings=settings | {"retune": 5}, checkpoint=checkpoint, resume=True)
    save_front(small_search(method, 1, settings=settings, checkpoint=checkpoint, resume=True).front, path)
    front = load_front(path)
    assert ids(front) == ids(whole.front)
    assert json.loads(gzip.decompress(path.read_bytes()))["version"] == version
    assert {point.policy.describe() for point in front.points} == {described}
    assert front.scored_table(front.choose(), 1000)[0].id == whole.result().table.id


def test_an_unprotected_table_has_single_routes_and_blocks_less_than_ksp_ff():
    table = optimize(WHEEL, load=100, unprotected=True, **TINY | {"evaluation_requests": 20_000}).table
    validate(table)
    assert not table.protected
    assert (table.flow_mbps == table.option_rate_mbps[:, None]).all()
    ours, plain = (simulate(each, load=100, requests=200_000, seed=9) for each in (table, build_table(WHEEL, "ksp-ff")))
    assert ours.blocking_ci95[1] < plain.blocking_ci95[0]


@pytest.mark.parametrize(("cap", "most"), [(None, 1), (0.8, 0.8), (0, 0.6)])
def test_two_routes_keep_to_their_cap_but_may_always_be_symmetric(cap, most):
    pool = small_search(settings=TINY | {"max_two_route_overhead": cap}).front.pool
    assert pool.option_overhead[pool.groups.group_size[pool.option_group] == 2].max() == pytest.approx(most)


def test_a_cap_on_transceivers_holds_for_every_point_and_a_price_lowers_them():
    assert small_search(settings=TINY | {"max_transceivers": 4}).front.pool.option_transceivers.max() == 4
    free, priced = (
        small_search(settings=TINY | {"ranking": "priced", "transceiver_price": price}).front.points[0].scores
        for price in (0, 50)
    )
    assert priced.mean_flows < free.mean_flows - 0.1


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"admission": "adaptive", "fit": "best"}, "chooses its own slots"),
        ({"admission": "greedy"}, "no admission 'greedy'"),
        ({"retune": -1}, "retune is -1"),
        ({"retune": 1, "unprotected": True}, "drop --retune or --unprotected"),
        ({"max_squeeze": 0.1, "unprotected": True}, "drop --max-squeeze or --unprotected"),
        ({"method": "paper", "admission": "adaptive"}, "has no --admission"),
        ({"method": "paper", "unprotected": True}, "has no --unprotected"),
        ({"max_transceivers": 3}, "raise --max-transceivers"),
        ({"transceiver_price": np.nan}, "transceiver_price is nan"),
        ({"load": 1e6}, "1,000,000 Erlang, but the network's slots hold only about"),
    ],
)
def test_what_cannot_work_is_refused_by_name(choices, message):
    with pytest.raises(InputError, match=message):
        optimize(WHEEL, **{"load": WHEEL_LOAD} | choices)


def test_size_and_time_are_told_before_any_route_is_found(monkeypatch):
    def ring(nodes):
        return Scenario(network_of(*((str(n), str((n + 1) % nodes), 10) for n in range(nodes))), routing=Routing(10))

    def progress(*_):
        raise TimeoutError

    monkeypatch.setattr(feasibility, "_memory_bytes", lambda: 4e9)
    with pytest.raises(InputError, match=r"up to 2,400,000 options would need about 8\.4 GB of memory"):
        optimize(ring(200), load=10, progress=progress)
    with pytest.warns(Notice, match="roughly 12 minutes of one core"), pytest.raises(TimeoutError):
        optimize(ring(135), load=10, progress=progress)


def test_traffic_that_no_option_carries_is_told_and_does_not_hide_the_best_finalist():
    scenario = msgspec.structs.replace(WHEEL, traffic=Traffic((100.0, 400.0, 20_000.0)))
    with pytest.warns(Notice, match="no option can carry 33.3% of the requests"):
        result = optimize(scenario, load=20, **TINY)
    front = result.search.front
    tables = [front.table(point) for point in (0, result.point, len(front.points) - 2)]
    best, chosen, gentlest = (simulate(table, load=80, requests=600_000).blocking - 1 / 3 for table in tables)
    assert chosen < 1.3 * best < gentlest
