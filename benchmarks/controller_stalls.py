"""How long one caller's work holds up the others: python -m benchmarks.controller_stalls

Each case fills a network and then sends one batch that takes long. Meanwhile a second caller sets up and tears down a
small service and reads the status, without a pause. State is on.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from flexgrid.simulation.capacity import capacity
from flexgrid.tables.file import save_table
from flexgrid.tables.model import Table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.console import print_columns
from tests.support.batches import poisson_batches
from tests.support.controllers import table_of
from tests.support.daemon import Daemon
from tests.support.networks import network_of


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


CASES: dict[str, Callable[[], Case]] = {
    "germany50, one cut": lambda: Case(germany50(), 1.5, 2000, cuts=1),
    "germany50, three cuts": lambda: Case(germany50(), 1.5, 500, cuts=3),
    "120 nodes, one cut": lambda: Case(large_network(), 1.5, 500, cuts=1),
    "retuning 16, 3,840 slots": lambda: Case(table_of("cost239", slots=3840), 1.5, 200, retune=16),
    "2,000 unlisted rates": lambda: Case(germany50(), 1, 2000, unlisted_rates=True),
}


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


def measure(case: Case, folder: Path) -> tuple[float, list[float]]:
    """The batch's seconds, and those of the other caller's calls."""
    load = case.overload * capacity(case.table, requests=200_000).load_erlang
    traffic = poisson_batches(case.table, load, setups=case.setups)
    save_table(case.table, folder / "filling.json")
    save_table(case.table.with_policy(retune=case.retune), folder / "table.json")
    flags = ("--restore", "--state", folder / "state")
    with Daemon(folder / "filling.json", *flags) as daemon:
        list(daemon.stub.Batch(islice(traffic, int(4 * load / case.setups) + 1)))
        daemon.stop()
    with Daemon(folder / "table.json", *flags) as daemon, ThreadPoolExecutor(1) as pool:
        links = daemon.stub.ListLinks(pb.ListLinksRequest(page_size=1000)).links
        quietest, *by_use = sorted(links, key=lambda link: link.used_slots_forward + link.used_slots_backward)
        for link in by_use[len(by_use) - case.cuts :]:
            daemon.stub.FailLink(pb.LinkRequest(link=link.number))
        batch = next(traffic)
        if case.unlisted_rates:
            batch.rates_gbps[:] = [50 + number / 1000 for number in range(case.setups)]
        started = time.perf_counter()
        answered = pool.submit(lambda: list(daemon.stub.Batch(iter([batch]))))
        waits = sorted(waits_until(answered.done, daemon, quietest))
        answered.result()
        return time.perf_counter() - started, waits


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows: list[tuple[object, ...]] = [("case", "batch, s", "other calls", "median, ms", "longest, ms")]
    for name, make in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            seconds, waits = measure(make(), Path(scratch))
        rows.append(
            (name, f"{seconds:.1f}", len(waits), f"{1e3 * waits[len(waits) // 2]:.1f}", f"{1e3 * waits[-1]:.0f}")
        )
    print_columns(rows)


if __name__ == "__main__":
    main()
