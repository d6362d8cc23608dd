import pytest

from flexgrid.base.parallel.pools import open_workers
from flexgrid.simulation.simulator import Scores
from flexgrid.tables.schemes import build_table
from opdpp.studies.comparison import Comparison, crossing_load
from opdpp.studies.estimates import Estimate, estimates
from opdpp.studies.printed import CASES
from opdpp.studies.sweep import Sweep, SweepGoal


@pytest.mark.parametrize(
    ("column", "metric", "printed", "ours", "verdict"),
    [
        ("pdpp3s", "blocking", 0.01, 0.0114, "match"),
        ("pdpp3s", "blocking", 0.01, 0.0116, "higher"),
        ("pdpp3s", "blocking", 0.01, 0.0084, "lower"),
        ("pdpp3s-fm", "utilization", 0.4, 0.4029, "match"),
        ("pdpp3s-fm", "utilization", 0.4, 0.4031, "higher"),
        ("paper", "blocking", 0.01, 0.0149, "match"),
        ("paper", "blocking", 0.01, 0.0151, "higher"),
        ("paper", "blocking", 0.01, 0.0066, "lower"),
        ("paper", "mean_squeeze", 0.1, 0.081, "match"),
        ("paper", "mean_squeeze", 0.1, 0.079, "lower"),
        ("slot-aware", "blocking", None, 0.5, None),
    ],
)
def test_verdicts(column, metric, printed, ours, verdict):
    assert Comparison(CASES[0], column, metric, printed, Estimate(ours, 0, 1)).verdict == verdict


@pytest.mark.parametrize(
    ("three", "crossing"), [((5, 5, 20), 125), ((0, 5, 80), 112.5), ((20, 5, 20), 125), ((5, 5, 5), None)]
)
def test_the_crossing_is_interpolated_on_the_log_ratio(three, crossing):
    def curve(counts):
        return [Scores(1000, count, count / 1000, (0, 1), 0, 0, 0, 0, 0) for count in counts]

    curves = Sweep((50, 100, 150), {"pdpp3s-f": curve(three), "pdpp2s-f": curve((10, 10, 10))}, SweepGoal(1, 1000), 1)
    assert crossing_load(curves) == pytest.approx(crossing)


@pytest.mark.parametrize("case", [CASES[1], CASES[4]], ids=lambda case: case.name)
def test_the_symmetric_scheme_matches_every_printed_cell(case):
    tables = {"pdpp3s": build_table(case.scenario("shortest-first"), "pdpp3s")}
    with open_workers(2) as workers:
        cells = estimates(tables, case.load, 30_000, 1, workers)["pdpp3s"]
    for metric, ours in cells.items():
        assert Comparison(case, "pdpp3s", metric, case.printed_value("pdpp3s", metric), ours).verdict == "match"
    assert 0.0002 < cells["utilization"].high - cells["utilization"].low < 0.004
