import asyncio
import socket

import pytest

from flexgrid.client.client import Client
from flexgrid.client.failures import UnreachableError
from flexgrid.v1 import controller_pb2 as pb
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
