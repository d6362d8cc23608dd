"""A drawing of a network whose links show a value."""

from collections import Counter

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from flexgrid.arrays import Floats
from flexgrid.network.model import Network
from opdpp.reports.chart import label

_MOST_NAMED_NODES = 60
_FEW_NODES = 25
_BEND = 0.12  # of a link's length, between parallel links


def draw_network(
    axes: Axes, network: Network, positions: Floats, link_values: Floats, scale: Normalize
) -> LineCollection:
    """A link with a higher value is both darker and wider. Returns the links, for a colour bar."""
    is_small = len(network.nodes) <= _FEW_NODES
    order = np.argsort(link_values, kind="stable")
    widths = 0.8 + np.asarray(scale(link_values[order])) * (5 if is_small else 3)
    links = LineCollection(
        list(_link_lines(network, positions)[order]), linewidths=widths, cmap="viridis_r", norm=scale
    )
    links.set_array(link_values[order])
    axes.add_collection(links)
    axes.scatter(*positions.T, s=60 if is_small else 14, color="white", edgecolors="black", linewidths=0.8, zorder=3)
    if len(network.nodes) <= _MOST_NAMED_NODES:
        for name, (x, y) in zip(network.names, positions, strict=True):
            axes.annotate(
                label(name, 17),
                (x, y),
                xytext=(0, 7 if is_small else 3.5),
                textcoords="offset points",
                horizontalalignment="center",
                fontsize=10 if is_small else 6.5,
                path_effects=[patheffects.withStroke(linewidth=2.5, foreground="white")],
            )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.07)
    axes.set_axis_off()
    return links


def _link_lines(network: Network, positions: Floats) -> Floats:
    """(links, 3, 2): each link's ends, and between them a middle that keeps parallel links apart."""
    earlier: Counter[tuple[int, ...]] = Counter()
    lines = []
    for fibre in network.fibres[::2]:
        ends = tuple(sorted(fibre))
        start, end = positions[list(ends)]
        across = np.array([start[1] - end[1], end[0] - start[0]])
        lines.append((start, (start + end) / 2 + _BEND * earlier[ends] * across, end))
        earlier[ends] += 1
    return np.array(lines)
