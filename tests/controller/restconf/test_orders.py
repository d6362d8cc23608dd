"""Bodies as other clients send them, posted to a real daemon whose band has reserved edges."""

import json
import urllib.request
from pathlib import Path

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from tests.support.clients import command
from tests.support.daemon import Daemon
from tests.support.tapi import CONNECTIVITY, CONTEXT, SERVICES, interface_bands

ORDERS = Path(__file__).with_name("orders")


def call(daemon, path, body=None):
    request = urllib.request.Request(
        f"http://{daemon.ready['restconf']}{path}", body, {"Content-Type": "application/json"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as reply:
        return reply.status, json.loads(reply.read() or b"null")


def holds(shown, sent):
    """Whether all that was sent is shown."""
    if isinstance(sent, dict):
        return all(member in shown and holds(shown[member], value) for member, value in sent.items())
    if isinstance(sent, list):
        return all(any(holds(each, entry) for each in shown) for entry in sent)
    return shown == sent


def test_each_order_is_taken_and_comes_back_after_a_kill_and_from_a_backup(tmp_path):
    save_table(build_table(load_scenario(ORDERS / "reserved-edges.toml"), "1+1"), table := tmp_path / "table.json")
    flags = ("--restconf", "127.0.0.1:0", "--default-gbps", 100)
    orders = [path.read_bytes() for path in sorted(ORDERS.glob("tapi-*.json"))]
    listing = f"{CONNECTIVITY}/connectivity-service"
    with Daemon(table, *flags, "--state", tmp_path / "state") as daemon:
        (interfaces,) = call(daemon, f"{CONTEXT}/service-interface-point")[1].values()
        assert [interface_bands(each, "available") for each in interfaces] == 3 * [[(192_100_000, 192_300_000)]]
        assert [call(daemon, CONNECTIVITY, order)[0] for order in orders] == 4 * [201]
        _, shown = call(daemon, listing)
        assert all(holds(shown, json.loads(order)) for order in orders)
        assert [each["requested-capacity"]["total-size"]["value"] for each in shown[SERVICES]] == 4 * ["100"]
        command(daemon, "backup", tmp_path / "copy")
        daemon.kill()
        assert call(daemon.start(), listing) == (200, shown)
    with Daemon(table, *flags, "--state", tmp_path / "copy") as restored:
        assert call(restored, listing) == (200, shown)
