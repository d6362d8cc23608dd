"""What an open dashboard costs the controller: python -m benchmarks.dashboard

COST239 at 250 Erlang, state on, one stream of batches at full speed. Rounds alternate between no page and a page in
headless Chromium, and each figure is the median over pairs of neighbouring rounds. On the clock, the browser also
competes for this machine's cores. Last, the controller's own CPU time for the page is measured without traffic.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from benchmarks.controller_speed import CONTROLLER, SETUPS_IN_BATCH, cpu_seconds
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.console import print_columns
from tests.support.batches import poisson_batches
from tests.support.browser import chromium
from tests.support.daemon import Daemon

QUIET_SECONDS = 10


def throughput(daemon: Daemon, batches: Iterator[pb.BatchRequest]) -> tuple[float, float]:
    """Items for a second of the controller's CPU time, and for a second on the clock."""
    bodies = [batch.SerializeToString() for batch in batches]
    cpu, clock = cpu_seconds(daemon.process.pid), time.perf_counter()
    for _ in daemon.channel.stream_stream(CONTROLLER + "Batch")(iter(bodies)):
        pass
    items = 2 * SETUPS_IN_BATCH * len(bodies)
    return items / (cpu_seconds(daemon.process.pid) - cpu), items / (time.perf_counter() - clock)


def quiet_share(daemon: Daemon) -> float:
    cpu = cpu_seconds(daemon.process.pid)
    time.sleep(QUIET_SECONDS)
    return (cpu_seconds(daemon.process.pid) - cpu) / QUIET_SECONDS


def show(page: Any, daemon: Daemon, is_open: bool) -> None:
    page.goto(f"http://{daemon.http}/" if is_open else "about:blank")
    if is_open:
        page.click("#services tr")  # a chosen service makes each poll a little dearer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=25)
    parser.add_argument("--batches", type=int, default=400, help="in a round")
    arguments = parser.parse_args()
    table = build_table(load_scenario(topology="cost239"))
    traffic = poisson_batches(table, 250, setups=SETUPS_IN_BATCH)
    rates: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
    shares: dict[bool, float] = {}
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        save_table(table, path := Path(scratch, "table.json"))
        with Daemon(path, "--state", Path(scratch, "state"), "--http", "127.0.0.1:0") as daemon:
            page = browser.new_page(viewport={"width": 1440, "height": 960})
            throughput(daemon, islice(traffic, 500))
            for number in range(arguments.rounds):
                for is_open in (True, False) if number % 2 else (False, True):
                    show(page, daemon, is_open)
                    rates[is_open].append(throughput(daemon, islice(traffic, arguments.batches)))
            for is_open in (False, True):
                show(page, daemon, is_open)
                shares[is_open] = quiet_share(daemon)

    rows = [("measure", "no page", "page open", "ratio", "range")]
    for column, label in enumerate(("stream items / CPU s", "stream items / s")):
        closed, opened = ([each[column] for each in rates[is_open]] for is_open in (False, True))
        ratios = [with_page / without for with_page, without in zip(opened, closed, strict=True)]
        medians = [f"{statistics.median(values):,.0f}" for values in (closed, opened)]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        rows.append((label, *medians, f"{statistics.median(ratios):.3f}", spread))
    rows.append(("share of a core, without traffic", f"{shares[False]:.1%}", f"{shares[True]:.1%}", "", ""))
    print_columns(rows)


if __name__ == "__main__":
    main()
