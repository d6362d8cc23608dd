import pickle
from dataclasses import replace

import pandas
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from scipy import stats

from flexgrid.base.errors import InputError, Notice
from flexgrid.base.parallel.pools import open_workers
from flexgrid.model.scenario import Scenario, Spectrum, Traffic
from flexgrid.simulation.simulator import simulate
from flexgrid.simulation.statistics import blocking_interval
from flexgrid.tables.schemes import build_table
from opdpp.reports.sweep import plot_sweep
from opdpp.studies import sweep_api
from opdpp.studies.sweep import Sweep, SweepGoal, sweep
from tests.support.networks import network_of

SQUARE = (("A", "B", 100), ("B", "C", 100), ("C", "D", 100), ("D", "A", 100), ("A", "C", 150))


def table_of(scheme, links=SQUARE, **settings):
    return build_table(Scenario(network_of(*links), spectrum=Spectrum(slots=64), **settings), scheme)


class PicklingWorkers:
    """Sends everything through pickle, as a cluster does."""

    def map(self, function, context, tasks):
        function, context, tasks = pickle.loads(pickle.dumps((function, context, tasks)))
        return (pickle.loads(pickle.dumps(function(context, task))) for task in tasks)


def swept(tables, loads, goal, **options):
    with open_workers(2) as workers:
        return sweep(tables, loads, goal, workers, **options)


def test_each_point_is_what_simulate_counts_on_the_same_seed():
    tables = {scheme: table_of(scheme) for scheme in ("dpps-f", "pdpp3s-fm")}
    found = swept(tables, [30, 20, 30], SweepGoal(0.01, 300_000), seed=7)
    assert found.loads == (20, 30)
    for name, load, scores in found.points():
        assert 0 < scores.blocked == simulate(tables[name], load=load, requests=scores.requests, seed=7).blocked
    assert found == sweep(tables, [20, 30], SweepGoal(0.01, 300_000), PicklingWorkers(), seed=7)


def test_a_point_ends_at_the_precision_or_at_the_cap():
    goal = SweepGoal(0.05, 1_500_000)
    idle, rare, busy = swept({"fm": table_of("pdpp3s-fm")}, [1, 24, 60], goal).curves["fm"]
    assert (idle.blocked, idle.requests, goal.is_met(idle)) == (0, 1_500_000, False)
    assert 0 < idle.blocking_ci95[1] < 1e-5
    assert busy.requests == 100_000 < rare.requests < 1_500_000
    for scores in (rare, busy):
        assert scores.blocking_ci95[1] - scores.blocking_ci95[0] <= 0.1 * scores.blocking


def test_a_pair_that_one_table_cannot_serve_is_left_out_for_all():
    with_leaf = (*SQUARE, ("D", "Leaf", 50))
    tables = {scheme: table_of(scheme, with_leaf) for scheme in ("ksp-ff", "pdpp3s-fm")}
    with pytest.warns(Notice) as notices:
        found = swept(tables, [80], SweepGoal(0.5, 20_000))
    assert "left out for all" in str(notices[-1].message)
    assert 0 < found.curves["ksp-ff"][0].blocked == simulate(table_of("ksp-ff"), load=80, requests=20_000).blocked


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"links": (*SQUARE, ("A", "E", 9), ("E", "B", 9))}, "different nodes"),
        ({"traffic": Traffic(rates_gbps=(10.0, 40.0, 100.0))}, "different rates"),
    ],
)
def test_tables_that_share_no_traffic_are_refused(other, cause):
    with pytest.raises(InputError, match=f"two and one have {cause}"):
        swept({"one": table_of("pdpp3s"), "two": table_of("pdpp3s", **other)}, [10], SweepGoal(0.1, 1000))


def test_an_interrupted_sweep_does_not_wait_for_endless_points():
    def interrupt(step, done, total):
        if done:
            raise KeyboardInterrupt

    tables = {"blocks": table_of("dpps-f"), "never blocks": build_table(Scenario(network_of(*SQUARE)), "ksp-ff")}
    with pytest.raises(KeyboardInterrupt):
        swept(tables, [10], SweepGoal(0.5, 10**12), progress=interrupt)


def high_fit(request, options, spectrum):
    starts = [spectrum.next_fit(segment, 40) for segment in options[0].segments]
    return (options[0], starts) if min(starts) >= 0 else None


def test_seeds_policies_and_patterns_give_what_simulate_gives():
    table, pattern = table_of("pdpp3s"), {"holding": "constant", "daily_profile": [1, 2]}
    found = sweep_api.sweep(
        {"own": (table, high_fit), "ff": table}, range(20, 31, 10), seeds=[3, 9], max_requests=6e2, **pattern
    )
    frame = pandas.DataFrame(found.rows())
    assert len(frame) == 8
    for row in frame.itertuples():
        policy = high_fit if row.table == "own" else None
        alone = simulate(table, load=row.load_erlang, requests=600, seed=row.seed, policy=policy, **pattern)
        assert (row.blocked, row.fragmentation) == (alone.blocked, alone.fragmentation)
    values = frame.query("table == 'own' and load_erlang == 30")["blocking_by_hops.1"]
    point = found.summary("blocking_by_hops.1")[1]
    assert (point["table"], point["load_erlang"], point["value"]) == ("own", 30, values.mean())
    assert point["high"] == pytest.approx(stats.t.interval(0.95, 1, values.mean(), values.sem())[1])
    (axes,) = plot_sweep(found, "fairness").axes
    assert axes.lines[0].get_ydata().tolist() == [row["value"] for row in found.summary("fairness")[:2]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: sweep_api.sweep(table, 5), "loads is 5"),
        (lambda table: sweep_api.sweep(table, ["a"]), "give a number"),
        (lambda table: sweep_api.sweep(table, [5], seeds=3), "seeds is 3"),
        (lambda table: sweep_api.sweep([table, table], [5]), "in a dict by name"),
        (lambda table: sweep_api.sweep(["1+1"], [5]), "a str, not a Table"),
        (lambda table: sweep_api.sweep({"a": (table, 3)}, [5]), "the policy is 3"),
        (lambda table: sweep_api.sweep(table, [5], max_requests=100).summary("fairnes"), "Did you mean 'fairness'"),
    ],
)
def test_wrong_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(table_of("pdpp3s"))


def test_with_seeds_no_blocking_gets_the_bound_of_all_requests_and_any_blocking_a_higher_one():
    idle = simulate(table_of("pdpp3s"), load=1, requests=100)

    def bound(*blocked_by_seed):
        curves = []
        for blocked in blocked_by_seed:
            interval = blocking_interval([1] * blocked + [0] * (25 - blocked), [2000] * 25)
            curves.append({"t": [replace(idle, blocking=blocked / 50_000, blocking_ci95=interval)]})
        return Sweep((1,), curves[0], SweepGoal(0.1, 100), 1, dict(enumerate(curves[1:], 2))).summary()[0]["high"]

    assert bound(0, 0, 0) == pytest.approx(blocking_interval([0] * 30, [5000] * 30)[1])
    assert bound(0, 0, 0) < bound(1, 0, 0) < bound(1, 1, 0) < bound(1, 1, 1) < bound(4, 3, 3) < bound(20, 21, 20)


@pytest.mark.parametrize("metric", ["blocking", "blocking_by_rate.400", "blocking_by_hops.2", "blocking_by_pair.A>B"])
def test_more_seeds_tighten_every_bound_on_no_blocking(metric):
    def point(seeds):
        return sweep_api.sweep(table_of("pdpp3s"), [1], seeds=seeds, max_requests=20_000, by_pair=True).summary(metric)[
            0
        ]

    assert point([1, 2, 3, 4])["value"] == 0
    assert point([1, 2, 3, 4])["high"] == pytest.approx(point([1])["high"] / 4, rel=0.1)


def test_a_figure_is_saved_without_type_3_fonts(tmp_path):
    figure = plot_sweep(sweep_api.sweep(table_of("pdpp3s"), [20, 30], max_requests=1000))
    with PdfPages(tmp_path / "pages.pdf") as pages:
        pages.savefig(figure)
    figure.savefig(tmp_path / "x.pdf")
    figure.savefig(tmp_path / "x.eps")
    assert b"/Type3" not in (tmp_path / "pages.pdf").read_bytes() + (tmp_path / "x.pdf").read_bytes()
    assert b"/CIDFontType2" in (tmp_path / "x.pdf").read_bytes()
    assert b"/FontType 42" in (tmp_path / "x.eps").read_bytes()
