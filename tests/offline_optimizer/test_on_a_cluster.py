import signal
import threading

import pytest

from flexgrid.inputs.scenario.file import load_scenario
from offline_optimizer.optimize import optimize
from tests.support.clusters import Cluster
from tests.support.daemon import wait_until

EFFORT = {"load": 300, "population": 6, "generations": 3, "evaluation_requests": 2000, "holdout_requests": 5000}
pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")


@pytest.fixture(scope="module")
def cluster():
    with Cluster(workers=2) as running:
        yield running


def search(method, **options):
    result = optimize(load_scenario(topology="cost239", groups=2), method=method, **EFFORT, **options)
    history = [objectives.tolist() for objectives in result.search.history]
    return result.table.id, result.scores, history, [point.scores for point in result.search.front.points]


def test_the_papers_search_equals_the_local_one(cluster):
    assert search("paper", scheduler=cluster.address) == search("paper")


@pytest.mark.slow
def test_a_groomed_search_equals_the_local_one(cluster):
    scenario = load_scenario(topology="cost239", groups=2, slots=64, grooming=True)
    effort = EFFORT | {"evaluation_requests": 500, "holdout_requests": 2000}
    far, near = (optimize(scenario, **effort, **options) for options in ({"scheduler": cluster.address}, {}))
    assert (far.table.id, far.scores) == (near.table.id, near.scores)


@pytest.mark.slow
def test_an_adaptive_search_equals_the_local_one(cluster):
    policy = {"admission": "adaptive", "retune": 1}
    assert search("slot-aware", scheduler=cluster.address, **policy) == search("slot-aware", **policy)


def test_a_search_equals_the_local_one_when_a_worker_is_killed(cluster):
    """The worker is frozen first, so it dies with tasks in hand."""
    victim, in_hand = next(iter(cluster.workers)), []

    def kill_once_it_has_tasks():
        try:
            in_hand.extend(wait_until(lambda: cluster.client.processing()[victim]))
        finally:
            cluster.kill_worker(victim)

    killer = threading.Thread(target=kill_once_it_has_tasks)

    def progress(step, done, _):
        if (step, done) == ("Searching", 2):
            cluster.workers[victim].send_signal(signal.SIGSTOP)
            killer.start()

    assert search("slot-aware", scheduler=cluster.address, progress=progress) == search("slot-aware")
    killer.join()
    assert in_hand
