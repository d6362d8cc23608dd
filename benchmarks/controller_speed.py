"""The controller, with state on, beside a bare echo server: python -m benchmarks.controller_speed

COST239 at 250 Erlang, every call and batch with a request id. One client drives every server in short turns, so that
all meet the same noise. Each figure and each ratio is the median of the rounds.
Rates are for a second of the server's CPU time, and for a second on the clock. Other flags go to `serve`.
"""

import argparse
import asyncio
import contextlib
import operator
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections import defaultdict, deque
from collections.abc import Awaitable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import grpc
import uvloop

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.console import print_columns
from tests.support.batches import poisson_batches
from tests.support.daemon import Daemon

CONTROLLER = "/flexgrid.v1.Controller/"
CALLERS = 32
BATCHES_AHEAD = 8
SETUPS_IN_BATCH = 256  # with their teardowns, 512 items

Call = tuple[Any, bytes]
Figures = dict[str, list[float]]  # by measure: a value for each round


class Server(NamedTuple):
    target: str
    pid: int


def cpu_seconds(pid: int) -> float:
    """Of all its threads, to the nanosecond. The times in /proc count in ticks of 10 ms, a tenth of a short turn."""
    return time.clock_gettime(~pid << 3 | 2)  # Linux's clock_getcpuclockid


def unary_requests(names: tuple[str, ...], batch: pb.BatchRequest) -> Iterator[tuple[str, bytes]]:
    setups = zip(batch.pairs, batch.rates_gbps, strict=True)
    for action, key in zip(batch.actions, batch.keys, strict=True):
        common: dict[str, Any] = {"request_id": uuid.uuid4().hex, "owner": batch.owner, "key": key}
        if action == pb.ACTION_SETUP:
            pair, gbps = next(setups)
            source, target = (names[node] for node in divmod(pair, len(names)))
            yield "Setup", pb.SetupRequest(source=source, target=target, rate_gbps=gbps, **common).SerializeToString()
        else:
            yield "Teardown", pb.TeardownRequest(**common).SerializeToString()


async def call_all(calls: list[Call], callers: int) -> list[float]:
    """Returns each call's latency."""
    queue, latencies = iter(calls), []

    async def caller() -> None:
        for method, request in queue:
            started = time.perf_counter()
            try:
                await method(request)
            except grpc.aio.AioRpcError as error:
                if error.code() != grpc.StatusCode.NOT_FOUND:  # the teardown of a blocked setup
                    raise
            latencies.append(time.perf_counter() - started)

    await asyncio.gather(*(caller() for _ in range(callers)))
    return latencies


async def stream_all(method: Any, batches: list[bytes]) -> None:
    call = method()
    for number, batch in enumerate(batches):
        await call.write(batch)
        if number >= BATCHES_AHEAD:
            await call.read()
    await call.done_writing()
    while await call.read():
        pass


async def measure(seen: Figures, name: str, pid: int, count: int, work: Awaitable[Any]) -> None:
    cpu, clock = cpu_seconds(pid), time.perf_counter()
    await work
    seen[f"{name} / s"].append(count / (time.perf_counter() - clock))
    seen[f"{name} / CPU s"].append(count / (cpu_seconds(pid) - cpu))


async def compare(servers: dict[str, Server], table: Any, rounds: int) -> dict[str, Figures]:
    traffic, names = poisson_batches(table, 250, setups=SETUPS_IN_BATCH), table.scenario.network.names
    channels = {name: grpc.aio.insecure_channel(server.target) for name, server in servers.items()}
    seen: dict[str, Figures] = {name: defaultdict(list) for name in servers}
    turns = deque(servers.items())
    for _ in range(rounds):
        turns.rotate()  # the first turn of a round is slower, by 8% between two equal servers
        together, alone = (
            [each for batch in islice(traffic, n) for each in unary_requests(names, batch)] for n in (4, 1)
        )
        batches = list(islice(traffic, 200))
        items, bodies = sum(len(batch.keys) for batch in batches), [batch.SerializeToString() for batch in batches]
        for name, (_, pid) in turns:
            channel, figures = channels[name], seen[name]
            methods = {method: channel.unary_unary(CONTROLLER + method) for method in ("Setup", "Teardown")}
            calls = [(methods[method], body) for method, body in together]
            await measure(figures, "unary calls", pid, len(calls), call_all(calls, CALLERS))
            latencies = await call_all([(methods[method], body) for method, body in alone], 1)
            figures["median latency of one caller, us"].append(1e6 * statistics.median(latencies))
            await measure(
                figures, "stream items", pid, items, stream_all(channel.stream_stream(CONTROLLER + "Batch"), bodies)
            )
    await asyncio.gather(*(channel.close() for channel in channels.values()))
    return seen


def print_comparison(seen: dict[str, Figures]) -> None:
    ours = seen.pop("controller")
    rows = [("measure", "controller", *(title for name in seen for title in (name, "ratio")))]
    for figure, values in ours.items():
        row = [figure, f"{statistics.median(values):,.0f}"]
        for theirs in (figures[figure] for figures in seen.values()):
            ratio = statistics.median(map(operator.truediv, values, theirs))
            row += f"{statistics.median(theirs):,.0f}", f"{ratio:.2f}"
        rows.append(tuple(row))
    print_columns(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=24)
    parser.add_argument("--beside", type=Path, metavar="DIR", help="also run the controller of another source tree")
    parser.add_argument("--table", type=Path, help="serve this table for COST239, and the symmetric one beside it")
    arguments, serve_flags = parser.parse_known_args()
    table = build_table(load_scenario(topology="cost239"))
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as running:
        save_table(table, symmetric := Path(scratch, "table.json"))

        def started(name: str, path: Path, **env: str) -> Daemon:
            return running.enter_context(Daemon(path, "--state", Path(scratch, name), *serve_flags, env=env))

        daemons = {"controller": started("ours", arguments.table or symmetric)}
        if arguments.table:
            daemons["symmetric"] = started("symmetric", symmetric)
        if arguments.beside:
            daemons["beside"] = started("beside", symmetric, PYTHONPATH=str(arguments.beside), PYTHONSAFEPATH="1")
        command = [sys.executable, "-m", "benchmarks.controller_echo"]
        echo = running.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        running.callback(echo.kill)
        servers = {name: Server(daemon.target, daemon.process.pid) for name, daemon in daemons.items()}
        servers["echo"] = Server(f"127.0.0.1:{int(echo.stdout.readline())}", echo.pid)
        print_comparison(uvloop.run(compare(servers, table, arguments.rounds)))

        daemons["controller"].stop()
        restarted = time.perf_counter()
        daemons["controller"].start()
        print(f"ready again on that state in {time.perf_counter() - restarted:.2f} s")


if __name__ == "__main__":
    main()
