"""The read-only port of the dashboard and the metrics."""

from collections.abc import Iterable

import prometheus_client
from aiohttp import web
from aiohttp.typedefs import Handler

from controller.access import ServerAccess
from controller.dashboard.routes import add_dashboard
from controller.view import View
from controller.web.guards import guarded_application
from controller.web.metrics import metrics_registry


def build_application(view: View, access: ServerAccess, host_names: Iterable[str]) -> web.Application:
    registry = metrics_registry(view)

    async def metrics(_: web.Request) -> web.Response:
        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return web.Response(body=prometheus_client.generate_latest(registry), headers={"Content-Type": content_type})

    application = guarded_application(access, host_names, outer=[_health], inner=[_read_only])
    application.router.add_get("/metrics", metrics)
    add_dashboard(application, view)
    return application


@web.middleware
async def _health(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Before the guards, since an orchestrator's probe has no token. It tells only that the controller answers."""
    return web.Response(text="ok\n") if request.path == "/healthz" else await handler(request)


@web.middleware
async def _read_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    if request.method not in ("GET", "HEAD"):
        raise web.HTTPMethodNotAllowed(request.method, ("GET", "HEAD"))
    return await handler(request)
