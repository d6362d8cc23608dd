"""`opdpp replay`."""

import math
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flexgrid.base import limits
from flexgrid.base.contract import DEFAULT_LEASE_SECONDS, MAX_BATCH_ITEMS
from flexgrid.base.errors import InputError, OpdppError, counted, require_range
from opdpp.cli.connection import ControllerFlags, harm_text, shown
from opdpp.cli.console import blocking_text, print_columns, print_json, progress_bars, tell
from opdpp.cli.options import Json, Seed, Warmup, expand_flag_groups, output_flag, requests_flag
from opdpp.cli.simulation_flags import PatternFlags

if TYPE_CHECKING:
    from flexgrid.client.client import Client
    from flexgrid.v1.controller_pb2 import DescribeResponse, GetTrafficResponse
    from traffic_generator.replay import Replay
    from traffic_generator.traffic.events import EventStream, Layout

app = typer.Typer()

_DEFAULT_REQUESTS = 100_000


@dataclass(frozen=True)
class TrafficFlags:
    load: Annotated[float | None, typer.Option(metavar="ERLANG", help="Offered load over the whole network.")] = None
    requests: Annotated[
        int | None,
        requests_flag(f"Requests to count after the warm-up. Default: {_DEFAULT_REQUESTS}."),
    ] = None
    seed: Seed = 1
    warmup: Warmup = None
    trace: Annotated[Path | None, typer.Option(metavar="FILE", help="Send this trace, not Poisson traffic.")] = None
    pace: Annotated[
        float | None, typer.Option(metavar="N", help="Send N requests a second on average. Default: as fast as we can.")
    ] = None
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Send by the traffic's own times, X units in a second.")
    ] = None
    cut_every: Annotated[
        float | None, typer.Option(metavar="N", help="Cut a random link every N requests on average.")
    ] = None
    repair_after: Annotated[
        float | None, typer.Option(metavar="N", help="Mean requests that a cut lasts. Default: --cut-every / 10.")
    ] = None
    max_cuts: Annotated[int | None, typer.Option(metavar="N", help="Most links cut at once. Default: 1.")] = None

    def __post_init__(self) -> None:
        if self.trace is None and self.load is None:
            raise InputError("give --load ERLANG for Poisson traffic, or --trace FILE")
        if self.trace is not None and (self.load, self.requests) != (None, None):
            raise InputError("a trace has its own load and length; leave out --load and --requests, or --trace")
        if self.pace is not None and self.speed is not None:
            raise InputError("--pace and --speed both set how fast to send; keep one")
        if self.cut_every is None and (self.repair_after, self.max_cuts) != (None, None):
            raise InputError("--repair-after and --max-cuts shape the random cuts; add --cut-every N")
        for name, value in (("--pace", self.pace), ("--speed", self.speed)):
            if value is not None:
                require_range(name, value, 1e-6, limits.MAX_REQUESTS)

    async def network_and_weights(self, client: "Client") -> tuple["DescribeResponse", "GetTrafficResponse | None"]:
        """The network and, for Poisson traffic, its weights. Both are read again if a reload comes between them."""
        network = await client.describe()
        while self.trace is None:
            weights = await client.traffic()
            earlier_id = network.state_id
            network = await client.describe()
            if network.state_id == earlier_id:
                return network, weights
        return network, None

    def open(
        self, weights: "GetTrafficResponse | None", layout: "Layout", files: ExitStack, pattern: PatternFlags
    ) -> "EventStream":
        from traffic_generator.traffic.cuts import CutPlan, with_cuts
        from traffic_generator.traffic.trace import open_trace

        if self.trace is not None:
            traffic = files.enter_context(open_trace(self.trace, layout, self.warmup))
        else:
            from flexgrid.simulation.patterns import Pattern
            from traffic_generator.traffic.poisson import poisson_traffic

            requests = _DEFAULT_REQUESTS if self.requests is None else self.requests
            assert weights is not None
            traffic = poisson_traffic(
                weights,
                load=self.load or 0,
                requests=requests,
                seed=self.seed,
                warmup=self.warmup,
                pattern=Pattern.of(**pattern.keywords()),
            )
        if self.cut_every is None:
            return traffic
        lasting = self.cut_every / 10 if self.repair_after is None else self.repair_after
        plan = CutPlan(self.cut_every, lasting, 1 if self.max_cuts is None else self.max_cuts)
        return with_cuts(traffic, plan, len(layout.links), self.seed)

    def speed_for(self, traffic: "EventStream") -> float:
        if self.pace is None:
            return self.speed or math.inf
        if math.isinf(traffic.arrival_rate):
            raise InputError(
                f"{self.trace}: every row has the same time, so there is nothing to pace; leave out --pace"
            )
        return self.pace / traffic.arrival_rate


@app.command()
@expand_flag_groups
def replay(
    traffic_flags: TrafficFlags,
    pattern: PatternFlags,
    controller: ControllerFlags,
    record: Annotated[
        Path | None, output_flag(metavar="FILE.csv", help="Write the events and their outcomes as a trace.")
    ] = None,
    settle: Annotated[int, requests_flag("Leave N requests after each reload out of the new table's figures.")] = 0,
    owner: Annotated[str | None, typer.Option(metavar="NAME", help="Default: replay- and a random suffix.")] = None,
    keep: Annotated[bool, typer.Option("--keep", help="Leave the services in place, however the replay ends.")] = False,
    lease: Annotated[
        float, typer.Option(metavar="SECONDS", help="If the replay dies, the controller cleans up after this long.")
    ] = DEFAULT_LEASE_SECONDS,
    batch: Annotated[int, typer.Option(metavar="N", help="Most events in a message.")] = MAX_BATCH_ITEMS,
    json: Json = False,
) -> None:
    """Load a controller with seeded Poisson traffic or a trace, and report blocking, squeeze and latency.

    Example: opdpp replay --load 250 --requests 100000 --seed 1
    """
    from traffic_generator.numbering import Numbering
    from traffic_generator.recording import recording_to
    from traffic_generator.replay import Replay, ReplaySettings, new_owner

    trace = traffic_flags.trace
    if trace and pattern.keywords():
        raise InputError("a trace has its own times; leave out --holding, --holding-hours and --daily-profile")
    if record and trace and record.is_file() and trace.is_file() and record.samefile(trace):
        raise InputError(f"{record}: recording would overwrite the trace; choose another file")
    if record and record.suffix == ".gz":
        raise InputError(f"{record}: a trace is written as plain CSV; leave out .gz")
    name = new_owner() if owner is None else owner

    async def play(client: "Client") -> OpdppError | None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # asyncio's would wait until a trace is read
        network, weights = await traffic_flags.network_and_weights(client)
        numbering = Numbering.of(network)
        layout = numbering.layout
        with ExitStack() as files:
            traffic = traffic_flags.open(weights, layout, files, pattern)
            speed = traffic_flags.speed_for(traffic)
            settings = ReplaySettings(
                owner=name,
                speed=speed,
                batch=batch,
                settle=settle,
                keep=keep,
                lease_seconds=lease,
            )
            recording = files.enter_context(recording_to(record, layout, traffic.warmup)) if record else None
            run = Replay(client, numbering, traffic, settings, recording, files.enter_context(progress_bars()))
            await run.check_controller()
            failure = await _outcome_of(run)
        (print_json if json else print_results)(run.results())
        return failure

    if failure := controller.run(play):
        raise failure


async def _outcome_of(run: "Replay") -> OpdppError | None:
    """Play to the end, a signal or a failure. The last two are returned, so that what was measured is still shown."""
    import asyncio

    task = asyncio.create_task(run.play())
    with _cancelled_by_signals(task):
        await asyncio.wait([task])
    if leftovers := run.leftovers():
        remedy = f"when the controller is back, let the lease lapse, or run: {'; '.join(leftovers)}"
        tell(f"notice: the replay could not clean up; {remedy}")
    if task.cancelled():
        return OpdppError("stopped early; the results cover the requests that were answered")
    if isinstance(failure := task.exception(), OpdppError):
        return failure
    return task.result()


@contextmanager
def _cancelled_by_signals(task: Any) -> Iterator[None]:
    def stop(number: int) -> None:
        if not task.cancelling():
            task.cancel()
            with suppress(OSError):  # the terminal has closed
                tell("stopping and cleaning up; press Ctrl-C again to leave at once")
        elif number != signal.SIGHUP:  # of which a closing terminal sends two
            task.cancel()

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    loop = task.get_loop()
    before = [signal.signal(each, lambda number, _: loop.call_soon_threadsafe(stop, number)) for each in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def print_results(results: dict[str, Any]) -> None:
    reasons = ", ".join(f"{name}: {count:,}" for name, count in results["blocked_reasons"].items() if count)
    latency, cuts = results["latency_ms"], results["cuts"]
    rows = [
        ("requests", f"{results['requests']:,}, after a warm-up of {results['warmup']:,}"),
        ("blocked", f"{results['blocked']:,}" + (f" ({reasons})" if reasons else "")),
        *zip(_SCORES, _score_cells(results), strict=True),
        ("transport errors", f"{results['transport_errors']:,}"),
        ("requests a second", f"{results['requests_per_second']:,.0f}"),
        ("latency in ms", ", ".join(f"{name} {value:,.2f}" for name, value in latency.items()) if latency else "-"),
        ("owner", results["owner"]),
    ]
    if results["off_table"]:
        rows.append(
            ("off the table", f"{results['off_table']:,} got a symmetric split, since the table lacks the rate")
        )
    if results["moves"]:
        rows.append(
            ("moves", f"{results['moves']:,}, or {100 * results['moves'] / results['requests']:.3g} for 100 requests")
        )
    if results["under_other_cuts"]:
        links = ", ".join(" - ".join(map(shown, ends)) for ends in results["other_cuts"]) or "a new link"
        rows.append(
            ("others' cuts", f"someone else had {links} cut or drained during {results['under_other_cuts']:,} requests")
        )
    if cuts["cuts"]:
        rows += [
            ("cuts", f"{cuts['cuts']:,}, which hit {counted(cuts['services_hit'], 'service')}"),
            ("services hit", harm_text(cuts)),
            ("squeeze suffered", f"mean {_share(cuts['mean_squeeze'])}, worst {_share(cuts['max_squeeze'])}"),
        ]
    for name, own in (results["by_class"] or {}).items():
        blocking, squeeze, _ = _score_cells(own)
        text = f"{own['requests']:,} requests, blocking {blocking}, mean squeeze {squeeze}"
        rows.append((f"class {shown(name)}", text))
    tables = results["tables"]
    print_columns([*rows, ("table", tables[0]["table_id"])] if len(tables) == 1 else rows)
    if len(tables) > 1:
        print()
        _print_comparison(tables)


def _print_comparison(tables: list[dict[str, Any]]) -> None:
    by_table = [(table["table_id"], f"{table['requests']:,}", *_score_cells(table)) for table in tables]
    print_columns([("table", "requests", *_SCORES), *by_table])
    for table in tables:
        if count := table["under_other_cuts"]:
            print(f"Not a fair comparison: {count:,} requests of {table['table_id']} came during someone else's cut.")


_SCORES = ("blocking", "mean squeeze", "mean overhead")


def _score_cells(figures: dict[str, Any]) -> tuple[str, str, str]:
    blocking = blocking_text(figures["blocking"], figures["blocking_ci95"]) if figures["requests"] else "-"
    return blocking, _share(figures["mean_squeeze"]), _share(figures["mean_overhead"])


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"
