import json
import re
import signal
import socket
import subprocess
from types import SimpleNamespace

import pytest

from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.connection import plain
from tests.support.clients import command, emptied, saved_table
from tests.support.commands import OPDPP
from tests.support.daemon import Daemon


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    path = tmp_path_factory.mktemp("operate") / "table.json"
    saved_table(path, slots=16)
    with Daemon(path) as daemon:
        yield daemon


@pytest.fixture
def daemon(served):
    return emptied(served)


def test_a_service_is_set_up_shown_listed_and_torn_down(daemon):
    service = command(daemon, "setup", "Paris", "Lyon", 200, "--json")
    assert service.pop("accepted") is True
    assert [(flow["links"], flow["rate_gbps"]) for flow in service["flows"]] == [([0], 80), ([1], 80), ([3, 2], 80)]
    assert (service["owner"], service["condition"], service["guaranteed_gbps"]) == ("cli", "whole", 160)
    assert command(daemon, "service", service["id"], "--json") == service
    assert command(daemon, "services", "--json") == {"services": [service]}
    assert re.search(
        r"Paris > Nice > Lyon +80 +\w+ +0-1 +193.31250 +25 +\d+ +[\d.]+\n", command(daemon, "service", service["id"])
    )

    slots = sum(flow["slots"] * len(flow["links"]) for flow in service["flows"])
    status = command(daemon, "status", "--json")
    assert (status["table_id"], status["active_services"], status["used_slots"]) == (daemon.ready["table_id"], 1, slots)
    assert re.search(rf"owners +cli: 1\nslots in use +{slots} of 160", command(daemon, "status"))
    assert command(daemon, "audit") == f"ok: the {slots} slots in use are those of 1 service\n"

    assert "state" in command(daemon, "teardown", service["id"], "--state-id", "another", status=1)
    assert command(daemon, "teardown", service["id"], "--json") == {"id": service["id"], "freed_slots": slots}
    assert str(service["id"]) in command(daemon, "teardown", service["id"], status=2)
    assert command(daemon, "services") == "no services\n"


def test_being_blocked_is_an_answer_with_a_reason(daemon):
    answer = command(daemon, "setup", "Paris", "Porto", 100, "--json")
    assert "every route crosses link 'Nice' - 'Porto'" in answer.pop("obstacle")
    assert answer == {"accepted": False, "reason": "no_disjoint_routes", "table_id": daemon.ready["table_id"]}
    answers = [command(daemon, "setup", "Paris", "Lyon", 400) for _ in range(7)]
    assert answers[0].startswith("service ")
    assert answers[-1].startswith("blocked (no_spectrum)")


def test_a_repeated_request_id_acts_once_and_an_owner_is_released_alone(daemon):
    setup = ("setup", "Paris", "Nice", 37.5, "--owner", "night shift", "--request-id", "once")
    assert "The table lacks this rate" in command(daemon, *setup)
    assert command(daemon, *setup, "--json")["accepted"]
    command(daemon, "setup", "Paris", "Nice", 100)
    assert len(command(daemon, "services", "--owner", "night shift", "--json")["services"]) == 1
    assert command(daemon, "release", "night shift", "--json")["services"] == 1
    assert command(daemon, "release", "--all").startswith("tore down 1 service and")


def test_a_cut_lists_what_each_service_keeps_and_a_second_one_breaks_the_sla(daemon):
    id = command(daemon, "setup", "Paris", "Lyon", 100, "--json")["id"]
    foreseen = command(daemon, "link", "fail", "Nice", "Lyon", "--what-if", "--json")
    assert command(daemon, "status", "--json")["failed_links"] == []
    assert command(daemon, "link", "fail", "Nice", "Lyon", "--json") == {**foreseen, "what_if": False}
    assert [(hit["id"], hit["kept_gbps"], hit["condition"]) for hit in foreseen["services"]] == [(id, 80, "squeezed")]

    assert "link" in command(daemon, "link", "fail", "Paris", "Lyon", status=2)
    assert re.search(r"100 +40 +squeezed, SLA broken", command(daemon, "link", "fail", "Paris", "Lyon", "--link", 1))
    assert [link["failed"] for link in command(daemon, "link", "list", "--json")["links"]] == [0, 1, 1, 0, 0]
    assert re.search(r"\n1 +Paris +Lyon +120 +1 +0 +failed\n", command(daemon, "link", "list"))
    assert "1 squeezed, 0 down, 1 with a broken SLA" in command(daemon, "status")
    assert re.search(r"failed links +link 1, link 2\n", command(daemon, "status"))
    assert [each["id"] for each in command(daemon, "services", "--cut", "--json")["services"]] == [id]

    assert "is now working" in command(daemon, "link", "repair", "Lyon", "Paris", "--link", 1)
    assert command(daemon, "link", "repair", "Lyon", "Nice", "--json")["services"][0]["kept_gbps"] == 100
    assert "is already working" in command(daemon, "link", "repair", "Lyon", "Nice")


def test_cross_connects_show_where_flows_are_added_and_passed_through(daemon):
    command(daemon, "setup", "Paris", "Lyon", 100)
    added = command(daemon, "cross-connects", "Paris", "--json")["cross_connects"]
    assert [(each["from_link"], each["to_link"]) for each in added] == [(None, 0), (None, 1), (None, 3)]
    assert re.search(r"Paris \(link 3\) +Lyon \(link 2\)", command(daemon, "cross-connects", "Nice"))
    assert command(daemon, "cross-connects", "Porto") == "no cross-connects\n"


def test_reload_can_validate_and_guard_and_names_a_bad_file(daemon, tmp_path):
    first, path = daemon.ready["table_id"], tmp_path / "next.json.gz"
    table = saved_table(path, "dpps-f", slots=16)
    assert f"{table.id} would be accepted; {first} is still" in command(daemon, "reload", path, "--validate-only")
    assert first in command(daemon, "reload", path, "--expected-table-id", "0" * 16, status=1)
    swapped = command(daemon, "reload", path, "--expected-table-id", first, "--json")
    unchanged = {"differences": [], "unclosed_services": [], "validate_only": False}
    unchanged |= {"weakened_services": [], "reroutes": False}
    assert swapped == {"table_id": table.id, "previous_table_id": first, "changed": True, **unchanged}

    path.write_bytes(path.read_bytes()[:100])
    assert "next.json.gz: " in command(daemon, "reload", path, status=2)
    assert "last reload   refused, by rpc" in command(daemon, "status")
    saved_table(path, slots=32)
    assert "slots goes from " in command(daemon, "reload", path, "--validate-only")
    assert "missing.json: No such file" in command(daemon, "reload", tmp_path / "missing.json", status=2)
    assert command(daemon, "reload", daemon.table) == f"table {first} is active, in place of {table.id}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("setup", "Pariss", "Lyon", 100), "Did you mean 'Paris'?"),
        (("setup", "Lyon", "Lyon", 100), "Lyon"),
        (("setup", "Paris", "Lyon", "nan"), "nan"),
        (("setup", "Paris", "Lyon", 0), "0.001"),
        (("setup", "Paris", "Lyon", -100), "0.001"),
        (("setup", "Par\udce9s", "Lyon", 100), "not UTF-8"),
        (("teardown", 10**30), "the service id is"),
        (("service", 0), "the service id is"),
        (("release",), "give either an owner or --all"),
        (("link", "fail", "Paris", "Porto"), "Porto"),
        (("cross-connects", "Lyonn"), "Did you mean 'Lyon'?"),
        (("status", "--timeout", "nan"), "the timeout in seconds is nan"),
    ],
)
def test_bad_input_exits_with_2_and_changes_nothing(daemon, arguments, message):
    assert message in command(daemon, *arguments, status=2)
    assert command(daemon, "status", "--json")["used_slots"] == 0


def test_a_closed_port_exits_with_1_and_says_what_to_do():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nobody = SimpleNamespace(target=f"127.0.0.1:{closed.getsockname()[1]}")
        assert "nothing listens there; start one with `opdpp serve`" in command(nobody, "status", status=1)


def test_watch_prints_events_in_order_until_its_count_or_ctrl_c(daemon):
    def watcher(*flags):
        watch = [*OPDPP, "watch", "--target", daemon.target, *flags]
        return subprocess.Popen(watch, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    with watcher("--json", "--count", "4") as counting, watcher() as endless:
        try:
            assert counting.stderr.readline() == endless.stderr.readline() == f"watching {daemon.target}\n"
            id = command(daemon, "setup", "Paris", "Lyon", 100, "--json")["id"]
            command(daemon, "setup", "Paris", "Porto", 100)
            command(daemon, "link", "fail", "Nice", "Lyon")
            command(daemon, "teardown", id)
            events = [json.loads(line) for line in counting.stdout]
            lines = [endless.stdout.readline() for _ in range(4)]
            endless.send_signal(signal.SIGINT)
            assert (counting.wait(30), endless.wait(30), endless.stderr.read()) == (0, 0, "")
        finally:
            counting.kill()
            endless.kill()
    assert [event["event"] for event in events] == ["set_up", "blocked", "link", "torn_down"]
    assert [event["sequence"] - events[0]["sequence"] for event in events] == [0, 1, 2, 3]
    assert lines[0].endswith(f"set up service {id}: 100 Gb/s from Paris to Lyon, owner cli\n")
    assert lines[2].endswith("link 2 (Lyon - Nice) failed: 1 service on it, 0 with a broken SLA\n")


def test_an_outcome_of_a_later_release_stays_a_number():
    empty = {"service": None, "table_id": "", "moves": [], "lacking_node": "", "obstacle": ""}
    assert plain(pb.SetupResponse(outcome=99)) == {"outcome": 99, **empty}
