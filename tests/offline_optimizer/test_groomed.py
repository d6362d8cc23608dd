import functools

import numpy as np
import pytest

import opdpp
from flexgrid.tables.validate import validate
from offline_optimizer.groomed.tables import PRICES, GroomedTables
from offline_optimizer.settings import SearchSettings
from tests.support.searches import WHEEL, small_search

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

EFFORT = {"load": 50, "population": 8, "generations": 5, "evaluation_requests": 2000, "holdout_requests": 10_000}


@functools.cache
def wheel(**flags):
    return opdpp.load_scenario(topology=WHEEL.network, grooming=True, slots=64, groups=3, **flags)


@functools.cache
def nobel():
    return opdpp.load_scenario(
        topology="topohub:sndlib/nobel-germany", demands="uniform", grooming=True, slots=64, groups=2
    )


def searched(threads=2, settings=(), **options):
    return small_search(threads=threads, settings=EFFORT | dict(settings), scenario=nobel(), **options)


@pytest.fixture(scope="module")
def search():
    return searched()


def test_by_default_the_chosen_table_needs_no_more_transceivers_than_the_symmetric_one(search):
    chosen, symmetric = search.front.points[search.front.choose()].scores, search.front.points[-1].scores
    assert 2 * search.front.points[0].scores.blocking < chosen.blocking <= symmetric.blocking
    assert chosen.mean_transceivers <= symmetric.mean_transceivers


def test_the_front_spans_squeeze_and_transceivers_and_survives_its_file(search, tmp_path):
    opdpp.save_front(search.front, tmp_path / "front.json")
    front = opdpp.load_front(tmp_path / "front.json")
    aims = [(each.scores.blocking, each.squeeze, each.scores.mean_transceivers) for each in front.points[:-1]]
    assert (np.ptp(aims, axis=0) > (0, 0.1, 0.2)).all()
    assert not any(np.less(one, other).all() for one in aims for other in aims)
    for point in range(len(front.points)):
        validate(table := front.table(point))
        assert table.id == search.front.table(point).id


def test_a_resumed_search_on_one_thread_equals_an_unbroken_one(search, tmp_path):
    searched(settings={"generations": 2}, checkpoint=tmp_path / "checkpoint")
    resumed = searched(threads=1, checkpoint=tmp_path / "checkpoint", resume=True)
    assert [each.scores for each in resumed.front.points] == [each.scores for each in search.front.points]


def test_caps_on_squeeze_and_transceivers_hold(search):
    symmetric = search.front.points[-1].scores
    cap = 1.05 * symmetric.mean_transceivers
    front = searched(settings={"max_mean_transceivers": cap}).front
    chosen = front.points[front.choose()].scores
    assert symmetric.mean_transceivers < chosen.mean_transceivers <= cap
    assert chosen.blocking_ci95[1] < symmetric.blocking
    assert search.front.points[search.front.choose(0.1)].squeeze <= 0.1


@pytest.mark.parametrize("flags", [{}, {"max_paths": 4, "beta": 0.5, "granularity_gbps": 25}])
def test_every_price_of_squeeze_gives_a_valid_table_and_some_give_uneven_splits(flags):
    scenario = wheel(**flags)
    tables = GroomedTables(opdpp.build_table(scenario), SearchSettings.of(scenario, 10))
    uneven = 0
    for log_price in range(-4, 6):
        genes = np.zeros(len(PRICES) + len(scenario.network.fibres))
        genes[0] = log_price
        validate(table := tables.candidate(genes).table)
        uneven += sum(len(set(split) - {0}) > 1 for split in table.flow_mbps.tolist())
    assert uneven
    assert table.option_squeeze[table.class_start[np.flatnonzero(np.diff(table.class_start))]].max() == 0


def test_an_unprotected_search_and_a_fixed_price():
    result = opdpp.optimize(wheel(), unprotected=True, transceiver_price=7, **EFFORT | {"generations": 2})
    assert {point.policy.prices.transceiver for point in result.front.points[:-1]} == {7000}
    assert result.scores.mean_flows == 1


def test_a_cap_that_has_no_meaning_is_refused():
    with pytest.raises(opdpp.InputError, match="use --max-mean-transceivers"):
        opdpp.optimize(wheel(), load=10, max_transceivers=4)
    with pytest.raises(opdpp.InputError, match="add --grooming"):
        opdpp.optimize(WHEEL, load=10, max_mean_transceivers=4)


def test_pools_that_admit_nothing_are_refused_at_once():
    with pytest.raises(opdpp.InputError, match="raise --transceivers-per-node"):
        opdpp.optimize(wheel(transceivers_per_node=1), **EFFORT)
