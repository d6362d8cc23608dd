from functools import cache

import numba
import numpy as np
import pytest

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.base.errors import InputError
from flexgrid.client.client import Client
from flexgrid.client.policy_client import PolicyClient
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Routing, Scenario, Traffic
from flexgrid.simulation.simulator import new_run, simulate
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from tests.support.controllers import without_ids
from tests.support.daemon import Daemon

CASES = {
    "protected": ({}, "pdpp3s-fm", 90),
    "two-way": ({"bidirectional": True}, "pdpp2s-f", 30),
    "regenerated": ({"physics": "gn", "reserved": "20-23"}, "pdpp2s-f", 60),
    "single routes": ({"guard_slots": 1, "slots": 100}, "ksp-ff", 150),
}


@cache
def table_of(case):
    settings, scheme, _ = CASES[case]
    return build_table(load_scenario(topology="nsfnet", groups=3, **settings), scheme)


def first_fit(request, options, spectrum):
    for option in options:
        starts = [spectrum.next_fit(segment) for segment in option.segments]
        if min(starts) >= 0:
            return option, starts
    return None


def first_fit_slot_by_slot(request, options, spectrum):
    for option in options:
        starts = []
        for segment in option.segments:
            run = 0
            for slot, free in enumerate(spectrum.free[segment.fibres].all(axis=0)):
                run = run + 1 if free else 0
                if run == segment.slots:
                    starts.append(slot + 1 - run)
                    break
        if len(starts) == len(option.segments):
            return option, starts
    return None


def varied(request, options, spectrum):
    """It reads every part of the view. Some rates draw a fault from it."""
    if request.gbps == 1:
        return options[0], [0 for _ in options[0].segments]
    if request.gbps == 2:
        return options[0], [2**32 for _ in options[0].segments]
    if request.gbps == 3:
        return options[0], [0, 0, 0, 0]
    if request.gbps == 4:
        return options[len(options)], [0]
    for place, option in enumerate(options[request.source % 2 : -1]):
        mixed = option.rank + option.slots + option.transceivers + int(99 * (option.mean_squeeze + option.overhead))
        starts = [
            spectrum.next_fit(each, (mixed + place + request.target + each.flow + int(each.km + each.gbps)) % 50 - 9)
            for each in option.segments
        ]
        if min(starts) >= 0 and spectrum.free[option.segments[-1].fibres[0], 60]:
            return option, starts
    return None


compiled_first_fit, compiled_varied = numba.njit(first_fit), numba.njit(varied)


def played(case, policy):
    table = table_of(case)
    traffic = PoissonTraffic(offered_traffic(table).class_weights, CASES[case][2], 3)
    run = new_run(table, compile_table(table), traffic.connection_count, policy)
    return np.flatnonzero(run.play(traffic.take(1500))).tolist(), run.accepted.tolist(), run.in_use().tolist()


@pytest.mark.parametrize("policy", [first_fit, first_fit_slot_by_slot, compiled_first_fit])
@pytest.mark.parametrize("case", CASES)
def test_first_fit_as_a_policy_blocks_the_same_requests(case, policy):
    expected = played(case, None)
    assert len(expected[0]) > 10
    assert played(case, policy) == expected


def test_it_gives_the_same_scores():
    table, run = table_of("protected"), {"load": 90, "requests": 2000, "by_pair": True}
    assert simulate(table, policy=compiled_first_fit, **run) == simulate(table, **run)


def test_python_and_numba_see_the_same():
    assert played("protected", compiled_varied) == played("protected", varied) != played("protected", None)


def test_the_view_describes_the_table():
    table, seen = table_of("protected"), []
    simulate(table, load=1, requests=1, warmup=0, policy=lambda *view: seen.extend(view))
    (request, options, spectrum), network = seen, table.scenario.network
    assert spectrum.free.shape == (len(network.fibres), 128)
    with pytest.raises(ValueError, match="read-only"):
        spectrum.free[0, 0] = False
    for option in options:
        assert sum(segment.gbps for segment in option.segments) == pytest.approx(request.gbps * (1 + option.overhead))
        assert option.slots == sum(segment.slots * len(segment.fibres) for segment in option.segments)
        for segment in option.segments:
            names = network.route_names(segment.fibres)
            assert (names[0], names[-1]) == (network.names[request.source], network.names[request.target])
            assert segment.km == sum(network.links[fibre // 2].km for fibre in segment.fibres)


@pytest.mark.parametrize("policy", [varied, compiled_varied])
@pytest.mark.parametrize(
    ("gbps", "error", "message"),
    [
        (1, InputError, r"at 1 Gb/s, the policy gave slots 0 to 0 .* overlap .* fibre '\d+' -> '\d+': \[0\]"),
        (2, InputError, "the spectrum runs from 0 to 127"),
        (3, InputError, "first slot of each of its segments"),
        (4, IndexError, "index"),
    ],
)
def test_a_faulty_choice_is_an_error(policy, gbps, error, message):
    table = build_table(Scenario(table_of("protected").scenario.network, routing=Routing(1), traffic=Traffic((gbps,))))
    with pytest.raises(error, match=message):
        simulate(table, load=50, requests=100, policy=policy)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("first-fit", "give a function"),
        (lambda _, options, __: options[0], "returned <option 0>"),
        (lambda _, options, __: (0, [0, 0, 0]), r"returned \(0, \[0, 0, 0\]\)"),
        (lambda _, options, __: (options[0], [0.5] * len(options[0].segments)), r"returned \(<option 0>, \[0.5"),
        (lambda _, options, __: (options[0]._replace(number=-5), [0]), "an option of another request"),
        (numba.njit(lambda request, _, __: request.rate), "numba cannot compile the policy"),
    ],
)
def test_a_wrong_answer_is_an_error(policy, message):
    with pytest.raises(InputError, match=message):
        simulate(table_of("protected"), load=50, requests=100, policy=policy)


async def test_first_fit_as_a_policy_places_what_a_real_controller_places(tmp_path):
    table, chance = table_of("regenerated"), np.random.default_rng(1)
    save_table(table, tmp_path / "table.json")
    network = table.scenario.network
    demands = [(*chance.choice(network.names, 2, replace=False), chance.choice([100, 400])) for _ in range(60)]

    async def placed(setup):
        replies = [await setup(*demand) for demand in demands]
        await client.release(all_owners=True)
        return [without_ids(reply.service.flows) if reply else [] for reply in replies]

    with Daemon(tmp_path / "table.json") as daemon:
        async with Client(daemon.target) as client:
            await client.fail_link(network.links[0].source, network.links[0].target)
            own = await placed(PolicyClient(client, table, compiled_first_fit).setup)
            assert own == await placed(client.setup)
            assert [] in own
            assert any(flow.segments for flows in own for flow in flows)
            with pytest.raises(InputError, match="other links or slots"):
                await PolicyClient(client, table_of("single routes"), first_fit).setup("0", "1", 100)
