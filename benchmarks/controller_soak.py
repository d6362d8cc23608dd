"""Memory, state size and CPU time as requests add up: python -m benchmarks.controller_soak

COST239 at 250 Erlang over the stream, with a reload after every 100,000 requests. Then the CPU time of a request with
few and with many live services.
"""

import argparse
import tempfile
from itertools import cycle, islice
from pathlib import Path

import psutil

from benchmarks.controller_speed import cpu_seconds
from flexgrid.tables.file import encode_table, save_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.console import print_columns
from tests.support.batches import poisson_batches
from tests.support.controllers import table_of
from tests.support.daemon import Daemon, upload

SETUPS_IN_BATCH = 250
STEP = 100_000


def sizes(daemon: Daemon) -> tuple[str, str]:
    memory = psutil.Process(daemon.process.pid).memory_info().rss
    state = sum(path.stat().st_size for path in Path(daemon.ready["state"]).iterdir())
    return f"{memory / 2**20:.1f}", f"{state / 2**20:.1f}"


def soak(folder: Path, millions: int) -> None:
    tables = [table_of("cost239", scheme) for scheme in ("pdpp3s-fm", "pdpp3s-f")]
    save_table(tables[0], folder / "table.json")
    traffic, files = poisson_batches(tables[0], 250, setups=SETUPS_IN_BATCH), cycle(map(encode_table, tables))
    rows = [("requests", "memory, MiB", "state, MiB", "CPU us a request")]
    with Daemon(folder / "table.json", "--state", folder / "soak") as daemon:
        for million in range(1, millions + 1):
            cpu = cpu_seconds(daemon.process.pid)
            for _ in range(10**6 // STEP):
                for _ in daemon.stub.Batch(islice(traffic, STEP // SETUPS_IN_BATCH)):
                    pass
                daemon.stub.Reload(upload(next(files)))
            rows.append((f"{million} million", *sizes(daemon), f"{cpu_seconds(daemon.process.pid) - cpu:.2f}"))
        assert daemon.stub.Audit(pb.AuditRequest()).ok
    print_columns(rows)


def crowd(folder: Path) -> None:
    table = table_of("cost239", slots=4096)
    save_table(table, folder / "wide.json")
    rows = [("live services", "memory, MiB", "state, MiB", "CPU us a request")]
    for load in (500, 5_000):
        traffic = poisson_batches(table, load, setups=SETUPS_IN_BATCH)
        with Daemon(folder / "wide.json", "--state", folder / f"crowd-{load}") as daemon:
            for _ in daemon.stub.Batch(islice(traffic, 10**6 // SETUPS_IN_BATCH)):
                pass
            cpu = cpu_seconds(daemon.process.pid)
            for _ in daemon.stub.Batch(islice(traffic, 10**6 // SETUPS_IN_BATCH)):
                pass
            live = daemon.stub.GetStatus(pb.GetStatusRequest()).active_services
            rows.append((f"{live:,}", *sizes(daemon), f"{cpu_seconds(daemon.process.pid) - cpu:.2f}"))
    print_columns(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, default=10)
    with tempfile.TemporaryDirectory() as scratch:
        soak(Path(scratch), parser.parse_args().millions)
        crowd(Path(scratch))


if __name__ == "__main__":
    main()
