"""The commands for orders, against a real daemon."""

import csv
import io

import openpyxl
import pytest

import opdpp
from tests.support.clients import command
from tests.support.daemon import Daemon, wait_until
from tests.support.orders import CLASSES, classed_table

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    path = tmp_path_factory.mktemp("orders") / "table.json"
    opdpp.save_table(classed_table([*CLASSES, {"name": "homing", "protection": "none", "revert_after_s": 0.2}]), path)
    with Daemon(path, "--restore") as daemon:
        yield daemon


@pytest.fixture
def daemon(running):
    command(running, "release", "--all")
    return running


def test_an_order_with_terms_is_shown_modified_and_refused(daemon):
    terms = ("--class", "tin", "--max-latency-ms", 4, "--avoid", "E", "--avoid", "A>B", "--name", "Circuit 7")
    text = command(daemon, "setup", "A", "C", 100, *terms, "--what-if")
    assert all(
        words in text for words in ("(Circuit 7)", "avoid E, A > B", "A > D > C", "350", "1.7", "Nothing has changed")
    )
    service = command(daemon, "setup", "A", "C", 100, *terms, "--json")
    assert (service["name"], service["class"], service["lifecycle"], service["flows"][0]["km"]) == (
        "Circuit 7",
        "tin",
        "installed",
        350,
    )
    id = service["id"]
    other = command(daemon, "setup", "A", "C", 100, "--protection", "none", "--diverse-from", id, "--json")
    assert other["flows"][0]["nodes"] == ["A", "B", "C"]
    assert "max_latency_ms = 1" in command(daemon, "modify", id, "--max-latency-ms", 1)
    changed = command(daemon, "modify", id, "--gbps", 400, "--without", "avoid", "--json")
    assert (changed["id"], changed["rate_gbps"], changed["terms"]["avoid_nodes"]) == (id, 400, [])
    assert "nothing to change" in command(daemon, "modify", id, status=2)
    assert "no class 'lead'" in command(daemon, "setup", "A", "C", 100, "--class", "lead", status=2)
    assert "two ends" in command(daemon, "setup", "A", "C", 100, "--avoid", "B>D>E", status=2)


def test_a_drain_shows_its_new_routes_and_services_go_home_by_command_or_by_themselves(daemon):
    told, homing = (
        command(daemon, "setup", "A", "C", 100, "--class", name, "--json")["id"] for name in ("tin", "homing")
    )
    assert "A > D > C" in command(daemon, "link", "drain", "--node", "B", "--what-if")
    command(daemon, "link", "drain", "A", "B")
    assert "which is drained" in command(daemon, "revert", told)
    assert "failed and drained" in command(daemon, "link", "fail", "A", "B")
    assert "is now drained" in command(daemon, "link", "repair", "A", "B")
    assert "is now working" in command(daemon, "link", "undrain", "A", "B")
    wait_until(lambda: not command(daemon, "service", homing, "--json")["home"])
    assert command(daemon, "revert", "--all", "--json")["reverted"] == [told]
    assert "two ends of a link" in command(daemon, "link", "fail", "A", status=2)


@pytest.mark.parametrize("form", ["as written", "utf-16 with tabs", "workbook"])
def test_the_sheet_of_services_is_adopted_again_however_it_was_saved(daemon, tmp_path, form):
    for name in ("gold", "silver", "bronze", "tin"):
        command(daemon, "setup", "A", "C", 100, "--class", name, "--name", f"=Zürich, {name}", "--avoid", "S")
    text = command(daemon, "services", "--csv")
    rows = list(csv.reader(io.StringIO(text)))
    assert rows[1][1] == "'=Zürich, gold"
    path = tmp_path / "services.csv"
    if form == "workbook":
        book = openpyxl.Workbook()
        for row in [["Our circuits"], [], *rows]:
            book.active.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in row])
        book.save(path := path.with_suffix(".xlsx"))
    elif form == "as written":
        path.write_text(text, encoding="utf-8")
    else:
        path.write_text("\r\n".join("\t".join(row) for row in rows), encoding="utf-16")
    assert f"line {4 if form == 'workbook' else 2}: slot 0 from 'A'" in command(daemon, "adopt", path, status=2)
    command(daemon, "release", "--all")
    assert "adopted 4 services" in command(daemon, "adopt", path)
    assert [row[1:] for row in csv.reader(io.StringIO(command(daemon, "services", "--csv")))] == [
        row[1:] for row in rows
    ]
