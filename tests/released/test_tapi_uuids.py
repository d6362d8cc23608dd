"""Clients store T-API's UUIDs, so they are a released format."""

import json
from pathlib import Path

from controller.restconf import uuids
from controller.restconf.snapshot import ways
from flexgrid.model.network import Fibre
from flexgrid.model.service import Flow, Lightpath, Request, Service

FIBRE = Fibre("Zürich", "B", 1)
SERVICE = Service(
    2**52 + 7, Request("Zürich", "B", 1000), (Flow(1000, (Lightpath((FIBRE,), "QPSK", 0, 1),)),), 0, "", 1.5
)


def derived():
    (way,) = ways(SERVICE)
    return {
        "context": uuids.CONTEXT,
        "topology": uuids.TOPOLOGY,
        "node": uuids.of_node("Zürich"),
        "service-interface-point": uuids.of_interface("Zürich"),
        "node-edge-point": [uuids.of_port("B", fibre) for fibre in (FIBRE, None)],
        "link": uuids.of_fibre(FIBRE),
        "connectivity-service": uuids.of_service(SERVICE),
        "connection": way.uuid,
        "connection-end-point": [point.uuid for point in way.points()],
    }


def test_uuids_are_as_released():
    released = json.loads((Path(__file__).parent / "1.1/tapi-uuids.json").read_text())
    assert derived() == released
    assert uuids.service_id_in(released["connection"]) == SERVICE.id
