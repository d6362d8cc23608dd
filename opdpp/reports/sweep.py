"""The figures and the report of a sweep."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flexgrid.base.errors import require_type
from flexgrid.simulation.scores import Row
from flexgrid.tables.model import Table
from opdpp.reports import blocking_axes
from opdpp.reports.blocking_axes import SCORE_HEADER, Look, looks_of, score_cells
from opdpp.reports.chart import Chart, canvas, label
from opdpp.reports.page import write_report_folder
from opdpp.studies.sweep import Conditions, Sweep

_LEGEND_ROWS = 20
_SIZE_INCHES = (8.5, 4.8)
_LABELS = {
    "blocking": "Blocking probability",
    "bitrate_blocking": "Blocked share of the Gb/s",
    "blocking_by_rate": "Blocking at {} Gb/s",
    "blocking_by_hops": "Blocking of {}-hop pairs",
    "blocking_by_pair": "Blocking of {}",
    "blocked_reasons": "Share of requests blocked for {}",
    "mean_squeeze": blocking_axes.SQUEEZE_LABEL,
    "mean_transceivers": "Transceivers for a service",
    "mean_regenerators": "Regenerators for a service",
    "fairness": "Jain's fairness among pairs",
    "availability": "Availability (share of time at the full rate)",
    "delivered": "Share of the rate delivered",
    "breach_time": "Share of time below the guaranteed rate",
    "breaches": "Share of services ever below the guaranteed rate",
}


def plot_sweep(sweep: Sweep, metric: str = "blocking", title: str = "") -> Figure:
    """A matplotlib figure of one metric against load, with a curve for each table. `figure.savefig(path)` saves it.

    Args:
        sweep: from `sweep`.
        metric: a key of its rows, such as "fragmentation" or "blocking_by_rate.400".
        title: above the axes.
    """
    require_type("the sweep", sweep, Sweep, "get one from opdpp.sweep")
    with canvas(*_SIZE_INCHES) as figure:
        _draw(figure, sweep, metric, str(title))
        return figure


def _label_of(metric: str) -> str:
    family, _, member = metric.removeprefix("failures.").partition(".")
    return _LABELS.get(family, family.replace("_", " ").capitalize()).format(label(member))


def _is_blocking(metric: str) -> bool:
    return metric.removeprefix("failures.").startswith(("blocking", "bitrate_blocking", "blocked_reasons"))


def _draw(figure: Figure, sweep: Sweep, metric: str, title: str) -> None:
    axes, looks, summary = figure.subplots(), looks_of(list(sweep.curves)), sweep.summary(metric)
    logarithmic = _is_blocking(metric) and any(row["high"] or row["value"] for row in summary)
    for name, look in looks.items():
        _draw_curve(axes, [row for row in summary if row["table"] == name], look, logarithmic)
    if logarithmic:
        blocking_axes.scale_for_blocking(axes)
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel="Offered load (Erlang)", ylabel=_label_of(metric))
    axes.set_title(label(title))
    keys = [look.key() for look in looks.values()]
    figure.legend(keys, [*map(label, looks)], loc="outside right upper", ncols=-(-len(keys) // _LEGEND_ROWS))


def _draw_curve(axes: Axes, rows: Sequence[Row], look: Look, logarithmic: bool) -> None:
    x, value, low, high = (
        np.array([row[key] for row in rows], dtype=float) for key in ("load_erlang", "value", "low", "high")
    )
    if logarithmic:
        blocking_axes.draw_blocking(axes, x, value, low, high, look)
    else:
        axes.plot(x, value, look.marker + look.line, color=look.colour, markersize=look.size)
        axes.vlines(x, low, high, color=look.colour, linewidth=1)


def _chart(sweep: Sweep, metric: str, file_name: str, tables: Mapping[str, Table]) -> Chart:
    """The data of the blocking chart is every run, with its main scores. That of any other is what it draws."""
    if metric == "blocking":
        header: Sequence[str] = ("table", "table_id", "load_erlang", *SCORE_HEADER, "precise", "seed")
        rows = [
            (name, tables[name].id, load, *score_cells(scores), int(sweep.goal.is_met(scores)), seed)
            for seed in sweep.seeds
            for name, load, scores in sweep.points(seed)
        ]
    else:
        header = ("table", "load_erlang", metric, f"{metric}_low", f"{metric}_high")
        rows = [tuple(row.values()) for row in sweep.summary(metric)]
    note = blocking_axes.BOUNDS_NOTE if _is_blocking(metric) else "Any bars are 95% intervals."
    mean = f" Each point is the mean of {len(sweep.seeds)} seeds." * (len(sweep.seeds) > 1)
    with canvas(*_SIZE_INCHES) as figure:
        _draw(figure, sweep, metric, next(iter(tables.values())).scenario.network.name)
        return Chart.of(figure, file_name, f"{_label_of(metric)} against load. {note}{mean}", [header, *rows])


def _file_names(metrics: Iterable[str]) -> dict[str, str]:
    """A name of its own for each metric's files, even where letter case does not tell files apart.

    >>> _file_names(["pair.A>B C", "pair.A b>C"])
    {'pair.A>B C': 'pair.A-B-C', 'pair.A b>C': 'pair.A-b-C~2'}
    """
    uses = Counter[str]()
    names = {}
    for metric in dict.fromkeys(metrics):
        name = "".join(letter if letter.isalnum() or letter in "_." else "-" for letter in metric[:80])
        uses[name.casefold()] += 1
        count = uses[name.casefold()]
        names[metric] = name if count == 1 else f"{name}~{count}"
    return names


def _overview(sweep: Sweep) -> list[Row]:
    """The summary of blocking, with each point's other main means, its requests and what ended its runs."""
    rows = sweep.summary()
    for metric in ("mean_squeeze", "mean_overhead", "utilization"):
        for row, point in zip(rows, sweep.summary(metric), strict=True):
            row[metric] = point["value"]
    for row, runs in zip(rows, sweep.runs_by_point(), strict=True):
        row["requests"] = sum(scores.requests for scores in runs)
        row["precise"] = all(map(sweep.goal.is_met, runs))
    return rows


def write_sweep_report(
    folder: Path, sweep: Sweep, tables: Mapping[str, Table], metrics: Sequence[str], conditions: Conditions
) -> Path:
    """Write the page, with a figure and a table for blocking and for each metric. Returns the page's path."""
    file_names = _file_names(("blocking", *metrics))
    charts = [_chart(sweep, metric, file_name, tables) for metric, file_name in file_names.items()]
    other_metrics = [
        {"chart": file_name, "label": _label_of(metric), "rows": sweep.summary(metric)}
        for metric, file_name in file_names.items()
        if metric != "blocking"
    ]
    return write_report_folder(
        folder,
        "sweep.html",
        charts,
        sweep=sweep,
        tables=tables,
        conditions=conditions,
        overview=_overview(sweep),
        other_metrics=other_metrics,
    )
