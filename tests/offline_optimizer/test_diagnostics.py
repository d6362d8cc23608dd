import numpy as np
import pytest

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.model.scenario import Demand, Scenario, Spectrum, Traffic
from flexgrid.simulation.simulator import warmed_up
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.schemes import build_table
from offline_optimizer.diagnostics import diagnose
from tests.support.networks import network_of


def test_only_the_congested_direction_is_blamed():
    traffic = Traffic((10.0,), demands=(Demand("A", "B", 4.0), Demand("B", "A", 1.0)))
    table = build_table(Scenario(network_of("AB1"), spectrum=Spectrum(40), traffic=traffic), "ksp-ff")
    stream = PoissonTraffic(offered_traffic(table).class_weights, 50, 1)
    run, events = warmed_up(table, compile_table(table), stream), stream.take(1_000_000)
    diagnostics = diagnose(run, table.flow_slots, events, run.play(events), 50)
    blocking = 0.1162  # Erlang B for 40 Erlang on 40 slots
    assert diagnostics.blocked_by_pair == pytest.approx([0, 800_000 * blocking, 0, 0], rel=0.03)
    assert diagnostics.fibre_utilization == pytest.approx([1 - blocking, 0.25], rel=0.01)
    assert np.flatnonzero(diagnostics.fibre_wanted).tolist() == [0]
    congested, idle = diagnostics.marginal.total / diagnostics.marginal.services
    assert congested > 0.3 > 0.1 > abs(idle)
