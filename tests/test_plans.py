"""Plans: their bounds, their validity, their inputs and outputs, and applying them."""

import contextlib
import itertools
import json
import random
import signal
import subprocess
from importlib.resources import files
from pathlib import Path

import openpyxl
import pytest

import opdpp
from flexgrid.tables.gnpy_requests import PlacedCarrier
from flexgrid.v1 import controller_pb2 as pb
from opdpp.planning.document import load_plan
from opdpp.studies.limits import load_limits
from tests.support.bands import GOOD, POOR
from tests.support.clients import command
from tests.support.commands import OPDPP
from tests.support.controllers import all_services
from tests.support.daemon import Daemon
from tests.support.gnpy_judge import carrier_verdicts
from tests.support.networks import network_of
from tests.support.orders import CLASSES, DUCT, KM, check_spectrum, places, routes
from tests.support.plans import check_plan, fewest_slots, services_of

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

MESH = network_of(*((*ends, km) for ends, km in KM.items()))
FLAT = {"formats": [{"name": "flat", "bits": 2}]}  # 25 Gb/s in a slot, at any distance
PAIR = network_of(("A", "B", 100))


def scenario_of(topology=MESH, **keys):
    return opdpp.load_scenario(topology=topology, **{"groups": 3, **keys})


def mixed_orders(count, seed=1):
    chance = random.Random(seed)
    orders = []
    for number in range(count):
        source, target, avoided = chance.sample("ABCDEF", 3)
        order = {
            "name": f"K{number}",
            "source": source,
            "target": target,
            "gbps": chance.choice([10, 40, 100, 150, 400]),
        }
        order |= chance.choice([{"class": each["name"]} for each in CLASSES] + [{"protection": "split"}])
        terms = [{"max_latency_ms": 4}, {"max_skew_ms": 2}, {"avoid": [avoided]}, {"diverse_from": [f"K{number // 2}"]}]
        orders.append(order | chance.choice(terms + [{}] * 6) if number else order)
    return orders


def order(name, gbps=25, ends="AB", **rest):
    return {"name": name, "source": ends[0], "target": ends[1], "gbps": gbps, "protection": "none", **rest}


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_optimum_lies_between_the_bound_and_the_plan(seed):
    chance = random.Random(seed)
    scenario = scenario_of(
        network_of(*((*ends, 100) for ends in ("AB", "BC", "CD", "DE", "EA", "BD"))), groups=1, **FLAT
    )
    asked = [(*chance.sample("ABCDE", 2), chance.randint(1, 3)) for _ in range(10)]
    orders = [order(f"K{at}", 25 * slots, source + target) for at, (source, target, slots) in enumerate(asked)]
    plan = opdpp.plan(orders, scenario, seed=seed)
    check_plan(plan, orders, scenario)
    exact = fewest_slots(scenario.graph(), asked, plan.slots_needed)
    assert plan.lower_bound <= exact <= plan.slots_needed <= exact + 1
    assert plan.bound_over == "all routes" or plan.lower_bound == exact


def test_the_bound_counts_the_backups_that_one_cut_lights():
    """A cut leaves two of the three routes, so twelve orders of one slot need six slots."""
    scenario = scenario_of(network_of(*((*ends, 100) for ends in ("AB", "AC", "CB", "AD", "DB"))), **FLAT)
    orders = [order(f"K{at}", 25, "AB") | {"protection": "shared"} for at in range(12)]
    plan = opdpp.plan(orders, scenario, time_budget=2)
    check_plan(plan, orders, scenario)
    assert plan.lower_bound == 6 <= plan.slots_needed


@pytest.mark.parametrize(
    "keys",
    [
        {"slots": 200, "risk_groups": [DUCT]},
        {"slots": 24},
        {"physics": "gn", "slots": 256, "transceivers_per_node": 24, "bidirectional": True},
        {"bands": [POOR, GOOD], "node_disjoint": True},
        {"grooming": True, "slots": 64, "transceivers_per_node": 40},
        {"grooming": True, "bands": [POOR, GOOD]},
    ],
    ids=["risks", "full", "pools", "bands", "groomed", "groomed bands"],
)
@pytest.mark.parametrize("objective", ["spectrum", "cost"])
def test_an_independent_checker_accepts_a_plan_of_mixed_classes_and_terms(keys, objective):
    scenario = scenario_of(classes=CLASSES, **keys)
    orders = mixed_orders(50)
    plan = opdpp.plan(orders, scenario, objective=objective, time_budget=0.5)
    check_plan(plan, orders, scenario)
    assert plan.placed > 10
    assert sum(each["transceivers"] for each in plan.equipment) == plan.cost


def test_nsfnet_has_its_known_bound_and_a_seed_gives_one_plan():
    scenario = opdpp.load_scenario(topology="nsfnet")
    pairs = itertools.permutations(scenario.network.names, 2)
    orders = [order(f"{ends[0]} to {ends[1]}", 100, ends, protection="1+1") for ends in pairs]
    plan = opdpp.plan(orders, scenario, time_budget=2)
    check_plan(plan, orders, scenario)
    assert (plan.lower_bound, plan.bound_over, plan.slots_needed < 70) == (58, "candidate options", True)
    few = [order(f"K{at}", 25, ends) for at, ends in enumerate(["AC", "AF", "DF", "EB", "AC"] * 4)]
    one, other = (opdpp.plan(few, scenario_of(**FLAT), workers=count, time_budget=60) for count in (1, 2))
    assert one == other


def test_priority_goes_before_numbers_and_numbers_before_size():
    scenario = scenario_of(PAIR, slots=4, **FLAT)
    small = [order(f"small {at}") for at in range(4)]
    assert [each["name"] for each in opdpp.plan([order("large", 100), *small], scenario).rejections] == ["large"]
    plan = opdpp.plan([*small, order("large", 75, priority=1)], scenario)
    assert (plan.placed, plan.services[-1]["name"], plan.rejections[0]["reason"]) == (2, "large", "no_spectrum")
    assert [(each["source"], each["rejected_orders"]) for each in plan.limiting_links] == [("A", 3)]


def test_the_cost_objective_takes_fewer_transceivers_and_more_slots():
    scenario = scenario_of(physics="gn", slots=256)
    orders = [order(f"K{at}", 400, "AC", protection="split") for at in range(8)]
    narrow, cheap = (opdpp.plan(orders, scenario, objective=each, time_budget=1) for each in ("spectrum", "cost"))
    assert (cheap.cost, cheap.gap) == (cheap.cost_bound, 0)
    assert cheap.cost < narrow.cost
    assert cheap.slots_needed > narrow.slots_needed


def test_every_row_of_a_sheet_is_placed_or_rejected_with_its_reason(tmp_path):
    (tmp_path / "orders.csv").write_text(
        "Orders 2027\n\nCircuit;From;To;Rate (Mb/s);Protection;Max latency (us);Via;Qty;Disjoint from\n"
        "K1;A;C;50000;1+1;;;2\nK2;A;X;100\nK3;A;S;100;1+1\nK4;A;C;100;none;900\nK5;a;c;100;none;;E\n"
        "K6;A;C;many\nK7;A;C;100;none;;;;K99\nTotal;;;100500\n"
    )
    plan = opdpp.plan(tmp_path / "orders.csv", scenario_of())
    assert [(each.name, each.rate_gbps) for each in services_of(plan)] == [("K1", 50), ("K1", 50), ("K5", 0.1)]
    assert "E" in routes(services_of(plan)[2])[0]
    causes = {"K2": "'X'", "K3": "link 'C' - 'S'", "K4": "max_latency_ms = 0.9", "K6": "'many'", "K7": "'K99'"}
    assert {each["order"]: causes[each["order"]] in each["obstacle"] for each in plan.rejections} == dict.fromkeys(
        causes, True
    )


def test_a_matrix_gives_an_order_for_each_number(tmp_path):
    (tmp_path / "matrix.csv").write_text(",A,B\nA,0,100\nB,50,0\n")
    plan = opdpp.plan(tmp_path / "matrix.csv", scenario_of(PAIR, **FLAT), protection="none")
    assert ([each["rate_gbps"] for each in plan.services], plan.slots_needed, plan.gap) == ([100, 50], 4, 0)
    (tmp_path / "matrix.csv").write_text("some,other\nfile,here\n")
    with pytest.raises(opdpp.InputError, match=r"matrix\.csv"):
        opdpp.plan(tmp_path / "matrix.csv", scenario_of(PAIR))


def test_existing_services_stay_and_an_order_may_be_diverse_from_one(tmp_path):
    (tmp_path / "lit.csv").write_text("service,route,rate,slots\n7,A>B>C,100,2-5\n")
    orders = [order("first", 50, "AB", avoid=["D"]), order("second", 50, "AC", diverse_from=["7"])]
    plan = opdpp.plan(orders, scenario_of(**FLAT), existing=tmp_path / "lit.csv")
    first, second = services_of(plan)
    assert (places(first.flows), routes(second), second.terms.diverse_from) == ([("AB", 50, [0])], ["ADC"], [7])
    assert (plan.slots_needed, plan.lower_bound) == (6, 6)


def test_growth_names_the_first_period_that_lacks_room_and_its_links():
    orders = [order(f"K{at}", 25, "CS") for at in range(4)]
    plan = opdpp.plan(orders, scenario_of(slots=10, **FLAT), growth=0.5, periods=5)
    assert [(each["placed"], each["rejected"]) for each in plan.periods] == [(4, 0), (2, 0), (3, 0), (1, 4), (0, 6)]
    assert (plan.first_failing_period, [each["target"] for each in plan.limiting_links]) == (4, ["S"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["meshTopologyExampleV2_services.json", "meshTopologyExampleV2.xls"])
def test_gnpy_closes_the_plan_for_its_own_example_services(tmp_path, name):
    pytest.importorskip("gnpy")
    examples = Path(str(files("gnpy"))) / "example-data"
    network, equipment = examples / "meshTopologyExampleV2.json", examples / "eqpt_config.json"
    scenario = opdpp.load_scenario(topology=network, equipment=equipment, slots=384)
    plan = opdpp.plan(examples / name, scenario, protection="none", time_budget=2)
    flows = {each["order"]: each["flows"][0] for each in plan.services}
    assert (plan.placed, plan.rejected, len(flows["1"]["nodes"]) >= 4) == (8, 0, True)
    assert not {*flows["3"]["links"]} & {*flows["1"]["links"]} | {*flows["4"]["links"]} & {*flows["5"]["links"]}
    modes = {mode.name: mode for mode in scenario.physics.gn.modes}
    carriers = []
    for flow in flows.values():
        hops = zip(flow["nodes"], flow["nodes"][1:], flow["links"], strict=False)
        fibres = tuple(scenario.network.fibre_of_hop(*hop) for hop in hops)
        offsets = (
            flow["slots"] // flow["carriers"] * (2 * at + 1 - flow["carriers"]) for at in range(flow["carriers"])
        )
        carriers += [PlacedCarrier(fibres, modes[flow["modulation"]], flow["band"]["n"] + each) for each in offsets]
        assert flow["margin_db"] >= 2
    assert set(carrier_verdicts(carriers, scenario, network, equipment, tmp_path)) == {"closes"}


def write_inputs(folder, orders, **keys):
    opdpp.save_table(opdpp.build_table(scenario := scenario_of(classes=CLASSES, **keys)), folder / "table.json")
    keys = ["name", "source", "target", "gbps", "class", "protection", "max_latency_ms", "avoid", "diverse_from"]
    rows = [keys, *([each.get(key, "") for key in keys] for each in orders)]
    lines = (",".join("|".join(cell) if isinstance(cell, list) else str(cell) for cell in row) for row in rows)
    (folder / "orders.csv").write_text("\n".join(lines))
    return scenario, [folder / "orders.csv", "--table", folder / "table.json", "-o", folder / "plan.json"]


def test_users_text_stays_text_in_the_workbook_and_the_report_and_no_input_is_overwritten(tmp_path):
    _, arguments = write_inputs(tmp_path, [order("=1+1"), order("<b>bold</b>", ends="AX")])
    told = subprocess.run([*OPDPP, "plan", *arguments], capture_output=True, text=True, check=True).stdout
    assert "1 placed, 1 rejected" in told
    assert {
        (cell.value, cell.data_type) for cell in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Orders"][2][:3]
    } == {
        ("=1+1", "s"),
        ("line 2", "s"),
    }
    page = (tmp_path / "plan.html").read_text()
    assert ("&lt;b&gt;bold" in page, "<b>bold" in page, page.count("<img")) == (True, False, 2)
    clash = subprocess.run([*OPDPP, "plan", *arguments[:-1], tmp_path / "table.xlsx"], capture_output=True, text=True)
    assert (clash.returncode, "would be lost" in clash.stderr) == (2, True)


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_plan(tmp_path):
    _, arguments = write_inputs(tmp_path, mixed_orders(600), slots=1000)
    with subprocess.Popen(
        [*OPDPP, "plan", *arguments, "--time-budget", "200"], stderr=subprocess.PIPE, text=True
    ) as run:
        next(line for line in run.stderr if line.startswith("Planning"))
        run.send_signal(signal.SIGINT)
        assert run.wait(150) == 0
    plan = load_plan(tmp_path / "plan.json")
    assert (plan.finished, plan.placed > 400) == (False, True)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"slots": 128}, {"grooming": True, "slots": 64}], ids=["whole", "groomed"])
def test_an_applied_plan_gives_exactly_its_flows_however_often_apply_is_killed(tmp_path, keys):
    scenario, arguments = write_inputs(tmp_path, mixed_orders(30), **keys)
    with Daemon(tmp_path / "table.json", "--state", tmp_path / "state") as daemon:
        first = daemon.stub.Setup(pb.SetupRequest(source="A", target="C", rate_gbps=100)).service
        command(daemon, "plan", *arguments, "--from-controller", "--time-budget", 0.5)
        plan = load_plan(tmp_path / "plan.json")
        later = daemon.stub.Setup(pb.SetupRequest(source="A", target="B", rate_gbps=400, protection="1+1")).service
        apply = [*OPDPP, "apply", tmp_path / "plan.json", "--target", daemon.target]
        outdated = subprocess.run(apply, capture_output=True, text=True)
        assert (outdated.returncode, f"that service {later.id} holds" in outdated.stderr) == (1, True)
        command(daemon, "teardown", later.id)
        command(daemon, "link", "drain", "B", "D")
        assert "which is drained" in subprocess.run(apply, capture_output=True, text=True).stderr
        command(daemon, "link", "undrain", "B", "D")
        command(daemon, "revert", "--all")
        assert len(command(daemon, "apply", tmp_path / "plan.json", "--what-if", "--json")["ids"]) == plan.placed
        assert len(all_services(daemon.stub.ListServices)) == 1

        for seconds in (0.3, 0.5, 0.6, 0.7, 0.9):
            with contextlib.suppress(subprocess.TimeoutExpired):
                subprocess.run(apply, capture_output=True, timeout=seconds)
            assert len(all_services(daemon.stub.ListServices)) in (1, 1 + plan.placed)
        command(daemon, "apply", tmp_path / "plan.json")
        assert command(daemon, "apply", tmp_path / "plan.json", "--json")["already_there"] == plan.placed
        live = all_services(daemon.stub.ListServices)
    assert [places(each.flows) for each in live] == [places(each.flows) for each in (first, *services_of(plan))]
    assert [len(each.terms.diverse_from) for each in live[1:]] == [
        len(each.terms.diverse_from) for each in services_of(plan)
    ]
    check_spectrum(live, scenario)


def test_the_bound_on_load_is_exact_on_one_link_and_repacking_lies_between_it_and_first_fit():
    one_link = opdpp.build_table(scenario_of(PAIR, slots=20, rates_gbps=[50], **FLAT), "ksp-ff")
    repacked, bound = load_limits(one_link, 0.02, 10, 1)
    assert bound == pytest.approx(20 / 0.98)
    assert repacked == pytest.approx(2 * 5.084, rel=0.04)  # Erlang B for ten circuits, each way
    table = opdpp.build_table(scenario_of(slots=64))
    carried = opdpp.capacity(table, blocking=0.02, requests=100_000).load_erlang
    repacked, bound = load_limits(table, 0.02, carried, 1)
    assert 1.05 * carried < repacked < bound
    arguments = ["capacity", "--topology", "nsfnet", "--scheme", "sbpp", "--blocking", "0.05", "--requests", "20000"]
    told = json.loads(subprocess.check_output([*OPDPP, *arguments, "--bound", "--json"], stderr=subprocess.DEVNULL))
    assert (told["repacked_load_erlang"], told["bound_erlang"] > told["load_erlang"]) == (None, True)
