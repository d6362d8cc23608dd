"""Writing live services to a sheet, and adopting sheets as people keep them."""

import io
import random

import pytest

from flexgrid.base.files.csv_output import write_rows
from flexgrid.client.service_sheet import service_rows
from tests.support.controllers import Controller, refused, table_of, without_ids
from tests.support.networks import network_of
from tests.support.orders import KM, classed_table, lit_parts, shared_classed_table

pytestmark = pytest.mark.filterwarnings("ignore::opdpp.Notice")

MESH = network_of(*((*ends, km) for ends, km in KM.items()), ("S", "Saint-Denis", 30))


@pytest.fixture
def controller():
    return Controller(table_of(MESH, physics="gn", slots=64, start_thz=193.0))


def sheet_of(controller):
    file = io.StringIO()
    write_rows(file, service_rows(controller.services(), ()))
    return file.getvalue()


def lit(service):
    parts = (part for flow in service.flows for part in lit_parts(flow))
    return [(fibres[0][0], fibres[-1][1], each.first_slot, each.slots, each.carriers) for fibres, each in parts]


@pytest.mark.parametrize(
    "flags", [{"slots": 60, "guard_slots": 1}, {"physics": "gn", "slots": 64}, {"grooming": True, "slots": 32}]
)
def test_an_exported_sheet_gives_the_same_services_and_spectrum(flags):
    table = classed_table(km={ends: 3 * km for ends, km in KM.items()}, **flags)
    first = Controller(table, restore=True)
    chance = random.Random(1)
    for number in range(120):
        terms = chance.choice(
            [
                {},
                {},
                {"max_skew_ms": 9.5, "avoid_links": [{"source": "E", "target": "D"}]},
                {"diverse_from": [1] * bool(first.services())},
            ]
        )
        kind = chance.choice([{"protection": "1+1"}, *({"service_class": name} for name in table.scenario.class_names)])
        first.setup(
            *chance.sample("ABCDEFS", 2),
            chance.choice([40, 100, 200]),
            **kind,
            terms=terms,
            name=f'=1,"{number}',
            two_way=number % 3 == 0,
            key=number,
        )
        if number in (8, 100):
            for change in ("fail_link", "repair_link"):
                first.change(change, link=number % 7)
                first.settle()
    second = Controller(table)
    assert second.adopt(sheet_of(first)).notices == []

    assert (second.state.services.in_use() == first.state.services.in_use()).all()
    assert any(flow.resting for service in second.services() for flow in service.home)
    same = (
        "name",
        "key",
        "rate_gbps",
        "guaranteed_gbps",
        "kept_gbps",
        "service_class",
        "protection",
        "protected",
        "two_way",
        "terms",
    )
    for before, after in zip(first.services(), second.services(), strict=True):
        assert [getattr(after, name) for name in same] == [getattr(before, name) for name in same]
        flows = [without_ids(each.flows) for each in (before, after)]
        for flow in flows[0] + flows[1]:
            flow.number = 0
        assert flows[0] == flows[1]
    assert (second.status().transceivers, second.audit().ok) == (first.status().transceivers, True)


def test_two_carriers_keep_their_slots_and_the_next_order_goes_beside_them(controller):
    mode = controller.state.served.scenario.physics.gn.modes[0]
    assert controller.adopt(f"name,route,slots,mode,carriers\nold,A>B,0-7,{mode.name},2\n").flagged == []
    service = controller.service(1)
    assert (lit(service), service.rate_gbps, service.protection) == ([("A", "B", 0, 8, 2)], 2 * mode.rate_gbps, "none")
    assert controller.setup("A", "B", protection="none").service.flows[0].first_slot == 8


@pytest.mark.parametrize(
    "sheet",
    [
        "Circuit,Path,Rate,Frequency (THz),Width (GHz)\nK1,C > S > Saint-Denis,100G,193.075,50",
        "Circuits\n\nCircuit;Path;Rate (Mb/s);Frequency;Width\nK1;C - S - Saint-Denis;100000;193,075;50\nTotal;;100000",
        "name\troute\tgbps\tfreq\tslots\nK1\tc, s, saint-denis\t100\t193075\t4",
        "name,from,via,to,gbps,wavelength (nm),spacing\nK1,C,S,Saint-Denis,100 Gb/s,1552.73,50 GHz",
        "name,route,gbps,start slot,end slot\nK1,C->S->Saint-Denis,100,4.0,7.0",
    ],
)
def test_a_sheet_may_be_kept_in_many_ways(controller, sheet):
    assert controller.adopt(sheet).flagged == []
    service = controller.service(1)
    assert (service.name, service.rate_gbps, lit(service)) == ("K1", 100, [("C", "Saint-Denis", 4, 4, 1)])


def test_rows_gather_into_flows_and_regenerators_cut_them(controller):
    controller.adopt("id,route,gbps,regenerators,slots\nK1,A>E>C,100,E,0-3; 8-11\n,A>B,,,4-7\n,B>C,,,0-3\n")
    service = controller.service(1)
    assert (service.protection, service.protected) == ("1+1", True)
    assert [place[:3] for place in lit(service)] == [("A", "E", 0), ("E", "C", 8), ("A", "B", 4), ("B", "C", 0)]


def test_what_breaks_a_rule_is_taken_and_flagged(controller):
    reply = controller.adopt(
        "id,route,gbps,slots,mode,max_latency_ms,remark\n"
        "1,A>B>C,100,0-3\n1,A>B>F>C,100,4-7\n2,A>E,100,0-3,alien\n3,A>D,100,0-3,,0.1\n"
    )
    assert [each.remark for each in reply.flagged] == [
        "flows 0 and 1 share link 'A' - 'B', so one failure hits both",
        "its flow A > E does not close under the table's physics",
        "its flows break its max_latency_ms",
    ]
    assert (len(reply.notices), controller.service(1).protected, controller.audit().ok) == (2, False, True)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("b,A>D,100,2-5", r"line 3: slot 2 from 'A' to 'D' is held by the service in line 2 \('a'\)"),
        ("b,C>S,100,0-3", r"line 3: slot 0 from 'C' to 'S' is held by service 1 \('live'\)"),
        ("b,A>C,100,0-3", "line 3: no link joins 'A' and 'C'"),
        ("b,A>Saint-Dennis,100,0-3", "line 3: .*Did you mean 'Saint-Denis'"),
        ("b,A>B,100,62-65", "line 3: slots 62 to 65 lie outside"),
        ("b,A>B,100,4", "line 3: the row says neither its frequency nor its first slot"),
        ("b,A>B,fast,0-3", "line 3: the rate is 'fast'"),
        ("b,,100,0-3", "line 3: the route is empty"),
        ("a,A>B,100,0-3", "line 2: a flow ends at 'B', and the service at 'D'"),
    ],
)
def test_a_fault_names_its_line_and_its_cause_and_nothing_is_adopted(controller, row, words):
    before = controller.setup("C", "S", protection="none", name="live").service
    with refused("BAD_SHEET", f"old.csv: {words}"):
        controller.adopt(f"name,route,gbps,slots\na,A>D,100,0-3\n{row}\n", name="old.csv")
    assert controller.services() == [before]


def test_adopted_services_are_stored_and_what_if_takes_nothing(tmp_path):
    sheet = "name,class,route,gbps,slots\nK,bronze,A>B,100,0-3\nK,,A>D>B,,60-63\n"
    with Controller(shared_classed_table(), tmp_path) as controller:
        asked = controller.adopt(sheet, what_if=True)
        assert (controller.services(), controller.adopt(sheet)) == ([], asked)
        (before,) = controller.services()
    with Controller(shared_classed_table(), tmp_path) as controller:
        assert (controller.services(), before.flows[1].backup, before.protected) == ([before], True, True)


def test_an_adopted_service_of_an_unknown_mode_stays_through_a_cut_elsewhere():
    controller = Controller(classed_table(physics="gn"), restore=True)
    reply = controller.adopt("route,rate,frequency,width,mode,max latency (us)\nA>B,100,193.1,50,DP-QPSK,800")
    before = controller.service(1)
    assert (len(reply.flagged), before.terms.max_latency_ms) == (1, 0.8)
    controller.change("fail_link", source="C", target="S")
    controller.settle()
    assert controller.services() == [before]
    assert not controller.adopt("service,route,rate,frequency\n7.0,A>D,100,193.1").notices
    assert controller.service(2).name == ""
    with refused("BAD_SHEET", "give it in GHz"):
        controller.adopt("route,rate,frequency,width (nm)\nA>E,100,193.1,1.6")


def test_a_backup_that_one_cut_would_need_twice_is_flagged():
    rows = [f"{id},A>B,100,shared,{slot}\n{id},A>D>B,100,shared,60" for id, slot in ((1, 0), (2, 8))]
    reply = Controller(classed_table()).adopt("\n".join(["service,route,rate,protection,first_slot", *rows]))
    assert [(each.id, "another service" in each.remark) for each in reply.flagged] == [(2, True)]
