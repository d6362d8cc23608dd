import msgspec
import numpy as np
import pytest

from flexgrid.base.errors import InputError
from flexgrid.model.scenario import Routing, Scenario
from flexgrid.tables.schemes import build_table, symmetric_table
from flexgrid.tables.validate import validate
from offline_optimizer.paper import PaperMethod, Redraw
from offline_optimizer.settings import SearchSettings
from tests.support.networks import network_of
from tests.support.searches import WHEEL, small_search

RING = Scenario(network_of("AB1", "BC1", "CA1"))


def method_for(scenario):
    return PaperMethod(
        symmetric_table(scenario, build_table(scenario).groups), SearchSettings.of(scenario, 50, method="paper")
    )


@pytest.mark.parametrize("scenario", [WHEEL, RING], ids=["some options out of reach", "no 3-group"])
def test_a_gene_sets_the_split_of_all_3_groups_of_its_pair_and_rate(scenario):
    method = method_for(scenario)
    genes, _, _ = method.start(None, np.random.default_rng(1))
    nodes = len(scenario.network.nodes)
    assert genes.shape == (50, nodes * (nodes - 1) * 3)
    table, flow_slots, squeeze, _ = method.candidate(genes[0])
    validate(table)
    assert (table.flow_slots == flow_slots).all()
    assert table.option_squeeze == pytest.approx(squeeze)
    shares, triple = table.flow_mbps / table.option_rate_mbps[:, None], table.groups.group_size[table.option_group] == 3
    assert (shares[~triple, :2] == 0.8).all()
    assert len(
        {(demand_class, *share) for demand_class, share in zip(table.option_class[triple], shares[triple], strict=True)}
    ) == len(set(table.option_class[triple]))


def test_about_two_genes_of_an_individual_mutate():
    mutated = Redraw(95)._do(None, np.full((2000, 330), -1), random_state=np.random.default_rng(1))
    assert (mutated >= 0).sum(axis=1).mean() == pytest.approx(2, rel=0.06)


def test_the_search_improves_on_its_random_start():
    history = small_search("paper", settings={"population": 20, "generations": 25}).history
    assert (history[-1].mean(axis=0) < history[0].mean(axis=0) * [0.9, 0.98]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [({"beta": 0.0}, "no split on the paper's grid"), ({"routing": Routing(2, 4)}, "three routes")],
)
def test_what_the_paper_does_not_cover_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        method_for(msgspec.structs.replace(WHEEL, **change))
