"""Why a route carries what it does: its noise link by link, each mode's budget, and how each rate would be lit."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from flexgrid.base.arrays import Ints
from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import located
from flexgrid.base.route_text import route_nodes
from flexgrid.inputs.scenario.demands import find_node
from flexgrid.model.equipment import NOISELESS_DB, PROFILE_POINTS
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow
from flexgrid.physics.flows import FlowPlanner
from flexgrid.physics.modes import BandedModes, Modes
from flexgrid.physics.optics import transmission_of
from flexgrid.physics.transmission import Transmission
from flexgrid.physics.units import in_db
from flexgrid.tables.stretches import modes_worth_lighting


def route_of(scenario: Scenario, text: str) -> list[int]:
    """The fibres of a route such as "A>B>C". Of parallel links, the shortest."""
    network, equipment = scenario.network, scenario.physics.gn
    roadms = equipment.roadms if equipment else ()
    by_uid = {roadm.gnpy_uid: network.names[node] for node, roadm in enumerate(roadms) if roadm.gnpy_uid}
    with located(f"route {text[:200]!r}"):
        typed = route_nodes(text)
        if len(typed) < 2:
            raise InputError('name two or more nodes, between quotes, as in "A>B>C"')
        names = [network.names[find_node(network, by_uid.get(name, name))] for name in typed]
        for source, target in pairwise(names):
            if (source, target) not in network.fibres_between:
                raise InputError(f"no link joins {source!r} and {target!r}; name every node on the way")
    return [min(network.fibres_between[hop], key=network.fibre_km.__getitem__) for hop in pairwise(names)]


def explain_route(scenario: Scenario, route: list[int]) -> dict[str, Any]:
    """Return what `opdpp gsnr --json` gives for a route. Its figures hold without a regenerator.

    Two-way traffic adds the figures of the way `back`, and each mode then has those of its worse `direction`.
    Grooming adds the `groomed_modes` that it may light along the whole route, and `flows` are then those that state
    their slots, and so have lightpaths of their own.
    """
    transmission = transmission_of(scenario)
    explained = _one_way(scenario, transmission, route)
    ways = {"there": route}
    if transmission.two_way:
        ways["back"] = [fibre ^ 1 for fibre in reversed(route)]
        explained["back"] = _one_way(scenario, transmission, ways["back"])
    if isinstance(transmission, BandedModes):
        explained |= _by_band(scenario, transmission, ways)
    elif isinstance(transmission, Modes):
        explained["modes"] = _mode_budgets(transmission, ways)
    if scenario.grooming:
        worth = modes_worth_lighting(transmission, transmission.band_limits(*_as_path(route))[..., 0] > 0)
        explained["groomed_modes"] = [transmission.names[mode] for mode in worth]
    planner = FlowPlanner(scenario)
    rates = zip(scenario.traffic.rates_gbps, scenario.rates_mbps, strict=True)
    explained["flows"] = [
        {"rate_gbps": gbps, "segments": _segments(scenario, planner.flow(route, mbps))} for gbps, mbps in rates
    ]
    return explained


def _as_path(route: list[int]) -> tuple[Ints, Ints]:
    return np.array([0, len(route)]), np.array(route)


def _one_way(scenario: Scenario, transmission: Transmission, route: list[int]) -> dict[str, Any]:
    network = scenario.network
    with np.errstate(divide="ignore"):
        gsnr_db = -in_db(transmission.noise(*_as_path(route)))
    figures = {
        "nodes": network.route_names(route),
        "km": round(sum(network.fibre_km[fibre] for fibre in route), 3),
        "gsnr_db": _figure(gsnr_db[0]),
    }
    if not isinstance(transmission, Modes):
        return figures
    suffered = transmission.impairments(*_as_path(route))
    return {
        **figures,
        **{name: _figure(getattr(suffered, name)[0]) for name in ("dispersion_ps_nm", "pmd_ps", "pdl_db")},
        "links": [
            {
                "source": network.fibre_ids[fibre].source,
                "target": network.fibre_ids[fibre].target,
                "km": network.fibre_km[fibre],
                "gsnr_db": transmission.equipment.fibres[fibre].gsnr_db,
                "noise_source": transmission.equipment.fibres[fibre].source,
            }
            for fibre in route
        ],
    }


def _by_band(scenario: Scenario, transmission: BandedModes, ways: dict[str, list[int]]) -> dict[str, Any]:
    """The `bands` that the whole route has. The route's own GSNR is the worst band's, and a mode's is its best's."""
    spectrum = scenario.spectrum
    route = ways["there"]
    bands = []
    for band, modes, equipment in zip(spectrum.bands, transmission.by_band, transmission.equipment.bands, strict=True):
        if all(equipment.fibres[fibre] for fibre in route):
            figures = _one_way(scenario, modes, route)
            thz = np.linspace(band.start_thz, band.end_thz(spectrum.slot_ghz), PROFILE_POINTS)
            points = zip(thz.round(6).tolist(), -in_db(modes.noise_profile(np.array(route))), strict=True)
            bands.append(
                {
                    "name": band.name,
                    "gsnr_db": figures["gsnr_db"],
                    "launch_dbm": band.launch_dbm,
                    "links": figures["links"],
                    "modes": [
                        each for number, each in enumerate(_mode_budgets(modes, ways)) if number in equipment.modes
                    ],
                    "profile": [{"thz": at, "gsnr_db": _figure(gsnr_db)} for at, gsnr_db in points],
                }
            )
    best: dict[str, dict[str, Any]] = {}
    for mode in (mode | {"band": band["name"]} for band in bands for mode in band["modes"]):
        best[mode["name"]] = max(best.get(mode["name"], mode), mode, key=lambda each: (each["closes"], each["gsnr_db"]))
    return {
        "gsnr_db": min((band["gsnr_db"] for band in bands), default=-NOISELESS_DB),
        "modes": [*best.values()],
        "bands": bands,
    }


def _mode_budgets(modes: Modes, ways: dict[str, list[int]]) -> list[dict[str, Any]]:
    budgets = {direction: modes.budget(*_as_path(route)) for direction, route in ways.items()}
    closes = modes.limit_mbps(*_as_path(ways["there"]))[:, 0] > 0
    explained = []
    for number, mode in enumerate(modes.modes):
        spare_db = {direction: round(budget.spare_db[number, 0], 9) for direction, budget in budgets.items()}
        worse = min(spare_db, key=spare_db.__getitem__)
        explained.append(
            {
                "name": mode.name,
                "rate_gbps": mode.rate_gbps,
                "slots": int(modes.unit_slots[number]),
                "required_osnr_db": mode.osnr_db,
                **{name: _figure(values[number, 0]) for name, values in budgets[worse]._asdict().items()},
                "direction": worse,
                "too_wide": bool(modes.unit_slots[number] + modes.spectrum.guard_slots > modes.widest_slots[number]),
                "closes": bool(closes[number]),
            }
        )
    return explained


def _segments(scenario: Scenario, flow: Flow | None) -> list[dict[str, Any]]:
    return [
        {
            "nodes": [each.fibres[0].source, *(fibre.target for fibre in each.fibres)],
            "mode": each.mode,
            "carriers": each.carriers,
            "slots": each.slots,
            **({"bands": scenario.spectrum.band_names(each.bands)} if each.bands else {}),
        }
        for each in (flow.lightpaths if flow else ())
    ]


def _figure(value: float) -> float | None:
    return round(float(value), 3) if math.isfinite(value) else None
