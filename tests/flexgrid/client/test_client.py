import asyncio
import gzip
import signal

import grpc
import pytest
import trustme

from flexgrid.base import contract
from flexgrid.base.errors import InputError
from flexgrid.client.access import Access
from flexgrid.client.client import Client
from flexgrid.client.failures import ControllerError, RequestError, UnreachableError
from flexgrid.v1 import controller_pb2 as pb
from flexgrid.v1.controller_pb2_grpc import ControllerStub
from tests.support.clients import command, emptied, saved_table
from tests.support.daemon import Daemon
from tests.support.relays import relay_to


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    saved_table(folder / "table.json")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
    for name in ("server", "client"):
        issued = authority.issue_cert(f"{name}.test")
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
    (folder / "token").write_text("a-long-enough-test-token\n")
    return folder


@pytest.fixture(scope="module")
def served(folder):
    with Daemon(folder / "table.json", "--http", "127.0.0.1:0", "--max-table-mib", 10) as daemon:
        yield daemon


@pytest.fixture
async def client(served):
    async with Client(emptied(served).target) as client:
        yield client


async def test_a_change_whose_answer_is_lost_is_made_once(client):
    async with relay_to(client.target) as relay, Client(relay.target) as relayed:
        await relayed.status()
        relay.hang_up_on = b"Lyon"
        reply = await relayed.setup("Paris", "Lyon", 100)
    assert relayed.transport_errors == 1
    assert await client.services() == [reply.service]


async def test_a_silent_connection_ends_a_watch_and_a_call_takes_a_new_one(client):
    async with relay_to(client.target) as relay, Client(relay.target, timeout=6) as relayed:
        events = await relayed.watch()
        await relayed.state_id()
        relay.fall_silent()
        reply = await relayed.setup("Paris", "Lyon", 100)
        with pytest.raises(UnreachableError, match="lost the controller"):
            await asyncio.wait_for(anext(events), 20)
    assert await client.services() == [reply.service]


async def test_a_client_that_pings_often_is_not_cut_off(client):
    options = [("grpc.keepalive_time_ms", 100), ("grpc.http2.max_pings_without_data", 0)]
    async with grpc.aio.insecure_channel(client.target, options) as channel:
        watch = ControllerStub(channel).Watch(pb.WatchRequest())
        await watch.read()
        await asyncio.sleep(5)  # gRPC pings once a second at most, and a server tolerates two
        await client.fail_link("Lyon", "Nice")
        assert (await watch.read()).events


@pytest.mark.parametrize("share", [0.5, 1])
async def test_a_cancelled_upload_changes_nothing(client, tmp_path, share):
    saved_table(tmp_path / "other.json", "dpps-f")
    content, before = (tmp_path / "other.json").read_bytes(), await client.status()
    call = client.start("Reload")
    await call.write(pb.ReloadRequest(chunk=content[: int(share * len(content))]))
    await asyncio.sleep(0.3)
    call.cancel()
    await asyncio.sleep(0.3)
    await client.reload(content, validate_only=True)  # it queues behind any reload that the first call began
    after = await client.status()
    assert (after.table_id, after.last_reload) == (before.table_id, before.last_reload)


async def test_a_call_that_times_out_names_the_request_id_that_settles_it(served, client):
    await client.state_id()
    client.timeout = 0.1
    served.process.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(UnreachableError, match="repeat it with the request id") as failure:
            await client.setup("Paris", "Lyon", 100)
    finally:
        served.process.send_signal(signal.SIGCONT)
    client.timeout = 30
    reply = await client.setup("Paris", "Lyon", 100, request_id=str(failure.value).split("request id ")[1].split()[0])
    assert await client.services() == [reply.service]


async def test_a_refusal_is_an_input_error_with_the_contracts_reason(client):
    with pytest.raises(InputError, match="Did you mean 'Lyon'") as failure:
        await client.setup("Paris", "Lyons", 100)
    assert failure.value.reason == "UNKNOWN_NODE"
    await client.setup("Paris", "Lyon", 100, request_id="used")
    with pytest.raises(RequestError) as failure:
        await client.setup("Paris", "Lyon", 200, request_id="used")
    assert (failure.value.reason, client.transport_errors) == ("REQUEST_ID_REUSED", 0)


async def test_listings_join_their_pages(client, monkeypatch):
    monkeypatch.setattr(contract, "MAX_PAGE_SIZE", 2)
    replies = await asyncio.gather(*(client.setup("Paris", "Lyon", 100) for _ in range(5)))
    assert [service.id for service in await client.services()] == sorted(reply.service.id for reply in replies)
    assert [link.number for link in await client.links()] == [0, 1, 2, 3, 4]
    assert len(await client.cross_connects("Paris")) == 15


async def test_a_table_is_uploaded_from_memory_or_a_file_whatever_its_size(client, folder, tmp_path):
    table = saved_table(tmp_path / "other.json", "dpps-f")
    padded = (tmp_path / "other.json").read_bytes() + b" " * 2 * contract.MAX_MESSAGE_BYTES
    for given in (table, padded, gzip.compress(padded), tmp_path / "other.json", str(tmp_path / "other.json")):
        assert (await client.reload(given)).table_id == (await client.status()).table_id == table.id
        assert (await client.reload(folder / "table.json")).changed
    with pytest.raises(RequestError, match="the uploaded table: "):
        await client.reload(b"")
    with pytest.raises(RequestError, match="--max-table-mib"):  # refused while the upload is still under way
        await client.reload(5 * padded)


async def test_the_wrong_port_or_protocol_is_named(served):
    for target, access, advice in [(served.http, None, "plain HTTP"), (served.target, Access(tls=True), "not use TLS")]:
        async with Client(target, access) as client:
            with pytest.raises(UnreachableError, match=advice):
                await client.status()


async def test_after_a_restart_without_state_an_old_id_frees_nobody_elses_service(served):
    async with Client(served.target) as early, Client(served.target, wait=100) as late:
        old = await early.setup("Paris", "Lyon", 100)
        events = await early.watch()
        served.kill()
        with pytest.raises(UnreachableError, match="lost the controller"):
            await anext(events)
        new, _ = await asyncio.gather(late.setup("Nice", "Lyon", 100), asyncio.to_thread(served.start))
        while new.service.id != old.service.id:
            await late.teardown(new.service.id)
            new = await late.setup("Nice", "Lyon", 100)
        with pytest.raises(ControllerError) as failure:
            await early.teardown(old.service.id)
        assert failure.value.reason == "STATE_CHANGED"
        assert await late.services() == [new.service]


def test_every_kind_of_call_passes_mutual_tls_and_a_token_and_each_mistake_is_named(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.delenv(contract.TOKEN_VARIABLE, raising=False)
    trust, name = ("--tls-ca", "ca.pem"), ("--tls-server-name", "server.test")
    ours, token = ("--tls-cert", "client.pem", "--tls-key", "client.key"), ("--token-file", "token")
    theirs = ("--tls-cert", "server.pem", "--tls-key", "server.key", "--tls-client-ca", "ca.pem")
    with Daemon("table.json", *theirs, *token) as daemon:
        for flags, advice in [
            (token, "if it uses TLS, give --tls-ca"),
            (("--tls-ca", "other-ca.pem", *name, *ours, *token), "give the authority that signed it"),
            ((*trust, *ours, *token), "--tls-server-name"),
            ((*trust, *name, *token), "give --tls-cert and --tls-key"),
            ((*trust, *name, *ours), "needs a token"),
        ]:
            assert advice in command(daemon, "status", *flags, status=1)
        assert command(daemon, "reload", "table.json", *trust, *name, *ours, *token).endswith("active already\n")
        monkeypatch.setenv(contract.TOKEN_VARIABLE, "a-long-enough-test-token")
        replay = ("replay", "--load", 5, "--requests", 100, "--cut-every", 20, "--json")
        assert command(daemon, *replay, *trust, *name, *ours)["complete"]


@pytest.mark.parametrize(
    ("access", "message"),
    [
        ({"tls_ca": "missing.pem"}, "missing.pem: No such file"),
        ({"tls_ca": "token"}, "token: no certificate here"),
        ({"tls_cert": "client.pem"}, "give both --tls-cert and --tls-key"),
        ({"tls_cert": "client.pem", "tls_key": "server.key"}, "are not a certificate and its key"),
        ({"token_file": "ca.pem"}, "ca.pem: a token is one line"),
        ({"token": ""}, "a token is one line"),
    ],
)
async def test_bad_credentials_are_refused_before_connecting(served, folder, monkeypatch, access, message):
    monkeypatch.chdir(folder)
    with pytest.raises(InputError, match=message):
        async with Client(served.target, Access(**access)):
            pass


def test_a_token_stays_out_of_reprs_and_off_plain_connections_beyond_loopback():
    """`metadata` only reads the address: nothing is opened."""
    assert "secret" not in repr(Access(token="secret"))
    with pytest.raises(InputError, match="unencrypted"):
        Access(token="secret").metadata("controller.invalid:1")
    for access, target in [({}, "[::1]:1"), ({}, "localhost:1"), ({"tls": True}, "a.invalid:1")]:
        assert Access(token="secret", **access).metadata(target) == (("authorization", "Bearer secret"),)
    assert Access(token="secret", insecure=True).metadata("a.invalid:1")
    for target in ("", "localhost", "http://localhost:1", "localhost:0", "localhost:65536", "::1:1"):
        with pytest.raises(InputError, match="give HOST:PORT"):
            Access().metadata(target)


async def test_a_node_given_as_a_number_is_explained(client):
    for call in (client.setup(1, "Lyon", 100), client.fail_link("Paris", 2), client.cross_connects(3)):
        with pytest.raises(InputError, match=r"=[123]\b.*give names as text"):
            await call
