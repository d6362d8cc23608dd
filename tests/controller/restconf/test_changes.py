"""POST and DELETE, and every refusal."""

import json

import pytest

from controller.restconf import server, uuids
from tests.support.controllers import Controller, table_of
from tests.support.tapi import CONNECTIVITY, CONTEXT, ODD, SERVICES, UUID, body, end_points, named

SERVICE = f"{CONNECTIVITY}/connectivity-service={UUID}"
TERABIT = {"total-size": {"value": "1", "unit": "TBPS"}}
JSON = {"Content-Type": "application/yang-data+json"}


async def error_of(call):
    response = await call
    assert response.content_type == "application/yang-data+json"
    (error,) = (await response.json())["ietf-restconf:errors"]["error"]
    return f"{response.status} {error['error-tag']} {error['error-app-tag']}: {error['error-message']}"


async def test_a_service_made_on_one_side_is_seen_and_deleted_on_the_other(client, controller):
    created = await client.post(CONNECTIVITY, json=body(uuid=UUID.upper()))
    assert (created.status, created.headers["Location"]) == (201, SERVICE)
    (seen,) = controller.services()
    assert (seen.source, seen.target, seen.rate_gbps, seen.owner) == ("A", "B", 100, "tapi")
    controller.change("teardown", id=seen.id)
    assert (await client.get(SERVICE)).status == 404

    controller.setup("C", "D", 12.5)
    (listed,) = (await (await client.get(f"{CONNECTIVITY}/connectivity-service")).json())[SERVICES]
    assert listed["requested-capacity"] == {"total-size": {"value": "12500", "unit": "MBPS"}}
    path = f"{CONNECTIVITY}/connectivity-service={listed['uuid']}"
    assert "data-exists" in await error_of(client.post(CONNECTIVITY, json=body(uuid=listed["uuid"])))
    assert (await client.delete(f"{CONNECTIVITY}/connectivity-service={UUID[:20]}{listed['uuid'][20:]}")).status == 404
    assert [(await client.delete(path)).status for _ in range(2)] == [204, 404]
    assert (controller.services(), controller.audit().used_slots) == ([], 0)


async def test_a_repeated_post_makes_no_second_service(client, controller):
    await client.post(CONNECTIVITY, json=body())
    for again in (body(), body("C", "D", "400")):
        assert "409 data-exists uuid_in_use" in await error_of(client.post(CONNECTIVITY, json=again))
    assert len(controller.services()) == 1
    await client.delete(SERVICE)
    assert (await client.post(CONNECTIVITY, json=body())).status == 201


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, ("A", "B", 100_000, False)),
        ({"value": 1.5, "unit": "TBPS"}, ("A", "B", 1_500_000, False)),
        ({"value": "2500", "unit": "MBPS", "diversity_policy": "LINK"}, ("A", "B", 2500, False)),
        ({"value": 37_500, "unit": "MHz"}, ("A", "B", 75_000, False)),
        ({"requested_capacity": None}, ("A", "B", 40_000, False)),
        ({"requested_capacity": {}, "end_point": end_points("A", "B", capacity=TERABIT)}, ("A", "B", 10**6, False)),
        ({"value": "1000", "end_point": end_points("A", "B", capacity=TERABIT)}, ("A", "B", 10**6, False)),
        ({"connectivity_direction": "BIDIRECTIONAL"}, ("A", "B", 100_000, True)),
        ({"connectivity_constraint": {"connectivity-direction": "BIDIRECTIONAL"}}, ("A", "B", 100_000, True)),
        ({"end_point": end_points("A", "B", direction="BIDIRECTIONAL")}, ("A", "B", 100_000, True)),
        (
            {"end_point": end_points("A", direction="OUTPUT") + end_points("B", direction="INPUT")},
            ("B", "A", 100_000, False),
        ),
    ],
)
async def test_what_a_body_asks_for(serve, controller, fields, expected):
    client = await serve(controller, gbps_per_ghz=2, default_gbps=40)
    assert (await client.post(CONNECTIVITY, json=body(**fields))).status == 201
    service = controller.state.service(1)
    assert (service.request.source, service.request.target, service.request.mbps, service.two_way) == expected
    assert controller.audit().ok


BAD_BODIES = [
    (body("A", "E"), "409 resource-denied no_disjoint_routes"),
    (body(value="90", unit="TBPS"), "409 resource-denied"),
    (body("A", "nowhere"), "400 invalid-value unknown_end_point"),
    (body("A", "A"), "400 invalid-value equal_ends"),
    (body(value=50, unit="GHz"), "ask in GBPS, or start the controller with --gbps-per-ghz"),
    *[(body(value=value), "400 invalid-value bad_rate") for value in ("0", -1, "nan", "9" * 400, "1e3", "")],
    (body(unit="GB"), "use one of TBPS"),
    (body(value=True), "400 invalid-value bad_request"),
    (body(uuid="mine"), "400 invalid-value bad_uuid"),
    (body(uuid=f"{UUID}\n"), "400 invalid-value bad_uuid"),
    (body(uuid=None), "400 missing-element"),
    (body(requested_capacity=None), "400 missing-element"),
    (body(include_link=[UUID]), "400 unknown-element bad_request: Object contains unknown field `include-link`"),
    (body(exclude_link=[UUID]), "400 invalid-value unknown_exclusion"),
    (body(end_point=end_points("A", "B", capacity={"total-size": {"value": "1", "unit": "TBPS"}})), "contradicts"),
    *[
        (body(end_point=end_points("A", "B", layer_protocol_qualifier=qualifier)), "400 invalid-value bad_layer")
        for qualifier in ("tapi-photonic-media:PHOTONIC_LAYER_QUALIFIER_OTSi", "tapi-dsr:DIGITAL_SIGNAL_TYPE_100_GigE")
    ],
    (body(end_point=end_points("A", "B", protection_role="PROTECT")), "400 invalid-value"),
    (body(name=2 * [{"value-name": "twice", "value": ""}]), "two names have the value-name 'twice'"),
    (body(name=[{"value-name": "bell", "value": "\a"}]), "YANG does not allow"),
    (body(end_point=end_points("A", "B", name=[{"value-name": "\uffff"}])), "YANG does not allow"),
    (body(name=[{"value-name": "long", "value": "ü" * 2048}]), "413 too-big"),
    (body(diversity_policy="NODE"), "400 invalid-value"),
    (body(end_point=end_points("A", "B", "C")), "with two end points"),
    (body(end_point=end_points("A", "B", direction="INPUT")), "one INPUT and one OUTPUT"),
    (
        body(
            connectivity_direction="BIDIRECTIONAL", connectivity_constraint={"connectivity-direction": "UNIDIRECTIONAL"}
        ),
        "contradicts",
    ),
    ({SERVICES: 2 * body()[SERVICES]}, "400 invalid-value"),
    (b"", "400 malformed-message"),
    (json.dumps(body()).encode()[:-5], "400 malformed-message"),
    (json.dumps(body()).encode().replace(b"GBPS", b"\xff"), "400 malformed-message"),
    (json.dumps(body(unit="\ud800")).encode(), "400 malformed-message"),
    (b"[" * 60_000, "400 invalid-value"),
    (json.dumps(body()).encode() + b" " * server.MAX_BODY_BYTES, "413 too-big"),
]


async def test_a_bad_post_is_explained_and_changes_nothing(client, controller):
    for bad, expected in BAD_BODIES:
        data = bad if isinstance(bad, bytes) else json.dumps(bad)
        assert expected in await error_of(client.post(CONNECTIVITY, data=data, headers=JSON))
    assert (controller.services(), controller.audit().used_slots, controller.state.services.next_ids.service) == (
        [],
        0,
        1,
    )
    assert controller.status().blocked == 2


async def test_diverse_routes_are_found_beyond_an_unprotected_table(serve):
    client = await serve(controller := Controller(table_of(scheme="ksp-ff")))
    assert (await client.post(CONNECTIVITY, json=body(diversity_policy="LINK"))).status == 201
    assert controller.service(1).protected
    await client.delete(SERVICE)
    assert (await client.post(CONNECTIVITY, json=body())).status == 201
    assert "diversity-policy" not in (await (await client.get(SERVICE)).json())[SERVICES][0]


ONE_PLUS_ONE = {"protection-type": "ONE_PLUS_ONE_PROTECTION"}
RESTORED_ONE_PLUS_ONE = {"protection-type": "ONE_PLUS_ONE_PROTECTION_WITH_DYNAMIC_RESTORATION"}


@pytest.mark.parametrize(
    ("scheme", "restore", "resilience", "status"),
    [
        ("1+1", False, ONE_PLUS_ONE | {"restoration-policy": "NA"}, 201),
        ("dpps-f", False, ONE_PLUS_ONE, 201),
        ("pdpp3s-fm", True, ONE_PLUS_ONE, 201),
        ("ksp-ff", False, ONE_PLUS_ONE, 201),
        ("ksp-ff", False, {"protection-type": "NO_PROTECTON"}, 201),
        ("1+1", False, {"protection-type": "NO_PROTECTON"}, 201),
        ("ksp-ff", True, {"protection-type": "DYNAMIC_RESTORATION"}, 201),
        ("ksp-ff", False, {"protection-type": "DYNAMIC_RESTORATION"}, 400),
        ("1+1", True, RESTORED_ONE_PLUS_ONE | {"restoration-policy": "END_TO_END_RESTORATION"}, 201),
        ("1+1", False, RESTORED_ONE_PLUS_ONE, 400),
        ("1+1", False, {"restoration-policy": "END_TO_END_RESTORATION"}, 400),
        ("1+1", True, {"protection-type": "ONE_FOR_ONE_PROTECTION"}, 201),
    ],
)
async def test_a_resilience_type_is_accepted_only_where_it_is_given(serve, scheme, restore, resilience, status):
    client = await serve(Controller(table_of(scheme=scheme), restore=restore))
    call = client.post(CONNECTIVITY, json=body(resilience_type=resilience))
    if status == 400:
        assert "400 invalid-value other_resilience" in await error_of(call)
    else:
        assert (await call).status == 201
        assert (await (await client.get(SERVICE)).json())[SERVICES][0]["resilience-type"] == resilience


async def test_one_plus_one_is_never_answered_with_less(serve):
    controller = Controller(table_of(scheme="1+1"), restore=True)
    client = await serve(controller)
    await client.post(CONNECTIVITY, json=body("C", "D", "123", uuid=uuids.CONTEXT, resilience_type=ONE_PLUS_ONE))
    for neighbour in "BC":
        controller.change("fail_link", source="A", target=neighbour)
    assert "409 resource-denied" in await error_of(client.post(CONNECTIVITY, json=body(resilience_type=ONE_PLUS_ONE)))
    assert all([flow.rate_gbps for flow in each.flows] == 2 * [each.rate_gbps] for each in controller.services())


@pytest.mark.parametrize(
    ("sent", "shown"),
    [
        ((None, None), ["1", "2"]),
        ((None, "1"), ["2", "1"]),
        (("2", None), ["2", "1"]),
        (("same", "same"), ["same", "2"]),
        (("", "Z"), ["", "Z"]),
    ],
)
async def test_end_points_always_have_two_different_local_ids(client, sent, shown):
    ends = [end | {"local-id": local_id} for end, local_id in zip(end_points("A", "B"), sent, strict=True)]
    ends = [{member: value for member, value in end.items() if value is not None} for end in ends]
    await client.post(CONNECTIVITY, json=body(end_point=ends))
    assert [end["local-id"] for end in (await (await client.get(SERVICE)).json())[SERVICES][0]["end-point"]] == shown


async def test_labels_follow_their_end_point_and_cannot_falsify_ours(client):
    target, source = end_points("A", direction="OUTPUT") + end_points("B", direction="INPUT")
    target |= {"local-id": "z", "name": [{"value-name": "bare"}, {"value-name": "port", "value": ODD}]}
    names = [{"value-name": name, "value": "mine"} for name in ("local-name", "opdpp-kept-gbps")]
    await client.post(CONNECTIVITY, json=body(end_point=[target, source], name=names))
    (service,) = (await (await client.get(SERVICE)).json())[SERVICES]
    assert source.items() <= service["end-point"][0].items()
    assert target.items() <= service["end-point"][1].items()
    assert (named(service)["local-name"], named(service)["kept-gbps"]) == ("mine", "100")


async def test_other_requests_are_refused_in_the_same_form(client, controller):
    for method, path, headers, expected in [
        ("GET", "/", {}, "404 invalid-value"),
        ("GET", f"{CONTEXT}/uuid/deeper", {}, "404 invalid-value not_found"),
        ("GET", f"{CONNECTIVITY}/connection=%00%ff", {}, "404 invalid-value not_found"),
        ("GET", f"{CONTEXT}?depth=1", {}, "400 invalid-value"),
        ("GET", f"{CONTEXT}?content=some", {}, "400 invalid-value"),
        ("GET", f"{CONTEXT}?content=config&content=all", {}, "400 invalid-value"),
        ("DELETE", f"{SERVICE}?content=config", {}, "400 invalid-value"),
        ("POST", "/restconf/operations/tapi-topology:get-topology-list", JSON, "404 invalid-value"),
        ("POST", "/restconf", JSON, "405 operation-not-supported"),
        ("GET", CONTEXT, {"Accept": "application/yang-data+xml"}, "406 invalid-value"),
        ("GET", CONTEXT, {"Host": "other.example"}, "421 access-denied"),
        ("PATCH", SERVICE, JSON, "405 operation-not-supported"),
        ("POST", CONTEXT, JSON, "405 operation-not-supported"),
        ("DELETE", CONNECTIVITY, {}, "405 operation-not-supported"),
        ("DELETE", f"{SERVICE}/end-point", {}, "405 operation-not-supported"),
    ]:
        assert expected in await error_of(client.request(method, path, headers=headers))
    controller.commands.drain()
    assert "503 operation-failed shutting_down" in await error_of(client.post(CONNECTIVITY, json=body()))


async def test_nothing_that_a_web_page_can_send_makes_a_change(client, controller):
    await client.post(CONNECTIVITY, json=body())
    another = json.dumps(body(uuid=uuids.CONTEXT))
    for form in ("text/plain", "text/plain; application/json", "application/x-www-form-urlencoded"):
        assert "415" in await error_of(client.post(CONNECTIVITY, data=another, headers={"Content-Type": form}))
    for origin in ("http://other.example", "null", str(client.make_url(""))):
        for method, path in (("POST", CONNECTIVITY), ("DELETE", SERVICE), ("OPTIONS", CONNECTIVITY)):
            response = await client.request(method, path, data=another, headers={**JSON, "Origin": origin})
            assert (response.status, "Access-Control-Allow-Origin" in response.headers) == (403, False)
    assert "421" in await error_of(client.delete(SERVICE, headers={"Host": "rebound.example"}))
    assert len(controller.services()) == 1


async def test_a_body_that_stops_coming_is_given_up(client, monkeypatch):
    monkeypatch.setattr(server, "PATIENCE_SECONDS", 0.05)
    call = client.post(CONNECTIVITY, data=b"{", headers={**JSON, "Content-Length": "100"})
    assert "did not arrive whole" in await error_of(call)
