import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.clients import saved_table, status_of
from tests.support.daemon import Daemon

EXAMPLE = Path(__file__).parents[2] / "examples" / "node"


def test_the_node_client_sets_up_and_tears_down_a_service_from_the_proto_files_alone(tmp_path):
    if not (shutil.which("node") and (EXAMPLE / "node_modules").is_dir()):
        give_up = pytest.fail if os.environ.get("OPDPP_REQUIRE_TOOLS") == "1" else pytest.skip
        give_up("needs Node.js, and `npm install` in examples/node")

    def node(*arguments):
        client = ["node", EXAMPLE / "client.js", daemon.target, *arguments]
        return subprocess.run(client, capture_output=True, text=True, timeout=100)

    saved_table(tmp_path / "table.json")
    with Daemon(tmp_path / "table.json") as daemon:
        done = node("Paris", "Lyon")
        assert done.returncode == 0, done.stderr
        flows = r"(  Paris > .*Lyon: 80 Gb/s, \w+, 25 GHz at 19[\d.]+ THz\n){3}"
        story = rf"set up service 1: 200 Gb/s from Paris to Lyon\n{flows}tore down service 1 and freed 8 slots\n"
        assert re.fullmatch(story, done.stdout)
        status = status_of(daemon)
        assert (status.accepted, status.torn_down, status.used_slots) == (1, 1, 0)
        refused = node("Paris", "Lyons")
        assert (refused.returncode, "Did you mean 'Lyon'?" in refused.stderr) == (1, True)
