"""The report of one search: its front, its convergence, the load on each link and the pairs that block most."""

from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from flexgrid.base.arrays import Floats
from flexgrid.base.files.csv_output import Cell
from flexgrid.base.parallel.pools import open_workers
from flexgrid.inputs.network.layout import node_positions
from flexgrid.model.network import Network
from flexgrid.simulation.scores import Scores
from offline_optimizer.optimize import Result, Search
from opdpp.reports import blocking_axes
from opdpp.reports.blocking_axes import OURS, SCHEME_LOOKS, SCORE_HEADER, Look, draw_front, score_cells
from opdpp.reports.chart import BLUE, GREY, VERMILION, Chart, canvas, label
from opdpp.reports.network_map import draw_network, name_nodes
from opdpp.reports.page import write_page
from opdpp.studies.inspection import Inspection, inspect

_PAIRS_SHOWN = 12
_LEAST_GAP_OF_NUMBERS = 0.035  # of the axes
_FRONT_NOTE = (
    "on traffic that the search never saw. The numbers are the points that opdpp front pick takes. The chosen table is"
    " scored again on the hold-out, so it lies a little off its own point. Bars are 95% intervals. A hollow point on"
    " the lower edge saw no blocking, and its dotted line ends at its 95% upper bound."
)

Series = dict[str, tuple[list[Scores], Look]]


def write_optimizer_report(path: str | PathLike[str], result: Result) -> None:
    """Write one self-contained HTML file about a search and the table chosen from it."""
    with open_workers() as workers:
        inspection = inspect(result, workers)
    network = result.table.scenario.network
    charts = [_convergence(result.search), _links(network, inspection, result.search.front.baseline_scheme)]
    series = _series(result, inspection)
    if result.table.protected:  # without protection there is no squeeze to trade
        charts.append(_front(series, inspection.chosen.load))
    if result.table.scenario.grooming:
        charts.append(_transceivers(series, inspection.chosen.load))
    if inspection.blocking.scores.blocked:
        charts.append(_pairs(network, inspection))
    write_page(Path(path), "optimizer.html", charts, result=result, inspection=inspection)


def _percent(share: float, _: object) -> str:
    return f"{100 * share:g}%"


def _series(result: Result, inspection: Inspection) -> Series:
    """The front, the chosen table and each baseline. A groomed front has three aims, so no line joins its points."""
    front = [point.scores for point in result.search.front.points if not point.symmetric]
    look = OURS._replace(line="") if result.table.scenario.grooming else OURS
    series = {"front": (front, look), "chosen table": ([result.scores], Look(VERMILION, "*", "", 14))}
    for scheme, measured in inspection.baselines.items():
        series[scheme] = ([measured.scores], SCHEME_LOOKS[scheme]._replace(line="", size=7))
    return series


def _draw_series(figure: Figure, series: Series, against: str, axis_label: str) -> None:
    close, wide = figure.subplots(1, 2, width_ratios=(3, 2))
    for axes, title, shown in ((close, "The front", 2), (wide, "Beside the baselines", len(series))):
        for scores, look in list(series.values())[:shown]:
            draw_front(axes, scores, look, against)
        blocking_axes.scale_for_blocking(axes)
        axes.autoscale_view(scaley=False)
        axes.locator_params("x", nbins=6)
        axes.set(title=title, xlabel=axis_label)
    _number_points(close, series["front"][0], against)
    figure.legend([look.key() for _, look in series.values()], list(series), loc="outside right upper")


def _series_rows(series: Series, *more_scores: str) -> list[tuple[Cell, ...]]:
    rows = [
        (name, number if name == "front" else None, *score_cells(each), *(getattr(each, key) for key in more_scores))
        for name, (scores, _) in series.items()
        for number, each in enumerate(scores)
    ]
    return [("series", "point", *SCORE_HEADER, *more_scores), *rows]


def _front(series: Series, load: float) -> Chart:
    with canvas(11, 4.6) as figure:
        _draw_series(figure, series, "mean_squeeze", blocking_axes.SQUEEZE_LABEL)
        return Chart.of(
            figure, "front", f"Blocking against squeeze at {load:g} Erlang, {_FRONT_NOTE}", _series_rows(series)
        )


def _transceivers(series: Series, load: float) -> Chart:
    with canvas(11, 4.6) as figure:
        _draw_series(figure, series, "mean_transceivers", "Transceivers in use for each live service")
        caption = f"Blocking against transceivers at {load:g} Erlang, {_FRONT_NOTE}"
        return Chart.of(figure, "transceivers", caption, _series_rows(series, "mean_transceivers", "lightpath_fill"))


def _number_points(axes: Axes, front: list[Scores], against: str) -> None:
    """Skips a point whose number would cover an earlier one."""
    numbered: list[Floats] = []
    for number, scores in enumerate(front):
        place = (getattr(scores, against) or 0, scores.blocking or axes.get_ylim()[0])
        on_axes = (axes.transScale + axes.transLimits).transform(place)
        if all(np.abs(on_axes - other).max() > _LEAST_GAP_OF_NUMBERS for other in numbered):
            axes.annotate(str(number), place, xytext=(6, 6), textcoords="offset points", fontsize=8.5)
            numbered.append(on_axes)


def _convergence(search: Search) -> Chart:
    generations = np.arange(1, len(search.history) + 1)
    least, median = np.min(search.history, axis=1), np.median(search.history, axis=1)
    with canvas(10, 3.7) as figure:
        panels = figure.subplots(1, 2)
        for objective, axes in enumerate(panels):
            axes.plot(generations, median[:, objective], "s--", color=GREY, markersize=3, label="population's median")
            axes.plot(generations, least[:, objective], "o-", color=BLUE, markersize=3, label="population's least")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.set_xlabel("Generation")
        if 0 < 10 * least[:, 0].min() < median[:, 0].max():
            blocking_axes.scale_for_blocking(panels[0])
        panels[0].set_ylabel("Blocking on training traffic")
        panels[1].set_ylabel(blocking_axes.SQUEEZE_LABEL)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
        caption = (
            f"Each generation on the search's own training traffic, at {search.search_load:.4g} Erlang. These values"
            " show progress and are not scores: a search flatters itself on its own traffic, and may raise the load"
            " until blocking is common enough to learn from."
        )
        header = (
            *("generation", "training_load_erlang", "least_training_blocking", "least_training_squeeze"),
            *("median_training_blocking", "median_training_squeeze"),
        )
        rows = [(at, search.search_load, *row) for at, row in enumerate(np.hstack((least, median)).tolist(), 1)]
        return Chart.of(figure, "convergence", caption, [header, *rows])


def _links(network: Network, inspection: Inspection, baseline: str) -> Chart:
    symmetric, chosen = inspection.baselines[baseline].fibre_utilization, inspection.chosen.fibre_utilization
    positions, busier = node_positions(network), np.reshape([symmetric, chosen], (2, -1, 2)).max(axis=2)
    scale = Normalize(np.floor(10 * busier.min()) / 10, busier.max() or 1)
    height = float(np.clip(0.6 + 5 * positions[:, 1].max() / max(positions[:, 0].max(), 0.1), 3.5, 7))
    with canvas(11, height) as figure:
        panels = figure.subplots(1, 2)
        for axes, name, fibres, values in zip(
            panels, (baseline, "Chosen table"), (symmetric, chosen), busier, strict=True
        ):
            links = draw_network(axes, network, positions, values, scale)
            axes.set_title(f"{name}: mean {fibres.mean():.0%}, busiest fibre {fibres.max():.0%}", loc="center")
        figure.colorbar(links, ax=panels, label="Slots in use", format=FuncFormatter(_percent), shrink=0.8, aspect=30)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for axes in panels:
            name_nodes(axes, network, positions)
        caption = (
            f"The time-averaged share of slots in use on each link's busier fibre, under {baseline} and"
            " under the chosen table. The data has both fibres. Up to 60 nodes are named; the PDF lacks letters"
            " that DejaVu Sans lacks."
        )
        rows = [
            (network.names[tail], network.names[head], fibre // 2, float(chosen[fibre]), float(symmetric[fibre]))
            for fibre, (tail, head) in enumerate(network.fibres)
        ]
        header = ("source", "target", "link", "utilization", "symmetric_utilization")
        return Chart.of(figure, "links", caption, [header, *rows])


def _pairs(network: Network, inspection: Inspection) -> Chart:
    load, scores, _, by_pair = inspection.blocking
    pairs = np.argsort(-by_pair, kind="stable")[: np.count_nonzero(by_pair)]
    blocked, ends = by_pair[pairs], [network.pair_names(pair) for pair in pairs.tolist()]
    shares = blocked / scores.blocked
    blocking = np.minimum(blocked / (inspection.pair_shares[pairs] * scores.requests), 1)
    shown = min(len(pairs), _PAIRS_SHOWN)
    with canvas(10, 1.1 + 0.28 * shown) as figure:
        of_all, of_own = figure.subplots(1, 2, sharey=True)
        for axes, values, colour, title in (
            (of_all, shares[:shown], BLUE, "The pair's share of all blocked requests"),
            (of_own, blocking[:shown], GREY, "Share of the pair's requests that are blocked"),
        ):
            bars = axes.barh(range(shown), values, color=colour, height=0.7)
            axes.bar_label(bars, [f"{100 * value:.3g}%" for value in values], padding=4, fontsize=8.5)
            axes.set(title=title, xlim=(0, 1.2 * values.max()), ylim=(shown - 0.5, -0.5))
            axes.xaxis.set_major_formatter(_percent)
            axes.locator_params("x", nbins=5)
            axes.grid(False)
        of_all.set_yticks(range(shown), [f"{label(a, 21)} → {label(b, 21)}" for a, b in ends[:shown]])
        caption = (
            f"Ordered pairs by their share of the {scores.blocked:,} requests that the chosen table blocked at"
            f" {load:.4g} Erlang, on unseen traffic. The right side is against a pair's expected number of requests."
            " The data has every pair that was blocked."
        )
        rows = [
            (*names, *row)
            for names, *row in zip(ends, blocked.tolist(), shares.tolist(), blocking.tolist(), strict=True)
        ]
        return Chart.of(
            figure, "pairs", caption, [("source", "target", "blocked", "share_of_blocked", "blocking"), *rows]
        )
