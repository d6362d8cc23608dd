"""Kill a real daemon at random moments, and compare what it recovers with what its clients were told."""

import random
import threading
import time
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import grpc

from flexgrid.tables.file import encode_table, save_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.controllers import all_services, table_of
from tests.support.daemon import Daemon, upload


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
        self.last, self.answered = (self.doubt.popleft(), reply), self.answered + 1
        self.learn(*self.last)


class UnaryClient(Client):
    def __init__(self, name, seed, names):
        super().__init__(name, seed)
        self.names, self.services = names, {}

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
        return service.id, service.table_id, flows

    def doubtful_keys(self):
        return {request.key for request in self.doubt}

    def check(self, stub):
        found = {service.key: self.shown(service) for service in all_services(stub.ListServices, owner=self.name)}
        for key in (found.keys() | self.services.keys()) - self.doubtful_keys():
            assert found.get(key) == self.services.get(key), f"{self.name} lost or leaked key {key}"


class StreamClient(UnaryClient):
    def __init__(self, name, seed, table):
        super().__init__(name, seed, ())
        self.batches = poisson_batches(table, 200, seed, owner=name)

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
    failed = frozenset()

    def next_request(self, request_id):
        time.sleep(self.random.uniform(0, 0.02))
        link = self.random.choice(sorted(self.failed) if len(self.failed) > 1 else range(26))
        return link in self.failed, pb.LinkRequest(request_id=request_id, link=link)

    def send(self, stub, request):
        return (stub.RepairLink if request[0] else stub.FailLink)(request[1])

    def learn(self, request, reply):
        assert reply.changed
        self.failed ^= {request[1].link}

    def check(self, stub):
        differing = self.failed ^ set(stub.GetStatus(pb.GetStatusRequest()).failed_links)
        assert differing <= {request.link for _, request in self.doubt}, "a link's state was lost"


class ReloadClient(Client):
    def __init__(self, name, seed, tables):
        super().__init__(name, seed)
        self.files, self.table_id = {table.id: encode_table(table) for table in tables}, tables[0].id

    def next_request(self, request_id):
        return request_id, self.random.choice([table_id for table_id in self.files if table_id != self.table_id])

    def send(self, stub, request):
        return stub.Reload(upload(self.files[request[1]], request_id=request[0]))

    def learn(self, request, reply):
        assert (reply.previous_table_id, reply.table_id) == (self.table_id, request[1])
        self.table_id = reply.table_id

    def check(self, stub):
        allowed = {self.table_id, *(table_id for _, table_id in self.doubt)}
        assert stub.GetStatus(pb.GetStatusRequest()).table_id in allowed, "a reloaded table was lost"


def crash_rounds(folder, rounds, seed, *flags):
    """Returns the calls that each client had answered, and how many were in doubt at the kills."""
    tables = [table_of("cost239", scheme) for scheme in ("pdpp3s-fm", "dpps-f", "pdpp3s")]
    save_table(tables[0], folder / "table.json")
    unary = [UnaryClient(f"unary {number}", seed, tables[0].scenario.network.names) for number in (1, 2)]
    holders = [*unary, StreamClient("stream", seed, tables[0])]
    clients = [*holders, LinkClient("links", seed), ReloadClient("reloads", seed, tables)]
    moments, counts = random.Random(seed), Counter()
    with (
        ThreadPoolExecutor(len(clients)) as pool,
        Daemon(folder / "table.json", "--state", folder / "state", *flags) as daemon,
    ):
        for _ in range(rounds):
            running = [pool.submit(client.work, daemon.stub) for client in clients]
            time.sleep(moments.uniform(0.01, 0.5))
            daemon.process.kill()
            assert [work.exception().code() for work in running] == [grpc.StatusCode.UNAVAILABLE] * len(clients)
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
        stub.Release(pb.ReleaseRequest(all_owners=True))
        assert stub.Audit(pb.AuditRequest()) == pb.AuditResponse(ok=True)
    return {client.name: client.answered for client in clients} | counts
