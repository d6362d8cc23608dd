"""The HTTP port. Its guards cover every route: the Host header, the token, and reading only."""

import base64
import contextlib
import ipaddress
import logging
import socket
from collections.abc import AsyncIterator, Iterable

import prometheus_client
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from controller.access import Access
from controller.dashboard.routes import add_dashboard
from controller.logs import log
from controller.view import View
from controller.web.metrics import metrics_registry

_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY", "Cache-Control": "no-store"}


def build_application(view: View, access: Access, host_names: Iterable[str]) -> web.Application:
    registry = metrics_registry(view)

    async def metrics(_: web.Request) -> web.Response:
        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return web.Response(body=prometheus_client.generate_latest(registry), headers={"Content-Type": content_type})

    application = web.Application(middlewares=[_guard(access, {name.lower() for name in ("localhost", *host_names)})])
    application.router.add_get("/metrics", metrics)
    add_dashboard(application, view)
    return application


@contextlib.asynccontextmanager
async def serving(application: web.Application, listener: socket.socket, access: Access) -> AsyncIterator[None]:
    # aiohttp's own error log quotes a malformed request, whose headers may hold the token.
    quiet = logging.getLogger("opdpp.http")
    quiet.disabled = True
    runner = web.AppRunner(application, access_log=None, logger=quiet, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener, ssl_context=access.ssl_context).start()
        yield
    finally:
        await runner.cleanup()


def _guard(access: Access, host_names: set[str]) -> Middleware:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _is_own_host(request.headers.get("Host", ""), host_names):
            raise web.HTTPMisdirectedRequest(text="unknown Host; start the controller with --http-host NAME\n")
        if access.needs_token and not _has_token(request.headers.get("Authorization", ""), access):
            raise web.HTTPUnauthorized(
                text="give the token as a bearer token, or as the password with any user name\n",
                headers={"WWW-Authenticate": 'Basic realm="opdpp"'},
            )
        if request.method not in ("GET", "HEAD"):
            raise web.HTTPMethodNotAllowed(request.method, ("GET", "HEAD"))
        try:
            response = await handler(request)
        except web.HTTPException:
            raise
        except Exception:
            log.exception("HTTP route failed", path=request.path)
            raise
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return guard


def _is_own_host(header: str, host_names: set[str]) -> bool:
    """A foreign page can point its own name at us (DNS rebinding), but it cannot make a browser send our address."""
    host = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return host.lower() in host_names
    return True


def _has_token(authorization: str, access: Access) -> bool:
    scheme, _, encoded = authorization.partition(" ")
    if scheme.lower() != "basic":
        return access.is_bearer(authorization)
    try:
        return access.is_token(base64.b64decode(encoded).decode().partition(":")[2])
    except ValueError:
        return False
