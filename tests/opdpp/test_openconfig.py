"""Each node's exported configuration, read as a device would."""

import itertools
import json
from collections import defaultdict

import pytest

from controller.core.requests import checked_request
from controller.rpc import lightpaths, reads
from flexgrid.tables.file import save_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.openconfig import openconfig
from tests.support.commands import run
from tests.support.controllers import Controller, table_of
from tests.support.daemon import Daemon
from tests.support.groomed import lightpaths_of, loaded_controller
from tests.support.networks import network_of
from tests.support.tapi import regenerating_table
from tests.support.yang import needs_models, openconfig_faults

TABLES = {"cost239": lambda: table_of("cost239"), "regenerated": regenerating_table}


@pytest.fixture(scope="module", params=TABLES)
def loaded(request):
    """A controller's state, with one-way and two-way services, and its nodes' configurations."""
    state = Controller(TABLES[request.param]()).state
    for number, ends in enumerate(itertools.permutations(state.network.names, 2)):
        state.setup(checked_request(state.network, *ends, (100, 400)[number % 2], "", 0), 1.0, two_way=number % 3 == 0)
    assert len(state.services) >= 10
    return state, {node: configuration_of(state, node) for node in state.network.names}


def configuration_of(state, node):
    page = lightpaths.list_cross_connects(state, pb.ListCrossConnectsRequest(node=node, page_size=1000))
    return openconfig(node, page.cross_connects, reads.describe(state, 0))


def channels(configuration):
    """Each as its name, its source port, its destination port, and its band in MHz."""
    for channel in configuration["openconfig-wavelength-router:wavelength-router"]["media-channels"]["channel"]:
        config, ports = channel["config"], [channel[end]["config"]["port-name"] for end in ("source", "dest")]
        yield config["name"], *ports, (int(config["lower-frequency"]), int(config["upper-frequency"]))


def follow(configurations, node, name, first_degree):
    """The nodes that light passes from an add port to a drop port, and its band. Only frequencies steer it."""
    ((port, band),) = [
        (target, band)
        for each, source, target, band in channels(configurations[node])
        if (each, source[:3], target) == (name, "ADD", first_degree)
    ]
    nodes = [node]
    while not port.startswith("DROP"):
        degree, _, neighbour = port.removesuffix("-OUT").partition("-")
        entry = (f"{degree}-{nodes[-1]}-IN", band)
        (port,) = [target for _, source, target, own in channels(configurations[neighbour]) if (source, own) == entry]
        nodes.append(neighbour)
    holder = name.replace("lightpath-", "L").replace("service-", "").replace("-flow", "")
    assert port.startswith(f"DROP-{holder}-")
    return nodes, band


def test_each_flow_leads_from_its_add_port_to_its_drop_port(loaded):
    state, configurations = loaded
    followed = 0
    for service in state.services:
        for number, flow in enumerate(service.flows):
            for segment in flow.lightpaths:
                back = [fibre.reverse for fibre in reversed(segment.fibres)]
                for fibres in (segment.fibres, back)[: 1 + service.two_way]:
                    first = fibres[0]
                    degree = f"DEG{first.parallel + 1 if first.parallel else ''}-{first.target}-OUT"
                    nodes, band = follow(configurations, first.source, f"service-{service.id}-flow-{number}", degree)
                    assert nodes == [first.source, *(fibre.target for fibre in fibres)]
                    assert band[1] - band[0] == segment.slots * 12_500
                    followed += len(nodes)
    assert followed == sum(len(list(channels(each))) for each in configurations.values())


def test_no_port_has_overlapping_channels(loaded):
    for configuration in loaded[1].values():
        bands = defaultdict(list)
        for _, source, target, band in channels(configuration):
            bands[source].append(band)
            bands[target].append(band)
        assert max(map(len, bands.values())) > 1
        for on_port in bands.values():
            assert all(below[1] <= above[0] for below, above in itertools.pairwise(sorted(on_port)))


def test_transceivers_fill_their_bands_and_carry_their_flows(loaded):
    state, configurations = loaded
    gn = state.served.scenario.physics.gn
    widths = {mode.name: 1000 * mode.width_ghz for mode in gn.modes} if gn else {}
    for configuration in configurations.values():
        components = {each["name"]: each for each in configuration["openconfig-platform:components"]["component"]}
        ends = [(port, band) for _, *ports, band in channels(configuration) for port in ports if port[:3] != "DEG"]
        bands = {port.partition("-")[2]: band for port, band in ends}
        logical = configuration["openconfig-terminal-device:terminal-device"]["logical-channels"]["channel"]
        assert len(logical) == len(bands)
        for channel in logical:
            shares = [each["config"] for each in channel["logical-channel-assignments"]["assignment"]]
            transceiver = shares[0]["optical-channel"].removeprefix("OCH-").rpartition("-")[0]
            id, number = map(int, transceiver.split("-")[:2])
            carried = sum(float(share["allocation"]) for share in shares)
            assert carried == pytest.approx(state.service(id).flows[number].mbps / 1000, abs=0.01)
            edge, upper = bands[transceiver]
            for carrier in (components[share["optical-channel"]] for share in shares):
                centre = int(carrier["openconfig-terminal-device:optical-channel"]["config"]["frequency"])
                width = widths.get(carrier["properties"]["property"][0]["config"]["value"], upper - edge)
                assert edge <= centre - width / 2
                edge = centre + width / 2
            assert edge <= upper


@needs_models
def test_yanglint_accepts_every_node(loaded):
    state, configurations = loaded
    idle = configuration_of(Controller(state.served.table).state, state.network.names[0])
    assert openconfig_faults(idle, *configurations.values()) == ""
    broken = configuration_of(state, state.network.names[0])
    broken["openconfig-platform:components"]["component"].pop(0)
    assert "leafref" in openconfig_faults(idle, broken)


def test_the_command_prints_it(tmp_path):
    save_table(table_of(), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json") as daemon:
        daemon.stub.Setup(pb.SetupRequest(source="A", target="B", rate_gbps=100))
        command = ("cross-connects", "C", "--format", "openconfig", "--target", daemon.target)
        ((name, source, target, _),) = channels(json.loads(run(*command).stdout))
    assert (name[:9], source, target) == ("service-1", "DEG-A-IN", "DEG-B-OUT")


def test_live_carriers_stay_where_they_are_when_the_guard_slots_change(tmp_path):
    tables = [table_of("cost239", physics="gn", groups=2, guard_slots=guard_slots) for guard_slots in (1, 0, 3)]
    with Controller(tables[0], tmp_path) as controller:
        assert max(flow.carriers for flow in controller.setup("0", "5", 1600).service.flows) > 1
        before = configuration_of(controller.state, "0")
        controller.swap(tables[1])
        assert configuration_of(controller.state, "0") == before
    with Controller(tables[2], tmp_path) as controller:
        assert configuration_of(controller.state, "0") == before


def test_a_drain_and_a_new_parallel_link_rename_nothing_that_they_do_not_touch():
    rows = [(*ends, 100) for ends in ("AB", "AC", "CB", "AD", "DB")]
    controller = Controller(table_of(network_of(*rows), "1+1"))
    drained, untouched = controller.setup().service.flows
    (kept,) = (each for each in channels(configuration_of(controller.state, "A")) if untouched.nodes[1] in each[2][4:5])
    controller.change("drain_link", link=drained.links[0])
    controller.settle()
    assert untouched in controller.services()[0].flows
    assert drained.id not in [flow.id for flow in controller.services()[0].flows]
    assert kept in channels(configuration_of(controller.state, "A"))
    controller.swap(table_of(network_of(*rows, ("A", untouched.nodes[1], 50)), "1+1"))
    assert kept in channels(configuration_of(controller.state, "A"))


def configurations_of(state):
    return {node: configuration_of(state, node) for node in state.network.names}


def logical_channels(configuration):
    """By the name of its first optical channel: each one's index, description and allocation."""
    found = {}
    for channel in configuration["openconfig-terminal-device:terminal-device"]["logical-channels"]["channel"]:
        (assignment,) = (each["config"] for each in channel["logical-channel-assignments"]["assignment"])
        facts = (channel["index"], channel["config"]["description"], float(assignment["allocation"]))
        found[assignment["optical-channel"]] = facts
    return found


def test_each_groomed_lightpath_appears_once_with_its_services():
    controller = loaded_controller()
    configurations = configurations_of(controller.state)
    followed = 0
    for told in lightpaths_of(controller):
        name = f"lightpath-{told.id}"
        for nodes in (told.nodes[:], told.nodes[::-1])[: 1 + told.two_way]:
            assert follow(configurations, nodes[0], name, f"DEG-{nodes[1]}-OUT")[0] == nodes
            followed += len(nodes)
        description = f"{name}: {' '.join(f'service-{rider.service_id}' for rider in told.riders)}"
        for end, neighbour in (told.nodes[:2], told.nodes[::-1][:2]):
            channel = logical_channels(configurations[end])[f"OCH-L{told.id}-{neighbour}-1"]
            assert channel[1:] == (description, told.used_gbps)
    assert followed == sum(len(list(channels(each))) for each in configurations.values())


def test_a_groomed_lightpath_keeps_its_names_and_indexes_when_services_leave():
    def lasting_parts():
        for node, each in configurations_of(controller.state).items():
            media = each["openconfig-wavelength-router:wavelength-router"]["media-channels"]["channel"]
            indexes = [(name, facts[0]) for name, facts in logical_channels(each).items()]
            for part in (*media, *each["openconfig-platform:components"]["component"], *indexes):
                yield node, json.dumps(part)

    controller = loaded_controller()
    before = set(lasting_parts())
    for service in controller.services():
        controller.change("teardown", id=service.id)
        assert set(lasting_parts()) <= before


def test_a_lightpath_that_comes_on_two_pages_is_exported_once():
    state = loaded_controller().state
    connects = lightpaths.list_cross_connects(state, pb.ListCrossConnectsRequest(node="0")).cross_connects
    assert openconfig("0", [*connects, connects[0]], reads.describe(state, 0)) == configuration_of(state, "0")


@needs_models
def test_yanglint_accepts_every_groomed_node():
    assert openconfig_faults(*configurations_of(loaded_controller().state).values()) == ""
