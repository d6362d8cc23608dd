import asyncio
import itertools
import threading

import pytest
from aiohttp.test_utils import TestClient, TestServer

from controller.access import ServerAccess
from controller.dashboard import layout, readings, routes, timeline
from controller.rpc.calls import Calls
from controller.rpc.watchers import Watchers
from controller.settings import DaemonSettings
from controller.view import View
from controller.web.server import build_application
from tests.support.controllers import Controller, table_of

ROUTES = ("/", "/dashboard/main.js", "/dashboard/network", "/dashboard/live", "/dashboard/service?id=1")


@pytest.fixture
def controller():
    return Controller(table_of())


@pytest.fixture
def view(controller):
    return View(controller.state, controller.committer, Watchers(), Calls(), False)


@pytest.fixture
async def client(view, table_file):
    async with TestClient(
        TestServer(build_application(view, ServerAccess(DaemonSettings(table=table_file)), ()))
    ) as started:
        yield started


async def reading(client, **query):
    return (await (await client.get("/dashboard/live", params=query)).json())["reading"]


async def test_every_route_keeps_to_its_own_origin_and_host_and_only_reads(client):
    for route in ROUTES:
        response = await client.get(route)
        assert response.status == 200
        policy = dict(rule.split(maxsplit=1) for rule in response.headers["Content-Security-Policy"].split(";"))
        assert policy["default-src"] == "'none'"
        assert set(policy.values()) == {"'none'", "'self'", "'script'"}
        assert (await client.get(route, headers={"Host": "other.example"})).status == 421
        assert (await client.post(route)).status == 405


async def test_bad_requests_are_refused(client):
    for name in ("missing.js", "routes.py", "..%2Froutes.py"):
        assert (await client.get(f"/dashboard/{name}")).status == 404
    for query in ("service", "service?id=-1", "service?id=²", f"live?link={10**30}", "holder?fibre=1&slot=x"):
        response = await client.get(f"/dashboard/{query}")
        assert (response.status, "whole number" in await response.text()) == (400, True)
    for query in ("service?id=0", f"service?id={10**17}", f"holder?fibre={10**17}&slot={10**17}"):
        assert await (await client.get(f"/dashboard/{query}")).json() is None
    assert (await reading(client, link=10**17))["services"] == {"count": 0, "oldest": []}


async def test_events_are_sent_once_and_again_to_a_page_from_another_run(client, controller):
    controller.change("fail_link", link=0)
    first = await reading(client)
    controller.change("repair_link", link=0)
    cursor = {"sample": 0, "event": first["events"][0]["sequence"]}
    for run, failed in ((first["run"], [False]), ("earlier", [True, False])):
        assert [
            event["link"]["link"]["failed"] for event in (await reading(client, run=run, **cursor))["events"]
        ] == failed


async def test_a_page_is_told_to_wait_longer_where_a_reading_is_costly(client, monkeypatch):
    monkeypatch.setattr(routes.time, "thread_time", itertools.count(step=0.05).__next__)
    assert (await (await client.get("/dashboard/live")).json())["wait_seconds"] == pytest.approx(5)


async def test_a_slow_layout_holds_nothing_up_and_survives_a_page_that_leaves(client, monkeypatch):
    began, may_end, start = threading.Event(), threading.Event(), layout.start_module
    monkeypatch.setattr(layout, "start_module", lambda name: began.set() or (may_end.wait(60) and start(name)))
    leaving = asyncio.ensure_future(client.get("/dashboard/network"))
    await asyncio.to_thread(began.wait, 60)
    leaving.cancel()
    assert (await reading(client))["status"]["active_services"] == 0
    may_end.set()
    assert [node["name"] for node in (await (await client.get("/dashboard/network")).json())["nodes"]] == list("ABCDEF")


async def test_a_layout_that_failed_is_tried_again(client, monkeypatch):
    tries = []
    monkeypatch.setattr(layout, "start_module", tries.append)  # it gives no process
    assert [(await client.get("/dashboard/network")).status for _ in range(2)] == [500, 500]
    assert len(tries) == 2


def test_each_slot_names_its_holder_and_each_link_its_services(view, controller):
    holders = {}
    for source, target in itertools.permutations("ABCD", 2):
        service = controller.setup(source, target, 400).service
        for flow in service.flows:
            for hop in itertools.pairwise(flow.nodes):
                (fibre,) = controller.state.network.fibres_between[hop]
                holders |= {(fibre, flow.first_slot + slot): str(service.id) for slot in range(flow.slots)}
    for fibre, slot in itertools.product(range(14), range(20)):
        assert (readings.holder(view, fibre, slot) or {}).get("id") == holders.get((fibre, slot))
    on_link = sorted({id for (fibre, _), id in holders.items() if fibre // 2 == 3}, key=int)
    listed = readings.services(view, 3)
    assert (listed["count"], [service["id"] for service in listed["oldest"]]) == (len(on_link), on_link[:8])


def test_the_timeline_holds_differences_and_forgets_the_oldest(view, controller, monkeypatch):
    monkeypatch.setattr(timeline, "KEPT_SAMPLES", 3)
    recent = timeline.Timeline(view)
    for count in range(5):
        for target in "B" * count + "E":
            controller.setup("A", target)
        recent.take_sample()
    assert [(sample.number, sample.accepted, sample.blocked) for sample in recent.after(0)] == [
        (3, 2, 1),
        (4, 3, 1),
        (5, 4, 1),
    ]
    assert [sample.squeeze_sum for sample in recent.after(4)] == [pytest.approx(0.8)]
