"""Classes and terms in T-API's fields, and PUT."""

import pytest

from controller.restconf import uuids
from flexgrid.model.network import Fibre
from tests.support.controllers import Controller
from tests.support.orders import routes, shared_classed_table
from tests.support.tapi import CONNECTIVITY, CONTEXT, SERVICES, UUID, body
from tests.support.yang import needs_models, tapi_faults

OTHER = "11111111-2222-4333-8444-555555555555"
PATH = f"{CONNECTIVITY}/connectivity-service={UUID}"
TERMS = {
    "service_level": "tin",
    "name": [{"value-name": "SERVICE_NAME", "value": "Circuit 7"}],
    "max_allowed_delay": {"value": "4000"},
    "exclude_node": [uuids.of_node("E")],
    "exclude_link": [uuids.of_fibre(Fibre("B", "D")), uuids.of_fibre(Fibre("D", "B"))],
    "diversity_exclusion": [{"connectivity-service-uuid": OTHER}],
    "restore_priority": "7",
    "reversion_mode": "REVERTIVE",
    "wait_to_revert_time": "5",
    "resilience_type": {"protection-type": "NO_PROTECTON"},
}


@pytest.fixture
def controller():
    return Controller(shared_classed_table())


async def order_both(client):
    assert (await client.post(CONNECTIVITY, json=body("A", "C", uuid=OTHER, service_level="tin"))).status == 201
    assert (await client.post(CONNECTIVITY, json=body("A", "C", **TERMS))).status == 201


async def test_every_term_is_taken_and_returned(client, controller):
    await order_both(client)
    (shown,) = (await (await client.get(PATH)).json(content_type=None))[SERVICES]
    assert TERMS["name"][0] in shown["name"]
    assert {name: shown[name.replace("_", "-")] for name in TERMS} == TERMS | {"name": shown["name"]}
    service = controller.service(2)
    assert (service.name, service.priority, routes(service), service.terms.diverse_from) == (
        "Circuit 7",
        7,
        ["ADC"],
        [1],
    )


@needs_models
async def test_yanglint_accepts_the_context(client, controller):
    await order_both(client)
    for name in ("gold", "silver", "bronze"):
        controller.setup(
            "B", "E", service_class=name, name=f"of {name}", terms={"avoid_links": [{"source": "C", "target": "S"}]}
        )
    controller.change("drain_link", source="A", target="B")
    controller.settle()
    controller.change("teardown", id=1)
    assert tapi_faults(await (await client.get(CONTEXT)).json(content_type=None)) == ""


async def test_put_modifies_a_service_or_changes_nothing(client, controller):
    await order_both(client)
    before = controller.service(2)
    configured = await (await client.get(PATH, params={"content": "config"})).json(content_type=None)
    assert (await client.put(PATH, json=configured)).status == 204
    assert controller.service(2) == before

    too_quick = await client.put(PATH, json=body("A", "C", **TERMS | {"max_allowed_delay": {"value": 900}}))
    assert (too_quick.status, "max_latency_ms = 0.9" in await too_quick.text()) == (409, True)
    assert (await client.put(PATH, json=body("A", "B", **TERMS))).status == 400
    assert (await client.put(PATH, json=body("A", "C", uuid=OTHER))).status == 400
    assert (await client.put(PATH, json=body("A", "C", exclude_node=[OTHER]))).status == 400
    assert controller.service(2) == before

    shared = {"protection-type": "ONE_FOR_ONE_PROTECTION"}
    assert (await client.put(PATH, json=body("A", "C", "200", resilience_type=shared))).status == 204
    after = controller.service(2)
    assert (after.rate_gbps, after.protection, after.uuid, after.HasField("terms")) == (200, "shared", UUID, False)
    controller.change("teardown", id=2)
    assert (await client.put(PATH, json=body("A", "C"))).status == 201
