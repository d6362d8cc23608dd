"""The report of `opdpp reproduce`."""

from pathlib import Path

from flexgrid.base.files.atomic import write_atomically
from opdpp.reports.chart import csv_bytes
from opdpp.reports.page import write_report_folder
from opdpp.reports.paper_figures import CASE_HEADER, NAMES, case_cells, paper_figures
from opdpp.studies import comparison
from opdpp.studies.comparison import Comparison, checks, comparisons
from opdpp.studies.estimates import RUNS
from opdpp.studies.printed import PRINTED_COLUMNS
from opdpp.studies.reproduce import COLUMNS, FULL, Reproduction

TABLE4 = "table4.csv"
TABLE4_HEADER = (*CASE_HEADER, "load_erlang", "scheme", "metric", "printed", "ours", "low", "high", "verdict")


def table4_row(cell: Comparison) -> tuple[str | float | None, ...]:
    return (*case_cells(cell.case), cell.case.load, cell.column, cell.metric, cell.printed, *cell.ours, cell.verdict)


def write_reproduction_report(folder: Path, reproduction: Reproduction) -> Path:
    """Write the page, Table 4 and the figures into a folder. Returns the page's path."""
    cells, charts = list(comparisons(reproduction)), paper_figures(reproduction)
    write_atomically(folder / TABLE4, csv_bytes([TABLE4_HEADER, *map(table4_row, cells)]))
    return write_report_folder(
        folder,
        "reproduction.html",
        charts,
        reproduction=reproduction,
        is_full=reproduction.plan == FULL,
        cells=cells,
        checks=checks(reproduction),
        columns={column: NAMES[column] for column in COLUMNS},
        printed_columns=PRINTED_COLUMNS,
        runs=RUNS,
        rules=comparison,
    )
