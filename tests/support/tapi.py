"""T-API's paths and bodies, and networks that have every kind of flow."""

from controller.restconf import uuids
from tests.support.controllers import table_of
from tests.support.networks import network_of

CONTEXT = "/restconf/data/tapi-common:context"
CONNECTIVITY = f"{CONTEXT}/tapi-connectivity:connectivity-context"
SERVICES = "tapi-connectivity:connectivity-service"
UUID = "7f1c0a52-3c0e-4c5e-9d55-0d5b1a8c2e01"

ODD = 'Zürich "<&/>'
# A to C needs a regenerator either way round, and A to B has parallel links.
LONG_RING = network_of(("A", "B", 1500), ("B", "C", 1500), ("C", ODD, 1500), (ODD, "A", 1500), ("B", "A", 1600))


def regenerating_table():
    return table_of(LONG_RING, physics="gn", guard_slots=1)


def end_points(*nodes, **fields):
    fields = {name.replace("_", "-"): each for name, each in fields.items()}
    interfaces = [{"service-interface-point-uuid": uuids.of_interface(node)} for node in nodes]
    return [{"local-id": str(at), "service-interface-point": each, **fields} for at, each in enumerate(interfaces)]


def body(source="A", target="B", value="100", unit="GBPS", uuid=UUID, **fields):
    """The standard's form. A field's name has underscores for hyphens, and None leaves it out."""
    service = {
        "uuid": uuid,
        "requested-capacity": {"total-size": {"value": value, "unit": unit}},
        "end-point": end_points(source, target),
        **{name.replace("_", "-"): each for name, each in fields.items()},
    }
    return {SERVICES: [{name: each for name, each in service.items() if each is not None}]}


def named(thing):
    return {pair["value-name"].removeprefix("opdpp-"): pair["value"] for pair in thing["name"]}


def edges(band):
    return int(band["lower-frequency"]), int(band["upper-frequency"])


def interface_bands(interface, kind):
    pool = interface["tapi-photonic-media:media-channel-service-interface-point-spec"]["mc-pool"]
    return list(map(edges, pool[f"{kind}-spectrum"]))
