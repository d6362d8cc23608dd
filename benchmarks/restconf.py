"""How long a GET of T-API's whole context holds a gRPC call: python -m benchmarks.restconf

germany50 with 320 slots and state on, loaded to 1,000 Erlang. One client sets up and tears
down a service without a pause, first alone and then while `curl` processes read the context over and over.
"""

import argparse
import json
import subprocess
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.console import print_columns
from tests.support.batches import poisson_batches
from tests.support.daemon import Daemon
from tests.support.tapi import CONTEXT

LOAD_ERLANG = 1000
QUIET_SECONDS = 3


def call_milliseconds(daemon: Daemon, request: pb.SetupRequest) -> list[float]:
    started = time.perf_counter()
    service = daemon.stub.Setup(request).service
    between = time.perf_counter()
    daemon.stub.Teardown(pb.TeardownRequest(id=service.id))
    return [1000 * (between - started), 1000 * (time.perf_counter() - between)]


def measure(daemon: Daemon, request: pb.SetupRequest, readers: int, gets: int) -> tuple[object, ...]:
    url = f"http://{daemon.ready['restconf']}{CONTEXT}"
    command = ["curl", "-fsS", "--noproxy", "*", "-w", "[%{size_download}, %{time_total}]\n"]
    curls = [
        subprocess.Popen(command + gets * ["-o", "/dev/null", url], stdout=subprocess.PIPE) for _ in range(readers)
    ]
    calls, until = [], time.monotonic() + QUIET_SECONDS
    while time.monotonic() < until if not curls else any(curl.poll() is None for curl in curls):
        calls += call_milliseconds(daemon, request)
    answers = [json.loads(line) for curl in curls for line in curl.communicate()[0].splitlines()]
    assert not any(curl.returncode for curl in curls)
    size, seconds = np.median(answers or [[0, 0]], axis=0)
    return readers, f"{size / 1e6:.1f}", f"{seconds:.2f}", len(calls), *np.percentile(calls, [50, 99, 100]).round(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--topology", default="topohub:sndlib/germany50")
    parser.add_argument("--gets", type=int, default=3, help="by each reader")
    arguments = parser.parse_args()
    table = build_table(load_scenario(topology=arguments.topology, slots=320))
    link = table.scenario.network.links[0]
    with tempfile.TemporaryDirectory() as scratch:
        save_table(table, path := Path(scratch, "table.json"))
        with Daemon(path, "--state", Path(scratch, "state"), "--restconf", "127.0.0.1:0") as daemon:
            request = pb.SetupRequest(source=link.source, target=link.target, rate_gbps=100)
            room = daemon.stub.Setup(request).service
            list(daemon.stub.Batch(islice(poisson_batches(table, LOAD_ERLANG), 20)))
            daemon.stub.Teardown(pb.TeardownRequest(id=room.id))
            status = daemon.stub.GetStatus(pb.GetStatusRequest())
            print(f"{status.active_services} services; {status.blocked} of {status.accepted + status.blocked} blocked")
            rows = [measure(daemon, request, readers, arguments.gets) for readers in (0, 1, 4)]
    print_columns([("readers", "MB", "s a GET", "calls", "median ms", "99% ms", "longest ms"), *rows])


if __name__ == "__main__":
    main()
