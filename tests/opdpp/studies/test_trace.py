import csv
import json
import random
from dataclasses import asdict, fields

import pytest
from typer.testing import CliRunner

from flexgrid.base.errors import InputError, Notice
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.simulator import simulate
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from opdpp.cli.main import app
from opdpp.studies.trace import simulate_trace
from tests.support.commands import run_json
from tests.support.daemon import Daemon
from tests.support.networks import network_of

SCENARIO = load_scenario(topology="nsfnet", slots=100, groups=3)
EXACT = ("requests", "blocked", "blocking", "blocking_ci95", "blocked_reasons", "off_table", "warmup")

pytestmark = pytest.mark.filterwarnings("ignore:no option can carry")


def written(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("time", "event", "source", "target", "gbps", "duration", "id"), *rows])
    return path


def eventful_trace(path):
    """Cuts that overlap, come twice or are repaired twice, and rates off the table and out of reach."""
    chance, network, rows = random.Random(3), SCENARIO.network, []
    for time in range(1200):
        rate = chance.choice((100, 200, 400, 37.5, 150.25, 2000))
        rows.append((time, "setup", *chance.sample(network.names, 2), rate, chance.expovariate(1 / 70)))
        if time % 15 == 0:
            link = chance.choice(network.links[:5])
            rows.append((time, chance.choice(("fail", "repair", "repair")), link.target, link.source))
    return written(path, rows)


@pytest.mark.parametrize("flags", [[], ["--restore"]])
def test_it_equals_a_replay_on_a_real_controller(tmp_path, flags):
    save_table(build_table(SCENARIO), tmp_path / "table.json")
    trace = ["--trace", str(eventful_trace(tmp_path / "trace.csv")), "--warmup", "20"]
    with Daemon(tmp_path / "table.json", *flags) as daemon:
        replayed = run_json("replay", "--target", daemon.target, *trace)
    line = ["simulate", "--table", str(tmp_path / "table.json"), *trace, *flags]
    simulated = json.loads(CliRunner().invoke(app, [*line, "--json"], catch_exceptions=False).stdout)
    assert {key: simulated[key] for key in EXACT} == {key: replayed[key] for key in EXACT}
    for key in ("bitrate_blocking", "mean_squeeze", "mean_overhead", "cuts"):
        assert simulated[key] == pytest.approx(replayed[key])
    assert min(simulated["off_table"], simulated["cuts"]["mean_squeeze"]) > 0
    assert flags or simulated["cuts"]["down_services"]
    assert sum(map(bool, simulated["blocked_reasons"].values())) == 3
    assert "with a broken SLA" in CliRunner().invoke(app, line, catch_exceptions=False).stdout


def first_fit(request, options, spectrum):
    fitting = ((option, [spectrum.next_fit(segment) for segment in option.segments]) for option in options)
    return next(((option, starts) for option, starts in fitting if min(starts) >= 0), None)


@pytest.mark.parametrize(("scheme", "policy"), [("pdpp3s-fm", None), ("pdpp3s-fm", first_fit), ("sbpp", None)])
def test_a_trace_of_a_seeds_traffic_gives_its_scores(tmp_path, scheme, policy):
    table, rows = build_table(SCENARIO, scheme), []
    events = PoissonTraffic(offered_traffic(table).class_weights, 70, 1).take(1500)
    for demand_class, connection in zip(*events, strict=True):
        pair, rate = SCENARIO.pair_and_rate(demand_class)
        request = (*SCENARIO.network.pair_names(pair), SCENARIO.traffic.rates_gbps[rate], "")
        rows.append((0, "setup" if demand_class >= 0 else "teardown", *request, connection))
    traced = asdict(simulate_trace(table, written(tmp_path / "t.csv", rows), warmup=200, policy=policy, by_pair=True))
    drawn = asdict(simulate(table, load=70, requests=1300, warmup=200, by_pair=True))
    assert drawn["blocked"] > 20
    for name in (field.name for field in fields(Scores) if field.compare):
        assert traced[name] == (pytest.approx(drawn[name]) if name.startswith("mean_") else drawn[name]), name


@pytest.mark.parametrize("restore", [False, True])
def test_first_fit_as_a_policy_equals_the_tables_on_any_trace(tmp_path, restore):
    table, trace = build_table(SCENARIO), eventful_trace(tmp_path / "cuts.csv")
    assert simulate_trace(table, trace, policy=first_fit, restore=restore) == simulate_trace(
        table, trace, restore=restore
    )


def test_what_cannot_be_done_is_said(tmp_path):
    table = build_table(SCENARIO)
    huge = written(tmp_path / "huge.csv", [(0, "setup", 0, 1, 50_000, 1)])
    with pytest.warns(Notice, match="no option can carry 100% of the trace's requests"):
        assert simulate_trace(table, huge).mean_squeeze is None
    with pytest.raises(InputError, match="drop --load or --trace"):
        CliRunner().invoke(app, ["simulate", "--trace", str(huge), "--load", "5"], catch_exceptions=False)


@pytest.mark.filterwarnings("ignore:.*look like spreadsheet dates", "error:.*(is not read|no request has a duration)")
@pytest.mark.parametrize(
    ("header", "times", "duration", "footer"),
    [
        ("time,source,target,gbps,duration (min)", (46083.3333, 46084.3333, 46085.3333), 90, ""),
        ("time_s,source,target,rate_gbps,duration_min", (0, 600, 1200), 5, ""),
        ("time,source,target,gbps,duration", ("13/03/2026 08:00", "14/03/2026 08:00"), 60, ""),
        ("time,source,target,gbps,duration", (0, 100), 60, "Total,,,200,120"),
    ],
)
def test_requests_that_never_overlap_share_the_room_for_one(tmp_path, header, times, duration, footer):
    ring = network_of(("Ash", "Birch", 80), ("Birch", "Cedar", 90), ("Cedar", "Ash", 100))
    table = build_table(load_scenario(topology=ring, physics="gn", slots=4, rates_gbps=[100]), "1+1")

    def scores(times, footer):
        rows = [f"{time},Ash,Birch,100,{duration}" for time in times]
        (tmp_path / "trace.csv").write_text("\n".join([header, *rows, footer]))
        return simulate_trace(table, tmp_path / "trace.csv")

    apart = scores(times, footer)
    assert (apart.requests, apart.blocked) == (len(times), 0)
    assert scores(times[:1] * 2, "").blocked == 1
