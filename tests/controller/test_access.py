import base64
import socket
import ssl
import urllib.error
import urllib.request
from pathlib import Path

import grpc
import pytest
import trustme

from controller.access import ServerAccess
from controller.settings import DaemonSettings
from flexgrid.base.errors import InputError
from flexgrid.v1 import controller_pb2 as pb
from flexgrid.v1.controller_pb2_grpc import ControllerStub
from tests.support.daemon import Daemon, refusal_of

TOKEN = "a-token-for-this-test"


@pytest.fixture
def authority(tmp_path, monkeypatch):
    monkeypatch.delenv("OPDPP_TOKEN", raising=False)
    monkeypatch.chdir(tmp_path)
    authority = trustme.CA()
    server = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path("ca.pem")
    server.cert_chain_pems[0].write_to_path("cert.pem")
    server.private_key_pem.write_to_path("key.pem")
    Path("token").write_text(f"{TOKEN}\n")
    return authority


def access(**flags):
    return ServerAccess(DaemonSettings(table=Path("table.json"), **flags))


def test_beyond_loopback_needs_encryption_and_authentication(authority):
    tls, wide = {"tls_cert": "cert.pem", "tls_key": "key.pem"}, "0.0.0.0:1"  # judged, and never bound
    for flags in ({}, tls, {"token_file": "token"}):
        with pytest.raises(InputError, match="--insecure"):
            access(**flags).endpoint("--listen", wide)
        assert access(**flags).endpoint("--listen", "localhost:1").ip == "127.0.0.1"
    for flags in ({"insecure": True}, tls | {"token_file": "token"}, tls | {"tls_client_ca": "ca.pem"}):
        assert str(access(**flags).endpoint("--listen", wide)) == wide


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"tls_cert": "cert.pem"}, "give both"),
        ({"tls_client_ca": "ca.pem"}, "give both"),
        ({"tls_cert": "ca.pem", "tls_key": "key.pem"}, "not a certificate and its key"),
        ({"tls_cert": "cert.pem", "tls_key": "key.pem", "tls_client_ca": "token"}, "no certificate here"),
        ({"token_file": "missing"}, "No such file"),
        ({"token_file": "/dev/null"}, "a token is one line"),
    ],
)
def test_bad_credentials_are_named(authority, flags, words):
    with pytest.raises(InputError, match=words):
        access(**flags)


@pytest.mark.parametrize("address", ["50051", "127.0.0.1", "127.0.0.1:65536", "unix:/tmp/socket"])
def test_a_bad_address_is_named(authority, address):
    with pytest.raises(InputError, match="give HOST:PORT"):
        access().endpoint("--listen", address)


def test_both_ports_demand_the_certificate_and_the_token(authority, table_file):
    client = authority.issue_cert("client")
    flags = "--tls-cert", "cert.pem", "--tls-key", "key.pem", "--tls-client-ca", "ca.pem", "--log-level", "debug"
    with Daemon(table_file, *flags, "--http", "127.0.0.1:0", env={"OPDPP_TOKEN": TOKEN}) as daemon:

        def connect(identity=None):
            own = (identity.private_key_pem.bytes(), identity.cert_chain_pems[0].bytes()) if identity else ()
            return grpc.secure_channel(daemon.target, grpc.ssl_channel_credentials(authority.cert_pem.bytes(), *own))

        good = [("authorization", f"Bearer {TOKEN}")]
        request = pb.SetupRequest(source="A", target="B", rate_gbps=100)
        for channel in (daemon.channel, connect(), connect(trustme.CA().issue_cert("stranger"))):
            with channel:
                assert refusal_of(ControllerStub(channel).Setup, request, metadata=good)[0] == "UNAVAILABLE"
        methods = [
            f"flexgrid.v1.Controller/{each.name}" for each in pb.DESCRIPTOR.services_by_name["Controller"].methods
        ]
        methods += ["grpc.health.v1.Health/Watch", "grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"]
        with connect(client) as channel:
            for method in methods:
                for metadata in ([], [("authorization", f"Bearer {TOKEN}x")], [("authorization", "Bearer ")]):
                    call = channel.unary_unary(f"/{method}")
                    assert refusal_of(call, b"", metadata=metadata)[:2] == ("UNAUTHENTICATED", "BAD_TOKEN")
            assert ControllerStub(channel).Setup(request, metadata=good).service.id == 1

        context = ssl.create_default_context(cafile="ca.pem")

        def fetch(authorization):
            page = urllib.request.Request(f"https://{daemon.http}/metrics", headers={"Authorization": authorization})
            try:
                with urllib.request.urlopen(page, context=context) as response:
                    return response.status
            except urllib.error.HTTPError as error:
                return error.code

        with pytest.raises((urllib.error.URLError, ssl.SSLError, ConnectionError)):
            fetch(f"Bearer {TOKEN}")
        client.configure_cert(context)
        basic = base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
        codes = {f"Bearer {TOKEN}": 200, f"Basic {basic}": 200, "": 401, "Bearer é": 401, "Basic ???": 401}
        assert {authorization: fetch(authorization) for authorization in codes} == codes

        host, port = daemon.http.split(":")
        with context.wrap_socket(socket.create_connection((host, int(port))), server_hostname=host) as raw:
            raw.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {TOKEN}\r\n\r\n".encode())
            assert b" 400 " in raw.recv(100)
        assert daemon.logged("change")
        assert TOKEN not in daemon.log
