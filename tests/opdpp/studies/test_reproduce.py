import csv
import json

import pytest
from typer.testing import CliRunner

from flexgrid.base.parallel.pools import open_workers
from flexgrid.base.progress import no_progress
from flexgrid.tables.file import load_table
from offline_optimizer import optimize
from offline_optimizer.settings import Effort
from opdpp.cli.main import app
from opdpp.studies import reproduce
from opdpp.studies.printed import CASES
from opdpp.studies.reproduce import CaseStudy, ReproductionPlan
from opdpp.studies.store import Store
from opdpp.studies.sweep import SweepGoal
from tests.support.reports import Report

TINY = ReproductionPlan(
    "quick", {"paper": Effort(4, 3, 2000), "slot-aware": Effort(4, 1, 2000)}, 2000, 300, SweepGoal(0.5, 2000)
)
FIGURES = ("fig7", "fig8", "fig9", "fig10")

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduction") / "new"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reproduce, "QUICK", TINY)
        arguments = ["reproduce", "-o", str(folder), "--quick", "--json", "--workers", "2"]
        printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    return folder, json.loads(printed), Report(folder / "report.html")


def test_the_report_holds_every_figure_and_the_folder_their_files(finished):
    folder, _, report = finished
    report.assert_self_contained(*FIGURES)
    assert {path.name: path.read_bytes() for path in (folder / "figures").iterdir()} == report.files
    assert "only a preview" in report.text
    for figure in ("fig8", "fig9"):
        assert len({(row["beta"], row["guard_slots"], row["scheme"]) for row in report.rows(figure)}) == 3 * 7
        assert {"Offered load (Erlang)", "Blocking probability", "PDPP3S_FM"} <= report.labels(figure)
    kinds = {(row["method"], row["traffic"]) for row in report.rows("fig7")}
    assert kinds == {("paper", "training"), ("paper", "unseen"), ("slot-aware", "unseen")}


def test_every_cell_that_differs_is_marked(finished):
    folder, answer, report = finished
    cells = answer["table4"]
    assert sum(cell["printed"] is not None for cell in cells) == 90
    differing = [cell for cell in cells if cell["verdict"] in ("higher", "lower")]
    assert sum(tag == "td" and "marked" in each.get("class", "") for tag, each in report.elements) == len(differing)
    assert ("cost239", 0.3, "paper", "blocking", "higher") in {
        (cell["topology"], cell["beta"], cell["scheme"], cell["metric"], cell["verdict"]) for cell in differing
    }
    with (folder / "table4.csv").open() as file:
        assert [float(row["ours"]) for row in csv.DictReader(file)] == [cell["ours"] for cell in cells]
    assert answer["checks"][3]["holds"] is False  # three generations of four cannot match the paper's search


def test_the_papers_cell_is_its_own_table_even_where_the_symmetric_scheme_is_better(finished):
    theirs, ours = (load_table(finished[0] / "tables" / f"{CASES[2].name}-{m}.json.gz") for m in TINY.searches)
    assert (theirs.provenance.method, theirs.scenario.routing.group_order) == ("paper", "shortest-first")
    assert ours.scenario.routing.group_order == "hop-sum"
    assert theirs.scenario.physics.transmitter_osnr_db is ours.scenario.physics.transmitter_osnr_db is None


def test_splits_of_fig_10_survive_any_cut(finished):
    rows = finished[2].rows("fig10")
    assert sum((row["topology"], row["method"]) == ("cost239", "paper") for row in rows) == 11 * 10 * 3
    for row in rows:
        flows = sorted(float(row[f"{route}_gbps"]) for route in ("first", "second", "third"))
        assert flows[0] + flows[1] >= 0.8 * float(row["rate_gbps"]) - 1e-9


def test_an_interrupted_run_goes_on_to_the_same_result_with_another_worker_count(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(optimize, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
    store, generations = Store(tmp_path, (TINY, 1)), []

    def interrupt_once(step, done, total):
        if step.endswith("paper method: searching"):  # finding groups is a step only when they are not cached
            generations.append(done)
            if generations == [0, 1, 2, 3]:
                raise KeyboardInterrupt

    with open_workers(1) as workers:
        study = CaseStudy(CASES[3], TINY, 1, store, workers, interrupt_once)
        with pytest.raises(KeyboardInterrupt):
            study.outcome()
        (store.folder / f"{CASES[3].name}-slot-aware.npz").write_bytes(b"damaged")
        resumed = study.outcome()
    assert generations[4:] == [0, 2, 3]  # from the checkpoint of generation 2

    (folder,) = (finished[0] / "steps").iterdir()
    monkeypatch.setattr(store, "folder", folder)
    unbroken = CaseStudy(CASES[3], TINY, 1, store, None, no_progress).outcome()  # no workers: all of it is stored
    assert (resumed.searches, resumed.cells, resumed.curves) == (unbroken.searches, unbroken.cells, unbroken.curves)
