"""What the page shows, as data for JSON."""

from typing import Any

import numpy as np
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from controller.core.flows import Flows
from controller.core.records import flow_records
from controller.core.state import ControllerState
from controller.view import View
from flexgrid.arrays import Floats, Ints
from flexgrid.scenario.model import Scenario

LISTED_SERVICES = 8


def as_json(message: Message) -> dict[str, Any]:
    """Protobuf's own mapping, in which 64-bit integers are strings."""
    return MessageToDict(message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True)


def drawing(scenario: Scenario, positions: Floats) -> dict[str, Any]:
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
    }


def snapshot(view: View) -> dict[str, Any]:
    status = view.status()
    status.ClearField("owners")
    return {
        "status": as_json(status),
        "beta": view.served.scenario.beta,
        "load_erlang": view.served.table.provenance.load_erlang,
        "spectrum": np.packbits(view.spectrum(), axis=1).tobytes(),  # each fibre starts a new byte
    }


def services(view: View, link: int | None) -> dict[str, Any]:
    """The oldest services, of all or of those on one link: they are the likeliest to outlast a click."""
    state = view.state
    rows = state.services.live_rows() if link is None else _rows_on(state, link)
    oldest = np.sort(state.services.heads["id"][rows])[:LISTED_SERVICES].tolist()
    return {"count": len(rows), "oldest": [service(view, id) for id in oldest]}


def service(view: View, id: int) -> dict[str, Any] | None:
    found = view.service(id)
    return as_json(found) if found else None


def holder(view: View, fibre: int, slot: int) -> dict[str, Any] | None:
    """The service that holds a slot."""
    state = view.state
    for row in _rows_on(state, fibre // 2).tolist():
        head, body = state.services.heads[row], state.services.bodies[row].tolist()
        flows = int(head["flows"])
        for first_slot, flow in zip(body[:flows], flow_records(body[flows:], flows), strict=True):
            if fibre in flow.fibres and first_slot <= slot < first_slot + flow.slots:
                return service(view, int(head["id"]))
    return None


def _rows_on(state: ControllerState, link: int) -> Ints:
    rows = state.services.live_rows()
    return rows[Flows(state.services.heads, state.services.bodies, rows).crossing([link])]
