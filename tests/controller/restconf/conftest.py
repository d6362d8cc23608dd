import contextlib

import pytest
from aiohttp.test_utils import TestClient, TestServer

from controller.access import ServerAccess
from controller.restconf.body import RateRules
from controller.restconf.server import restconf_application
from controller.settings import DaemonSettings
from tests.support.controllers import Controller, table_of


@pytest.fixture
async def serve(tmp_path, monkeypatch):
    """Gives a client of a controller's RESTCONF port."""
    monkeypatch.delenv("OPDPP_TOKEN", raising=False)
    async with contextlib.AsyncExitStack() as clients:

        async def started(controller, **rates):
            application = restconf_application(
                controller.commands, ServerAccess(DaemonSettings(table=tmp_path)), (), RateRules(**rates)
            )
            return await clients.enter_async_context(TestClient(TestServer(application)))

        yield started


@pytest.fixture
def controller():
    return Controller(table_of())


@pytest.fixture
async def client(serve, controller):
    return await serve(controller)
