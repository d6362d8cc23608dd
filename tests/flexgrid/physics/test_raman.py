"""Signal quality by band."""

import math

import pytest

import opdpp
from flexgrid.tables.explain import explain_route, route_of
from tests.support.networks import network_of

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")


def line(spans, span_km, **keys):
    bare = {"roadm_loss_db": 0, "add_drop_osnr_db": math.inf, "transmitter_osnr_db": math.inf}
    return opdpp.load_scenario(topology=network_of(("A", "B", spans * span_km)), span_km=span_km, **bare, **keys)


def gsnr_by_band(scenario, route="A>B"):
    return {band["name"]: band["gsnr_db"] for band in explain_route(scenario, route_of(scenario, route))["bands"]}


# The nonlinear noise of these lines is from the model's authors' own function (dsemrau/ISRSGNmodel).
@pytest.mark.parametrize(
    ("spans", "span_km", "loss", "launch_dbm", "expected"),
    [
        (1, 80, 0.2, [0], {"C": 31.79}),
        (12, 80, 0.22, [0], {"L": 20.74}),
        (5, 100, 0.2, [0, 0], {"L": 22.78, "C": 21.67}),
        (1, 80, 0.2, [2, 2], {"L": 28.33, "C": 29.26}),
        (5, 100, 0.2, [0, 0, 0], {"L": 22.61, "C": 21.14, "S": 16.54}),
        (12, 80, 0.22, [-2, -1, 1], {"L": 21.26, "C": 19.75, "S": 17.53}),
    ],
)
def test_the_worst_channel_of_each_band_matches_the_published_model(spans, span_km, loss, launch_dbm, expected):
    bands = [{"name": name, "launch_dbm": dbm} for name, dbm in zip(expected, launch_dbm, strict=True)]
    assert gsnr_by_band(line(spans, span_km, loss_db_per_km=loss, bands=bands)) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("span_km", [5, 20, 49, 80])
def test_one_band_is_near_the_model_without_raman_scattering_also_on_short_spans(span_km):
    keys = {"launch_dbm": 3, "noise_figure_db": 5.5}
    plain = explain_route(line(3, span_km, physics="gn", slots=384, **keys), [0])["gsnr_db"]
    assert plain - 1.6 < gsnr_by_band(line(3, span_km, bands="C", **keys))["C"] < plain + 0.3


def test_only_a_link_that_has_the_l_band_loses_quality_in_c():
    network = network_of(("A", "B", 500), ("B", "C", 500))
    alone = opdpp.load_scenario(topology=network, bands="C")
    partly = opdpp.load_scenario(topology=network, bands=["C", {"name": "L", "links": [["A", "B"]]}])
    assert gsnr_by_band(partly, "B>C") == gsnr_by_band(alone, "B>C")
    assert gsnr_by_band(partly, "A>B")["C"] < gsnr_by_band(alone, "A>B")["C"] - 0.8
    assert (list(gsnr_by_band(partly, "B>A")), list(gsnr_by_band(partly, "A>B>C"))) == (["C", "L"], ["C"])


def test_a_stated_gsnr_is_the_c_bands(tmp_path):
    (tmp_path / "n.csv").write_text("source,target,km,gsnr_db\nA,B,500,17\n")
    stated = opdpp.load_scenario(topology=tmp_path / "n.csv", bands="S+C+L").physics.gn.bands
    s_band, c_band, l_band = (band.fibres[0].gsnr_db for band in stated)
    assert s_band < c_band == 17 < l_band


def test_no_neighbour_of_the_best_launch_powers_is_better():
    best = line(5, 100, bands="S+C+L", best_launch=True)
    powers = {band.name: band.launch_dbm for band in best.spectrum.bands}
    assert powers["S"] > powers["C"] > powers["L"]
    for name in powers:
        for change_db in (-0.5, 0.5):
            bands = [{"name": each, "launch_dbm": dbm + change_db * (each == name)} for each, dbm in powers.items()]
            assert sum(gsnr_by_band(line(5, 100, bands=bands)).values()) < sum(gsnr_by_band(best).values())
