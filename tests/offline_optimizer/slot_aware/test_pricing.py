import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from flexgrid.base.arrays import take_rows
from flexgrid.tables.schemes import build_table, symmetric_table
from flexgrid.tables.validate import validate
from offline_optimizer.diagnostics import MarginalBlocking
from offline_optimizer.settings import SearchSettings
from offline_optimizer.slot_aware.pricing import Pricing
from tests.support.searches import WHEEL


@pytest.fixture(scope="module")
def symmetric():
    return symmetric_table(WHEEL, build_table(WHEEL).groups)


def pricing_of(symmetric, ranking=None):
    return Pricing(symmetric, SearchSettings.of(WHEEL, 1, ranking=ranking))


def firsts(table):
    return table.class_start[np.flatnonzero(np.diff(table.class_start))]


def slots_on(fibre, table, options):
    crosses = np.zeros(len(table.groups.route_start), dtype=bool)
    route, hop = take_rows(table.groups.route_start, np.arange(len(crosses) - 1))
    crosses[route[table.groups.route_fibres[hop] == fibre]] = True
    return (table.flow_slots[options] * crosses[table.flow_route[options]]).sum(axis=1)


@pytest.mark.parametrize("sizes_together", [False, True])
def test_any_genes_give_a_valid_table_in_the_order_asked_for(symmetric, sizes_together):
    pricing, random = pricing_of(symmetric, "priced" if sizes_together else None), np.random.default_rng(1)
    prices = pricing.cost_model.plain_prices + random.normal(0, 1, len(pricing.cost_model.plain_prices))
    table, flow_slots, squeeze, _ = pricing.candidate(pricing.genes_of(0, prices))
    validate(table)
    assert (table.flow_slots == flow_slots).all()
    assert table.option_squeeze == pytest.approx(squeeze)
    more_routes_later = (np.diff(table.groups.group_size[table.option_group]) > 0) & (np.diff(table.option_class) == 0)
    assert more_routes_later.any() == sizes_together


def test_costlier_squeeze_is_bought_off_with_slots(symmetric):
    pricing = pricing_of(symmetric)
    fewest_slots, gentle = (
        pricing.candidate(pricing.genes_of(price, pricing.cost_model.plain_prices)).table for price in (-4, 4)
    )
    assert gentle.option_squeeze[firsts(gentle)].mean() < 0.8 * fewest_slots.option_squeeze[firsts(fewest_slots)].mean()
    assert gentle.option_slots[firsts(gentle)].mean() > fewest_slots.option_slots[firsts(fewest_slots)].mean()


def test_traffic_avoids_a_costly_fibre(symmetric):
    pricing, fibre_prices = pricing_of(symmetric), np.ones(len(WHEEL.network.fibres))
    plain = pricing.candidate(pricing.genes_of(-2, pricing.cost_model.prices_of(fibre_prices))).table
    fibre_prices[0] = 5
    costly = pricing.candidate(pricing.genes_of(-2, pricing.cost_model.prices_of(fibre_prices))).table
    assert slots_on(0, costly, firsts(costly)).sum() < 0.8 * slots_on(0, plain, firsts(plain)).sum()


def test_the_fit_finds_the_fibre_that_causes_the_blocking(symmetric):
    table, cost_model = symmetric.within_reach(), pricing_of(symmetric).cost_model
    options = np.arange(len(table.option_group))
    marginal_each = 0.001 * (table.option_slots + 4 * slots_on(0, table, options))
    services = np.full(len(options), 1e6)
    prices = cost_model.fit(
        MarginalBlocking(table.flow_route, table.flow_slots, services, marginal_each * services, services), pooled=1
    )
    by_slot, by_flow, by_shape = cost_model.costs(prices)
    routes, slots = table.flow_route, table.flow_slots
    cost = (
        (by_slot[routes] * slots + by_flow[routes] + by_shape[cost_model.route_hops[routes], slots]) * (slots > 0)
    ).sum(1)
    assert np.corrcoef(cost, marginal_each)[0, 1] > 0.99 > np.corrcoef(table.option_slots, marginal_each)[0, 1] + 0.05


def test_the_fit_is_the_same_for_any_number_of_blas_threads(symmetric):
    table, cost_model, random = (
        symmetric.within_reach(),
        pricing_of(symmetric).cost_model,
        np.random.default_rng(1),
    )
    options = random.integers(len(table.option_group), size=30_000)  # BLAS shares out only long sums
    services = random.uniform(1e5, 1e6, len(options))
    total = services * table.option_slots[options] * random.uniform(0.001, 0.002, len(options))
    marginal = MarginalBlocking(table.flow_route[options], table.flow_slots[options], services, total, services)
    fitted = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fitted.append(cost_model.fit(marginal, pooled=1).tolist())
    assert fitted[0] == fitted[1]
