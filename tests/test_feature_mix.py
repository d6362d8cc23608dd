"""Seeded mixtures of features, through the simulator and one real daemon that is reloaded from each to the next."""

import dataclasses
import random
from itertools import islice

import numpy as np
import pytest

import opdpp
from flexgrid.tables.file import encode_table
from flexgrid.tables.policy import Policy
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.controllers import all_services
from tests.support.daemon import Daemon, upload
from tests.support.networks import network_of

BATCHES, SETUPS = 4, 100
CHOICES = {
    "physics": ["standard", "gn"],
    "bidirectional": [False, True],
    "scheme": ["pdpp3s-fm", "1+1", "pdpp2s-f", "ksp-ff"],
    "policy": [{"admission": "adaptive"}, {"fit": "first"}, {"fit": "best"}, {"fit": "random"}, {"fit": "last"}],
    "retune": [0, 3, 3],
}
SEEDS = range(12)


def mixture(seed):
    """Each feature goes through its values in an order of its own, so that every value is met."""
    return {
        name: random.Random(f"{name} {seed // 6}").sample(values * 6, 6 * len(values))[seed % 6]
        for name, values in CHOICES.items()
    }


def table_of(seed, extra_km=0):
    chosen, lengths = mixture(seed), random.Random(seed)
    links = ["AB", "BC", "CD", "DE", "EF", "FA", "AC", "BE", "DF", "CF"]
    network = network_of(*((a, b, lengths.randrange(200, 1500) + extra_km) for a, b in links))
    flags = {name: chosen[name] for name in ("physics", "bidirectional")}
    table = opdpp.build_table(opdpp.load_scenario(topology=network, slots=100, groups=3, **flags), chosen["scheme"])
    return dataclasses.replace(
        table, policy=Policy().changed(**chosen["policy"], retune=chosen["retune"] * table.protected)
    )


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mix")
    opdpp.save_table(table_of(0), folder / "table.json")
    with Daemon(folder / "table.json", "--restore", "--state", folder / "state") as running:
        yield running


def test_the_seeds_meet_every_value_of_every_feature():
    for name, values in CHOICES.items():
        assert all(value in [mixture(seed)[name] for seed in SEEDS] for value in values), name


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::opdpp.Notice")
def test_the_daemon_agrees_with_the_simulator_and_keeps_every_agreement(daemon):
    stub, seen = daemon.stub, set()
    for seed in SEEDS:
        table, load = table_of(seed), 40
        stub.Reload(upload(encode_table(table)))
        before = stub.GetStatus(pb.GetStatusRequest())
        replies = list(stub.Batch(islice(poisson_batches(table, load, seed, SETUPS), BATCHES)))
        scores = opdpp.simulate(table, load=load, requests=BATCHES * SETUPS, seed=seed, warmup=0)
        assert stub.GetStatus(pb.GetStatusRequest()).blocked - before.blocked == scores.blocked, mixture(seed)
        squeezes = [squeeze for reply in replies for squeeze in reply.mean_squeezes]
        assert np.mean(squeezes) == pytest.approx(scores.mean_squeeze), mixture(seed)

        services = all_services(stub.ListServices)
        assert {service.two_way for service in services} == {mixture(seed)["bidirectional"]}
        cut = stub.FailLink(pb.LinkRequest(link=seed % 10))
        assert cut.sla_broken_services == cut.restoration.sla_broken_services == 0
        for hit, restored in zip(cut.services, cut.restoration.services, strict=True):
            assert restored.kept_gbps >= hit.kept_gbps
            assert restored.protected >= hit.protected
        stub.Reload(upload(encode_table(table_of(seed, extra_km=1))))
        assert [each.id for each in all_services(stub.ListServices)] == [each.id for each in services]
        assert stub.Audit(pb.AuditRequest()).ok, mixture(seed)

        flows = [flow for service in services for flow in service.flows]
        happened = {
            "blocking": scores.blocked,
            "moves": sum(reply.moves for reply in replies),
            "regenerators": any(flow.segments for flow in flows),
            "several carriers": any(flow.carriers > 1 for flow in flows),
            "restoration": cut.restoration.services != cut.services,
        }
        seen |= {name for name, did in happened.items() if did}
        stub.Release(pb.ReleaseRequest(all_owners=True))
        stub.RepairLink(pb.LinkRequest(link=seed % 10))
        assert stub.Audit(pb.AuditRequest()) == pb.AuditResponse(ok=True)
    assert seen == happened.keys()
