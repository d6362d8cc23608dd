import csv
import dataclasses
import json
import re
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import asdict

import numpy as np
import pytest

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.simulator import Run, simulate
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.file import load_table, save_table
from flexgrid.tables.policy import Policy
from flexgrid.tables.schemes import build_table
from opdpp.cli.replay import print_results
from tests.support.clients import command, emptied, saved_table, status_of, wait_for_status
from tests.support.commands import OPDPP
from tests.support.daemon import Daemon
from tests.support.networks import network_of
from tests.support.terminals import terminal_in

SCENARIO = {"topology": "cost239", "slots": 40, "groups": 3}
LOAD = ("--load", 70, "--seed", 5)
EXACT = ("requests", "blocked", "blocking", "blocking_ci95")
MEANS = ("bitrate_blocking", "mean_squeeze", "mean_overhead")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    saved_table(folder / "table.json", "dpps-f", **SCENARIO)
    with Daemon(folder / "table.json", "--state", folder / "state") as daemon:
        yield daemon


@pytest.fixture
def daemon(served):
    return emptied(served)


@contextmanager
def running(daemon, *flags):
    """A replay in its own process, once it has had an answer."""
    before = status_of(daemon).accepted
    replay = [*OPDPP, "replay", "--json", "--target", daemon.target, *map(str, flags)]
    with subprocess.Popen(replay, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for_status(daemon, lambda status: status.accepted > before or process.poll() is not None)
            yield process
        finally:
            process.kill()


def ending_of(process, status=0):
    out, errors = process.communicate(timeout=100)
    assert (process.returncode, "Traceback" in errors) == (status, False), errors
    return json.loads(out), errors


def setups_in(path):
    with path.open() as file:
        next(file)
        return [row for row in csv.DictReader(file) if row["event"] == "setup"]


def assert_as_simulated(results, daemon, requests, warmup=None):
    scores = asdict(simulate(load_table(daemon.table), load=70, requests=requests, seed=5, warmup=warmup))
    assert {key: results[key] for key in EXACT} == json.loads(json.dumps({key: scores[key] for key in EXACT}))
    assert [results[key] for key in MEANS] == pytest.approx([scores[key] for key in MEANS])


def assert_nothing_left(daemon):
    status = status_of(daemon)
    assert (status.active_services, status.used_slots, status.failed_links) == (0, 0, [])


def test_replay_blocks_exactly_the_requests_that_simulate_blocks(daemon, tmp_path):
    results = command(daemon, "replay", *LOAD, "--requests", 20_000, "--record", tmp_path / "run.csv", "--json")
    assert_as_simulated(results, daemon, 20_000)
    assert_nothing_left(daemon)

    table = load_table(daemon.table)
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 70, 5)
    run, so_far = Run(table, compile_table(table), traffic.connection_count), [0]
    for _ in range(21_000):
        run.offer(traffic, 1)
        so_far.append(run.blocked.sum())
    blocked = [row["outcome"] == "no_spectrum" for row in setups_in(tmp_path / "run.csv")]
    assert blocked == np.diff(so_far).astype(bool).tolist()
    assert 500 < results["blocked"] == results["blocked_reasons"]["no_spectrum"] == sum(blocked[1000:])
    (by_table,) = results["tables"]
    assert by_table == {key: results.get(key, table.id) for key in by_table}
    assert (results["complete"], results["transport_errors"], results["warmup"]) == (True, 0, 1000)


def test_replay_sends_the_holding_times_and_the_profile_that_simulate_does(daemon):
    flags = ("--requests", 3000, "--holding", "constant", "--daily-profile", "1,3", "--json")
    scores = simulate(
        load_table(daemon.table), load=70, requests=3000, seed=5, holding="constant", daily_profile=[1, 3]
    )
    assert command(daemon, "replay", *LOAD, *flags)["blocked"] == scores.blocked


def test_a_recorded_run_with_cuts_replays_to_the_same_outcomes(daemon, tmp_path):
    cuts = ("--cut-every", 100, "--repair-after", 80, "--max-cuts", 3)
    first = command(daemon, "replay", *LOAD, "--requests", 3000, *cuts, "--record", tmp_path / "1.csv", "--json")
    assert_nothing_left(daemon)
    again = command(daemon, "replay", "--trace", tmp_path / "1.csv", "--record", tmp_path / "2.csv", "--json")
    assert (tmp_path / "1.csv").read_text() == (tmp_path / "2.csv").read_text()
    for key in (*EXACT, "warmup", "blocked_reasons", "cuts"):
        assert again[key] == first[key]
    assert first["blocked_reasons"]["link_failed"] > 0
    assert first["cuts"]["sla_broken_services"] >= first["cuts"]["down_services"] > 0
    assert first["cuts"]["max_squeeze"] == 1


def test_single_cuts_squeeze_as_the_table_promises(daemon):
    results = command(daemon, "replay", *LOAD, "--requests", 20_000, "--cut-every", 100, "--repair-after", 0, "--json")
    assert_as_simulated(results, daemon, 20_000)  # a cut that is repaired at once changes no admission
    cuts = results["cuts"]
    assert cuts["cuts"] == pytest.approx(200, rel=0.2)
    assert (cuts["sla_broken_services"], cuts["down_services"], cuts["max_squeeze"]) == (0, 0, pytest.approx(0.2))
    assert cuts["mean_squeeze"] == pytest.approx(0.2 * cuts["squeezed_services"] / cuts["services_hit"])
    assert cuts["mean_squeeze"] == pytest.approx(results["mean_squeeze"], abs=0.015)


def test_a_cut_that_someone_else_made_is_left_alone(daemon, tmp_path):
    a, b = (command(daemon, "link", "list", "--json")["links"][0][end] for end in ("source", "target"))
    command(daemon, "link", "fail", a, b)
    (tmp_path / "t.csv").write_text(f"time,event,source,target,gbps\n0,fail,{a},{b}\n1,,{a},{b},10\n2,repair,{a},{b}\n")
    assert command(daemon, "replay", "--trace", tmp_path / "t.csv", "--json")["cuts"]["cuts"] == 0
    assert status_of(daemon).failed_links == [0]


def test_pacing_changes_no_outcome_and_never_runs_ahead_of_the_clock(daemon, tmp_path):
    results = command(daemon, "replay", *LOAD, "--requests", 1000, "--warmup", 0, "--pace", 2500, "--json")
    assert_as_simulated(results, daemon, 1000, warmup=0)
    assert results["seconds"] > 0.35
    (tmp_path / "t.csv").write_text("time,source,target,gbps\n100,1,2,100\n103,2,3,100\n")
    assert command(daemon, "replay", "--trace", tmp_path / "t.csv", "--speed", 20, "--json")["seconds"] >= 0.15


def test_latency_counts_from_the_scheduled_time_while_the_controller_stalls(daemon):
    with running(daemon, *LOAD, "--requests", 1500, "--warmup", 0, "--pace", 1000) as replay:
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(subprocess.TimeoutExpired):
                replay.wait(0.8)
        finally:
            daemon.process.send_signal(signal.SIGCONT)
        latency = ending_of(replay)[0]["latency_ms"]
    # Timed from their sending, only the few requests under way would show the stall.
    assert 500 < latency["p90"] <= latency["p99"] <= latency["max"]


def test_totals_are_exact_through_a_kill_of_the_controller(daemon):
    cuts = ("--cut-every", 500, "--repair-after", 0)
    with running(daemon, *LOAD, "--requests", 40_000, "--batch", 64, "--timeout", 100, *cuts) as replay:
        done = status_of(daemon).accepted
        wait_for_status(daemon, lambda status: status.accepted > done + 2000)
        daemon.kill()
        daemon.start()
        results, _ = ending_of(replay)
    assert_as_simulated(results, daemon, 40_000)
    assert results["transport_errors"] >= 1
    assert_nothing_left(daemon)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_cleans_up_and_keeps_what_was_measured_for_each_table(daemon, tmp_path, capsys, how):
    (tmp_path / "other.toml").write_text("[traffic]\nrates_gbps = [100, 400]")
    scenario = load_scenario(tmp_path / "other.toml", **SCENARIO)
    save_table(other := build_table(scenario, "pdpp3s-fm"), tmp_path / "other.json")
    flags = ("--warmup", 0, "--settle", 100, "--cut-every", 1, "--repair-after", 10**12, "--record", tmp_path / "r.csv")
    with running(daemon, *LOAD, "--requests", 10**7, "--pace", 10_000, *flags) as replay:
        wait_for_status(daemon, lambda status: status.failed_links)
        first = command(daemon, "reload", tmp_path / "other.json", "--json")["previous_table_id"]
        done = status_of(daemon).accepted
        wait_for_status(daemon, lambda status: status.accepted > done + 500)
        replay.send_signal(how)
        results, errors = ending_of(replay, status=1)
    command(daemon, "reload", daemon.table)
    assert_nothing_left(daemon)
    assert ("stopped early" in errors, results["complete"]) == (True, False)

    setups = setups_in(tmp_path / "r.csv")
    assert len(setups) == results["requests"]
    assert [table["table_id"] for table in results["tables"]] == [first, other.id]
    for table, settle in zip(results["tables"], (0, 100), strict=True):
        rows = [row for row in setups if row["table_id"] == table["table_id"]][settle:]
        outcomes = [row["outcome"] for row in rows]
        at_200 = sum(row["outcome"] == "accepted" and float(row["gbps"]) == 200 for row in rows)
        assert table["off_table"] == (at_200 if table["table_id"] == other.id else 0)
        assert (table["requests"], table["requests"] - table["blocked"]) == (len(outcomes), outcomes.count("accepted"))
    print_results(results)
    assert re.search(rf"\n{first} .*\n{other.id} +[\d,]+ .*\(95%: .*\) +0\.2 +0\.\d+\n$", capsys.readouterr().out)


def test_clients_share_a_controller_and_a_killed_ones_services_are_released_by_name(daemon):
    with running(daemon, "--load", 30, "--requests", 10**7, "--pace", 5000, "--owner", "other"):
        text = command(daemon, "replay", *LOAD, "--requests", 3000, "--cut-every", 500)
        assert re.search(r"requests +3,000, after a warm-up of 1,000\n(.*\n)+squeeze suffered +mean 0\.\d+", text)
    wait_for_status(daemon, lambda status: [owner.name for owner in status.owners] == ["other"])
    assert "has services already" in command(daemon, "replay", *LOAD, "--owner", "other", status=2)
    assert command(daemon, "release", "other", "--json")["services"] > 0
    assert_nothing_left(daemon)


ENDLESS_WITH_A_CUT = (
    *LOAD,
    "--requests",
    10**7,
    "--warmup",
    0,
    "--pace",
    500,
    "--cut-every",
    1,
    "--repair-after",
    10**12,
)


@pytest.mark.parametrize("keep", [False, True])
def test_a_killed_replays_lease_lapses(daemon, keep):
    with running(daemon, *ENDLESS_WITH_A_CUT, "--lease", 2, *["--keep"] * keep):
        wait_for_status(daemon, lambda status: status.failed_links and status.active_services)
    assert bool(wait_for_status(daemon, lambda status: not status.failed_links).active_services) == keep


def test_a_replay_whose_lease_lapsed_says_so_and_leaves_nothing(daemon):
    with running(daemon, *ENDLESS_WITH_A_CUT, "--lease", 1, "--owner", "paused") as replay:
        replay.send_signal(signal.SIGSTOP)
        wait_for_status(daemon, lambda status: "paused" not in [lease.owner for lease in status.leases])
        replay.send_signal(signal.SIGCONT)
        assert "the lease of 'paused' is gone" in ending_of(replay, status=1)[1]
    assert_nothing_left(daemon)


def test_a_closing_terminal_ends_a_replay_cleanly(daemon, tmp_path):
    with terminal_in(tmp_path) as terminal:
        terminal.type(*OPDPP, "replay", *ENDLESS_WITH_A_CUT, "--lease", 1000, "--target", daemon.target)
        wait_for_status(daemon, lambda status: status.failed_links and status.active_services)
    wait_for_status(daemon, lambda status: not status.active_services)
    assert_nothing_left(daemon)


def test_the_comparison_of_tables_tells_of_someone_elses_cut(daemon, tmp_path, capsys):
    other = saved_table(tmp_path / "other.json", **SCENARIO)
    with running(daemon, *LOAD, "--requests", 10**7, "--warmup", 0, "--pace", 2000) as replay:
        for words in (("reload", tmp_path / "other.json"), ("link", "fail", 0, 1), ("link", "repair", 0, 1)):
            command(daemon, *words)
            enough = status_of(daemon).accepted + 100
            wait_for_status(daemon, lambda status, enough=enough: status.accepted > enough)
        replay.terminate()
        results, _ = ending_of(replay, status=1)
    command(daemon, "reload", daemon.table)
    before, after = results["tables"]
    assert (before["under_other_cuts"], results["other_cuts"]) == (0, [["0", "1"]])
    assert 100 <= after["under_other_cuts"] <= after["requests"] - 200
    print_results(results)
    assert re.search(
        rf"0 - 1 cut(.*\n)+.*requests of {other.id} came during someone else's cut", capsys.readouterr().out
    )


def test_moves_are_counted_as_simulated(served, tmp_path):
    table = dataclasses.replace(load_table(served.table), policy=Policy(retune=2))
    save_table(table, tmp_path / "retuning.json")
    with Daemon(tmp_path / "retuning.json") as daemon:
        moves = command(daemon, "replay", *LOAD, "--requests", 2000, "--json")["moves"]
        assert moves == simulate(table, load=70, requests=2000, seed=5).moves > 0


RING = (("A", "B", 100), ("B", "C", 110), ("C", "D", 120), ("D", "A", 130), ("A", "C", 140), ("A", "B", 150))
WITH_A_LINK = (*RING, ("B", "D", 90))
WITH_A_NODE = (*WITH_A_LINK, ("D", "E", 50), ("E", "A", 60))
RENUMBERED = (("0", "C", 50), ("B", "0", 60), *reversed(WITH_A_NODE))


def ring_table(path, links):
    saved_table(path, "dpps-f", topology=network_of(*links), slots=320, groups=2)
    return path


def command_under_traffic(daemon, replay, *words):
    """Give a command while the replay runs, and wait until it has gone on for a while."""
    command(daemon, *words)
    enough = status_of(daemon).accepted + 200
    wait_for_status(daemon, lambda status: status.accepted > enough or replay.poll() is not None)


@pytest.mark.parametrize("pace", [("--pace", 3000), ("--batch", 8), ("--cut-every", 2, "--repair-after", 1)])
def test_a_replay_carries_on_while_the_network_grows(tmp_path, pace):
    flags = ("--load", 5, "--requests", 10**7, "--warmup", 0, "--keep", "--record", tmp_path / "run.csv", *pace)
    with Daemon(ring_table(tmp_path / "ring.json", RING)) as daemon, running(daemon, *flags) as replay:
        for links in (WITH_A_LINK, WITH_A_NODE, RENUMBERED):
            command_under_traffic(daemon, replay, "reload", ring_table(tmp_path / "grown.json", links))
        replay.terminate()
        results, errors = ending_of(replay, status=1)
        services = command(daemon, "services", "--json")["services"]
        status = status_of(daemon)
    assert errors.splitlines()[-1].endswith("stopped early; the results cover the requests that were answered")
    assert (len(results["tables"]), results["transport_errors"], results["under_other_cuts"]) == (4, 0, 0)
    assert (status.accepted, status.failed_links) == (results["requests"] - results["blocked"], [])
    asked = {int(row["id"]): (row["source"], row["target"]) for row in setups_in(tmp_path / "run.csv")}
    assert list(asked) == list(range(1, results["requests"] + 1))
    assert [(each["source"], each["target"]) for each in services] == [asked[each["key"]] for each in services]


def test_a_replay_tells_its_own_cut_of_a_parallel_link_from_anothers_under_new_numbers(tmp_path):
    rows = ["0,fail,A,B,,,5", *(f"{time},,C,D,100,1," for time in range(1, 10**5))]
    (tmp_path / "t.csv").write_text("\n".join(["time,event,source,target,gbps,duration,link", *rows]))
    with Daemon(ring_table(tmp_path / "ring.json", RING)) as daemon:
        with running(daemon, "--trace", tmp_path / "t.csv", "--pace", 1000) as replay:
            command_under_traffic(daemon, replay, "reload", ring_table(tmp_path / "grown.json", RENUMBERED))
            assert status_of(daemon).failed_links == [5]
            command_under_traffic(daemon, replay, "link", "fail", "A", "C")
            replay.terminate()
            results, _ = ending_of(replay, status=1)
        assert (results["other_cuts"], status_of(daemon).failed_links) == ([["A", "C"]], [6])


def test_a_replay_ends_cleanly_when_a_node_that_it_needs_is_removed(tmp_path):
    rows = [f"{time},C,D,100,0" for time in range(3000)]
    (tmp_path / "t.csv").write_text("\n".join(["time,source,target,gbps,duration", *rows, "3000,A,E,100,0"]))
    smaller = ring_table(tmp_path / "ring.json", RING)
    with Daemon(ring_table(tmp_path / "grown.json", WITH_A_NODE)) as daemon:
        with running(daemon, "--trace", tmp_path / "t.csv", "--pace", 1000) as replay:
            replay.send_signal(signal.SIGSTOP)
            command(daemon, "reload", smaller)
            replay.send_signal(signal.SIGCONT)
            assert "a reload removed the node 'E'" in ending_of(replay, status=1)[1]
        assert_nothing_left(daemon)


def test_keep_leaves_the_network_loaded(daemon):
    owner = command(daemon, "replay", *LOAD, "--requests", 1, "--keep", "--json")["owner"]
    assert [(each.name, each.services > 30) for each in status_of(daemon).owners] == [(owner, True)]


def test_a_recording_that_cannot_be_written_stops_the_run_and_leaves_nothing(daemon):
    assert "/dev/full: No space left" in command(daemon, "replay", *LOAD, "--record", "/dev/full", status=1)
    assert_nothing_left(daemon)


def test_a_controller_that_loses_its_state_or_stays_away_ends_the_run_with_the_cause(served):
    endless = (*LOAD, "--requests", 10**7, "--pace", 1000, "--warmup", 0)
    with (
        Daemon(served.table) as daemon,
        running(daemon, *endless, "--timeout", 100) as patient,
        running(daemon, *endless, "--timeout", 2, "--owner", "hasty one") as hasty,
    ):
        wait_for_status(daemon, lambda status: len(status.owners) == 2)
        daemon.kill()
        _, errors = ending_of(hasty, status=1)
        assert f"opdpp release 'hasty one' --target {daemon.target}" in errors
        assert f"no answer from the controller at {daemon.target} for 2 s" in errors
        daemon.start()
        results, errors = ending_of(patient, status=1)
        assert "state" in errors.splitlines()[-1]
        assert (results["complete"], results["transport_errors"], status_of(daemon).accepted) == (False, 1, 0)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "give --load ERLANG"),
        (("--load", 0), "the load in Erlang is 0"),
        (("--load", "nan"), "the load in Erlang is nan"),
        ((*LOAD, "--requests", 0), "the number of requests is 0"),
        ((*LOAD, "--warmup", -1), "warm-up requests is -1"),
        ((*LOAD, "--trace", "t.csv"), "a trace has its own load"),
        ((*LOAD, "--pace", 0), "--pace is 0"),
        ((*LOAD, "--pace", 1, "--speed", 1), "keep one"),
        ((*LOAD, "--max-cuts", 2), "add --cut-every"),
        ((*LOAD, "--cut-every", 0), "between cuts is 0"),
        ((*LOAD, "--batch", 5000), "the batch size is 5000"),
        ((*LOAD, "--lease", 0), "the lease in seconds is 0"),
        ((*LOAD, "--owner", ""), "the owner must be"),
        ((*LOAD, "--record", "no/such/folder.csv"), "does not exist"),
        ((*LOAD, "--record", "new/"), "names a folder"),
        ((*LOAD, "--record", "t.csv.gz"), "plain CSV"),
        (("--trace", "missing.csv"), "missing.csv: No such file"),
        (("--trace", "t.csv", "--record", "./t.csv"), "would overwrite the trace"),
        (("--trace", "t.csv", "--holding", "constant"), "a trace has its own times"),
        (("--trace", "t.csv", "--pace", 5), "nothing to pace"),
    ],
)
def test_bad_flags_exit_with_2_before_anything_is_sent(daemon, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("time,source,target,gbps\n0,1,2,100\n")
    before = status_of(daemon).accepted
    assert message in command(daemon, "replay", *flags, status=2)
    assert status_of(daemon).accepted == before
