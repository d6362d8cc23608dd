import pytest
from msgspec.structs import replace

from controller.core.topology import ServedTopology
from controller.rpc import reads
from controller.storage.discovery import default_folder
from flexgrid.base.errors import OpdppError
from flexgrid.model.scenario import Reserved, RiskGroup
from flexgrid.tables.schemes import build_table
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import Controller, refused, table_of
from tests.support.networks import network_of

SQUARE = [("A", "B", 100), ("B", "C", 100), ("C", "D", 100), ("D", "A", 100), ("A", "C", 150), ("D", "E", 10)]


def table_on(rows=SQUARE, **spectrum):
    scenario = table_of(network_of(*rows)).scenario
    return build_table(replace(scenario, spectrum=replace(scenario.spectrum, **spectrum)))


def lightpaths(controller):
    """What the devices hold, which no change of network may touch."""
    return [
        (service.id, list(flow.nodes), flow.rate_gbps, flow.modulation, flow.band, flow.cut)
        for service in controller.services()
        for flow in service.flows
    ]


def loaded(folder=None):
    controller = Controller(table_on(), folder)
    for source, target in ("AC", "BD", "CA"):
        controller.setup(source, target, 400)
    controller.change("fail_link", source="A", target="B")
    return controller


CHANGES = {
    "a link": (table_on([*SQUARE, ("B", "D", 150)]), ["link 'B' - 'D' of 150 km is added"], False),
    "a length": (table_on([("A", "B", 101), *SQUARE[1:]]), ["link 'A' - 'B' goes from 100 to 101 km"], False),
    "more slots": (table_on(slots=321), ["slots goes from 128 to 321"], False),
    "a lower start": (
        table_on(slots=160, start_thz=192.5),
        ["slots goes from 128 to 160", "the band's start goes from 192.6 to 192.5 THz"],
        False,
    ),
    "the order of rows": (table_on([(b, a, km) for a, b, km in reversed(SQUARE)]), [], True),
    "a node": (table_on([*SQUARE, ("F", "B", 5)]), ["node 'F' is added", "link 'B' - 'F' of 5 km is added"], True),
    "less": (table_on(SQUARE[:-1]), ["node 'E' is removed", "link 'D' - 'E' of 10 km is removed"], True),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_reload_and_a_restart_leave_every_service_untouched(tmp_path, change):
    table, differences, renumbers = CHANGES[change]
    with loaded(tmp_path / "reloaded") as controller:
        before, state_id = lightpaths(controller), controller.status().state_id
        controller.swap(table)
        assert (
            controller.events[-1].change.differences == differences + ["nodes or links get other numbers"] * renumbers
        )
        assert (lightpaths(controller), controller.status().state_id != state_id) == (before, renumbers)
        state_id = controller.status().state_id
    with Controller(table, tmp_path / "reloaded") as controller:
        assert (lightpaths(controller), controller.status().state_id) == (before, state_id)
    with loaded(tmp_path / "restarted"):
        pass
    with Controller(table, tmp_path / "restarted") as controller:
        assert lightpaths(controller) == before
        assert controller.setup("C", "D").outcome == pb.OUTCOME_ACCEPTED
        assert (controller.audit().ok, controller.status().unclosed_services) == (True, 0)
        controller.change("release", all_owners=True)
        assert controller.audit() == pb.AuditResponse(ok=True)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (table_on([*SQUARE[:4], SQUARE[5]]), r"link 'A' - 'C' is removed \(2 services: 1, 3\)"),
        (table_on(slots=4), r"outside the new 4 \(2 services: 2, 3\)|outside the new 4 \(1 service: 2\)"),
        (table_on(slot_ghz=6.25), r"other edges \(3 services: 1, 2, 3\)"),
        (table_on(start_thz=192.601), "other edges"),
        (table_on(reserved=(Reserved(0, 0, (4,)),)), r"become reserved \(2 services: 1, 3\)"),
    ],
)
def test_a_change_that_strands_services_names_them_and_changes_nothing(table, words):
    controller = loaded()
    before = controller.services(), controller.status()
    with refused("OTHER_NETWORK", words):
        controller.swap(table)
    assert (controller.services(), controller.status()) == before
    controller.change("release", all_owners=True)
    controller.swap(table)
    assert controller.status().table_id == table.id


def test_a_new_parallel_link_takes_over_no_service_and_no_cut():
    controller = loaded()
    controller.swap(table_on([("A", "B", 50), *SQUARE]))
    links = reads.list_links(controller.state, pb.ListLinksRequest()).links
    assert [(link.length_km, link.failed, link.used_slots_forward > 0) for link in links[:2]] == [
        (50, False, False),
        (100, True, True),
    ]


def test_a_flow_that_the_new_lengths_do_not_close_is_flagged():
    controller = loaded()
    controller.swap(table_on([*SQUARE[:4], ("A", "C", 9000), SQUARE[5]]))
    flagged = [(each.id, "".join(flow.nodes)) for each in controller.services() for flow in each.flows if flow.unclosed]
    assert (flagged, controller.status().unclosed_services) == ([(1, "AC"), (3, "CA")], 2)
    controller.change("teardown", id=1)
    assert controller.status().unclosed_services == 1
    controller.swap(table_on())
    assert controller.status().unclosed_services == 0


def test_old_numbers_are_refused_and_old_service_ids_are_not():
    controller = loaded()
    old, setup = controller.status().state_id, {"actions": [1], "keys": [0], "pairs": [1], "rates_gbps": [100]}
    controller.swap(CHANGES["the order of rows"][0])
    for expected in ("", old):
        with refused("NETWORK_CHANGED"):
            controller.change("batch", expected_state_id=expected, **setup)
        with refused("NETWORK_CHANGED"):
            controller.change("fail_link", expected_state_id=expected, link=0)
    assert controller.change("teardown", id=1, expected_state_id=old).id == 1
    new = reads.describe(controller.state, 1).state_id
    assert len(controller.change("batch", expected_state_id=new, **setup).outcomes) == 1
    assert controller.change("fail_link", expected_state_id=new, link=0).changed


def test_the_default_folder_follows_its_network_and_no_other(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))

    def folder(table, port=1):
        return default_folder(ServedTopology.of(table.scenario), "127.0.0.1", port)

    with loaded(first := folder(table_on())):
        pass
    assert {folder(table) for table, *_ in CHANGES.values()} == {first}
    assert first not in (folder(table_of("nsfnet")), folder(CHANGES["a link"][0], port=2))


def test_an_empty_folder_of_the_new_network_does_not_hide_the_services(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    old, new = table_on(), CHANGES["a link"][0]
    used, tried_once = (default_folder(ServedTopology.of(table.scenario), "127.0.0.1", 1) for table in (old, new))
    with Controller(new, tried_once), pytest.raises(OpdppError, match="may hold the network's services"):
        default_folder(ServedTopology.of(old.scenario), "127.0.0.1", 1)
    with loaded(used):
        pass
    assert default_folder(ServedTopology.of(new.scenario), "127.0.0.1", 1) == used


def test_a_lapse_undoes_its_owners_cuts_and_nothing_else(tmp_path):
    with Controller(table_on(), tmp_path) as controller:
        controller.change("drain_link", source="C", target="D")
        for source, target in ("CD", "AB"):
            controller.change("fail_link", source=source, target=target, owner="lab")
        controller.swap(grown := table_on([*SQUARE, ("A", "B", 50)]))
        controller.change("fail_link", source="A", target="B", link=6)
    with Controller(grown, tmp_path) as controller:
        assert controller.change("repair_link", link=2, owner="lab", what_if=True).link.drained
        controller.state.end_lease("lab", release=True, now=1.0)
        assert (controller.status().failed_links, controller.status().drained_links) == ([6], [2])


def test_a_stale_number_does_not_choose_among_parallel_links():
    controller = Controller(table_on([("A", "B", 50), *SQUARE]))
    old = controller.status().state_id
    controller.swap(table_on([SQUARE[0], ("A", "B", 50), *SQUARE[1:]]))
    with refused("NETWORK_CHANGED"):
        controller.change("fail_link", source="A", target="B", link=0, expected_state_id=old)


def test_a_new_risk_group_is_counted_and_restored():
    table = table_of(scheme="pdpp2s-f")
    controller = Controller(table, restore=True)
    links = tuple(flow.links[0] for flow in controller.setup().service.flows)
    routing = replace(table.scenario.routing, risk_groups=(RiskGroup("duct", links),))
    controller.swap(build_table(replace(table.scenario, routing=routing), "pdpp2s-f"))
    assert controller.status().unprotected_services == 1
    controller.settle()
    assert (controller.status().unprotected_services, controller.services()[0].protected) == (0, True)


def test_without_restoration_a_drain_moves_a_service_whole_or_not_at_all():
    controller = Controller(table_on())
    service = controller.setup("B", "D").service
    controller.change("fail_link", source="A", target="B")
    controller.change("drain_link", source="C", target="D")
    controller.settle()
    for source, target in ("AB", "CD"):
        controller.change("repair_link", source=source, target=target)
    assert controller.services() == [service]


def test_a_flow_that_does_not_close_carries_nothing(tmp_path):
    lossy = table_on([*SQUARE[:4], ("A", "C", 9000), SQUARE[5]])
    with Controller(table_of(network_of(*SQUARE), "1+1"), tmp_path) as controller:
        (other,) = (flow for flow in controller.setup("A", "C", 400).service.flows if len(flow.nodes) > 2)
        controller.swap(lossy)
        assert [(each.kept_gbps, each.protected) for each in controller.services()] == [(400, False)]
        assert controller.services(only_cut=True) == []
        cut = controller.change("fail_link", link=other.links[0])
        assert (cut.down_services, cut.sla_broken_services, controller.status().down_services) == (1, 1, 1)
    with Controller(lossy, tmp_path) as controller:
        assert controller.services()[0].condition == pb.CONDITION_DOWN
    with Controller(lossy, tmp_path, restore=True) as controller:
        controller.settle()
        (service,) = controller.services()
        assert (service.kept_gbps, any(flow.unclosed for flow in service.flows)) == (400, False)
