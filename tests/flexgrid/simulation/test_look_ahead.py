from pathlib import Path

from flexgrid.scenario.file import load_scenario
from flexgrid.simulation import kernel
from flexgrid.simulation.compiled import compile_table
from flexgrid.simulation.demand import offered_traffic
from flexgrid.simulation.simulator import Run
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.schemes import build_table
from tests.support.twin import Twin


def test_a_table_too_large_for_the_cache_still_equals_the_twin():
    table = build_table(load_scenario(Path(__file__).parents[3] / "examples" / "deeprmsa.toml"), "ksp-ff")
    assert table.scenario.kind_count > kernel._KINDS_THAT_STAY_IN_CACHE
    traffic = PoissonTraffic(offered_traffic(table).kind_weights, 250, seed=1)
    run, twin = Run(table, compile_table(table), traffic.seat_count), Twin(table)
    for requests in (0, 1, 24, 25, 1000, 12, 13):  # pieces shorter and longer than the look ahead
        events = traffic.take(requests)
        assert run.play(events)[events.kinds >= 0].tolist() == [answer is None for answer in twin.play(events)]
        assert run.spectrum.in_use().tolist() == twin.in_use
    assert run.blocked.any()
