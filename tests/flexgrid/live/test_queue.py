import random

import pytest

from flexgrid.admission.table import AdmissionTable
from flexgrid.live.restoration.live import LiveNetwork
from flexgrid.live.restoration.queue import RestorationQueue
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.model.service import Request
from tests.flexgrid.live.test_restorer import REQUEST, fan, random_table, rates, to
from tests.support.live_networks import held_slots

pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")


def queue_after_cut(table, services):
    """The ids that the queue looks up are recorded."""
    live, asked = LiveNetwork(table), []
    for number in range(services):
        live.set_up(number, REQUEST)
    queue = RestorationQueue(lambda number: asked.append(number) or live.services[number])
    queue.links_changed(Restorer(AdmissionTable(table), live.allocator), {to("a")}, set(), live.services.values())
    return queue, asked


def test_a_teardown_makes_room():
    live = LiveNetwork(fan("ab", slots=4), restore=True)
    first, _ = live.set_up(1, REQUEST), live.set_up(2, REQUEST)
    live.fail(to("a"))
    assert live.services[1] == first
    live.tear_down(2)
    assert rates(live.services[1].flows) == {"a": 80, "b": 100}


def test_a_repair_elsewhere_makes_a_route():
    live = LiveNetwork(fan("abc", "pdpp2s-f"), restore=True)
    live.set_up(1, REQUEST)
    live.fail(to("c"))
    live.fail(to("a"))
    live.repair(to("c"))
    assert rates(live.services[1].flows) == {"b": 100, "c": 80}


def test_a_service_that_only_a_repair_can_help_is_not_tried_after_a_teardown():
    queue, _ = queue_after_cut(fan("ab"), 1)
    assert queue.step()
    queue.released(7)
    assert not queue.pending


def test_teardowns_between_every_two_steps_starve_no_service():
    queue, asked = queue_after_cut(fan("ab", slots=6), 3)
    tried = []
    for _ in range(6):
        assert queue.step() is None
        tried.append(asked[-1])
        queue.released(7)
    assert tried == [0, 1, 2, 0, 1, 2]


def test_a_released_service_is_forgotten():
    queue, _ = queue_after_cut(fan("ab"), 1)
    queue.released(0)
    assert not queue.pending
    assert queue.step() is None


@pytest.mark.parametrize("seed", range(25))
def test_after_every_event_no_service_could_do_better(seed):
    draw = random.Random(seed)
    table = random_table(draw)
    network, live = table.scenario.network, LiveNetwork(table, restore=True)
    restorer = Restorer(AdmissionTable(table), live.allocator)
    for number in range(80):
        event = draw.random()
        if event < 0.5:
            live.set_up(number, Request(*draw.sample(network.names, 2), draw.choice([100_000, 130_000])))
        elif event < 0.75 and live.services:
            live.tear_down(draw.choice(list(live.services)))
        elif len(live.failed) > draw.randint(0, 2):
            live.repair(draw.choice(sorted(live.failed)))
        else:
            live.fail(draw.choice(network.link_ids))
        held = held_slots(*live.services.values())
        assert len(held) == held.total() == live.allocator.in_use().sum()
        assert not any(restorer.restore(service, live.failed) for service in live.services.values())
