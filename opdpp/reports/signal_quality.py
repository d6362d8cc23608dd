"""Routes' signal quality against frequency."""

from collections.abc import Sequence
from io import BytesIO
from itertools import cycle
from pathlib import Path
from typing import Any

from flexgrid.base.errors import InputError
from flexgrid.base.files.atomic import write_atomically
from flexgrid.base.route_text import route_text
from opdpp.reports.chart import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, canvas, label

_FORMATS = ("png", "svg", "pdf")


def plot_quality(routes: Sequence[dict[str, Any]], path: Path) -> None:
    """`routes` are as `explain_route` gives them."""
    suffix = path.suffix.removeprefix(".").casefold()
    if suffix not in _FORMATS:
        raise InputError(f"{path}: end the name of a plot in one of {', '.join(_FORMATS)}")
    if not any(route.get("bands") for route in routes):
        raise InputError("only bands have a quality for each frequency; give --bands, such as C or C+L")
    with canvas(7, 4) as figure:
        axes = figure.subplots()
        middles = {}
        for route, colour in zip(routes, cycle((BLUE, VERMILION, GREEN, ORANGE, PURPLE, BLACK))):
            name = f"{label(route_text(route['nodes']))}, {route['km']:,.0f} km"
            for place, band in enumerate(route["bands"]):
                thz, gsnr_db = zip(*((point["thz"], point["gsnr_db"]) for point in band["profile"]), strict=True)
                axes.plot(thz, gsnr_db, color=colour, label=None if place else f" {name}")
                middles[band["name"]] = (thz[0] + thz[-1]) / 2
        for name, middle in middles.items():
            axes.text(middle, 1.01, label(name, 12), transform=axes.get_xaxis_transform(), ha="center", color=GREY)
        axes.set(xlabel="Frequency (THz)", ylabel="GSNR in 0.1 nm (dB)")
        axes.legend()
        content = BytesIO()
        figure.savefig(content, format=suffix, dpi=150)
    write_atomically(path, content.getvalue())
