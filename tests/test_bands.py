"""Bands in scenarios, tables, scores, searches, the controller and the exports."""

import json
import random
import subprocess
import warnings

import numpy as np
import pytest

import opdpp
from flexgrid.physics.band import band_of, reserved_slots
from flexgrid.simulation.live_run import LiveRun
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.describe import export_rows, pair_options
from flexgrid.tables.gnpy_requests import gnpy_requests
from flexgrid.v1 import controller_pb2 as pb
from tests.support.bands import GOOD, POOR, bands_of, check_bands, gnpy_multiband_example
from tests.support.clients import command
from tests.support.commands import OPDPP
from tests.support.controllers import Controller, all_services, refused
from tests.support.daemon import Daemon
from tests.support.gnpy_judge import verdicts
from tests.support.orders import CLASSES, KM, check_spectrum, classed_table, places

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

FAR = {ends: 2 * km for ends, km in KM.items()}
PARTLY = [POOR, GOOD | {"links": [list(ends) for ends in KM if ends != "BC"]}]


def banded(scheme="pdpp3s-fm", km=FAR, classes=(), bands=PARTLY, **flags):
    return classed_table(list(classes), km, scheme, bands=bands, **flags)


def test_presets_share_one_numbering_and_the_gap_is_reserved():
    scenario = opdpp.load_scenario(topology="nsfnet", bands="c + l")
    assert [(band.name, band.start_thz) for band in scenario.spectrum.bands] == [("C", 191.3), ("L", 186.1)]
    assert scenario.spectrum.band_slots == [range(416, 800), range(384)]
    assert np.flatnonzero(reserved_slots(scenario).any(axis=0)).tolist() == [*range(384, 416)]
    touching = opdpp.load_scenario(topology="nsfnet", bands=[POOR, GOOD | {"slots": 32}])
    assert np.flatnonzero(reserved_slots(touching)[0]).tolist() == [31]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"bands": ["C", {"name": "wide", "start_thz": 190, "slots": 200}]}, "'wide' ends at 192.5 THz.*band 'C'"),
        ({"bands": ["L", {"name": "E", "start_thz": 201.5, "slots": 200}]}, "bands 'L' to 'E' span 17.9 THz"),
        ({"bands": [{"name": "O", "start_thz": 225, "slots": 200}]}, "start_thz of band 'O'"),
        ({"bands": ["C", {"name": "L", "start_thz": 186.101}]}, "'C' starts 415.92 slots above band 'L'"),
        ({"bands": "C+X"}, "band 'X' is none of the presets"),
        ({"bands": "C+c"}, "same name"),
        ({"bands": "C", "slots": 64}, "leave out the spectrum's slots"),
        ({"bands": "C", "physics": "standard"}, "only the gn physics has bands"),
        ({"bands": [{"name": "C", "links": [["0", "1"]]}]}, "link '0' - '2' has no band"),
        ({"bands": [{"name": "C", "links": [["0", "5"]]}]}, "band 'C': no link joins"),
        ({"best_launch": True}, "give --bands"),
    ],
)
def test_bad_bands_are_refused_by_name(keys, words):
    with pytest.raises(opdpp.InputError, match=words):
        opdpp.load_scenario(topology="nsfnet", **keys)


def test_a_wide_single_band_gets_a_notice_and_a_c_band_none():
    with pytest.warns(opdpp.Notice, match="15 THz wide.*--bands"):
        opdpp.load_scenario(topology="nsfnet", physics="gn", slots=1200, start_thz=186)
    with warnings.catch_warnings(action="error"):
        opdpp.load_scenario(topology="nsfnet", physics="gn", slots=384)
        opdpp.load_scenario(topology="nsfnet", bands="S+C+L")


@pytest.mark.parametrize("keys", [{"slots": 80}, {"slots": 96}, {"slots": 7}, {"bands": "C+L"}])
def test_on_a_fixed_grid_each_slot_is_centred_on_an_itu_frequency(keys):
    spectrum = opdpp.load_scenario(topology="nsfnet", physics="gn", slot_ghz=50, **keys).spectrum
    assert all(band_of(spectrum, slot, 1).n % 8 == 0 < band_of(spectrum, slot, 1).m for slot in range(spectrum.slots))


def test_a_transceiver_tunes_only_over_its_own_band(tmp_path):
    header = "name,rate_gbps,baud_gbd,width_ghz,osnr_db,min_thz,max_thz\n"
    (tmp_path / "modes.csv").write_text(f"{header}c,100,32,50,12,191.3,196.1\nl,100,32,50,12,187,190.9\n")
    with pytest.warns(opdpp.Notice) as notices:
        table = banded("ksp-ff", {"AB": 100}, bands="S+C+L", transceivers=tmp_path / "modes.csv")
    assert "tunes over band 'S'" in str(notices[0].message)
    assert "in band 'L' the equipment cannot serve slots 0-71" in str(notices[1].message)
    segments = [option.flows[0].segments[0] for option in pair_options(table, 1) if option.rate_gbps == 100]
    assert {(each.mode, each.bands) for each in segments} == {("c", ("C",)), ("l", ("L",))}
    for order, first in (("SCL", "C"), ("LSC", "L")):
        assert bands_of(Controller(table.with_policy(band_order=order)).setup("A", "B").service) == [[first]]


def test_options_know_their_bands_and_survive_their_file(tmp_path):
    table = banded("ksp-ff", {"AB": 450}, bands=[POOR, GOOD], rates_gbps=[400])
    good, poor = (option.flows[0].segments[0] for option in pair_options(table, 1))
    assert (good.bands, poor.bands, good.slots < poor.slots) == (("good",), ("poor", "good"), True)
    assert [row[-1] for row in export_rows(table)][:3] == ["bands", "good", "poor|good"]
    opdpp.save_table(table := banded().with_policy(band_order=["good", "poor"]), path := tmp_path / "t.json")
    assert opdpp.load_table(path).id == table.id != banded().id
    document = json.loads(path.read_text())
    document["pairs"][0]["lists"][0]["bands"][0] = "X"
    path.write_text(json.dumps(document))
    with pytest.raises(opdpp.InputError, match="give one of the scenario's bands for each option"):
        opdpp.load_table(path)
    with pytest.raises(opdpp.InputError, match="name each of poor, good once"):
        table.with_policy(band_order=["good"])


def test_the_policy_orders_the_bands_and_one_service_may_lie_in_both():
    table = banded("1+1", {"AB": 50, "BC": 50, "AC": 50}, bands=[POOR, GOOD | {"links": [["A", "C"]]}])
    assert bands_of(Controller(table).setup("A", "C").service) == [["good"], ["poor"]]
    for fit in ("first", "last", "best", "exact", "random"):
        controller = Controller(table.with_policy(fit=fit, band_order=["poor", "good"]))
        assert bands_of(controller.setup("A", "C").service) == [["poor"], ["poor"]]


@pytest.mark.parametrize(
    ("policy", "flags"),
    [
        ({}, {"classes": CLASSES}),
        ({"retune": 3}, {"bidirectional": True}),
        ({"admission": "adaptive"}, {}),
        ({"retune": 2}, {"grooming": True}),
        ({}, {"grooming": True, "classes": CLASSES}),
    ],
    ids=["classes", "retuning", "adaptive", "groomed retuning", "groomed classes"],
)
def test_every_lightpath_closes_in_its_band_through_cuts_and_changes(policy, flags):
    table = banded(**flags).with_policy(**policy)
    controller = Controller(table, restore=True)
    chance = random.Random(1)
    seen = set()
    band_of_lightpath = {}
    for step in range(400):
        order = {"service_class": chance.choice(table.scenario.class_names)}
        order |= {"terms": {"max_skew_ms": 8}} if step % 7 == 0 else {}
        controller.setup(*chance.sample("ABCDEF", 2), chance.choice([100, 200, 400, 150]), **order)
        ids = [service.id for service in controller.state.services]
        if len(ids) > 12 and step % 3:
            controller.change("teardown", id=chance.choice(ids))
        if step % 25 == 24:
            controller.change("modify", id=controller.services()[0].id, rate_gbps=200)
            link = chance.randrange(len(KM))
            for change in ("fail_link", "repair_link"):
                controller.change(change, link=link)
                controller.settle()
            if step % 50 == 49:
                controller.change("revert", all_services=True)
            services = controller.services()
            check_bands(services, table.scenario)
            check_spectrum(services, table.scenario)
            for service in controller.state.services:
                for lightpath in (each for flow in service.flows for each in flow.lightpaths):
                    band = table.scenario.spectrum.bands_at(lightpath.first_slot)
                    assert band_of_lightpath.setdefault(lightpath.id, band) == band, "retuning left the band"
            seen |= {name for service in services for flow in bands_of(service) for name in flow}
    status = controller.status()
    assert (seen, controller.audit().ok) == ({"poor", "good"}, True)
    assert min(status.blocked, status.restorations, status.moves or policy != {"retune": 3}) > 0


def test_restoration_takes_a_wider_mode_in_the_poor_band_when_the_good_one_is_full():
    table = banded("ksp-ff", {"AB": 50, "AC": 225, "CB": 225}, bands=[POOR, GOOD], groups=1)
    controller = Controller(table, restore=True)
    for _ in range(7):
        controller.setup("A", "C", 100, flows=[{"nodes": "AC", "rate_gbps": 100}])
    id = controller.setup("A", "B", 400).service.id
    controller.change("fail_link", source="A", target="B")
    controller.settle()
    assert (controller.service(id).kept_gbps, bands_of(controller.service(id))) == (400, [["poor"]])
    check_bands(controller.services(), table.scenario)
    with refused("BAD_FLOWS", "no band in which a mode closes"):
        controller.setup("C", "B", 100, flows=[{"nodes": "CB", "rate_gbps": 100, "first_slots": [29]}])
    with refused("BAD_FLOWS", "its modes are not the best of any band"):
        controller.setup("C", "B", 100, flows=[{"nodes": "CB", "rate_gbps": 100, "modes": ["no such mode"]}])


def test_scores_show_each_band_and_the_fast_path_agrees_with_the_live_network():
    table = banded().with_policy(band_order=["good", "poor"])
    scores = opdpp.simulate(table, load=8, requests=6000)
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 8, 1)
    run = LiveRun(table)
    run.offer(traffic, 1000)
    run.end_warmup()
    assert run.measure(traffic, 6000) == scores
    assert scores.utilization_by_band["good"] > scores.utilization > scores.utilization_by_band["poor"] > 0

    def lowest(request, options, spectrum):
        fitting = ((option, [*map(spectrum.next_fit, option.segments)]) for option in options)
        return next(((option, starts) for option, starts in fitting if min(starts) >= 0), None)

    assert opdpp.simulate(table, load=8, requests=6000, policy=lowest).blocked == scores.blocked > 0
    lone = banded("ksp-ff", {"AB": 450}, bands=[POOR, GOOD], rates_gbps=[400])
    with pytest.raises(opdpp.InputError, match="outside the bands in which its mode closes"):
        opdpp.simulate(lone, load=1, requests=10, policy=lambda request, options, spectrum: (options[0], [32]))


@pytest.mark.parametrize("flags", [{}, {"grooming": True}], ids=["whole", "groomed"])
def test_the_optimizer_learns_to_spare_the_band_that_only_some_flows_can_do_without(tmp_path, flags):
    # Long flows close only in the good band, so short ones should begin in the poor one.
    bands = [GOOD, POOR | {"noise_figure_db": 15}]
    traffic = {"demands": {("A", "B"): 1, ("A", "C"): 1}, "rates_gbps": [100], "regenerators": "none"}
    scenario = banded("ksp-ff", {"AB": 60, "BC": 700}, bands=bands, **traffic, **flags).scenario
    effort = {"population": 4, "generations": 2, "evaluation_requests": 5000, "holdout_requests": 20_000}
    result = opdpp.optimize(scenario, load=16 if flags else 4, unprotected=True, **effort)
    opdpp.save_front(result.front, tmp_path / "front.json")
    table = opdpp.load_front(tmp_path / "front.json").table(0)
    assert (sorted(table.policy.band_order), table.id) == (["good", "poor"], result.front.table(0).id)
    assert table.policy.band_order == ("poor", "good") or flags  # grooming's cheapest mode closes only in the good one
    assert list(result.scores.utilization_by_band) == ["good", "poor"]


def test_a_reload_adds_a_band_under_live_services_and_flags_the_flows_that_it_breaks(tmp_path):
    km = {"AB": 300, "BC": 300}
    before = banded("ksp-ff", km, bands="C", rates_gbps=[400])
    after = banded("ksp-ff", km, bands=["C", {"name": "L", "links": [["A", "B"]]}], rates_gbps=[400])
    with Controller(before, tmp_path) as controller:
        upgraded, other = (controller.setup(*ends, 400).service for ends in ("AB", "BC"))
        controller.swap(after)
        assert "band 'L' is added on 1 link" in controller.events[-1].change.differences
    with Controller(after, tmp_path) as controller:
        now = controller.services()
        assert [each.flows[0].band for each in now] == [upgraded.flows[0].band, other.flows[0].band]
        assert [each.flows[0].unclosed for each in now] == [True, False]
        stated = [{"nodes": "AB", "rate_gbps": 400, "first_slots": [0]}]
        assert bands_of(controller.setup("A", "B", 400, flows=stated).service) == [["L"]]
        with refused("OTHER_NETWORK", "outside the new 384"):
            controller.swap(before)


def test_services_in_both_bands_are_exported_and_adopted(tmp_path):
    opdpp.save_table(table := banded(), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json") as daemon:
        for ends in ("AC", "AB", "DF", "EC", "AC"):
            daemon.stub.Setup(pb.SetupRequest(source=ends[0], target=ends[1], rate_gbps=400))
        before = [places(each.flows) for each in all_services(daemon.stub.ListServices)]
        (tmp_path / "s.csv").write_text(command(daemon, "services", "--csv"))
        command(daemon, "release", "--all")
        assert command(daemon, "adopt", tmp_path / "s.csv", "--json")["flagged"] == []
        services = all_services(daemon.stub.ListServices)
        told = daemon.stub.Describe(pb.DescribeRequest()).bands
    assert [places(each.flows) for each in services] == before
    assert [(band.name, band.first_slot, len(band.links)) for band in told] == [("poor", 32, 11), ("good", 0, 10)]
    check_bands(services, table.scenario)


def test_gsnr_gives_each_band_and_plots_it(tmp_path):
    arguments = ["gsnr", "--topology", "nsfnet", "--bands", "S+C+L", "0>1>3", "--json", "--plot", tmp_path / "q.svg"]
    (route,) = json.loads(subprocess.check_output([*OPDPP, *arguments]))["routes"]
    assert route["gsnr_db"] == route["bands"][0]["gsnr_db"] < route["bands"][1]["gsnr_db"] - 4
    for band in route["bands"]:
        assert min(point["gsnr_db"] for point in band["profile"]) == pytest.approx(band["gsnr_db"], abs=0.1)
    assert "Frequency (THz)" in (tmp_path / "q.svg").read_text()


@pytest.mark.slow
def test_gnpy_assigns_and_closes_the_segments_of_its_multi_band_example_in_both_bands(tmp_path):
    pytest.importorskip("gnpy")
    network, equipment = gnpy_multiband_example(tmp_path)
    table = opdpp.build_table(opdpp.load_scenario(topology=network, equipment=equipment))
    assert [(band.name, len(band.links)) for band in table.scenario.spectrum.bands] == [("C", 0), ("L", 1)]
    requests = gnpy_requests(table, 60)["path-request"]
    centres = [each["path-constraints"]["te-bandwidth"]["effective-freq-slot"][0]["N"] for each in requests]
    assert min(centres) < -500 < max(centres)  # 190 THz
    assert set(verdicts(requests, network, equipment, tmp_path)) == {"closes"}
    with pytest.raises(opdpp.InputError, match="no amplifiers for band 'S'"):
        opdpp.load_scenario(topology=network, equipment=equipment, bands="S+C+L")
