import json
import os
import re
import signal
import subprocess
import urllib.request
from contextlib import contextmanager

import psutil
import pytest
from typer.testing import CliRunner

from flexgrid.base.errors import InputError
from opdpp.cli.main import app
from tests.support.commands import OPDPP


@contextmanager
def running_demo(scratch, *flags):
    """Afterwards, none of its files and none of the processes that `read_until` saw may be left."""
    environment = os.environ | {"TMPDIR": str(scratch)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*OPDPP, "demo", *flags], cwd=scratch, env=environment, **pipes) as demo:
        demo.seen = set()
        try:
            yield demo
            assert "Traceback" not in demo.stderr.read()
        finally:
            demo.kill()
    assert len(demo.seen) >= 2
    assert [child for child in demo.seen if child.is_running()] == []
    assert list(scratch.iterdir()) == []


def read_until(demo, pattern):
    for line in demo.stderr:
        if found := re.search(pattern, line):
            demo.seen.update(psutil.Process(demo.pid).children())
            return found
    pytest.fail(f"the demo never said {pattern}")


def test_the_demo_measures_both_tables_over_one_replay(tmp_path):
    with running_demo(tmp_path, "--requests", "100000", "--json") as demo:
        read_until(demo, "traffic generator")
        results = json.load(demo.stdout)
        assert demo.wait() == 0
    before, after = results["symmetric"], results["optimized"]
    assert min(before["requests"], after["requests"]) >= 100_000
    assert before["mean_squeeze"] == pytest.approx(0.2)
    assert 0.0003 < before["blocking"] < 0.002
    assert after["mean_squeeze"] < 0.15
    assert after["blocking"] < before["blocking"] / 2
    assert results["transport_errors"] == 0
    cut = results["recovery"]
    assert (cut["down"], cut["sla_broken"]) == (0, 0)
    assert cut["hit"] >= cut["whole_after"] > cut["hit"] - cut["squeezed"]
    assert cut["protected_after"] > 0


@pytest.mark.slow
def test_the_dashboard_demo_cuts_repairs_and_reloads_until_its_time_is_up(tmp_path):
    with running_demo(tmp_path, "--dashboard", "--duration", "3", "--pace", "100") as demo:
        address = re.fullmatch(r"Dashboard: (http://127\.0\.0\.1:\d+/)\n", demo.stdout.readline())[1]
        read_until(demo, r"Cut link .*: [1-9]\d* services hit, 0 down")
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}dashboard/live") as reply:
            reading = json.load(reply)["reading"]
        assert reading["events"][0]["link"]["link"]["failed"]
        assert reading["services"]["oldest"][0]["owner"] == "demo"
        assert reading["status"]["active_services"] > 150  # it did not start empty
        assert int(reading["status"]["restorations"]) > 0
        read_until(demo, "Repaired link")
        read_until(demo, "Reloaded the optimized table")
        assert re.search(
            r"before: symmetric .* 0\.200 .*\nafter: optimized .*\n.*\n.*includes the cuts", demo.stdout.read()
        )
        assert demo.wait() == 0


def test_ctrl_c_leaves_nothing_behind(tmp_path):
    with running_demo(tmp_path) as demo:
        read_until(demo, "Searching")
        demo.send_signal(signal.SIGINT)
        assert (demo.stdout.read(), demo.wait()) == ("", 130)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--duration 5", "add --dashboard"),
        ("--dashboard --duration nan", "--duration is nan"),
        ("--dashboard --requests 5", "use --duration"),
        ("--pace 5", "add --dashboard"),
        ("--dashboard --pace 0", "--pace is 0"),
        ("--requests 0", "--requests is 0"),
    ],
)
def test_bad_flags_are_refused_before_any_work(flags, message):
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["demo", *flags.split()], catch_exceptions=False)
