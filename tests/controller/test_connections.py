"""Idle, slow and surplus connections, unread backups, and a controller that has no descriptor left."""

import asyncio
import contextlib
import http.client
import resource
import signal
import socket
import ssl

import grpc
import psutil
import pytest
import trustme
import uvloop
from aiohttp import web

from controller.access import ServerAccess
from controller.listeners import serving
from controller.settings import DaemonSettings
from flexgrid.tables.file import encode_table
from flexgrid.v1 import controller_pb2 as pb
from flexgrid.v1.controller_pb2_grpc import ControllerStub
from tests.support.controllers import table_of
from tests.support.daemon import Daemon, refusal_of, upload, wait_until
from tests.support.tapi import CONNECTIVITY

OPEN_FILES = 256
HTTP_FLAGS = ("--http", "127.0.0.1:0", "--restconf", "127.0.0.1:0")
GET = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
HALF_A_POST = (
    f"POST {CONNECTIVITY} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n{{"
).encode()


class Security:
    """Both sides' settings, with or without TLS."""

    def __init__(self, folder, tls):
        self.pem = self.trust = None
        self.flags = ()
        if tls:
            self.authority = trustme.CA()
            self.pem = folder / "server.pem"
            self.authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(self.pem)
            self.trust = ssl.create_default_context()
            self.authority.configure_trust(self.trust)
            self.flags = ("--tls-cert", self.pem, "--tls-key", self.pem)

    def http(self, address):
        if self.trust:
            return contextlib.closing(http.client.HTTPSConnection(address, timeout=60, context=self.trust))
        return contextlib.closing(http.client.HTTPConnection(address, timeout=60))

    def channel(self, address):
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
        if self.trust:
            return grpc.secure_channel(address, grpc.ssl_channel_credentials(self.authority.cert_pem.bytes()), options)
        return grpc.insecure_channel(address, options)

    def connect(self, address, says):
        """With nothing to say, it does not even begin a handshake."""
        host, port = address.split(":")
        client = socket.create_connection((host, int(port)), timeout=60)
        if says and self.trust:
            client = self.trust.wrap_socket(client, server_hostname=host)
        client.sendall(says)
        return client


@pytest.fixture(params=["plain", "tls"])
def security(request, tmp_path, monkeypatch):
    monkeypatch.delenv("OPDPP_TOKEN", raising=False)
    return Security(tmp_path, request.param == "tls")


def status_of(connection, path):
    connection.request("GET", path)
    with connection.getresponse() as response:
        response.read()
        return response.status


def test_more_idle_connections_than_descriptors_stop_nobody(table_file, tmp_path, security):
    flags = (*HTTP_FLAGS, *security.flags, "--state", tmp_path / "state")
    with Daemon(table_file, *flags, open_files=OPEN_FILES) as daemon, security.http(daemon.http) as page:
        assert status_of(page, "/dashboard/live") == 200
        for says in (b"", GET[:20], GET, HALF_A_POST):
            with contextlib.ExitStack() as idle:
                for port in ("http", "restconf"):
                    for _ in range(OPEN_FILES // 2 + 10):
                        idle.enter_context(security.connect(daemon.ready[port], says))
                for port, path in (("http", "/healthz"), ("restconf", "/restconf")):
                    with security.http(daemon.ready[port]) as newcomer:
                        assert status_of(newcomer, path) == 200
                assert psutil.Process(daemon.process.pid).num_fds() < OPEN_FILES // 2
                with security.channel(daemon.target) as channel:
                    assert ControllerStub(channel).Reload(upload(encode_table(table_of())), timeout=60).table_id
                if says in (b"", GET[:20]):  # those who never made a request do not push out one who has
                    assert status_of(page, "/dashboard/live") == 200
        with security.connect(daemon.http, b""):
            assert daemon.stop() == 0


def test_idle_connections_to_grpc_leave_descriptors_and_then_their_places(table_file, security):
    with (
        Daemon(table_file, *HTTP_FLAGS, *security.flags, open_files=OPEN_FILES) as daemon,
        security.channel(daemon.target) as earlier,
        contextlib.ExitStack() as idle,
    ):
        ControllerStub(earlier).GetStatus(pb.GetStatusRequest(), timeout=60)
        clients = [idle.enter_context(security.connect(daemon.target, b"")) for _ in range(OPEN_FILES + 10)]
        with security.http(daemon.http) as probe:
            assert status_of(probe, "/healthz") == 200
        assert ControllerStub(earlier).Reload(upload(encode_table(table_of())), timeout=60).table_id
        for client in clients:
            while client.recv(2**16):
                pass
        with security.channel(daemon.target) as later:
            assert ControllerStub(later).GetStatus(pb.GetStatusRequest(), timeout=60).table_id


def test_a_client_that_keeps_us_waiting_is_closed_and_a_long_answer_is_not(security, tmp_path, monkeypatch):
    monkeypatch.setattr("controller.web.connections.FIRST_REQUEST_SECONDS", 1)
    monkeypatch.setattr("controller.web.connections.NEXT_REQUEST_SECONDS", 1)
    monkeypatch.setattr("controller.web.connections.most_http_connections", lambda: 5)
    others_are_gone = asyncio.Event()

    async def stream(request):
        await (response := web.StreamResponse()).prepare(request)
        await others_are_gone.wait()
        await response.write(b"whole")
        return response

    async def large(_):
        return web.Response(body=bytes(2**25))

    def wait_for_close(address, says):
        with security.connect(address, says) as client:
            if b"large" in says:  # it reads nothing, and only a write can show that the other side has gone
                wait_until(lambda: not writes(client))
            with contextlib.suppress(ConnectionError, ssl.SSLError):
                while client.recv(2**16):
                    pass

    def writes(client):
        with contextlib.suppress(ConnectionError, ssl.SSLError):
            return client.send(b"G")

    async def run():
        application = web.Application()
        application.add_routes([web.get("/stream", stream), web.get("/large", large)])
        access = ServerAccess(DaemonSettings(table=tmp_path, tls_cert=security.pem, tls_key=security.pem))
        with socket.create_server(("127.0.0.1", 0)) as listener:
            address = f"127.0.0.1:{listener.getsockname()[1]}"
            async with serving(application, listener, access):
                with security.http(address) as reader:
                    await asyncio.to_thread(reader.request, "GET", "/stream")
                    response = await asyncio.to_thread(reader.getresponse)
                    sayings = (b"", GET[:20], GET, GET.replace(b"healthz", b"large"))
                    await asyncio.gather(*(asyncio.to_thread(wait_for_close, address, says) for says in sayings))
                    monkeypatch.setattr("controller.web.connections.most_http_connections", lambda: 1)
                    await asyncio.to_thread(wait_for_close, address, b"")
                    others_are_gone.set()
                    return await asyncio.to_thread(response.read)

    assert uvloop.run(run()) == b"whole"


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_reload_without_descriptors_does_not_blame_its_table(table_file):
    content = encode_table(table_of(scheme="dpps-f"))
    with Daemon(table_file, *HTTP_FLAGS) as daemon:
        daemon.stub.GetStatus(pb.GetStatusRequest())
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        with contextlib.closing(http.client.HTTPConnection(daemon.http, timeout=60)) as probe:
            probe.connect()
            _, reason, message = refusal_of(daemon.stub.Reload, upload(content))
            assert (reason, "run out of file descriptors" in message) == ("OVERLOADED", True)
            daemon.process.send_signal(signal.SIGHUP)
            wait_until(lambda: len(daemon.logged("reload refused")) == 2)
            assert [record["cause"] for record in daemon.logged("reload refused")] == [message, message]
            resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)
            assert status_of(probe, "/healthz") == 200
        assert daemon.stub.Reload(upload(content)).changed


@pytest.mark.slow
def test_unread_backups_give_their_places_back(table_file, tmp_path):
    def backup():
        with contextlib.suppress(grpc.RpcError):
            return list(daemon.stub.Backup(pb.BackupRequest()))

    padded = encode_table(table_of(scheme="dpps-f")) + b" " * 2**24  # more than the buffers on the way hold
    with Daemon(table_file, "--state", tmp_path / "state") as daemon, grpc.insecure_channel(daemon.target) as channel:
        daemon.stub.Reload(upload(padded))
        unread = [ControllerStub(channel).Backup(pb.BackupRequest()) for _ in range(2)]
        for stream in unread:
            next(stream)
        assert refusal_of(list, daemon.stub.Backup(pb.BackupRequest()))[1] == "OVERLOADED"
        assert sum(len(reply.chunk) for reply in wait_until(backup)) > len(padded)
        assert refusal_of(list, unread[0])[1] == "LIMIT_EXCEEDED"  # so half a backup never looks whole
        assert daemon.stop() == 0
