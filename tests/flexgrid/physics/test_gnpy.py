import json
from importlib import metadata

import pytest

from flexgrid.base.errors import InputError, Notice, OpdppError
from flexgrid.inputs.equipment import gnpy_figures
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.gnpy_requests import gnpy_requests
from flexgrid.tables.schemes import build_table
from tests.support import gnpy_networks
from tests.support.commands import run
from tests.support.gnpy_judge import best_modes_allowed, verdicts
from tests.support.ring_inputs import needs_gnpy


@pytest.fixture
def files(tmp_path):
    return gnpy_networks.write_files(tmp_path)


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@needs_gnpy
def test_gnpy_closes_every_segment_and_we_allow_its_best_modes(files, tmp_path):
    network, equipment = files
    table = build_table(load_scenario(topology=network, equipment=equipment, groups=3))
    assert table.option_regenerators.any()
    assert set(table.segment_modes.mode.tolist()) == {0, 1, 2}
    requests = gnpy_requests(table, sample=40)["path-request"]
    assert verdicts(requests, network, equipment, tmp_path) == ["closes"] * 40
    assert all(best_modes_allowed(table.scenario, requests[:12], network, equipment, tmp_path))


@needs_gnpy
@pytest.mark.slow
def test_the_command_exports_two_way_segments_that_close_both_ways(files, tmp_path):
    network, equipment = files
    flags = ("--topology", network, "--equipment", equipment, "--bidirectional", "--groups", 2)
    run("table", "build", *flags, "-o", tmp_path / "table.json")
    exported = run("table", "export", tmp_path / "table.json", "--format", "gnpy", "--sample", 30, "--seed", 2)
    requests = json.loads(exported.stdout)["path-request"]
    assert all(request["bidirectional"] for request in requests)
    assert verdicts(requests, network, equipment, tmp_path) == ["closes"] * 30


@needs_gnpy
def test_figures_are_cached_until_an_input_changes_or_the_cache_is_damaged(files, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def load():
        steps = []
        scenario = load_scenario(topology=files[0], equipment=files[1], progress=lambda *step: steps.append(step))
        return scenario.physics.gn, bool(steps)

    first, worked = load()
    assert (worked, load()) == (True, (first, False))
    (stored,) = (tmp_path / "cache").rglob("gnpy/*")
    stored.write_bytes(stored.read_bytes().replace(b'"gsnr_db":2', b'"gsnr_db":3'))
    assert load() == (first, True)
    edit(files[1], lambda equipment: equipment["Edfa"][0].update(nf_min=6.5, nf_max=10.5))
    assert load()[0].fibres[0].gsnr_db < first.fibres[0].gsnr_db


@needs_gnpy
def test_gnpys_refusal_names_the_files(files):
    edit(files[0], lambda network: network["elements"][-1].update(type_variety="other"))
    with pytest.raises(InputError, match=r"ring.json with .*equipment.json: GNPy cannot use it: .*other"):
        load_scenario(topology=files[0], equipment=files[1])


def test_a_missing_gnpy_names_the_command_that_installs_it(files, monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(gnpy_figures.metadata, "version", absent)
    with pytest.raises(OpdppError, match=r"pip install 'opdpp\[gnpy\]'"):
        load_scenario(topology=files[0], equipment=files[1])


def test_on_another_network_the_equipment_gives_modes_and_margin(files):
    with pytest.warns(Notice, match="no GNPy network"):
        scenario = load_scenario(topology="cost239", equipment=files[1])
    gn = scenario.physics.gn
    assert [mode.name for mode in gn.modes] == ["far", "mid", "near"]
    assert (scenario.physics.margin_db, gn.fibres[0].source, gn.roadms[0].pdl_db) == (1.5, "closed-form", 0.6)
    with pytest.raises(InputError, match="only a table of its own network"):
        gnpy_requests(build_table(scenario, "ksp-ff"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.pop("SI"), "no GNPy equipment file"),
        (lambda file: file.pop("Transceiver"), "no Transceiver with a mode"),
        (lambda file: file["Transceiver"][0]["mode"][1].pop("OSNR"), r"`OSNR` - at `\$.Transceiver\[0\].mode\[1\]`"),
        (lambda file: file["Transceiver"][0]["mode"][1].update(baud_rate=9e10), "mode 'mid': baud_gbd is 90"),
        (lambda file: file["SI"][0].update(sys_margins=-3), "margin_db is -3"),
    ],
)
def test_a_bad_equipment_file_is_named_with_the_place(files, change, message):
    edit(files[1], change)
    with pytest.raises(InputError, match=f"equipment.json: .*{message}"):
        load_scenario(topology=files[0], equipment=files[1])
