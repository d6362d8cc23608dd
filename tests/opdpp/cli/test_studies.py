import json
import re

import pytest
from typer.testing import CliRunner

from flexgrid.base.errors import InputError, Notice
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from opdpp.cli.main import app
from opdpp.cli.studies import parse_loads
from tests.support.reports import Report

ODD_NAME = "_$<b>^$.json"


def opdpp(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def table():
    return build_table(load_scenario(topology="nsfnet", groups=2), "pdpp3s-fm")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, table):
    monkeypatch.chdir(tmp_path)
    save_table(table, ODD_NAME)


def test_schemes_take_the_tables_scenario_and_the_report_has_the_printed_points(tmp_path, table):
    line = (
        f"sweep --table {ODD_NAME} --scheme pdpp3s-fm --loads 1,90 --max-requests 50000 --precision 0.2 -o a/b --json"
    )
    points = json.loads(opdpp(line))["points"]
    assert [(point["table"], point["load_erlang"], point["precise"]) for point in points] == [
        (name, load, load == 90) for name in ("pdpp3s-fm", ODD_NAME) for load in (1, 90)
    ]
    assert {point["table_id"] for point in points} == {table.id}
    assert points[1]["blocked"] == points[3]["blocked"] > 0

    report = Report(tmp_path / "a/b/report.html")
    report.assert_self_contained("blocking")
    assert ODD_NAME in report.text
    assert ODD_NAME in report.labels("blocking")
    assert [float(row["blocking_high"]) for row in report.rows("blocking")] == [p["blocking_ci95"][1] for p in points]
    assert (tmp_path / "a/b/figures/blocking.csv").read_bytes() == report.files["blocking.csv"]


@pytest.mark.filterwarnings("ignore:the run saw only")
def test_any_metric_is_printed_and_drawn_over_several_seeds(tmp_path):
    metrics = ("availability", "blocking_by_pair.0>13", "blocked_reasons.no_spectrum")
    line = f"sweep --table {ODD_NAME} --loads 90 --max-requests 1500 --seeds 4:5 --cuts-per-km-year 0.05"
    line += "".join(f" --metric {metric}" for metric in metrics)
    found = json.loads(opdpp(f"{line} -o out --json"))
    first, second = found["points"]
    assert (first["seed"], second["seed"]) == (4, 5)
    mean = (first["failures"]["availability"] + second["failures"]["availability"]) / 2
    assert found["summary"]["availability"][0]["value"] == pytest.approx(mean)
    assert found["summary"][metrics[2]] == found["summary"]["blocking"]
    report = Report(tmp_path / "out/report.html")
    assert float(report.rows("availability")[0]["availability"]) == pytest.approx(mean)
    assert "Blocking of 0>13" in report.labels("blocking_by_pair.0-13")
    assert f"{mean:.6g} (95%: " in opdpp(line)


def test_the_report_has_a_table_of_the_seeds_means_for_each_metric(tmp_path):
    line = f"sweep --table {ODD_NAME} --loads 90 --max-requests 3000 --seeds 1:3 --metric fairness -o out --json"
    found = json.loads(opdpp(line))
    (blocking,) = found["summary"]["blocking"]
    (fairness,) = found["summary"]["fairness"]
    assert f"{blocking['value']:.3g}" != f"{found['points'][0]['blocking']:.3g}"
    utilization = sum(point["utilization"] for point in found["points"]) / 3

    blocking_table, fairness_table = Report(tmp_path / "out/report.html").tables
    shown = dict(zip(blocking_table[0], blocking_table[-1], strict=True))
    assert shown["blocking"] == "{value:.3g}".format(**blocking)
    assert shown["95% interval"] == "{low:.3g} to {high:.3g}".format(**blocking)
    assert (shown["utilization"], shown["requests"]) == (f"{utilization:.4f}", "9,000")
    assert fairness_table[1] == [
        ODD_NAME,
        "90",
        f"{fairness['value']:.6g}",
        "{low:.6g} to {high:.6g}".format(**fairness),
    ]


def test_a_report_that_is_written_again_drops_its_stale_figures_and_none_of_the_users_files(tmp_path):
    line = f"sweep --table {ODD_NAME} --loads 90 --max-requests 1000 -o out"
    opdpp(f"{line} --metric fairness --metric fragmentation")
    figures = tmp_path / "out/figures"
    (figures / "fragmentation.svg").write_text("retouched for the paper")
    (figures / "copy.pdf").write_bytes((figures / "fairness.pdf").read_bytes())
    (figures / "utilization.csv").write_text("named as we would name it")
    with pytest.warns(Notice, match="fragmentation.svg: .* kept because it has been changed"):
        opdpp(line)
    ours = {"blocking.svg", "blocking.pdf", "blocking.csv"}
    assert {path.name for path in figures.iterdir()} == ours | {"fragmentation.svg", "copy.pdf", "utilization.csv"}


def test_the_default_is_the_five_protected_schemes():
    _, *lines = opdpp(
        "sweep --topology nsfnet --physics published --groups 2 --loads 0.1 --max-requests 1000"
    ).splitlines()
    assert [line.split()[0] for line in lines] == ["dpps-f", "pdpp2s-f", "pdpp3s", "pdpp3s-f", "pdpp3s-fm"]
    assert all("0 (95%: below" in line and line.endswith("cap") for line in lines)


def test_loads_are_lists_and_ranges_with_exact_steps():
    assert parse_loads("5, 0.1:0.3:0.1,10:25:10") == [5, 0.1, 0.2, 0.3, 10, 20]


@pytest.mark.parametrize(
    "text", ["", "1,,2", "ten", "1:5", "5:1:1", "1:5:0", "1:5:-1", "nan", "inf", "1:2:1e-99", "1e9999999"]
)
def test_bad_loads(text):
    with pytest.raises(InputError, match="--loads has"):
        parse_loads(text)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"sweep --table {ODD_NAME} --loads 0", "the load in Erlang is 0"),
        (f"sweep --table {ODD_NAME} --loads 1:1e6:1", "over 1,000 loads"),
        (f"sweep --table {ODD_NAME} --loads 5 --precision 5", "the precision is 5"),
        (f"sweep --table {ODD_NAME} --loads 5 --beta 0.3", "drop --beta, or add --scheme"),
        (f"sweep --table {ODD_NAME} --loads 5 --scheme pdp3s", "Did you mean 'pdpp3s'?"),
        (f"sweep --table {ODD_NAME} --loads 5 -o {ODD_NAME}", "cannot make this folder"),
        (f"sweep --table {ODD_NAME} --loads 5 --metric blocking_by_rate.40", "Did you mean 'blocking_by_rate.400'"),
        (f"sweep --table {ODD_NAME} --loads 5 --metric availability", "add --cuts-per-km-year"),
        (f"sweep --table {ODD_NAME} --loads 5 --restore", "add --cuts-per-km-year"),
        (f"sweep --table {ODD_NAME} --loads 5 --seeds 5", "for one, use --seed"),
        (f"sweep --table {ODD_NAME} --loads 5 --seeds 1:x", "--seeds has '1:x'"),
        ("sweep --table missing.json --loads 5", "missing.json: No such file"),
        (f"reproduce -o {ODD_NAME}", "cannot make this folder"),
    ],
)
def test_bad_input(line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        opdpp(line)
