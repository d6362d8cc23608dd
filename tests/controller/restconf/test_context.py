"""What GET shows."""

import itertools
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

from controller.restconf import server, tree, uuids
from flexgrid.live.replacements import Cause, Replacement
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Reserved
from flexgrid.tables.schemes import build_table
from tests.support.controllers import MESH, Controller, table_of
from tests.support.groomed import groomed_table, lightpaths_of, loaded_controller
from tests.support.networks import network_of
from tests.support.tapi import (
    CONNECTIVITY,
    CONTEXT,
    ODD,
    SERVICES,
    UUID,
    body,
    edges,
    interface_bands,
    named,
    regenerating_table,
)
from tests.support.yang import needs_models, tapi_faults

GROWN = network_of(("G", "A", 5), *[(link.target, link.source, link.km) for link in reversed(MESH.links)])
TOPOLOGY = f"{CONTEXT}/tapi-topology:topology-context/topology={uuids.TOPOLOGY}"


async def get(client, path=CONTEXT):
    response = await client.get(path)
    assert (response.status, response.content_type) == (200, "application/yang-data+json")
    return await response.json()


def by_uuid(things):
    indexed = {each["uuid"]: each for each in things}
    assert len(indexed) == len(things)
    return indexed


class Context:
    """A context by UUID, as a client would index it."""

    def __init__(self, document):
        context = document["tapi-common:context"]
        (topology,) = context["tapi-topology:topology-context"]["topology"]
        connectivity = context["tapi-connectivity:connectivity-context"]
        self.interfaces, self.nodes = context["service-interface-point"], topology["node"]
        self.links = {named(link)["local-name"]: link for link in topology["link"]}
        self.ports = {port["uuid"]: port for node in self.nodes for port in node["owned-node-edge-point"]}
        lists = (port["tapi-connectivity:cep-list"]["connection-end-point"] for port in self.ports.values())
        self.points = by_uuid(list(itertools.chain(*lists)))
        self.services = connectivity["connectivity-service"]
        self.connections = by_uuid(connectivity["connection"])

    def flows(self, service):
        return [self.connections[each["connection-uuid"]] for each in service["connection"]]

    def lower(self, connection):
        return [self.connections[each["connection-uuid"]] for each in connection["lower-connection"]]

    def lightpaths(self):
        return {uuid: each for uuid, each in self.connections.items() if "lightpath-id" in named(each)}

    def route(self, flow):
        """Each port's name, with the band there in MHz."""
        steps = []
        for step in flow["route"][0]["connection-end-point"]:
            point = self.points[step["connection-end-point-uuid"]]
            band = point["tapi-photonic-media:media-channel-connection-end-point-spec"]["media-channel"]
            steps.append(
                (named(self.ports[step["node-edge-point-uuid"]])["local-name"], edges(band["occupied-spectrum"]))
            )
        return steps

    def pool(self, name):
        (port,) = (port for port in self.ports.values() if named(port)["local-name"] == name)
        pool = port["tapi-photonic-media:media-channel-node-edge-point-spec"]["mc-pool"]
        return {kind.partition("-")[0]: list(map(edges, bands)) for kind, bands in pool.items()}


def mhz(first_slot, slots):
    return 192_600_000 + 12_500 * first_slot, 192_600_000 + 12_500 * (first_slot + slots)


async def test_discovery_leads_to_the_context(client):
    (link,) = ElementTree.fromstring(await (await client.get("/.well-known/host-meta")).text())
    assert (await (await client.get("/.well-known/host-meta.json")).json())["links"] == [link.attrib]
    assert "data" in (await get(client, link.get("href")))["ietf-restconf:restconf"]
    data = (await get(client, f"{link.get('href')}/data"))["ietf-restconf:data"]
    assert data == {key: value for name in data for key, value in (await get(client, f"/restconf/data/{name}")).items()}
    assert list(data) == [
        "tapi-common:context",
        "ietf-yang-library:modules-state",
        "ietf-restconf-monitoring:restconf-state",
    ]
    assert await (await client.head(CONTEXT)).read() == b""


@needs_models
async def test_yanglint_accepts_the_context_empty_loaded_cut_and_regenerated(serve):
    for table, pairs in ((table_of(), "ABCD"), (regenerating_table(), ["A", "B", "C", ODD])):
        controller = Controller(table)
        client = await serve(controller)
        assert tapi_faults(await get(client)) == ""
        for ends in itertools.combinations(pairs, 2):
            assert controller.setup(*ends, 100.5).service.flows
        assert (await client.post(CONNECTIVITY, json=body("A", "C", connectivity_direction="BIDIRECTIONAL"))).ok
        assert tapi_faults(await get(client)) == ""
        controller.change("fail_link", link=0)
        context = await get(client)
        assert tapi_faults(context) == ""
    assert any("regenerated" in named(each)["local-name"] for each in Context(context).connections.values())
    Context(context).points.popitem()[1]["uuid"] = UUID
    assert "leafref" in tapi_faults(context)


async def test_routes_and_spectrum_are_those_that_grpc_tells(client, controller):
    for ends in itertools.permutations("ABCD", 2):
        controller.setup(*ends, 400)
    controller.change("teardown", id=1)
    context, held = Context(await get(client)), {}
    for service, told in zip(context.services, controller.services(), strict=True):
        for flow, told_flow in zip(context.flows(service), told.flows, strict=True):
            hops = [name for a, b in itertools.pairwise(told_flow.nodes) for name in (f"{a}/to-{b}", f"{b}/from-{a}")]
            band = mhz(told_flow.first_slot, told_flow.slots)
            assert context.route(flow) == [
                (at, band) for at in (f"{told.source}/add-drop", *hops, f"{told.target}/add-drop")
            ]
            assert (float(named(flow)["rate-gbps"]), named(flow)["modulation"]) == (160, told_flow.modulation)
            assert len(flow["lower-connection"]) == len(told_flow.nodes)
            for hop in hops:
                held.setdefault(hop, []).append(band)
    for port, bands in held.items():
        pool = context.pool(port)
        assert pool["occupied"] == sorted(bands)
        tiles = sorted(pool["occupied"] + pool["available"])
        assert all(below[1] == above[0] for below, above in itertools.pairwise(tiles))
        assert pool["supportable"] == [(tiles[0][0], tiles[-1][1])] == [mhz(0, 128)]


async def test_a_two_way_regenerated_flow_is_dropped_and_added_in_both_directions(serve):
    client = await serve(Controller(regenerating_table()))
    await client.post(CONNECTIVITY, json=body("A", "C", connectivity_direction="BIDIRECTIONAL"))
    context = Context(await get(client))
    there, back = ([port for port, _ in context.route(flow)] for flow in context.flows(context.services[0])[:2])
    assert there == ["A/add-drop", "A/to-B", "B/from-A", *2 * ["B/add-drop"], "B/to-C", "C/from-B", "C/add-drop"]
    assert back == ["C/add-drop", "C/to-B", "B/from-C", *2 * ["B/add-drop"], "B/to-A", "A/from-B", "A/add-drop"]


async def test_cuts_show_in_links_flows_and_services(client, controller):
    controller.setup("A", "B", 400)
    seen = []
    for neighbour in "BCD":
        controller.change("fail_link", source="A", target=neighbour)
        context = Context(await get(client))
        (service,) = context.services
        working = [flow["operational-state"] for flow in context.flows(service)].count("ENABLED")
        seen.append((working, named(service)["kept-gbps"], service["operational-state"]))
    assert seen == [(2, "320", "ENABLED"), (1, "160", "ENABLED"), (0, "0", "DISABLED")]
    failed = {name for name, link in context.links.items() if link["operational-state"] == "DISABLED"}
    assert failed == {"A>B", "B>A", "A>C", "C>A", "A>D", "D>A"}
    risks = [context.links[name]["risk-characteristic"] for name in ("A>B", "B>A", "A>C")]
    assert risks[0] == risks[1] != risks[2]


async def test_a_service_keeps_its_uuid_and_shows_as_it_is_through_every_move(serve):
    controller = Controller(table_of(scheme="dpps-f"), restore=True)
    client = await serve(controller)
    controller.setup("A", "B")

    async def shown():
        context = Context(await get(client))
        (service,) = context.services
        routes = [context.route(flow) for flow in context.flows(service)]
        return context, service["uuid"], {route[1][0]: route[1][1] for route in routes}

    _, uuid, bands = await shown()
    assert bands == {"A/to-B": mhz(0, 2), "A/to-D": mhz(0, 2)}
    service = controller.state.service(1)
    first, second = service.flows
    retuned = replace(service, flows=(first.at_slots([9]), second))
    controller.state.services.put(retuned)
    controller.state.restore(iter([Replacement(retuned, service.flows, Cause.RETUNED)]))
    assert (await shown())[1:] == (uuid, {"A/to-B": mhz(9, 2), "A/to-D": mhz(0, 2)})

    controller.change("drain_link", source="A", target="D")
    controller.settle()
    context, *now = await shown()
    assert now == [uuid, {"A/to-B": mhz(9, 2), "A/to-C": mhz(0, 2)}]
    assert {name for name, link in context.links.items() if link["administrative-state"] == "LOCKED"} == {"A>D", "D>A"}

    controller.change("repair_link", source="A", target="D")
    controller.change("fail_link", source="A", target="B")
    controller.settle()
    told = {f"A/to-{flow.nodes[1]}": mhz(flow.first_slot, flow.slots) for flow in controller.services()[0].flows}
    assert told.keys() == {"A/to-C", "A/to-D"}
    restored = [uuid, told]
    assert [*(await shown())[1:]] == restored

    controller.swap(table_of(GROWN, slots=160, reserved="150-159"))
    context, *now = await shown()
    assert now == restored
    assert context.pool("A/to-D") == {"supportable": [mhz(0, 160)], "available": [mhz(2, 148)], "occupied": [mhz(0, 2)]}


async def test_each_thing_by_its_uuid_is_as_in_the_whole(client, controller):
    controller.setup("A", "B")
    await client.post(CONNECTIVITY, json=body("C", "D"))
    context = Context(await get(client))
    node = context.nodes[0]
    for parent, key, things in (
        (CONTEXT, "tapi-common:service-interface-point", context.interfaces),
        (TOPOLOGY, "tapi-topology:node", context.nodes),
        (TOPOLOGY, "tapi-topology:link", list(context.links.values())),
        (f"{TOPOLOGY}/node={node['uuid']}", "tapi-topology:owned-node-edge-point", node["owned-node-edge-point"]),
        (CONNECTIVITY, SERVICES, context.services),
        (CONNECTIVITY, "tapi-connectivity:connection", list(context.connections.values())),
    ):
        path = f"{parent}/{key.partition(':')[2]}"
        assert await get(client, path) == await get(client, f"{parent}/{key}") == {key: things}
        for thing in things:
            assert await get(client, f"{path}={thing['uuid']}") == {key: [thing]}
        assert (await client.get(f"{path}={uuids.CONTEXT}")).status == 404


async def test_uuids_do_not_depend_on_the_order_or_the_size_of_the_network(serve):
    async def uuids_by_name(network):
        context = Context(await get(await serve(Controller(table_of(network)))))
        kinds = (context.interfaces, context.nodes, context.links.values(), context.ports.values())
        return {(kind, named(each)["local-name"], each["uuid"]) for kind, things in enumerate(kinds) for each in things}

    before, after = await uuids_by_name(MESH), await uuids_by_name(GROWN)
    assert before < after
    assert len({uuid for _, _, uuid in after}) == len(after)


async def test_a_new_parallel_link_shifts_no_uuid_even_after_a_restart(serve, tmp_path):
    rows = [("A", "B", 100), ("B", "A", 200), ("A", "C", 5000), ("C", "B", 5000)]
    grown = table_of(network_of(("A", "B", 50), *rows, ("A", "B", 150)), scheme="1+1")

    async def shown(controller):
        return Context(await get(await serve(controller)))

    with Controller(table_of(network_of(*rows), scheme="1+1"), tmp_path) as controller:
        await (await serve(controller)).post(CONNECTIVITY, json=body(connectivity_direction="BIDIRECTIONAL"))
        controller.change("fail_link", link=0)
        before = await shown(controller)
        controller.swap(grown)
        reloaded = await shown(controller)
    with Controller(grown, tmp_path) as controller:
        restarted = await shown(controller)
    assert len(before.points) == 16
    for after in (reloaded, restarted):
        assert before.links.items() < after.links.items()
        assert before.ports.items() < after.ports.items()
        assert (before.points, before.connections, before.services) == (after.points, after.connections, after.services)
        added = {
            name: after.links[name]["cost-characteristic"][0]["cost-value"]
            for name in after.links.keys() - before.links
        }
        assert added == {"A>B (3)": "50", "B>A (3)": "50", "A>B (4)": "150", "B>A (4)": "150"}


async def test_a_drain_leaves_the_other_flow_its_uuids(serve):
    controller = Controller(table_of(scheme="1+1"))
    client = await serve(controller)
    drained, _ = controller.setup().service.flows
    before = Context(await get(client))
    _, untouched = before.flows(before.services[0])
    controller.change("drain_link", link=drained.links[0])
    controller.settle()
    after = Context(await get(client))
    assert after.connections != before.connections
    assert after.connections[untouched["uuid"]] == untouched


async def test_the_port_that_sends_into_a_fibre_is_the_links_input(client):
    context = Context(await get(client))
    for name, link in context.links.items():
        ports = [context.ports[end["node-edge-point-uuid"]] for end in link["node-edge-point"]]
        source, target = name.split(">")
        assert [(named(port)["local-name"], port["link-port-direction"]) for port in ports] == [
            (f"{source}/to-{target}", "INPUT"),
            (f"{target}/from-{source}", "OUTPUT"),
        ]


async def test_a_slot_is_available_at_a_node_unless_all_its_links_reserve_it(serve):
    scenario = table_of().scenario
    reserved = (Reserved(0, 7), Reserved(120, 127, (MESH.link_numbers[LinkId("D", "E")],)))
    table = build_table(replace(scenario, spectrum=replace(scenario.spectrum, reserved=reserved)))
    context = Context(await get(await serve(Controller(table))))
    available = {named(each)["local-name"]: interface_bands(each, "available") for each in context.interfaces}
    assert (available["D"], available["E"]) == ([mhz(8, 120)], [mhz(8, 112)])
    assert context.pool("D/to-E")["available"] == [mhz(8, 112)]


async def test_an_answer_in_slices_shows_one_moment(client, controller, monkeypatch):
    controller.setup()
    before, resource = await get(client), server.resource

    def change_meanwhile(*arguments):
        controller.change("release", all_owners=True)
        controller.change("fail_link", link=0)
        return resource(*arguments)

    monkeypatch.setattr(server, "resource", change_meanwhile)
    assert await get(client) == before
    assert await get(client) != before


async def test_other_work_runs_between_slices(monkeypatch):
    monkeypatch.setattr(tree, "_SLICE_SECONDS", 0)
    assert [chunk async for chunk in tree.Slicer().slices(iter([b"a", b"b"]))] == [b"a", b"b", b""]


async def test_readers_are_limited_and_each_gives_its_place_back(client, monkeypatch):
    monkeypatch.setattr(server, "MAX_READERS", 1)
    assert [(await client.get(f"{CONTEXT}/{step}")).status for step in ("missing", "uuid", "uuid")] == [404, 200, 200]
    monkeypatch.setattr(server, "MAX_READERS", 0)
    assert (await client.get(CONTEXT)).status == 503


@pytest.mark.parametrize(("slot_ghz", "grid"), [(12.5, "FLEX"), (10, "GRIDLESS")])
async def test_a_grid_that_is_not_the_itus_is_not_called_so(serve, slot_ghz, grid):
    client = await serve(Controller(table_of(slot_ghz=slot_ghz)))
    assert f'"grid-type":"{grid}"' in await (await client.get(f"{CONTEXT}/service-interface-point")).text()


async def test_a_groomed_lightpath_is_one_connection_to_which_its_flows_refer(serve):
    controller = loaded_controller()
    client = await serve(controller)
    context = Context(await get(client))
    expected = {}
    held = {}
    for told in lightpaths_of(controller):
        band = mhz(32 + told.first_slot, told.slots)  # 64 slots lie in the middle of the usual 128
        for nodes in (told.nodes, told.nodes[::-1])[: 1 + told.two_way]:
            hops = [name for a, b in itertools.pairwise(nodes) for name in (f"{a}/to-{b}", f"{b}/from-{a}")]
            route = [(at, band) for at in (f"{nodes[0]}/add-drop", *hops, f"{nodes[-1]}/add-drop")]
            services = ", ".join(str(rider.service_id) for rider in told.riders)
            expected[f"lightpath {told.id} from {nodes[0]}"] = (route, len(nodes), told.used_gbps, services)
            for hop in hops:
                held.setdefault(hop, []).append(band)
    found = {}
    for each in context.lightpaths().values():
        said = named(each)
        lower = context.lower(each)
        found[said["local-name"]] = (context.route(each), len(lower), float(said["used-gbps"]), said["services"])
        for connection in (each, lower[0]):
            answer = await get(client, f"{CONNECTIVITY}/connection={connection['uuid']}")
            assert answer == {"tapi-connectivity:connection": [connection]}
    assert found == expected
    assert len(context.points) == sum(len(route) for route, *_ in expected.values())
    assert all(context.pool(port)["occupied"] == sorted(bands) for port, bands in held.items())

    for service, told in zip(context.services, controller.state.services, strict=True):
        flows = [flow for flow in told.flows for _ in range(1 + told.two_way)]
        for connection, flow in zip(context.flows(service), flows, strict=True):
            said = named(connection)
            ids = [int(named(each)["lightpath-id"]) for each in context.lower(connection)]
            taken = [(id, 1000 * float(said[f"lightpath-{id}-gbps"])) for id in ids]
            shares = [(lightpath.id, mbps) for lightpath, mbps in flow.shares]
            back = said["local-name"].endswith("back")
            assert taken == (shares[::-1] if back else shares)
            assert context.route(connection)[0][0] == f"{flow.nodes[-1 if back else 0]}/add-drop"
            assert len(connection["connection-end-point"]) == len(flow.segments[0]) + len(flow.segments[-1])


async def test_a_lightpath_keeps_its_uuids_while_services_leave(serve):
    controller = loaded_controller()
    client = await serve(controller)
    before = Context(await get(client))
    for service in controller.services()[:10]:
        controller.change("teardown", id=service.id)
    after = Context(await get(client))
    assert after.connections.keys() < before.connections.keys()
    assert after.points.items() <= before.points.items()
    pairs = [(before.connections[uuid], each) for uuid, each in after.lightpaths().items()]
    assert all(old | {"name": new["name"]} == new for old, new in pairs)
    assert any(named(old)["services"].split(", ")[0] != named(new)["services"].split(", ")[0] for old, new in pairs)
    gone = min(before.lightpaths().keys() - after.lightpaths().keys())
    assert (await client.get(f"{CONNECTIVITY}/connection={gone}")).status == 404


async def test_a_lightpaths_uuid_outlives_a_restart_and_differs_in_another_state(serve, tmp_path):
    found = []
    for folder in ("one", "one", "other"):
        with Controller(groomed_table(), tmp_path / folder) as controller:
            if not controller.services():
                controller.setup("0", "5", 10)
            found.append(Context(await get(await serve(controller))).lightpaths().keys())
    assert found[0] == found[1]
    assert found[2]
    assert found[0].isdisjoint(found[2])


@needs_models
async def test_yanglint_accepts_a_groomed_context_with_a_cut(serve):
    controller = loaded_controller()
    controller.change("fail_link", link=lightpaths_of(controller)[0].links[0])
    document = await get(await serve(controller))
    assert tapi_faults(document) == ""
    states = {
        int(named(each)["lightpath-id"]): each["operational-state"] for each in Context(document).lightpaths().values()
    }
    assert states == {each.id: "DISABLED" if each.cut else "ENABLED" for each in lightpaths_of(controller)}


async def test_shared_backups_that_overlap_are_one_occupied_block(serve):
    controller = Controller(table_of(scheme="sbpp", slots=64))
    for number, ends in enumerate(itertools.permutations("ABCD", 2)):
        controller.setup(*ends, (100, 400, 200)[number % 3])
    context = Context(await get(await serve(controller)))
    held = {}
    for flow in (flow for service in context.services for flow in context.flows(service)):
        for port, band in context.route(flow)[1:-1]:
            held.setdefault(port, set()).add(band)
    assert any(below[1] > above[0] for bands in held.values() for below, above in itertools.pairwise(sorted(bands)))
    for port, bands in held.items():
        listed = [slot for band in context.pool(port)["occupied"] for slot in range(*band, 12_500)]
        assert listed == sorted({slot for band in bands for slot in range(*band, 12_500)})


async def test_a_dark_backup_is_told_from_a_cut_flow(serve):
    controller = Controller(table_of(scheme="sbpp", slots=64))
    client = await serve(controller)

    async def states():
        context = Context(await get(client))
        return [(each["operational-state"], named(each).get("backup")) for each in context.flows(context.services[0])]

    working, backup = controller.setup().service.flows
    assert await states() == [("ENABLED", None), ("DISABLED", "dark")]
    controller.change("fail_link", link=working.links[0])
    assert await states() == [("DISABLED", None), ("ENABLED", "lit")]
    controller.change("fail_link", link=backup.links[0])
    assert await states() == [("DISABLED", None), ("DISABLED", "unusable")]
