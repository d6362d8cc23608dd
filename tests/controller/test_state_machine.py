"""The state and its storage against a model that keeps a set of slots."""

import asyncio
import copy
import functools
import shutil
import tempfile
from itertools import combinations, pairwise
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from controller.core.idempotency import RetryKey
from controller.core.refusal import Refusal
from controller.storage.backup import backup_chunks
from flexgrid.live.replacements import Replacement
from flexgrid.live.services import LinkState
from flexgrid.model.service import Lightpath, Request
from flexgrid.physics.flows import FlowPlanner
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import MESH, Controller, refused, table_of
from tests.support.networks import network_of

SLOTS = 65  # one past a word
ROWS = [(link.source, link.target, link.km) for link in MESH.links]
GROWN = network_of(("G", "E", 80), ("C", "G", 80), *((b, a, km + 1) for a, b, km in reversed(ROWS)))
TABLES = [
    table_of(scheme="ksp-ff", groups=1, slots=SLOTS, guard_slots=12),
    table_of(scheme="dpps-f", slots=SLOTS, guard_slots=12, physics="published"),
    table_of(slots=SLOTS, guard_slots=12, beta=0.3),
    table_of(GROWN, slots=SLOTS + 20, guard_slots=12),
]
owners, keys = st.sampled_from(["", "a", "b"]), st.integers(1, 6)
demands = st.tuples(st.sampled_from(["AB", "AB", "AC", "BA", "CD", "AE", "AF"]), st.integers(0, 2))


class Model:
    def __init__(self):
        self.table, self.failed, self.drained, self.last_id = TABLES[0], set(), set(), 0
        self.services = {}  # id: (owner, key, table id, Mb/s, flows of (nodes, first slot, slots, Mb/s, format))
        self.leases, self.cut_owners = {}, {}  # owner: [term, seconds left]; link: owner

    def copy(self):
        return copy.deepcopy(self, {id(self.table): self.table})

    def held(self):
        flows = [flow for *_, flows in self.services.values() for flow in flows]
        return [
            (hop, first + step) for nodes, first, slots, *_ in flows for hop in pairwise(nodes) for step in range(slots)
        ]

    def find(self, owner, key):
        return next((id for id, service in self.services.items() if service[:2] == (owner, key)), None)

    def setup(self, owner, key, ends, rate):
        if self.find(owner, key):
            return "in use"
        table, held, scenario = self.table, set(self.held()), self.table.scenario
        for option in table.of_class(scenario.network.pair(*ends) * 3 + rate):
            flows = []
            for column, fibres in enumerate(table.groups.routes(table.option_group[option])):
                nodes, slots = scenario.network.route_names(fibres), table.flow_slots[option, column]
                taken = {slot for hop, slot in held if hop in pairwise(nodes)}
                firsts = range(scenario.spectrum.slots - slots + 1)
                fits = [first for first in firsts if taken.isdisjoint(range(first, first + slots))]
                if not fits or links_of(nodes) & (self.failed | self.drained):
                    break
                modes, row = table.segment_modes, table.segments.option_start[option] + column
                flows.append((nodes, fits[0], slots, table.flow_mbps[option, column], modes.names[modes.mode[row]]))
            else:
                self.last_id += 1
                self.services[self.last_id] = (owner, key, table.id, scenario.rates_mbps[rate], flows)
                return "done"
        return "blocked"

    def teardown(self, owner, key):
        return "done" if self.services.pop(self.find(owner, key), None) else "unknown"

    def end_lease(self, owner, release):
        self.leases.pop(owner, None)
        cuts = {link for link in self.cut_owners if self.cut_owners[link] == owner}
        self.cut_owners = {link: each for link, each in self.cut_owners.items() if each != owner}
        if release:
            self.services = {id: service for id, service in self.services.items() if service[0] != owner}
            self.failed -= cuts

    def start_leases_again(self):
        self.leases = {owner: [term, term] for owner, (term, _) in self.leases.items()}

    def kept(self, mbps, flows):
        return min(sum(flow[3] for flow in flows if not links_of(flow[0]) & self.failed and self.closes(*flow)), mbps)

    def closes(self, nodes, first, slots, mbps, mode):
        """The flows to F reach only under the published physics."""
        network = self.table.scenario.network
        fibres = tuple(network.fibre_ids[network.fibre_of_hop(*hop, None)] for hop in pairwise(nodes))
        return planner_of(self.table).lightpath_closes(Lightpath(fibres, mode, first, slots), mbps)

    def replace(self, id, flows):
        """The model has no search of its own: it takes the new flows if they are sound."""
        *facts, mbps, old = self.services[id]
        new = [flow for flow in flows if flow not in old]
        assert all((nodes[0], nodes[-1]) == (old[0][0][0], old[0][0][-1]) for nodes, *_ in new)
        assert not any(links_of(nodes) & (self.failed | self.drained) for nodes, *_ in new)
        assert all(not links_of(one[0]) & links_of(other[0]) for one, other in combinations(flows, 2))
        assert self.kept(mbps, flows) >= self.kept(mbps, old)
        taken = {
            (hop, first + step) for nodes, first, slots, *_ in new for hop in pairwise(nodes) for step in range(slots)
        }
        assert taken.isdisjoint(self.held()), "new slots must be lit before old ones go"
        self.services[id] = (*facts, mbps, flows)

    def is_stranded_by(self, table):
        network, slots = table.scenario.network, table.scenario.spectrum.slots
        return any(hop not in network.fibres_between or slot >= slots for hop, slot in self.held())

    def listing(self):
        for id, (owner, key, table_id, mbps, flows) in self.services.items():
            yield id, owner, key, table_id, self.kept(mbps, flows), flows


@functools.cache
def planner_of(table):
    return FlowPlanner(table.scenario)


def links_of(nodes):
    return set(map(frozenset, pairwise(nodes)))


def word_for(outcome):
    words = {"ACCEPTED": "done", "TORN_DOWN": "done", "KEY_IN_USE": "in use", "UNKNOWN_SERVICE": "unknown"}
    return words.get(pb.Outcome.Name(outcome).removeprefix("OUTCOME_"), "blocked")


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = Path(tempfile.mkdtemp())
        self.model, self.answered, self.backup = Model(), [], None
        self.controller = Controller(self.model.table, self.scratch / "state")

    def teardown(self):
        self.controller.__exit__()
        shutil.rmtree(self.scratch)

    def send(self, name, **fields):
        fields["request_id"] = f"request {len(self.answered)}"
        reply = self.controller.change(name, **fields)
        self.answered.append((name, fields, reply))
        return reply

    @rule(owner=owners, key=keys, demand=demands)
    def set_up(self, owner, key, demand):
        source, target = demand[0]
        try:
            reply = self.send("setup", source=source, target=target, rate_gbps=100 << demand[1], owner=owner, key=key)
            word = word_for(reply.outcome)
        except Refusal:
            word = "in use"
        assert word == self.model.setup(owner, key, *demand)

    @rule(age=st.integers(0, 11))
    def tear_down(self, age):
        id = max(self.model.last_id - age, 1) if age % 2 else next(iter(self.model.services), 1)
        if self.model.services.pop(id, None):
            assert self.send("teardown", id=id).id == id
        else:
            with refused("UNKNOWN_SERVICE"):
                self.send("teardown", id=id)

    @rule(owner=owners, items=st.lists(st.tuples(keys, demands | demands | st.none()), min_size=1, max_size=12))
    def batch(self, owner, items):
        reply = self.send(
            "batch",
            owner=owner,
            actions=[pb.ACTION_SETUP if demand else pb.ACTION_TEARDOWN_KEY for _, demand in items],
            keys=[key for key, _ in items],
            expected_state_id=self.controller.status().state_id,
            pairs=[self.model.table.scenario.network.pair(*demand[0]) for _, demand in items if demand],
            rates_gbps=[100 << demand[1] for _, demand in items if demand],
        )
        model = self.model
        expected = [model.setup(owner, key, *demand) if demand else model.teardown(owner, key) for key, demand in items]
        assert [word_for(outcome) for outcome in reply.outcomes] == expected

    @rule()
    def release(self):
        self.send("release", owner="b")
        self.model.services = {id: service for id, service in self.model.services.items() if service[0] != "b"}

    @rule(
        ends=st.sampled_from(["AB", "AC", "AD", "BC"]),
        change=st.sampled_from(["fail", "drain", "repair", "undrain"]),
        owner=owners,
    )
    def change_a_link(self, ends, change, owner):
        model, link = self.model, frozenset(ends)
        before = (link in model.failed, link in model.drained)
        afterwards = {"fail": (True, before[1]), "drain": (before[0], True), "undrain": (before[0], False)}
        after = afterwards.get(change, (False, all(before)))
        assert self.send(f"{change}_link", source=ends[0], target=ends[1], owner=owner).changed == (after != before)
        if "drain" not in change and (model.cut_owners.pop(link, None) == owner or not before[0]):
            model.cut_owners[link] = owner if change == "fail" else None
        for links, holds in zip((model.failed, model.drained), after, strict=True):
            (links.add if holds else links.discard)(link)

    @rule(owner=st.sampled_from("ab"), seconds=st.sampled_from([0, 2, 5, 5]), release=st.booleans())
    def set_a_lease(self, owner, seconds, release):
        reply = self.send("set_lease", owner=owner, seconds=seconds, release=release and not seconds)
        assert reply.was_held == (owner in self.model.leases)
        if seconds:
            self.model.leases[owner] = [seconds, seconds]
        else:
            self.model.end_lease(owner, release)

    @precondition(lambda self: self.model.leases)
    @rule()
    def let_time_pass(self):
        self.controller.let_time_pass(3)
        for owner, lease in list(self.model.leases.items()):
            lease[1] -= 3
            if lease[1] < 0:
                self.model.end_lease(owner, release=True)

    @rule()
    def back_up(self):
        async def chunks():
            return [each async for each in backup_chunks(self.controller.state, self.controller.folder)]

        self.backup = asyncio.run(chunks()), self.model.copy(), list(self.answered)

    @precondition(lambda self: self.backup)
    @rule()
    def restore_the_backup(self):
        chunks, model, answered = self.backup
        last_id, self.model, self.answered = self.model.last_id, model.copy(), list(answered)
        self.model.last_id = last_id
        (self.scratch / "copy").mkdir()
        for name, chunk in chunks:
            with (self.scratch / "copy" / name).open("ab") as file:
                file.write(chunk)
        self.start_from_the_copy()

    @rule()
    def move_services_off_drained_links(self):
        self.controller.events.clear()
        self.controller.settle()
        for event in self.controller.events:
            assert isinstance(event.change, Replacement)
            service = event.change.service
            flows = [
                (flow.nodes, each.first_slot, each.slots, flow.mbps, each.mode)
                for flow in service.flows
                for each in flow.lightpaths
            ]
            self.model.replace(service.id, flows)

    @rule()
    def restore_what_cuts_have_hit(self):
        self.restart(restore=True)
        self.move_services_off_drained_links()
        self.restart()

    @rule(table=st.sampled_from(TABLES), by_restart=st.booleans())
    def reload(self, table, by_restart):
        if self.model.is_stranded_by(table):
            with refused("OTHER_NETWORK"):
                self.controller.swap(table)
            return
        self.model.table = table
        self.restart() if by_restart else self.controller.swap(table)

    @precondition(lambda self: self.answered)
    @rule(which=st.integers(0, 100))
    def retry(self, which):
        name, fields, reply = self.answered[which % len(self.answered)]
        assert self.controller.change(name, **fields) == reply

    @rule()
    def restart_from_what_a_crash_would_leave(self):
        self.restart()

    def restart(self, **settings):
        shutil.copytree(self.scratch / "state", self.scratch / "copy")
        self.start_from_the_copy(**settings)

    def start_from_the_copy(self, **settings):
        self.controller.__exit__()
        shutil.rmtree(self.scratch / "state")
        (self.scratch / "copy").rename(self.scratch / "state")
        self.controller = Controller(self.model.table, self.scratch / "state", **settings)
        assert self.controller.state.services.next_ids.service > self.model.last_id, "an id would be given out twice"
        self.model.last_id = self.controller.state.services.next_ids.service - 1
        self.model.start_leases_again()

    @rule(table=st.sampled_from(TABLES))
    def fail_a_write(self, table):
        controller, state = self.controller, self.controller.state
        before = controller.status()
        state.setup(Request("C", "A", 100_000, "a"), 1.0)
        state.answers.remember(RetryKey(f"request {len(self.answered)}", b"undone"), b"", 1.0)
        state.end_lease("a", True, 1.0)
        state.grant_lease("b", 7)
        if self.model.is_stranded_by(table):
            table = self.model.table
        state.set_link(MESH.link_ids[5], LinkState.FAILED, 1.0)
        controller.database._connection.execute("PRAGMA query_only = ON")
        with refused("STORAGE_FAILED"):
            controller.swap(table)
        controller.database._connection.execute("PRAGMA query_only = OFF")
        self.model.start_leases_again()
        for lease in before.leases:
            lease.seconds_left = lease.seconds
        assert controller.status() == before

    @invariant()
    def agrees_with_the_model(self):
        def shown(flow):
            return list(flow.nodes), flow.first_slot, flow.slots, round(flow.rate_gbps * 1000), flow.modulation

        assert [
            (each.id, each.owner, each.key, each.table_id, round(each.kept_gbps * 1000), [*map(shown, each.flows)])
            for each in self.controller.services()
        ] == list(self.model.listing())
        status, held = self.controller.status(), self.model.held()
        links = [frozenset((link.source, link.target)) for link in self.model.table.scenario.network.links]
        assert status.table_id == self.model.table.id
        assert {links[number] for number in status.failed_links} == self.model.failed
        assert {links[number] for number in status.drained_links} == self.model.drained
        assert {each.owner: [each.seconds, each.seconds_left] for each in status.leases} == self.model.leases
        assert status.used_slots == len(held) == len(set(held))
        assert self.controller.audit().ok


TestMachine = Machine.TestCase
TestMachine.settings = settings(max_examples=30, stateful_step_count=40)
