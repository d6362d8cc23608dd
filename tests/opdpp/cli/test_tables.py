"""`table`, `simulate`, `capacity`, `optimize` and `front`, as a user runs them."""

import csv
import io
import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from flexgrid.base.errors import InputError
from opdpp.cli import console
from opdpp.cli.scenario_flags import ScenarioFlags
from tests.support.commands import OPDPP, run, run_json
from tests.support.searches import SMALL, WHEEL_LINKS

NAMES = {"A": "=SUM(A1)", "B": "São Paulo", "C": "01", "D": "A>B", "E": "[bold]"}
NETWORK = ("--topology", "wheel.csv", "--slots", 100, "--groups", 4)
SEARCH = ("optimize", *NETWORK, "--load", 50, *(f"--{name.replace('_', '-')}={n}" for name, n in SMALL.items()))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    rows = [f"{NAMES.get(a, a)},{NAMES.get(b, b)},{km}" for a, b, km in WHEEL_LINKS]
    (folder / "wheel.csv").write_text("\n".join(["source,target,length_km", *rows]))
    run("table", "build", *NETWORK, "-o", "symmetric.json", cwd=folder)
    return folder


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_a_file_and_its_scheme_score_the_same():
    traffic = ("--load", 60, "--requests", 20_000, "--seed", 4, "--warmup", 500)
    from_file = run_json("simulate", "--table", "symmetric.json", *traffic)
    from_scheme = run_json("simulate", *NETWORK, "--scheme", "pdpp3s-fm", *traffic)
    assert min(from_file.pop("requests_per_second"), from_scheme.pop("requests_per_second")) > 0
    assert from_file == from_scheme
    assert from_file["blocking_ci95"][0] < from_file["blocked"] / 20_000 == from_file["blocking"]
    assert {"requests", "mean_squeeze", "mean_overhead", "utilization"} < from_file.keys()
    assert run_json("table", "check", "symmetric.json") == {"valid": True, "table_id": from_file["table_id"]}


def test_export_and_show_keep_names_as_text_in_any_locale():
    in_ascii = os.environ | {"PYTHONIOENCODING": "ascii"}
    rows = list(csv.reader(io.StringIO(run("table", "export", "symmetric.json", env=in_ascii).stdout)))
    assert rows[0] == ["source", "target", "rate_gbps", "rank", "nodes", "gbps", "modulation", "slots"]
    assert rows[1] == ["hub", "'=SUM(A1)", "100", "0", "hub>=SUM(A1)", "40", "64QAM", "1"]
    assert ["01", "A>B", "400", "0", r"01>A\>B", "160", "64QAM", "3"] in rows
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert any(row[0] == "São Paulo" for row in rows)
    shown = run("table", "show", "symmetric.json", "[bold]", "01", env=in_ascii).stdout
    assert "[bold]>hub>01" in shown
    assert r">S\xe3o Paulo>" in shown


def test_a_search_gives_one_file_for_any_workers_and_hash_seed_and_its_front_gives_more(folder):
    for workers in (1, 2):
        environment = os.environ | {"PYTHONHASHSEED": str(workers)}
        found = run_json(*SEARCH, "--workers", workers, "-o", f"{workers}.json", env=environment)
    assert (folder / "1.json").read_bytes() == (folder / "2.json").read_bytes()
    assert (folder / "1.front.json.gz").read_bytes() == (folder / "2.front.json.gz").read_bytes()
    assert not (folder / "1.checkpoint.npz").exists()
    assert json.loads((folder / "1.json").read_text())["provenance"]["scores"]["blocking"] == found["blocking"]

    gentlest = run_json("front", "show", "1.front.json.gz")["points"][-2]
    cap = gentlest["mean_squeeze"] + 1e-6
    picked = run_json(
        "front", "pick", "1.front.json.gz", "--max-squeeze", cap, "-o", "g.json", "--holdout-requests", 999
    )
    assert picked["point"] == gentlest["point"] != found["point"]
    difference = run_json("table", "diff", "1.json", "g.json")
    assert (difference["same"], difference["settings"], len(difference["lists"]) > 10) == (False, {}, True)


def test_ctrl_c_keeps_the_best_so_far_and_resume_goes_on(folder):
    command = [*OPDPP, *map(str, SEARCH), "--generations=100000", "-o", "stopped.json", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as search:
        try:
            while not (folder / "stopped.checkpoint.npz").exists():
                with pytest.raises(subprocess.TimeoutExpired):
                    search.wait(0.1)
            search.send_signal(signal.SIGINT)
            output, errors = search.communicate(timeout=100)
        finally:
            search.kill()
    stopped = json.loads(output)
    assert (search.returncode, stopped["finished"], "--resume" in errors) == (0, False, True)
    more = stopped["generations"] + 1
    resumed = run_json(*SEARCH, f"--generations={more}", "--resume", "-o", "stopped.json")
    assert (resumed["finished"], resumed["generations"]) == (True, more)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("simulate", "--table", "symmetric.json", "--beta", 0.3, "--load", 1), "drop --beta"),
        (("simulate", "--topology", "cost239", "--load", 1), "give --table FILE, or a scenario and a scheme"),
        (("table", "check", "wheel.csv"), "wheel.csv: not a whole JSON file"),
        (("table", "show", "symmetric.json", "hub", "Sao Paulo"), "Did you mean 'São Paulo'?"),
        (("table", "build", *NETWORK, "-o", "nowhere/t.json"), "does not exist"),
        (("table", "build", *NETWORK, "-o", "./wheel.csv"), "the scenario is read from this file"),
    ],
)
def test_a_mistake_gets_one_message_and_exit_2(arguments, message):
    done = run(*arguments, status=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert message in done.stderr


@pytest.mark.parametrize("name", ["s.toml", "links.csv", "demands.csv"])
def test_no_output_replaces_a_file_that_the_scenario_file_names(tmp_path, name):
    (tmp_path / "s.toml").write_text('topology = "links.csv"\n[traffic]\ndemands = "demands.csv"')
    for each in ("links.csv", "demands.csv", "old-table.json"):
        (tmp_path / each).touch()
    flags = ScenarioFlags(scenario=tmp_path / "s.toml")
    flags.check_output(tmp_path / "old-table.json")
    with pytest.raises(InputError, match="would be lost"):
        flags.check_output(tmp_path / name)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's full device")
def test_results_that_meet_a_full_disk_get_one_message_and_exit_1():
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*OPDPP, "--version"], stdout=full, stderr=subprocess.PIPE, env=buffered, check=False)
    assert done.stderr == b"error: No space left on device; free some space, or write elsewhere\n"
    assert done.returncode == 1


def test_a_log_gets_progress_only_once_the_work_lasts(monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(console.time, "monotonic", lambda: now)
        now = 0
        with console.progress_bars() as progress:
            for now in range(9):
                progress("Step", now, 8)
    assert capsys.readouterr().err.splitlines() == [f"Step: {done} of 8" for done in (1, 2, 4, 6, 8)]


def test_counts_of_requests_may_have_an_exponent(folder):
    simulate = ("simulate", "--table", "symmetric.json", "--load", 50, "--requests")
    assert run_json(*simulate, "2e4", "--warmup", "1.5e3", cwd=folder)["requests"] == 20_000
    for count in ("2.5", "inf", "many"):
        assert "not a whole number" in run(*simulate, count, status=2, cwd=folder).stderr


def test_an_output_that_names_a_new_folder_is_refused(folder):
    assert "names a folder" in run("table", "build", *NETWORK, "-o", "new/", status=2, cwd=folder).stderr
    assert not (folder / "new").exists()
