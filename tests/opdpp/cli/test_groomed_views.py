"""What the commands and /metrics show of grooming."""

import csv
import re
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

from flexgrid.tables.file import save_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.clients import command
from tests.support.commands import run, run_json
from tests.support.controllers import table_of
from tests.support.daemon import Daemon
from tests.support.groomed import priced_table
from tests.support.networks import network_of

LINE = network_of(("A", "B", 100), ("B", "C", 100))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("groomed")
    save_table(priced_table(folder, LINE, switches="A,B", transceivers_per_node=3), folder / "table.json")
    return folder / "table.json"


@pytest.fixture(scope="module")
def daemon(path):
    with Daemon(path, "--http", "127.0.0.1:0") as started:
        for gbps in (10, 32):
            started.stub.Setup(pb.SetupRequest(source="A", target="B", rate_gbps=gbps))
        yield started


def rows_in(text):
    return dict(re.split(r"  +", line, maxsplit=1) for line in text.splitlines())


def gauges_of(daemon):
    with urllib.request.urlopen(f"http://{daemon.http}/metrics") as response:
        text = response.read().decode()
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    return {" ".join([each.name.removeprefix("opdpp_"), *each.labels.values()]): each.value for each in samples}


def test_status_tells_grooming_the_fill_and_the_pools(daemon):
    expected = {
        "grooming": "on, in steps of 5 Gb/s; switches at A, B, each adding 0.01 ms",
        "lightpaths": "1, with 45 of 100 Gb/s in use (45.0%)",
        "transceivers": "2 in use, cost 5, 40 W",
        "pools in use": "A: 1 of 3, B: 1 of 3, C: 0 of 3",
    }
    assert rows_in(command(daemon, "status")).items() >= expected.items()


def test_a_shared_lightpath_is_one_cross_connect(daemon):
    header, row = (re.split(r"  +", line) for line in command(daemon, "cross-connects", "A").splitlines())
    assert (header[:2], row[:3]) == (["lightpath", "services"], ["1", "1, 2", "(add)"])


def test_metrics_tell_the_equipment_in_use(daemon):
    expected = {
        "lightpaths": 1,
        "transceivers": 2,
        "carried_gbps": 42,
        "lightpath_used_gbps": 45,
        "lightpath_capacity_gbps": 100,
        "transceiver_cost": 5,
        "transceiver_watts": 40,
        "pool_transceivers C": 3,
        "pool_used_transceivers B": 1,
        "pool_used_transceivers C": 0,
    }
    assert gauges_of(daemon).items() >= expected.items()


def test_what_is_not_known_or_not_on_is_left_out(tmp_path):
    save_table(table_of(LINE, "ksp-ff", slots=64), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json", "--http", "127.0.0.1:0") as daemon:
        daemon.stub.Setup(pb.SetupRequest(source="A", target="B", rate_gbps=100))
        assert not [name for name in gauges_of(daemon) if name.startswith(("transceiver_", "pool_"))]
        rows = rows_in(command(daemon, "status"))
    assert rows["transceivers"] == "2 in use"
    assert rows.keys().isdisjoint({"grooming", "pools in use"})


def test_a_tables_summary_tells_grooming_and_the_pools(path):
    rows = rows_in(run("table", "show", path).stdout)
    assert rows["grooming"] == "on, in steps of 5 Gb/s; switches at A, B, each adding 0.01 ms"
    assert rows["pools"] == "3 transceivers at each node"
    facts = run_json("table", "show", path)
    assert facts["grooming"] == {"switches": ["A", "B"], "granularity_gbps": 5, "switch_latency_ms": 0.01}
    assert facts["pools"] == {"A": 3, "B": 3, "C": 3}


def test_a_groomed_option_claims_no_mode_and_no_slots(path):
    assert not re.search("slots|100G", run("table", "show", path, "A", "C").stdout)
    (flow,) = run_json("table", "show", path, "A", "C")["options"][0]["flows"]
    assert (flow["nodes"], flow["modulation"], flow["slots"], flow["segments"]) == (["A", "B", "C"], None, None, [])
    rows = list(csv.DictReader(run("table", "export", path).stdout.splitlines()))
    assert len(rows) == 6 * 3
    assert {(row["modulation"], row["slots"], row["carriers"], row["flow"]) for row in rows} == {("", "", "", "0")}
    assert "grooming may light along the whole route: <b>100G." in run("gsnr", "--table", path, "A>B>C").stdout
