"""A GNPy ring of three nodes with its equipment, and variants of both."""

import json
from importlib import metadata
from itertools import pairwise
from pathlib import Path

import pytest

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.explain import explain_route, route_of
from tests.support.topologies import with_notices

INPUTS = Path(__file__).parents[1] / "flexgrid" / "physics" / "inputs"
RING = INPUTS / "ring.json"
EQUIPMENT = INPUTS / "equipment.json"

needs_gnpy = pytest.mark.skipif(not list(metadata.distributions(name="gnpy")), reason="GNPy is not installed")


def ring(topology=RING, **keys):
    """The scenario, and its notices."""
    return with_notices(load_scenario, topology=topology, physics="gn", **keys)


def gsnr_db(scenario, route="Ash>Birch"):
    return explain_route(scenario, route_of(scenario, route))["gsnr_db"]


def edited(source, folder, change):
    document = json.loads(source.read_text())
    change(document)
    (folder / source.name).write_text(json.dumps(document))
    return folder / source.name


def insert(network, tail, head, *elements):
    """Put a chain of elements into the connection between two others."""
    network["elements"] += elements
    network["connections"].remove({"from_node": tail, "to_node": head})
    uids = [tail, *(element["uid"] for element in elements), head]
    network["connections"] += [{"from_node": a, "to_node": b} for a, b in pairwise(uids)]
