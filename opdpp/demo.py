"""The whole story in one run: optimize a table, serve the symmetric one, reload under load, and cut a link."""

import asyncio
import itertools
import json
import math
import random
import sys
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any

from flexgrid.base import limits
from flexgrid.base.errors import OpdppError
from flexgrid.base.progress import Progress, no_progress
from flexgrid.client.client import Client
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from offline_optimizer.optimize import optimize
from opdpp.process_reaper import ProcessReaper

TOPOLOGY = "cost239"
LOAD_ERLANG = 250
WARMUP_REQUESTS = 10 * LOAD_ERLANG  # also after a reload, while the old table's services leave
STEP_SECONDS = 15

_STEPS_IN_ROUND = 6  # a cut, a repair and a reload under each table
_SMALL_EFFORT: dict[str, Any] = {"generations": 3, "evaluation_requests": 50_000, "holdout_requests": 2_000_000}
_LASTING_SERVICES = (("1", "8"), ("0", "10"), ("3", "4"))  # they head the page's list, and stay to be watched
_LOOK_SECONDS = 0.05


@dataclass(frozen=True)
class Recovery:
    """A cut, and what restoration made of the services that it hit."""

    link: tuple[str, str]
    hit: int
    squeezed: int  # at once, before restoration
    down: int
    sla_broken: int
    whole_after: int  # at their full rate
    protected_after: int  # safe from one more cut
    seconds: float  # from sending the cut to its answer

    def __str__(self) -> str:
        return (
            f"Cut link {' - '.join(self.link)}: {self.hit} services hit, {self.down} down, {self.squeezed} squeezed,"
            f" {self.sla_broken} below their guarantee.\nRestoration took {self.seconds:.2f} s: {self.whole_after} have"
            f" their full rate, and {self.protected_after} are protected again."
        )


@dataclass(frozen=True)
class DemoComparison:
    """What the replay measured under each table, with the keys of `replay --json`; None if it saw no request."""

    symmetric: dict[str, Any] | None
    optimized: dict[str, Any] | None
    requests_per_second: float
    transport_errors: int
    recovery: Recovery | None  # of the last cut


class _Command:
    """An opdpp command in a process of its own."""

    def __init__(self, reaper: ProcessReaper, name: str, *flags: object) -> None:
        self._name = name
        self._stdout, self._stderr = (reaper.folder / f"{name}.{stream}" for stream in ("out", "log"))
        # -P: a folder named like one of our packages, in the current folder, must not take its place.
        self.process = reaper.start([sys.executable, "-P", "-m", "opdpp", name, *flags], self._stdout, self._stderr)

    def check_running(self) -> None:
        if self.process.poll() is not None:
            raise self._failure()

    def first_line(self) -> Any:
        while not (output := self._stdout.read_text()).endswith("\n"):
            self.check_running()
            time.sleep(_LOOK_SECONDS)
        return json.loads(output)

    def stop_for_results(self) -> Any:
        self.process.terminate()
        self.process.wait()
        try:
            return json.loads(self._stdout.read_bytes())
        except ValueError:
            raise self._failure() from None

    def _failure(self) -> OpdppError:
        last_line = self._stderr.read_text(errors="replace").strip().rpartition("\n")[2]
        return OpdppError(
            f"the demo's `opdpp {self._name}` ended early, with status {self.process.returncode}."
            f" Its last message: {last_line or 'none'}"
        )


class Demo:
    """Creating it optimizes a table and starts the controller. Then call `compare` or `perform`, once."""

    def __init__(
        self, reaper: ProcessReaper, tell: Callable[[str], None], progress: Progress, *, dashboard: bool
    ) -> None:
        self._reaper, self._tell = reaper, tell
        self._is_warm = False  # whether the replay has anything to report
        self._recovery: Recovery | None = None
        self._paths = {name: reaper.folder / f"{name}.json" for name in ("symmetric", "optimized")}
        tell(f"Optimizing a table for COST239 at {LOAD_ERLANG} Erlang. A first run also compiles, which takes longer.")
        scenario = load_scenario(topology=TOPOLOGY)
        symmetric = build_table(scenario)
        save_table(symmetric, self._paths["symmetric"])
        # It starts now, so that it compiles on one core while the optimizer compiles on another.
        http = ("--http", "127.0.0.1:0") if dashboard else ()
        files = ("--table", self._paths["symmetric"], "--state", reaper.folder / "state")
        controller = _Command(reaper, "serve", *files, "--restore", "--listen", "127.0.0.1:0", *http)
        self._commands = [controller]
        optimized = optimize(scenario, load=LOAD_ERLANG, progress=progress, **_SMALL_EFFORT).table
        save_table(optimized, self._paths["optimized"])
        self._table_ids = symmetric.id, optimized.id
        ready = controller.first_line()
        self._target, self.address = ready["grpc"], f"http://{ready['http']}/"
        tell(f"The controller (process {ready['pid']}) serves the symmetric table on {self._target}.")

    def compare(self, requests: int, progress: Progress) -> DemoComparison:
        """Replay at full speed until each table has answered at least so many requests. Then cut the busiest link."""

        async def reload_part_way(client: Client) -> None:
            await self._await_requests(client, WARMUP_REQUESTS + requests, progress, "Symmetric table")
            await self._reload(client, "optimized")
            await self._await_requests(client, WARMUP_REQUESTS + requests, progress, "Optimized table")

        async def cut_busiest(client: Client) -> None:
            link = max(await client.links(), key=lambda each: each.used_slots_forward + each.used_slots_backward)
            self._recovery = await _cut(client, link.source, link.target)

        self._start_replay(WARMUP_REQUESTS, "--keep")
        asyncio.run(self._as_client(reload_part_way))
        results = self._stop_replay()  # first, so that the cut is in neither table's figures
        asyncio.run(self._as_client(cut_busiest))
        return self._comparison(results)

    def perform(self, seconds: float | None, pace: float) -> DemoComparison:
        """Send `pace` requests a second, and cut, repair and reload in turn, until the time is up or Ctrl-C."""
        step = min(STEP_SECONDS, (seconds or math.inf) / _STEPS_IN_ROUND)
        steps = itertools.count() if seconds is None else range(round(seconds / step) - 1)

        async def take_turns(client: Client) -> None:
            lasting = [(await client.setup(*ends, 400, owner="demo")).service for ends in _LASTING_SERVICES]
            first_services = await _fill(client)
            tables = itertools.cycle(("optimized", "symmetric"))
            self._start_replay(0, "--pace", pace)
            await self._await_requests(client, 1)
            leaving = asyncio.create_task(_let_leave(client, first_services, LOAD_ERLANG / pace))
            try:
                for number in steps:
                    await asyncio.sleep(step)
                    if number % 3 == 0:
                        self._recovery = await _cut(client, *(await client.service(lasting[0].id)).flows[0].nodes[:2])
                        self._tell(str(self._recovery))
                    elif number % 3 == 1 and self._recovery:
                        await client.repair_link(*self._recovery.link)
                        self._tell(f"Repaired link {' - '.join(self._recovery.link)}.")
                    else:
                        await self._reload(client, next(tables))
                await asyncio.sleep(step)
            finally:
                leaving.cancel()
                await asyncio.gather(leaving, return_exceptions=True)

        try:
            asyncio.run(self._as_client(take_turns))
        except KeyboardInterrupt:
            if not self._is_warm:
                raise
        return self._comparison(self._stop_replay())

    def _start_replay(self, uncounted: int, *more_flags: object) -> None:
        """It has more requests to send than it will ever get to: we stop it when the story ends."""
        traffic = ("--load", LOAD_ERLANG, "--requests", limits.MAX_REQUESTS, "--warmup", uncounted)
        flags = ("--target", self._target, *traffic, "--settle", uncounted, "--json", *more_flags)
        self._commands.append(replay := _Command(self._reaper, "replay", *flags))
        self._tell(f"The traffic generator (process {replay.process.pid}) offers {LOAD_ERLANG} Erlang.")

    def _stop_replay(self) -> Any:
        return self._commands.pop().stop_for_results()

    async def _as_client(self, story: Callable[[Client], Coroutine[None, None, None]]) -> None:
        """A process that dies ends the story at once; the client would wait for it to come back."""
        async with Client(self._target) as client:
            task = asyncio.create_task(story(client))
            try:
                while not task.done():
                    for command in self._commands:
                        command.check_running()
                    await asyncio.wait([task], timeout=_LOOK_SECONDS)
            finally:
                task.cancel()
                await asyncio.wait([task])
            task.result()

    async def _await_requests(
        self, client: Client, wanted: int, progress: Progress = no_progress, step: str = ""
    ) -> None:
        """Wait until the controller has answered so many more."""
        status = await client.status()
        first = status.accepted + status.blocked
        while (done := status.accepted + status.blocked - first) < wanted:
            progress(step, done, wanted)
            await asyncio.sleep(_LOOK_SECONDS)
            status = await client.status()
        progress(step, wanted, wanted)
        self._is_warm = True

    async def _reload(self, client: Client, table: str) -> None:
        await client.reload(self._paths[table])
        self._tell(f"Reloaded the {table} table under load.")

    def _comparison(self, results: Any) -> DemoComparison:
        measured = {table["table_id"]: table for table in results["tables"] if table["requests"]}
        symmetric, optimized = map(measured.get, self._table_ids)
        return DemoComparison(
            symmetric, optimized, results["requests_per_second"], results["transport_errors"], self._recovery
        )


async def _cut(client: Client, source: str, target: str) -> Recovery:
    started = time.monotonic()
    cut = await client.fail_link(source, target)
    harm = (cut.services_hit, cut.squeezed_services, cut.down_services, cut.sla_broken_services)
    after = (cut.restoration.whole_services, cut.restoration.protected_services)
    return Recovery((source, target), *harm, *after, time.monotonic() - started)


async def _fill(client: Client) -> list[pb.Service]:
    """As many services as the load keeps alive. A slow replay would take minutes to get there."""
    network, draw = await client.describe(), random.Random(1)
    replies = []
    for _ in range(LOAD_ERLANG):
        source, target = draw.sample(list(network.nodes), 2)
        replies.append(await client.setup(source, target, draw.choice(network.rates_gbps), owner="warm-up"))
    return [reply.service for reply in replies if reply.HasField("service")]


async def _let_leave(client: Client, services: list[pb.Service], mean_seconds: float) -> None:
    """Their lifetimes are exponential like the replay's, so its services replace them and the load stays even."""
    draw = random.Random(2)
    draw.shuffle(services)
    while services:
        await asyncio.sleep(draw.expovariate(len(services) / mean_seconds))
        await client.teardown(services.pop().id)
