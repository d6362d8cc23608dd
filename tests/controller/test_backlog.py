import asyncio

import pytest
from grpc._cython import cygrpc
from structlog.testing import capture_logs

from controller.core.refusal import Refusal
from controller.rpc import backlog
from flexgrid.base import contract


def refusals(queue, calls):
    count = 0
    for _ in range(calls):
        try:
            queue.admit()
        except Refusal:
            count += 1
    return count


async def test_only_the_excess_is_refused_and_a_standing_count_is_forgiven(monkeypatch):
    monkeypatch.setattr(backlog, "open_calls", lambda: contract.MAX_QUEUED_CALLS + 7)
    queue = backlog.Backlog()
    assert refusals(queue, 300) == 7
    yield_once = asyncio.sleep
    monkeypatch.setattr(asyncio, "sleep", lambda _: yield_once(0))
    tracking = asyncio.create_task(queue.track())
    for _ in range(12):
        await yield_once(0)
    tracking.cancel()
    assert refusals(queue, 600) == 0


@pytest.mark.parametrize("changed", [None, lambda _: "not JSON", lambda _: '{"server": [{}]}'])
def test_calls_are_served_when_grpcio_changes_its_private_counters(monkeypatch, changed):
    monkeypatch.setattr(cygrpc, "channelz_get_servers", changed)
    with capture_logs() as logs:
        assert refusals(backlog.Backlog(), 600) == 0
    assert [record["log_level"] for record in logs] == ["warning"]
