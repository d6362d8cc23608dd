import json

import pytest

from flexgrid.base import limits
from flexgrid.base.errors import InputError
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.describe import scenario_changes
from flexgrid.tables.file import decode_table, encode_table, save_table
from flexgrid.tables.schemes import build_table
from flexgrid.tables.size import check_size, estimate_size


def small(scheme="pdpp2s-f", **keys):
    return build_table(load_scenario(topology="cost239", groups=1, **keys), scheme)


@pytest.mark.parametrize(
    ("make", "setting"),
    [
        (lambda: small(bidirectional=True), "traffic.bidirectional"),
        (lambda: small(route_order="hops"), "routing.route_order"),
        (lambda: small(reserved="0-3"), "spectrum.reserved"),
        (lambda: small(physics="gn"), "physics.gn.catalogue"),
        (lambda: small().with_policy(fit="last"), "policy.fit"),
        (lambda: small("sbpp"), "policy.shared_backup"),
    ],
)
def test_only_a_table_that_uses_something_new_is_version_2(make, setting):
    plain, table = small(bidirectional=False, route_order="km").with_policy(fit="first"), make()
    assert [json.loads(encode_table(each))["version"] for each in (plain, table)] == [1, 2]
    assert plain.id == small().id != table.id == decode_table(encode_table(table), "t").id
    assert setting in scenario_changes(plain, table)
    assert setting.rpartition(".")[2].encode() not in encode_table(plain)


def test_an_unprotected_table_cannot_retune():
    with pytest.raises(InputError, match="leave out --retune"):
        small("ksp-ff").with_policy(retune=1)


def test_a_policy_for_another_network_is_refused():
    document = json.loads(encode_table(small().with_policy(admission="adaptive")))
    document["policy"]["weights"]["fibres"] = [100, 100]
    with pytest.raises(InputError, match="weighs 2 fibres of 52"):
        decode_table(json.dumps(document).encode(), "t")


@pytest.mark.parametrize("scheme", ["pdpp3s-fm", "ksp-ff"])
def test_the_estimate_is_near_the_files_size(scheme):
    scenario = load_scenario(topology="nsfnet")
    size = len(encode_table(build_table(scenario, scheme)))
    assert estimate_size(scenario, scheme).file_bytes == pytest.approx(size, rel=0.15)


def test_a_table_that_could_not_be_read_back_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 10_000)
    monkeypatch.setattr("flexgrid.tables.size._FEW_NODES", 10)
    with pytest.raises(InputError, match=r"would be about .* lower --groups"):
        check_size(load_scenario(topology="cost239"), "pdpp3s-fm")
    with pytest.raises(InputError, match="can be read back"):
        save_table(small(), tmp_path / "t.json")
    assert not list(tmp_path.iterdir())
