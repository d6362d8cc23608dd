"""Running an HTTP application on a port, in step with the token and the certificates."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator

from aiohttp import web

from controller.access import Rotation, ServerAccess
from controller.web.connections import PortConnections


@contextlib.asynccontextmanager
async def serving(application: web.Application, listener: socket.socket, access: ServerAccess) -> AsyncIterator[None]:
    # aiohttp's own error log quotes a malformed request, whose headers may hold the token.
    quiet = logging.getLogger("opdpp.http")
    quiet.disabled = True
    connections = PortConnections(access)
    application.middlewares.insert(0, connections.note_request)
    runner = web.AppRunner(application, access_log=None, logger=quiet, shutdown_timeout=1)

    async def follow(rotation: Rotation) -> None:
        """New connections get a whole new TLS context, so no resumed session can skip the new authorities."""
        if rotation != Rotation.CERTIFICATE:
            connections.abort_all()

    await runner.setup()
    assert runner.server
    accepting = asyncio.create_task(connections.accept_forever(listener, runner.server))
    try:
        access.followers.append(follow)
        yield
    finally:
        accepting.cancel()
        await asyncio.wait([accepting])
        await runner.cleanup()
        connections.abort_all()
