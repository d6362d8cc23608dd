"""The page in a real browser, against a real daemon."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from flexgrid.tables.file import encode_table, save_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.browser import chromium
from tests.support.controllers import table_of
from tests.support.daemon import Daemon, refusal_of, upload, wait_until
from tests.support.groomed import priced_table
from tests.support.networks import network_of
from tests.support.tapi import LONG_RING

SCRIPT, IMAGE, TOKEN, SLOTS = "<script>", '<img src=x onerror="alert(1)">', "a-long-enough-token", 20
SIGNED = {"metadata": [("authorization", f"Bearer {TOKEN}")]}
LINKS = [(SCRIPT, "B"), (SCRIPT, "C"), (SCRIPT, "D"), ("B", "C"), ("B", "D"), ("C", "D"), ("D", "C")]
NETWORK = network_of(*[(*ends, 100) for ends in LINKS], name="<b>mesh</b>")

HELD_SLOTS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return [...data].filter((_, at) => at % 4 === 0).map((red) => red < 200);
}"""


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=60_000)
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1440, "height": 960})
    faults = []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda message: "Failed to load resource" in message.text or faults.append(message.text))
    yield page
    page.close()
    assert faults == []


def held_slots(services):
    held = np.zeros((2 * len(LINKS), SLOTS), dtype=bool)
    for flow in (flow for service in services for flow in service.flows):
        for link, tail in zip(flow.links, flow.nodes, strict=False):
            held[2 * link + (LINKS[link][0] != tail), flow.first_slot : flow.first_slot + flow.slots] = True
    return held


def test_the_page_follows_traffic_a_cut_reloads_and_restarts(page, tmp_path):
    first, second = table_of(NETWORK, slots=SLOTS), table_of(NETWORK, "dpps-f", slots=SLOTS)
    save_table(first, tmp_path / "table.json")
    flags = ("--http", "127.0.0.1:0", "--state", tmp_path / "state")
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    with Daemon(tmp_path / "table.json", *flags, env={"OPDPP_TOKEN": TOKEN}) as daemon:
        page.goto(f"http://anyone:{TOKEN}@{daemon.http}/")
        expect(page.locator("#connection")).to_have_text("Live")
        expect(page.locator("h1")).to_have_text("opdpp <b>mesh</b>")
        expect(page.locator("#map .name")).to_have_count(4)
        assert sorted(page.locator("#map .name").all_text_contents()) == [SCRIPT, "B", "C", "D"]
        parallel = [page.locator(f'[data-link="{link}"] .reach').get_attribute("points") for link in (5, 6)]
        middles = [np.array(points.split(",")[2:4], dtype=float) for points in parallel]
        assert np.hypot(*(middles[0] - middles[1])) > 10

        # Traffic, in one direction only, until some is blocked.
        request = pb.SetupRequest(source=SCRIPT, target="D", rate_gbps=400, owner=IMAGE)
        replies = [daemon.stub.Setup(request, **SIGNED) for _ in range(8)]
        services = [reply.service for reply in replies if reply.HasField("service")]
        assert len(services) == 6
        expect(page.locator("#tile-blocking .value, #tile-squeeze .value")).to_have_text(["0.25", "0.2"])
        expect(page.locator("#tile-services .value")).to_have_text("6")
        expect(page.locator("#services tr").first).to_have_text(f"1{SCRIPT} → D400whole{IMAGE}")
        assert page.locator("#slots").evaluate(HELD_SLOTS) == held_slots(services).ravel().tolist()
        there, back = (arrow.get_attribute("fill") for arrow in page.locator('[data-link="2"] polygon').all())
        assert (there, back) == ("rgb(70,36,115)", "rgb(253,231,37)")  # 18 and 0 of 20 slots
        for chart in ("blocking", "squeeze", "rate"):
            expect(page.locator(f"#charts .{chart} .series")).to_have_attribute("d", re.compile(r"^M[\d. hLM]+$"))

        # Zooming, and one link's services.
        arrow = page.locator('[data-link="3"] polygon').first
        unzoomed = arrow.bounding_box()
        page.click("#zoom-in")
        assert arrow.bounding_box()["width"] > 1.4 * unzoomed["width"]
        page.click("#zoom-fit")
        arrow.click()
        expect(page.locator("#services-note")).to_have_text(re.compile("^0 on B . C$"))
        page.click("#all-links")
        expect(page.locator("#services tr")).to_have_count(6)

        # A service, chosen by its slot, by its id and from the list.
        box = page.locator("#slots").bounding_box()
        page.mouse.click(box["x"] + box["width"] * 7.5 / SLOTS, box["y"] + box["height"] * 4.5 / (2 * len(LINKS)))
        expect(page.locator("#selected-title")).to_have_text("Service 3")
        page.fill("#find-id", "99")
        page.press("#find-id", "Enter")
        expect(page.locator("#selected")).to_have_text("No live service has the id 99.")
        page.click('#services [data-id="2"]')
        expect(page.locator("#map .flow")).to_have_count(3)
        expect(page.locator("#spectrum .flow")).to_have_count(5)
        routes = page.locator("#selected td:nth-child(2)").all_text_contents()
        assert routes == [" → ".join(flow.nodes) for flow in services[1].flows]

        page.click("#pause")
        expect(page.locator("#connection")).to_have_text("Paused")
        daemon.stub.FailLink(pb.LinkRequest(source=SCRIPT, target="D"), **SIGNED)
        page.click("#pause")
        expect(page.locator("#map .link.failed")).to_have_attribute("data-link", "2")
        expect(page.locator("#map .flow.cut")).to_have_count(1)
        expect(page.locator("#spectrum .failed")).to_have_count(1)
        expect(page.locator("#charts .mark.cut")).to_have_count(1)
        expect(page.locator("#selected")).to_contain_text("squeezed, unprotected, with 320 Gb/s now")
        expect(page.locator("#events")).to_contain_text(f"{SCRIPT} – D cut: 6 services hit, 0 SLAs broken")  # noqa: RUF001

        daemon.stub.Reload(upload(encode_table(second), name="tables/second.json"), **SIGNED)
        expect(page.locator("#table")).to_contain_text(re.compile(f"dpps-f .second.json.*{second.id}.*by RPC"))
        expect(page.locator("#events")).to_contain_text("Reloaded dpps-f (second.json)")
        expect(page.locator("#selected")).to_contain_text("Admitted by pdpp3s-fm (table.json).")
        refusal_of(daemon.stub.Reload, upload(b"{", name=IMAGE), **SIGNED)
        expect(page.locator("#table")).to_contain_text(re.compile(f"{second.id}.*refused.*{re.escape(IMAGE)}"))
        for kind in ("cut", "reload", "refused"):
            expect(page.locator(f"#charts .mark.{kind}")).to_have_count(1)

        page.set_viewport_size({"width": 360, "height": 800})
        wait_until(lambda: page.locator("#slots").bounding_box()["width"] < box["width"])
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator("body script, body img, h1 b").count() == 0

        daemon.kill()
        expect(page.locator("#gone")).to_contain_text("The controller is not answering.")
        daemon.start()
        expect(page.locator("#gone")).to_be_hidden()
        expect(page.locator("#connection")).to_have_text("Live")
        expect(page.locator("#table")).to_contain_text("none since the start")
        expect(page.locator("#events li")).to_have_count(3)
        daemon.stub.Teardown(pb.TeardownRequest(id=2), **SIGNED)
        daemon.stub.RepairLink(pb.LinkRequest(link=2), **SIGNED)
        expect(page.locator("#selected")).to_contain_text("ended")
        expect(page.locator("#events li")).to_have_count(4)
        expect(page.locator("#map .link.failed")).to_have_count(0)

        # Another network on the same port.
        daemon.kill()
        save_table(table_of(), daemon.table)
        daemon.start("--state", tmp_path / "other")
        expect(page.locator("#map .link")).to_have_count(9)
        expect(page.locator("#events li, #map .flow")).to_have_count(0)
    assert {re.sub(r"//.*@", "//", url).split("/")[2] for url in requested} == {daemon.http}


def test_the_page_follows_regenerators_moves_a_drain_and_a_change_of_network(page, tmp_path):
    links = [(link.source, link.target, link.km) for link in LONG_RING.links]
    equipment = {"physics": "gn", "reserved": "120-127"}
    save_table(table_of(LONG_RING, **equipment), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json", "--http", "127.0.0.1:0", "--restore") as daemon:
        daemon.stub.Setup(pb.SetupRequest(source="A", target="C", rate_gbps=100, two_way=True))
        page.goto(f"http://{daemon.http}/")
        page.click('#services [data-id="1"]')
        expect(page.locator("#selected")).to_contain_text("A ↔ C, 100 Gb/s: whole")
        expect(page.locator("#selected td:nth-child(2)")).to_contain_text(["A → B", "B → C"])
        expect(page.locator("#map .regenerator")).to_have_count(2)
        expect(page.locator("#table")).to_contain_text(re.compile("restoration on.*gn .*regenerators at any node"))
        expect(page.locator("#tile-used")).to_contain_text("80 reserved")
        expect(page.locator("#reserved-key")).to_be_visible()

        daemon.stub.DrainLink(pb.LinkRequest(link=4))  # it carries nothing
        expect(page.locator("#map .link.drained")).to_have_attribute("data-link", "4")
        expect(page.locator("#spectrum .drained, #charts .mark.drain")).to_have_count(2)
        daemon.stub.FailLink(pb.LinkRequest(source="B", target="C"))
        expect(page.locator("#tile-services")).to_contain_text("1 unprotected")

        # A new link comes first, so that all others get new numbers. It lets the service be protected again.
        grown = table_of(network_of(("C", "A", 900), *links), **equipment)
        daemon.stub.Reload(upload(encode_table(grown), name="grown.json"))
        expect(page.locator("#map .link")).to_have_count(6)
        expect(page.locator("#map .link.failed")).to_have_attribute("data-link", "2")
        expect(page.locator("#selected .moved")).to_contain_text("from A → B → C")
        expect(page.locator("#tile-services")).to_contain_text("0 unprotected")
        expect(page.locator("#charts .restored .series")).to_have_count(1)
        expect(page.locator("#events")).to_contain_text(
            re.compile(r"rerouted.*\(grown.json\): the network changed.*B . C cut.*B . A drained")
        )
        metrics = page.request.get(f"http://{daemon.http}/metrics").text()
        restorations = daemon.stub.GetStatus(pb.GetStatusRequest()).restorations
        for line in (
            f'opdpp_moves_total{{cause="restored"}} {restorations}.0',
            'opdpp_table_source_info{file="grown.json",physics="gn"} 1.0',
            "opdpp_drained_links 1.0",
            "opdpp_reserved_slots 96.0",
        ):
            assert line in metrics

        daemon.stub.Setup(pb.SetupRequest(source="A", target="C", rate_gbps=100, owner=IMAGE))
        daemon.stub.SetLease(pb.LeaseRequest(owner=IMAGE, seconds=1))
        expect(page.locator("#events")).to_contain_text(f"The lease of {IMAGE} lapsed: 1 service torn down")


def test_the_page_shows_lightpaths_their_services_and_the_pools(page, tmp_path):
    line = network_of((SCRIPT, IMAGE, 100), (IMAGE, "C", 100))
    (tmp_path / "pools.csv").write_text(f"node,transceivers\n{SCRIPT},2\nC,9\n")
    save_table(priced_table(tmp_path, line, transceivers_per_node=str(tmp_path / "pools.csv")), tmp_path / "table.json")
    with Daemon(tmp_path / "table.json", "--http", "127.0.0.1:0") as daemon:
        page.goto(f"http://{daemon.http}/")
        expect(page.locator("#equipment .value")).to_have_text(["0", "\N{EN DASH}"])
        for source, target, gbps in ((SCRIPT, IMAGE, 170), (IMAGE, "C", 10), (SCRIPT, "C", 30), (IMAGE, "C", 100)):
            assert daemon.stub.Setup(pb.SetupRequest(source=source, target=target, rate_gbps=gbps)).service.id
        expect(page.locator("#equipment .value")).to_have_text(["8", "85%"])
        expect(page.locator("#tile-transceivers .note")).to_have_text("on 4 lightpaths, cost 20, 160 W")
        expect(page.locator("#pools > div")).to_have_text([f"{SCRIPT}2 of 2", "C2 of 9"])
        expect(page.locator("#pools .bad .node")).to_have_text(SCRIPT)
        expect(page.locator("#table")).to_contain_text("Groomingon, in steps of 5 Gb/s")

        # The first lightpath of the second link, and one of its services.
        box = page.locator("#slots").bounding_box()
        page.mouse.click(box["x"] + box["width"] * 1.5 / 64, box["y"] + box["height"] * 2.5 / 4)
        told = page.locator("#lightpath p")
        place = f"Lightpath 3: {IMAGE} → C, <b>100G, slots 0\N{EN DASH}3"
        later = "3 (30 Gb/s), 4 (60 Gb/s)"
        expect(told).to_have_text([place, f"100 of 100 Gb/s in use, by 3 services: 2 (10 Gb/s), {later}"])
        expect(page.locator("#selected-title")).to_have_text("Service 2")
        page.click('#lightpath [data-id="3"]')
        expect(page.locator("#selected .switches")).to_contain_text(f"Flow 1 changes lightpath at {IMAGE}")
        expect(page.locator("#map .regenerator")).to_have_count(1)
        page.click('#lightpath [data-id="4"]')
        expect(page.locator("#selected td:nth-child(1)")).to_have_text(["1", "+"])
        assert sorted(page.locator("#selected td:nth-child(3)").all_text_contents()) == ["40", "60"]
        expect(page.locator("#spectrum .flow")).to_have_count(2)

        # The lightpath outlives the service that opened it, and ends with its last.
        daemon.stub.Teardown(pb.TeardownRequest(id=2))
        expect(told).to_have_text([place, f"90 of 100 Gb/s in use, by 2 services: {later}"])
        for id in (3, 4):
            daemon.stub.Teardown(pb.TeardownRequest(id=id))
        expect(told).to_have_text(["Lightpath 3 has ended."])
        page.click("#deselect")
        expect(page.locator("#lightpath")).to_be_hidden()
