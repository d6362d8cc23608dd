"""The routes of the RESTCONF port."""

import asyncio
import contextlib
from collections.abc import Iterable, Iterator, Sequence

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from controller.access import ServerAccess
from controller.commands import Commands
from controller.core.refusal import Refusal, overloaded
from controller.restconf import discovery, uuids, writes
from controller.restconf.body import RateRules, read_order
from controller.restconf.connectivity import connectivity_context
from controller.restconf.errors import MEDIA_TYPE, RestconfError, as_restconf_errors, from_refusal, invalid, not_found
from controller.restconf.resources import CONTENTS, PathStep, resource
from controller.restconf.snapshot import TapiSnapshot
from controller.restconf.topology import TopologyShape
from controller.restconf.tree import Branch, Slicer, encoded
from controller.web.guards import guarded_application

DATA = "/restconf/data"
CONNECTIVITY = f"{DATA}/tapi-common:context/tapi-connectivity:connectivity-context"
MAX_BODY_BYTES = 2**16
MAX_READERS = 32  # each holds a snapshot
PATIENCE_SECONDS = 30  # with a client that stops sending or reading

_JSON_TYPES = (MEDIA_TYPE, "application/json")
_READS = ("GET", "HEAD", "OPTIONS")
_STEPS_WITHOUT_PORTS = {"service-interface-point", "connectivity-context", "link", "modules-state", "restconf-state"}


def restconf_application(
    commands: Commands, access: ServerAccess, host_names: Iterable[str], rates: RateRules
) -> web.Application:
    routes = _Routes(commands, rates)
    application = guarded_application(access, host_names, outer=[as_restconf_errors], inner=[_checked])
    application.add_routes(
        [
            web.route("*", "/.well-known/host-meta", _host_meta),
            web.route("*", "/.well-known/host-meta.json", _host_meta),
            web.route("*", DATA + "{path:(/.*)?}", routes.data),
            web.route("*", "/restconf{path:(/.*)?}", _api_root),
        ]
    )
    return application


@web.middleware
async def _checked(request: web.Request, handler: Handler) -> web.StreamResponse:
    # A browser names the page behind each change, and may add a password that it remembers.
    if request.method not in ("GET", "HEAD") and "Origin" in request.headers:
        raise RestconfError(403, "access-denied", "web_page", "web pages may not make changes; send no Origin header")
    reads_data = request.method in _READS and request.path.startswith(DATA)
    allowed = [[("content", each)] for each in (CONTENTS if reads_data else ["all"])]
    if request.query and list(request.query.items()) not in allowed:
        message = f"the only query parameter is content, on a GET of data, with one of {', '.join(CONTENTS)}"
        raise invalid("bad_request", f"{message}; GET a deeper path for a smaller answer")
    try:
        return await handler(request)
    except Refusal as refusal:
        raise from_refusal(refusal) from None


def _options(request: web.Request, allowed: Sequence[str]) -> web.Response | None:
    """The answer to OPTIONS, or None for any other of the allowed methods. The rest are refused."""
    if request.method not in allowed:
        advice = f"use {', '.join(allowed)} here; POST a service to {CONNECTIVITY}, and PUT or DELETE it by its uuid"
        raise web.HTTPMethodNotAllowed(request.method, allowed, text=advice)
    return web.Response(headers={"Allow": ",".join(allowed)}) if request.method == "OPTIONS" else None


async def _host_meta(request: web.Request) -> web.Response:
    if (options := _options(request, _READS)) is not None:
        return options
    if request.path.endswith(".json") or request.headers.get("Accept") == "application/json":
        return web.json_response(discovery.HOST_META_JSON)
    return web.Response(text=discovery.HOST_META_XML, content_type="application/xrd+xml")


async def _api_root(request: web.Request) -> web.Response:
    """The root, or one of its members other than the data."""
    member = request.match_info["path"].strip("/")
    if member and member not in discovery.API_ROOT:
        raise not_found(member)
    if (options := _options(request, _READS)) is not None:
        return options
    answer = discovery.API_ROOT[member] if member else discovery.API_ROOT
    return web.json_response({f"ietf-restconf:{member or 'restconf'}": answer}, content_type=MEDIA_TYPE)


class _Routes:
    def __init__(self, commands: Commands, rates: RateRules) -> None:
        self._commands = commands
        self._rates = rates
        self._slicer, self._readers = Slicer(), 0

    async def data(self, request: web.Request) -> web.StreamResponse:
        steps = [PathStep.parse(step) for step in request.rel_url.raw_path.split("/")[3:] if step]
        path = "/".join([DATA, *map(str, steps)])
        path = path.replace("/tapi-connectivity:connectivity-service", "/connectivity-service")
        parent, _, uuid = path.partition("/connectivity-service=")
        allowed = list(_READS)
        if parent == CONNECTIVITY and "/" not in uuid:
            allowed += ["PUT", "DELETE"] if uuid else ["POST"]
        if (options := _options(request, allowed)) is not None:
            return options
        if request.method == "POST":
            order = read_order(await _json_body(request), self._rates)
            await self._commands.run(lambda state, now: writes.create(state, order, now))
            return web.Response(status=201, headers={"Location": f"{CONNECTIVITY}/connectivity-service={order.uuid}"})
        if request.method == "PUT":
            order = read_order(await _json_body(request), self._rates)
            is_new = await self._commands.run(lambda state, now: writes.put(state, uuid, order, now))
            return web.Response(status=201 if is_new else 204)
        if request.method == "DELETE":
            await self._commands.run(lambda state, now: writes.delete(state, uuid, now))
            return web.Response(status=204)
        with self._one_more_reader():
            return await self._get(request, steps)

    @contextlib.contextmanager
    def _one_more_reader(self) -> Iterator[None]:
        if self._readers == MAX_READERS:
            raise overloaded("GETs at a time", MAX_READERS)
        self._readers += 1
        try:
            yield
        finally:
            self._readers -= 1

    async def _get(self, request: web.Request, steps: list[PathStep]) -> web.StreamResponse:
        accepted = request.headers.get("Accept") or "*"
        if "json" not in accepted and "*" not in accepted:
            raise web.HTTPNotAcceptable(text=f"only JSON is served; accept {MEDIA_TYPE}")
        snapshot = TapiSnapshot(self._commands.stored_state())
        if _STEPS_WITHOUT_PORTS.isdisjoint(step.name for step in steps):
            async for _ in self._slicer.slices(snapshot.index_points()):
                pass
        root = Branch({"tapi-common:context": _context(snapshot), **discovery.SERVER_DATA})
        answer = resource(root, steps, request.query.get("content", "all"))
        response = web.StreamResponse(headers={"Content-Type": MEDIA_TYPE})
        await response.prepare(request)
        if request.method == "GET":
            await self._send(answer, request, response)
        return response

    async def _send(self, answer: Branch, request: web.Request, response: web.StreamResponse) -> None:
        try:
            async for chunk in self._slicer.slices(encoded(answer)):
                async with asyncio.timeout(PATIENCE_SECONDS):
                    await response.write(chunk)
        except Exception as error:
            if request.transport:  # it is too late for a status, and half an answer must not look whole
                request.transport.abort()
            if not isinstance(error, ConnectionError | TimeoutError):
                raise


def _context(snapshot: TapiSnapshot) -> Branch:
    topology = TopologyShape(snapshot)
    return Branch(
        {
            "uuid": uuids.CONTEXT,
            "service-interface-point": topology.interfaces(),
            "tapi-topology:topology-context": topology.context(),
            "tapi-connectivity:connectivity-context": connectivity_context(snapshot),
        }
    )


async def _json_body(request: web.Request) -> bytes:
    """No form can send these types, and no page may without asking first."""
    if request.content_type not in _JSON_TYPES:
        raise web.HTTPUnsupportedMediaType(text=f"send the header Content-Type: {MEDIA_TYPE}")
    body = b""
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            while len(body) <= MAX_BODY_BYTES and (chunk := await request.content.read(MAX_BODY_BYTES)):
                body += chunk
    except (TimeoutError, web.RequestPayloadError, HttpProcessingError):
        raise invalid("bad_request", "the body did not arrive whole; send it again", "malformed-message") from None
    if len(body) > MAX_BODY_BYTES:
        raise RestconfError(
            413, "too-big", "limit_exceeded", f"the body is over {MAX_BODY_BYTES:,} bytes; send one service"
        )
    return body
