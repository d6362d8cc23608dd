import itertools

import msgspec
import numpy as np
import pytest

from flexgrid.base.errors import InputError, Notice
from flexgrid.model.scenario import Demand, Scenario, Traffic
from flexgrid.simulation import traffic
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.file import encode_table
from flexgrid.tables.schemes import build_table
from flexgrid.tables.validate import validate
from offline_optimizer.front_file import load_front, save_front
from offline_optimizer.optimize import optimize
from tests.support.networks import network_of
from tests.support.searches import SMALL, WHEEL, WHEEL_LOAD, small_search

METHODS = ["slot-aware", "paper"]
pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")


def essence(search):
    points = [(point.scores, point.options.tolist()) for point in search.front.points]
    return encode_table(search.front.pool), points, np.array(search.history).tolist()


def test_the_default_method_beats_the_symmetric_scheme_on_both_objectives():
    table = optimize(WHEEL, load=WHEEL_LOAD, **SMALL).table
    validate(table)
    ours, symmetric = (simulate(each, load=WHEEL_LOAD, seed=99) for each in (table, build_table(WHEEL)))
    assert ours.blocking_ci95[1] < 0.8 * symmetric.blocking_ci95[0]
    assert ours.mean_squeeze < 0.5 * symmetric.mean_squeeze
    assert table.provenance.scores["blocking"] == pytest.approx(ours.blocking, rel=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_alone_decides_the_result(method):
    one, three = (essence(small_search(method, threads)) for threads in (1, 3))
    assert one == three != essence(small_search(method, settings={"seed": 2}))


@pytest.mark.parametrize("method", METHODS)
def test_a_resumed_search_ends_as_an_unbroken_one(method, tmp_path):
    checkpoint, asked = tmp_path / "search.npz", itertools.count(1)
    stopped = small_search(method, checkpoint=checkpoint, should_stop=lambda: next(asked) == 2)
    assert (stopped.finished, len(stopped.history)) == (False, 2)
    validate(stopped.result().table)
    assert essence(small_search(method, checkpoint=checkpoint, resume=True)) == essence(small_search(method))


def test_a_checkpoint_of_another_search_is_refused(tmp_path):
    checkpoint = tmp_path / "search.npz"
    with pytest.raises(InputError, match="no checkpoint to resume"):
        small_search(checkpoint=checkpoint, resume=True)
    small_search(checkpoint=checkpoint, should_stop=lambda: True)
    with pytest.raises(InputError, match="has seed = 1"):
        small_search(settings={"seed": 2}, checkpoint=checkpoint, resume=True)
    with pytest.raises(InputError, match="another scenario"):
        small_search(scenario=msgspec.structs.replace(WHEEL, beta=0.25), checkpoint=checkpoint, resume=True)
    checkpoint.write_bytes(checkpoint.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        small_search(checkpoint=checkpoint, resume=True)


def test_a_spent_time_budget_ends_the_search_with_a_table():
    search = small_search(time_budget=0.001)
    assert (search.finished, len(search.history)) == (False, 1)
    validate(search.result().table)


@pytest.mark.parametrize("method", METHODS)
def test_no_score_comes_from_traffic_that_the_search_saw(method, monkeypatch):
    streams, begin = [], traffic.PoissonTraffic.__init__

    def noted(self, weights, load, seed, purpose=()):
        streams.append(purpose)
        begin(self, weights, load, seed, purpose)

    monkeypatch.setattr(traffic.PoissonTraffic, "__init__", noted)
    search = small_search(method, threads=1)
    search.result()
    *earlier, holdout = streams
    final = earlier[-1]
    assert len({holdout, final, ()}) == 3
    assert not {holdout, ()} & set(earlier)
    assert set(earlier[earlier.index(final) :]) == {final}


def test_a_cap_on_squeeze_is_met_closely():
    free = small_search().front
    cap = (free.points[0].squeeze + free.points[-2].squeeze) / 2
    scores = small_search(max_squeeze=cap).result(cap).scores
    assert 0.93 * cap < scores.mean_squeeze <= cap


@pytest.mark.parametrize(
    ("scenario", "load"),
    [
        (Scenario(network_of("AB1", "AB0")), 0.001),
        (Scenario(network_of("AB1", "BC1", "CA1", "CD1"), beta=0.0), 5000),
        (msgspec.structs.replace(WHEEL, traffic=Traffic((400.0,), demands=(Demand("B", "D", 1.0),))), 10),
    ],
    ids=["idle", "overloaded, with a bridge", "one demand"],
)
def test_odd_scenarios_give_a_valid_table(scenario, load):
    result = optimize(scenario, load=load, **SMALL)
    validate(result.table)
    assert result.search.front.points[result.point].scores.blocking <= result.search.front.points[-1].scores.blocking


@pytest.mark.parametrize(
    "option", [{"method": "best"}, {"ranking": "x"}, {"max_squeeze": -1}, {"time_budget": 0}, {"population": 1}]
)
def test_a_bad_setting_is_refused(option):
    with pytest.raises(InputError):
        optimize(WHEEL, load=1, **option)


def test_numpys_scalars_and_whole_floats_give_the_same_file():
    effort = {"population": 4, "generations": 1, "evaluation_requests": 1000, "holdout_requests": 1000}
    plain = optimize(WHEEL, load=WHEEL_LOAD, seed=3, **effort)
    loose = optimize(WHEEL, load=np.int64(WHEEL_LOAD), seed=np.int64(3), **{k: float(n) for k, n in effort.items()})
    assert encode_table(loose.table) == encode_table(plain.table)


def test_the_papers_method_refuses_a_cap_that_it_would_ignore():
    with pytest.raises(InputError, match=r"always caps overhead at 0\.4; drop --max-overhead"):
        small_search("paper", settings={"max_overhead": 0.1})


def test_a_load_too_light_to_block_gives_no_table_that_blocks_sooner_than_the_symmetric_scheme(tmp_path):
    found = optimize(WHEEL, load=2, **SMALL).search.front
    assert {point.scores.blocked for point in found.points} == {0}
    save_front(found, tmp_path / "front.json")
    front = load_front(tmp_path / "front.json")

    def blocking(point):
        return simulate(front.pool.select(front.points[point].options), load=WHEEL_LOAD, seed=99).blocking

    chosen = front.choose()
    assert front.points[chosen].squeeze < 0.1
    with pytest.warns(Notice, match="blocks sooner than the front's best"):
        gentlest = front.choose(max_squeeze=front.points[-2].squeeze + 1e-9)
    assert blocking(chosen) < blocking(-1) < blocking(gentlest)
    assert blocking(chosen) < 1.25 * min(map(blocking, range(len(front.points))))
