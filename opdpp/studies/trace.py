"""Scoring a table on a trace, with the outcomes that `replay` gets from a controller."""

from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify, whole_number
from flexgrid.base.progress import Progress, no_progress, require_progress
from flexgrid.model.service import Blocked
from flexgrid.simulation.custom.view import OwnPolicy
from flexgrid.simulation.live_run import LiveRun
from flexgrid.simulation.scores import Scores
from flexgrid.tables.model import Table, require_table
from flexgrid.tables.reach import uncarried_notice
from flexgrid.tables.schemes import reach_remedy
from traffic_generator.tally import CutFigures
from traffic_generator.traffic.events import EventStream, Layout
from traffic_generator.traffic.scripts import TraceScripts
from traffic_generator.traffic.trace import open_trace

_NO_CUTS = CutFigures(0, 0, 0, 0, 0, None, None)


@dataclass(frozen=True)
class TraceScores(Scores):
    """`Scores`, with the further keys of `replay`."""

    warmup: int = 0
    off_table: int = 0  # accepted at a rate that the table lacks
    cuts: CutFigures = _NO_CUTS


def simulate_trace(
    table: Table,
    path: str | PathLike[str],
    *,
    warmup: int | None = None,
    restore: bool = False,
    policy: OwnPolicy | None = None,
    by_pair: bool = False,
    progress: Progress = no_progress,
) -> TraceScores:
    """Score a table on the requests, cuts and repairs of a trace file.

    Args:
        table: the table to score.
        path: a CSV or xlsx file, such as `replay --record` writes.
        warmup: the requests before counting starts. Default: those before the trace's `measure` row, or none.
        restore: route around cuts, as `serve --restore` does.
        policy: a policy of your own, as `simulate` takes it.
        by_pair: also give `blocking_by_pair`.
        progress: is called with a step's name, the units done and the units in all.
    """
    require_table(table)
    require_progress(progress)
    if not isinstance(path, str | PathLike):
        raise InputError(f"the trace is a {type(path).__name__}; give a file's path (a data frame has `to_csv`)")
    if warmup is not None:
        warmup = whole_number("the number of warm-up requests", warmup, 0, limits.MAX_REQUESTS)
    if notice := uncarried_notice(table):
        notify(f"of the table's own traffic, {notice}")
    network = table.scenario.network
    links = tuple((link.source, link.target) for link in network.links)
    layout = Layout(network.names, links, tuple(each.name for each in table.scenario.traffic.classes))
    with open_trace(Path(path), layout, warmup) as trace:
        scores = play_trace(LiveRun(table, policy, restore), trace, by_pair, progress)
    reasons = scores.blocked_reasons or {}
    if never := reasons[Blocked.OUT_OF_REACH] + reasons[Blocked.NO_DISJOINT_ROUTES]:
        notify(
            f"no option can carry {100 * never / scores.requests:.3g}% of the trace's requests, at any load: their pair"
            f" has no disjoint routes (add links), or their rate is beyond reach ({reach_remedy(table.scenario)})"
        )
    return scores


def play_trace(
    run: LiveRun, trace: EventStream, by_pair: bool = False, progress: Progress = no_progress
) -> TraceScores:
    """The cuts' figures are of the whole trace, and tell what each cut does at its moment, before any restoration."""
    scripts = TraceScripts(trace, run.live.table)
    run.play(scripts.take(0))  # loads the machine code, outside any timing
    run.offer(scripts, trace.warmup)
    run.end_warmup()
    scores = run.measure(scripts, trace.requests, progress, by_pair)
    run.play(scripts.rest())
    meter = run.live.services.rows.meter[0]
    cuts = CutFigures(
        cuts=int(meter["cuts"]),
        services_hit=int(meter["hit"]),
        squeezed_services=int(meter["squeezed"]),
        down_services=int(meter["down"]),
        sla_broken_services=int(meter["broken"]),
        mean_squeeze=float(meter["squeeze"] / meter["hit"]) if meter["hit"] else None,
        max_squeeze=float(meter["worst_squeeze"]) if meter["hit"] else None,
    )
    own = {field.name: getattr(scores, field.name) for field in fields(scores)}
    return TraceScores(**own, warmup=trace.warmup, off_table=run.off_table, cuts=cuts)
