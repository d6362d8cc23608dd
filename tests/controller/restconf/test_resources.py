"""What RFC 8040 demands of any server: paths by keys, `content`, OPTIONS and discovery."""

from urllib.parse import quote

import pytest
from yarl import URL

from controller.restconf.schema import keys_of
from tests.support.controllers import Controller, table_of
from tests.support.networks import network_of
from tests.support.tapi import CONNECTIVITY, CONTEXT, ODD, UUID, body, end_points
from tests.support.yang import needs_models, tapi_faults, tapi_schema

DATA = "/restconf/data"
SERVICE = f"{CONNECTIVITY}/connectivity-service={UUID}"
AWKWARD_KEY = f"A,b/c=d%2C {ODD}?"


@pytest.fixture
async def client(serve):
    client = await serve(Controller(table_of(network_of(("A", "B", 100), ("A", "B", 120)), scheme="1+1")))
    names = [{"value-name": AWKWARD_KEY, "value": "x"}]
    ends = end_points("A", "B", name=names, protection_role="NA")
    ends[0]["local-id"] = AWKWARD_KEY
    order = body(end_point=ends, name=names, resilience_type={"protection-type": "ONE_PLUS_ONE_PROTECTION"})
    assert (await client.post(CONNECTIVITY, json=order)).status == 201
    return client


async def get(client, path):
    response = await client.session.get(URL(f"{client.make_url('')}{path}", encoded=True))
    assert response.status == 200, path
    return await response.json()


def nodes_below(value, path="", names=()):
    """Each container, entry and leaf, with its address, its path in the schema, and whether it is an entry."""
    for member, below in value.items() if isinstance(value, dict) else ():
        name = member.rpartition(":")[2]
        for each in below if isinstance(below, list) else [below]:
            address = f"{path}/{member}"
            if isinstance(below, list):
                keys = [each[leaf] for leaf in keys_of(name, each)] if isinstance(each, dict) else [each]
                address += "=" + ",".join(quote(key, safe="") for key in keys)
            yield address, (*names, name), each, isinstance(below, list)
            yield from nodes_below(each, address, (*names, name))


def leaves_of(document):
    return {(address, names) for address, names, value, _ in nodes_below(document) if not isinstance(value, dict)}


async def test_every_entry_of_every_list_is_found_by_its_keys(client):
    lists = set()
    for address, names, value, is_entry in nodes_below((await get(client, DATA))["ietf-restconf:data"], DATA):
        if is_entry:
            assert list((await get(client, address)).values()) == [[value]]
            lists.add(names[-1])
    assert {"end-point", "route", "name", "available-spectrum", "node-edge-point", "module", "capability"} <= lists
    for missing in ("end-point=2", "end-point=1,1", "end-point=", "name=LOCAL-NAME", f"uuid={UUID}"):
        assert (await client.get(f"{SERVICE}/{missing}")).status == 404


async def test_content_parts_the_configuration_from_the_rest(client):
    whole, configuration, rest = [
        leaves_of(await get(client, f"{CONTEXT}?content={content}")) for content in ("all", "config", "nonconfig")
    ]
    assert configuration | rest == whole
    assert {names[-1] for _, names in configuration & rest} == {"uuid", "local-id"}
    assert not any("topology" in names or "operational-state" in names for _, names in configuration)
    ((service,),) = (await get(client, f"{SERVICE}?content=nonconfig")).values()
    assert service.keys() == {"uuid", "operational-state", "lifecycle-state", "end-point", "connection"}
    assert list((await get(client, f"{DATA}?content=config"))["ietf-restconf:data"]) == ["tapi-common:context"]


@needs_models
async def test_keys_and_configuration_are_those_of_the_models(client):
    schema = tapi_schema()
    whole = await get(client, CONTEXT)
    configuration = await get(client, f"{CONTEXT}?content=config")
    assert (tapi_faults(whole), tapi_faults(configuration, "config")) == ("", "")
    assert leaves_of(configuration) == {(address, names) for address, names in leaves_of(whole) if schema[names][0]}
    for _, names, value, is_entry in nodes_below(whole):
        if is_entry and isinstance(value, dict):
            assert keys_of(names[-1], value) == schema[names][1]


async def test_the_server_describes_itself(client):
    root = (await get(client, "/restconf"))["ietf-restconf:restconf"]
    assert root == {"data": {}, "operations": {}, "yang-library-version": "2016-06-21"}
    for member in ("operations", "yang-library-version"):
        assert await get(client, f"/restconf/{member}") == {f"ietf-restconf:{member}": root[member]}
    (library,) = (await get(client, f"{DATA}/ietf-yang-library:modules-state")).values()
    revisions = {module["name"]: module["revision"] for module in library["module"]}
    assert revisions["ietf-yang-library"] == root["yang-library-version"]
    addresses = [address for address, *_ in nodes_below((await get(client, DATA))["ietf-restconf:data"])]
    steps = {step.partition("=")[0] for address in addresses for step in address.split("/")}
    assert {step.partition(":")[0] for step in steps if ":" in step} < revisions.keys()
    assert await get(client, f"{DATA}/ietf-restconf-monitoring:restconf-state/capabilities") == {
        "ietf-restconf-monitoring:capabilities": {
            "capability": ["urn:ietf:params:restconf:capability:defaults:1.0?basic-mode=explicit"]
        }
    }


async def test_every_resource_answers_options(client):
    read_only = ("/.well-known/host-meta", "/restconf", "/restconf/operations", "/restconf/yang-library-version", DATA)
    for path, more in {**dict.fromkeys(read_only, ""), CONNECTIVITY: ",POST", SERVICE: ",PUT,DELETE"}.items():
        response = await client.options(path)
        assert (response.status, response.headers["Allow"]) == (200, f"GET,HEAD,OPTIONS{more}")
