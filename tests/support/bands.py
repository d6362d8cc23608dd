"""Two small bands of unlike quality, and a check of live lightpaths against each band's own budget."""

import json
from importlib.resources import files
from itertools import pairwise
from pathlib import Path

from flexgrid.tables.explain import explain_route
from tests.support.orders import lit_parts

# The spectrum has 64 slots: 0 to 27 are the good band's, and 32 to 63 the poor band's.
POOR = {"name": "poor", "start_thz": 193.4, "slots": 32, "noise_figure_db": 9}
GOOD = {"name": "good", "start_thz": 193.0, "slots": 28, "noise_figure_db": 4}


def bands_of(service):
    return [[part.band.name for _, part in lit_parts(flow)] for flow in service.flows]


def check_bands(services, scenario):
    """Each lightpath lies within one band, which all its links have, and in which its mode closes."""
    network = scenario.network
    edges = {band.name: (band.start_thz, band.start_thz + band.slots * 0.0125) for band in scenario.spectrum.bands}
    for flow in (flow for service in services for flow in service.flows):
        fibre_of = {
            hop: network.fibre_of_hop(*hop, link) for hop, link in zip(pairwise(flow.nodes), flow.links, strict=True)
        }
        for hops, part in lit_parts(flow):
            low, high = edges[part.band.name]
            assert low - 1e-9 <= part.band.centre_thz - part.band.width_ghz / 2000
            assert part.band.centre_thz + part.band.width_ghz / 2000 <= high + 1e-9
            explained = explain_route(scenario, [fibre_of[hop] for hop in hops])
            (band,) = (each for each in explained["bands"] if each["name"] == part.band.name)
            assert part.modulation in [mode["name"] for mode in band["modes"] if mode["closes"]]


def gnpy_multiband_example(folder):
    """GNPy's multi-band network, and its library with a copy of each transceiver for the L band, which it lacks."""
    examples = Path(str(files("gnpy"))) / "example-data"
    library = json.loads((examples / "eqpt_config_multiband.json").read_text())
    library["Transceiver"] += [
        each | {"type_variety": f"{each['type_variety']} L", "frequency": {"min": 186.6e12, "max": 190.0e12}}
        for each in library["Transceiver"]
    ]
    (folder / "equipment.json").write_text(json.dumps(library))
    return examples / "multiband_example_network.json", folder / "equipment.json"
