"""Every policy with every kind of protection, physics and traffic: offline, and against a real daemon."""

import csv
import dataclasses
import functools
import itertools
import random
from collections import Counter

import numpy as np
import pytest

import opdpp
from flexgrid.simulation.live_run import LiveRun
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.file import encode_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.studies.trace import play_trace
from tests.support.bands import GOOD, POOR
from tests.support.controllers import all_services
from tests.support.daemon import Daemon, refusal_of, upload
from tests.support.networks import network_of
from traffic_generator.traffic.events import Layout
from traffic_generator.traffic.trace import open_trace

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::opdpp.Notice")]

POLICIES = {
    "first fit": {},
    "last fit": {"fit": "last"},
    "best fit": {"fit": "best"},
    "exact fit": {"fit": "exact"},
    "random fit": {"fit": "random"},
    "adaptive": {"admission": "adaptive"},
    "retuning": {"retune": 3},
    "own": {},
}
SCHEMES = ("ksp-ff", "pdpp3s-fm", "1+1", "sbpp")
PHYSICS = {
    "standard": {"slots": 40},
    "gn": {"physics": "gn", "slots": 64},
    "bands": {"bands": [POOR | {"noise_figure_db": 7}, GOOD]},
    "groomed bands": {"bands": [POOR | {"slots": 16, "noise_figure_db": 7}, GOOD | {"slots": 16}], "grooming": True},
    "pools": {"slots": 40, "transceivers_per_node": 24},
    "groomed": {"grooming": True, "slots": 32},
    "groomed with pools": {"grooming": True, "slots": 32, "switches": "A,B,C,D", "transceivers_per_node": 16},
}
TRAFFIC = ("random", "cuts", "restoration")


def has_meaning(policy, scheme, _):
    """Retuning needs another lit flow to keep the guarantee."""
    return not (policy == "retuning" and scheme in ("ksp-ff", "sbpp"))


def adds_something(policy, _, physics):
    """The fits differ only in the slots that they choose, so bands, pools and grooming need not meet them all."""
    return physics in ("standard", "gn") or policy not in ("last fit", "exact fit", "random fit")


CASES = [case for case in itertools.product(POLICIES, SCHEMES, PHYSICS) if has_meaning(*case) and adds_something(*case)]

REQUESTS = 160
LOADS = {"ksp-ff": 120, "pdpp3s-fm": 45, "1+1": 35, "sbpp": 50}
LINKS = ["AB", "BC", "CD", "DE", "EF", "FA", "AC", "BE", "DF", "CF"]


def last_option_that_fits(request, options, spectrum):
    for option in reversed(options):
        starts = [spectrum.next_fit(segment) for segment in option.segments]
        if min(starts) >= 0:
            return option, starts
    return None


@functools.cache
def plain_table(scheme, physics):
    lengths = random.Random(1)
    network = network_of(*((*ends, lengths.randrange(200, 1800)) for ends in LINKS))
    return opdpp.build_table(opdpp.load_scenario(topology=network, groups=3, **PHYSICS[physics]), scheme)


def table_of(policy, scheme, physics):
    table = plain_table(scheme, physics)
    return dataclasses.replace(table, policy=table.policy.changed(fit="first").changed(**POLICIES[policy]))


def trace_rows(table, load, seed, has_cuts):
    """A seed's random traffic, as (event, source, target, Gb/s, key). With cuts, some rates are off the table."""
    scenario = table.scenario
    chance = random.Random(seed)
    events = PoissonTraffic(offered_traffic(table).class_weights, load, seed).take(REQUESTS)
    rows = []
    cut = []
    for demand_class, connection in zip(events.classes.tolist(), events.connections.tolist(), strict=True):
        if demand_class < 0:
            rows.append(("teardown", "", "", "", connection + 1))
            continue
        pair, rate = scenario.pair_and_rate(demand_class)
        gbps = 150 if has_cuts and chance.random() < 0.1 else scenario.traffic.rates_gbps[rate]
        rows.append(("setup", *scenario.network.pair_names(pair), gbps, connection + 1))
        if has_cuts and chance.random() < 0.06:
            if len(cut) == 2:
                rows.append(("repair", *cut.pop(0), "", ""))
            cut.append(chance.choice([link for link in LINKS if link not in cut]))
            rows.append(("fail", *cut[-1], "", ""))
    return rows


def play_offline(table, rows, own_policy, restores, path):
    """The scores, and the services that are left."""
    with path.open("w", newline="") as file:
        header = ("time", "event", "source", "target", "gbps", "id")
        csv.writer(file).writerows([header, *((0, *row) for row in rows)])
    run = LiveRun(table, own_policy, restores)
    layout = Layout(table.scenario.network.names, tuple(map(tuple, LINKS)))
    with open_trace(path, layout, 0) as trace:
        return play_trace(run, trace), run.live


def telling_traces(table, load, own_policy, traffic, path):
    """Seeds and their traces in which something is blocked, and something is cut, restored or retuned if it can be."""
    for seed in range(40):
        rows = trace_rows(table, load, seed, has_cuts=traffic != "random")
        scores, live = play_offline(table, rows, own_policy, traffic == "restoration", path)
        is_cut = traffic == "random" or scores.cuts.services_hit
        is_restored = traffic != "restoration" or live.services.rows.class_meters["restorations"].sum()
        must_move = table.policy.retune and not (table.scenario.grooming or table.scenario.transceivers_per_node)
        if scores.blocked and is_cut and is_restored and (live.services.rows.meter["moves"].item() or not must_move):
            yield seed, rows


async def play_on_daemon(daemon, table, rows, own_policy):
    """The mean squeeze of each accepted request, and counts of what else happened."""
    squeezes = []
    counts = Counter()
    network = table.scenario.network
    async with opdpp.Client(daemon.target) as client:
        own_client = own_policy and opdpp.PolicyClient(client, table, own_policy)
        ids = {}
        for event, source, target, gbps, key in rows:
            if event == "fail":
                cut = await client.fail_link(source, target)
                counts.update(hit=len(cut.services), down=cut.down_services, broken=cut.sla_broken_services)
            elif event == "repair":
                await client.repair_link(source, target)
            elif event == "teardown" and key in ids:
                batch = pb.BatchRequest(actions=[pb.ACTION_TEARDOWN_ID], keys=[ids.pop(key)])
                assert next(daemon.stub.Batch(iter([batch]))).outcomes == [pb.OUTCOME_TORN_DOWN]
            elif event == "setup" and own_client:
                if reply := await own_client.setup(source, target, gbps):
                    ids[key] = reply.service.id
                    squeezes.append(reply.service.mean_squeeze)
            elif event == "setup":
                pair = network.numbers[source] * len(network.nodes) + network.numbers[target]
                batch = pb.BatchRequest(actions=[pb.ACTION_SETUP], keys=[0], pairs=[pair], rates_gbps=[gbps])
                reply = next(daemon.stub.Batch(iter([batch])))
                ids.update(zip([key], reply.ids, strict=False))
                squeezes += reply.mean_squeezes
                counts.update(moves=reply.moves)
    return squeezes, counts


def told_lightpaths(service):
    return [
        (list(flow.nodes), flow.rate_gbps, flow.backup, each.first_slot, each.slots, each.modulation)
        for flow in service.flows
        for part in flow.segments or [flow]
        for each in part.shares or [part]
    ]


def own_lightpaths(service):
    return [
        (flow.nodes, flow.mbps / 1000, flow.backup, each.first_slot, each.slots, each.mode)
        for flow in service.flows
        for each in flow.lightpaths
    ]


@pytest.fixture(scope="module")
def daemons(tmp_path_factory):
    """A daemon that does not restore, and one that does."""
    folder = tmp_path_factory.mktemp("matrix")
    opdpp.save_table(table_of(*CASES[0]), folder / "table.json")
    with (
        Daemon(folder / "table.json", "--state", folder / "plain") as plain,
        Daemon(folder / "table.json", "--state", folder / "restoring", "--restore") as restoring,
    ):
        yield plain, restoring


def emptied(daemon, table):
    daemon.stub.Release(pb.ReleaseRequest(all_owners=True))
    for link in daemon.stub.GetStatus(pb.GetStatusRequest()).failed_links:
        daemon.stub.RepairLink(pb.LinkRequest(link=link))
    daemon.stub.Reload(upload(encode_table(table)))
    assert daemon.stub.Audit(pb.AuditRequest()) == pb.AuditResponse(ok=True)
    return daemon


@pytest.mark.parametrize("traffic", TRAFFIC)
@pytest.mark.parametrize(("policy", "scheme", "physics"), CASES)
async def test_the_daemon_and_the_simulator_agree_exactly(daemons, tmp_path, policy, scheme, physics, traffic):
    table = table_of(policy, scheme, physics)
    own_policy = last_option_that_fits if policy == "own" else None
    restores = traffic == "restoration"
    seed, rows = next(telling_traces(table, LOADS[scheme], own_policy, traffic, tmp_path / "trace.csv"))
    daemon = emptied(daemons[restores], table)

    squeezes, counts = await play_on_daemon(daemon, table, rows, own_policy)
    scores, live = play_offline(table, rows, own_policy, restores, tmp_path / "trace.csv")
    assert [*map(told_lightpaths, all_services(daemon.stub.ListServices))] == [*map(own_lightpaths, live.services)]
    assert daemon.stub.Audit(pb.AuditRequest()).ok
    cuts = scores.cuts
    assert (counts["hit"], counts["down"], counts["broken"]) == (
        cuts.services_hit,
        cuts.down_services,
        cuts.sla_broken_services,
    )
    if traffic == "random":
        scores = opdpp.simulate(table, load=LOADS[scheme], requests=REQUESTS, seed=seed, warmup=0, policy=own_policy)
    assert 0 < scores.blocked == REQUESTS - len(squeezes)
    assert np.mean(squeezes) == pytest.approx(scores.mean_squeeze)
    assert (bool(counts["hit"]), bool(live.services.rows.class_meters["restorations"].sum())) == (
        traffic != "random",
        restores,
    )
    assert counts["moves"] == live.services.rows.meter["moves"].item()
    assert policy == "retuning" or not counts["moves"]


def test_what_has_no_meaning_is_refused_with_its_reason(daemons):
    with pytest.raises(opdpp.InputError, match="no second flow is lit to cover a move"):
        table_of("retuning", "sbpp", "standard")
    unprotected = upload(encode_table(table_of("retuning", "ksp-ff", "standard")))
    assert "leave out --retune" in refusal_of(daemons[0].stub.Reload, unprotected)[2]
    with pytest.raises(opdpp.InputError, match="adaptive admission chooses its own slots"):
        table_of("adaptive", "1+1", "standard").policy.changed(admission="adaptive", fit="best")
