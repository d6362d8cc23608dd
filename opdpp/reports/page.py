"""From a template and charts to files. A page holds all that it shows, and escapes all that it is given."""

import base64
import re
from collections.abc import Collection, Sequence
from importlib.metadata import version
from pathlib import Path

import jinja2

from flexgrid.base.errors import notify
from flexgrid.base.files.atomic import write_atomically
from flexgrid.tables.reach import grooming_text, physics_line
from opdpp.reports.chart import Chart

REPORT = "report.html"
FIGURES = "figures"

_MEDIA_TYPES = {"svg": "image/svg+xml", "pdf": "application/pdf", "csv": "text/csv"}
_DOWNLOAD = re.compile(rb'<a download="([^"]+)" href="data:[^",]+;base64,([^"]*)">')


def write_page(path: Path, template: str, charts: Sequence[Chart], **facts: object) -> None:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("opdpp.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"data_address": _data_address, "thousands": "{:,}".format, "physics_line": physics_line}
    pages.filters["grooming_line"] = grooming_text
    by_name = {chart.name: chart for chart in charts}
    page = pages.get_template(template).render(charts=by_name, version=version("opdpp"), **facts)
    write_atomically(path, page.encode(errors="replace"))


def write_report_folder(folder: Path, template: str, charts: Sequence[Chart], **facts: object) -> Path:
    """The page, and beside it each chart's own files. Returns the page's path."""
    (folder / FIGURES).mkdir(parents=True, exist_ok=True)
    files = {f"{chart.name}.{suffix}": content for chart in charts for suffix, content in chart.files.items()}
    _remove_stale_figures(folder, wanted=files.keys())
    for name, content in files.items():
        write_atomically(folder / FIGURES / name, content)
    write_page(folder / REPORT, template, charts, **facts)
    return folder / REPORT


def _remove_stale_figures(folder: Path, wanted: Collection[str]) -> None:
    """The earlier page holds a copy of each of its files, so a file that differs from its copy is the user's."""
    if not (folder / REPORT).is_file():
        return
    try:
        copies = dict(_DOWNLOAD.findall((folder / REPORT).read_bytes()))
        for path in sorted((folder / FIGURES).iterdir()):
            copy = copies.get(path.name.encode(errors="replace"))
            if copy is None or path.name in wanted:
                continue
            if path.is_file() and not path.is_symlink() and base64.b64encode(path.read_bytes()) == copy:
                path.unlink()
            else:
                notify(f"{path}: this is of the earlier report, and is kept because it has been changed since")
    except OSError as error:
        notify(f"{error.filename}: {error.strerror}, so {folder / FIGURES} may still hold an earlier report's figures")


def _data_address(chart: Chart, suffix: str) -> str:
    return f"data:{_MEDIA_TYPES[suffix]};base64,{base64.b64encode(chart.files[suffix]).decode()}"
