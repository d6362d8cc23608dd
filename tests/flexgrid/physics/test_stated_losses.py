"""What a GNPy network states about its lines reaches the figures, or is refused."""

from itertools import cycle

import pytest

from flexgrid.base.errors import InputError
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.explain import explain_route, route_of
from tests.support.commands import run
from tests.support.ring_inputs import EQUIPMENT, INPUTS, RING, edited, gsnr_db, insert, needs_gnpy, ring
from tests.support.topologies import workbook

PLAIN_DB = 27.80


def element(network, uid="fibre Ash-Birch"):
    return next(each for each in network["elements"] if each["uid"] == uid)


def with_params(folder, **params):
    return edited(RING, folder, lambda network: element(network)["params"].update(params))


def fibre(uid, km):
    params = {"length": km, "length_units": "km", "loss_coef": 0.2}
    return {"uid": uid, "type": "Fiber", "type_variety": "G652", "params": params}


def test_splices_and_connectors_count_without_an_equipment_file():
    scenario, _ = ring(INPUTS / "stated-loss-splices.json")
    assert gsnr_db(scenario) == pytest.approx(22.36, abs=0.05)  # GNPy's with the same noise figure, as below
    assert gsnr_db(scenario, "Birch>Ash") == pytest.approx(PLAIN_DB, abs=0.005)


@pytest.mark.parametrize(
    ("params", "keys"),
    [
        ({"loss_coef": 0.3}, {"loss_db_per_km": 0.3}),
        ({"loss_coef": "0.15"}, {"loss_db_per_km": 0.15}),
        ({"loss_coef": {"frequency": [194.4e12, 192.4e12], "value": [0.4, 0.2]}}, {"loss_db_per_km": 0.3}),
        ({"loss_coef_per_frequency": [{"frequency": 193e12, "loss_coef_value": 0.3}]}, {"loss_db_per_km": 0.3}),
        ({"con_in": 2, "con_out": 3}, {"connector_in_db": 2, "connector_out_db": 3}),
        ({"att_in": 6}, {"connector_in_db": 6}),
        ({"lumped_losses": [{"position": 70, "loss": 6}]}, {"connector_out_db": 6}),
    ],
)
def test_a_stated_loss_costs_what_the_same_key_of_a_scenario_does(tmp_path, params, keys):
    stated = gsnr_db(ring(with_params(tmp_path, **params))[0])
    assert stated == pytest.approx(gsnr_db(ring(**keys)[0]), abs=0.002)
    assert abs(stated - PLAIN_DB) > 0.1


@pytest.mark.parametrize(
    ("added", "loss_db"),
    [
        ({"type": "Fused", "params": {"loss": 7}}, 7),
        ({"type": "Fused"}, 1),
        ({"type": "Edfa", "operational": {"in_voa": 4}}, 4),
    ],
)
def test_other_elements_add_their_loss_to_the_span(tmp_path, added, loss_db):
    path = edited(RING, tmp_path, lambda each: insert(each, "fibre Ash-Birch", "roadm Birch", {"uid": "x", **added}))
    assert gsnr_db(ring(path)[0]) == pytest.approx(gsnr_db(ring(connector_out_db=loss_db)[0]), abs=0.002)


def _same_noise_figure(library):
    amplifier = {"type_def": "fixed_gain", "nf0": 6.5, "gain_min": 0, "gain_flatmax": 45, "p_max": 30}
    library["Edfa"] = [{"type_variety": "plain", "allowed_for_design": True, **amplifier}]


@needs_gnpy
@pytest.mark.parametrize(
    "leading",
    [
        [],
        [{"type": "Fused", "params": {"loss": 0}}],  # the way to say that there is no booster
        [{"type": "Fused", "params": {"loss": 5}}, {"type": "Edfa"}],
        [{"type": "Edfa", "operational": {"in_voa": 6}}],
    ],
    ids=["splices", "no booster", "joint before the booster", "attenuator in the booster"],
)
def test_stated_losses_cost_what_they_do_in_gnpy_with_the_same_amplifiers(tmp_path, leading):
    elements = [{"uid": f"x{number}", **each} for number, each in enumerate(leading)]
    source = RING if leading else INPUTS / "stated-loss-splices.json"
    network = edited(source, tmp_path, lambda each: insert(each, "roadm Ash", "fibre Ash-Birch", *elements))
    by_gnpy = gsnr_db(ring(network, equipment=edited(EQUIPMENT, tmp_path, _same_noise_figure))[0])
    assert gsnr_db(ring(network)[0]) == pytest.approx(by_gnpy, abs=0.1)
    assert by_gnpy < PLAIN_DB - 2


def test_fused_fibres_are_one_span_however_long(tmp_path):
    added = ({"uid": "joint", "type": "Fused"}, fibre("more", 50))
    path = edited(RING, tmp_path, lambda network: insert(network, "fibre Ash-Birch", "roadm Birch", *added))
    (tmp_path / "list.csv").write_text("source,target,km\nAsh,Birch,130\n")
    one_span, _ = ring(tmp_path / "list.csv", span_km=130, connector_out_db=1)
    assert gsnr_db(ring(path)[0]) == pytest.approx(gsnr_db(one_span), abs=0.1)


def test_a_key_of_the_scenario_wins_with_a_notice(tmp_path):
    scenario, notices = ring(with_params(tmp_path, loss_coef=0.3), loss_db_per_km=0.2)
    assert gsnr_db(scenario) == pytest.approx(PLAIN_DB, abs=0.005)
    assert "loss_db_per_km takes the place of what the file states" in notices


def test_a_workbook_states_losses_for_each_direction_and_splices(tmp_path):
    nodes = [["City", "Type"], ["Ash", "ROADM"], ["Birch", "ROADM"], ["Cedar", "ROADM"], ["Hut", "FUSED"]]
    side = ["Distance (km)", "lineic att", "Con_in", "Con_out"]
    links = [["Node A", "Node Z", *side, *side], ["Ash", "Birch", 80, 0.3, None, None, None, None, None, 2]]
    links += [["Birch", "Hut", 40, 0.2], ["Cedar", "Hut", 40, 0.2, 3]]
    (tmp_path / "net.xlsx").write_bytes(workbook(Nodes=nodes, Links=links))
    scenario, notices = ring(tmp_path / "net.xlsx")
    same = {
        "Ash>Birch": {"loss_db_per_km": 0.3},
        "Birch>Ash": {"loss_db_per_km": 0.3, "connector_out_db": 2},
        "Birch>Cedar": {"connector_out_db": 4},
        "Cedar>Birch": {"connector_in_db": 3, "connector_out_db": 1},
    }
    for route, keys in same.items():
        assert gsnr_db(scenario, route) == pytest.approx(gsnr_db(ring(**keys)[0]), abs=0.002), route
    assert "not read" not in notices


@pytest.mark.parametrize(
    "params",
    [{"con_in": -1}, {"loss_coef": "high"}, {"att_in": 1e300}, {"lumped_losses": 3}, {"lumped_losses": [{"loss": 1}]}],
)
def test_a_bad_loss_is_refused_with_its_element(tmp_path, params):
    with pytest.raises(InputError, match=r"ring\.json: element 'fibre Ash-Birch': "):
        ring(with_params(tmp_path, **params))


@pytest.mark.parametrize("keys", [{}, {"equipment": EQUIPMENT}])
def test_a_fibre_between_a_transceiver_and_its_roadm_is_refused(keys):
    with pytest.raises(InputError, match="'tail out' lies between 'roadm Ash' and its transceiver"):
        ring(INPUTS / "remote-transceiver-fibre.json", **keys)


def test_the_papers_physics_still_reads_a_remote_transceiver():
    with pytest.warns(UserWarning, match="left out 2 fibres"):
        scenario = load_scenario(topology=INPUTS / "remote-transceiver-fibre.json", physics="standard")
    assert len(scenario.network.links) == 3


def _patch_panels(network):
    insert(network, "trx Ash", "roadm Ash", {"uid": "in", "type": "Fused"})
    insert(network, "roadm Ash", "trx Ash", {"uid": "out", "type": "Fused"})


def _no_transceiver(network):
    network["elements"].remove(element(network, "trx Ash"))
    network["connections"] = [each for each in network["connections"] if "trx Ash" not in each.values()]


def _module_prefixes(network):
    for each, module in zip(network["elements"], cycle(["gnpy-network-topology", "gnpynt"])):
        each["type"] = f"{module}:{each['type']}"


@needs_gnpy
@pytest.mark.parametrize("change", [_patch_panels, _no_transceiver, _module_prefixes])
def test_a_variant_of_the_ring_has_its_figures(tmp_path, change):
    scenario, _ = ring(edited(RING, tmp_path, change), equipment=EQUIPMENT)
    assert [gsnr_db(scenario, route) for route in ("Ash>Birch", "Birch>Ash")] == pytest.approx([27.18] * 2, abs=0.01)


def test_module_prefixes_on_types_change_nothing(tmp_path):
    assert ring(edited(RING, tmp_path, _module_prefixes)) == ring()


@needs_gnpy
def test_a_two_way_mode_shows_the_margin_of_its_worse_direction():
    network = INPUTS / "twoway-lossy-return.json"
    scenario, _ = ring(network, equipment=EQUIPMENT, bidirectional=True)
    for route, direction in (("Ash>Birch", "back"), ("Birch>Ash", "there")):
        mode = explain_route(scenario, route_of(scenario, route))["modes"][1]
        assert (round(mode["spare_db"], 2), mode["direction"], mode["closes"]) == (-4.02, direction, False)
    text = run("gsnr", "--topology", network, "--equipment", EQUIPMENT, "--bidirectional", "Ash>Birch").stdout
    assert "-4.02 no, on the way back" in " ".join(text.split())
    assert "Birch>Ash: 80 km, GSNR 17.98 dB" in text


def test_a_mode_with_margin_that_does_not_close_says_why():
    assert "no, wider than the band" in run("gsnr", "--topology", RING, "--slots", 8, "Ash>Birch").stdout
