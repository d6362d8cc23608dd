"""A drawing of a network whose links show a value."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.transforms import Bbox

from flexgrid.base.arrays import Floats
from flexgrid.model.network import Network
from opdpp.reports.chart import label

_MOST_NAMED_NODES = 60
_FEW_NODES = 25
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])
_POINTS_IN_INCH = 72
_LETTER_WIDTH = 0.6  # of the font's size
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
    axes.scatter(
        positions[:, 0],
        positions[:, 1],
        s=60 if is_small else 14,
        color="white",
        edgecolors="black",
        linewidths=0.8,
        zorder=3,
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.07)
    axes.set_axis_off()
    return links


def name_nodes(axes: Axes, network: Network, positions: Floats) -> None:
    """Put each name on the side of its node where it hides least. Call it once the figure is laid out."""
    if len(network.nodes) > _MOST_NAMED_NODES:
        return
    size, gap = (10, 6) if len(network.nodes) <= _FEW_NODES else (6.5, 3)
    points = axes.transData.transform(positions) * _POINTS_IN_INCH / axes.figure.dpi
    taken = [Bbox([point - gap / 2, point + gap / 2]) for point in points]
    middles = [Bbox([middle - gap / 2, middle + gap / 2]) for middle in _link_lines(network, points)[:, 1]]
    for name, position, point in zip(network.names, positions, points, strict=True):
        text = label(name, 17)
        half = np.array([_LETTER_WIDTH * len(text), 1]) * size / 2
        boxes = [Bbox([centre - half, centre + half]) for centre in point + _SIDES * (half + gap)]
        box = min(boxes, key=lambda box: (box.count_overlaps(taken), box.count_overlaps(middles)))
        taken.append(box)
        axes.annotate(
            text,
            position,
            xytext=box.min + half - point,
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="center",
            fontsize=size,
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
        )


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
