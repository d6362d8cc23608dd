from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexgrid.base.arrays import rows_of, starts_of
from flexgrid.model.scenario import Routing, Scenario, Spectrum, Traffic
from flexgrid.model.service import mean_squeeze
from flexgrid.tables.schemes import build_table, symmetric_table
from flexgrid.tables.validate import validate
from offline_optimizer.settings import SearchSettings
from offline_optimizer.slot_aware.efficient_splits import efficient_splits
from tests.support.networks import network_of


@st.composite
def symmetric_tables(draw, most_routes):
    """S and T are joined by routes of one to three hops."""
    links = []
    for route in range(draw(st.integers(2, most_routes))):
        nodes = ["S", *(f"{route}.{hop}" for hop in range(draw(st.integers(0, 2)))), "T"]
        links += [(nodes[at], nodes[at + 1], draw(st.integers(10, 1500))) for at in range(len(nodes) - 1)]
    scenario = Scenario(
        network_of(*links),
        beta=draw(st.sampled_from([0.0, 0.1, 0.2, 0.3, 0.55])),
        spectrum=Spectrum(guard_slots=draw(st.integers(0, 1))),
        routing=Routing(groups=1, max_paths=most_routes),
        traffic=Traffic((100.0, draw(st.sampled_from([0.01, 250.0, 400.0, 800.0])))),
    )
    return symmetric_table(scenario, build_table(scenario).groups)


@given(symmetric_tables(6), st.sampled_from([0, 0.25, 0.4, 1]), st.sampled_from(["ranked", "adaptive"]))
def test_every_split_is_valid_capped_and_described_truly(symmetric, max_overhead, admission):
    asked = SearchSettings.of(symmetric.scenario, 1, max_overhead=max_overhead, admission=admission)
    splits = efficient_splits(symmetric, asked)
    option = rows_of(splits.option_start)
    class_start = starts_of(np.bincount(symmetric.option_class[option], minlength=symmetric.scenario.class_count))
    table = replace(
        symmetric, class_start=class_start, option_group=symmetric.option_group[option], flow_mbps=splits.flow_mbps
    )
    validate(table)
    assert table.flow_slots.tolist() == splits.flow_slots.tolist()
    assert table.option_squeeze == pytest.approx(splits.squeeze)
    several = table.groups.group_size[table.option_group] > 2
    assert (table.option_overhead <= np.maximum(max_overhead, symmetric.option_overhead[option]) + 1e-9)[several].all()
    assert np.diff(splits.option_start)[symmetric.option_in_reach].all()


def splits_on_a_fine_grid(symmetric):
    """For each group from S to T: its option, its hops, and the slots and squeeze of valid splits of 100 Gb/s."""
    for option in symmetric.of_class(symmetric.scenario.demand_class(symmetric.scenario.network.pair("S", "T"), 0)):
        size = symmetric.groups.group_size[symmetric.option_group[option]]
        grid = 2500 * np.array(list(product(range(1, 41), repeat=size)))
        routes, hops, total = symmetric.flow_route[option, :size], symmetric.flow_hops[option, :size], grid.sum(axis=1)
        slots = symmetric.optics.needs(routes, grid).slots
        valid = (total >= 100_000) & (total - grid.max(axis=1) >= round(100_000 * (1 - symmetric.scenario.beta)))
        valid &= slots.all(axis=1) & ((total <= 140_000) | (size == 2))
        yield option, hops, slots[valid], mean_squeeze(grid.T, hops, 100_000)[valid]


@settings(max_examples=25)
@given(symmetric=symmetric_tables(3), price=st.sampled_from([0.001, 10, 100, 10_000]))
def test_no_split_on_a_fine_grid_is_cheaper_at_any_price_of_squeeze(symmetric, price):
    splits = efficient_splits(symmetric, SearchSettings.of(symmetric.scenario, 1))
    for option, hops, slots, squeeze in splits_on_a_fine_grid(symmetric):
        own = slice(*splits.option_start[option : option + 2])
        ours = splits.flow_slots[own, : len(hops)] @ hops + price * splits.squeeze[own]
        assert ours.min() <= (slots @ hops + price * squeeze).min(initial=np.inf) + 1e-9


@settings(max_examples=25)
@given(symmetric=symmetric_tables(3))
def test_adaptive_admission_has_a_split_wherever_one_on_a_fine_grid_would_fit(symmetric):
    splits = efficient_splits(symmetric, SearchSettings.of(symmetric.scenario, 1, admission="adaptive"))
    for option, hops, slots, _ in splits_on_a_fine_grid(symmetric):
        own = slice(*splits.option_start[option : option + 2])
        listed = splits.flow_slots[own, : len(hops)][splits.fewest_slots[own]]
        fits = (listed <= np.unique(slots, axis=0)[:, None]).all(axis=2).any(axis=1)
        assert fits.all() or len(listed) >= 12
