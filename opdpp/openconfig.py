"""A node's cross-connects as OpenConfig JSON: its ROADM's media channels, and its transceivers' optical channels."""

import binascii
from collections import Counter
from collections.abc import Sequence
from typing import Any

from flexgrid.base import limits
from flexgrid.client.client import Client
from flexgrid.v1 import controller_pb2 as pb

Json = dict[str, Any]


async def fetch_openconfig(client: Client, node: str) -> Json:
    network = await client.describe()
    while True:
        connects, before, network = await client.cross_connects(node), network, await client.describe()
        if network == before:  # or a reload came between, and links may have other numbers
            return openconfig(node, connects, network)


def openconfig(node: str, connects: Sequence[pb.CrossConnect], network: pb.DescribeResponse) -> Json:
    """The configuration of a node, from the controller's answers to ListCrossConnects and Describe."""
    degrees = _degrees(node, network)
    connects = _in_lasting_order(connects)
    channels = [_media_channel(connect, degrees) for connect in connects]
    ports = [f"{degree}-{side}" for degree in degrees.values() for side in ("IN", "OUT")]
    ports += [channel[end]["config"]["port-name"] for channel in channels for end in ("source", "dest")]
    components = [_component(port) for port in dict.fromkeys(ports)]

    # A two-way segment is added and dropped by one transceiver.
    ends = {_transceiver(each): each for each in connects if not (each.from_node and each.to_node)}
    logical_channels = []
    for name, connect in ends.items():
        carriers = [f"{name}-{number + 1}" for number in range(connect.carriers)]
        for carrier, mhz in zip(carriers, _carrier_mhz(connect, network), strict=True):
            components += [_component(f"LINE-{carrier}"), _optical_channel(carrier, mhz, connect.modulation)]
        logical_channels.append(_logical_channel(connect, carriers))
    return {
        "openconfig-platform:components": {"component": components},
        "openconfig-wavelength-router:wavelength-router": {"media-channels": {"channel": channels}},
        "openconfig-terminal-device:terminal-device": {"logical-channels": {"channel": logical_channels}},
    }


def _in_lasting_order(connects: Sequence[pb.CrossConnect]) -> list[pb.CrossConnect]:
    """Groomed lightpaths come last, once each and by id.

    The controller lists one with its first service and in that service's direction. When that service leaves, the
    lightpath changes its place in the list, and may come again on a later page.
    """
    groomed = {(each.lightpath_id, _index(each)): each for each in connects if each.groomed}
    return [*(each for each in connects if not each.groomed), *(groomed[key] for key in sorted(groomed))]


def _degrees(node: str, network: pb.DescribeResponse) -> dict[int, str]:
    """By link number: DEG-B for the link to B, and DEG2-B for a second one. An older controller tells no serial."""
    degrees, seen = {}, Counter[str]()
    for number, link in sorted(enumerate(network.links), key=lambda numbered: numbered[1].length_km):
        source, target = network.nodes[link.source], network.nodes[link.target]
        if node in (source, target):
            neighbour = target if node == source else source
            seen[neighbour] += 1
            ordinal = link.serial + 1 if link.HasField("serial") else seen[neighbour]
            degrees[number] = f"DEG{ordinal if ordinal > 1 else ''}-{neighbour}"
    return degrees


def _flow_number(connect: pb.CrossConnect) -> int:
    """The number stays while the service's other flows change. An older controller tells only the flow's place."""
    return connect.flow_number if connect.HasField("flow_number") else connect.flow


def _transceiver(connect: pb.CrossConnect) -> str:
    """It names the neighbour that it faces, since a regenerator has two transceivers for one flow."""
    holder = f"L{connect.lightpath_id}" if connect.groomed else f"{connect.service_id}-{_flow_number(connect)}"
    return f"{holder}-{connect.to_node or connect.from_node}"


def _channel_name(connect: pb.CrossConnect) -> str:
    if connect.groomed:
        return f"lightpath-{connect.lightpath_id}"
    return f"service-{connect.service_id}-flow-{_flow_number(connect)}"


def _index(connect: pb.CrossConnect) -> int:
    """From the fibre and the slot that it holds, so that it stays while other channels come and go."""
    fibre = 2 * connect.to_link if connect.to_node else 2 * connect.from_link + 1
    return fibre * limits.MAX_SLOTS + connect.first_slot + 1


def _keyed(key: str, config: Json, **children: Json) -> Json:
    return {key: config[key], "config": config, **children}


def _component(name: str) -> Json:
    return _keyed("name", {"name": name})


def _media_channel(connect: pb.CrossConnect, degrees: dict[int, str]) -> Json:
    source = f"{degrees[connect.from_link]}-IN" if connect.from_node else f"ADD-{_transceiver(connect)}"
    target = f"{degrees[connect.to_link]}-OUT" if connect.to_node else f"DROP-{_transceiver(connect)}"
    lower, upper = (round(connect.band.centre_thz * 1e6 + side * connect.band.width_ghz * 500) for side in (-1, 1))
    config = {
        "index": _index(connect),
        "name": _channel_name(connect),
        "lower-frequency": str(lower),
        "upper-frequency": str(upper),
        "admin-status": "ENABLED",
    }
    return _keyed("index", config, source={"config": {"port-name": source}}, dest={"config": {"port-name": target}})


def _carrier_mhz(connect: pb.CrossConnect, network: pb.DescribeResponse) -> list[int]:
    """Side by side in the middle of the band, with half of the guard slots on either side."""
    guard_slots = connect.guard_slots if connect.HasField("guard_slots") else network.guard_slots
    spacing_mhz = (connect.slots - guard_slots) // connect.carriers * network.slot_ghz * 1000
    middle = (connect.carriers - 1) / 2
    return [round(connect.band.centre_thz * 1e6 + (each - middle) * spacing_mhz) for each in range(connect.carriers)]


def _optical_channel(carrier: str, mhz: int, mode: str) -> Json:
    """Each vendor numbers its own modes. Our number is the CRC-16 of the name, which stands beside it."""
    config = {
        "frequency": str(mhz),
        "operational-mode": binascii.crc_hqx(mode.encode(), 0),
        "line-port": f"LINE-{carrier}",
    }
    return {
        **_component(f"OCH-{carrier}"),
        "properties": {"property": [_keyed("name", {"name": "opdpp-mode", "value": mode})]},
        "openconfig-terminal-device:optical-channel": {"config": config},
    }


def _logical_channel(connect: pb.CrossConnect, carriers: list[str]) -> Json:
    share = {"assignment-type": "OPTICAL_CHANNEL", "allocation": f"{connect.rate_gbps / len(carriers):.3f}"}
    assignments = [
        _keyed("index", {"index": index, "optical-channel": f"OCH-{carrier}", **share})
        for index, carrier in enumerate(carriers, 1)
    ]
    services = " ".join(f"service-{id}" for id in connect.service_ids)
    config = {
        "index": _index(connect),
        "description": f"{_channel_name(connect)}: {services}" if connect.groomed else _channel_name(connect),
        "admin-state": "ENABLED",
        "logical-channel-type": "openconfig-transport-types:PROT_OTN",
    }
    return _keyed("index", config) | {"logical-channel-assignments": {"assignment": assignments}}
