"""Accepting an HTTP port's connections, and closing those that are idle, slow or too many.

aiohttp has no limit on connections, and learns of one only after its TLS handshake. So we accept them ourselves.
"""

import asyncio
import itertools
import socket
import ssl
import time
from collections.abc import Callable
from typing import cast

from aiohttp import web
from aiohttp.typedefs import Handler

from controller.access import ServerAccess
from controller.descriptors import most_http_connections

FIRST_REQUEST_SECONDS = 10  # for the handshake and the headers
NEXT_REQUEST_SECONDS = 30  # for reading an answer, and sending the next headers

_GRACE_SECONDS = 0.1  # nobody loses its place sooner, so that a burst of real clients only waits
_SILENT_GRACE_SECONDS = 0.01  # the same for a client that has sent nothing
_KERNEL_WAIT_SECONDS = 1
_ACCEPTS_AT_ONCE = 64


class _Connection(asyncio.Protocol):
    """One client, from its first byte to the close. It stands between the transport and aiohttp's protocol."""

    def __init__(self, protocol: asyncio.Protocol, forget: Callable[["_Connection"], None]) -> None:
        self._protocol = protocol
        self._forget = forget
        self._transport: asyncio.Transport | None = None
        self._request: web.Request | None = None
        self._deadline = asyncio.get_running_loop().call_later(FIRST_REQUEST_SECONDS, self.abort)
        self.waiting_since = time.monotonic()
        self.was_answered = False

    def open(self, client: socket.socket, context: ssl.SSLContext | None) -> None:
        loop = asyncio.get_running_loop()
        self._opening = loop.create_task(loop.connect_accepted_socket(lambda: self, client, ssl=context))

        def close_if_failed(task: asyncio.Task[object]) -> None:
            if task.cancelled() or task.exception():
                self.abort()
                client.close()

        self._opening.add_done_callback(close_if_failed)

    @property
    def is_being_answered(self) -> bool:
        """Whether a whole request has arrived, so that the client is waiting for us and not we for the client."""
        return self._request is not None and self._request.content.is_eof()

    def begin_request(self, request: web.Request) -> None:
        """The deadline rests meanwhile: a route that reads a body or streams an answer has its own."""
        self._deadline.cancel()
        self._request = request

    def end_request(self) -> None:
        self._request = None
        self.was_answered = True
        self.waiting_since = time.monotonic()
        if self._transport:
            self._deadline = asyncio.get_running_loop().call_later(NEXT_REQUEST_SECONDS, self.abort)

    def abort(self) -> None:
        """A polite close would wait for the client to read, and to end its TLS session."""
        self._deadline.cancel()
        self._forget(self)
        self._opening.cancel()
        if self._transport:
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._protocol.connection_made(transport)

    def connection_lost(self, error: Exception | None) -> None:
        self._transport = None
        self._deadline.cancel()
        self._forget(self)
        self._protocol.connection_lost(error)

    def data_received(self, data: bytes) -> None:
        self._protocol.data_received(data)

    def eof_received(self) -> bool | None:
        return self._protocol.eof_received()

    def pause_writing(self) -> None:
        self._protocol.pause_writing()

    def resume_writing(self) -> None:
        self._protocol.resume_writing()


class PortConnections:
    """The connections of one HTTP port. When the port is full, a new one takes the place of an idle one."""

    def __init__(self, access: ServerAccess) -> None:
        self._access = access
        self._open: set[_Connection] = set()
        # A client gets no transport until it speaks, so a flood of silent ones is cheap. The oldest comes first.
        self._silent: dict[socket.socket, asyncio.TimerHandle] = {}

    @web.middleware
    async def note_request(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """The application's outermost middleware."""
        connection = request.transport.get_protocol() if request.transport else None
        if not isinstance(connection, _Connection):  # the client has gone already
            return await handler(request)
        connection.begin_request(request)
        try:
            return await handler(request)
        finally:
            connection.end_request()

    async def accept_forever(self, listener: socket.socket, new_protocol: Callable[[], asyncio.Protocol]) -> None:
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        if hasattr(socket, "TCP_DEFER_ACCEPT"):  # a client that is slow to speak then waits in the kernel
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_DEFER_ACCEPT, _KERNEL_WAIT_SECONDS)
        for accepted in itertools.count():
            try:
                client = await _accept(listener)
            except ConnectionError:
                continue
            except OSError:  # as when no descriptor is left
                self._make_room()
                await asyncio.sleep(_GRACE_SECONDS)
                continue
            deadline = loop.call_later(FIRST_REQUEST_SECONDS, self._close_silent, client)
            self._silent[client] = deadline
            loop.add_reader(client.fileno(), self._open_connection, client, new_protocol)
            if accepted % _ACCEPTS_AT_ONCE == 0:
                await asyncio.sleep(0)  # a flood of connections must not hold the event loop
            while len(self._open) + len(self._silent) > most_http_connections():
                if not self._make_room():
                    await asyncio.sleep(0.001)

    def abort_all(self) -> None:
        for client in list(self._silent):
            self._close_silent(client)
        for connection in list(self._open):
            connection.abort()

    def _open_connection(self, client: socket.socket, new_protocol: Callable[[], asyncio.Protocol]) -> None:
        if not _has_spoken(client):  # it has only hung up
            self._close_silent(client)
            return
        self._stop_waiting_for(client)
        connection = _Connection(new_protocol(), self._open.discard)
        self._open.add(connection)
        connection.open(client, self._access.ssl_context)

    def _stop_waiting_for(self, client: socket.socket) -> None:
        self._silent.pop(client).cancel()
        asyncio.get_running_loop().remove_reader(client.fileno())

    def _close_silent(self, client: socket.socket) -> None:
        self._stop_waiting_for(client)
        client.close()

    def _make_room(self) -> bool:
        """Return whether a connection could go. Where most are silent, only a silent one does."""
        if len(self._silent) <= len(self._open):
            return self._close_the_idlest() or self._close_the_longest_silent()
        return self._close_the_longest_silent()

    def _close_the_longest_silent(self) -> bool:
        client = next(iter(self._silent), None)
        if client is None:
            return False
        accepted_at = self._silent[client].when() - FIRST_REQUEST_SECONDS
        if asyncio.get_running_loop().time() - accepted_at < _SILENT_GRACE_SECONDS or _has_spoken(client):
            return False
        self._close_silent(client)
        return True

    def _close_the_idlest(self) -> bool:
        """Returns whether one could go. Newcomers and answered clients can each count on half of the idle places."""
        idle = [each for each in self._open if not each.is_being_answered]
        answered = [each for each in idle if each.was_answered]
        newcomers = [each for each in idle if not each.was_answered]
        larger_group = answered if len(answered) > len(newcomers) else newcomers
        idlest = min(larger_group, key=lambda each: each.waiting_since, default=None)
        if idlest is None or time.monotonic() - idlest.waiting_since < _GRACE_SECONDS:
            return False
        idlest.abort()
        return True


async def _accept(listener: socket.socket) -> socket.socket:
    """The loop's own accept takes a turn of the loop for each client, even when many are waiting."""
    try:
        return listener.accept()[0]
    except BlockingIOError:
        return (await asyncio.get_running_loop().sock_accept(listener))[0]


def _has_spoken(client: socket.socket) -> bool:
    """Whether bytes are waiting to be read."""
    try:
        return bool(client.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT))
    except OSError:
        return False
