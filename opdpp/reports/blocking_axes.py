"""Drawing blocking: a logarithmic axis, intervals, and upper bounds where nothing was blocked."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from flexgrid.base.arrays import Floats
from flexgrid.base.files.csv_output import Cell
from flexgrid.simulation.scores import Scores
from opdpp.reports.chart import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION

SQUEEZE_LABEL = "Mean squeeze (share of the rate)"
BOUNDS_NOTE = "Bars are 95% intervals. An arrow hangs from the 95% upper bound of a point that saw no blocking."

SCORE_HEADER = (
    *("requests", "blocked", "blocking", "blocking_low", "blocking_high"),
    *("bitrate_blocking", "mean_squeeze", "mean_overhead", "utilization"),
)

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ARROW_DROP = 2.0


class Look(NamedTuple):
    colour: str
    marker: str
    line: Literal["-", "--", ":", ""] = "-"
    size: float = 5

    def key(self) -> Line2D:
        """What stands for it in a legend."""
        return Line2D([], [], color=self.colour, marker=self.marker, linestyle=self.line, markersize=self.size)


OURS, PAPERS = Look(BLACK, "o"), Look(VERMILION, "D")
SCHEME_LOOKS = {
    "dpps-f": Look(ORANGE, "s", "--"),
    "pdpp2s-f": Look(SKY, "^", "--", 6),
    "pdpp3s": Look(PURPLE, "X", "--", 6),
    "pdpp3s-f": Look(GREEN, "P", "--", 6),
    "pdpp3s-fm": Look(BLUE, "p", "--", 6),
    "1+1": Look(GREY, "v", "--", 6),
    "sbpp": Look(VERMILION, "8", ":"),
    "ksp-ff": Look(GREY, "h", ":"),
}


def looks_of(names: Sequence[str]) -> dict[str, Look]:
    """A scheme looks the same in every figure; other tables get solid lines."""
    colours = cycle((BLACK, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY))
    others = map(Look, colours, cycle("oD<>*d"))
    return {name: SCHEME_LOOKS.get(name) or next(others) for name in names}


def score_cells(scores: Scores) -> tuple[Cell, ...]:
    """The cells under SCORE_HEADER."""
    means = (scores.bitrate_blocking, scores.mean_squeeze, scores.mean_overhead, scores.utilization)
    return (scores.requests, scores.blocked, scores.blocking, *scores.blocking_ci95, *means)


def draw_scores(axes: Axes, places: Sequence[float | None], scores: Sequence[Scores], look: Look) -> None:
    """Blocking upwards, at these places along the other axis. The line skips points that saw no blocking."""
    x = np.array(places, dtype=float)
    blocking, low, high = np.array([(each.blocking, *each.blocking_ci95) for each in scores]).reshape(-1, 3).T
    draw_blocking(axes, x, blocking, low, high, look)


def draw_blocking(axes: Axes, x: Floats, blocking: Floats, low: Floats, high: Floats, look: Look) -> None:
    seen = blocking > 0
    axes.plot(x, np.where(seen, blocking, np.nan), look.marker + look.line, color=look.colour, markersize=look.size)
    axes.vlines(x[seen], low[seen], high[seen], color=look.colour, linewidth=1)
    x, high = x[~seen], high[~seen]
    axes.vlines(x, high / _ARROW_DROP, high, color=look.colour, linewidth=1)
    axes.plot(x, high / _ARROW_DROP, "v", color=look.colour, markersize=4)
    axes.plot(x, high, look.marker, color=look.colour, markerfacecolor="white", markersize=look.size)


def draw_front(axes: Axes, scores: Sequence[Scores], look: Look, against: str = "mean_squeeze") -> None:
    """Blocking against another score. A point that saw no blocking lies on the lower edge, below all that saw some."""
    seen = [each for each in scores if each.blocked]
    draw_scores(axes, [getattr(each, against) for each in seen], seen, look)
    for each in scores:
        if not each.blocked:
            x, high = getattr(each, against) or 0, each.blocking_ci95[1]
            axes.plot([x, x], [0, high], ":", color=look.colour, linewidth=1)
            axes.update_datalim([(x, high / 10)])
            edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 3}
            axes.plot(x, 0, look.marker, color=look.colour, markerfacecolor="white", markersize=look.size, **edge)


def draw_curves(
    axes: Axes, loads: Sequence[float], curves: Mapping[str, Sequence[Scores]], looks: Mapping[str, Look]
) -> None:
    for name, scores in curves.items():
        draw_scores(axes, loads, scores, looks[name])
    axes.set_xlabel("Offered load (Erlang)")


def scale_for_blocking(axes: Axes) -> None:
    """Call it after drawing: the ticks depend on the range."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 5 * low:
        low, high = axes.set_ylim(math.sqrt(low * high / 5), math.sqrt(low * high * 5))
    digits = (1,) if high > 200 * low else (1, 2, 5) if high > 8 * low else (1, 2, 3, 5, 7)
    axes.yaxis.set_major_locator(LogLocator(subs=digits, numticks=20))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _power_text(value) if value < 1.5 else ""))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_ylabel("Blocking probability")


def _power_text(value: float) -> str:
    """
    >>> _power_text(0.001), _power_text(0.05), _power_text(1)
    ('10⁻³', '5·10⁻²', '1')
    """
    digit, exponent = f"{value:.0e}".split("e")
    power = f"10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    return digit if int(exponent) == 0 else power if digit == "1" else f"{digit}·{power}"
