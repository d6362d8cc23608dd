import random

import pytest

from flexgrid.live.restoration.queue import RestorationQueue
from flexgrid.model.service import Request
from tests.flexgrid.live.test_restorer import REQUEST, Bound, fan, random_table, rates, to
from tests.support.live_networks import Played, held_slots, restorations

pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")


def test_a_teardown_makes_room():
    live = Played(fan("ab", slots=4), restore=True)
    first, _ = live.set_up(1, REQUEST), live.set_up(2, REQUEST)
    live.fail(to("a"))
    assert live.services[1] == first
    live.tear_down(2)
    assert rates(live.services[1].flows) == {"a": 80, "b": 100}


def test_a_repair_elsewhere_makes_a_route():
    live = Played(fan("abc", "pdpp2s-f"), restore=True)
    live.set_up(1, REQUEST)
    live.fail(to("c"))
    live.fail(to("a"))
    live.repair(to("c"))
    assert rates(live.services[1].flows) == {"b": 100, "c": 80}


def test_a_service_that_only_a_repair_can_help_is_not_tried_after_a_teardown():
    live = Played(fan("ab"), restore=True)
    live.set_up(1, REQUEST)
    live.fail(to("a"))
    assert (restorations(live.live), live.live.healer.queue.waits_for_room) == (1, False)


def test_teardowns_between_every_two_steps_starve_no_service():
    queue, tried = RestorationQueue(), []
    queue.links_changed([0, 1, 2])
    for _ in range(6):
        tried.append(queue.take(sorted))
        queue.tried(tried[-1], lacks_room=True, has_moved=False)
        queue.released(7, is_urgent=False)
    assert tried == [0, 1, 2, 0, 1, 2]
    assert (queue.pending, queue.is_urgent) == (True, False)
    queue.released(8, is_urgent=True)
    assert (queue.is_urgent, queue.follows_link_change) == (True, False)


def test_a_released_service_is_forgotten():
    queue = RestorationQueue()
    queue.links_changed([0])
    queue.released(0, is_urgent=True)
    assert (queue.pending, queue.is_urgent, queue.take(sorted)) == (False, False, None)


@pytest.mark.parametrize("seed", range(25))
def test_after_every_event_no_service_could_do_better(seed):
    draw = random.Random(seed)
    table = random_table(draw)
    network, live = table.scenario.network, Played(table, restore=True)
    restorer = Bound(table, live.in_use)
    for number in range(1, 81):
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
        assert len(held) == held.total() == live.in_use().sum()
        assert not any(restorer.restore(service, live.failed) for service in live.services.values())
