"""The gRPC port: binding, the token check, health and reflection."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from controller.access import Endpoint, Rotation, ServerAccess
from controller.core.refusal import Reason, Refusal
from controller.descriptors import most_grpc_connections
from controller.rpc.calls import Calls, Context
from controller.rpc.handlers import Handlers
from flexgrid.base import contract
from flexgrid.base.errors import OpdppError
from flexgrid.v1 import controller_pb2 as pb

SERVICE = pb.DESCRIPTOR.services_by_name["Controller"].full_name

_HEALTH_CHECK = f"/{health.SERVICE_NAME}/Check"
_DRAIN_SECONDS = 2
_MOST_PENDING_CALLS = 8 * contract.MAX_QUEUED_CALLS  # for when even refusing cannot keep up
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # or a second server would silently share the port
    ("grpc.max_receive_message_length", contract.MAX_MESSAGE_BYTES),
    ("grpc.server.max_pending_requests", _MOST_PENDING_CALLS),
    ("grpc.server.max_pending_requests_hard_limit", _MOST_PENDING_CALLS),
    ("grpc.server_handshake_timeout_ms", 5_000),  # short, since gRPC refuses newcomers while it is full
    ("grpc.max_connection_idle_ms", 60_000),  # without a call; the client's next call connects again by itself
    ("grpc.keepalive_time_ms", 60_000),  # frees the places of streams whose client vanished
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.max_ping_strikes", 0),  # or a client that pings more often than every five minutes is cut off
    ("grpc.keepalive_permit_without_calls", 1),
)


class _TokenCheck(grpc.aio.ServerInterceptor):
    """Only the health check, which an orchestrator makes without a token, passes freely."""

    def __init__(self, access: ServerAccess, calls: Calls) -> None:
        self._access, self._calls = access, calls
        self._streams: set[asyncio.Timeout] = set()

    async def intercept_service(
        self, continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]], details: grpc.HandlerCallDetails
    ) -> Any:
        if self._has_token(details.invocation_metadata) or details.method == _HEALTH_CHECK:
            return await continuation(details)
        return grpc.stream_stream_rpc_method_handler(self._refuse)  # it suits any call, and reads nothing

    def _has_token(self, metadata: Any) -> bool:
        return any(name == "authorization" and self._access.is_bearer(str(value)) for name, value in metadata or ())

    def revocable(self, handler: Any) -> Any:
        """A stream's handler, made to end when the token that let it in is replaced."""
        shape = "_".join(
            "stream" if each else "unary" for each in (handler.request_streaming, handler.response_streaming)
        )
        if shape == "unary_unary":
            return handler

        async def handle(request: object, context: Context) -> Any:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(None) as stream:
                    self._streams.add(stream)
                    try:
                        if self._has_token(context.invocation_metadata()):
                            return await getattr(handler, shape)(request, context)
                    finally:
                        self._streams.discard(stream)
            return await self._refuse(request, context)

        return getattr(grpc, f"{shape}_rpc_method_handler")(handle)

    def end_streams(self) -> None:
        while self._streams:
            self._streams.pop().reschedule(0)

    async def _refuse(self, _: object, context: Context) -> None:
        message = f"the token is missing or wrong; give --token-file, or set {contract.TOKEN_VARIABLE}"
        await self._calls.refuse(context, Refusal(Reason.BAD_TOKEN, message))


class RpcServer:
    """It binds at once, so that a busy port stops start-up before any state is touched."""

    def __init__(self, endpoint: Endpoint, access: ServerAccess, calls: Calls, give_up: Callable[[str], None]) -> None:
        self._access, self._give_up = access, give_up
        self._check = _TokenCheck(access, calls)
        self._health = health.aio.HealthServicer()
        self._bind(endpoint)

    def _bind(self, endpoint: Endpoint) -> None:
        options = (*_OPTIONS, ("grpc.max_allowed_incoming_connections", most_grpc_connections()))
        self._server = grpc.aio.server(interceptors=[self._check] if self._access.needs_token else [], options=options)
        credentials = self._access.grpc_credentials()
        endpoint.bound_socket().close()  # gRPC would not say why it cannot bind
        try:
            if credentials is None:
                port = self._server.add_insecure_port(str(endpoint))
            else:
                port = self._server.add_secure_port(str(endpoint), credentials)
        except RuntimeError:
            endpoint.bound_socket().close()
            raise OpdppError(
                f"{endpoint.flag} {endpoint}: the port is free, but gRPC does not take it; check the --tls files"
            ) from None
        self.endpoint = endpoint._replace(port=port)

    async def start(self, handlers: Handlers) -> None:
        self._methods = handlers.by_method()
        if self._access.needs_token:
            self._methods = {name: self._check.revocable(handler) for name, handler in self._methods.items()}
        await self._health.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
        await self._serve()
        self._access.followers.append(self._follow)
        self._tracking = asyncio.create_task(handlers.backlog.track())

    async def _serve(self) -> None:
        self._server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(SERVICE, self._methods)])
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        reflection.enable_server_reflection((SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME), self._server)
        await self._server.start()

    async def _follow(self, rotation: Rotation) -> None:
        if rotation == Rotation.TOKEN:
            self._check.end_streams()
        elif rotation == Rotation.AUTHORITY:  # gRPC can close its connections only by stopping
            await self._server.stop(None)
            try:
                self._bind(self.endpoint)
            except OpdppError as error:
                self._give_up(str(error))
            else:
                await self._serve()

    async def stop(self) -> None:
        """Calls under way get their answers; streams that stay open are cut after a short wait."""
        self._tracking.cancel()
        await self._health.enter_graceful_shutdown()
        await self._server.stop(_DRAIN_SECONDS)
