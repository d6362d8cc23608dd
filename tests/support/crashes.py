"""Kill a real daemon at random moments, and compare what it recovers with what its clients were told."""

import random
import shutil
import threading
import time
from collections import Counter, defaultdict, deque
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import grpc
from msgspec.structs import replace
from structlog.testing import capture_logs

from flexgrid.admission.table import AdmissionTable
from flexgrid.live.network import LiveNetwork
from flexgrid.model.network import Link
from flexgrid.tables.file import encode_table, save_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.checker import check_services
from tests.support.controllers import Controller, all_services, table_of
from tests.support.daemon import Daemon, upload, wait_until

LEASED_LINK = 25  # only the lease client cuts it


class Client:
    """It makes one change at a time. `doubt` holds those that were sent and not answered."""

    def __init__(self, name, seed):
        self.name, self.random, self.numbers = name, random.Random(f"{name} {seed}"), count(1)
        self.doubt, self.last, self.answered = deque(), None, 0

    def work(self, stub):
        while True:
            self.doubt.append(self.next_request(f"{self.name}-{next(self.numbers)}"))
            self.settle(stub)

    def settle(self, stub):
        while self.doubt:
            self.take(self.send(stub, self.doubt[0]))

    def take(self, reply):
        request, self.answered = self.doubt.popleft(), self.answered + 1
        self.last = reply and (request, reply)  # a refusal is not remembered
        if reply:
            self.learn(request, reply)


class UnaryClient(Client):
    def __init__(self, name, seed, names, flows_stay=True):
        super().__init__(name, seed)
        self.names, self.services, self.flows_stay = names, {}, flows_stay

    def next_request(self, request_id):
        if self.random.random() < len(self.services) / 40:
            return pb.TeardownRequest(request_id=request_id, owner=self.name, key=self.random.choice([*self.services]))
        (source, target), gbps = self.random.sample(self.names, 2), self.random.choice([100, 400, 37.5])
        fields = {"request_id": request_id, "owner": self.name, "key": next(self.numbers)}
        return pb.SetupRequest(source=source, target=target, rate_gbps=gbps, **fields)

    def send(self, stub, request):
        return (stub.Setup if isinstance(request, pb.SetupRequest) else stub.Teardown)(request)

    def learn(self, request, reply):
        if isinstance(request, pb.TeardownRequest):
            del self.services[request.key]
        elif reply.outcome == pb.OUTCOME_ACCEPTED:
            self.services[request.key] = self.shown(reply.service)

    def shown(self, service):
        flows = [(list(flow.links), flow.first_slot, flow.slots, flow.modulation) for flow in service.flows]
        links = [link for flow in service.flows for link in flow.links]
        assert len(links) == len(set(links)), "two flows of a service share a link"
        assert {(flow.nodes[0], flow.nodes[-1]) for flow in service.flows} == {(service.source, service.target)}
        return (
            service.id,
            service.table_id,
            service.source,
            service.target,
            service.rate_gbps,
            self.flows_stay and flows,
        )

    def doubtful_keys(self):
        return {request.key for request in self.doubt}

    def check(self, stub):
        found = {service.key: self.shown(service) for service in all_services(stub.ListServices, owner=self.name)}
        for key in (found.keys() | self.services.keys()) - self.doubtful_keys():
            assert found.get(key) == self.services.get(key), f"{self.name} lost or leaked key {key}"


class StreamClient(UnaryClient):
    def __init__(self, name, seed, table):
        super().__init__(name, seed, ())
        setups = 16 if table.scenario.grooming else 256  # so that a restart finishes its batches about as soon
        self.batches = poisson_batches(table, 200, seed, setups, name)

    def work(self, stub):
        window, lock, stopped = threading.Semaphore(4), threading.Lock(), False

        def sent_ahead():
            while window.acquire():
                with lock:
                    if stopped:
                        return
                    self.doubt.append(batch := next(self.batches))
                yield batch

        try:
            for reply in stub.Batch(sent_ahead()):
                self.take(reply)
                window.release()
        finally:
            with lock:
                stopped = True
            window.release()

    def send(self, stub, request):
        (reply,) = stub.Batch(iter([request]))
        return reply

    def learn(self, request, reply):
        ids = iter(reply.ids)
        for action, key, outcome in zip(request.actions, request.keys, reply.outcomes, strict=True):
            assert outcome != pb.OUTCOME_KEY_IN_USE, "a batch was applied twice"
            if outcome == pb.OUTCOME_ACCEPTED:
                self.services[key] = (next(ids), reply.table_id)
            elif action == pb.ACTION_TEARDOWN_KEY:
                assert (self.services.pop(key, None) is not None) == (outcome == pb.OUTCOME_TORN_DOWN)

    def shown(self, service):
        return service.id, service.table_id

    def doubtful_keys(self):
        return {key for batch in self.doubt for key in batch.keys}


class LinkClient(Client):
    def __init__(self, name, seed, calls):
        super().__init__(name, seed)
        self.calls, self.closed = calls, {}  # by link: the call that closed it

    def next_request(self, request_id):
        time.sleep(self.random.uniform(0, 0.02))
        link = self.random.choice(sorted(self.closed) if len(self.closed) > 1 else range(LEASED_LINK))
        call = "RepairLink" if link in self.closed else self.random.choice(self.calls)
        return call, pb.LinkRequest(request_id=request_id, link=link)

    def send(self, stub, request):
        reply = getattr(stub, request[0])(request[1])
        reply.ClearField("restoration")  # as things stand, and so not the same for a retry
        return reply

    def learn(self, request, reply):
        assert reply.changed
        if not self.closed.pop(request[1].link, None):
            self.closed[request[1].link] = request[0]

    def check(self, stub):
        status = stub.GetStatus(pb.GetStatusRequest())
        found = dict.fromkeys(status.failed_links, "FailLink") | dict.fromkeys(status.drained_links, "DrainLink")
        differing = {link for link, _ in found.items() ^ self.closed.items()} - {LEASED_LINK}
        assert differing <= {request.link for _, request in self.doubt}, "a link's state was lost"


class ReloadClient(Client):
    def __init__(self, name, seed, tables):
        super().__init__(name, seed)
        self.files, self.table_id = {table.id: encode_table(table) for table in tables}, tables[0].id

    def next_request(self, request_id):
        return request_id, self.random.choice([table_id for table_id in self.files if table_id != self.table_id])

    def send(self, stub, request):
        try:
            return stub.Reload(upload(self.files[request[1]], request_id=request[0]))
        except grpc.RpcError as error:
            if "would strand live services" not in error.details():
                raise
            return None

    def learn(self, request, reply):
        assert (reply.previous_table_id, reply.table_id) == (self.table_id, request[1])
        self.table_id = reply.table_id

    def check(self, stub):
        allowed = {self.table_id, *(table_id for _, table_id in self.doubt)}
        assert stub.GetStatus(pb.GetStatusRequest()).table_id in allowed, "a reloaded table was lost"


class LeaseClient(Client):
    """Each of its owners takes a lease and a service and cuts a link; then it ends the lease, or lets it lapse."""

    def __init__(self, name, seed):
        super().__init__(name, seed)
        self.steps, self.services, self.term, self.lapses = deque(), set(), 0, 0

    def next_request(self, request_id):
        if not self.steps:
            self.owner = owner = request_id
            ending = {"seconds": 1} if self.random.random() < 0.3 or not self.lapses else {"release": True}
            self.steps += [
                ("SetLease", pb.LeaseRequest(owner=owner, seconds=1000)),
                ("Setup", pb.SetupRequest(owner=owner, source="0", target="1", rate_gbps=10)),
                ("FailLink", pb.LinkRequest(owner=owner, link=LEASED_LINK)),
                ("SetLease", pb.LeaseRequest(owner=owner, **ending)),
            ]
        time.sleep(self.random.uniform(0, 0.02))
        call, request = self.steps.popleft()
        request.request_id = request_id
        return call, request

    def send(self, stub, request):
        reply = getattr(stub, request[0])(request[1])
        if request[0] == "FailLink":
            reply.ClearField("restoration")
        return reply

    def work(self, stub):
        self.wait_for_lapse(stub)
        while True:
            self.doubt.append(self.next_request(f"{self.name}-{next(self.numbers)}"))
            self.settle(stub)
            self.wait_for_lapse(stub)

    def learn(self, request, reply):
        call, request = request
        if call == "Setup" and reply.HasField("service"):
            self.services = {reply.service.id}
        elif call == "FailLink":
            assert reply.changed, "an earlier owner's cut was not repaired"
        elif call == "SetLease":
            assert reply.was_held == (request.seconds != 1000), "a lease was lost"
            self.term = request.seconds
            self.services = self.services if self.term else set()

    def wait_for_lapse(self, stub):
        if self.term == 1:
            wait_until(lambda: not stub.GetStatus(pb.GetStatusRequest()).leases)
            self.services, self.term, self.lapses = set(), 0, self.lapses + 1

    def check(self, stub):
        if self.doubt:
            return
        self.wait_for_lapse(stub)
        status, is_cut = stub.GetStatus(pb.GetStatusRequest()), bool(self.term) and len(self.steps) == 1
        assert [lease.owner for lease in status.leases] == ([self.owner] if self.term else [])
        assert (LEASED_LINK in status.failed_links) == is_cut, "a leased cut was lost or leaked"
        found = {each.id for each in all_services(stub.ListServices) if each.owner.startswith(self.name)}
        assert found == self.services, "a leased service was lost or leaked"


def take_backups(stub, folder, taken):
    """Until the kill. The latest whole one stays in the folder."""
    while True:
        files = defaultdict(bytearray)
        for reply in stub.Backup(pb.BackupRequest()):
            files[reply.file] += reply.chunk
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        taken["backups"] += 1
        time.sleep(0.2)


def check_backup(folder, table_file, table, stub):
    """It must open and pass the audit, hold each service that was there before it and still is, and reuse no id."""
    with capture_logs(), Controller(table, folder, table=table_file) as restored:
        copied = {service.id: service for service in restored.services()}
        for service in all_services(stub.ListServices):
            assert restored.state.services.next_ids.service > service.id
            if service.id <= max(copied, default=0):
                assert (copied[service.id].owner, copied[service.id].key) == (service.owner, service.key)
        assert restored.audit().ok
    shutil.rmtree(folder)


def changing_tables(grooming):
    """They retune, and their networks differ in a length, a link and the slots. Nodes and links keep their numbers."""
    network = table_of("cost239").scenario.network
    longer = replace(network, links=(replace(network.links[0], km=network.links[0].km + 1), *network.links[1:]))
    grown = replace(network, links=(*network.links, Link("0", "10", 900.0)))
    tables = [table_of(network, slots=72), table_of(longer, slots=72), table_of(longer, slots=80)]
    tables.append(table_of(grown, "pdpp3s", slots=80))
    if grooming:  # one table turns it off, and one has fewer switches
        flags = {"physics": "gn", "slots": 64, "groups": 3, "transceivers_per_node": 44}
        tables = [table_of(network, grooming=True, **flags), table_of(longer, **flags)]
        tables += [
            table_of(longer, grooming=True, switches="0,2,4,6", **flags),
            table_of(grown, grooming=True, **flags),
        ]
    return [table.with_policy(retune=3) for table in tables]


def steady_services(stub):
    """The services at one moment, though restoration may go on between two pages."""
    listings = [all_services(stub.ListServices)]
    wait_until(lambda: listings.append(all_services(stub.ListServices)) or listings[-1] == listings[-2])
    return listings[-1]


def crash_rounds(folder, rounds, seed, *flags, grooming=False):
    """Returns the calls that each client had answered, and how many were in doubt at the kills.

    With --restore among the flags, live flows also move: links are drained, tables retune, and the network changes.
    Only then may the tables have `grooming`.
    """
    moving = "--restore" in flags
    tables = (
        changing_tables(grooming)
        if moving
        else [table_of("cost239", each) for each in ("pdpp3s-fm", "dpps-f", "pdpp3s")]
    )
    for table in tables:  # a daemon that is killed while it compiles would begin again at every start
        LiveNetwork(AdmissionTable(table), restores=moving).load_machine_code()
    save_table(tables[0], folder / "table.json")
    unary = [UnaryClient(f"unary {number}", seed, tables[0].scenario.network.names, not moving) for number in (1, 2)]
    holders = [*unary, StreamClient("stream", seed, tables[0]), leases := LeaseClient("leases", seed)]
    links = LinkClient("links", seed, ["FailLink", "DrainLink"] if moving else ["FailLink"])
    clients = [*holders, links, ReloadClient("reloads", seed, tables)]
    moments, counts = random.Random(seed), Counter()
    with (
        ThreadPoolExecutor(len(clients) + 1) as pool,
        Daemon(folder / "table.json", "--state", folder / "state", *flags) as daemon,
    ):
        for _ in range(rounds):
            running = [pool.submit(client.work, daemon.stub) for client in clients]
            running.append(pool.submit(take_backups, daemon.stub, folder / "backup", counts))
            time.sleep(moments.uniform(0.01, 0.5))
            if moving:
                status = daemon.stub.GetStatus(pb.GetStatusRequest())
                counts.update({"flows retuned": status.moves, "services restored": status.restorations})
            daemon.process.kill()
            assert [work.exception().code() for work in running] == [grpc.StatusCode.UNAVAILABLE] * len(running)
            daemon.kill()
            stub = daemon.start().stub
            for client in clients:
                client.check(stub)
            for client in clients:
                counts["in doubt"] += len(client.doubt)
                if client.last:
                    assert client.send(stub, client.last[0]) == client.last[1], "a retry got another answer"
                client.settle(stub)
                client.check(stub)
            audit = stub.Audit(pb.AuditRequest())
            assert (audit.ok, audit.services) == (True, sum(len(client.services) for client in holders))
            if grooming:
                riders = check_services(steady_services(stub), tables[0].scenario, are_fresh=False)
                counts["shared lightpaths checked"] += sum(count > 1 for count in riders.values())
            if (folder / "backup").exists():
                check_backup(folder / "backup", daemon.table, tables[0], stub)
                counts["backups restored"] += 1
        stub.Release(pb.ReleaseRequest(all_owners=True))
        assert stub.Audit(pb.AuditRequest()) == pb.AuditResponse(ok=True)
    return {client.name: client.answered for client in clients} | counts | {"leases lapsed": leases.lapses}
