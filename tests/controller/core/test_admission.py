import gc
import math
import tracemalloc
from itertools import islice

import numba
import numpy as np
import pytest

from controller.core.served import ServedTable
from controller.rpc import reads
from controller.rpc.messages import band
from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.base import contract
from flexgrid.model.scenario import Spectrum
from flexgrid.model.service import Request
from flexgrid.simulation.simulator import Run
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.v1 import controller_pb2 as pb
from tests.support.batches import poisson_batches
from tests.support.controllers import Controller, refused, table_of, without_ids

SETUP, BY_KEY, BY_ID = pb.ACTION_SETUP, pb.ACTION_TEARDOWN_KEY, pb.ACTION_TEARDOWN_ID


@pytest.fixture
def controller():
    return Controller(table_of())


def test_a_service_shows_its_flows(controller):
    controller.setup()
    reply = controller.setup(gbps=400, owner="lab", key=7)
    service = reply.service
    assert (reply.outcome, reply.table_id, service.table_id) == (pb.OUTCOME_ACCEPTED, table_of().id, table_of().id)
    assert (service.id, service.owner, service.key, service.created_unix_seconds) == (2, "lab", 7, 1.0)
    assert (service.guaranteed_gbps, service.kept_gbps, service.off_table) == (320, 400, False)
    assert (service.mean_squeeze, service.overhead) == pytest.approx((0.2, 0.2))
    assert [("".join(flow.nodes), flow.links) for flow in service.flows] == [
        ("AB", [0]),
        ("ACB", [1, 3]),
        ("ADB", [2, 4]),
    ]
    for flow in service.flows:
        assert (flow.rate_gbps, flow.modulation, flow.first_slot, flow.slots) == (160, "64QAM", 1, 3)
        assert flow.band == pb.Band(centre_thz=192.63125, width_ghz=37.5, n=-75, m=3)
    assert reads.service(controller.state, pb.GetServiceRequest(owner="lab", key=7)) == service
    assert controller.change("teardown", id=2) == pb.TeardownResponse(id=2, freed_slots=15)
    with refused("UNKNOWN_SERVICE"):
        reads.service(controller.state, pb.GetServiceRequest(owner="lab", key=7))


@pytest.mark.parametrize(
    ("spectrum", "slots", "expected"),
    [
        (Spectrum(slots=129), 1, pb.Band(centre_thz=193.40625, width_ghz=12.5, n=49, m=1)),
        (Spectrum(slot_ghz=6.25), 2, pb.Band(centre_thz=193.40625, width_ghz=12.5, n=49, m=1)),
        (Spectrum(slot_ghz=6.25), 3, pb.Band(centre_thz=193.409375, width_ghz=18.75)),
        (Spectrum(slot_ghz=10), 1, pb.Band(centre_thz=193.405, width_ghz=10)),
    ],
)
def test_a_band_has_grid_numbers_only_on_the_grid(spectrum, slots, expected):
    assert band(spectrum, 64, slots) == expected


@pytest.mark.parametrize("gbps", [100, 123.4])
def test_blocking_has_a_named_reason(controller, gbps):
    assert controller.setup("A", "E", gbps).outcome == pb.OUTCOME_NO_DISJOINT_ROUTES
    assert controller.setup("A", "F", gbps).outcome == pb.OUTCOME_OUT_OF_REACH
    while (reply := controller.setup("C", "D", gbps)).outcome == pb.OUTCOME_ACCEPTED:
        pass
    assert (reply.outcome, reply.HasField("service")) == (pb.OUTCOME_NO_SPECTRUM, False)
    controller.change("fail_link", source="C", target="A")
    assert controller.setup("C", "D", gbps).outcome == pb.OUTCOME_NO_SPECTRUM
    controller.change("fail_link", source="C", target="B")
    assert controller.setup("D", "C", gbps).outcome == pb.OUTCOME_LINK_FAILED
    assert controller.status().blocked == 5


@pytest.mark.parametrize(
    ("request_", "reason", "words"),
    [
        *((("A", "B", gbps), "BAD_RATE", "0.001 to 100,000") for gbps in (math.nan, math.inf, 0, -100, 1e-9, 1e300)),
        (("A", "A", 100), "EQUAL_ENDS", "both ends are 'A'"),
        (("a", "B", 100), "UNKNOWN_NODE", "Did you mean 'A'"),
        (("A", "x" * 10**6, 100), "UNKNOWN_NODE", "Describe"),
    ],
)
def test_a_bad_setup_changes_nothing(controller, request_, reason, words):
    before = controller.status()
    with refused(reason, words):
        controller.setup(*request_)
    assert controller.status() == before


def test_a_rate_that_the_table_lacks_gets_a_symmetric_split():
    service = Controller(table_of(scheme="dpps-f")).setup(gbps=150).service
    assert service.off_table
    assert [flow.rate_gbps for flow in service.flows] == [60, 60, 60]
    assert service.guaranteed_gbps == 120


def test_every_list_has_the_types_that_the_kernel_was_compiled_for():
    served = ServedTable(table_of())
    for target in "BEF":
        assert numba.typeof(served.subject_of(Request("A", target, 5))[1].arrays) == numba.typeof(served.listed.arrays)


def test_a_batch_is_ordered_and_survives_bad_items(controller):
    items = [
        (SETUP, 1, 1, 100, pb.OUTCOME_ACCEPTED),
        (SETUP, 1, 2, 100, pb.OUTCOME_KEY_IN_USE),
        (SETUP, 2, 7, 100, pb.OUTCOME_EQUAL_ENDS),
        (SETUP, 2, 36, 100, pb.OUTCOME_UNKNOWN_NODE),
        (SETUP, 2, 2**32 - 1, 100, pb.OUTCOME_UNKNOWN_NODE),
        (SETUP, 2, 1, math.nan, pb.OUTCOME_BAD_RATE),
        (SETUP, 2, 1, -1, pb.OUTCOME_BAD_RATE),
        (SETUP, 2, 4, 100, pb.OUTCOME_NO_DISJOINT_ROUTES),
        (BY_KEY, 2, None, None, pb.OUTCOME_UNKNOWN_SERVICE),
        (99, 1, None, None, pb.OUTCOME_BAD_ACTION),
        (BY_KEY, 1, None, None, pb.OUTCOME_TORN_DOWN),
        (SETUP, 2**64 - 1, 1, 55.5, pb.OUTCOME_ACCEPTED),
        (SETUP, 0, 1, 200, pb.OUTCOME_ACCEPTED),
        (SETUP, 0, 1, 400, pb.OUTCOME_ACCEPTED),
        (BY_KEY, 0, None, None, pb.OUTCOME_UNKNOWN_SERVICE),
        (BY_ID, 0, None, None, pb.OUTCOME_UNKNOWN_SERVICE),
        (BY_ID, 3, None, None, pb.OUTCOME_TORN_DOWN),
    ]
    actions, keys, pairs, rates, outcomes = (
        [x for x in column if x is not None] for column in zip(*items, strict=True)
    )
    reply = controller.change("batch", actions=actions, keys=keys, pairs=pairs, rates_gbps=rates, include_services=True)
    assert (reply.outcomes, reply.ids, reply.off_table_items) == (outcomes, [1, 2, 3, 4], [11])
    assert [service.rate_gbps for service in reply.services] == [100, 55.5, 200, 400]
    assert list(reply.mean_squeezes) == pytest.approx([service.mean_squeeze for service in reply.services])
    assert controller.services() == [reply.services[1], reply.services[3]]
    assert controller.audit().ok


def test_a_batch_with_other_rates_keeps_the_tables_own_splits():
    columns = {"actions": [SETUP] * 2, "keys": [0, 0], "pairs": [1, 1], "rates_gbps": [10, 100]}
    reply = Controller(table_of(scheme="dpps-f")).change("batch", include_services=True, **columns)
    assert [[flow.rate_gbps for flow in service.flows] for service in reply.services] == [[4, 4, 4], [100, 80]]


def test_a_malformed_batch_is_refused_whole(controller):
    assert controller.change("batch").outcomes == []
    for columns in ({"keys": [], "pairs": [1], "rates_gbps": [100]}, {"keys": [1], "pairs": [1]}, {"keys": [1]}):
        with refused("BAD_REQUEST"):
            controller.change("batch", actions=[SETUP], **columns)
    with refused("LIMIT_EXCEEDED", "4,096"):
        controller.change("batch", actions=[BY_ID] * 4097, keys=[1] * 4097)
    with refused("LIMIT_EXCEEDED", "512"):
        controller.change("batch", actions=[BY_ID] * 513, keys=[1] * 513, include_services=True)
    with refused("STATE_CHANGED"):
        controller.change("batch", expected_state_id="another")


def test_batches_block_exactly_what_the_simulator_blocks():
    table = table_of("cost239")
    controller, traffic = Controller(table), PoissonTraffic(offered_traffic(table).class_weights, 330, 1)
    run = Run(table, compile_table(table), traffic.connection_count)
    blocked, squeeze = np.zeros_like(run.blocked), 0
    for batch in islice(poisson_batches(table, 330), 100):
        reply = controller.change("batch", batch)
        run.play(traffic.take(256))
        lost = np.array(reply.outcomes)[np.array(batch.actions) == SETUP] != pb.OUTCOME_ACCEPTED
        classes = np.array(batch.pairs) * 3 + np.searchsorted([100, 200, 400], batch.rates_gbps)
        np.add.at(blocked, classes[lost], 1)
        squeeze += sum(reply.mean_squeezes)
        assert (blocked == run.blocked).all()
    assert blocked.sum() > 100
    assert squeeze == pytest.approx(run.accepted @ table.option_squeeze)
    assert (controller.state.services.in_use() == ~run.allocator.spectrum.free_slots()).all()
    controller.change("release", owner="load")
    assert controller.audit() == pb.AuditResponse(ok=True)


def test_keys_belong_to_their_owner_and_late_teardowns_free_nothing(controller):
    first = controller.setup(owner="a", key=1).service
    second = controller.setup(owner="b", key=1).service
    with refused("KEY_IN_USE"):
        controller.setup(owner="a", key=1)
    controller.change("teardown", owner="a", key=1)
    successor = controller.setup(owner="c").service
    assert without_ids(successor.flows) == without_ids(first.flows)
    with refused("UNKNOWN_SERVICE"):
        controller.change("teardown", id=first.id)
    with refused("STATE_CHANGED"):
        controller.change("teardown", id=successor.id, expected_state_id="another")
    for name, fields in (("teardown", {}), ("teardown", {"id": 2, "key": 1}), ("release", {})):
        with refused("BAD_REQUEST"):
            controller.change(name, **fields)
    assert controller.change("release", owner="nobody").services == 0
    assert controller.services() == [second, successor]
    assert controller.change("release", owner="b") == pb.ReleaseResponse(services=1, freed_slots=5)
    assert controller.change("release", all_owners=True).services == 1


def test_thousands_of_services_survive_a_restart(tmp_path):
    table, count = table_of("topohub:sndlib/nobel-germany", "ksp-ff", groups=1, demands="uniform"), 4096
    network = table.scenario.network
    pairs = [tail * len(network.nodes) + head for tail, head in network.fibres]
    with Controller(table, tmp_path) as controller:
        controller.change("fail_link", link=0)
        for turn in range(3):
            keys = range(turn * count + 1, (turn + 1) * count + 1)
            columns = {"pairs": np.resize(pairs, count).tolist(), "rates_gbps": [1] * count}
            controller.change("batch", owner="many", actions=[SETUP] * count, keys=keys, **columns)
        services = controller.services()
        assert len(services) > count
        assert not any(flow.cut for service in services for flow in service.flows)
        assert (services[0].guaranteed_gbps, controller.audit().ok) == (0, True)
    with Controller(table, tmp_path) as controller:
        assert controller.services() == services
        controller.change("teardown", owner="many", key=services[0].key)
        assert controller.change("release", owner="many").services == len(services) - 1
        assert controller.audit() == pb.AuditResponse(ok=True)


def test_a_retry_gets_the_first_answer(controller):
    first = controller.setup(request_id="one")
    gone = controller.change("teardown", request_id="two", id=1)
    assert controller.setup(request_id="one") == first
    assert controller.change("teardown", request_id="two", id=1) == gone
    assert (controller.status().accepted, controller.status().active_services) == (1, 0)
    with refused("REQUEST_ID_REUSED"):
        controller.setup(gbps=200, request_id="one")
    controller.change("fail_link", request_id="three", link=0)
    with refused("REQUEST_ID_REUSED"):
        controller.change("repair_link", request_id="three", link=0)
    for field in ("request_id", "owner"):
        controller.setup(**{field: "é" * 64})
        with refused("LIMIT_EXCEEDED", "128"):
            controller.setup(**{field: "é" * 65})


def test_a_fast_client_pushes_out_only_its_own_answers(controller):
    def send(owner, number):
        columns = {"actions": [SETUP, BY_KEY], "keys": [1, 1], "pairs": [1], "rates_gbps": [100]}
        return controller.change("batch", request_id=f"{owner}{number}", owner=owner, **columns).ids[0]

    slow = send("slow", 0)
    fast = [send("fast", number) for number in range(contract.REMEMBERED_BATCHES + 1)]
    assert (send("slow", 0), send("fast", 1)) == (slow, fast[1])
    with refused("ANSWER_FORGOTTEN"):
        send("fast", 0)


@pytest.mark.parametrize(("limit", "value"), [("REMEMBERED_ANSWERS", 2), ("REMEMBERED_ANSWER_BYTES", 800)])
def test_the_oldest_answers_are_forgotten(controller, monkeypatch, limit, value):
    monkeypatch.setattr(contract, limit, value)
    assert [controller.setup(request_id=name).service.id for name in "abccb"] == [1, 2, 3, 3, 2]
    with refused("ANSWER_FORGOTTEN"):
        controller.setup(request_id="a")


def test_services_outlive_their_table():
    controller = Controller(table_of(scheme="ksp-ff", groups=1))
    old = controller.setup(owner="first").service
    controller.swap(table_of())
    controller.change("teardown", id=controller.setup(owner="second").service.id)
    assert controller.services() == [old]
    controller.change("teardown", id=old.id)
    assert controller.audit() == pb.AuditResponse(ok=True)


def test_unlisted_rates_leave_little_behind(controller):
    def offer(first):
        for key in range(first, first + 2000, 500):
            rates = [1 + number / 1000 for number in range(key, key + 500)]
            columns = {"actions": [SETUP, BY_KEY] * 500, "keys": [1] * 1000, "pairs": [1] * 500, "rates_gbps": rates}
            assert len(controller.change("batch", **columns).off_table_items) == 500
            controller.events.clear()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    offer(10_000)
    tracemalloc.start()
    try:
        before = offer(0)
        assert offer(2000) + offer(4000) - 2 * before < 2**21
    finally:
        tracemalloc.stop()
