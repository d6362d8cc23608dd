"""What the page shows, as data for JSON."""

import time
from pathlib import PurePath
from typing import Any

import numpy as np

from controller.core.changes import TableChanged
from controller.core.served import ServedTable
from controller.rpc import reads
from controller.rpc.lightpaths import lightpath_message
from controller.rpc.messages import as_json, event_message, service_message
from controller.view import View
from flexgrid.base.arrays import Bools, Floats
from flexgrid.physics.band import reserved_slots
from flexgrid.tables.describe import band_facts
from flexgrid.tables.reach import grooming_text, physics_text

LISTED_SERVICES = 8
_NAME_LETTERS = 100


def drawing(served: ServedTable, positions: Floats) -> dict[str, Any]:
    """What changes only with the table."""
    scenario, table = served.scenario, served.table
    network = scenario.network
    return {
        "name": network.name,
        "nodes": [
            {"name": name, "x": x, "y": y} for name, (x, y) in zip(network.names, positions.tolist(), strict=True)
        ],
        "links": [
            {"source": source, "target": target, "km": link.km}
            for (source, target), link in zip(network.fibres[::2], network.links, strict=True)
        ],
        "slots": scenario.spectrum.slots,
        "slot_ghz": scenario.spectrum.slot_ghz,
        "bands": band_facts(scenario),
        "reserved": _packed(reserved_slots(scenario)),
        "table": {
            "id": served.id,
            "beta": scenario.beta,
            "protected": table.protected,
            "load_erlang": table.provenance.load_erlang,
            "physics": physics_text(scenario),
            "policy": table.policy.describe(),
            "grooming": grooming_text(scenario),
            "counts_transceivers": bool(scenario.physics.gn or scenario.transceivers_per_node),
        },
    }


def _packed(slots: Bools) -> bytes:
    """A bit for each of (fibres, slots). Each fibre starts a new byte."""
    return np.packbits(slots, axis=1).tobytes()


def table_names(view: View) -> dict[str, str]:
    """By id: the method and the file of the active table, and of those in the remembered events."""
    state = view.state
    tables = [(each.method, each.choice) for _, _, each in state.history if isinstance(each, TableChanged)]
    tables.append((state.served.table.provenance.method, state.choice))
    names = {}
    for method, choice in tables:
        file = PurePath(choice.name).name
        names[choice.id] = f"{method[:_NAME_LETTERS]} ({file[-_NAME_LETTERS:] or choice.id})"
    return names


def snapshot(view: View) -> dict[str, Any]:
    state = view.state
    return {
        "status": as_json(reads.status(state, view.durable, time.time())) | {"owners": []},
        "spectrum": _packed(state.services.in_use()),
    }


def events_after(view: View, sequence: int) -> list[dict[str, Any]]:
    return [as_json(event_message(event)) for event in view.state.history if event.sequence > sequence]


def services(view: View, link: int | None) -> dict[str, Any]:
    """The oldest services, of all or of those on one link: they are the likeliest to outlast a click."""
    state = view.state
    live = state.services
    rows = live.live_rows() if link is None else live.rows_crossing(state.network.link_ids[link : link + 1])
    oldest = live.at_rows(rows[:LISTED_SERVICES])
    return {"count": len(rows), "oldest": [as_json(service_message(state, each)) for each in oldest]}


def service(view: View, id: int) -> dict[str, Any] | None:
    state = view.state
    found = state.services.get(id) if 0 < id < 2**63 else None
    return as_json(service_message(state, found)) if found else None


def lightpath(view: View, id: int) -> dict[str, Any] | None:
    live = view.state.services
    rows = live.lightpath_rows()
    rows = rows[live.rows.lightpaths["id"][rows] == id]
    return as_json(lightpath_message(view.state, rows.item(), *live.lightpaths_at(rows))) if len(rows) else None


def holder(view: View, fibre: int, slot: int) -> dict[str, Any] | None:
    """The oldest service that holds a slot, and under the key `lightpath` the lightpath by which it does."""
    state = view.state
    for wanted in state.network.fibre_ids[fibre : fibre + 1]:
        for each in (*state.services.crossing([wanted.link]), *state.services.labelled(lambda labels: labels.home)):
            for held, part in each.holdings():
                if held == wanted and 0 <= slot - part.first_slot < part.slots:
                    return as_json(service_message(state, each)) | {"lightpath": lightpath(view, part.id)}
    return None
