import numpy as np
import pytest

from flexgrid.base.errors import InputError, Notice
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.schemes import build_table, symmetric_table
from flexgrid.tables.validate import validate
from offline_optimizer.optimize import optimize
from offline_optimizer.settings import SearchSettings
from offline_optimizer.slot_aware.pricing import Pricing
from opdpp.reports.optimizer import write_optimizer_report
from tests.support.reports import Report

TINY = {"population": 4, "generations": 1, "evaluation_requests": 5000, "holdout_requests": 20_000}
pytestmark = pytest.mark.filterwarnings("ignore::flexgrid.base.errors.Notice")


@pytest.fixture(scope="module")
def scenario():
    return load_scenario(
        topology="nsfnet", physics="gn", groups=2, rates_gbps=[100, 400, 800], slots=128, bidirectional=True
    )


def test_a_candidate_is_whole_carriers_and_knows_its_own_segments(scenario):
    pricing = Pricing(symmetric_table(scenario, build_table(scenario).groups), SearchSettings.of(scenario, 1))
    candidate = pricing.candidate(pricing.genes_of(-2, pricing.cost_model.plain_prices))
    table = candidate.table
    validate(table)
    assert table.option_regenerators.any()
    for ours, true in zip(candidate.segments, table.segments, strict=True):
        np.testing.assert_array_equal(ours, true)
    assert candidate.option_squeeze == pytest.approx(table.option_squeeze)
    below_rate = (table.flow_mbps > 0) & (table.flow_mbps < table.option_rate_mbps[:, None])
    routes, mbps = table.flow_route[below_rate], table.flow_mbps[below_rate]
    now, with_more = (np.array(table.optics.needs(routes, each)) for each in (mbps, mbps + 1))
    assert len(routes) > 0
    assert (now != with_more).any(axis=0).all()


def test_the_table_blocks_less_than_every_scheme_and_its_report_names_the_physics(scenario, tmp_path):
    result = optimize(scenario, load=10, **TINY | {"holdout_requests": 200_000})
    tables = (result.table, *(build_table(scenario, scheme) for scheme in ("1+1", "pdpp2s-f", "pdpp3s-fm")))
    ours, *schemes = (simulate(table, load=10, requests=100_000, seed=9) for table in tables)
    assert ours.blocking < min(scores.blocking for scores in schemes)
    write_optimizer_report(tmp_path / "report.html", result)
    report = Report(tmp_path / "report.html")
    assert all(words in report.text for words in ("Physics: gn", "100, 400, 800 Gb/s", "1+1"))
    fibres = [float(row["utilization"]) for row in report.rows("links")]
    assert np.mean(fibres) == pytest.approx(result.scores.utilization, rel=0.02)


def test_a_cap_on_regenerators_holds_and_says_what_it_blocks(scenario):
    with pytest.warns(Notice, match="of requests have no option within the caps on equipment"):
        result = optimize(scenario, load=8, max_regenerators=1, **TINY)
    assert result.search.front.pool.option_regenerators.max() == 1


def test_the_papers_method_is_refused(scenario):
    with pytest.raises(InputError, match="ignores whole carriers"):
        optimize(scenario, load=8, method="paper")
