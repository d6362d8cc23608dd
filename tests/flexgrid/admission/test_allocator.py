import msgspec
import numpy as np
import pytest

from flexgrid.admission.allocator import Allocator, Blocked
from flexgrid.admission.table import AdmissionTable
from flexgrid.model.scenario import Format, Physics, Scenario, Spectrum, Traffic
from flexgrid.model.service import Request, Service
from flexgrid.tables.schemes import build_table
from tests.support.networks import network_of

ONE_BIT = Physics(formats=(Format("any", 1.0),))  # 12.5 Gb/s to a slot


def served(*links, spectrum=None, **traffic):
    traffic = Traffic((25.0,), **traffic)
    scenario = Scenario(network_of(*links), spectrum=spectrum or Spectrum(8), physics=ONE_BIT, traffic=traffic)
    table = AdmissionTable(build_table(scenario, "ksp-ff"))
    return table, Allocator(table)


def admit(table, allocator, number, source, target, mbps=25_000, two_way=False):
    listed = table.options_for(source, target, mbps, two_way)
    placement = allocator.find(listed)
    if isinstance(placement, Blocked):
        return placement
    service = Service(number, Request(source, target, mbps), placement.flows, 0, two_way=listed.two_way)
    allocator.reserve(service, placement)
    return service


def held(allocator):
    return [np.flatnonzero(row).tolist() for row in allocator.in_use()]


@pytest.mark.parametrize(("mbps", "off_table"), [(25_000, False), (20_000, True)])
def test_a_two_way_service_from_a_one_way_table_needs_the_same_slots_both_ways(mbps, off_table):
    table, allocator = served("AB1", "BC1")
    admit(table, allocator, 1, "C", "B")
    service = admit(table, allocator, 2, "A", "C", mbps, two_way=True)
    assert service.two_way
    assert table.options_for("A", "C", mbps, two_way=True).off_table == off_table
    assert not table.options_for("A", "C", mbps).two_way
    assert held(allocator) == [[2, 3], [2, 3], [2, 3], [0, 1, 2, 3]]

    allocator.release(2)
    allocator.reserve(service)  # without its placement, as after a restart
    allocator.release(1)
    assert held(allocator) == [[2, 3]] * 4


def test_every_service_of_a_bidirectional_table_is_two_way():
    table, allocator = served("AB1", bidirectional=True)
    assert admit(table, allocator, 1, "A", "B").two_way
    assert admit(table, allocator, 2, "B", "A", mbps=10_000).two_way
    assert held(allocator) == [[0, 1, 2]] * 2


def test_reserved_slots_are_neither_free_nor_in_use():
    spectrum = msgspec.convert({"slots": 8, "reserved": [{"first": 1, "last": 4, "links": [0]}]}, Spectrum)
    table, allocator = served("AB1", "BC1", spectrum=spectrum)
    service = admit(table, allocator, 1, "A", "C")
    assert held(allocator) == [[5, 6], [], [5, 6], []]
    assert admit(table, allocator, 2, "A", "B") is Blocked.NO_SPECTRUM
    for change in (allocator.fail_link, allocator.repair_link):
        change(service.flows[0].links[0])
        assert held(allocator) == [[5, 6], [], [5, 6], []]
