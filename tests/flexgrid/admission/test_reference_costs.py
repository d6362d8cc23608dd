"""Decisions hide a small error in a cost, so the compiled costs are compared with the reference one by one."""

import random
from dataclasses import replace

import pytest
from msgspec.structs import replace as changed

from flexgrid.admission.policies.arrays import compile_policy
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Demand, Traffic
from flexgrid.tables.policy import Policy, Weights
from flexgrid.tables.schemes import build_table
from tests.support.reference_costs import ReferenceCosts


@pytest.mark.parametrize(
    ("scheme", "physics", "bidirectional"),
    [("pdpp3s-fm", "standard", False), ("ksp-ff", "standard", True), ("1+1", "gn", True)],
)
def test_the_compiled_costs_are_those_of_the_reference(scheme, physics, bidirectional):
    draw = random.Random(scheme)
    scenario = load_scenario(topology="nsfnet", physics=physics, slots=70, groups=8)
    pairs = {tuple(draw.sample(scenario.network.names, 2)) for _ in range(60)}
    demands = tuple(Demand(*pair, draw.uniform(0.1, 9)) for pair in sorted(pairs))
    traffic = Traffic((100.0, 400.0), rate_weights=(3.0, 1.0), demands=demands, bidirectional=bidirectional)
    weights = {name: draw.randint(1, 300) for name in Weights.__struct_fields__}
    weights["fibres"] = tuple(draw.randint(1, 300) for _ in scenario.network.fibres)
    table = build_table(changed(scenario, traffic=traffic), scheme)
    table = replace(table, policy=Policy("adaptive", Weights(**weights)))

    compiled = compile_policy(table)
    costs = ReferenceCosts(table)
    assert {name: compiled.settings[name][0] for name in costs.weight} == costs.weight
    assert compiled.scarcities.tolist() == [costs.scarcity(free) for free in range(71)]
    for number, fibre in enumerate(compiled.fibres):
        assert (fibre["weight"] * compiled.prices).tolist() == [costs.price(number, free) for free in range(71)]
        neighbours = zip(fibre["neighbours"].tolist(), fibre["shares"].tolist(), strict=True)
        assert [pair for pair in neighbours if pair[1]] == [pair for pair in costs.neighbours(number) if pair[1]]
