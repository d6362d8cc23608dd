"""The gRPC and HTTP shells, on one shared daemon."""

import asyncio
import queue
import signal
import urllib.error
import urllib.request
from collections import Counter
from itertools import islice

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from prometheus_client.parser import text_string_to_metric_families

from flexgrid.base import contract
from flexgrid.tables.file import encode_table, save_table
from flexgrid.v1 import controller_pb2 as pb
from flexgrid.v1.controller_pb2_grpc import ControllerStub
from tests.support.batches import poisson_batches
from tests.support.controllers import all_services, table_of
from tests.support.daemon import Daemon, refusal_of, upload, wait_until

A_TO_B = {"source": "A", "target": "B", "rate_gbps": 100}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rpc")
    save_table(table_of(), folder / "table.json")
    flags = "--state", folder / "state", "--http", "127.0.0.1:0", "--http-host", "Lab.Example"
    with Daemon(folder / "table.json", *flags) as daemon:
        yield daemon


@pytest.fixture
def stub(daemon):
    yield daemon.stub
    daemon.stub.Release(pb.ReleaseRequest(all_owners=True))
    assert daemon.stub.Audit(pb.AuditRequest()) == pb.AuditResponse(ok=True)


def fetch(daemon, path="/metrics", **options):
    try:
        with urllib.request.urlopen(urllib.request.Request(f"http://{daemon.http}{path}", **options)) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, ""


def metrics(daemon):
    samples = [sample for family in text_string_to_metric_families(fetch(daemon)[1]) for sample in family.samples]
    return Counter({" ".join([sample.name, *sample.labels.values()]): sample.value for sample in samples})


def test_health_and_reflection(daemon):
    for service in ("", "flexgrid.v1.Controller"):
        reply = health_pb2_grpc.HealthStub(daemon.channel).Check(health_pb2.HealthCheckRequest(service=service))
        assert reply.status == reply.SERVING
    reflected = ProtoReflectionDescriptorDatabase(daemon.channel)
    assert "flexgrid.v1.Controller" in reflected.get_services()
    assert reflected.FindFileContainingSymbol("flexgrid.v1.Controller").name == "flexgrid/v1/controller.proto"


def test_every_query_answers(stub):
    service = stub.Setup(pb.SetupRequest(**A_TO_B)).service
    assert all_services(stub.ListServices) == [stub.GetService(pb.GetServiceRequest(id=service.id))] == [service]
    described = stub.Describe(pb.DescribeRequest())
    assert (described.nodes, described.rates_gbps) == (list("ABCDEF"), [100, 200, 400])
    assert (described.links[6].source, described.links[6].target, described.limits.batch_items) == (3, 4, 4096)
    assert len(stub.GetTraffic(pb.GetTrafficRequest()).pair_weights) == 36
    assert stub.ListLinks(pb.ListLinksRequest()).links[0].used_slots_forward == 1
    assert len(stub.ListCrossConnects(pb.ListCrossConnectsRequest(node="A")).cross_connects) == 3


def test_refusals_have_a_code_and_a_reason(daemon, stub):
    request = pb.SetupRequest(source="🌍" * 5000, target="B", rate_gbps=1)
    assert refusal_of(stub.Setup, request)[:2] == ("NOT_FOUND", "UNKNOWN_NODE")
    assert refusal_of(stub.Setup, pb.SetupRequest(source="A", target="B"))[:2] == ("INVALID_ARGUMENT", "BAD_RATE")
    assert refusal_of(stub.GetService, pb.GetServiceRequest(id=2**64 - 1))[:2] == ("NOT_FOUND", "UNKNOWN_SERVICE")
    for method in ("Setup", "ListServices"):
        call = daemon.channel.unary_unary(f"/flexgrid.v1.Controller/{method}")
        assert refusal_of(call, b"\xff\xff")[:2] == ("INVALID_ARGUMENT", "BAD_REQUEST")
    assert refusal_of(stub.Setup, pb.SetupRequest(owner="x" * 2**22))[0] == "RESOURCE_EXHAUSTED"


def test_a_bad_item_goes_on_and_a_bad_batch_ends_the_stream(stub):
    def batch(pair):
        return pb.BatchRequest(actions=[pb.ACTION_SETUP], keys=[0], pairs=[pair], rates_gbps=[100])

    replies = stub.Batch(iter([batch(0), batch(1), pb.BatchRequest(keys=[1]), batch(1)]))
    assert [next(replies).outcomes for _ in range(2)] == [[pb.OUTCOME_EQUAL_ENDS], [pb.OUTCOME_ACCEPTED]]
    assert refusal_of(next, replies)[:2] == ("INVALID_ARGUMENT", "BAD_REQUEST")
    assert len(all_services(stub.ListServices)) == 1


def test_calls_cut_off_by_their_deadline_leak_nothing(stub):
    requests = [pb.SetupRequest(request_id=f"late {key}", key=key, **A_TO_B) for key in range(1, 121)]
    calls = [stub.Setup.future(request, timeout=0.0002 * request.key) for request in requests]
    assert grpc.StatusCode.DEADLINE_EXCEEDED in {call.code() for call in calls}
    ids = [stub.Setup(request).service.id for request in requests]
    assert sorted(ids) == [service.id for service in all_services(stub.ListServices)]


def test_a_watcher_sees_every_event_in_order(stub):
    everything, rare = stub.Watch(pb.WatchRequest()), stub.Watch(pb.WatchRequest(skip_services=True))
    first = next(everything).last_sequence + 1
    next(rare)
    id = stub.Setup(pb.SetupRequest(owner="me", **A_TO_B)).service.id
    stub.Setup(pb.SetupRequest(source="A", target="E", rate_gbps=100))
    stub.FailLink(pb.LinkRequest(link=0))
    stub.Teardown(pb.TeardownRequest(id=id))
    stub.RepairLink(pb.LinkRequest(link=0))
    refusal_of(stub.Reload, upload(b"{"))
    (reply,) = stub.Batch(islice(poisson_batches(table_of(), 50), 1))
    count = 6 + sum(outcome != pb.OUTCOME_UNKNOWN_SERVICE for outcome in reply.outcomes)

    events = list(islice((event for reply in everything for event in reply.events), count))
    assert [event.sequence for event in events] == list(range(first, first + count))
    kinds = [event.WhichOneof("kind") for event in events[:6]]
    assert kinds == ["set_up", "blocked", "link", "torn_down", "link", "reload"]
    assert events[0].set_up == pb.ServiceEvent(id=id, owner="me", outcome=pb.OUTCOME_ACCEPTED, **A_TO_B)
    assert (events[1].blocked.outcome, events[3].torn_down.id) == (pb.OUTCOME_NO_DISJOINT_ROUTES, id)
    assert (events[2].link.link.failed, events[2].link.services_hit, events[5].reload.ok) == (True, 1, False)
    assert list(islice((event for reply in rare for event in reply.events), 3)) == [events[2], events[4], events[5]]
    everything.cancel()
    rare.cancel()


def test_a_slow_watcher_is_dropped_while_admission_goes_on(daemon, stub):
    watcher, dropped = stub.Watch(pb.WatchRequest()), metrics(daemon)["opdpp_dropped_watchers_total"]
    next(watcher)
    assert len(list(stub.Batch(islice(poisson_batches(table_of(), 20, setups=2000, owner="flood"), 50)))) == 50
    assert metrics(daemon)["opdpp_dropped_watchers_total"] == dropped + 1
    code, reason, message = refusal_of(list, watcher)
    assert (code, reason, "50,000" in message) == ("RESOURCE_EXHAUSTED", "WATCHER_TOO_SLOW", True)


def test_watchers_and_streams_are_limited_and_give_their_places_back(daemon, stub):
    endings = queue.Queue()

    def held_open():
        yield pb.BatchRequest()
        endings.get()

    wait_until(lambda: metrics(daemon)["opdpp_watchers"] == 0)
    for start, limit in (
        (lambda: stub.Watch(pb.WatchRequest()), contract.MAX_WATCHERS),
        (lambda: stub.Batch(held_open()), contract.MAX_BATCH_STREAMS),
    ):
        calls = [start() for _ in range(limit)]
        for call in calls:
            next(call)
        code, reason, message = refusal_of(next, start())
        assert (code, reason, f"limit of {limit} " in message) == ("RESOURCE_EXHAUSTED", "OVERLOADED", True)
        for call in calls:
            call.cancel()
    for _ in range(contract.MAX_BATCH_STREAMS + 1):
        endings.put(None)
    wait_until(lambda: metrics(daemon)["opdpp_watchers"] == 0)
    assert len(list(stub.Batch(iter([pb.BatchRequest()])))) == 1


def test_queued_reloads_are_limited(stub):
    endings = queue.Queue()

    def slow_upload():
        yield from upload(encode_table(table_of()), validate_only=True)
        endings.get()

    calls = [stub.Reload.future(slow_upload()) for _ in range(contract.MAX_QUEUED_RELOADS + 1)]
    (turned_away,) = wait_until(lambda: [call for call in calls if call.done()])
    assert "limit of 4 queued reloads" in turned_away.details()
    for _ in calls:
        endings.put(None)
    assert [call.result().table_id for call in calls if call is not turned_away] == [table_of().id] * 4


async def test_calls_past_the_queue_are_refused_and_change_nothing(daemon, stub):
    async with grpc.aio.insecure_channel(daemon.target) as channel:
        flood = ControllerStub(channel)
        before = (await flood.GetStatus(pb.GetStatusRequest())).blocked
        daemon.process.send_signal(signal.SIGSTOP)  # so that they all arrive at once
        try:
            request = pb.SetupRequest(source="A", target="E", rate_gbps=100)
            calls = [flood.Setup(request) for _ in range(2 * contract.MAX_QUEUED_CALLS)]
            await asyncio.sleep(0.2)
        finally:
            daemon.process.send_signal(signal.SIGCONT)
        codes = Counter([(await call.code()).name for call in calls])
        assert codes.keys() == {"OK", "RESOURCE_EXHAUSTED"}
        assert "the limit of 1,024 queued calls is reached; try again later" in [await call.details() for call in calls]
        assert (await flood.GetStatus(pb.GetStatusRequest())).blocked - before == codes["OK"]


def test_metrics(daemon, stub):
    before = metrics(daemon)
    stub.Setup(pb.SetupRequest(**A_TO_B))
    stub.Setup(pb.SetupRequest(source="A", target="F", rate_gbps=100))
    refusal_of(stub.Reload, upload(b"{"))
    after = metrics(daemon)
    expected = {
        "opdpp_requests_total accepted": 1,
        "opdpp_requests_total out_of_reach": 1,
        "opdpp_refusals_total bad_table": 1,
        "opdpp_reloads_total refused": 1,
        "opdpp_call_duration_seconds_count Setup": 2,
        "opdpp_used_slots": 5,
    }
    assert {name: after[name] - before[name] for name in expected} == expected
    assert (after["opdpp_last_reload_ok"], after[f"opdpp_table_info pdpp3s-fm {table_of().id}"]) == (0, 1)


def test_the_http_port_checks_the_host_and_only_reads(daemon):
    hosts = {"localhost:1": 200, "[::1]:80": 200, "lab.example": 200, "other.example": 421, "127.0.0.1.example": 421}
    assert {host: fetch(daemon, headers={"Host": host})[0] for host in hosts} == hosts
    assert fetch(daemon, method="POST")[0] == 405
    assert fetch(daemon, "/nothing")[0] == 404
