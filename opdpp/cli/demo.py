"""`opdpp demo`."""

import os
import signal
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flexgrid.base import limits
from flexgrid.base.errors import InputError, counted, require_range
from opdpp.cli.console import blocking_text, print_columns, print_json, progress_bars, tell
from opdpp.cli.options import Json, requests_flag

if TYPE_CHECKING:
    from opdpp.demo import DemoComparison

app = typer.Typer()

_DEFAULT_REQUESTS = 1_000_000
_DEFAULT_PACE = 5  # requests a second: a service then lives 50 s on average
_MOST_SECONDS = 10**8


@app.command()
def demo(
    requests: Annotated[
        int | None,
        requests_flag(f"Replay at least N requests under each table. Default: {_DEFAULT_REQUESTS}."),
    ] = None,
    dashboard: Annotated[
        bool,
        typer.Option("--dashboard", help="Print the dashboard's address; keep traffic, cuts and reloads running."),
    ] = False,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="With --dashboard: stop after this long. Default: Ctrl-C.")
    ] = None,
    pace: Annotated[
        float | None, typer.Option(metavar="N", help=f"With --dashboard: requests a second. Default: {_DEFAULT_PACE}.")
    ] = None,
    json: Json = False,
) -> None:
    """See it all work: optimize, serve, reload under load, and recover from a cut.

    It runs on COST239 at 250 Erlang, and compares the optimized table with the symmetric one.

    Example: opdpp demo --dashboard
    """
    if duration is not None:
        if not dashboard:
            raise InputError("--duration bounds the dashboard's traffic; add --dashboard, or use --requests")
        require_range("--duration", duration, 1, _MOST_SECONDS)
    if pace is not None:
        if not dashboard:
            raise InputError("--pace slows the dashboard's traffic; add --dashboard")
        require_range("--pace", pace, 0.1, 100_000)
    if requests is not None:
        if dashboard:
            raise InputError("the dashboard's traffic runs by the clock; use --duration in place of --requests")
        require_range("--requests", requests, 1, limits.MAX_REQUESTS // 10)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")

    from opdpp.demo import Demo
    from opdpp.process_reaper import ProcessReaper

    with ProcessReaper() as reaper:
        with progress_bars() as progress:
            story = Demo(reaper, tell, progress, dashboard=dashboard)
            comparison = None if dashboard else story.compare(requests or _DEFAULT_REQUESTS, progress)
        if comparison is None:  # outside the bars, which would take standard output over
            announce = tell if json else lambda line: print(line, flush=True)
            announce(f"Dashboard: {story.address}")
            tell("Open it in a browser. Ctrl-C ends the demo.")
            comparison = story.perform(duration, pace or _DEFAULT_PACE)
    if json:
        print_json(asdict(comparison))
    else:
        _print_comparison(comparison, with_cuts=dashboard)


def _print_comparison(comparison: "DemoComparison", with_cuts: bool) -> None:
    tables = {"before: symmetric": comparison.symmetric, "after: optimized": comparison.optimized}
    rows = [(name, *_cells(figures)) for name, figures in tables.items() if figures]
    print_columns([("table", "requests", "blocked", "blocking", "mean squeeze", "mean overhead"), *rows])
    speed, errors = comparison.requests_per_second, counted(comparison.transport_errors, "transport error")
    print(f"Measured over gRPC at {speed:,.0f} requests a second, with {errors}.")
    if with_cuts:
        print("Blocking includes the cuts, which the tables did not share equally; to compare, leave out --dashboard.")
    else:
        print(comparison.recovery)


def _cells(figures: dict[str, Any]) -> list[str]:
    counts = [f"{figures[key]:,}" for key in ("requests", "blocked")]
    means = ["-" if figures[key] is None else f"{figures[key]:.3f}" for key in ("mean_squeeze", "mean_overhead")]
    return [*counts, blocking_text(figures["blocking"], figures["blocking_ci95"]), *means]
