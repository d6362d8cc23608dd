"""No service gets a frequency that an amplifier or a laser cannot serve."""

import numpy as np
import pytest
from msgspec.structs import replace

import opdpp
from flexgrid.base.errors import InputError
from flexgrid.physics.band import range_of, reserved_slots
from flexgrid.tables.gnpy_requests import gnpy_request, gnpy_requests
from flexgrid.v1 import controller_pb2 as pb
from tests.support.commands import run
from tests.support.controllers import Controller, refused
from tests.support.daemon import Daemon
from tests.support.gnpy_judge import carrier_verdicts, live_carriers, sample_with_extremes, verdicts
from tests.support.ring_inputs import EQUIPMENT, INPUTS, RING, edited, gsnr_db, insert, needs_gnpy, ring
from tests.support.topologies import with_notices

L_BAND = INPUTS / "band-l-equipment.json"
NARROW = INPUTS / "band-narrow-equipment.json"
MODE = '[[modes]]\nname = "{}"\nrate_gbps = 100\nbaud_gbd = 32\nwidth_ghz = 50\nosnr_db = 12\n'


def usable(scenario, link=0):
    free = np.flatnonzero(~reserved_slots(scenario)[2 * link])
    return str(range_of(scenario.spectrum, free[0], len(free)))


@needs_gnpy
def test_an_l_band_library_lights_services_in_the_l_band(tmp_path):
    run("table", "build", "--topology", RING, "--equipment", L_BAND, "--slots", 384, "-o", tmp_path / "table.json")
    with Daemon(tmp_path / "table.json") as daemon:
        service = daemon.stub.Setup(pb.SetupRequest(source="Ash", target="Birch", rate_gbps=100)).service
        assert "outside" not in daemon.log
    assert {flow.band.centre_thz for flow in service.flows} == {186.525}


@needs_gnpy
def test_a_narrow_library_carries_only_what_its_band_holds():
    scenario, notices = ring(equipment=NARROW, slots=384)
    assert usable(scenario) == "192 to 194 THz"
    assert "cannot serve slots 160-383 (194 to 196.8 THz)" in notices
    scores = opdpp.simulate(opdpp.build_table(scenario, "1+1"), load=100, requests=5000, seed=1)
    assert scores.blocking == pytest.approx(0.46, abs=0.02)


@pytest.mark.parametrize(
    ("keys", "band"),
    [
        ({"slots": 384}, "191.325 to 196.125 THz"),
        ({"slots": 800}, "191.325 to 196.125 THz"),
        ({"slots": 96, "slot_ghz": 50}, "191.325 to 196.125 THz"),
        ({"slots": 384, "start_thz": 191}, "191.325 to 195.8 THz"),
        ({"slots": 800, "transceivers": "openzr+"}, "191.325 to 196.125 THz"),
        ({"slots": 800, "transceivers": INPUTS / "modes-as-csv.csv"}, "191.3 to 196.1 THz"),
        ({"slots": 128, "start_thz": 187, "transceivers": INPUTS / "modes-as-csv.csv"}, "187 to 188.6 THz"),
        ({"slots": 128, "topology": "cost239", "equipment": L_BAND}, "186.5 to 188.1 THz"),
        (
            {"topology": "cost239", "equipment": L_BAND, "transceivers": INPUTS / "modes-as-csv.csv"},
            "186.425 to 188.025 THz",
        ),
        (
            {"slots": 384, "topology": "cost239", "equipment": NARROW, "transceivers": "openroadm"},
            "191.925 to 194.075 THz",
        ),
    ],
)
def test_the_band_fits_the_catalogue_and_the_amplifiers(keys, band):
    scenario, notices = ring(**keys)
    assert usable(scenario) == band
    assert ("never used" in notices) == bool(scenario.spectrum.reserved)


def test_slots_beyond_the_equipment_add_neither_capacity_nor_noise():
    real, wide = (ring(slots=slots)[0] for slots in (384, 800))
    assert wide.physics == real.physics
    blocked = [opdpp.simulate(opdpp.build_table(each, "1+1"), load=200, requests=5000).blocked for each in (real, wide)]
    assert blocked[0] == blocked[1] > 0


@pytest.mark.parametrize(
    ("keys", "table_id"),
    [
        ({}, "3f09b9306d6c7005"),
        ({"slots": 320}, "b9ad33bc4ed0da5d"),
        pytest.param({"equipment": EQUIPMENT}, "a815f0c9bf81964c", marks=needs_gnpy),
        pytest.param({"equipment": EQUIPMENT, "slots": 384, "start_thz": 191.3}, "0a54f5996803d74c", marks=needs_gnpy),
        # The outermost carriers are centred on the ends of the lasers' range.
        pytest.param({"equipment": NARROW, "slots": 164, "start_thz": 191.975}, "78324180fcbc77b7", marks=needs_gnpy),
    ],
)
def test_a_band_that_fits_keeps_the_table_id_of_release_1_1(keys, table_id):
    scenario, notices = ring(**keys)
    assert (opdpp.build_table(scenario, "1+1").id, notices) == (table_id, "")


def test_a_band_whose_unusable_slots_the_user_reserved_stays():
    scenario, notices = ring(slots=384, reserved="0-25")
    assert (scenario.spectrum.start_thz, len(scenario.spectrum.reserved), notices) == (None, 1, "")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start_thz": 187}, "no slot of 187 to 188.6 THz can be used: .* 191.325 to 196.125 THz"),
        ({"equipment": L_BAND, "transceivers": "openroadm"}, "the amplifiers pass 186.4 to 190.6 THz"),
    ],
)
def test_a_band_with_no_usable_slot_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        ring(**keys)


@needs_gnpy
def test_one_narrow_amplifier_limits_only_its_link(tmp_path):
    def add_type(library):
        narrow = {"type_variety": "narrow", "f_min": 192e12, "f_max": 195e12, "allowed_for_design": False}
        library["Edfa"].append(library["Edfa"][0] | narrow)

    amplifier = {"uid": "old", "type": "Edfa", "type_variety": "narrow"}
    network = edited(RING, tmp_path, lambda each: insert(each, "fibre Birch-Ash", "roadm Ash", amplifier))
    equipment = edited(EQUIPMENT, tmp_path, add_type)
    scenario, notices = ring(network, equipment=equipment, slots=384)
    assert [usable(scenario, link) for link in range(3)] == ["192 to 195 THz", *["191.3 to 196.1 THz"] * 2]
    assert "0-55 (191.3 to 192 THz on 'Ash' - 'Birch')" in notices
    requests = gnpy_requests(opdpp.build_table(scenario))["path-request"]
    assert set(verdicts(requests, network, equipment, tmp_path)) == {"closes"}


@needs_gnpy
def test_a_transceiver_of_another_band_is_left_out_and_named():
    scenario, notices = ring(equipment=INPUTS / "library-with-l-band-card.json")
    assert gsnr_db(scenario) == pytest.approx(27.18, abs=0.005)
    assert [mode.name for mode in scenario.physics.gn.modes] == ["card 100G", "card 200G"]
    assert "'l-card' (186.5 to 190.5 THz)" in notices


@pytest.mark.parametrize(
    ("keys", "modes", "band"),
    [({"slots": 384}, ["full", "most"], "192 to 196 THz"), ({"start_thz": 187}, ["long"], "187 to 188.6 THz")],
)
def test_the_modes_that_stay_share_the_usable_slots(tmp_path, keys, modes, band):
    lasers = {"long": (186.5, 191.4), "full": (191.3, 196.1), "most": (192, 196), "fixed": (193.1, 193.1)}
    text = "".join(f"{MODE.format(name)}min_thz = {low}\nmax_thz = {high}\n" for name, (low, high) in lasers.items())
    (tmp_path / "modes.toml").write_text(text)
    scenario, notices = ring(transceivers=tmp_path / "modes.toml", **keys)
    assert ([mode.name for mode in scenario.physics.gn.modes], usable(scenario)) == (modes, band)
    assert all(repr(name) in notices for name in lasers.keys() - modes)


@needs_gnpy
@pytest.mark.parametrize("keys", [{}, {"slots": 384}, {"guard_slots": 1, "reserved": "0-9"}])
def test_an_export_has_the_frequency_that_the_controller_gives(tmp_path, keys):
    table = opdpp.build_table(ring(equipment=EQUIPMENT, rates_gbps=[100], **keys)[0], "1+1")
    (request,) = gnpy_requests(table, sample=1)["path-request"]
    with Controller(table, tmp_path) as controller:
        controller.setup("Ash", "Birch", 100)
        band = controller.services()[0].flows[0].band
    assert request["path-constraints"]["te-bandwidth"]["effective-freq-slot"] == [{"N": band.n, "M": 4}]


@needs_gnpy
def test_a_request_that_finds_no_room_still_has_a_frequency_of_the_band():
    table = opdpp.build_table(ring(equipment=EQUIPMENT, slots=4, rates_gbps=[100])[0], "1+1")
    exported, notices = with_notices(gnpy_requests, table)
    slots = [each["path-constraints"]["te-bandwidth"]["effective-freq-slot"] for each in exported["path-request"]]
    assert slots == [[{"N": 48, "M": 4}]] * 12
    assert "NO_SPECTRUM" in notices


@needs_gnpy
@pytest.mark.parametrize("equipment", [EQUIPMENT, L_BAND, NARROW], ids=lambda path: path.stem)
def test_gnpy_assigns_and_closes_the_lightpaths_of_a_full_controller(tmp_path, equipment):
    scenario, _ = ring(equipment=equipment, slots=384, bidirectional=True)
    opdpp.save_table(opdpp.build_table(scenario, "1+1"), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json") as daemon:
        live = live_carriers(daemon.stub, scenario, setups=150, seed=1)
    assert 6.25 * (live[-1].n - live[0].n) + 50 == 12.5 * (~reserved_slots(scenario)[0]).sum()
    sample = sample_with_extremes(live, 12, seed=1)
    assert carrier_verdicts(sample, scenario, RING, equipment, tmp_path) == ["closes"] * 12


@needs_gnpy
def test_gnpy_closes_the_lightpaths_of_a_groomed_controller_and_the_export_has_them_all(tmp_path):
    scenario, _ = ring(equipment=EQUIPMENT, slots=64, grooming=True)
    table = opdpp.build_table(scenario, "1+1")
    opdpp.save_table(table, tmp_path / "table.json")
    with Daemon(tmp_path / "table.json") as daemon:
        live = live_carriers(daemon.stub, scenario, setups=60, seed=1)
    sample = sample_with_extremes(live, 12, seed=1)
    assert carrier_verdicts(sample, scenario, RING, EQUIPMENT, tmp_path) == ["closes"] * 12

    def lighting(request):
        return str(request["explicit-route-objects"]), request["path-constraints"]["te-bandwidth"]["trx_mode"]

    exported = with_notices(gnpy_requests, table)[0]["path-request"]
    assert {lighting(gnpy_request(scenario, "", each)) for each in live} <= set(map(lighting, exported))
    assert set(verdicts(exported, RING, EQUIPMENT, tmp_path)) == {"closes"}


def test_a_reload_with_more_slots_stays_within_the_equipment(tmp_path):
    with Controller(opdpp.build_table(ring()[0], "1+1"), tmp_path) as controller:
        controller.setup("Ash", "Birch", 100)
        before = controller.services()[0].flows[0].band
        controller.swap(opdpp.build_table(ring(slots=320)[0], "1+1"))
        assert controller.services()[0].flows[0].band == before
        assert str(range_of(controller.state.spectrum)) == "191.4 to 195.4 THz"


def test_a_reload_does_not_keep_the_band_of_other_equipment(tmp_path):
    with Controller(opdpp.build_table(ring("cost239", equipment=L_BAND, groups=1)[0], "1+1"), tmp_path) as controller:
        controller.swap(opdpp.build_table(ring("cost239", groups=1)[0], "1+1"))
        assert str(range_of(controller.state.spectrum)) == "192.6 to 194.2 THz"


def test_a_reload_never_keeps_the_band_where_the_new_table_was_not_made_for():
    controller = Controller(opdpp.build_table(ring(start_thz=191.5)[0], "1+1"))
    controller.setup("Ash", "Birch", 100)
    with refused("OTHER_NETWORK", "their slots lie outside the new 128"):
        controller.swap(opdpp.build_table(ring()[0], "1+1"))
    controller.change("teardown", id=1)
    controller.swap(opdpp.build_table(ring()[0], "1+1"))
    assert str(range_of(controller.state.spectrum)) == "192.6 to 194.2 THz"


def test_a_stored_table_is_checked_against_a_built_in_catalogue(tmp_path):
    scenario, _ = ring(slots=800)
    opdpp.save_table(opdpp.build_table(scenario, "1+1"), tmp_path / "fitted.json")
    assert with_notices(opdpp.load_table, tmp_path / "fitted.json")[1] == ""
    unfitted = replace(scenario, spectrum=replace(scenario.spectrum, reserved=()))
    opdpp.save_table(opdpp.build_table(unfitted, "1+1"), tmp_path / "unfitted.json")
    assert "slots 386-799" in with_notices(opdpp.load_table, tmp_path / "unfitted.json")[1]


@needs_gnpy
def test_a_stored_table_is_checked_against_the_equipment_file_beside_it(tmp_path):
    library = edited(L_BAND, tmp_path, lambda _: None)
    scenario, _ = ring(equipment=library)
    opdpp.save_table(opdpp.build_table(scenario, "1+1"), tmp_path / "fitted.json")
    assert with_notices(opdpp.load_table, tmp_path / "fitted.json")[1] == ""
    centred = replace(scenario, spectrum=replace(scenario.spectrum, start_thz=None))
    opdpp.save_table(opdpp.build_table(centred, "1+1"), tmp_path / "centred.json")
    warning = "slots 0-127 (192.6 to 194.2 THz) lie outside the range of band-l-equipment.json's lasers, 186.5 to 190.5"
    assert warning in with_notices(opdpp.load_table, tmp_path / "centred.json")[1]
    for other_content in (L_BAND.read_text().replace('"100G"', '"another"'), "no JSON"):
        library.write_text(other_content)
        assert with_notices(opdpp.load_table, tmp_path / "centred.json")[1] == ""
