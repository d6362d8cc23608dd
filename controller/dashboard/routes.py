"""The page's routes. Those under /dashboard/ serve only the page, and may change with it."""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator
from concurrent.futures import Future
from importlib.resources import files
from typing import Any

import msgspec
from aiohttp import web

from controller.dashboard import readings
from controller.dashboard.layout import start_layout
from controller.dashboard.timeline import Timeline
from controller.view import View
from flexgrid.base.arrays import Floats
from flexgrid.model.network import Network

POLL_SECONDS = 1
BUSY_SHARE = 0.01  # a page waits longer between polls where they would take more of the controller's time

_CONTENT_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self';"
        " base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
}


def add_dashboard(application: web.Application, view: View) -> None:
    dashboard = _Dashboard(view)
    application.cleanup_ctx.append(dashboard.recording)
    application.add_routes(
        [
            web.get("/", dashboard.file),
            web.get("/dashboard/network", dashboard.network),
            web.get("/dashboard/live", dashboard.live),
            web.get("/dashboard/service", dashboard.service),
            web.get("/dashboard/holder", dashboard.holder),
            web.get("/dashboard/{name}", dashboard.file),
        ]
    )


class _Dashboard:
    def __init__(self, view: View) -> None:
        self._view, self._timeline = view, Timeline(view)
        self._run = uuid.uuid4().hex  # samples and events are numbered anew at each start
        self._files = {file.name: file.read_bytes() for file in files(__package__).joinpath("static").iterdir()}
        self._first_table = readings.table_names(view)  # no event names it
        self._layout: tuple[Network, Future[Floats]] | None = None

    async def recording(self, _: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(self._timeline.record())
        yield
        task.cancel()

    async def file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        content_type = _CONTENT_TYPES.get(name.rpartition(".")[2])
        if name not in self._files or content_type is None:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=content_type, charset="utf-8", headers=_HEADERS)

    async def network(self, _: web.Request) -> web.Response:
        served, network = self._view.state.served, self._view.state.network
        if self._layout is None or self._layout[0] != network:
            self._layout = network, start_layout(network)
        try:
            positions = await asyncio.wrap_future(self._layout[1])
        except Exception:
            self._layout = None  # the page's next try starts another process
            raise
        return _json(readings.drawing(served, positions))

    async def live(self, request: web.Request) -> web.Response:
        """The present, and the samples and events after those that the page has from this run."""
        started, view = time.thread_time(), self._view
        same_run = request.query.get("run") == self._run
        sample, event = (_number(request, name) if same_run else 0 for name in ("sample", "event"))
        reading = {
            **readings.snapshot(view),
            "run": self._run,
            "table_names": self._first_table | readings.table_names(view),
            "unix_seconds": time.time(),
            "samples": self._timeline.after(sample),
            "events": readings.events_after(view, event),
            "services": readings.services(view, _number(request, "link") if "link" in request.query else None),
            "service": readings.service(view, _number(request, "service")) if "service" in request.query else None,
        }
        if "lightpath" in request.query:
            reading["lightpath"] = readings.lightpath(view, _number(request, "lightpath"))
        body = msgspec.Raw(msgspec.json.encode(reading))
        return _json({"reading": body, "wait_seconds": max(POLL_SECONDS, (time.thread_time() - started) / BUSY_SHARE)})

    async def service(self, request: web.Request) -> web.Response:
        return _json(readings.service(self._view, _number(request, "id")))

    async def holder(self, request: web.Request) -> web.Response:
        return _json(readings.holder(self._view, _number(request, "fibre"), _number(request, "slot")))


def _number(request: web.Request, name: str) -> int:
    text = request.query.get(name, "")
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise web.HTTPBadRequest(text=f"give {name} as a whole number of up to 18 digits\n")
    return int(text)


def _json(content: Any) -> web.Response:
    return web.Response(body=msgspec.json.encode(content), content_type="application/json", headers=_HEADERS)
