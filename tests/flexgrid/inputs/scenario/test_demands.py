from itertools import combinations

import pytest

from flexgrid.base.errors import InputError
from flexgrid.inputs.scenario.file import load_scenario
from tests.support.topologies import old_workbook, saved, with_notices, workbook

CITIES = ("Ash", "Birch", "Cedar", "Dale")
BLANK = [[]] * 4
NODES = [
    *BLANK,
    ["City", "State", "Country", "Region", "Latitude", "Longitude", "Type"],
    *([city, None, None, "West", 50.1 + number, 4.2, "ROADM"] for number, city in enumerate(CITIES)),
]
ONE_WAY = ["Distance (km)", "Fiber type", "lineic att", "Con_in", "Con_out", "PMD", "Cable id"]
LINKS = [  # the fullest sheet, as it usually is
    *BLANK,
    ["Node A", "Node Z", *ONE_WAY, *ONE_WAY],
    *([a, z, 90, "G652", 0.2] for a, z in combinations(CITIES, 2)),
]
SERVICE_HEADER = [
    *("route id", "Source", "Destination", "TRX type", "Mode", "System: spacing", "System: input power (dBm)"),
    *("System: nb of channels", "routing: disjoint from", "routing: path", "routing: is loose?", "path bandwidth"),
]
SERVICE = [
    *BLANK,
    SERVICE_HEADER,
    [0, "Ash", "Birch", "card", "100G", 50, 1, 80, None, None, None, 200],
    [1, "Dale", "Cedar", "card", "100G", 50, None, None, 0, "roadm Dale | roadm Cedar", "yes", 100],
    ["1b", "Ash", "Birch", "card", None, 75, None, None, None, None, None, 100],
]


def demands_of(folder, content):
    path = saved(folder / "network.xlsx", content)
    scenario, _ = with_notices(load_scenario, topology=path, demands=path)
    return [(demand.source, demand.target, demand.weight) for demand in scenario.traffic.demands]


@pytest.mark.parametrize("save", [workbook, old_workbook])
def test_a_gnpy_workbooks_demands_are_its_services(tmp_path, save):
    content = save(Nodes=NODES, Links=LINKS, Service=SERVICE)
    assert demands_of(tmp_path, content) == [("Ash", "Birch", 300), ("Dale", "Cedar", 100)]


def test_a_sheet_of_demands_goes_before_a_fuller_one_of_services(tmp_path):
    content = workbook(Links=LINKS, Service=SERVICE, Demands=[["from", "to", "weight"], ["Birch", "Dale", 7]])
    assert demands_of(tmp_path, content) == [("Birch", "Dale", 7)]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Nodes": NODES, "Links": LINKS},
        {"Sheet1": LINKS},
        {"Links": LINKS, "Service": [SERVICE_HEADER[:6], [0, "Ash", "Birch", "card", "100G", 50]]},
    ],
)
def test_a_figure_of_the_equipment_never_passes_for_a_demand(tmp_path, sheets):
    with pytest.raises(InputError, match=r"network\.xlsx: found no demands"):
        demands_of(tmp_path, workbook(**sheets))
