import copy
import pickle
import sys
from functools import cache, partial

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from flexgrid.admission.compiled.arrays import compile_table
from flexgrid.base.errors import InputError, OpdppError
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.simulation.learning.make import make_env
from flexgrid.simulation.simulator import simulate, warmed_up
from flexgrid.simulation.traffic import PoissonTraffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.schemes import build_table

LOADS = {"pdpp3s-fm": 90, "ksp-ff": 170}


@cache
def table_of(scheme):
    return build_table(load_scenario(topology="nsfnet", groups=3, slots=100), scheme)


@pytest.mark.parametrize("scheme", LOADS)
def test_it_passes_gymnasiums_checker(scheme):
    check_env(make_env(table_of(scheme), load=LOADS[scheme], requests=50, blocks=2), skip_render_check=True)


@pytest.mark.parametrize("blocks", [1, 3])
@pytest.mark.parametrize("scheme", LOADS)
def test_the_lowest_allowed_action_blocks_what_first_fit_blocks(scheme, blocks):
    table, load = table_of(scheme), LOADS[scheme]
    env, outcomes, ended = make_env(table, load=load, requests=5000, warmup=300, blocks=blocks), [], False
    env.reset(seed=4)
    while not ended:
        _, reward, _, ended, info = env.step(np.flatnonzero(env.action_masks())[0])
        outcomes.append(not info["accepted"])
        assert reward == (1 if info["accepted"] else -1)
    traffic = PoissonTraffic(offered_traffic(table).class_weights, load, 4)
    run, events = warmed_up(table, compile_table(table), traffic, 300), traffic.take(5000)
    assert outcomes == run.play(events)[events.classes >= 0].tolist()
    assert sum(outcomes) == simulate(table, load=load, requests=5000, warmup=300, seed=4).blocked > 50


def free_runs(along):
    edges = np.flatnonzero(np.diff([0, *along, 0]))
    return list(zip(edges[::2], edges[1::2] - edges[::2], strict=True))


@pytest.mark.parametrize("scheme", LOADS)
def test_observations_masks_and_actions_follow_their_definition(scheme):
    table, chance = table_of(scheme), np.random.default_rng(2)
    env = make_env(table, load=LOADS[scheme], warmup=400, blocks=2)
    seen, _ = env.reset(seed=1)
    compared = 0
    for _ in range(150):
        request, options, spectrum = env.view()
        expected, mask, starts = np.zeros((len(seen) - 29) // 9 * 9).reshape(-1, 9), env.action_masks() & False, {}
        for option in options:
            along = [spectrum.free[segment.fibres].all(axis=0) for segment in option.segments]
            wide = [
                [(start, width - segment.slots) for start, width in free_runs(free) if width >= segment.slots]
                for segment, free in zip(option.segments, along, strict=True)
            ]
            own = expected[option.rank]
            own[:3] = option.slots / table.option_slots.max(), option.mean_squeeze, min(map(np.mean, along))
            for block in range(min(2, max(map(len, wide))) * all(wide)):
                firsts, spares = zip(*(runs[: block + 1][-1] for runs in wide), strict=True)
                own[3 + 3 * block :][:3], starts[2 * option.rank + block] = (
                    (1, max(firsts) / 100, min(spares) / 100),
                    firsts,
                )
        mask[list(starts) or -1] = True
        assert np.flatnonzero(seen[:28]).tolist() == [request.source, 14 + request.target]
        assert seen[28:] == pytest.approx([request.gbps / 400, *expected.ravel()])
        assert env.action_masks().tolist() == mask.tolist()

        action, id = chance.integers(len(mask)), env._live.services.next_ids.service
        seen, _, _, _, info = env.step(action)
        assert info["accepted"] == (action in starts)
        if action in starts and (service := env._live.services.get(id)):  # unless it has left already
            assert tuple(each.first_slot for flow in service.flows for each in flow.lightpaths) == starts[action]
            compared += 1
    assert compared > 10


def test_a_copy_goes_on_alike_and_unseeded_episodes_differ():
    env = make_env(table_of("ksp-ff"), load=170, warmup=0, holding="constant")
    env.reset(seed=1)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    assert len({b"".join(each.step(0)[0].tobytes() for _ in range(99)) for each in copies}) == 1
    assert len({env.reset()[0].tobytes() for _ in range(5)}) > 1


def test_mistakes(monkeypatch):
    env = make_env(table_of("ksp-ff"), load=9)
    with pytest.raises(InputError, match="call reset first"):
        env.step(0)
    env.reset()
    for action in (-1, 4, 0.5, None):
        with pytest.raises(InputError, match="a whole number from 0 to 3"):
            env.step(action)
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(OpdppError, match=r"pip install .*\[gym\]"):
        make_env(table_of("ksp-ff"), load=9)


def test_a_view_before_the_first_reset_says_what_to_do():
    with pytest.raises(InputError, match="call reset first"):
        make_env(table_of("ksp-ff"), load=9).view()


def test_gymnasium_can_make_it_with_no_render_mode():
    spec = EnvSpec("Admission-v0", partial(make_env, table_of("ksp-ff"), load=9))
    env = gymnasium.make(spec, render_mode=None)
    assert env.reset(seed=1)[0] in env.observation_space
    assert (env.render_mode, env.render()) == (None, None)
    with pytest.raises(InputError, match="render_mode is 'human', and the environment draws nothing"):
        make_env(table_of("ksp-ff"), load=9, render_mode="human")


def test_an_agent_may_share_backup_slots():
    env = make_env(table_of("sbpp"), load=60, warmup=0)
    env.reset(seed=1)
    for _ in range(200):
        _, options, spectrum = env.view()
        fitting = [min(map(spectrum.next_fit, option.segments)) >= 0 for option in options]
        assert env.action_masks()[: len(options)].tolist() == fitting
        assert env.step(env.action_masks().argmax())[4]["accepted"] == any(fitting)
    assert env._live.services.rows.backups.sharers.max() > 1
