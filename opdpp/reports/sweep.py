"""The report of `opdpp sweep`."""

from collections.abc import Mapping
from pathlib import Path

from flexgrid.tables.model import Table
from opdpp.reports import blocking_axes
from opdpp.reports.blocking_axes import SCORE_HEADER, draw_curves, looks_of, score_cells
from opdpp.reports.chart import Chart, canvas, label
from opdpp.reports.page import write_report_folder
from opdpp.studies.sweep import Sweep

_LEGEND_ROWS = 20


def write_sweep_report(folder: Path, sweep: Sweep, tables: Mapping[str, Table]) -> Path:
    """Write the page and its figure into a folder. Returns the page's path."""
    looks = looks_of(list(sweep.curves))
    with canvas(8.5, 4.8) as figure:
        axes = figure.subplots()
        draw_curves(axes, sweep.loads, sweep.curves, looks)
        blocking_axes.scale_for_blocking(axes)
        axes.set_title(label(next(iter(tables.values())).scenario.network.name))
        keys = [look.key() for look in looks.values()]
        figure.legend(keys, [*map(label, looks)], loc="outside right upper", ncols=-(-len(keys) // _LEGEND_ROWS))
        rows = [
            (name, tables[name].id, load, *score_cells(scores), int(sweep.goal.is_met(scores)))
            for name, load, scores in sweep.points()
        ]
        header = ("table", "table_id", "load_erlang", *SCORE_HEADER, "precise")
        chart = Chart.of(figure, "blocking", f"Blocking against load. {blocking_axes.BOUNDS_NOTE}", [header, *rows])
    return write_report_folder(folder, "sweep.html", [chart], sweep=sweep, tables=tables)
