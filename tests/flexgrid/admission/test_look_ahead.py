from pathlib import Path

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.admission.compiled.look_ahead import _CLASSES_THAT_STAY_IN_CACHE
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.simulator import Run
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.schemes import build_table
from tests.support.reference import FirstFitReference


def test_a_table_too_large_for_the_cache_still_equals_the_reference():
    table = build_table(load_scenario(Path(__file__).parents[3] / "examples" / "deeprmsa.toml"), "ksp-ff")
    assert table.scenario.class_count > _CLASSES_THAT_STAY_IN_CACHE
    traffic = PoissonTraffic(offered_traffic(table).class_weights, 250, seed=1)
    run, reference = Run(table, compile_table(table), traffic.connection_count), FirstFitReference(table)
    for requests in (0, 1, 24, 25, 1000, 12, 13):  # pieces shorter and longer than the look ahead
        events = traffic.take(requests)
        assert run.play(events)[events.classes >= 0].tolist() == [answer is None for answer in reference.play(events)]
        assert (~run.allocator.spectrum.free_slots()).tolist() == reference.in_use
    assert run.blocked.any()
