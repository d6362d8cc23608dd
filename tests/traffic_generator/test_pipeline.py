import asyncio
import signal
import socket
from unittest import mock

import pytest

from flexgrid.client.client import Client
from flexgrid.client.failures import UnreachableError
from flexgrid.tables.file import save_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.controllers import table_of
from tests.support.daemon import Daemon
from traffic_generator import pipeline as pipeline_module
from traffic_generator.pipeline import Pipeline


@pytest.fixture
def closed_port(monkeypatch):
    """With no pause between tries, a deadline nearly always meets a call that is failing."""
    monkeypatch.setattr(pipeline_module, "RETRY_PAUSE_SECONDS", 0)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}"


@pytest.mark.timeout(60)
async def test_the_deadline_is_never_lost_while_reconnecting(closed_port):
    async with Client(closed_port, timeout=0.005) as client:
        for _ in range(40):
            async with Pipeline(client, client.describe) as pipeline:
                pipeline.send(pb.BatchRequest, print)
                with pytest.raises(UnreachableError, match="no answer from the controller"):
                    await asyncio.wait_for(pipeline.wait_until(0), 5)


async def test_a_batch_may_take_longer_than_the_timeout(tmp_path):
    save_table(table := table_of(), tmp_path / "table.json")
    batch, answers = next(poisson_batches(table, 10, setups=20)), []
    with Daemon(tmp_path / "table.json") as daemon:
        async with Client(daemon.target, timeout=60) as client:
            client.status = mock.AsyncMock(side_effect=still_working(daemon, batch.owner))
            client.timeout = 1
            daemon.process.send_signal(signal.SIGSTOP)
            async with Pipeline(client, client.describe) as pipeline:
                pipeline.send(lambda: batch, answers.append)
                await pipeline.wait_until(0)
    assert len(answers[0].outcomes) == len(batch.actions)
    assert client.status.await_count >= 8


def still_working(daemon, owner):
    """A frozen daemon stands in for a slow batch. It thaws after twice the timeout."""
    for _ in range(7):
        yield pb.Status(busy_owners=[owner])
    daemon.process.send_signal(signal.SIGCONT)
    while True:
        yield pb.Status(busy_owners=[owner])
