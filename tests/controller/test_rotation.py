"""New tokens and certificates without a restart, and certificates that gRPC cannot use."""

import contextlib
import datetime
import http.client
import queue
import shutil
import signal
import ssl
import subprocess
from pathlib import Path

import grpc
import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from grpc_health.v1 import health_pb2, health_pb2_grpc

from controller.access import ServerAccess
from controller.settings import DaemonSettings
from flexgrid.base.errors import InputError
from flexgrid.base.files.atomic import write_atomically
from flexgrid.tables.file import encode_table
from flexgrid.v1 import controller_pb2 as pb
from flexgrid.v1.controller_pb2_grpc import ControllerStub
from opdpp import Access, Client
from tests.support.controllers import table_of
from tests.support.daemon import Daemon, refusal_of, upload, wait_until

STATUS = pb.GetStatusRequest()
HTTP_PORTS = {"http": "/metrics", "restconf": "/restconf"}
HTTP_FLAGS = [word for port in HTTP_PORTS for word in (f"--{port}", "127.0.0.1:0")]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("OPDPP_TOKEN", raising=False)
    monkeypatch.chdir(tmp_path)


def bearer(token):
    return [("authorization", f"Bearer {token}")]


def status_of(connection, path, token=""):
    connection.request("GET", path, headers=dict(bearer(token)))
    with connection.getresponse() as response:
        response.read()
        return response.status


def http_statuses(daemon, token="", context=None):
    found = set()
    for port, path in HTTP_PORTS.items():
        secure = {"context": context} if context else {}
        kind = http.client.HTTPSConnection if context else http.client.HTTPConnection
        with contextlib.closing(kind(daemon.ready[port], **secure)) as connection:
            try:
                found.add(status_of(connection, path, token))
            except OSError:
                found.add("no handshake")
    return found


@contextlib.contextmanager
def logging_of(daemon, event):
    before = len(daemon.logged(event))
    yield
    wait_until(lambda: len(daemon.logged(event)) > before, 20)


async def test_a_new_token_ends_the_old_one_on_every_port_and_stream(table_file):
    token, pushed = Path("token"), table_of(scheme="dpps-f")
    write_atomically(token, b"old")
    with Daemon(table_file, "--token-file", token, *HTTP_FLAGS) as daemon:
        stub, batches = daemon.stub, queue.SimpleQueue()
        stub.Reload(upload(encode_table(pushed)), metadata=bearer("old"))
        batches.put(pb.BatchRequest())
        streams = [
            stub.Watch(pb.WatchRequest(), metadata=bearer("old")),
            stub.Batch(iter(batches.get, None), metadata=bearer("old")),
        ]
        for stream in streams:
            next(stream)
        async with Client(daemon.target, Access(token_file=token)) as client:
            with logging_of(daemon, "rotated"):
                write_atomically(token, b"new")
            assert (await client.status()).table_id == pushed.id
        for stream in streams:
            assert refusal_of(next, stream)[1] == "BAD_TOKEN"
        batches.put(None)
        assert refusal_of(stub.GetStatus, STATUS, metadata=bearer("old"))[1] == "BAD_TOKEN"
        assert (http_statuses(daemon, "old"), http_statuses(daemon, "new")) == ({401}, {200})

        with logging_of(daemon, "rotation refused, so the old one stays"):
            write_atomically(token, b"")
        assert (http_statuses(daemon), http_statuses(daemon, "new")) == ({401}, {200})
        with logging_of(daemon, "reloaded"):
            write_atomically(token, b"newer")
            daemon.process.send_signal(signal.SIGHUP)
        assert (http_statuses(daemon, "new"), http_statuses(daemon, "newer")) == ({401}, {200})


def test_a_health_probe_needs_no_token_and_learns_nothing_else(table_file):
    with Daemon(table_file, "--http", "127.0.0.1:0", env={"OPDPP_TOKEN": "secret"}) as daemon:
        health = health_pb2_grpc.HealthStub(daemon.channel).Check(health_pb2.HealthCheckRequest())
        assert health.status == health_pb2.HealthCheckResponse.SERVING
        with contextlib.closing(http.client.HTTPConnection(daemon.http)) as connection:
            paths = ("/healthz", "/metrics", "/healthz/../metrics")
            assert [status_of(connection, path) for path in paths] == [200, 401, 401]


def install(issued):
    write_atomically(Path("cert.pem"), issued.cert_chain_pems[0].bytes())
    write_atomically(Path("key.pem"), issued.private_key_pem.bytes())


class Caller:
    """Trusts one authority, and has a certificate from another."""

    def __init__(self, daemon, trusted, issuer):
        own = issuer.issue_cert("client")
        self.daemon, self.context = daemon, ssl.create_default_context(cadata=trusted.cert_pem.bytes().decode())
        own.configure_cert(self.context)
        self.credentials = grpc.ssl_channel_credentials(
            trusted.cert_pem.bytes(), own.private_key_pem.bytes(), own.cert_chain_pems[0].bytes()
        )

    def channel(self):
        return grpc.secure_channel(self.daemon.target, self.credentials, [("grpc.use_local_subchannel_pool", 1)])

    def gets_in(self):
        with self.channel() as channel:
            by_grpc = ControllerStub(channel).GetStatus.future(STATUS).exception() is None
        assert http_statuses(self.daemon, context=self.context) == {200 if by_grpc else "no handshake"}
        return by_grpc


def test_certificates_and_authorities_rotate_on_every_port(table_file):
    old, new = trustme.CA(), trustme.CA()
    install(old.issue_cert("127.0.0.1"))
    old.cert_pem.write_to_path("ca.pem")
    flags = "--tls-cert", "cert.pem", "--tls-key", "key.pem", "--tls-client-ca", "ca.pem"
    with Daemon(table_file, *flags, *HTTP_FLAGS) as daemon, Caller(daemon, old, old).channel() as channel:
        watch = ControllerStub(channel).Watch(pb.WatchRequest())
        next(watch)
        with logging_of(daemon, "rotated"):
            install(new.issue_cert("127.0.0.1"))
        assert [Caller(daemon, trusted, old).gets_in() for trusted in (old, new)] == [False, True]

        with logging_of(daemon, "rotation refused, so the old one stays"):
            install(old.issue_cert("127.0.0.1", not_after=datetime.datetime(2001, 1, 1)))
        assert Caller(daemon, new, old).gets_in()
        with logging_of(daemon, "rotated"):
            write_atomically(Path("ca.pem"), old.cert_pem.bytes() + new.cert_pem.bytes())
            install(new.issue_cert("127.0.0.1"))
        assert [Caller(daemon, new, issuer).gets_in() for issuer in (old, new)] == [True, True]
        ControllerStub(channel).FailLink(pb.LinkRequest(link=0))
        assert next(watch).events[0].link.link.failed

        with contextlib.closing(
            http.client.HTTPSConnection(daemon.http, context=Caller(daemon, new, old).context)
        ) as kept_alive:
            assert status_of(kept_alive, "/metrics") == 200
            with logging_of(daemon, "rotated"):
                write_atomically(Path("ca.pem"), new.cert_pem.bytes())
            with pytest.raises((ConnectionError, ssl.SSLError)):
                status_of(kept_alive, "/metrics")
        assert refusal_of(next, watch)[0] == "UNAVAILABLE"
        assert [Caller(daemon, new, issuer).gets_in() for issuer in (old, new)] == [False, True]
        assert daemon.stop() == 0


def install_with_key(key):
    name, signer = x509.Name.from_rfc4514_string("CN=controller"), ed25519.Ed25519PrivateKey.generate()
    days = datetime.datetime(2020, 1, 1), datetime.datetime(2090, 1, 1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, *days).sign(signer, None)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    Path("cert.pem").write_bytes(certificate.public_bytes(pem))
    Path("key.pem").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))


@pytest.mark.parametrize("kind", ["Ed25519", "P-521", "secp256k1", "RSA-PSS"])
def test_a_key_that_grpc_cannot_use_is_named_by_both_sides(kind):
    if kind == "RSA-PSS":  # which the library reads, but does not write
        if not shutil.which("openssl"):
            pytest.skip("needs openssl")
        make = "openssl req -x509 -newkey rsa-pss -nodes -subj /CN=controller -keyout key.pem -out cert.pem"
        subprocess.run(make.split(), check=True, capture_output=True)
    elif kind == "Ed25519":
        install_with_key(ed25519.Ed25519PrivateKey.generate())
    else:
        install_with_key(ec.generate_private_key(ec.SECP521R1() if kind == "P-521" else ec.SECP256K1()))
    files = {"tls_cert": Path("cert.pem"), "tls_key": Path("key.pem")}
    with pytest.raises(InputError, match=f"cert.pem: .* {kind}, .* RSA, P-256, P-384"):
        ServerAccess(DaemonSettings(table=Path("table.json"), **files))
    with pytest.raises(InputError, match=kind):
        Access(**files).channel("127.0.0.1:1")  # refused before any channel is made
    if kind in ("RSA-PSS", "secp256k1"):
        Path("cert.pem").rename("ca.pem")
        install_with_key(ec.generate_private_key(ec.SECP384R1()))
        with pytest.raises(InputError, match=f"ca.pem: the authority .* {kind}"):
            ServerAccess(DaemonSettings(table=Path("table.json"), tls_client_ca=Path("ca.pem"), **files))
