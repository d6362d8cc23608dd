"""How long one caller's work holds up the others: python -m benchmarks.controller_stalls

One caller sends a long batch to a full network, opens idle connections, or leaves backups unread. Meanwhile a second
caller sets up and tears down a small service, reads the status and probes the health, without a pause. State is on.
"""

import argparse
import contextlib
import http.client
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from controller.descriptors import raise_file_limit
from flexgrid.simulation.capacity import capacity
from flexgrid.tables.file import encode_table, save_table
from flexgrid.tables.model import Table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.console import print_columns
from tests.support.batches import poisson_batches
from tests.support.controllers import table_of
from tests.support.daemon import Daemon, upload
from tests.support.networks import network_of

HTTP = ("--http", "127.0.0.1:0")
IDLE_CONNECTIONS = 1_100
HELD_SECONDS = 3

Timings = tuple[float, list[float]]  # the seconds of the work, and those of each of the other caller's calls


class Case(NamedTuple):
    table: Table  # which fills the network
    overload: float  # as a multiple of the load that it carries
    setups: int
    cuts: int = 0
    retune: int = 0
    unlisted_rates: bool = False


def germany50(**flags: object) -> Table:
    return table_of("topohub:sndlib/germany50", demands="uniform", physics="standard", **flags)


def large_network() -> Table:
    graph = nx.connected_watts_strogatz_graph(120, 4, 0.2, seed=1)
    return table_of(network_of(*((*ends, 60) for ends in graph.edges)), groups=3)


def waits_until(done: Callable[[], bool], daemon: Daemon, link: pb.Link) -> Iterator[float]:
    while not done():
        started = time.perf_counter()
        service = daemon.stub.Setup(pb.SetupRequest(source=link.source, target=link.target, rate_gbps=1)).service
        yield time.perf_counter() - started
        if service.id:
            started = time.perf_counter()
            daemon.stub.Teardown(pb.TeardownRequest(id=service.id))
            yield time.perf_counter() - started
        started = time.perf_counter()
        daemon.stub.GetStatus(pb.GetStatusRequest())
        yield time.perf_counter() - started
        started = time.perf_counter()
        with contextlib.closing(http.client.HTTPConnection(daemon.http, timeout=60)) as probe:
            probe.request("GET", "/healthz")
            assert probe.getresponse().status == 200
        yield time.perf_counter() - started


def beside(work: Callable[[], object], daemon: Daemon, link: pb.Link) -> Timings:
    """Do the work in a thread, while the other caller uses the link."""
    with ThreadPoolExecutor(1) as pool:
        started = time.perf_counter()
        working = pool.submit(work)
        waits = sorted(waits_until(working.done, daemon, link))
        working.result()
        return time.perf_counter() - started, waits


def long_batch(case: Case, folder: Path) -> Timings:
    load = case.overload * capacity(case.table, requests=200_000).load_erlang
    traffic = poisson_batches(case.table, load, setups=case.setups)
    save_table(case.table, folder / "filling.json")
    save_table(case.table.with_policy(retune=case.retune), folder / "table.json")
    flags = ("--restore", "--state", folder / "state")
    with Daemon(folder / "filling.json", *flags) as daemon:
        list(daemon.stub.Batch(islice(traffic, int(4 * load / case.setups) + 1)))
        daemon.stop()
    with Daemon(folder / "table.json", *flags, *HTTP) as daemon:
        links = daemon.stub.ListLinks(pb.ListLinksRequest(page_size=1000)).links
        quietest, *by_use = sorted(links, key=lambda link: link.used_slots_forward + link.used_slots_backward)
        for link in by_use[len(by_use) - case.cuts :]:
            daemon.stub.FailLink(pb.LinkRequest(link=link.number))
        batch = next(traffic)
        if case.unlisted_rates:
            batch.rates_gbps[:] = [50 + number / 1000 for number in range(case.setups)]
        return beside(lambda: list(daemon.stub.Batch(iter([batch]))), daemon, quietest)


def idle_connections(folder: Path, open_files: int | None = None) -> Timings:
    def hold() -> None:
        host, port = daemon.http.split(":")
        with contextlib.ExitStack() as idle:
            for _ in range(IDLE_CONNECTIONS):
                idle.enter_context(socket.create_connection((host, int(port)), timeout=60))
            time.sleep(HELD_SECONDS)

    raise_file_limit()
    save_table(table_of(), folder / "table.json")
    with Daemon(folder / "table.json", "--state", folder / "state", *HTTP, open_files=open_files) as daemon:
        return beside(hold, daemon, daemon.stub.ListLinks(pb.ListLinksRequest()).links[0])


def unread_backups(folder: Path) -> Timings:
    def hold() -> None:
        unread = [daemon.stub.Backup(pb.BackupRequest()) for _ in range(2)]
        for stream in unread:
            next(stream)
        time.sleep(HELD_SECONDS)

    save_table(table_of(), folder / "table.json")
    padded = encode_table(table_of(scheme="dpps-f")) + b" " * 2**24  # more than the buffers on the way hold
    with Daemon(folder / "table.json", "--state", folder / "state", *HTTP) as daemon:
        daemon.stub.Reload(upload(padded))
        return beside(hold, daemon, daemon.stub.ListLinks(pb.ListLinksRequest()).links[0])


CASES: dict[str, Callable[[Path], Timings]] = {
    "germany50, one cut": lambda folder: long_batch(Case(germany50(), 1.5, 2000, cuts=1), folder),
    "germany50, three cuts": lambda folder: long_batch(Case(germany50(), 1.5, 500, cuts=3), folder),
    "120 nodes, one cut": lambda folder: long_batch(Case(large_network(), 1.5, 500, cuts=1), folder),
    "retuning 16, 3,840 slots": lambda folder: long_batch(
        Case(table_of("cost239", slots=3840), 1.5, 200, retune=16), folder
    ),
    "2,000 unlisted rates": lambda folder: long_batch(Case(germany50(), 1, 2000, unlisted_rates=True), folder),
    "1,100 idle connections": idle_connections,
    "1,100 idle connections, 1,024 files": partial(idle_connections, open_files=1024),
    "two unread backups": unread_backups,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the cases whose names hold this text")
    only = parser.parse_args().only
    rows: list[tuple[object, ...]] = [("case", "work, s", "other calls", "median, ms", "longest, ms")]
    for name in (name for name in CASES if only in name):
        with tempfile.TemporaryDirectory() as scratch:
            seconds, waits = CASES[name](Path(scratch))
        rows.append(
            (name, f"{seconds:.1f}", len(waits), f"{1e3 * waits[len(waits) // 2]:.1f}", f"{1e3 * waits[-1]:.0f}")
        )
    print_columns(rows)


if __name__ == "__main__":
    main()
