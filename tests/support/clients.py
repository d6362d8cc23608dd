"""What tests of the client side share: a small network, and the command line run in this process."""

import contextlib
import io
import json
import sys
import time
import warnings
from unittest import mock

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.main import main
from tests.support.networks import network_of

# Links 0 and 1 are parallel, and Porto hangs on a single link.
SMALL = network_of(
    ("Paris", "Lyon", 100), ("Paris", "Lyon", 120), ("Lyon", "Nice", 100), ("Nice", "Paris", 100), ("Nice", "Porto", 90)
)


def saved_table(path, scheme="pdpp3s-fm", topology=SMALL, **settings):
    table = build_table(load_scenario(topology=topology, **settings), scheme)
    save_table(table, path)
    return table


def command(daemon, *arguments, status=0):
    """Run a command against a daemon. Returns its output, as data with --json; or with a `status`, its errors."""
    out, errors = io.StringIO(), io.StringIO()
    words = ["opdpp", *map(str, arguments), "--target", daemon.target]
    found = 0
    with mock.patch.object(sys, "argv", words), contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
        try:
            with warnings.catch_warnings():
                main()
        except SystemExit as ending:
            found = ending.code
    assert found == status, errors.getvalue()
    if status:
        return errors.getvalue()
    return json.loads(out.getvalue()) if "--json" in arguments else out.getvalue()


def status_of(daemon):
    return daemon.stub.GetStatus(pb.GetStatusRequest(), timeout=60, wait_for_ready=True)


def wait_for_status(daemon, wanted):
    deadline = time.monotonic() + 100
    while not wanted(status := status_of(daemon)):
        assert time.monotonic() < deadline, status
        time.sleep(0.005)
    return status


def emptied(daemon):
    """Release every service and repair every link, for the next test."""
    daemon.stub.Release(pb.ReleaseRequest(all_owners=True), timeout=60, wait_for_ready=True)
    for link in status_of(daemon).failed_links:
        daemon.stub.RepairLink(pb.LinkRequest(link=link))
    return daemon
