import math

import pytest

from flexgrid.model.scenario import PHYSICS, Format, Physics, Scenario, Spectrum
from flexgrid.physics.flows import FlowPlanner
from flexgrid.physics.formats import link_noise
from tests.support.networks import network_of


def carried(gbps, *kms, physics=PHYSICS["standard"], **spectrum):
    """The format and slots of a flow along a line of links."""
    network = network_of(*((at, at + 1, km) for at, km in enumerate(kms)))
    scenario = Scenario(network, spectrum=Spectrum(**spectrum), physics=physics)
    flow = FlowPlanner(scenario).flow(range(0, 2 * len(kms), 2), round(gbps * 1000))
    return flow and (flow.lightpaths[0].mode, flow.lightpaths[0].slots)


def test_a_link_has_equal_spans():
    def amplifier(gain_db):
        return 6.62607015e-34 * 193.4e12 * (10 ** (gain_db / 10) - 1) * 10**0.5 * 12.5e9 / 1e-3

    assert link_noise(Physics(), 160) == pytest.approx(2 * amplifier(16))
    assert link_noise(Physics(), 165) == pytest.approx(3 * amplifier(11))
    assert link_noise(Physics(launch_dbm=3.0), 160) == pytest.approx(2 * amplifier(16) / 10**0.3)
    assert link_noise(Physics(), 0) == 0


def test_a_rate_on_a_slot_edge_takes_no_extra_slot():
    assert carried(0.75 * 100, 10) == ("64QAM", 1)
    assert carried(75.001, 10) == ("64QAM", 2)
    assert carried(75, 10, guard_slots=2) == ("64QAM", 3)
    assert carried(150, 10, physics=Physics(polarisations=2)) == ("64QAM", 1)
    assert carried(75, 10, slot_ghz=6.25) == ("64QAM", 2)


def test_the_format_depends_on_the_rate():
    osnr = 1 / (1e-3 + 2 * link_noise(Physics(), 800))
    edge_gbps = math.floor(25_000 * osnr / 10**1.477) / 1000  # Eq. 12 for 64QAM
    assert [carried(gbps, 800, 800)[0] for gbps in (edge_gbps, edge_gbps + 0.001)] == ["64QAM", "32QAM"]


def test_only_the_published_physics_makes_use_of_bpsk():
    assert carried(400, 8000) is None
    assert carried(400, 8000, physics=PHYSICS["published"]) == ("BPSK", 32)
    assert carried(100_000, 0, physics=PHYSICS["published"])[0] == "64QAM"


def test_reach_includes_its_end():
    by_reach = Physics(formats=(Format("far", 1.0), Format("near", 4.0, reach_km=0.3)))
    assert [carried(50, 0.1, km, physics=by_reach) for km in (0.2, 0.21)] == [("near", 1), ("far", 4)]
