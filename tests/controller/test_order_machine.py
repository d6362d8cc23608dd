"""A seeded walk over orders, changes, cuts, drains, reloads and kills of a real daemon, checked after every step."""

import math
import random
from collections import Counter

import pytest

import opdpp
from flexgrid.tables.file import encode_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import all_services
from tests.support.daemon import Daemon, upload
from tests.support.orders import CLASSES, DUCT, KM, check_orders, classed_table

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::opdpp.Notice")]

SETTINGS = {
    "whole carriers": {"physics": "gn", "slots": 64, "retune": 2},
    "groomed": {"grooming": True, "slots": 32, "transceivers_per_node": 40, "switch_latency_ms": 0.2},
}
KINDS = {"gold": ("1+1", 1), "silver": ("split", 0.7), "bronze": ("shared", 1), "tin": ("none", 0)}
KEPT_SHARES = {"1+1": 1, "split": 0.8, "shared": 1, "none": 0}
NODES = sorted({node for ends in KM for node in ends})
NO_TERMS = {
    "max_latency_ms": math.inf,
    "max_skew_ms": math.inf,
    "avoid_nodes": (),
    "avoid_links": (),
    "diverse_from": (),
}


class Walk:
    def __init__(self, daemon, tables, seed):
        self.daemon, self.tables, self.chance = daemon, tables, random.Random(seed)
        self.table = tables[0]
        self.orders = {}
        self.failed, self.drained = set(), set()
        self.seen = Counter()
        self.has_changed_network = False

    def services(self):
        return all_services(self.daemon.stub.ListServices)

    def check(self):
        stub = self.daemon.stub
        links = stub.ListLinks(pb.ListLinksRequest()).links
        assert {link.number for link in links if link.failed} == self.failed
        assert {link.number for link in links if link.drained} == self.drained
        limits = {
            id: order | {"max_latency_ms": min(order["max_latency_ms"], order["class_ms"])}
            for id, order in self.orders.items()
        }
        reported = check_orders(self.services(), limits, self.table.scenario, self.failed)
        assert self.has_changed_network or reported.keys() <= {"sla", "preempted"}, "only a reload may break a term"
        self.seen.update(reported.keys())
        assert stub.Audit(pb.AuditRequest()).ok

    def draw_kind(self):
        """The fields of a request, and what they promise."""
        name = self.chance.choice(list(KINDS))
        protection, kept_share = KINDS[name]
        if self.chance.random() < 0.7:
            return {"service_class": name}, {
                "protection": protection,
                "kept_share": kept_share,
                "class_ms": 6 if name == "silver" else math.inf,
            }
        return {"protection": protection}, {
            "protection": protection,
            "kept_share": KEPT_SHARES[protection],
            "class_ms": math.inf,
        }

    def draw_terms(self, ends, id=0):
        chance = self.chance
        every = {
            "max_latency_ms": chance.choice([2, 3, 4, 5.5]),
            "max_skew_ms": chance.choice([0.3, 1, 2.5]),
            "avoid_nodes": [chance.choice([node for node in NODES if node not in ends])],
            "avoid_links": [chance.choice(list(KM))],
            "diverse_from": [
                other for other in chance.sample(sorted(self.orders), min(len(self.orders), 1)) if other != id
            ],
        }
        terms = {name: value for name, value in every.items() if value and chance.random() < 0.2}
        links = [{"source": source, "target": target} for source, target in terms.get("avoid_links", ())]
        return pb.Terms(**terms | {"avoid_links": links}), terms

    def check_fresh(self, service, previous=()):
        assert (service.kept_gbps, service.protected, list(service.broken_terms)) == (
            service.rate_gbps,
            service.protection != "none",
            [],
        )
        new = [flow for flow in service.flows if flow.id not in previous]
        assert not {link for flow in new for link in flow.links} & (self.failed | self.drained)

    def setup(self):
        source, target = self.chance.sample(NODES, 2)
        kind, promise = self.draw_kind()
        message, terms = self.draw_terms((source, target))
        order = {"gbps": self.chance.choice([40, 100, 200, 400]), "name": f"order {self.seen['setup']}"}
        fields = {"source": source, "target": target, "rate_gbps": order["gbps"], "name": order["name"]}
        reply = self.daemon.stub.Setup(
            pb.SetupRequest(**fields, **kind, terms=message, two_way=self.chance.random() < 0.3)
        )
        self.seen[pb.Outcome.Name(reply.outcome)] += 1
        if reply.outcome == pb.OUTCOME_ACCEPTED:
            self.orders[reply.service.id] = NO_TERMS | order | promise | terms
            self.seen[f"accepted {promise['protection']}"] += 1
            self.check_fresh(reply.service)
        else:
            assert reply.obstacle or reply.lacking_node

    def teardown(self):
        id = self.chance.choice(sorted(self.orders))
        self.daemon.stub.Teardown(pb.TeardownRequest(id=id))
        del self.orders[id]

    def modify(self):
        id = self.chance.choice(sorted(self.orders))
        order = self.orders[id]
        before = self.daemon.stub.GetService(pb.GetServiceRequest(id=id))
        message, terms = self.draw_terms((before.source, before.target), id)
        kind, promise = self.draw_kind() if self.chance.random() < 0.3 else ({}, {})
        if kind.get("protection") == order["protection"]:  # it keeps its class
            promise = {}
        dropped = self.chance.sample(sorted(NO_TERMS), self.chance.randrange(2))
        gbps = self.chance.choice([order["gbps"], 40, 100, 200, 400])
        reply = self.daemon.stub.Modify(pb.ModifyRequest(id=id, rate_gbps=gbps, terms=message, without=dropped, **kind))
        if reply.outcome == pb.OUTCOME_ACCEPTED:
            self.orders[id] = order | {name: NO_TERMS[name] for name in dropped} | terms | promise | {"gbps": gbps}
            assert reply.service.kept_gbps >= min(before.kept_gbps, gbps)
        self.seen["modified" if reply.outcome == pb.OUTCOME_ACCEPTED else "not modified"] += 1

    def revert(self):
        to_table = self.chance.random() < 0.3
        reply = self.daemon.stub.Revert(pb.RevertRequest(all_services=True, to_table=to_table))
        self.seen.update(["reverted"] * bool(reply.reverted) + ["stuck"] * bool(reply.stuck))

    def change_links(self):
        ends = self.chance.choice(list(KM))
        named, links = self.chance.choices(
            [
                ({"source": ends[0], "target": ends[1]}, {list(KM).index(ends)}),
                ({"node": ends[1]}, {number for number, own in enumerate(KM) if ends[1] in own}),
            ],
            [5, 1],
        )[0]
        if self.chance.random() < 0.6:
            self.daemon.stub.FailLink(pb.LinkRequest(**named))
            self.failed |= links
        else:
            kept = {service.id: service.kept_gbps for service in self.services()}
            self.daemon.stub.DrainLink(pb.LinkRequest(**named))
            self.drained |= links
            assert self.failed or all(
                each.kept_gbps >= kept[each.id] or each.lifecycle == "preempted" for each in self.services()
            )

    def open_links(self):
        for link in sorted(self.failed | self.drained):
            self.check()
            request = pb.LinkRequest(link=link)
            if link in self.drained and self.chance.random() < 0.5:
                self.daemon.stub.UndrainLink(request)
                self.drained.remove(link)
            elif self.chance.random() < 0.9:
                self.daemon.stub.RepairLink(request)
                (self.failed if link in self.failed else self.drained).remove(link)

    def reload(self):
        self.table = self.chance.choice(self.tables)
        self.has_changed_network |= self.table.scenario.network != self.tables[0].scenario.network
        self.has_changed_network |= self.table.scenario.routing != self.tables[0].scenario.routing
        self.daemon.stub.Reload(upload(encode_table(self.table)))

    def kill(self):
        self.daemon.kill()
        self.daemon.start()

    def take_steps(self, count):
        weights = {
            "setup": 50,
            "teardown": 10,
            "modify": 16,
            "revert": 5,
            "change_links": 9,
            "open_links": 7,
            "reload": 1,
        }
        for number in range(count):
            (step,) = ["kill"] if number % 150 == 149 else self.chance.choices(list(weights), list(weights.values()))
            if self.orders or step not in ("teardown", "modify"):
                getattr(self, step)()
                self.seen[step] += 1
                self.check()


@pytest.mark.parametrize("setting", SETTINGS)
def test_no_term_and_no_guarantee_breaks_unless_the_controller_says_so(tmp_path, setting):
    flags = dict(SETTINGS[setting])
    retune = flags.pop("retune", 0)
    quick = [each | {"revert_after_s": 0} if each["name"] == "silver" else each for each in CLASSES]
    tables = [
        classed_table(**flags).with_policy(retune=retune),
        classed_table(quick, scheme="dpps-f", groups=1, **flags).with_policy(fit="last"),
    ]
    opdpp.save_table(tables[0], tmp_path / "table.json")
    with Daemon(tmp_path / "table.json", "--restore", "--state", tmp_path / "state") as daemon:
        walk = Walk(daemon, tables, seed=1)
        walk.take_steps(600)
        walk.tables = [
            *tables,
            classed_table(km=KM | {"AD": 450}, risk_groups=[DUCT], **flags).with_policy(retune=retune),
        ]
        walk.table = walk.tables[-1]
        walk.has_changed_network = True
        daemon.stub.Reload(upload(encode_table(walk.table)))
        walk.take_steps(200)
    wanted = {f"accepted {protection}" for protection in KEPT_SHARES} | {"OUTCOME_TERMS_UNMET", "OUTCOME_NO_SPECTRUM"}
    wanted |= {"modified", "not modified", "reverted", "stuck", "sla", "preempted", "reload", "kill"}
    assert not wanted - walk.seen.keys(), walk.seen
