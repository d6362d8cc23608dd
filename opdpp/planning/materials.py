"""What a plan must buy, and the links that limit it."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Service
from offline_optimizer.planning.planner import BatchPlan
from offline_optimizer.planning.room import Room
from opdpp.planning.tables import Record

_LEAST_WEIGHT = 0.2  # of the heaviest link's
_MOST_LINKS = 20


def equipment_records(scenario: Scenario, services: Sequence[Service]) -> list[Record]:
    """The transceivers at each site in each mode and band. Some of them stand in regenerators, two back to back."""
    spectrum = scenario.spectrum
    transceivers = Counter[tuple[str, str, str]]()
    regenerating = Counter[tuple[str, str, str]]()
    seen = set()
    for service in services:
        for flow in service.flows:
            for each in (each for each in flow.lightpaths if each.id not in seen):
                seen.add(each.id)
                for site in each.ends:
                    key = (site, each.mode, "".join(spectrum.band_names(spectrum.bands_at(each.first_slot))))
                    transceivers[key] += each.carriers
                    is_between = site not in (service.request.source, service.request.target)
                    regenerating[key] += each.carriers * (is_between and not each.shared)
    modes = {mode.name: mode for mode in scenario.physics.gn.modes} if scenario.physics.gn else {}

    def total(name: str, figure: str, count: int) -> float | None:
        each = getattr(modes.get(name), figure, None)
        return None if each is None else count * each

    return [
        {
            "site": site,
            "mode": mode,
            "band": band,
            "transceivers": count,
            "in_regenerators": regenerating[site, mode, band],
        }
        | {figure: total(mode, figure, count) for figure in ("cost", "power_w")}
        for (site, mode, band), count in sorted(transceivers.items())
    ]


def limiting_links(scenario: Scenario, room: Room, result: BatchPlan) -> list[Record]:
    """The links in the way of rejected orders, if there are any, and otherwise those on which the bound rests."""
    rejected = result.wanted_fibres.reshape(-1, 2).sum(axis=1)
    weights = result.proof.weights.reshape(-1, 2).sum(axis=1)
    used = room.held.sum(axis=1).reshape(-1, 2).max(axis=1)
    is_limiting = rejected > 0 if rejected.any() else (weights >= _LEAST_WEIGHT * weights.max()) & (weights > 0)
    worst_first = [link for link in np.lexsort((-used, -weights.round(6), -rejected)).tolist() if is_limiting[link]]
    links = scenario.network.links
    return [
        {"link": link, "source": links[link].source, "target": links[link].target, "used_slots": int(used[link])}
        | {"rejected_orders": int(rejected[link]), "weight": round(float(weights[link]), 4)}
        for link in worst_first[:_MOST_LINKS]
    ]
