from dataclasses import replace

import pytest

from flexgrid.base.parallel.pools import open_workers
from flexgrid.model.scenario import Scenario, Spectrum
from offline_optimizer.optimize import optimize
from opdpp.reports.optimizer import write_optimizer_report
from opdpp.studies import inspection
from opdpp.studies.inspection import inspect
from tests.support.groomed import groomed_table
from tests.support.networks import network_of
from tests.support.reports import Report

NODES = ("<script>", "$x^$", "=1+1", "東京")
PAIRS = ((0, 1), (0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3))  # with parallel links
NETWORK = network_of(*((NODES[a], NODES[b], 300) for a, b in PAIRS), name="<script>alert(1)</script>")


def searched(load, **settings):
    scenario = Scenario(NETWORK, spectrum=Spectrum(slots=32))
    return optimize(
        scenario, load=load, population=4, generations=2, evaluation_requests=3000, holdout_requests=30_000, **settings
    )


def report_of(result, folder):
    write_optimizer_report(folder / "report.html", result)
    return Report(folder / "report.html")


@pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice", "error:Glyph")
def test_the_report_agrees_with_the_scores_and_keeps_names_as_text(tmp_path):
    result = searched(30)
    report = report_of(result, tmp_path)
    report.assert_self_contained("front", "convergence", "links", "pairs")
    assert NETWORK.name in report.text
    assert set(NODES) <= report.labels("links")

    series = {row["series"]: row for row in report.rows("front")}
    assert set(series) == {"front", "chosen table", "dpps-f", "pdpp2s-f", "pdpp3s", "pdpp3s-f", "pdpp3s-fm"}
    assert float(series["chosen table"]["blocking"]) == result.scores.blocking
    assert [row["generation"] for row in report.rows("convergence")] == ["1", "2"]

    fibres = report.rows("links")
    assert "'=1+1" in {row["source"] for row in fibres}
    mean = sum(float(row["utilization"]) for row in fibres) / len(fibres)
    assert mean == pytest.approx(result.scores.utilization, rel=0.05)
    blocked = [int(row["blocked"]) for row in report.rows("pairs")]
    assert (sum(blocked), blocked) == (result.scores.blocked, sorted(blocked, reverse=True))


@pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")
def test_where_nothing_blocks_pairs_are_ranked_at_the_searchs_load_or_not_at_all(tmp_path):
    result = searched(0.1)
    assert result.scores.blocked == 0
    with open_workers(1) as workers:
        blocking = inspect(result, workers).blocking
    assert blocking.load == result.search.search_load > 0.1
    assert blocking.blocked_by_pair.any()

    report = report_of(replace(result, search=replace(result.search, search_load=0.1, finished=False)), tmp_path)
    report.assert_self_contained("front", "convergence", "links")
    assert "blocked none of 30,000 requests" in report.text
    assert "stopped early" in report.text


@pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")
@pytest.mark.parametrize("settings", [{"retune": 2}, {"fit": "random"}, {"max_transceivers": 4}])
def test_the_reports_baseline_has_the_searchs_admission_and_caps(tmp_path, settings):
    result = searched(12, **settings)
    front = result.search.front
    _, symmetric = front.scored_table(len(front.points) - 1, 30_000)
    report = report_of(result, tmp_path)
    (drawn,) = [row for row in report.rows("front") if row["series"] == "pdpp3s-fm"]
    assert float(drawn["blocking"]) == symmetric.blocking > 0
    assert f"admission ({front.pool.policy.describe()})" in report.text


@pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")
@pytest.mark.parametrize(("unprotected", "load"), [(False, 200), (True, 500)])
def test_a_groomed_report_shows_transceivers_and_runs_few_requests(tmp_path, monkeypatch, unprotected, load):
    effort = {"population": 4, "generations": 2, "evaluation_requests": 500, "holdout_requests": 2000}
    result = optimize(groomed_table().scenario, load=load, unprotected=unprotected, **effort)
    monkeypatch.setattr(inspection, "_MOST_OTHER_GROOMED_REQUESTS", 700)
    report = report_of(result, tmp_path)
    report.assert_self_contained(*["front"] * (not unprotected), "transceivers", "convergence", "links", "pairs")
    assert "Grooming is on, in steps of 5 Gb/s" in report.text
    assert "regenerators on average" not in report.text

    rows = report.rows("transceivers")
    drawn = [float(row["mean_transceivers"]) for row in rows if row["series"] == "front"]
    assert drawn == [point.scores.mean_transceivers for point in result.search.front.points[:-1]]
    assert {row["requests"] for row in rows if row["series"] not in ("front", "chosen table")} == {"700"}
    fibres = [float(row["utilization"]) for row in report.rows("links")]
    assert sum(fibres) / len(fibres) == pytest.approx(result.scores.utilization, rel=0.05)
