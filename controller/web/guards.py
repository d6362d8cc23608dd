"""Who may call an HTTP port. The dashboard's port and the RESTCONF port share these rules."""

import base64
import ipaddress
from collections.abc import Iterable

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from controller.access import ServerAccess
from controller.logs import log

_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY", "Cache-Control": "no-store"}


def guarded_application(
    access: ServerAccess,
    host_names: Iterable[str],
    *,
    outer: Iterable[Middleware] = (),
    inner: Iterable[Middleware] = (),
) -> web.Application:
    """An application that checks the Host header and the token on every route, between `outer` and `inner`."""
    known = {name.lower() for name in ("localhost", *host_names)}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _is_own_host(request.headers.get("Host", ""), known):
            raise web.HTTPMisdirectedRequest(text="unknown Host; start the controller with --http-host NAME\n")
        if access.needs_token and not _has_token(request.headers.get("Authorization", ""), access):
            raise web.HTTPUnauthorized(
                text="give the token as a bearer token, or as the password with any user name\n",
                headers={"WWW-Authenticate": 'Basic realm="opdpp"'},
            )
        try:
            return await handler(request)
        except (web.HTTPException, ConnectionError):
            raise
        except Exception:
            log.exception("HTTP route failed", path=request.path)
            raise

    application = web.Application(middlewares=[*outer, guard, *inner])
    application.on_response_prepare.append(_add_headers)
    return application


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


def _is_own_host(header: str, host_names: set[str]) -> bool:
    """A foreign page can point its own name at us (DNS rebinding), but it cannot make a browser send our address."""
    host = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return host.lower() in host_names
    return True


def _has_token(authorization: str, access: ServerAccess) -> bool:
    scheme, _, encoded = authorization.partition(" ")
    if scheme.lower() != "basic":
        return access.is_bearer(authorization)
    try:
        return access.is_token(base64.b64decode(encoded).decode().partition(":")[2])
    except ValueError:
        return False
