"""A plan's report: its map, its spectrum and its tables, in one page."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch

from flexgrid.base.arrays import Ints
from flexgrid.inputs.network.layout import node_positions
from flexgrid.model.network import Network
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Service, holdings_of
from flexgrid.physics.band import reserved_slots
from opdpp.planning.document import Plan
from opdpp.planning.tables import summary_rows, tables_of
from opdpp.reports.chart import BLUE, GREY, ORANGE, SKY, Chart, canvas, label
from opdpp.reports.network_map import draw_network, name_nodes
from opdpp.reports.page import write_page

_USES = {"free": "#ffffff", "reserved": "#e2ded5", "existing": GREY, "planned": BLUE, "": SKY, "shared backup": ORANGE}
_FREE, _RESERVED, _EXISTING, _PLANNED, _ALSO_PLANNED, _BACKUP = range(len(_USES))
_MOST_NAMED_LINKS = 90
_MOST_ROWS = 2000


def write_plan_report(path: Path, plan: Plan, scenario: Scenario, services: Iterable[Service]) -> None:
    """`services` are the plan's own, and those that existed."""
    uses = _uses(plan, scenario, services)
    charts = [_map(scenario.network, uses), _spectrum(scenario.network, uses)]
    facts = {"summary": summary_rows(plan.as_json()), "tables": tables_of(plan.as_json()), "most_rows": _MOST_ROWS}
    write_page(path, "plan.html", charts, plan=plan, scenario=scenario, **facts)


def _uses(plan: Plan, scenario: Scenario, services: Iterable[Service]) -> Ints:
    """(fibres, slots): what each slot is used for."""
    uses = np.where(reserved_slots(scenario), _RESERVED, _FREE)
    planned = {service["id"] for service in plan.services}
    for service in services:
        for flow in service.held_flows:
            for fibre, each in holdings_of([flow], service.two_way):
                use = _BACKUP if flow.backup else _PLANNED + each.id % 2
                row = uses[scenario.network.fibre_numbers[fibre]]
                row[each.first_slot : each.first_slot + each.slots] = use if service.id in planned else _EXISTING
    return uses


def _map(network: Network, uses: Ints) -> Chart:
    used = np.sum(uses >= _EXISTING, axis=1).reshape(-1, 2).max(axis=1)
    positions = node_positions(network)
    with canvas(8, 6.5) as figure:
        axes = figure.subplots()
        links = draw_network(axes, network, positions, used.astype(float), Normalize(0, max(used.max(), 1)))
        figure.colorbar(links, ax=axes, label="Slots in use", shrink=0.8, aspect=30)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        name_nodes(axes, network, positions)
        rows = [(link.source, link.target, int(slots)) for link, slots in zip(network.links, used, strict=True)]
        return Chart.of(
            figure, "map", "The slots in use on each link's fuller fibre.", [("source", "target", "slots"), *rows]
        )


def _spectrum(network: Network, uses: Ints) -> Chart:
    held = np.flatnonzero((uses >= _EXISTING).any(axis=0))
    first, last = (int(held[0]), int(held[-1])) if len(held) else (0, uses.shape[1] - 1)
    links = len(network.links)
    with canvas(10, min(1.5 + 0.16 * links, 16)) as figure:
        axes = figure.subplots()
        colours = ListedColormap([*_USES.values()])
        extent = (first, last + 1, links, 0)
        axes.imshow(
            uses[:, first : last + 1],
            colours,
            Normalize(-0.5, len(_USES) - 0.5),
            aspect="auto",
            interpolation="none",
            extent=extent,
        )
        axes.grid(visible=False)
        axes.set(xlabel="Slot", ylabel="Link (two fibres each)")
        if links <= _MOST_NAMED_LINKS:
            names = [f"{label(link.source, 14)} - {label(link.target, 14)}" for link in network.links]
            axes.set_yticks(np.arange(links) + 0.5, names, fontsize=7)
        shown = [
            (name, colour) for use, (name, colour) in enumerate(_USES.items()) if use and name and (uses == use).any()
        ]
        figure.legend(
            handles=[Patch(color=colour, label=name) for name, colour in shown], loc="outside upper right", ncols=4
        )
        highest = [int(np.flatnonzero(row >= _EXISTING).max(initial=-1)) for row in uses]
        rows = [(fibre.source, fibre.target, slot) for fibre, slot in zip(network.fibre_ids, highest, strict=True)]
        caption = "The spectrum of each fibre. Planned lightpaths come in two shades, to tell neighbours apart."
        return Chart.of(figure, "spectrum", caption, [("source", "target", "highest_slot"), *rows])
