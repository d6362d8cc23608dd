"""The paper's Figs. 7 to 10, with our own optimizer on the same axes."""

from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

from flexgrid.base.arrays import Floats
from flexgrid.base.files.csv_output import Cell
from flexgrid.tables.model import Table
from opdpp.reports import blocking_axes
from opdpp.reports.blocking_axes import OURS, PAPERS, SCHEME_LOOKS, SCORE_HEADER, draw_curves, draw_scores, score_cells
from opdpp.reports.chart import BLACK, BLUE, GREY, ORANGE, Chart, canvas
from opdpp.studies.comparison import crossing_load
from opdpp.studies.estimates import first_triples
from opdpp.studies.printed import CASES, CROSSING_CASE, FIGURE_CASES, OUR_METHOD, PAPER_METHOD, PRINTED_COLUMNS, Case
from opdpp.studies.reproduce import Outcome, Reproduction

NAMES = {
    "dpps-f": "DPPS_F",
    "pdpp2s-f": "PDPP2S_F",
    "pdpp3s": "PDPP3S",
    "pdpp3s-f": "PDPP3S_F",
    "pdpp3s-fm": "PDPP3S_FM",
    PAPER_METHOD: "OPDPP (paper's method)",
    OUR_METHOD: "Our optimizer (hop-sum order)",
}
CASE_HEADER = ("topology", "beta", "guard_slots")

_LOOKS = SCHEME_LOOKS | {PAPER_METHOD: PAPERS, OUR_METHOD: OURS}
_PRINTED = "Printed in Table 4"
_FRONTS_AT = (0.1, 0.25, 0.5, 0.9, 1)  # shares of the search
_RATE_FILLS = (BLUE, "white", ORANGE)


def paper_figures(reproduction: Reproduction) -> list[Chart]:
    return [
        _fronts(reproduction),
        _curves(reproduction, 8, "cost239"),
        _curves(reproduction, 9, "nsfnet"),
        _splits(reproduction),
    ]


def case_cells(case: Case) -> tuple[Cell, ...]:
    return case.topology, case.beta, case.guard_slots


def _ring(axes: Axes, x: float | None, blocking: float | None, colour: str) -> Line2D:
    """Marks a printed value, and leaves ours visible inside it."""
    (ring,) = axes.plot(
        x or np.nan, blocking or np.nan, "o", color=colour, markersize=11, fillstyle="none", markeredgewidth=1.2
    )
    return ring


def _fronts(reproduction: Reproduction) -> Chart:
    floor = 1 / reproduction.plan.searches[PAPER_METHOD].evaluation_requests
    rows: list[tuple[Cell, ...]] = []
    keys: dict[str, Line2D] = {}
    with canvas(11, 8.4) as figure:
        for (close, wide), letters, case in zip(figure.subplots(2, 2).T, ("ac", "bd"), FIGURE_CASES, strict=True):
            outcome = reproduction.outcomes[case]
            shades = matplotlib.colormaps["viridis_r"](np.linspace(0.15, 0.95, len(_FRONTS_AT)))
            for (number, points), colour, marker in zip(_generations(outcome), [GREY, *shades], "xs^P<p", strict=False):
                name, style = (f"generation {number}", ":") if number > 1 else ("first population", "")
                place = (points[:, 1], np.maximum(points[:, 0], floor))
                (keys[f"Training traffic: {name}"],) = close.plot(*place, marker + style, color=colour, linewidth=1)
                rows += [(*case_cells(case), PAPER_METHOD, "training", number, *point) for point in points.tolist()]
            for method, name, panels in (
                (PAPER_METHOD, "paper's method", (close, wide)),
                (OUR_METHOD, "our optimizer (hop-sum order)", (wide,)),
            ):
                front, last = outcome.searches[method].front, len(outcome.searches[method].history)
                for axes in panels:
                    draw_scores(axes, [each.mean_squeeze or 0 for each in front], front, _LOOKS[method])
                keys[f"Unseen traffic: {name}"] = _LOOKS[method].key()
                rows += [(*case_cells(case), method, "unseen", last, s.blocking, s.mean_squeeze) for s in front]
            squeeze, blocking = (case.printed_value(PAPER_METHOD, metric) for metric in ("mean_squeeze", "blocking"))
            for axes, letter, subject in zip((close, wide), letters, ("by generation", "last fronts"), strict=True):
                keys[f"{_PRINTED}: OPDPP"] = _ring(axes, squeeze, blocking, PAPERS.colour)
                blocking_axes.scale_for_blocking(axes)
                axes.set_xlabel(blocking_axes.SQUEEZE_LABEL)
                axes.locator_params("x", nbins=7)
                axes.set_title(f"({letter}) {case.topology.upper()}, {case.load:g} Erlang: {subject}")
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=3)
        caption = (
            "Fronts with β = 0.2 and no guard slot. Above, the paper's method by generation; below, its last front"
            " beside our optimizer's. Values on training traffic show convergence and are not scores; one that saw no"
            f" blocking is drawn as one blocked request. {blocking_axes.BOUNDS_NOTE}"
        )
        header = (*CASE_HEADER, "method", "traffic", "generation", "blocking", "mean_squeeze")
        return Chart.of(figure, "fig7", caption, [header, *rows])


def _generations(outcome: Outcome) -> Iterator[tuple[int, Floats]]:
    """The whole first population, then a few first fronts."""
    history = np.array(outcome.searches[PAPER_METHOD].history)
    yield 1, history[0]
    for number in sorted({max(1, round(share * len(history))) for share in _FRONTS_AT} - {1}):
        points = history[number - 1]
        yield number, np.unique(points[find_non_dominated(points)], axis=0)


def _curves(reproduction: Reproduction, number: int, topology: str) -> Chart:
    rows: list[tuple[Cell, ...]] = []
    with canvas(11, 5.4) as figure:
        panels = figure.subplots(1, 3, sharey=True)
        for letter, axes, case in zip("abc", panels, [c for c in CASES if c.topology == topology], strict=True):
            curves = reproduction.outcomes[case].curves
            draw_curves(axes, curves.loads, curves.curves, _LOOKS)
            for column in PRINTED_COLUMNS:
                _ring(axes, case.load, case.printed_value(column, "blocking"), _LOOKS[column].colour)
            if case == CROSSING_CASE and (crossing := crossing_load(curves)) is not None:
                axes.axvline(crossing, color=GREY, linestyle=":", zorder=1)
                note = f"PDPP2S_F and PDPP3S_F\ncross at {crossing:.0f} Erlang"
                axes.text(crossing + 2, 0.99, note, transform=axes.get_xaxis_transform(), va="top", fontsize=8.5)
            axes.set_title(f"({letter}) {case.title}")
            rows += [(*case_cells(case), name, load, *score_cells(scores)) for name, load, scores in curves.points()]
        blocking_axes.scale_for_blocking(panels[0])
        panels[0].set_ylim(top=1)
        keys = [*(_LOOKS[name].key() for name in NAMES), _ring(panels[0], None, None, GREY)]
        figure.legend(keys, [*NAMES.values(), _PRINTED], loc="outside lower center", ncols=4)
        goal = reproduction.plan.goal
        caption = (
            f"Blocking against load on {topology.upper()}. Each optimized table was searched once, at the load of"
            f" Table 4, where rings mark the printed values. A point ran to ±{goal.precision:.0%} or to"
            f" {goal.max_requests:,} requests, on traffic common to all curves. {blocking_axes.BOUNDS_NOTE}"
        )
        return Chart.of(
            figure, f"fig{number}", caption, [(*CASE_HEADER, "scheme", "load_erlang", *SCORE_HEADER), *rows]
        )


def _splits(reproduction: Reproduction) -> Chart:
    rows: list[tuple[Cell, ...]] = []
    with canvas(11, 7) as figure:
        panels = figure.subplots(2, 2, sharey=True)
        for row, case in zip(panels, FIGURE_CASES, strict=True):
            for axes, method in zip(row, (PAPER_METHOD, OUR_METHOD), strict=True):
                table = reproduction.outcomes[case].tables[method]
                _draw_splits(axes, table)
                axes.set_title(f"{case.topology.upper()}, {case.load:g} Erlang: {NAMES[method]}")
                rows += [(*case_cells(case), method, *split) for split in _split_rows(table)]
            row[0].set_ylabel("Rate of the flow (Gb/s)")
        keys = [Patch(facecolor=colour, edgecolor=BLACK) for colour in _RATE_FILLS]
        names = [f"{rate:g} Gb/s services" for rate in table.scenario.traffic.rates_gbps]
        figure.legend(keys, names, loc="outside lower center", ncols=3)
        caption = (
            "How each pair and rate is split over the routes of its best-ranked 3-group, with β = 0.2 and no guard"
            " slot. Boxes span the quartiles, with a line at the median and a diamond at the mean. Whiskers reach 1.5"
            " times the box, and circles lie beyond."
        )
        header = (*CASE_HEADER, "method", "source", "target", "rate_gbps", "first_gbps", "second_gbps", "third_gbps")
        return Chart.of(figure, "fig10", caption, [header, *rows])


def _split_rows(table: Table) -> Iterator[tuple[Cell, ...]]:
    rates = table.scenario.traffic.rates_gbps
    for option in first_triples(table):
        pair, rate = table.scenario.pair_and_rate(int(table.option_class[option]))
        yield *table.scenario.network.pair_names(pair), rates[rate], *(table.flow_mbps[option] / 1000).tolist()


def _draw_splits(axes: Axes, table: Table) -> None:
    options = first_triples(table)
    for at, (rate, colour) in enumerate(zip(table.scenario.rates_mbps, _RATE_FILLS, strict=True)):
        axes.boxplot(
            table.flow_mbps[options[table.option_rate_mbps[options] == rate]] / 1000,
            positions=np.arange(3) + (at - 1) * 0.27,
            widths=0.22,
            patch_artist=True,
            showmeans=True,
            boxprops={"facecolor": colour},
            medianprops={"color": BLACK, "linewidth": 2},
            meanprops={"marker": "D", "markerfacecolor": colour, "markeredgecolor": BLACK, "markersize": 7},
            flierprops={"markersize": 3.5},
        )
    axes.set_xticks(range(3), ["Route 1 (shortest)", "Route 2", "Route 3 (longest)"])
    axes.grid(False, axis="x")
