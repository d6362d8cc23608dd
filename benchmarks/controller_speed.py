"""The controller, with state on, against a bare echo server: python -m benchmarks.controller_speed

COST239 at 250 Erlang, every call and batch with a request id. One client drives both servers in short turns, so that
both meet the same noise. Each figure and each ratio is the median of the rounds.
Rates are for a second of the server's CPU time, and for a second on the clock.
"""

import argparse
import asyncio
import operator
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections import defaultdict
from collections.abc import Awaitable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import grpc
import psutil
import uvloop

from flexgrid.scenario.file import load_scenario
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


def cpu_seconds(pid: int) -> float:
    return float(sum(psutil.Process(pid).cpu_times()[:2]))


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


async def compare(daemon: Daemon, echo_pid: int, echo_port: int, table: Any, rounds: int) -> dict[str, list[float]]:
    ours, echo = grpc.aio.insecure_channel(daemon.target), grpc.aio.insecure_channel(f"127.0.0.1:{echo_port}")
    methods = {name: ours.unary_unary(CONTROLLER + name) for name in ("Setup", "Teardown")}
    echo_unary = echo.unary_unary("/Echo/Unary")
    items = pb.Status(owners=[pb.Owner(services=key + 1) for key in range(2 * SETUPS_IN_BATCH)]).SerializeToString()
    traffic, names = poisson_batches(table, 250, setups=SETUPS_IN_BATCH), table.scenario.network.names
    seen: dict[str, list[float]] = defaultdict(list)

    async def measure(name: str, pid: int, count: int, work: Awaitable[Any]) -> None:
        cpu, clock = cpu_seconds(pid), time.perf_counter()
        await work
        seen[f"{name} clock"].append(count / (time.perf_counter() - clock))
        seen[f"{name} cpu"].append(count / (cpu_seconds(pid) - cpu))

    def both_ways(batches: int) -> tuple[list[Call], list[Call]]:
        requests = [request for batch in islice(traffic, batches) for request in unary_requests(names, batch)]
        return [(methods[name], body) for name, body in requests], [(echo_unary, body) for _, body in requests]

    for _ in range(rounds):
        for_us, for_echo = both_ways(4)
        await measure("unary", daemon.process.pid, len(for_us), call_all(for_us, CALLERS))
        await measure("unary echo", echo_pid, len(for_echo), call_all(for_echo, CALLERS))
        for name, calls in zip(("latency", "latency echo"), both_ways(1), strict=True):
            seen[name].append(1e6 * statistics.median(await call_all(calls, 1)))
        batches = list(islice(traffic, 800))
        count, bodies = sum(len(batch.keys) for batch in batches), [batch.SerializeToString() for batch in batches]
        await measure("stream", daemon.process.pid, count, stream_all(ours.stream_stream(CONTROLLER + "Batch"), bodies))
        await measure("columns echo", echo_pid, count, stream_all(echo.stream_stream("/Echo/Columns"), bodies))
        work = stream_all(echo.stream_stream("/Echo/Items"), [items] * 500)
        await measure("items echo", echo_pid, 500 * 2 * SETUPS_IN_BATCH, work)
    await asyncio.gather(ours.close(), echo.close())
    return seen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21)
    arguments, serve_flags = parser.parse_known_args()
    table = build_table(load_scenario(topology="cost239"))
    with tempfile.TemporaryDirectory() as scratch:
        save_table(table, path := Path(scratch, "table.json"))
        with Daemon(path, "--state", Path(scratch, "state"), *serve_flags) as daemon:
            with subprocess.Popen([sys.executable, "-m", "benchmarks.controller_echo"], stdout=subprocess.PIPE) as echo:
                try:
                    port = int(echo.stdout.readline())
                    seen = uvloop.run(compare(daemon, echo.pid, port, table, arguments.rounds))
                finally:
                    echo.kill()
            daemon.stop()
            started = time.perf_counter()
            daemon.start()
            ready_seconds, ready_cpu = time.perf_counter() - started, cpu_seconds(daemon.process.pid)

    rows = [("measure", "controller", "echo", "ratio", "target")]
    for label, ours, echo_name, target in (
        ("unary calls / CPU s", "unary cpu", "unary echo cpu", "0.7 or more"),
        ("unary calls / s", "unary clock", "unary echo clock", "0.7 or more"),
        ("median latency, one caller, us", "latency", "latency echo", "1.5 or less"),
        ("stream items / CPU s, echo of items", "stream cpu", "items echo cpu", "0.3 or more"),
        ("stream items / s, echo of items", "stream clock", "items echo clock", "0.3 or more"),
        ("stream items / CPU s, echo of columns", "stream cpu", "columns echo cpu", ""),
        ("stream items / s, echo of columns", "stream clock", "columns echo clock", ""),
    ):
        ratio = statistics.median(map(operator.truediv, seen[ours], seen[echo_name]))
        medians = (f"{statistics.median(seen[name]):,.0f}" for name in (ours, echo_name))
        rows.append((label, *medians, f"{ratio:.2f}", target))
    print_columns(rows)
    print(f"ready again on that state in {ready_seconds:.2f} s ({ready_cpu:.2f} CPU s); the target is 2 s")


if __name__ == "__main__":
    main()
