from dataclasses import replace

import numpy as np
import pytest

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.model import Provenance
from flexgrid.tables.reach import physics_line, uncarried_notice, uncarried_share
from flexgrid.tables.schemes import build_table


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"rates_gbps": [100, 800], "rate_weights": [3, 1]}, "use --physics gn"),
        ({"rates_gbps": [100, 400], "slots": 12}, "raise --slots"),
        ({"rates_gbps": [100, 400], "reserved": "12-120"}, "reserve fewer"),
        ({"physics": "gn", "regenerators": "none", "include_unservable": True}, "allow more --regenerators"),
    ],
)
def test_the_uncarried_share_is_what_an_empty_network_blocks(keys, remedy):
    table = build_table(load_scenario(topology="nsfnet", groups=2, **keys))
    share = uncarried_share(table)
    assert share > 0.02
    assert simulate(table, load=0.001, requests=100_000).blocking == pytest.approx(share, abs=0.005)
    assert f"{100 * share:.3g}% of the requests" in uncarried_notice(table)
    assert remedy in uncarried_notice(table)


def test_nothing_is_said_where_all_is_carried():
    table = build_table(load_scenario(topology="nsfnet", groups=2, physics="gn", rates_gbps=[100, 400]))
    assert (uncarried_share(table), uncarried_notice(table)) == (0, None)
    assert physics_line(table.scenario) == (
        "gn (noise from the closed-form GN model; 9 modes of openroadm; 2 dB margin; regenerators at any node);"
        " 100, 400 Gb/s"
    )


def test_a_searchs_cap_is_named_as_the_cause():
    table = build_table(load_scenario(topology="nsfnet", groups=2, physics="gn", include_unservable=True))
    capped = table.select(np.flatnonzero(table.option_regenerators == 0))
    capped = replace(capped, provenance=Provenance(settings={"max_regenerators": 0, "max_transceivers": None}))
    assert "raise --max-regenerators," in uncarried_notice(capped)
